//! Nested codebooks of 8 × 8 matrices that are made of unitary 4 × 4 codewords X.
//!
//! ```text
//! kronecker   W2 ⊗ X  and  X ⊗ W2,  with W2 = [1 1; 1 -1] or [1 1; j -j]
//! rotation    [X_p, X_q; X_p, -X_q]  or  [X_p, X_q; -X_p, X_q]
//! stacked     [X_p, X_p; X_q Λ, -X_q Λ],  with Λ diagonal and of modulus 1
//! ```
//!
//! Rank r takes r of the columns, scaled to unit norm.

use ndarray::linalg::kron;
use ndarray::{ArrayView2, ArrayView3, Axis, array, s};
use num_complex::Complex64;

use super::codewords::{
    MAX_CODEWORDS, Matrix, Pair, TOLERANCE, distance_from_unitary, normalised, pairs, phases,
    unitaries,
};
use crate::codebook::{Grid, GridCodebook, Stack, nested};
use crate::error::{Result, ensure};

/// For each codeword, the order in which ranks take its columns; `None` for the natural one.
pub type Columns<'a> = Option<ArrayView2<'a, usize>>;

/// Builds the [`nested`] codebook in the caller's order: one row for all the matrices, or a row for
/// each.
fn ordered(name: &str, matrices: &[Matrix], columns: Columns) -> Result<GridCodebook> {
    let Some(columns) = columns else {
        return nested(name, matrices, |_, rank| (0..rank).collect());
    };
    let rows = columns.nrows();
    let count = matrices.len();
    assert_eq!(columns.ncols(), 8);
    ensure!(
        rows == 1 || rows == count,
        "columns has shape {:?}; it must be [8] or [{count}, 8]",
        columns.shape()
    );
    for order in columns.rows() {
        let complete = (0..8).all(|column| order.iter().any(|&listed| listed == column));
        ensure!(complete, "columns holds {order}; each row must be a permutation of 0..7");
    }
    nested(name, matrices, |i, rank| columns.row(i % rows).iter().take(rank).copied().collect())
}

/// Builds formula (1): every W2 ⊗ X, then every X ⊗ W2. Within each, W2 changes slowest.
///
/// ```
/// use csicodebook::design::eight_port::kronecker;
/// use ndarray::{Array2, Axis};
///
/// let codewords = Array2::eye(4).insert_axis(Axis(0));
/// assert_eq!(kronecker(codewords.view(), None)?.grid(8)?.n_i2(), 4);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn kronecker(codewords: ArrayView3<Complex64>, columns: Columns) -> Result<GridCodebook> {
    let count = codewords.dim().0;
    let most = MAX_CODEWORDS / 4;
    ensure!((1..=most).contains(&count), "codewords has {count} matrices; it must have 1..{most}");
    let codewords = unitaries("codewords", codewords)?;
    let one = Complex64::ONE;
    let two_port = [one, Complex64::I].map(|phase| array![[one, one], [phase, -phase]]);
    let factors = || two_port.iter().flat_map(|w| codewords.iter().map(move |x| (w, x)));
    let matrices: Vec<_> =
        factors().map(|(w, x)| kron(w, x)).chain(factors().map(|(w, x)| kron(x, w))).collect();
    ordered("kronecker_8tx", &matrices, columns)
}

/// Builds formulas (3) and (4): the inverse of U_rot = [I I; I -I] times [X_p 0; 0 X_q], or times
/// [0 X_q; X_p 0] if `antidiagonal`.
pub fn rotation(
    first: ArrayView3<Complex64>,
    second: ArrayView3<Complex64>,
    antidiagonal: bool,
    columns: Columns,
) -> Result<GridCodebook> {
    let rotated = |Pair { first, second }: &Pair| {
        Matrix::from_shape_fn((8, 8), |(row, column)| {
            let is_left = column < 4;
            let block = if is_left { first } else { second };
            let entry = block[(row % 4, column % 4)];
            let is_negated = row >= 4 && is_left == antidiagonal;
            if is_negated { -entry } else { entry }
        })
    };
    let matrices: Vec<_> = pairs(first, second)?.iter().map(rotated).collect();
    ordered("rotation_8tx", &matrices, columns)
}

/// The four columns that join the rank-4 codeword [X_p; X_q Λ] at rank 8 (claims 2, 4 and 8).
#[derive(Debug, Clone, Copy)]
pub enum Beside<'a> {
    /// Its copy with four rows negated: the first two alternatives. The result is always unitary.
    Negated,
    /// [X_q; -X_p Λ], the case of the third alternative that embodiment 7 prints.
    Swapped,
    /// The third alternative: any second codeword, `[n, 8, 4]`, whose rows Π leaves alone.
    Given(ArrayView3<'a, Complex64>),
}

/// Builds embodiments 6 and 7. `unitary` refuses a matrix whose columns are not orthogonal.
/// Without `columns`, the low ranks take the rank-4 codeword's own columns
/// wherever `stack` places it.
pub fn stacked(
    first: ArrayView3<Complex64>,
    second: ArrayView3<Complex64>,
    diagonals: ArrayView2<Complex64>,
    stack: Stack,
    beside: Beside,
    unitary: bool,
    columns: Columns,
) -> Result<GridCodebook> {
    let pairs = pairs(first, second)?;
    assert_eq!(diagonals.dim(), (pairs.len(), 4));
    let diagonals = phases("diagonal", diagonals)?;
    if let Beside::Given(halves) = beside {
        assert_eq!(halves.dim(), (pairs.len(), 8, 4));
    }
    let other_half = if stack.place_last { s![.., ..4] } else { s![.., 4..] };
    let mut matrices = Vec::with_capacity(pairs.len());
    for (i, (Pair { first: p, second: q }, diagonal)) in
        pairs.iter().zip(diagonals.chunks(4)).enumerate()
    {
        let mut matrix = stack.unitary(p.view(), q.view(), diagonal.into());
        let half = match beside {
            Beside::Negated => None,
            Beside::Swapped => {
                Some(stack.unitary(q.view(), p.view(), diagonal.into()).slice_move(other_half))
            }
            Beside::Given(halves) => {
                let half = normalised(halves.index_axis(Axis(0), i));
                Some(half.unwrap_or_else(|| Matrix::zeros((8, 4))) * Complex64::from(8_f64.sqrt()))
            }
        };
        if let Some(half) = half {
            matrix.slice_mut(other_half).assign(&half);
            check_joined(i, &matrix, unitary)?;
        }
        matrices.push(matrix);
    }
    match columns {
        None if stack.place_last => nested("stacked_8tx", &matrices, |_, rank| {
            (0..rank.saturating_sub(4)).chain(4..4 + rank.min(4)).collect()
        }),
        _ => ordered("stacked_8tx", &matrices, columns),
    }
}

/// Refuses two rank-4 codewords side by side that are dependent or, if `unitary`, not orthogonal.
fn check_joined(i: usize, matrix: &Matrix, unitary: bool) -> Result<()> {
    let columns = |_, _| matrix.columns().into_iter().map(|column| column.to_vec()).collect();
    ensure!(
        Grid::from_columns((1, 1), columns).is_ok(),
        "beside gives codeword {i} linearly dependent columns; it must complete rank 8"
    );
    let error = distance_from_unitary(&(matrix / Complex64::from(2_f64.sqrt())));
    ensure!(
        !unitary || error <= TOLERANCE,
        "beside gives codeword {i} columns that are not orthonormal: WᴴW is off the identity by \
         {error:.1e}; pass unitary=False to build it all the same"
    );
    Ok(())
}
