//! Moves numbers that lie one after another into the same lane of several vectors.

use super::vector::{MAX_LANES, Vector};

/// Swaps lane `l` of vector `k` with lane `k` of vector `l`, for as many vectors as there are lanes.
#[inline(always)]
pub fn transpose<V: Vector>(simd: V::Simd, square: &mut [V; MAX_LANES]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(&avx2) = (&simd as &dyn std::any::Any).downcast_ref() {
        return x86::transpose_avx2(avx2, square);
    }
    // Each round moves one bit of a vector's number into the lane's, and one the other way. They
    // are written out so that the vectors stay in registers.
    round::<V, 2>(simd, square);
    round::<V, 4>(simd, square);
    round::<V, 8>(simd, square);
    round::<V, 16>(simd, square);
}

/// Interleaves each vector of the first half with its partner in the second, unless the vectors
/// have fewer than `LANES` lanes.
#[inline(always)]
fn round<V: Vector, const LANES: usize>(simd: V::Simd, square: &mut [V; MAX_LANES]) {
    if V::LANES >= LANES {
        let half = V::LANES / 2;
        let before = *square;
        for k in 0..half {
            [square[2 * k], square[2 * k + 1]] = interleave(simd, [before[k], before[half + k]]);
        }
    }
}

/// Returns the lanes of the two vectors in turn.
#[inline(always)]
fn interleave<V: Vector>(simd: V::Simd, pair: [V; 2]) -> [V; 2] {
    #[cfg(target_arch = "x86_64")]
    if let Some(&avx512) = (&simd as &dyn std::any::Any).downcast_ref() {
        return x86::interleave_avx512(avx512, pair);
    }
    let from = |first: usize| move |lane: usize| pair[lane % 2].lanes()[first + lane / 2];
    [V::from_lanes(simd, from(0)), V::from_lanes(simd, from(V::LANES / 2))]
}

/// The compiler does not find these shuffles by itself.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256i, __m512i};

    use pulp::bytemuck::{Pod, bytes_of, cast, cast_slice, cast_slice_mut, pod_read_unaligned};
    use pulp::x86::{V3, V4};

    use crate::simd::real::Real;
    use crate::simd::vector::Vector;

    /// Reads `vectors` as registers of the same total size.
    #[inline(always)]
    fn read<V: Vector, Registers: Pod>(vectors: &[V]) -> Registers {
        pod_read_unaligned(cast_slice(V::flat(vectors)))
    }

    /// Undoes [`read`].
    #[inline(always)]
    fn write<V: Vector, Registers: Pod>(registers: Registers, vectors: &mut [V]) {
        cast_slice_mut(V::flat_mut(vectors)).copy_from_slice(bytes_of(&registers));
    }

    /// AVX2 interleaves only within the halves of a vector. So this transposes each quarter of the
    /// square in place, and then swaps the two quarters that are off the diagonal.
    #[inline(always)]
    pub fn transpose_avx2<V: Vector>(simd: V3, square: &mut [V]) {
        let avx2 = simd.avx2;
        let half = V::LANES / 2;
        for rows in square[..V::LANES].chunks_exact_mut(half) {
            if V::Real::IS_DOUBLE {
                let [a, b]: [__m256i; 2] = read(rows);
                write([avx2._mm256_unpacklo_epi64(a, b), avx2._mm256_unpackhi_epi64(a, b)], rows);
            } else {
                let [a, b, c, d]: [__m256i; 4] = read(rows);
                let low_ab = avx2._mm256_unpacklo_epi32(a, b);
                let low_cd = avx2._mm256_unpacklo_epi32(c, d);
                let high_ab = avx2._mm256_unpackhi_epi32(a, b);
                let high_cd = avx2._mm256_unpackhi_epi32(c, d);
                let columns = [
                    avx2._mm256_unpacklo_epi64(low_ab, low_cd),
                    avx2._mm256_unpackhi_epi64(low_ab, low_cd),
                    avx2._mm256_unpacklo_epi64(high_ab, high_cd),
                    avx2._mm256_unpackhi_epi64(high_ab, high_cd),
                ];
                write(columns, rows);
            }
        }
        for k in 0..half {
            let upper = read(&square[k..=k]);
            let lower = read(&square[half + k..=half + k]);
            write(avx2._mm256_permute2x128_si256::<0x20>(upper, lower), &mut square[k..=k]);
            write(
                avx2._mm256_permute2x128_si256::<0x31>(upper, lower),
                &mut square[half + k..=half + k],
            );
        }
    }

    /// Returns the lanes of the two vectors in turn.
    #[inline(always)]
    pub fn interleave_avx512<V: Vector>(simd: V4, mut pair: [V; 2]) -> [V; 2] {
        let [a, b]: [__m512i; 2] = read(&pair);
        let [low, high]: [__m512i; 2] = cast(const { sources(size_of::<V::Real>() / 4) });
        let low = simd.avx512f._mm512_permutex2var_epi32(a, low, b);
        let high = simd.avx512f._mm512_permutex2var_epi32(a, high, b);
        write([low, high], &mut pair);
        pair
    }

    /// Tells where each 32-bit word of two interleaved 512-bit vectors comes from, for lanes of so
    /// many `words`. The words of the second vector are numbered from 16.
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
