//! Scores every candidate on a lone channel, with one candidate in each lane.
//!
//! The `kernel` would leave all lanes but one idle. Here the [`Tree`](super::Tree)'s sums are taken
//! one after another, and each candidate's columns are then moved into its lane.

use super::candidate::{CandidateColumns, Dimensions};
use super::gain::Gain;
use super::limits::{ChannelPower, Limits};
use super::tree::{NodeId, Sum};
use crate::simd::{Buffer, Cx, MAX_LANES, Real, Vector, buffer, kernel, transpose};

/// Receive antennas are taken this many at a time, the last quad padded with zeros.
const QUAD: usize = 4;
/// One sum takes about as long as this many of a plan's operations, for each quad.
const SUM_COST: usize = 3;
/// Moving one column into its lane and scoring it takes about this many, for each quad.
const COLUMN_COST: usize = 5;

/// H·w on four receive antennas: the real and the imaginary part of each in turn.
type Quad<T> = [T; 2 * QUAD];

/// A quad that does not straddle cache lines.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Aligned<T>(Quad<T>);

/// The sum `weight·left + f·right` of the tree, laid out for numbers that are (re, im) pairs.
pub struct LoneStep<T> {
    left: NodeId,
    right: NodeId,
    weight: T,
    /// Re f, which multiplies a pair.
    factor_re: T,
    /// `[-Im f, Im f]`, which multiplies a swapped pair, (im, re).
    factor_im: [T; 2],
}

impl<T: Real> LoneStep<T> {
    /// Rounds a sum to this precision.
    pub fn new(&Sum { left, right, weight, factor }: &Sum) -> Self {
        Self {
            left,
            right,
            weight: T::of(weight),
            factor_re: T::of(factor.re),
            factor_im: [-factor.im, factor.im].map(T::of),
        }
    }
}

/// One thread's working memory.
pub struct LoneKernel<'p, V: Vector> {
    simd: V::Simd,
    size: &'p Dimensions,
    columns: &'p CandidateColumns,
    steps: &'p [LoneStep<V::Real>],
    /// The bounds on its gains and their errors.
    pub limits: Limits<'p, V>,
    /// The whitened channel, column after column, in the first lane.
    pub h: Buffer<Cx<V>>,
    /// The gain of each candidate, by its id, and then zeros up to a whole vector.
    pub gains: Vec<V::Real>,
    /// The quads of each of the tree's nodes, and then of each of its columns.
    sums: Vec<Aligned<V::Real>>,
}

/// Tells what one channel costs, in the unit of a plan's operations.
pub fn lone_operations(columns: &CandidateColumns, rx: usize) -> usize {
    let sums = columns.tree.node_count() + columns.tree.column_count();
    (SUM_COST * sums + COLUMN_COST * columns.all().len()) * rx.div_ceil(QUAD)
}

impl<'p, V: Vector> LoneKernel<'p, V> {
    /// Reserves the memory.
    #[inline(always)]
    pub fn new(
        simd: V::Simd,
        size: &'p Dimensions,
        steps: &'p [LoneStep<V::Real>],
        columns: &'p CandidateColumns,
    ) -> Self {
        let sums = columns.tree.node_count() + columns.tree.column_count();
        Self {
            simd,
            size,
            columns,
            steps,
            limits: Limits::new(simd, size, 2 * size.rx),
            h: buffer(Cx::real(simd, 0.0), size.rx * size.ports),
            gains: Vec::with_capacity(size.candidates + V::LANES),
            sums: Vec::with_capacity(sums * size.rx.div_ceil(QUAD)),
        }
    }

    /// Fills [`gains`](Self::gains) from [`h`](Self::h).
    #[inline(never)]
    pub fn score(&mut self, channel: ChannelPower<V>) {
        // A constant number of quads unrolls the loops.
        let quads = self.size.rx.div_ceil(QUAD);
        kernel!(
            self.simd,
            match quads {
                1 => self.take_sums(1),
                _ => self.take_sums(quads),
            }
        );
        kernel!(
            self.simd,
            match quads {
                1 if !V::Real::IS_DOUBLE => self.score_candidates(channel, 1),
                _ => self.score_candidates(channel, quads),
            }
        );
    }

