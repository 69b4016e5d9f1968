//! Selection: encode the eigenvectors at each rank, and keep the report whose precoders rate best.

use std::ops::Range;

use ndarray::ArrayView3;
use num_complex::{Complex32, Complex64};
use pulp::Simd;
use pulp::bytemuck::cast_slice_mut;

use super::encoder::{self, Encoder, Method, precoder_count};
use super::within_beams::Eigenvalues;
use crate::array::{Floats, Output, Strided};
use crate::codebook::Codebook;
use crate::codebook::type2::{Report, Type2};
use crate::eigen::Problems;
use crate::error::{Result, ensure, invalid};
use crate::execution::Execution;
use crate::link::{Layers, Precoder, Rater};
use crate::parallel::Pace;
use crate::select::contest::RankContest;
use crate::select::outputs::Selection;
use crate::select::request::Request;
use crate::select::search::Search;
use crate::simd::{Single, Vector, kernel, with_isa};

/// A Type II codebook, and the encoder that chooses its reports.
///
/// ```
/// use csicodebook::codebook::type2::{Regular, nr_type2_ports};
/// use csicodebook::link::{Channels, Noise};
/// use csicodebook::select::{Method, Request, Type2Search, select};
/// use csicodebook::simd::Isa;
/// use ndarray::{array, aview0};
///
/// let parameters = Regular { beams: 2, psk: 8, subband_amplitude: false };
/// let search = Type2Search { codebook: nr_type2_ports(4, 1, parameters)?, method: Method::Refined };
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
        let highest_held = request.hold.and_then(|hold| hold.rank.iter().max());
        let needed_rank = highest_held.map_or(request.ranks[0], |&rank| rank as usize);
        encoder::check(&self.codebook, n3, needed_rank)?;

        let channels = rater.channels;
        let interrupt = execution.interrupt;
        let count = ranks.last().copied().unwrap_or(1);
        let intervals = self.codebook.intervals().unwrap_or(1);
        let problems =
            Problems { channels, subbands: &rater.pmi_subbands, intervals, count, interrupt };
        let rating = (ranks.len() * rater.shape.operations()).saturating_mul(channels.samples());
        let encoding = ranks.iter().sum::<usize>() * self.method.operations(&self.codebook, n3);
        let operations = problems.operations().saturating_add(encoding).saturating_add(rating);
        execution.share_lanes(channels.reports, operations, out, |reports, out| {
            with_isa!(execution.isa, |simd| self
                .search_run(simd, request, &ranks, rater, problems, reports, out))
        })
    }
}

/// One way to encode a report, and its result for each lane.
struct Contestant {
    rank: usize,
    /// Any other contestant goes on from the conventional one that comes just before it.
    method: Method,
    reports: Vec<Report>,
    /// The precoders of each report, `[intervals, subbands, ports, rank]`.
    weights: Vec<Vec<Complex64>>,
}

