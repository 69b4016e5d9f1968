//! The coefficients of every codebook that has taps: enhanced Type II, Doppler and Release 17's.
//!
//! An eigenvector's phase is arbitrary in each subband, and few taps are enough only if those
//! phases line up. The conventional encoder makes the strongest row real. The refined one goes on
//! to turn each subband towards the last fit, and to fit again. With Doppler, "each subband" means
//! each subband of each interval.

use super::coded::{Coded, Fit, POWER_FLOOR, Target};
use super::fourier::Roots;
use super::lanes::{entry, whole};
use super::tap_quantiser::TapQuantiser;
use super::taps::{Taps, placement_count};
use super::ties::{BARRED, TIE, TieRule};
use crate::codebook::type2::{MAX_LAYERS, MAX_N3, Sizes};
use crate::simd::{Buffer, Cx, Vector, buffer, kernel};

/// The refined encoder starts from each of this many rows as the real one.
const STARTS: usize = 4;
/// From each start it fits the taps this many times.
const ROUNDS: usize = 12;
/// In the first of those it frees only the subbands' phases, and does not round the coefficients.
const ROUGH_ROUNDS: usize = 3;
/// Taps that cancel in a subband leave rounding errors, which stay below this power.
const CANCELLED: f64 = 1e-9;
/// A gradient step diverges beyond 2/|g|². The step is at most the inverse of this times |g|².
const STEP_LIMIT: f64 = 0.55;

/// What the refined encoder may multiply a subband by, to bring it nearer to the taps.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Freedom {
    /// A number of modulus 1.
    Phase,
    /// Any complex number.
    Gain,
}

/// Codes the layers of one report in each lane.
pub struct EnhancedCoder<V: Vector> {
    simd: V::Simd,
    roots: Roots,
    quantiser: TapQuantiser,
    /// The sizes at the rank that is being coded.
    sizes: Sizes,
    layers: Vec<Taps<V>>,
    /// The most coefficients that each layer may keep.
    budgets: [V; MAX_LAYERS],
    /// The placement of the taps that all layers share; see [`super::taps`].
    placement: V,
    /// What a layer's taps are fitted to, `[N4, N3, rows]`.
    band: Buffer<Cx<V>>,
    /// What its rounded taps give, `[N4, N3, rows]`.
    fitted: Buffer<Cx<V>>,
    /// The gain g that fits those to the target best, `[N4, N3]`.
    gains: Buffer<Cx<V>>,
    /// The scores of the coefficients of all layers.
    pooled_scores: Buffer<V>,
    /// 1 for each of those that stays, and 0 for the others.
    pooled_kept: Buffer<V>,
    /// The refined encoder's latest attempt at a layer.
    trial: Coded<V>,
}

impl<V: Vector<Real = f32>> EnhancedCoder<V> {
    /// Prepares for reports of at most so many `layers`. `sizes` are those of rank 1, the largest.
    #[inline(always)]
    pub fn new(simd: V::Simd, sizes: Sizes, layers: usize) -> Self {
        let zero = whole(simd, 0);
        let subbands = sizes.intervals * sizes.n3;
        let mut taps = Vec::new();
        for _ in 0..layers {
            taps.push(Taps::new(simd, sizes));
        }
        Self {
            simd,
            roots: Roots::new(sizes),
            quantiser: TapQuantiser::new(),
            sizes,
            layers: taps,
            budgets: [zero; MAX_LAYERS],
            placement: zero,
            band: buffer(Cx::real(simd, 0.0), subbands * sizes.rows),
            fitted: buffer(Cx::real(simd, 0.0), subbands * sizes.rows),
            gains: buffer(Cx::real(simd, 0.0), subbands),
            pooled_scores: buffer(zero, layers * sizes.cells()),
            pooled_kept: buffer(zero, layers * sizes.cells()),
            trial: Coded::new(simd, sizes.slots(), sizes.rows),
        }
    }

    /// Returns one lane's `i15`, which is M_initial modulo the window's length.
    pub fn i15(&self, lane: usize) -> usize {
        let before_tap_0 = self.placement.lanes()[lane] as usize;
        let count = self.sizes.i15_count();
        if self.sizes.has_window() { (count - before_tap_0) % count } else { 0 }
    }

