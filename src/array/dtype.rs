//! The types of an array's elements.

use num_complex::{Complex32, Complex64, ComplexFloat};

/// The element types that the core reads, under NumPy's names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dtype {
    /// `f32`.
    Float32,
    /// `f64`.
    Float64,
    /// Two `f32`.
    Complex64,
    /// Two `f64`.
    Complex128,
}

impl Dtype {
    /// Returns the real and the complex type of this precision.
    pub fn precision(self) -> (Self, Self) {
        match self {
            Self::Float32 | Self::Complex64 => (Self::Float32, Self::Complex64),
            Self::Float64 | Self::Complex128 => (Self::Float64, Self::Complex128),
        }
    }
}

/// An element type that [`Strided`](super::Strided) can read.
///
/// # Safety
/// The type must have the layout that `DTYPE` names.
pub unsafe trait Element {
    /// Its layout.
    const DTYPE: Dtype;

    /// Converts to a complex number in double precision.
    fn widened(self) -> Complex64;
}

macro_rules! element {
    ($type:ty, $dtype:ident) => {
        // SAFETY: `Complex<T>` is `repr(C)` with the real part first, as in NumPy.
        unsafe impl Element for $type {
            const DTYPE: Dtype = Dtype::$dtype;

            #[inline(always)]
            fn widened(self) -> Complex64 {
                Complex64::new(self.re().into(), self.im().into())
            }
        }
    };
}

element!(f32, Float32);
element!(f64, Float64);
element!(Complex32, Complex64);
element!(Complex64, Complex128);
