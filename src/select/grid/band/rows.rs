//! From the scores of each subband to a report's row, and the i2 of each subband.
//!
//! In each subband, a row's **leader** is its entry with the highest score. The row's **total** is
//! the sum of its leaders' scores, and the row with the highest total wins. Each choice is certain
//! once it leads by more than a tie plus twice the scores' error.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::runs::{Band, Run, RunScores, SubbandScores, SubbandSums};
use super::shortlist::Shortlist;
use crate::error::Result;
use crate::link::Metric;
use crate::select::grid::decisions::Winner;
use crate::select::grid::plan::{Entry, Plan};
use crate::select::grid::score::Scorer;
use crate::select::ties::Ties;
use crate::simd::{Buffer, Real, Vector, buffer, kernel};

/// Stands for the position of a leader that the scores cannot tell from another entry.
const UNCERTAIN: f64 = -1.0;

/// Is given a report's number and its scores, once all its subbands are in.
pub type VisitReport<'v> = dyn FnMut(usize, &RowScores) + 'v;

/// A row's best entry in a subband. `T` is a number, or a vector with a subband in each lane.
#[derive(Clone, Copy)]
struct Leader<T> {
    score: T,
    /// Its position among the row's entries, or [`UNCERTAIN`].
    position: T,
}

/// The leaders and the totals of every row, for one report at a time.
pub struct RowScores<'a> {
    plan: &'a Plan,
    ties: Ties,
    pmi_subbands: &'a [Range<usize>],
    /// `[subbands, rows]`.
    leaders: Buffer<Leader<f64>>,
    /// A bound on the error of each subband's scores.
    errors: Vec<f64>,
    /// The total of each row.
    totals: Vec<f64>,
}

impl Band<'_> {
    /// Scores the rows of each report by the kernel, as [`estimate`](Self::estimate) describes.
    pub fn score_rows<V: Vector>(
        &self,
        simd: V::Simd,
        plan: &Plan,
        scorer: &Scorer<V::Real>,
        ties: Ties,
        max_rounding: f64,
        visit: &mut VisitReport,
    ) -> Result<()> {
        let rows = RowScores::new(plan, ties, self.pmi_subbands);
        self.estimate(simd, plan, scorer, max_rounding, &mut rows.into_run_visitor::<V>(visit))
    }
}

impl<'a> RowScores<'a> {
    /// Reserves the memory for reports that are cut into these subbands.
    pub fn new(plan: &'a Plan, ties: Ties, pmi_subbands: &'a [Range<usize>]) -> Self {
        let leader = Leader { score: 0.0, position: 0.0 };
        Self {
            plan,
            ties,
            pmi_subbands,
            leaders: buffer(leader, pmi_subbands.len() * plan.rows.len()),
            errors: vec![0.0; pmi_subbands.len()],
            totals: vec![0.0; plan.rows.len()],
        }
    }

    /// Makes a function that takes the scores of each vector of runs in turn, and has `visit` see
    /// each report that they complete.
    pub fn into_run_visitor<V: Vector>(
        mut self,
        visit: &mut VisitReport,
    ) -> impl FnMut(&[Run], &mut RunScores<V>) {
        let mut sums = SubbandSums::default();
        let mut leaders = None;
        move |runs, scored| {
            // If each run is a whole subband, its leaders are found without leaving its lane.
            let subbands = self.pmi_subbands;
            if runs.iter().all(|run| run.samples == subbands[run.subband]) {
                let any_leader = Leader { score: scored.error, position: scored.error };
                let leaders = leaders.get_or_insert_with(|| buffer(any_leader, self.totals.len()));
                let are_final =
                    kernel!(scored.simd, self.find_leaders_in_lanes(runs, scored, leaders));
                if are_final {
                    return self.add_lanes(runs, leaders, scored.error, visit);
                }
            }
            sums.add(subbands, runs, scored, &mut |scores| self.add_subband(scores, visit));
        }
    }

