//! A few reports of one matrix each, one after another, with a candidate in each lane.

use pulp::Simd;

use super::lead::Lead;
use crate::error::Result;
use crate::link::{Reader, Receiver};
use crate::select::grid::decisions::Decisions;
use crate::select::grid::plan::Plan;
use crate::select::grid::score::{LoneKernel, Scorer};
use crate::select::ties::Ties;
use crate::simd::{MAX_LANES, Real, Vector, kernel};

/// Decides each report whose best candidate leads, or has only a few close rivals.
pub fn search_singly<V: Vector>(
    simd: V::Simd,
    (plan, scorer): (&Plan, &Scorer<V::Real>),
    mut reader: Reader,
    ties: Ties,
    reports: &[usize],
    decisions: &mut Decisions,
) -> Result<()> {
    kernel!(simd, {
        let mut kernel = LoneKernel::<V>::new(simd, scorer, &plan.columns);
        for &report in reports {
            reader.load(simd, &[report], &mut kernel.h)?;
            let channel = kernel.limits.channel(&kernel.h);
            let mut best = V::constant(simd, 0.0);
            kernel.score(channel);
            for gains in kernel.gains.chunks_exact(V::LANES) {
                best = best.max(V::from_lanes(simd, |lane| gains[lane]));
            }
            for &gain in { best }.lanes() {
                best = best.max(V::splat(simd, gain));
            }
            let lead = Lead::new(plan, &kernel.limits, ties, channel, best);
            let gains = &kernel.gains[..plan.candidates.len()];
            let least = lead.least.lanes()[0];
            let winner = match gains.iter().filter(|&&gain| gain >= least).count() {
                _ if lead.is_trusted.lanes()[0].widened() == 0.0 => None,
                1 => gains.iter().position(|&gain| gain >= least).map(|id| id as u32),
                // Zero forcing's floor holds for whichever of them is chosen.
                count if count <= Receiver::<V::Simd>::LANES => {
                    let ids = gains.iter().zip(0..).filter(|near| *near.0 >= least);
                    let rivals: Vec<_> = ids.map(|(_, id)| id).collect();
                    best_by_receiver(simd, plan, &mut reader, ties, report, &rivals)?
                }
                _ => lead.first_of_tie(plan, ties, 0, &mut gains.iter().copied().zip(0..)),
            };
            decisions.record(report, winner.map(|winner| lead.choice(plan, ties, 0, winner)));
        }
        Ok(())
    })
}

/// The winner among at most a vector of ascending `rivals`.
#[inline(never)]
fn best_by_receiver<S: Simd>(
    simd: S,
    plan: &Plan,
    reader: &mut Reader,
    ties: Ties,
    report: usize,
    rivals: &[u32],
) -> Result<Option<u32>> {
    let mut receiver = Receiver::new(simd, plan.metric, plan.shape(plan.max_rank()));
    reader.load(simd, &[report; MAX_LANES][..rivals.len()], &mut receiver.h)?;
    for (lane, &id) in rivals.iter().enumerate() {
        receiver.set_precoder(receiver.shape, lane, plan.precoder(&plan.candidates[id as usize]));
    }
    receiver.evaluate(rivals.len())?;
    let scores = kernel!(simd, receiver.score());
    Ok(ties.first_best(scores.lanes()[..rivals.len()].iter().copied(), 1).map(|lane| rivals[lane]))
}
