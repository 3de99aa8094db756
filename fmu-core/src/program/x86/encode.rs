//! The bytes of the few AVX and FMA instructions that a program needs.
//!
//! Source: Intel 64 and IA-32 Architectures Software Developer's Manual, volume 2, section 2.3 and each instruction.

use crate::program::graph::Arithmetic;

/// A cell's offset in bytes has to fit 31 bits.
const MOST_CELLS: usize = 1 << 28;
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
        self.bytes.extend(immediate);
    }

    /// The code, and the number of cells that it needs.
    pub fn finish(self) -> Option<(Vec<u8>, usize)> {
        (self.cells < MOST_CELLS).then_some((self.bytes, self.cells))
    }

    fn instruction(
        &mut self,
        Family(map, prefix): Family,
        opcode: u8,
        first: Register,
        second: Register,
        third: Operand,
    ) {
        let base = if let Operand::Register(register) = third { register } else { RDI };
        // VEX holds the registers' numbers, or their highest bits, inverted.
        let (first_high, base_high, tail) = (!first >> 3 & 1, !base >> 3 & 1, (!second & 15) << 3 | prefix);
        let tail = tail | u8::from(map == FUSED.0) << 7;
        match (map, base_high) {
            (1, 1) => self.bytes.extend([0xC5, first_high << 7 | tail, opcode]),
            _ => self.bytes.extend([0xC4, first_high << 7 | 1 << 6 | base_high << 5 | map, tail, opcode]),
        }
        let registers = (first & 7) << 3 | base & 7;
        match third {
            Operand::Register(_) => self.bytes.push(0b11 << 6 | registers),
            Operand::Cell(cell) => {
                self.cells = self.cells.max(cell as usize + 1);
                self.bytes.push(0b10 << 6 | registers);
                self.bytes.extend(cell.wrapping_mul(8).to_le_bytes());
            }
        }
    }
}
