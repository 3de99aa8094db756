//! Circuits whose switches have too many states to keep a matrix for each.

use crate::support::{Fmu, assert_close, fmi2CoSimulation, fmi2OK};

fn cascade(cells: u32, diode: &str) -> Fmu {
    let cell = |k: u32| {
        let (low, high) = (if k == 0 { "0".into() } else { format!("n{k}") }, k + 1);
        let share = f64::from(k) / f64::from(cells);
        format!(
            "C{k} p{k} {low} 5m IC=50\nVg{k} g{k} 0 PULSE(0 1 {} 100n 100n {} 1m)\nSh{k} p{k} n{high} g{k} 0 SW\n\
             Sl{k} n{high} {low} 0 g{k} SN\nDh{k} n{high} p{k} DD\nDl{k} {low} n{high} DD\n",
            1e-6 + 1e-3 * share,
            4.5e-4 + 1e-4 * share
        )
    };
    let netlist = format!(
        "Cascade\n{}L1 n{cells} x 5m\nRl x y 2\nVy y 0 SIN({} 60 50)\n.model SW SW(VT=0.6 RON=5m ROFF=1e6)\n\
         .model SN SW(VT=-0.4 RON=5m ROFF=1e6)\n.model DD D({diode})\n.tran 10u 80m uic\n",
        String::from_iter((0..cells).map(cell)),
        25 * cells
    );
    Fmu::export(&netlist, &[])
}

#[test]
fn thirty_cells_with_idealised_diodes_cost_no_more_than_with_junctions() {
    let [ideal, real] = ["Ron=5m Vfwd=0.55", "IS=1e-9 RS=5m"].map(|diode| cascade(30, diode));
    let [of_ideal, of_real] = [&ideal, &real].map(|fmu| fmu.work(1e-5, 1110));
    assert!(of_ideal.newton_iterations > 1000, "it keeps the exact stepper: {of_ideal:?}");
    assert!(of_ideal.newton_iterations <= of_real.newton_iterations, "{of_ideal:?} {of_real:?}");
    let mut model = ideal.cosimulation();
    model.step(0.011_083_123_4);
    // By ngspice 39, with junctions.
    assert_close(model.get("i_L1"), 11.175_51, 5e-3);
}

#[test]
fn the_stepper_changes_at_the_same_time_after_a_rollback() {
    let fmu = cascade(30, "Ron=5m Vfwd=0.55");
    let mut model = fmu.cosimulation();
    model.step(2e-5);
    let (state, bytes) = (model.take_state(), model.save());
    model.step(1e-3);
    let (first, later) = (model.get_all(), model.save());
    must!(model, fmi2SetFMUstate(state));
    let mut other = fmu.instantiate(fmi2CoSimulation);
    assert_eq!(other.load(&bytes), fmi2OK);
    for model in [&mut model, &mut other] {
        model.time = 2e-5;
        model.step(1e-3);
        assert_eq!((model.get_all(), model.save()), (first.clone(), later.clone()));
    }
}

#[test]
fn matrices_are_built_only_while_they_pay() {
    let built = |cells: u32| {
        let work = cascade(cells, "Ron=5m Vfwd=0.55").work(1e-5, 1000);
        (work.factorisations - work.newton_iterations, work.newton_iterations)
    };
    assert!(built(3).1 < 10, "three cells come round again: {:?}", built(3));
    assert!(built(50).0 < 30, "{:?}", built(50));
}
