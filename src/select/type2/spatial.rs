//! Choosing the L spatial vectors that hold most of the eigenvectors' power.
//!
//! Every eigenvector has unit norm, so the full scale of a power is N3 times the rank.

use std::ops::Range;

use super::beam_powers::BeamPowers;
use super::coded::{MAX_HALF, MAX_ROWS};
use super::lanes::{sum_of_largest, whole};
use super::ties::{BARRED, TIE, TieRule};
use crate::array::Matrices;
use crate::codebook::type2::{Type2, subset_index};
use crate::eigen::{Rows, gram};
use crate::error::{Result, ensure};
use crate::simd::{Buffer, Cx, MAX_LANES, Real, Vector, buffer, kernel};

/// The powers of a column that single precision can normalise without overflow or underflow.
const SAFE_POWERS: Range<f32> = 1e-20..1e30;
/// A beam without a cap counts as having at least this many tie margins of power. A capped beam
/// counts as at most half of the strongest such beam, so it cannot tie with that one.
const UNCAPPED_FLOOR: f64 = 8.0;

/// The indices that name a report's spatial vectors.
#[derive(Clone, Copy, Default)]
pub struct SpatialIndices {
    /// The rotation of the beams, or the first port.
    pub i11: usize,
    /// The subset of beams; 0 for port selection.
    pub i12: usize,
}

/// The eigenvectors of one report in each lane, and their spatial vectors.
pub struct Spatial<'a, V: Vector> {
    simd: V::Simd,
    codebook: &'a Type2,
    n3: usize,
    /// The eigenvectors, `[ports of a polarisation, layers, subbands, polarisations]`.
    v: Buffer<Cx<V>>,
    /// One subband as it is read, and then the covariance of a polarisation's ports.
    scratch: Buffer<Cx<V>>,
    /// `None` for port selection.
    beams: Option<BeamPowers>,
    /// The power on each beam, `[i11, N1·N2]`.
    beam_powers: Buffer<V>,
    /// For each `i11`, the power on its best vectors; [`BARRED`] if it is unusable or was tried.
    captured: Buffer<V>,
    /// The chosen vectors, `[L, ports of a polarisation]`.
    chosen: Buffer<Cx<V>>,
    /// Each lane's choice.
    pub indices: [SpatialIndices; MAX_LANES],
    /// The square of each row's cap.
    pub caps: [V; MAX_ROWS],
    /// The eigenvectors in terms of the chosen vectors, `[layers, subbands, rows]`.
    pub x: Buffer<Cx<V>>,
}

/// Returns the values of `i11` that offer a vector without a cap, as the strongest coefficient
/// needs.
pub fn usable_rotations(codebook: &Type2) -> impl Iterator<Item = usize> {
    let half = codebook.basis().ports() / 2;
    let is_free = move |i11: &usize| (0..half).any(|n| codebook.power_cap(i11 * half + n) == 1.0);
    (0..codebook.basis().i11_count()).filter(is_free)
}

