//! Vectors that hold one channel in each lane, for any instruction set and precision.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use pulp::{Simd, cast};

use super::real::Real;

/// The number of lanes of the widest vector.
pub const MAX_LANES: usize = 16;

/// True or false in each lane of a `V`. Comparisons such as [`Vector::at_least`] make one.
///
/// Every comparison with NaN is false, so `!a.at_least(b)` and `a.below(b)` differ there.
#[derive(Clone, Copy)]
pub struct Mask<V: Vector> {
    pub(super) bits: V::MaskBits,
    pub(super) simd: V::Simd,
}

/// A register of [`Real`]s, in which every operation acts lane by lane.
///
/// # Safety
/// In memory a vector must be exactly `[Self::Real; Self::LANES]`, and any such array must be a
/// valid vector once a `Self::Simd` exists. Arrays are read and written through that layout.
pub unsafe trait Vector:
    Copy
    + Send
    + 'static
    + Add<Output = Self>
    + AddAssign
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The empty token that proves that the processor has the instruction set.
    type Simd: Simd;
    /// The number in one lane.
    type Real: Real;
    /// How the instruction set holds a [`Mask`].
    type MaskBits: Copy;
    /// The number of lanes.
    const LANES: usize;

    /// Puts `value` in every lane.
    fn splat(simd: Self::Simd, value: Self::Real) -> Self;
    /// Returns `self·other + addend`, fused where the processor can.
    fn mul_add(self, other: Self, addend: Self) -> Self;
    /// Returns `-(self·other) + addend`, fused where the processor can.
    fn neg_mul_add(self, other: Self, addend: Self) -> Self;
    /// Returns the larger. The result is unspecified where both are negative.
    fn max(self, other: Self) -> Self;
    /// Returns the smaller.
    fn min(self, other: Self) -> Self;
    /// Returns the square root.
    fn sqrt(self) -> Self;
    /// Returns `|self|`.
    fn abs(self) -> Self;
    /// Returns -1 where the sign bit is set, and 1 elsewhere.
    fn sign(self) -> Self;

    /// Tests `self >= other`.
    fn at_least(self, other: Self) -> Mask<Self>;
    /// Tests `self > other`.
    fn above(self, other: Self) -> Mask<Self>;
    /// Tests `self == other`.
    fn equals(self, other: Self) -> Mask<Self>;

    /// Does the work of [`Mask::select`].
    fn select_by(mask: Mask<Self>, then: Self, otherwise: Self) -> Self;
    /// Does the work of `a & b`.
    fn mask_and(a: Mask<Self>, b: Mask<Self>) -> Mask<Self>;
    /// Does the work of `a | b`.
    fn mask_or(a: Mask<Self>, b: Mask<Self>) -> Mask<Self>;
    /// Does the work of `!mask`.
    fn mask_not(mask: Mask<Self>) -> Mask<Self>;

    /// Tests `self <= other`.
    #[inline(always)]
    fn at_most(self, other: Self) -> Mask<Self> {
        other.at_least(self)
    }

    /// Tests `self < other`.
    #[inline(always)]
    fn below(self, other: Self) -> Mask<Self> {
        other.above(self)
    }

    /// Views vectors as numbers: lane `l` of vector `k` is element `k * LANES + l`.
    #[inline(always)]
    fn flat(vectors: &[Self]) -> &[Self::Real] {
        let len = vectors.len() * Self::LANES;
        // SAFETY: the trait promises this layout.
        unsafe { std::slice::from_raw_parts(vectors.as_ptr().cast(), len) }
    }

    /// Is [`flat`](Self::flat) for writing.
    #[inline(always)]
    fn flat_mut(vectors: &mut [Self]) -> &mut [Self::Real] {
        let len = vectors.len() * Self::LANES;
        // SAFETY: the trait promises this layout, and that any numbers make a vector.
        unsafe { std::slice::from_raw_parts_mut(vectors.as_mut_ptr().cast(), len) }
    }

    /// Puts `value`, rounded to this precision, in every lane.
    #[inline(always)]
    fn constant(simd: Self::Simd, value: f64) -> Self {
        Self::splat(simd, Real::of(value))
    }

    /// Views the lanes as numbers.
    #[inline(always)]
    fn lanes(&self) -> &[Self::Real] {
        Self::flat(std::slice::from_ref(self))
    }

    /// Puts `lane(k)` in lane `k`.
    #[inline(always)]
    fn from_lanes(simd: Self::Simd, lane: impl Fn(usize) -> Self::Real) -> Self {
        let mut vector = [Self::constant(simd, 0.0)];
        for (k, value) in Self::flat_mut(&mut vector).iter_mut().enumerate() {
            *value = lane(k);
        }
        vector[0]
    }

    /// Returns 1/√self, or 0 where `self` is next to nothing.
    #[inline(always)]
    fn inverse_root(self, simd: Self::Simd) -> Self {
        let has_inverse = self.at_least(Self::constant(simd, 1.0 / Self::Real::HUGE));
        has_inverse.select(Self::constant(simd, 1.0) / self.sqrt(), Self::constant(simd, 0.0))
    }

    /// Applies [`Real::split`] to each lane.
    #[inline(always)]
    fn split(self, simd: Self::Simd) -> (Self, Self) {
        let lanes = self.lanes();
        (
            Self::from_lanes(simd, |k| lanes[k].split().0),
            Self::from_lanes(simd, |k| lanes[k].split().1),
        )
    }

    /// Returns ln(self · 2^exponent).
    #[inline(always)]
    fn ln(self, simd: Self::Simd, exponent: Self) -> Self {
        // With self = m·2^e and z = (m - 1)/(m + 1), ln m = 2·artanh z = z·Σ 2·z^(2k)/(2k + 1).
        let (e, m) = self.split(simd);
        let one = Self::constant(simd, 1.0);
        let z = (m - one) / (m + one);
        let mut series = Self::constant(simd, 0.0);
        for k in (0..Self::Real::LOG_TERMS).rev() {
            series = series.mul_add(z * z, Self::constant(simd, 2.0 / (2 * k + 1) as f64));
        }
        (exponent + e).mul_add(Self::constant(simd, std::f64::consts::LN_2), z * series)
    }

    /// Returns ln(1 + self), accurately near zero.
    #[inline(always)]
    fn ln_1p(self, simd: Self::Simd) -> Self {
        let one = Self::constant(simd, 1.0);
        let sum = one + self;
        let lost_to_rounding = self - (sum - one);
        sum.ln(simd, Self::constant(simd, 0.0)) + lost_to_rounding / sum
    }
}

