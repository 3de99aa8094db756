//! Laws with flat or rounded pieces. The references that are no closed forms are ngspice 39's.

use super::follows;

#[test]
fn a_behavioural_diode_cuts_off_an_inductor() {
    let (omega, ohms) = (100.0 * std::f64::consts::PI, 1.01);
    let forced = |time: f64| {
        10.0 * (omega * time - f64::atan2(0.01 * omega, ohms)).sin() / f64::hypot(ohms, 0.01 * omega)
            - 0.7 / ohms
    };
    let begins = 0.07f64.asin() / omega;
    let current = |time: f64| forced(time) - forced(begins) * (100.0 * ohms * (begins - time)).exp();
    for law in [
        "v(a,b)>0.7 ? (v(a,b)-0.7)*100 : 0",
        "v(a,b)>=0.7 ? (v(a,b)-0.7)*100 : 0",
        "max(100*(v(a)-v(b)-0.7),0)",
        "100*uramp(v(a,b)-0.7)",
        "table(v(a,b),0.7,0,10.7,1000)",
    ] {
        let netlist =
            format!("V1 a 0 SIN(0 10 50)\nB1 a b I={law}\nL1 b c 10m Rser=0\nR1 c 0 1\n.tran 1m 0.1 uic\n");
        let expected = [(0.0138, current(0.0138)), (0.037, 0.0), (0.0665, current(0.0065))];
        let said = follows(&netlist, "i(L1)", expected, 1e-8);
        assert!(said.contains("conductance of 1e-12 S is added to B1"), "{said}");
    }
}

#[test]
fn a_bridge_of_behavioural_diodes_charges_to_the_peak() {
    let diodes = ["a p", "0 p", "n a", "n 0"].iter().enumerate();
    let diodes =
        diodes.map(|(k, ends)| format!("B{k} {ends} I=100*uramp(v({})-0.7)\n", ends.replace(' ', ",")));
    let netlist = format!("V1 a 0 SIN(0 10 50)\n{}C1 p n 1u\n.tran 1m 0.1 uic\n", String::from_iter(diodes));
    follows(&netlist, "v(p,n)", [(0.009, 8.6), (0.031, 8.6)], 1e-4);
}

#[test]
fn a_drop_that_levels_off_charges_a_capacitor() {
    let netlist = "V1 a 0 PWL(0 0 1m 10)\nB1 a b V=min(1k*i(Vs),0.7)\nVs b c 0\nC1 c 0 1u\n.tran 1u 1m uic\n";
    let said = follows(netlist, "v(c)", [(0.9e-3, 8.3)], 1e-5);
    assert!(said.contains("resistance of 1e-6 ohm is added to B1"), "{said}");
}

#[test]
fn a_rounded_diode_cuts_off_an_inductor() {
    let buck = "V1 in 0 48\nVg g 0 PULSE(0 1 0 10n 10n 3u 10u)\nS1 in sw g 0 SW\nD1 0 sw DI\nL1 sw o 22u\nC1 o 0 10u\n\
        R1 o 0 50\n.model SW SW(VT=0.5 RON=10m ROFF=1meg)\n.model DI D(Ron=10m Roff=1meg Vfwd=0.7 epsilon=0.1)\n\
        .tran 1u 2m uic\n";
    follows(buck, "v(o)", [(2.770_780_9e-4, 29.452_18), (2e-3, 29.740_88)], 1e-2);

    // A parabola of 10 mV drops at most 5 mV more than the sharp corner.
    let boost = |model: &str| {
        format!(
            "V1 in 0 12\nVg g 0 PULSE(0 1 0 10n 10n 3u 10u)\nS1 sw 0 g 0 SW\nD1 sw o DI\nL1 in sw 22u\nC1 o 0 10u\n\
             R1 o 0 200\n.model SW SW(VT=0.5 RON=10m ROFF=1G)\n.model DI D(Ron=1m {model})\n.tran 1u 2m\n"
        )
    };
    let ([sharp], _) = super::values(&boost("Vfwd=0.705"), "v(o)", [1e-3]);
    follows(&boost("Vfwd=0.7 epsilon=0.01 Vrev=100 revepsilon=1"), "v(o)", [(1e-3, sharp)], 1e-2);
}

