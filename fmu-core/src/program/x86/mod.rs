//! Machine code for x86-64 processors with AVX.
//!
//! Each segment is a function of the System V convention, on Windows too. It takes the address of the memory, calls
//! nothing and uses no stack, so it needs no unwinding tables. The pages are never writable and executable at once.
#![allow(unsafe_code)]

mod encode;
mod registers;
mod vectorise;
mod windows;

use std::sync::Arc;

use memmap2::{Mmap, MmapMut};

use super::plan::Plan;
use registers::Allocator;
pub use vectorise::vectorise;

type Entry = unsafe extern "sysv64" fn(*mut f64);

/// The code of one segment.
pub struct Function {
    entry: Entry,
    /// No instruction reads or writes a cell from here on.
    cells: usize,
    _pages: Arc<Mmap>,
}

/// Also returns the number of cells that the functions need. `None` if the processor or the host cannot run them.
pub fn compile(plan: &Plan) -> Option<(Vec<Function>, usize)> {
    if !is_x86_feature_detected!("avx") {
        return None;
    }
    let mut allocator = Allocator::new(plan);
    let offsets =
        Vec::from_iter(plan.segments.iter().map(|segment| allocator.compile(&segment.instructions)));
    let (bytes, cells) = allocator.finish()?;
    let mut pages = MmapMut::map_anon(bytes.len()).ok()?;
    pages.copy_from_slice(&bytes);
    let pages = Arc::new(pages.make_exec().ok()?);
    let function = |offset: usize| {
        // SAFETY: the bytes there are a whole function of this type.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(pages[offset..].as_ptr()) };
        Function { entry, cells, _pages: pages.clone() }
    };
    Some((offsets.into_iter().map(function).collect(), cells))
}

impl Function {
    #[inline(always)]
    pub fn run(&self, memory: &mut [f64]) {
        assert!(memory.len() >= self.cells, "too few cells");
        // SAFETY: its executable pages live as long as `self`, the processor has its instructions, and the encoder has
        // counted every cell that they touch into `cells`.
        unsafe { (self.entry)(memory.as_mut_ptr()) }
    }
}
