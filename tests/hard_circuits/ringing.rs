//! Ringing that nothing damps. It may be left out only if the outputs hardly show it and it holds next to no energy.

use std::f64::consts::PI;

use super::{follows, values};
use crate::support::Fmu;

/// A tank on a supply rail, whose diode makes the circuit nonlinear. It has 160 periods in a millisecond.
fn tank(volts: f64) -> String {
    format!(
        "V1 s 0 PULSE(0 20 0 0.1m 0.1m 1 2)\nD1 s a DD\nR1 a p 0.1\nC1 p 0 1m\nR2 p 0 100\nL2 p t 1m Rser=0\n\
         C2 t p 1n IC={volts}\n.model DD D\n*@fmu tolerance 1e-6\n.tran 1m 2m uic\n"
    )
}

/// Its amplitude, but only after a millisecond.
const LATE_AMPLITUDE: &str = "B1 y 0 V=time>1m ? sqrt(v(t,p)**2+1meg*i(L2)**2) : 0\n";

const CENTRE_TAP: &str = "V1 a 0 SIN(0 325 50)\nR0 a p 5\nL1 p 0 10\nL2 s1 0 30m\nL3 0 s2 30m\nK1 L1 L2 L3 0.999\n\
    D1 s1 o DD\nD2 s2 o DD\nC1 o 0 2m\nR1 o 0 20\n.model DD D(IS=1n N=1.8 RS=30m CJO=30p TT=4u)\n*@fmu dialect ngspice\n";
const BRIDGE: &str = "V1 a 0 SIN(0 325 50)\nR0 a p 8\nL1 p 0 8\nL2 s1 s2 80m\nK1 L1 L2 0.997\nD1 s1 o DD\nD2 s2 o DD\n\
    D3 0 s1 DD\nD4 0 s2 DD\nC1 o 0 2.2m\nR1 o 0 12\n.model DD D(IS=7n N=1.8 RS=35m CJO=35p M=0.33 TT=4.3u)\n\
    *@fmu dialect ngspice\n";

/// To follow it takes from 300,000 steps to over a million.
#[test]
fn a_transformers_leakage_is_not_followed_for_ever() {
    for (circuit, more) in [
        (CENTRE_TAP, "*@fmu tolerance 1e-6"),
        (BRIDGE, "*@fmu tolerance 1e-6\n*@fmu output primary = i(L1)"),
        (BRIDGE, "Cstray s1 s2 470p"),
    ] {
        let netlist = format!("Rectifier\n{circuit}{more}\n*@fmu output y = v(o)\n.tran 0.5m 60m\n");
        let work = Fmu::export(&netlist, &[]).work(5e-4, 120);
        assert!(work.steps < 60_000, "{work:?} in {netlist}");
    }
}

/// A leap over the ringing would be a sizeable part of the ripple's period. It may change the output's 12 V by 3e-4.
#[test]
fn a_ripple_beside_it_stays_right() {
    let netlist = format!(
        "{CENTRE_TAP}V2 u 0 SIN(10 5 50k)\nR2 u f 1k\nC2 f 0 10n\n*@fmu tolerance 1e-6\n.tran 7u 7m\n"
    );
    // The filter's time constant is half of the period.
    let ripple = |time: f64| {
        let (turn, lag) = (1e5 * PI * time, PI.atan());
        (time, 10.0 + 5.0 * lag.cos() * ((turn - lag).sin() + lag.sin() * (-1e5 * time).exp()))
    };
    follows(&netlist, "v(f)", std::array::from_fn::<_, 1000, _>(|k| ripple(7e-6 * (k + 1) as f64)), 3.6e-3);
}

/// It holds next to no energy and no flux, so only the output can keep it. One that reads it only later does not.
#[test]
fn the_leakages_ringing_is_kept_if_an_output_shows_it() {
    let netlist =
        format!("{CENTRE_TAP}B1 y 0 V=time>25.4m ? v(s2) : 0\n*@fmu tolerance 1e-6\n.tran 0.1m 26m\n");
    let swing = |output: &str| {
        let (volts, _) =
            values(&netlist, output, std::array::from_fn::<_, 50, _>(|k| 25.5e-3 + 1e-8 * k as f64));
        volts.into_iter().fold(f64::MIN, f64::max) - volts.into_iter().fold(f64::MAX, f64::min)
    };
    let (shown, hidden) = (swing("v(s2)"), swing("v(y)"));
    assert!(shown > 10.0 * hidden, "{shown} V and {hidden} V");
}

#[test]
fn a_small_tank_keeps_its_phase() {
    let times = [1e-3, 2e-3];
    follows(&tank(0.1), "v(t,p)", times.map(|time| (time, 0.1 * f64::cos(1e6 * time))), 1e-3);
}

/// At 5 V it holds next to no energy, but in a converter the next pulse would build on the inductor's current.
#[test]
fn hidden_ringing_is_kept_if_it_holds_energy_or_is_an_inductors_whole_flux() {
    for volts in [500.0, 5.0] {
        // A leap would leave a tenth.
        follows(&(tank(volts) + LATE_AMPLITUDE), "v(y)", [(1.01e-3, volts)], 0.01 * volts);
    }
}
