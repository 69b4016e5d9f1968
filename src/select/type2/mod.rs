//! Choosing a Type II report. `docs/type2.md` explains the method.
//!
//! These codebooks are far too large to search. An encoder instead compresses each subband's
//! eigenvectors, with one report in each vector lane and in single precision.
//!
//! The `encoder` first chooses the `spatial` vectors. Type II's coefficients are then coded by
//! `regular`. Those of every later codebook are coded by `enhanced`, which takes each layer's
//! `spectrum`, chooses its `taps` and shifts, and rounds them with the `tap_quantiser`.

mod beam_powers;
mod coded;
mod encoder;
mod enhanced;
mod fourier;
mod lanes;
mod quantize;
mod regular;
mod rounding;
mod search;
mod spatial;
mod spectrum;
mod tap_quantiser;
mod taps;
#[cfg(test)]
mod tests;
mod ties;
mod within_beams;

pub use encoder::Method;
pub use quantize::Quantized;
pub use search::Type2Search;
