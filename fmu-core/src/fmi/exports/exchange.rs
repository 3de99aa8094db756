//! The functions of Model Exchange.

use crate::fmi::calls;
use crate::fmi::guard::{array, array_mut, guard, place};
use crate::fmi::instance::Instance;
use crate::fmi::types::*;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2EnterEventMode(c: fmi2Component) -> fmi2Status {
    unsafe { guard(c, calls::EnterEventMode, Instance::enter_event_mode) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2NewDiscreteStates(
    c: fmi2Component,
    eventInfo: *mut fmi2EventInfo,
) -> fmi2Status {
    unsafe {
        guard(c, calls::NewDiscreteStates, |fmu| {
            let info = place(eventInfo, "eventInfo")?;
            *info = fmu.exchange()?.new_discrete_states()?;
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2EnterContinuousTimeMode(c: fmi2Component) -> fmi2Status {
    unsafe { guard(c, calls::EnterContinuousTimeMode, |fmu| fmu.exchange()?.enter_continuous_mode()) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2CompletedIntegratorStep(
    c: fmi2Component,
    _noSetFMUStatePriorToCurrentPoint: fmi2Boolean,
    enterEventMode: *mut fmi2Boolean,
    terminateSimulation: *mut fmi2Boolean,
) -> fmi2Status {
    unsafe {
        guard(c, calls::CompletedIntegratorStep, |fmu| {
            *place(terminateSimulation, "terminateSimulation")? = 0;
            *place(enterEventMode, "enterEventMode")? = fmu.exchange()?.complete_step().into();
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2SetTime(c: fmi2Component, time: fmi2Real) -> fmi2Status {
    unsafe { guard(c, calls::SetTime, |fmu| fmu.exchange()?.set_time(time)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2SetContinuousStates(
    c: fmi2Component,
    x: *const fmi2Real,
    nx: usize,
) -> fmi2Status {
    unsafe {
        guard(c, calls::SetContinuousStates, |fmu| {
            let states = array(x, fmu.model.state_count(nx)?, "x")?;
            fmu.exchange()?.set_states(states)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetDerivatives(
    c: fmi2Component,
    derivatives: *mut fmi2Real,
    nx: usize,
) -> fmi2Status {
    unsafe {
        guard(c, calls::GetDerivatives, |fmu| {
            let values = array_mut(derivatives, fmu.model.state_count(nx)?, "derivatives")?;
            fmu.exchange()?.evaluate_scaled(|ode, values| ode.derivatives(values), values)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetEventIndicators(
    c: fmi2Component,
    eventIndicators: *mut fmi2Real,
    ni: usize,
) -> fmi2Status {
    unsafe {
        guard(c, calls::GetEventIndicators, |fmu| {
            let values = array_mut(eventIndicators, fmu.model.indicator_count(ni)?, "eventIndicators")?;
            fmu.exchange()?.evaluate(|ode, values| ode.indicators(values), values)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetContinuousStates(
    c: fmi2Component,
    x: *mut fmi2Real,
    nx: usize,
) -> fmi2Status {
    unsafe {
        guard(c, calls::GetContinuousStates, |fmu| {
            let values = array_mut(x, fmu.model.state_count(nx)?, "x")?;
            fmu.exchange()?.evaluate_scaled(|ode, values| ode.states(values), values)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn fmi2GetNominalsOfContinuousStates(
    c: fmi2Component,
    x_nominal: *mut fmi2Real,
    nx: usize,
) -> fmi2Status {
    unsafe {
        guard(c, calls::GetNominalsOfContinuousStates, |fmu| {
            let values = array_mut(x_nominal, fmu.model.state_count(nx)?, "x_nominal")?;
            fmu.exchange()?.nominals(values)
        })
    }
}
