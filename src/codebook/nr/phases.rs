//! Grids whose entries differ only in phase, as all of Type I's do.

use std::fmt::Debug;

use num_complex::Complex64;

use crate::codebook::grid::Grid;
use crate::codebook::matrices::{Dim, Matrices, Norm};
use crate::codebook::phase::unit_root;

/// Phases are in steps of 2π/192, which every beam grid divides.
pub const STEPS: usize = 192;
/// The phase of j.
pub const QUARTER: usize = STEPS / 4;

/// Makes a grid of unit-norm precoders, built when it is first read. `columns(i1, i2)` gives the
/// phases of orthogonal columns. Grids of one `panel` and `dim` share their matrices.
pub fn grid_of_phases(
    panel: impl Debug,
    dim: Dim,
    columns: impl Fn(usize, usize) -> Vec<Vec<usize>> + Send + Sync + 'static,
) -> Grid {
    let Dim { n_i1, n_i2, ports, rank } = dim;
    let matrices = Matrices::on_demand(format!("{panel:?} {dim:?}"), rank, move || {
        let scale = ((ports * rank) as f64).recip().sqrt();
        let entries: [_; STEPS] = std::array::from_fn(|phase| unit_root(phase, STEPS) * scale);
        let mut values = vec![Complex64::ZERO; n_i1 * n_i2 * ports * rank];
        for (k, matrix) in values.chunks_exact_mut(ports * rank).enumerate() {
            for (layer, column) in columns(k / n_i2, k % n_i2).iter().enumerate() {
                for (row, phase) in matrix.chunks_exact_mut(rank).zip(column) {
                    row[layer] = entries[phase % STEPS];
                }
            }
        }
        values
    });
    Grid::of(matrices, dim, Norm::Unit)
}

/// Stacks one copy of `beam` for each of `turns`, turned by it.
pub fn stacked(beam: &[usize], turns: &[usize]) -> Vec<usize> {
    let mut phases = Vec::with_capacity(beam.len() * turns.len());
    for turn in turns {
        phases.extend(beam.iter().map(|phase| phase + turn));
    }
    phases
}

/// Returns the indices that `flat` flattens in C order.
pub fn unflattened<const N: usize>(mut flat: usize, sizes: [usize; N]) -> [usize; N] {
    let mut indices = [0; N];
    for (index, size) in indices.iter_mut().zip(sizes).rev() {
        *index = flat % size;
        flat /= size;
    }
    indices
}
