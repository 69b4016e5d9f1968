//! The SINR of given precoders, accurate at any SNR and for singular channels.
//!
//! It orthogonalises the columns of `[HW; √δ·I]`, so it never forms the Gram matrix, whose
//! rounding error grows with the SNR. δ is 1 for MMSE, and next to nothing for zero forcing.

use ndarray::ArrayView2;
use num_complex::Complex64;
use pulp::Simd;

use super::Metric;
use super::lanes::{Cx, Double, Vector, sum_of_squares, vectorized};
use crate::error::{Result, ensure};

/// Keeps every SINR finite in single precision.
const MAX_POWER: f64 = 1e30;
/// For zero forcing, δ relative to the channel's power: just above the rounding error of `HW`.
const NULL_POWER: f64 = 1e-26;

/// Σ ln(1 + SINR), with one logarithm for many terms and no loss at low SINR.
#[derive(Debug, Clone, Copy, Default)]
pub struct NatSum {
    logged: f64,
    /// Π(1 + SINR) - 1 of the terms since.
    excess: f64,
}

impl NatSum {
    #[inline(always)]
    pub fn add(&mut self, sinr: f64) {
        self.excess = self.excess * (1.0 + sinr) + sinr;
        if self.excess > 1e200 {
            *self = Self { logged: self.total(), excess: 0.0 };
        }
    }

    #[inline(always)]
    pub fn total(self) -> f64 {
        // Away from zero the plain logarithm is as accurate, and faster.
        self.logged + if self.excess > 0.5 { (1.0 + self.excess).ln() } else { self.excess.ln_1p() }
    }
}

#[inline(always)]
pub fn nats(sinr: &[f64]) -> f64 {
    let mut sum = NatSum::default();
    sinr.iter().for_each(|&sinr| sum.add(sinr));
    sum.total()
}

/// Evaluates one (channel, precoder) pair in each lane.
pub struct Receiver<S: Simd> {
    simd: S,
    metric: Metric,
    rx: usize,
    ports: usize,
    layers: usize,
    /// As [`Reader::load`](super::channel::Reader::load) fills it.
    pub h: Vec<Double<S>>,
    /// Entry (port, layer) is complex number `layer·ports + port`.
    w: Vec<Double<S>>,
    columns: Vec<Cx<Double<S>>>,
    inverse_norms: Vec<Double<S>>,
    sinr: Vec<Double<S>>,
    power: Double<S>,
}

impl<S: Simd> Receiver<S> {
    pub const LANES: usize = Double::<S>::LANES;

    /// `Capacity` cancels layers successively from the first; `Power` uses the MMSE receiver.
    pub fn new(simd: S, metric: Metric, rx: usize, ports: usize, layers: usize) -> Self {
        let zero = Double::constant(simd, 0.0);
        Self {
            simd,
            metric,
            rx,
            ports,
            layers,
            h: vec![zero; 2 * rx * ports],
            w: vec![zero; 2 * ports * layers],
            columns: vec![Cx { re: zero, im: zero }; (layers + 1) * (rx + layers)],
            inverse_norms: vec![zero; layers],
            sinr: vec![zero; layers],
            power: zero,
        }
    }

    #[inline(always)]
    pub fn set_weight(&mut self, lane: usize, port: usize, layer: usize, value: Complex64) {
        let at = 2 * (layer * self.ports + port) * Self::LANES + lane;
        let entry = &mut Double::flat_mut(&mut self.w)[at..][..=Self::LANES];
        (entry[0], entry[Self::LANES]) = (value.re, value.im);
    }

    /// A precoder of lower rank is padded with zero columns, which change nothing.
    #[inline(always)]
    pub fn set_precoder(&mut self, lane: usize, precoder: ArrayView2<Complex64>) {
        for layer in 0..self.layers {
            for port in 0..self.ports {
                let value = precoder.get((port, layer)).copied().unwrap_or_default();
                self.set_weight(lane, port, layer, value);
            }
        }
    }

    /// Writes the SINR of the first `sinr.len()` layers of a lane.
    #[inline(always)]
    pub fn read_sinr(&self, lane: usize, sinr: &mut [f64]) {
        sinr.iter_mut().zip(&self.sinr).for_each(|(out, layer)| *out = layer.lanes()[lane]);
    }

    /// ‖HW‖².
    pub fn power(&self, lane: usize) -> f64 {
        self.power.lanes()[lane]
    }

