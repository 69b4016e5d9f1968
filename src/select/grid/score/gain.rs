//! A candidate's gain from its Gram matrix A = δ·I + (HW)ᴴHW.
//!
//! The gain is 2^rate, so that comparing candidates takes no logarithm:
//!
//! | metric | δ | gain |
//! |---|---|---|
//! | MMSE | 1 | Π 1/(A⁻¹)ₖₖ |
//! | zero forcing | the rounding error | Π (1 + 1/(A⁻¹)ₖₖ) |
//! | capacity | 1 | det A |
//! | power | 0 | tr A, which is ‖HW‖² and not a rate |

use crate::link::Metric;
use crate::simd::{Cx, Real, Vector};

/// The metric's formula, with its constants in vectors.
#[derive(Clone, Copy)]
pub struct Gain<V: Vector> {
    /// The instruction set.
    pub simd: V::Simd,
    /// Which formula.
    pub metric: Metric,
    /// What a rank-1 candidate adds to its power.
    pub offset: V,
    /// δ. For zero forcing it is the bound on rounding error, which keeps A positive definite and
    /// means that a gain is never underestimated.
    pub diagonal: V,
}

impl<V: Vector> Gain<V> {
    /// `rounding` bounds the error of A.
    #[inline(always)]
    pub fn new(simd: V::Simd, metric: Metric, rounding: V) -> Self {
        let offset = V::constant(simd, if metric == Metric::Power { 0.0 } else { 1.0 });
        let diagonal = if metric == Metric::ZeroForcing { rounding } else { offset };
        Self { simd, metric, offset, diagonal }
    }

    /// For A = [p cross; cross* q].
    #[inline(always)]
    pub fn of_pair(self, p: V, q: V, cross: Cx<V>) -> V {
        let product = p * q;
        let determinant = cross.im.neg_mul_add(cross.im, cross.re.neg_mul_add(cross.re, product));
        match self.metric {
            Metric::Mmse => determinant * determinant / product,
            Metric::ZeroForcing => (p + determinant) * (q + determinant) / product,
            Metric::Capacity => determinant,
            Metric::Power => p + q,
        }
    }

    /// [`of_pair`](Self::of_pair) twice. Under MMSE they share one division, the slowest step.
    #[inline(always)]
    pub fn of_two_pairs(self, [(p, q, c), (r, s, d)]: [(V, V, Cx<V>); 2]) -> [V; 2] {
        if self.metric != Metric::Mmse {
            return [self.of_pair(p, q, c), self.of_pair(r, s, d)];
        }
        let determinant = Self { metric: Metric::Capacity, ..self };
        let first = determinant.of_pair(p, q, c);
        let second = determinant.of_pair(r, s, d);
        let inverse = self.offset / ((p * q) * (r * s));
        [(first * first) * (r * s * inverse), (second * second) * (p * q * inverse)]
    }

    /// From `product(i, j)`, entry (i, j) of (HW)ᴴHW for j ≤ i. `gram` has room for the matrix.
    #[inline(always)]
    pub fn of_products(
        self,
        rank: usize,
        gram: &mut [Cx<V>],
        product: impl Fn(usize, usize) -> Cx<V>,
    ) -> V {
        let nothing = Cx::real(self.simd, 0.0);
        // Matrices of a known size stay in registers.
        match rank {
            1 if self.metric == Metric::ZeroForcing => {
                self.offset + self.diagonal + product(0, 0).re
            }
            1 => self.diagonal + product(0, 0).re,
            2 => {
                let p = self.diagonal + product(0, 0).re;
                let q = self.diagonal + product(1, 1).re;
                self.of_pair(p, q, product(1, 0))
            }
            3 if !V::Real::IS_DOUBLE => self.of_filled(&mut [nothing; 9], 3, product),
            4 if !V::Real::IS_DOUBLE => self.of_filled(&mut [nothing; 16], 4, product),
            _ => self.of_filled(gram, rank, product),
        }
    }

    #[inline(always)]
    fn of_filled(self, a: &mut [Cx<V>], rank: usize, product: impl Fn(usize, usize) -> Cx<V>) -> V {
        for i in 0..rank {
            a[i * rank + i].re = self.diagonal + product(i, i).re;
            for j in 0..rank {
                if j < i {
                    a[i * rank + j] = product(i, j);
                }
            }
        }
        self.of_matrix(a, rank)
    }

    /// For any rank. `a` holds the lower triangle of A by rows of `rank` entries, and is spoilt.
    #[inline(always)]
    pub fn of_matrix(self, a: &mut [Cx<V>], rank: usize) -> V {
        let one = V::constant(self.simd, 1.0);
        let a = &mut a[..rank * rank];
        let mut gain = self.offset;
        if self.metric == Metric::Power {
            for k in 0..rank {
                gain += a[k * rank + k].re;
            }
            return gain;
        }

        // A = L D Lᴴ. L replaces the lower triangle, and 1/D the diagonal.
        let mut determinant = one;
        for k in 0..rank {
            determinant = determinant * a[k * rank + k].re;
            let inverse = one / a[k * rank + k].re;
            a[k * rank + k].re = inverse;
            for i in (k + 1..rank).rev() {
                let l = a[i * rank + k] * inverse;
                for j in k + 1..=i {
                    a[i * rank + j] = l.neg_mul_add(a[j * rank + k].conj(), a[i * rank + j]);
                }
                a[i * rank + k] = l;
            }
        }
        if self.metric == Metric::Capacity {
            return determinant;
        }

        // Layer k's gain is 1/(A⁻¹)ₖₖ. Column k of -L⁻¹ replaces that of L.
        for k in 0..rank {
            let mut inverse = a[k * rank + k].re;
            for i in k + 1..rank {
                let mut entry = a[i * rank + k];
                for j in k + 1..i {
                    entry = a[i * rank + j].neg_mul_add(a[j * rank + k], entry);
                }
                a[i * rank + k] = entry;
                inverse = entry.power().mul_add(a[i * rank + i].re, inverse);
            }
            gain = match self.metric {
                Metric::ZeroForcing => gain.mul_add(one / inverse, gain),
                _ => gain * inverse,
            };
        }
        if self.metric == Metric::ZeroForcing { gain } else { one / gain }
    }
}
