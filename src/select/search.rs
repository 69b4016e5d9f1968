//! Selection for a run of reports: search, then measure and write what was chosen.
//!
//! Every report is first searched in single precision. Those too close to call are searched again
//! in double precision, and the few left by the accurate receiver. So the result is that of exact
//! arithmetic, whatever the input's precision, the instruction set or the rest of the batch.

use std::f64::consts::LOG2_E;
use std::ops::Range;

use pulp::Simd;

use super::band::{Band, CellScores};
use super::channel::Channels;
use super::cqi::CqiThresholds;
use super::isa::OnIsa;
use super::judge::Judge;
use super::kernel::Kernel;
use super::lanes::{Double, MAX_LANES, Single, Vector, vectorized};
use super::output::Selection;
use super::plan::Plan;
use super::receiver::{Receiver, Shape};
use super::verdict::{Pick, Ties, Verdicts};
use super::{Hold, flat};
use crate::codebook::Codewords;
use crate::error::{Result, ensure};
use crate::parallel::Interrupt;

/// What all reports of a call share.
pub struct Search<'a> {
    pub plan: &'a Plan,
    pub channels: &'a Channels<'a>,
    /// The runs of samples that each get an i2.
    pub cells: &'a [Range<usize>],
    /// The runs of samples that each get a CQI; empty without subbands.
    pub subbands: &'a [Range<usize>],
    pub hold: Option<Hold<'a>>,

    pub ties: Ties,
    pub codewords: Codewords,
    pub thresholds: CqiThresholds,
    pub interrupt: &'a Interrupt<'a>,
}

/// One thread's share.
pub struct Task<'a, 'o> {
    pub search: &'a Search<'a>,
    pub reports: Range<usize>,
    pub out: Selection<'o>,
}

impl OnIsa for Task<'_, '_> {
    fn run<S: Simd>(mut self, simd: S) -> Result<()> {
        let (search, plan) = (self.search, self.search.plan);
        let mut pending: Vec<_> = self.reports.clone().collect();
        for attempt in 0..3 {
            let mut verdicts = Verdicts::default();
            verdicts.decided.reserve(pending.len());
            verdicts.picks.reserve(pending.len());
            match attempt {
                0 => search.estimate(
                    Kernel::<Single<S>>::new(simd, plan, &plan.single),
                    &pending,
                    &mut verdicts,
                )?,
                1 => search.estimate(
                    Kernel::<Double<S>>::new(simd, plan, &plan.double),
                    &pending,
                    &mut verdicts,
                )?,
                _ => {
                    search.band(&pending).evaluate(simd, plan, &mut search.judge(&mut verdicts))?
                }
            }
            let receiver = Receiver::new(simd, plan.metric, plan.shape(plan.max_rank()));
            match search.channels.samples() == 1 && search.subbands.is_empty() {
                true => match receiver.shape {
                    // The commonest shapes, where this step would take as long as the search.
                    Shape { rx: 2, ports: 2, layers: 2 } => {
                        self.measure_matrices::<S, 2>(simd, receiver, &mut verdicts)?
                    }
                    Shape { rx: 2, ports: 4, layers: 2 } => {
                        self.measure_matrices::<S, 4>(simd, receiver, &mut verdicts)?
                    }
                    Shape { rx: 2, ports: 8, layers: 2 } => {
                        self.measure_matrices::<S, 8>(simd, receiver, &mut verdicts)?
                    }
                    _ => self.measure_matrices::<S, 0>(simd, receiver, &mut verdicts)?,
                },
                false => self.measure_bands(simd, receiver, &mut verdicts)?,
            }
            pending = verdicts.undecided;
            if pending.is_empty() {
                break;
            }
        }
        ensure!(pending.is_empty(), "H gives scores that cannot be compared");
        Ok(())
    }
}

impl<'a> Search<'a> {
    fn band<'r>(&'r self, reports: &'r [usize]) -> Band<'r> {
        Band { channels: self.channels, reports, cells: self.cells, interrupt: self.interrupt }
    }

    fn judge(&self, verdicts: &mut Verdicts<'a>) -> impl FnMut(CellScores) {
        let mut judge = Judge::new(self.plan, self.ties, self.cells);
        move |heard| {
            let rows = self
                .hold
                .map_or(0..self.plan.rows.len(), |hold| hold.rows(self.plan, heard.report));
            judge.hear(heard, rows, verdicts);
        }
    }

    fn estimate<V: Vector>(
        &self,
        kernel: Kernel<'a, V>,
        reports: &[usize],
        verdicts: &mut Verdicts<'a>,
    ) -> Result<()> {
        if self.channels.samples() == 1 && self.hold.is_none() {
            flat::search(kernel, self.channels, self.ties, reports, verdicts);
            return Ok(());
        }
        self.band(reports).estimate(kernel, &mut self.judge(verdicts))
    }
}

