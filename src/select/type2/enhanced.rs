//! The coefficients of enhanced Type II.
//!
//! An eigenvector's phase is arbitrary in each subband, and few taps are enough only if those
//! phases line up. The conventional encoder makes the strongest row real. The refined one goes on
//! to turn each subband towards the last fit, and to fit again.

use super::coded::{Coded, Fit, Target, entry};
use super::lanes::{Amplitudes, Phases, first_largest, if_index, places, whole};
use super::taps::Taps;
use crate::codebook::type2::{Enhanced, MAX_LAYERS, MAX_SUBBANDS, Sizes};
use crate::codebook::unit_root;
use crate::simd::{Buffer, Cx, Vector, buffer, kernel};

/// The refined encoder starts from each of this many rows as the real one.
const STARTS: usize = 4;
/// From each start it fits the taps this many times.
const ROUNDS: usize = 12;
/// In the first of those it frees only the subbands' phases, and does not round the coefficients.
const ROUGH_ROUNDS: usize = 3;

/// Codes the layers of one report in each lane.
pub struct EnhancedCoder<V: Vector> {
    simd: V::Simd,
    parameters: Enhanced,
    rows: usize,
    /// exp(j2πk/N3).
    roots: Vec<[f32; 2]>,
    references: Amplitudes,
    amplitudes: Amplitudes,
    phases: Phases,
    /// Those of the rank that is being coded.
    sizes: Sizes,
    layers: Vec<Taps<V>>,
    /// The most coefficients that each layer may keep.
    budgets: [V; MAX_LAYERS],
    /// -M_initial: how far before tap 0 the window starts.
    before: V,
    /// What a layer's taps are fitted to, `[N3, rows]`.
    band: Buffer<Cx<V>>,
    /// What they give.
    fitted: Buffer<Cx<V>>,
    /// The powers of all layers' coefficients, and then their places.
    pooled: Buffer<V>,
    trial: Coded<V>,
}

impl<V: Vector<Real = f32>> EnhancedCoder<V> {
    /// For reports of `n3` subbands, with at most so many `layers`.
    #[inline(always)]
    pub fn new(simd: V::Simd, parameters: Enhanced, [n3, rows, layers]: [usize; 3]) -> Self {
        let sizes = parameters.sizes(n3, 1);
        let zero = whole(simd, 0);
        let root = |k| [unit_root(k, n3).re as f32, unit_root(k, n3).im as f32];
        let mut taps = Vec::new();
        for _ in 0..layers {
            taps.push(Taps::new(simd, sizes, rows));
        }
        Self {
            simd,
            parameters,
            rows,
            roots: (0..n3).map(root).collect(),
            references: Amplitudes::new(1..16, Enhanced::p1),
            amplitudes: Amplitudes::new(0..8, Enhanced::p2),
            phases: Phases::new(Enhanced::PHASES),
            sizes,
            layers: taps,
            budgets: [zero; MAX_LAYERS],
            before: zero,
            band: buffer(Cx::real(simd, 0.0), n3 * rows),
            fitted: buffer(Cx::real(simd, 0.0), n3 * rows),
            pooled: buffer(zero, 2 * layers * sizes.taps * rows),
            trial: Coded::new(simd, sizes.taps * rows),
        }
    }

    /// One lane's `i15`.
    pub fn i15(&self, lane: usize) -> usize {
        let count = self.sizes.i15_count();
        (count - self.before.lanes()[lane] as usize) % count
    }

    /// The conventional encoder. `x` is `[layers, N3, rows]`, and `coded` has one for each layer.
    #[inline(never)]
    pub fn code(&mut self, x: &[Cx<V>], caps: &[V], coded: &mut [Coded<V>]) {
        kernel!(self.simd, {
            let simd = self.simd;
            let rank = coded.len();
            self.sizes = self.parameters.sizes(self.sizes.n3, rank);
            for (l, x) in x.chunks_exact(self.band.len()).take(rank).enumerate() {
                self.align(Target { x, caps }, 0);
                self.layers[l].transform(&self.band, caps, &self.roots);
            }
            self.place_window(rank);
            for layer in &mut self.layers[..rank] {
                layer.choose(self.sizes, self.before);
            }
            self.budgets = [whole(simd, self.sizes.k0); MAX_LAYERS];
            if rank > 2 {
                self.share_budget(rank);
            }
            for (l, coded) in coded.iter_mut().enumerate() {
                self.layers[l].prune(self.sizes.taps * self.rows, self.budgets[l]);
                self.quantise(l, caps);
                std::mem::swap(coded, &mut self.trial);
            }
        })
    }

