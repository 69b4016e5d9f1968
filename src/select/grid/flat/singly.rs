//! A few reports of one matrix each, one after another, with a candidate in each lane.

use pulp::Simd;

use super::lead::Lead;
use super::state::FlatSearch;
use crate::error::Result;
use crate::link::Receiver;
use crate::select::grid::score::{LoneKernel, Scorer};
use crate::simd::{MAX_LANES, Real, Vector, kernel};

impl FlatSearch<'_> {
    /// Decides each report whose best candidate leads, or has only a few close rivals.
    pub(super) fn search_singly<V: Vector>(
        &mut self,
        simd: V::Simd,
        scorer: &Scorer<V::Real>,
        reports: &[usize],
    ) -> Result<()> {
        let Self { plan, ties, .. } = *self;
        kernel!(simd, {
            let mut kernel =
                LoneKernel::<V>::new(simd, &scorer.size, &scorer.lone_steps, &plan.columns);
            for &report in reports {
                self.reader.load(simd, &[report], &mut kernel.h)?;
                let channel = kernel.limits.channel(&kernel.h);
                kernel.score(channel);
                let best = largest_in_every_lane(simd, &kernel.gains);
                let lead = Lead::new(plan, &kernel.limits, ties, channel, best);
                let gains = &kernel.gains[..plan.candidates.len()];
                let id = self.winning_id(simd, report, gains, &lead)?;
                self.record(report, id.map(|id| lead.winner(plan, ties, 0, id)));
            }
            Ok(())
        })
    }

    /// Finds the id of a report's winner from the `gains` of all candidates, if it can.
    #[inline(always)]
    fn winning_id<V: Vector>(
        &mut self,
        simd: V::Simd,
        report: usize,
        gains: &[V::Real],
        lead: &Lead<V>,
    ) -> Result<Option<u32>> {
        if lead.is_trusted.lanes()[0].widened() == 0.0 {
            return Ok(None);
        }
        let least_near = lead.least_near.lanes()[0];
        let near_count = gains.iter().filter(|&&gain| gain >= least_near).count();
        let mut gains_and_ids = gains.iter().copied().zip(0..);
        if near_count > Receiver::<V::Simd>::LANES {
            return Ok(lead.first_of_tie(self.plan, self.ties, 0, &mut gains_and_ids));
        }
        if near_count == 1 {
            return Ok(gains.iter().position(|&gain| gain >= least_near).map(|id| id as u32));
        }
        // One vector of the receiver is cheaper than the next precision. Zero forcing's floor
        // holds for whichever of the rivals it chooses.
        let near = gains_and_ids.filter(|&(gain, _)| gain >= least_near);
        let rivals: Vec<_> = near.map(|(_, id)| id).collect();
        self.best_by_receiver(simd, report, &rivals)
    }

    /// Finds the winner among at most a vector of `rivals`, whose ids ascend.
    #[inline(never)]
    fn best_by_receiver<S: Simd>(
        &mut self,
        simd: S,
        report: usize,
        rivals: &[u32],
    ) -> Result<Option<u32>> {
        let plan = self.plan;
        let mut receiver = Receiver::new(simd, plan.metric, plan.shape(plan.max_rank()));
        self.reader.load(simd, &[report; MAX_LANES][..rivals.len()], &mut receiver.h)?;
        for (lane, &id) in rivals.iter().enumerate() {
            let precoder = plan.precoder(&plan.candidates[id as usize]);
            receiver.set_precoder(receiver.shape, lane, precoder);
        }
        receiver.evaluate(rivals.len())?;
        let scores = kernel!(simd, receiver.score());
        let best_lane = self.ties.first_best(scores.lanes()[..rivals.len()].iter().copied(), 1);
        Ok(best_lane.map(|lane| rivals[lane]))
    }
}

/// Puts the largest of `gains`, which fill whole vectors, in every lane.
#[inline(always)]
fn largest_in_every_lane<V: Vector>(simd: V::Simd, gains: &[V::Real]) -> V {
    let mut by_lane = V::constant(simd, 0.0);
    for gains in gains.chunks_exact(V::LANES) {
        by_lane = by_lane.max(V::from_lanes(simd, |lane| gains[lane]));
    }
    let mut largest = by_lane;
    for &gain in by_lane.lanes() {
        largest = largest.max(V::splat(simd, gain));
    }
    largest
}
