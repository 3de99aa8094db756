//! Getting and setting variables. They are Real, but for the ports that are declared Boolean.

use super::references;
use crate::fmi::calls;
use crate::fmi::fault::{Outcome, refuse};
use crate::fmi::guard::{array, array_mut, guard};
use crate::fmi::instance::{Direction, directional_derivative};
use crate::fmi::types::*;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetReal(
    c: fmi2Component,
    vr: *const fmi2ValueReference,
    nvr: usize,
    value: *mut fmi2Real,
) -> fmi2Status {
    unsafe {
        guard(c, calls::GetReal, |fmu| fmu.get(references(vr, nvr, "vr")?, array_mut(value, nvr, "value")?))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2SetReal(
    c: fmi2Component,
    vr: *const fmi2ValueReference,
    nvr: usize,
    value: *const fmi2Real,
) -> fmi2Status {
    unsafe {
        guard(c, calls::SetReal, |fmu| fmu.set(references(vr, nvr, "vr")?, array(value, nvr, "value")?))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetDirectionalDerivative(
    c: fmi2Component,
    vUnknown_ref: *const fmi2ValueReference,
    nUnknown: usize,
    vKnown_ref: *const fmi2ValueReference,
    nKnown: usize,
    dvKnown: *const fmi2Real,
    dvUnknown: *mut fmi2Real,
) -> fmi2Status {
    unsafe {
        guard(c, calls::GetDirectionalDerivative, |fmu| {
            let unknowns = references(vUnknown_ref, nUnknown, "vUnknown_ref")?;
            let knowns = references(vKnown_ref, nKnown, "vKnown_ref")?;
            // A host may ask for the result in place of the seeds.
            let seeds = array(dvKnown, nKnown, "dvKnown")?.to_vec();
            directional_derivative(
                fmu,
                Direction { unknowns, knowns, seeds: &seeds },
                array_mut(dvUnknown, nUnknown, "dvUnknown")?,
            )
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetInteger(
    c: fmi2Component,
    vr: *const fmi2ValueReference,
    nvr: usize,
    _value: *mut fmi2Integer,
) -> fmi2Status {
    unsafe { guard(c, calls::GetInteger, |_| none_of("Integer", vr, nvr)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetBoolean(
    c: fmi2Component,
    vr: *const fmi2ValueReference,
    nvr: usize,
    value: *mut fmi2Boolean,
) -> fmi2Status {
    unsafe {
        guard(c, calls::GetBoolean, |fmu| {
            for (&reference, value) in references(vr, nvr, "vr")?.iter().zip(array_mut(value, nvr, "value")?)
            {
                *value = fmu.get_boolean(reference)?.into();
            }
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetString(
    c: fmi2Component,
    vr: *const fmi2ValueReference,
    nvr: usize,
    _value: *mut fmi2String,
) -> fmi2Status {
    unsafe { guard(c, calls::GetString, |_| none_of("String", vr, nvr)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2SetInteger(
    c: fmi2Component,
    vr: *const fmi2ValueReference,
    nvr: usize,
    _value: *const fmi2Integer,
) -> fmi2Status {
    unsafe { guard(c, calls::SetInteger, |_| none_of("Integer", vr, nvr)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2SetBoolean(
    c: fmi2Component,
    vr: *const fmi2ValueReference,
    nvr: usize,
    value: *const fmi2Boolean,
) -> fmi2Status {
    unsafe {
        guard(c, calls::SetBoolean, |fmu| {
            let mut pairs = references(vr, nvr, "vr")?.iter().zip(array(value, nvr, "value")?);
            pairs.try_for_each(|(&reference, &value)| fmu.inputs().set_boolean(reference, value != 0))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2SetString(
    c: fmi2Component,
    vr: *const fmi2ValueReference,
    nvr: usize,
    _value: *const fmi2String,
) -> fmi2Status {
    unsafe { guard(c, calls::SetString, |_| none_of("String", vr, nvr)) }
}

unsafe fn none_of(kind: &str, first: *const fmi2ValueReference, count: usize) -> Outcome {
    match unsafe { array(first, count, "vr") }? {
        [] => Ok(()),
        [first, ..] => refuse!("no {kind} variable has the value reference {first}"),
    }
}