    /// Finds each row's leader in each lane. Returns false if one is uncertain and the tie rule
    /// might settle it, which only [`add_subband`](Self::add_subband) does, in double precision.
    #[inline(always)]
    fn find_leaders_in_lanes<V: Vector>(
        &self,
        runs: &[Run],
        scored: &RunScores<V>,
        leaders: &mut [Leader<V>],
    ) -> bool {
        let simd = scored.simd;
        let zero = V::constant(simd, 0.0);
        let one = V::constant(simd, 1.0);
        let samples = runs.iter().map(|run| run.samples.len()).max().unwrap_or(0);
        let tie = V::constant(simd, self.ties.relative());
        let tie_cap = V::constant(simd, self.ties.cap(samples));
        let mut lowest_position = zero;
        for (row, leader) in self.plan.rows.iter().zip(leaders) {
            let entries = self.plan.entries_of(row);
            let mut best = zero;
            let mut second = zero;
            let mut best_position = zero;
            let mut position = zero;
            for entry in entries {
                let value = scored.values[entry.gain as usize];
                second = second.max(best.min(value));
                best_position = best.at_least(value).select(best_position, position);
                best = best.max(value);
                position += one;
            }
            let score = scored.score(best);
            if entries.len() > 1 {
                // A rival is too close if its score is within m = 2·error + tie of the best. A
                // product of gains is then above best·e⁻ᵐ ≥ best·(1 - m), which needs no logarithm.
                let margin = tie.mul_add(score.min(tie_cap), scored.error + scored.error);
                let least = margin.neg_mul_add(if scored.are_products { best } else { one }, best);
                let is_close = second.at_least(least);
                best_position = is_close.select(V::constant(simd, UNCERTAIN), best_position);
            }
            *leader = Leader { score, position: best_position };
            lowest_position = lowest_position.min(best_position);
        }
        let is_certain = |position: &V::Real| position.widened() != UNCERTAIN;
        !V::Real::IS_DOUBLE || lowest_position.lanes()[..runs.len()].iter().all(is_certain)
    }

    /// Takes the next subbands, from the `leaders` and the `error` in the lane of each run.
    fn add_lanes<V: Vector>(
        &mut self,
        runs: &[Run],
        leaders: &[Leader<V>],
        error: V,
        visit: &mut VisitReport,
    ) {
        for (lane, run) in runs.iter().enumerate().take(V::LANES) {
            let of_subband = &mut self.leaders[run.subband * leaders.len()..];
            for (out, leader) in of_subband.iter_mut().zip(leaders) {
                out.score = leader.score.lanes()[lane].widened();
                out.position = leader.position.lanes()[lane].widened();
            }
            self.end_subband(run.report, run.subband, error.lanes()[lane].widened(), visit);
        }
    }

    /// Takes the next subband, from the score of every candidate.
    pub fn add_subband(&mut self, scored: SubbandScores, visit: &mut VisitReport) {
        let SubbandScores { report, subband, scores, error } = scored;
        let samples = self.pmi_subbands[subband].len();
        let of_subband = &mut self.leaders[subband * self.totals.len()..];
        for (leader, row) in of_subband.iter_mut().zip(&self.plan.rows) {
            let row_scores =
                self.plan.entries_of(row).iter().map(|entry| scores[entry.gain as usize]);
            let mut best = f64::NEG_INFINITY;
            let mut second = f64::NEG_INFINITY;
            let mut best_position = 0;
            for (position, score) in row_scores.clone().enumerate() {
                // `f64::max` and `f64::min` care for NaN, which makes them several times slower.
                let lesser = if score < best { score } else { best };
                second = if lesser > second { lesser } else { second };
                best_position = select_unpredictable(score > best, position, best_position);
                best = if score > best { score } else { best };
            }
            let tolerance = self.ties.tolerance(best, samples);
            let least_tied = best - tolerance;
            if second >= least_tied {
                let first_tied = row_scores.clone().position(|score| score >= least_tied);
                best_position = first_tied.unwrap_or(0);
            }
            let is_certain =
                second < least_tied - 2.0 * error || Ties::are_resolved(tolerance, error);
            let position = if is_certain { f64::from(best_position as u32) } else { UNCERTAIN };
            *leader = Leader { score: best, position };
        }
        self.end_subband(report, subband, error, visit);
    }

