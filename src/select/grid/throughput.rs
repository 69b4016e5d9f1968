//! Selection on a coded link: each rank's best precoders, and then the rank by throughput.
//!
//! Searching and rating every rank would take several times as long as a plain selection. But a
//! rank's Shannon rate bounds its throughput, and one survey of the whole plan bounds those rates.
//! So the most promising rank is rated first, and another only if its bound reaches the result.

use std::ops::Range;

use pulp::Simd;

use super::band::Shortlist;
use super::cascade::{Cascade, Start};
use super::decisions::{Choice, Decisions};
use super::parts::Job;
use super::stage::{Precision, narrowed};
use super::survey::{Finding, Survey};
use crate::error::Result;
use crate::link::{Layers, Metric};
use crate::select::search::Selection;

/// One thread's share.
pub struct ThroughputTask<'a, 'o> {
    /// The call that it is a part of. It holds nothing.
    pub cascade: &'a Cascade<'a>,
    /// Their numbers in the batch.
    pub reports: Range<usize>,
    /// Their part of the output.
    pub out: Selection<'o>,
}

/// The ranks that have been rated, with their choices and sums in the order of rating.
struct Rated {
    /// `[reports, ranks]`: the expected throughput or else -∞, and the position in that order.
    merits: Vec<f64>,
    positions: Vec<usize>,
    choices: Vec<Choice>,
    sums: Vec<f64>,
}

impl ThroughputTask<'_, '_> {
    /// Does the work with this instruction set.
    pub fn run<S: Simd>(mut self, simd: S) -> Result<()> {
        let (Cascade { plan, rater, ties, .. }, survey) = (*self.cascade, self.survey(simd)?);
        let ranks = survey.ranks.len();
        let samples = rater.channels.samples();
        let slots = survey.findings.len();
        let rank_of = |position: usize| plan.grids[position].rank();
        let merits = vec![f64::NEG_INFINITY; slots];
        let positions = vec![0; slots];
        let mut rated = Rated { merits, positions, choices: Vec::new(), sums: Vec::new() };

        // The bound on the throughput at the rate that a rank is sure to reach.
        let promise = |(k, finding): (usize, &Finding)| rater.most_merit(rank_of(k), finding.least);
        let leader = |own: &[Finding]| {
            let promises = own.iter().enumerate().map(promise).enumerate();
            promises.fold((0, 0.0), |best, each| if each.1 > best.1 { each } else { best }).0
        };
        let leaders: Vec<_> = survey.findings.chunks(ranks).map(leader).collect();
        for is_first in [true, false] {
            for position in 0..ranks {
                let mut due = Vec::new();
                for (k, merits) in rated.merits.chunks(ranks).enumerate() {
                    if (leaders[k] == position) != is_first {
                        continue;
                    }
                    let best = merits.iter().fold(0.0, |best, &merit| merit.max(best));
                    let needed = best - ties.tolerance(best, samples);
                    let most_rate = survey.findings[k * ranks + position].most_rate;
                    if is_first || rater.most_merit(rank_of(position), most_rate) >= needed {
                        due.push((self.reports.start + k, needed));
                    }
                }
                self.rate(simd, (&survey, position), &due, &mut rated)?;
            }
        }

        let count = rater.pmi_subbands.len();
        let len = rater.sums_per_report();
        let mut decisions = Decisions::default();
        let mut precoders = Vec::new();
        let mut scratch = Vec::new();
        for (k, (report, merits)) in
            self.reports.clone().zip(rated.merits.chunks(ranks)).enumerate()
        {
            let best = ties.first_best(merits.iter().copied(), samples).unwrap_or(leaders[k]);
            let at = rated.positions[k * ranks + best];
            let choices = &rated.choices[at * count..][..count];
            let sums = &rated.sums[at * len..][..len];
            precoders.clear();
            precoders.extend(choices.iter().map(|choice| plan.precoder(&choice.entry)));
            rater.write_band(&mut self.out.ratings, report, rank_of(best), sums, &mut scratch);
            rater.write_precoders(&mut self.out.ratings, report, &precoders);
            decisions.decided.push(report);
            decisions.choices.extend(choices);
        }
        self.cascade.write_indices(simd, &decisions, &mut self.out)
    }
}

