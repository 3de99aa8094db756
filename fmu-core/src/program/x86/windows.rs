//! Short addresses. A cell's offset from the start of the memory takes four bytes, and from a register that points near it
//! only one. So the free general registers are each pointed at a block of cells that is about to be used.

/// An offset of one byte reaches so many cells.
const BLOCK: u32 = 32;
/// RAX, RCX, RDX, RSI and R8 to R11, which a function need not keep.
const REGISTERS: [u8; 8] = [0, 1, 2, 6, 8, 9, 10, 11];
/// Pointing a register takes seven bytes, and pays if it serves so many more accesses after the first.
const FURTHER_ACCESSES: usize = 3;
const NEVER: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub enum Address {
    /// From the start of the memory.
    Far(u32),
    /// From a register, which first has to be pointed at the cell `origin` if `is_new`.
    Near { register: u8, origin: u32, offset: i8, is_new: bool },
}

/// For the cells that a function reads and writes, in their order.
pub fn addresses(cells: &[u32]) -> Vec<Address> {
    // For each access, the next to the same block.
    let mut latest = vec![NEVER; cells.iter().max().map_or(0, |last| (last / BLOCK) as usize + 1)];
    let mut next = vec![NEVER; cells.len()];
    for (k, cell) in cells.iter().enumerate().rev() {
        next[k] = std::mem::replace(&mut latest[(cell / BLOCK) as usize], k as u32);
    }
    // For each register, the next access to its block.
    let mut wanted = [NEVER; REGISTERS.len()];
    let address = |(k, &cell): (usize, &u32)| {
        let held = wanted.iter().position(|&access| access == k as u32);
        let place =
            held.unwrap_or_else(|| (0..wanted.len()).rev().max_by_key(|&place| wanted[place]).unwrap_or(0));
        let paid =
            || (0..FURTHER_ACCESSES).fold(k as u32, |access, _| *next.get(access as usize).unwrap_or(&NEVER));
        if held.is_none() && paid() >= wanted[place] {
            return Address::Far(cell);
        }
        wanted[place] = next[k];
        let origin = cell / BLOCK * BLOCK + BLOCK / 2;
        let offset = (8 * (i64::from(cell) - i64::from(origin))) as i8;
        Address::Near { register: REGISTERS[place], origin, offset, is_new: held.is_none() }
    };
    cells.iter().enumerate().map(address).collect()
}
