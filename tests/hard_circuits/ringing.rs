//! Ringing that nothing damps. It may be left out only if no output shows it and it holds next to no energy.

use super::follows;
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

#[test]
fn a_tight_tolerance_does_not_follow_a_transformers_leakage() {
    for (coupling, farads, diode) in [
        ("0.999", "2m", "CJO=30p TT=4u"),
        ("0.99", "2m", "CJO=30p TT=4u"),
        ("0.998", "330u", "CJO=80p TT=9u"),
    ] {
        let netlist = format!(
            "V1 a 0 SIN(0 325 50)\nR0 a p 5\nL1 p 0 10\nL2 s1 0 30m\nL3 0 s2 30m\nK1 L1 L2 L3 {coupling}\nD1 s1 o DD\n\
             D2 s2 o DD\nC1 o 0 {farads}\nR1 o 0 20\n.model DD D(IS=1n N=1.8 RS=30m {diode})\n*@fmu dialect ngspice\n\
             *@fmu output y = v(o)\n*@fmu tolerance 1e-6\n.tran 0.5m 60m\n"
        );
        // It would ring for some hundred thousand periods.
        let work = Fmu::export(&format!("Rectifier\n{netlist}"), &[]).work(5e-4, 120);
        assert!(work.steps < 50_000, "{work:?} with {coupling}");
    }
}

#[test]
fn ringing_that_an_output_shows_is_kept_however_small() {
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
