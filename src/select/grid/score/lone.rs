//! Scores every candidate on a lone channel, with one candidate in each lane.
//!
//! The `kernel` would leave all lanes but one idle. Here the [`Tree`](super::Tree)'s sums are taken
//! one after another, and each candidate's columns are then moved into its lane.

use super::candidate::{Candidates, Dimensions};
use super::gain::Gain;
use super::limits::{ChannelPower, Limits};
use super::scorer::{PackedSum, Scorer};
use crate::simd::{Buffer, Cx, MAX_LANES, Real, Vector, buffer, kernel, transpose};

/// Receive antennas are taken in blocks of this many, the last padded with zeros.
const BLOCK: usize = 4;

/// H·w on a block of antennas: the real and the imaginary part of each in turn.
type Block<T> = [T; 2 * BLOCK];

/// A block that does not straddle cache lines.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Aligned<T>(Block<T>);

/// One thread's working memory.
pub struct LoneKernel<'p, V: Vector> {
    simd: V::Simd,
    size: &'p Dimensions,
    candidates: &'p Candidates,
    steps: &'p [PackedSum<V::Real>],
    /// What bounds its gains and their errors.
    pub limits: Limits<'p, V>,
    /// The whitened channel, column after column, in the first lane.
    pub h: Buffer<Cx<V>>,
    /// Of each candidate, by its number, and then zeros up to a whole vector.
    pub gains: Vec<V::Real>,
    /// Of the tree's nodes, and then of its columns.
    sums: Vec<Aligned<V::Real>>,
}

/// What one channel costs, in the unit of a plan's operations.
pub fn lone_operations(candidates: &Candidates, rx: usize) -> usize {
    let sums = candidates.tree.node_count() + candidates.tree.column_count();
    (3 * sums + 5 * candidates.all_columns().len()) * rx.div_ceil(BLOCK)
}

impl<'p, V: Vector> LoneKernel<'p, V> {
    /// Reserves the memory.
    #[inline(always)]
    pub fn new(simd: V::Simd, scorer: &'p Scorer<V::Real>, candidates: &'p Candidates) -> Self {
        let size = &scorer.size;
        let steps = &scorer.sums[..];
        let sums = candidates.tree.node_count() + candidates.tree.column_count();
        Self {
            simd,
            size,
            candidates,
            steps,
            limits: Limits::new(simd, size, 2 * size.rx),
            h: buffer(Cx::real(simd, 0.0), size.rx * size.ports),
            gains: Vec::with_capacity(size.candidates + V::LANES),
            sums: Vec::with_capacity(sums * size.rx.div_ceil(BLOCK)),
        }
    }

    /// Fills [`gains`](Self::gains) from [`h`](Self::h).
    #[inline(never)]
    pub fn score(&mut self, channel: ChannelPower<V>) {
        kernel!(
            self.simd,
            match self.size.rx.div_ceil(BLOCK) {
                1 => self.take_sums(1),
                blocks => self.take_sums(blocks),
            }
        );
        kernel!(
            self.simd,
            match self.size.rx.div_ceil(BLOCK) {
                1 if !V::Real::IS_DOUBLE => self.score_in_blocks(channel, 1),
                blocks => self.score_in_blocks(channel, blocks),
            }
        );
    }

    /// A constant number of `blocks` unrolls the loops.
    #[inline(always)]
    fn score_in_blocks(&mut self, channel: ChannelPower<V>, blocks: usize) {
        let simd = self.simd;
        let zero = V::constant(self.simd, 0.0);
        let gain = Gain::new(simd, self.size.metric, V::splat(simd, channel.rounding.lanes()[0]));
        let sums = &self.sums[self.candidates.tree.node_count() * blocks..];
        let mut gram = buffer(Cx::real(simd, 0.0), self.size.max_rank().pow(2));
        // A candidate's blocks, which fill so many vectors: first as they lie, then one in each lane.
        let width = |rank: usize| (rank * blocks * 2 * BLOCK).div_ceil(V::LANES);
        let mut rows = buffer(zero, V::LANES * width(self.size.max_rank()));
        let mut lanes = rows.clone();
        self.gains.clear();
        for (rank, columns) in self.candidates.by_rank() {
            let width = width(rank);
            for columns in columns.chunks(rank * V::LANES) {
                for (row, columns) in rows.chunks_exact_mut(width).zip(columns.chunks_exact(rank)) {
                    let row = V::flat_mut(row).as_chunks_mut().0.chunks_exact_mut(blocks);
                    for (out, &column) in row.zip(columns) {
                        for (out, sum) in
                            out.iter_mut().zip(&sums[column as usize * blocks..][..blocks])
                        {
                            *out = sum.0;
                        }
                    }
                }
                for (k, out) in lanes.chunks_exact_mut(V::LANES).take(width).enumerate() {
                    let mut square = [zero; MAX_LANES];
                    for lane in 0..V::LANES {
                        square[lane] = rows[lane * width + k];
                    }
                    transpose(simd, &mut square);
                    out.copy_from_slice(&square[..V::LANES]);
                }
                let lanes: &[Block<V>] = lanes.as_chunks().0;
                let gains = gain.of_products(
                    rank,
                    &mut gram,
                    #[inline(always)]
                    |i, j| {
                        dot(simd, &lanes[i * blocks..][..blocks], &lanes[j * blocks..][..blocks])
                    },
                );
                let len = self.gains.len() + columns.len() / rank;
                self.gains.extend_from_slice(gains.lanes());
                self.gains.truncate(len);
            }
        }
        self.gains.resize(self.gains.len().next_multiple_of(V::LANES), Real::of(0.0));
    }

    #[inline(always)]
    fn take_sums(&mut self, blocks: usize) {
        let rx = self.size.rx;
        let zero = Real::of(0.0);
        // A local list keeps its length in a register.
        let mut sums = std::mem::take(&mut self.sums);
        sums.clear();
        sums.resize(self.size.ports * blocks, Aligned([zero; 2 * BLOCK]));
        for (port, column) in self.h.chunks_exact(rx).enumerate() {
            for (r, entry) in column.iter().enumerate() {
                let Aligned(block) = &mut sums[port * blocks + r / BLOCK];
                block[2 * (r % BLOCK)] = entry.re.lanes()[0];
                block[2 * (r % BLOCK) + 1] = entry.im.lanes()[0];
            }
        }
        for PackedSum { halves, weight, real, turn } in self.steps {
            for block in 0..blocks {
                let Aligned(mut sum) = sums[halves[0] as usize * blocks + block];
                let Aligned(right) = sums[halves[1] as usize * blocks + block];
                for k in 0..2 * BLOCK {
                    sum[k] = turn[k % 2]
                        .mul_add(right[k ^ 1], (*real).mul_add(right[k], sum[k] * *weight));
                }
                // With no call to grow the list, the loop keeps its values in registers.
                assert!(sums.len() < sums.capacity());
                sums.push(Aligned(sum));
            }
        }
        self.sums = sums;
    }
}

/// aᴴb.
#[inline(always)]
fn dot<V: Vector>(simd: V::Simd, a: &[Block<V>], b: &[Block<V>]) -> Cx<V> {
    let mut sum = Cx::real(simd, 0.0);
    for (a, b) in a.iter().zip(b) {
        for r in 0..BLOCK {
            sum = Cx { re: a[2 * r], im: a[2 * r + 1] }
                .conj_mul_add(Cx { re: b[2 * r], im: b[2 * r + 1] }, sum);
        }
    }
    sum
}
