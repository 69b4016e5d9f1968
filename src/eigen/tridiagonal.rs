//! The dominant eigenvectors of a real symmetric tridiagonal matrix T whose eigenvalues lie in
//! [0, 1]: bisection finds each eigenvalue λ, and inverse iteration its vector.

use crate::array::Prefetch;
use crate::error::Result;
use crate::parallel::Pace;
use crate::simd::{Buffer, Real, Vector, buffer};

/// Each multiplies the error by that of λ over the gap to the next eigenvalue.
const INVERSE_ITERATIONS: usize = 2;

/// One row of the LU factors of T - λ·I, with partial pivoting.
#[derive(Clone, Copy)]
struct Factor<V> {
    /// Not negative where the row changed places with the next.
    swap: V,
    multiplier: V,
    inverse_pivot: V,
    upper: [V; 2],
}

/// T, and the space to solve it in.
pub struct Tridiagonal<V: Vector> {
    simd: V::Simd,
    /// Entries (k, k).
    pub diagonal: Buffer<V>,
    /// Entries (k + 1, k), and then a zero.
    pub beside: Buffer<V>,
    /// The orthonormal eigenvectors, one after another.
    pub vectors: Buffer<V>,
    factors: Buffer<Factor<V>>,
    work: Buffer<V>,
}

impl<V: Vector> Tridiagonal<V> {
    /// For `count` eigenvectors of a matrix of order `n`.
    #[inline(always)]
    pub fn new(simd: V::Simd, n: usize, count: usize) -> Self {
        let zero = V::constant(simd, 0.0);
        let factor = Factor { swap: zero, multiplier: zero, inverse_pivot: zero, upper: [zero; 2] };
        Self {
            simd,
            diagonal: buffer(zero, n),
            beside: buffer(zero, n),
            vectors: buffer(zero, n * count),
            factors: buffer(factor, n),
            work: buffer(zero, n),
        }
    }

    /// Fills `vectors`. None depends on how many follow it.
    #[inline(always)]
    pub fn solve(&mut self, pace: &mut Pace, next: &mut Prefetch) -> Result<()> {
        let count = self.vectors.len() / self.diagonal.len();
        for first in (0..count).step_by(2) {
            for (k, eigenvalue) in (first..count).zip(self.eigenvalues(first, next)) {
                pace.spend(self.diagonal.len() * (64 + k))?;
                self.factorise(eigenvalue);
                self.iterate(k);
            }
        }
        Ok(())
    }

    /// Eigenvalues `first` and `first + 1`, counted from the largest.
    #[inline(always)]
    fn eigenvalues(&mut self, first: usize, next: &mut Prefetch) -> [V; 2] {
        let simd = self.simd;
        let n = self.diagonal.len() as f64;
        // Each entry's square, at the row below it. None is 0, so no two minors in a row are.
        let least = V::constant(simd, V::Real::EPSILON.powi(2));
        for (square, &beside) in self.work[1..].iter_mut().zip(self.beside.iter()) {
            *square = beside.mul_add(beside, least);
        }
        self.work[0] = least;
        // The trace is at most 1, so eigenvalue k is at most 1/(k + 1).
        let mut steps = [1, 2].map(|k| 0.5 / (first + k) as f64);
        let mut guesses = [V::constant(simd, steps[0]), V::constant(simd, steps[1])];
        for _ in 0..if V::Real::IS_DOUBLE { 46 } else { 19 } {
            next.advance::<10>();
            let excess = self.above_less_below(guesses);
            for k in 0..2 {
                steps[k] /= 2.0;
                let wanted = V::constant(simd, 2.0 * (first + k + 1) as f64 - n);
                let step = V::constant(simd, steps[k]);
                guesses[k] += excess[k].at_least(wanted).select(step, -step);
            }
        }
        guesses
    }

