//! Branch and bound over the groups of one report, each of which is a rank and an i1.
//!
//! Every group gets an upper bound on its total. A few of the most promising are then scored, and
//! the groups whose bounds do not reach the best of those totals are dropped.

use std::ops::Range;

use pulp::Simd;

use super::argmax::{BandArgmax, Complete, Shortlist};
use super::runs::Band;
use super::{bound, sums};
use crate::error::Result;
use crate::select::grid::plan::Plan;
use crate::select::grid::score::MAX_ROUNDING;
use crate::select::ties::Ties;
use crate::simd::{Cx, Double, MAX_LANES, Single, Vector, buffer, kernel, power};

/// Scoring a report must take this many operations, over all lanes, for it to be worth compiling
/// a part of the plan.
const WORTH_A_PART: usize = 4_000_000;
/// The bound may cost this share of scoring everything.
const MAX_BOUND_SHARE: f64 = 0.4;
/// Samples that are less alike than this have a mean R too near to white for the bound to prune.
const MIN_LIKENESS: f64 = 1.5;
/// The groups that are scored next if the first few leave many times as many.
const SECOND_ROUND: usize = 16;
/// With more rounding error than this, a round is scored in double precision.
const MAX_SINGLE_ROUNDING: f64 = 0.05;

/// What is known of each group's total.
pub struct GroupBounds {
    /// It is at most this.
    pub upper: Vec<f64>,
    /// A total below this loses to it. It is -∞ for a group that has not been scored.
    pub lower: Vec<f64>,
}

impl GroupBounds {
    /// The groups that may win. `None` if scoring them all is faster.
    pub fn shortlist(self) -> Option<Shortlist> {
        let least = self.lower.into_iter().fold(f64::NEG_INFINITY, f64::max);
        // A part of a plan shares less of its work, and must be compiled.
        let most = self.upper.len() / 3;
        let shortlist = Shortlist::new(self.upper.into_iter(), least);
        (1..=most).contains(&shortlist.groups.len()).then_some(shortlist)
    }
}

