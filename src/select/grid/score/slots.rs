//! The steps of a [`Program`], on the vectors that it works in.
//!
//! A bounds check on each slot would slow the inner loops, so [`ProgramMemory::run`] checks once
//! that the whole program fits. The steps are `unsafe fn`s with one contract: their slots are that
//! program's.
#![expect(unsafe_op_in_unsafe_fn, reason = "each step only passes that contract on")]

use std::cell::Cell;
use std::slice::from_raw_parts;

use super::gain::{Gain, PairGram};
use super::program::{
    ColumnStep, CophaseGroup, NodeStep, Program, RankOneCophases, SLOT_UNITS, Slot, slot_len,
};
use crate::simd::{Buffer, Cx, Vector, buffer, take};

/// The sums over the receive antennas that serve a whole co-phase group.
#[derive(Clone, Copy)]
struct GroupSums<V> {
    /// ‖H·left‖².
    left_power: V,
    /// ‖H·right‖².
    right_power: V,
    /// (H·left)ᴴ(H·right).
    overlap: Cx<V>,
}

/// One thread's working memory for a [`Program`].
pub struct ProgramMemory<V: Vector> {
    /// The slots.
    vectors: Buffer<V>,
    /// The sums of each co-phase group.
    groups: Buffer<GroupSums<V>>,
    /// Room for a Gram matrix of the largest rank.
    gram: Buffer<Cx<V>>,
}

impl<V: Vector> ProgramMemory<V> {
    /// Reserves the memory.
    #[inline(always)]
    pub fn new(simd: V::Simd, program: &Program<V::Real>, max_rank: usize) -> Self {
        let zero = V::constant(simd, 0.0);
        let no_sums =
            GroupSums { left_power: zero, right_power: zero, overlap: Cx::real(simd, 0.0) };
        Self {
            vectors: buffer(zero, program.vectors()),
            groups: buffer(no_sums, program.group_count),
            gram: buffer(Cx::real(simd, 0.0), max_rank.pow(2)),
        }
    }

    /// Writes the gains of the program's candidates above rank 1, for the channels `h`. `RX` is
    /// `rx`, or 0 where that is not a constant.
    #[inline(always)]
    pub fn run<const RX: usize>(
        &mut self,
        program: &Program<V::Real>,
        gain: Gain<V>,
        h: &[Cx<V>],
        rx: usize,
        mut gains: &mut [V],
    ) {
        let vectors = &mut self.vectors[..];
        let groups = &mut self.groups[..];
        let gram = &mut self.gram[..];
        assert!(program.fits(vectors.len(), rx));
        for (slot, column) in vectors.chunks_exact_mut(slot_len(rx)).zip(h.chunks_exact(rx)) {
            for (parts, entry) in slot.chunks_exact_mut(2).zip(column) {
                parts.copy_from_slice(&[entry.re, entry.im]);
            }
        }
        let slots = Slots { vectors: Cell::from_mut(vectors).as_slice_of_cells(), rx };
        let zero = Cx::real(gain.simd, 0.0);
        let mut next_group = 0;
        for section in program.sections() {
            // SAFETY: every slot is the program's, which fits the vectors.
            unsafe {
                for node in &section.nodes {
                    slots.compute_node(gain.simd, node);
                }
                for column in &section.columns {
                    slots.compute_column(gain, column);
                }
                for group in &section.groups {
                    let sums = match group.same_as {
                        Some(earlier) => groups[earlier as usize],
                        None => slots.group_sums(group),
                    };
                    groups[next_group] = sums;
                    next_group += 1;
                    slots.compute_group(gain, group, sums, &mut gains);
                }
                let outs = take(&mut gains, section.rank_two.len());
                for (&[a, b], out) in section.rank_two.iter().zip(outs) {
                    let a = slots.get(a);
                    let b = slots.get(b);
                    let cross = slots.dot(a, b);
                    *out = gain.of_pair(PairGram {
                        p: slots.diagonal(a),
                        q: slots.diagonal(b),
                        cross,
                    });
                }
                let outs = take(&mut gains, section.higher_ranks.len());
                for (columns, out) in section.higher_ranks.iter().zip(outs) {
                    // Matrices of a known size stay in registers.
                    *out = match columns[..] {
                        [a, b, c] if RX == 4 => slots.gain_of(gain, &[a, b, c], &mut [zero; 9]),
                        [a, b, c, d] if RX == 4 => {
                            slots.gain_of(gain, &[a, b, c, d], &mut [zero; 16])
                        }
                        _ => slots.gain_of(gain, columns, gram),
                    };
                }
            }
        }
    }

