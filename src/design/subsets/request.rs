//! What a subset search is asked for.

use super::combinations::{binomial_text, log10_binomial};
use crate::codebook::{Grid, GridCodebook};
use crate::design::allowed::Allowed;
use crate::error::{Result, ensure};

/// The largest subset of an exact search, which recurses once for each member.
const MAX_EXACT_SIZE: usize = 1024;

/// The index whose values make up a subset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Index {
    /// The first index.
    I1,
    /// The second index.
    I2,
    /// `i1 · n_i2 + i2`: single precoders.
    Flat,
}

impl Index {
    /// Returns the value that this index has at (i1, i2).
    pub(super) fn value(self, grid: &Grid, i1: usize, i2: usize) -> usize {
        match self {
            Self::I1 => i1,
            Self::I2 => i2,
            Self::Flat => i1 * grid.n_i2() + i2,
        }
    }

    /// Returns the value at (i1, i2) of the index that stays free; 0 if neither does.
    pub(super) fn free_value(self, i1: usize, i2: usize) -> usize {
        match self {
            Self::I1 => i2,
            Self::I2 => i1,
            Self::Flat => 0,
        }
    }

    /// Returns the values that have an allowed precoder, ascending.
    pub fn candidates(self, allowed: &Allowed) -> Vec<usize> {
        let mut values: Vec<_> =
            allowed.indices.iter().map(|&(i1, i2)| self.value(allowed.grid, i1, i2)).collect();
        values.sort_unstable();
        values.dedup();
        values
    }

    /// Masks, at one rank, the precoders whose index is not in the ascending `subset`.
    pub fn keep(
        self,
        codebook: &GridCodebook,
        rank: usize,
        subset: &[usize],
    ) -> Result<GridCodebook> {
        codebook.masked("subset", |grid, i1, i2| {
            grid.rank() != rank || subset.binary_search(&self.value(grid, i1, i2)).is_ok()
        })
    }
}

/// How hard to search.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Every best subset, unless the search looks too large to finish.
    Exact,
    /// Exact, however long that takes.
    Forced,
    /// One good subset.
    Greedy,
}

/// Which subsets are wanted.
#[derive(Debug, Clone, Copy)]
pub struct SubsetRequest {
    /// The number of members of each subset.
    pub size: usize,
    /// Keeps the subsets that score at least 1 - `within` times the best.
    pub within: f64,
    /// Keeps only so many of them.
    pub limit: Option<usize>,
    /// How to find them.
    pub method: Method,
}

impl SubsetRequest {
    /// Checks the size, and that an exact search has no more than `affordable` subsets.
    pub(in crate::design) fn check(
        &self,
        allowed: &Allowed,
        index: Index,
        least_size: usize,
        affordable: f64,
    ) -> Result<()> {
        let size = self.size;
        let n = index.candidates(allowed).len();
        let rank = allowed.grid.rank();
        let what = match index {
            Index::I1 => "values of i1",
            Index::I2 => "values of i2",
            Index::Flat => "precoders",
        };
        let hint = match size <= allowed.count() {
            true => {
                format!(", or pass over='flat' to choose among its {} precoders", allowed.count())
            }
            false => String::new(),
        };
        ensure!(size >= least_size, "size is {size}; it must be at least {least_size}");
        ensure!(
            size <= n,
            "size is {size}; it must be at most {n}, the allowed {what} at rank {rank}{hint}"
        );
        let within = self.within;
        ensure!((0.0..=1.0).contains(&within), "within is {within}; it must be between 0 and 1");
        ensure!(self.limit != Some(0), "limit is 0; it must be at least 1");
        ensure!(
            self.method != Method::Exact || log10_binomial(n, size) <= affordable.log10(),
            "choosing {size} of {n} {what} means {} subsets, too many for an exact search (the \
             limit here is {affordable:.1e}); pass method='greedy', or force=True to try anyway",
            binomial_text(n, size)
        );
        ensure!(
            self.method == Method::Greedy || size <= MAX_EXACT_SIZE,
            "size is {size}; an exact search takes at most {MAX_EXACT_SIZE}, so pass method='greedy'"
        );
        Ok(())
    }
}