    /// Returns N3·N4, which is the gain of the DFTs and the full scale of an amplitude after them.
    #[inline(always)]
    fn dft_gain(&self) -> f64 {
        self.gains.len() as f64
    }

    /// Runs the conventional encoder. `x` is `[layers, N4, N3, rows]`, and `coded` gets each layer.
    /// `sizes` are those of that rank.
    #[inline(never)]
    pub fn code(&mut self, sizes: Sizes, x: &[Cx<V>], caps: &[V], coded: &mut [Coded<V>]) {
        kernel!(self.simd, {
            let rank = coded.len();
            self.sizes = sizes;
            for (l, x) in x.chunks_exact(self.band.len()).take(rank).enumerate() {
                self.align(Target { x, caps }, 0);
                self.layers[l].spectrum.transform(&self.band, caps, &self.roots);
            }
            if placement_count(sizes) > 1 {
                self.place_taps(rank);
            }
            let k0 = whole(self.simd, sizes.k0);
            self.budgets = [k0; MAX_LAYERS];
            for layer in &mut self.layers[..rank] {
                layer.choose(sizes, self.placement);
                layer.keep_largest(sizes, k0);
            }
            if rank > 2 {
                self.share_budget(rank);
            }
            for (layer, coded) in self.layers.iter_mut().zip(coded) {
                layer.prune();
                self.quantiser.round(self.simd, layer, sizes, caps, coded);
            }
        })
    }

    /// Returns the SGCS of layer `l`'s coefficients, summed over the subbands.
    #[inline(never)]
    pub fn score(&mut self, l: usize, target: Target<V>) -> V {
        kernel!(self.simd, {
            let simd = self.simd;
            let layer = &self.layers[l];
            layer.synthesise(self.sizes, &self.roots, &mut self.fitted);
            let mut score = whole::<V>(simd, 0);
            for (x, y) in target.subbands().zip(self.fitted.chunks_exact(target.rows())) {
                let Fit { mut sgcs, power, .. } = Fit::of(simd, x, y);
                let is_cancelled = power.below(V::constant(simd, CANCELLED));
                if is_cancelled.any() {
                    // The precoder is then the strongest coefficient's vector.
                    let on_strongest = entry(simd, x, layer.spectrum.strongest_row);
                    sgcs = is_cancelled.select(on_strongest.power(), sgcs);
                }
                score += sgcs;
            }
            score
        })
    }

    /// Improves layer `l`, within the placement and the budget that [`code`](Self::code) gave it.
    #[inline(never)]
    pub fn refine(&mut self, l: usize, target: Target<V>, best: &mut Coded<V>) {
        kernel!(self.simd, {
            let sizes = self.sizes;
            for start in 0..STARTS {
                self.align(target, start);
                for round in 0..ROUNDS {
                    let layer = &mut self.layers[l];
                    layer.spectrum.transform(&self.band, target.caps, &self.roots);
                    layer.choose(sizes, self.placement);
                    layer.keep_largest(sizes, self.budgets[l]);
                    layer.prune();
                    if round < ROUGH_ROUNDS {
                        self.retarget(l, target, Freedom::Phase);
                        continue;
                    }
                    // This comes first: going on from rounded coefficients would soon get stuck.
                    self.retarget(l, target, Freedom::Gain);
                    let layer = &mut self.layers[l];
                    self.quantiser.round(self.simd, layer, sizes, target.caps, &mut self.trial);
                    self.trial.score = self.score(l, target);
                    best.keep_better(self.simd, &self.trial);
                }
            }
        })
    }

    /// Fills `band` with the target, turned in each subband so that one row is real. That row has
    /// this `place` in order of power. Where it is zero, the first row that is not stands in.
    #[inline(always)]
    fn align(&mut self, target: Target<V>, place: usize) {
        let simd = self.simd;
        let zero = whole::<V>(simd, 0);
        let real_row = target.strong_row(simd, place);
        for (x, out) in target.subbands().zip(self.band.chunks_exact_mut(target.rows())) {
            let mut reference = entry(simd, x, real_row);
            if reference.power().equals(zero).any() {
                for &other in x {
                    reference = reference.power().equals(zero).select(other, reference);
                }
            }
            let phase = reference.phase(simd);
            for (out, &x) in out.iter_mut().zip(x) {
                *out = phase.conj_mul(x);
            }
        }
    }