#[test]
fn a_rounded_diode_rests_in_its_corner() {
    let netlist = "V1 p 0 5\nD1 p s DL\nC1 s 0 100u\nR1 s 0 1Meg\nI1 s 0 PULSE(0 20m 20m 10u 10u 10m 1)\n\
        .model DL D(Ron=70 Roff=100k Vfwd=0.3 Epsilon=0.1)\n.tran 50m\n";
    // The diode was a B source there. That version's `sidiode` jumps at the end of the parabola unless Ron is 1.
    let said =
        follows(netlist, "v(s)", [(1e-9, 4.695_196), (0.033_249_37, 3.986_033), (0.05, 4.589_277)], 1e-3);
    assert!(!said.contains("warning"), "{said}");
}

#[test]
fn a_square_law_discharges_an_inductor_in_finite_time() {
    // With v = sqrt(i), the root of the current falls by 1/2 in each second, from 1.
    let netlist = "L1 0 a 1 IC=1\nB1 a 0 I=uramp(v(a))**2\n.tran 0.1 3 uic\n";
    follows(netlist, "i(L1)", [(1.0, 0.25), (1.9, 0.0025), (3.0, 0.0)], 1e-4);
}

#[test]
fn a_flux_that_levels_off_saturates_and_comes_back() {
    let netlist = "V1 a 0 PULSE(0 24 1m 1u 1u 20m 40m)\nR1 a b 1\nL1 b 0 Flux=0.1*tanh(x)\n.tran 100u 0.1\n";
    // By SciPy's Radau method.
    follows(
        netlist,
        "i(L1)",
        [(0.013_853_9, 24.0), (0.037_279_6, 1.015_564), (0.066_498_7, 1.456_831)],
        5e-3,
    );
}

#[test]
fn a_diode_behind_coupled_windings_needs_no_leak_of_its_own() {
    let flyback = "V1 in 0 48\nLp in d 200u\nLs 0 s 12.5u\nK1 Lp Ls 0.98\nS1 d 0 g 0 SW\n\
        Vg g 0 PULSE(0 10 0 10n 10n 3u 10u)\nD1 s o DD\nCo o 0 47u\nRo o 0 20\n.model SW SW(VT=5 RON=0.1 ROFF=1e7)\n\
        .tran 50n 100u uic\n";
    let centre_tap = "V1 a 0 SIN(0 100 400)\nR0 a p 1\nLp p 0 100m\nLa s1 0 4m\nLb 0 s2 4m\nK1 Lp La 0.99\n\
        K2 Lp Lb 0.99\nK3 La Lb 0.99\nD1 s1 o DD\nD2 s2 o DD\nC1 o 0 100u\nR1 o 0 50\n.tran 5u 10m\n";
    for (netlist, times) in [(flyback, [22e-6, 99e-6]), (centre_tap, [1.72e-3, 4.3e-3])] {
        let with = |leak: &str| format!("{netlist}.model DD D(Ron=10m Vfwd=0.7 {leak})\n");
        let (leaky, said) = super::values(&with("Roff=1e7"), "v(o)", times);
        assert!(!said.contains("added across"), "{said}");
        let said = follows(&with(""), "v(o)", [0, 1].map(|k| (times[k], leaky[k])), 2e-4);
        assert!(said.contains("1e9 ohm is added across L"), "{said}");
    }
}

/// At twenty knees the flux has stopped changing in its last digit.
#[test]
fn a_flux_that_levels_off_gets_the_inductance_of_air() {
    let netlist = "*@fmu tolerance 1e-8\nV1 a 0 SIN(0 460 25)\nR1 a b 90\nL1 b 0 Flux=0.2*tanh(x/0.25) Rser=0\n.tran 1m 0.1\n";
    let said = follows(netlist, "i(L1)", [(0.01, 460.0 / 90.0), (0.07, -460.0 / 90.0)], 1e-6);
    assert!(said.contains("flux of L1 levels off") && !said.contains("without error control"), "{said}");
}

