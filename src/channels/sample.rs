//! The two sums that take rays to samples, and their sharing between threads.

use std::ops::Range;

use ndarray::ArrayView2;
use pulp::Simd;

use super::matrix::{Matrix, ROWS_AT_ONCE};
use super::paths::{Paths, Rays, Sizes, part};
use super::phasors::Phasors;
use super::ray_matrices::RayMatrices;
use crate::array::{Floats, Output, PerReport, check_output};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::parallel::{Interrupt, Pace};
use crate::simd::{Cx, Double, MAX_LANES, Real, Single, Vector, kernel, with_isa};

/// The taps of a block of times, and the lags of a block of frequencies, take about this much
/// memory, so that they stay in the second cache.
const BLOCK_BYTES: usize = 512 << 10;
/// A block has at most so many times or frequencies, by when its set-up is a small part of it.
const LONGEST_BLOCK: usize = 64;
/// A phasor costs about as much as this many complex multiply-adds.
const PHASOR_COST: usize = 10;

/// Where the channels are sampled.
#[derive(Clone, Copy)]
pub struct Grid<'a> {
    /// The times, `[channels, times]`, or `[1, times]` if all channels share them.
    pub time_s: ArrayView2<'a, f64>,
    /// The offsets from the carrier.
    pub frequency_hz: &'a [f64],
}

/// Writes the samples of `paths` to `out`, a complex `[channels, times, frequencies, rx, tx]`.
pub fn sample<'p>(
    paths: &Paths<'p>,
    grid: Grid<'p>,
    out: Floats,
    execution: Execution,
) -> Result<()> {
    let sizes = paths.sizes()?;
    let (time_rows, times) = grid.time_s.dim();
    ensure!(
        grid.time_s.is_standard_layout() && (time_rows == 1 || time_rows == sizes.channels),
        "time_s must be a C array of 1 or {} rows",
        sizes.channels
    );
    // A snapshot is one channel at one time, over the whole band.
    let snapshots = sizes.channels * times;
    let frequencies = grid.frequency_hz.len();
    check_output(out.len(), snapshots, 2 * frequencies * sizes.entries())?;

    let rays: usize = paths.groups.iter().map(Rays::per_tap).sum();
    let operations = 4 * sizes.taps * (rays + frequencies) * (sizes.entries() + PHASOR_COST);
    let job = Job { paths, sizes, grid, interrupt: execution.interrupt };
    execution.share(snapshots, operations, out, |snapshots, out| {
        with_isa!(execution.isa, |simd| job.in_precision_of(simd, snapshots, out))
    })
}

/// What all tasks of a call share.
#[derive(Clone, Copy)]
struct Job<'a, 'p> {
    paths: &'a Paths<'p>,
    sizes: Sizes,
    grid: Grid<'p>,
    interrupt: &'a Interrupt<'a>,
}

impl Job<'_, '_> {
    /// Samples some snapshots, computing in the precision of `out`.
    fn in_precision_of<S: Simd>(self, simd: S, snapshots: Range<usize>, out: Floats) -> Result<()> {
        match out {
            Floats::Single(out) => self.run::<Single<S>>(simd, snapshots, out),
            Floats::Double(out) => self.run::<Double<S>>(simd, snapshots, out),
        }
    }

    /// Samples some snapshots, in blocks of one channel's times. `out` holds only these.
    fn run<V: Vector>(
        self,
        simd: V::Simd,
        snapshots: Range<usize>,
        mut out: Output<V::Real>,
    ) -> Result<()> {
        let (time_rows, times) = self.grid.time_s.dim();
        let longest = block_length::<V>(self.sizes.taps, self.sizes).min(times);
        let mut taps = Taps::<V>::new(simd, self.paths, self.sizes, longest);
        let mut band = Band::<V>::new(simd, self.paths, self.sizes, self.grid.frequency_hz);
        let mut pace = Pace::new(self.interrupt);
        let mut next = snapshots.start;
        while next < snapshots.end {
            let channel = next / times;
            let first = next % times;
            let count = longest.min(times - first).min(snapshots.end - next);
            let time_s = &part(&self.grid.time_s, &[channel % time_rows])[first..][..count];
            taps.sum_rays(simd, channel, time_s);
            let mut block = out.split_front(count, snapshots.end - next);
            band.sum_taps(simd, channel, &taps, &mut block, &mut pace)?;
            next += count;
        }
        Ok(())
    }
}