impl<'a, V: Vector<Real = f32>> Spatial<'a, V> {
    /// Prepares for eigenvectors of `n3` subbands and so many `layers`.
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
            beams: BeamPowers::new(basis),
            beam_powers: buffer(zero.re, basis.vector_count()),
            captured: buffer(zero.re, basis.i11_count()),
            chosen: buffer(zero, basis.count() * half),
            indices: Default::default(),
            caps: [whole(simd, 1); MAX_ROWS],
            x: buffer(zero, layers * n3 * codebook.rows()),
        }
    }

    /// Reads and normalises `count` reports from `first` on. Each is `n3` matrices of `source`.
    #[inline(never)]
    pub fn load(&mut self, source: &Matrices, first: usize, count: usize) -> Result<()> {
        kernel!(self.simd, {
            let Self { simd, n3, .. } = *self;
            let layers = source.columns();
            let half = source.rows() / 2;
            let matrix = &mut self.scratch[..2 * half * layers];
            let mut indices = [0; MAX_LANES];
            for t in 0..n3 {
                for (lane, index) in indices.iter_mut().enumerate() {
                    *index = (first + lane.min(count - 1)) * n3 + t;
                }
                source.gather_rows(simd, &indices[..V::LANES], matrix);
                for layer in 0..layers {
                    let mut power = column_power(simd, matrix, layer, layers);
                    if !power.lanes().iter().all(|power| SAFE_POWERS.contains(power)) {
                        rescale(source, &indices, power, layer, matrix);
                        power = column_power(simd, matrix, layer, layers);
                        ensure!(power.lanes().iter().all(|x| x.is_finite()), "V must be finite");
                    }
                    let scale = power.inverse_root(simd);
                    let column = layer * n3 + t;
                    for (port, row) in self.v.chunks_exact_mut(2 * n3 * layers).enumerate() {
                        row[2 * column] = matrix[port * layers + layer] * scale;
                        row[2 * column + 1] = matrix[(half + port) * layers + layer] * scale;
                    }
                }
            }
            Ok(())
        })
    }

    /// Measures how much power of the first `rank` layers each `i11` can capture.
    #[inline(never)]
    pub fn measure(&mut self, rank: usize) {
        kernel!(self.simd, {
            let Self { simd, codebook, .. } = *self;
            let basis = codebook.basis();
            let half = basis.ports() / 2;
            let ties = self.ties(rank);
            let covariance = &mut self.scratch[..half * half];
            let rows = Rows {
                entries: &self.v,
                count: half,
                stride: self.v.len() / half,
                len: 2 * self.n3 * rank,
            };
            gram(simd, rows, covariance);

            let Some(beams) = &self.beams else {
                for (i11, captured) in self.captured.iter_mut().enumerate() {
                    *captured = whole(simd, 0);
                    for port in basis.chosen(i11, 0) {
                        *captured += covariance[port * half + port].re;
                    }
                }
                return;
            };
            beams.measure(simd, covariance, &mut self.beam_powers);
            self.captured.fill(V::constant(simd, BARRED));
            for i11 in usable_rotations(codebook) {
                let powers = &mut self.beam_powers[i11 * half..][..half];
                if codebook.has_caps() {
                    limit_to_caps(simd, powers, ties, |n| codebook.power_cap(i11 * half + n));
                }
                self.captured[i11] = sum_of_largest(simd, powers, basis.count());
            }
        })
    }

    /// Chooses the best `i11` that is not yet tried and its best vectors, and fills `x` and `caps`.
    #[inline(never)]
    pub fn choose_next(&mut self, rank: usize) {
        kernel!(self.simd, {
            let simd = self.simd;
            let i11 = self.ties(rank).first_best(&self.captured);
            for (k, captured) in self.captured.iter_mut().enumerate() {
                *captured = i11.equals(whole(simd, k)).select(V::constant(simd, BARRED), *captured);
            }
            let i12 = match self.beams {
                Some(_) => self.best_subsets(rank, i11),
                None => [0; MAX_LANES],
            };
            for (lane, i11) in i11.lanes().iter().enumerate() {
                self.set_lane(lane, SpatialIndices { i11: i11.index(), i12: i12[lane] });
            }
            self.project(rank);
        })
    }

    #[inline(always)]
    fn ties(&self, rank: usize) -> TieRule<V> {
        TieRule::new(self.simd, (self.n3 * rank) as f64)
    }

    /// Returns each lane's `i12`, which names the L strongest beams of its `i11`.
    #[inline(always)]
    fn best_subsets(&self, rank: usize, i11: V) -> [usize; MAX_LANES] {
        let simd = self.simd;
        let half = self.codebook.basis().ports() / 2;
        let count = self.codebook.basis().count();
        let mut powers = [whole::<V>(simd, 0); MAX_HALF];
        for (k, of_rotation) in self.beam_powers.chunks_exact(half).enumerate() {
            i11.equals(whole(simd, k)).copy(of_rotation, &mut powers);
        }
        let mut kept = powers;
        self.ties(rank).keep_best(&powers[..half], whole(simd, count), &mut kept);

        let mut i12 = [0; MAX_LANES];
        for (lane, i12) in i12[..V::LANES].iter_mut().enumerate() {
            // Every beam is written, and only a kept one stays. A branch would be mispredicted.
            let mut members = [0; MAX_HALF + 1];
            let mut len = 0;
            for (beam, is_kept) in kept[..half].iter().enumerate() {
                members[len] = beam;
                len += is_kept.lanes()[lane].index();
            }
            *i12 = subset_index::index(half, members[..count].iter().copied());
        }
        i12
    }

    /// Gives one lane its `indices`, with their vectors and caps.
    #[inline(always)]
    fn set_lane(&mut self, lane: usize, indices: SpatialIndices) {
        let basis = self.codebook.basis();
        self.indices[lane] = indices;
        let numbers = basis.chosen(indices.i11, indices.i12);
        let vectors = self.chosen.chunks_exact_mut(basis.ports() / 2);
        for (i, (vector, number)) in vectors.zip(numbers).enumerate() {
            for (entry, &value) in vector.iter_mut().zip(basis.vector(number)) {
                entry.set_lane(lane, value);
            }
            let cap = self.codebook.power_cap(number) as f32;
            for row in [i, i + basis.count()] {
                V::flat_mut(&mut self.caps)[row * V::LANES + lane] = cap;
            }
        }
    }

    /// Fills `x` with bᴴv for each chosen vector b, on each polarisation.
    ///
    /// A coefficient is 0 if its beam's cap is, and if it ties with 0, since its phase is then
    /// nothing but rounding.
    #[inline(always)]
    fn project(&mut self, rank: usize) {
        let simd = self.simd;
        let half = self.codebook.basis().ports() / 2;
        let count = self.codebook.basis().count();
        let zero = Cx::real(simd, 0.0);
        let stride = self.v.len() / half;
        for (column, x) in self.x.chunks_exact_mut(2 * count).take(rank * self.n3).enumerate() {
            for (i, vector) in self.chosen.chunks_exact(half).enumerate() {
                let mut sums = [zero; 2];
                for (port, &b) in vector.iter().enumerate() {
                    let v = &self.v[port * stride + 2 * column..][..2];
                    sums[0] = b.conj_mul_add(v[0], sums[0]);
                    sums[1] = b.conj_mul_add(v[1], sums[1]);
                }
                let is_allowed = self.caps[i].above(zero.re);
                for (polarisation, sum) in sums.into_iter().enumerate() {
                    let has_phase = sum.power().above(V::constant(simd, TIE * TIE));
                    x[polarisation * count + i] = (is_allowed & has_phase).select(sum, zero);
                }
            }
        }
    }
}

