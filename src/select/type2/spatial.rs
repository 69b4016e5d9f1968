//! Choosing the L spatial vectors that hold most of the eigenvectors' power.
//!
//! Every eigenvector has unit norm, so the full scale of a power is their number: the rank times
//! the subbands of all intervals.

use std::ops::Range;

use super::beam_powers::BeamPowers;
use super::coded::significant;
use super::lanes::{sum_of_largest, whole};
use super::ties::{BARRED, TieRule};
use crate::array::Matrices;
use crate::codebook::type2::{MAX_HALF, SpatialChoice, Type2, subset_index};
use crate::eigen::Rows;
use crate::error::{Result, ensure};
use crate::simd::{Buffer, Cx, MAX_LANES, Real, Vector, buffer, kernel, power};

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
    /// The subset of beams or ports; 0 for adjacent ports.
    pub i12: usize,
}

/// The eigenvectors of one report in each lane, and their spatial vectors.
pub struct Spatial<'a, V: Vector> {
    simd: V::Simd,
    codebook: &'a Type2,
    /// The number of subbands of all intervals together.
    subbands: usize,
    /// The eigenvectors, `[ports of a polarisation, layers, subbands, polarisations]`.
    v: Buffer<Cx<V>>,
    /// One subband as it is read.
    matrix: Buffer<Cx<V>>,
    /// The number of layers whose power has been added up.
    measured_layers: usize,
    /// `None` for port selection.
    beams: Option<BeamPowers<V>>,
    /// The power on each vector, by its number: `[i11, N1·N2]` for beams.
    vector_powers: Buffer<V>,
    /// For each `i11`, the power on its best vectors; [`BARRED`] if it is unusable or was tried.
    captured: Buffer<V>,
    /// The chosen vectors, `[L, ports of a polarisation]`.
    chosen: Buffer<Cx<V>>,
    /// For each of them, the ports outside which it is zero in every lane.
    supports: Vec<Range<usize>>,
    /// Each lane's choice.
    pub indices: [SpatialIndices; MAX_LANES],
    /// The square of each row's cap.
    pub caps: Buffer<V>,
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
    /// Prepares for eigenvectors of so many `subbands` and `layers`.
    #[inline(always)]
    pub fn new(simd: V::Simd, codebook: &'a Type2, subbands: usize, layers: usize) -> Self {
        let basis = codebook.basis();
        let zero = Cx::real(simd, 0.0);
        let half = basis.ports() / 2;
        Self {
            simd,
            codebook,
            subbands,
            v: buffer(zero, 2 * half * layers * subbands),
            matrix: buffer(zero, 2 * half * layers),
            measured_layers: 0,
            beams: BeamPowers::new(simd, basis),
            vector_powers: buffer(zero.re, basis.vector_count()),
            captured: buffer(zero.re, basis.i11_count()),
            chosen: buffer(zero, basis.count() * half),
            supports: vec![0..half; basis.count()],
            indices: Default::default(),
            caps: buffer(whole(simd, 1), codebook.rows()),
            x: buffer(zero, layers * subbands * codebook.rows()),
        }
    }

    /// Reads and normalises `count` reports from `first` on. Each has a matrix of `source` for
    /// each subband.
    #[inline(never)]
    pub fn load(&mut self, source: &Matrices, first: usize, count: usize) -> Result<()> {
        kernel!(self.simd, {
            let Self { simd, subbands, .. } = *self;
            let layers = source.columns();
            let half = source.rows() / 2;
            self.measured_layers = 0;
            let matrix = &mut self.matrix[..];
            let mut indices = [0; MAX_LANES];
            for t in 0..subbands {
                for (lane, index) in indices.iter_mut().enumerate() {
                    *index = (first + lane.min(count - 1)) * subbands + t;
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
                    let column = layer * subbands + t;
                    for (port, row) in self.v.chunks_exact_mut(2 * subbands * layers).enumerate() {
                        row[2 * column] = matrix[port * layers + layer] * scale;
                        row[2 * column + 1] = matrix[(half + port) * layers + layer] * scale;
                    }
                }
            }
            Ok(())
        })
    }

    /// Measures how much power of the first `rank` layers each `i11` can capture. From one
    /// [`load`](Self::load) to the next, the ranks must not fall.
    #[inline(never)]
    pub fn measure(&mut self, rank: usize) {
        kernel!(self.simd, {
            let Self { simd, codebook, .. } = *self;
            let basis = codebook.basis();
            let half = basis.ports() / 2;
            let ties = self.ties(rank);
            self.measure_vectors(rank);
            match basis.choice() {
                SpatialChoice::Beams { .. } => {
                    self.captured.fill(V::constant(simd, BARRED));
                    for i11 in usable_rotations(codebook) {
                        let powers = &mut self.vector_powers[i11 * half..][..half];
                        if codebook.has_caps() {
                            limit_to_caps(simd, powers, ties, |n| {
                                codebook.power_cap(i11 * half + n)
                            });
                        }
                        self.captured[i11] = sum_of_largest(simd, powers, basis.count());
                    }
                }
                SpatialChoice::AdjacentPorts { .. } => {
                    for (i11, captured) in self.captured.iter_mut().enumerate() {
                        *captured = whole(simd, 0);
                        for port in basis.chosen(i11, 0) {
                            *captured += self.vector_powers[port];
                        }
                    }
                }
                // There is only one i11.
                SpatialChoice::AnyPorts => self.captured.fill(whole(simd, 0)),
            }
        })
    }

    /// Fills `vector_powers` for the first `rank` layers. Those of a lower rank are not read again.
    #[inline(always)]
    fn measure_vectors(&mut self, rank: usize) {
        assert!(self.measured_layers <= rank);
        let half = self.codebook.basis().ports() / 2;
        let stride = self.v.len() / half;
        let len = 2 * self.subbands;
        if self.measured_layers == 0 {
            match &mut self.beams {
                Some(beams) => beams.clear(),
                None => self.vector_powers.fill(whole(self.simd, 0)),
            }
        }
        for layer in self.measured_layers..rank {
            let entries = &self.v[layer * len..];
            match &mut self.beams {
                Some(beams) => beams.add(Rows { entries, count: half, stride, len }),
                None => {
                    for (sum, of_port) in self.vector_powers.iter_mut().zip(entries.chunks(stride))
                    {
                        *sum = power(&of_port[..len], *sum);
                    }
                }
            }
        }
        self.measured_layers = rank;
        if let Some(beams) = &mut self.beams {
            beams.measure(&mut self.vector_powers);
        }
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
            let i12 = match self.codebook.basis().choice() {
                SpatialChoice::AdjacentPorts { .. } => [0; MAX_LANES],
                _ => self.best_subsets(rank, i11),
            };
            if self.beams.is_none() {
                // Each lane widens these to its own ports.
                self.supports.fill(0..0);
            }
            for (lane, i11) in i11.lanes().iter().enumerate() {
                self.set_lane(lane, SpatialIndices { i11: i11.index(), i12: i12[lane] });
            }
            self.project(rank);
        })
    }

    #[inline(always)]
    fn ties(&self, rank: usize) -> TieRule<V> {
        TieRule::new(self.simd, (self.subbands * rank) as f64)
    }

    /// Returns each lane's `i12`, which names the L strongest vectors of its `i11`.
    #[inline(always)]
    fn best_subsets(&self, rank: usize, i11: V) -> [usize; MAX_LANES] {
        let simd = self.simd;
        let half = self.codebook.basis().ports() / 2;
        let count = self.codebook.basis().count();
        let mut powers = [whole::<V>(simd, 0); MAX_HALF];
        for (k, of_rotation) in self.vector_powers.chunks_exact(half).enumerate() {
            i11.equals(whole(simd, k)).copy(of_rotation, &mut powers);
        }
        let mut kept = powers;
        self.ties(rank).keep_best(&powers[..half], whole(simd, count), &mut kept);

        let mut i12 = [0; MAX_LANES];
        for (lane, i12) in i12[..V::LANES].iter_mut().enumerate() {
            // Every vector is written, and only a kept one stays. A branch would be mispredicted.
            let mut members = [0; MAX_HALF + 1];
            let mut len = 0;
            for (member, is_kept) in kept[..half].iter().enumerate() {
                members[len] = member;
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
            if self.beams.is_none() {
                let ports = &mut self.supports[i];
                let first = if lane == 0 { number } else { ports.start.min(number) };
                *ports = first..ports.end.max(number + 1);
            }
            let cap = self.codebook.power_cap(number) as f32;
            for row in [i, i + basis.count()] {
                V::flat_mut(&mut self.caps)[row * V::LANES + lane] = cap;
            }
        }
    }

    /// Fills `x` with bᴴv for each chosen vector b, on each polarisation.
    #[inline(always)]
    fn project(&mut self, rank: usize) {
        let simd = self.simd;
        let half = self.codebook.basis().ports() / 2;
        let count = self.codebook.basis().count();
        let zero = Cx::real(simd, 0.0);
        let stride = self.v.len() / half;
        for (column, x) in self.x.chunks_exact_mut(2 * count).take(rank * self.subbands).enumerate()
        {
            for (i, vector) in self.chosen.chunks_exact(half).enumerate() {
                let mut sums = [zero; 2];
                let ports = self.supports[i].clone();
                for (port, &b) in ports.clone().zip(&vector[ports]) {
                    let v = &self.v[port * stride + 2 * column..][..2];
                    sums[0] = b.conj_mul_add(v[0], sums[0]);
                    sums[1] = b.conj_mul_add(v[1], sums[1]);
                }
                for (polarisation, sum) in sums.into_iter().enumerate() {
                    x[polarisation * count + i] = significant(simd, sum, self.caps[i]);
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
/// a cap. A beam without a cap is then always chosen before one whose cap is 0, even in a channel of
/// zeros. Release 19 needs that, since its barred beams must not be among the L.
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
