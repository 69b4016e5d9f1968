//! The 8-port codebook of EP 2 445 121, Tables 1 and 2.

use ndarray::Array2;
use num_complex::Complex64;

use super::stacked::{Stack, nested, reflection};
use crate::codebook::grid_codebook::GridCodebook;
use crate::codebook::phase::unit_root;
use crate::error::Result;

/// The phases of u_i and of Λ_i in eighths of a turn (Table 1), and the order, from 1, in which
/// the ranks take their columns (Table 2). They came out of a search and follow no rule.
const TABLES: [([usize; 4], [usize; 4], &[u8; 8]); 16] = [
    ([0, 4, 4, 4], [0, 0, 4, 2], b"13456278"),
    ([0, 4, 0, 0], [0, 0, 4, 0], b"12356478"),
    ([0, 6, 4, 6], [4, 6, 0, 2], b"14352876"),
    ([0, 6, 0, 2], [4, 4, 0, 2], b"12346587"),
    ([0, 0, 4, 0], [0, 0, 0, 0], b"12435867"),
    ([0, 0, 0, 4], [0, 0, 6, 2], b"14356287"),
    ([0, 2, 4, 2], [4, 4, 0, 2], b"13452678"),
    ([0, 2, 0, 6], [4, 4, 6, 6], b"12346785"),
    ([0, 5, 0, 1], [2, 2, 6, 4], b"13456278"),
    ([0, 5, 4, 5], [2, 2, 0, 6], b"12346758"),
    ([0, 7, 0, 3], [6, 0, 2, 2], b"13425768"),
    ([0, 7, 4, 7], [6, 6, 6, 2], b"12356748"),
    ([0, 1, 0, 5], [2, 2, 2, 6], b"13425876"),
    ([0, 1, 4, 1], [2, 2, 4, 6], b"12458637"),
    ([0, 3, 0, 7], [6, 0, 2, 6], b"13456728"),
    ([0, 3, 4, 3], [6, 6, 2, 0], b"12357468"),
];

/// Returns the vectors u_i `[16, 4]`, the diagonals of Λ_i `[16, 4]` and the column orders `[16,
/// 8]`, from 0.
pub fn huawei_8tx_factors() -> (Array2<Complex64>, Array2<Complex64>, Array2<usize>) {
    let vectors = TABLES.map(|(vector, _, _)| vector);
    let diagonals = TABLES.map(|(_, diagonal, _)| diagonal);
    let orders = TABLES.map(|(_, _, order)| order);
    (
        Array2::from_shape_fn((16, 4), |(i, k)| unit_root(vectors[i][k], 8)),
        Array2::from_shape_fn((16, 4), |(i, k)| unit_root(diagonals[i][k], 8)),
        Array2::from_shape_fn((16, 8), |(i, k)| usize::from(orders[i][k] - b'1')),
    )
}

/// Builds the codebook of W_i = Π [M_i, M_i; M_i Λ_i, -M_i Λ_i] / √2, with M_i the Householder
/// matrix of u_i.
pub fn huawei_8tx() -> Result<GridCodebook> {
    let (vectors, diagonals, columns) = huawei_8tx_factors();
    let stack = Stack { interleave: true, ..Stack::default() };
    let unitaries: Vec<_> = (vectors.rows().into_iter().zip(diagonals.rows()))
        .map(|(u, diagonal)| {
            let block = reflection(u);
            stack.unitary(block.view(), block.view(), diagonal)
        })
        .collect();
    nested("huawei_8tx", &unitaries, |i, rank| columns.row(i).to_vec()[..rank].to_vec())
}
