//! The eigenvectors of a Hermitian matrix, by Householder's reduction to a real tridiagonal one.
//!
//! A matrix is stored column after column, and only its lower triangle counts.

use super::tridiagonal::Tridiagonal;
use crate::array::Prefetch;
use crate::error::Result;
use crate::parallel::Pace;
use crate::simd::{Buffer, Cx, Real, Vector, buffer, dot, kernel, power};

/// A positive semi-definite matrix A, and the space to find its dominant eigenvectors in.
pub struct Hermitian<V: Vector> {
    simd: V::Simd,
    n: usize,
    /// A. The reduction leaves the vector v of each reflection I - τ·v·vᴴ below the diagonal.
    pub matrix: Buffer<Cx<V>>,
    /// The eigenvectors, one after another, from the largest eigenvalue down.
    pub vectors: Buffer<Cx<V>>,
    taus: Buffer<Cx<V>>,
    product: Buffer<Cx<V>>,
    tridiagonal: Tridiagonal<V>,
}

impl<V: Vector> Hermitian<V> {
    /// For `count` eigenvectors of a matrix of order `n`.
    #[inline(always)]
    pub fn new(simd: V::Simd, n: usize, count: usize) -> Self {
        let zero = Cx::real(simd, 0.0);
        Self {
            simd,
            n,
            matrix: buffer(zero, n * n),
            vectors: buffer(zero, n * count),
            taus: buffer(zero, n),
            product: buffer(zero, n),
            tridiagonal: Tridiagonal::new(simd, n, count),
        }
    }

    /// The sum of A's diagonal.
    #[inline(always)]
    pub fn trace(&self) -> V {
        let mut trace = V::constant(self.simd, 0.0);
        for entry in self.matrix.iter().step_by(self.n + 1) {
            trace += entry.re;
        }
        trace
    }

    /// Finds the eigenvectors. `scale` must bring the trace to at most 1.
    #[inline(never)]
    pub fn solve(&mut self, scale: V, pace: &mut Pace, next: &mut Prefetch) -> Result<()> {
        kernel!(self.simd, {
            let n = self.n;
            for (j, column) in self.matrix.chunks_exact_mut(n).enumerate() {
                for entry in &mut column[j..] {
                    *entry *= scale;
                }
            }
            for k in 0..n - 1 {
                pace.spend((n - k) * (n - k))?;
                self.reflect(k, next);
            }
            self.tridiagonal.diagonal[n - 1] = self.matrix[n * n - 1].re;
            self.tridiagonal.solve(pace, next)?;
            for (vector, &real) in self.vectors.iter_mut().zip(self.tridiagonal.vectors.iter()) {
                *vector = Cx { re: real, im: V::constant(self.simd, 0.0) };
            }
            for k in (0..n - 1).rev() {
                pace.spend(self.vectors.len())?;
                let v = &self.matrix[k * n..][k + 1..n];
                for vector in self.vectors.chunks_exact_mut(n) {
                    let tail = &mut vector[k + 1..];
                    let weight = self.taus[k] * dot(v, tail, Cx::real(self.simd, 0.0));
                    for (entry, &v) in tail.iter_mut().zip(v) {
                        *entry = weight.neg_mul_add(v, *entry);
                    }
                }
            }
            Ok(())
        })
    }

    /// Replaces A by Qᴴ·A·Q, where Q = I - τ·v·vᴴ leaves one real number below entry (k, k).
    #[inline(always)]
    fn reflect(&mut self, k: usize, next: &mut Prefetch) {
        let simd = self.simd;
        let n = self.n;
        let m = self.n - k - 1;
        let zero = V::constant(simd, 0.0);
        let one = V::constant(simd, 1.0);
        let nothing = Cx::real(simd, 0.0);
        let (column, rest) = self.matrix[k * n..].split_at_mut(n);
        self.tridiagonal.diagonal[k] = column[k].re;
        let v = &mut column[k + 1..][..m];
        let w = &mut self.product[..m];

        // A column of nothing but rounding errors counts as zero, and gets τ = 0.
        let negligible = V::constant(simd, 1e-4 * V::Real::EPSILON.powi(2));
        let first = v[0];
        let square = power(v, zero);
        let is_there = square.at_least(negligible).select(one, zero);
        let norm = square.max(negligible).sqrt();
        let beta = first.re.at_least(zero).select(-norm, norm);
        let pivot = Cx { re: first.re - beta, im: first.im };
        let tau = pivot * (-is_there / beta);
        let inverse = pivot.conj() * (is_there / pivot.power());
        for entry in v.iter_mut() {
            *entry *= inverse;
        }
        v[0] = Cx::real(simd, 1.0);
        (self.taus[k], self.tridiagonal.beside[k]) = (tau, beta * is_there);

        // With p = τ·A·v and w = p - τ·(pᴴv)·v/2, the rest of A loses v·wᴴ + w·vᴴ.
        w.fill(nothing);
        for j in 0..m {
            let column = &rest[j * n + k + 1..][..m];
            let vj = v[j];
            next.advance::<2>();
            let mut sum = vj.scale_add(column[j].re, w[j]);
            for i in j + 1..m {
                w[i] = column[i].mul_add(vj, w[i]);
                sum = column[i].conj_mul_add(v[i], sum);
            }
            w[j] = sum * tau;
        }
        let half = (tau * dot(w, v, nothing)) * V::constant(simd, 0.5);
        for (w, &v) in w.iter_mut().zip(v.iter()) {
            *w = half.neg_mul_add(v, *w);
        }
        for j in 0..m {
            let column = &mut rest[j * n + k + 1..][..m];
            let vj = v[j].conj();
            let wj = w[j].conj();
            next.advance::<2>();
            for i in j..m {
                column[i] = w[i].neg_mul_add(vj, v[i].neg_mul_add(wj, column[i]));
            }
        }
    }
}
