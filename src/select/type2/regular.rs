//! The coefficients of Type II: a wideband amplitude for each row, and a phase in each subband.
//!
//! The conventional encoder measures both against the strongest row. The refined one measures them
//! against the gain g that best fits the whole of a subband's coefficients y to its target x.

use std::f64::consts::SQRT_2;

use super::coded::{Code, Coded, Fit, POWER_FLOOR, Target};
use super::fourier::root;
use super::lanes::{entry, places, whole};
use super::rounding::{Amplitudes, Phases};
use super::ties::{REQUIRED, TIE, TieRule};
use crate::codebook::type2::{MAX_SUBBANDS, Regular};
use crate::simd::{Cx, Vector, kernel};

/// The largest 2L of this codebook.
const MAX_ROWS: usize = Regular::MAX_ROWS;
/// The refined encoder tries this many rows as the strongest.
const STARTS: usize = 2;
/// For each, it fits the phases and then the amplitudes this many times.
const ROUNDS: usize = 3;
/// In each subband it tries this many turns, spread over the step between two phases.
const TURNS: usize = 5;

/// Codes the layers of one report in each lane.
pub struct RegularCoder<V: Vector> {
    simd: V::Simd,
    parameters: Regular,
    /// The values of p1.
    amplitudes: Amplitudes,
    /// The phases of the rows that keep the full resolution.
    fine_phases: Phases,
    /// The four phases of the weaker rows, if there are subband amplitudes.
    coarse_phases: Phases,
    /// The turns to try, as unit complex numbers. The first is 1.
    turns: [[f32; 2]; TURNS],
    /// Each row's wideband amplitude.
    p1: [V; MAX_ROWS],
    /// Each row's place when they are sorted by k1, with the strongest first.
    places: [V; MAX_ROWS],
    /// Each subband's g.
    gains: [Cx<V>; MAX_SUBBANDS],
    /// The square of each row's best amplitude for the last phases.
    fitted_powers: [V; MAX_ROWS],
    /// The latest attempt at a layer.
    trial: Coded<V>,
}

/// One subband, coded.
#[derive(Clone, Copy)]
struct Subband<V> {
    codes: [Code<V>; MAX_ROWS],
    /// Each row's p2·exp(j2πc/N).
    symbols: [Cx<V>; MAX_ROWS],
    /// The g that fits them best.
    gain: Cx<V>,
    sgcs: V,
}

impl<V: Vector<Real = f32>> RegularCoder<V> {
    /// Prepares for reports of `n3` subbands.
    #[inline(always)]
    pub fn new(simd: V::Simd, parameters: Regular, n3: usize) -> Self {
        let zeros = [whole(simd, 0); MAX_ROWS];
        let circle = TURNS * parameters.psk;
        let turn = |k: usize| root(if 2 * k < TURNS { k } else { circle + k - TURNS }, circle);
        Self {
            simd,
            parameters,
            amplitudes: Amplitudes::new(0..8, Regular::p1),
            fine_phases: Phases::new(parameters.psk),
            coarse_phases: Phases::new(Regular::COARSE_PHASES),
            turns: std::array::from_fn(turn),
            p1: zeros,
            places: zeros,
            gains: [Cx::real(simd, 0.0); MAX_SUBBANDS],
            fitted_powers: zeros,
            trial: Coded::new(simd, n3, 2 * parameters.beams),
        }
    }

    /// Runs the conventional encoder on one layer, and measures its score too.
    pub fn code(&mut self, target: Target<V>, coded: &mut Coded<V>) {
        self.start(target, 0);
        self.round_and_fit(target, 1);
        std::mem::swap(coded, &mut self.trial);
    }

    /// Improves a layer.
    pub fn refine(&mut self, target: Target<V>, best: &mut Coded<V>) {
        for place in 0..STARTS {
            self.start(target, place);
            for _ in 0..ROUNDS {
                self.round_and_fit(target, TURNS);
                kernel!(self.simd, best.keep_better(self.simd, &self.trial));
            }
        }
    }

    /// Takes the row that has this `place` in order of power as the strongest, and sets `gains`
    /// and `fitted_powers` from it.
    #[inline(never)]
    fn start(&mut self, target: Target<V>, place: usize) {
        kernel!(self.simd, {
            let simd = self.simd;
            self.trial.strongest = target.strong_row(simd, place);
            let mut strongest_power = V::constant(simd, POWER_FLOOR);
            for (gain, x) in self.gains.iter_mut().zip(target.subbands()) {
                *gain = entry(simd, x, self.trial.strongest);
                strongest_power = gain.power_onto(strongest_power);
            }
            for (fitted, power) in self.fitted_powers.iter_mut().zip(target.row_powers(simd)) {
                *fitted = power / strongest_power;
            }
            // A subband amplitude can only lower p1, so p1 goes half its step above the mean.
            if self.parameters.subband_amplitude {
                self.round_amplitudes(target.caps);
                for (fitted, place) in self.fitted_powers.iter_mut().zip(self.places) {
                    let is_fine = place.below(whole(simd, self.parameters.fine()));
                    *fitted = is_fine.select(*fitted * V::constant(simd, SQRT_2), *fitted);
                }
            }
        })
    }