    /// Sets `placement` to the one under which the layers' best taps have the most power.
    #[inline(always)]
    fn place_taps(&mut self, rank: usize) {
        let zero = whole::<V>(self.simd, 0);
        let mut norms = [zero; MAX_N3];
        let norms = &mut norms[..placement_count(self.sizes)];
        for (placement, norm) in norms.iter_mut().enumerate() {
            let mut power = zero;
            for layer in &self.layers[..rank] {
                power += layer.power_under(self.sizes, placement);
            }
            *norm = power.sqrt();
        }
        let full_scale = self.dft_gain() * (rank as f64).sqrt();
        self.placement = TieRule::new(self.simd, full_scale).first_best(norms);
    }

    /// Keeps only the 2·K0 largest of the coefficients that the layers have kept, and makes each
    /// layer's share its budget.
    #[inline(always)]
    fn share_budget(&mut self, rank: usize) {
        let simd = self.simd;
        let zero = whole::<V>(simd, 0);
        let len = self.sizes.cells();
        let ties = TieRule::new(simd, self.dft_gain());
        let pooled = &mut self.pooled_scores[..rank * len];
        for (pooled, layer) in pooled.chunks_exact_mut(len).zip(&self.layers) {
            for (k, pooled) in pooled.iter_mut().enumerate() {
                let is_kept = layer.kept[k].above(zero);
                *pooled = is_kept.select(layer.scores[k], V::constant(simd, BARRED));
            }
        }
        ties.keep_best(pooled, whole(simd, 2 * self.sizes.k0), &mut self.pooled_kept);
        for (l, kept) in self.pooled_kept.chunks_exact(len).take(rank).enumerate() {
            self.layers[l].kept[..len].copy_from_slice(kept);
            self.budgets[l] = zero;
            for &is_kept in kept {
                self.budgets[l] += is_kept;
            }
        }
    }

    /// Fills `band` with what layer `l`'s taps should be fitted to next.
    ///
    /// They give y, and a subband's SGCS is 1 - ‖x - g·y‖² at its best gain g. If only the phase is
    /// free, `band` is x turned back by the phase of g. Otherwise it is y + step·conj(g)·(x - g·y),
    /// which is y after a step down that error's gradient. Where g is zero, it is y. A y is
    /// divided by N3·N4, which undoes the gain of the two transforms and keeps the tie rule's scale.
    #[inline(never)]
    fn retarget(&mut self, l: usize, target: Target<V>, freedom: Freedom) {
        kernel!(self.simd, {
            let simd = self.simd;
            let zero = whole::<V>(simd, 0);
            self.layers[l].synthesise(self.sizes, &self.roots, &mut self.band);

            let mut mean_power = zero;
            let mut largest_power = V::constant(simd, POWER_FLOOR);
            let inverse_gain = V::constant(simd, 1.0 / self.dft_gain());
            let subbands = target.subbands().zip(self.band.chunks_exact(target.rows()));
            for ((x, y), gain) in subbands.zip(self.gains.iter_mut()) {
                let fit = Fit::of(simd, x, y);
                // If y vanishes or is orthogonal to x, rounding alone would set the phase of g.
                let has_gain = fit.power.at_least(V::constant(simd, CANCELLED))
                    & fit.sgcs.above(V::constant(simd, TIE * TIE));
                *gain = has_gain.select(fit.gain, Cx::real(simd, 0.0));
                largest_power = largest_power.max(gain.power());
                mean_power = gain.power().mul_add(inverse_gain, mean_power);
            }
            let step =
                whole::<V>(simd, 1) / mean_power.max(largest_power * V::constant(simd, STEP_LIMIT));

            let subbands = target.subbands().zip(self.band.chunks_exact_mut(target.rows()));
            for ((x, y), &gain) in subbands.zip(self.gains.iter()) {
                if freedom == Freedom::Phase {
                    let has_gain = gain.power().above(zero);
                    let phase = gain.phase(simd);
                    for (y, &x) in y.iter_mut().zip(x) {
                        *y = has_gain.select(phase.conj_mul(x), *y * inverse_gain);
                    }
                } else {
                    let gain_step = gain * (step * inverse_gain);
                    for (y, &x) in y.iter_mut().zip(x) {
                        let error = gain.neg_mul_add(*y, x);
                        *y = gain_step.conj_mul_add(error, *y * inverse_gain);
                    }
                }
            }
        })
    }
}
