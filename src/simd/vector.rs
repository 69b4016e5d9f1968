//! Vectors that hold one channel in each lane, for any instruction set and precision.
//!
//! Code that computes with them must be inlined into [`vectorized`], which is what enables
//! the instructions: hence `#[inline(always)]`, and loops in place of closures.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::bytemuck::Pod;
use pulp::{Simd, cast};

/// Runs an `#[inline(always)]` closure with the instruction set enabled.
///
/// The `FnOnce` bound matters: any other closure is called through a shim that is not inlined.
#[inline(always)]
pub fn vectorized<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}

/// Splits `len` items off the front.
#[inline(always)]
pub fn take<'a, T>(items: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    let (front, rest) = std::mem::take(items).split_at_mut(len);
    *items = rest;
    front
}

/// The lanes of the widest vector.
pub const MAX_LANES: usize = 16;

/// `f32` or `f64`.
pub trait Real:
    Pod
    + Default
    + PartialOrd
    + Send
    + Sync
    + Add<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
{
    const EPSILON: f64;
    const IS_DOUBLE: bool = Self::EPSILON < 1e-10;
    /// Products that stay below this are safe from overflow.
    const HUGE: f64;
    /// The terms of the logarithm's series that this precision can see.
    const LOG_TERMS: usize;

    fn of(value: f64) -> Self;
    fn widened(self) -> f64;
    /// `self + a·b`, fused. It is slow on a processor that has no vectors.
    fn plus(self, a: Self, b: Self) -> Self;
    /// A whole number below 2²³ as an index, without the checks that `as` makes.
    fn index(self) -> usize;

    /// `(e, m)` with `self = m · 2^e` and `m` in [√½, √2), for a positive normal number.
    fn split(self) -> (Self, Self);
}

