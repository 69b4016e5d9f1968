//! Selection for a run of reports: search, then rate and write what was chosen.
//!
//! Every report is first searched in single precision. Those too close to call are searched again
//! in double precision, and the few left by the accurate receiver. So the result is that of exact
//! arithmetic, whatever the input's precision, the instruction set or the rest of the batch.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;
use rustc_hash::FxHashMap;

use super::decisions::Decisions;
use super::parts::{Job, nothing_allowed};
use super::plan::Plan;
use super::stage::{Precision, Stage};
use crate::error::{Result, ensure};
use crate::link::{Layers, Metric, Rater};
use crate::select::request::Hold;
use crate::select::search::Selection;
use crate::select::ties::Ties;

/// Zero forcing can refute a shortlist even at the third stage, so the whole plan gets a fourth.
const STAGES: [Precision; 4] =
    [Precision::Single, Precision::Double, Precision::Accurate, Precision::Accurate];

/// What all reports of a call share.
#[derive(Clone, Copy)]
pub struct Cascade<'a> {
    /// What to search.
    pub plan: &'a Arc<Plan>,
    /// It holds the channels, and rates what is chosen.
    pub rater: &'a Rater<'a>,
    /// What each report is given beforehand.
    pub hold: Option<Hold<'a>>,
    /// Whether to rate the mean over every i2.
    pub random_i2: bool,
    /// The tie rule.
    pub ties: Ties,
    /// For each report, when there are too few to give every thread one.
    pub threads: usize,
}

/// One thread's share.
pub struct Task<'a, 'o> {
    /// The call that it is a part of.
    pub cascade: &'a Cascade<'a>,
    /// Their numbers in the batch.
    pub reports: Range<usize>,
    /// Their part of the output.
    pub out: Selection<'o>,
}

/// Where a cascade starts.
#[derive(Default)]
pub struct Start {
    /// The reports of which nothing is known.
    pub reports: Vec<usize>,
    /// Those that need no search.
    pub decisions: Decisions,
    /// Searches for the stages in single and in double precision, which need no more pruning.
    pub jobs: [Vec<Job>; 2],
    /// By report, a bound on the total of every group that its job leaves out.
    pub ceilings: FxHashMap<usize, f64>,
}

impl Task<'_, '_> {
    /// Does the work with this instruction set.
    pub fn run<S: Simd>(mut self, simd: S) -> Result<()> {
        let (cascade @ Cascade { plan, rater, .. }, out) = (self.cascade, &mut self.out);
        let start = Start { reports: self.reports.collect(), ..Start::default() };
        cascade.decide(simd, start, &mut |decisions| {
            let choices = decisions.choices.iter();
            let precoders: Vec<_> = choices.map(|choice| plan.precoder(&choice.entry)).collect();
            let rates = rater.rate(simd, &decisions.decided, &precoders, &mut out.ratings)?;
            cascade.write_indices(simd, decisions, out)?;
            Ok(rates)
        })
    }
}

impl<'a> Cascade<'a> {
    /// Runs the stages. `rate` is given what each has decided, and returns the true score of each
    /// choice. A report that this refutes comes to it again.
    pub fn decide<S: Simd>(
        &self,
        simd: S,
        Start { reports: mut unsorted, mut decisions, jobs: [mut pruned, mut later], mut ceilings }: Start,
        rate: &mut dyn FnMut(&Decisions) -> Result<Vec<f64>>,
    ) -> Result<()> {
        let mut jobs = Vec::new();
        for precision in STAGES {
            decisions.decided.reserve(unsorted.len());
            decisions.choices.reserve(unsorted.len() * self.rater.pmi_subbands.len());
            self.sort(unsorted, &mut jobs, &mut decisions)?;
            let mut stage = self.stage(precision, std::mem::take(&mut decisions), &mut ceilings);
            stage.next.append(&mut later);
            pruned.drain(..).try_for_each(|job| stage.search_all(simd, job))?;
            for job in jobs {
                self.rater.interrupt.check()?;
                stage.search(simd, job)?;
            }
            let Stage { decisions, next, .. } = stage;
            let rates = if decisions.decided.is_empty() { Vec::new() } else { rate(&decisions)? };
            (jobs, unsorted) = (next, self.refuted(&decisions, &rates, &mut ceilings));
            if jobs.is_empty() && unsorted.is_empty() {
                break;
            }
        }
        ensure!(jobs.is_empty() && unsorted.is_empty(), "H gives scores that cannot be compared");
        Ok(())
    }

