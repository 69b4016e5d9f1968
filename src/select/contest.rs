//! The choice of rank, once the best precoders of each rank have been rated.

use std::ops::Range;

use ndarray::Array2;

use super::outputs::Selection;
use super::ties::Ties;
use crate::error::{Result, invalid};
use crate::link::Rater;

/// Collects what each report could send, and writes the one with the highest merit.
///
/// A **contestant** is one way to send a report: usually the best precoders of one rank. The
/// contestants are numbered, and the lowest number wins a tie. The caller keeps their precoders.
pub struct RankContest<'a> {
    rater: &'a Rater<'a>,
    ties: Ties,
    first_report: usize,
    /// The rank of each contestant.
    ranks: &'a [usize],
    /// `[reports, contestants]`; `None` where a contestant has not been offered.
    offers: Array2<Option<Offer>>,
    /// The sums of all offers, in the order in which they came.
    sums: Vec<f64>,
    scratch: Vec<f64>,
}

/// One contestant of one report, rated.
#[derive(Clone, Copy)]
struct Offer {
    merit: f64,
    /// Where its sums start in [`RankContest::sums`].
    sums_start: usize,
}

impl<'a> RankContest<'a> {
    /// Opens a contest for each of `reports`. `ranks` has the rank of each contestant, ascending.
    pub fn new(rater: &'a Rater<'a>, reports: Range<usize>, ranks: &'a [usize]) -> Self {
        Self {
            rater,
            ties: Ties::of(rater),
            first_report: reports.start,
            ranks,
            offers: Array2::default((reports.len(), ranks.len())),
            sums: Vec::with_capacity(reports.len() * rater.sums_per_report()),
            scratch: Vec::new(),
        }
    }

    /// Enters a contestant for a report, in place of any earlier offer of that contestant.
    ///
    /// `sums` is its part of [`Rater::sum_rates`], and `merit` is usually their [`Rater::merit`].
    pub fn offer(&mut self, report: usize, contestant: usize, merit: f64, sums: &[f64]) {
        let offer = Offer { merit, sums_start: self.sums.len() };
        self.offers[(report - self.first_report, contestant)] = Some(offer);
        self.sums.extend_from_slice(sums);
    }

    /// Returns the merit that a further offer needs to win or tie. It is 0 before the first offer.
    pub fn merit_to_reach(&self, report: usize) -> f64 {
        let best = self.merits(report).fold(0.0, f64::max);
        best - self.ties.tolerance(best, self.rater.channels.samples())
    }

    /// Writes the rank, rate, SINR and CQI of a report's winner, and returns its number. The
    /// caller writes its PMI and its precoders.
    pub fn write(&mut self, report: usize, out: &mut Selection) -> Result<usize> {
        let winner = self.ties.first_best(self.merits(report), self.rater.channels.samples());
        let winner = winner.unwrap_or(0);
        let offer = self.offers[(report - self.first_report, winner)];
        let offer =
            offer.ok_or_else(|| invalid!("report {report} has no rank that it may send"))?;
        let sums = &self.sums[offer.sums_start..][..self.rater.sums_per_report()];
        let rank = self.ranks[winner];
        out.rank.set(report - out.ratings.first, rank as i64);
        self.rater.write_band(&mut out.ratings, report, rank, sums, &mut self.scratch);
        Ok(winner)
    }

    /// Lists the merit of each of a report's contestants, with -∞ for one that was not offered.
    fn merits(&self, report: usize) -> impl Iterator<Item = f64> + Clone {
        (0..self.ranks.len()).map(move |contestant| {
            let offer = self.offers[(report - self.first_report, contestant)];
            offer.map_or(f64::NEG_INFINITY, |offer| offer.merit)
        })
    }
}
