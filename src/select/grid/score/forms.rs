//! Ranks 1 and 2 as linear forms in R = HᴴH, for codebooks whose columns share little.
//!
//! For columns a and b, (Ha)ᴴ(Hb) = aᴴRb = Σ conj(aᵢ)·bⱼ·Rᵢⱼ. R has ports² real coordinates, so each
//! entry of a Gram matrix is a dot product of that length, whatever the receive antennas.

use ndarray::{ArrayView1, ArrayView2};
use num_complex::Complex64;

use super::candidate::Candidate;
use super::gain::{Gain, PairGram};
use super::program::GainOrder;
use crate::simd::{Cx, Real, Vector, dot};

/// A **bundle** is this many forms that are summed side by side: as many as leave AVX2 a few
/// registers.
pub const BUNDLE: usize = 12;
/// A rank-2 candidate has this many forms: p, q, and the two parts of the cross term.
pub const PAIR_FORMS: usize = 4;
/// The rank-2 candidates in a bundle.
const BUNDLE_PAIRS: usize = BUNDLE / PAIR_FORMS;

/// The coefficients of the forms of every candidate of ranks 1 and 2.
pub struct Forms<T> {
    ports: usize,
    /// The order of its gains.
    pub order: GainOrder,
    /// The forms of rank 1, [`bundled`].
    rank_one: Vec<[T; BUNDLE]>,
    /// The forms of rank 2, [`bundled`].
    rank_two: Vec<[T; BUNDLE]>,
}

/// Returns the coefficients of aᴴRb, in the order of [`coordinates`].
fn form(a: ArrayView1<Complex64>, b: ArrayView1<Complex64>) -> Vec<Complex64> {
    // With cᵢⱼ = conj(aᵢ)·bⱼ: cᵢⱼ·Rᵢⱼ + cⱼᵢ·Rⱼᵢ = (cᵢⱼ + cⱼᵢ)·Re Rᵢⱼ + j·(cᵢⱼ - cⱼᵢ)·Im Rᵢⱼ.
    let c = |i: usize, j: usize| a[i].conj() * b[j];
    let mut coefficients = Vec::new();
    for i in 0..a.len() {
        coefficients.push(c(i, i));
        for j in 0..i {
            coefficients.push(c(i, j) + c(j, i));
            coefficients.push(Complex64::I * (c(i, j) - c(j, i)));
        }
    }
    coefficients
}

/// Returns the real forms of a precoder: its power at rank 1, and its [`PAIR_FORMS`] at rank 2.
pub fn forms_of(precoder: ArrayView2<Complex64>) -> Vec<Vec<f64>> {
    let entry = |i, j| form(precoder.column(i), precoder.column(j)).into_iter();
    let real_part = |i, j| entry(i, j).map(|z| z.re).collect();
    let imaginary_part = |i, j| entry(i, j).map(|z| z.im).collect();
    match precoder.ncols() {
        1 => vec![real_part(0, 0)],
        _ => vec![real_part(0, 0), real_part(1, 1), real_part(0, 1), imaginary_part(0, 1)],
    }
}

/// Writes the real coordinates of R. Those of port i start at i²: first Rᵢᵢ, and then the real and
/// the imaginary part of each Rᵢⱼ with j < i.
#[inline(always)]
pub fn coordinates<V: Vector>(simd: V::Simd, h: &[Cx<V>], rx: usize, out: &mut [V]) {
    for (i, a) in h.chunks_exact(rx).enumerate() {
        for (j, b) in h.chunks_exact(rx).take(i + 1).enumerate() {
            let entry = dot(a, b, Cx::real(simd, 0.0));
            if j == i {
                out[i * i] = entry.re;
            } else {
                out[i * i + 1 + 2 * j..][..2].copy_from_slice(&[entry.re, entry.im]);
            }
        }
    }
}

/// Lays forms out as `[bundles, coordinates, BUNDLE]`. The last bundle is padded with zeros.
pub fn bundled<T: Real>(forms: &[Vec<f64>]) -> Vec<[T; BUNDLE]> {
    let mut coefficients = Vec::new();
    for bundle in forms.chunks(BUNDLE) {
        for coordinate in 0..bundle[0].len() {
            let of_form = |k: usize| bundle.get(k).map_or(0.0, |form| form[coordinate]);
            coefficients.push(std::array::from_fn(|k| T::of(of_form(k))));
        }
    }
    coefficients
}

