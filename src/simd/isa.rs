//! Run-time choice of the instruction set.

use pulp::Simd;

use crate::error::{Result, invalid, listed};

/// A vector instruction set that this processor has.
#[derive(Debug, Clone, Copy)]
pub enum Isa {
    /// 512-bit vectors.
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    /// 256-bit vectors, with fused multiply-add.
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    /// 128-bit vectors.
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    /// One lane, in plain Rust.
    Portable,
    /// AVX-512's lane count in plain Rust, to test it on any machine.
    #[cfg(test)]
    Wide,
}

impl Isa {
    /// Lists those that this processor has, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Portable),
            #[cfg(test)]
            Some(Self::Wide),
        ]
        .into_iter()
        .flatten()
    }

    /// Returns the best that this processor has.
    pub fn fastest() -> Self {
        Self::available().next().unwrap_or(Self::Portable)
    }

    /// Returns the one with this [`name`](Self::name), if this processor has it.
    pub fn named(name: &str) -> Result<Self> {
        Self::available().find(|isa| isa.name() == name).ok_or_else(|| {
            let names = listed(Self::available().map(Self::name));
            invalid!("the instruction set is '{name}'; this processor has {names}")
        })
    }

    /// Returns its name in lower case, such as `avx2`.
    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Portable => "portable",
            #[cfg(test)]
            Self::Wide => "wide",
        }
    }
}

/// Evaluates `body` with `simd` bound to the token of `isa`, as in
/// `with_isa!(isa, |simd| search(simd, reports))`.
///
/// The body is compiled once for each instruction set, so it should be one call of a function that
/// is generic over `S: Simd`. It is not a closure: `?` and `return` act on the enclosing function.
macro_rules! with_isa {
    ($isa:expr, |$simd:ident| $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::isa::Isa::Avx512($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::simd::isa::Isa::Avx2($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            $crate::simd::isa::Isa::Neon($simd) => $body,
            $crate::simd::isa::Isa::Portable => {
                let $simd = pulp::Scalar;
                $body
            }
            #[cfg(test)]
            $crate::simd::isa::Isa::Wide => {
                let $simd = pulp::Scalar512b;
                $body
            }
        }
    };
}

/// Evaluates `body` with the instructions of the token `simd` enabled.
///
/// The body is a closure: `?` and `return` leave the kernel, whose value is then their result.
macro_rules! kernel {
    ($simd:expr, $body:expr) => {
        $crate::simd::isa::enable(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}

pub(crate) use {kernel, with_isa};

/// Does the work of `kernel!`.
///
/// The `FnOnce` bound matters: any other closure is called through a shim that is not inlined.
#[inline(always)]
pub fn enable<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}
