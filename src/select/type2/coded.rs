//! What the two kinds of coefficient coder share: their input, their output and its measure.

use super::lanes::whole;
use super::ties::{BARRED, LEAST_GAIN, TieRule};
use crate::codebook::type2::{Layer, MAX_SUBBANDS};
use crate::simd::{Blend, Buffer, Cx, Mask, Real, Vector, buffer, dot, power};

/// The encoders take no more rows.
pub const MAX_ROWS: usize = 12;
/// The encoders take no more ports of one polarisation.
pub const MAX_HALF: usize = 16;
/// No layer has more taps.
pub const MAX_TAPS: usize = 10;
/// Is added to a power before dividing by it. It is far below that of any coefficient that counts.
pub const POWER_FLOOR: f64 = 1e-24;

/// One layer's eigenvectors in terms of the chosen spatial vectors.
#[derive(Clone, Copy)]
pub struct Target<'a, V> {
    /// The coefficients, `[subbands, rows]`.
    pub x: &'a [Cx<V>],
    /// The square of each row's cap.
    pub caps: &'a [V],
}

/// Tests whether a row has no cap, so that it may hold the strongest coefficient.
#[inline(always)]
pub fn is_uncapped<V: Vector>(simd: V::Simd, cap: V) -> Mask<V> {
    cap.at_least(whole(simd, 1))
}

impl<'a, V: Vector> Target<'a, V> {
    /// Returns 2L.
    #[inline(always)]
    pub fn rows(self) -> usize {
        self.caps.len()
    }

    /// Returns the coefficients of each subband in turn.
    #[inline(always)]
    pub fn subbands(self) -> std::slice::ChunksExact<'a, Cx<V>> {
        self.x.chunks_exact(self.rows())
    }

    /// Returns each row's power, summed over the subbands.
    #[inline(always)]
    pub fn row_powers(self, simd: V::Simd) -> [V; MAX_ROWS] {
        let mut powers = [whole(simd, 0); MAX_ROWS];
        for x in self.subbands() {
            for (sum, x) in powers.iter_mut().zip(x) {
                *sum = x.power_onto(*sum);
            }
        }
        powers
    }

    /// Returns the row without a cap that has this `place` in order of power, counted from 0. Where
    /// there are too few such rows, it returns the strongest.
    #[inline(always)]
    pub fn strong_row(self, simd: V::Simd, place: usize) -> V {
        let ties = TieRule::new(simd, (self.subbands().len() as f64).sqrt());
        let barred = V::constant(simd, BARRED);
        let mut norms = self.row_powers(simd);
        let norms = &mut norms[..self.rows()];
        let mut uncapped_rows = whole::<V>(simd, 0);
        for (norm, &cap) in norms.iter_mut().zip(self.caps) {
            *norm = is_uncapped(simd, cap).select(norm.sqrt(), barred);
            uncapped_rows += is_uncapped(simd, cap).ones();
        }
        let strongest = ties.first_best(norms);
        let mut latest = strongest;
        for _ in 0..place {
            for (row, norm) in norms.iter_mut().enumerate() {
                *norm = latest.equals(whole(simd, row)).select(barred, *norm);
            }
            latest = ties.first_best(norms);
        }
        uncapped_rows.above(whole(simd, place)).select(latest, strongest)
    }
}

/// How a subband's coefficients `y` fit its target `x`.
#[derive(Clone, Copy)]
pub struct Fit<V> {
    /// The g that makes ‖x - g·y‖ least, which is yᴴx / ‖y‖².
    pub gain: Cx<V>,
    /// |yᴴx|² / ‖y‖², which is the subband's SGCS.
    pub sgcs: V,
    /// ‖y‖².
    pub power: V,
}

