//! The rate, effective SINR and CQI of given precoders, for the band and for each subband.
//!
//! Over N samples of the channel, a layer's rate is r = (1/N)·Σ ln(1 + SINR), and its effective
//! SINR is the one that gives that rate, exp(r) - 1. A report's rate is the sum over its layers,
//! in bits. A codeword's CQI follows from the mean r of its layers, or on a coded link from
//! their mean mutual information.

use std::f64::consts::LOG2_E;
use std::ops::Range;

use pulp::Simd;

use super::channel::{Channels, check_antennas};
use super::cqi::CqiRule;
use super::metric::Metric;
use super::precoder::Precoder;
use super::rate_sums::{Layers, RateSums, Target};
use super::receiver::Shape;
use super::subbands::{Segment, Subbands, sample_ranges, segments};
use crate::array::{Floats, Output, PerReport};
use crate::error::Result;
use crate::execution::Execution;
use crate::parallel::{self, Interrupt};
use crate::phy::{Information, MODULATIONS};

/// A band whose rating takes more operations than this is rated in pieces, which threads can share.
const LONG_BAND: usize = 24_000_000;
/// The most samples of such a piece.
const PIECE: usize = 256;

/// What `reports[k]` sends in a PMI subband: one precoder, or a cycle of them that passes within a
/// sample and is averaged.
type Sent<'s, 'p> = &'s (dyn Fn(usize, usize) -> &'p [Precoder<'p>] + Sync);

/// Where the ratings of a run of reports go, in C order.
pub struct Ratings<'a> {
    /// The number of the first report in the whole batch.
    pub first: usize,
    /// `[reports]`, in bit/s/Hz.
    pub rate: Floats<'a>,
    /// `[reports, layers]`.
    pub sinr: Floats<'a>,
    /// `[reports, 2]`.
    pub cqi: Output<'a, i64>,
    /// The precoders that were rated, `[reports, PMI subbands, ports, layers, 2]`.
    pub precoder: Floats<'a>,
    /// `[reports, CQI subbands]`; empty without subbands.
    pub subband_rate: Floats<'a>,
    /// `[reports, CQI subbands, 2]`; empty without subbands.
    pub subband_cqi: Output<'a, i64>,
    /// `[reports, layers, modulations]`, the mean mutual information; empty unless it is asked for.
    pub information: Floats<'a>,
}

impl PerReport for Ratings<'_> {
    fn split_front(&mut self, count: usize, reports: usize) -> Self {
        self.first += count;
        Self {
            first: self.first - count,
            rate: self.rate.split_front(count, reports),
            sinr: self.sinr.split_front(count, reports),
            cqi: self.cqi.split_front(count, reports),
            precoder: self.precoder.split_front(count, reports),
            subband_rate: self.subband_rate.split_front(count, reports),
            subband_cqi: self.subband_cqi.split_front(count, reports),
            information: self.information.split_front(count, reports),
        }
    }
}

/// Rates precoders on the channels of one call.
pub struct Rater<'a> {
    /// The batch of reports.
    pub channels: &'a Channels<'a>,
    /// It names the receiver.
    pub metric: Metric,
    /// The samples of each PMI subband. A wideband PMI has one, the whole band.
    pub pmi_subbands: Vec<Range<usize>>,
    /// Long loops look at it.
    pub interrupt: &'a Interrupt<'a>,
    /// The outputs have room for `shape.layers` layers.
    pub(crate) shape: Shape,
    /// 0 without subbands.
    cqi_subbands: usize,
    segments: Vec<Segment>,
    /// How SINR becomes a CQI.
    pub(super) rule: CqiRule<'a>,
    /// For each long band.
    threads: usize,
}

