//! The Type II codebooks of TS 38.214 V19.3.0: 5.2.2.2.3 to 5.2.2.2.7, 5.2.2.2.10, and Release 19's
//! larger forms of them.
//!
//! All layers share L orthonormal vectors b(i) of one polarisation: DFT beams, or single ports.
//! In interval s and subband t, a layer has 2L coefficients x(i), and its column of the precoder is
//!
//! ```text
//! [Σ b(i)·x(i); Σ b(i)·x(i + L)] / (√rank·‖x‖)        with sums over i < L
//! ```
//!
//! Type II sends x for each subband. The later codebooks send a few of the terms of its DFT across
//! the N3 subbands and the N4 intervals, at taps n3(f) and Doppler shifts n4(τ):
//!
//! ```text
//! x(i) = p1(i / L) · Σf Στ p2(i,f,τ) · exp(j2π·[c(i,f,τ)/16 + t·n3(f)/N3 + s·n4(τ)/N4])
//! ```
//!
//! So a [`Type2`] is a spatial [`Basis`], a [`FrequencyBasis`] and a number of intervals.
//! `families.rs` has the choices that the standard makes among those.

mod basis;
mod codebook;
mod families;
mod indices;
mod legality;
mod parameters;
mod part2;
mod precoder;
mod record;
mod report;
mod restriction;
mod sizes;
pub mod subset_index;

pub use basis::{Basis, MAX_HALF, SpatialChoice};
pub use codebook::Type2;
pub use families::{
    nr_doppler, nr_etype2, nr_etype2_ports, nr_fetype2_ports, nr_type2, nr_type2_ports,
};
pub use indices::{CellLayout, Index};
pub use parameters::{
    Alphabet, Enhanced, FULL_AMPLITUDE, FrequencyBasis, MAX_N3, MAX_SUBBANDS, Regular,
};
pub use part2::{Bits, Item, LEVELS, Part2, Part2Field};
pub use report::{Layer, MAX_CELLS, MAX_LAYERS, MAX_ROWS, MAX_SLOTS, MAX_TAPS, Report};
pub use sizes::{Cell, Sizes};
