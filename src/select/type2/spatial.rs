//! Choosing the L spatial vectors that hold most of the eigenvectors' power.

use super::lanes::{if_index, places, sum_of_largest, whole};
use crate::array::{Matrices, Prefetch};
use crate::codebook::type2::{MAX_HALF, MAX_ROWS, Type2, subset_index};
use crate::eigen::add_gram;
use crate::error::{Result, ensure};
use crate::simd::{Buffer, Cx, MAX_LANES, Real, Vector, buffer, kernel};

/// The eigenvectors of one report in each lane, and their spatial vectors.
pub struct Spatial<'a, V: Vector> {
    simd: V::Simd,
    codebook: &'a Type2,
    n3: usize,
    /// `[half, layers, subbands, polarisations]`, with unit columns.
    v: Buffer<Cx<V>>,
    /// One subband as it is read, and then the covariance of a polarisation's ports.
    scratch: Buffer<Cx<V>>,
    lags: Lags,
    /// Of each vector on offer.
    powers: Buffer<V>,
    /// Of each `i11`, the power that its vectors hold; negative once it is used, or if it is barred.
    held: Buffer<V>,
    /// The chosen vectors, `[L, half]`.
    chosen: Buffer<Cx<V>>,
    /// Each lane's `i11` and `i12`.
    pub indices: [(usize, usize); MAX_LANES],
    /// The square of each row's cap.
    pub caps: [V; MAX_ROWS],
    /// The eigenvectors in terms of the chosen vectors, `[layers, subbands, rows]`.
    pub x: Buffer<Cx<V>>,
}

/// A DFT beam's power bᴴCb depends only on the sums of C over pairs of ports at each offset.
struct Lags {
    /// The offset of each pair, `[half, half]`, for those in the lower triangle.
    of_pair: Vec<usize>,
    /// `[beams, offsets]`.
    weights: Vec<[f32; 2]>,
    count: usize,
}

impl Lags {
    fn new(codebook: &Type2) -> Self {
        let Some((n1, n2)) = codebook.basis().panel() else {
            return Self { of_pair: vec![], weights: vec![], count: 0 };
        };
        let half = n1 * n2;
        let place = |port: usize| port / n2 * (2 * n2 - 1) + port % n2;
        let lag = |k: usize| place(k % half).saturating_sub(place(k / half));
        let (of_pair, count): (Vec<_>, _) =
            ((0..half * half).map(lag).collect(), place(half - 1) + 1);
        let pair = |lag| of_pair.iter().position(|&each| each == lag).map(|k| (k % half, k / half));
        let pairs: Vec<_> = (0..count).filter_map(pair).collect();
        let mut weights = Vec::with_capacity(codebook.basis().vectors().len() * count);
        for [re, im] in codebook.basis().vectors() {
            weights.extend(pairs.iter().map(|&(p, q)| {
                let product = [re[p] * re[q] + im[p] * im[q], im[p] * re[q] - re[p] * im[q]];
                product.map(|part| (part * if p == q { 1.0 } else { 2.0 }) as f32)
            }));
        }
        Self { of_pair, weights, count }
    }
}

/// The values of `i11` that offer a vector without a cap, as the strongest coefficient needs.
pub fn usable_rotations(codebook: &Type2) -> impl Iterator<Item = usize> {
    let half = codebook.basis().ports() / 2;
    let is_free = move |i11: &usize| (0..half).any(|n| codebook.power_cap(i11 * half + n) == 1.0);
    (0..codebook.basis().i11_count()).filter(is_free)
}

impl<'a, V: Vector<Real = f32>> Spatial<'a, V> {
    /// For eigenvectors of `n3` subbands and so many `layers`.
    #[inline(always)]
    pub fn new(simd: V::Simd, codebook: &'a Type2, n3: usize, layers: usize) -> Self {
        let basis = codebook.basis();
        let zero = Cx::real(simd, 0.0);
        let half = basis.ports() / 2;
        Self {
            simd,
            codebook,
            n3,
            v: buffer(zero, 2 * half * layers * n3),
            scratch: buffer(zero, half * half.max(2 * layers)),
            lags: Lags::new(codebook),
            powers: buffer(zero.re, basis.vectors().len()),
            held: buffer(zero.re, basis.i11_count()),
            chosen: buffer(zero, basis.count() * half),
            indices: Default::default(),
            caps: [whole(simd, 1); MAX_ROWS],
            x: buffer(zero, layers * n3 * codebook.rows()),
        }
    }

