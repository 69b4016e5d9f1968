//! Tables of exp(2πj x y), by a vectorised series.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::matrix::{Matrix, Row, RowMut};
use crate::simd::{Cx, Double, Isa, Real, Vector, kernel, with_isa};

/// The sine and the cosine take this many terms each in double precision. At their largest angle,
/// π/2, the first term left out is 2e-17.
const DOUBLE_TERMS: usize = 11;
/// In single precision they take this many, and the first term left out is 6e-9.
const SINGLE_TERMS: usize = 7;

/// The coefficients πⁿ/n! of exp(πx).
const SERIES: [f64; 2 * DOUBLE_TERMS] = {
    let mut series = [1.0; 2 * DOUBLE_TERMS];
    let mut n = 1;
    while n < series.len() {
        series[n] = series[n - 1] * PI / n as f64;
        n += 1;
    }
    series
};

/// Returns `turns` less the nearest whole number, for magnitudes below 2⁵¹.
#[inline(always)]
fn fraction(turns: f64) -> f64 {
    // A sum of this size has no bits below 1. Unlike `round`, it is quick on every processor.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    turns - ((turns + ROUNDER) - ROUNDER)
}

/// Returns exp(2πj `turns(lane)`) in each lane.
#[inline(always)]
pub(super) fn phasor<V: Vector>(simd: V::Simd, turns: impl Fn(usize) -> f64) -> Cx<V> {
    // Whole turns come off in double precision, after which single precision is enough.
    let x = V::from_lanes(simd, |lane| Real::of(fraction(turns(lane))));
    // exp(2πj x) = (cos πx + j sin πx)², and the series of half the angle needs no quadrants.
    let terms = if V::Real::IS_DOUBLE { DOUBLE_TERMS } else { SINGLE_TERMS };
    let square = x * x;
    let mut cosine = V::constant(simd, SERIES[2 * terms - 2]);
    let mut sine = V::constant(simd, SERIES[2 * terms - 1]);
    for term in (0..terms - 1).rev() {
        cosine = cosine.neg_mul_add(square, V::constant(simd, SERIES[2 * term]));
        sine = sine.neg_mul_add(square, V::constant(simd, SERIES[2 * term + 1]));
    }
    let half = Cx { re: cosine, im: sine * x };
    half * half
}

/// A table of exp(2πj x y), with a row for each x and a column for each y.
pub(super) struct Phasors<V: Vector> {
    /// Room for the values of y, in whole vectors.
    padded_ys: Vec<f64>,
    /// The table as it was last filled.
    pub table: Matrix<V>,
}

impl<V: Vector> Phasors<V> {
    /// Makes room for a table of up to this size.
    pub fn new(simd: V::Simd, rows: usize, columns: usize) -> Self {
        Self {
            padded_ys: vec![0.0; columns.next_multiple_of(V::LANES)],
            table: Matrix::new(simd, rows, columns),
        }
    }

    /// Computes the table.
    #[inline(never)]
    pub fn fill(&mut self, simd: V::Simd, xs: &[f64], ys: &[f64]) -> &Matrix<V> {
        self.table.set_shape(xs.len(), ys.len());
        let padded_ys = &mut self.padded_ys[..ys.len().next_multiple_of(V::LANES)];
        padded_ys[..ys.len()].copy_from_slice(ys);
        kernel!(simd, {
            for (row, x) in xs.iter().enumerate() {
                let RowMut { re, im } = self.table.row_mut(row);
                for ((re, im), ys) in re.iter_mut().zip(im).zip(padded_ys.chunks_exact(V::LANES)) {
                    Cx { re: *re, im: *im } = phasor(simd, |lane| x * ys[lane]);
                }
            }
        });
        &self.table
    }
}

/// Sets each of `out` to exp(2πj `turns`).
///
/// ```
/// use csicodebook::{channels::phasors, simd::Isa};
///
/// let mut out = [Default::default()];
/// phasors(Isa::fastest(), &[1000.25], &mut out);
/// assert!((out[0] - num_complex::Complex64::I).norm() < 1e-15);
/// ```
pub fn phasors(isa: Isa, turns: &[f64], out: &mut [Complex64]) {
    /// A table of this many columns stays in the first cache.
    const AT_ONCE: usize = 1024;

    fn write<S: pulp::Simd>(simd: S, turns: &[f64], out: &mut [Complex64]) {
        let mut phasors = Phasors::<Double<S>>::new(simd, 1, turns.len());
        let Row { re, im } = phasors.fill(simd, &[1.0], turns).row(0);
        for ((out, &re), &im) in out.iter_mut().zip(Vector::flat(re)).zip(Vector::flat(im)) {
            *out = Complex64 { re, im };
        }
    }

    assert_eq!(turns.len(), out.len());
    for (turns, out) in turns.chunks(AT_ONCE).zip(out.chunks_mut(AT_ONCE)) {
        with_isa!(isa, |simd| write(simd, turns, out));
    }
}
