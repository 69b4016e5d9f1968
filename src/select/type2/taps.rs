//! The taps and shifts that one layer sends, and the coefficients that it keeps on them.
//!
//! A **slot** is one of the Q shifts with one of the M taps, and a **cell** is a row of a slot. The
//! layers of a report may have to share a **placement** of their taps. With a window, it says how
//! many taps before tap 0 that starts. In Release 17 it is the second tap of all layers, less 1.

use super::fourier::{Roots, sum_shifts, sum_taps};
use super::lanes::{sum_of_largest, whole};
use super::spectrum::{Spectrum, wrapped};
use super::ties::{BARRED, REQUIRED};
use crate::codebook::type2::{MAX_N3, MAX_TAPS, Sizes};
use crate::simd::{Buffer, Cx, Mask, Vector, buffer, kernel};

/// The largest N4.
const MAX_INTERVALS: usize = 8;

/// Returns the number of placements to choose from, which is 1 if the layers share none.
#[inline(always)]
pub fn placement_count(sizes: Sizes) -> usize {
    if shares_second_tap(sizes) { sizes.offered() - 1 } else { sizes.i15_count() }
}

/// Tells whether all layers have the same two taps, of which either may hold the strongest cell.
#[inline(always)]
fn shares_second_tap(sizes: Sizes) -> bool {
    sizes.shared_window.is_some() && sizes.taps == 2
}

/// Returns the number of cells, from the first on, among which an encoder puts the strongest.
///
/// Doppler's could lie on the second shift too, but omission would take its bit first there.
#[inline(always)]
pub fn cells_for_strongest(sizes: Sizes) -> usize {
    if shares_second_tap(sizes) { sizes.cells() } else { sizes.rows }
}

/// The taps and shifts of one layer in each lane.
pub struct Taps<V: Vector> {
    simd: V::Simd,
    /// All that there is to choose from.
    pub spectrum: Spectrum<V>,
    /// The chosen taps n3(f).
    pub chosen: [V; MAX_TAPS],
    /// n4(1), or 0 with one shift.
    pub second_shift: V,
    /// The cell of the strongest coefficient.
    pub strongest: V,
    /// The coefficient of each cell, `[Q, M, rows]`.
    pub coefficients: Buffer<Cx<V>>,
    /// The amplitude of each coefficient, except that the strongest has [`REQUIRED`].
    pub scores: Buffer<V>,
    /// 1 for each coefficient that may be sent, and 0 for the others.
    pub kept: Buffer<V>,
}

impl<V: Vector<Real = f32>> Taps<V> {
    /// Makes room for these sizes.
    #[inline(always)]
    pub fn new(simd: V::Simd, sizes: Sizes) -> Self {
        let zero = whole(simd, 0);
        Self {
            simd,
            spectrum: Spectrum::new(simd, sizes),
            chosen: [zero; MAX_TAPS],
            second_shift: zero,
            strongest: zero,
            coefficients: buffer(Cx::real(simd, 0.0), sizes.cells()),
            scores: buffer(zero, sizes.cells()),
            kept: buffer(zero, sizes.cells()),
        }
    }

    /// Returns the most power that the layer can send under a `placement`, besides its peak's.
    #[inline(always)]
    pub fn power_under(&self, sizes: Sizes, placement: usize) -> V {
        if shares_second_tap(sizes) {
            // The other tap comes after the peak or before it.
            let powers = self.spectrum.tap_powers(0);
            let distance = placement + 1;
            return powers[distance].max(powers[sizes.n3 - distance]);
        }
        let second_shifts = if sizes.shifts > 1 { 1..sizes.intervals } else { 0..1 };
        let mut most = whole::<V>(self.simd, 0);
        for second_shift in second_shifts {
            // The taps before tap 0 are the last ones. They move up behind the rest of the window.
            let mut offered = self.spectrum.tap_powers(second_shift);
            offered.copy_within(sizes.n3 - placement..sizes.n3, sizes.offered() - placement);
            let later = sum_of_largest(self.simd, &offered[1..sizes.offered()], sizes.taps - 1);
            most = most.max(offered[0] + later);
        }
        most
    }

