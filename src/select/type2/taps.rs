//! One layer of enhanced Type II in the delay domain: its strongest coefficient and its best taps.

use super::coded::MAX_TAPS;
use super::lanes::{first_largest, if_index, look_up, places, sum_of_largest, whole};
use crate::codebook::type2::{MAX_ROWS, MAX_SUBBANDS, Sizes};
use crate::simd::{Buffer, Cx, Vector, buffer, kernel, power};

const MAX_N3: usize = 2 * MAX_SUBBANDS;
/// Above the power of any coefficient or tap, so that it is kept first.
const ALWAYS: f64 = 1e30;

/// The taps of one layer in each lane. All but `spectrum` count from the strongest's tap.
pub struct Taps<V: Vector> {
    simd: V::Simd,
    /// The DFT across subbands, `[N3, rows]`.
    spectrum: Buffer<Cx<V>>,
    /// The strongest coefficient's place in `spectrum`.
    shift: V,
    /// The power of each tap.
    tap_powers: [V; MAX_N3],
    /// The strongest coefficient's row.
    pub strongest: V,
    /// n3(f).
    pub chosen: [V; MAX_TAPS],
    /// The chosen taps' coefficients, `[Mv, rows]`.
    pub coefficients: Buffer<Cx<V>>,
    /// Their powers, with the strongest's above all.
    pub powers: Buffer<V>,
    /// Their places in order of power.
    pub places: Buffer<V>,
}

impl<V: Vector<Real = f32>> Taps<V> {
    /// With room for these sizes.
    #[inline(always)]
    pub fn new(simd: V::Simd, sizes: Sizes, rows: usize) -> Self {
        let nothing = Cx::real(simd, 0.0);
        let zero = whole(simd, 0);
        Self {
            simd,
            spectrum: buffer(nothing, sizes.n3 * rows),
            shift: zero,
            tap_powers: [zero; MAX_N3],
            strongest: zero,
            chosen: [zero; MAX_TAPS],
            coefficients: buffer(nothing, sizes.taps * rows),
            powers: buffer(zero, sizes.taps * rows),
            places: buffer(zero, sizes.taps * rows),
        }
    }

