//! What a channel's power says of its gains, and of their rounding error.
//!
//! A score ln(gain) at rank r is taken to be within c·ε·(‖H‖² + r) of the truth, where ε is the
//! precision's spacing at 1 and c is at least 4. `docs/scoring.md` derives this and its constants.

use super::candidate::Dimensions;
use crate::link::Metric;
use crate::simd::{Cx, Real, Vector, power};

/// The rounding error of a Gram matrix, in units of ε·(1 + ‖H‖²), while its sums are short. A sum of
/// n terms can lose n/2 of these units, which takes over from 8 terms on.
const ROUNDING: f64 = 4.0;
/// Past this much rounding error, a Gram matrix may not even be positive definite.
pub const MAX_ROUNDING: f64 = 0.25;
/// The power metric has no noise added, but it underflows. This takes the noise's place in its error.
pub const UNDERFLOW_POWER: f64 = 1e-25;

/// The bounds of one search in one precision.
#[derive(Clone, Copy)]
pub struct Limits<'p, V: Vector> {
    /// The instruction set.
    pub simd: V::Simd,
    size: &'p Dimensions,
    /// The rounding error of A for each unit of power.
    unit: f64,
}

/// The power of the channel in each lane.
#[derive(Clone, Copy)]
pub struct ChannelPower<V> {
    /// ‖H‖².
    pub power: V,
    /// A bound on the error of the entries of A.
    pub rounding: V,
}

impl<'p, V: Vector> Limits<'p, V> {
    /// For a method that adds up to `longest_sum` terms one after another.
    #[inline(always)]
    pub fn new(simd: V::Simd, size: &'p Dimensions, longest_sum: usize) -> Self {
        Self { simd, size, unit: V::Real::EPSILON * ROUNDING.max(longest_sum as f64 / 2.0) }
    }

    /// The power of `h`, and the rounding error that follows from it.
    #[inline(always)]
    pub fn channel(&self, h: &[Cx<V>]) -> ChannelPower<V> {
        let zero = V::constant(self.simd, 0.0);
        let (front, back) = h.split_at(h.len() / 2);
        let power = power(front, zero) + power(back, zero);
        let floor = if self.size.metric == Metric::Power { UNDERFLOW_POWER } else { 1.0 };
        let unit = V::constant(self.simd, self.unit);
        ChannelPower { power, rounding: (power + V::constant(self.simd, floor)) * unit }
    }

    /// A bound on the error of any candidate's score: its log gain, or its power.
    #[inline(always)]
    pub fn error(&self, channel: ChannelPower<V>) -> V {
        // Zero forcing has no such bound, so the winner is verified. This margin lets most pass; it
        // changes how often a report is searched again, and never the result.
        let margin = match self.size.metric {
            Metric::ZeroForcing if V::Real::IS_DOUBLE => 1e4,
            Metric::ZeroForcing => 4.0 * self.size.max_rank() as f64,
            _ => 1.0,
        };
        // Layers share the channel's power, but each adds its own noise and the rounding of it.
        let layers = if self.size.metric == Metric::Power { 0 } else { self.size.max_rank() - 1 };
        let noise = V::constant(self.simd, layers as f64 * self.unit);
        (channel.rounding + noise) * V::constant(self.simd, margin)
    }

    /// A bound on any candidate's gain, leaving out its `omitted` weakest layers.
    #[inline(always)]
    pub fn gain(&self, channel: ChannelPower<V>, omitted: usize) -> V {
        let one = V::constant(self.simd, 1.0);
        let mut bound = one;
        for &(rank, norm_bound) in &self.size.ranks {
            let layers = rank - omitted;
            let each = channel
                .power
                .mul_add(V::constant(self.simd, norm_bound / layers.max(1) as f64), one);
            let mut product = one;
            for _ in 0..layers {
                product = product * each;
            }
            bound = bound.max(product);
        }
        bound
    }
}