/// The rounding of the fluxes, times the off resistance, moves each diode to and fro over its knee.
#[test]
fn rounded_diodes_behind_coupled_windings_pass_their_knees() {
    let bridge = |model: &str| {
        format!(
            "V1 s 0 SIN(0 333.5 1982)\nR1 s p 92.68\nR2 0 b 713meg\nL1 p 0 0.545\nL2 a b 0.545\nK1 L1 L2 0.99812\n\
             D1 a o DI\nD2 0 a DI\nD3 b o DI\nD4 0 b DI\nC1 o 0 0.9948u\nR3 o 0 2684\n\
             .model DI D(Ron=17.82 Roff=6.615G {model})\n*@fmu dialect ngspice\n.tran 10u 2m uic\n"
        )
    };
    let times: [f64; 200] = std::array::from_fn(|k| 1e-5 * (k + 1) as f64);
    // Past its parabola it is a sharp diode with half the width added.
    let (sharp, _) = super::values(&bridge("Vfwd=0.8714"), "v(o)", times);
    follows(
        &bridge("Vfwd=0.7552 Epsilon=0.2324"),
        "v(o)",
        std::array::from_fn::<_, 200, _>(|k| (times[k], sharp[k])),
        0.05,
    );
}

/// A diode opens with a trace of reverse current, whose voltage must turn neither it nor the opposite one on.
#[test]
fn diodes_that_open_on_next_to_no_leak_stay_open() {
    let diodes = ["a p", "0 a", "b p", "0 b"].iter().enumerate();
    let diodes =
        diodes.map(|(k, ends)| format!("B{k} {ends} I=16.27*uramp(v({})-0.6673)\n", ends.replace(' ', ",")));
    let bridge = format!(
        "Bridge\nV1 s 0 SIN(0 31.44 1016)\nR1 s w 0.1394\nR2 0 b 1.153meg\nL1 w 0 6.172m\nL2 a b 6.172m\nK1 L1 L2 0.98085\n\
         {}C1 p 0 482u\nR3 p 0 7\n*@fmu dialect ngspice\n",
        String::from_iter(diodes)
    );
    let work = crate::support::Fmu::export(&bridge, &[]).work(1.285e-5, 200);
    assert!(work.events < 100, "{work:?}");
}

/// A step overshoots the first rise of the drain and turns the diode on, and the body diode clamps its voltage as it opens.
#[test]
fn so_does_the_freewheeling_diode_of_an_idle_solenoid() {
    let netlist = "Solenoid\nV1 s 0 224.2\nR1 s n 1.303\nL1 n p 1.494u\nC1 p 0 2.618u IC=224.2\nR2 p 0 76.69k\nR3 p c 196.2\n\
        L2 c d 5.243m\nM1 d 0 0 0 MM L=1 W=1\nB1 d p I=v(d,p)>0.5948 ? (v(d,p)-0.5948)/0.138 : 0\n\
        .model MM NMOS(VTO=2.845 KP=1.242 RD=80m)\n*@fmu dialect ngspice\n.tran 7.735u 1m uic\n";
    let work = crate::support::Fmu::export(netlist, &[]).work(7.735e-6, 4);
    assert!(work.events < 100, "{work:?}");
}

/// As its channel saturates, the drain jumps to the output within less than the clock can show.
#[test]
fn a_mosfet_without_capacitance_cuts_off_an_inductor() {
    let boost = "Boost\nV1 p 0 25\nVg g 0 PULSE(0 12 90u 80n 80n 185u 380u)\nR1 p a 0.9\nL1 a d 2.2m Rser=0\nM1 d g 0 MM\n\
        D1 d o DI\nC1 o 0 25u\nR2 o 0 20\n.model MM VDMOS(VTO=2 KP=4 RD=38m RS=7.5m IS=1.5p RB=75m)\n\
        .model DI D(Ron=0.12 Vfwd=0.2)\n*@fmu tolerance 1e-8\n.tran 1m 11m uic\n";
    // The MOSFET was a switch of its on resistance there.
    follows(boost.trim_start_matches("Boost\n"), "v(o)", [(11e-3, 40.906)], 1e-2);
    let work = crate::support::Fmu::export(boost, &[]).work(1e-3, 11);
    assert!(work.steps < 60_000, "{work:?}");
}