macro_rules! real {
    ($float:ident, $huge:expr, $log_terms:expr) => {
        impl Real for $float {
            const EPSILON: f64 = $float::EPSILON as f64;
            const HUGE: f64 = $huge;
            const LOG_TERMS: usize = $log_terms;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn widened(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn plus(self, a: Self, b: Self) -> Self {
                a.mul_add(b, self)
            }

            #[inline(always)]
            fn index(self) -> usize {
                const CARRIER: $float = (1_u64 << ($float::MANTISSA_DIGITS - 1)) as $float;
                (self + CARRIER).to_bits().wrapping_sub(CARRIER.to_bits()) as usize
            }

            #[inline(always)]
            fn split(self) -> (Self, Self) {
                const SHIFT: u32 = $float::MANTISSA_DIGITS - 1;
                const ONE: $float = 1.0;
                const LOWEST: $float = std::$float::consts::FRAC_1_SQRT_2;
                // An integer OR-ed into this number's mantissa is added to its value.
                const CARRIER: $float = (1_u64 << SHIFT) as $float;
                let bits = self.to_bits().wrapping_add(ONE.to_bits() - LOWEST.to_bits());
                let biased = Self::from_bits(bits >> SHIFT | CARRIER.to_bits()) - CARRIER;
                let mantissa = Self::from_bits((bits & ((1 << SHIFT) - 1)) + LOWEST.to_bits());
                (biased - (ONE.to_bits() >> SHIFT) as Self, mantissa)
            }
        }
    };
}

real!(f32, 1e37, 5);
real!(f64, 1e300, 11);

/// A register of [`Real`]s, in which every operation acts lane by lane.
pub trait Vector:
    Copy
    + Send
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    type Simd: Simd;
    type Real: Real;
    const LANES: usize;

    fn splat(simd: Self::Simd, value: Self::Real) -> Self;
    /// `self + a·b`.
    fn plus(self, a: Self, b: Self) -> Self;
    /// `self - a·b`.
    fn minus(self, a: Self, b: Self) -> Self;
    /// Unspecified if both are negative.
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    /// `then` in the lanes where `self >= bound`, and `otherwise` in the rest.
    fn if_at_least(self, bound: Self, then: Self, otherwise: Self) -> Self;
    /// Lane `l` of vector `k` is element `k * LANES + l`.
    fn flat(vectors: &[Self]) -> &[Self::Real];
    fn flat_mut(vectors: &mut [Self]) -> &mut [Self::Real];

    #[inline(always)]
    fn constant(simd: Self::Simd, value: f64) -> Self {
        Self::splat(simd, Real::of(value))
    }

    #[inline(always)]
    fn lanes(&self) -> &[Self::Real] {
        Self::flat(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn from_lanes(simd: Self::Simd, lane: impl Fn(usize) -> Self::Real) -> Self {
        let mut vector = [Self::constant(simd, 0.0)];
        for (k, value) in Self::flat_mut(&mut vector).iter_mut().enumerate() {
            *value = lane(k);
        }
        vector[0]
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(-self)
    }

    /// 1/√self, or 0 where `self` is next to nothing.
    #[inline(always)]
    fn inverse_root(self, simd: Self::Simd) -> Self {
        let zero = Self::constant(simd, 0.0);
        let one = Self::constant(simd, 1.0);
        self.if_at_least(Self::constant(simd, 1.0 / Self::Real::HUGE), one / self.sqrt(), zero)
    }

    /// [`Real::split`] in each lane.
    #[inline(always)]
    fn split(self, simd: Self::Simd) -> (Self, Self) {
        let lanes = self.lanes();
        (
            Self::from_lanes(simd, |k| lanes[k].split().0),
            Self::from_lanes(simd, |k| lanes[k].split().1),
        )
    }

    /// ln(self · 2^exponent), by the series of artanh.
    #[inline(always)]
    fn ln(self, simd: Self::Simd, exponent: Self) -> Self {
        let ((e, m), one) = (self.split(simd), Self::constant(simd, 1.0));
        let z = (m - one) / (m + one);
        let mut series = Self::constant(simd, 0.0);
        for k in (0..Self::Real::LOG_TERMS).rev() {
            series = Self::constant(simd, 2.0 / (2 * k + 1) as f64).plus(series, z * z);
        }
        (z * series).plus(exponent + e, Self::constant(simd, std::f64::consts::LN_2))
    }

    /// ln(1 + self), accurate near zero.
    #[inline(always)]
    fn ln_1p(self, simd: Self::Simd) -> Self {
        let one = Self::constant(simd, 1.0);
        let sum = one + self;
        sum.ln(simd, Self::constant(simd, 0.0)) + (self - (sum - one)) / sum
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

macro_rules! vector {
    ($name:ident: $real:ident in $register:ident, $splat:ident, $add:ident, $sub:ident, $mul:ident,
     $div:ident, $neg:ident, $plus:ident, $minus:ident, $max:ident as $ordered:ident, $min:ident, $at_least:ident,
     $select:ident, $sqrt:ident, $float_max:ident) => {
        /// A register, and the empty token that proves that the processor has it.
        #[derive(Clone, Copy)]
        #[repr(C)]
        pub struct $name<S: Simd>(S::$register, S);

        operator!($name, Add, add, $add);
        operator!($name, Sub, sub, $sub);
        operator!($name, Mul, mul, $mul);
        operator!($name, Div, div, $div);

        impl<S: Simd> Neg for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                Self(self.1.$neg(self.0), self.1)
            }
        }

        impl<S: Simd> Vector for $name<S> {
            type Simd = S;
            type Real = $real;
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
            fn plus(self, a: Self, b: Self) -> Self {
                Self(self.1.$plus(a.0, b.0, self.0), self.1)
            }

            #[inline(always)]
            fn minus(self, a: Self, b: Self) -> Self {
                Self(self.1.$minus(a.0, b.0, self.0), self.1)
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                // Intel's 512-bit integer maximum has half the throughput of the float one.
                if size_of::<Self>() == 64 {
                    return Self(self.1.$float_max(self.0, other.0), self.1);
                }
                let (a, b): (S::$ordered, S::$ordered) = (cast(self.0), cast(other.0));
                Self(cast(self.1.$max(a, b)), self.1)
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
            fn if_at_least(self, bound: Self, then: Self, otherwise: Self) -> Self {
                Self(self.1.$select(self.1.$at_least(self.0, bound.0), then.0, otherwise.0), self.1)
            }

            #[inline(always)]
            fn flat(vectors: &[Self]) -> &[$real] {
                let len = vectors.len() * Self::LANES;
                // SAFETY: a register is plain data, and LANES asserts that the token adds no bytes.
                unsafe { std::slice::from_raw_parts(vectors.as_ptr().cast(), len) }
            }

            #[inline(always)]
            fn flat_mut(vectors: &mut [Self]) -> &mut [$real] {
                let len = vectors.len() * Self::LANES;
                // SAFETY: as in `flat`; every bit pattern is a valid register.
                unsafe { std::slice::from_raw_parts_mut(vectors.as_mut_ptr().cast(), len) }
            }
        }
    };
}

// Positive floats sort like their bits, and the integer maximum is the faster instruction.
vector!(Single: f32 in f32s, splat_f32s, add_f32s, sub_f32s, mul_f32s, div_f32s, neg_f32s,
    mul_add_e_f32s, negate_mul_add_e_f32s, max_i32s as i32s, min_f32s, greater_than_or_equal_f32s,
    select_f32s, sqrt_f32s, max_f32s);
vector!(Double: f64 in f64s, splat_f64s, add_f64s, sub_f64s, mul_f64s, div_f64s, neg_f64s,
    mul_add_e_f64s, negate_mul_add_e_f64s, max_f64s as f64s, min_f64s, greater_than_or_equal_f64s,
    select_f64s, sqrt_f64s, max_f64s);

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
