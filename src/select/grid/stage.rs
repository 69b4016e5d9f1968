//! One stage of the cascade: the search of some reports in one precision.

use std::sync::Arc;

use pulp::Simd;
use rustc_hash::FxHashMap;

use super::band::{Band, BandArgmax, GroupBounds, Shortlist};
use super::decisions::Decisions;
use super::flat::search_flat;
use super::parts::Job;
use super::plan::Plan;
use super::score::{MAX_ROUNDING, Scorer};
use super::survey::Survey;
use crate::error::Result;
use crate::link::{Metric, Rater};
use crate::select::ties::Ties;
use crate::simd::{Double, Real, Single, Vector};

/// Where a sample's error times the number of choices to make passes this, single precision
/// would leave most reports undecided.
const MAX_SINGLE_ERROR: f64 = 0.05;

/// How the candidates are scored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// By the kernel in `f32`.
    Single,
    /// By the kernel in `f64`.
    Double,
    /// By the receiver, which decides everything.
    Accurate,
}

/// A stage, with what it has found so far.
pub struct Stage<'a> {
    /// It holds the channels and their subbands.
    pub rater: &'a Rater<'a>,
    /// The tie rule.
    pub ties: Ties,
    /// For each band.
    pub threads: usize,
    /// That of this stage.
    pub precision: Precision,
    /// The reports that it has decided.
    pub decisions: Decisions,
    /// The others, for the next stage.
    pub next: Vec<Job>,
    /// By report, a bound on the total of every group that has been dropped from its search.
    pub ceilings: &'a mut FxHashMap<usize, f64>,
    /// With a survey, scores and bounds go to it, and nothing is decided.
    pub survey: Option<&'a mut Survey>,
}

impl<'a> Stage<'a> {
    /// Decides the job's reports, or hands them on.
    pub fn search<S: Simd>(&mut self, simd: S, Job { plan, mut reports }: Job) -> Result<()> {
        let channels = self.rater.channels;
        let is_first = self.precision == Precision::Single;
        // On a channel of zeros all precoders tie. A single matrix is so quick to search that only
        // the undecided ones are looked at.
        if is_first != (channels.samples() == 1) {
            reports.retain(|&report| {
                let is_zero = channels.is_zero(report);
                if is_zero {
                    self.decisions.assign(report, plan.entries[0], self.rater.pmi_subbands.len());
                }
                !is_zero
            });
        }
        if is_first && channels.samples() > 1 && self.band(&reports).is_worth_narrowing(&plan) {
            for report in std::mem::take(&mut reports) {
                let bounds = self.band(&[report]).bounds(simd, &plan, self.ties)?;
                if let Some(survey) = &mut self.survey {
                    match bounds {
                        Some(bounds) => survey.add_bounds(report, bounds),
                        None => reports.push(report),
                    }
                    continue;
                }
                match bounds.and_then(GroupBounds::shortlist) {
                    Some(shortlist) => {
                        let part = narrowed(&plan, report, &shortlist, self.ceilings);
                        self.search_all(simd, part)?;
                    }
                    None => reports.push(report),
                }
            }
        }
        self.search_all(simd, Job { plan, reports })
    }

    /// Scores all of the job's candidates.
    pub fn search_all<S: Simd>(&mut self, simd: S, Job { plan, reports }: Job) -> Result<()> {
        match self.precision {
            _ if reports.is_empty() => {}
            Precision::Single => self.estimate::<Single<S>>(simd, &plan, &plan.single, &reports)?,
            Precision::Double => {
                self.estimate::<Double<S>>(simd, &plan, plan.double(), &reports)?
            }
            Precision::Accurate => {
                let band = self.band(&reports);
                let mut argmax = self.argmax(&plan);
                let mut decide = |report, scored: &BandArgmax| self.decide(&plan, report, scored);
                band.evaluate(simd, &plan, &mut |scores| argmax.add(scores, &mut decide))?;
            }
        }
        if !self.decisions.undecided.is_empty() {
            self.next.push(Job { plan, reports: std::mem::take(&mut self.decisions.undecided) });
        }
        Ok(())
    }

    fn estimate<V: Vector>(
        &mut self,
        simd: V::Simd,
        plan: &Plan,
        scorer: &Scorer<V::Real>,
        reports: &[usize],
    ) -> Result<()> {
        let Rater { channels, interrupt, ref pmi_subbands, .. } = *self.rater;
        if channels.samples() == 1 {
            let reader = channels.reader(interrupt);
            let out = &mut self.decisions;
            return search_flat::<V>(simd, (plan, scorer), reader, self.ties, reports, out);
        }
        let band = self.band(reports);
        let argmax = self.argmax(plan);
        // Even rough scores leave a large plan only a few groups for the next stage.
        let is_useful = V::Real::IS_DOUBLE || band.is_worth_narrowing(plan);
        let limit = match is_useful || plan.metric == Metric::Power {
            true => MAX_ROUNDING,
            // The choice of i1 is closer than that of any i2.
            false => MAX_SINGLE_ERROR / (pmi_subbands.len() + 3) as f64,
        };
        let mut decide = |report, scored: &BandArgmax| self.decide(plan, report, scored);
        band.estimate(simd, (plan, scorer), limit, &mut argmax.of_runs::<V>(&mut decide))
    }

    fn decide(&mut self, plan: &Plan, report: usize, scored: &BandArgmax) {
        let is_large = self.band(&[]).is_worth_narrowing(plan);
        if let Some(survey) = &mut self.survey {
            if !survey.add_scores(report, scored, is_large) {
                self.decisions.undecided.push(report);
            }
            return;
        }
        if let Some(choices) = scored.choices(0..plan.groups.len()) {
            self.decisions.decided.push(report);
            return self.decisions.choices.extend(choices);
        }
        // The receiver is so slow that any plan is worth narrowing for it.
        let may_narrow = self.precision == Precision::Double || is_large;
        match may_narrow.then(|| scored.shortlist()) {
            Some(list) if (1..=plan.groups.len() / 2).contains(&list.groups.len()) => {
                self.next.push(narrowed(plan, report, &list, self.ceilings));
            }
            _ => self.decisions.undecided.push(report),
        }
    }

    fn band<'r>(&self, reports: &'r [usize]) -> Band<'r>
    where
        'a: 'r,
    {
        let Rater { channels, interrupt, ref pmi_subbands, .. } = *self.rater;
        Band { channels, reports, pmi_subbands, threads: self.threads, interrupt }
    }

    fn argmax<'p>(&self, plan: &'p Plan) -> BandArgmax<'p>
    where
        'a: 'p,
    {
        BandArgmax::new(plan, self.ties, &self.rater.pmi_subbands)
    }
}

/// The search of one report among its shortlist alone.
pub fn narrowed(
    plan: &Plan,
    report: usize,
    shortlist: &Shortlist,
    ceilings: &mut FxHashMap<usize, f64>,
) -> Job {
    let ceiling = ceilings.entry(report).or_insert(f64::NEG_INFINITY);
    *ceiling = ceiling.max(shortlist.ceiling);
    Job { plan: Arc::new(plan.part(&shortlist.groups)), reports: vec![report] }
}
