//! The SINR of each layer of given precoders, accurate at any SNR and for singular channels.
//!
//! With G = HW on a whitened channel, layer k has
//!
//! - after an MMSE receiver, SINR = 1 / ((I + GᴴG)⁻¹)ₖₖ - 1;
//! - after zero forcing, SINR = 1 / ((GᴴG)⁻¹)ₖₖ;
//! - with successive cancellation, the MMSE SINR once the layers before k are gone.
//!
//! 1 / ((δ·I + GᴴG)⁻¹)ₖₖ is the power that column k of `[G; √δ·I]` has outside the span of the
//! others. So the receiver orthogonalises those columns and never forms GᴴG, whose rounding error
//! grows with the SNR. δ is 1 for MMSE, and next to nothing for zero forcing.

use std::ops::Range;

use num_complex::Complex64;
use pulp::Simd;

use super::metric::Metric;
use super::precoder::Precoder;
use crate::error::{Result, ensure};
use crate::simd::{Buffer, Cx, Double, Vector, buffer, dot, kernel, power};

/// Keeps every SINR finite in single precision.
const MAX_POWER: f64 = 1e30;
/// For zero forcing, δ relative to the channel's power: just above the rounding error of `HW`.
const NULL_POWER: f64 = 1e-26;
/// For zero forcing, δ is at least this, so that a channel of zeros divides nothing by zero.
const LEAST_DELTA: f64 = 1e-150;
/// After zero forcing, an SINR below this many δ is rounding noise.
const NULLED_SINR: f64 = 100.0;

/// H is `rx × ports`, and W is `ports × layers`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    /// Receive antennas.
    pub rx: usize,
    /// Transmit antenna ports.
    pub ports: usize,
    /// Columns of the precoder.
    pub layers: usize,
}

impl Shape {
    /// Estimates the multiplications for one channel and precoder.
    pub fn operations(self) -> usize {
        16 * self.layers * (self.rx * self.ports + self.layers * (self.rx + self.layers))
    }
}

/// Evaluates one (channel, precoder) pair in each lane.
pub struct Receiver<S: Simd> {
    simd: S,
    metric: Metric,
    /// The shape that the buffers are sized for.
    pub shape: Shape,
    /// The channels H, column after column.
    pub h: Buffer<Cx<Double<S>>>,
    /// The precoders W, column after column.
    pub w: Buffer<Cx<Double<S>>>,
    /// The orthogonalised columns of `[G; I]`, and room for one more. Their inner products weight
    /// the lower part by δ, which stands for the √δ of `[G; √δ·I]`.
    columns: Buffer<Cx<Double<S>>>,
    /// One over the squared norm of each of those columns.
    inverse_norms: Buffer<Double<S>>,
    /// The SINR of each layer.
    pub sinr: Buffer<Double<S>>,
    /// ‖HW‖².
    pub power: Double<S>,
}

impl<S: Simd> Receiver<S> {
    /// The number of pairs that are evaluated at once.
    pub const LANES: usize = Double::<S>::LANES;

    /// Makes the receiver of `metric`. `Capacity` cancels layers successively from the first, and
    /// `Power` uses the MMSE receiver.
    pub fn new(simd: S, metric: Metric, shape: Shape) -> Self {
        kernel!(simd, {
            let Shape { rx, ports, layers } = shape;
            let zero = Double::constant(simd, 0.0);
            Self {
                simd,
                metric,
                shape,
                h: buffer(Cx::real(simd, 0.0), rx * ports),
                w: buffer(Cx::real(simd, 0.0), ports * layers),
                columns: buffer(Cx::real(simd, 0.0), (layers + 1) * (rx + layers)),
                inverse_norms: buffer(zero, layers),
                sinr: buffer(zero, layers),
                power: zero,
            }
        })
    }

    /// Gives one lane its precoder. A lower rank gets zero columns, which change nothing. `shape`
    /// is this receiver's own.
    #[inline(always)]
    pub fn set_precoder(&mut self, shape: Shape, lane: usize, precoder: Precoder) {
        let Shape { ports, layers, .. } = shape;
        let rank = precoder.rank;
        let weights = &precoder.weights[..ports * rank];
        for (layer, column) in self.w[..ports * layers].chunks_exact_mut(ports).enumerate() {
            for (port, w) in column.iter_mut().enumerate() {
                let weight =
                    if layer < rank { weights[port * rank + layer] } else { Complex64::ZERO };
                w.set_lane(lane, weight);
            }
        }
    }

