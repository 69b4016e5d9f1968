//! Vector arithmetic that is written once, and compiled for each instruction set and precision.
//!
//! Work enters in two steps. `with_isa!` turns an [`Isa`] into a token, whose type picks the copy
//! of a generic function. Within that function, `kernel!` enables the token's instructions for one
//! expression. Whatever computes with vectors must be inlined into a `kernel!`, or it silently runs
//! many times slower: hence `#[inline(always)]`, and loops in place of closures.

mod buffer;
mod complex;
// The macros name its items by their whole paths.
pub(crate) mod isa;
mod mask;
mod real;
mod transpose;
mod vector;

pub(crate) use buffer::{Buffer, buffer, prefetch, take};
pub(crate) use complex::{Cx, dot, power};
pub use isa::Isa;
pub(crate) use isa::{kernel, with_isa};
pub(crate) use mask::Blend;
pub(crate) use real::Real;
pub(crate) use transpose::transpose;
pub(crate) use vector::{Double, MAX_LANES, Mask, Single, Vector};
