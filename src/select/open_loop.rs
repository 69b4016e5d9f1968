//! Rank and CQI without a PMI: transmit diversity and large-delay CDD (TS 36.211 6.3.4).
//!
//! What is sent at each rank is fixed, so only the rank is chosen. Transmit diversity sends one
//! layer in Alamouti's code on a pair of ports (a, b), with SINR (‖h_a‖² + ‖h_b‖²)/2, and takes
//! the pairs in turn. CDD cycles through a few precoders. Either cycle passes within one resource
//! block, so the rate on each sample is its mean over the cycle.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use ndarray::Array2;
use num_complex::Complex64;
use pulp::Simd;

use super::contest::RankContest;
use super::outputs::Selection;
use super::request::Request;
use super::search::Search;
use crate::codebook::{Codebook, GridCodebook, cdd_cycle};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::link::{Layers, Metric, Precoder, Rater};
use crate::simd::with_isa;

/// The (i1, i2) that is reported for transmit diversity, which has no precoder.
const DIVERSITY_PMI: [i64; 2] = [0, -1];

/// Chooses among the ranks of an open-loop transmission.
///
/// ```
/// use csicodebook::codebook::{Loop, lte_2tx};
/// use csicodebook::link::{Channels, Noise};
/// use csicodebook::select::{OpenLoop, Request, select};
/// use csicodebook::simd::Isa;
/// use ndarray::{array, aview0};
///
/// let h = array![[1.0, 1.0]];
/// let channels = Channels::flat(&h.view().into(), &Noise::SnrDb(aview0(&10.0).into()), &[])?;
/// let open_loop = OpenLoop::new(lte_2tx(Loop::Open)?, &[1, 2], true)?;
/// let best = select(&open_loop, &channels, &Request::new(&[1, 2]), Isa::fastest())?;
/// // Transmit diversity, which has no precoder.
/// assert_eq!((best.integers["rank"][0], best.integers["i2"][0]), (1, -1));
/// assert!((best.floats["sinr"][0] - 10.0).abs() < 1e-9);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub struct OpenLoop {
    codebook: GridCodebook,
    transmissions: Vec<Transmission>,
    has_cdd: bool,
}

/// What is sent at one rank.
struct Transmission {
    rank: usize,
    /// The (i1, i2) that stands for the cycle; `None` for transmit diversity.
    index: Option<(usize, usize)>,
    /// The matrices that are sent in turn, each in C order.
    cycle: Vec<Vec<Complex64>>,
}

impl Transmission {
    fn new(codebook: &GridCodebook, rank: usize, has_cdd: bool) -> Result<Self> {
        let grid = codebook.grid(rank).ok();
        let index = grid.and_then(|grid| grid.allowed_indices().first().copied());
        ensure!(index.is_some() || rank == 1, "rank {rank} has no precoder to send");
        let cycle = match grid.zip(index) {
            Some((grid, (i1, i2))) => {
                let precoder = grid.precoder(i1, i2);
                let cdd = if has_cdd { cdd_cycle(precoder) } else { None };
                cdd.unwrap_or_else(|| vec![precoder.to_owned()])
            }
            None => port_pairs(codebook.ports()),
        };
        let cycle = cycle.iter().map(|matrix| matrix.iter().copied().collect()).collect();
        Ok(Self { rank, index, cycle })
    }

    /// Returns the (i1, i2) to report.
    fn pmi(&self) -> [i64; 2] {
        self.index.map_or(DIVERSITY_PMI, |(i1, i2)| [i1 as i64, i2 as i64])
    }

    /// Returns the [`Rater::sum_rates`] of the cycle on each of `reports`.
    fn sum_rates<S: Simd>(&self, simd: S, rater: &Rater, reports: &[usize]) -> Result<Vec<f64>> {
        let is_diversity = self.index.is_none();
        let layers = if is_diversity { Layers::Alamouti } else { Layers::Separate(self.rank) };
        let columns = if is_diversity { 2 } else { self.rank };
        let cycle: Vec<_> =
            self.cycle.iter().map(|weights| Precoder { weights, rank: columns }).collect();
        rater.sum_rates(simd, reports, layers, &|_, _| &cycle)
    }
}