    /// The summed SGCS of layer `l`'s coefficients.
    #[inline(never)]
    pub fn score(&mut self, l: usize, target: Target<V>) -> V {
        kernel!(self.simd, {
            let simd = self.simd;
            let rows = self.rows;
            let layer = &self.layers[l];
            let mut score = whole::<V>(simd, 0);
            layer.synthesise(self.sizes.taps, &self.roots, &mut self.fitted);
            for (x, y) in target.x.chunks_exact(rows).zip(self.fitted.chunks_exact(rows)) {
                // Where taps cancel, the precoder is the strongest coefficient's vector.
                let fit = Fit::of(simd, x, y);
                let alone = entry(simd, x, layer.strongest).power();
                score += fit.power.at_least(V::constant(simd, 1e-9)).select(fit.sgcs, alone);
            }
            score
        })
    }

    /// Improves layer `l`, within the window and the budget that [`code`](Self::code) gave it.
    #[inline(never)]
    pub fn refine(&mut self, l: usize, target: Target<V>, best: &mut Coded<V>) {
        kernel!(self.simd, {
            for start in 0..STARTS {
                self.align(target, start);
                for round in 0..ROUNDS {
                    let layer = &mut self.layers[l];
                    layer.transform(&self.band, target.caps, &self.roots);
                    layer.choose(self.sizes, self.before);
                    layer.prune(self.sizes.taps * self.rows, self.budgets[l]);
                    // Going on from the rounded coefficients would soon get stuck.
                    self.retarget(l, target, round >= ROUGH_ROUNDS);
                    if round >= ROUGH_ROUNDS {
                        self.quantise(l, target.caps);
                        self.trial.score = self.score(l, target);
                        best.keep_better(self.simd, &self.trial);
                    }
                }
            }
        })
    }

    /// Fills `band` with the target, turned in each subband to make its `place`th row real.
    #[inline(always)]
    fn align(&mut self, target: Target<V>, place: usize) {
        let simd = self.simd;
        let anchor = target.strong_row(self.simd, place);
        for (x, out) in target.x.chunks_exact(self.rows).zip(self.band.chunks_exact_mut(self.rows))
        {
            let phase = entry(simd, x, anchor).phase(simd);
            for (out, &x) in out.iter_mut().zip(x) {
                *out = phase.conj_mul(x);
            }
        }
    }

    /// The window in which the layers' best taps have the most power.
    #[inline(always)]
    fn place_window(&mut self, rank: usize) {
        let mut powers = [whole::<V>(self.simd, 0); MAX_SUBBANDS + 1];
        let powers = &mut powers[..self.sizes.i15_count()];
        for (before, power) in powers.iter_mut().enumerate().filter(|_| self.sizes.has_window()) {
            for layer in &self.layers[..rank] {
                *power += layer.power_in_window(self.sizes, before);
            }
        }
        self.before = first_largest(self.simd, powers);
    }

    /// Of each layer's K0 largest coefficients, only the 2·K0 largest of all may stay.
    #[inline(always)]
    fn share_budget(&mut self, rank: usize) {
        let simd = self.simd;
        let len = self.sizes.taps * self.rows;
        let one = whole::<V>(simd, 1);
        let k0 = whole::<V>(simd, self.sizes.k0);
        let (powers, order) = self.pooled.split_at_mut(rank * len);
        for (powers, layer) in powers.chunks_exact_mut(len).zip(&self.layers) {
            for ((out, &power), place) in powers.iter_mut().zip(&*layer.powers).zip(&*layer.places)
            {
                *out = place.at_least(k0).select(-one, power);
            }
        }
        places(simd, powers, order);
        for (budget, order) in self.budgets[..rank].iter_mut().zip(order.chunks_exact(len)) {
            *budget = whole(simd, 0);
            for place in order {
                *budget = place.at_least(k0 + k0).select(*budget, *budget + one);
            }
        }
    }