    /// Adds a subband's leaders to the totals. After a report's last subband, `visit` sees them.
    fn end_subband(&mut self, report: usize, subband: usize, error: f64, visit: &mut VisitReport) {
        if subband == 0 {
            self.totals.fill(0.0);
        }
        let leaders = &self.leaders[subband * self.totals.len()..];
        for (total, leader) in self.totals.iter_mut().zip(leaders) {
            *total += leader.score;
        }
        self.errors[subband] = error;
        if subband + 1 == self.pmi_subbands.len() {
            visit(report, self);
        }
    }

    /// Returns the total of each row.
    pub fn totals(&self) -> &[f64] {
        &self.totals
    }

    /// Returns a bound on the error of the totals. If it is infinite, they mean nothing.
    pub fn error(&self) -> f64 {
        self.errors.iter().sum()
    }

    /// Lists a bound on the true total of each row.
    pub fn upper_bounds(&self) -> impl Iterator<Item = f64> {
        let error = self.error();
        self.totals.iter().map(move |total| total + error)
    }

    /// Returns the highest total among some `rows`.
    pub fn best_total(&self, rows: Range<usize>) -> f64 {
        self.totals[rows].iter().fold(0.0, |best, &total| if total > best { total } else { best })
    }

    /// Returns the true total that a row needs to beat or tie one whose computed total is `total`.
    pub fn least_contender(&self, total: f64) -> f64 {
        let error = self.error();
        if error.is_finite() { total - error - self.tolerance(total) } else { f64::NEG_INFINITY }
    }

    /// Lists the rows that a closer look must cover.
    pub fn shortlist(&self) -> Shortlist {
        let best = self.best_total(0..self.totals.len());
        Shortlist::new(self.upper_bounds(), self.least_contender(best))
    }

    /// Lists each subband's winner among `rows`, if the scores are accurate enough to say.
    pub fn winners(&self, rows: Range<usize>) -> Option<impl Iterator<Item = Winner>> {
        let row = self.winning_row(rows)?;
        let entries = self.plan.entries_of(&self.plan.rows[row]);
        Some((0..self.pmi_subbands.len()).map(move |subband| {
            let Leader { score, position } = self.leader(subband, row);
            let entry = entries[position.index()];
            let error = self.errors[subband];
            let may_be_overestimated = self.plan.metric == Metric::ZeroForcing && error > 0.0;
            if !may_be_overestimated {
                return Winner::certain(entry);
            }
            let tolerance = self.ties.tolerance(score, self.pmi_subbands[subband].len());
            Winner { entry, floor: score - tolerance - error }
        }))
    }

    /// Finds the first of `rows` that ties with the best, if it and all its leaders are certain.
    fn winning_row(&self, rows: Range<usize>) -> Option<usize> {
        let best = self.best_total(rows.clone());
        let tolerance = self.tolerance(best);
        let error = self.error();
        let winner = rows.clone().find(|&row| self.totals[row] >= best - tolerance)?;
        // Rows overlap, so a rival often has the very same precoders: a tie in any precision. The
        // winner passes this test itself only if all its leaders are certain.
        let has_winners_precoders = |row| {
            (0..self.pmi_subbands.len()).all(|subband| {
                match (self.leading_entry(subband, row), self.leading_entry(subband, winner)) {
                    (Some(rival), Some(winner)) => rival.gain == winner.gain,
                    _ => false,
                }
            })
        };
        let is_certain = if Ties::are_resolved(tolerance, error) {
            has_winners_precoders(winner)
        } else {
            let least_close = best - tolerance - 2.0 * error;
            let mut close_rows = rows.filter(|&row| self.totals[row] >= least_close);
            error.is_finite() && close_rows.all(has_winners_precoders)
        };
        is_certain.then_some(winner)
    }

    fn leader(&self, subband: usize, row: usize) -> Leader<f64> {
        self.leaders[subband * self.totals.len() + row]
    }

    /// Returns the entry of a row's leader in a subband, if that is certain.
    fn leading_entry(&self, subband: usize, row: usize) -> Option<&Entry> {
        let position = self.leader(subband, row).position;
        let entries = self.plan.entries_of(&self.plan.rows[row]);
        (position != UNCERTAIN).then(|| &entries[position.index()])
    }

    /// Returns how far below a `total` another still ties with it.
    fn tolerance(&self, total: f64) -> f64 {
        let samples = self.pmi_subbands[self.pmi_subbands.len() - 1].end;
        self.ties.tolerance(total, samples)
    }
}