impl<V: Vector> Fit<V> {
    /// Fits `y` to `x`. A `y` of zeros gets the gain 0.
    #[inline(always)]
    pub fn of(simd: V::Simd, x: &[Cx<V>], y: &[Cx<V>]) -> Self {
        let inner = dot(y, x, Cx::real(simd, 0.0));
        let power = power(y, V::constant(simd, POWER_FLOOR));
        let inverse = whole::<V>(simd, 1) / power;
        Self { gain: inner * inverse, sgcs: inner.power() * inverse, power }
    }
}

/// The codes of one coefficient.
#[derive(Clone, Copy)]
pub struct Code<V> {
    /// The amplitude.
    pub k2: V,
    /// The phase.
    pub c: V,
}

impl<V: Vector> Blend<V> for Code<V> {
    #[inline(always)]
    fn blend(mask: Mask<V>, then: Self, otherwise: Self) -> Self {
        Self { k2: mask.select(then.k2, otherwise.k2), c: mask.select(then.c, otherwise.c) }
    }
}

/// One layer's indices in every lane; see [`Layer`].
pub struct Coded<V: Vector> {
    /// The SGCS, summed over the subbands. Only the refined encoder needs it.
    pub score: V,
    /// The row of the strongest coefficient.
    pub strongest: V,
    /// The wideband amplitude of each row, or the reference amplitude of each polarisation.
    pub k1: [V; MAX_ROWS],
    /// The taps n3(f).
    pub taps: [V; MAX_TAPS],
    /// The coefficients, `[slots, rows]`. A slot is a subband or a tap.
    pub codes: Buffer<Code<V>>,
    /// For each slot, a whole number whose bit i is set if row i's codes count.
    pub bitmaps: [V; MAX_SUBBANDS],
}

impl<V: Vector> Coded<V> {
    /// Makes room for the coefficients of so many `slots` and `rows`, all of which count.
    #[inline(always)]
    pub fn new(simd: V::Simd, slots: usize, rows: usize) -> Self {
        let zero = whole(simd, 0);
        Self {
            score: zero,
            strongest: zero,
            k1: [zero; MAX_ROWS],
            taps: [zero; MAX_TAPS],
            codes: buffer(Code { k2: zero, c: zero }, slots * rows),
            bitmaps: [whole(simd, (1 << rows) - 1); MAX_SUBBANDS],
        }
    }

    /// Becomes `other` in the lanes where that scores clearly higher.
    #[inline(always)]
    pub fn keep_better(&mut self, simd: V::Simd, other: &Self) {
        let is_better = other.score.at_least(self.score + V::constant(simd, LEAST_GAIN));
        self.score = is_better.select(other.score, self.score);
        self.strongest = is_better.select(other.strongest, self.strongest);
        is_better.copy(&other.k1, &mut self.k1);
        is_better.copy(&other.taps, &mut self.taps);
        is_better.copy(&other.codes, &mut self.codes);
        is_better.copy(&other.bitmaps, &mut self.bitmaps);
    }

    /// Copies one lane to `layer`, with the coefficients of so many `slots` and `rows`.
    #[inline(always)]
    pub fn unpack(&self, lane: usize, slots: usize, rows: usize, layer: &mut Layer) {
        let number = |value: &V| value.lanes()[lane].index() as u8;
        layer.strongest = number(&self.strongest).into();
        for (out, k1) in layer.k1.iter_mut().zip(&self.k1) {
            *out = number(k1);
        }
        for (out, tap) in layer.taps.iter_mut().zip(&self.taps) {
            *out = number(tap);
        }
        for (slot, codes) in self.codes.chunks_exact(rows).take(slots).enumerate() {
            layer.bitmap[slot] = self.bitmaps[slot].lanes()[lane].index() as u64;
            layer.k2[slot * rows..][..rows].fill(0);
            layer.c[slot * rows..][..rows].fill(0);
            for row in layer.rows_at(slot) {
                layer.k2[slot * rows + row] = number(&codes[row].k2);
                layer.c[slot * rows + row] = number(&codes[row].c);
            }
        }
    }
}