    /// Writes the gains of the program's candidates of rank 1, from the sums that the last
    /// [`run`](Self::run) left.
    #[inline(always)]
    pub fn run_rank_one(&self, program: &Program<V::Real>, gain: Gain<V>, mut gains: &mut [V]) {
        let simd = gain.simd;
        for RankOneCophases { group, power_weights, paired, unpaired } in &program.rank_one {
            // gain = 1 + weight²·‖left‖² + |factor|²·‖right‖² ± Re(cross·leftᴴright).
            let GroupSums { left_power, right_power, overlap } = self.groups[*group as usize];
            let base = V::splat(simd, power_weights.left).mul_add(left_power, gain.offset);
            let base = V::splat(simd, power_weights.right).mul_add(right_power, base);
            let outs = take(&mut gains, 2 * paired.len()).as_chunks_mut().0;
            for (out, cross) in outs.iter_mut().zip(paired) {
                let cross_term = (Cx::splat(simd, cross) * overlap).re;
                *out = [base + cross_term, base - cross_term];
            }
            for (out, cross) in take(&mut gains, unpaired.len()).iter_mut().zip(unpaired) {
                *out = base + (Cx::splat(simd, cross) * overlap).re;
            }
        }
    }
}

/// The vectors of all slots. They are cells, since a step may read one slot twice.
#[derive(Clone, Copy)]
struct Slots<'s, V> {
    vectors: &'s [Cell<V>],
    rx: usize,
}

/// Reads a slot's number for one receive antenna.
#[inline(always)]
fn read<V: Vector>(slot: &[Cell<V>], antenna: usize) -> Cx<V> {
    Cx { re: slot[2 * antenna].get(), im: slot[2 * antenna + 1].get() }
}

/// Writes a slot's number for one receive antenna.
#[inline(always)]
fn write<V: Vector>(slot: &[Cell<V>], antenna: usize, value: Cx<V>) {
    slot[2 * antenna].set(value.re);
    slot[2 * antenna + 1].set(value.im);
}

