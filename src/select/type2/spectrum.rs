//! One layer over all its delay taps and Doppler shifts, and where its strongest coefficient lies.
//!
//! A **bin** is one shift and one tap. Moving all bins round changes only a phase in each interval
//! and subband, so they are counted from the **peak**, the bin of the strongest coefficient. The
//! DFTs are not normalised, so the full scale of an amplitude is N3·N4.

use super::coded::is_uncapped;
use super::fourier::{Roots, dft};
use super::lanes::{look_up, whole};
use super::ties::{BARRED, TieRule};
use crate::codebook::type2::{MAX_N3, Sizes};
use crate::simd::{Buffer, Cx, Vector, buffer, kernel};

/// The spectrum of one layer in each lane.
pub struct Spectrum<V: Vector> {
    simd: V::Simd,
    /// The rule for amplitudes.
    pub ties: TieRule<V>,
    n3: usize,
    intervals: usize,
    /// The DFT across the subbands and the intervals, `[N4, N3, rows]`.
    bins: Buffer<Cx<V>>,
    /// Room for as much, if there are several intervals.
    scratch: Buffer<Cx<V>>,
    /// The peak's tap in `bins`.
    peak_tap: V,
    /// The peak's shift in `bins`.
    peak_shift: V,
    /// The row of the strongest coefficient.
    pub strongest_row: V,
    /// The power of each bin, summed over its rows, `[N4, N3]`.
    powers: Buffer<V>,
    /// The same, counted from the peak. The peak itself is always sent, and counts as 0.
    powers_from_peak: Buffer<V>,
    /// The largest amplitude without a cap in each bin.
    bin_amplitudes: Buffer<V>,
    /// The coefficients of the peak.
    peak: Buffer<Cx<V>>,
    /// Their amplitudes, or [`BARRED`] for a row with a cap.
    row_amplitudes: Buffer<V>,
}

impl<V: Vector<Real = f32>> Spectrum<V> {
    /// Makes room for these sizes.
    #[inline(always)]
    pub fn new(simd: V::Simd, sizes: Sizes) -> Self {
        let Sizes { n3, intervals, rows, .. } = sizes;
        let zero = Cx::real(simd, 0.0);
        let bins = intervals * n3;
        Self {
            simd,
            ties: TieRule::new(simd, bins as f64),
            n3,
            intervals,
            bins: buffer(zero, bins * rows),
            scratch: buffer(zero, if intervals > 1 { bins * rows } else { 0 }),
            peak_tap: zero.re,
            peak_shift: zero.re,
            strongest_row: zero.re,
            powers: buffer(zero.re, bins),
            powers_from_peak: buffer(zero.re, bins),
            bin_amplitudes: buffer(zero.re, bins),
            peak: buffer(zero, rows),
            row_amplitudes: buffer(zero.re, rows),
        }
    }

    /// Takes the DFTs of `x`, `[N4, N3, rows]`, and finds the strongest coefficient without a cap.
    #[inline(never)]
    pub fn transform(&mut self, x: &[Cx<V>], caps: &[V], roots: &Roots) {
        kernel!(self.simd, {
            let len = self.n3 * caps.len();
            for (x, taps) in x.chunks_exact(len).zip(self.bins.chunks_exact_mut(len)) {
                dft(self.simd, x, &roots.subbands, taps);
            }
            if self.intervals > 1 {
                dft(self.simd, &self.bins, &roots.intervals, &mut self.scratch);
                std::mem::swap(&mut self.bins, &mut self.scratch);
            }
            self.find_peak(caps);
            self.count_powers_from_peak();
        })
    }