    /// Computes H·w for every node and every column w of the tree.
    #[inline(always)]
    fn take_sums(&mut self, quads: usize) {
        // A local list keeps its length in a register.
        let mut sums = std::mem::take(&mut self.sums);
        sums.clear();
        sums.resize(self.size.ports * quads, Aligned([Real::of(0.0); 2 * QUAD]));
        for (port, column) in self.h.chunks_exact(self.size.rx).enumerate() {
            for (antenna, entry) in column.iter().enumerate() {
                let Aligned(quad) = &mut sums[port * quads + antenna / QUAD];
                quad[2 * (antenna % QUAD)] = entry.re.lanes()[0];
                quad[2 * (antenna % QUAD) + 1] = entry.im.lanes()[0];
            }
        }
        for step in self.steps {
            for quad in 0..quads {
                let Aligned(left) = sums[step.left as usize * quads + quad];
                let Aligned(right) = sums[step.right as usize * quads + quad];
                // f·(re, im) = Re f·(re, im) + (-Im f·im, Im f·re). Part k ^ 1 is k's other part.
                let mut sum = left;
                for k in 0..2 * QUAD {
                    let unswapped = step.factor_re.mul_add(right[k], left[k] * step.weight);
                    sum[k] = step.factor_im[k % 2].mul_add(right[k ^ 1], unswapped);
                }
                // With no call to grow the list, the loop keeps its values in registers.
                assert!(sums.len() < sums.capacity());
                sums.push(Aligned(sum));
            }
        }
        self.sums = sums;
    }

    /// Turns the sums of the columns into gains, a vector of candidates at a time.
    #[inline(always)]
    fn score_candidates(&mut self, channel: ChannelPower<V>, quads: usize) {
        let simd = self.simd;
        let zero = V::constant(simd, 0.0);
        let gain = Gain::new(simd, self.size.metric, V::splat(simd, channel.rounding.lanes()[0]));
        let column_sums = &self.sums[self.columns.tree.node_count() * quads..];
        let mut gram = buffer(Cx::real(simd, 0.0), self.size.max_rank().pow(2));
        // The numbers of one candidate's HW fill this many vectors.
        let vectors_of = |rank: usize| (rank * quads * 2 * QUAD).div_ceil(V::LANES);
        // They are first laid out candidate after candidate, and then with a candidate in each lane.
        let mut by_candidate = buffer(zero, V::LANES * vectors_of(self.size.max_rank()));
        let mut in_lanes = by_candidate.clone();
        self.gains.clear();
        for (rank, columns_of_rank) in self.columns.by_rank() {
            let vectors = vectors_of(rank);
            for columns in columns_of_rank.chunks(rank * V::LANES) {
                let places = by_candidate.chunks_exact_mut(vectors);
                for (place, columns) in places.zip(columns.chunks_exact(rank)) {
                    let place = V::flat_mut(place).as_chunks_mut().0;
                    for (outs, &column) in place.chunks_exact_mut(quads).zip(columns) {
                        let sums = &column_sums[column as usize * quads..][..quads];
                        for (out, &Aligned(sum)) in outs.iter_mut().zip(sums) {
                            *out = sum;
                        }
                    }
                }
                for (k, out) in in_lanes.chunks_exact_mut(V::LANES).take(vectors).enumerate() {
                    let mut square = [zero; MAX_LANES];
                    for lane in 0..V::LANES {
                        square[lane] = by_candidate[lane * vectors + k];
                    }
                    transpose(simd, &mut square);
                    out.copy_from_slice(&square[..V::LANES]);
                }
                let hw: &[Quad<V>] = in_lanes.as_chunks().0;
                let gains = gain.of_products(
                    rank,
                    &mut gram,
                    #[inline(always)]
                    |i, j| dot(simd, &hw[i * quads..][..quads], &hw[j * quads..][..quads]),
                );
                // Copying a whole vector is quicker than copying the lanes in use.
                let scored = self.gains.len() + columns.len() / rank;
                self.gains.extend_from_slice(gains.lanes());
                self.gains.truncate(scored);
            }
        }
        self.gains.resize(self.gains.len().next_multiple_of(V::LANES), Real::of(0.0));
    }
}

/// Returns aᴴb.
#[inline(always)]
fn dot<V: Vector>(simd: V::Simd, a: &[Quad<V>], b: &[Quad<V>]) -> Cx<V> {
    let mut sum = Cx::real(simd, 0.0);
    for (a, b) in a.iter().zip(b) {
        for antenna in 0..QUAD {
            let a = Cx { re: a[2 * antenna], im: a[2 * antenna + 1] };
            let b = Cx { re: b[2 * antenna], im: b[2 * antenna + 1] };
            sum = a.conj_mul_add(b, sum);
        }
    }
    sum
}