    /// Computes the SINR in every lane. Only the first `used` must hold valid input.
    pub fn evaluate(&mut self, used: usize) -> Result<()> {
        let largest = vectorized(
            self.simd,
            #[inline(always)]
            || match (self.rx, self.layers) {
                (2, 2) => self.compute(2, 2),
                (4, 2) => self.compute(4, 2),
                (rx, layers) => self.compute(rx, layers),
            },
        );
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
    fn compute(&mut self, rx: usize, layers: usize) -> Double<S> {
        let simd = self.simd;
        let (zero, one) = (Double::constant(simd, 0.0), Double::constant(simd, 1.0));
        let nothing = Cx { re: zero, im: zero };
        let nulling = self.metric == Metric::ZeroForcing;
        let (delta, bound) = match nulling {
            true => {
                let bound = sum_of_squares(simd, &self.h) * sum_of_squares(simd, &self.w);
                let least = Double::constant(simd, 1e-150);
                (least.plus(bound, Double::constant(simd, NULL_POWER)), bound)
            }
            false => (one, zero),
        };
        // Noise that the filter lets through from the other layers' estimates.
        let leak = if nulling { zero } else { one };
        let height = rx + layers;
        let (columns, residual) = self.columns.split_at_mut(layers * height);
        let (residual, inverse_norms) =
            (&mut residual[..height], &mut self.inverse_norms[..layers]);
        let sinr = &mut self.sinr[..layers];

        // Column j is layer `layers - 1 - j`, so that the first layer meets all interference.
        self.power = zero;
        for j in 0..layers {
            let (earlier, column) = columns.split_at_mut(j * height);
            let column = &mut column[..height];
            let w = &self.w[2 * (layers - 1 - j) * self.ports..][..2 * self.ports];
            column.fill(nothing);
            column[rx + j].re = one;
            for (h, w) in self.h.chunks_exact(2 * rx).zip(w.chunks_exact(2)) {
                for (r, sum) in column[..rx].iter_mut().enumerate() {
                    *sum = sum.plus(Cx::at(h, r), Cx::at(w, 0));
                }
            }
            self.power = power(&column[..rx], self.power);
            for (i, basis) in earlier.chunks_exact(height).enumerate() {
                let tail = dot(&basis[rx..rx + i], &column[rx..], nothing).scaled(delta);
                let overlap = dot(&basis[..rx], column, tail).scaled(inverse_norms[i]);
                for (entry, &unit) in column.iter_mut().zip(&basis[..=rx + i]) {
                    *entry = entry.minus(overlap, unit);
                }
            }
            let (head, tail) = (power(&column[..rx], zero), power(&column[rx..rx + j], zero));
            inverse_norms[j] = one / head.plus(delta, tail + one);
            sinr[layers - 1 - j] = head.plus(leak, tail);
        }

        // A linear receiver meets the later columns too. Its SINR is the power of what is left of
        // column k outside the span of all others, which needs no subtraction of the noise.
        for k in 0..if self.metric == Metric::Capacity { 0 } else { layers.saturating_sub(1) } {
            residual.fill(nothing);
            for j in k..layers {
                let column = &columns[j * height..][..=rx + j];
                let weight = column[rx + k].conj().scaled(inverse_norms[j]);
                for (entry, &unit) in residual.iter_mut().zip(column) {
                    *entry = entry.plus(weight, unit);
                }
            }
            let scale = one / std::mem::replace(&mut residual[rx + k], nothing).re;
            for entry in residual.iter_mut() {
                *entry = entry.scaled(scale);
            }
            let (head, tail) = residual.split_at(rx);
            sinr[layers - 1 - k] = power(head, zero).plus(leak, power(tail, zero));
        }
        if nulling {
            // A layer that the others span has SINR 0, not rounding noise that could break a tie.
            for value in sinr {
                *value = value.if_at_least(delta * Double::constant(simd, 100.0), *value, zero);
            }
        }
        self.power + bound
    }
}

#[inline(always)]
fn power<V: Vector>(entries: &[Cx<V>], mut sum: V) -> V {
    for entry in entries {
        sum = entry.power_onto(sum);
    }
    sum
}

#[inline(always)]
fn dot<V: Vector>(a: &[Cx<V>], b: &[Cx<V>], mut sum: Cx<V>) -> Cx<V> {
    for (&a, &b) in a.iter().zip(b) {
        sum = sum.plus_dot(a, b);
    }
    sum
}
