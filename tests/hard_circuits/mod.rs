//! Circuits that trouble a solver, against closed forms.

mod features;
mod flat_laws;
mod many_switches;
mod neighbours;
mod quotients;
mod ringing;
mod sliding;
mod starts;

use std::f64::consts::PI;

use crate::support::{Fmu, assert_close};

/// The output `y` at each time, which is reached in one step from the last, and what the export and the run say.
fn values<const N: usize>(netlist: &str, output: &str, times: [f64; N]) -> ([f64; N], String) {
    let fmu = Fmu::export(&format!("Hard\n{netlist}"), &["--output", &format!("y={output}")]);
    let mut model = fmu.cosimulation();
    let values = times.map(|time| {
        model.step(time - model.time);
        model.get("y")
    });
    (values, fmu.messages.clone() + &model.messages().join("\n"))
}

/// The output is `expected` at each time. Returns what the export and the run say.
#[track_caller]
fn follows<const N: usize>(netlist: &str, output: &str, expected: [(f64, f64); N], allowed: f64) -> String {
    let (found, said) = values(netlist, output, expected.map(|point| point.0));
    for (found, (_, expected)) in found.into_iter().zip(expected) {
        assert_close(found, expected, allowed);
    }
    said
}

#[test]
fn a_smooth_latch_without_storage_jumps_at_its_folds() {
    let netlist = "V1 u 0 PWL(0 -1 1 1 2 -1)\nB1 y 0 V=tanh(4*(v(y)-v(u)))\nR1 y c 1k\nC1 c 0 1u\n";
    let at_fold = 0.75f64.sqrt();
    let down = 0.5 * (1.0 + at_fold - at_fold.atanh() / 4.0);
    let (y, _) = values(netlist, "v(y)", [down - 1e-5, down + 1e-5, 1.0 + down - 1e-5, 1.0 + down + 1e-5]);
    for (y, expected) in y.into_iter().zip([at_fold, -1.0, -at_fold, 1.0]) {
        assert_close(y, expected, 3e-3);
    }
}

#[test]
fn a_relay_without_hysteresis_slides_along_its_threshold() {
    let netlist = "B1 0 c I=if(v(c)<0.5,1m,-2m)\nC1 c 0 1u\n.tran 10u 10m uic\n";
    let ([rising, held], _) = values(netlist, "v(c)", [2e-4, 1e-2]);
    assert_close(rising, 0.2, 1e-9);
    assert_close(held, 0.5, 2e-8);
}

#[test]
fn a_narrow_pulse_from_a_formula_is_not_stepped_over() {
    let netlist = "B1 0 c I=1m*exp(-((time-5.03m)/20u)**2)\nC1 c 0 1u\n.tran 10u 10m uic\n";
    let ([charged], _) = values(netlist, "v(c)", [1e-2]);
    assert_close(charged, 1e3 * 20e-6 * PI.sqrt(), 1e-6);
}

#[test]
fn an_oscillator_leaves_its_operating_point() {
    let netlist = "L1 a 0 1m\nC1 a 0 1u\nB1 a 0 I=-1m*v(a)+1m*v(a)*v(a)*v(a)/3\n.tran 10u 100m\n";
    let ([amplitude], messages) = values(netlist, "sqrt(v(a)*v(a)+1k*i(L1)*i(L1))", [0.1]);
    // Van der Pol's limit cycle, which is a circle to within half of its parameter, 0.03.
    assert_close(amplitude, 2.0, 0.03);
    assert!(messages.contains("the DC operating point is unstable"), "{messages}");
}

/// Newton's method from zero finds the middle one of the three.
#[test]
fn the_start_is_the_stable_point_that_switching_on_reaches() {
    let netlist = "C1 a 0 1u\nB1 a 0 I=1m*(v(a)-1.5)*(v(a)+0.1)*(v(a)+1)\n";
    let ([start], messages) = values(netlist, "v(a)", [0.0]);
    assert_close(start, 1.5, 1e-8);
    assert!(!messages.contains("unstable"), "{messages}");
}

#[test]
fn a_negative_capacitance_makes_a_zero_and_does_not_run_away() {
    let stage =
        "V1 u 0 PWL(0 0 1u 1)\nE1 a 0 u 0 1000001\nR1 a y 1meg\nC1 a y -0.05p\nR2 y 0 1\n.tran 10n 1u\n";
    for load in ["", "E2 b 0 y 0 1\nR3 b d 1k\nD1 d 0 plain\n.model plain D(CJO=1p)\n"] {
        let ([y], messages) = values(&format!("{stage}{load}"), "v(y)", [0.5e-6]);
        assert_close(y, 0.5 - 0.05, 1e-6);
        assert!(messages.contains("of C1 would grow without bound"), "{messages}");
    }
}

#[test]
fn a_slow_negative_capacitance_still_runs_away() {
    let ([y], _) = values("R1 y 0 1k\nC1 y 0 -1u IC=1\n.tran 10u 3m uic\n", "v(y)", [3e-3]);
    assert_close(y, 3f64.exp(), 1e-9);
}

/// The diode's leak closes a loop from the inductor's voltage to its current.
#[test]
fn an_inductor_on_a_controlled_current_differentiates() {
    let netlist = "V1 u 0 PWL(0 1 1u 1 11u 2)\nR1 u s 1k\nG1 0 y s 0 1u\nL1 y 0 1\nE1 e 0 y 0 1\nD1 e s plain\n\
        .model plain D\n.tran 100n 20u\n";
    let ([during, after], _) = values(netlist, "v(y)", [6e-6, 20e-6]);
    assert_close(during, 0.1, 1e-5);
    assert_close(after, 0.0, 1e-5);
}

