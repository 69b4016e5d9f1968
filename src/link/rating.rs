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
use super::precoder::{Layers, Precoder};
use super::receiver::Shape;
use super::subbands::{Segment, Subbands, by_time, sample_ranges, segments};
use super::time_cqi::{CqiTimes, TimeCqi};
use crate::array::{Floats, Output, PerReport};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::parallel::Interrupt;
use crate::phy::{Information, MODULATIONS};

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
    /// The precoders that were rated, `[reports, intervals, PMI subbands, ports, layers, 2]`.
    pub precoder: Floats<'a>,
    /// `[reports, CQI subbands]`; empty without subbands.
    pub subband_rate: Floats<'a>,
    /// `[reports, CQI subbands, 2]`; empty without subbands.
    pub subband_cqi: Output<'a, i64>,
    /// `[reports, 2]`; empty unless a Doppler report has two CQIs.
    pub second_cqi: Output<'a, i64>,
    /// `[reports, CQI subbands, 2]`; empty unless a Doppler report with subbands has two CQIs.
    pub second_subband_cqi: Output<'a, i64>,
    /// `[reports, layers, modulations]`, the mean mutual information; empty unless it is asked for.
    pub information: Floats<'a>,
}

impl PerReport for Ratings<'_> {
    fn split_front(&mut self, count: usize, reports: usize) -> Self {
        let first = self.first;
        self.first += count;
        Self {
            first,
            rate: self.rate.split_front(count, reports),
            sinr: self.sinr.split_front(count, reports),
            cqi: self.cqi.split_front(count, reports),
            precoder: self.precoder.split_front(count, reports),
            subband_rate: self.subband_rate.split_front(count, reports),
            subband_cqi: self.subband_cqi.split_front(count, reports),
            second_cqi: self.second_cqi.split_front(count, reports),
            second_subband_cqi: self.second_subband_cqi.split_front(count, reports),
            information: self.information.split_front(count, reports),
        }
    }
}

/// Rates precoders on the channels of one call.
pub struct Rater<'a> {
    /// The batch of reports.
    pub channels: &'a Channels<'a>,
    /// The measure of a precoder, which also names the receiver.
    pub metric: Metric,
    /// The samples of each PMI subband. A wideband PMI has one, the whole band.
    pub pmi_subbands: Vec<Range<usize>>,
    /// Long loops look at it.
    pub interrupt: &'a Interrupt<'a>,
    /// The outputs have room for `shape.layers` layers.
    pub(crate) shape: Shape,
    /// The number of CQI subbands, which is 0 for a wideband report.
    cqi_subbands: usize,
    /// The band, cut at every edge of a PMI subband or a CQI subband.
    pub(super) segments: Vec<Segment>,
    /// The distance between two samples of a segment.
    pub(super) sample_step: usize,
    /// The times that the CQIs are rated on; `None` for all of them.
    cqi_times: Option<CqiTimes>,
    /// How SINR becomes a CQI.
    pub(super) rule: CqiRule<'a>,
    /// The number of threads that one long band may use.
    pub(super) threads: usize,
}

