//! The start that a user means, where there are several or it is hard to find.

use super::follows;
use crate::support::Folder;

const BATTERY: &str = "V1 a 0 48\nR1 a b 0.1\n";

#[test]
fn a_load_of_constant_power_starts_on_its_working_point() {
    let working = 24.0 + f64::sqrt(24.0 * 24.0 - 100.0);
    for load in ["P=1000", "I=1000/max(v(b),1)", "R=max(v(b)*v(b),1)/1000"] {
        for rest in ["C1 b 0 1m\n.tran 1m 10m\n", ".tran 1m 10m uic\n"] {
            let said = follows(&format!("{BATTERY}B1 b 0 {load}\n{rest}"), "v(b)", [(1e-9, working)], 1e-4);
            assert!(!said.contains("warning"), "{said}");
        }
    }
}

#[test]
fn nodeset_selects_the_collapsed_point() {
    let netlist = format!("{BATTERY}C1 b 0 1m\nB1 b 0 P=1000\n.nodeset v(b)=0.3\n");
    follows(&netlist, "v(b)", [(1e-3, 48.0 / 101.0)], 1e-6);
}

#[test]
fn a_load_that_the_supply_cannot_carry_is_named() {
    let said = follows(&format!("{BATTERY}C1 b 0 1m\nB1 b 0 P=10k\n"), "v(b)", [(1e-3, 48.0 / 1001.0)], 1e-6);
    assert!(said.contains("cannot carry B1"), "{said}");
}

#[test]
fn a_charger_starts_on_its_threshold_and_not_from_empty() {
    let netlist = "B1 0 b I=v(b)<4.2 ? 1 : 0\nR1 b 0 100\nC1 b 0 10\n.tran 1 100\n";
    follows(netlist, "v(b)", [(1e-9, 4.2), (100.0, 4.2)], 1e-6);
    follows(netlist, "i(B1)", [(1e-9, 0.042)], 1e-6);
}

#[test]
fn a_search_that_cannot_succeed_reaches_its_limit_and_names_an_element() {
    // No voltage satisfies B0, and the comparators give the search ever more states to try.
    let comparators =
        (1..=150).map(|k| format!("B{k} n{k} 0 V=v(a)>{k}m\nD{k} n{k} m{k} DD\nR{k} m{k} 0 1k\n"));
    let netlist = format!("None\nB0 a 0 I=2+sin(v(a))\n{}.model DD D\n", String::from_iter(comparators));
    Folder::with("none.cir", netlist)
        .cphfmu(&["export", "none.cir"])
        .expect(1, &["no DC operating point", "B0"]);
}

/// Both sides of an averaged bridge write the comparison out.
const LIMITED: &str = "V1 s 0 80\nR1 s p 0.05\nC1 p 0 400u\nB1 m 0 V=0.6*(12>i(L1))*v(p)\nB2 p 0 I=0.6*(12>i(L1))*i(L1)\n\
    R2 m n 1\nL1 n e 400u Rser=0\n.tran 1m 10m\n";

#[test]
fn a_current_limit_starts_on_its_threshold() {
    let friction = "Be e 0 V=0.05*v(w)\nBt 0 w I=0.05*i(L1)\nCj w 0 1m\nBf w 0 I=0.5*sgn(v(w))+1m*v(w)\n";
    for (motor, volts) in [("Ve e 0 24\n", 36.0), (friction, 17.0)] {
        let said = follows(&format!("{LIMITED}{motor}"), "v(m)", [(1e-9, volts), (1e-2, volts)], 1e-4);
        assert!(!said.contains("no DC operating point"), "{said}");
    }
}

#[test]
fn so_it_does_beside_an_oscillator() {
    let oscillator = "Ve e 0 24\nLo a 0 1m\nCo a 0 1u\nBo a 0 I=-1m*v(a)+1m*v(a)*v(a)*v(a)/3\n";
    let said = follows(&format!("{LIMITED}{oscillator}"), "i(L1)", [(1e-9, 12.0)], 1e-4);
    assert!(said.contains("operating point is unstable"), "{said}");
}

/// Held on either side, the drop is a battery that drives a few microamperes through the leak.
#[test]
fn a_brush_drop_charges_nothing_at_rest() {
    follows(
        "B1 a b V=2*(i(L1)>0 ? 1 : -1)\nL1 b 0 1m\nR1 a 0 1meg\nC1 a 0 10u\n",
        "v(a)",
        [(1e-9, 0.0)],
        1e-2,
    );
}

/// Below its first point a table is flat, which would put an absurd current through the diodes.
#[test]
fn cores_by_table_start_at_zero_current() {
    let solenoid = |k: u32, ohms: u32| {
        format!(
            "L{k} p a{k} Flux={{table(x,-100k,-0.6,-240,-32m,-120,-24m,120,24m,240,32m,100k,0.6)}} Rser=0\n\
             R{k} a{k} d{k} {ohms}\nS{k} d{k} 0 g 0 SW\nD{k} d{k} p DD\n"
        )
    };
    let netlist = format!(
        "V1 p 0 130\nVg g 0 PULSE(0 1 30u 1n 1n 1 2)\n{}{}.model SW SW(VT=0.5 RON=1u ROFF=50k)\n\
         .model DD D(IS=650p N=1.37 RS=5m)\n.tran 10u 80u uic\n",
        solenoid(1, 4),
        solenoid(2, 3)
    );
    // 200 µH and 4 ohm for one time constant, from the switch's leak.
    follows(&netlist, "i(L1)", [(80e-6, 32.5 - (32.5 - 130.0 / 50e3) / std::f64::consts::E)], 1e-3);
}

/// With the drop on its negative side, the freewheeling diode would have 50 V across it.
#[test]
fn a_point_on_a_threshold_is_found_though_one_side_has_no_solution() {
    let (omega, ohms, henries) = (1e3 * std::f64::consts::PI, 0.42 + 4.686e-3, 45e-6);
    for drop in [20.0, 50.0, 90.0] {
        let netlist = format!(
            "V1 s 0 SIN(0 470 500)\nR1 s a 0.42\nD1 a b DI\nD2 0 b BARE\nL1 b c 45u\nB1 c 0 V={drop}*(i(L1)>0 ? 1 : -1)\n\
             .model DI D(Ron=4.686m Roff=317.6k Vfwd=0.7911)\n.model BARE D(IS=2.61u N=1.367)\n*@fmu dialect ngspice\n\
             .tran 20u 4m\n"
        );
        let forced = |time: f64| {
            470.0 * (omega * time - f64::atan2(henries * omega, ohms)).sin()
                / f64::hypot(ohms, henries * omega)
                - (drop + 0.7911) / ohms
        };
        let begins = f64::asin((drop + 0.7911) / 470.0) / omega;
        let current = forced(5e-4) - forced(begins) * (ohms / henries * (begins - 5e-4)).exp();
        let said = follows(&netlist, "i(L1)", [(1e-9, 0.0), (5e-4, current)], 0.1);
        assert!(!said.contains("no DC operating point"), "{said}");
    }
}
