//! One layer of enhanced Type II in the delay domain: its strongest coefficient and its best taps.
//!
//! The DFT is not normalised, so the full scale of a coefficient's or a tap's amplitude is N3.

use super::coded::MAX_ROWS;
use super::coded::{MAX_TAPS, is_uncapped};
use super::lanes::{look_up, sum_of_largest, whole};
use super::ties::{BARRED, REQUIRED, TieRule};
use crate::codebook::type2::{MAX_N3, Sizes};
use crate::simd::{Buffer, Cx, Vector, buffer, kernel};

/// The taps of one layer in each lane. All but `spectrum` count from the strongest's tap.
pub struct Taps<V: Vector> {
    simd: V::Simd,
    ties: TieRule<V>,
    /// 2L.
    rows: usize,
    /// The DFT across the subbands, `[N3, rows]`.
    spectrum: Buffer<Cx<V>>,
    /// The strongest coefficient's tap in `spectrum`.
    shift: V,
    /// The power of each tap, summed over its rows.
    tap_powers: [V; MAX_N3],
    /// The strongest coefficient's row.
    pub strongest: V,
    /// The chosen taps n3(f).
    pub chosen: [V; MAX_TAPS],
    /// The coefficients of the chosen taps, `[Mv, rows]`.
    pub coefficients: Buffer<Cx<V>>,
    /// The amplitude of each coefficient, except that the strongest has [`REQUIRED`].
    pub scores: Buffer<V>,
    /// 1 for each coefficient that may be sent, and 0 for the others.
    pub kept: Buffer<V>,
}

impl<V: Vector<Real = f32>> Taps<V> {
    /// Makes room for these sizes.
    #[inline(always)]
    pub fn new(simd: V::Simd, sizes: Sizes, rows: usize) -> Self {
        assert!(rows.is_multiple_of(2), "the transforms take rows in pairs");
        let zero = whole(simd, 0);
        Self {
            simd,
            ties: TieRule::new(simd, sizes.n3 as f64),
            rows,
            spectrum: buffer(Cx::real(simd, 0.0), sizes.n3 * rows),
            shift: zero,
            tap_powers: [zero; MAX_N3],
            strongest: zero,
            chosen: [zero; MAX_TAPS],
            coefficients: buffer(Cx::real(simd, 0.0), sizes.taps * rows),
            scores: buffer(zero, sizes.taps * rows),
            kept: buffer(zero, sizes.taps * rows),
        }
    }

    /// Takes the DFT of `x`, `[N3, rows]`, and finds the strongest coefficient without a cap.
    /// `roots` are exp(j2πk/N3).
    #[inline(never)]
    pub fn transform(&mut self, x: &[Cx<V>], caps: &[V], roots: &[[f32; 2]]) {
        kernel!(self.simd, {
            dft(self.simd, x, roots, &mut self.spectrum);
            self.find_strongest(caps, roots.len());
        })
    }

    /// Sets `shift`, `strongest` and `tap_powers` from `spectrum`.
    #[inline(always)]
    fn find_strongest(&mut self, caps: &[V], n3: usize) {
        let simd = self.simd;
        let zero = whole::<V>(simd, 0);
        let mut tap_powers = [zero; MAX_N3];
        let mut peaks = [zero; MAX_N3];
        for (n, tap) in self.spectrum.chunks_exact(self.rows).enumerate() {
            let mut total = zero;
            let mut peak = zero;
            for (coefficient, &cap) in tap.iter().zip(caps) {
                total += coefficient.power();
                peak = peak.max(is_uncapped(simd, cap).select(coefficient.power(), zero));
            }
            tap_powers[n] = total;
            peaks[n] = peak.sqrt();
        }
        self.shift = self.ties.first_best(&peaks[..n3]);

        let mut peak_tap = [Cx::real(simd, 0.0); MAX_ROWS];
        look_up(simd, &self.spectrum, self.shift, &mut peak_tap[..self.rows]);
        let mut amplitudes = [zero; MAX_ROWS];
        for (row, &cap) in caps.iter().enumerate() {
            let amplitude = peak_tap[row].power().sqrt();
            amplitudes[row] = is_uncapped(simd, cap).select(amplitude, V::constant(simd, BARRED));
        }
        self.strongest = self.ties.first_best(&amplitudes[..self.rows]);

        for shift in 0..n3 {
            let is_shift = self.shift.equals(whole(simd, shift));
            is_shift.copy(&tap_powers[shift..n3], &mut self.tap_powers);
            is_shift.copy(&tap_powers[..shift], &mut self.tap_powers[n3 - shift..]);
        }
    }