    /// Reads `count` reports from `first` on. Each is `n3` matrices of `source`.
    #[inline(never)]
    pub fn load(&mut self, source: &Matrices, first: usize, count: usize) -> Result<()> {
        kernel!(self.simd, {
            let simd = self.simd;
            let n3 = self.n3;
            let ports = source.rows();
            let layers = source.columns();
            let matrix = &mut self.scratch[..ports * layers];
            let mut indices = [0; MAX_LANES];
            for t in 0..n3 {
                for (lane, index) in indices.iter_mut().enumerate() {
                    *index = (first + lane.min(count - 1)) * n3 + t;
                }
                source.gather_rows(simd, &indices[..V::LANES], matrix);
                for layer in 0..layers {
                    let mut square = column_power(simd, matrix, layer, layers);
                    if !square.lanes().iter().all(is_safe) {
                        rescale(source, &indices, square, layer, matrix);
                        square = column_power(simd, matrix, layer, layers);
                        ensure!(square.lanes().iter().all(|x| x.is_finite()), "V must be finite");
                    }
                    let scale = square.inverse_root(simd);
                    for (p, row) in self.v.chunks_exact_mut(2 * n3 * layers).enumerate() {
                        row[2 * (layer * n3 + t)] = matrix[p * layers + layer] * scale;
                        row[2 * (layer * n3 + t) + 1] =
                            matrix[(p + ports / 2) * layers + layer] * scale;
                    }
                }
            }
            Ok(())
        })
    }

    /// Measures what each `i11` can hold of the first `rank` layers.
    #[inline(never)]
    pub fn measure(&mut self, rank: usize, next: &mut Prefetch) {
        kernel!(self.simd, {
            let simd = self.simd;
            let basis = self.codebook.basis();
            let zero = whole::<V>(self.simd, 0);
            let half = basis.ports() / 2;
            let count = basis.count();
            let covariance = &mut self.scratch[..half * half];
            add_gram(
                simd,
                &self.v,
                [half, self.v.len() / half, 2 * self.n3 * rank],
                0..half,
                (covariance, true),
                next,
            );
            if basis.panel().is_none() {
                for (i11, held) in self.held.iter_mut().enumerate() {
                    *held = zero;
                    for &port in &basis.chosen(i11, 0)[..count] {
                        *held += covariance[port * (half + 1)].re;
                    }
                }
                return;
            }
            let mut sums = [Cx::real(simd, 0.0); 2 * MAX_HALF];
            for q in 0..half {
                for k in q * (half + 1)..(q + 1) * half {
                    let sum = &mut sums[self.lags.of_pair[k]];
                    *sum = covariance[k].scale_add(whole(simd, 1), *sum);
                }
            }
            let beams = self.powers.iter_mut().zip(self.lags.weights.chunks_exact(self.lags.count));
            for (power, weights) in beams {
                next.advance::<2>();
                let mut re = zero;
                let mut im = zero;
                for (sum, weight) in sums.iter().zip(weights) {
                    re = sum.re.mul_add(V::splat(simd, weight[0]), re);
                    im = sum.im.mul_add(V::splat(simd, weight[1]), im);
                }
                *power = (re + im).max(zero);
            }
            self.held.fill(-whole::<V>(simd, 1));
            for i11 in usable_rotations(self.codebook) {
                let powers = &mut self.powers[i11 * half..][..half];
                if self.codebook.has_caps() {
                    limit(simd, powers, |n| self.codebook.power_cap(i11 * half + n));
                }
                self.held[i11] = sum_of_largest(simd, powers, count);
            }
        })
    }

