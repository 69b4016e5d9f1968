//! 4-port codewords as the constructions need them: unitary, XᴴX = I.

use ndarray::{Array2, ArrayView2, ArrayView3};
use num_complex::Complex64;

use crate::error::{Result, ensure};

/// A codeword, `[port, column]`.
pub type Matrix = Array2<Complex64>;

/// How far a codeword may be from unitary. It accepts those that were rounded to single precision,
/// and little else.
pub(super) const TOLERANCE: f64 = 1e-5;
/// The most codewords that a construction gives.
pub(super) const MAX_CODEWORDS: usize = 4096;

/// Divides `values` by their Euclidean norm, which neither overflows nor underflows; `None` for
/// zeros.
pub(super) fn normalised(values: ArrayView2<Complex64>) -> Option<Matrix> {
    let peak = values.iter().fold(0.0, |peak, x| x.re.abs().max(x.im.abs()).max(peak));
    let scaled = values.mapv(|x| x / peak);
    let norm = scaled.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    norm.is_finite().then(|| scaled.mapv(|x| x / norm))
}

/// Returns the largest modulus in XᴴX - I.
pub(super) fn distance_from_unitary(matrix: &Matrix) -> f64 {
    let gram = matrix.t().mapv(|x| x.conj()).dot(matrix) - Matrix::eye(matrix.ncols());
    gram.iter().fold(0.0, |error, x| x.norm().max(error))
}

/// Scales a 4 × 4 multiple of a unitary matrix to be unitary, and refuses any other matrix.
pub(super) fn unitary(name: &str, matrix: ArrayView2<Complex64>) -> Result<Matrix> {
    assert_eq!(matrix.dim(), (4, 4));
    let scaled = normalised(matrix).unwrap_or_else(|| Matrix::zeros((4, 4))).mapv(|x| 2.0 * x);
    let error = distance_from_unitary(&scaled);
    ensure!(
        error <= TOLERANCE,
        "{name} is not unitary: XᴴX is off the identity by {error:.1e} after scaling; \
         its columns must be orthogonal and of equal norm"
    );
    Ok(scaled)
}

/// Applies [`unitary`] to each matrix of `[n, 4, 4]`.
pub(super) fn unitaries(name: &str, codewords: ArrayView3<Complex64>) -> Result<Vec<Matrix>> {
    codewords.outer_iter().enumerate().map(|(i, x)| unitary(&format!("{name}[{i}]"), x)).collect()
}

/// The two 4-port codewords of which an 8-port one is made.
pub(super) struct Pair {
    /// X_p.
    pub first: Matrix,
    /// X_q.
    pub second: Matrix,
}

/// Pairs up two stacks of as many codewords, each scaled to be unitary.
pub(super) fn pairs(
    first: ArrayView3<Complex64>,
    second: ArrayView3<Complex64>,
) -> Result<Vec<Pair>> {
    assert_eq!(first.dim(), second.dim());
    let first = unitaries("first", first)?;
    let second = unitaries("second", second)?;
    Ok(first.into_iter().zip(second).map(|(first, second)| Pair { first, second }).collect())
}

/// Brings each value to modulus 1 exactly, and refuses one that is not close to that.
pub(super) fn phases<'a>(
    name: &str,
    values: impl IntoIterator<Item = &'a Complex64>,
) -> Result<Vec<Complex64>> {
    let phase = |value: &Complex64| {
        let modulus = value.norm();
        ensure!((modulus - 1.0).abs() <= TOLERANCE, "{name} holds {value}; each modulus must be 1");
        Ok(value / modulus)
    };
    values.into_iter().map(phase).collect()
}
