//! Comparisons that come to rest on their thresholds.

use std::f64::consts::PI;

use super::follows;
use crate::support::solver::Solver;
use crate::support::{Fmu, Instance, assert_close, fmi2CoSimulation, fmi2OK};

const CELL: &str = "R1 b c 0.1\nC1 c 0 1000 IC=3.5\n.tran 1 1500 uic\n";
const LEG: &str = "V1 a 0 SIN(0 24 50)\nB1 a b V=2*sgn(i(L1))\nL1 b c 1m\nR1 c 0 1\n.tran 1m 0.1 uic\n";

#[test]
fn a_cut_off_holds_a_cell_at_its_threshold() {
    let tail = |time: f64| (time, 3.0 + 0.1 * (4.0 - time / 100.0).exp());
    for capacitor in ["Cp b 0 1m IC=3.5\n", ""] {
        let netlist = format!("B1 b 0 I=v(b)>3 ? 1 : 0\n{capacitor}{CELL}");
        let said = follows(&netlist, "v(c)", [(200.0, 3.3), tail(500.0), tail(1500.0)], 2e-6);
        assert!(said.contains("rest on a threshold of B1") && !said.contains("hysteresis"), "{said}");
    }
}

#[test]
fn so_do_a_conductance_a_switch_and_a_comparator_that_drives_one() {
    // The cell falls to 3.1 V through 3.1 ohm, and then towards 3 V through 0.1 ohm.
    let reached = 3100.0 * (3.5f64 / 3.1).ln();
    let tail = |time: f64| (time, 3.0 + 0.1 * ((reached - time) / 100.0).exp());
    for load in [
        "B1 b 0 I=v(b)>3 ? v(b)/3 : 0\n",
        "S1 b l b 0 SW\nRl l 0 2.999\n.model SW SW(Vt=3 Ron=1m Roff=1G)\n",
        "Bg g 0 V=v(b)>3 ? 5 : 0\nS1 b l g 0 SW\nRl l 0 2.999\n.model SW SW(Vt=2.5 Ron=1m Roff=1G)\n",
    ] {
        let said =
            follows(&format!("{load}Cp b 0 1m IC=3.5\n{CELL}"), "v(c)", [tail(500.0), tail(1500.0)], 1e-4);
        assert!(!said.contains("hysteresis"), "{said}");
    }
}

#[test]
fn a_dead_time_voltage_holds_a_current_at_zero() {
    // It is held until the source reaches 2 V, and takes up all of that meanwhile.
    follows(LEG, "v(a,b)", [(2e-4, 24.0 * (0.02 * PI).sin())], 1e-6);
    // By ngspice 39, with a steep tanh.
    follows(LEG, "i(L1)", [(2e-4, 0.0), (0.013_853_904, -16.194_64), (0.1, -4.862_881)], 1e-4);
}

#[test]
fn three_phases_with_dead_time_agree_with_a_steep_tanh() {
    let star = |sign: &str| {
        let phase = |(name, lag): (char, i32)| {
            format!(
                "V{name} {name} 0 SIN(0 4 50 0 0 {lag})\nB{name} {name} {name}1 V=0.02*v(dc)*{sign}i(L{name}))\n\
                 L{name} {name}1 {name}2 1m\nR{name} {name}2 n 1\n"
            )
        };
        let phases = String::from_iter([('a', 0), ('b', -120), ('c', 120)].map(phase));
        format!("Vd d 0 100\nRd d dc 1\nCd dc 0 1u IC=100\n{phases}.tran 1m 0.1 uic\n")
    };
    let times = [0.025, 0.05, 0.0625];
    let (smooth, _) = super::values(&star("tanh(1e5*"), "i(La)", times);
    follows(&star("sgn("), "i(La)", [0, 1, 2].map(|k| (times[k], smooth[k])), 1e-3);
}

#[test]
fn dry_friction_holds_a_shaft_until_the_torque_exceeds_it() {
    let netlist = "I1 0 w PWL(0 0.1 1 1.1 1.000001 0)\nCj w 0 0.5\nBf w 0 I=0.3*sgn(v(w))\n.tran 1m 5\n";
    // It breaks away at 0.2 s, reaches 0.64 rad/s, and slows by 0.6 rad/s in each second.
    let said = follows(netlist, "v(w)", [(0.19, 0.0), (0.7, 0.25), (2.0, 0.04), (5.0, 0.0)], 1e-5);
    assert!(!said.contains("no DC operating point"), "{said}");
    follows(netlist, "i(Bf)", [(1e-6, 0.1), (0.1, 0.2), (5.0, 0.0)], 1e-5);
}