    /// Sets the trial's k1, `p1` and `places` from `fitted_powers`.
    #[inline(always)]
    fn round_amplitudes(&mut self, caps: &[V]) {
        let simd = self.simd;
        let mut sort_keys = [whole::<V>(simd, 0); MAX_ROWS];
        for (row, &cap) in caps.iter().enumerate() {
            let is_strongest = self.trial.strongest.equals(whole(simd, row));
            let power = is_strongest.select(cap, self.fitted_powers[row].min(cap));
            let p1 = self.amplitudes.nearest(simd, power);
            self.trial.k1[row] = p1.code;
            self.p1[row] = p1.value;
            sort_keys[row] = is_strongest.select(V::constant(simd, REQUIRED), p1.code);
        }
        places(simd, &sort_keys[..caps.len()], &mut self.places);
    }

    /// Fills `trial` from `fitted_powers` and `gains`, with the best of so many `turns` in each
    /// subband. Then it fits those two to the trial.
    #[inline(never)]
    fn round_and_fit(&mut self, target: Target<V>, turns: usize) {
        kernel!(self.simd, {
            let simd = self.simd;
            let rows = target.rows();
            let zero = whole::<V>(simd, 0);
            self.round_amplitudes(target.caps);
            self.trial.score = zero;
            // With s = g·symbol, a row's best amplitude is Σ Re(conj(s)·x) / Σ|s|².
            let mut overlaps = [zero; MAX_ROWS];
            let mut sent_powers = [V::constant(simd, POWER_FLOOR); MAX_ROWS];
            for (t, x) in target.subbands().enumerate() {
                let mut best = self.round_subband(x, self.gains[t]);
                for turn in &self.turns[1..turns] {
                    let turned = self.round_subband(x, self.gains[t] * Cx::splat(simd, turn));
                    best.keep_better(simd, &turned, rows);
                }
                // If y is orthogonal to x, rounding alone would set the phase of g.
                let has_gain = best.sgcs.above(V::constant(simd, TIE * TIE));
                self.gains[t] = has_gain.select(best.gain, Cx::real(simd, 0.0));
                self.trial.score += best.sgcs;
                self.trial.codes[t * rows..][..rows].copy_from_slice(&best.codes[..rows]);
                for (row, (&x, &symbol)) in x.iter().zip(&best.symbols).enumerate() {
                    let sent = symbol * self.gains[t];
                    overlaps[row] += sent.conj_mul(x).re;
                    sent_powers[row] = sent.power_onto(sent_powers[row]);
                }
            }
            for (row, fitted) in self.fitted_powers[..rows].iter_mut().enumerate() {
                let amplitude = (overlaps[row].max(zero) / sent_powers[row]).min(whole(simd, 1));
                *fitted = amplitude * amplitude;
            }
        })
    }

    /// Rounds x/g, for the coefficients x of one subband.
    #[inline(always)]
    fn round_subband(&self, x: &[Cx<V>], gain: Cx<V>) -> Subband<V> {
        let simd = self.simd;
        let zero = whole::<V>(simd, 0);
        let one = whole::<V>(simd, 1);
        let unit = Cx::real(simd, 1.0);
        let unsent = Code { k2: one, c: zero };
        let lower_p2 = Regular::p2(0);
        // conj(g)·x is |g|²·x/g, so the edges are scaled in place of a division.
        let p2_edge = gain.power() * V::constant(simd, lower_p2.midpoint(1.0));
        let margin = gain.power().sqrt() * V::constant(simd, TIE);

        let mut codes = [unsent; MAX_ROWS];
        let mut symbols = [unit; MAX_ROWS];
        let mut y = [unit; MAX_ROWS];
        for (row, &x) in x.iter().enumerate() {
            let relative = gain.conj_mul(x);
            let place = self.places[row];
            let p1 = self.p1[row];
            let phase = self.fine_phases.nearest(simd, relative, margin);
            let mut code = Code { k2: one, c: phase.code };
            let mut symbol = phase.value;
            if self.parameters.subband_amplitude {
                let is_lower = symbol.conj_mul(relative).re.below(p1 * p2_edge);
                code.k2 = is_lower.select(zero, one);
                symbol *= is_lower.select(V::constant(simd, lower_p2), one);

                let is_fine = place.below(whole(simd, self.parameters.fine()));
                let coarse = self.coarse_phases.nearest(simd, relative, margin);
                code = is_fine.select(code, Code { k2: one, c: coarse.code });
                symbol = is_fine.select(symbol, coarse.value);
            }
            // Neither the strongest row nor one of no amplitude sends anything.
            let is_strongest = place.equals(zero);
            codes[row] = (is_strongest | p1.equals(zero)).select(unsent, code);
            symbols[row] = is_strongest.select(unit, symbol);
            y[row] = symbols[row] * p1;
        }
        let Fit { gain, sgcs, .. } = Fit::of(simd, x, &y[..x.len()]);
        Subband { codes, symbols, gain, sgcs }
    }
}

impl<V: Vector> Subband<V> {
    /// Becomes `other` in the lanes where that has the higher SGCS.
    #[inline(always)]
    fn keep_better(&mut self, simd: V::Simd, other: &Self, rows: usize) {
        let is_better = TieRule::new(simd, 1.0).beats(other.sgcs, self.sgcs);
        is_better.copy(&other.codes[..rows], &mut self.codes);
        is_better.copy(&other.symbols[..rows], &mut self.symbols);
        self.gain = is_better.select(other.gain, self.gain);
        self.sgcs = is_better.select(other.sgcs, self.sgcs);
    }
}
