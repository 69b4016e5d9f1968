//! Σ ln(1 + SINR) of each layer over runs of samples, with one sample in each lane.
//!
//! Short runs share a vector. Each sum is still taken in an order that depends on its own runs
//! alone, so a report's result does not depend on the rest of the batch.

use std::ops::Range;

use pulp::Simd;

use super::channel::Reader;
use super::precoder::{Layers, Precoder};
use super::rating::Rater;
use super::receiver::{Receiver, Shape};
use crate::error::Result;
use crate::parallel::{self, Pace};
use crate::phy::{Abstraction, MODULATIONS};
use crate::simd::{MAX_LANES, Vector, kernel};

/// A band whose rating takes more operations than this is rated in pieces, which threads can share.
const LONG_BAND: usize = 24_000_000;
/// The most samples of such a piece.
const PIECE: usize = 256;
/// Each thread gets about this many tasks of pieces, so that none waits long for another.
const TASKS_PER_THREAD: usize = 4;

/// Tells what `reports[k]` sends on a segment, given `k` and the segment's `pmi`: one precoder, or a
/// cycle of them that passes within a sample and is averaged.
type Sent<'s, 'p> = &'s (dyn Fn(usize, usize) -> &'p [Precoder<'p>] + Sync);

/// Samples on which the same is sent.
#[derive(Clone, Copy)]
struct Run<'p> {
    /// The first, numbered through the whole batch. The others follow at the rater's `sample_step`.
    first: usize,
    /// How many there are.
    len: usize,
    /// The precoders that take turns on each of them.
    cycle: &'p [Precoder<'p>],
}

impl Rater<'_> {
    /// Sums over the samples of each segment of the band, and returns `[reports, segments, sums]`.
    /// [`sums_per_segment`](Self::sums_per_segment) says what the sums are.
    pub(crate) fn sum_rates<S: Simd>(
        &self,
        simd: S,
        reports: &[usize],
        layers: Layers,
        sent: Sent,
    ) -> Result<Vec<f64>> {
        let samples = self.channels.samples();
        let mut runs = reports.iter().enumerate().flat_map(|(k, report)| {
            self.segments.iter().map(move |segment| Run {
                first: report * samples + segment.first,
                len: segment.len,
                cycle: sent(k, segment.pmi),
            })
        });
        let mut sums = vec![0.0; reports.len() * self.sums_per_report()];
        if self.shape.operations().saturating_mul(samples) <= LONG_BAND {
            RateSums::new(simd, self, layers, &mut sums).add_runs(&mut runs)?;
        } else {
            self.sum_in_pieces(simd, layers, &mut runs, &mut sums)?;
        }
        Ok(sums)
    }

    /// Adds each of the long `runs` to its part of `sums`, on several threads.
    fn sum_in_pieces<S: Simd>(
        &self,
        simd: S,
        layers: Layers,
        runs: &mut dyn Iterator<Item = Run>,
        sums: &mut [f64],
    ) -> Result<()> {
        // The pieces do not depend on the threads, so neither does the order of the additions.
        let mut pieces = Vec::new();
        let mut run_of_piece = Vec::new();
        for (run, Run { first, len, cycle }) in runs.enumerate() {
            for done in (0..len).step_by(PIECE) {
                let first = first + done * self.sample_step;
                pieces.push(Run { first, len: PIECE.min(len - done), cycle });
                run_of_piece.push(run);
            }
        }

        let width = self.sums_per_segment();
        let per_task = pieces.len().div_ceil(TASKS_PER_THREAD * self.threads).max(1);
        let mut piece_sums = vec![0.0; pieces.len() * width];
        let tasks = pieces.chunks(per_task).zip(piece_sums.chunks_mut(per_task * width));
        let sum_task = |(): &mut (), (pieces, out): (&[Run], &mut [f64])| {
            RateSums::new(simd, self, layers, out).add_runs(&mut pieces.iter().copied())
        };
        parallel::for_each(tasks, self.threads, self.interrupt, || (), sum_task)?;

        for (run, of_piece) in run_of_piece.into_iter().zip(piece_sums.chunks(width)) {
            for (sum, part) in sums[run * width..].iter_mut().zip(of_piece) {
                *sum += part;
            }
        }
        Ok(())
    }
}

/// Where a run's results are added.
#[derive(Clone, Copy, Default)]
struct Target {
    /// The position of its first sum.
    at: usize,
    /// The share of the time for which its precoder is sent.
    weight: f64,
}

/// The sums so far, and the samples that wait for a full vector.
struct RateSums<'a, S: Simd> {
    simd: S,
    rater: &'a Rater<'a>,
    reader: Reader<'a>,
    receiver: Receiver<S>,
    layers: Layers,
    pace: Pace<'a>,
    /// `[runs, sums]`.
    sums: &'a mut [f64],
    /// Each lane's sample.
    samples: [usize; MAX_LANES],
    /// Where each waiting lane's results go.
    targets: [Target; MAX_LANES],
    /// The precoder that the receiver holds in each lane.
    precoders: [Precoder<'a>; MAX_LANES],
    /// The number of lanes that wait.
    waiting: usize,
}

impl<'a, S: Simd> RateSums<'a, S> {
    const LANES: usize = Receiver::<S>::LANES;

    fn new(simd: S, rater: &'a Rater<'a>, layers: Layers, sums: &'a mut [f64]) -> Self {
        let columns = match layers {
            Layers::Separate(count) => count,
            Layers::Alamouti => 2,
        };
        Self {
            simd,
            rater,
            reader: rater.channels.reader(rater.interrupt),
            receiver: Receiver::new(simd, rater.metric, Shape { layers: columns, ..rater.shape }),
            layers,
            pace: Pace::new(rater.interrupt),
            sums,
            samples: [0; MAX_LANES],
            targets: [Target::default(); MAX_LANES],
            precoders: [Precoder::NONE; MAX_LANES],
            waiting: 0,
        }
    }

