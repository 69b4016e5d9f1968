//! Inner products and Gram-Schmidt on short complex vectors, outside the inner loops.

use ndarray::ArrayView2;
use num_complex::Complex64;

/// A column that keeps less than this share of its power has lost orthogonality to rounding, which
/// a second pass restores.
const SECOND_PASS_BELOW: f64 = 0.5;

/// Returns aᴴb.
#[inline]
pub fn inner(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(x, y)| x.conj() * y).sum()
}

/// Returns ‖a‖².
#[inline]
pub fn power(a: &[Complex64]) -> f64 {
    a.iter().map(Complex64::norm_sqr).sum()
}

/// Subtracts from `vector` its projection on the orthonormal vectors laid end to end in `basis`.
#[inline]
pub fn remove_span(vector: &mut [Complex64], basis: &[Complex64]) {
    for unit in basis.chunks_exact(vector.len()) {
        let overlap = inner(unit, vector);
        for (entry, unit_entry) in vector.iter_mut().zip(unit) {
            *entry -= overlap * unit_entry;
        }
    }
}

/// Appends to `bases` an orthonormal basis of the matrix's columns, by Gram-Schmidt. Returns the
/// least power that a column has outside the span of those before it; if that is 0, the basis
/// means nothing.
pub fn orthonormalise(matrix: ArrayView2<Complex64>, bases: &mut Vec<Complex64>) -> f64 {
    let start = bases.len();
    let mut least = f64::INFINITY;
    for column in matrix.columns() {
        let basis_len = bases.len() - start;
        column.for_each(|&x| bases.push(x));
        let (basis, vector) = bases[start..].split_at_mut(basis_len);
        let whole_power = power(vector);
        remove_span(vector, basis);
        let mut outside = power(vector);
        if outside < SECOND_PASS_BELOW * whole_power {
            remove_span(vector, basis);
            outside = power(vector);
        }
        least = least.min(outside);
        let scale = outside.sqrt().recip();
        vector.iter_mut().for_each(|x| *x *= scale);
    }
    least
}
