//! Starts that random circuits have shown to be hard.

use cphfmu::{Circuit, Simulation};

/// The switch charges the capacitor while that is below 3 V. Its model is left to the test.
const CHARGER: &str = "V1 p 0 10\nV2 r 0 3\nS1 p x r c SW\nR1 x c 1\nC1 c 0 1\nR2 c 0 1";

#[test]
fn the_initial_current_of_an_open_winding_passes_its_flux_to_the_other() {
    let mut simulation = start("L1 a b 4 IC=3\nL2 c 0 1\nK1 L1 L2 0.5\nR1 c 0 1\n.tran 1 1 uic");
    assert!((simulation.value("i_L2").unwrap() - 3.0).abs() < 1e-12);
}

/// Closed, the switch charges the capacitor past the level that opens it. Open, it lets it run down.
#[test]
fn a_switch_that_is_steady_in_neither_position_starts_on_its_threshold() {
    let mut simulation = start(&format!("{CHARGER}\n.model SW SW(Ron=1 Vt=0)"));
    let warnings = simulation.warnings().concat();
    assert!(warnings.contains("rest on a threshold of S1"), "{warnings}");
    for step in [0.0, 0.5] {
        simulation.step(step).unwrap();
        assert!((simulation.value("v_C1").unwrap() - 3.0).abs() < 1e-8);
    }
}

/// With hysteresis the same circuit oscillates.
#[test]
fn a_switch_with_no_steady_state_starts_from_rest() {
    let mut simulation = start(&format!("{CHARGER}\n.model SW SW(Ron=1 Vt=0 Vh=0.1)"));
    let warnings = simulation.warnings().concat();
    assert!(warnings.contains("no DC operating point") && warnings.contains("S1"), "{warnings}");
    simulation.step(0.5).unwrap();
    let expected = 10.0 / 3.0 * (1.0 - f64::exp(-0.75));
    assert!((simulation.value("v_C1").unwrap() - expected).abs() < 1e-9);
}

#[test]
fn a_source_across_a_transformer_with_a_magnetising_inductance_starts_with_no_flux() {
    let mut simulation = start("V1 a 0 6\nX1 a 0 b c transformer n=2\nL1 b c 3");
    simulation.step(1.0).unwrap();
    assert!((simulation.value("i_L1").unwrap() - 1.0).abs() < 1e-12);
}

/// The capacitor's charge passes through both windings at once, and leaves the core's flux as it was.
#[test]
fn a_jump_across_a_perfect_coupling_keeps_the_flux() {
    let mut simulation = start("V1 a 0 2\nL1 a 0 1\nL2 b 0 4\nK1 L1 L2 1\nC1 b 0 1m\n.tran 1 1 uic");
    simulation.step(1.0).unwrap();
    simulation.set_input("V1", -1.0).unwrap();
    assert!((simulation.value("i_L1").unwrap() - 2.0).abs() < 1e-9);
    assert!((simulation.value("v_C1").unwrap() + 2.0).abs() < 1e-9);
}

fn start(lines: &str) -> Simulation {
    Circuit::parse(&format!("Start\n{lines}\n")).unwrap().simulate().unwrap()
}
