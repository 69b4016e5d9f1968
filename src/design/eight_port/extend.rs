//! From a 4-port vector v to a unitary matrix M whose first column it is (block 505).
//!
//! ```text
//! (13a)   M = I - 2uuᴴ/uᴴu,  with u = e1 - v
//! (13b)   M = diag(e) T,     with T unitary and e(n) = v(n) / T(n, 1)
//! ```

use ndarray::{Array1, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;

use super::codewords::{MAX_CODEWORDS, Matrix, TOLERANCE, normalised, unitary};
use crate::codebook::{reflection, unit_root};
use crate::error::{Result, ensure, invalid};

/// How a vector becomes a unitary matrix.
#[derive(Debug, Clone)]
pub enum Extension {
    /// Formula (13a).
    Householder,
    /// Formulas (13b) and (13c): a diagonal matrix times this unitary T.
    Diagonal(Matrix),
}

impl Extension {
    /// Returns [`Diagonal`](Self::Diagonal) with the given T, or else the DFT matrix.
    pub fn diagonal(basis: Option<ArrayView2<Complex64>>) -> Result<Self> {
        Ok(Self::Diagonal(match basis {
            Some(basis) => unitary("extension", basis)?,
            None => Matrix::from_shape_fn((4, 4), |(row, k)| unit_root(row * k, 4) / 2.0),
        }))
    }

    /// Returns the matrix whose first column is `vector` at unit norm.
    pub(super) fn apply(&self, name: &str, vector: ArrayView1<Complex64>) -> Result<Matrix> {
        assert_eq!(vector.len(), 4);
        let v = normalised(vector.insert_axis(Axis(0)))
            .ok_or_else(|| invalid!("{name} is zero; it must have a direction"))?
            .remove_axis(Axis(0));
        match self {
            Self::Householder => Ok(householder(&v)),
            Self::Diagonal(basis) => {
                let start = basis.column(0);
                ensure!(
                    v.iter().zip(start).all(|(x, t)| (x.norm() - t.norm()).abs() <= TOLERANCE),
                    "{name} has moduli {:.4} but the first column of T has {:.4}; diag(e)·T is \
                     unitary only if they agree, so use extension='householder'",
                    v.mapv(Complex64::norm),
                    start.mapv(Complex64::norm)
                );
                let turned = |(row, k)| phase(v[row] * start[row].conj()) * basis[(row, k)];
                Ok(Matrix::from_shape_fn((4, 4), turned))
            }
        }
    }
}

/// Returns x / |x|, or 1 for zero.
pub(super) fn phase(x: Complex64) -> Complex64 {
    if x.norm().is_normal() { x / x.norm() } else { Complex64::ONE }
}

/// Reflects in u = e1 - v. When v starts with 1/2, as the patent's vectors do, that is its
/// diag(1, -1, -1, -1)·v; unlike that, it keeps any other v as the first column too.
fn householder(v: &Array1<Complex64>) -> Matrix {
    let turn = phase(v[0]);
    let mut u = v.mapv(|x| -x * turn.conj());
    // 1 - |v[0]|, without cancellation.
    u[0] = (v.iter().skip(1).map(Complex64::norm_sqr).sum::<f64>() / (1.0 + v[0].norm())).into();
    reflection(u.view()) * turn
}

/// Extends each row of `vectors`.
pub fn extend_to_rank4(vectors: ArrayView2<Complex64>, how: &Extension) -> Result<Vec<Matrix>> {
    let count = vectors.nrows();
    ensure!(
        (1..=MAX_CODEWORDS).contains(&count),
        "vectors has {count} codewords; it must have 1..{MAX_CODEWORDS}"
    );
    vectors.outer_iter().enumerate().map(|(i, v)| how.apply(&format!("vectors[{i}]"), v)).collect()
}
