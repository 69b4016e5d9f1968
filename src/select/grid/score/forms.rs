//! Ranks 1 and 2 as linear forms in R = HᴴH, for codebooks whose columns share little.
//!
//! For columns a and b, (Ha)ᴴ(Hb) = aᴴRb = Σ conj(aᵢ)·bⱼ·Rᵢⱼ. R has ports² real coordinates, so each
//! entry of a Gram matrix is a dot product of that length, whatever the receive antennas.

use ndarray::{ArrayView1, ArrayView2};
use num_complex::Complex64;

use super::candidate::Candidate;
use super::gain::Gain;
use super::program::Order;
use crate::simd::{Cx, Real, Vector, dot};

/// Forms that are summed side by side: as many as leave AVX2 a few registers.
pub const WIDTH: usize = 12;

/// The coefficients of one form for each rank-1 candidate, and of four at rank 2.
pub struct Forms<T> {
    ports: usize,
    /// The order of its gains.
    pub order: Order,
    /// For each group of forms, their coefficients of each coordinate.
    single_groups: Vec<[T; WIDTH]>,

    pair_groups: Vec<[T; WIDTH]>,
}

/// The coefficients of aᴴRb, in the order of [`coordinates`].
fn form(a: ArrayView1<Complex64>, b: ArrayView1<Complex64>) -> Vec<Complex64> {
    let term = |i: usize, j: usize| a[i].conj() * b[j];
    let mut coefficients = Vec::new();
    for i in 0..a.len() {
        coefficients.push(term(i, i));
        for j in 0..i {
            coefficients
                .extend([term(i, j) + term(j, i), Complex64::I * (term(i, j) - term(j, i))]);
        }
    }
    coefficients
}

/// At rank 1 the power; at rank 2 the two powers, and the two parts of the cross term.
pub fn forms_of(precoder: ArrayView2<Complex64>) -> Vec<Vec<f64>> {
    let parts = |i, j| form(precoder.column(i), precoder.column(j)).into_iter();
    let real = |i, j| parts(i, j).map(|z| z.re).collect();
    match precoder.ncols() {
        1 => vec![real(0, 0)],
        _ => vec![real(0, 0), real(1, 1), real(0, 1), parts(0, 1).map(|z| z.im).collect()],
    }
}

/// The lower triangle of R by rows, each row's real diagonal entry first.
#[inline(always)]
pub fn coordinates<V: Vector>(simd: V::Simd, h: &[Cx<V>], rx: usize, out: &mut [V]) {
    for (i, a) in h.chunks_exact(rx).enumerate() {
        for (j, b) in h.chunks_exact(rx).take(i + 1).enumerate() {
            let sum = dot(a, b, Cx::real(simd, 0.0));
            match j == i {
                true => out[i * i] = sum.re,
                false => out[i * i + 1 + 2 * j..][..2].copy_from_slice(&[sum.re, sum.im]),
            }
        }
    }
}

/// Coefficient `k` of each form of a group, for each `k`, for each group.
pub fn grouped<T: Real>(forms: &[Vec<f64>]) -> Vec<[T; WIDTH]> {
    let of_group = |group: &[Vec<f64>]| -> Vec<_> {
        let column = |k| std::array::from_fn(|f| T::of(group.get(f).map_or(0.0, |form| form[k])));
        (0..group[0].len()).map(column).collect()
    };
    forms.chunks(WIDTH).flat_map(of_group).collect()
}

fn operations(ports: usize, forms: usize, rx: usize) -> usize {
    if forms == 0 { 0 } else { ports * ports * (2 * rx + forms.next_multiple_of(WIDTH)) + forms }
}

impl<T: Real> Forms<T> {
    /// For `candidates` of ranks 1 and 2.
    pub fn new(ports: usize, candidates: &[Candidate]) -> Self {
        let of_rank = |rank| candidates.iter().filter(move |c| c.columns.len() == rank);
        let [rank_one, multilayer] = [1, 2].map(|rank| of_rank(rank).map(|c| c.id).collect());
        let [single_groups, pair_groups] = [1, 2].map(|rank| {
            grouped(&of_rank(rank).flat_map(|c| forms_of(c.precoder)).collect::<Vec<_>>())
        });
        Self { ports, order: Order { multilayer, rank_one }, single_groups, pair_groups }
    }

    /// Multiplications for one vector of channels.
    pub fn operations(&self, rx: usize) -> usize {
        operations(self.ports, self.order.rank_one.len() + 4 * self.order.multilayer.len(), rx)
    }

    /// What [`operations`](Self::operations) would be, without building the forms.
    pub fn operations_for(ports: usize, candidates: &[Candidate], rx: usize) -> usize {
        operations(ports, candidates.iter().map(|c| c.columns.len().pow(2)).sum(), rx)
    }

    /// The vectors that it works in.
    pub fn scratch_len(&self) -> usize {
        self.ports * self.ports
    }

    /// Writes the gains at rank 1, from the [`coordinates`] `r`.
    #[inline(always)]
    pub fn score_singles<V: Vector<Real = T>>(&self, gain: Gain<V>, r: &[V], gains: &mut [V]) {
        let simd = gain.simd;
        let singles = &mut gains[..self.order.rank_one.len()];
        for (group, out) in self.single_groups.chunks_exact(r.len()).zip(singles.chunks_mut(WIDTH))
        {
            let sums = summed(simd, group, r, [gain.offset; WIDTH]);
            for (k, sum) in sums.into_iter().enumerate() {
                if let Some(out) = out.get_mut(k) {
                    *out = sum;
                }
            }
        }
    }

    /// The same at rank 2.
    #[inline(always)]
    pub fn score_pairs<V: Vector<Real = T>>(&self, gain: Gain<V>, r: &[V], gains: &mut [V]) {
        let simd = gain.simd;
        let pairs = &mut gains[..self.order.multilayer.len()];

        let mut start = [V::constant(simd, 0.0); WIDTH];
        for k in 0..WIDTH / 4 {
            start[4 * k..][..2].fill(gain.diagonal);
        }
        for (group, out) in self.pair_groups.chunks_exact(r.len()).zip(pairs.chunks_mut(WIDTH / 4))
        {
            let sums = summed(simd, group, r, start);
            for k in 0..WIDTH / 4 {
                let cross = Cx { re: sums[4 * k + 2], im: sums[4 * k + 3] };
                if let Some(out) = out.get_mut(k) {
                    *out = gain.of_pair(sums[4 * k], sums[4 * k + 1], cross);
                }
            }
        }
    }
}

/// Adds a group of forms in the coordinates `r` to `sums`.
#[inline(always)]
pub fn summed<V: Vector>(
    simd: V::Simd,
    group: &[[V::Real; WIDTH]],
    r: &[V],
    mut sums: [V; WIDTH],
) -> [V; WIDTH] {
    for (coefficients, &coordinate) in group.iter().zip(r) {
        for k in 0..WIDTH {
            sums[k] = V::splat(simd, coefficients[k]).mul_add(coordinate, sums[k]);
        }
    }
    sums
}
