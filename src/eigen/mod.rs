//! The dominant eigenvectors of each subband's HᴴH, and how close a precoder comes to them.
//!
//! Each vector lane holds one subband of one report, so no step branches on the data.

mod gram;
mod hermitian;
mod orthonormal;
mod problems;
mod sgcs;
mod solver;
mod subbands;
mod tridiagonal;

pub(crate) use gram::{Rows, gram};
pub(crate) use hermitian::Hermitian;
pub(crate) use orthonormal::orthonormalise;
pub(crate) use problems::Problems;
pub use sgcs::sgcs;
pub use subbands::eigenvectors;
