//! Selection: encode the eigenvectors at each rank, and keep the report whose precoders rate best.

use std::ops::Range;

use ndarray::ArrayView3;
use num_complex::{Complex32, Complex64};
use pulp::Simd;
use pulp::bytemuck::cast_slice_mut;

use super::encoder::{self, Encoder, Method};
use crate::array::{Floats, Output, Strided};
use crate::codebook::Codebook;
use crate::codebook::type2::{Report, Type2};
use crate::eigen::Problems;
use crate::error::{Result, ensure, invalid};
use crate::execution::Execution;
use crate::link::{Layers, Metric, Precoder, Rater};
use crate::select::contest::RankContest;
use crate::select::request::Request;
use crate::select::search::{Search, Selection};
use crate::simd::{Single, Vector, kernel, with_isa};

/// A Type II codebook, and the encoder that chooses its reports.
///
/// ```
/// use csicodebook::codebook::type2::{Kind, Regular, Type2};
/// use csicodebook::link::{Channels, Noise};
/// use csicodebook::select::{Method, Request, Type2Search, select};
/// use csicodebook::simd::Isa;
/// use ndarray::{array, aview0};
///
/// let kind = Kind::Regular(Regular { beams: 2, psk: 8, subband_amplitude: false });
/// let search = Type2Search { codebook: Type2::of_ports(4, 1, kind)?, method: Method::Refined };
/// let h = array![[1.0, 0.5, 0.0, -1.0]];
/// let channels = Channels::flat(&h.view().into(), &Noise::SnrDb(aview0(&0.0).into()), &[])?;
/// let best = select(&search, &channels, &Request::new(&[1]), Isa::fastest())?;
/// assert_eq!(best.integers["i14"], [7, 5, 0, 7]);
/// assert!((best.floats["sinr"][0] - 2.25).abs() < 1e-9);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Type2Search {
    /// What the reports mean.
    pub codebook: Type2,
    /// How they are chosen.
    pub method: Method,
}

impl Search for Type2Search {
    fn codebook(&self) -> &dyn Codebook {
        &self.codebook
    }

    fn ranks(&self) -> Vec<usize> {
        self.codebook.ranks().to_vec()
    }

    fn search(
        &self,
        request: &Request,
        rater: &Rater,
        execution: Execution,
        out: Selection,
    ) -> Result<()> {
        let n3 = self.codebook.check_subbands(request.pmi_shape().subbands)?;
        let holds_pmi = request.hold.is_some_and(|hold| !hold.pmi.is_empty());
        ensure!(!holds_pmi && !request.random_i2, "a Type II codebook has no i1 or i2 to hold");
        // A rank that has too few coefficients is passed over, unless nothing else may be chosen.
        let mut ranks = self.codebook.ranks_at(n3);
        ranks.retain(|rank| request.ranks.contains(rank));
        let held = request.hold.and_then(|hold| hold.rank.iter().max());
        encoder::check(&self.codebook, n3, held.map_or(request.ranks[0], |&rank| rank as usize))?;
        let channels = rater.channels;
        let interrupt = execution.interrupt;
        let count = ranks.last().copied().unwrap_or(1);
        let problems = Problems { channels, subbands: &rater.pmi_subbands, count, interrupt };
        let rating = (ranks.len() * rater.shape.operations()).saturating_mul(channels.samples());
        let operations = ranks.iter().sum::<usize>() * self.method.operations(n3);
        let operations = operations.saturating_add(problems.operations()).saturating_add(rating);
        execution.share_lanes(channels.reports, operations, out, |reports, out| {
            let task = Task { search: self, request, ranks: &ranks, rater, problems, reports, out };
            with_isa!(execution.isa, |simd| task.run(simd))
        })
    }
}

/// One thread's share.
struct Task<'a, 'o> {
    search: &'a Type2Search,
    request: &'a Request<'a>,
    ranks: &'a [usize],
    rater: &'a Rater<'a>,
    problems: Problems<'a>,
    reports: Range<usize>,
    out: Selection<'o>,
}

/// A report that one handset could send.
#[derive(Default)]
struct Candidate {
    report: Report,
    /// `[subbands, ports, rank]`.
    weights: Vec<Complex64>,
}

