//! What a channel's power says of its gains, and of their rounding error.
//!
//! A score ln(gain) at rank r is taken to be within c·ε·(‖H‖² + r) of the truth, where ε is the
//! precision's spacing at 1 and c is at least 4. `docs/scoring.md` derives this and its constants.

use super::candidate::{Dimensions, RankBound};
use crate::link::Metric;
use crate::simd::{Cx, Real, Vector, power};

/// The rounding error of a Gram matrix, in units of ε·(1 + ‖H‖²), while its sums are short. A sum of
/// n terms can lose n/2 of these units, which takes over from 8 terms on.
const ROUNDING: f64 = 4.0;
/// Past this much rounding error, a Gram matrix may not even be positive definite.
pub const MAX_ROUNDING: f64 = 0.25;
/// The power metric has no noise added, but it underflows. This takes the noise's place in its error.
const UNDERFLOW_POWER: f64 = 1e-25;
/// Zero forcing has no bound on its error, so its winners are checked. In single precision the
/// error is widened by this for each layer, so that most pass. More would make too many near-ties.
///
/// The added ρ·I and the error raise layer k's SINR by about 2ρ‖v‖², where v is the combination of
/// columns, with vₖ = 1, that cancels the other layers best. This allows ‖v‖² = 2.
const ZERO_FORCING_MARGIN_PER_LAYER: f64 = 4.0;
/// Double precision has room for this wider margin, which lets nearly dependent layers pass too.
const ZERO_FORCING_MARGIN_IN_DOUBLE: f64 = 1e4;

/// Returns what is added to ‖H‖² in a bound on rounding error: the noise's 1, if there is noise.
#[inline(always)]
pub fn noise_power(metric: Metric) -> f64 {
    if metric == Metric::Power { UNDERFLOW_POWER } else { 1.0 }
}

/// The bounds of one search in one precision.
#[derive(Clone, Copy)]
pub struct Limits<'p, V: Vector> {
    /// The instruction set.
    pub simd: V::Simd,
    size: &'p Dimensions,
    /// c·ε, the rounding error of A for each unit of power.
    unit: f64,
}

/// The power of the channel in each lane.
#[derive(Clone, Copy)]
pub struct ChannelPower<V> {
    /// ‖H‖².
    pub power: V,
    /// ρ = c·ε·(‖H‖² + 1), a bound on the error of the entries of A.
    pub rounding: V,
}

impl<'p, V: Vector> Limits<'p, V> {
    /// Makes the limits of a method that adds up to `longest_sum` terms one after another.
    #[inline(always)]
    pub fn new(simd: V::Simd, size: &'p Dimensions, longest_sum: usize) -> Self {
        Self { simd, size, unit: V::Real::EPSILON * ROUNDING.max(longest_sum as f64 / 2.0) }
    }

    /// Measures the power of `h`, and the rounding error that follows from it.
    #[inline(always)]
    pub fn channel(&self, h: &[Cx<V>]) -> ChannelPower<V> {
        // Two sums side by side halve the wait for each addition.
        let zero = V::constant(self.simd, 0.0);
        let (front, back) = h.split_at(h.len() / 2);
        let power = power(front, zero) + power(back, zero);
        let noise = V::constant(self.simd, noise_power(self.size.metric));
        ChannelPower { power, rounding: (power + noise) * V::constant(self.simd, self.unit) }
    }

    /// Bounds the error of any candidate's score, which is its log gain or its power.
    #[inline(always)]
    pub fn error(&self, channel: ChannelPower<V>) -> V {
        let rank = self.size.max_rank();
        // The margin changes how often a report is searched again, and never the result.
        let margin = match self.size.metric {
            Metric::ZeroForcing if V::Real::IS_DOUBLE => ZERO_FORCING_MARGIN_IN_DOUBLE,
            Metric::ZeroForcing => ZERO_FORCING_MARGIN_PER_LAYER * rank as f64,
            _ => 1.0,
        };
        // c·ε·(‖H‖² + r) = ρ + c·ε·(r - 1): the layers share the power, but each has its own noise.
        let further_layers = if self.size.metric == Metric::Power { 0 } else { rank - 1 };
        let of_further_layers = V::constant(self.simd, further_layers as f64 * self.unit);
        (channel.rounding + of_further_layers) * V::constant(self.simd, margin)
    }

    /// Bounds any candidate's gain.
    #[inline(always)]
    pub fn max_gain(&self, channel: ChannelPower<V>) -> V {
        self.max_eigenvalue_product(channel, 0)
    }

    /// Bounds any candidate's gain divided by the least eigenvalue of its A.
    #[inline(always)]
    pub fn max_gain_without_weakest_layer(&self, channel: ChannelPower<V>) -> V {
        self.max_eigenvalue_product(channel, 1)
    }

    /// Bounds the product of the eigenvalues of any candidate's A, less the `omitted` smallest.
    ///
    /// By the inequality of the arithmetic and geometric means, the product of n eigenvalues is at
    /// most (1 + ‖H‖²·‖W‖₂²/n)ⁿ.
    #[inline(always)]
    fn max_eigenvalue_product(&self, channel: ChannelPower<V>, omitted: usize) -> V {
        let one = V::constant(self.simd, 1.0);
        let mut bound = one;
        for &RankBound { rank, squared_norm } in &self.size.ranks {
            let count = rank - omitted;
            let share = V::constant(self.simd, squared_norm / count.max(1) as f64);
            let mean = channel.power.mul_add(share, one);
            let mut product = one;
            for _ in 0..count {
                product = product * mean;
            }
            bound = bound.max(product);
        }
        bound
    }
}