/// Returns the length of a block whose every time or frequency needs so many `matrices`.
fn block_length<V: Vector>(matrices: usize, sizes: Sizes) -> usize {
    let bytes = matrices * sizes.entries().div_ceil(V::LANES) * size_of::<Cx<V>>();
    match BLOCK_BYTES / bytes {
        length @ ROWS_AT_ONCE.. => (length - length % ROWS_AT_ONCE).min(LONGEST_BLOCK),
        length => length.max(1),
    }
}

/// The taps Tₙ(t) of one channel at a block of times.
struct Taps<'a, 'p, V: Vector> {
    amplitudes: &'a [f64],
    groups: Vec<Group<'a, 'p, V>>,
    /// The taps, with a row for each time and tap, and a column for each entry.
    values: Matrix<V>,
    /// The number of times in the present block.
    times: usize,
}

/// The working memory for one group of rays.
struct Group<'a, 'p, V: Vector> {
    rays: &'a Rays<'p>,
    matrices: RayMatrices<'a, 'p, V>,
    /// exp(2πj ν t) of one tap, `[rays, times]`.
    rotations: Phasors<V>,
    steering: Option<Steering<V>>,
}

/// The turning of a group's beam over time.
struct Steering<V: Vector> {
    /// The frequency offset of each entry.
    offset_hz: Vec<f64>,
    /// exp(2πj offset t), `[times, entries]`.
    phasors: Phasors<V>,
}

impl<'a, 'p, V: Vector> Taps<'a, 'p, V> {
    /// Makes room for blocks of up to `most_times`.
    fn new(simd: V::Simd, paths: &'a Paths<'p>, sizes: Sizes, most_times: usize) -> Self {
        let group = |rays: &'a Rays<'p>| Group {
            rays,
            matrices: RayMatrices::new(simd, rays, sizes.entries()),
            rotations: Phasors::new(simd, rays.per_tap(), most_times),
            steering: rays.offset_hz.map(|offset_hz| Steering {
                offset_hz: offset_hz.repeat(sizes.rx),
                phasors: Phasors::new(simd, most_times, sizes.entries()),
            }),
        };
        Self {
            amplitudes: paths.amplitudes,
            groups: paths.groups.iter().map(group).collect(),
            values: Matrix::new(simd, most_times * sizes.taps, sizes.entries()),
            times: 0,
        }
    }

    /// Computes Tₙ(t) = aₙ Σₘ exp(2πj νₙₘ t) Gₙₘ, with each group's beam steering.
    #[inline(never)]
    fn sum_rays(&mut self, simd: V::Simd, channel: usize, time_s: &[f64]) {
        self.times = time_s.len();
        let taps = self.amplitudes.len();
        let values = &mut self.values;
        for (number, group) in self.groups.iter_mut().enumerate() {
            let adds_to_earlier_group = number > 0;
            let steering = group
                .steering
                .as_mut()
                .map(|Steering { offset_hz, phasors }| phasors.fill(simd, time_s, offset_hz));
            for (tap, &amplitude) in self.amplitudes.iter().enumerate() {
                let doppler_hz = part(&group.rays.doppler_hz, &[channel, tap]);
                let rotations = group.rotations.fill(simd, doppler_hz, time_s);
                let matrices = group.matrices.of_tap(simd, channel, tap);
                kernel!(simd, {
                    let amplitude = V::constant(simd, amplitude);
                    rotations.transposed_times(
                        simd,
                        matrices,
                        0,
                        #[inline(always)]
                        |time, strip, mut sum| {
                            let row = time * taps + tap;
                            sum *= amplitude;
                            if let Some(steering) = steering {
                                sum *= steering.get(time, strip);
                            }
                            if adds_to_earlier_group {
                                sum += values.get(row, strip);
                            }
                            values.set(row, strip, sum);
                        },
                    );
                });
            }
        }
    }
}

