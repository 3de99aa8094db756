//! The solver's work on the benchmark's circuits. It shows a change of speed without a clock.

use crate::support::Fmu;
use crate::support::circuits::{line, mesh};

/// Steps, rejected steps, Newton iterations, factorisations and events. The last digits of `sin` and `pow` differ
/// between systems and move a few steps, so counts above a hundred may be off by 3 %.
#[track_caller]
fn takes(netlist: &str, step: f64, steps: u32, expected: [u64; 5]) {
    let work = Fmu::export(netlist, &[]).work(step, steps);
    let counts = [work.steps, work.rejected_steps, work.newton_iterations, work.factorisations, work.events];
    let is_close = |(count, expected): (u64, u64)| count.abs_diff(expected) <= expected / 100 * 3;
    assert!(counts.into_iter().zip(expected).all(is_close), "{counts:?} is not {expected:?}");
}

macro_rules! benchmark {
    ($name:literal) => {
        include_str!(concat!("../xtask/bench/circuits/", $name, ".cir"))
    };
}

#[test]
fn a_linear_step_is_one_product() {
    takes(benchmark!("lc-filter"), 1e-5, 1000, [1000, 0, 0, 1, 0]);
}

#[test]
fn a_switched_circuit_is_factorised_once_for_each_configuration() {
    takes(benchmark!("synchronous-buck"), 1.3e-5, 1000, [3600, 0, 0, 2, 5200]);
}

#[test]
fn diode_boost() {
    takes(benchmark!("diode-boost"), 1.3e-5, 1000, [6696, 47, 12133, 12133, 1300]);
}

#[test]
fn bridge_rectifier() {
    takes(benchmark!("bridge-rectifier"), 1e-4, 8000, [3183, 592, 25341, 25341, 0]);
}

#[test]
fn transistor_amplifier() {
    takes(benchmark!("transistor-amplifier"), 1e-4, 8000, [3184, 616, 12381, 12381, 0]);
}

#[test]
fn ring_modulator() {
    takes(benchmark!("ring-modulator"), 1e-6, 100, [811, 34, 994, 994, 0]);
}

#[test]
fn flyback() {
    takes(benchmark!("flyback"), 7.3e-6, 400, [72369, 3464, 119_295, 119_295, 0]);
}

#[test]
fn mosfet_buck() {
    takes(benchmark!("mosfet-buck"), 5.1e-6, 400, [28165, 1337, 41367, 41367, 0]);
}

/// The few picofarads in its op-amps' input stages do not set the pace.
#[test]
fn state_variable_filter() {
    takes(benchmark!("state-variable-filter"), 4.7e-5, 800, [6602, 403, 9071, 9071, 0]);
}

/// Its line inductances ring with the junctions, by too little to be worth following.
#[test]
fn three_phase_bridge_with_parasitics() {
    let phase = |k: u32| {
        let source =
            format!("V{k} s{k} star SIN(0 300 50 0 0 {})\nL{k} s{k} r{k} 15n\nR{k} r{k} a{k} 0.4\n", 120 * k);
        format!("{source}Dp{k} a{k} p DD\nDn{k} 0 a{k} DD\n")
    };
    let bridge: String = (0..3).map(phase).collect();
    let load = "Lf p out 150n\nCf out 0 820u\nRload out 0 30\n";
    let netlist = format!("Six pulses\n{bridge}{load}.model DD D(RS=15m CJO=120p)\n.tran 100u 40m\n");
    takes(&netlist, 1e-4, 400, [534, 123, 1982, 1982, 0]);
}

#[test]
fn large_linear_circuits_take_no_solve_in_a_step() {
    let source = "Large\nV1 in 0 PULSE(0 1 0 1u 1u 2u 7u)\n";
    takes(&format!("{source}Rs in n0 50\n{}.tran 10n 20u\n", line(200)), 1e-8, 200, [200, 0, 0, 0, 0]);
    takes(&format!("{source}Rs in n0_0 1\n{}.tran 100n 200u\n", mesh(16)), 1e-7, 200, [200, 0, 0, 1, 0]);
}