impl Type2Search {
    /// Selects for one thread's run of `reports`, a vector of them at a time.
    #[allow(clippy::too_many_arguments)]
    fn search_run<S: Simd>(
        &self,
        simd: S,
        request: &Request,
        ranks: &[usize],
        rater: &Rater,
        problems: Problems,
        reports: Range<usize>,
        mut out: Selection,
    ) -> Result<()> {
        let lanes = Single::<S>::LANES;
        let n3 = problems.subbands.len();
        let precoders = precoder_count(&self.codebook, n3);
        let ports = self.codebook.ports();
        let layers = problems.count;
        let mut solve = problems.solver(simd);
        let mut encoder = Encoder::<Single<S>>::new(simd, &self.codebook, n3, layers);
        let mut eigenvectors = vec![Complex32::ZERO; lanes * precoders * ports * layers];
        let mut shares = vec![0.0; lanes * precoders * layers];
        let mut pace = Pace::new(rater.interrupt);
        let mut contestants = self.contestants(ranks, lanes.min(reports.len()));
        let contestant_ranks: Vec<_> = contestants.iter().map(|entrant| entrant.rank).collect();

        for first in reports.clone().step_by(lanes) {
            let in_lanes = first..reports.end.min(first + lanes);
            let mut floats = Floats::Single(Output::new(cast_slice_mut(&mut eigenvectors)));
            let shares = &mut shares[..in_lanes.len() * precoders * layers];
            solve(in_lanes.clone(), &mut floats, (self.method == Method::Rate).then_some(shares))?;
            let eigenvalues = Eigenvalues { shares, layers };
            let view = ArrayView3::from_shape((lanes * precoders, ports, layers), &eigenvectors);
            let view = Strided::from(view.map_err(|error| invalid!("{error}"))?);
            encoder.load(&view.matrices("V", &[lanes * precoders])?, 0, in_lanes.len())?;

            let mut contest = RankContest::new(rater, in_lanes.clone(), &contestant_ranks);
            for (number, contestant) in contestants.iter_mut().enumerate() {
                rater.interrupt.check()?;
                let rank = contestant.rank;
                let senders: Vec<_> =
                    in_lanes.clone().filter(|&report| request.allows(report, rank)).collect();
                if senders.is_empty() {
                    continue;
                }
                let coded = &mut contestant.reports[..in_lanes.len()];
                match contestant.method {
                    Method::Conventional => encoder.encode(rank, coded),
                    Method::Refined => encoder.refine(rank, coded),
                    Method::Rate => encoder.encode_for_rate(rank, eigenvalues, &mut pace, coded)?,
                }
                let sums = self.rate(simd, rater, first, &senders, contestant)?;
                for (&report, sums) in senders.iter().zip(sums.chunks(rater.sums_per_report())) {
                    contest.offer(report, number, rater.merit(rank, sums), sums);
                }
            }

            for (lane, report) in in_lanes.enumerate() {
                let winner = &contestants[contest.write(report, &mut out)?];
                let at = report - reports.start;
                kernel!(simd, {
                    self.codebook.write(
                        &winner.reports[lane],
                        request.pmi_shape(),
                        at,
                        &mut out.pmi,
                    );
                    let weights = &winner.weights[lane];
                    out.ratings.precoder.write_padded(
                        at,
                        precoders * ports,
                        rater.shape.layers,
                        weights,
                        winner.rank,
                    );
                });
            }
        }
        Ok(())
    }

    /// Lists the contestants for these `ranks`, each with room for so many `lanes`.
    fn contestants(&self, ranks: &[usize], lanes: usize) -> Vec<Contestant> {
        let mut contestants = Vec::new();
        for &rank in ranks {
            // No other method always gives a higher rate, so the conventional report competes too.
            let methods: &[Method] = match self.method {
                Method::Refined => &[Method::Conventional, Method::Refined],
                // One layer meets no interference, and the rate encoder would leave it as it is.
                Method::Rate if rank > 1 => &[Method::Conventional, Method::Rate],
                _ => &[Method::Conventional],
            };
            for &method in methods {
                let reports = vec![Report::default(); lanes];
                contestants.push(Contestant {
                    rank,
                    method,
                    reports,
                    weights: vec![vec![]; lanes],
                });
            }
        }
        contestants
    }

    /// Builds a contestant's precoders for the reports of `senders`, and returns their
    /// [`Rater::sum_rates`]. Lane 0 is report `first`.
    fn rate<S: Simd>(
        &self,
        simd: S,
        rater: &Rater,
        first: usize,
        senders: &[usize],
        contestant: &mut Contestant,
    ) -> Result<Vec<f64>> {
        let Contestant { rank, ref reports, ref mut weights, .. } = *contestant;
        let n3 = rater.pmi_subbands.len();
        for lane in senders.iter().map(|report| report - first) {
            self.codebook.precoders(simd, &reports[lane], n3, &mut weights[lane]);
        }
        let matrices = |report: &usize| weights[report - first].chunks(rater.shape.ports * rank);
        let precoders: Vec<_> =
            senders.iter().flat_map(matrices).map(|weights| Precoder { weights, rank }).collect();
        let count = precoder_count(&self.codebook, n3);
        let sent = |k: usize, place: usize| std::slice::from_ref(&precoders[k * count + place]);
        rater.sum_rates(simd, senders, Layers::Separate(rank), &sent)
    }
}