/// Evaluates a `bundle` of forms at the coordinates `r`, and adds them to `sums`.
#[inline(always)]
pub fn add_bundle<V: Vector>(
    simd: V::Simd,
    bundle: &[[V::Real; BUNDLE]],
    r: &[V],
    mut sums: [V; BUNDLE],
) -> [V; BUNDLE] {
    for (coefficients, &coordinate) in bundle.iter().zip(r) {
        for k in 0..BUNDLE {
            sums[k] = V::splat(simd, coefficients[k]).mul_add(coordinate, sums[k]);
        }
    }
    sums
}

/// Counts the multiplications that so many `forms` take, with those of R and of the gains.
fn operations(ports: usize, forms: usize, rx: usize) -> usize {
    if forms == 0 {
        return 0;
    }
    let per_coordinate = 2 * rx + forms.next_multiple_of(BUNDLE);
    ports * ports * per_coordinate + forms
}

impl<T: Real> Forms<T> {
    /// Works out the forms of `candidates`, which have ranks 1 and 2.
    pub fn new(ports: usize, candidates: &[Candidate]) -> Self {
        let of_rank = |rank| candidates.iter().filter(move |candidate| candidate.rank() == rank);
        let ids = |rank| of_rank(rank).map(|candidate| candidate.id).collect();
        let bundles = |rank| {
            let forms = of_rank(rank).flat_map(|candidate| forms_of(candidate.precoder));
            bundled(&forms.collect::<Vec<_>>())
        };
        let order = GainOrder { multilayer: ids(2), rank_one: ids(1) };
        Self { ports, order, rank_one: bundles(1), rank_two: bundles(2) }
    }

    /// Counts the multiplications for one vector of channels.
    pub fn operations(&self, rx: usize) -> usize {
        let forms = self.order.rank_one.len() + PAIR_FORMS * self.order.multilayer.len();
        operations(self.ports, forms, rx)
    }

    /// Tells what [`operations`](Self::operations) would be, without working out the forms.
    pub fn operations_for(ports: usize, candidates: &[Candidate], rx: usize) -> usize {
        let forms = candidates.iter().map(|candidate| candidate.rank().pow(2)).sum();
        operations(ports, forms, rx)
    }

    /// Counts the vectors that it works in, which hold the [`coordinates`].
    pub fn scratch_len(&self) -> usize {
        self.ports * self.ports
    }

    /// Writes the gains at rank 1, from the [`coordinates`] `r`.
    #[inline(always)]
    pub fn score_rank_one<V: Vector<Real = T>>(&self, gain: Gain<V>, r: &[V], gains: &mut [V]) {
        let outs = gains[..self.order.rank_one.len()].chunks_mut(BUNDLE);
        for (bundle, outs) in self.rank_one.chunks_exact(r.len()).zip(outs) {
            let sums = add_bundle(gain.simd, bundle, r, [gain.offset; BUNDLE]);
            // A loop of fixed length keeps the sums in registers.
            for (k, sum) in sums.into_iter().enumerate() {
                if let Some(out) = outs.get_mut(k) {
                    *out = sum;
                }
            }
        }
    }

    /// Writes the gains at rank 2, from the [`coordinates`] `r`.
    #[inline(always)]
    pub fn score_rank_two<V: Vector<Real = T>>(&self, gain: Gain<V>, r: &[V], gains: &mut [V]) {
        // Each p and each q starts at δ.
        let mut start = [V::constant(gain.simd, 0.0); BUNDLE];
        for pair in 0..BUNDLE_PAIRS {
            start[PAIR_FORMS * pair..][..2].fill(gain.diagonal);
        }
        let outs = gains[..self.order.multilayer.len()].chunks_mut(BUNDLE_PAIRS);
        for (bundle, outs) in self.rank_two.chunks_exact(r.len()).zip(outs) {
            let sums = add_bundle(gain.simd, bundle, r, start);
            for pair in 0..BUNDLE_PAIRS {
                let [p, q, re, im] = sums.as_chunks::<PAIR_FORMS>().0[pair];
                if let Some(out) = outs.get_mut(pair) {
                    *out = gain.of_pair(PairGram { p, q, cross: Cx { re, im } });
                }
            }
        }
    }
}