impl<'a> Rater<'a> {
    /// For precoders of `ports` rows and at most `layers` columns.
    pub fn new(
        channels: &'a Channels<'a>,
        subbands: Option<Subbands>,
        [ports, layers]: [usize; 2],
        (metric, rule): (Metric, CqiRule<'a>),
        execution: Execution<'a>,
    ) -> Result<Self> {
        check_antennas(channels, ports)?;
        let pmi_subbands = sample_ranges(subbands.and_then(|s| s.pmi), channels)?;
        let segments = segments(&pmi_subbands, &sample_ranges(subbands.map(|s| s.cqi), channels)?);
        let shape = Shape { rx: channels.rx(), ports, layers };
        let cqi_subbands = subbands.map_or(0, |s| s.cqi.len());
        let operations = shape.operations().saturating_mul(channels.samples());
        let threads = execution.threads_for_each(channels.reports, operations);
        let interrupt = execution.interrupt;
        Ok(Self {
            channels,
            metric,
            pmi_subbands,
            interrupt,
            shape,
            cqi_subbands,
            segments,
            rule,
            threads,
        })
    }

    /// Rates and writes `reports`, each with one of `precoders` for each PMI subband. Returns each
    /// precoder's rate in nats, summed over its layers and its samples.
    pub(crate) fn rate<S: Simd>(
        &self,
        simd: S,
        reports: &[usize],
        precoders: &[Precoder],
        out: &mut Ratings,
    ) -> Result<Vec<f64>> {
        let rate = match self.shape {
            _ if self.channels.samples() > 1 || self.cqi_subbands > 0 => Self::rate_bands::<S>,
            _ if self.is_coded() || self.rule.is_shared => Self::rate_bands::<S>,
            // The commonest shapes, where rating would otherwise take as long as the search.
            Shape { rx: 2, ports: 2, layers: 2 } => Self::rate_matrices::<S, 2, 2>,
            Shape { rx: 2, ports: 4, layers: 2 } => Self::rate_matrices::<S, 2, 4>,
            Shape { rx: 2, ports: 8, layers: 2 } => Self::rate_matrices::<S, 2, 8>,
            Shape { rx: 4, ports: 4, layers: 4 } => Self::rate_matrices::<S, 4, 4>,
            Shape { rx: 4, ports: 8, layers: 4 } => Self::rate_matrices::<S, 4, 8>,
            _ => Self::rate_matrices::<S, 0, 0>,
        };
        rate(self, simd, reports, precoders, out)
    }

    fn rate_bands<S: Simd>(
        &self,
        simd: S,
        reports: &[usize],
        precoders: &[Precoder],
        out: &mut Ratings,
    ) -> Result<Vec<f64>> {
        let count = self.pmi_subbands.len();
        let layers = self.shape.layers;
        let sent = |k: usize, subband: usize| std::slice::from_ref(&precoders[k * count + subband]);
        let sums = self.sum_rates(simd, reports, Layers::Separate(layers), &sent)?;
        let mut totals = vec![0.0; precoders.len()];
        let mut scratch = Vec::new();
        for (k, (&report, sums)) in
            reports.iter().zip(sums.chunks(self.sums_per_report())).enumerate()
        {
            let own = &precoders[k * count..][..count];
            self.write_band(out, report, own[0].rank, sums, &mut scratch);
            self.write_precoders(out, report, own);
            self.add_rates(sums, &mut totals[k * count..]);
        }
        Ok(totals)
    }

    /// The length of one report's part of [`sum_rates`](Self::sum_rates).
    pub(crate) fn sums_per_report(&self) -> usize {
        self.segments.len() * self.sums_per_segment()
    }

    /// A rate for each layer, and then on a coded link each layer's [`Information`].
    fn sums_per_segment(&self) -> usize {
        self.shape.layers * if self.is_coded() { 1 + MODULATIONS } else { 1 }
    }

    /// Each layer's rate in nats, summed over the samples of each segment of the band:
    /// `[reports, segments, sums]`.
    pub(crate) fn sum_rates<S: Simd>(
        &self,
        simd: S,
        reports: &[usize],
        layers: Layers,
        sent: Sent,
    ) -> Result<Vec<f64>> {
        let samples = self.channels.samples();
        let width = self.sums_per_segment();
        let mut segments = reports.iter().enumerate().flat_map(|(k, report)| {
            self.segments.iter().map(move |segment| {
                let Range { start, end } = segment.samples;
                (report * samples + start..report * samples + end, sent(k, segment.pmi))
            })
        });
        let count = reports.len() * self.segments.len();
        if self.shape.operations().saturating_mul(samples) <= LONG_BAND {
            return self.sum_runs(simd, layers, count, &mut segments);
        }
        // The pieces do not depend on the threads, so neither does the order of the additions.
        let mut pieces = Vec::new();
        let mut owners = Vec::new();
        for (segment, (Range { start, end }, cycle)) in segments.enumerate() {
            pieces.extend((start..end).step_by(PIECE).map(|at| (at..end.min(at + PIECE), cycle)));
            owners.resize(pieces.len(), segment);
        }
        let each = pieces.len().div_ceil(4 * self.threads).max(1);
        let mut of_pieces = vec![0.0; pieces.len() * width];
        let tasks = pieces.chunks(each).zip(of_pieces.chunks_mut(each * width));
        parallel::for_each(
            tasks,
            self.threads,
            self.interrupt,
            || (),
            |(), (pieces, out)| {
                let sums =
                    self.sum_runs(simd, layers, pieces.len(), &mut pieces.iter().cloned())?;
                out.copy_from_slice(&sums);
                Ok(())
            },
        )?;
        let mut sums = vec![0.0; count * width];
        for (segment, own) in owners.into_iter().zip(of_pieces.chunks(width)) {
            sums[segment * width..].iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
        }
        Ok(sums)
    }

    /// The same for `count` runs of samples, each with what is sent on it.
    fn sum_runs<'p, S: Simd>(
        &self,
        simd: S,
        layers: Layers,
        count: usize,
        runs: &mut dyn Iterator<Item = (Range<usize>, &'p [Precoder<'p>])>,
    ) -> Result<Vec<f64>> {
        let width = self.sums_per_segment();
        let receiver = (self.metric, layers, self.rule.phy);
        let mut sums = RateSums::new(simd, self.channels, receiver, count * width, self.interrupt);
        for (run, (samples, cycle)) in runs.enumerate() {
            let at = run * width;
            let weight = (cycle.len() as f64).recip();
            let target = Target { at, information_at: at + self.shape.layers, weight };
            for &precoder in cycle {
                sums.add(samples.clone(), precoder, target)?;
            }
        }
        sums.finish()
    }

    /// What the choice of rank maximises, in nats summed over the samples, from a report's part of
    /// [`sum_rates`](Self::sum_rates). It is the rate, or on a coded link the expected throughput.
    pub(crate) fn merit(&self, rank: usize, sums: &[f64]) -> f64 {
        let Some(phy) = self.rule.phy else { return sums.iter().sum() };
        let samples = self.channels.samples();
        let mut means = Vec::new();
        self.mean(sums, samples, &mut means);
        let codewords = self.rule.by_codeword(&self.information(&means)[..rank]);
        let of_codeword = |(mean, layers): (&Option<Information>, usize)| {
            mean.map_or(0.0, |mean| layers as f64 * phy.throughput(&mean))
        };
        let bits: f64 =
            codewords.iter().zip(self.rule.codewords.layers(rank)).map(of_codeword).sum();
        bits * samples as f64 / LOG2_E
    }

    /// A bound on the [`merit`](Self::merit) of precoders whose rate is at most `rate`.
    pub(crate) fn most_merit(&self, rank: usize, rate: f64) -> f64 {
        let layers = self.rule.codewords.layers(rank);
        let samples = self.channels.samples() as f64;
        self.rule
            .phy
            .map_or(rate, |phy| phy.most_throughput(layers, rate / samples) * samples / LOG2_E)
    }

    /// Whether CQI and rank follow from block errors.
    pub(crate) fn is_coded(&self) -> bool {
        self.rule.phy.is_some()
    }

    /// Adds a report's rate in each PMI subband to `rates`, from its `sums`.
    pub(crate) fn add_rates(&self, sums: &[f64], rates: &mut [f64]) {
        for (segment, sums) in self.segments.iter().zip(sums.chunks(self.sums_per_segment())) {
            rates[segment.pmi] += sums[..self.shape.layers].iter().sum::<f64>();
        }
    }

    /// Changes a report's `sums` to those of `rank` layers that take turns on the columns.
    pub(crate) fn rotate_layers(&self, rank: usize, sums: &mut [f64]) {
        let average = |values: &mut [f64], step: usize| {
            let mean = values.iter().step_by(step).take(rank).sum::<f64>() / rank as f64;
            values.iter_mut().step_by(step).take(rank).for_each(|value| *value = mean);
        };
        for sums in sums.chunks_mut(self.sums_per_segment()) {
            let (rates, information) = sums.split_at_mut(self.shape.layers);
            average(rates, 1);
            for modulation in 0..information.len().min(MODULATIONS) {
                average(&mut information[modulation..], MODULATIONS);
            }
        }
    }

    /// Writes a report's precoder of each PMI subband.
    pub(crate) fn write_precoders(&self, out: &mut Ratings, report: usize, precoders: &[Precoder]) {
        let size = [self.shape.ports, self.shape.layers];
        for (at, precoder) in ((report - out.first) * precoders.len()..).zip(precoders) {
            out.precoder.write_padded(at, size, precoder.weights, precoder.rank);
        }
    }

    /// Writes all but the precoder of a report, from its part of [`sum_rates`](Self::sum_rates).
    pub(crate) fn write_band(
        &self,
        out: &mut Ratings,
        report: usize,
        rank: usize,
        sums: &[f64],
        means: &mut Vec<f64>,
    ) {
        let at = report - out.first;
        let layers = self.shape.layers;
        let cqi = |means: &[f64]| match self.rule.phy {
            None => self.rule.cqi(&means[..rank]),
            Some(phy) => {
                let codewords = self.rule.by_codeword(&self.information(means)[..rank]);
                codewords.map(|mean| mean.map_or(-1, |mean| phy.cqi(&mean) as i64))
            }
        };
        let mut rest = sums;
        let by_cqi = self.segments.chunk_by(|a, b| a.cqi == b.cqi);
        for (at, segments) in (at * self.cqi_subbands..).zip(by_cqi.take(self.cqi_subbands)) {
            let own;
            (own, rest) = rest.split_at(segments.len() * self.sums_per_segment());
            self.mean(own, segments.iter().map(|segment| segment.samples.len()).sum(), means);
            out.subband_rate.write(at, 1, |_| means[..layers].iter().sum::<f64>() * LOG2_E);
            let cqi = cqi(means);
            out.subband_cqi.write(2 * at, 2, |k| cqi[k]);
        }
        self.mean(sums, self.channels.samples(), means);
        let (rates, information) = means.split_at(layers);
        self.write(out, at, cqi(means), rates, |layer| rates[layer].exp_m1());
        if out.information.len() > 0 {
            out.information.write(at * information.len(), information.len(), |k| information[k]);
        }
    }

    /// Puts the mean of some segments' `sums` in `means`, which are laid out like one segment's.
    #[inline]
    fn mean(&self, sums: &[f64], samples: usize, means: &mut Vec<f64>) {
        let (first, others) = sums.split_at(self.sums_per_segment());
        first.clone_into(means);
        for sums in others.chunks_exact(first.len()) {
            means.iter_mut().zip(sums).for_each(|(mean, sum)| *mean += sum);
        }
        means.iter_mut().for_each(|mean| *mean /= samples as f64);
    }

    /// That of each layer, out of a segment's sums or of their means.
    fn information<'s>(&self, sums: &'s [f64]) -> &'s [Information] {
        sums[self.shape.layers..].as_chunks().0
    }

    /// Each layer's rate, in nats, and its `sinr` are those of the whole band.
    #[inline(always)]
    fn write(
        &self,
        out: &mut Ratings,
        at: usize,
        cqi: [i64; 2],
        rates: &[f64],
        sinr: impl Fn(usize) -> f64,
    ) {
        out.rate.write(at, 1, |_| rates.iter().sum::<f64>() * LOG2_E);
        out.sinr.write(at * rates.len(), rates.len(), sinr);
        out.cqi.write(2 * at, 2, |k| cqi[k]);
    }
}
