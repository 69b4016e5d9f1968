//! The eigenvectors of a Hermitian matrix A, by Householder's reduction to a real tridiagonal T.
//!
//! Step k replaces A by Qᴴ·A·Q, where the reflection Q = I - τ·v·vᴴ leaves one real number below
//! entry (k, k). With p = τ·A·v and w = p - τ·(pᴴv)·v/2, that subtracts v·wᴴ + w·vᴴ from the rest
//! of A. The same reflections, in reverse, turn the eigenvectors of T into those of A.
//!
//! A matrix is stored column after column, and only its lower triangle counts.

use super::tridiagonal::Tridiagonal;
use crate::array::Prefetch;
use crate::error::Result;
use crate::parallel::Pace;
use crate::simd::{Buffer, Cx, Real, Vector, buffer, dot, kernel, power};

/// A column whose norm is below this many ε is nothing but rounding errors, and counts as zero.
const NEGLIGIBLE_NORM: f64 = 0.01;

/// A positive semi-definite matrix A, and the space to find its dominant eigenvectors in.
pub struct Hermitian<V: Vector> {
    simd: V::Simd,
    /// The order of A.
    n: usize,
    /// A. The reduction leaves the v of step k in column k, below the diagonal.
    pub matrix: Buffer<Cx<V>>,
    /// The eigenvectors, one after another, from the largest eigenvalue down.
    pub vectors: Buffer<Cx<V>>,
    /// The τ of each step.
    taus: Buffer<Cx<V>>,
    /// The w of the last step. Entry i belongs to row i of A.
    w: Buffer<Cx<V>>,
    /// The p of the present step, in the same layout.
    p: Buffer<Cx<V>>,
    tridiagonal: Tridiagonal<V>,
}

impl<V: Vector> Hermitian<V> {
    /// Makes room for `count` eigenvectors of a matrix of order `n`.
    #[inline(always)]
    pub fn new(simd: V::Simd, n: usize, count: usize) -> Self {
        let zero = Cx::real(simd, 0.0);
        Self {
            simd,
            n,
            matrix: buffer(zero, n * n),
            vectors: buffer(zero, n * count),
            taus: buffer(zero, n),
            w: buffer(zero, n),
            p: buffer(zero, n),
            tridiagonal: Tridiagonal::new(simd, n, count),
        }
    }

    /// Returns the sum of A's diagonal.
    #[inline(always)]
    pub fn trace(&self) -> V {
        let mut trace = V::constant(self.simd, 0.0);
        for entry in self.matrix.iter().step_by(self.n + 1) {
            trace += entry.re;
        }
        trace
    }

    /// Fills `vectors`. `scale` must bring the trace to at most 1.
    pub fn solve(&mut self, scale: V, pace: &mut Pace, next: &mut Prefetch) -> Result<()> {
        self.reduce(scale, pace, next)?;
        self.tridiagonal.solve(pace, next)?;
        self.reflect_back(pace)
    }

    /// Returns eigenvalue `k` of the scaled A that was solved last. Beyond its order that is 0.
    #[inline(always)]
    pub fn eigenvalue(&self, k: usize) -> V {
        let zero = V::constant(self.simd, 0.0);
        if k < self.n { self.tridiagonal.rayleigh_quotient(k).max(zero) } else { zero }
    }

    /// Finds T for `scale`·A.
    ///
    /// Only the column that the next reflection is made from is updated at once. The others are
    /// updated while they are multiplied by the next v, so that each step passes over A only once.
    #[inline(never)]
    fn reduce(&mut self, scale: V, pace: &mut Pace, next: &mut Prefetch) -> Result<()> {
        kernel!(self.simd, {
            let n = self.n;
            for entry in &mut self.matrix[..n] {
                *entry *= scale;
            }
            for k in 0..n - 1 {
                pace.spend((n - k) * (n - k))?;
                self.make_reflection(k);
                match k {
                    0 => self.update_and_multiply::<true>(k, scale, next),
                    _ => self.update_and_multiply::<false>(k, scale, next),
                }
                self.find_w_and_update_next_column(k);
            }
            self.tridiagonal.diagonal[n - 1] = self.matrix[n * n - 1].re;
            Ok(())
        })
    }

