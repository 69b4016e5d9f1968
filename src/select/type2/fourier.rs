//! The DFTs between a layer's subbands and its taps, and between its intervals and its shifts.
//!
//! Neither is normalised. Both take the rows in pairs, and a layer always has an even number.

use super::lanes::whole;
use crate::codebook::type2::{MAX_TAPS, Sizes};
use crate::codebook::unit_root;
use crate::simd::{Cx, Vector};

/// Returns exp(j2πk/n) in single precision.
pub fn root(k: usize, n: usize) -> [f32; 2] {
    let root = unit_root(k, n);
    [root.re as f32, root.im as f32]
}

/// The roots of unity of both axes.
pub struct Roots {
    /// exp(j2πk/N3) for each k.
    pub subbands: Vec<[f32; 2]>,
    /// exp(j2πk/N4) for each k.
    pub intervals: Vec<[f32; 2]>,
}

impl Roots {
    /// Tabulates them for reports of these sizes.
    pub fn new(sizes: Sizes) -> Self {
        let all = |n| (0..n).map(|k| root(k, n)).collect();
        Self { subbands: all(sizes.n3), intervals: all(sizes.intervals) }
    }
}

/// Fills `spectrum` with z(n, i) = Σ x(t, i)·exp(-j2π·t·n/N). Both are `[N, rows]`, and `roots` are
/// exp(j2πk/N).
#[inline(always)]
pub fn dft<V: Vector>(simd: V::Simd, x: &[Cx<V>], roots: &[[V::Real; 2]], spectrum: &mut [Cx<V>]) {
    let len = roots.len();
    assert!(x.len().is_multiple_of(2 * len), "the transforms take rows in pairs");
    let x = x.as_chunks::<2>().0;
    let spectrum = spectrum.as_chunks_mut::<2>().0;
    let pairs = x.len() / len;
    // With C = Σ x·cos and S = Σ x·sin, entry n is C - j·S and entry N - n is C + j·S.
    for n in 0..=len / 2 {
        let mirrored = if n == 0 { 0 } else { len - n };
        for pair in 0..pairs {
            let mut cosines = [Cx::real(simd, 0.0); 2];
            let mut sines = [Cx::real(simd, 0.0); 2];
            let mut turn = 0;
            for t in 0..len {
                let root: Cx<V> = Cx::splat(simd, &roots[turn]);
                for (k, x) in x[t * pairs + pair].iter().enumerate() {
                    cosines[k] = x.scale_add(root.re, cosines[k]);
                    sines[k] = x.scale_add(root.im, sines[k]);
                }
                turn += n;
                turn -= if turn >= len { len } else { 0 };
            }
            for k in 0..2 {
                let j_sines = Cx { re: -sines[k].im, im: sines[k].re };
                spectrum[mirrored * pairs + pair][k] = cosines[k] + j_sines;
                spectrum[n * pairs + pair][k] = cosines[k] - j_sines;
            }
        }
    }
}

/// Fills `y`, `[N3, rows]`, with y(t, i) = Σ z(f, i)·exp(j2π·t·n3(f)/N3). `z` is `[taps, rows]`,
/// `taps` has each n3(f) from n3(0) = 0 on, and `roots` are exp(j2πk/N3).
#[inline(always)]
pub fn sum_taps<V: Vector>(
    simd: V::Simd,
    z: &[Cx<V>],
    taps: &[V],
    roots: &[[V::Real; 2]],
    y: &mut [Cx<V>],
) {
    let mut steps = [Cx::real(simd, 1.0); MAX_TAPS];
    for (step, &tap) in steps.iter_mut().zip(taps) {
        *step = root_in_lanes(simd, roots, tap);
    }
    let z = z.as_chunks::<2>().0;
    let pairs = z.len() / taps.len();
    let mut turns = [Cx::real(simd, 1.0); MAX_TAPS];
    for y in y.as_chunks_mut::<2>().0.chunks_exact_mut(pairs) {
        for (pair, out) in y.iter_mut().enumerate() {
            // Tap 0 does not turn.
            let mut sums = z[pair];
            for f in 1..taps.len() {
                let z = z[f * pairs + pair];
                sums[0] = turns[f].mul_add(z[0], sums[0]);
                sums[1] = turns[f].mul_add(z[1], sums[1]);
            }
            *out = sums;
        }
        for f in 1..taps.len() {
            turns[f] *= steps[f];
        }
    }
}

/// Sets each interval s of `y` to y₀ + y₁·exp(j2π·s·`shift`/N4), where y₀ and y₁ are what its first
/// two intervals hold. `roots` are exp(j2πk/N4).
#[inline(always)]
pub fn sum_shifts<V: Vector>(simd: V::Simd, shift: V, roots: &[[V::Real; 2]], y: &mut [Cx<V>]) {
    let len = y.len() / roots.len();
    let step = root_in_lanes(simd, roots, shift);
    for k in 0..len {
        let still = y[k];
        let mut turning = y[len + k];
        for s in 0..roots.len() {
            y[s * len + k] = still + turning;
            turning *= step;
        }
    }
}

/// Returns entry `index` of `roots`.
#[inline(always)]
fn root_in_lanes<V: Vector>(simd: V::Simd, roots: &[[V::Real; 2]], index: V) -> Cx<V> {
    let mut picked = Cx::real(simd, 1.0);
    for (k, root) in roots.iter().enumerate() {
        picked = index.equals(whole(simd, k)).select(Cx::splat(simd, root), picked);
    }
    picked
}
