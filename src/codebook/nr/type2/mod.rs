//! The Type II and enhanced Type II codebooks of TS 38.214 V19.3.0, 5.2.2.2.3 to 5.2.2.2.6.
//!
//! All layers share L orthonormal vectors b(i) of one polarisation: DFT beams, or single ports.
//! In subband t, a layer has 2L coefficients x(i), and its column of the precoder is
//!
//! ```text
//! [Σ b(i)·x(i); Σ b(i)·x(i + L)] / (√rank·‖x‖)        with sums over i < L
//! ```
//!
//! Type II sends x for each subband. Enhanced Type II sends a few taps of its DFT across them.

mod basis;
mod codebook;
mod legality;
mod parameters;
mod precoder;
mod record;
mod report;
mod restriction;
pub mod subset_index;

pub use basis::{Basis, MAX_HALF, SpatialVector};
pub use codebook::Type2;
pub use parameters::{
    Alphabet, Enhanced, Kind, MAX_LAYERS, MAX_N3, MAX_ROWS, MAX_SUBBANDS, Regular, Sizes,
};
pub use report::{Layer, Report};
