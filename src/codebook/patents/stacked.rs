//! The form of the 8-port codewords of EP 2 445 121: W = Π [X_p, X_p; X_q Λ, -X_q Λ] / √2.

use ndarray::{Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;

use crate::codebook::grid::Grid;
use crate::codebook::grid_codebook::GridCodebook;
use crate::error::Result;

/// Π of embodiment 5: it exchanges ports 3, 4 with 5, 6.
const INTERLEAVED: [usize; 8] = [0, 1, 4, 5, 2, 3, 6, 7];

/// How the rank-4 codeword [X_p; X_q Λ] becomes one of rank 8 (blocks 506, 603 and 703).
#[derive(Debug, Clone, Copy, Default)]
pub struct Stack {
    /// Its copy has the first four rows negated, not the last four.
    pub negate_top: bool,
    /// It makes the last four columns, not the first four.
    pub place_last: bool,
    /// The rows are permuted by Π.
    pub interleave: bool,
}

impl Stack {
    /// Returns a multiple of the unitary matrix. The patent prints [X_p X_q; X_q Λ -X_p Λ] in
    /// embodiment 7, which is not unitary; this is the matrix of its prose and claims.
    pub fn unitary(
        self,
        first: ArrayView2<Complex64>,
        second: ArrayView2<Complex64>,
        diagonal: ArrayView1<Complex64>,
    ) -> Array2<Complex64> {
        Array2::from_shape_fn((8, 8), |(port, column)| {
            let row = if self.interleave { INTERLEAVED[port] } else { port };
            let k = column % 4;
            let entry = if row < 4 { first[(row, k)] } else { second[(row - 4, k)] * diagonal[k] };
            let in_copy = (column < 4) == self.place_last;
            let in_negated_rows = (row < 4) == self.negate_top;
            if in_copy && in_negated_rows { -entry } else { entry }
        })
    }
}

/// Returns the codebook whose precoder `i` at each rank is the columns `columns(i, rank)` of matrix
/// `i`.
pub fn nested(
    name: &str,
    matrices: &[Array2<Complex64>],
    columns: impl Fn(usize, usize) -> Vec<usize>,
) -> Result<GridCodebook> {
    let grid = |rank| {
        Grid::from_columns((1, matrices.len()), |_, i| {
            columns(i, rank).into_iter().map(|column| matrices[i].column(column).to_vec()).collect()
        })
    };
    GridCodebook::new(name, (1..=8).map(grid).collect::<Result<_>>()?)
}

/// Returns the Householder reflection I - 2uuᴴ/uᴴu, or I for a vector of zeros.
pub fn reflection(u: ArrayView1<Complex64>) -> Array2<Complex64> {
    let power: f64 = u.iter().map(Complex64::norm_sqr).sum();
    let scale = if power.is_normal() { 2.0 / power } else { 0.0 };
    Array2::from_shape_fn((u.len(), u.len()), |(row, column)| {
        f64::from(row == column) - u[row] * u[column].conj() * scale
    })
}