    /// Takes the DFT of `x`, `[N3, rows]`, and finds the strongest coefficient without a cap.
    /// `roots` are exp(j2πk/N3).
    #[inline(never)]
    pub fn transform(&mut self, x: &[Cx<V>], caps: &[V], roots: &[[f32; 2]]) {
        kernel!(self.simd, {
            let simd = self.simd;
            let n3 = roots.len();
            let rows = caps.len();
            let zero = whole::<V>(simd, 0);
            let one = whole::<V>(simd, 1);
            let mut tap_powers = [zero; MAX_N3];
            let mut peaks = [zero; MAX_N3];
            for (n, tap) in self.spectrum.chunks_exact_mut(rows).enumerate() {
                // 2L is 4, 8 or 12.
                for (block, out) in tap.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                    let mut sums = [Cx::real(simd, 0.0); 4];
                    let mut turn = 0;
                    for t in 0..n3 {
                        let root = Cx::splat(simd, &roots[turn]);
                        for (sum, &x) in sums.iter_mut().zip(&x[t * rows + 4 * block..][..4]) {
                            *sum = root.conj_mul_add(x, *sum);
                        }
                        turn += n;
                        turn -= if turn >= n3 { n3 } else { 0 };
                    }
                    *out = sums;
                }
                tap_powers[n] = power(tap, zero);
                for (coefficient, cap) in tap.iter().zip(caps) {
                    peaks[n] = peaks[n].max(cap.at_least(one).select(coefficient.power(), zero));
                }
            }
            self.shift = first_largest(simd, &peaks[..n3]);
            let mut first = [Cx::real(simd, 0.0); MAX_ROWS];
            let mut powers = [zero; MAX_ROWS];
            look_up(simd, &self.spectrum, self.shift, &mut first[..rows]);
            for ((power, coefficient), cap) in powers.iter_mut().zip(&first).zip(caps) {
                *power = cap.at_least(one).select(coefficient.power(), -one);
            }
            self.strongest = first_largest(simd, &powers[..rows]);
            for shift in 0..n3 {
                let turned = tap_powers[shift..n3].iter().chain(&tap_powers[..shift]);
                for (out, &power) in self.tap_powers.iter_mut().zip(turned) {
                    *out = self.shift.at_least(whole(simd, shift)).select(power, *out);
                }
            }
        })
    }

    /// The power of the best taps in the window that starts `before` taps before tap 0.
    #[inline(always)]
    pub fn power_in_window(&self, sizes: Sizes, before: usize) -> V {
        let mut offered = self.tap_powers;
        let others = sizes.offered() - 1;
        offered.copy_within(sizes.n3 - before..sizes.n3, 1 + others - before);
        sum_of_largest(self.simd, &offered[1..=others], sizes.taps - 1)
    }

    /// Keeps tap 0 and the strongest others on offer, and sorts their coefficients.
    #[inline(never)]
    pub fn choose(&mut self, sizes: Sizes, before: V) {
        kernel!(self.simd, {
            let simd = self.simd;
            let n3 = sizes.n3;
            let rows = self.spectrum.len() / sizes.n3;
            let zero = whole::<V>(simd, 0);
            let one = whole::<V>(simd, 1);
            let mut powers = self.tap_powers;
            let mut order = [zero; MAX_N3];
            for (n, power) in powers[..n3].iter_mut().enumerate().filter(|_| sizes.has_window()) {
                let position = whole::<V>(simd, n) + before;
                let inside = position.at_least(whole(simd, sizes.offered())).select(-one, *power);
                *power = position.at_least(whole(simd, n3)).select(*power, inside);
            }
            powers[0] = V::constant(simd, ALWAYS);
            places(simd, &powers[..n3], &mut order);
            // Tap n3(f) is the last n with at most f chosen taps below it.
            let mut below = zero;
            for (n, place) in order[..n3].iter().enumerate() {
                for (f, tap) in self.chosen[..sizes.taps].iter_mut().enumerate() {
                    *tap = whole::<V>(simd, f).at_least(below).select(whole(simd, n), *tap);
                }
                below = place.at_least(whole(simd, sizes.taps)).select(below, below + one);
            }
            let len = sizes.taps * rows;
            for (out, &tap) in self.coefficients[..len].chunks_exact_mut(rows).zip(&self.chosen) {
                let at = tap + self.shift;
                let n3 = whole(simd, n3);
                look_up(simd, &self.spectrum, at.at_least(n3).select(at - n3, at), out);
            }
            for (power, coefficient) in self.powers.iter_mut().zip(&self.coefficients[..len]) {
                *power = coefficient.power();
            }
            for (row, power) in self.powers[..rows].iter_mut().enumerate() {
                *power = if_index(simd, self.strongest, row, V::constant(simd, ALWAYS), *power);
            }
            places(simd, &self.powers[..len], &mut self.places);
        })
    }

    /// Sets all but the `budget` largest of the first `len` coefficients to zero.
    #[inline(always)]
    pub fn prune(&mut self, len: usize, budget: V) {
        for (coefficient, &place) in self.coefficients[..len].iter_mut().zip(self.places.iter()) {
            *coefficient = place.at_least(budget).select(Cx::real(self.simd, 0.0), *coefficient);
        }
    }

    /// The inverse DFT of the first `taps` taps' coefficients, into `y`.
    #[inline(never)]
    pub fn synthesise(&self, taps: usize, roots: &[[f32; 2]], y: &mut [Cx<V>]) {
        kernel!(self.simd, {
            let simd = self.simd;
            let rows = y.len() / roots.len();
            let mut steps = [Cx::real(simd, 1.0); MAX_TAPS];
            let mut turns = [Cx::real(simd, 1.0); MAX_TAPS];
            for (step, &tap) in steps[..taps].iter_mut().zip(&self.chosen) {
                for (n, root) in roots.iter().enumerate() {
                    *step = tap.at_least(whole(simd, n)).select(Cx::splat(simd, root), *step);
                }
            }
            for y in y.chunks_exact_mut(rows) {
                for (block, out) in y.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                    let mut sums = [Cx::real(simd, 0.0); 4];
                    for (f, &turn) in turns[..taps].iter().enumerate() {
                        let own = &self.coefficients[f * rows + 4 * block..][..4];
                        for (sum, &coefficient) in sums.iter_mut().zip(own) {
                            *sum = turn.mul_add(coefficient, *sum);
                        }
                    }
                    *out = sums;
                }
                for (turn, &step) in turns[..taps].iter_mut().zip(&steps) {
                    *turn *= step;
                }
            }
        })
    }
}