    /// Gives a run of `lanes` one precoder.
    #[inline(always)]
    pub fn set_precoder_in(&mut self, lanes: Range<usize>, precoder: Precoder) {
        if lanes.len() == 1 {
            return self.set_precoder(self.shape, lanes.start, precoder);
        }
        let simd = self.simd;
        let Precoder { weights, rank } = precoder;
        let lane = Double::<S>::from_lanes(simd, |lane| lane as f64);
        let is_in_run = lane.at_least(Double::constant(simd, lanes.start as f64))
            & lane.below(Double::constant(simd, lanes.end as f64));
        for (layer, column) in self.w.chunks_exact_mut(self.shape.ports).enumerate() {
            for (port, w) in column.iter_mut().enumerate() {
                let weight =
                    if layer < rank { weights[port * rank + layer] } else { Complex64::ZERO };
                *w = is_in_run.select(Cx::splat(simd, &[weight.re, weight.im]), *w);
            }
        }
    }

    /// Returns what the metric maximises: the power, or the rate in nats.
    #[inline(always)]
    pub fn score(&self) -> Double<S> {
        if self.metric == Metric::Power { self.power } else { self.sum_rate() }
    }

    /// Returns the rate of all layers together, in nats.
    #[inline(always)]
    pub fn sum_rate(&self) -> Double<S> {
        let mut sum = Double::constant(self.simd, 0.0);
        for sinr in self.sinr.iter() {
            sum += sinr.ln_1p(self.simd);
        }
        sum
    }

    /// Computes the SINR in every lane. Only the first `used` must hold valid input.
    #[inline(never)]
    pub fn evaluate(&mut self, used: usize) -> Result<()> {
        kernel!(self.simd, {
            // The commonest shapes get code of their own, in which the short loops are unrolled.
            let ports = self.shape.ports;
            match (self.shape.rx, self.shape.layers) {
                (2, 1) => self.evaluate_as(Shape { rx: 2, ports, layers: 1 }, used),
                (2, 2) => self.evaluate_as(Shape { rx: 2, ports, layers: 2 }, used),
                (4, 2) => self.evaluate_as(Shape { rx: 4, ports, layers: 2 }, used),
                (4, 3) => self.evaluate_as(Shape { rx: 4, ports, layers: 3 }, used),
                _ => self.evaluate_as(self.shape, used),
            }
        })
    }

    /// Is [`evaluate`](Self::evaluate), inlined. The caller passes this receiver's own shape, as a
    /// constant where it can, which unrolls the loops.
    #[inline(always)]
    pub fn evaluate_as(&mut self, shape: Shape, used: usize) -> Result<()> {
        let largest = self.compute(shape);
        for power in &largest.lanes()[..used] {
            ensure!(
                *power <= MAX_POWER,
                "H gives a received power of {power:.1e} times the noise; at most {MAX_POWER:.0e} \
                 (300 dB) is supported"
            );
        }
        Ok(())
    }

    /// Sets `sinr` and `power`. Returns a power that bounds all others, for the range check.
    #[inline(always)]
    fn compute(&mut self, shape: Shape) -> Double<S> {
        let simd = self.simd;
        let zero = Double::constant(simd, 0.0);
        let one = Double::constant(simd, 1.0);
        let is_zero_forcing = self.metric == Metric::ZeroForcing;
        let mut filter = Filter { delta: one, leak: one };
        let mut bound = zero;
        if is_zero_forcing {
            bound = power(&self.h, zero) * power(&self.w, zero);
            let least = Double::constant(simd, LEAST_DELTA);
            let delta = bound.mul_add(Double::constant(simd, NULL_POWER), least);
            filter = Filter { delta, leak: zero };
        }
        self.cancel_successively(shape, filter);
        if self.metric != Metric::Capacity {
            self.filter_linearly(shape, filter);
        }
        if is_zero_forcing {
            // A layer that the others span has SINR 0, not rounding noise that could break a tie.
            let least = filter.delta * Double::constant(simd, NULLED_SINR);
            for sinr in &mut self.sinr[..shape.layers] {
                *sinr = sinr.at_least(least).select(*sinr, zero);
            }
        }
        self.power + bound
    }

