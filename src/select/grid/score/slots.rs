//! The steps of a [`Program`], on the vectors that it works in.
//!
//! For x = weight·(H·left) and y = factor·(H·right), the columns x ± y have the powers
//! ‖x‖² + ‖y‖² ± 2·Re(xᴴy), and the inner product ‖x‖² - ‖y‖² - 2j·Im(xᴴy).
//!
//! A bounds check on each slot would slow the inner loops, so [`run_program`] checks once that the whole
//! program fits. The steps are `unsafe fn`s with one contract: their slots are that program's.
#![expect(unsafe_op_in_unsafe_fn, reason = "each step only passes that contract on")]

use std::cell::Cell;
use std::slice::from_raw_parts;

use super::gain::Gain;
use super::program::{Block, Combine, CophaseGroup, Node, PARTS, Program, Slot};
use crate::simd::{Cx, Vector, take};

/// A co-phase group's `‖left‖²` and `‖right‖²`, and its `leftᴴ right`.
pub type GroupSums<V> = ([V; 2], Cx<V>);

/// Writes the gains of the program's candidates above rank 1, for the channels `h`, and leaves in
/// `groups` what rank 1 needs. `RX` is `rx`, or 0 where that is not a constant.
#[inline(always)]
pub fn run_program<V: Vector, const RX: usize>(
    program: &Program<V::Real>,
    gain: Gain<V>,
    (h, rx): (&[Cx<V>], usize),
    vectors: &mut [V],
    groups: &mut [GroupSums<V>],
    gram: &mut [Cx<V>],
    mut gains: &mut [V],
) {
    assert!(program.fits(vectors.len(), rx));
    for (slot, column) in vectors.chunks_exact_mut(2 * rx + 1).zip(h.chunks_exact(rx)) {
        for (parts, entry) in slot.chunks_exact_mut(2).zip(column) {
            parts.copy_from_slice(&[entry.re, entry.im]);
        }
    }
    let slots = Slots { vectors: Cell::from_mut(vectors).as_slice_of_cells(), rx };
    let mut next_group = 0;
    for block in program.blocks() {
        // SAFETY: every slot is the program's, which fits the vectors.
        unsafe {
            slots.combine(gain, block);
            for group in &block.groups {
                let sums = match group.same_as {
                    Some(earlier) => groups[earlier as usize],
                    None => slots.sums(group),
                };
                (groups[next_group], next_group) = (sums, next_group + 1);
                slots.score_group(gain, group, sums, &mut gains);
            }
            for (&[a, b], out) in block.pairs.iter().zip(take(&mut gains, block.pairs.len())) {
                let a = slots.get(a);
                let b = slots.get(b);
                *out = gain.of_pair(slots.diagonal(a), slots.diagonal(b), slots.dot(a, b));
            }
            for (columns, out) in
                block.higher_ranks.iter().zip(take(&mut gains, block.higher_ranks.len()))
            {
                let nothing = Cx::real(gain.simd, 0.0);
                *out = match columns[..] {
                    [a, b, c] if RX == 4 => slots.score(gain, &[a, b, c], &mut [nothing; 9]),
                    [a, b, c, d] if RX == 4 => slots.score(gain, &[a, b, c, d], &mut [nothing; 16]),
                    _ => slots.score(gain, columns, gram),
                };
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Slots<'s, V> {
    vectors: &'s [Cell<V>],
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
    unsafe fn get(self, slot: Slot) -> &'s [Cell<V>] {
        let slot = slot as usize;
        let len = 2 * self.rx + 1;
        debug_assert!(slot.is_multiple_of(PARTS) && slot / PARTS + len <= self.vectors.len());
        const { assert!(size_of::<V>().is_multiple_of(PARTS)) };
        from_raw_parts(self.vectors.as_ptr().byte_add(slot * (size_of::<V>() / PARTS)), len)
    }

    #[inline(always)]
    fn diagonal(self, slot: &[Cell<V>]) -> V {
        slot[2 * self.rx].get()
    }

    /// aᴴb.
    #[inline(always)]
    fn dot(self, a: &[Cell<V>], b: &[Cell<V>]) -> Cx<V> {
        let mut sum = entry(a, 0).conj_mul(entry(b, 0));
        for r in 1..self.rx {
            sum = entry(a, r).conj_mul_add(entry(b, r), sum);
        }
        sum
    }

    #[inline(always)]
    unsafe fn combine(self, gain: Gain<V>, block: &Block<V::Real>) {
        for &Node { out, opposite, left, right, ref factor } in &block.nodes {
            let out = self.get(out);
            let left = self.get(left);
            let right = self.get(right);
            let factor = Cx::splat(gain.simd, factor);
            let Some(opposite) = opposite else {
                for r in 0..self.rx {
                    set(out, r, factor.mul_add(entry(right, r), entry(left, r)));
                }
                continue;
            };
            for r in 0..self.rx {
                let left = entry(left, r);
                let turned = factor * entry(right, r);
                set(out, r, Cx { re: left.re + turned.re, im: left.im + turned.im });
                set(self.get(opposite), r, Cx { re: left.re - turned.re, im: left.im - turned.im });
            }
        }
        for &Combine { out, left, right, weight, ref factor } in &block.columns {
            let out = self.get(out);
            let left = self.get(left);
            let right = self.get(right);
            let weight = V::splat(gain.simd, weight);
            let factor = Cx::splat(gain.simd, factor);
            let mut diagonal = gain.diagonal;
            for r in 0..self.rx {
                let sum = factor.mul_add(entry(right, r), entry(left, r) * weight);
                set(out, r, sum);
                diagonal = sum.power_onto(diagonal);
            }
            out[2 * self.rx].set(diagonal);
        }
    }

    /// A co-phase group's `‖left‖²` and `‖right‖²`, and its `leftᴴ right`.
    #[inline(always)]
    unsafe fn sums(self, group: &CophaseGroup<V::Real>) -> GroupSums<V> {
        let left = self.get(group.left);
        let right = self.get(group.right);
        let mut powers = [entry(left, 0).power(), entry(right, 0).power()];
        for r in 1..self.rx {
            powers = [entry(left, r).power_onto(powers[0]), entry(right, r).power_onto(powers[1])];
        }
        (powers, self.dot(left, right))
    }

    /// Computes a co-phase group's columns and scores its pairs.
    #[inline(always)]
    unsafe fn score_group(
        self,
        gain: Gain<V>,
        group: &CophaseGroup<V::Real>,
        (powers, overlap): GroupSums<V>,
        gains: &mut &mut [V],
    ) {
        let simd = gain.simd;
        let left = self.get(group.left);
        let right = self.get(group.right);
        let left_power = powers[0] * V::splat(simd, group.weights[0]);
        let right_power = powers[1] * V::splat(simd, group.weights[1]);
        let base = left_power + right_power;
        let weight = V::splat(simd, group.weight);
        for opposites in &group.opposite_pairs {
            let plus = self.get(opposites.out[0]);
            let minus = self.get(opposites.out[1]);
            let factor = Cx::splat(simd, &opposites.factor);
            for r in 0..self.rx {
                let left = entry(left, r);
                let turned = factor * entry(right, r);
                set(plus, r, left.scale_add(weight, turned));
                // The opposite column, negated: no metric sees that.
                set(minus, r, left.scale_add(-weight, turned));
            }
            let cross_term = Cx::splat(simd, &opposites.cross) * overlap;
            let p = base + gain.diagonal + cross_term.re;
            let q = base + gain.diagonal - cross_term.re;
            plus[2 * self.rx].set(p);
            minus[2 * self.rx].set(q);
            if opposites.is_pair {
                take(gains, 1)[0] =
                    gain.of_pair(p, q, Cx { re: left_power - right_power, im: cross_term.im });
            }
        }
    }

    #[inline(always)]
    unsafe fn score(self, gain: Gain<V>, columns: &[Slot], gram: &mut [Cx<V>]) -> V {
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