    /// Chooses the best taps and shifts under a `placement`, and fills `coefficients` and `scores`.
    #[inline(never)]
    pub fn choose(&mut self, sizes: Sizes, placement: V) {
        kernel!(self.simd, {
            let simd = self.simd;
            let zero = whole::<V>(simd, 0);
            self.strongest = self.spectrum.strongest_row;
            let taps_from_peak = if shares_second_tap(sizes) {
                self.take_shared_taps(sizes, placement)
            } else {
                if sizes.shifts > 1 {
                    self.choose_second_shift(sizes, placement);
                }
                self.choose_taps(sizes, placement);
                self.chosen
            };

            let coefficients = &mut self.coefficients[..sizes.cells()];
            let by_shift = coefficients.chunks_exact_mut(sizes.taps * sizes.rows);
            for (out, shift) in by_shift.zip([zero, self.second_shift]) {
                self.spectrum.pick(shift, &taps_from_peak[..sizes.taps], out);
            }
            for (score, coefficient) in self.scores.iter_mut().zip(&*coefficients) {
                *score = coefficient.power().sqrt();
            }
            for (cell, score) in self.scores[..cells_for_strongest(sizes)].iter_mut().enumerate() {
                let is_strongest = self.strongest.equals(whole(simd, cell));
                *score = is_strongest.select(V::constant(simd, REQUIRED), *score);
            }
        })
    }

    /// Sets `chosen` to Release 17's two taps, and puts the peak on the one that leaves the other
    /// more power. Returns the two, counted from the peak.
    #[inline(always)]
    fn take_shared_taps(&mut self, sizes: Sizes, placement: V) -> [V; MAX_TAPS] {
        let simd = self.simd;
        let zero = whole::<V>(simd, 0);
        let powers = self.spectrum.tap_powers(0);
        let distance = placement + whole(simd, 1);
        let mut after_peak = zero;
        let mut before_peak = zero;
        for n in 1..sizes.offered() {
            let is_distance = distance.equals(whole(simd, n));
            after_peak = is_distance.select(powers[n], after_peak);
            before_peak = is_distance.select(powers[sizes.n3 - n], before_peak);
        }
        let is_peak_second = self.spectrum.ties.beats(before_peak.sqrt(), after_peak.sqrt());
        self.chosen[1] = distance;
        self.strongest += is_peak_second.select(whole(simd, sizes.rows), zero);

        let mut from_peak = self.chosen;
        from_peak[0] = is_peak_second.select(whole::<V>(simd, sizes.n3) - distance, zero);
        from_peak[1] = wrapped(simd, from_peak[0] + distance, sizes.n3);
        from_peak
    }

    /// Sets `second_shift` to the one with which the best taps on offer have the most power.
    #[inline(always)]
    fn choose_second_shift(&mut self, sizes: Sizes, placement: V) {
        let simd = self.simd;
        let zero = whole::<V>(simd, 0);
        let mut norms = [V::constant(simd, BARRED); MAX_INTERVALS];
        for (shift, norm) in norms[..sizes.intervals].iter_mut().enumerate().skip(1) {
            let mut powers = self.spectrum.tap_powers(shift);
            for (n, power) in powers[..sizes.n3].iter_mut().enumerate() {
                *power = is_offered(simd, sizes, placement, n).select(*power, zero);
            }
            *norm = (powers[0] + sum_of_largest(simd, &powers[1..sizes.n3], sizes.taps - 1)).sqrt();
        }
        self.second_shift = self.spectrum.ties.first_best(&norms[..sizes.intervals]);
    }