impl OpenLoop {
    /// Sends each of `ranks` with the first precoder that `codebook` allows it. Rank 1 may have
    /// none, and is then transmit diversity. With `has_cdd`, a precoder that starts LTE's cycle
    /// stands for the cycle, and the layers take turns, so that all have the same SINR.
    pub fn new(codebook: GridCodebook, ranks: &[usize], has_cdd: bool) -> Result<Self> {
        let transmissions = ranks
            .iter()
            .map(|&rank| Transmission::new(&codebook, rank, has_cdd))
            .collect::<Result<_>>()?;
        Ok(Self { codebook, transmissions, has_cdd })
    }

    /// Rates each of the `searched` transmissions on `reports`, and writes the best.
    fn select_reports<S: Simd>(
        &self,
        simd: S,
        searched: &[&Transmission],
        request: &Request,
        rater: &Rater,
        reports: Range<usize>,
        mut out: Selection,
    ) -> Result<()> {
        let ranks: Vec<_> = searched.iter().map(|sent| sent.rank).collect();
        let mut contest = RankContest::new(rater, reports.clone(), &ranks);
        for (contestant, sent) in searched.iter().enumerate() {
            let senders: Vec<_> =
                reports.clone().filter(|&report| request.allows(report, sent.rank)).collect();
            let mut sums = sent.sum_rates(simd, rater, &senders)?;
            for (&report, sums) in senders.iter().zip(sums.chunks_mut(rater.sums_per_report())) {
                let merit = rater.merit(sent.rank, sums);
                if self.has_cdd {
                    rater.rotate_layers(sent.rank, sums);
                }
                contest.offer(report, contestant, merit, sums);
            }
        }
        for report in reports {
            let sent = searched[contest.write(report, &mut out)?];
            let precoder = match sent.index {
                Some((i1, i2)) => self.codebook.grid(sent.rank)?.matrix(i1, i2),
                None => Precoder::NONE,
            };
            rater.write_precoders(&mut out.ratings, report, &[precoder]);
            check_held_pmi(request, report, sent.pmi())?;
            for (field, value) in out.pmi.iter_mut().zip(sent.pmi()) {
                field.set(report - out.ratings.first, value);
            }
        }
        Ok(())
    }
}

/// Refuses a held i1 or i2 that differs from the `pmi` of the report's rank.
fn check_held_pmi(request: &Request, report: usize, pmi: [i64; 2]) -> Result<()> {
    let held_fields = request.hold.map_or(&[][..], |hold| hold.pmi);
    for ((name, fixed), field) in ["i1", "i2"].into_iter().zip(pmi).zip(held_fields) {
        let held = field[report];
        ensure!(held == fixed, "hold_{name} is {held}; in open loop each rank has a fixed one");
    }
    Ok(())
}

/// Pairs each port with the one half the array away: on four ports, (0, 2) and (1, 3). Each pair
/// is a matrix that sends one column from each of its ports, with half the power.
fn port_pairs(ports: usize) -> Vec<Array2<Complex64>> {
    let pair = |first: usize| {
        let second = (first + ports / 2) % ports;
        let mut matrix = Array2::zeros((ports, 2));
        matrix[(first, 0)] = FRAC_1_SQRT_2.into();
        matrix[(second, 1)] = FRAC_1_SQRT_2.into();
        matrix
    };
    let pairs = if ports.is_multiple_of(2) { ports / 2 } else { ports };
    (0..pairs).map(pair).collect()
}

impl Search for OpenLoop {
    fn codebook(&self) -> &dyn Codebook {
        &self.codebook
    }

    fn ranks(&self) -> Vec<usize> {
        self.transmissions.iter().map(|sent| sent.rank).collect()
    }

    fn shares_cqi(&self) -> bool {
        true
    }

    fn search(
        &self,
        request: &Request,
        rater: &Rater,
        execution: Execution,
        out: Selection,
    ) -> Result<()> {
        ensure!(
            request.metric != Metric::Power,
            "metric is 'power'; in open loop it must be one of 'mmse', 'zf', 'capacity'"
        );
        ensure!(request.pmi_shape().subbands.is_none(), "open loop has no subband PMI");
        let searched: Vec<_> =
            self.transmissions.iter().filter(|sent| request.ranks.contains(&sent.rank)).collect();
        let matrices: usize = searched.iter().map(|sent| sent.cycle.len()).sum();
        let operations =
            (matrices * rater.shape.operations()).saturating_mul(rater.channels.samples());
        execution.share(rater.channels.reports, operations, out, |reports, out| {
            with_isa!(execution.isa, |simd| {
                self.select_reports(simd, &searched, request, rater, reports, out)
            })
        })
    }
}