impl Task<'_, '_> {
    fn run<S: Simd>(mut self, simd: S) -> Result<()> {
        let (Type2Search { codebook, method }, lanes) = (self.search, Single::<S>::LANES);
        let n3 = self.problems.subbands.len();
        let ports = codebook.ports();
        let layers = self.problems.count;
        let mut solve = self.problems.solver(simd);
        let mut encoder = Encoder::<Single<S>>::new(simd, codebook, n3, layers);
        let mut eigenvectors = vec![Complex32::ZERO; lanes * n3 * ports * layers];
        let mut coded = vec![Report::default(); lanes];
        // A higher SGCS does not always give a higher rate, so the conventional report competes too.
        let per_rank = if *method == Method::Refined { 2 } else { 1 };
        let contestants: Vec<_> =
            self.ranks.iter().flat_map(|&rank| std::iter::repeat_n(rank, per_rank)).collect();
        let mut candidates: Vec<Vec<Candidate>> = Vec::new();
        candidates.resize_with(contestants.len(), Vec::new);
        for first in self.reports.clone().step_by(lanes) {
            let count = lanes.min(self.reports.end - first);
            let mut out = Floats::Single(Output::new(cast_slice_mut(&mut eigenvectors)));
            solve(first..first + count, &mut out)?;
            let view = ArrayView3::from_shape((lanes * n3, ports, layers), &eigenvectors);
            let view = Strided::from(view.map_err(|error| invalid!("{error}"))?);
            encoder.load(&view.matrices("V", &[lanes * n3])?, 0, count)?;
            let reports = first..first + count;
            let mut contest = RankContest::new(self.rater, reports.clone(), &contestants);
            for (contestant, &rank) in contestants.iter().enumerate() {
                self.rater.interrupt.check()?;
                let senders: Vec<_> =
                    reports.clone().filter(|&report| self.request.allows(report, rank)).collect();
                match contestant % per_rank {
                    _ if senders.is_empty() => continue,
                    0 => encoder.encode(rank, &mut coded[..count]),
                    _ => encoder.refine(rank, &mut coded[..count]),
                }
                let candidates = &mut candidates[contestant];
                candidates.resize_with(count, Candidate::default);
                self.rate(simd, (first, &senders), &coded, candidates, |report, merit, sums| {
                    contest.offer(report, contestant, merit, sums)
                })?;
            }
            for report in reports {
                let winner = contest.write(report, &mut self.out)?;
                self.write(simd, report, &candidates[winner][report - first]);
            }
        }
        Ok(())
    }

    /// Makes candidates of the reports of `senders`, and gives `offer` the number, merit and sums
    /// of each. Lane 0 of both slices is report `first`.
    fn rate<S: Simd>(
        &self,
        simd: S,
        (first, senders): (usize, &[usize]),
        coded: &[Report],
        candidates: &mut [Candidate],
        mut offer: impl FnMut(usize, f64, &[f64]),
    ) -> Result<()> {
        let rater = self.rater;
        let n3 = self.problems.subbands.len();
        let rank = coded[0].rank;
        for &report in senders {
            let candidate = &mut candidates[report - first];
            candidate.report.clone_from(&coded[report - first]);
            self.search.codebook.precoders(simd, &candidate.report, n3, &mut candidate.weights);
        }
        let matrices =
            |&report: &usize| candidates[report - first].weights.chunks(rater.shape.ports * rank);
        let precoders: Vec<_> =
            senders.iter().flat_map(matrices).map(|weights| Precoder { weights, rank }).collect();
        let sent = |k: usize, subband: usize| std::slice::from_ref(&precoders[k * n3 + subband]);
        let sums = rater.sum_rates(simd, senders, Layers::Separate(rank), &sent)?;
        let powers = match rater.metric {
            Metric::Power if !rater.is_coded() => {
                Some(rater.sum_powers(simd, senders, &precoders)?)
            }
            _ => None,
        };
        for (k, (&report, sums)) in
            senders.iter().zip(sums.chunks(rater.sums_per_report())).enumerate()
        {
            let merit = powers.as_ref().map_or_else(|| rater.merit(rank, sums), |powers| powers[k]);
            offer(report, merit, sums);
        }
        Ok(())
    }

    fn write<S: Simd>(&mut self, simd: S, report: usize, best: &Candidate) {
        let at = report - self.reports.start;
        let rank = best.report.rank;
        let out = &mut self.out;
        let rows = self.problems.subbands.len() * self.rater.shape.ports;
        kernel!(simd, {
            self.search.codebook.write(&best.report, self.request.pmi_shape(), at, &mut out.pmi);
            let size = [rows, self.rater.shape.layers];
            out.ratings.precoder.write_padded(at, size, &best.weights, rank);
        })
    }
}