    /// Fills `chosen` with tap 0 and the strongest others on offer, in ascending order.
    #[inline(always)]
    fn choose_taps(&mut self, sizes: Sizes, placement: V) {
        let simd = self.simd;
        let zero = whole::<V>(simd, 0);
        let mut scores = self.spectrum.tap_powers(0);
        for shift in 1..sizes.intervals {
            let is_chosen = self.second_shift.equals(whole(simd, shift));
            is_chosen.copy(&self.spectrum.tap_powers(shift)[..sizes.n3], &mut scores);
        }
        for (n, score) in scores[..sizes.n3].iter_mut().enumerate() {
            let barred = V::constant(simd, BARRED);
            *score = is_offered(simd, sizes, placement, n).select(score.sqrt(), barred);
        }
        scores[0] = V::constant(simd, REQUIRED);
        let mut kept = [zero; MAX_N3];
        self.spectrum.ties.keep_best(&scores[..sizes.n3], whole(simd, sizes.taps), &mut kept);

        // Tap n3(f) is the number of taps n such that at most f of the taps 0 to n are kept.
        self.chosen[..sizes.taps].fill(zero);
        let mut kept_so_far = zero;
        for &is_kept in &kept[..sizes.n3] {
            kept_so_far += is_kept;
            for (f, tap) in self.chosen[..sizes.taps].iter_mut().enumerate() {
                *tap += kept_so_far.at_most(whole(simd, f)).ones();
            }
        }
    }

    /// Marks the `budget` largest coefficients in `kept`.
    #[inline(never)]
    pub fn keep_largest(&mut self, sizes: Sizes, budget: V) {
        let scores = &self.scores[..sizes.cells()];
        kernel!(self.simd, self.spectrum.ties.keep_best(scores, budget, &mut self.kept));
    }

    /// Sets the coefficients that are not `kept` to zero.
    #[inline(always)]
    pub fn prune(&mut self) {
        for (coefficient, &kept) in self.coefficients.iter_mut().zip(self.kept.iter()) {
            *coefficient *= kept;
        }
    }

    /// Fills `y`, `[N4, N3, rows]`, with the inverse DFTs of the coefficients.
    #[inline(never)]
    pub fn synthesise(&self, sizes: Sizes, roots: &Roots, y: &mut [Cx<V>]) {
        kernel!(self.simd, {
            let by_shift = self.coefficients[..sizes.cells()].chunks_exact(sizes.taps * sizes.rows);
            for (z, y) in by_shift.zip(y.chunks_exact_mut(sizes.n3 * sizes.rows)) {
                sum_taps(self.simd, z, &self.chosen[..sizes.taps], &roots.subbands, y);
            }
            if sizes.shifts > 1 {
                sum_shifts(self.simd, self.second_shift, &roots.intervals, y);
            }
        })
    }
}

/// Tests whether tap `n` lies in the window of a `placement`. Without a window, every tap does.
#[inline(always)]
fn is_offered<V: Vector>(simd: V::Simd, sizes: Sizes, placement: V, n: usize) -> Mask<V> {
    let from_start = whole::<V>(simd, n) + placement;
    from_start.below(whole(simd, sizes.offered())) | from_start.at_least(whole(simd, sizes.n3))
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;
    use crate::simd::Single;

    #[test]
    fn all_taps_and_shifts_together_give_back_every_row() {
        let mut random = fastrand::Rng::with_seed(1);
        for (intervals, n3, rows) in [(1, 1, 2), (1, 5, 6), (1, 6, 18), (2, 8, 12), (2, 3, 2)] {
            let k0 = intervals * n3 * rows;
            let shifts = intervals;
            let sizes = Sizes { n3, taps: n3, k0, rows, intervals, shifts, shared_window: None };
            let roots = Roots::new(sizes);
            let mut number = || Cx::<Single<Scalar>>::splat(Scalar, &[random.f32(), random.f32()]);
            let x: Vec<_> = (0..k0).map(|_| number()).collect();
            let mut layer = Taps::new(Scalar, sizes);
            layer.spectrum.transform(&x, &vec![whole(Scalar, 1); rows], &roots);
            layer.choose(sizes, whole(Scalar, 0));
            let mut y = x.clone();
            layer.synthesise(sizes, &roots, &mut y);
            // Counting from the peak only turns each subband of each interval.
            for (x, y) in x.iter().zip(&y) {
                let amplitude = y.power().lanes()[0].sqrt() / (intervals * n3) as f32;
                assert!((amplitude - x.power().lanes()[0].sqrt()).abs() < 1e-5);
            }
        }
    }
}
