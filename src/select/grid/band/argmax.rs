//! From the scores of each subband to a report's rank and i1, and the i2 of each subband.
//!
//! (rank, i1) maximises Σ over the subbands of the largest score(rank, i1, i2) among the i2. Each
//! choice is certain once it leads by more than a tie plus twice the scores' error.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::runs::{Run, RunScores, SubbandScores, SubbandSums};
use crate::link::Metric;
use crate::select::grid::decisions::Choice;
use crate::select::grid::plan::{Entry, Plan};
use crate::select::ties::Ties;
use crate::simd::{Buffer, Real, Vector, buffer, kernel};

/// Stands for the position of a best entry that the scores cannot tell from another.
const UNCERTAIN: f64 = -1.0;

/// Finds the rank and i1 whose best i2 in each subband add up to the most.
pub struct BandArgmax<'a> {
    plan: &'a Plan,
    ties: Ties,
    pmi_subbands: &'a [Range<usize>],
    /// `[subband, group]`, for the report in hand: the score of the group's best entry.
    scores: Buffer<f64>,
    /// The same for its position in the group, or [`UNCERTAIN`].
    positions: Buffer<f64>,
    /// Of each subband's scores.
    errors: Vec<f64>,
    totals: Vec<f64>,
}

/// The groups that may still win.
pub struct Shortlist {
    /// Ascending positions in [`Plan::groups`].
    pub groups: Vec<usize>,
    /// No other group's total is above this.
    pub ceiling: f64,
}

impl Shortlist {
    /// The groups whose `upper_bounds` reach `least`.
    pub fn new(upper_bounds: impl Iterator<Item = f64>, least: f64) -> Self {
        let mut groups = Vec::new();
        let mut ceiling = f64::NEG_INFINITY;
        for (group, bound) in upper_bounds.enumerate() {
            match bound < least {
                true => ceiling = ceiling.max(bound),
                false => groups.push(group),
            }
        }
        Self { groups, ceiling }
    }
}

/// What is told of each report once all its subbands are in.
pub type Complete<'c> = dyn FnMut(usize, &BandArgmax) + 'c;

impl<'a> BandArgmax<'a> {
    /// For reports that are cut into these subbands.
    pub fn new(plan: &'a Plan, ties: Ties, pmi_subbands: &'a [Range<usize>]) -> Self {
        let [scores, positions] =
            [(); 2].map(|()| buffer(0.0, pmi_subbands.len() * plan.groups.len()));
        let errors = vec![0.0; pmi_subbands.len()];
        let totals = vec![0.0; plan.groups.len()];
        Self { plan, ties, pmi_subbands, scores, positions, errors, totals }
    }

    /// A sink for the scores of runs. Whole subbands are compared without leaving their lanes.
    pub fn of_runs<V: Vector>(
        mut self,
        complete: &mut Complete,
    ) -> impl FnMut(&[Run], &mut RunScores<V>) {
        let mut sums = SubbandSums::default();
        let mut leaders = None;
        move |runs, scored| {
            let leaders =
                leaders.get_or_insert_with(|| buffer([scored.error; 2], self.totals.len()));
            let subbands = self.pmi_subbands;
            let are_whole = runs.iter().all(|run| run.samples == subbands[run.subband]);
            if !(are_whole && self.find_leaders(runs, scored, leaders)) {
                return sums.add(subbands, runs, scored, &mut |scores| self.add(scores, complete));
            }
            for (lane, run) in runs.iter().enumerate().take(V::LANES) {
                let first = run.subband * leaders.len();
                let row = self.scores[first..].iter_mut().zip(&mut self.positions[first..]);
                for ((score, position), leader) in row.zip(leaders.iter()) {
                    [*score, *position] = [0, 1].map(|k| leader[k].lanes()[lane].widened());
                }
                let error = scored.error.lanes()[lane].widened();
                self.end_subband(run.report, run.subband, error, complete);
            }
        }
    }

    /// Each group's best score and its position. Fails if the tie rule might settle an uncertain
    /// one, which takes double precision.
    fn find_leaders<V: Vector>(
        &self,
        runs: &[Run],
        scored: &RunScores<V>,
        leaders: &mut [[V; 2]],
    ) -> bool {
        let plan = self.plan;
        let simd = scored.simd;
        kernel!(simd, {
            let zero = V::constant(simd, 0.0);
            let one = V::constant(simd, 1.0);
            let samples = runs.iter().map(|run| run.samples.len()).max().unwrap_or(0);
            let cap = V::constant(simd, self.ties.cap(samples));
            let tie = V::constant(simd, self.ties.relative());
            let mut lowest = zero;
            for (group, leader) in plan.groups.iter().zip(leaders) {
                let mut best = zero;
                let mut second = zero;
                let mut first = zero;
                let mut position = zero;
                for entry in &plan.group_entries[group.entries.clone()] {
                    let value = scored.values[entry.candidate as usize];
                    second = second.max(best.min(value));
                    first = best.at_least(value).select(first, position);
                    (best, position) = (best.max(value), position + one);
                }
                let score = scored.score(best);
                if group.entries.len() > 1 {
                    let margin = tie.mul_add(score.min(cap), scored.error + scored.error);
                    // e^-m is at least 1 - m, which saves a product its second logarithm.
                    let least =
                        margin.neg_mul_add(if scored.are_products { best } else { one }, best);
                    first = second.at_least(least).select(V::constant(simd, UNCERTAIN), first);
                }
                (*leader, lowest) = ([score, first], lowest.min(first));
            }
            let is_certain = |lowest: &V::Real| lowest.widened() != UNCERTAIN;
            !V::Real::IS_DOUBLE || lowest.lanes()[..runs.len()].iter().all(is_certain)
        })
    }

