//! Inner products and Gram-Schmidt on short complex vectors, outside the inner loops.

use ndarray::ArrayView2;
use num_complex::Complex64;

/// aᴴb.
#[inline]
pub fn inner(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(x, y)| x.conj() * y).sum()
}

/// ‖a‖².
#[inline]
pub fn power(a: &[Complex64]) -> f64 {
    a.iter().map(Complex64::norm_sqr).sum()
}

/// Subtracts from `vector` its projection on the orthonormal vectors laid end to end in `basis`.
#[inline]
pub fn remove_span(vector: &mut [Complex64], basis: &[Complex64]) {
    for unit in basis.chunks_exact(vector.len()) {
        let overlap = inner(unit, vector);
        vector.iter_mut().zip(unit).for_each(|(x, u)| *x -= overlap * u);
    }
}

/// Appends to `bases` an orthonormal basis of the matrix's columns, by Gram-Schmidt. Returns the
/// least power that a column has outside the span of those before it; if that is 0, the basis
/// means nothing.
pub fn orthonormalise(matrix: ArrayView2<Complex64>, bases: &mut Vec<Complex64>) -> f64 {
    let start = bases.len();
    let mut least = f64::INFINITY;
    for column in matrix.columns() {
        let known = bases.len() - start;
        column.for_each(|&x| bases.push(x));
        let (basis, rest) = bases[start..].split_at_mut(known);
        let whole = power(rest);
        remove_span(rest, basis);
        let mut outside = power(rest);
        // A second pass restores the orthogonality that nearly parallel columns lose.
        if outside < 0.5 * whole {
            remove_span(rest, basis);
            outside = power(rest);
        }
        least = least.min(outside);
        let scale = outside.sqrt().recip();
        rest.iter_mut().for_each(|x| *x *= scale);
    }
    least
}
