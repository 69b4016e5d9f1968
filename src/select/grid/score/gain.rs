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

/// Roughly counts the multiplications that turn a Gram matrix of this `rank` into a gain.
pub fn gain_operations(rank: usize) -> usize {
    4 * rank.pow(3) / 3
}

/// The Gram matrix of rank 2, A = [p cross; cross* q].
#[derive(Clone, Copy)]
pub struct PairGram<V> {
    /// The first diagonal entry, δ included.
    pub p: V,
    /// The second diagonal entry, δ included.
    pub q: V,
    /// Either entry off the diagonal. Only its modulus matters.
    pub cross: Cx<V>,
}

/// The metric's formula, with its constants in vectors.
#[derive(Clone, Copy)]
pub struct Gain<V: Vector> {
    /// The instruction set.
    pub simd: V::Simd,
    /// It picks the formula.
    pub metric: Metric,
    /// What a rank-1 candidate adds to its power: 1, or 0 for the power metric.
    pub offset: V,
    /// δ. For zero forcing it is the bound on rounding error, which keeps A positive definite and
    /// means that a gain is never underestimated.
    pub diagonal: V,
}

impl<V: Vector> Gain<V> {
    /// Sets up the formula, for Gram matrices whose error is at most `rounding`.
    #[inline(always)]
    pub fn new(simd: V::Simd, metric: Metric, rounding: V) -> Self {
        let offset = V::constant(simd, if metric == Metric::Power { 0.0 } else { 1.0 });
        let diagonal = if metric == Metric::ZeroForcing { rounding } else { offset };
        Self { simd, metric, offset, diagonal }
    }

    /// Returns the gain at rank 2.
    #[inline(always)]
    pub fn of_pair(self, PairGram { p, q, cross }: PairGram<V>) -> V {
        // With d = pq - |cross|², the diagonal of A⁻¹ is q/d and p/d.
        let pq = p * q;
        let d = cross.im.neg_mul_add(cross.im, cross.re.neg_mul_add(cross.re, pq));
        match self.metric {
            Metric::Mmse => d * d / pq,
            Metric::ZeroForcing => (p + d) * (q + d) / pq,
            Metric::Capacity => d,
            Metric::Power => p + q,
        }
    }

    /// Returns the gain at any rank. `product(i, j)` is entry (i, j) of (HW)ᴴHW for j ≤ i, and
    /// `gram` has room for the matrix.
    #[inline(always)]
    pub fn of_products(
        self,
        rank: usize,
        gram: &mut [Cx<V>],
        product: impl Fn(usize, usize) -> Cx<V>,
    ) -> V {
        let zero = Cx::real(self.simd, 0.0);
        match rank {
            1 if self.metric == Metric::ZeroForcing => {
                self.offset + self.diagonal + product(0, 0).re
            }
            1 => self.diagonal + product(0, 0).re,
            2 => self.of_pair(PairGram {
                p: self.diagonal + product(0, 0).re,
                q: self.diagonal + product(1, 1).re,
                cross: product(1, 0),
            }),
            // Matrices of a known size stay in registers.
            3 if !V::Real::IS_DOUBLE => self.of_products_in(&mut [zero; 9], 3, product),
            4 if !V::Real::IS_DOUBLE => self.of_products_in(&mut [zero; 16], 4, product),
            _ => self.of_products_in(gram, rank, product),
        }
    }

    /// Fills the lower triangle of `a` from the products, and returns its gain.
    #[inline(always)]
    fn of_products_in(
        self,
        a: &mut [Cx<V>],
        rank: usize,
        product: impl Fn(usize, usize) -> Cx<V>,
    ) -> V {
        for i in 0..rank {
            a[i * rank + i].re = self.diagonal + product(i, i).re;
            // A loop of fixed length is unrolled, where one up to `i` might not be.
            for j in 0..rank {
                if j < i {
                    a[i * rank + j] = product(i, j);
                }
            }
        }
        self.of_matrix(a, rank)
    }

    /// Returns the gain at any rank. `a` is A in C order. Only its lower triangle is read, and
    /// that is overwritten.
    #[inline(always)]
    pub fn of_matrix(self, a: &mut [Cx<V>], rank: usize) -> V {
        let one = V::constant(self.simd, 1.0);
        let a = &mut a[..rank * rank];
        if self.metric == Metric::Power {
            let mut trace = self.offset;
            for k in 0..rank {
                trace += a[k * rank + k].re;
            }
            return trace;
        }
        let determinant = factorise(one, a, rank);
        if self.metric == Metric::Capacity {
            return determinant;
        }
        // MMSE takes one division for the whole product, and zero forcing one for each layer.
        let is_zero_forcing = self.metric == Metric::ZeroForcing;
        let mut product = one;
        for k in 0..rank {
            let inverse = diagonal_of_inverse(a, rank, k);
            product = match is_zero_forcing {
                true => product.mul_add(one / inverse, product),
                false => product * inverse,
            };
        }
        if is_zero_forcing { product } else { one / product }
    }
}

/// Factors A = L·D·Lᴴ in place, and returns det A = Π Dₖ. L, whose diagonal is 1, replaces the
/// lower triangle, and 1/D replaces the diagonal.
#[inline(always)]
fn factorise<V: Vector>(one: V, a: &mut [Cx<V>], rank: usize) -> V {
    let mut determinant = one;
    for k in 0..rank {
        let pivot = a[k * rank + k].re;
        let inverse_pivot = one / pivot;
        determinant = determinant * pivot;
        a[k * rank + k].re = inverse_pivot;
        // Lᵢₖ = Aᵢₖ/Dₖ, and Aᵢⱼ loses Lᵢₖ·conj(Aⱼₖ). Going upwards leaves Aⱼₖ until it is done with.
        for i in (k + 1..rank).rev() {
            let l = a[i * rank + k] * inverse_pivot;
            for j in k + 1..=i {
                a[i * rank + j] = l.neg_mul_add(a[j * rank + k].conj(), a[i * rank + j]);
            }
            a[i * rank + k] = l;
        }
    }
    determinant
}

/// Returns (A⁻¹)ₖₖ = Σᵢ |(L⁻¹)ᵢₖ|²/Dᵢ, from what [`factorise`] left. Column k of L is replaced by
/// that of -L⁻¹, so k must ascend from call to call.
#[inline(always)]
fn diagonal_of_inverse<V: Vector>(a: &mut [Cx<V>], rank: usize, k: usize) -> V {
    let mut sum = a[k * rank + k].re;
    for i in k + 1..rank {
        // With M = -L⁻¹, forward substitution gives Mᵢₖ = Lᵢₖ - Σ Lᵢⱼ·Mⱼₖ over k < j < i.
        let mut m = a[i * rank + k];
        for j in k + 1..i {
            m = a[i * rank + j].neg_mul_add(a[j * rank + k], m);
        }
        a[i * rank + k] = m;
        sum = m.power().mul_add(a[i * rank + i].re, sum);
    }
    sum
}
