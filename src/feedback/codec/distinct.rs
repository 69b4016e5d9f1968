//! Finds the distinct rows of a large batch, so that each is coded only once.
//!
//! A wideband report takes a few thousand values in practice, and copying a result is several
//! times as fast as working it out. A key holds every input of its row whole, whatever the fields.

use crate::feedback::signalling::Signalling;

/// The rows of a thread's task. Fewer would repeat too seldom.
pub const ROWS: usize = 1 << 16;
/// The hash table has 2¹⁵ places. With more distinct rows than that, most of a task is distinct.
const TABLE_BITS: u32 = 15;
/// 2⁶⁴ over the golden ratio, which spreads the keys evenly (Fibonacci hashing).
const HASH_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;

/// Returns whether a batch of `rows` may repeat itself enough: it must be large, have no subbands
/// and depend on no `last` states.
pub fn is_worth_trying(signalling: &Signalling, rows: usize, last: Option<&[i64]>) -> bool {
    rows > ROWS / 2 && last.is_none() && signalling.subbands.count() == 0
}

/// The keys of some rows, built up one input at a time.
pub struct Keys {
    keys: Vec<u64>,
    used_bits: u32,
}

impl Keys {
    pub fn new(rows: usize) -> Self {
        Self { keys: vec![0; rows], used_bits: 0 }
    }

    /// Adds `input(row)` to each key; `None` if there is no room for it.
    #[inline(always)]
    pub fn add(&mut self, input: impl Fn(usize) -> u64) -> Option<()> {
        let shift = self.used_bits;
        let mut set_bits = 0;
        for (row, key) in self.keys.iter_mut().enumerate() {
            let value = input(row);
            *key |= value << shift;
            set_bits |= value;
        }
        self.used_bits += u64::BITS - set_bits.leading_zeros();
        (self.used_bits < u64::BITS).then_some(())
    }

    /// Finds the rows with distinct keys, or returns `None` if too few repeat.
    pub fn distinct(self) -> Option<Distinct> {
        // A newcomer displaces what was in its place, so a row may count as distinct twice.
        let mut table = vec![u16::MAX; 1 << TABLE_BITS];
        let mut keys = Vec::new();
        let mut firsts = Vec::new();
        let mut of_row = vec![0; self.keys.len()];
        for (row, &key) in self.keys.iter().enumerate() {
            let hash = key.wrapping_mul(HASH_FACTOR) >> (64 - TABLE_BITS);
            let place = &mut table[hash as usize];
            if keys.get(usize::from(*place)) != Some(&key) {
                *place = u16::try_from(keys.len()).ok().filter(|&count| count < 1 << TABLE_BITS)?;
                keys.push(key);
                firsts.push(row);
            }
            of_row[row] = *place;
        }
        Some(Distinct { firsts, of_row })
    }
}

/// The rows to work on, and which of them stands for each row.
pub struct Distinct {
    /// The first row with each key.
    firsts: Vec<usize>,
    /// For each row, the position in `firsts` of the one that stands for it.
    of_row: Vec<u16>,
}

impl Distinct {
    pub fn count(&self) -> usize {
        self.firsts.len()
    }

    /// Copies out the distinct ones among rows of `width`.
    pub fn pick<T: Copy>(&self, rows: &[T], width: usize) -> Vec<T> {
        self.firsts.iter().flat_map(|row| &rows[row * width..][..width]).copied().collect()
    }

    /// Allocates the distinct rows' share of `output`.
    pub fn room<T: Copy + Default>(&self, output: &[T]) -> Vec<T> {
        vec![T::default(); output.len() / self.of_row.len() * self.count()]
    }

    /// Gives every row of `output` its result.
    pub fn spread<T: Copy>(&self, results: &[T], output: &mut [T]) {
        // A move of fixed size is far quicker than a call. The next row mends what it spoils.
        let width = output.len() / self.of_row.len();
        let fixed = if size_of::<T>() == 1 { 16 } else { 8 };
        for (row, &first) in self.of_row.iter().enumerate() {
            let to = &mut output[row * width..];
            let from = &results[usize::from(first) * width..];
            match (to.get_mut(..fixed), from.get(..fixed)) {
                (Some(to), Some(from)) if width <= fixed => to.copy_from_slice(from),
                _ => to[..width].copy_from_slice(&from[..width]),
            }
        }
    }
}