impl ThroughputTask<'_, '_> {
    /// Single matrices get none, since their search gives no scores and is quick for each rank.
    fn survey<S: Simd>(&self, simd: S) -> Result<Survey> {
        let Cascade { plan, rater, .. } = *self.cascade;
        let mut survey = Survey::new(plan, &self.reports);
        let mut jobs = vec![Job { plan: plan.clone(), reports: self.reports.clone().collect() }];
        if rater.channels.samples() > 1 {
            for precision in [Precision::Single, Precision::Double] {
                let mut ceilings = Default::default();
                let mut stage = self.cascade.stage(precision, Decisions::default(), &mut ceilings);
                stage.survey = Some(&mut survey);
                jobs.into_iter().try_for_each(|job| stage.search(simd, job))?;
                jobs = stage.next;
            }
        }
        Ok(survey)
    }

    /// Finds and rates the best precoders of the rank at `position`, for each report that is `due`.
    /// Precoders that cannot give the merit that comes with the report may be overlooked.
    fn rate<S: Simd>(
        &self,
        simd: S,
        (survey, position): (&Survey, usize),
        due: &[(usize, f64)],
        rated: &mut Rated,
    ) -> Result<()> {
        if due.is_empty() {
            return Ok(());
        }
        let (Cascade { plan, rater, .. }, groups) = (*self.cascade, &survey.ranks[position]);
        let rank = plan.grids[position].rank();
        let count = rater.pmi_subbands.len();
        let slot = |report: usize| (report - self.reports.start) * survey.ranks.len() + position;
        let own_plan = &plan.held_part(groups.clone());
        let mut start = Start::default();
        let mut whole = [Vec::new(), Vec::new()];
        for &(report, needed) in due {
            let finding = survey.findings[slot(report)];
            if let Some(at) = finding.choices_at {
                start.decisions.decided.push(report);
                start.decisions.choices.extend(&survey.choices[at..][..count]);
                continue;
            }
            let shortlist = survey.upper_bounds.get(&report).map(|upper| {
                let least = finding.least.max(self.rate_needed(rank, needed, finding.most_rate));
                Shortlist::new(upper[groups.clone()].iter().copied(), least)
            });
            let stage = usize::from(finding.is_scored);
            match shortlist {
                Some(list) if (1..=groups.len() / 2).contains(&list.groups.len()) => {
                    let job = narrowed(own_plan, report, &list, &mut start.ceilings);
                    start.jobs[stage].push(job);
                }
                None if !finding.is_scored => start.reports.push(report),
                _ => whole[stage].push(report),
            }
        }
        for (jobs, reports) in start.jobs.iter_mut().zip(whole).filter(|each| !each.1.is_empty()) {
            jobs.push(Job { plan: own_plan.clone(), reports });
        }

        Cascade { plan: own_plan, ..*self.cascade }.decide(simd, start, &mut |decisions| {
            let Decisions { decided, choices, .. } = decisions;
            let precoders: Vec<_> = choices.iter().map(|each| plan.precoder(&each.entry)).collect();
            let sent = |k: usize, subband| std::slice::from_ref(&precoders[k * count + subband]);
            let sums = rater.sum_rates(simd, decided, Layers::Separate(rank), &sent)?;
            let mut rates = vec![0.0; choices.len()];
            for (k, sums) in sums.chunks(rater.sums_per_report()).enumerate() {
                rated.merits[slot(decided[k])] = rater.merit(rank, sums);
                rated.positions[slot(decided[k])] = rated.choices.len() / count + k;
                rater.add_rates(sums, &mut rates[k * count..]);
            }
            rated.choices.extend(choices);
            rated.sums.extend(sums);
            Ok(rates)
        })
    }

    /// A score below which no precoder of `rank` has the `merit`. Its rate is at most `most_rate`.
    fn rate_needed(&self, rank: usize, merit: f64, most_rate: f64) -> f64 {
        let rater = self.cascade.rater;
        let mut low = 0.0;
        let mut high = most_rate;
        for _ in 0..if rater.metric == Metric::Power { 0 } else { 16 } {
            let middle = f64::midpoint(low, high);
            *if rater.most_merit(rank, middle) < merit { &mut low } else { &mut high } = middle;
        }
        low
    }
}
