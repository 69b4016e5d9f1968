//! The power bᴴCb of every DFT beam b, for a covariance C of one polarisation's ports.
//!
//! For a DFT beam, b(p)·conj(b(q)) depends only on the lag from port q to port p on the panel. So C
//! is first summed over the pairs of each lag, and a beam then costs one product for each lag.

use super::coded::MAX_HALF;
use super::lanes::whole;
use crate::codebook::type2::Basis;
use crate::simd::{Cx, Vector};

/// The tables for one panel.
pub struct BeamPowers {
    /// N1·N2.
    half: usize,
    /// The number of lags.
    lags: usize,
    /// The lag of each entry (p, q) of C's lower triangle, at `q·half + p`.
    lag_of_entry: Vec<usize>,
    /// b(p)·conj(b(q)), `[beams, lags]`. It is doubled off the diagonal, for the upper triangle.
    weights: Vec<[f32; 2]>,
}

impl BeamPowers {
    /// Makes the tables. Returns `None` for port selection, which has no beams.
    pub fn new(basis: &Basis) -> Option<Self> {
        let (n1, n2) = basis.panel()?;
        let half = n1 * n2;
        // The second axis is spread out, so that its lags from 1 - N2 to N2 - 1 stay apart.
        let position = |port: usize| port / n2 * (2 * n2 - 1) + port % n2;
        let lags = position(half - 1) + 1;
        let mut lag_of_entry = vec![0; half * half];
        let mut pair_of_lag = vec![None; lags];
        for q in 0..half {
            for p in q..half {
                let lag = position(p) - position(q);
                lag_of_entry[q * half + p] = lag;
                pair_of_lag[lag].get_or_insert((p, q));
            }
        }
        let pairs: Vec<_> = pair_of_lag.into_iter().flatten().collect();
        let mut weights = Vec::with_capacity(basis.vector_count() * lags);
        for beam in (0..basis.vector_count()).map(|number| basis.vector(number)) {
            weights.extend(pairs.iter().map(|&(p, q)| {
                let weight = beam[p] * beam[q].conj() * if p == q { 1.0 } else { 2.0 };
                [weight.re as f32, weight.im as f32]
            }));
        }
        Some(Self { half, lags, lag_of_entry, weights })
    }

    /// Fills `powers` with each beam's. Only the lower triangle of `covariance` is read.
    #[inline(always)]
    pub fn measure<V: Vector<Real = f32>>(
        &self,
        simd: V::Simd,
        covariance: &[Cx<V>],
        powers: &mut [V],
    ) {
        let zero = whole::<V>(simd, 0);
        let mut sums = [Cx::real(simd, 0.0); 2 * MAX_HALF];
        for q in 0..self.half {
            for entry in q * self.half + q..(q + 1) * self.half {
                sums[self.lag_of_entry[entry]] += covariance[entry];
            }
        }
        // The power is Σ Re(conj(weight)·sum) over the lags.
        for (power, weights) in powers.iter_mut().zip(self.weights.chunks_exact(self.lags)) {
            let mut of_re = zero;
            let mut of_im = zero;
            for (sum, weight) in sums.iter().zip(weights) {
                of_re = sum.re.mul_add(V::splat(simd, weight[0]), of_re);
                of_im = sum.im.mul_add(V::splat(simd, weight[1]), of_im);
            }
            *power = (of_re + of_im).max(zero);
        }
    }
}
