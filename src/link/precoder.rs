//! A precoder as the receiver and the outputs take it, wherever it came from.

use num_complex::Complex64;

/// A `ports × rank` matrix W.
#[derive(Debug, Clone, Copy)]
pub struct Precoder<'a> {
    /// The entries of W in C order. Any that follow are ignored.
    pub weights: &'a [Complex64],
    /// The number of layers.
    pub rank: usize,
}

impl Precoder<'_> {
    /// No layers, which is written out as a zero matrix.
    pub const NONE: Self = Self { weights: &[], rank: 0 };
}

/// What the columns of a precoder carry.
#[derive(Clone, Copy)]
pub enum Layers {
    /// A layer each, for at most so many columns.
    Separate(usize),
    /// One layer, in Alamouti's code over two columns. Its SINR is ‖HW‖².
    Alamouti,
}
