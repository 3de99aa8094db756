//! FMU states. The host's pointer to one is only ever used as a key.

use std::ptr::{null_mut, without_provenance_mut};

use crate::fmi::calls;
use crate::fmi::fault::refuse;
use crate::fmi::guard::{array, array_mut, guard, place};
use crate::fmi::types::*;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetFMUstate(c: fmi2Component, FMUstate: *mut fmi2FMUstate) -> fmi2Status {
    unsafe {
        guard(c, calls::GetFMUstate, |fmu| {
            let state = place(FMUstate, "FMUstate")?;
            *state = without_provenance_mut(fmu.take_state(state.addr())?);
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2SetFMUstate(c: fmi2Component, FMUstate: fmi2FMUstate) -> fmi2Status {
    unsafe { guard(c, calls::SetFMUstate, |fmu| fmu.restore_state(FMUstate.addr())) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2FreeFMUstate(c: fmi2Component, FMUstate: *mut fmi2FMUstate) -> fmi2Status {
    unsafe {
        guard(c, calls::FreeFMUstate, |fmu| match FMUstate.as_mut() {
            Some(state) => fmu.snapshots.free(state.addr()).map(|()| *state = null_mut()),
            None => Ok(()),
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2SerializedFMUstateSize(
    c: fmi2Component,
    FMUstate: fmi2FMUstate,
    size: *mut usize,
) -> fmi2Status {
    unsafe {
        guard(c, calls::SerializedFMUstateSize, |fmu| {
            *place(size, "size")? = fmu.snapshots.serialise(FMUstate.addr(), &fmu.model)?.len();
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2SerializeFMUstate(
    c: fmi2Component,
    FMUstate: fmi2FMUstate,
    serializedState: *mut fmi2Byte,
    size: usize,
) -> fmi2Status {
    unsafe {
        guard(c, calls::SerializeFMUstate, |fmu| {
            let bytes = fmu.snapshots.serialise(FMUstate.addr(), &fmu.model)?;
            if size < bytes.len() {
                refuse!("the state needs {} bytes, not {size}", bytes.len());
            }
            array_mut(serializedState.cast(), bytes.len(), "serializedState")?.copy_from_slice(&bytes);
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2DeSerializeFMUstate(
    c: fmi2Component,
    serializedState: *const fmi2Byte,
    size: usize,
    FMUstate: *mut fmi2FMUstate,
) -> fmi2Status {
    unsafe {
        guard(c, calls::DeSerializeFMUstate, |fmu| {
            let (bytes, state) =
                (array(serializedState.cast(), size, "serializedState")?, place(FMUstate, "FMUstate")?);
            *state = without_provenance_mut(fmu.snapshots.deserialise(bytes, &fmu.model, fmu.phase().0)?);
            Ok(())
        })
    }
}