/// Returns the power of column `layer` of a matrix in C order.
#[inline(always)]
fn column_power<V: Vector>(simd: V::Simd, matrix: &[Cx<V>], layer: usize, layers: usize) -> V {
    let mut of_re = whole::<V>(simd, 0);
    let mut of_im = whole::<V>(simd, 0);
    for row in matrix.chunks_exact(layers) {
        let Cx { re, im } = row[layer];
        of_re = re.mul_add(re, of_re);
        of_im = im.mul_add(im, of_im);
    }
    of_re + of_im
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
    for lane in (0..V::LANES).filter(|&lane| !SAFE_POWERS.contains(&power.lanes()[lane])) {
        let matrix = source.get(indices[lane]);
        let largest = matrix.largest_in_column(layer);
        for (port, row) in out.chunks_exact_mut(source.columns()).enumerate() {
            row[layer].set_lane(lane, matrix.at(port, layer) / largest);
        }
    }
}

/// Holds each capped beam's power to what its cap lets through, beside the strongest beam without
/// a cap. A beam without a cap is then always chosen, even in a channel of zeros.
#[inline(always)]
fn limit_to_caps<V: Vector>(
    simd: V::Simd,
    powers: &mut [V],
    ties: TieRule<V>,
    power_cap: impl Fn(usize) -> f64,
) {
    let mut strongest = whole::<V>(simd, 0);
    for (beam, power) in powers.iter_mut().enumerate() {
        if power_cap(beam) == 1.0 {
            *power = power.max(ties.margin * V::constant(simd, UNCAPPED_FLOOR));
            strongest = strongest.max(*power);
        }
    }
    for (beam, power) in powers.iter_mut().enumerate() {
        *power = power.min(strongest * V::constant(simd, power_cap(beam)));
    }
}
