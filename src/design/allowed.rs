//! The precoders that a design tool sees.

use ndarray::ArrayView2;
use num_complex::Complex64;

use crate::codebook::{Grid, GridCodebook};
use crate::error::{Result, ensure, listed};

/// The allowed precoders of one rank.
pub struct Allowed<'a> {
    /// All precoders of that rank, the masked ones included.
    pub grid: &'a Grid,
    /// The (i1, i2) of the allowed ones; never empty.
    pub indices: Vec<(usize, usize)>,
}

impl<'a> Allowed<'a> {
    /// Refuses a rank that the codebook lacks or masks wholly.
    pub fn new(codebook: &'a GridCodebook, rank: usize) -> Result<Self> {
        let grid = codebook.grid(rank)?;
        let indices = grid.allowed_indices();
        ensure!(
            !indices.is_empty(),
            "rank is {rank}, which codebook '{}' masks wholly; it must be one of {}",
            codebook.name(),
            listed(codebook.ranks())
        );
        Ok(Self { grid, indices })
    }

    /// Returns the number of allowed precoders.
    pub(super) fn count(&self) -> usize {
        self.indices.len()
    }

    /// Returns the `k`-th allowed precoder, `[port, layer]`.
    pub(super) fn precoder(&self, k: usize) -> ArrayView2<'a, Complex64> {
        let (i1, i2) = self.indices[k];
        self.grid.precoder(i1, i2)
    }

    /// Returns the arithmetic in one product of two precoders, for counting work.
    pub(super) fn pair_cost(&self) -> usize {
        4 * self.grid.ports() * self.grid.rank().pow(2)
    }
}
