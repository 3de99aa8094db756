//! Circuits with full device models: their accuracy, what the tolerance means, and the compiled iteration.

use std::process::Command;

use fmu_core::run::Setup;

use crate::support::{CPHFMU, Fmu, Folder, Instance, fmi2CoSimulation, fmi2OK};

/// A circuit of the benchmark, and its reference from ngspice at tight tolerances.
struct Case {
    netlist: &'static str,
    reference: &'static str,
}

macro_rules! case {
    ($name:literal) => {
        Case {
            netlist: include_str!(concat!("../xtask/bench/circuits/", $name, ".cir")),
            reference: include_str!(concat!("../xtask/bench/references/", $name, ".tsv")),
        }
    };
}

impl Case {
    /// With the reference's columns as the outputs `p0`, `p1` and so on.
    fn export(&self, tolerance: Option<&str>) -> Fmu {
        let probes = self.reference.lines().next().unwrap().split('\t').skip(1);
        let outputs: Vec<_> = probes.enumerate().map(|(k, probe)| format!("--output=p{k}={probe}")).collect();
        let mut flags: Vec<_> = outputs.iter().map(String::as_str).collect();
        flags.extend(tolerance.into_iter().flat_map(|tolerance| ["--tolerance", tolerance]));
        Fmu::export(self.netlist, &flags)
    }

    fn rows(&self) -> Vec<Vec<f64>> {
        let row = |line: &str| line.split('\t').map(|number| number.parse().unwrap()).collect();
        self.reference.lines().skip(1).map(row).collect()
    }

    /// The FMU's own rows, at the reference's times.
    fn run(&self, tolerance: Option<&str>) -> Vec<Vec<f64>> {
        let fmu = self.export(tolerance);
        let mut model = fmu.cosimulation();
        let row = |row: Vec<f64>| {
            model.step(row[0] - model.time);
            [row[0]].into_iter().chain((1..row.len()).map(|k| model.get(&format!("p{}", k - 1)))).collect()
        };
        self.rows().into_iter().map(row).collect()
    }
}

/// For the worst column, the 98th percentile of the difference over the swing. That spares the samples on an edge.
fn error(rows: &[Vec<f64>], reference: &[Vec<f64>]) -> f64 {
    let of_column = |k: usize| {
        let values = || reference.iter().map(|row| row[k]);
        let swing = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        let mut differences: Vec<_> =
            rows.iter().zip(values()).map(|(row, value)| (row[k] - value).abs()).collect();
        differences.sort_by(f64::total_cmp);
        differences[differences.len() * 98 / 100] / swing
    };
    (1..reference[0].len()).map(of_column).fold(0.0, f64::max)
}

#[test]
fn the_default_tolerance_agrees_with_ngspice() {
    for case in [
        case!("cmos-sample-hold"),
        case!("flyback"),
        case!("llc-converter"),
        case!("mosfet-buck"),
        case!("ringing-rectifier"),
        case!("solenoid-driver"),
        case!("transistor-op-amps"),
        case!("voltage-multiplier"),
    ] {
        let error = error(&case.run(None), &case.rows());
        assert!(error < 2e-3, "{error:e} in {}", case.netlist);
    }
}

#[test]
fn ringing_that_is_leapt_over_leaves_the_output_right() {
    let case = case!("ringing-rectifier");
    // The reference's own two settings agree to 1e-5.
    let error = error(&case.run(Some("1e-6")), &case.rows());
    assert!(error < 2e-5, "{error:e}");
}

#[test]
fn the_error_follows_the_tolerance() {
    for case in [case!("flyback"), case!("led-string"), case!("solenoid-driver")] {
        let finest = case.run(Some("1e-9"));
        for tolerance in ["1e-4", "1e-5", "1e-6", "1e-7"] {
            let error = error(&case.run(Some(tolerance)), &finest);
            assert!(
                error < 300.0 * tolerance.parse::<f64>().unwrap(),
                "{error:e} at {tolerance}: {}",
                case.netlist
            );
        }
    }
}

