//! The loop over a batch of handsets.

use crate::error::Result;
use crate::parallel::{Interrupt, available_threads, for_each};

/// Handsets to a task: a few milliseconds of work on the longest reports.
const CHUNK: usize = 8192;
/// A wideband report takes a few thousand values in practice, and this many rows stay in cache.
const REMEMBERED_BITS: u32 = 14;
const VACANT: u64 = u64::MAX;

/// Rows already worked out, by a hash of their key. A newcomer displaces what was there.
struct Memory<A, B> {
    keys: Vec<u64>,
    rows: (Vec<A>, Vec<B>),
}

/// Fills row after row of two outputs, which both have `rows` rows.
///
/// `work` gets a row's number and the outputs from that row on. Rows with the same `key`, which
/// must fit in 63 bits, have the same result: a large batch repeats few reports many times, and
/// copying one is several times as fast as working it out.
pub(super) fn fill<A: Copy + Default + Send, B: Copy + Default + Send>(
    rows: usize,
    (mut first, mut second): (&mut [A], &mut [B]),
    interrupt: &Interrupt,
    key: Option<impl Fn(usize) -> Option<u64> + Sync>,
    work: impl Fn(usize, &mut [A], &mut [B]) -> Result<()> + Sync,
) -> Result<()> {
    let (a, b) = (first.len() / rows.max(1), second.len() / rows.max(1));
    let tasks = (0..rows).step_by(CHUNK).map_while(move |start| {
        let chunk = start..rows.min(start + CHUNK);
        let first = first.split_off_mut(..chunk.len() * a)?;
        let second = second.split_off_mut(..chunk.len() * b)?;
        Some((chunk, first, second))
    });
    let key = key.filter(|_| rows > 2 << REMEMBERED_BITS);
    let memory = || {
        let len = if key.is_some() { 1 << REMEMBERED_BITS } else { 0 };
        let rows = (vec![A::default(); len * a], vec![B::default(); len * b]);
        Memory { keys: vec![VACANT; len], rows }
    };
    let threads = if rows > CHUNK { available_threads() } else { 1 };
    for_each(tasks, threads, interrupt, memory, |memory, (chunk, first, second)| {
        for (k, row) in chunk.enumerate() {
            let (first, second) = (&mut first[k * a..], &mut second[k * b..]);
            let Some(key) = key.as_ref().and_then(|key| key(row)) else {
                work(row, first, second)?;
                continue;
            };
            // Fibonacci hashing.
            let at = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - REMEMBERED_BITS)) as usize;
            let kept = (&mut memory.rows.0[at * a..][..a], &mut memory.rows.1[at * b..][..b]);
            if memory.keys[at] == key {
                first[..a].copy_from_slice(kept.0);
                second[..b].copy_from_slice(kept.1);
            } else {
                work(row, first, second)?;
                memory.keys[at] = key;
                kept.0.copy_from_slice(&first[..a]);
                kept.1.copy_from_slice(&second[..b]);
            }
        }
        Ok(())
    })
}
