use super::{Graph, Program, Routine, Tape};
use crate::expr::{Array, Expr, Leaf, Memo, Op};
use crate::ids::PortId;

const PORTS: usize = 5;

fn port(k: usize) -> Expr {
    Leaf::Port(PortId::new(k)).into()
}

/// Expressions that share far more terms than there are registers.
fn random_expressions(random: &mut fastrand::Rng) -> Vec<Expr> {
    let mut all: Vec<Expr> = (0..PORTS).map(port).chain([0.0, -1.0, 2.5].map(Expr::from)).collect();
    let [knots, entries] = [vec![-0.71, -0.23, 0.11, 0.57], vec![0.3, -0.9, 0.6, 0.2]].map(Array::new);
    for _ in 0..300 {
        let [a, b, c] = [(); 3].map(|()| &all[random.usize(..all.len())]);
        let bounded = |expr: Expr| &expr / (1.0 + &expr * &expr).sqrt();
        all.push(match random.u8(..12) {
            0 => bounded(a + b),
            1 => bounded(a - b),
            2 => -(a * b),
            3 => a / (2.0 + b * b),
            4 => (a + 0.123).exceeds(b).select(c, -b),
            5 => (b + 0.321).exceeds(0.0).select(a, 0.0),
            6 => bounded(a.exp()),
            7 => (1.0 + a * a).ln().tanh(),
            8 => (1.5 + a.sin()).pow(-0.37).atan(),
            9 => Expr::apply(Op::Atan2, &[a.clone(), 3.0 + b]),
            10 => entries.entry(&(knots.rank(&-a) - 1.0)) * b,
            _ => (2.0 + a * a).pow(-3.0),
        });
    }
    all.split_off(all.len() - 60)
}

fn value(expr: &Expr, ports: &[f64]) -> f64 {
    let number = |leaf| if let Leaf::Port(port) = leaf { ports[port.index()] } else { f64::NAN };
    expr.substitute(|leaf| number(leaf).into()).number().unwrap()
}

#[test]
fn machine_code_and_the_interpreter_agree_bit_for_bit_and_with_the_expression() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (exprs, mut graph, mut memo) =
            (random_expressions(&mut random), Graph::default(), Memo::default());
        let (_, cells) = (graph.reserve(PORTS), graph.reserve(exprs.len()));
        for (cell, expr) in cells.clone().zip(&exprs) {
            // The first two ports belong to an earlier routine than the others.
            let value = graph.lower(expr, &mut memo, |graph, leaf| match leaf {
                Leaf::Port(port) => graph.input(port.index(), Routine(u8::from(port.index() >= 2))),
                _ => unreachable!(),
            });
            graph.output(cell, value, Routine(1));
        }
        let programs = [Program::new(&graph), Program::interpreted(&graph)];
        let mut memories = programs.each_ref().map(|program| program.memory().to_vec());
        let mut ports = [0.0; PORTS];
        for round in 0..6 {
            let first = if round % 3 == 0 { 0 } else { 2 };
            ports[first..].fill_with(|| 2.0 * random.f64() - 1.0);
            for (program, memory) in programs.iter().zip(&mut memories) {
                memory[..PORTS].copy_from_slice(&ports);
                (u8::from(first > 0)..2).for_each(|routine| program.run(Routine(routine), memory));
            }
            for (cell, expr) in cells.clone().zip(&exprs) {
                let [native, interpreted] = [&memories[0], &memories[1]].map(|memory| memory[cell]);
                assert_eq!(native.to_bits(), interpreted.to_bits(), "seed {seed}");
                assert!((native - value(expr, &ports)).abs() < 1e-12, "seed {seed}");
            }
        }
    }
}

/// Cells with the same laws and their own constants and ports. They share one port, and their sum feeds back into each.
fn like_cells(seed: u64, count: usize) -> Vec<Expr> {
    let laws = random_expressions(&mut fastrand::Rng::with_seed(seed));
    let cell = |k: usize| {
        let (mut memo, gain) = (Memo::default(), 0.9 - 0.03 * k as f64);
        let own = |leaf| match leaf {
            Leaf::Port(id) if id.index() > 0 => gain * port(k * PORTS + id.index()),
            _ => port(0),
        };
        Vec::from_iter(laws.iter().map(|law| memo.substitute(law, own)))
    };
    let cells = Vec::from_iter((0..count).map(cell));
    let hub = Expr::sum(cells.iter().map(|cell| cell[cell.len() - 1].clone()));
    cells
        .concat()
        .iter()
        .enumerate()
        .map(|(k, law)| if k % 3 == 0 { law * &hub } else { law.clone() })
        .collect()
}

#[test]
fn like_cells_give_the_same_bits_in_vector_registers_however_many_they_are() {
    for (seed, count) in (0..36).zip((2..=10).cycle()) {
        let (exprs, mut random) = (like_cells(seed, count), fastrand::Rng::with_seed(seed));
        let graph = Tape::graph(count * PORTS, 0, &exprs);
        let ports = Vec::from_iter((0..count * PORTS).map(|_| 2.0 * random.f64() - 1.0));
        let [native, interpreted] = [Program::new(&graph), Program::interpreted(&graph)].map(|program| {
            let mut memory = program.memory().to_vec();
            memory[..ports.len()].copy_from_slice(&ports);
            program.run(Routine(0), &mut memory);
            Vec::from_iter(graph.outputs.iter().map(|output| memory[output.cell as usize].to_bits()))
        });
        assert_eq!(native, interpreted, "seed {seed}");
        let (last, expr) = (f64::from_bits(native[exprs.len() - 3]), &exprs[exprs.len() - 3]);
        assert!((last - value(expr, &ports)).abs() < 1e-11, "seed {seed}");
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn eight_like_cells_take_less_than_half_the_operations() {
    use super::dataflow::Dataflow;
    use super::plan::{Instruction, Plan};
    let graph = Tape::graph(8 * PORTS, 0, &like_cells(1, 8));
    let count = |flow: Dataflow| {
        let instructions = Plan::new(flow).segments.into_iter().flat_map(|segment| segment.instructions);
        instructions.filter(|each| matches!(each, Instruction::Compute { .. })).count()
    };
    let mut packed = Dataflow::new(&graph);
    super::x86::vectorise(&mut packed);
    let (packed, plain) = (count(packed), count(Dataflow::new(&graph)));
    assert!(2 * packed < plain, "{packed} of {plain}");
}

#[test]
fn the_functions_agree_with_the_standard_library_to_the_last_digits() {
    let functions = [
        (Op::Exp, f64::exp as fn(f64) -> f64),
        (Op::Ln, f64::ln),
        (Op::Tanh, f64::tanh),
        (Op::Atan, f64::atan),
    ];
    let sweep =
        (-7000..7000).map(|k| f64::from(k) * 0.100_7).flat_map(|x| [x, 1e-3 * x, x.exp(), 1.0 + 1e-6 * x]);
    let special = [0.0, 1.0, -1.0, 1e-310, 1e-300, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    for (op, function) in functions {
        let tape = Tape::compile(1, 0, &[Expr::apply(op, &[port(0)])]);
        let mut registers = tape.registers().to_vec();
        for x in sweep.clone().chain(special) {
            registers[0] = x;
            let (ours, theirs) = (tape.run(&mut registers)[0], function(x));
            let is_close = ours == theirs || (ours - theirs).abs() <= 4.0 * f64::EPSILON * theirs.abs();
            assert!(
                is_close || (ours.is_nan() && theirs.is_nan()),
                "{op:?}({x}) is {theirs}, and not {ours}"
            );
        }
    }
}
