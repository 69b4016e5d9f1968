//! Moves numbers that lie one after another into the same lane of several vectors.

use super::vector::{MAX_LANES, Vector};

/// Swaps lane `l` of vector `k` with lane `k` of vector `l`, for as many vectors as there are lanes.
#[inline(always)]
pub fn transpose<V: Vector>(simd: V::Simd, square: &mut [V; MAX_LANES]) {
    // Each round moves one bit of a vector's number into the lane's, and one the other way. They
    // are written out so that the vectors stay in registers.
    round::<V, 2>(simd, square);
    round::<V, 4>(simd, square);
    round::<V, 8>(simd, square);
    round::<V, 16>(simd, square);
}

/// Does nothing to vectors of fewer than `LANES`.
#[inline(always)]
fn round<V: Vector, const LANES: usize>(simd: V::Simd, square: &mut [V; MAX_LANES]) {
    if V::LANES >= LANES {
        let half = V::LANES / 2;
        let from = *square;
        for k in 0..half {
            [square[2 * k], square[2 * k + 1]] = interleave(simd, [from[k], from[half + k]]);
        }
    }
}

/// The lanes of the two in turn.
#[inline(always)]
fn interleave<V: Vector>(simd: V::Simd, pair: [V; 2]) -> [V; 2] {
    #[cfg(target_arch = "x86_64")]
    if let Some(interleaved) = x86::interleave(simd, pair) {
        return interleaved;
    }
    let from = |first: usize| move |lane: usize| pair[lane % 2].lanes()[first + lane / 2];
    [V::from_lanes(simd, from(0)), V::from_lanes(simd, from(V::LANES / 2))]
}

/// The compiler does not find these shuffles by itself.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::any::Any;
    use std::arch::x86_64::{__m256i, __m512i};

    use pulp::bytemuck::{cast, cast_slice, cast_slice_mut, pod_read_unaligned};
    use pulp::x86::{V3, V4};

    use crate::simd::{Real, Vector};

    #[inline(always)]
    pub fn interleave<V: Vector>(simd: V::Simd, mut pair: [V; 2]) -> Option<[V; 2]> {
        let (simd, bytes): (&dyn Any, &[u8]) = (&simd, cast_slice(V::flat(&pair)));
        if let Some(V4 { avx512f, .. }) = simd.downcast_ref() {
            let [a, b]: [__m512i; 2] = pod_read_unaligned(bytes);
            let [low, high]: [__m512i; 2] = cast(const { sources(size_of::<V::Real>() / 4) });
            let low = avx512f._mm512_permutex2var_epi32(a, low, b);
            let high = avx512f._mm512_permutex2var_epi32(a, high, b);
            cast_slice_mut::<_, u8>(V::flat_mut(&mut pair))
                .copy_from_slice(cast_slice(&[low, high]));
        } else {
            let V3 { avx2, .. } = simd.downcast_ref()?;
            let [a, b]: [__m256i; 2] = pod_read_unaligned(bytes);
            let [c, d] = match V::Real::IS_DOUBLE {
                true => [avx2._mm256_unpacklo_epi64(a, b), avx2._mm256_unpackhi_epi64(a, b)],
                false => [avx2._mm256_unpacklo_epi32(a, b), avx2._mm256_unpackhi_epi32(a, b)],
            };
            let low = avx2._mm256_permute2x128_si256::<0x20>(c, d);
            let high = avx2._mm256_permute2x128_si256::<0x31>(c, d);
            cast_slice_mut::<_, u8>(V::flat_mut(&mut pair))
                .copy_from_slice(cast_slice(&[low, high]));
        }
        Some(pair)
    }

    /// Where each 32-bit word of two interleaved 512-bit vectors comes from, for lanes of so many.
    const fn sources(words: usize) -> [u32; 32] {
        let mut sources = [0; 32];
        let mut k = 0;
        while k < 32 {
            let lane = k / words;
            sources[k] = (16 * (lane % 2) + lane / 2 * words + k % words) as u32;
            k += 1;
        }
        sources
    }
}

#[cfg(test)]
mod tests {
    use pulp::Simd;

    use super::*;
    use crate::simd::{Double, Isa, Real, Single, with_isa};

    fn check<V: Vector>(simd: V::Simd) {
        let number = |k: usize, lane: usize| V::Real::of((100 * k + lane) as f64 + 0.1);
        let mut square = std::array::from_fn(|k| V::from_lanes(simd, |lane| number(k, lane)));
        transpose(simd, &mut square);
        for (k, lane) in ndarray::indices((V::LANES, V::LANES)) {
            assert!(square[k].lanes()[lane] == number(lane, k), "vector {k}, lane {lane}");
        }
    }

    fn check_both_precisions<S: Simd>(simd: S) {
        check::<Single<S>>(simd);
        check::<Double<S>>(simd);
    }

    #[test]
    fn every_instruction_set_transposes() {
        for isa in Isa::available() {
            with_isa!(isa, |simd| check_both_precisions(simd));
        }
    }
}
