//! The dominant eigenvectors of a real symmetric tridiagonal matrix T whose eigenvalues lie in
//! [0, 1]: bisection finds each eigenvalue λ, and inverse iteration its vector.

use crate::array::Prefetch;
use crate::error::Result;
use crate::parallel::Pace;
use crate::simd::{Buffer, Mask, Real, Vector, buffer, kernel};

/// These many halvings leave λ within a few ε in single precision, and a few dozen in double.
const SINGLE_HALVINGS: usize = 19;
const DOUBLE_HALVINGS: usize = 46;
/// Each multiplies the vector's error by that of λ over the gap to the next eigenvalue.
const INVERSE_ITERATIONS: usize = 2;
/// This many eigenvalues are bisected side by side, so that the processor need not wait for one.
const AT_ONCE: usize = 2;

/// One row of the LU factors of T - λ·I, with partial pivoting.
#[derive(Clone, Copy)]
struct Factor<V: Vector> {
    /// Whether the row changed places with the next.
    is_swapped: Mask<V>,
    /// The entry of L below the diagonal.
    multiplier: V,
    /// One over the entry of U on the diagonal.
    inverse_pivot: V,
    /// The two entries of U to the right of the diagonal.
    upper: [V; 2],
}

/// The leading minors of T - x·I up to some row, which make a Sturm sequence.
#[derive(Clone, Copy)]
struct Minors<V> {
    /// The minor that ends at that row, times a positive factor.
    last: V,
    /// The one before it, times the same factor.
    before: V,
    /// The sign of `last`, as 1 or -1.
    sign: V,
    /// The number of minors that have the sign of the one before, less the number that do not.
    balance: V,
}

impl<V: Vector> Minors<V> {
    /// Takes in a row, given its entry on the `diagonal` of T - x·I and minus the square of the
    /// entry beside that.
    #[inline(always)]
    fn extend(&mut self, diagonal: V, minus_square: V) {
        let minor = diagonal.mul_add(self.last, minus_square * self.before);
        let sign = minor.sign();
        let balance = self.sign.mul_add(sign, self.balance);
        *self = Self { last: minor, before: self.last, sign, balance };
    }

    /// Scales the minors back to about 1. Only their signs count.
    #[inline(always)]
    fn rescale(&mut self, simd: V::Simd) {
        let size = self.last.abs() + self.before.abs() + V::constant(simd, 1.0 / V::Real::HUGE);
        let scale = V::constant(simd, 1.0) / size;
        self.last = self.last * scale;
        self.before = self.before * scale;
    }
}

/// T, whose order is even, and the space to solve it in.
pub struct Tridiagonal<V: Vector> {
    simd: V::Simd,
    /// Entries (k, k).
    pub diagonal: Buffer<V>,
    /// Entries (k + 1, k), and then a zero.
    pub beside: Buffer<V>,
    /// The orthonormal eigenvectors, one after another.
    pub vectors: Buffer<V>,
    /// Minus the squares of entries (k, k - 1). None is 0, so that no two minors in a row are.
    minus_squares: Buffer<V>,
    factors: Buffer<Factor<V>>,
    /// The solution of one inverse iteration, before it is normalised.
    solution: Buffer<V>,
}

impl<V: Vector> Tridiagonal<V> {
    /// Makes room for `count` eigenvectors of a matrix of order `n`.
    #[inline(always)]
    pub fn new(simd: V::Simd, n: usize, count: usize) -> Self {
        assert!(n.is_multiple_of(2));
        let zero = V::constant(simd, 0.0);
        let is_swapped = zero.above(zero);
        let factor = Factor { is_swapped, multiplier: zero, inverse_pivot: zero, upper: [zero; 2] };
        Self {
            simd,
            diagonal: buffer(zero, n),
            beside: buffer(zero, n),
            vectors: buffer(zero, n * count),
            minus_squares: buffer(zero, n),
            factors: buffer(factor, n),
            solution: buffer(zero, n),
        }
    }

