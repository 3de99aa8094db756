//! Features of a smooth state, such as a rotor's angle, which no step may pass over.

use std::f64::consts::{PI, TAU};

use super::follows;
use crate::support::{Fmu, assert_close};

const RAMP: &str = "I1 0 x 1\nCx x 0 1\nC1 c 0 1\n.tran 1 10 uic\n";

/// At the end of a second, reached in one step and in a thousand.
fn at_any_step(netlist: &str, name: &str, expected: f64, allowed: f64) {
    let fmu = Fmu::export(netlist, &["--output", &format!("y=v({name})")]);
    for steps in [1, 7, 1000] {
        let mut model = fmu.cosimulation();
        (0..steps).for_each(|_| model.step(1.0 / f64::from(steps)));
        assert_close(model.get("y"), expected, allowed);
    }
}

#[test]
fn a_hall_sensor_misses_no_period() {
    let netlist = "Hall\nVw w 0 300\nGth 0 th w 0 1\nCth th 0 1\nB1 a 0 V=5*(sin(v(th))>0.5)\nR1 a b 1k\nC1 b 0 1m\n\
        .tran 10u 1 uic\n";
    // What is left at 1 s of each pulse through the lag of 1 s.
    let edge = |turn: u32, phase: f64| (((f64::from(turn) * 2.0 + phase) * PI / 300.0).min(1.0) - 1.0).exp();
    let expected: f64 = (0..48).map(|turn| 5.0 * (edge(turn, 5.0 / 6.0) - edge(turn, 1.0 / 6.0))).sum();
    at_any_step(netlist, "b", expected, 5e-4);
}

#[test]
fn a_generator_charges_a_battery_by_every_pulse() {
    let netlist = "Generator\nVw w 0 3000\nGth 0 th w 0 1\nCth th 0 1\nBe a 0 V=0.005*v(w)*sin(v(th))\nD1 a b DD\n\
        R1 b c 0.5\nC1 c 0 1 IC=12\n.model DD D(IS=1e-9)\n.tran 10u 1 uic\n";
    // By ngspice 39 in steps of 4 µs. The bound is 1 % of the rise.
    at_any_step(netlist, "c", 12.5027, 5e-3);
}

#[test]
fn a_narrow_bell_of_a_position_is_found() {
    for width in [1e-2, 1e-4] {
        let netlist = format!("{RAMP}B1 0 c I=exp(-((v(x)-5.3)/{width})**2)\n");
        follows(&netlist, "v(c)", [(10.0, PI.sqrt() * width)], 5e-3 * width);
    }
    let area = 1e-3 * (4700f64.atan() + 5300f64.atan());
    follows(&format!("{RAMP}B1 0 c I=1/(1+((v(x)-5.3)/1m)**2)\n"), "v(c)", [(10.0, area)], 2e-3 * area);
}

#[test]
fn a_sine_of_a_nonlinear_function_misses_no_period() {
    let edge = |turn: u32, phase: f64| ((f64::from(turn) * 2.0 + phase) * PI / 3000.0).sqrt().min(1.0);
    let on: f64 = (0..480).map(|turn| edge(turn, 5.0 / 6.0) - edge(turn, 1.0 / 6.0)).sum();
    follows(&format!("{RAMP}B1 0 c I=sin(3000*v(x)*v(x))>0.5\n"), "v(c)", [(1.0, on)], 1e-4);
}

#[test]
fn an_angle_that_is_wrapped_twice_turns_backwards() {
    let wrapped = |angle: &str| format!("({angle}-2*pi*floor({angle}/(2*pi)))");
    let netlist = format!(
        "V1 w 0 SIN(0 15880 89.14)\nG1 0 a w 0 1\nC1 a 0 1 IC=5.164\nB1 e 0 V=v(w)*{}\nR1 e 0 1\n.tran 50u 11m uic\n",
        wrapped(&wrapped("v(a)"))
    );
    let work = Fmu::export(&format!("Angle\n{netlist}"), &[]).work(5.44e-5, 200);
    assert!(work.events < 100, "{work:?}");
}

/// The rotor passes the end of a turn, reverses and comes back, all within what would be one step.
#[test]
fn an_encoder_sees_a_rotor_that_reverses_past_a_turn() {
    for idle in ["", "Vd d 0 0.1\nD1 d 0 DD\n.model DD D\n"] {
        for start in [0.6031, 0.9, 1.2, 1.5, 1.8, 2.1] {
            let netlist = format!(
                "V1 w 0 SIN(0 1775 13.47)\nG1 0 a w 0 1\nC1 a 0 1 IC={start}\n\
                 B1 0 y I=3*v(a)-2*pi*floor(3*v(a)/(2*pi))>4\nC2 y 0 1\n{idle}.tran 1m 0.1 uic\n"
            );
            let angle = |time: f64| start + 1775.0 / (TAU * 13.47) * (1.0 - (TAU * 13.47 * time).cos());
            let marked =
                (0..55_300).filter(|&k| (3.0 * angle(1e-6 * f64::from(k))).rem_euclid(TAU) > 4.0).count();
            let ([.., found], _) = super::values(&netlist, "v(y)", [0.013_825, 0.027_65, 0.041_475, 0.0553]);
            assert_close(found, 1e-6 * marked as f64, 1e-4);
        }
    }
}

/// The step begins just before the crest, and an unrelated comparison changes just after it.
#[test]
fn a_brief_conduction_is_not_hidden_by_another_event_behind_it() {
    for (start, other) in [(0.19, 0.29), (0.2, 0.32), (0.22, 0.27), (0.16, 0.275)] {
        let netlist = format!(
            "V1 a 0 SIN(0 1 1)\nD1 a y ideal\n.model ideal D(Ron=1m Roff=1T Vfwd=0)\nC1 y 0 1m IC=0.995\n\
             I1 0 x 1\nCx x 0 1\nB1 0 c I=v(x)>{other}\nC2 c 0 1\n.tran 0.1 1 uic\n"
        );
        follows(&netlist, "v(y)", [(start, 0.995), (0.7, 1.0)], 1e-6);
    }
}

/// The EMF's peaks are now and then just above the battery, and fit between two steps.
#[test]
fn a_reversing_generator_misses_no_brief_conduction() {
    let netlist = |tolerance: &str| {
        format!(
            "Vw w 0 SIN(0 860.7 8.696)\nGth 0 th w 0 1u\nCth th 0 1u IC=1.518\nRn 0 n 17.13meg\n\
             Be e n V=0.5335*v(w)*sin(4*v(th))\nR1 e m 2.015\nL1 m a 1.099m\nD1 a p DD\nD2 0 a DD\nD3 n p DD\nD4 0 n DD\n\
             R2 c p 0.5025\nC1 c 0 532.7 IC=321.4\n.model DD D(IS=21n N=1.134 RS=0.4126)\n*@fmu dialect ngspice\n\
             *@fmu tolerance {tolerance}\n.tran 744u 148.8m uic\n"
        )
    };
    let times: [f64; 200] = std::array::from_fn(|k| 744e-6 * (k + 1) as f64);
    let (finest, _) = super::values(&netlist("1e-9"), "i(L1)", times);
    let expected: [_; 200] = std::array::from_fn(|k| (times[k], finest[k]));
    for tolerance in ["2e-5", "1e-5", "5e-6", "3e-6", "2e-6", "1e-6"] {
        // The current swings by 50 A, and such a pulse has about 1 A.
        follows(&netlist(tolerance), "i(L1)", expected, 0.2);
    }
}