impl Task<'_, '_> {
    /// One report in each lane. `PORTS`, unless 0, promises two receive antennas and two layers.
    fn measure_matrices<S: Simd, const PORTS: usize>(
        &mut self,
        simd: S,
        mut receiver: Receiver<S>,
        verdicts: &mut Verdicts,
    ) -> Result<()> {
        let (plan, lanes) = (self.search.plan, Receiver::<S>::LANES);
        let mut reader = self.search.channels.reader();
        let mut rates = vec![0.0; plan.max_rank()];
        vectorized(
            simd,
            #[inline(always)]
            || {
                let shape = if PORTS == 0 {
                    receiver.shape
                } else {
                    Shape { rx: 2, ports: PORTS, layers: 2 }
                };
                let rates = &mut rates[..shape.layers];
                for (reports, picks) in
                    verdicts.decided.chunks(lanes).zip(verdicts.picks.chunks(lanes))
                {
                    reader.load(simd, reports, &mut receiver.h[..shape.rx * shape.ports]);
                    receiver.set_precoders(shape, plan, picks.iter().map(|pick| pick.entry));
                    match PORTS {
                        0 => receiver.evaluate(reports.len())?,
                        _ => receiver.evaluate_as(shape, reports.len())?,
                    }
                    let sum_rate = receiver.sum_rate();
                    for (lane, (&report, pick)) in reports.iter().zip(picks).enumerate() {
                        for (rate, layer) in rates.iter_mut().zip(&receiver.rates[..shape.layers]) {
                            *rate = layer.lanes()[lane];
                        }
                        let rate = sum_rate.lanes()[lane];
                        if rate < pick.floor {
                            verdicts.undecided.push(report);
                        }
                        let sinr = |layer: usize| receiver.sinr[layer].lanes()[lane];
                        self.write(shape, report, std::slice::from_ref(pick), rate, rates, sinr);
                    }
                }
                Ok(())
            },
        )
    }

    /// One sample in each lane.
    fn measure_bands<S: Simd>(
        &mut self,
        simd: S,
        mut receiver: Receiver<S>,
        verdicts: &mut Verdicts,
    ) -> Result<()> {
        let Search { plan, channels, cells, subbands, interrupt, .. } = *self.search;
        let lanes = Receiver::<S>::LANES;
        let mut reader = channels.reader();
        // Adds each layer's rate on the samples with these indices.
        let mut add_rates = |pick: Pick, indices: Range<usize>, sums: &mut [f64]| {
            vectorized(
                simd,
                #[inline(always)]
                || {
                    receiver.set_precoders(receiver.shape, plan, std::iter::repeat(pick.entry));
                    for start in indices.clone().step_by(lanes) {
                        if start % 256 < lanes {
                            interrupt.check()?;
                        }
                        let used = lanes.min(indices.end - start);
                        let indices: [usize; MAX_LANES] = std::array::from_fn(|lane| start + lane);
                        reader.load(simd, &indices[..used], &mut receiver.h);
                        receiver.evaluate(used)?;
                        for (sum, rates) in sums.iter_mut().zip(receiver.rates.iter()) {
                            *sum += rates.lanes()[..used].iter().sum::<f64>();
                        }
                    }
                    Result::<()>::Ok(())
                },
            )
        };
        let (mut rates, mut totals) = (vec![0.0; plan.max_rank()], vec![0.0; plan.max_rank()]);
        for (&report, picks) in verdicts.decided.iter().zip(verdicts.picks.chunks(cells.len())) {
            totals.fill(0.0);
            let (first, mut holds) = (report * channels.samples(), true);
            for (k, samples) in
                if subbands.is_empty() { cells } else { subbands }.iter().enumerate()
            {
                let pick = picks[k.min(picks.len() - 1)];
                rates.fill(0.0);
                add_rates(pick, first + samples.start..first + samples.end, &mut rates)?;
                holds &= picks.len() == 1 || rates.iter().sum::<f64>() >= pick.floor;
                for (rate, total) in rates.iter_mut().zip(&mut totals) {
                    *total += *rate;
                    *rate /= samples.len() as f64;
                }
                if !subbands.is_empty() {
                    let at = (report - self.reports.start) * subbands.len() + k;
                    self.out.subband_rate.write(at, 1, |_| rates.iter().sum::<f64>() * LOG2_E);
                    let cqi = self.cqi(pick, &rates);
                    self.out.subband_cqi[2 * at..][..2].copy_from_slice(&cqi);
                }
            }
            if !holds || (picks.len() == 1 && totals.iter().sum::<f64>() < picks[0].floor) {
                verdicts.undecided.push(report);
            }
            totals.iter_mut().for_each(|total| *total /= channels.samples() as f64);
            self.write(
                plan.shape(totals.len()),
                report,
                picks,
                totals.iter().sum(),
                &totals,
                |layer| totals[layer].exp_m1(),
            );
        }
        Ok(())
    }

    #[inline(always)]
    fn cqi(&self, pick: Pick, rates: &[f64]) -> [i64; 2] {
        self.search.thresholds.of_layers(self.search.codewords, &rates[..pick.entry.rank as usize])
    }

    /// `rate`, each layer's `rates` and its `sinr` are those of the whole band. Rates are in nats.
    #[inline(always)]
    fn write(
        &mut self,
        Shape { ports, layers: width, .. }: Shape,
        report: usize,
        picks: &[Pick],
        rate: f64,
        rates: &[f64],
        sinr: impl Fn(usize) -> f64,
    ) {
        let plan = self.search.plan;
        let (at, cqi) = (report - self.reports.start, self.cqi(picks[0], rates));
        let out = &mut self.out;
        out.rank[at] = picks[0].entry.rank.into();
        out.i1[at] = picks[0].entry.i1.into();
        out.rate.write(at, 1, |_| rate * LOG2_E);
        out.sinr.write(at * width, width, sinr);
        out.cqi[2 * at..][..2].copy_from_slice(&cqi);
        for (cell, Pick { entry, .. }) in (at * picks.len()..).zip(picks) {
            out.i2[cell] = entry.i2.into();
            out.precoder.write_padded(
                cell,
                [ports, width],
                plan.weights(entry),
                entry.rank as usize,
            );
        }
    }
}
