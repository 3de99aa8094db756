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

/// How many numbers an instruction works on: 1, 2 or 4.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Width(pub u8);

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
    /// Whether it works on whole registers of four.
    is_long: bool,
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
        /// Code without AVX is slow after the upper lanes were used, until they are cleared.
        const VZEROUPPER: [u8; 3] = [0xC5, 0xF8, 0x77];
        const RET: u8 = 0xC3;
        let clears = self.pending.iter().any(|instruction| instruction.is_long);
        let mut addresses = addresses(&self.accesses).into_iter();
        self.bytes.reserve(8 * self.pending.len());
        for instruction in self.pending.drain(..) {
            let address = instruction.third.is_none().then(|| addresses.next()).flatten();
            instruction.write(address, &mut self.bytes);
        }
        self.accesses.clear();
        self.bytes.extend(VZEROUPPER.iter().filter(|_| clears));
        self.bytes.push(RET);
    }

    pub fn store(&mut self, width: Width, cell: u32, register: Register) {
        self.instruction((width.family(), 0x11, width), register, 0, Operand::Cell(cell));
    }

    pub fn copy(&mut self, width: Width, register: Register, source: Operand) {
        match source {
            Operand::Cell(_) => self.instruction((width.family(), 0x10, width), register, 0, source),
            Operand::Register(_) => self.instruction((PACKED, 0x28, width), register, 0, source),
        }
    }

    /// The result replaces an operand. If that is the addend, `a` and `b` are the factors. Otherwise `a` is the addend.
    pub fn fuse(
        &mut self,
        (operation, width): (Arithmetic, Width),
        result: Register,
        replaces_addend: bool,
        a: Register,
        b: Operand,
    ) {
        let signs = match operation {
            Arithmetic::MulAdd => 0x08,
            Arithmetic::MulSub => 0x0A,
            _ => 0x0C,
        };
        let opcode = signs | u8::from(width == Width::ONE) | if replaces_addend { 0xB0 } else { 0x90 };
        self.instruction((FUSED, opcode, width), result, a, b);
    }

    /// Whether the second operand may be a cell. Two operations exist only for vectors, and would read past a single one.
    pub fn reads_memory((operation, width): (Arithmetic, Width)) -> bool {
        width != Width::ONE || !matches!(operation, Arithmetic::And | Arithmetic::Blend)
    }

    pub fn compute(
        &mut self,
        (operation, width): (Arithmetic, Width),
        result: Register,
        a: Register,
        b: Operand,
        c: Register,
    ) {
        let family = width.family();
        let (family, opcode, immediate) = match operation {
            Arithmetic::Add => (family, 0x58, None),
            Arithmetic::Mul => (family, 0x59, None),
            Arithmetic::Sub => (family, 0x5C, None),
            Arithmetic::Div => (family, 0x5E, None),
            Arithmetic::Sqrt => (family, 0x51, None),
            Arithmetic::Less => (family, 0xC2, Some(1)),
            Arithmetic::NotEqual => (family, 0xC2, Some(4)),
            Arithmetic::And => (PACKED, 0x54, None),
            Arithmetic::Blend => (PACKED_0F3A, 0x4B, Some(c << 4)),
            Arithmetic::Pair => (PACKED, if matches!(b, Operand::Cell(_)) { 0x16 } else { 0x14 }, None),
            Arithmetic::Join => (PACKED_0F3A, 0x18, Some(1)),
            Arithmetic::MulAdd | Arithmetic::MulSub | Arithmetic::NegatedMulAdd => {
                unreachable!("it is fused")
            }
        };
        assert!(
            Self::reads_memory((operation, width)) || matches!(b, Operand::Register(_)),
            "it would read two cells"
        );
        // The root of a vector has no first operand.
        let a = if operation == Arithmetic::Sqrt && width != Width::ONE { 0 } else { a };
        self.instruction((family, opcode, width), result, a, b);
        self.pending.last_mut().into_iter().for_each(|last| last.immediate = immediate);
    }

    /// The code, and the number of cells that it needs.
    pub fn finish(self) -> Option<(Vec<u8>, usize)> {
        (self.cells < MOST_CELLS).then_some((self.bytes, self.cells))
    }

    fn instruction(
        &mut self,
        (family, opcode, width): (Family, u8, Width),
        first: Register,
        second: Register,
        third: Operand,
    ) {
        let third = match third {
            Operand::Register(register) => Some(register),
            Operand::Cell(cell) => {
                self.cells = self.cells.max(cell as usize + usize::from(width.0));
                self.accesses.push(cell);
                None
            }
        };
        self.pending.push(Pending {
            family,
            opcode,
            is_long: width.0 > 2,
            first,
            second,
            third,
            immediate: None,
        });
    }
}

impl Width {
    pub const ONE: Self = Self(1);

    fn family(self) -> Family {
        if self == Self::ONE { SCALAR } else { PACKED }
    }
}

impl Pending {
    /// `address` is that of its cell, if it names one.
    fn write(&self, address: Option<Address>, bytes: &mut Vec<u8>) {
        let &Self { family: Family(map, prefix), opcode, is_long, first, second, third, immediate } = self;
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
        let tail = u8::from(map == FUSED.0) << 7 | (!second & 15) << 3 | u8::from(is_long) << 2 | prefix;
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
