//! The layer mapping, which says whose CQI each layer counts towards.

/// How the layers of a transmission are shared among codewords.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Codewords {
    /// The highest rank that is sent as one codeword.
    pub single_up_to: usize,
}

impl Codewords {
    /// LTE's mapping, TS 36.211 Table 6.3.3.2-1, as CQI reports assume it (TS 36.213 7.2).
    pub const LTE: Self = Self { single_up_to: 1 };
    /// NR's mapping, TS 38.211 Table 7.3.1.3-1.
    pub const NR: Self = Self { single_up_to: 4 };

    /// Returns the number of layers of each codeword. The first codeword owns the first layers.
    pub fn layers(self, rank: usize) -> [usize; 2] {
        match rank <= self.single_up_to {
            true => [rank, 0],
            false => [rank / 2, rank - rank / 2],
        }
    }
}
