//! Finds the distinct rows of a large batch, so that each is coded only once.
//!
//! A wideband report takes a few thousand values in practice, and copying a result is several
//! times as fast as working it out. A key holds every input of its row whole, whatever the fields.

/// Rows to a thread's task. Fewer would repeat too seldom.
pub const ROWS: usize = 1 << 16;
const TABLE_BITS: u32 = 15;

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
        let mut all = 0;
        for (row, key) in self.keys.iter_mut().enumerate() {
            let value = input(row);
            *key |= value << shift;
            all |= value;
        }
        self.used_bits += u64::BITS - all.leading_zeros();
        (self.used_bits < u64::BITS).then_some(())
    }

    /// `None` if too few rows repeat.
    pub fn distinct(self) -> Option<Distinct> {
        // A newcomer displaces what was in its place, so a row may count as distinct twice.
        let mut table = vec![u16::MAX; 1 << TABLE_BITS];
        let mut keys = Vec::new();
        let mut firsts = Vec::new();
        let mut of_row = vec![0; self.keys.len()];
        for (row, &key) in self.keys.iter().enumerate() {
            // Fibonacci hashing.
            let place =
                &mut table[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - TABLE_BITS)) as usize];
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
    firsts: Vec<usize>,
    of_row: Vec<u16>,
}

impl Distinct {
    pub fn count(&self) -> usize {
        self.firsts.len()
    }

    /// The distinct ones among rows of `width`.
    pub fn pick<T: Copy>(&self, rows: &[T], width: usize) -> Vec<T> {
        self.firsts.iter().flat_map(|row| &rows[row * width..][..width]).copied().collect()
    }

    /// Room for the distinct rows' share of `output`.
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