#[test]
fn a_looser_tolerance_is_never_much_more_work() {
    let one_way_buck = "Buck whose switch has a series diode\nV1 in 0 24\nVg g 0 PULSE(0 1 0 10n 10n 31u 50u)\n\
        S1 in x g 0 SW\nD1 x sw BARE\nD2 sw in BARE\nD3 0 sw FAST\nL1 sw out 4.7m\nC1 out 0 68u\nR1 out 0 120\n\
        .model SW SW(RON=5m VT=0.5)\n.model BARE D\n.model FAST D(IS=1f RS=0.2 CJO=2p TT=2n)\n.tran 10u 10m uic\n";
    for (netlist, step) in [(one_way_buck, 2.5e-5), (case!("flyback").netlist, 7.3e-6)] {
        let fmu = Fmu::export(netlist, &[]);
        let iterations = |tolerance: f64| {
            let mut solver = fmu.solver(&Setup { tolerance: Some(tolerance), ..Setup::default() });
            (0..400).for_each(|k| solver.step(f64::from(k) * step, step).unwrap());
            solver.work().newton_iterations
        };
        let counts = [1e-6, 1e-5, 1e-4, 1e-3, 1e-2].map(iterations);
        assert!(counts.windows(2).all(|pair| 4 * pair[1] < 5 * pair[0]), "{counts:?} in {netlist}");
    }
}

/// Orders 3 and 4 keep a lightly damped mode alive, and the steps then stay at a tenth of its period for ever.
#[test]
fn no_order_keeps_a_cable_ringing_after_the_circuit_has_damped_it() {
    for damping in ["700", "1.2k", "2k"] {
        let section = |k: u32| {
            let (near, far) = (format!("t{}", k - 1), format!("t{k}"));
            format!("L{k} {near} {far} 120n\nR{k} {near} {far} {damping}\nC{k} {far} 0 28p\n")
        };
        let netlist = format!(
            "Cable\nV1 sw 0 PULSE(0 560 0.5u 150n 150n 9u 20u)\nRs sw t0 4\n{}D1 t40 k FAST\nV2 k 0 700\n\
             Rl t40 0 100\n.model FAST D(IS=4n N=1.8 RS=40 CJO=30p)\n.tran 0.26u 40u\n",
            String::from_iter((1..=40).map(section))
        );
        let fmu = Fmu::export(&netlist, &[]);
        for tolerance in [1e-4, 3e-5, 1e-5] {
            let mut solver = fmu.solver(&Setup { tolerance: Some(tolerance), ..Setup::default() });
            (0..150).for_each(|k| solver.step(f64::from(k) * 2.6e-7, 2.6e-7).unwrap());
            // The highest mode has 6,800 periods in the run.
            assert!(solver.work().steps < 10_000, "{} with {damping} at {tolerance}", solver.work().steps);
        }
    }
}

#[test]
fn the_operating_point_of_op_amps_needs_no_homotopy() {
    for (supply, offset) in [("5", "0.5"), ("9", "0"), ("15", "-1"), ("18", "0.01")] {
        let netlist = case!("transistor-op-amps").netlist.replace("SIN(0 ", &format!("SIN({offset} "));
        let netlist =
            netlist.replace(" 12\n", &format!(" {supply}\n")).replace(" -12\n", &format!(" -{supply}\n"));
        let iterations = Fmu::export(&netlist, &[]).solver(&Setup::default()).work().newton_iterations;
        assert!((1..100).contains(&iterations), "{iterations} at {supply} V");
    }
}

#[test]
fn the_interpreter_gives_the_bits_of_the_machine_code() {
    for case in [case!("cmos-sample-hold"), case!("solenoid-driver"), case!("led-string")] {
        let folder = Folder::with("circuit.cir", case.netlist);
        let simulate =
            |command: &mut Command| folder.run(command.args(["simulate", "circuit.cir"])).expect(0, &[]);
        let native = simulate(Command::new(CPHFMU).env_remove("CPHFMU_INTERPRET")).stdout;
        let interpreted = simulate(Command::new(CPHFMU).env("CPHFMU_INTERPRET", "1")).stdout;
        assert!(native.lines().count() > 100 && native == interpreted, "{}", case.netlist);
    }
}

#[test]
fn a_rollback_repeats_bit_for_bit_whatever_pivots_came_between() {
    for (case, step, tolerance) in [
        (case!("flyback"), 7.3e-6, None),
        (case!("voltage-multiplier"), 3.1e-6, None),
        (case!("ringing-rectifier"), 1e-5, Some("1e-6")),
    ] {
        let fmu = case.export(tolerance);
        let go_on = |model: &mut Instance, time: f64| {
            model.time = time;
            let row = |_| {
                model.step(step);
                model.get_all()
            };
            (0..60).map(row).collect::<Vec<_>>()
        };
        let mut model = fmu.cosimulation();
        model.step(9.0 * step);
        let (state, bytes, time) = (model.take_state(), model.save(), model.time);
        let first = go_on(&mut model, time);
        model.step(200.0 * step);
        must!(model, fmi2SetFMUstate(state));
        assert!(go_on(&mut model, time) == first);
        let mut other = fmu.instantiate(fmi2CoSimulation);
        assert_eq!(other.load(&bytes), fmi2OK);
        assert!(go_on(&mut other, time) == first);
    }
}