#[test]
fn a_loop_of_saturating_tables_has_its_solution() {
    let stage =
        |k: usize| format!("E{k} n{} 0 TABLE {{v(n{k})}} = (-2,-5) (-0.1,-4) (0,0) (0.1,4) (2,5)\n", k + 1);
    let netlist = format!("V1 u 0 1\nB1 n0 0 V=v(u)-v(n3)\n{}", (0..3).map(stage).collect::<String>());
    let ([y], _) = values(&netlist, "v(n3)", [0.0]);
    assert_close(y, 64_000.0 / 64_001.0, 1e-9);
}

/// The diode is there to bring in the general stepper. The capacitor's voltage is right at any step, and its
/// current only if that is judged too.
#[test]
fn the_current_of_a_capacitor_behind_a_small_resistance_is_right() {
    const IDLE: &str = "C1 b 0 1u\nVd d 0 0.1\nD1 d e plain\nRd e 0 1k\n.model plain D\n";
    let times: [f64; 90] = std::array::from_fn(|k| 3.1e-4 * (k + 1) as f64);
    let sine: fn(f64) -> f64 = |time| 100.0 * PI * (100.0 * PI * time).cos();
    let ramps: fn(f64) -> f64 =
        |time| [0.0, 200.0, 180.0, 0.0][[1e-3, 6e-3, 11e-3].partition_point(|&at| at < time)];
    for (source, slope) in [("SIN(0 1 50)", sine), ("PWL(0 0 1m 0 6m 1 11m 1.9)", ramps)] {
        for resistance in [1e-3, 1.0] {
            let (currents, _) =
                values(&format!("V1 a 0 {source}\nR1 a b {resistance}\n{IDLE}"), "i(C1)", times);
            for (current, time) in currents.into_iter().zip(times) {
                assert_close(current, 1e-6 * slope(time - 1e-6 * resistance), 5e-4 * 3e-4);
            }
        }
    }
}

/// In reverse such a junction stores 1e-20 C, and rounding must not pass for an error in that.
#[test]
fn a_transit_time_without_a_depletion_layer_takes_ordinary_steps() {
    let netlist = "Inverter\nV1 s 0 5\nV2 u 0 PULSE(5 0 10n 1n 1n 1u)\nR1 u b 30k\nR2 s c 1k\nC1 c 0 150p\nQ1 c b 0 bare\n\
        .model bare NPN(BF=50 RB=5 RC=1 TF=0.2n TR=5n)\n";
    let work = Fmu::export(netlist, &[]).work(1e-7, 20);
    assert!(work.steps < 1000, "{work:?}");
}

/// The parabolas of the limiter have slopes of 1e18 at zero volts, far from where they are used.
#[test]
fn a_switch_opens_when_a_steep_limiter_brings_its_control_to_rest() {
    let netlist = "B2 t 0 V=1-4*abs(10k*time-floor(10k*time)-0.5)\nA1 t g edge\nV1 d 0 1\nS1 d o g 0 sw\nR1 o 0 1\n\
        .model edge limit(gain=1e6 in_offset=-0.5 out_lower_limit=0 out_upper_limit=1 limit_range=1u)\n\
        .model sw SW(Ron=1m)\n.tran 1u 10m\n";
    let (closed, _) =
        values(netlist, "idt(v(o))", std::array::from_fn::<_, 100, _>(|k| 1e-4 * (k + 1) as f64));
    assert_close(closed[99], 1e-2 * 0.25 / 1.001, 1e-7);
}

#[test]
fn a_jumper_between_small_capacitors_costs_no_steps() {
    let steps = |jumper: &str| {
        let netlist = format!(
            "Jumper\nV1 u 0 SIN(7 1 100)\nR1 u a 100k\nC1 a 0 1p\nC2 b c 2p\nC3 c 0 3p\nRj a b {jumper}\nD1 b c plain\n\
             R2 c 0 1meg\n.model plain D(CJO=1p)\n"
        );
        Fmu::export(&netlist, &[]).work(1e-4, 200).steps
    };
    assert!(steps("1n") < 2 * steps("0"), "{} and {}", steps("1n"), steps("0"));
}

/// While the diodes block, only their picofarads hold the winding, and its symmetry keeps it centred on the output.
#[test]
fn a_floating_winding_does_not_drift() {
    let times: [f64; 200] = std::array::from_fn(|k| 1e-4 * (k + 1) as f64);
    for (resistance, capacitance, tolerance) in [(0.03, 3e-11, 1e-6), (0.03, 3e-11, 1e-8), (0.2, 4e-12, 1e-6)]
    {
        let netlist = format!(
            "*@fmu tolerance {tolerance}\nV1 m 0 SIN(0 325 50)\nR1 m w 40\nL1 w 0 20\nL2 a b 0.1\nK1 L1 L2 0.999\n\
             D1 a p each\nD2 b p each\nD3 0 a each\nD4 0 b each\nR2 a s 100\nC2 s b 100n\nC1 p 0 4.7m\nR3 p 0 100\n\
             .model each D(IS=7n N=1.8 RS={resistance} CJO={capacitance})\n"
        );
        for offset in values(&netlist, "v(a)+v(b)-v(p)", times).0 {
            assert_close(offset, 0.0, 1e-4);
        }
    }
}