    /// Fills `columns` by Gram-Schmidt, and sets each SINR to that of successive cancellation.
    ///
    /// Column j is layer `layers - 1 - j`, so that the first layer meets all interference.
    #[inline(always)]
    fn cancel_successively(&mut self, shape: Shape, filter: Filter<Double<S>>) {
        let Shape { rx, ports, layers } = shape;
        let zero = Cx::real(self.simd, 0.0);
        let one = Double::constant(self.simd, 1.0);
        let height = rx + layers;
        let h = &self.h[..rx * ports];
        let columns = &mut self.columns[..layers * height];
        let inverse_norms = &mut self.inverse_norms[..layers];
        let sinr = &mut self.sinr[..layers];
        self.power = zero.re;
        for j in 0..layers {
            let layer = layers - 1 - j;
            let (earlier, column) = columns.split_at_mut(j * height);
            let column = &mut column[..height];
            multiply(self.simd, h, &self.w[layer * ports..][..ports], &mut column[..rx]);
            column[rx..].fill(zero);
            column[rx + j].re = one;
            self.power = power(&column[..rx], self.power);

            for (i, basis) in earlier.chunks_exact(height).enumerate() {
                let lower_product = dot(&basis[rx..rx + i], &column[rx..], zero) * filter.delta;
                let overlap = dot(&basis[..rx], column, lower_product) * inverse_norms[i];
                for (entry, &unit) in column.iter_mut().zip(&basis[..=rx + i]) {
                    *entry = overlap.neg_mul_add(unit, *entry);
                }
            }
            // The column's own 1 is the noise. It counts in the norm, but not in the SINR.
            let upper_power = power(&column[..rx], zero.re);
            let lower_power = power(&column[rx..rx + j], zero.re);
            inverse_norms[j] = one / filter.delta.mul_add(lower_power + one, upper_power);
            sinr[layer] = filter.leak.mul_add(lower_power, upper_power);
        }
    }

    /// Sets each SINR to that of a linear receiver, which meets the later columns too.
    ///
    /// What is left of column k outside the span of all others is a multiple of
    /// Σ q(j)·conj(q(j)[rx + k]) / ‖q(j)‖² over the orthogonal columns j ≥ k. Its power without the
    /// column's own 1 is the SINR, so the noise need not be subtracted.
    #[inline(always)]
    fn filter_linearly(&mut self, shape: Shape, filter: Filter<Double<S>>) {
        let Shape { rx, layers, .. } = shape;
        let zero = Cx::real(self.simd, 0.0);
        let height = rx + layers;
        let (columns, residual) = self.columns.split_at_mut(layers * height);
        let residual = &mut residual[..height];
        let inverse_norms = &self.inverse_norms[..layers];
        let sinr = &mut self.sinr[..layers];
        // The last column has already met all the others.
        for k in 0..layers.saturating_sub(1) {
            residual.fill(zero);
            for j in k..layers {
                let column = &columns[j * height..][..=rx + j];
                let weight = column[rx + k].conj() * inverse_norms[j];
                for (entry, &unit) in residual.iter_mut().zip(column) {
                    *entry = weight.mul_add(unit, *entry);
                }
            }
            let scale = Double::constant(self.simd, 1.0) / residual[rx + k].re;
            residual[rx + k] = zero;
            for entry in residual.iter_mut() {
                *entry *= scale;
            }
            let (upper, lower) = residual.split_at(rx);
            sinr[layers - 1 - k] =
                filter.leak.mul_add(power(lower, zero.re), power(upper, zero.re));
        }
    }
}

/// What tells the MMSE receiver from zero forcing.
#[derive(Clone, Copy)]
struct Filter<V> {
    /// δ.
    delta: V,
    /// The weight in the SINR of a column's lower part, which stands for the interference that the
    /// filter lets through: 1 for MMSE and 0 for zero forcing.
    leak: V,
}

/// Sets `out` to H·w. `h` is stored column after column.
#[inline(always)]
fn multiply<V: Vector>(simd: V::Simd, h: &[Cx<V>], w: &[Cx<V>], out: &mut [Cx<V>]) {
    let rx = out.len();
    // Four sums side by side keep the processor busy.
    let (fours, rest) = out.as_chunks_mut::<4>();
    for (k, out) in fours.iter_mut().enumerate() {
        *out = multiply_rows(simd, h, rx, 4 * k, w);
    }
    for (row, out) in (4 * fours.len()..).zip(rest) {
        [*out] = multiply_rows(simd, h, rx, row, w);
    }
}

/// Returns `N` entries of H·w from number `first` on. H has `rx` rows.
#[inline(always)]
fn multiply_rows<V: Vector, const N: usize>(
    simd: V::Simd,
    h: &[Cx<V>],
    rx: usize,
    first: usize,
    w: &[Cx<V>],
) -> [Cx<V>; N] {
    let mut sums = [Cx::real(simd, 0.0); N];
    for (port, &w) in w.iter().enumerate() {
        for (sum, entry) in sums.iter_mut().zip(&h[port * rx + first..][..N]) {
            *sum = entry.mul_add(w, *sum);
        }
    }
    sums
}
