//! The number in one lane of a vector.

use std::ops::{Add, Mul, Neg};

use pulp::bytemuck::Pod;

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
    /// The distance from 1 to the next larger number.
    const EPSILON: f64;
    /// Whether this is `f64`.
    const IS_DOUBLE: bool = Self::EPSILON < 1e-10;
    /// Products that stay below this are safe from overflow.
    const HUGE: f64;
    /// The number of terms of the logarithm's series that this precision can see.
    const LOG_TERMS: usize;

    /// Rounds `value` to this precision.
    fn of(value: f64) -> Self;
    /// Converts to double precision.
    fn widened(self) -> f64;
    /// Returns `self·other + addend`, fused. It is slow on a processor that has no vectors.
    fn mul_add(self, other: Self, addend: Self) -> Self;
    /// Converts a whole number below 2²³ to an index, without the checks that `as` makes.
    fn index(self) -> usize;
    /// Returns `(e, m)` with `self = m · 2^e` and `m` in [√½, √2), for a positive normal number.
    fn split(self) -> (Self, Self);
}

macro_rules! real {
    ($float:ident, huge: $huge:expr, log_terms: $log_terms:expr) => {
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
            fn mul_add(self, other: Self, addend: Self) -> Self {
                $float::mul_add(self, other, addend)
            }

            #[inline(always)]
            fn index(self) -> usize {
                // A whole number that is added to this one appears in the low bits of the sum.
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

real!(f32, huge: 1e37, log_terms: 5);
real!(f64, huge: 1e300, log_terms: 11);
