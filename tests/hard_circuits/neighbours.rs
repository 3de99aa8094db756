//! A small signal keeps its accuracy beside a power stage, though no output names it.

use std::f64::consts::TAU;

use crate::support::{Fmu, assert_close};

/// It charges to 15 kV within the run, and is nonlinear.
const POWER_STAGE: &str =
    "V9 mains 0 15k\nR9 mains anode 0.1\nD9 anode link plain\n.model plain D\nC9 link 0 1m\n";

/// The voltage of C1, which is 1 µF, after each of eight steps.
fn voltages(netlist: &str, step: f64) -> [f64; 8] {
    let fmu = Fmu::export(&format!("Neighbours\n{POWER_STAGE}{netlist}.tran 1m 80m uic\n"), &[]);
    let mut model = fmu.cosimulation();
    [(); 8].map(|()| {
        model.step(step);
        1e6 * model.get("Q_C1")
    })
}

/// What a low pass with a time constant of 1 ms makes of a sine of 1 V and 130 Hz.
fn filtered(time: f64) -> f64 {
    let (omega, lag) = (TAU * 130.0, TAU * 0.13);
    ((omega * time).sin() - lag * (omega * time).cos() + lag * (-1e3 * time).exp()) / (1.0 + lag * lag)
}

#[test]
fn a_filter_that_only_a_controlled_source_feeds_is_judged_by_its_own_energy() {
    let found = voltages("V1 u 0 SIN(0 1 130)\nE1 a 0 u 0 1\nR1 a y 1k\nC1 y 0 1u\n", 0.01);
    for (k, found) in (1..).zip(found) {
        assert_close(found, filtered(0.01 * f64::from(k)), 2e-3);
    }
}

#[test]
fn a_filter_that_is_wired_to_the_stage_has_slack_on_its_own_voltage_and_not_on_the_stages() {
    let found = voltages("V1 a 0 SIN(0 1 130)\nR1 a y 1k\nC1 y 0 1u\nR2 a link 1meg\n", 0.01);
    for (k, found) in (1..).zip(found) {
        assert_close(found, filtered(0.01 * f64::from(k)), 5e-3);
    }
}
