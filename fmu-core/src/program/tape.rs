//! Expressions over ports and modes as a program of one routine.

use std::ops::Range;

use super::{Graph, Program, Routine};
use crate::expr::{Expr, Leaf, Memo};

/// Works on registers that hold the ports, then the modes, and further on the outputs.
pub struct Tape {
    program: Program,
    outputs: Range<usize>,
}

impl Tape {
    /// Compiles expressions over [`Leaf::Port`] and [`Leaf::Mode`].
    pub fn compile(ports: usize, modes: usize, outputs: &[Expr]) -> Self {
        Self::new(&Self::graph(ports, modes, outputs))
    }

    /// The same as a graph, whose input cells are numbered as the registers are.
    pub fn graph(ports: usize, modes: usize, outputs: &[Expr]) -> Graph {
        let (mut graph, mut memo, routine) = (Graph::default(), Memo::of_shared(), Routine::default());
        graph.reserve(ports + modes);
        for (cell, output) in graph.reserve(outputs.len()).zip(outputs) {
            let value = graph.lower(output, &mut memo, |graph, leaf| match leaf {
                Leaf::Port(port) => graph.input(port.index(), routine),
                Leaf::Mode(mode) => graph.input(ports + mode.index(), routine),
                _ => graph.constant(f64::NAN),
            });
            graph.output(cell, value, routine);
        }
        graph.shrink();
        graph
    }

    /// From what [`Self::graph`] gave.
    pub fn new(graph: &Graph) -> Self {
        let first = graph.outputs.first().map_or(0, |output| output.cell as usize);
        Self { program: Program::new(graph), outputs: first..first + graph.outputs.len() }
    }

    /// The registers to copy before a first run. The caller writes the ports and modes into their front.
    pub fn registers(&self) -> &[f64] {
        self.program.memory()
    }

    pub fn operations(&self) -> usize {
        self.program.operations(Routine::default())
    }

    /// Returns the outputs.
    #[inline]
    pub fn run<'a>(&self, registers: &'a mut [f64]) -> &'a [f64] {
        self.program.run(Routine::default(), registers);
        &registers[self.outputs.clone()]
    }
}
