//! Selection among precoders that the caller has made: only the rank is left to choose.

use std::collections::BTreeMap;
use std::ops::Range;

use num_complex::Complex64;
use pulp::Simd;

use super::contest::RankContest;
use super::outputs::Selection;
use super::request::Request;
use super::search::Search;
use crate::codebook::{Codebook, Pmi, PmiField, PmiShape};
use crate::error::{Result, ensure, invalid};
use crate::execution::Execution;
use crate::link::{Codewords, Layers, Precoder, Rater};
use crate::simd::{Isa, with_isa};

/// So many reports are rated together, which fills the vectors and bounds the memory of the sums.
const REPORTS_AT_ONCE: usize = 64;

/// The precoders on offer to each report of one batch. They have no PMI.
#[derive(Debug, Clone)]
pub struct Offered {
    /// The number of transmit antenna ports.
    pub ports: usize,
    /// How layers are shared among codewords.
    pub codewords: Codewords,
    /// The number of Doppler intervals, if the precoders have such an axis.
    pub intervals: Option<usize>,
    /// For each rank, `[reports, intervals, PMI subbands, ports, rank]` in C order.
    pub by_rank: BTreeMap<usize, Vec<Complex64>>,
}

impl Codebook for Offered {
    fn ports(&self) -> usize {
        self.ports
    }

    fn codewords(&self) -> Codewords {
        self.codewords
    }

    fn intervals(&self) -> Option<usize> {
        self.intervals
    }

    fn pmi_fields(&self, _: PmiShape) -> Vec<PmiField> {
        Vec::new()
    }

    fn precoder<'a>(
        &'a self,
        _: Pmi,
        _: usize,
        _: Isa,
        _: &'a mut Vec<Complex64>,
    ) -> Result<Precoder<'a>> {
        Err(invalid!("these precoders have no PMI"))
    }
}

impl Search for Offered {
    fn codebook(&self) -> &dyn Codebook {
        self
    }

    fn ranks(&self) -> Vec<usize> {
        self.by_rank.keys().copied().collect()
    }

    fn search(
        &self,
        request: &Request,
        rater: &Rater,
        execution: Execution,
        out: Selection,
    ) -> Result<()> {
        let reports = rater.channels.reports;
        let matrices = reports * self.matrices_per_report(rater);
        for (&rank, weights) in &self.by_rank {
            ensure!(
                rank > 0 && weights.len() == matrices * self.ports * rank,
                "rank {rank} needs {matrices} precoders for all reports together"
            );
        }
        let per_sample = request.ranks.len() * rater.shape.operations();
        let operations = per_sample.saturating_mul(rater.channels.samples());
        execution.share_lanes(reports, operations, out, |reports, out| {
            with_isa!(execution.isa, |simd| self.search_run(simd, request, rater, reports, out))
        })
    }
}

impl Offered {
    /// Selects for one thread's run of `reports`.
    fn search_run<S: Simd>(
        &self,
        simd: S,
        request: &Request,
        rater: &Rater,
        reports: Range<usize>,
        mut out: Selection,
    ) -> Result<()> {
        let matrices = self.matrices_per_report(rater);
        for first in reports.clone().step_by(REPORTS_AT_ONCE) {
            let block = first..reports.end.min(first + REPORTS_AT_ONCE);
            let mut contest = RankContest::new(rater, block.clone(), request.ranks);
            for (contestant, &rank) in request.ranks.iter().enumerate() {
                rater.interrupt.check()?;
                let senders: Vec<_> =
                    block.clone().filter(|&report| request.allows(report, rank)).collect();
                let precoders: Vec<_> = senders
                    .iter()
                    .flat_map(|&report| self.of_report(report, rank, matrices))
                    .collect();
                let sent = |sender: usize, matrix: usize| {
                    std::slice::from_ref(&precoders[sender * matrices + matrix])
                };
                let sums = rater.sum_rates(simd, &senders, Layers::Separate(rank), &sent)?;
                for (&report, sums) in senders.iter().zip(sums.chunks(rater.sums_per_report())) {
                    contest.offer(report, contestant, rater.merit(rank, sums), sums);
                }
            }
            for report in block {
                let rank = request.ranks[contest.write(report, &mut out)?];
                let precoders: Vec<_> = self.of_report(report, rank, matrices).collect();
                rater.write_precoders(&mut out.ratings, report, &precoders);
            }
        }
        Ok(())
    }

    /// Counts a report's precoders: one for each interval and PMI subband.
    fn matrices_per_report(&self, rater: &Rater) -> usize {
        self.intervals.unwrap_or(1) * rater.pmi_subbands.len()
    }

    /// Lists the `matrices` that a report is offered at one rank.
    fn of_report(
        &self,
        report: usize,
        rank: usize,
        matrices: usize,
    ) -> impl Iterator<Item = Precoder<'_>> {
        let of_batch = self.by_rank[&rank].chunks(self.ports * rank);
        of_batch
            .skip(report * matrices)
            .take(matrices)
            .map(move |weights| Precoder { weights, rank })
    }
}
