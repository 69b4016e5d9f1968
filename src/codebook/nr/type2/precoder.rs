//! From a PMI to its precoders: Tables 5.2.2.2.3-5, 5.2.2.2.4-1, 5.2.2.2.5-5 and 5.2.2.2.6-2.
//!
//! Each vector lane holds one subband.

use std::sync::{LazyLock, OnceLock};

use num_complex::Complex64;
use pulp::Simd;
use pulp::bytemuck::cast_slice_mut;

use super::codebook::Type2;
use super::parameters::{Enhanced, Kind, MAX_SUBBANDS, Regular};
use super::report::{Layer, Report};
use crate::array::{Floats, Output};
use crate::codebook::phase::unit_root;
use crate::simd::{Cx, Double, MAX_LANES, Vector, buffer, kernel, power};

/// Taps that cancel leave rounding errors, far below this power.
const CANCELLED: f64 = 1e-24;

/// The real parts of a number in each subband, and then the imaginary parts, in whole vectors.
type AcrossBand = [[f64; (2 * MAX_SUBBANDS).next_multiple_of(MAX_LANES)]; 2];

/// exp(j2πc/16). Coarser phases are among them.
static PHASES: LazyLock<[Complex64; Enhanced::PHASES]> =
    LazyLock::new(|| std::array::from_fn(|c| unit_root(c, Enhanced::PHASES)));

impl Type2 {
    /// Fills `weights` with the `n3` precoders of a legal report, `[n3, ports, rank]`.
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
        weights.resize(n3 * self.basis().ports() * report.rank, Complex64::ZERO);
        let mut out = Floats::Double(Output::new(cast_slice_mut(weights)));
        self.write_precoders(simd, report, [0, n3], &mut out);
    }

    /// Writes those precoders as report number `at` of `out`.
    pub(crate) fn write_precoders<S: Simd>(
        &self,
        simd: S,
        report: &Report,
        [at, n3]: [usize; 2],
        out: &mut Floats,
    ) {
        let basis = self.basis();
        let rank = report.rank;
        let lanes = Double::<S>::LANES;
        let half = basis.ports() / 2;
        let count = basis.count();
        let vectors = basis.chosen(report.i11, report.i12).map(|number| &basis.vectors()[number]);
        let len = 4 * n3 * half * rank;
        let mut next = out.upcoming((at + 1) * len, len);
        kernel!(simd, {
            let nothing = Cx::<Double<S>>::real(simd, 0.0);
            let mut matrix = buffer(nothing, 2 * half * rank);
            let mut x = buffer(nothing, 2 * count);
            for first in (0..n3).step_by(lanes) {
                for (l, layer) in report.layers[..rank].iter().enumerate() {
                    let x = &mut x[..];
                    match self.kind() {
                        Kind::Regular(regular) => from_subbands(simd, regular, layer, first, x),
                        Kind::Enhanced(enhanced) => {
                            let taps = enhanced.sizes(n3, rank).taps;
                            from_taps(simd, layer, taps, (tap_phases(n3), first), x);
                        }
                    }
                    normalise(simd, x, layer.strongest, rank);
                    // Two ports on both polarisations at once, so that each load serves twice.
                    for port in (0..half).step_by(2) {
                        next.advance::<4>();
                        let mut sums = [nothing; 4];
                        for (([re, im], &lower), &upper) in
                            vectors.iter().zip(&x[..count]).zip(&x[count..])
                        {
                            let a = Cx::splat(simd, &[re[port], im[port]]);
                            let b = Cx::splat(simd, &[re[port + 1], im[port + 1]]);
                            sums[0] = a.mul_add(lower, sums[0]);
                            sums[1] = b.mul_add(lower, sums[1]);
                            sums[2] = a.mul_add(upper, sums[2]);
                            sums[3] = b.mul_add(upper, sums[3]);
                        }
                        for (k, offset) in [0, 1, half, half + 1].into_iter().enumerate() {
                            matrix[(port + offset) * rank + l] = sums[k];
                        }
                    }
                }
                out.scatter(simd, at * n3 + first, lanes.min(n3 - first), &matrix);
            }
        })
    }
}

/// Gives each subband's coefficients the norm 1/√rank.
#[inline(always)]
fn normalise<V: Vector>(simd: V::Simd, x: &mut [Cx<V>], strongest: usize, rank: usize) {
    let square = power(x, V::constant(simd, 0.0));
    let least = V::constant(simd, CANCELLED);
    let norm = V::constant(simd, (rank as f64).sqrt().recip());
    let scale = norm / square.sqrt();
    for (row, x) in x.iter_mut().enumerate() {
        let alone = Cx::real(simd, f64::from(row == strongest)) * norm;
        *x = square.at_least(least).select(*x * scale, alone);
    }
}

/// x(i) = p1(i)·p2(i, t)·exp(j2π·c(i, t)/N(i)), from subband `first` on.
#[inline(always)]
fn from_subbands<V: Vector>(
    simd: V::Simd,
    regular: Regular,
    layer: &Layer,
    first: usize,
    x: &mut [Cx<V>],
) {
    let alphabets = regular.subband_alphabets(&layer.k1, layer.strongest);
    let phases = &*PHASES;
    for (i, x) in x.iter_mut().enumerate() {
        let p1 = Regular::p1(layer.k1[i]);
        let step = phases.len() / alphabets[i].0;
        *x = Cx::from_lanes(simd, |lane| {
            let t = (first + lane).min(MAX_SUBBANDS - 1);
            phases[usize::from(layer.c[t][i]) * step] * (p1 * Regular::p2(layer.k2[t][i]))
        });
    }
}

/// x(i) = p1(i / L)·Σ p2(i, f)·exp(j2π·c(i, f)/16)·exp(j2π·t·n3(f)/N3), summed over the taps f.
#[inline(always)]
fn from_taps<V: Vector<Real = f64>>(
    simd: V::Simd,
    layer: &Layer,
    taps: usize,
    (tap_phases, first): (&[AcrossBand], usize),
    x: &mut [Cx<V>],
) {
    let p1 = [Enhanced::p1(layer.k1[0]), Enhanced::p1(layer.k1[1])];
    let phases = &*PHASES;
    x.fill(Cx::real(simd, 0.0));
    for f in 0..taps {
        let [re, im] = &tap_phases[usize::from(layer.taps[f])];
        let re = &re[first..][..V::LANES];
        let im = &im[first..][..V::LANES];
        let across = Cx { re: V::from_lanes(simd, |t| re[t]), im: V::from_lanes(simd, |t| im[t]) };
        for i in layer.rows_at(f) {
            let amplitude = p1[usize::from(2 * i >= x.len())] * Enhanced::p2(layer.k2[f][i]);
            let coefficient = phases[usize::from(layer.c[f][i])] * amplitude;
            x[i] = Cx::splat(simd, &[coefficient.re, coefficient.im]).mul_add(across, x[i]);
        }
    }
}

/// exp(j2π·t·n/N3) for each tap n.
fn tap_phases(n3: usize) -> &'static [AcrossBand] {
    static TABLES: [OnceLock<Vec<AcrossBand>>; 2 * MAX_SUBBANDS] =
        [const { OnceLock::new() }; 2 * MAX_SUBBANDS];
    let tap = |n: usize| {
        let phases = std::array::from_fn(|t| unit_root(t * n, n3));
        [phases.map(|phase| phase.re), phases.map(|phase| phase.im)]
    };
    TABLES[n3].get_or_init(|| (0..n3).map(tap).collect())
}