impl Band<'_> {
    /// Whether a report is worth a plan of its own, for the few groups that may win.
    pub fn is_worth_narrowing(&self, plan: &Plan) -> bool {
        let operations = plan.operations().saturating_mul(self.channels.samples());
        operations >= WORTH_A_PART && plan.groups.len() >= 16
    }

    /// For the band's only report. `None` if scoring every group is faster.
    pub fn bounds<S: Simd>(&self, simd: S, plan: &Plan, ties: Ties) -> Result<Option<GroupBounds>> {
        let Some(mut upper) = self.upper_bounds(simd, plan, ties)? else { return Ok(None) };
        // The bound is looser at higher ranks, so each rank's most promising group comes first.
        let highest =
            |of_rank: Range<usize>| of_rank.max_by(|&a, &b| upper[a].total_cmp(&upper[b]));
        let mut round: Vec<_> = plan.groups_by_rank().into_iter().filter_map(highest).collect();
        let mut lower = vec![f64::NEG_INFINITY; upper.len()];
        let mut least = f64::NEG_INFINITY;
        let mut is_scored = vec![false; upper.len()];
        for _ in 0..2 {
            self.score_part(simd, &plan.part(&round), ties, &mut |_, scored| {
                let error = scored.error();
                for (k, (&group, total)) in round.iter().zip(scored.totals()).enumerate() {
                    lower[group] = scored.least_contender(k..k + 1);
                    least = least.max(lower[group]);
                    (upper[group], is_scored[group]) = (upper[group].min(total + error), true);
                }
            })?;
            round = (0..upper.len()).filter(|&k| upper[k] >= least && !is_scored[k]).collect();
            if round.len() < 8 * SECOND_ROUND {
                break;
            }
            round.select_nth_unstable_by(SECOND_ROUND, |&a, &b| upper[b].total_cmp(&upper[a]));
            round.truncate(SECOND_ROUND);
            round.sort_unstable();
        }
        Ok(Some(GroupBounds { upper, lower }))
    }

    /// In single precision, or else in double.
    fn score_part<S: Simd>(
        &self,
        simd: S,
        part: &Plan,
        ties: Ties,
        complete: &mut Complete,
    ) -> Result<()> {
        let argmax = || BandArgmax::new(part, ties, self.pmi_subbands);
        let mut is_scored = false;
        let mut if_finite = |report, scored: &BandArgmax| {
            is_scored = scored.error().is_finite();
            if is_scored {
                complete(report, scored);
            }
        };
        let single = (part, &part.single);
        let mut sink = argmax().of_runs::<Single<S>>(&mut if_finite);
        self.estimate(simd, single, MAX_SINGLE_ROUNDING, &mut sink)?;
        drop(sink);
        if is_scored {
            return Ok(());
        }
        let mut sink = argmax().of_runs::<Double<S>>(complete);
        self.estimate(simd, (part, part.double()), MAX_ROUNDING, &mut sink)
    }

    /// A bound on each group's total, unless it would cost too much or prune too little.
    fn upper_bounds<S: Simd>(&self, simd: S, plan: &Plan, ties: Ties) -> Result<Option<Vec<f64>>> {
        let lanes = Single::<S>::LANES;
        let budget = MAX_BOUND_SHARE * self.cut(plan, lanes, sums::cost(plan)).operations as f64;
        let is_affordable = |operations| {
            self.cut(plan, lanes, bound::cost(plan, operations)).operations as f64 <= budget
        };
        // The program is compiled only if it has a chance. None is much cheaper than the kernel.
        if !is_affordable(plan.operations()) || self.likeness(simd)? < MIN_LIKENESS {
            return Ok(None);
        }
        let program = plan.gram_program(self.interrupt)?;
        let Some(program) = program.filter(|program| is_affordable(program.operations())) else {
            return Ok(None);
        };
        let mut upper = None;
        let mut keep = |_, scored: &BandArgmax| {
            let error = scored.error();
            upper = Some(scored.totals().iter().map(|total| total + error).collect());
        };
        let argmax = BandArgmax::new(plan, ties, self.pmi_subbands);
        self.bound::<Single<S>>(simd, plan, program, &mut argmax.of_runs(&mut keep))?;
        Ok(upper)
    }

    /// ports·‖ABᴴ‖²/(‖A‖²‖B‖²), over a few pairs of samples A and B that share a subband. It is 1
    /// for independent white channels, and more as far as they use the same directions.
    fn likeness<S: Simd>(&self, simd: S) -> Result<f64> {
        let channels = self.channels;
        let rx = self.channels.rx();
        let first = self.reports[0] * channels.samples();
        let ones: [_; MAX_LANES] = std::array::from_fn(|k| k * channels.samples() / MAX_LANES);
        let others = ones.map(|sample| {
            let subband =
                &self.pmi_subbands[self.pmi_subbands.partition_point(|s| s.end <= sample)];
            let distance = (subband.len() / 2).min(32);
            subband.start + (sample - subband.start + distance) % subband.len()
        });
        let [ones, others] = [ones, others].map(|samples| samples.map(|sample| first + sample));
        let mut reader = channels.reader(self.interrupt);
        let lanes = Double::<S>::LANES;
        kernel!(simd, {
            let zero = Double::constant(simd, 0.0);
            let nothing = Cx::real(simd, 0.0);
            let mut a = buffer(nothing, rx * channels.ports());
            let mut b = a.clone();
            let mut shared = zero;
            let mut powers = zero;
            for (ones, others) in ones.chunks(lanes).zip(others.chunks(lanes)) {
                reader.load(simd, ones, &mut a)?;
                reader.load(simd, others, &mut b)?;
                // A few antennas are enough to tell.
                let antennas = rx.min(4);
                for (i, j) in ndarray::indices((antennas, antennas)) {
                    let mut overlap = nothing;
                    let mut own = [zero; 2];
                    for (a, b) in a.chunks_exact(rx).zip(b.chunks_exact(rx)) {
                        overlap = a[i].conj_mul_add(b[j], overlap);
                        own = [power(&a[i..=i], own[0]), power(&b[j..=j], own[1])];
                    }
                    (shared, powers) = (overlap.power_onto(shared), own[0].mul_add(own[1], powers));
                }
            }
            let sum = |vector: Double<S>| vector.lanes().iter().sum::<f64>();
            Ok(channels.ports() as f64 * sum(shared) / sum(powers))
        })
    }
}