macro_rules! operator {
    ($name:ident, $trait:ident, $method:ident, $op:ident) => {
        impl<S: Simd> $trait for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.1.$op(self.0, other.0), self.1)
            }
        }
    };
}

/// Defines a vector type from pulp's types and functions for its precision.
macro_rules! vector {
    ($name:ident {
        real: $real:ident, register: $register:ident, mask: $mask:ident, splat: $splat:ident,
        add: $add:ident, sub: $sub:ident, mul: $mul:ident, div: $div:ident, neg: $neg:ident,
        mul_add: $mul_add:ident, neg_mul_add: $neg_mul_add:ident, sqrt: $sqrt:ident,
        abs: $abs:ident, and_bits: $and_bits:ident, or_bits: $or_bits:ident,
        min: $min:ident, max: $max:ident, quick_max: $quick_max:ident on $ordered:ident,
        at_least: $at_least:ident, above: $above:ident, equals: $equals:ident,
        select: $select:ident, and: $and:ident, or: $or:ident, not: $not:ident,
    }) => {
        /// A register, and the empty token that proves that the processor has it.
        #[derive(Clone, Copy)]
        #[repr(C)]
        pub struct $name<S: Simd>(S::$register, S);

        operator!($name, Add, add, $add);
        operator!($name, Sub, sub, $sub);
        operator!($name, Mul, mul, $mul);
        operator!($name, Div, div, $div);

        impl<S: Simd> AddAssign for $name<S> {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl<S: Simd> Neg for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                Self(self.1.$neg(self.0), self.1)
            }
        }

        // SAFETY: a register is plain numbers, and `LANES` asserts that the token adds no bytes.
        unsafe impl<S: Simd> Vector for $name<S> {
            type Simd = S;
            type Real = $real;
            type MaskBits = S::$mask;
            const LANES: usize = {
                assert!(size_of::<Self>() == size_of::<S::$register>());
                assert!(size_of::<Self>() <= MAX_LANES * size_of::<$real>());
                size_of::<Self>() / size_of::<$real>()
            };

            #[inline(always)]
            fn splat(simd: S, value: $real) -> Self {
                Self(simd.$splat(value), simd)
            }

            #[inline(always)]
            fn mul_add(self, other: Self, addend: Self) -> Self {
                Self(self.1.$mul_add(self.0, other.0, addend.0), self.1)
            }

            #[inline(always)]
            fn neg_mul_add(self, other: Self, addend: Self) -> Self {
                Self(self.1.$neg_mul_add(self.0, other.0, addend.0), self.1)
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                // Intel's 512-bit integer maximum has half the throughput of the float one.
                if size_of::<Self>() == 64 {
                    return Self(self.1.$max(self.0, other.0), self.1);
                }
                let a: S::$ordered = cast(self.0);
                let b: S::$ordered = cast(other.0);
                Self(cast(self.1.$quick_max(a, b)), self.1)
            }

            #[inline(always)]
            fn min(self, other: Self) -> Self {
                Self(self.1.$min(self.0, other.0), self.1)
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.1.$sqrt(self.0), self.1)
            }

            #[inline(always)]
            fn abs(self) -> Self {
                Self(self.1.$abs(self.0), self.1)
            }

            #[inline(always)]
            fn sign(self) -> Self {
                let simd = self.1;
                let sign_bit = simd.$and_bits(self.0, simd.$splat(-0.0));
                Self(simd.$or_bits(sign_bit, simd.$splat(1.0)), simd)
            }

            #[inline(always)]
            fn at_least(self, other: Self) -> Mask<Self> {
                Mask { bits: self.1.$at_least(self.0, other.0), simd: self.1 }
            }

            #[inline(always)]
            fn above(self, other: Self) -> Mask<Self> {
                Mask { bits: self.1.$above(self.0, other.0), simd: self.1 }
            }

            #[inline(always)]
            fn equals(self, other: Self) -> Mask<Self> {
                Mask { bits: self.1.$equals(self.0, other.0), simd: self.1 }
            }

            #[inline(always)]
            fn select_by(mask: Mask<Self>, then: Self, otherwise: Self) -> Self {
                Self(mask.simd.$select(mask.bits, then.0, otherwise.0), mask.simd)
            }

            #[inline(always)]
            fn mask_and(a: Mask<Self>, b: Mask<Self>) -> Mask<Self> {
                Mask { bits: a.simd.$and(a.bits, b.bits), simd: a.simd }
            }

            #[inline(always)]
            fn mask_or(a: Mask<Self>, b: Mask<Self>) -> Mask<Self> {
                Mask { bits: a.simd.$or(a.bits, b.bits), simd: a.simd }
            }

            #[inline(always)]
            fn mask_not(mask: Mask<Self>) -> Mask<Self> {
                Mask { bits: mask.simd.$not(mask.bits), simd: mask.simd }
            }
        }
    };
}

