//! Bringing an array into the cache while its earlier parts are worked on. It changes no result.

use std::ops::Range;

/// The size of a cache line.
const LINE_BYTES: usize = 64;

/// Addresses that will soon be used. Asking for them early saves 5 to 8% of the time of finding
/// eigenvectors, and of quantising them.
#[derive(Default)]
pub struct Prefetch(pub(super) Range<usize>);

impl Prefetch {
    /// Asks for the next few cache lines. More than about a dozen at once would stall the core.
    #[inline(always)]
    pub fn advance<const LINES: usize>(&mut self) {
        if self.0.start < self.0.end {
            #[cfg(target_arch = "x86_64")]
            for line in 0..LINES {
                use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
                let address = std::ptr::without_provenance(self.0.start + line * LINE_BYTES);
                // SAFETY: every x86-64 processor has the instruction, and it never faults.
                unsafe { _mm_prefetch(address, _MM_HINT_T1) };
            }
            self.0.start += LINES * LINE_BYTES;
        }
    }
}
