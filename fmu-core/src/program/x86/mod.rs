//! Machine code for x86-64 processors with AVX.
//!
//! Each segment is a function of the System V convention, on Windows too. It takes the address of the memory, calls
//! nothing and uses no stack, so it needs no unwinding tables. The pages are never writable and executable at once.
#![allow(unsafe_code)]

mod encode;
mod registers;
mod windows;

use memmap2::{Mmap, MmapMut};

use super::plan::Plan;
use registers::Allocator;

pub struct Native {
    code: Mmap,
    /// Where each segment begins.
    entries: Vec<usize>,
    /// No instruction reads or writes a cell from here on.
    cells: usize,
}

impl Native {
    /// Also returns the number of cells that it needs. `None` if the processor or the host cannot run it.
    pub fn new(plan: &Plan) -> Option<(Self, usize)> {
        if !is_x86_feature_detected!("avx") {
            return None;
        }
        let mut allocator = Allocator::new(plan);
        let entries = plan.segments.iter().map(|segment| allocator.compile(&segment.instructions)).collect();
        let (bytes, cells) = allocator.finish()?;
        let mut pages = MmapMut::map_anon(bytes.len()).ok()?;
        pages.copy_from_slice(&bytes);
        Some((Self { code: pages.make_exec().ok()?, entries, cells }, cells))
    }

    #[inline(always)]
    pub fn run(&self, segment: usize, memory: &mut [f64]) {
        assert!(memory.len() >= self.cells, "too few cells");
        let entry = self.code[self.entries[segment]..].as_ptr();
        // SAFETY: the bytes there are a whole function of this type, in executable pages that live as long as `self`.
        // The processor has its instructions, and the encoder has counted every cell that they touch into `cells`.
        unsafe { std::mem::transmute::<*const u8, extern "sysv64" fn(*mut f64)>(entry)(memory.as_mut_ptr()) }
    }
}
