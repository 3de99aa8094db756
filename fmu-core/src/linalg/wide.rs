//! Vector instructions chosen at run time.
#![allow(unsafe_code)]

/// Runs a kernel with AVX2 and FMA where the processor has them. Only what is inlined into the closure gains, so it has
/// to be `#[inline(always)]`. The operations and their order stay the same, and so do the results.
#[inline(always)]
pub fn widely<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,fma")]
        fn wide<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        #[inline(never)]
        fn narrow<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        // SAFETY: the processor has the two features that `wide` needs.
        if can_fuse() { unsafe { wide(kernel) } } else { narrow(kernel) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    kernel()
}

/// Whether `f64::mul_add` is one instruction in a kernel of [`widely`]. Elsewhere it is far slower than two.
#[inline(always)]
pub fn can_fuse() -> bool {
    #[cfg(target_arch = "x86_64")]
    {
        use std::sync::atomic::{AtomicBool, Ordering};
        /// Asking the standard library for both takes five times the instructions, many times in a step.
        static IS_KNOWN_TO: AtomicBool = AtomicBool::new(false);
        #[cold]
        fn detect() -> bool {
            let can = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
            IS_KNOWN_TO.store(can, Ordering::Relaxed);
            can
        }
        IS_KNOWN_TO.load(Ordering::Relaxed) || detect()
    }
    #[cfg(not(target_arch = "x86_64"))]
    cfg!(target_arch = "aarch64")
}
