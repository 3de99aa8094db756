//! The bytes of the few AVX and FMA instructions that a program needs.
//!
//! Source: Intel 64 and IA-32 Architectures Software Developer's Manual, volume 2, section 2.3 and each instruction.

use super::windows::{Address, addresses};
use crate::program::graph::Arithmetic;

/// A cell's offset in bytes has to fit 31 bits.
const MOST_CELLS: usize = 1 << 27;
/// The number of the register that holds the memory's address.
const RDI: u8 = 7;

pub type Register = u8;

#[derive(Clone, Copy)]
pub enum Operand {
    Register(Register),
    Cell(u32),
}

/// The opcode map and the implied prefix, as VEX numbers them.
#[derive(Clone, Copy)]
struct Family(u8, u8);
const SCALAR: Family = Family(1, 3);
const PACKED: Family = Family(1, 1);
/// Its instructions work on doubles if the bit W is set.
const FUSED: Family = Family(2, 1);
const PACKED_0F3A: Family = Family(3, 1);

#[derive(Default)]
pub struct Encoder {
    bytes: Vec<u8>,
    cells: usize,
    /// Those of the present function, and the cells that they name. Their addresses are chosen at its end.
    pending: Vec<Pending>,
    accesses: Vec<u32>,
}

struct Pending {
    family: Family,
    opcode: u8,
    first: Register,
    second: Register,
    /// Unless it is a cell.
    third: Option<Register>,
    immediate: Option<u8>,
}

impl Encoder {
    /// Begins a function, and returns its offset.
    pub fn enter(&mut self) -> usize {
        const ENDBR64: [u8; 4] = [0xF3, 0x0F, 0x1E, 0xFA];
        self.bytes.extend(ENDBR64);
        self.bytes.len() - ENDBR64.len()
    }

    pub fn leave(&mut self) {
        const RET: u8 = 0xC3;
        let mut addresses = addresses(&self.accesses).into_iter();
        self.bytes.reserve(8 * self.pending.len());
        for instruction in self.pending.drain(..) {
            let address = instruction.third.is_none().then(|| addresses.next()).flatten();
            instruction.write(address, &mut self.bytes);
        }
        self.accesses.clear();
        self.bytes.push(RET);
    }

    pub fn load(&mut self, register: Register, cell: u32) {
        self.instruction(SCALAR, 0x10, register, 0, Operand::Cell(cell));
    }

    pub fn store(&mut self, cell: u32, register: Register) {
        self.instruction(SCALAR, 0x11, register, 0, Operand::Cell(cell));
    }

    pub fn copy(&mut self, register: Register, source: Operand) {
        match source {
            Operand::Cell(cell) => self.load(register, cell),
            Operand::Register(_) => self.instruction(PACKED, 0x28, register, 0, source),
        }
    }

    /// The result replaces an operand. If that is the addend, `a` and `b` are the factors. Otherwise `a` is the addend.
    pub fn fuse(
        &mut self,
        operation: Arithmetic,
        result: Register,
        replaces_addend: bool,
        a: Register,
        b: Operand,
    ) {
        let signs = match operation {
            Arithmetic::MulAdd => 0x09,
            Arithmetic::MulSub => 0x0B,
            _ => 0x0D,
        };
        self.instruction(FUSED, signs | if replaces_addend { 0xB0 } else { 0x90 }, result, a, b);
    }

    /// Whether the second operand may be a cell. A packed instruction would read two, and stall on a recent store.
    pub fn reads_memory(operation: Arithmetic) -> bool {
        !matches!(operation, Arithmetic::And | Arithmetic::Blend)
    }

    pub fn compute(&mut self, operation: Arithmetic, result: Register, a: Register, b: Operand, c: Register) {
        let (family, opcode, immediate) = match operation {
            Arithmetic::Add => (SCALAR, 0x58, None),
            Arithmetic::Mul => (SCALAR, 0x59, None),
            Arithmetic::Sub => (SCALAR, 0x5C, None),
            Arithmetic::Div => (SCALAR, 0x5E, None),
            Arithmetic::Sqrt => (SCALAR, 0x51, None),
            Arithmetic::Less => (SCALAR, 0xC2, Some(1)),
            Arithmetic::NotEqual => (SCALAR, 0xC2, Some(4)),
            Arithmetic::And => (PACKED, 0x54, None),
            Arithmetic::Blend => (PACKED_0F3A, 0x4B, Some(c << 4)),
            Arithmetic::MulAdd | Arithmetic::MulSub | Arithmetic::NegatedMulAdd => {
                unreachable!("it is fused")
            }
        };
        assert!(
            Self::reads_memory(operation) || matches!(b, Operand::Register(_)),
            "it would read two cells"
        );
        self.instruction(family, opcode, result, a, b);
        self.pending.last_mut().into_iter().for_each(|last| last.immediate = immediate);
    }

    /// The code, and the number of cells that it needs.
    pub fn finish(self) -> Option<(Vec<u8>, usize)> {
        (self.cells < MOST_CELLS).then_some((self.bytes, self.cells))
    }

    fn instruction(&mut self, family: Family, opcode: u8, first: Register, second: Register, third: Operand) {
        let third = match third {
            Operand::Register(register) => Some(register),
            Operand::Cell(cell) => {
                self.cells = self.cells.max(cell as usize + 1);
                self.accesses.push(cell);
                None
            }
        };
        self.pending.push(Pending { family, opcode, first, second, third, immediate: None });
    }
}

impl Pending {
    /// `address` is that of its cell, if it names one.
    fn write(&self, address: Option<Address>, bytes: &mut Vec<u8>) {
        let &Self { family: Family(map, prefix), opcode, first, second, third, immediate } = self;
        let (mode, base) = match address {
            None => (0b11, third.unwrap_or(0)),
            Some(Address::Far(_)) => (0b10, RDI),
            Some(Address::Near { register, origin, is_new, .. }) => {
                if is_new {
                    const LEA: u8 = 0x8D;
                    bytes.extend([0x48 | register >> 3 << 2, LEA, 0b10 << 6 | (register & 7) << 3 | RDI]);
                    bytes.extend(origin.wrapping_mul(8).to_le_bytes());
                }
                (0b01, register)
            }
        };
        // VEX holds the registers' numbers, or their highest bits, inverted.
        let (first_high, base_high) = (!first >> 3 & 1, !base >> 3 & 1);
        let tail = u8::from(map == FUSED.0) << 7 | (!second & 15) << 3 | prefix;
        let operands = mode << 6 | (first & 7) << 3 | base & 7;
        match (map, base_high) {
            (1, 1) => bytes.extend_from_slice(&[0xC5, first_high << 7 | tail, opcode, operands]),
            _ => bytes.extend_from_slice(&[
                0xC4,
                first_high << 7 | 1 << 6 | base_high << 5 | map,
                tail,
                opcode,
                operands,
            ]),
        }
        match address {
            Some(Address::Far(cell)) => bytes.extend_from_slice(&cell.wrapping_mul(8).to_le_bytes()),
            Some(Address::Near { offset, .. }) => bytes.push(offset as u8),
            None => {}
        }
        if let Some(immediate) = immediate {
            bytes.push(immediate);
        }
    }
}