    /// Takes the next subband.
    pub fn add(&mut self, scored: SubbandScores, complete: &mut Complete) {
        let SubbandScores { report, subband, scores, error } = scored;
        for (at, group) in (subband * self.totals.len()..).zip(&self.plan.groups) {
            let entries = &self.plan.group_entries[group.entries.clone()];
            let score = |entry: &Entry| scores[entry.candidate as usize];
            let mut best = f64::NEG_INFINITY;
            let mut second = f64::NEG_INFINITY;
            let mut first = 0;
            for (position, score) in entries.iter().map(score).enumerate() {
                // Not `f64::max`, whose care for NaN makes it several times slower.
                let lesser = if score < best { score } else { best };
                second = if lesser > second { lesser } else { second };
                first = select_unpredictable(score > best, position, first);
                best = if score > best { score } else { best };
            }
            let tolerance = self.ties.tolerance(best, self.pmi_subbands[subband].len());
            if second >= best - tolerance {
                first =
                    entries.iter().position(|entry| score(entry) >= best - tolerance).unwrap_or(0);
            }
            let is_certain =
                second < best - tolerance - 2.0 * error || Ties::are_resolved(tolerance, error);
            self.scores[at] = best;
            self.positions[at] = if is_certain { first as u32 as f64 } else { UNCERTAIN };
        }
        self.end_subband(report, subband, error, complete);
    }

    fn end_subband(&mut self, report: usize, subband: usize, error: f64, complete: &mut Complete) {
        let scores = &self.scores[subband * self.totals.len()..][..self.totals.len()];
        match subband {
            0 => self.totals.copy_from_slice(scores),
            _ => self.totals.iter_mut().zip(scores).for_each(|(total, score)| *total += score),
        }
        self.errors[subband] = error;
        if subband + 1 == self.pmi_subbands.len() {
            complete(report, self);
        }
    }

    /// Each group's sum of its best scores.
    pub fn totals(&self) -> &[f64] {
        &self.totals
    }

    /// A bound on the error of the totals.
    pub fn error(&self) -> f64 {
        self.errors.iter().sum()
    }

    /// The best total of some `groups`, and how far below it another still ties.
    pub fn best_total(&self, groups: Range<usize>) -> (f64, f64) {
        let best =
            self.totals[groups].iter().fold(0.0, |best, &own| if own > best { own } else { best });
        (best, self.ties.tolerance(best, self.pmi_subbands[self.pmi_subbands.len() - 1].end))
    }

    /// A group whose true total is below this neither beats nor ties the best of `groups`.
    pub fn least_contender(&self, groups: Range<usize>) -> f64 {
        let (best, tolerance) = self.best_total(groups);
        if self.error().is_finite() { best - self.error() - tolerance } else { f64::NEG_INFINITY }
    }

    /// The groups that a second look must cover.
    pub fn shortlist(&self) -> Shortlist {
        let error = self.error();
        Shortlist::new(
            self.totals.iter().map(|total| total + error),
            self.least_contender(0..self.totals.len()),
        )
    }

    /// The choice among `groups` for each subband, if the scores are accurate enough to say.
    pub fn choices(&self, groups: Range<usize>) -> Option<impl Iterator<Item = Choice>> {
        let group = self.best_group(groups)?;
        let is_verified = self.plan.metric == Metric::ZeroForcing;
        let scores = self.scores[group..].iter().step_by(self.totals.len());
        let subbands = scores.zip(&self.errors).zip(self.pmi_subbands);
        let floors =
            subbands.map(move |((&score, &error), samples)| match is_verified && error > 0.0 {
                true => score - self.ties.tolerance(score, samples.len()) - error,
                false => f64::NEG_INFINITY,
            });
        let entries = self.best_entries(group).flatten();
        Some(entries.zip(floors).map(|(&entry, floor)| Choice { entry, floor }))
    }

    /// For each subband, the group's best entry if that is certain.
    fn best_entries(&self, group: usize) -> impl Iterator<Item = Option<&Entry>> {
        let entries = &self.plan.group_entries[self.plan.groups[group].entries.clone()];
        let positions = self.positions[group..].iter().step_by(self.totals.len());
        positions.map(|&position| (position != UNCERTAIN).then(|| &entries[position.index()]))
    }

    /// The first of `groups` that ties with the best, if the scores are accurate enough to say.
    fn best_group(&self, groups: Range<usize>) -> Option<usize> {
        let ((best, tolerance), error) = (self.best_total(groups.clone()), self.error());
        let winner = groups.clone().find(|&group| self.totals[group] >= best - tolerance)?;
        // Groups overlap, so a rival often has the very same precoders: a tie in any precision.
        let repeats_winner = |group| {
            let mut pairs = self.best_entries(group).zip(self.best_entries(winner));
            pairs.all(|(own, its)| own.zip(its).is_some_and(|(a, b)| a.candidate == b.candidate))
        };
        let mut rivals =
            groups.filter(|&group| self.totals[group] >= best - tolerance - 2.0 * error);
        let is_certain = match Ties::are_resolved(tolerance, error) {
            true => repeats_winner(winner),
            false => error.is_finite() && rivals.all(repeats_winner),
        };
        is_certain.then_some(winner)
    }
}
