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

use super::request::{Hold, Request};
use super::search::{Search, Selection};
use super::ties::Ties;
use crate::codebook::{Codebook, Grid, GridCodebook, cdd_cycle};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::link::{Layers, Metric, Precoder, Rater};
use crate::simd::with_isa;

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
    /// Matrices in C order.
    cycle: Vec<Vec<Complex64>>,
}

impl Transmission {
    fn pmi(&self) -> [i64; 2] {
        self.index.map_or([0, -1], |(i1, i2)| [i1 as i64, i2 as i64])
    }

    fn columns(&self) -> usize {
        if self.index.is_some() { self.rank } else { 2 }
    }
}

impl OpenLoop {
    /// Each of `ranks` is sent with the first precoder that `codebook` allows it. Rank 1 may have
    /// none, and is then transmit diversity. With `has_cdd`, a precoder that starts LTE's cycle
    /// stands for the cycle, and the layers take turns, so that all have the same SINR.
    pub fn new(codebook: GridCodebook, ranks: &[usize], has_cdd: bool) -> Result<Self> {
        let transmission = |&rank: &usize| {
            let grid = codebook.grid(rank).ok();
            let index = grid.map(Grid::allowed_indices).and_then(|all| all.first().copied());
            ensure!(index.is_some() || rank == 1, "rank {rank} has no precoder to send");
            let cycle = match grid.zip(index).map(|(grid, (i1, i2))| grid.precoder(i1, i2)) {
                Some(w) => cdd_cycle(w).filter(|_| has_cdd).unwrap_or_else(|| vec![w.to_owned()]),
                None => port_pairs(codebook.ports()),
            };
            let cycle = cycle.iter().map(|w| w.iter().copied().collect()).collect();
            Ok(Transmission { rank, index, cycle })
        };
        let transmissions = ranks.iter().map(transmission).collect::<Result<_>>()?;
        Ok(Self { codebook, transmissions, has_cdd })
    }
}

/// Each port with the one half the array away: on four ports, (0, 2) and (1, 3).
fn port_pairs(ports: usize) -> Vec<Array2<Complex64>> {
    let pair = |first: usize| {
        let of_column = [first, (first + ports / 2) % ports];
        let entry = |(port, k): (usize, usize)| f64::from(port == of_column[k]) * FRAC_1_SQRT_2;
        Array2::from_shape_fn((ports, 2), |at| entry(at).into())
    };
    (0..if ports.is_multiple_of(2) { ports / 2 } else { ports }).map(pair).collect()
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
        let is_searched = |sent: &&Transmission| request.ranks.contains(&sent.rank);
        let offered: &Vec<_> = &self.transmissions.iter().filter(is_searched).collect();
        let turns: usize = offered.iter().map(|sent| sent.cycle.len()).sum();
        let operations =
            (turns * rater.shape.operations()).saturating_mul(rater.channels.samples());
        execution.share(rater.channels.reports, operations, out, |reports, out| {
            let task = Task { open_loop: self, offered, hold: request.hold, rater, reports, out };
            with_isa!(execution.isa, |simd| task.run(simd))
        })
    }
}

/// One thread's share.
struct Task<'a, 'o> {
    open_loop: &'a OpenLoop,
    offered: &'a [&'a Transmission],
    hold: Option<Hold<'a>>,
    rater: &'a Rater<'a>,
    reports: Range<usize>,
    out: Selection<'o>,
}

impl Task<'_, '_> {
    fn run<S: Simd>(self, simd: S) -> Result<()> {
        let Self { open_loop, offered, hold, rater, reports, mut out } = self;
        let may_send = |report: usize, sent: &Transmission| {
            hold.is_none_or(|hold| hold.rank[report] == sent.rank as i64)
        };
        let mut sums = Vec::new();
        for sent in offered {
            let rank = sent.columns();
            let cycle: Vec<_> =
                sent.cycle.iter().map(|weights| Precoder { weights, rank }).collect();
            let layers =
                if sent.index.is_some() { Layers::Separate(rank) } else { Layers::Alamouti };
            let own: Vec<_> = reports.clone().filter(|&report| may_send(report, sent)).collect();
            sums.push(rater.sum_rates(simd, &own, layers, &|_, _| &cycle)?);
        }

        let ties = Ties::of(rater);
        let size = [rater.shape.ports, rater.shape.layers];
        let mut unread: Vec<_> =
            sums.iter_mut().map(|s| s.chunks_mut(rater.sums_per_report())).collect();
        let mut rated = Vec::new();
        let mut scratch = Vec::new();
        for (at, report) in reports.enumerate() {
            rated.clear();
            for (&sent, unread) in
                offered.iter().zip(&mut unread).filter(|(sent, _)| may_send(report, sent))
            {
                rated.extend(unread.next().map(|sums| (rater.merit(sent.rank, sums), sent, sums)));
            }
            let best = ties.first_best(rated.iter().map(|each| each.0), rater.channels.samples());
            let (_, sent, sums) = rated.swap_remove(best.unwrap_or(0));
            if open_loop.has_cdd {
                rater.rotate_layers(sent.rank, sums);
            }
            rater.write_band(&mut out.ratings, report, sent.rank, sums, &mut scratch);
            let Precoder { weights, rank } = match sent.index {
                Some((i1, i2)) => open_loop.codebook.grid(sent.rank)?.matrix(i1, i2),
                None => Precoder::NONE,
            };
            out.ratings.precoder.write_padded(at, size, weights, rank);
            out.rank.set(at, sent.rank as i64);
            for (k, (field, value)) in out.pmi.iter_mut().zip(sent.pmi()).enumerate() {
                let held = hold.and_then(|hold| hold.pmi.get(k)).map_or(value, |held| held[report]);
                ensure!(
                    held == value,
                    "hold_i{} is {held}; in open loop each rank has a fixed one",
                    k + 1
                );
                field.set(at, value);
            }
        }
        Ok(())
    }
}
