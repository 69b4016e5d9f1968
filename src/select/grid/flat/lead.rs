//! When the best gain g wins: if no other reaches g - 2·error - tie·g.
//!
//! `docs/scoring.md` derives the error.

use crate::link::Metric;
use crate::select::grid::decisions::Choice;
use crate::select::grid::plan::Plan;
use crate::select::grid::score::{ChannelPower, Limits, MAX_ROUNDING};
use crate::select::ties::Ties;
use crate::simd::{Real, Vector};

/// The best gain in each lane, and how far it must lead.
pub struct Lead<V> {
    /// The gain.
    pub best: V,
    error: V,
    /// A rival that reaches this is too close to call, or ties.
    pub least: V,
    /// 1, or 0 if the gains mean nothing.
    pub is_trusted: V,
}

impl<V: Vector> Lead<V> {
    /// For the `best` gain on a `channel`.
    #[inline(always)]
    pub fn new(
        plan: &Plan,
        limits: &Limits<V>,
        ties: Ties,
        channel: ChannelPower<V>,
        best: V,
    ) -> Self {
        let simd = limits.simd;
        // Rounding matters in proportion to one over the weakest layer's gain, and a candidate
        // near the best cannot have a very weak layer.
        let error = match plan.metric {
            Metric::Power => limits.error(channel),
            _ => limits.error(channel) * best.min(limits.gain(channel, 1)),
        };
        let window = best.mul_add(V::constant(simd, ties.relative()), error + error);
        let zero = V::constant(simd, 0.0);
        let mut is_trusted = V::constant(simd, 1.0);
        is_trusted =
            channel.rounding.at_most(V::constant(simd, MAX_ROUNDING)).select(is_trusted, zero);
        is_trusted = best.at_most(V::constant(simd, V::Real::HUGE)).select(is_trusted, zero);
        is_trusted = best.at_least(window + window).select(is_trusted, zero);
        Self { best, error, least: best - window, is_trusted }
    }

    /// That of the candidate `winner`, in one lane.
    #[inline(always)]
    pub fn choice(&self, plan: &Plan, ties: Ties, lane: usize, winner: u32) -> Choice {
        let of_lane = |vector: &V| vector.lanes()[lane].widened();
        let floor = match plan.metric {
            Metric::ZeroForcing => {
                (of_lane(&self.best) - of_lane(&self.error)).ln() - ties.relative()
            }
            _ => f64::NEG_INFINITY,
        };
        Choice { entry: plan.candidates[winner as usize], floor }
    }

    /// The first candidate that ties with a lane's best, if its `gains` are accurate enough to say.
    #[cold]
    pub fn first_of_tie(
        &self,
        plan: &Plan,
        ties: Ties,
        lane: usize,
        gains: &mut dyn Iterator<Item = (V::Real, u32)>,
    ) -> Option<u32> {
        let [best, error] = [self.best, self.error].map(|vector| vector.lanes()[lane].widened());
        let tolerance = match plan.metric {
            Metric::Power => ties.tolerance(best, 1),
            _ => best * ties.tolerance(best.ln(), 1),
        };
        let tied = gains.filter(|(gain, _)| gain.widened() >= best - tolerance);
        Ties::are_resolved(tolerance, error).then(|| tied.map(|(_, id)| id).min())?
    }
}
