//! The power bᴴCb of every DFT beam b, for a covariance C of one polarisation's ports.
//!
//! For beam (m1, m2), b(p)·conj(b(q)) depends only on the lag (d1, d2) from port q to port p on the
//! panel. So C is first summed over the pairs of each lag, which gives S(d1, d2). The power is then
//!
//! ```text
//! Σ exp(-j2π·m1·d1/(O1·N1)) · Σ exp(-j2π·m2·d2/(O2·N2)) · S(d1, d2) / (N1·N2)
//! ```
//!
//! and the inner sum, over d2, serves every m1.

use super::fourier::root;
use super::lanes::whole;
use crate::codebook::type2::Basis;
use crate::eigen::{Rows, gram};
use crate::simd::{Buffer, Cx, Vector, buffer};

/// The tables for one panel, and the covariance of one report in each lane.
pub struct BeamPowers<V: Vector> {
    simd: V::Simd,
    n1: usize,
    n2: usize,
    /// Each port's place on a panel whose second axis is spread out to the 2·N2 - 1 values of d2.
    /// The difference of two places then tells their lag.
    places: Vec<usize>,
    /// exp(j2π·m1·d1/(O1·N1)), `[m1, d1]`.
    first_turns: Vec<[f32; 2]>,
    /// exp(j2π·m2·d2/(O2·N2)), `[m2, d2]`.
    second_turns: Vec<[f32; 2]>,
    /// The number of each beam, `[m2, m1]`.
    beam_numbers: Vec<usize>,
    /// The covariance of the vectors that were added last.
    covariance: Buffer<Cx<V>>,
    /// S over C's lower triangle and half its diagonal, `[d1, d2]`. The rest is the conjugate.
    lag_sums: Buffer<Cx<V>>,
    /// The inner sum of each d1, for one m2.
    inner_sums: Buffer<Cx<V>>,
}

impl<V: Vector<Real = f32>> BeamPowers<V> {
    /// Makes the tables. Returns `None` for port selection, which has no beams.
    #[inline(always)]
    pub fn new(simd: V::Simd, basis: &Basis) -> Option<Self> {
        let (n1, n2) = basis.panel()?;
        let half = n1 * n2;
        let second_lags = 2 * n2 - 1;
        let (last_m1, last_m2) = basis.grid_position(basis.vector_count() - 1);
        let beams1 = last_m1 + 1;
        let beams2 = last_m2 + 1;
        let mut beam_numbers = vec![0; beams1 * beams2];
        for number in 0..beam_numbers.len() {
            let (m1, m2) = basis.grid_position(number);
            beam_numbers[m2 * beams1 + m1] = number;
        }
        let zero = Cx::real(simd, 0.0);
        Some(Self {
            simd,
            n1,
            n2,
            places: (0..half).map(|port| port / n2 * second_lags + port % n2).collect(),
            first_turns: turns(beams1, 0..n1),
            // d2 runs from 1 - N2 to N2 - 1, and counts modulo the number of beams.
            second_turns: turns(beams2, beams2 + 1 - n2..beams2 + n2),
            beam_numbers,
            covariance: buffer(zero, half * half),
            lag_sums: buffer(zero, n1 * second_lags),
            inner_sums: buffer(zero, n1),
        })
    }

    /// Sets the covariance to zero.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.lag_sums.fill(Cx::real(self.simd, 0.0));
    }

    /// Adds v·vᴴ to the covariance for each column v of `vectors`, which has a row for each port.
    #[inline(always)]
    pub fn add(&mut self, vectors: Rows<V>) {
        gram(self.simd, vectors, &mut self.covariance);
        let no_lag = self.n2 - 1;
        let one_half = V::constant(self.simd, 0.5);
        for (q, column) in self.covariance.chunks_exact(self.places.len()).enumerate() {
            self.lag_sums[no_lag] = column[q].scale_add(one_half, self.lag_sums[no_lag]);
            for (&entry, place) in column.iter().zip(&self.places).skip(q + 1) {
                self.lag_sums[no_lag + place - self.places[q]] += entry;
            }
        }
    }

    /// Fills `powers` with each beam's, by its number.
    #[inline(always)]
    pub fn measure(&mut self, powers: &mut [V]) {
        let Self { simd, n1, n2, .. } = *self;
        let zero = whole::<V>(simd, 0);
        let second_lags = 2 * n2 - 1;
        // The conjugate lags double the real part.
        let scale = V::constant(simd, 2.0 / (n1 * n2) as f64);
        let numbers_by_m2 = self.beam_numbers.chunks_exact(self.first_turns.len() / n1);
        for (turns, numbers) in self.second_turns.chunks_exact(second_lags).zip(numbers_by_m2) {
            let by_d1 = self.lag_sums.chunks_exact(second_lags);
            for (inner_sum, lag_sums) in self.inner_sums.iter_mut().zip(by_d1) {
                let mut sum = Cx::real(simd, 0.0);
                for (turn, &lag_sum) in turns.iter().zip(lag_sums) {
                    sum = Cx::splat(simd, turn).conj_mul_add(lag_sum, sum);
                }
                *inner_sum = sum * scale;
            }
            for (turns, &number) in self.first_turns.chunks_exact(n1).zip(numbers) {
                let mut of_re = zero;
                let mut of_im = zero;
                for (sum, turn) in self.inner_sums.iter().zip(turns) {
                    of_re = sum.re.mul_add(V::splat(simd, turn[0]), of_re);
                    of_im = sum.im.mul_add(V::splat(simd, turn[1]), of_im);
                }
                powers[number] = (of_re + of_im).max(zero);
            }
        }
    }
}

/// Tabulates exp(j2π·m·d/`beams`) for each beam m along one axis, and each of the `lags` d.
fn turns(beams: usize, lags: std::ops::Range<usize>) -> Vec<[f32; 2]> {
    let roots: Vec<_> = (0..beams).map(|k| root(k, beams)).collect();
    let mut turns = Vec::with_capacity(beams * lags.len());
    for m in 0..beams {
        turns.extend(lags.clone().map(|lag| roots[m * lag % beams]));
    }
    turns
}
