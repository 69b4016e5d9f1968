//! The loop over a batch of handsets.

use crate::error::Result;
use crate::parallel::{Interrupt, available_threads, for_each};

/// Handsets to a task: a few milliseconds of work on the longest reports.
const CHUNK: usize = 8192;
/// A wideband report takes a few thousand values in practice, and this many rows stay in cache.
const REMEMBERED_BITS: u32 = 14;
/// Set in the key of a row that has none.
pub(super) const NO_KEY: u64 = 1 << 63;

/// Rows already worked out, by a hash of their key. A newcomer displaces what was there.
struct Memory<A, B> {
    keys: Vec<u64>,
    rows: (Vec<A>, Vec<B>),
}

/// Copies a row, and may spoil what follows it: a move of fixed size is far quicker than a call.
#[inline(always)]
fn copy_row<T: Copy>(to: &mut [T], from: &[T], len: usize) {
    let fixed = if size_of::<T>() == 1 { 32 } else { 8 };
    match (to.get_mut(..fixed), from.get(..fixed)) {
        (Some(to), Some(from)) if len <= fixed => to.copy_from_slice(from),
        _ => to[..len].copy_from_slice(&from[..len]),
    }
}

/// Fills row after row of two outputs, which both have `rows` rows.
///
/// `work` gets a row's number and the outputs from that row on. `add_keys` gets a row's number and
/// zeroed keys from that row on. Rows with the same key have the same result: a large batch
/// repeats few reports many times, and copying one is several times as fast as working it out.
pub(super) fn fill<A: Copy + Default + Send, B: Copy + Default + Send>(
    rows: usize,
    (mut first, mut second): (&mut [A], &mut [B]),
    interrupt: &Interrupt,
    add_keys: Option<impl Fn(usize, &mut [u64]) + Sync>,
    work: impl Fn(usize, &mut [A], &mut [B]) -> Result<()> + Sync,
) -> Result<()> {
    let (a, b) = (first.len() / rows.max(1), second.len() / rows.max(1));
    let tasks = (0..rows).step_by(CHUNK).map_while(move |start| {
        let len = CHUNK.min(rows - start);
        Some((start, len, first.split_off_mut(..len * a)?, second.split_off_mut(..len * b)?))
    });
    let add_keys = add_keys.filter(|_| rows > 2 << REMEMBERED_BITS);
    let memory = || {
        let len = if add_keys.is_some() { 1 << REMEMBERED_BITS } else { 0 };
        let rows = (vec![A::default(); len * a], vec![B::default(); len * b]);
        Memory { keys: vec![NO_KEY; len], rows }
    };
    let threads = if rows > CHUNK { available_threads() } else { 1 };
    for_each(tasks, threads, interrupt, memory, |memory, (start, len, first, second)| {
        let Some(add_keys) = &add_keys else {
            return (0..len)
                .try_for_each(|k| work(start + k, &mut first[k * a..], &mut second[k * b..]));
        };
        let mut keys = vec![0; len];
        add_keys(start, &mut keys);
        for (k, key) in keys.into_iter().enumerate() {
            let (first, second) = (&mut first[k * a..], &mut second[k * b..]);
            // Fibonacci hashing.
            let at = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - REMEMBERED_BITS)) as usize;
            let kept = (&mut memory.rows.0[at * a..], &mut memory.rows.1[at * b..]);
            if memory.keys[at] == key && key < NO_KEY {
                copy_row(first, kept.0, a);
                copy_row(second, kept.1, b);
            } else {
                work(start + k, first, second)?;
                memory.keys[at] = key;
                kept.0[..a].copy_from_slice(&first[..a]);
                kept.1[..b].copy_from_slice(&second[..b]);
            }
        }
        Ok(())
    })
}