#[test]
fn a_chopper_without_hysteresis_draws_its_mean_current_and_says_what_it_was_given() {
    let netlist = "V1 in 0 10\nS1 in sw 0 s SW\nD1 0 sw DI\nL1 sw s 1m\nR1 s 0 1\n\
        .model SW SW(Vt=-2 Ron=1m Roff=1G)\n.model DI D(Ron=1m Roff=1G)\n.tran 1m 0.1 uic\n";
    let ([_, drawn], said) = super::values(netlist, "mean(i(V1))", [1e-3, 2e-3]);
    assert_close(drawn, -0.4, 2e-3);
    assert_eq!(
        said.matches("S1 switches to and fro on its threshold, and gets a hysteresis").count(),
        1,
        "{said}"
    );
}

#[test]
fn a_rollback_to_before_or_into_the_sliding_repeats_bit_for_bit() {
    let fmu = Fmu::export(&format!("Cell\nB1 b 0 I=v(b)>3 ? v(b)/3 : 0\nCp b 0 1m IC=3.5\n{CELL}"), &[]);
    let go_on = |model: &mut Instance, time: f64| {
        model.time = time;
        Vec::from_iter((0..8).map(|_| (model.step(70.0), model.get_all())))
    };
    for time in [100.0, 450.0] {
        let mut model = fmu.cosimulation();
        model.step(time);
        let (state, bytes) = (model.take_state(), model.save());
        let first = go_on(&mut model, time);
        must!(model, fmi2SetFMUstate(state));
        assert_eq!(go_on(&mut model, time), first);
        let mut other = fmu.instantiate(fmi2CoSimulation);
        assert_eq!(other.load(&bytes), fmi2OK);
        assert_eq!(go_on(&mut other, time), first);
    }
}

#[test]
fn a_host_of_model_exchange_meets_a_few_events_where_it_slides() {
    let fmu = Fmu::export("Relay\nB1 0 c I=if(v(c)<0.5,1m,-2m)\nC1 c 0 1u\n.tran 10u 10m uic\n", &[]);
    let mut solver = Solver::new(fmu.model_exchange());
    solver.advance(5.1e-4, 2e-8);
    assert_close(solver.model.get("node_c"), 0.5, 1e-4);
    assert!(solver.state_events.len() < 30, "{}", solver.state_events.len());
}

#[test]
fn a_switch_enters_and_leaves_its_layer_in_ordinary_steps() {
    let netlist = "V1 s 0 PWL(0 71 1m 71 1.001m 72.2 2m 72.2 2.001m 80)\nR1 s b 2\nC1 b 0 2u\nS1 b 0 b 0 SW\n\
        .model SW SW(Vt=72 Ron=500)\n.tran 10u 3m\n";
    follows(netlist, "v(b)", [(0.9e-3, 71.0), (1.9e-3, 72.0), (3e-3, 80.0 / 1.004)], 1e-4);
    let work = Fmu::export(&format!("Cut-off\n{netlist}"), &[]).work(1e-5, 300);
    assert!(work.steps < 1000, "{work:?}");
}

/// The shunt takes back the drive as soon as the switch conducts, so it carries what just keeps the drive at 7.5 V.
#[test]
fn a_switch_that_its_own_shunt_turns_off_conducts_in_part() {
    let netlist = "V1 p 0 400\nL1 p d 1m IC=10\nD1 d p DI\nS1 d s g s SW\nRs s 0 0.1\nVg g 0 PWL(0 7 1u 9)\n\
        .model SW SW(Vt=7.5 Ron=0.2 Roff=1G)\n.model DI D(Ron=1m Roff=1G)\n.tran 0.1u 1u uic\n";
    let said = follows(netlist, "i(Rs)", [(0.2e-6, 0.0), (0.5e-6, 5.0)], 1e-3);
    assert!(said.contains("threshold of S1"), "{said}");
}

#[test]
fn a_quantiser_that_counts_quickly_is_not_taken_to_chatter() {
    let netlist = "V1 a 0 SIN(0 4000 1k)\nR1 a b 1\nC1 b 0 1n\nB1 y 0 V=floor(v(b))\nR2 y d 1k\nD1 0 d DD\n.model DD D\n";
    let (errors, said) =
        super::values(netlist, "v(b)-v(y)", std::array::from_fn::<_, 20, _>(|k| 1e-5 * (k + 1) as f64));
    assert!(errors.iter().all(|error| (0.0..1.0).contains(error)), "{errors:?}");
    assert!(!said.contains("hysteresis"), "{said}");
}

/// At next to no current, rounding has each sign of the drop contradict itself. The diode would agree with either state too.
#[test]
fn a_tie_between_signs_does_not_turn_a_diode_on() {
    let netlist = "V1 s 0 PWL(0 0 100u 20)\nR1 s a 12m\nD1 a b DI\nL1 b c 1.6u Rser=0\nB1 c d V=0.25*sgn(i(L1))\n\
        B2 d 0 V=1.15*tanh(i(L1)/0.46)\n.model DI D(Ron=0.5m Vfwd=0.5)\n.tran 1m 3m uic\n";
    follows(netlist, "i(L1)", [(3e-3, (20.0 - 0.5 - 0.25 - 1.15) / 12.5e-3)], 0.05);
}