    /// Fills `vectors`. None depends on how many follow it.
    #[inline(never)]
    pub fn solve(&mut self, pace: &mut Pace, next: &mut Prefetch) -> Result<()> {
        kernel!(self.simd, {
            let n = self.diagonal.len();
            let count = self.vectors.len() / n;
            let least_square = V::constant(self.simd, V::Real::EPSILON.powi(2));
            self.minus_squares[0] = -least_square;
            for (square, &beside) in self.minus_squares[1..].iter_mut().zip(self.beside.iter()) {
                *square = beside.neg_mul_add(beside, -least_square);
            }
            for first in (0..count).step_by(AT_ONCE) {
                for (k, eigenvalue) in (first..count).zip(self.eigenvalues(first, next)) {
                    pace.spend(n * (64 + k))?;
                    self.factorise(eigenvalue);
                    self.iterate(k);
                }
            }
            Ok(())
        })
    }

    /// Returns the eigenvalue of vector `k` as yᵀ·T·y, which is more accurate than the bisection's.
    #[inline(always)]
    pub fn rayleigh_quotient(&self, k: usize) -> V {
        let n = self.diagonal.len();
        let y = &self.vectors[k * n..][..n];
        let mut sum = self.diagonal[n - 1] * y[n - 1] * y[n - 1];
        for i in 0..n - 1 {
            let twice_beside = self.beside[i] + self.beside[i];
            sum = twice_beside.mul_add(y[i + 1], self.diagonal[i] * y[i]).mul_add(y[i], sum);
        }
        sum
    }

    /// Returns the eigenvalues from number `first` on, counted from the largest.
    #[inline(always)]
    fn eigenvalues(&self, first: usize, next: &mut Prefetch) -> [V; AT_ONCE] {
        let simd = self.simd;
        let n = self.diagonal.len() as f64;
        let mut guesses = [V::constant(simd, 0.0); AT_ONCE];
        let mut least_balances = guesses;
        for k in 0..AT_ONCE {
            // The trace is at most 1, so the mth largest eigenvalue is at most 1/m. It is above a
            // guess if at least m eigenvalues are, and so at most n - m are below.
            let m = (first + k + 1) as f64;
            guesses[k] = V::constant(simd, 0.5 / m);
            least_balances[k] = V::constant(simd, m - (n - m));
        }
        let mut steps = guesses;
        let halvings = if V::Real::IS_DOUBLE { DOUBLE_HALVINGS } else { SINGLE_HALVINGS };
        for _ in 0..halvings {
            next.advance::<10>();
            let minors = self.minors(guesses);
            for k in 0..AT_ONCE {
                steps[k] = steps[k] * V::constant(simd, 0.5);
                let is_above = minors[k].balance.at_least(least_balances[k]);
                guesses[k] += is_above.select(steps[k], -steps[k]);
            }
        }
        guesses
    }

    /// Runs through the minors of T - x·I for each x. By Sturm's theorem, their balance is the
    /// number of eigenvalues above x less the number below.
    #[inline(always)]
    fn minors(&self, x: [V; AT_ONCE]) -> [Minors<V>; AT_ONCE] {
        let zero = V::constant(self.simd, 0.0);
        let one = V::constant(self.simd, 1.0);
        let mut minors = [Minors { last: one, before: zero, sign: one, balance: zero }; AT_ONCE];
        let pairs =
            self.diagonal.as_chunks::<2>().0.iter().zip(self.minus_squares.as_chunks::<2>().0);
        for (pair, (diagonal, minus_squares)) in pairs.enumerate() {
            for k in 0..AT_ONCE {
                // Two rows can shrink the minors by ε², so four rows are safe from underflow.
                if pair > 0 && pair.is_multiple_of(2) {
                    minors[k].rescale(self.simd);
                }
                minors[k].extend(diagonal[0] - x[k], minus_squares[0]);
                minors[k].extend(diagonal[1] - x[k], minus_squares[1]);
            }
        }
        minors
    }

