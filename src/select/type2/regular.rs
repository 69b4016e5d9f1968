//! The coefficients of Type II: a wideband amplitude for each row, and a phase in each subband.
//!
//! The conventional encoder measures both against the strongest row. The refined one measures them
//! against the gain g that best fits the whole of a subband's coefficients y to its target x.

use super::coded::{Coded, Fit, Target, entry};
use super::lanes::{Amplitudes, Phases, if_index, places, whole};
use crate::codebook::type2::{MAX_ROWS, MAX_SUBBANDS, Regular};
use crate::codebook::unit_root;
use crate::simd::{Cx, Vector, kernel};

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
    amplitudes: Amplitudes,
    /// Those of the stronger rows, and of the others.
    phases: [Phases; 2],
    /// No turn comes first.
    turns: [[f32; 2]; TURNS],
    /// Each row's wideband amplitude.
    p1: [V; MAX_ROWS],
    /// Each row's place when they are sorted by k1, with the strongest first.
    places: [V; MAX_ROWS],
    /// Each subband's g.
    gains: [Cx<V>; MAX_SUBBANDS],
    /// Each row's best amplitude for the last phases, squared.
    fitted: [V; MAX_ROWS],
    trial: Coded<V>,
}

/// One subband, coded.
#[derive(Clone, Copy)]
struct Subband<V> {
    /// Each row's k2 and c.
    codes: [[V; 2]; 8],
    /// Each row's p2·exp(j2πc/N).
    symbols: [Cx<V>; 8],
    fit: Fit<V>,
}

impl<V: Vector<Real = f32>> RegularCoder<V> {
    /// For reports of `n3` subbands.
    #[inline(always)]
    pub fn new(simd: V::Simd, parameters: Regular, n3: usize) -> Self {
        let zeros = [whole(simd, 0); MAX_ROWS];
        let circle = TURNS * parameters.psk;
        let turn = |k: usize| unit_root(if 2 * k < TURNS { k } else { circle + k - TURNS }, circle);
        Self {
            simd,
            parameters,
            amplitudes: Amplitudes::new(0..8, Regular::p1),
            phases: [Phases::new(parameters.psk), Phases::new(4)],
            turns: std::array::from_fn(|k| [turn(k).re as f32, turn(k).im as f32]),
            p1: zeros,
            places: zeros,
            gains: [Cx::real(simd, 0.0); MAX_SUBBANDS],
            fitted: zeros,
            trial: Coded::new(simd, n3 * 2 * parameters.beams),
        }
    }

    /// The conventional encoder, for one layer. It measures the score too.
    pub fn code(&mut self, target: Target<V>, coded: &mut Coded<V>) {
        self.start(target, 0);
        self.round(target, 1);
        std::mem::swap(coded, &mut self.trial);
    }

    /// Improves a layer.
    pub fn refine(&mut self, target: Target<V>, best: &mut Coded<V>) {
        for place in 0..STARTS {
            self.start(target, place);
            for _ in 0..ROUNDS {
                self.round(target, TURNS);
                kernel!(self.simd, best.keep_better(self.simd, &self.trial));
            }
        }
    }

    /// Takes the row that is `place`th in power as the strongest, and measures the rest against it.
    #[inline(never)]
    fn start(&mut self, target: Target<V>, place: usize) {
        kernel!(self.simd, {
            let simd = self.simd;
            let strongest = target.strong_row(self.simd, place);
            let mut reference = V::constant(simd, 1e-24);
            for (gain, x) in self.gains.iter_mut().zip(target.x.chunks_exact(target.caps.len())) {
                *gain = entry(simd, x, strongest);
                reference = gain.power_onto(reference);
            }
            for (fitted, power) in self.fitted.iter_mut().zip(target.row_powers(simd)) {
                *fitted = power / reference;
            }
            self.trial.strongest = strongest;
            // A subband amplitude can only lower p1, so p1 goes half its step above the mean.
            if self.parameters.subband_amplitude {
                self.round_amplitudes(target.caps);
                for (fitted, place) in self.fitted.iter_mut().zip(self.places) {
                    let raised = *fitted * V::constant(simd, std::f64::consts::SQRT_2);
                    *fitted =
                        place.at_least(whole(simd, self.parameters.fine())).select(*fitted, raised);
                }
            }
        })
    }

