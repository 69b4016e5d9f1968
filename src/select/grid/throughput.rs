//! Selection on a coded link: each rank's best precoders, and then the rank by throughput.
//!
//! Within a rank, the metric chooses the precoders as it always does. Among the ranks, the highest
//! **merit** wins, which is the expected throughput of those precoders.
//!
//! Searching and rating every rank would take several times as long as a plain selection. But a
//! rank's Shannon rate bounds its merit, and one survey of the whole plan bounds those rates. So
//! the most promising rank is rated first, and another only if its bound reaches the best merit.
//!
//! A `rank_index` is a position among the ranks that are searched.

use std::ops::Range;

use ndarray::Array2;
use pulp::Simd;

use super::band::Shortlist;
use super::cascade::Cascade;
use super::decisions::{Decisions, Winner};
use super::queue::{Job, Precision};
use super::search::GridSearch;
use super::survey::{Progress, Survey};
use crate::error::Result;
use crate::link::{Layers, Metric};
use crate::select::contest::RankContest;
use crate::select::outputs::Selection;

/// The halvings that find the rate which a merit needs. They leave it too low by 2⁻¹⁶ of the
/// largest rate at most, which only keeps a row or two more.
const BISECTIONS: usize = 16;

/// Chooses, rates and writes the rank with the highest throughput, and its PMI, for each of
/// `reports`. No rank or PMI may be held.
pub fn select_by_throughput<S: Simd>(
    simd: S,
    search: &GridSearch,
    reports: Range<usize>,
    mut out: Selection,
) -> Result<()> {
    let ranks: Vec<_> = search.plan.grids.iter().map(|grid| grid.rank()).collect();
    let mut rated = RatedRanks {
        search,
        reports: reports.clone(),
        ranks: &ranks,
        survey: Survey::take(simd, search, reports.clone())?,
        contest: RankContest::new(search.rater, reports.clone(), &ranks),
        winners: Vec::new(),
        winners_start: Array2::zeros((reports.len(), ranks.len())),
    };
    let favourites: Vec<_> = reports.clone().map(|report| rated.most_promising(report)).collect();
    let favourite = |report: usize| favourites[report - reports.start];

    // Each report's favourite is rated first, which gives its other ranks a merit to reach.
    for rank_index in 0..ranks.len() {
        let due: Vec<_> =
            reports.clone().filter(|&report| favourite(report) == rank_index).collect();
        rated.search_and_rate(simd, rank_index, &due)?;
    }
    for rank_index in 0..ranks.len() {
        let is_due =
            |&report: &usize| favourite(report) != rank_index && rated.may_win(report, rank_index);
        let due: Vec<_> = reports.clone().filter(is_due).collect();
        rated.search_and_rate(simd, rank_index, &due)?;
    }
    rated.write(simd, &mut out)
}

/// The ranks of some reports that have been searched and rated so far.
struct RatedRanks<'a> {
    search: &'a GridSearch<'a>,
    reports: Range<usize>,
    /// The ranks that are searched, ascending.
    ranks: &'a [usize],
    survey: Survey<'a>,
    /// It holds the merits. A contestant's number is its rank index.
    contest: RankContest<'a>,
    /// The winners of each rated rank, one for each PMI subband.
    winners: Vec<Winner>,
    /// `[reports, ranks]`: where a rated rank's winners start in `winners`.
    winners_start: Array2<usize>,
}

