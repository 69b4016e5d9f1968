//! MIMO precoding codebooks and channel-state feedback.
//!
//! This crate is the core of the `csicodebook` Python package; the bindings are behind the
//! `python` feature. `docs/architecture.md` shows how the modules fit together.

pub mod array;
pub mod channels;
pub mod codebook;
pub mod design;
pub mod eigen;
pub mod error;
pub mod execution;
pub mod feedback;
pub mod layers;
mod linalg;
pub mod link;
pub mod parallel;
pub mod phy;
pub mod select;
pub mod simd;
mod width;

#[cfg(feature = "python")]
mod python;