    /// From `fitted` to k1, `p1` and `places`.
    #[inline(always)]
    fn round_amplitudes(&mut self, caps: &[V]) {
        let simd = self.simd;
        let strongest = self.trial.strongest;
        let mut order = self.fitted;
        for (row, &cap) in caps.iter().enumerate() {
            let power = if_index(simd, strongest, row, cap, self.fitted[row].min(cap));
            (self.trial.k1[row], self.p1[row]) = self.amplitudes.nearest(simd, power);
            order[row] = if_index(simd, strongest, row, whole(simd, 8), self.trial.k1[row]);
        }
        places(simd, &order[..caps.len()], &mut self.places);
    }

    /// Fills `trial` from `fitted` and `gains`, and then fits those to it.
    #[inline(never)]
    fn round(&mut self, target: Target<V>, turns: usize) {
        kernel!(self.simd, {
            let simd = self.simd;
            let rows = target.caps.len();
            let zero = whole::<V>(self.simd, 0);
            self.round_amplitudes(target.caps);
            self.trial.score = zero;
            let mut along = [zero; MAX_ROWS];
            let mut weights = [V::constant(simd, 1e-24); MAX_ROWS];
            for (t, x) in target.x.chunks_exact(rows).enumerate() {
                let mut best = self.subband(x, self.gains[t]);
                for turn in &self.turns[1..turns] {
                    let other = self.subband(x, self.gains[t] * Cx::splat(simd, turn));
                    best.keep_better(&other, rows);
                }
                self.gains[t] = best.fit.gain;
                self.trial.score += best.fit.sgcs;
                self.trial.codes[t * rows..][..rows].copy_from_slice(&best.codes[..rows]);
                for (row, (&x, symbol)) in x.iter().zip(&best.symbols).enumerate() {
                    let sent = *symbol * best.fit.gain;
                    along[row] += sent.conj_mul(x).re;
                    weights[row] = sent.power_onto(weights[row]);
                }
            }
            for (row, fitted) in self.fitted[..rows].iter_mut().enumerate() {
                let amplitude = (along[row].max(zero) / weights[row]).min(whole(simd, 1));
                *fitted = amplitude * amplitude;
            }
        })
    }

    /// Rounds x/g.
    #[inline(always)]
    fn subband(&self, x: &[Cx<V>], gain: Cx<V>) -> Subband<V> {
        let (simd, Regular { subband_amplitude, .. }) = (self.simd, self.parameters);
        let zero = whole::<V>(simd, 0);
        let one = whole::<V>(simd, 1);
        let unit = Cx::real(simd, 1.0);
        let mut codes = [[one, zero]; 8];
        let mut symbols = [unit; 8];
        let mut y = [unit; 8];
        let fine = whole(simd, self.parameters.fine());
        let lower = Regular::p2(0);
        let middle = gain.power() * V::constant(simd, (1.0 + lower) / 2.0);
        for (row, &x) in x.iter().enumerate() {
            let relative = gain.conj_mul(x);
            let place = self.places[row];
            let p1 = self.p1[row];
            let (mut k2, (mut c, mut symbol)) = (one, self.phases[0].nearest(simd, relative));
            if subband_amplitude {
                let along = symbol.conj_mul(relative).re;
                let coarse = self.phases[1].nearest(simd, relative);
                k2 =
                    place.at_least(fine).select(one, along.at_least(p1 * middle).select(one, zero));
                symbol *= k2.at_least(one).select(one, V::constant(simd, lower));
                c = place.at_least(fine).select(coarse.0, c);
                symbol = place.at_least(fine).select(coarse.1, symbol);
            }
            // Neither the strongest row nor one of no amplitude sends anything.
            let sends = place.min(p1);
            codes[row] = [sends.at_most(zero).select(one, k2), sends.at_most(zero).select(zero, c)];
            symbols[row] = place.at_least(one).select(symbol, unit);
            y[row] = symbols[row] * p1;
        }
        Subband { codes, symbols, fit: Fit::of(simd, x, &y[..x.len()]) }
    }
}

impl<V: Vector> Subband<V> {
    #[inline(always)]
    fn keep_better(&mut self, other: &Self, rows: usize) {
        let ours = self.fit.sgcs;
        let theirs = other.fit.sgcs;
        for row in 0..rows {
            for k in 0..2 {
                self.codes[row][k] =
                    ours.at_least(theirs).select(self.codes[row][k], other.codes[row][k]);
            }
            self.symbols[row] = ours.at_least(theirs).select(self.symbols[row], other.symbols[row]);
        }
        let gain = ours.at_least(theirs).select(self.fit.gain, other.fit.gain);
        self.fit = Fit { gain, sgcs: ours.max(theirs), ..self.fit };
    }
}
