//! From a PMI to its precoders: Table 5.2.2.2.3-5, and the like table of each later codebook.
//!
//! Each vector lane holds one subband.

use std::sync::{LazyLock, OnceLock};

use num_complex::Complex64;
use pulp::Simd;
use pulp::bytemuck::cast_slice_mut;

use super::codebook::Type2;
use super::parameters::{Enhanced, FrequencyBasis, MAX_N3, MAX_SUBBANDS, Regular};
use super::report::{Layer, MAX_ROWS, Report};
use super::sizes::Sizes;
use crate::array::{Floats, Output, Prefetch};
use crate::codebook::phase::unit_root;
use crate::simd::{Cx, Double, MAX_LANES, Vector, buffer, kernel, power};

/// Taps that cancel leave rounding errors, far below this power.
const CANCELLED: f64 = 1e-24;

/// The largest L of a codebook of beams.
const MAX_BEAMS: usize = 6;

/// A complex number for each subband, padded to whole vectors.
struct AcrossBand {
    re: [f64; MAX_N3.next_multiple_of(MAX_LANES)],
    im: [f64; MAX_N3.next_multiple_of(MAX_LANES)],
}

/// exp(j2πc/16). Coarser phases are among them.
static PHASES: LazyLock<[Complex64; Enhanced::PHASES]> =
    LazyLock::new(|| std::array::from_fn(|c| unit_root(c, Enhanced::PHASES)));

impl Type2 {
    /// Fills `weights` with the precoders of a legal report, `[intervals, n3, ports, rank]`.
    ///
    /// The standard leaves a column undefined where its taps cancel. Here it is then the vector of
    /// the strongest coefficient, so every column has the norm 1/√rank.
    pub(crate) fn precoders<S: Simd>(
        &self,
        simd: S,
        report: &Report,
        n3: usize,
        weights: &mut Vec<Complex64>,
    ) {
        let matrices = self.intervals.unwrap_or(1) * n3;
        weights.resize(matrices * self.basis().ports() * report.rank, Complex64::ZERO);
        let mut out = Floats::Double(Output::new(cast_slice_mut(weights)));
        self.write_precoders(simd, report, 0, n3, &mut out);
    }

    /// Writes the [`precoders`](Self::precoders) of `report` as number `at` of `out`.
    pub(crate) fn write_precoders<S: Simd>(
        &self,
        simd: S,
        report: &Report,
        at: usize,
        n3: usize,
        out: &mut Floats,
    ) {
        let basis = self.basis();
        let rank = report.rank;
        let rows = self.rows();
        let lanes = Double::<S>::LANES;
        let layers = &report.layers[..rank];
        let sizes = self.sizes(n3, rank);
        let has_beams = basis.panel().is_some();
        let mut beams: [&[[Complex64; 2]]; MAX_BEAMS] = Default::default();
        let mut ports = [0; MAX_ROWS / 2];
        for (i, number) in basis.chosen(report.i11, report.i12).enumerate() {
            if has_beams {
                beams[i] = basis.vector(number).as_chunks().0;
            } else {
                ports[i] = number;
            }
        }
        let floats_per_report = 2 * sizes.intervals * n3 * basis.ports() * rank;
        let mut next = out.upcoming((at + 1) * floats_per_report, floats_per_report);
        kernel!(simd, {
            let zero = Cx::<Double<S>>::real(simd, 0.0);
            let vectors_per_row = n3.div_ceil(lanes);
            // x is `[layers, vectors of subbands, rows]`.
            let mut x = buffer(zero, rank * vectors_per_row * rows);
            let mut matrix = buffer(zero, basis.ports() * rank);
            for interval in 0..sizes.intervals {
                if interval > 0 {
                    x.fill(zero);
                }
                for (layer, x) in layers.iter().zip(x.chunks_exact_mut(vectors_per_row * rows)) {
                    match self.frequency() {
                        FrequencyBasis::Subbands(regular) => from_subbands(simd, regular, layer, x),
                        FrequencyBasis::Taps(_) => from_taps(simd, sizes, interval, layer, x),
                    }
                    for x in x.chunks_exact_mut(rows) {
                        normalise(simd, x, layer.strongest, rank);
                    }
                }

                let first_matrix = (at * sizes.intervals + interval) * n3;
                for (k, first) in (0..n3).step_by(lanes).enumerate() {
                    for l in 0..rank {
                        let x = &x[(l * vectors_per_row + k) * rows..][..rows];
                        if has_beams {
                            combine(simd, &beams, x, &mut matrix, l, rank, &mut next);
                        } else {
                            place(&ports[..basis.count()], x, &mut matrix, l, rank);
                        }
                    }
                    out.scatter(simd, first_matrix + first, lanes.min(n3 - first), &matrix);
                }
            }
        })
    }
}

/// Sets column `l` of `matrix`, `[ports, rank]`, to [Σ b(i)·x(i); Σ b(i)·x(i + L)]. The beams b
/// come in pairs of ports.
#[inline(always)]
fn combine<V: Vector<Real = f64>>(
    simd: V::Simd,
    vectors: &[&[[Complex64; 2]]],
    x: &[Cx<V>],
    matrix: &mut [Cx<V>],
    l: usize,
    rank: usize,
    next: &mut Prefetch,
) {
    let (first_x, second_x) = x.split_at(x.len() / 2);
    let (first_half, second_half) = matrix.split_at_mut(matrix.len() / 2);
    let port_pairs =
        first_half.chunks_exact_mut(2 * rank).zip(second_half.chunks_exact_mut(2 * rank));
    // Two ports on both polarisations at once, so that each load serves twice.
    for (pair, (first_out, second_out)) in port_pairs.enumerate() {
        next.advance::<4>();
        let mut first_sums = [Cx::real(simd, 0.0); 2];
        let mut second_sums = [Cx::real(simd, 0.0); 2];
        for ((vector, &first_x), &second_x) in vectors.iter().zip(first_x).zip(second_x) {
            for (k, &Complex64 { re, im }) in vector[pair].iter().enumerate() {
                let b = Cx::splat(simd, &[re, im]);
                first_sums[k] = b.mul_add(first_x, first_sums[k]);
                second_sums[k] = b.mul_add(second_x, second_sums[k]);
            }
        }
        for k in 0..2 {
            first_out[k * rank + l] = first_sums[k];
            second_out[k * rank + l] = second_sums[k];
        }
    }
}

