//! When the best gain g wins: if no other reaches g - 2·error - tie·g.
//!
//! `docs/scoring.md` derives the error.

use crate::link::Metric;
use crate::select::grid::decisions::Winner;
use crate::select::grid::plan::Plan;
use crate::select::grid::score::{ChannelPower, Limits, MAX_ROUNDING};
use crate::select::ties::Ties;
use crate::simd::{Real, Vector};

/// The best gain in each lane, and how far it must lead.
pub struct Lead<V> {
    /// The best gain.
    pub best: V,
    /// A bound on the error of any gain near the best.
    error: V,
    /// A gain that reaches this is **near** the best: it ties, or is too close to call.
    pub least_near: V,
    /// It is 1, or 0 in a lane whose gains mean nothing.
    pub is_trusted: V,
}

impl<V: Vector> Lead<V> {
    /// Works out the lead that the `best` gain on a `channel` needs.
    #[inline(always)]
    pub fn new(
        plan: &Plan,
        limits: &Limits<V>,
        ties: Ties,
        channel: ChannelPower<V>,
        best: V,
    ) -> Self {
        let simd = limits.simd;
        // A gain's error is its score's error times gain/λ, where λ ≥ 1 is the least eigenvalue of
        // A. At a high SNR, a candidate near the best cannot have a small λ.
        let error = match plan.metric {
            Metric::Power => limits.error(channel),
            _ => limits.error(channel) * best.min(limits.max_gain_without_weakest_layer(channel)),
        };
        let lead = best.mul_add(V::constant(simd, ties.relative()), error + error);
        let is_accurate = channel.rounding.at_most(V::constant(simd, MAX_ROUNDING));
        let is_in_range = best.at_most(V::constant(simd, V::Real::HUGE));
        // This keeps the zeros that pad the gains from being near the best.
        let is_well_above_zero = best.at_least(lead + lead);
        let is_trusted = (is_accurate & is_in_range & is_well_above_zero).ones();
        Self { best, error, least_near: best - lead, is_trusted }
    }

    /// Makes the candidate `id` the winner in one lane.
    #[inline(always)]
    pub fn winner(&self, plan: &Plan, ties: Ties, lane: usize, id: u32) -> Winner {
        let entry = plan.candidates[id as usize];
        if plan.metric != Metric::ZeroForcing {
            return Winner::certain(entry);
        }
        let least_gain = self.best.lanes()[lane].widened() - self.error.lanes()[lane].widened();
        Winner { entry, floor: least_gain.ln() - ties.relative() }
    }

    /// Finds the lowest id that ties with a lane's best, if the gains are accurate enough to say.
    /// `gains_and_ids` lists that lane's gains, each with its candidate's id.
    #[cold]
    pub fn first_of_tie(
        &self,
        plan: &Plan,
        ties: Ties,
        lane: usize,
        gains_and_ids: &mut dyn Iterator<Item = (V::Real, u32)>,
    ) -> Option<u32> {
        let best = self.best.lanes()[lane].widened();
        // A difference of t in ln(gain) is one of t·gain in the gain.
        let tolerance = match plan.metric {
            Metric::Power => ties.tolerance(best, 1),
            _ => best * ties.tolerance(best.ln(), 1),
        };
        if !Ties::are_resolved(tolerance, self.error.lanes()[lane].widened()) {
            return None;
        }
        let tied = gains_and_ids.filter(|(gain, _)| gain.widened() >= best - tolerance);
        tied.map(|(_, id)| id).min()
    }
}
