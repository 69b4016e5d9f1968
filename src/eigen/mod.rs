//! The dominant eigenvectors of each subband's HᴴH, and how close a precoder comes to them.
//!
//! Each vector lane holds one subband of one report, so no step branches on the data.

mod gram;
mod hermitian;
mod orthonormal;
mod sgcs;
mod solver;
mod subbands;
mod tridiagonal;

pub(crate) use gram::{Rows, gram};
pub use sgcs::sgcs;
pub(crate) use subbands::Problems;
pub use subbands::eigenvectors;