    /// Moves column `k` to T, and leaves the v of its reflection in its place.
    #[inline(always)]
    fn make_reflection(&mut self, k: usize) {
        let simd = self.simd;
        let zero = V::constant(simd, 0.0);
        let column = &mut self.matrix[k * self.n..][..self.n];
        self.tridiagonal.diagonal[k] = column[k].re;

        // The part x below the diagonal becomes (β, 0, …), with β = ∓‖x‖ on the far side of x₀.
        // Then τ = (β - x₀)/β and v = (x - β·e₀)/(x₀ - β). A negligible x gets τ = 0.
        let x = &mut column[k + 1..];
        let negligible = V::constant(simd, (NEGLIGIBLE_NORM * V::Real::EPSILON).powi(2));
        let x_power = power(x, zero);
        let one_if_present = x_power.at_least(negligible).ones();
        let norm = x_power.max(negligible).sqrt();
        let beta = x[0].re.at_least(zero).select(-norm, norm);
        let pivot = Cx { re: x[0].re - beta, im: x[0].im };
        self.taus[k] = pivot * (-one_if_present / beta);
        self.tridiagonal.beside[k] = beta * one_if_present;
        let inverse_pivot = pivot.conj() * (one_if_present / pivot.power());
        x[0] = Cx::real(simd, 1.0);
        for entry in &mut x[1..] {
            *entry *= inverse_pivot;
        }
    }

    /// Brings the columns after `k` up to date, and sets `p` to τ·A·v for step `k`. At the first
    /// step they lack the factor `scale`, and after that the update of the step before.
    #[inline(always)]
    fn update_and_multiply<const IS_FIRST: bool>(
        &mut self,
        k: usize,
        scale: V,
        next: &mut Prefetch,
    ) {
        let n = self.n;
        let (done, rest) = self.matrix.split_at_mut((k + 1) * n);
        let v = &done[k * n..][..n];
        let last_v = &done[k.saturating_sub(1) * n..][..n];
        let last_w = &self.w[..n];
        let p = &mut self.p[..n];
        p[k + 1..].fill(Cx::real(self.simd, 0.0));
        for (j, column) in (k + 1..n).zip(rest.chunks_exact_mut(n)) {
            next.advance::<4>();
            let v_j = v[j];
            let last_v_j = last_v[j];
            let last_w_j = last_w[j];
            column[j].re = match IS_FIRST {
                true => column[j].re * scale,
                false => updated(column[j], [last_v_j; 2], [last_w_j; 2]).re,
            };
            // Entry (i, j) also stands for its conjugate at (j, i), which adds to row j.
            let mut row_sum = v_j.scale_add(column[j].re, p[j]);
            for i in j + 1..n {
                let entry = match IS_FIRST {
                    true => column[i] * scale,
                    false => updated(column[i], [last_v[i], last_v_j], [last_w[i], last_w_j]),
                };
                column[i] = entry;
                row_sum = entry.conj_mul_add(v[i], row_sum);
                p[i] = entry.mul_add(v_j, p[i]);
            }
            p[j] = row_sum * self.taus[k];
        }
    }

    /// Sets `w` for step `k`, and applies that step to column `k + 1`.
    #[inline(always)]
    fn find_w_and_update_next_column(&mut self, k: usize) {
        let simd = self.simd;
        let n = self.n;
        let (done, rest) = self.matrix.split_at_mut((k + 1) * n);
        let v = &done[k * n..][k + 1..n];
        let p = &self.p[k + 1..n];
        let w = &mut self.w[k + 1..n];
        let column = &mut rest[k + 1..n];
        let weight = self.taus[k] * dot(p, v, Cx::real(simd, 0.0)) * V::constant(simd, 0.5);
        for i in 0..v.len() {
            w[i] = weight.neg_mul_add(v[i], p[i]);
            column[i] = updated(column[i], [v[i], v[0]], [w[i], w[0]]);
        }
    }

    /// Turns each eigenvector y of T into Q₀·Q₁·…·y, where Q·y = y - τ·(vᴴy)·v.
    #[inline(never)]
    fn reflect_back(&mut self, pace: &mut Pace) -> Result<()> {
        kernel!(self.simd, {
            let n = self.n;
            let zero = Cx::real(self.simd, 0.0);
            for (entry, &real) in self.vectors.iter_mut().zip(self.tridiagonal.vectors.iter()) {
                *entry = Cx { re: real, ..zero };
            }
            for k in (0..n - 1).rev() {
                pace.spend(self.vectors.len())?;
                let v = &self.matrix[k * n..][k + 1..n];
                for vector in self.vectors.chunks_exact_mut(n) {
                    let y = &mut vector[k + 1..];
                    let weight = self.taus[k] * dot(v, y, zero);
                    for (entry, &v) in y.iter_mut().zip(v) {
                        *entry = weight.neg_mul_add(v, *entry);
                    }
                }
            }
            Ok(())
        })
    }
}

/// Returns entry (i, j) of A - v·wᴴ - w·vᴴ, from that of A and entries i and j of v and w.
#[inline(always)]
fn updated<V: Vector>(entry: Cx<V>, [v_i, v_j]: [Cx<V>; 2], [w_i, w_j]: [Cx<V>; 2]) -> Cx<V> {
    w_i.neg_mul_add(v_j.conj(), v_i.neg_mul_add(w_j.conj(), entry))
}
