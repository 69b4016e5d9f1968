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
use super::lanes::{Double, Single, Vector, vectorized};
use super::output::Selection;
use super::plan::Plan;
use super::receiver::{NatSum, Receiver, nats};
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
    pub width: usize,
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
            let receiver = Receiver::new(simd, plan.metric, plan.rx, plan.ports(), plan.max_rank());
            match search.channels.samples() == 1 && search.subbands.is_empty() {
                true => self.measure_matrices(simd, receiver, &mut verdicts)?,
                false => self.measure_bands(receiver, &mut verdicts)?,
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
    fn band(&self, reports: &'a [usize]) -> Band<'a> {
        Band { channels: self.channels, reports, cells: self.cells, interrupt: self.interrupt }
    }

    fn judge(&self, verdicts: &mut Verdicts) -> impl FnMut(CellScores) {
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
        kernel: Kernel<V>,
        reports: &'a [usize],
        verdicts: &mut Verdicts,
    ) -> Result<()> {
        if self.channels.samples() == 1 && self.hold.is_none() {
            flat::search(kernel, self.channels, self.ties, reports, verdicts);
            return Ok(());
        }
        self.band(reports).estimate(kernel, &mut self.judge(verdicts))
    }
}

impl Task<'_, '_> {
    /// One report in each lane.
    fn measure_matrices<S: Simd>(
        &mut self,
        simd: S,
        mut receiver: Receiver<S>,
        verdicts: &mut Verdicts,
    ) -> Result<()> {
        let (plan, lanes) = (self.search.plan, Receiver::<S>::LANES);
        let mut reader = self.search.channels.reader();
        let mut sinr = vec![0.0; plan.max_rank()];
        vectorized(
            simd,
            #[inline(always)]
            || {
                for (reports, picks) in
                    verdicts.decided.chunks(lanes).zip(verdicts.picks.chunks(lanes))
                {
                    for (lane, (&report, pick)) in reports.iter().zip(picks).enumerate() {
                        reader.load(report, 0, lane, &mut receiver.h);
                        receiver.set_precoder(lane, plan.precoder(pick.entry));
                    }
                    receiver.evaluate(reports.len())?;
                    for (lane, (&report, pick)) in reports.iter().zip(picks).enumerate() {
                        receiver.read_sinr(lane, &mut sinr);
                        let rate = nats(&sinr);
                        if rate < pick.floor {
                            verdicts.undecided.push(report);
                        }
                        self.write(report, std::slice::from_ref(pick), &sinr, rate);
                    }
                }
                Ok(())
            },
        )
    }

    /// One sample in each lane.
    fn measure_bands<S: Simd>(
        &mut self,
        mut receiver: Receiver<S>,
        verdicts: &mut Verdicts,
    ) -> Result<()> {
        let Search { plan, channels, cells, subbands, interrupt, .. } = *self.search;
        let lanes = Receiver::<S>::LANES;
        let mut reader = channels.reader();
        let mut sinr = vec![0.0; plan.max_rank()];
        let mut rates = vec![NatSum::default(); sinr.len()];
        let mut totals = sinr.clone();
        for (&report, picks) in verdicts.decided.iter().zip(verdicts.picks.chunks(cells.len())) {
            totals.fill(0.0);
            let mut holds = true;
            for (k, samples) in
                if subbands.is_empty() { cells } else { subbands }.iter().enumerate()
            {
                if let Some(pick) = picks.get(k) {
                    (0..lanes)
                        .for_each(|lane| receiver.set_precoder(lane, plan.precoder(pick.entry)));
                }
                rates.fill(NatSum::default());
                for start in samples.clone().step_by(lanes) {
                    if start % 1024 < lanes {
                        interrupt.check()?;
                    }
                    let used = lanes.min(samples.end - start);
                    (0..used)
                        .for_each(|lane| reader.load(report, start + lane, lane, &mut receiver.h));
                    receiver.evaluate(used)?;
                    for lane in 0..used {
                        receiver.read_sinr(lane, &mut sinr);
                        rates.iter_mut().zip(&sinr).for_each(|(rate, &sinr)| rate.add(sinr));
                    }
                }
                let mut rate = 0.0;
                for ((layer, total), sinr) in rates.iter().zip(&mut totals).zip(&mut sinr) {
                    let layer = layer.total();
                    (*total, rate) = (*total + layer, rate + layer);
                    *sinr = (layer / samples.len() as f64).exp_m1();
                }
                holds &= picks.len() == 1 || rate >= picks[k].floor;
                if !subbands.is_empty() {
                    let at = (report - self.reports.start) * subbands.len() + k;
                    self.out.subband_rate.write(at, 1, |_| rate * LOG2_E / samples.len() as f64);
                    let cqi = self.cqi(picks[0], &sinr);
                    self.out.subband_cqi[2 * at..][..2].copy_from_slice(&cqi);
                }
            }
            let (rate, samples) = (totals.iter().sum::<f64>(), channels.samples() as f64);
            if !holds || (picks.len() == 1 && rate < picks[0].floor) {
                verdicts.undecided.push(report);
            }
            sinr.iter_mut()
                .zip(&totals)
                .for_each(|(sinr, total)| *sinr = (total / samples).exp_m1());
            self.write(report, picks, &sinr, rate / samples);
        }
        Ok(())
    }

    #[inline(always)]
    fn cqi(&self, pick: Pick, sinr: &[f64]) -> [i64; 2] {
        let rank = self.search.plan.grids[pick.entry.grid as usize].rank();
        self.search.thresholds.of_layers(self.search.codewords, &sinr[..rank])
    }

    /// `sinr` and `rate`, in nats, are those of the whole band.
    #[inline(always)]
    fn write(&mut self, report: usize, picks: &[Pick], sinr: &[f64], rate: f64) {
        let Search { plan, width, .. } = *self.search;
        let (at, cqi) = (report - self.reports.start, self.cqi(picks[0], sinr));
        let out = &mut self.out;
        out.i1[at] = picks[0].entry.i1.into();
        out.rate.write(at, 1, |_| rate * LOG2_E);
        out.sinr.write(at * width, width, |layer| sinr.get(layer).copied().unwrap_or(0.0));
        out.cqi[2 * at..][..2].copy_from_slice(&cqi);
        for (cell, pick) in (at * picks.len()..).zip(picks) {
            let precoder = plan.precoder(pick.entry);
            out.rank[at] = precoder.ncols() as i64;
            out.i2[cell] = pick.entry.i2.into();
            for port in 0..precoder.nrows() {
                out.precoder.write(2 * width * (cell * precoder.nrows() + port), 2 * width, |k| {
                    precoder.get((port, k / 2)).map_or(0.0, |w| [w.re, w.im][k % 2])
                });
            }
        }
    }
}