impl<'a> Rater<'a> {
    /// Prepares for precoders of `ports` rows and at most `layers` columns.
    pub fn new(
        channels: &'a Channels<'a>,
        subbands: Option<Subbands>,
        ports: usize,
        layers: usize,
        metric: Metric,
        rule: CqiRule<'a>,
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
            sample_step: 1,
            cqi_times: None,
            rule,
            threads,
        })
    }

    /// Prepares for precoders that change with time. The channels' times are cut evenly into
    /// `intervals`, and a `time_cqi` rates the CQIs on only some of them.
    pub fn in_intervals(mut self, intervals: usize, time_cqi: Option<TimeCqi>) -> Result<Self> {
        let times = self.channels.times;
        ensure!(
            times.is_multiple_of(intervals),
            "time_axis has {times} samples; they must divide evenly into the {intervals} intervals"
        );
        self.cqi_times = time_cqi.map(|kind| kind.times(times, intervals)).transpose()?;
        if intervals > 1 || time_cqi.is_some() {
            self.segments = by_time(&self.segments, times, intervals, self.pmi_subbands.len());
            self.sample_step = times;
        }
        Ok(self)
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
        let is_one_matrix = self.channels.samples() == 1 && self.cqi_subbands == 0;
        if !is_one_matrix || self.is_coded() || self.rule.is_shared {
            return self.rate_bands(simd, reports, precoders, out);
        }
        let rate = match self.shape {
            // The commonest shapes are unrolled, or rating would take as long as the search.
            Shape { rx: 2, ports: 2, layers: 2 } => Self::rate_matrices::<S, 2, 2>,
            Shape { rx: 2, ports: 4, layers: 2 } => Self::rate_matrices::<S, 2, 4>,
            Shape { rx: 2, ports: 8, layers: 2 } => Self::rate_matrices::<S, 2, 8>,
            Shape { rx: 4, ports: 4, layers: 4 } => Self::rate_matrices::<S, 4, 4>,
            Shape { rx: 4, ports: 8, layers: 4 } => Self::rate_matrices::<S, 4, 8>,
            _ => Self::rate_matrices::<S, 0, 0>,
        };
        rate(self, simd, reports, precoders, out)
    }

    /// Is [`rate`](Self::rate) for reports of any kind.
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
        for (k, sums) in sums.chunks(self.sums_per_report()).enumerate() {
            let of_report = &precoders[k * count..][..count];
            self.write_band(out, reports[k], of_report[0].rank, sums, &mut scratch);
            self.write_precoders(out, reports[k], of_report);
            self.add_rates(sums, &mut totals[k * count..]);
        }
        Ok(totals)
    }

    /// Returns the length of one report's part of [`sum_rates`](Self::sum_rates).
    pub(crate) fn sums_per_report(&self) -> usize {
        self.segments.len() * self.sums_per_segment()
    }

    /// Returns the number of sums of one segment. First comes each layer's rate, in nats. On a coded
    /// link each layer's [`Information`] follows, and under the metric of power ‖HW‖² does.
    pub(super) fn sums_per_segment(&self) -> usize {
        let information = if self.is_coded() { self.shape.layers * MODULATIONS } else { 0 };
        self.shape.layers + information + usize::from(self.ranks_by_power())
    }

    /// Returns what the choice of rank maximises, from a report's part of
    /// [`sum_rates`](Self::sum_rates). It is the rate, or on a coded link the expected throughput,
    /// in nats; or else the power. Each is summed over the samples.
    pub(crate) fn merit(&self, rank: usize, sums: &[f64]) -> f64 {
        if self.ranks_by_power() {
            return sums.chunks(self.sums_per_segment()).map(|sums| sums[self.shape.layers]).sum();
        }
        let Some(phy) = self.rule.phy else { return sums.iter().sum() };
        let samples = self.channels.samples();
        let mut means = Vec::new();
        self.mean(sums, samples, &mut means);
        let codewords = self.rule.by_codeword(&self.information(&means)[..rank]);
        let mut bits = 0.0;
        for (information, layers) in codewords.iter().zip(self.rule.codewords.layers(rank)) {
            bits += information.map_or(0.0, |mean| layers as f64 * phy.throughput(&mean));
        }
        bits * samples as f64 / LOG2_E
    }

    /// Returns a bound on the [`merit`](Self::merit) of precoders whose rate is at most `rate`.
    pub(crate) fn most_merit(&self, rank: usize, rate: f64) -> f64 {
        let Some(phy) = self.rule.phy else { return rate };
        let samples = self.channels.samples() as f64;
        phy.most_throughput(self.rule.codewords.layers(rank), rate / samples) * samples / LOG2_E
    }

    /// Tells whether CQI and rank follow from block errors.
    pub(crate) fn is_coded(&self) -> bool {
        self.rule.phy.is_some()
    }

    /// Tells whether the rank is that of the most received power.
    pub(super) fn ranks_by_power(&self) -> bool {
        self.metric == Metric::Power && !self.is_coded()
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
            if self.is_coded() {
                for modulation in 0..MODULATIONS {
                    average(&mut information[modulation..], MODULATIONS);
                }
            }
        }
    }

    /// Writes a report's precoder of each PMI subband.
    pub(crate) fn write_precoders(&self, out: &mut Ratings, report: usize, precoders: &[Precoder]) {
        let Shape { ports, layers, .. } = self.shape;
        let first = (report - out.first) * precoders.len();
        for (subband, precoder) in precoders.iter().enumerate() {
            out.precoder.write_padded(
                first + subband,
                ports,
                layers,
                precoder.weights,
                precoder.rank,
            );
        }
    }

    /// Writes all but the precoder of a report, from its part of [`sum_rates`](Self::sum_rates).
    /// `means` is scratch space.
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
        let mut unread = sums;
        let by_cqi = self.segments.chunk_by(|a, b| a.cqi == b.cqi).take(self.cqi_subbands);
        for (subband, segments) in by_cqi.enumerate() {
            let (of_subband, rest) = unread.split_at(segments.len() * self.sums_per_segment());
            unread = rest;
            let samples = segments.iter().map(|segment| segment.len).sum();
            self.mean(of_subband, samples, means);
            let row = at * self.cqi_subbands + subband;
            let cqi = self.cqi(rank, means);
            out.subband_rate.write(row, 1, |_| means[..layers].iter().sum::<f64>() * LOG2_E);
            out.subband_cqi.write(2 * row, 2, |k| cqi[k]);
        }

        self.mean(sums, self.channels.samples(), means);
        let (rates, information) = means.split_at(layers);
        let cqi = self.cqi(rank, means);
        out.rate.write(at, 1, |_| rates.iter().sum::<f64>() * LOG2_E);
        out.sinr.write(at * layers, layers, |layer| rates[layer].exp_m1());
        out.cqi.write(2 * at, 2, |k| cqi[k]);
        if out.information.len() > 0 {
            out.information.write(at * information.len(), information.len(), |k| information[k]);
        }

        if let Some(CqiTimes { first, second }) = &self.cqi_times {
            let rate_at = |times: &[usize]| self.cqis_at(times, rank, sums);
            write_cqis(&rate_at(first), at, &mut out.cqi, &mut out.subband_cqi);
            if let Some(time) = *second {
                write_cqis(&rate_at(&[time]), at, &mut out.second_cqi, &mut out.second_subband_cqi);
            }
        }
    }

    /// Returns the band's CQIs and then each subband's, at some `times` only. `sums` is a report's
    /// part of [`sum_rates`](Self::sum_rates), for segments that are cut by time.
    fn cqis_at(&self, times: &[usize], rank: usize, sums: &[f64]) -> Vec<[i64; 2]> {
        let width = self.sums_per_segment();
        let mut totals = vec![0.0; (1 + self.cqi_subbands) * width];
        let mut samples = vec![0; 1 + self.cqi_subbands];
        for (segment, sums) in self.segments.iter().zip(sums.chunks(width)) {
            if !times.contains(&(segment.first % self.channels.times)) {
                continue;
            }
            let subband = (self.cqi_subbands > 0).then_some(1 + segment.cqi);
            for place in std::iter::once(0).chain(subband) {
                samples[place] += segment.len;
                for (total, sum) in totals[place * width..].iter_mut().zip(sums) {
                    *total += sum;
                }
            }
        }
        let mut means = Vec::new();
        let cqi = |(totals, samples)| {
            self.mean(totals, samples, &mut means);
            self.cqi(rank, &means)
        };
        totals.chunks(width).zip(samples).map(cqi).collect()
    }

    /// Returns the CQI of each codeword, or -1, from the `means` of some segments.
    #[inline(always)]
    fn cqi(&self, rank: usize, means: &[f64]) -> [i64; 2] {
        let Some(phy) = self.rule.phy else { return self.rule.cqi(&means[..rank]) };
        let codewords = self.rule.by_codeword(&self.information(means)[..rank]);
        codewords.map(|information| information.map_or(-1, |mean| phy.cqi(&mean) as i64))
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

    /// Picks each layer's information out of a segment's sums or of their means.
    fn information<'s>(&self, sums: &'s [f64]) -> &'s [Information] {
        sums[self.shape.layers..].as_chunks().0
    }
}

/// Writes the result of [`Rater::cqis_at`] as report `at`.
fn write_cqis(
    cqis: &[[i64; 2]],
    at: usize,
    wideband: &mut Output<i64>,
    subbands: &mut Output<i64>,
) {
    wideband.write(2 * at, 2, |k| cqis[0][k]);
    let of_subbands = cqis[1..].as_flattened();
    subbands.write(at * of_subbands.len(), of_subbands.len(), |k| of_subbands[k]);
}
