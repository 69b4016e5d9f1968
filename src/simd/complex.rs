//! Complex arithmetic on [`Vector`]s.

use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub};

use num_complex::Complex64;

use super::mask::Blend;
use super::real::Real;
use super::vector::{Mask, Vector};

/// A complex number in each lane.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Cx<V> {
    /// The real parts.
    pub re: V,
    /// The imaginary parts.
    pub im: V,
}

impl<V: Vector> Cx<V> {
    /// Puts the same real number in every lane.
    #[inline(always)]
    pub fn real(simd: V::Simd, value: f64) -> Self {
        Self { re: V::constant(simd, value), im: V::constant(simd, 0.0) }
    }

    /// Puts the same number, given as real and imaginary part, in every lane.
    #[inline(always)]
    pub fn splat(simd: V::Simd, parts: &[V::Real; 2]) -> Self {
        Self { re: V::splat(simd, parts[0]), im: V::splat(simd, parts[1]) }
    }

    /// Puts `lane(k)` in lane `k`.
    #[inline(always)]
    pub fn from_lanes(simd: V::Simd, lane: impl Fn(usize) -> Complex64) -> Self {
        let mut number = Self::real(simd, 0.0);
        for k in 0..V::LANES {
            number.set_lane(k, lane(k));
        }
        number
    }

    /// Views plain memory as numbers. The token shows that the processor has their vectors.
    #[inline(always)]
    pub fn in_memory(_: V::Simd, reals: &mut [V::Real]) -> &mut [Self] {
        // SAFETY: `Vector` promises that a vector is nothing but its lanes.
        let (before, numbers, _) = unsafe { reals.align_to_mut() };
        assert!(before.is_empty());
        numbers
    }

    /// Changes one lane.
    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: Complex64) {
        V::flat_mut(std::slice::from_mut(&mut self.re))[lane] = Real::of(value.re);
        V::flat_mut(std::slice::from_mut(&mut self.im))[lane] = Real::of(value.im);
    }

    /// Returns the complex conjugate.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// Returns `self·factor + addend`, for a real factor.
    #[inline(always)]
    pub fn scale_add(self, factor: V, addend: Self) -> Self {
        Self { re: factor.mul_add(self.re, addend.re), im: factor.mul_add(self.im, addend.im) }
    }

    /// Returns `self·other + addend`.
    #[inline(always)]
    pub fn mul_add(self, other: Self, addend: Self) -> Self {
        Self {
            re: self.im.neg_mul_add(other.im, self.re.mul_add(other.re, addend.re)),
            im: self.im.mul_add(other.re, self.re.mul_add(other.im, addend.im)),
        }
    }

    /// Returns `-(self·other) + addend`.
    #[inline(always)]
    pub fn neg_mul_add(self, other: Self, addend: Self) -> Self {
        Self {
            re: self.im.mul_add(other.im, self.re.neg_mul_add(other.re, addend.re)),
            im: self.im.neg_mul_add(other.re, self.re.neg_mul_add(other.im, addend.im)),
        }
    }

    /// Returns `conj(self)·other`.
    #[inline(always)]
    pub fn conj_mul(self, other: Self) -> Self {
        Self {
            re: self.im.mul_add(other.im, self.re * other.re),
            im: self.im.neg_mul_add(other.re, self.re * other.im),
        }
    }

    /// Returns `conj(self)·other + addend`.
    #[inline(always)]
    pub fn conj_mul_add(self, other: Self, addend: Self) -> Self {
        Self {
            re: self.im.mul_add(other.im, self.re.mul_add(other.re, addend.re)),
            im: self.im.neg_mul_add(other.re, self.re.mul_add(other.im, addend.im)),
        }
    }

    /// Returns `self/|self|`, or 1 where `self` is next to nothing.
    #[inline(always)]
    pub fn phase(self, simd: V::Simd) -> Self {
        let scale = self.power().inverse_root(simd);
        scale.at_most(V::constant(simd, 0.0)).select(Self::real(simd, 1.0), self * scale)
    }

    /// Returns `|self|²`.
    #[inline(always)]
    pub fn power(self) -> V {
        self.im.mul_add(self.im, self.re * self.re)
    }

    /// Returns `|self|² + sum`.
    #[inline(always)]
    pub fn power_onto(self, sum: V) -> V {
        self.im.mul_add(self.im, self.re.mul_add(self.re, sum))
    }
}

impl<V: Vector> Add for Cx<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Vector> AddAssign for Cx<V> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<V: Vector> Sub for Cx<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<V: Vector> Neg for Cx<V> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}

impl<V: Vector> Mul for Cx<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.im.neg_mul_add(other.im, self.re * other.re),
            im: self.im.mul_add(other.re, self.re * other.im),
        }
    }
}

impl<V: Vector> Mul<V> for Cx<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: V) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}

impl<V: Vector, Factor> MulAssign<Factor> for Cx<V>
where
    Self: Mul<Factor, Output = Self>,
{
    #[inline(always)]
    fn mul_assign(&mut self, factor: Factor) {
        *self = *self * factor;
    }
}

impl<V: Vector> Blend<V> for Cx<V> {
    #[inline(always)]
    fn blend(mask: Mask<V>, then: Self, otherwise: Self) -> Self {
        Self { re: mask.select(then.re, otherwise.re), im: mask.select(then.im, otherwise.im) }
    }
}

/// Returns `sum + Σ|entry|²`.
#[inline(always)]
pub fn power<V: Vector>(entries: &[Cx<V>], mut sum: V) -> V {
    for entry in entries {
        sum = entry.power_onto(sum);
    }
    sum
}

/// Returns `sum + aᴴb`, over the length of the shorter.
#[inline(always)]
pub fn dot<V: Vector>(a: &[Cx<V>], b: &[Cx<V>], mut sum: Cx<V>) -> Cx<V> {
    for (&a, &b) in a.iter().zip(b) {
        sum = a.conj_mul_add(b, sum);
    }
    sum
}