impl RatedRanks<'_> {
    /// Guesses the index of the rank that will win: the first whose surveyed score allows the
    /// highest merit. It takes the score for a rate, which under the power metric it is not, but a
    /// wrong guess costs only time.
    fn most_promising(&self, report: usize) -> usize {
        let mut favourite = 0;
        let mut highest_merit = 0.0;
        for (rank_index, &rank) in self.ranks.iter().enumerate() {
            let score = self.survey.finding(report, rank_index).score_lower_bound;
            let merit = self.search.rater.most_merit(rank, score);
            if merit > highest_merit {
                favourite = rank_index;
                highest_merit = merit;
            }
        }
        favourite
    }

    /// Tells whether the bound on a rank's merit beats or ties the best merit so far.
    fn may_win(&self, report: usize, rank_index: usize) -> bool {
        let rate_upper_bound = self.survey.finding(report, rank_index).rate_upper_bound;
        let merit_upper_bound =
            self.search.rater.most_merit(self.ranks[rank_index], rate_upper_bound);
        merit_upper_bound >= self.contest.merit_to_reach(report)
    }

    /// Finds the best precoders of one rank for each of `reports`, and offers them to the contest.
    fn search_and_rate<S: Simd>(
        &mut self,
        simd: S,
        rank_index: usize,
        reports: &[usize],
    ) -> Result<()> {
        if reports.is_empty() {
            return Ok(());
        }
        let plan = self.search.plan.cached_part(self.survey.rows(rank_index));
        let search = GridSearch { plan: &plan, ..*self.search };
        let cascade = self.resume_survey(&search, rank_index, reports);
        cascade.run(simd, &mut |decisions| self.rate_and_offer(simd, rank_index, decisions))
    }

    /// Sets up the cascade of one rank, so that each report goes on from where the survey stopped.
    /// The plan of `search` has that rank alone.
    fn resume_survey<'s>(
        &self,
        search: &'s GridSearch<'s>,
        rank_index: usize,
        reports: &[usize],
    ) -> Cascade<'s> {
        let plan = search.plan;
        let mut cascade = Cascade::new(search);
        // These jobs take the reports that need every row of the rank.
        let mut unseen = Job::new(plan, Vec::new(), Precision::Single);
        let mut bounded = Job { is_pruned: true, ..Job::new(plan, Vec::new(), Precision::Single) };
        let mut too_close = Job::new(plan, Vec::new(), Precision::Double);
        for &report in reports {
            let job = match self.survey.finding(report, rank_index).progress {
                Progress::Unseen => &mut unseen,
                Progress::Bounded => &mut bounded,
                Progress::Scored => &mut too_close,
                Progress::Decided(start) => {
                    cascade.decisions.push(report, self.survey.winners(start));
                    continue;
                }
            };
            match self.shortlist(report, rank_index) {
                Some(rows) => cascade.jobs.push(Job::narrowed(plan, report, &rows, job.precision)),
                None => job.reports.push(report),
            }
        }
        cascade.jobs.extend([unseen, bounded, too_close]);
        cascade
    }

    /// Lists the rows of one rank that are still worth scoring, if they are known and few.
    ///
    /// A row is kept only if it could be its rank's best, and could reach the best merit so far. If
    /// the second test drops the true best row, then no row of this rank could have won.
    fn shortlist(&self, report: usize, rank_index: usize) -> Option<Shortlist> {
        let upper_bounds = self.survey.upper_bounds(report, rank_index)?;
        let score_lower_bound = self.survey.finding(report, rank_index).score_lower_bound;
        let least = score_lower_bound.max(self.score_needed(report, rank_index));
        let shortlist = Shortlist::new(upper_bounds.iter().copied(), least);
        shortlist.is_short(upper_bounds.len()).then_some(shortlist)
    }

    /// Finds a score below which no precoder of one rank can reach the report's best merit so far.
    fn score_needed(&self, report: usize, rank_index: usize) -> f64 {
        let rater = self.search.rater;
        if rater.metric == Metric::Power {
            // The score is not a rate, so it does not bound the merit.
            return 0.0;
        }
        // The bound on the merit grows with the rate, so bisection finds where it gets there.
        let merit_to_reach = self.contest.merit_to_reach(report);
        let mut low = 0.0;
        let mut high = self.survey.finding(report, rank_index).rate_upper_bound;
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(low, high);
            if rater.most_merit(self.ranks[rank_index], middle) < merit_to_reach {
                low = middle;
            } else {
                high = middle;
            }
        }
        low
    }

    /// Rates the `decisions` of one rank, offers them to the contest, and keeps their winners.
    /// Returns the true rate of each winner, for the cascade to check.
    ///
    /// A report that the cascade refutes comes here again, and its new offer replaces the old. The
    /// contest is not consulted while a cascade runs, so the old merit rules nothing out.
    fn rate_and_offer<S: Simd>(
        &mut self,
        simd: S,
        rank_index: usize,
        decisions: &Decisions,
    ) -> Result<Vec<f64>> {
        let rater = self.search.rater;
        let rank = self.ranks[rank_index];
        let subbands = self.search.subbands();
        // An entry names the same precoder in a plan and in its parts.
        let precoders = decisions.precoders(self.search.plan);
        let sent = |k: usize, subband| std::slice::from_ref(&precoders[k * subbands + subband]);
        let sums = rater.sum_rates(simd, &decisions.reports, Layers::Separate(rank), &sent)?;

        let mut true_rates = vec![0.0; decisions.winners.len()];
        for (k, sums) in sums.chunks(rater.sums_per_report()).enumerate() {
            let report = decisions.reports[k];
            self.contest.offer(report, rank_index, rater.merit(rank, sums), sums);
            self.winners_start[(report - self.reports.start, rank_index)] = self.winners.len();
            self.winners.extend(&decisions.winners[k * subbands..][..subbands]);
            rater.add_rates(sums, &mut true_rates[k * subbands..][..subbands]);
        }
        Ok(true_rates)
    }

    /// Writes each report's winning rank, with its ratings, its precoders and its PMI.
    fn write<S: Simd>(mut self, simd: S, out: &mut Selection) -> Result<()> {
        let GridSearch { plan, rater, .. } = *self.search;
        let mut decisions = Decisions::default();
        let mut precoders = Vec::new();
        for report in self.reports.clone() {
            let rank_index = self.contest.write(report, out)?;
            let start = self.winners_start[(report - self.reports.start, rank_index)];
            let winners = &self.winners[start..][..self.search.subbands()];
            precoders.clear();
            precoders.extend(winners.iter().map(|winner| plan.precoder(&winner.entry)));
            rater.write_precoders(&mut out.ratings, report, &precoders);
            decisions.push(report, winners.iter().copied());
        }
        self.search.write_pmi(simd, &decisions, out)
    }
}
