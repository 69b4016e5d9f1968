//! Scores every candidate of a plan on one vector of channels, and bounds its own rounding error.

use std::cell::Cell;

use super::Metric;
use super::gain::Gain;
use super::lanes::{Cx, Real, Vector, power, vectorized};
use super::plan::{Code, Plan};
use super::program::{Block, Combine, Slot};

/// The rounding error of a Gram matrix, in units of ε·(1 + ‖H‖²). A test checks the margin.
const ROUNDING: f64 = 4.0;
/// Past this much rounding error, a Gram matrix may not even be positive definite.
pub const HOPELESS: f64 = 0.25;
/// [`Kernel::gains`] is padded with zeros to a multiple of this.
pub const GROUP: usize = 8;

pub struct Kernel<'p, V: Vector> {
    pub simd: V::Simd,
    pub plan: &'p Plan,
    code: &'p Code<V::Real>,
    /// As [`Reader::load`](super::channel::Reader::load) fills it.
    pub h: Vec<Cx<V>>,
    pub gains: Vec<V>,

    slots: Vec<V>,
    coordinates: Vec<V>,
    gram: Vec<Cx<V>>,
}

/// What the channels' power says of their gains.
#[derive(Clone, Copy)]
pub struct Level<V> {
    /// ‖H‖².
    pub power: V,
    /// A bound on the error of the entries of A.
    pub rounding: V,
}

impl<'p, V: Vector> Kernel<'p, V> {
    pub fn new(simd: V::Simd, plan: &'p Plan, code: &'p Code<V::Real>) -> Self {
        let zero = V::constant(simd, 0.0);
        Self {
            simd,
            plan,
            code,
            h: vec![Cx::real(simd, 0.0); plan.rx * plan.ports()],
            gains: vec![zero; plan.candidates.len().next_multiple_of(GROUP)],
            slots: vec![zero; code.program.vectors],
            coordinates: vec![zero; code.forms.coordinate_count()],
            gram: vec![Cx::real(simd, 0.0); plan.max_rank().pow(2)],
        }
    }

    #[inline(always)]
    pub fn level(&self) -> Level<V> {
        let zero = V::constant(self.simd, 0.0);
        let (front, back) = self.h.split_at(self.h.len() / 2);
        let power = power(front, zero) + power(back, zero);
        // Powers have no noise added, but they underflow.
        let floor = if self.plan.metric == Metric::Power { 1e-25 } else { 1.0 };
        let unit = V::constant(self.simd, ROUNDING * V::Real::EPSILON);
        Level { power, rounding: (power + V::constant(self.simd, floor)) * unit }
    }

    /// A bound on the error of any candidate's score: its log gain, or its power.
    #[inline(always)]
    pub fn error(&self, level: Level<V>) -> V {
        // Zero forcing has no such bound, so the winner is verified. This margin lets most pass.
        let margin = match self.plan.metric {
            Metric::ZeroForcing if V::Real::IS_DOUBLE => 1e4,
            Metric::ZeroForcing => 4.0 * self.plan.max_rank() as f64,
            _ => 1.0,
        };
        // Layers share the channel's power, but each adds its own noise and the rounding of it.
        let layers = if self.plan.metric == Metric::Power { 0 } else { self.plan.max_rank() - 1 };
        let noise = V::constant(self.simd, layers as f64 * ROUNDING * V::Real::EPSILON);
        (level.rounding + noise) * V::constant(self.simd, margin)
    }

    /// A bound on any candidate's gain, leaving out its `omitted` weakest layers.
    #[inline(always)]
    pub fn gain_bound(&self, level: Level<V>, omitted: usize) -> V {
        let one = V::constant(self.simd, 1.0);
        let mut bound = one;
        for (grid, peak) in self.plan.grids.iter().zip(&self.plan.peaks) {
            let layers = grid.rank() - omitted;
            let each = one.plus(level.power, V::constant(self.simd, peak / layers.max(1) as f64));
            let mut product = one;
            for _ in 0..layers {
                product = product * each;
            }
            bound = bound.max(product);
        }
        bound
    }

