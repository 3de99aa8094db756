//! Keeping values in the sixteen registers. The one that gives way is the one that is needed last (Belady's rule).

use super::encode::{Encoder, Operand, Register, Width};
use crate::linalg::LANES;
use crate::program::graph::Arithmetic;
use crate::program::plan::{Instruction, NO_CELL, Plan};

const REGISTERS: usize = 16;
const NEVER: u32 = u32::MAX;

pub struct Allocator<'a> {
    encoder: Encoder,
    widths: &'a [u8],
    /// For each node, the cell that holds it, and the next instruction of this segment that reads it.
    cells: Vec<u32>,
    next_reads: Vec<u32>,
    /// The node in each register that is not free, and the register of each node.
    held: [u32; REGISTERS],
    places: Vec<Option<Register>>,
    /// A bit for each register.
    free: u16,
    /// Cells from `first_spare` on hold what had to give way. Each is used again once its value is dead.
    first_spare: u32,
    end_of_spares: u32,
    /// Single ones, and groups of lanes.
    free_spares: [Vec<u32>; 2],
    /// Those that the present instruction reads for the last time, and of which kind they are. They must not be written
    /// before it has.
    dead_spares: Vec<(u32, bool)>,
}

impl<'a> Allocator<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let first_spare = plan.memory.len().next_multiple_of(LANES) as u32;
        Self {
            encoder: Encoder::default(),
            widths: &plan.widths,
            cells: plan.homes.clone(),
            next_reads: vec![NEVER; plan.homes.len()],
            held: [NEVER; REGISTERS],
            free: u16::MAX,
            places: vec![None; plan.homes.len()],
            first_spare,
            end_of_spares: first_spare,
            free_spares: Default::default(),
            dead_spares: Vec::new(),
        }
    }

    /// Adds a function, and returns its offset.
    pub fn compile(&mut self, instructions: &[Instruction]) -> usize {
        // For each instruction, when its operands are read again.
        let mut later = vec![[NEVER; 3]; instructions.len()];
        for (k, instruction) in instructions.iter().enumerate().rev() {
            let ([a, b, c], next) =
                (instruction.operands().map(|node| node as usize), &mut self.next_reads[..]);
            later[k] = [next[a], next[b], next[c]];
            (next[a], next[b], next[c]) = (k as u32, k as u32, k as u32);
        }
        let entry = self.encoder.enter();
        for (&instruction, later) in instructions.iter().zip(later) {
            match instruction {
                Instruction::Compute { operation, operands, node } => {
                    let result = match operation {
                        Arithmetic::MulAdd | Arithmetic::MulSub | Arithmetic::NegatedMulAdd => {
                            self.fuse(operation, operands, later, node)
                        }
                        _ => self.compute(operation, operands, later, node),
                    };
                    if self.cells[node as usize] != NO_CELL {
                        self.encoder.store(self.width(node), self.cells[node as usize], result);
                    }
                    if self.next_reads[node as usize] == NEVER {
                        self.release(node);
                    }
                }
                Instruction::Store { node, cell, width } => {
                    let register = self.load(node);
                    self.encoder.store(Width(width), cell, register);
                    self.pass([node; 3], later);
                }
            }
            while let Some((cell, is_group)) = self.dead_spares.pop() {
                self.free_spares[usize::from(is_group)].push(cell);
            }
        }
        self.encoder.leave();
        entry
    }

    /// The code, and the number of cells that it and the plan need.
    pub fn finish(self) -> Option<(Vec<u8>, usize)> {
        let (bytes, cells) = self.encoder.finish()?;
        Some((bytes, cells.max(self.end_of_spares as usize)))
    }

    fn compute(&mut self, operation: Arithmetic, operands: [u32; 3], later: [u32; 3], node: u32) -> Register {
        let [mut a, mut b, c] = operands;
        if matches!(operation, Arithmetic::Add | Arithmetic::Mul) && self.places[a as usize].is_none() {
            (a, b) = (b, a);
        }
        let first = self.load(a);
        let second = if Encoder::reads_memory((operation, self.width(node))) {
            self.operand(b)
        } else {
            Operand::Register(self.load(b))
        };
        let third = if operation == Arithmetic::Blend { self.load(c) } else { 0 };
        self.pass(operands, later);
        let result = self.claim(node);
        self.encoder.compute((operation, self.width(node)), result, first, second, third);
        result
    }

    /// Such an instruction overwrites an operand. That is best one which is dead afterwards, or has to be loaded anyway.
    fn fuse(&mut self, operation: Arithmetic, operands: [u32; 3], later: [u32; 3], node: u32) -> Register {
        let is_held = operands.map(|operand| self.places[operand as usize].is_some());
        let replaced = [2, 0, 1].into_iter().find(|&k| later[k] == NEVER || !is_held[k]).unwrap_or(2);
        let [a, b] = match replaced {
            2 if is_held[0] => [0, 1],
            2 => [1, 0],
            factor => [2, 1 - factor],
        };
        let first = self.load(operands[a]);
        let [second, source] = [b, replaced].map(|k| self.operand(operands[k]));
        let result = match source {
            Operand::Register(register) if later[replaced] == NEVER => register,
            _ => {
                let register = self.claim(node);
                self.encoder.copy(self.width(node), register, source);
                register
            }
        };
        self.encoder.fuse((operation, self.width(node)), result, replaced == 2, first, second);
        self.pass(operands, later);
        self.hold(node, result)
    }

    fn width(&self, node: u32) -> Width {
        Width(self.widths[node as usize])
    }

    fn operand(&self, node: u32) -> Operand {
        self.places[node as usize].map_or(Operand::Cell(self.cells[node as usize]), Operand::Register)
    }

    /// Notes that an instruction has read its operands.
    fn pass(&mut self, operands: [u32; 3], later: [u32; 3]) {
        for (node, later) in operands.into_iter().zip(later) {
            self.next_reads[node as usize] = later;
            if later == NEVER {
                self.release(node);
                let cell = &mut self.cells[node as usize];
                if (self.first_spare..NO_CELL).contains(cell) {
                    self.dead_spares.push((std::mem::replace(cell, NO_CELL), self.widths[node as usize] > 1));
                }
            }
        }
    }

    fn load(&mut self, node: u32) -> Register {
        self.places[node as usize].unwrap_or_else(|| {
            let register = self.claim(node);
            self.encoder.copy(self.width(node), register, Operand::Cell(self.cells[node as usize]));
            register
        })
    }

    /// A register for a node. The operands of the present instruction are needed first, and so never give way to each other.
    fn claim(&mut self, node: u32) -> Register {
        let register = if self.free == 0 { self.evict() } else { self.free.trailing_zeros() as usize };
        self.hold(node, register as Register)
    }

    fn hold(&mut self, node: u32, register: Register) -> Register {
        (self.held[usize::from(register)], self.places[node as usize]) = (node, Some(register));
        self.free &= !(1 << register);
        register
    }

    fn evict(&mut self) -> usize {
        let register = (0..REGISTERS).max_by_key(|&k| self.next_reads[self.held[k] as usize]).unwrap_or(0);
        let node = self.held[register];
        if self.cells[node as usize] == NO_CELL {
            let cell = self.spare(self.width(node));
            self.cells[node as usize] = cell;
            self.encoder.store(self.width(node), cell, register as Register);
        }
        self.release(node);
        register
    }

    fn spare(&mut self, width: Width) -> u32 {
        let free = &mut self.free_spares[usize::from(width != Width::ONE)];
        free.pop().unwrap_or_else(|| {
            let first = self.end_of_spares;
            self.end_of_spares += LANES as u32;
            free.extend((first + 1..self.end_of_spares).filter(|_| width == Width::ONE));
            first
        })
    }

    fn release(&mut self, node: u32) {
        if let Some(register) = self.places[node as usize].take() {
            self.free |= 1 << register;
        }
    }
}