/// The working memory for the sum over taps, which takes a block of frequencies at a time.
struct Band<'a, 'p, V: Vector> {
    paths: &'a Paths<'p>,
    sizes: Sizes,
    frequency_hz: &'a [f64],
    block_length: usize,
    /// exp(-2πj τ f), `[taps, frequencies]`.
    delays: Phasors<V>,
    /// exp(-2πj lag f), `[frequencies, entries]`.
    lags: Option<Phasors<V>>,
}

impl<'a, 'p, V: Vector> Band<'a, 'p, V> {
    /// Makes room for one block of these frequencies.
    fn new(simd: V::Simd, paths: &'a Paths<'p>, sizes: Sizes, frequency_hz: &'a [f64]) -> Self {
        let block_length = block_length::<V>(1, sizes).min(frequency_hz.len()).max(1);
        Self {
            paths,
            sizes,
            frequency_hz,
            block_length,
            delays: Phasors::new(simd, sizes.taps, block_length),
            lags: paths.lag_s.map(|_| Phasors::new(simd, block_length, sizes.entries())),
        }
    }

    /// Writes H(t, f) = Σₙ exp(-2πj τₙ f) Tₙ(t) to `out`, `[times, frequencies, entries]`.
    fn sum_taps(
        &mut self,
        simd: V::Simd,
        channel: usize,
        taps: &Taps<V>,
        out: &mut Output<V::Real>,
        pace: &mut Pace,
    ) -> Result<()> {
        let lag_s = self.paths.lag_s.map(|lag_s| part(&lag_s, &[channel]).repeat(self.sizes.rx));
        for (block, frequency_hz) in self.frequency_hz.chunks(self.block_length).enumerate() {
            self.delays.fill(simd, self.paths.delays_ns, &scaled(frequency_hz, -1e-9));
            if let (Some(lags), Some(lag_s)) = (&mut self.lags, &lag_s) {
                lags.fill(simd, &scaled(frequency_hz, -1.0), lag_s);
            }
            for time in 0..taps.times {
                let first_matrix = time * self.frequency_hz.len() + block * self.block_length;
                self.write_block(simd, taps, time, first_matrix, out);
                pace.spend(frequency_hz.len() * self.sizes.taps * self.sizes.entries())?;
            }
        }
        Ok(())
    }

    /// Writes the block's matrices at one time, from number `first_matrix` of `out` on.
    #[inline(never)]
    fn write_block(
        &self,
        simd: V::Simd,
        taps: &Taps<V>,
        time: usize,
        first_matrix: usize,
        out: &mut Output<V::Real>,
    ) {
        let entries = self.sizes.entries();
        kernel!(simd, {
            self.delays.table.transposed_times(
                simd,
                &taps.values,
                time * self.sizes.taps,
                #[inline(always)]
                |frequency, strip, mut sum| {
                    if let Some(lags) = &self.lags {
                        sum *= lags.table.get(frequency, strip);
                    }
                    let entry = strip * V::LANES;
                    let start = (first_matrix + frequency) * entries + entry;
                    write_lanes(sum, entries - entry, start, out);
                },
            );
        });
    }
}

/// Returns each of `values` times `factor`.
fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}

/// Writes up to `most` lanes of `numbers`, as the complex elements of `out` from `start` on.
#[inline(always)]
fn write_lanes<V: Vector>(numbers: Cx<V>, most: usize, start: usize, out: &mut Output<V::Real>) {
    let mut parts = [Real::of(0.0); 2 * MAX_LANES];
    for lane in 0..V::LANES {
        parts[2 * lane] = numbers.re.lanes()[lane];
        parts[2 * lane + 1] = numbers.im.lanes()[lane];
    }
    // A constant length makes the usual case two plain vector stores.
    match most >= V::LANES {
        true => out.write(2 * start, 2 * V::LANES, |k| parts[k]),
        false => out.write(2 * start, 2 * most, |k| parts[k]),
    }
}
