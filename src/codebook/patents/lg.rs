//! The 2-port codebooks of EP 2 260 583 that LTE does not have.

use num_complex::Complex64;

use crate::codebook::grid::Grid;
use crate::codebook::grid_codebook::GridCodebook;
use crate::codebook::lte::rel8::{Loop, lte_2tx};
use crate::error::Result;

fn columns(grid: &Grid, i2: usize) -> Vec<Vec<Complex64>> {
    grid.precoder(0, i2).columns().into_iter().map(|column| column.to_vec()).collect()
}

/// Builds Table 1: LTE's table as it first stood, with two antenna-selection vectors in front.
pub fn lg_2tx() -> Result<GridCodebook> {
    let lte = lte_2tx(Loop::Closed)?;
    let vectors = lte.grid(1)?;
    let matrices = lte.grid(2)?;
    let rank1 = Grid::from_columns((1, 6), |_, i2| match i2 {
        0 | 1 => vec![(0..2).map(|port| f64::from(port == i2).into()).collect()],
        _ => columns(vectors, i2 - 2),
    })?;
    GridCodebook::new("lg_2tx", vec![rank1, Grid::new(matrices.precoders().to_owned())?])
}

/// Builds the last embodiment: the closed-loop subset, in which rank-2 indices 3 and 4 are 1 and 2
/// with their columns swapped.
pub fn lg_2tx_swapped() -> Result<GridCodebook> {
    let lte = lte_2tx(Loop::Closed)?;
    let matrices = lte.grid(2)?;
    let rank2 = Grid::from_columns((1, 5), |_, i2| match i2 {
        0..3 => columns(matrices, i2),
        _ => columns(matrices, i2 - 2).into_iter().rev().collect(),
    })?;
    GridCodebook::new("lg_2tx(swapped)", vec![lte.grid(1)?.clone(), rank2.masked(|_, i2| i2 != 0)])
}