/// Does as [`combine`] does, where each b(i) is one of the `ports`. Other entries stay as they are.
#[inline(always)]
fn place<V: Vector>(ports: &[usize], x: &[Cx<V>], matrix: &mut [Cx<V>], l: usize, rank: usize) {
    let halves = matrix.chunks_exact_mut(matrix.len() / 2);
    for (half, x) in halves.zip(x.chunks_exact(ports.len())) {
        for (&port, &x) in ports.iter().zip(x) {
            half[port * rank + l] = x;
        }
    }
}

/// Gives each subband's coefficients the norm 1/√rank.
#[inline(always)]
fn normalise<V: Vector>(simd: V::Simd, x: &mut [Cx<V>], strongest: usize, rank: usize) {
    let norm = (rank as f64).sqrt().recip();
    let power = power(x, V::constant(simd, 0.0));
    let is_cancelled = power.below(V::constant(simd, CANCELLED));
    let scale = is_cancelled.select(V::constant(simd, 0.0), V::constant(simd, norm) / power.sqrt());
    for x in x.iter_mut() {
        *x *= scale;
    }
    x[strongest] = is_cancelled.select(Cx::real(simd, norm), x[strongest]);
}

/// Fills `x`, `[vectors of subbands, rows]`, with x(t, i) = p1(i)·p2(t, i)·exp(j2π·c(t, i)/N(i)).
#[inline(always)]
fn from_subbands<V: Vector>(simd: V::Simd, regular: Regular, layer: &Layer, x: &mut [Cx<V>]) {
    let alphabets = regular.subband_alphabets(&layer.k1, layer.strongest);
    let phases = &*PHASES;
    let rows = 2 * regular.beams;
    for (k, x) in x.chunks_exact_mut(rows).enumerate() {
        for (i, x) in x.iter_mut().enumerate() {
            let p1 = Regular::p1(layer.k1[i]);
            let step = phases.len() / alphabets[i].phases;
            *x = Cx::from_lanes(simd, |lane| {
                let t = (k * V::LANES + lane).min(MAX_SUBBANDS - 1);
                let cell = t * rows + i;
                phases[usize::from(layer.c[cell]) * step] * (p1 * Regular::p2(layer.k2[cell]))
            });
        }
    }
}

/// Adds to `x`, `[vectors of subbands, rows]`, the sum over the taps f and the shifts τ of
/// p1(i / L)·p2(i,f,τ)·exp(j2π·[c(i,f,τ)/16 + t·n3(f)/N3 + s·n4(τ)/N4]), where s is the `interval`.
#[inline(always)]
fn from_taps<V: Vector<Real = f64>>(
    simd: V::Simd,
    sizes: Sizes,
    interval: usize,
    layer: &Layer,
    x: &mut [Cx<V>],
) {
    let rows = sizes.rows;
    let p1 = [Enhanced::p1(layer.k1[0]), Enhanced::p1(layer.k1[1])];
    let phases = &*PHASES;
    let tap_phases = tap_phases(sizes.n3);
    let vectors_per_row = x.len() / rows;
    // N4 divides 16, so the second shift turns a coefficient by a whole number of phase steps.
    let shift_steps = interval * layer.shift * Enhanced::PHASES / sizes.intervals;
    for slot in 0..sizes.slots() {
        let (f, steps) =
            if slot < sizes.taps { (slot, 0) } else { (slot - sizes.taps, shift_steps) };
        let AcrossBand { re, im } = &tap_phases[usize::from(layer.taps[f])];
        for i in layer.rows_at(slot) {
            let cell = slot * rows + i;
            let polarisation = usize::from(i >= rows / 2);
            let amplitude = p1[polarisation] * Enhanced::p2(layer.k2[cell]);
            let phase = phases[(usize::from(layer.c[cell]) + steps) % Enhanced::PHASES];
            let coefficient = phase * amplitude;
            let coefficient = Cx::splat(simd, &[coefficient.re, coefficient.im]);
            let parts = re.chunks_exact(V::LANES).zip(im.chunks_exact(V::LANES));
            for (k, (re, im)) in parts.take(vectors_per_row).enumerate() {
                let turn =
                    Cx { re: V::from_lanes(simd, |t| re[t]), im: V::from_lanes(simd, |t| im[t]) };
                x[k * rows + i] = coefficient.mul_add(turn, x[k * rows + i]);
            }
        }
    }
}

/// Returns exp(j2π·t·n/N3) for each tap n.
fn tap_phases(n3: usize) -> &'static [AcrossBand] {
    static TABLES: [OnceLock<Vec<AcrossBand>>; MAX_N3 + 1] =
        [const { OnceLock::new() }; MAX_N3 + 1];
    let tap = |n: usize| {
        let phases = std::array::from_fn(|t| unit_root(t * n, n3));
        AcrossBand { re: phases.map(|phase| phase.re), im: phases.map(|phase| phase.im) }
    };
    TABLES[n3].get_or_init(|| (0..n3).map(tap).collect())
}
