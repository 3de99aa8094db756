//! Running a plan without machine code.
//!
//! Instructions of one kind that do not depend on each other form a run. A run is a plain loop, with no choice of
//! operation to mispredict. The cells are checked once for a segment and not one by one, which would double its cost.
#![allow(unsafe_code)]

use super::graph::Arithmetic;
use super::plan::{Instruction, NO_CELL, Plan};
use crate::linalg::widely;

/// One segment.
pub struct Interpreted {
    runs: Vec<Run>,
    /// No instruction names a cell from here on.
    cells: usize,
}

struct Run {
    /// `None` copies.
    operation: Option<Arithmetic>,
    /// The cells of three operands and a result.
    instructions: Vec<[u32; 4]>,
}

/// Also returns the number of cells that the segments need.
pub fn prepare(plan: &Plan) -> (Vec<Interpreted>, usize) {
    let (mut homes, mut cells) = (plan.homes.clone(), plan.memory.len());
    let (mut depths, mut segments) = (vec![0u32; homes.len()], Vec::new());
    for segment in &plan.segments {
        let mut listed = Vec::with_capacity(segment.instructions.len());
        for &instruction in &segment.instructions {
            let [a, b, c] = instruction.operands().map(|node| homes[node as usize]);
            listed.push(match instruction {
                Instruction::Store { cell, .. } => (u32::MAX, None, [a, b, c, cell]),
                Instruction::Compute { operation, operands, node } => {
                    let (node, deepest) =
                        (node as usize, operands.map(|k| depths[k as usize]).into_iter().max());
                    depths[node] = deepest.unwrap_or(0) + 1;
                    if homes[node] == NO_CELL {
                        (homes[node], cells) = (cells as u32, cells + 1);
                    }
                    (depths[node], Some(operation), [a, b, c, homes[node]])
                }
            });
        }
        listed.sort_by_key(|&(depth, operation, _)| (depth, operation));
        let run = |alike: &[(u32, Option<Arithmetic>, [u32; 4])]| Run {
            operation: alike[0].1,
            instructions: alike.iter().map(|entry| entry.2).collect(),
        };
        segments.push(listed.chunk_by(|a, b| a.1 == b.1).map(run).collect::<Vec<_>>());
    }
    let mut named = segments.iter().flatten().flat_map(|run| run.instructions.as_flattened());
    assert!(named.all(|&cell| (cell as usize) < cells), "an operand has no cell");
    (segments.into_iter().map(|runs| Interpreted { runs, cells }).collect(), cells)
}

impl Interpreted {
    #[inline(never)]
    pub fn run(&self, memory: &mut [f64]) {
        widely(
            #[inline(always)]
            || self.run_inline(memory),
        );
    }

    #[inline(always)]
    fn run_inline(&self, memory: &mut [f64]) {
        assert!(memory.len() >= self.cells, "too few cells");
        let mask = |holds: bool| f64::from_bits(if holds { u64::MAX } else { 0 });
        for run in &self.runs {
            macro_rules! each {
                ($value:expr) => {
                    for instruction in &run.instructions {
                        let [a, b, c, result] = instruction.map(|cell| cell as usize);
                        // SAFETY: all four are below `cells`, as `prepare` has checked.
                        unsafe {
                            let operands = [a, b, c].map(|cell| *memory.get_unchecked(cell));
                            *memory.get_unchecked_mut(result) = $value(operands);
                        }
                    }
                };
            }
            type Operands = [f64; 3];
            match run.operation {
                None => each!(|[a, ..]: Operands| a),
                Some(Arithmetic::Add) => each!(|[a, b, _]: Operands| a + b),
                Some(Arithmetic::Sub) => each!(|[a, b, _]: Operands| a - b),
                Some(Arithmetic::Mul) => each!(|[a, b, _]: Operands| a * b),
                Some(Arithmetic::Div) => each!(|[a, b, _]: Operands| a / b),
                Some(Arithmetic::Sqrt) => each!(|[a, ..]: Operands| a.sqrt()),
                Some(Arithmetic::And) => {
                    each!(|[a, b, _]: Operands| f64::from_bits(a.to_bits() & b.to_bits()))
                }
                Some(Arithmetic::Less) => each!(|[a, b, _]: Operands| mask(a < b)),
                Some(Arithmetic::NotEqual) => each!(|[a, b, _]: Operands| mask(a != b)),
                Some(Arithmetic::Blend) => each!(|[a, b, c]: Operands| if c.to_bits() != 0 { b } else { a }),
                Some(Arithmetic::MulAdd) => each!(|[a, b, c]: Operands| a.mul_add(b, c)),
                Some(Arithmetic::MulSub) => each!(|[a, b, c]: Operands| a.mul_add(b, -c)),
                Some(Arithmetic::NegatedMulAdd) => each!(|[a, b, c]: Operands| (-a).mul_add(b, c)),
                Some(Arithmetic::Pair | Arithmetic::Join) => unreachable!("only machine code has vectors"),
            }
        }
    }
}