    /// How many more eigenvalues are above each x than below it. By Sturm's theorem, one is above
    /// for each leading minor of T - x·I that has the sign of the one before.
    #[inline(always)]
    fn above_less_below(&self, x: [V; 2]) -> [V; 2] {
        let zero = V::constant(self.simd, 0.0);
        let one = V::constant(self.simd, 1.0);
        let tiny = V::constant(self.simd, 1.0 / V::Real::HUGE);
        let mut minor = [one; 2];
        let mut before = [zero; 2];
        let mut sign = [one; 2];
        let mut excess = [zero; 2];
        for (diagonal, squares) in self.diagonal.chunks(4).zip(self.work.chunks(4)) {
            for (&diagonal, &square) in diagonal.iter().zip(squares) {
                for k in 0..2 {
                    let next = (diagonal - x[k]).mul_add(minor[k], -square * before[k]);
                    let next_sign = next.at_least(zero).select(one, -one);
                    excess[k] = sign[k].mul_add(next_sign, excess[k]);
                    (before[k], minor[k], sign[k]) = (minor[k], next, next_sign);
                }
            }
            // Only the signs count, so the minors are scaled before they can underflow.
            for k in 0..2 {
                let scale = one / (minor[k].abs() + before[k].abs() + tiny);
                (before[k], minor[k]) = (before[k] * scale, minor[k] * scale);
            }
        }
        excess
    }

    #[inline(always)]
    fn factorise(&mut self, eigenvalue: V) {
        let zero = V::constant(self.simd, 0.0);
        let one = V::constant(self.simd, 1.0);
        let least = V::constant(self.simd, V::Real::EPSILON);
        let n = self.diagonal.len();
        let mut row = [self.diagonal[0] - eigenvalue, self.beside[0], zero];
        for (i, factor) in self.factors.iter_mut().enumerate() {
            let (swap, next) = match i + 1 < n {
                true => (
                    self.beside[i].abs() - row[0].abs().max(least),
                    [self.beside[i], self.diagonal[i + 1] - eigenvalue, self.beside[i + 1]],
                ),
                false => (-one, [zero; 3]),
            };
            let mut top = row;
            let mut other = next;
            for k in 0..3 {
                top[k] = swap.at_least(zero).select(next[k], row[k]);
                other[k] = swap.at_least(zero).select(row[k], next[k]);
            }
            let inverse_pivot = one / top[0].abs().at_least(least).select(top[0], least);
            let multiplier = other[0] * inverse_pivot;
            *factor = Factor { swap, multiplier, inverse_pivot, upper: [top[1], top[2]] };
            row = [
                multiplier.neg_mul_add(top[1], other[1]),
                multiplier.neg_mul_add(top[2], other[2]),
                zero,
            ];
        }
    }

    /// Makes vector `k`. Keeping it orthogonal to the earlier ones tells equal eigenvalues apart.
    #[inline(always)]
    fn iterate(&mut self, k: usize) {
        let simd = self.simd;
        let n = self.diagonal.len();
        let zero = V::constant(simd, 0.0);
        let one = V::constant(simd, 1.0);
        let (earlier, rest) = self.vectors.split_at_mut(k * n);
        let x = &mut rest[..n];
        let y = &mut self.work[..n];
        let factors = &self.factors[..n];
        let mut random = fastrand::Rng::with_seed(k as u64);
        for entry in x.iter_mut() {
            *entry = V::constant(simd, random.f64() - 0.5);
        }
        for _ in 0..INVERSE_ITERATIONS {
            // The solution is about 1/ε times as large.
            let small = V::constant(simd, V::Real::EPSILON);
            let mut carried = x[0] * small;
            for (i, factor) in factors.iter().enumerate() {
                let next = if i + 1 < n { x[i + 1] * small } else { zero };
                y[i] = factor.swap.at_least(zero).select(next, carried);
                carried = factor
                    .multiplier
                    .neg_mul_add(y[i], factor.swap.at_least(zero).select(carried, next));
            }
            let mut later = [zero; 2];
            for (y, Factor { upper, inverse_pivot, .. }) in y.iter_mut().zip(factors).rev() {
                *y = upper[0].neg_mul_add(later[0], upper[1].neg_mul_add(later[1], *y))
                    * *inverse_pivot;
                later = [*y, later[0]];
            }
            for other in earlier.chunks_exact(n) {
                let overlap = inner(other, y, zero);
                for (y, &other) in y.iter_mut().zip(other) {
                    *y = overlap.neg_mul_add(other, *y);
                }
            }
            // An overflow keeps the last iterate.
            let square = inner(y, y, V::constant(simd, 1.0 / V::Real::HUGE));
            let scale = one / square.sqrt();
            let huge = V::constant(simd, V::Real::HUGE);
            for (x, &y) in x.iter_mut().zip(y.iter()) {
                *x = square.at_most(huge).select(y * scale, *x);
            }
        }
    }
}

/// `sum + aᵀb`.
#[inline(always)]
fn inner<V: Vector>(a: &[V], b: &[V], mut sum: V) -> V {
    for (&a, &b) in a.iter().zip(b) {
        sum = a.mul_add(b, sum);
    }
    sum
}