    /// Adds each of `runs` to its part of the sums.
    fn add_runs<'p: 'a>(mut self, runs: &mut dyn Iterator<Item = Run<'p>>) -> Result<()> {
        let width = self.rater.sums_per_segment();
        kernel!(self.simd, {
            for (number, run) in runs.enumerate() {
                let target =
                    Target { at: number * width, weight: (run.cycle.len() as f64).recip() };
                for &precoder in run.cycle {
                    match run.len < Self::LANES {
                        true => self.add_short(run, precoder, target)?,
                        false => self.add_long(run, precoder, target)?,
                    }
                }
            }
            self.flush()
        })
    }

    /// Puts the samples of `run` in the lanes that are free, and rates each vector that this fills.
    #[inline(always)]
    fn add_short(&mut self, run: Run, precoder: Precoder<'a>, target: Target) -> Result<()> {
        let mut sample = run.first;
        let mut left = run.len;
        while left > 0 {
            let lanes = self.waiting..Self::LANES.min(self.waiting + left);
            left -= lanes.len();
            self.set_precoder(lanes.clone(), precoder);
            self.waiting = lanes.end;
            for lane in lanes {
                self.samples[lane] = sample;
                self.targets[lane] = target;
                sample += self.rater.sample_step;
            }
            if self.waiting == Self::LANES {
                self.flush()?;
            }
        }
        Ok(())
    }

    /// Rates the samples of `run` in vectors of their own.
    #[inline(always)]
    fn add_long(&mut self, run: Run, precoder: Precoder<'a>, target: Target) -> Result<()> {
        self.flush()?;
        self.set_precoder(0..Self::LANES, precoder);
        let step = self.rater.sample_step;
        for done in (0..run.len).step_by(Self::LANES) {
            self.samples = std::array::from_fn(|lane| run.first + (done + lane) * step);
            self.rate_lanes(Self::LANES.min(run.len - done), Some(target))?;
        }
        Ok(())
    }

    /// Gives the receiver `precoder` in these `lanes`, unless it has it there already.
    #[inline(always)]
    fn set_precoder(&mut self, lanes: Range<usize>, precoder: Precoder<'a>) {
        let is_same = |held: &Precoder| {
            std::ptr::eq(held.weights, precoder.weights) && held.rank == precoder.rank
        };
        if !self.precoders[lanes.clone()].iter().all(is_same) {
            self.precoders[lanes.clone()].fill(precoder);
            self.receiver.set_precoder_in(lanes, precoder);
        }
    }

    /// Rates the lanes that wait.
    #[inline(always)]
    fn flush(&mut self) -> Result<()> {
        match std::mem::take(&mut self.waiting) {
            0 => Ok(()),
            used => self.rate_lanes(used, None),
        }
    }

    /// Rates the first `used` lanes, and adds them to one `common` target or else each to its own.
    #[inline(never)]
    fn rate_lanes(&mut self, used: usize, common: Option<Target>) -> Result<()> {
        kernel!(self.simd, {
            let Self { simd, rater, .. } = *self;
            self.pace.spend(self.receiver.shape.operations())?;
            self.reader.load(simd, &self.samples[..used], &mut self.receiver.h)?;
            self.receiver.evaluate(used)?;
            let sinr = match self.layers {
                Layers::Separate(_) => &self.receiver.sinr[..],
                Layers::Alamouti => std::slice::from_ref(&self.receiver.power),
            };
            let targets = match &common {
                Some(target) => std::slice::from_ref(target),
                None => &self.targets[..used],
            };
            let after_rates = rater.shape.layers;
            for (layer, sinr) in sinr.iter().enumerate() {
                add_values(&sinr.ln_1p(simd).lanes()[..used], targets, &mut self.sums[layer..]);
                if let Some(phy) = rater.rule.phy {
                    let sums = &mut self.sums[after_rates + layer * MODULATIONS..];
                    add_information(phy, &sinr.lanes()[..used], targets, sums);
                }
            }
            if rater.ranks_by_power() {
                let powers = &self.receiver.power.lanes()[..used];
                add_values(powers, targets, &mut self.sums[after_rates..]);
            }
            Ok(())
        })
    }
}

/// Adds each of `values` to its target's place in `sums`. One target takes all of them.
#[inline(always)]
fn add_values(values: &[f64], targets: &[Target], sums: &mut [f64]) {
    if let [target] = targets {
        sums[target.at] += target.weight * values.iter().sum::<f64>();
        return;
    }
    for (target, value) in targets.iter().zip(values) {
        sums[target.at] += target.weight * value;
    }
}

/// Is [`add_values`] for the mutual information of each `sinr` under every modulation.
#[inline(always)]
fn add_information(phy: &Abstraction, sinr: &[f64], targets: &[Target], sums: &mut [f64]) {
    let lanes_per_target = if targets.len() == 1 { sinr.len() } else { 1 };
    for (target, sinr) in targets.iter().zip(sinr.chunks(lanes_per_target)) {
        let mut total = [0.0; MODULATIONS];
        for &value in sinr {
            let information = phy.information(value);
            total = std::array::from_fn(|k| total[k] + information[k]);
        }
        for (sum, total) in sums[target.at..][..MODULATIONS].iter_mut().zip(total) {
            *sum += target.weight * total;
        }
    }
}