vector!(Single {
    real: f32, register: f32s, mask: m32s, splat: splat_f32s,
    add: add_f32s, sub: sub_f32s, mul: mul_f32s, div: div_f32s, neg: neg_f32s,
    mul_add: mul_add_e_f32s, neg_mul_add: negate_mul_add_e_f32s, sqrt: sqrt_f32s,
    abs: abs_f32s, and_bits: and_f32s, or_bits: or_f32s,
    // Positive floats sort like their bits, and the integer maximum is the faster instruction.
    min: min_f32s, max: max_f32s, quick_max: max_i32s on i32s,
    at_least: greater_than_or_equal_f32s, above: greater_than_f32s, equals: equal_f32s,
    select: select_f32s, and: and_m32s, or: or_m32s, not: not_m32s,
});
vector!(Double {
    real: f64, register: f64s, mask: m64s, splat: splat_f64s,
    add: add_f64s, sub: sub_f64s, mul: mul_f64s, div: div_f64s, neg: neg_f64s,
    mul_add: mul_add_e_f64s, neg_mul_add: negate_mul_add_e_f64s, sqrt: sqrt_f64s,
    abs: abs_f64s, and_bits: and_f64s, or_bits: or_f64s,
    min: min_f64s, max: max_f64s, quick_max: max_f64s on f64s,
    at_least: greater_than_or_equal_f64s, above: greater_than_f64s, equals: equal_f64s,
    select: select_f64s, and: and_m64s, or: or_m64s, not: not_m64s,
});

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;

    fn check_logarithm<V: Vector<Simd = Scalar>>() {
        for step in -400..400 {
            let x = V::constant(Scalar, 1.173_f64.powi(step));
            let ours = x.ln_1p(Scalar).lanes()[0].widened();
            let exact = x.lanes()[0].widened().ln_1p();
            assert!((ours - exact).abs() <= 3.0 * V::Real::EPSILON * exact, "{ours} != {exact}");
        }
    }

    #[test]
    fn the_logarithm_is_accurate_in_both_precisions() {
        check_logarithm::<Single<Scalar>>();
        check_logarithm::<Double<Scalar>>();
    }
}