    /// Fills `factors` with those of T - `eigenvalue`·I. A pivot is at least ε in size.
    #[inline(always)]
    fn factorise(&mut self, eigenvalue: V) {
        let zero = V::constant(self.simd, 0.0);
        let one = V::constant(self.simd, 1.0);
        let least_pivot = V::constant(self.simd, V::Real::EPSILON);
        let n = self.diagonal.len();
        // A row is held as its entries in columns i to i + 2.
        let mut row = [self.diagonal[0] - eigenvalue, self.beside[0], zero];
        for (i, factor) in self.factors.iter_mut().enumerate() {
            let next_row = match i + 1 < n {
                true => [self.beside[i], self.diagonal[i + 1] - eigenvalue, self.beside[i + 1]],
                false => [zero; 3],
            };
            let is_swapped = next_row[0].abs().at_least(row[0].abs().max(least_pivot));
            let mut pivot_row = row;
            let mut other_row = next_row;
            is_swapped.copy(&next_row, &mut pivot_row);
            is_swapped.copy(&row, &mut other_row);

            let pivot = pivot_row[0].abs().at_least(least_pivot).select(pivot_row[0], least_pivot);
            let inverse_pivot = one / pivot;
            let multiplier = other_row[0] * inverse_pivot;
            let upper = [pivot_row[1], pivot_row[2]];
            *factor = Factor { is_swapped, multiplier, inverse_pivot, upper };
            row = [
                multiplier.neg_mul_add(upper[0], other_row[1]),
                multiplier.neg_mul_add(upper[1], other_row[2]),
                zero,
            ];
        }
    }

    /// Makes vector `k`. Keeping it orthogonal to the earlier ones tells equal eigenvalues apart.
    #[inline(always)]
    fn iterate(&mut self, k: usize) {
        let simd = self.simd;
        let n = self.diagonal.len();
        let (earlier, rest) = self.vectors.split_at_mut(k * n);
        let x = &mut rest[..n];
        let y = &mut self.solution[..n];
        let mut random = fastrand::Rng::with_seed(k as u64);
        for entry in x.iter_mut() {
            *entry = V::constant(simd, random.f64() - 0.5);
        }
        for _ in 0..INVERSE_ITERATIONS {
            substitute(simd, &self.factors[..n], x, y);
            for other in earlier.chunks_exact(n) {
                let overlap = inner(other, y, V::constant(simd, 0.0));
                for (y, &other) in y.iter_mut().zip(other) {
                    *y = overlap.neg_mul_add(other, *y);
                }
            }
            // An overflow keeps the last iterate.
            let power = inner(y, y, V::constant(simd, 1.0 / V::Real::HUGE));
            let is_finite = power.at_most(V::constant(simd, V::Real::HUGE));
            let scale = V::constant(simd, 1.0) / power.sqrt();
            for (x, &y) in x.iter_mut().zip(y.iter()) {
                *x = is_finite.select(y * scale, *x);
            }
        }
    }
}

/// Solves (T - λ·I)·y = ε·x, given the `factors`. The ε keeps y about as large as x.
#[inline(always)]
fn substitute<V: Vector>(simd: V::Simd, factors: &[Factor<V>], x: &[V], y: &mut [V]) {
    let zero = V::constant(simd, 0.0);
    let epsilon = V::constant(simd, V::Real::EPSILON);
    let mut carried = x[0] * epsilon;
    for (i, factor) in factors.iter().enumerate() {
        let next = if i + 1 < x.len() { x[i + 1] * epsilon } else { zero };
        y[i] = factor.is_swapped.select(next, carried);
        carried = factor.multiplier.neg_mul_add(y[i], factor.is_swapped.select(carried, next));
    }
    let mut later = [zero; 2];
    for (y, factor) in y.iter_mut().zip(factors).rev() {
        let rest = factor.upper[1].neg_mul_add(later[1], *y);
        *y = factor.upper[0].neg_mul_add(later[0], rest) * factor.inverse_pivot;
        later = [*y, later[0]];
    }
}

/// Returns `sum + aᵀb`.
#[inline(always)]
fn inner<V: Vector>(a: &[V], b: &[V], mut sum: V) -> V {
    for (&a, &b) in a.iter().zip(b) {
        sum = a.mul_add(b, sum);
    }
    sum
}
