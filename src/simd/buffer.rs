//! Working memory for vectors, which each thread reuses from call to call.
//!
//! The C library is slow to give aligned memory, and hands large blocks back to the system, so that
//! every call would pay for its page faults again. Without the reuse, selecting for one matrix takes
//! a sixth longer.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::slice::{from_raw_parts, from_raw_parts_mut};

/// A thread keeps at most so many bytes, in blocks of at most half as many.
const KEPT_BYTES: usize = 8 << 20;

/// The processor follows longer runs of memory by itself.
const MOST_PREFETCHED_BYTES: usize = 1024;

/// The number of sizes of block, which are the powers of two from one line up.
const SIZES: usize = (KEPT_BYTES / size_of::<Line>()).ilog2() as usize;

/// A cache line. pulp's registers are only as aligned as their lanes, so in a `Vec` many would
/// straddle two lines.
#[repr(C, align(64))]
struct Line([u8; 64]);

/// Blocks that are not in use. Those of `by_size[k]` have room for 2^k lines.
struct Spare {
    by_size: [Vec<Vec<Line>>; SIZES],
    /// The size of all of them together.
    bytes: usize,
}

thread_local!(static SPARE: RefCell<Spare> = const { RefCell::new(Spare { by_size: [const { Vec::new() }; SIZES], bytes: 0 }) });

/// A slice that starts at a cache line.
pub struct Buffer<T: Copy> {
    /// It is always empty: its spare capacity holds the items.
    block: Vec<Line>,
    len: usize,
    items: PhantomData<T>,
}

/// Makes `len` copies of `value`. Inside a `kernel!` they are stored as whole vectors.
#[inline(always)]
pub fn buffer<T: Copy>(value: T, len: usize) -> Buffer<T> {
    // SAFETY: every item is written.
    unsafe { Buffer::filled(len, |items: *mut T| (0..len).for_each(|k| items.add(k).write(value))) }
}

impl<T: Copy> Buffer<T> {
    /// Makes a buffer of `len` items, and lets `fill` write them.
    ///
    /// # Safety
    /// `fill` must write `len` items.
    #[inline(always)]
    unsafe fn filled(len: usize, fill: impl FnOnce(*mut T)) -> Self {
        const { assert!(align_of::<T>() <= align_of::<Line>()) };
        let mut block =
            if len == 0 { Vec::new() } else { block_of(len.saturating_mul(size_of::<T>())) };
        fill(block.as_mut_ptr().cast());
        Self { block, len, items: PhantomData }
    }
}

/// Returns a spare or new block with room for so many bytes.
fn block_of(bytes: usize) -> Vec<Line> {
    let lines = bytes.div_ceil(size_of::<Line>());
    if lines == 0 || bytes > KEPT_BYTES / 2 {
        return Vec::with_capacity(lines);
    }
    let lines = lines.next_power_of_two();
    let reused = SPARE.with_borrow_mut(|spare| {
        let block = spare.by_size[lines.ilog2() as usize].pop()?;
        spare.bytes -= lines * size_of::<Line>();
        Some(block)
    });
    reused.unwrap_or_else(|| Vec::with_capacity(lines))
}

/// Keeps a block for reuse if there is room, and frees it otherwise.
fn keep(block: Vec<Line>) {
    let lines = block.capacity();
    let bytes = block.capacity() * size_of::<Line>();
    if lines.is_power_of_two() && bytes <= KEPT_BYTES / 2 {
        SPARE.with_borrow_mut(|spare| {
            if spare.bytes + bytes <= KEPT_BYTES {
                spare.bytes += bytes;
                spare.by_size[lines.ilog2() as usize].push(block);
            }
        });
    }
}

impl<T: Copy> Drop for Buffer<T> {
    fn drop(&mut self) {
        if self.len > 0 {
            keep(std::mem::take(&mut self.block));
        }
    }
}

impl<T: Copy> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        // SAFETY: every item is copied, to a block of its own.
        unsafe {
            Self::filled(self.len, |items| self.as_ptr().copy_to_nonoverlapping(items, self.len))
        }
    }
}

impl<T: Copy> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the block is aligned for `T`, and `filled` wrote `len` items to it.
        unsafe { from_raw_parts(self.block.as_ptr().cast(), self.len) }
    }
}

impl<T: Copy> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`.
        unsafe { from_raw_parts_mut(self.block.as_mut_ptr().cast(), self.len) }
    }
}

/// Splits `len` items off the front.
#[inline(always)]
pub fn take<'a, T>(items: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    let (front, rest) = std::mem::take(items).split_at_mut(len);
    *items = rest;
    front
}

/// Asks for the memory at `start` ahead of its use. Any address is allowed.
#[inline(always)]
pub fn prefetch<T>(start: *const T, bytes: usize) {
    for offset in (0..bytes.min(MOST_PREFETCHED_BYTES)).step_by(size_of::<Line>()) {
        let _line = start.cast::<i8>().wrapping_add(offset);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has the instruction, and it reads nothing.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_line);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_is_aligned_reused_and_bounded() {
        let address = buffer(1_u8, 1000).as_ptr().addr();
        let again = buffer(2_u32, 250);
        assert_eq!((again.as_ptr().addr(), address % 64), (address, 0));
        assert_eq!(*again.clone(), [2; 250]);
        drop([(); 5].map(|()| buffer(0_u8, KEPT_BYTES / 3)));
        assert!(SPARE.with_borrow(|spare| spare.bytes) <= KEPT_BYTES);
    }
}
