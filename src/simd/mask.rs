//! Combining the masks that comparisons give, and choosing between values by them.

use std::ops::{BitAnd, BitOr, Not};

use super::real::Real;
use super::vector::{Mask, Vector};

/// A value with something in each lane of a `V`, which a [`Mask`] can choose from.
pub trait Blend<V: Vector> {
    /// Does the work of [`Mask::select`].
    fn blend(mask: Mask<V>, then: Self, otherwise: Self) -> Self;
}

impl<V: Vector> Blend<V> for V {
    #[inline(always)]
    fn blend(mask: Mask<V>, then: V, otherwise: V) -> V {
        let blended = V::select_by(mask, then, otherwise);
        #[cfg(target_arch = "x86_64")]
        let blended = avx2::hide_origin(mask.simd, blended);
        blended
    }
}

/// When a blend is stored over one of its own inputs, the compiler makes it a masked store. On AMD's
/// cores AVX2's masked store, `vmaskmov`, is many times slower than a blend and a plain store.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::any::Any;
    use std::arch::asm;
    use std::arch::x86_64::__m256;

    use pulp::x86::V3;

    use crate::simd::vector::Vector;

    /// Returns `vector`, but on AVX2 the compiler can no longer see that it came from a blend.
    #[inline(always)]
    pub fn hide_origin<V: Vector>(simd: V::Simd, vector: V) -> V {
        if !(&simd as &dyn Any).is::<V3>() || size_of::<V>() != size_of::<__m256>() {
            return vector;
        }
        // SAFETY: the token proves AVX, the sizes are equal, and any bits make either type.
        unsafe { std::mem::transmute_copy(&pass_through(std::mem::transmute_copy(&vector))) }
    }

    #[inline]
    #[target_feature(enable = "avx")]
    fn pass_through(mut register: __m256) -> __m256 {
        // SAFETY: the assembly has no instruction.
        unsafe {
            asm!("/* {} */", inout(ymm_reg) register, options(pure, nomem, nostack, preserves_flags));
        }
        register
    }
}

impl<V: Vector> Mask<V> {
    /// Returns `then` in the lanes that are true, and `otherwise` in the rest. They are real or
    /// complex vectors.
    #[inline(always)]
    pub fn select<T: Blend<V>>(self, then: T, otherwise: T) -> T {
        T::blend(self, then, otherwise)
    }

    /// Copies the lanes that are true from each of `source` to the same place in `destination`,
    /// over the length of the shorter.
    #[inline(always)]
    pub fn copy<T: Blend<V> + Copy>(self, source: &[T], destination: &mut [T]) {
        for (old, &new) in destination.iter_mut().zip(source) {
            *old = self.select(new, *old);
        }
    }

    /// Returns 1 in the lanes that are true, and 0 in the rest.
    #[inline(always)]
    pub fn ones(self) -> V {
        V::select_by(self, V::constant(self.simd, 1.0), V::constant(self.simd, 0.0))
    }

    /// Tells whether every lane is true.
    #[inline(always)]
    pub fn all(self) -> bool {
        !(!self).any()
    }

    /// Tells whether any lane is true.
    #[inline(always)]
    pub fn any(self) -> bool {
        // Without an early exit, the compiler tests all lanes in one instruction.
        let mut is_any = false;
        for &lane in self.ones().lanes() {
            is_any |= lane > Real::of(0.0);
        }
        is_any
    }
}

impl<V: Vector> BitAnd for Mask<V> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        V::mask_and(self, other)
    }
}

impl<V: Vector> BitOr for Mask<V> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        V::mask_or(self, other)
    }
}

impl<V: Vector> Not for Mask<V> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        V::mask_not(self)
    }
}

#[cfg(test)]
mod tests {
    use pulp::Simd;

    use super::*;
    use crate::simd::{Double, Isa, Single, with_isa};

    fn check<V: Vector>(simd: V::Simd) {
        let values = [-1.0, 0.0, 2.0, f64::NAN];
        for first in 0..values.len().pow(2) {
            let left = |lane: usize| values[(first + lane) % 4];
            let right = |lane: usize| values[(first + lane) / 4 % 4];
            let a = V::from_lanes(simd, |lane| Real::of(left(lane)));
            let b = V::from_lanes(simd, |lane| Real::of(right(lane)));
            let expect = |mask: Mask<V>, rule: fn(f64, f64) -> bool| {
                let truths: Vec<_> = (0..V::LANES).map(|k| rule(left(k), right(k))).collect();
                let ones = mask.ones();
                assert!(ones.lanes().iter().map(|one| one.widened() == 1.0).eq(truths.clone()));
                assert_eq!(mask.all(), !truths.contains(&false));
                assert_eq!(mask.any(), truths.contains(&true));
            };
            expect(a.at_least(b), |a, b| a >= b);
            expect(a.at_most(b), |a, b| a <= b);
            expect(a.above(b), |a, b| a > b);
            expect(a.below(b), |a, b| a < b);
            expect(a.equals(b), |a, b| a == b);
            expect(!a.equals(b), |a, b| a != b);
            expect(a.at_least(b) & a.at_most(b), |a, b| a == b);
            expect(a.above(b) | a.equals(b), |a, b| a >= b);
        }
    }

    fn check_both_precisions<S: Simd>(simd: S) {
        check::<Single<S>>(simd);
        check::<Double<S>>(simd);
    }

    #[test]
    fn masks_agree_with_scalar_comparisons() {
        for isa in Isa::available() {
            with_isa!(isa, |simd| check_both_precisions(simd));
        }
    }
}