    /// Rounds layer `l`'s coefficients in place, and puts their codes in `trial`. Amplitudes are
    /// relative to the strongest coefficient, and then to the largest of each polarisation.
    #[inline(never)]
    fn quantise(&mut self, l: usize, caps: &[V]) {
        kernel!(self.simd, {
            let simd = self.simd;
            let rows = self.rows;
            let layer = &mut self.layers[l];
            let coded = &mut self.trial;
            let zero = whole::<V>(simd, 0);
            let one = whole::<V>(simd, 1);
            let z = &mut layer.coefficients[..self.sizes.taps * rows];
            let strongest = entry(simd, &z[..rows], layer.strongest);
            let inverse = one / strongest.power().max(V::constant(simd, 1e-24));
            let factor = strongest.conj() * inverse;
            for z in z.iter_mut() {
                *z *= factor;
            }
            for (row, z) in z[..rows].iter_mut().enumerate() {
                z.re = if_index(simd, layer.strongest, row, one, z.re);
                z.im = if_index(simd, layer.strongest, row, zero, z.im);
            }
            (coded.strongest, coded.taps) = (layer.strongest, layer.chosen);
            let smallest = V::constant(simd, (Enhanced::p2(0) / 2.0).powi(2));
            for (polarisation, own) in [0..rows / 2, rows / 2..rows].into_iter().enumerate() {
                let mut largest = zero;
                for tap in z.chunks_exact(rows) {
                    for (z, &cap) in tap[own.clone()].iter().zip(&caps[own.clone()]) {
                        largest = largest.max(z.power().min(cap));
                    }
                }
                let (k1, p1) = self.references.nearest(simd, largest);
                let inverse = one / (p1 * p1);
                coded.k1[polarisation] = k1;
                for row in own {
                    let is_capped = caps[row].lanes().iter().any(|&cap| cap < 1.0);
                    let most = match is_capped {
                        true => ceiling(
                            simd,
                            &self.amplitudes,
                            &z[row..],
                            rows,
                            [inverse, smallest, caps[row]],
                        ),
                        false => one,
                    };
                    for k in (row..z.len()).step_by(rows) {
                        let relative = z[k].power() * inverse;
                        let (k2, p2) = self.amplitudes.nearest(simd, relative.min(most));
                        let (c, phase) = self.phases.nearest(simd, z[k]);
                        coded.codes[k] = [relative.at_most(smallest).select(-one, k2), c];
                        z[k] = phase * relative.at_most(smallest).select(zero, p1 * p2);
                    }
                }
            }
        })
    }

    /// Fills `band` with what layer `l`'s taps should be fitted to next.
    ///
    /// They give y, and a subband's SGCS is 1 - ‖x - g·y‖² at its best gain g. Without `uses_gains`,
    /// `band` is x turned back by the phase of g. With them it is y after a step down that error's
    /// gradient, which also frees each subband's amplitude.
    #[inline(never)]
    fn retarget(&mut self, l: usize, target: Target<V>, uses_gains: bool) {
        kernel!(self.simd, {
            let simd = self.simd;
            let rows = self.rows;
            self.layers[l].synthesise(self.sizes.taps, &self.roots, &mut self.band);
            let mut mean = whole::<V>(simd, 0);
            let mut largest = V::constant(simd, 1e-20);
            let mut gains = [Cx::real(simd, 0.0); 2 * MAX_SUBBANDS];
            let subbands = target.x.chunks_exact(rows).zip(self.band.chunks_exact(rows));
            for ((x, y), gain) in subbands.zip(&mut gains) {
                *gain = Fit::of(simd, x, y).gain;
                largest = largest.max(gain.power());
                mean = gain.power().mul_add(V::constant(simd, 1.0 / self.sizes.n3 as f64), mean);
            }
            // Steps beyond 2/|g|² would diverge.
            let step = whole::<V>(simd, 1) / mean.max(largest * V::constant(simd, 0.55));
            let subbands = target.x.chunks_exact(rows).zip(self.band.chunks_exact_mut(rows));
            for ((x, y), &gain) in subbands.zip(&gains) {
                let step = gain * step;
                let phase = gain.phase(simd);
                for (y, &x) in y.iter_mut().zip(x) {
                    *y = if uses_gains {
                        step.conj_mul_add(gain.neg_mul_add(*y, x), *y)
                    } else {
                        phase.conj_mul(x)
                    };
                }
            }
        })
    }
}

/// The largest p2² that a row's coefficients may be rounded to, if the mean of their (p1·p2)² is
/// to stay within `cap`. They are every `rows`th of `z`, and `inverse` is 1/p1².
#[inline(always)]
fn ceiling<V: Vector<Real = f32>>(
    simd: V::Simd,
    amplitudes: &Amplitudes,
    z: &[Cx<V>],
    rows: usize,
    [inverse, smallest, cap]: [V; 3],
) -> V {
    let zero = whole::<V>(simd, 0);
    let allowed = cap * inverse * V::constant(simd, 1.0 + 1e-6);
    let mut best = zero;
    for k2 in 0..8 {
        let most = V::constant(simd, Enhanced::p2(k2).powi(2));
        let mut excess = zero;
        for z in z.iter().step_by(rows) {
            let relative = z.power() * inverse;
            let p2 = amplitudes.nearest(simd, relative.min(most)).1;
            excess = relative.at_most(smallest).select(excess, p2.mul_add(p2, excess) - allowed);
        }
        best = excess.at_most(zero).select(most, best);
    }
    best
}