impl<'s, V: Vector> Slots<'s, V> {
    /// Returns the vectors of one slot, without a check.
    #[inline(always)]
    unsafe fn get(self, slot: Slot) -> &'s [Cell<V>] {
        let slot = slot as usize;
        let len = slot_len(self.rx);
        debug_assert!(
            slot.is_multiple_of(SLOT_UNITS) && slot / SLOT_UNITS + len <= self.vectors.len()
        );
        const { assert!(size_of::<V>().is_multiple_of(SLOT_UNITS)) };
        from_raw_parts(self.vectors.as_ptr().byte_add(slot * (size_of::<V>() / SLOT_UNITS)), len)
    }

    /// Reads a column's diagonal entry of A.
    #[inline(always)]
    fn diagonal(self, column: &[Cell<V>]) -> V {
        column[2 * self.rx].get()
    }

    #[inline(always)]
    fn set_diagonal(self, column: &[Cell<V>], value: V) {
        column[2 * self.rx].set(value);
    }

    /// Returns aᴴb.
    #[inline(always)]
    fn dot(self, a: &[Cell<V>], b: &[Cell<V>]) -> Cx<V> {
        let mut sum = read(a, 0).conj_mul(read(b, 0));
        for antenna in 1..self.rx {
            sum = read(a, antenna).conj_mul_add(read(b, antenna), sum);
        }
        sum
    }

    #[inline(always)]
    unsafe fn compute_node(self, simd: V::Simd, step: &NodeStep<V::Real>) {
        let out = self.get(step.out);
        let left = self.get(step.left);
        let right = self.get(step.right);
        let factor = Cx::splat(simd, &step.factor);
        let Some(opposite) = step.opposite else {
            for antenna in 0..self.rx {
                write(out, antenna, factor.mul_add(read(right, antenna), read(left, antenna)));
            }
            return;
        };
        let opposite = self.get(opposite);
        for antenna in 0..self.rx {
            let x = read(left, antenna);
            let y = factor * read(right, antenna);
            write(out, antenna, x + y);
            write(opposite, antenna, x - y);
        }
    }

    /// Computes a column, with its diagonal entry of A.
    #[inline(always)]
    unsafe fn compute_column(self, gain: Gain<V>, step: &ColumnStep<V::Real>) {
        let out = self.get(step.out);
        let left = self.get(step.left);
        let right = self.get(step.right);
        let weight = V::splat(gain.simd, step.weight);
        let factor = Cx::splat(gain.simd, &step.factor);
        let mut diagonal = gain.diagonal;
        for antenna in 0..self.rx {
            let sum = factor.mul_add(read(right, antenna), read(left, antenna) * weight);
            write(out, antenna, sum);
            diagonal = sum.power_onto(diagonal);
        }
        self.set_diagonal(out, diagonal);
    }

    #[inline(always)]
    unsafe fn group_sums(self, group: &CophaseGroup<V::Real>) -> GroupSums<V> {
        let left = self.get(group.left);
        let right = self.get(group.right);
        let mut left_power = read(left, 0).power();
        let mut right_power = read(right, 0).power();
        for antenna in 1..self.rx {
            left_power = read(left, antenna).power_onto(left_power);
            right_power = read(right, antenna).power_onto(right_power);
        }
        GroupSums { left_power, right_power, overlap: self.dot(left, right) }
    }

    /// Computes a co-phase group's columns, and writes the gains of its opposite pairs that are
    /// candidates.
    ///
    /// For x = weight·(H·left) and y = factor·(H·right), the columns x ± y have the powers
    /// ‖x‖² + ‖y‖² ± 2·Re(xᴴy), and the inner product ‖x‖² - ‖y‖² - 2j·Im(xᴴy).
    #[inline(always)]
    unsafe fn compute_group(
        self,
        gain: Gain<V>,
        group: &CophaseGroup<V::Real>,
        sums: GroupSums<V>,
        gains: &mut &mut [V],
    ) {
        let simd = gain.simd;
        let left = self.get(group.left);
        let right = self.get(group.right);
        let x_power = sums.left_power * V::splat(simd, group.power_weights.left);
        let y_power = sums.right_power * V::splat(simd, group.power_weights.right);
        let mean_diagonal = x_power + y_power + gain.diagonal;
        let weight = V::splat(simd, group.weight);
        for pair in &group.opposite_pairs {
            let plus = self.get(pair.out[0]);
            let minus = self.get(pair.out[1]);
            let factor = Cx::splat(simd, &pair.factor);
            for antenna in 0..self.rx {
                let unweighted_x = read(left, antenna);
                let y = factor * read(right, antenna);
                write(plus, antenna, unweighted_x.scale_add(weight, y));
                // This is y - x. No metric sees the sign of a column.
                write(minus, antenna, unweighted_x.scale_add(-weight, y));
            }
            let twice_overlap = Cx::splat(simd, &pair.cross) * sums.overlap;
            let p = mean_diagonal + twice_overlap.re;
            let q = mean_diagonal - twice_overlap.re;
            self.set_diagonal(plus, p);
            self.set_diagonal(minus, q);
            if pair.is_candidate {
                let cross = Cx { re: x_power - y_power, im: twice_overlap.im };
                take(gains, 1)[0] = gain.of_pair(PairGram { p, q, cross });
            }
        }
    }

    /// Returns the gain of the candidate with these `columns`. `gram` has room for its matrix.
    #[inline(always)]
    unsafe fn gain_of(self, gain: Gain<V>, columns: &[Slot], gram: &mut [Cx<V>]) -> V {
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
