//! The functions of Co-Simulation.

use super::references;
use crate::fmi::calls;
use crate::fmi::fault::{Fault, Outcome};
use crate::fmi::guard::{array, array_mut, guard, place};
use crate::fmi::types::*;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2DoStep(
    c: fmi2Component,
    currentCommunicationPoint: fmi2Real,
    communicationStepSize: fmi2Real,
    _noSetFMUStatePriorToCurrentPoint: fmi2Boolean,
) -> fmi2Status {
    unsafe { guard(c, calls::DoStep, |fmu| fmu.do_step(currentCommunicationPoint, communicationStepSize)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2SetRealInputDerivatives(
    c: fmi2Component,
    vr: *const fmi2ValueReference,
    nvr: usize,
    order: *const fmi2Integer,
    value: *const fmi2Real,
) -> fmi2Status {
    unsafe {
        guard(c, calls::SetRealInputDerivatives, |fmu| {
            let wanted = references(vr, nvr, "vr")?.iter().zip(array(order, nvr, "order")?);
            for ((&input, &order), &value) in wanted.zip(array(value, nvr, "value")?) {
                fmu.inputs().set_derivative(input, order, value)?;
            }
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetRealOutputDerivatives(
    c: fmi2Component,
    vr: *const fmi2ValueReference,
    nvr: usize,
    order: *const fmi2Integer,
    value: *mut fmi2Real,
) -> fmi2Status {
    unsafe {
        guard(c, calls::GetRealOutputDerivatives, |fmu| {
            let wanted = references(vr, nvr, "vr")?.iter().zip(array(order, nvr, "order")?);
            for ((&output, &order), value) in wanted.zip(array_mut(value, nvr, "value")?) {
                *value = fmu.cosimulation()?.output_derivative(output, order)?;
            }
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2CancelStep(c: fmi2Component) -> fmi2Status {
    unsafe { guard(c, calls::CancelStep, |_| Ok(())) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetRealStatus(
    c: fmi2Component,
    s: fmi2StatusKind,
    value: *mut fmi2Real,
) -> fmi2Status {
    unsafe {
        guard(c, calls::GetRealStatus, |fmu| {
            *status_place(s, Some(fmi2LastSuccessfulTime), value)? =
                fmu.cosimulation()?.run.simulation.time();
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetBooleanStatus(
    c: fmi2Component,
    s: fmi2StatusKind,
    value: *mut fmi2Boolean,
) -> fmi2Status {
    unsafe {
        guard(c, calls::GetBooleanStatus, |_| {
            status_place(s, Some(fmi2Terminated), value).map(|ended| *ended = 0)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetStatus(
    c: fmi2Component,
    s: fmi2StatusKind,
    value: *mut fmi2Status,
) -> fmi2Status {
    unsafe { guard(c, calls::GetStatus, |_| status_place(s, None, value).map(drop)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetIntegerStatus(
    c: fmi2Component,
    s: fmi2StatusKind,
    value: *mut fmi2Integer,
) -> fmi2Status {
    unsafe { guard(c, calls::GetIntegerStatus, |_| status_place(s, None, value).map(drop)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetStringStatus(
    c: fmi2Component,
    s: fmi2StatusKind,
    value: *mut fmi2String,
) -> fmi2Status {
    unsafe { guard(c, calls::GetStringStatus, |_| status_place(s, None, value).map(drop)) }
}

/// Where the answer goes, if the host asks for the one kind of status that its function knows.
unsafe fn status_place<'a, T>(
    asked: fmi2StatusKind,
    known: Option<fmi2StatusKind>,
    value: *mut T,
) -> Outcome<&'a mut T> {
    let value = unsafe { place(value, "value") }?;
    if known == Some(asked) {
        Ok(value)
    } else {
        Err(Fault::Discard(format!("there is no status of kind {asked} to give")))
    }
}
