//! What the two kinds of coefficient coder share: their input, their output and its measure.

use super::lanes::whole;
use super::ties::{BARRED, LEAST_GAIN, TIE, TieRule};
use crate::codebook::type2::{Layer, MAX_ROWS, MAX_TAPS, Regular};
use crate::simd::{Blend, Buffer, Cx, Mask, Real, Vector, buffer, dot, power};

/// The k2 of a cell that sends nothing. Every code that is sent is below it.
pub const UNSENT: usize = 8;
/// Is added to a power before dividing by it. It is far below that of any coefficient that counts.
pub const POWER_FLOOR: f64 = 1e-24;

/// One layer's eigenvectors in terms of the chosen spatial vectors.
#[derive(Clone, Copy)]
pub struct Target<'a, V> {
    /// The coefficients, `[subbands, rows]`. The subbands of several intervals follow one another.
    pub x: &'a [Cx<V>],
    /// The square of each row's cap.
    pub caps: &'a [V],
}

/// Tests whether a row has no cap, so that it may hold the strongest coefficient.
#[inline(always)]
pub fn is_uncapped<V: Vector>(simd: V::Simd, cap: V) -> Mask<V> {
    cap.at_least(whole(simd, 1))
}

/// Returns a target's `coefficient`, or 0 if its row's `cap` is 0. It is also 0 if it ties with 0,
/// since its phase is then nothing but rounding.
#[inline(always)]
pub fn significant<V: Vector>(simd: V::Simd, coefficient: Cx<V>, cap: V) -> Cx<V> {
    let is_allowed = cap.above(whole(simd, 0));
    let has_phase = coefficient.power().above(V::constant(simd, TIE * TIE));
    (is_allowed & has_phase).select(coefficient, Cx::real(simd, 0.0))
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
    /// The amplitude, or [`UNSENT`].
    pub k2: V,
    /// The phase, which is 0 in a cell that sends nothing.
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
    /// The strongest coefficient's place in `codes`.
    pub strongest: V,
    /// The wideband amplitude of each row, or the reference amplitude of each polarisation.
    pub k1: [V; Regular::MAX_ROWS],
    /// The taps n3(f).
    pub taps: [V; MAX_TAPS],
    /// n4(1), or 0 with one shift.
    pub second_shift: V,
    /// The coefficients, `[slots, rows]`. A slot is a subband, or a shift with a tap.
    pub codes: Buffer<Code<V>>,
}

impl<V: Vector> Coded<V> {
    /// Makes room for the coefficients of so many `slots` and `rows`.
    #[inline(always)]
    pub fn new(simd: V::Simd, slots: usize, rows: usize) -> Self {
        let zero = whole(simd, 0);
        Self {
            score: zero,
            strongest: zero,
            k1: [zero; Regular::MAX_ROWS],
            taps: [zero; MAX_TAPS],
            second_shift: zero,
            codes: buffer(Code { k2: zero, c: zero }, slots * rows),
        }
    }

    /// Becomes `other` in the lanes where that scores clearly higher.
    #[inline(always)]
    pub fn keep_better(&mut self, simd: V::Simd, other: &Self) {
        let is_better = other.score.at_least(self.score + V::constant(simd, LEAST_GAIN));
        self.score = is_better.select(other.score, self.score);
        self.strongest = is_better.select(other.strongest, self.strongest);
        self.second_shift = is_better.select(other.second_shift, self.second_shift);
        is_better.copy(&other.k1, &mut self.k1);
        is_better.copy(&other.taps, &mut self.taps);
        is_better.copy(&other.codes, &mut self.codes);
    }

    /// Copies one lane to `layer`, with the coefficients of so many `slots` and `rows`.
    #[inline(always)]
    pub fn unpack(&self, lane: usize, slots: usize, rows: usize, layer: &mut Layer) {
        let number = |value: &V| value.lanes()[lane].index() as u8;
        let strongest = self.strongest.lanes()[lane].index();
        layer.strongest = strongest % rows;
        layer.strongest_slot = strongest / rows;
        layer.shift = self.second_shift.lanes()[lane].index();
        for (out, k1) in layer.k1.iter_mut().zip(&self.k1) {
            *out = number(k1);
        }
        for (out, tap) in layer.taps.iter_mut().zip(&self.taps) {
            *out = number(tap);
        }
        for (slot, codes) in self.codes.chunks_exact(rows).take(slots).enumerate() {
            let k2 = &mut layer.k2[slot * rows..][..rows];
            let c = &mut layer.c[slot * rows..][..rows];
            let mut bitmap = 0;
            for (row, code) in codes.iter().enumerate() {
                let amplitude = code.k2.lanes()[lane].index();
                bitmap |= u64::from(amplitude != UNSENT) << row;
                k2[row] = (amplitude % UNSENT) as u8;
                c[row] = number(&code.c);
            }
            layer.bitmap[slot] = bitmap;
        }
    }
}