    /// Chooses the best `i11` that is not yet used and its best vectors, and fills `x` and `caps`.
    #[inline(never)]
    pub fn choose_next(&mut self, rank: usize, next: &mut Prefetch) {
        kernel!(self.simd, {
            let simd = self.simd;
            let basis = self.codebook.basis();
            let half = basis.ports() / 2;
            let count = basis.count();
            let zero = whole::<V>(simd, 0);
            let used = V::constant(simd, -1.0);
            let mut i11 = zero;
            let mut most = V::constant(simd, -0.5);
            for (k, &held) in self.held.iter().enumerate() {
                // Rounding must not break a tie. With L = N1·N2, every rotation holds everything.
                let discounted = held * V::constant(simd, 1.0 - 1e-5);
                i11 = most.at_least(discounted).select(i11, whole(simd, k));
                most = most.at_least(discounted).select(most, held);
            }
            let mut powers = [zero; MAX_HALF];
            let mut order = [zero; MAX_HALF];
            for (k, held) in self.held.iter_mut().enumerate() {
                *held = if_index(simd, i11, k, used, *held);
            }
            for (k, offered) in self.powers.chunks_exact(half).enumerate() {
                for (power, &offered) in powers.iter_mut().zip(offered) {
                    *power = i11.at_least(whole(simd, k)).select(offered, *power);
                }
            }
            places(simd, &powers[..half], &mut order);
            for lane in 0..V::LANES {
                let i11 = i11.lanes()[lane].index();
                let mut members = [0; MAX_HALF + 1];
                let mut found = 0;
                for (n, place) in order[..half].iter().enumerate() {
                    members[found] = n;
                    found += usize::from(place.lanes()[lane] < count as f32);
                }
                let members = members[..count].iter().copied();
                let i12 = basis.panel().map_or(0, |_| subset_index::index(half, members));
                self.set_lane(lane, i11, i12);
            }
            self.project(rank, next);
        })
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, i11: usize, i12: usize) {
        let basis = self.codebook.basis();
        self.indices[lane] = (i11, i12);
        let vectors = self.chosen.chunks_exact_mut(basis.ports() / 2).zip(basis.chosen(i11, i12));
        for (i, (vector, number)) in vectors.enumerate() {
            let [re, im] = &basis.vectors()[number];
            for ((entry, &re), &im) in vector.iter_mut().zip(re).zip(im) {
                entry.set_lane(lane, num_complex::Complex64::new(re, im));
            }
            for row in [i, i + basis.count()] {
                V::flat_mut(&mut self.caps)[row * V::LANES + lane] =
                    self.codebook.power_cap(number) as f32;
            }
        }
    }

    /// x = bᴴv, and 0 on a beam that may not be used.
    #[inline(always)]
    fn project(&mut self, rank: usize, next: &mut Prefetch) {
        let simd = self.simd;
        let basis = self.codebook.basis();
        let half = basis.ports() / 2;
        let count = basis.count();
        let nothing = Cx::real(simd, 0.0);
        let stride = self.v.len() / half;
        for (column, x) in self.x.chunks_exact_mut(2 * count).take(rank * self.n3).enumerate() {
            for (i, vector) in self.chosen.chunks_exact(half).enumerate() {
                next.advance::<6>();
                let mut sums = [nothing; 2];
                for (p, &b) in vector.iter().enumerate() {
                    let v = &self.v[p * stride + 2 * column..][..2];
                    sums = [b.conj_mul_add(v[0], sums[0]), b.conj_mul_add(v[1], sums[1])];
                }
                x[i] = self.caps[i].at_most(nothing.re).select(nothing, sums[0]);
                x[i + count] = self.caps[i].at_most(nothing.re).select(nothing, sums[1]);
            }
        }
    }
}

/// Whether single precision can work with a column of this power.
fn is_safe(power: &f32) -> bool {
    (1e-20..1e30).contains(power)
}

#[inline(always)]
fn column_power<V: Vector>(simd: V::Simd, matrix: &[Cx<V>], layer: usize, layers: usize) -> V {
    let mut sums = [whole::<V>(simd, 0); 2];
    for row in matrix.chunks_exact(layers) {
        let Cx { re, im } = row[layer];
        sums = [re.mul_add(re, sums[0]), im.mul_add(im, sums[1])];
    }
    sums[0] + sums[1]
}

/// Reads a column again, divided by its largest entry, in the lanes where its `power` is not safe.
#[cold]
fn rescale<V: Vector<Real = f32>>(
    source: &Matrices,
    indices: &[usize],
    power: V,
    layer: usize,
    out: &mut [Cx<V>],
) {
    for lane in (0..V::LANES).filter(|&lane| !is_safe(&power.lanes()[lane])) {
        let matrix = source.get(indices[lane]);
        let largest = matrix.largest_in_column(layer);
        for (port, row) in out.chunks_exact_mut(source.columns()).enumerate() {
            row[layer].set_lane(lane, matrix.at(port, layer) / largest);
        }
    }
}

/// Holds each capped beam's power to what its cap lets through, beside the strongest free beam.
/// That beam then comes first, even in a channel of zeros.
#[inline(always)]
fn limit<V: Vector>(simd: V::Simd, powers: &mut [V], cap: impl Fn(usize) -> f64) {
    let mut strongest = whole::<V>(simd, 0);
    for (_, power) in powers.iter_mut().enumerate().filter(|(n, _)| cap(*n) == 1.0) {
        *power = power.max(V::constant(simd, 1e-12));
        strongest = strongest.max(*power);
    }
    for (n, power) in powers.iter_mut().enumerate() {
        *power = power.min(strongest * V::constant(simd, cap(n)));
    }
}