    /// Returns the power of the best taps other than tap 0, in the window that starts `before`
    /// taps before tap 0.
    #[inline(always)]
    pub fn power_in_window(&self, sizes: Sizes, before: usize) -> V {
        // The taps before tap 0 are the last ones. They move up behind the rest of the window.
        let mut offered = self.tap_powers;
        offered.copy_within(sizes.n3 - before..sizes.n3, sizes.offered() - before);
        sum_of_largest(self.simd, &offered[1..sizes.offered()], sizes.taps - 1)
    }

    /// Chooses tap 0 and the strongest others on offer, and fills `coefficients` and `scores`.
    /// A window starts `before` taps before tap 0.
    #[inline(never)]
    pub fn choose(&mut self, sizes: Sizes, before: V) {
        kernel!(self.simd, {
            self.choose_taps(sizes, before);
            let simd = self.simd;
            let n3 = whole::<V>(simd, sizes.n3);
            let coefficients = &mut self.coefficients[..sizes.taps * self.rows];
            for (out, &tap) in coefficients.chunks_exact_mut(self.rows).zip(&self.chosen) {
                let unwrapped = tap + self.shift;
                let in_spectrum = unwrapped.below(n3).select(unwrapped, unwrapped - n3);
                look_up(simd, &self.spectrum, in_spectrum, out);
            }
            for (score, coefficient) in self.scores.iter_mut().zip(&*coefficients) {
                *score = coefficient.power().sqrt();
            }
            for (row, score) in self.scores[..self.rows].iter_mut().enumerate() {
                let is_strongest = self.strongest.equals(whole(simd, row));
                *score = is_strongest.select(V::constant(simd, REQUIRED), *score);
            }
        })
    }

    /// Fills `chosen`, in ascending order.
    #[inline(always)]
    fn choose_taps(&mut self, sizes: Sizes, before: V) {
        let simd = self.simd;
        let zero = whole::<V>(simd, 0);
        let mut scores = [V::constant(simd, REQUIRED); MAX_N3];
        for (n, score) in scores[..sizes.n3].iter_mut().enumerate().skip(1) {
            // Without a window, all N3 taps are on offer and `before` is 0.
            let from_start = whole::<V>(simd, n) + before;
            let is_offered = from_start.below(whole(simd, sizes.offered()))
                | from_start.at_least(whole(simd, sizes.n3));
            *score = is_offered.select(self.tap_powers[n].sqrt(), V::constant(simd, BARRED));
        }
        let mut kept = [zero; MAX_N3];
        self.ties.keep_best(&scores[..sizes.n3], whole(simd, sizes.taps), &mut kept);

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
        let scores = &self.scores[..sizes.taps * self.rows];
        kernel!(self.simd, self.ties.keep_best(scores, budget, &mut self.kept));
    }

    /// Sets the coefficients that are not `kept` to zero.
    #[inline(always)]
    pub fn prune(&mut self) {
        for (coefficient, &kept) in self.coefficients.iter_mut().zip(self.kept.iter()) {
            *coefficient *= kept;
        }
    }

