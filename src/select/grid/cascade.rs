//! Selection of the best precoders: decide in the cheapest precision that is sure, then rate.
//!
//! Every report is first scored in single precision. Those too close to call are scored again in
//! double precision, and the few left by the receiver. So the result is what exact arithmetic and
//! the tie rule would give, whatever the instruction set or the rest of the batch.
//!
//! Under zero forcing the kernel may overestimate a score, though it never underestimates one. So
//! a winner must be confirmed by its true rate. If that **refutes** it, its report starts again.

use std::ops::Range;

use pulp::Simd;

use super::band::{RowBounds, RowScores};
use super::decisions::Decisions;
use super::queue::{Job, Outcome, Precision, Sink, run_jobs};
use super::search::GridSearch;
use crate::error::Result;
use crate::link::Metric;
use crate::select::outputs::Selection;
use crate::select::request::Hold;

/// Chooses, rates and writes the best rank and PMI of each of `reports`.
pub fn select_best<S: Simd>(
    simd: S,
    search: &GridSearch,
    reports: Range<usize>,
    mut out: Selection,
) -> Result<()> {
    let mut cascade = Cascade::new(search);
    cascade.add_reports(reports.collect(), Precision::Single)?;
    cascade.run(simd, &mut |decisions| {
        let precoders = decisions.precoders(search.plan);
        let rates = search.rater.rate(simd, &decisions.reports, &precoders, &mut out.ratings)?;
        let first_winners = decisions.winners.iter().step_by(search.subbands());
        for (&report, winner) in decisions.reports.iter().zip(first_winners) {
            out.rank.set(report - out.ratings.first, winner.entry.rank.into());
        }
        search.write_pmi(simd, decisions, &mut out)?;
        Ok(rates)
    })
}

/// Rates decided reports and keeps the results, in place of any earlier ones for those reports.
/// It returns the true rate of each winner, in nats summed over its layers and its samples.
pub type RateDecisions<'r> = dyn FnMut(&Decisions) -> Result<Vec<f64>> + 'r;

/// Reports on their way to being rated. Each is either in a job or decided.
pub struct Cascade<'a> {
    search: &'a GridSearch<'a>,
    /// The reports that are still to be scored.
    pub jobs: Vec<Job>,
    /// The reports that have their winners.
    pub decisions: Decisions,
}

impl<'a> Cascade<'a> {
    /// Makes a cascade with no reports.
    pub fn new(search: &'a GridSearch<'a>) -> Self {
        Self { search, jobs: Vec::new(), decisions: Decisions::default() }
    }

    /// Adds reports, to be scored from `precision` on. Each may choose any precoder of the plan
    /// that agrees with its held rank, i1 and i2.
    pub fn add_reports(&mut self, reports: Vec<usize>, precision: Precision) -> Result<()> {
        let plan = self.search.plan;
        match self.search.hold {
            None => self.jobs.push(Job::new(plan, reports, precision)),
            // With both i1 and i2 held, there is nothing to search.
            Some(hold @ Hold { pmi: [_i1, _i2, ..], .. }) => {
                for report in reports {
                    let entry = plan.held_entry(hold, report)?;
                    self.decisions.assign(report, entry, self.search.subbands());
                }
            }
            Some(hold) => {
                for lot in plan.sort_held_reports(hold, &reports)? {
                    self.jobs.push(Job::new(&lot.part, lot.reports, precision));
                }
            }
        }
        Ok(())
    }

    /// Decides every report, and has `rate` rate it. A refuted report is decided and rated again.
    pub fn run<S: Simd>(mut self, simd: S, rate: &mut RateDecisions) -> Result<()> {
        // Refuted reports start again in double precision, and after that with the receiver. The
        // receiver on a whole plan is never refuted, so there are at most three rounds.
        let mut restart_precision = Precision::Single;
        loop {
            run_jobs(simd, self.search, std::mem::take(&mut self.jobs), &mut self)?;
            let decisions = std::mem::take(&mut self.decisions);
            let true_rates = rate(&decisions)?;
            let refuted = self.refuted_reports(&decisions, &true_rates);
            if refuted.is_empty() {
                return Ok(());
            }
            restart_precision = restart_precision.next()?;
            self.add_reports(refuted, restart_precision)?;
        }
    }

    /// Lists the reports whose winners may have won only because they were overestimated.
    fn refuted_reports(&self, decisions: &Decisions, true_rates: &[f64]) -> Vec<usize> {
        let GridSearch { plan, rater, ties, .. } = *self.search;
        if plan.metric != Metric::ZeroForcing {
            return Vec::new();
        }
        let subbands = self.search.subbands();
        let mut refuted = Vec::new();
        for (k, &report) in decisions.reports.iter().enumerate() {
            let winners = &decisions.winners[k * subbands..][..subbands];
            let rates = &true_rates[k * subbands..][..subbands];
            // A rival that was scored may be better, if a winner's true rate is below its floor.
            let is_below_floor = winners.iter().zip(rates).any(|(won, &rate)| rate < won.floor);
            // A row that was dropped may be better, if its bound reaches or ties the true total.
            let total: f64 = rates.iter().sum();
            let least_tied = total - ties.tolerance(total, rater.channels.samples());
            let ceiling = decisions.ceilings.get(&report);
            let is_below_ceiling = ceiling.is_some_and(|&ceiling| least_tied <= ceiling);
            if is_below_floor || is_below_ceiling {
                refuted.push(report);
            }
        }
        refuted
    }
}

impl Sink for Cascade<'_> {
    fn take_decisions(&mut self, decisions: Decisions) {
        self.decisions.append(decisions);
    }

    fn take_bounds(&mut self, _report: usize, bounds: RowBounds) -> Outcome {
        // Bounds never decide a report. If they drop too few rows, all the rows are scored.
        bounds.shortlist().map_or(Outcome::Unresolved, Outcome::Narrowed)
    }

    fn take_scores(&mut self, job: &Job, report: usize, scores: &RowScores) -> Outcome {
        if let Some(winners) = scores.winners(0..job.plan.rows.len()) {
            self.decisions.push(report, winners);
            // The ceiling of a job from which no row was dropped is -∞.
            let has_dropped_rows = job.ceiling > f64::NEG_INFINITY;
            if has_dropped_rows {
                self.decisions.ceilings.insert(report, job.ceiling);
            }
            return Outcome::Decided;
        }
        // It is too close to call. Compiling a part for this one report pays only on a large plan,
        // or when the next precision is the receiver, which is far slower than the kernel.
        let is_receiver_next = job.precision == Precision::Double;
        if is_receiver_next || job.plan.is_large(self.search.rater.channels) {
            let shortlist = scores.shortlist();
            if shortlist.is_short(job.plan.rows.len()) {
                return Outcome::Narrowed(shortlist);
            }
        }
        Outcome::Unresolved
    }
}
