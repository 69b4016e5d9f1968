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
    /// Roughly the multiplications for one channel and precoder.
    pub fn operations(self) -> usize {
        16 * self.layers * (self.rx * self.ports + self.layers * (self.rx + self.layers))
    }
}

/// Evaluates one (channel, precoder) pair in each lane.
pub struct Receiver<S: Simd> {
    simd: S,
    metric: Metric,
    /// It sizes the buffers.
    pub shape: Shape,
    /// Column after column, and so is `w`.
    pub h: Buffer<Cx<Double<S>>>,
    /// The precoders.
    pub w: Buffer<Cx<Double<S>>>,
    columns: Buffer<Cx<Double<S>>>,
    inverse_norms: Buffer<Double<S>>,
    /// Of each layer.
    pub sinr: Buffer<Double<S>>,

    /// ‖HW‖².
    pub power: Double<S>,
}

impl<S: Simd> Receiver<S> {
    /// The pairs that are evaluated at once.
    pub const LANES: usize = Double::<S>::LANES;

    /// `Capacity` cancels layers successively from the first; `Power` uses the MMSE receiver.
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
        let (Shape { ports, layers, .. }, rank) = (shape, precoder.rank);
        let weights = &precoder.weights[..ports * rank];
        for (layer, column) in self.w[..ports * layers].chunks_exact_mut(ports).enumerate() {
            for (port, w) in column.iter_mut().enumerate() {
                w.set_lane(
                    lane,
                    if layer < rank { weights[port * rank + layer] } else { Complex64::ZERO },
                );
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

    /// What the metric maximises: the power, or the rate in nats.
    #[inline(always)]
    pub fn score(&self) -> Double<S> {
        if self.metric == Metric::Power { self.power } else { self.sum_rate() }
    }

    /// In nats.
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
        kernel!(
            self.simd,
            match self.shape {
                Shape { rx: 2, ports, layers: 1 } => {
                    self.evaluate_as(Shape { rx: 2, ports, layers: 1 }, used)
                }
                Shape { rx: 4, ports, layers: 3 } => {
                    self.evaluate_as(Shape { rx: 4, ports, layers: 3 }, used)
                }
                Shape { rx: 2, ports, layers: 2 } => {
                    self.evaluate_as(Shape { rx: 2, ports, layers: 2 }, used)
                }
                Shape { rx: 4, ports, layers: 2 } => {
                    self.evaluate_as(Shape { rx: 4, ports, layers: 2 }, used)
                }
                shape => self.evaluate_as(shape, used),
            }
        )
    }

    /// [`evaluate`](Self::evaluate), inlined. The caller passes this receiver's own shape, as a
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

    /// Returns a power that bounds all others, for the range check.
    #[inline(always)]
    fn compute(&mut self, Shape { rx, ports, layers }: Shape) -> Double<S> {
        let simd = self.simd;
        let zero = Double::constant(simd, 0.0);
        let one = Double::constant(simd, 1.0);
        let nothing = Cx::real(simd, 0.0);
        let nulling = self.metric == Metric::ZeroForcing;
        let (delta, bound) = match nulling {
            true => {
                let bound = power(&self.h, zero) * power(&self.w, zero);
                let least = Double::constant(simd, 1e-150);
                (bound.mul_add(Double::constant(simd, NULL_POWER), least), bound)
            }
            false => (one, zero),
        };
        // Noise that the filter lets through from the other layers' estimates.
        let leak = if nulling { zero } else { one };
        let height = rx + layers;
        let h = &self.h[..rx * ports];
        let (columns, residual) = self.columns.split_at_mut(layers * height);
        let residual = &mut residual[..height];
        let inverse_norms = &mut self.inverse_norms[..layers];
        let sinr = &mut self.sinr[..layers];

        // Column j is layer `layers - 1 - j`, so that the first layer meets all interference.
        self.power = zero;
        for j in 0..layers {
            let (earlier, column) = columns.split_at_mut(j * height);
            let column = &mut column[..height];
            let w = &self.w[(layers - 1 - j) * ports..][..ports];
            column.fill(nothing);
            column[rx + j].re = one;
            for (r, out) in column[..rx].iter_mut().enumerate() {
                let mut sum = nothing;
                for (port, &w) in w.iter().enumerate() {
                    sum = h[port * rx + r].mul_add(w, sum);
                }
                *out = sum;
            }
            self.power = power(&column[..rx], self.power);
            for (i, basis) in earlier.chunks_exact(height).enumerate() {
                let tail = dot(&basis[rx..rx + i], &column[rx..], nothing) * delta;
                let overlap = dot(&basis[..rx], column, tail) * inverse_norms[i];
                for (entry, &unit) in column.iter_mut().zip(&basis[..=rx + i]) {
                    *entry = overlap.neg_mul_add(unit, *entry);
                }
            }
            let head = power(&column[..rx], zero);
            let tail = power(&column[rx..rx + j], zero);
            inverse_norms[j] = one / delta.mul_add(tail + one, head);
            sinr[layers - 1 - j] = leak.mul_add(tail, head);
        }

        // A linear receiver meets the later columns too. Its SINR is the power of what is left of
        // column k outside the span of all others, which needs no subtraction of the noise.
        for k in 0..if self.metric == Metric::Capacity { 0 } else { layers.saturating_sub(1) } {
            residual.fill(nothing);
            for j in k..layers {
                let column = &columns[j * height..][..=rx + j];
                let weight = column[rx + k].conj() * inverse_norms[j];
                for (entry, &unit) in residual.iter_mut().zip(column) {
                    *entry = weight.mul_add(unit, *entry);
                }
            }
            let scale = one / std::mem::replace(&mut residual[rx + k], nothing).re;
            for entry in residual.iter_mut() {
                *entry *= scale;
            }
            let (head, tail) = residual.split_at(rx);
            sinr[layers - 1 - k] = leak.mul_add(power(tail, zero), power(head, zero));
        }
        if nulling {
            // A layer that the others span has SINR 0, not rounding noise that could break a tie.
            for value in sinr.iter_mut() {
                *value = value.at_least(delta * Double::constant(simd, 100.0)).select(*value, zero);
            }
        }

        self.power + bound
    }
}