    /// Sets the peak, `strongest_row` and `powers`.
    #[inline(always)]
    fn find_peak(&mut self, caps: &[V]) {
        let simd = self.simd;
        let zero = whole::<V>(simd, 0);
        for (k, bin) in self.bins.chunks_exact(caps.len()).enumerate() {
            let mut total = zero;
            let mut largest = zero;
            for (coefficient, &cap) in bin.iter().zip(caps) {
                total += coefficient.power();
                largest = largest.max(is_uncapped(simd, cap).select(coefficient.power(), zero));
            }
            self.powers[k] = total;
            self.bin_amplitudes[k] = largest.sqrt();
        }
        let peak = self.ties.first_best(&self.bin_amplitudes);
        self.peak_shift = zero;
        for shift in 1..self.intervals {
            self.peak_shift += peak.at_least(whole(simd, shift * self.n3)).ones();
        }
        self.peak_tap = peak - self.peak_shift * whole(simd, self.n3);

        look_up(simd, &self.bins, peak, &mut self.peak);
        for (row, &cap) in caps.iter().enumerate() {
            let amplitude = self.peak[row].power().sqrt();
            self.row_amplitudes[row] =
                is_uncapped(simd, cap).select(amplitude, V::constant(simd, BARRED));
        }
        self.strongest_row = self.ties.first_best(&self.row_amplitudes);
    }

    /// Fills `powers_from_peak`, by moving the taps round and then the shifts.
    #[inline(always)]
    fn count_powers_from_peak(&mut self) {
        let Self { simd, n3, .. } = *self;
        let moved = self.powers_from_peak.chunks_exact_mut(n3);
        for (of_shift, moved) in self.powers.chunks_exact(n3).zip(moved) {
            rotate_left(simd, of_shift, self.peak_tap, 1, moved);
        }
        if self.intervals > 1 {
            self.powers.copy_from_slice(&self.powers_from_peak);
            rotate_left(simd, &self.powers, self.peak_shift, n3, &mut self.powers_from_peak);
        }
        self.powers_from_peak[0] = whole(simd, 0);
    }

    /// Returns the power of each tap on the peak's shift and on `second_shift`, unless that is 0.
    /// It leaves out the peak's own.
    #[inline(always)]
    pub fn tap_powers(&self, second_shift: usize) -> [V; MAX_N3] {
        let n3 = self.n3;
        let mut powers = [whole(self.simd, 0); MAX_N3];
        powers[..n3].copy_from_slice(&self.powers_from_peak[..n3]);
        if second_shift > 0 {
            let on_second = &self.powers_from_peak[second_shift * n3..][..n3];
            for (power, &more) in powers.iter_mut().zip(on_second) {
                *power += more;
            }
        }
        powers
    }

    /// Fills `out`, `[taps, rows]`, with the coefficients of `taps` on one `shift`. Both count from
    /// the peak, and are below N3 and N4.
    #[inline(always)]
    pub fn pick(&mut self, shift: V, taps: &[V], out: &mut [Cx<V>]) {
        let simd = self.simd;
        let rows = self.peak.len();
        let mut on_shift = &self.bins[..];
        if self.intervals > 1 {
            let picked = &mut self.scratch[..self.n3 * rows];
            look_up(
                simd,
                &self.bins,
                wrapped(simd, shift + self.peak_shift, self.intervals),
                picked,
            );
            on_shift = picked;
        }
        for (out, &tap) in out.chunks_exact_mut(rows).zip(taps) {
            look_up(simd, on_shift, wrapped(simd, tap + self.peak_tap, self.n3), out);
        }
    }
}

/// Returns `index` modulo `len`, for an index below twice that.
#[inline(always)]
pub fn wrapped<V: Vector>(simd: V::Simd, index: V, len: usize) -> V {
    let len = whole::<V>(simd, len);
    index.below(len).select(index, index - len)
}

/// Fills `out` with `values`, moved round so that group `first` leads. A group is `width` values.
#[inline(always)]
fn rotate_left<V: Vector>(simd: V::Simd, values: &[V], first: V, width: usize, out: &mut [V]) {
    for (group, start) in (0..values.len()).step_by(width).enumerate() {
        let is_first = first.equals(whole(simd, group));
        is_first.copy(&values[start..], out);
        is_first.copy(&values[..start], &mut out[values.len() - start..]);
    }
}