    /// Fills `y`, `[N3, rows]`, with the inverse DFT of the coefficients of the first `taps` taps.
    #[inline(never)]
    pub fn synthesise(&self, taps: usize, roots: &[[f32; 2]], y: &mut [Cx<V>]) {
        kernel!(self.simd, {
            // y(t, i) = Σ z(f, i)·step(f)^t over the taps f, with step(f) = exp(j2π·n3(f)/N3).
            let simd = self.simd;
            let mut steps = [Cx::real(simd, 1.0); MAX_TAPS];
            for (step, &tap) in steps[..taps].iter_mut().zip(&self.chosen) {
                for (n, root) in roots.iter().enumerate() {
                    *step = tap.equals(whole(simd, n)).select(Cx::splat(simd, root), *step);
                }
            }
            let pairs = self.rows / 2;
            let coefficients = self.coefficients.as_chunks::<2>().0;
            let mut turns = [Cx::real(simd, 1.0); MAX_TAPS];
            for y in y.as_chunks_mut::<2>().0.chunks_exact_mut(pairs) {
                for (pair, out) in y.iter_mut().enumerate() {
                    // The first tap is always tap 0, which does not turn.
                    let mut sums = coefficients[pair];
                    for f in 1..taps {
                        let z = coefficients[f * pairs + pair];
                        sums[0] = turns[f].mul_add(z[0], sums[0]);
                        sums[1] = turns[f].mul_add(z[1], sums[1]);
                    }
                    *out = sums;
                }
                for f in 1..taps {
                    turns[f] *= steps[f];
                }
            }
        })
    }
}

/// Fills `spectrum` with z(n, i) = Σ x(t, i)·exp(-j2π·t·n/N3). Both are `[N3, rows]`, with an even
/// number of rows, and `roots` are exp(j2πk/N3).
#[inline(always)]
fn dft<V: Vector>(simd: V::Simd, x: &[Cx<V>], roots: &[[V::Real; 2]], spectrum: &mut [Cx<V>]) {
    let n3 = roots.len();
    let x = x.as_chunks::<2>().0;
    let spectrum = spectrum.as_chunks_mut::<2>().0;
    let pairs = x.len() / n3;
    // With C = Σ x·cos and S = Σ x·sin, tap n is C - j·S and tap N3 - n is C + j·S.
    for n in 0..=n3 / 2 {
        let mirrored = if n == 0 { 0 } else { n3 - n };
        for pair in 0..pairs {
            let mut cosines = [Cx::real(simd, 0.0); 2];
            let mut sines = [Cx::real(simd, 0.0); 2];
            let mut turn = 0;
            for t in 0..n3 {
                let root: Cx<V> = Cx::splat(simd, &roots[turn]);
                for (k, x) in x[t * pairs + pair].iter().enumerate() {
                    cosines[k] = x.scale_add(root.re, cosines[k]);
                    sines[k] = x.scale_add(root.im, sines[k]);
                }
                turn += n;
                turn -= if turn >= n3 { n3 } else { 0 };
            }
            for k in 0..2 {
                let j_sines = Cx { re: -sines[k].im, im: sines[k].re };
                spectrum[mirrored * pairs + pair][k] = cosines[k] + j_sines;
                spectrum[n * pairs + pair][k] = cosines[k] - j_sines;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;
    use crate::codebook::unit_root;
    use crate::simd::Single;

    #[test]
    fn all_taps_together_give_back_every_row() {
        let mut random = fastrand::Rng::with_seed(1);
        for (n3, rows) in [(1, 2), (5, 6), (6, 10), (8, 12)] {
            let root = |k| [unit_root(k, n3).re as f32, unit_root(k, n3).im as f32];
            let roots: Vec<_> = (0..n3).map(root).collect();
            let mut number = || Cx::<Single<Scalar>>::splat(Scalar, &[random.f32(), random.f32()]);
            let x: Vec<_> = (0..n3 * rows).map(|_| number()).collect();
            let sizes = Sizes {
                n3,
                intervals: 1,
                rows,
                taps: n3,
                shifts: 1,
                k0: n3 * rows,
                shared_window: None,
            };
            let mut layer = Taps::new(Scalar, sizes, rows);
            layer.transform(&x, &vec![whole(Scalar, 1); rows], &roots);
            layer.choose(sizes, whole(Scalar, 0));
            let mut y = x.clone();
            layer.synthesise(n3, &roots, &mut y);
            // The shift to the strongest tap only turns each subband.
            for (x, y) in x.iter().zip(&y) {
                let amplitude = y.power().lanes()[0].sqrt() / n3 as f32;
                assert!((amplitude - x.power().lanes()[0].sqrt()).abs() < 1e-5);
            }
        }
    }
}
