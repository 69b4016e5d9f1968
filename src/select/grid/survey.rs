//! One look at the whole plan, which tells how good each rank can be without deciding among them.

use std::ops::Range;

use ndarray::Array2;
use pulp::Simd;
use rustc_hash::FxHashMap;

use super::band::{RowBounds, RowScores};
use super::decisions::{Decisions, Winner};
use super::queue::{Job, Outcome, Precision, Sink, run_jobs};
use super::search::GridSearch;
use crate::error::Result;
use crate::link::Metric;

/// What is known of one report's best precoders of one rank.
#[derive(Clone, Copy)]
pub struct Finding {
    /// The best row of this rank, and any row that ties with it, has a total of at least this.
    pub score_lower_bound: f64,
    /// No row of this rank has a higher rate, in nats summed over its layers and samples.
    pub rate_upper_bound: f64,
    /// How far the search of this rank got.
    pub progress: Progress,
}

/// How far a survey got with one rank of one report.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    /// Nothing is known.
    Unseen,
    /// Its rows have been bounded, but most have not been scored.
    Bounded,
    /// Its rows have been scored, and were too close to call.
    Scored,
    /// Its winners are known, and [`Survey::winners`] finds them from this position.
    Decided(usize),
}

/// The findings for some consecutive reports.
pub struct Survey<'a> {
    search: &'a GridSearch<'a>,
    first_report: usize,
    /// The plan's rows of each rank.
    rows_by_rank: Vec<Range<usize>>,
    /// `[reports, ranks]`.
    findings: Array2<Finding>,
    /// The winners of each decided rank, one for each PMI subband.
    winners: Vec<Winner>,
    /// By report, a bound on the total of each row. It is kept only for a large plan.
    upper_bounds: FxHashMap<usize, Vec<f64>>,
}

impl<'a> Survey<'a> {
    /// Surveys `reports`. Single matrices stay unseen, because their search gives no scores, and
    /// is quick enough to run for each rank.
    pub fn take<S: Simd>(
        simd: S,
        search: &'a GridSearch<'a>,
        reports: Range<usize>,
    ) -> Result<Self> {
        let rows_by_rank = search.plan.rows_by_rank();
        let unseen = Finding {
            score_lower_bound: 0.0,
            rate_upper_bound: f64::INFINITY,
            progress: Progress::Unseen,
        };
        let mut survey = Self {
            search,
            first_report: reports.start,
            findings: Array2::from_elem((reports.len(), rows_by_rank.len()), unseen),
            rows_by_rank,
            winners: Vec::new(),
            upper_bounds: FxHashMap::default(),
        };
        if !search.is_flat() {
            let job = Job::new(search.plan, reports.collect(), Precision::Single);
            run_jobs(simd, search, vec![job], &mut survey)?;
        }
        Ok(survey)
    }

    /// Returns what is known of one rank of a report. `rank_index` is its position among the ranks.
    pub fn finding(&self, report: usize, rank_index: usize) -> Finding {
        self.findings[(report - self.first_report, rank_index)]
    }

    /// Returns the plan's rows of one rank.
    pub fn rows(&self, rank_index: usize) -> Range<usize> {
        self.rows_by_rank[rank_index].clone()
    }

    /// Lists the winner of each PMI subband, for a rank that is [`Progress::Decided`] at `start`.
    pub fn winners(&self, start: usize) -> impl Iterator<Item = Winner> {
        self.winners[start..][..self.search.subbands()].iter().copied()
    }

    /// Returns a bound on the total of each of a report's rows of one rank, if those were kept.
    pub fn upper_bounds(&self, report: usize, rank_index: usize) -> Option<&[f64]> {
        self.upper_bounds.get(&report).map(|bounds| &bounds[self.rows(rank_index)])
    }

    /// Turns a bound on a score into one on a rate. A power says nothing of the rate.
    fn rate_upper_bound(&self, score_upper_bound: f64) -> f64 {
        if self.search.plan.metric == Metric::Power { f64::INFINITY } else { score_upper_bound }
    }
}

impl Sink for Survey<'_> {
    /// Leaves channels of zeros unseen. The cascade of each rank finds them again at little cost.
    fn take_decisions(&mut self, _decisions: Decisions) {}

    fn take_bounds(&mut self, report: usize, bounds: RowBounds) -> Outcome {
        for (rank_index, rows) in self.rows_by_rank.iter().enumerate() {
            let largest = |values: &[f64]| values[rows.clone()].iter().copied().fold(0.0, f64::max);
            self.findings[(report - self.first_report, rank_index)] = Finding {
                score_lower_bound: largest(&bounds.lower),
                rate_upper_bound: self.rate_upper_bound(largest(&bounds.upper)),
                progress: Progress::Bounded,
            };
        }
        self.upper_bounds.insert(report, bounds.upper);
        Outcome::Decided
    }

    fn take_scores(&mut self, job: &Job, report: usize, scores: &RowScores) -> Outcome {
        let error = scores.error();
        if !error.is_finite() {
            // The scores mean nothing. The receiver is too slow for a survey, so a report that
            // defeats double precision too stays unseen.
            let may_try_again = job.precision == Precision::Single;
            return if may_try_again { Outcome::Unresolved } else { Outcome::Decided };
        }
        for (rank_index, rows) in self.rows_by_rank.iter().enumerate() {
            let mut progress = Progress::Scored;
            if let Some(winners) = scores.winners(rows.clone()) {
                progress = Progress::Decided(self.winners.len());
                self.winners.extend(winners);
            }
            let best = scores.best_total(rows.clone());
            self.findings[(report - self.first_report, rank_index)] = Finding {
                score_lower_bound: scores.least_contender(best),
                rate_upper_bound: self.rate_upper_bound(best + error),
                progress,
            };
        }
        if job.plan.is_large(self.search.rater.channels) {
            self.upper_bounds.insert(report, scores.upper_bounds().collect());
        }
        Outcome::Decided
    }
}
