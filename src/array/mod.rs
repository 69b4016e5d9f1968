//! The caller's arrays: input read where it lies, and output written in place.

mod dtype;
mod matrices;
mod output;
mod prefetch;
mod strided;

pub use dtype::{Dtype, Element};
pub(crate) use matrices::{Matrices, Matrix};
pub use output::{Floats, Output};
pub(crate) use output::{PerReport, check_output};
pub(crate) use prefetch::Prefetch;
pub use strided::Strided;
