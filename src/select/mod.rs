//! Choosing a rank, a PMI and a CQI for each channel. `docs/scoring.md` explains the method.
//!
//! A `request` and the `outputs` go to a `search`, of which there are four kinds: of a `grid`
//! codebook, of a `type2` codebook, in `open_loop`, and among precoders that the caller has
//! `offered`. They share the rule for `ties`, and the `contest` among ranks that have been rated.

mod contest;
mod grid;
mod offered;
mod open_loop;
mod outputs;
mod request;
mod search;
mod ties;
mod type2;

pub use grid::Selector;
pub use offered::Offered;
pub use open_loop::OpenLoop;
pub use outputs::{Number, OutputArray, OutputField, Outputs, Selection};
pub use request::{Hold, Request};
pub use search::{Search, Selected, select, select_into};
pub use type2::{Method, Quantized, Type2Search};