    /// Fills [`gains`](Self::gains) from [`h`](Self::h).
    #[inline(never)]
    pub fn run(&mut self, level: Level<V>) {
        if !self.coordinates.is_empty() {
            vectorized(
                self.simd,
                #[inline(always)]
                || {
                    let gain = Gain::new(self.simd, self.plan.metric, level.rounding);
                    self.code.forms.run(gain, &self.h, &mut self.coordinates, &mut self.gains);
                },
            );
        }
        match self.plan.rx {
            _ if self.code.program.blocks.is_empty() => {}
            2 => self.run_program::<2>(level),
            4 => self.run_program::<4>(level),
            _ => self.run_program::<0>(level),
        }
    }

    /// `RX` is the number of receive antennas, which unrolls the loops, or 0 for any number.
    fn run_program<const RX: usize>(&mut self, level: Level<V>) {
        vectorized(
            self.simd,
            #[inline(always)]
            || {
                let gain = Gain::new(self.simd, self.plan.metric, level.rounding);
                let rx = if RX == 0 { self.plan.rx } else { RX };
                for (slot, column) in
                    self.slots.chunks_exact_mut(2 * rx + 1).zip(self.h.chunks_exact(rx))
                {
                    for (parts, entry) in slot.chunks_exact_mut(2).zip(column) {
                        parts.copy_from_slice(&[entry.re, entry.im]);
                    }
                }
                let slots =
                    Slots { cells: Cell::from_mut(&mut self.slots[..]).as_slice_of_cells(), rx };
                let gains = &mut self.gains[..];
                for block in &self.code.program.blocks {
                    slots.combine(gain, block);
                    slots.score_fans(gain, block, gains);
                    match gain.metric {
                        Metric::Mmse => {
                            slots.score_pairs(Gain { metric: Metric::Mmse, ..gain }, block, gains)
                        }
                        _ => slots.score_pairs(gain, block, gains),
                    }
                    for bundle in &block.bundles {
                        let nothing = Cx::real(gain.simd, 0.0);
                        gains[bundle.candidate as usize] = match bundle.columns[..] {
                            [a, b, c] if RX == 4 => {
                                slots.score(gain, &[a, b, c], &mut [nothing; 9])
                            }
                            [a, b, c, d] if RX == 4 => {
                                slots.score(gain, &[a, b, c, d], &mut [nothing; 16])
                            }
                            _ => slots.score(gain, &bundle.columns, &mut self.gram),
                        };
                    }
                }
            },
        );
    }
}

#[derive(Clone, Copy)]
struct Slots<'s, V> {
    cells: &'s [Cell<V>],
    rx: usize,
}

#[inline(always)]
fn entry<V: Vector>(slot: &[Cell<V>], r: usize) -> Cx<V> {
    Cx { re: slot[2 * r].get(), im: slot[2 * r + 1].get() }
}

#[inline(always)]
fn set<V: Vector>(slot: &[Cell<V>], r: usize, value: Cx<V>) {
    slot[2 * r].set(value.re);
    slot[2 * r + 1].set(value.im);
}

