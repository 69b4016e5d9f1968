//! What all the reports of one call share, and how their PMIs are written.

use std::sync::Arc;

use pulp::Simd;

use super::band::Band;
use super::decisions::Decisions;
use super::plan::Plan;
use crate::error::Result;
use crate::link::{Layers, Rater};
use crate::select::outputs::Selection;
use crate::select::request::Hold;
use crate::select::ties::Ties;

/// The settings of one call's search of a grid codebook.
#[derive(Clone, Copy)]
pub struct GridSearch<'a> {
    /// The precoders to choose from.
    pub plan: &'a Arc<Plan>,
    /// It holds the channels and their subbands, and rates what is chosen.
    pub rater: &'a Rater<'a>,
    /// What is fixed beforehand for each report.
    pub hold: Option<Hold<'a>>,
    /// Whether the ratings are the mean over every i2 of the chosen row.
    pub random_i2: bool,
    /// The tie rule.
    pub ties: Ties,
    /// The threads that may share one band. It is 1 unless the reports are few and large.
    pub threads: usize,
}

impl GridSearch<'_> {
    /// Tells whether each report is a single matrix, and not a band of them.
    pub fn is_flat(&self) -> bool {
        self.rater.channels.samples() == 1
    }

    /// Counts the PMI subbands of a report. A wideband PMI has one.
    pub fn subbands(&self) -> usize {
        self.rater.pmi_subbands.len()
    }

    /// Describes some reports to the code that scores bands.
    pub fn band<'r>(&'r self, reports: &'r [usize]) -> Band<'r> {
        Band {
            channels: self.rater.channels,
            reports,
            pmi_subbands: &self.rater.pmi_subbands,
            threads: self.threads,
            interrupt: self.rater.interrupt,
        }
    }

    /// Writes the i1 and the i2 of the decided reports, which have been rated. If i2 is random,
    /// it also replaces their ratings.
    pub fn write_pmi<S: Simd>(
        &self,
        simd: S,
        decisions: &Decisions,
        out: &mut Selection,
    ) -> Result<()> {
        let subbands = self.subbands();
        let first_report = out.ratings.first;
        let [i1, i2] = &mut out.pmi[..] else { unreachable!("a grid's PMI is i1 and i2") };
        let winners_by_report = decisions.winners.chunks_exact(subbands);
        for (&report, winners) in decisions.reports.iter().zip(winners_by_report) {
            let at = report - first_report;
            i1.set(at, winners[0].entry.i1.into());
            match winners {
                [only] => i2.set(at, only.entry.i2.into()),
                _ => i2.write(at * subbands, subbands, |k| winners[k].entry.i2.into()),
            }
        }
        if self.random_i2 {
            self.rate_random_i2(simd, decisions, out)?;
        }
        Ok(())
    }

    /// Rates each report as if all the precoders of its winning row were sent in turn.
    fn rate_random_i2<S: Simd>(
        &self,
        simd: S,
        decisions: &Decisions,
        out: &mut Selection,
    ) -> Result<()> {
        let Self { plan, rater, .. } = *self;
        let precoders: Vec<_> = plan.entries.iter().map(|entry| plan.precoder(entry)).collect();
        let first_winner = |k: usize| decisions.winners[k * self.subbands()].entry;
        let whole_row = |k: usize, _subband| {
            let entry = first_winner(k);
            &precoders[plan.entries_starting_with(&[entry.rank.into(), entry.i1.into()])]
        };
        let layers = Layers::Separate(plan.max_rank());
        let sums = rater.sum_rates(simd, &decisions.reports, layers, &whole_row)?;
        let mut scratch = Vec::new();
        for (k, sums) in sums.chunks(rater.sums_per_report()).enumerate() {
            let rank = first_winner(k).rank as usize;
            rater.write_band(&mut out.ratings, decisions.reports[k], rank, sums, &mut scratch);
        }
        Ok(())
    }
}