    /// A stage that has only these `decisions` so far.
    pub fn stage<'s>(
        &self,
        precision: Precision,
        decisions: Decisions,
        ceilings: &'s mut FxHashMap<usize, f64>,
    ) -> Stage<'s>
    where
        'a: 's,
    {
        let Self { rater, ties, threads, .. } = *self;
        Stage {
            rater,
            ties,
            threads,
            precision,
            decisions,
            next: Vec::new(),
            ceilings,
            survey: None,
        }
    }

    /// Writes the rank and PMI of reports that have been rated. A random i2 is rated anew.
    pub fn write_indices<S: Simd>(
        &self,
        simd: S,
        Decisions { decided, choices, .. }: &Decisions,
        Selection { rank, pmi, ratings }: &mut Selection,
    ) -> Result<()> {
        let (Self { plan, rater, random_i2, .. }, count) = (*self, self.rater.pmi_subbands.len());
        for (k, &report) in decided.iter().enumerate() {
            let at = report - ratings.first;
            let entry = choices[k * count].entry;
            for (field, len) in [(&*rank, 1), (&pmi[0], 1), (&pmi[1], count)] {
                field.prefetch(at + 64, len);
            }
            rank.set(at, entry.rank.into());
            pmi[0].set(at, entry.i1.into());
            match count {
                1 => pmi[1].set(at, entry.i2.into()),
                _ => pmi[1].write(at * count, count, |s| choices[k * count + s].entry.i2.into()),
            }
        }
        if random_i2 {
            let all: Vec<_> = plan.entries.iter().map(|entry| plan.precoder(entry)).collect();
            let every_i2 = |k: usize, _| {
                let entry = choices[k * count].entry;
                &all[plan.entries_with([Some(entry.rank.into()), Some(entry.i1.into()), None])]
            };
            let layers = Layers::Separate(plan.max_rank());
            let sums = rater.sum_rates(simd, decided, layers, &every_i2)?;
            let mut scratch = Vec::new();
            for (k, sums) in sums.chunks(rater.sums_per_report()).enumerate() {
                rater.write_band(
                    ratings,
                    decided[k],
                    choices[k * count].entry.rank as usize,
                    sums,
                    &mut scratch,
                );
            }
        }
        Ok(())
    }

    /// Makes jobs of `reports`, by what they hold. A held i2 leaves nothing to search.
    fn sort(
        &self,
        reports: Vec<usize>,
        jobs: &mut Vec<Job>,
        decisions: &mut Decisions,
    ) -> Result<()> {
        match self.hold {
            _ if reports.is_empty() => {}
            None => jobs.push(Job { plan: self.plan.clone(), reports }),
            Some(hold) if hold.pmi.len() < 2 => jobs.extend(self.plan.held_jobs(hold, &reports)?),
            Some(hold) => {
                for report in reports {
                    let entry = self.plan.held_entries(hold, report).first();
                    let entry = *entry.ok_or_else(|| nothing_allowed(report))?;
                    decisions.assign(report, entry, self.rater.pmi_subbands.len());
                }
            }
        }
        Ok(())
    }

    /// The reports to search again in the whole plan, because zero forcing overestimated their
    /// choices: a true score is below its floor, or their sum does not beat the dropped groups.
    fn refuted(
        &self,
        Decisions { decided, choices, .. }: &Decisions,
        rates: &[f64],
        ceilings: &mut FxHashMap<usize, f64>,
    ) -> Vec<usize> {
        if self.plan.metric != Metric::ZeroForcing {
            return Vec::new();
        }
        let count = self.rater.pmi_subbands.len();
        let samples = self.rater.channels.samples();
        let outcomes = decided.iter().zip(choices.chunks(count).zip(rates.chunks(count)));
        let refuted = outcomes.filter(|(report, (choices, rates))| {
            let total: f64 = rates.iter().sum();
            let least = total - self.ties.tolerance(total, samples);
            ceilings.remove(report).is_some_and(|ceiling| least <= ceiling)
                || choices.iter().zip(*rates).any(|(choice, &rate)| rate < choice.floor)
        });
        refuted.map(|(&report, _)| report).collect()
    }
}