impl<'s, V: Vector> Slots<'s, V> {
    #[inline(always)]
    fn get(self, slot: Slot) -> &'s [Cell<V>] {
        let range = slot as usize..slot as usize + 2 * self.rx + 1;
        debug_assert!(range.end <= self.cells.len());
        // SAFETY: slots come from the program that sized `cells`, for the same `rx`.
        unsafe { self.cells.get_unchecked(range) }
    }

    #[inline(always)]
    fn diagonal(self, slot: &[Cell<V>]) -> V {
        slot[2 * self.rx].get()
    }

    /// aᴴb.
    #[inline(always)]
    fn dot(self, a: &[Cell<V>], b: &[Cell<V>]) -> Cx<V> {
        let mut sum = entry(a, 0).dot(entry(b, 0));
        for r in 1..self.rx {
            sum = sum.plus_dot(entry(a, r), entry(b, r));
        }
        sum
    }

    #[inline(always)]
    fn combine(self, gain: Gain<V>, block: &Block<V::Real>) {
        for &Combine { out, left, right, ref factor, .. } in &block.nodes {
            let (out, left, right) = (self.get(out), self.get(left), self.get(right));
            let factor = Cx::splat(gain.simd, factor);
            for r in 0..self.rx {
                let sum = entry(left, r).plus(factor, entry(right, r));
                set(out, r, sum);
            }
        }
        for &Combine { out, left, right, weight, ref factor } in &block.columns {
            let (out, left, right) = (self.get(out), self.get(left), self.get(right));
            let (weight, factor) = (V::splat(gain.simd, weight), Cx::splat(gain.simd, factor));
            let mut diagonal = gain.diagonal;
            for r in 0..self.rx {
                let sum = entry(left, r).scaled(weight).plus(factor, entry(right, r));
                set(out, r, sum);
                diagonal = sum.power_onto(diagonal);
            }
            out[2 * self.rx].set(diagonal);
        }
    }

    #[inline(always)]
    fn score_fans(self, gain: Gain<V>, block: &Block<V::Real>, gains: &mut [V]) {
        for fan in &block.fans {
            let (left, right) = (self.get(fan.left), self.get(fan.right));
            let mut powers = [entry(left, 0).power(), entry(right, 0).power()];
            for r in 1..self.rx {
                powers =
                    [entry(left, r).power_onto(powers[0]), entry(right, r).power_onto(powers[1])];
            }
            let weights = Cx::<V>::splat(gain.simd, &fan.weights);
            let base = (weights.re * powers[0]).plus(weights.im, powers[1]);
            let overlap = self.dot(left, right);
            for blade in &fan.blades {
                let cross = Cx::<V>::splat(gain.simd, &blade.cross);
                let swing = (cross.re * overlap.re).minus(cross.im, overlap.im);
                gains[blade.candidates[1] as usize] = base + gain.offset - swing;
                gains[blade.candidates[0] as usize] = base + gain.offset + swing;
            }
            let weight = V::splat(gain.simd, fan.weight);
            for spoke in &fan.spokes {
                let (plus, minus) = (self.get(spoke.out[0]), self.get(spoke.out[1]));
                let factor = Cx::splat(gain.simd, &spoke.factor);
                for r in 0..self.rx {
                    let (left, turned) = (entry(left, r), factor.times(entry(right, r)));
                    set(plus, r, turned.plus_scaled(weight, left));
                    // The opposite column, negated: no metric sees that.
                    set(minus, r, turned.plus_scaled(-weight, left));
                }
                let cross = Cx::<V>::splat(gain.simd, &spoke.cross);
                let swing = (cross.re * overlap.re).minus(cross.im, overlap.im);
                plus[2 * self.rx].set(base + gain.diagonal + swing);
                minus[2 * self.rx].set(base + gain.diagonal - swing);
            }
        }
    }

    #[inline(always)]
    fn score_pairs(self, gain: Gain<V>, block: &Block<V::Real>, gains: &mut [V]) {
        for pair in &block.pairs {
            let (a, b) = (self.get(pair.columns[0]), self.get(pair.columns[1]));
            gains[pair.candidate as usize] =
                gain.of_pair(self.diagonal(a), self.diagonal(b), self.dot(a, b));
        }
    }

    #[inline(always)]
    fn score(self, gain: Gain<V>, columns: &[Slot], gram: &mut [Cx<V>]) -> V {
        let rank = columns.len();
        for i in 0..rank {
            let column = self.get(columns[i]);
            gram[i * rank + i].re = self.diagonal(column);
            for j in 0..i {
                gram[i * rank + j] = self.dot(column, self.get(columns[j]));
            }
        }
        gain.of_matrix(gram, rank)
    }
}
