//! 8-port codebooks from 4-port codewords (EP 2 445 121).
//!
//! The package checks the shapes of the arguments, since it must broadcast them, and a wrong shape
//! panics here. Their values are checked here alone.

mod anneal;
mod blocks;
mod codewords;
mod extend;
mod scenarios;

pub use anneal::{Annealing, DiagonalsAndOrders, anneal};
pub use blocks::{Beside, Columns, kronecker, rotation, stacked};
pub use codewords::Matrix;
pub use extend::{Extension, extend_to_rank4};
pub use scenarios::{Codeword, Grouping, Scenario, ScenarioRequest, SingleVectors, beam_cophases};
