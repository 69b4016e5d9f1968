//! Gram-Schmidt in each lane, which makes up a vector where the channel's rank has run out.

use crate::simd::{Cx, Real, Vector, dot, power};

/// Powers on two ports tie if they are this close. A beam has the same power on all ports, and any
/// port that is little used will do, so the margin is far above rounding.
const PORT_TIE: f64 = 1e-4;
/// A vector whose norm is below this many ε is nothing but rounding errors.
const NEGLIGIBLE_NORM: f64 = 16.0;

/// Makes `v`, of norm at most 1, a unit vector orthogonal to the orthonormal `earlier` ones, with
/// a first entry that is real and not negative. `spare` is scratch space as long as `v`.
#[inline(always)]
pub fn orthonormalise<V: Vector>(
    simd: V::Simd,
    earlier: &[Cx<V>],
    v: &mut [Cx<V>],
    spare: &mut [Cx<V>],
) {
    let zero = V::constant(simd, 0.0);
    let negligible = V::constant(simd, (NEGLIGIBLE_NORM * V::Real::EPSILON).powi(2));
    let mut v_power = residual_power(simd, earlier, v);
    let has_run_out = v_power.below(negligible);
    if has_run_out.any() {
        let port = least_used_port(simd, earlier, v.len());
        for (p, entry) in spare.iter_mut().enumerate() {
            *entry = Cx { re: port.equals(V::constant(simd, p as f64)).ones(), im: zero };
        }
        v_power = has_run_out.select(residual_power(simd, earlier, spare), v_power);
        has_run_out.copy(spare, v);
    }
    let factor = v[0].conj().phase(simd) * v_power.inverse_root(simd);
    for entry in v.iter_mut() {
        *entry *= factor;
    }
    v[0] = Cx { re: v[0].re.abs(), im: zero };
}

/// Takes the `earlier` vectors out of `v`, twice for accuracy, and returns what power it has left.
#[inline(always)]
fn residual_power<V: Vector>(simd: V::Simd, earlier: &[Cx<V>], v: &mut [Cx<V>]) -> V {
    for _ in 0..2 {
        for other in earlier.chunks_exact(v.len()) {
            let overlap = dot(other, v, Cx::real(simd, 0.0));
            for (entry, &other) in v.iter_mut().zip(other) {
                *entry = overlap.neg_mul_add(other, *entry);
            }
        }
    }
    power(v, V::constant(simd, 0.0))
}

/// Returns the first port on which these orthonormal vectors together have the least power.
#[inline(always)]
fn least_used_port<V: Vector>(simd: V::Simd, vectors: &[Cx<V>], ports: usize) -> V {
    let mut best = V::constant(simd, 0.0);
    // No port has more than the power 1.
    let mut least = V::constant(simd, 2.0);
    for port in 0..ports {
        let mut used = V::constant(simd, 0.0);
        for vector in vectors.chunks_exact(ports) {
            used = vector[port].power_onto(used);
        }
        let is_less = (used + V::constant(simd, PORT_TIE)).below(least);
        best = is_less.select(V::constant(simd, port as f64), best);
        least = is_less.select(used, least);
    }
    best
}
