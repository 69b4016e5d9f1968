//! Scores every candidate on one vector of channels, sharing the work that they have in common.
//!
//! The `scorer` takes the cheapest of three methods: a `program`, which the `compiler` makes from
//! the `tree` of shared sums and which runs in `slots`; linear `forms` in HᴴH; or `steered` forms.
//! Each yields Gram matrices, from which `gain` computes 2^rate. The `kernel` runs them, and
//! `limits` bounds their rounding error.
//!
//! Two more methods work on the same tree: `lone` for a single channel, and `grams` for a mean HᴴH.

mod candidate;
mod compiler;
mod forms;
mod gain;
mod grams;
mod kernel;
mod limits;
mod lone;
mod program;
mod scorer;
mod slots;
mod steered;
mod tree;
mod tree_builder;

pub use candidate::{Candidate, CandidateColumns, Dimensions, RankBound};
pub use gain::Gain;
pub use grams::{GramProgram, triangle};
pub use kernel::{Kernel, SCAN_WIDTH};
pub use limits::{ChannelPower, Limits, MAX_ROUNDING, noise_power};
pub use lone::{LoneKernel, lone_operations};
pub use scorer::Scorer;
pub use tree::Tree;
pub use tree_builder::TreeBuilder;
