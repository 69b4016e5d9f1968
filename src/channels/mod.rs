//! Samples channels that are sums of rays, over time and frequency.
//!
//! The Python models draw the rays. Tap n has the delay τₙ and the amplitude aₙ, and its ray m has
//! the matrix Gₙₘ and the Doppler shift νₙₘ. Then
//!
//! ```text
//! Tₙ(t)   = aₙ Σₘ exp(2πj νₙₘ t) Gₙₘ
//! H(t, f) =    Σₙ exp(-2πj τₙ f) Tₙ(t)
//! ```
//!
//! Both sums are products of matrices, in which a row is a time or a frequency, and the entries of
//! `H` lie along the lanes of the vectors. Every sample goes through the same operations in the
//! same order, so it depends neither on the threads nor on the rest of the grid.

mod colour;
mod matrix;
mod paths;
mod phasors;
mod ray_matrices;
mod sample;

pub use colour::{Roots, colour};
pub use paths::{Paths, PlaneWaves, Rays};
pub use phasors::phasors;
pub use sample::{Grid, sample};
