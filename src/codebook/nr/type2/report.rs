//! One PMI, unpacked. `record.rs` maps it to and from the standard's indices.

use super::parameters::{MAX_LAYERS, MAX_ROWS, MAX_SUBBANDS};

/// The PMI of one report.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Report {
    /// The number of layers in use.
    pub rank: usize,
    /// The rotation of the beams, or the first port.
    pub i11: usize,
    /// The subset of beams; 0 for port selection.
    pub i12: usize,
    /// The place of the window of taps; 0 without one.
    pub i15: usize,
    /// The coefficients of each layer. Layers beyond the rank mean nothing.
    pub layers: [Layer; MAX_LAYERS],
}

/// One layer's coefficients. The tables are `[subband][row]` in Type II and `[tap][row]` in
/// enhanced Type II. Row i is polarisation i / L of vector i mod L.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Layer {
    /// The row of the strongest coefficient.
    pub strongest: usize,
    /// Type II: each row's wideband amplitude. Enhanced: the first two are the polarisations'.
    pub k1: [u8; MAX_ROWS],
    /// The code of each coefficient's amplitude p2.
    pub k2: [[u8; MAX_ROWS]; MAX_SUBBANDS],
    /// The code of each coefficient's phase.
    pub c: [[u8; MAX_ROWS]; MAX_SUBBANDS],
    /// Enhanced: n3(f), ascending from 0.
    pub taps: [u8; MAX_SUBBANDS],
    /// Enhanced: bit i of word f is set if coefficient (i, f) is not zero.
    pub bitmap: [u16; MAX_SUBBANDS],
}

impl Layer {
    /// Tells whether an enhanced Type II layer has a coefficient at this tap and row.
    #[inline(always)]
    pub fn has(&self, f: usize, row: usize) -> bool {
        self.bitmap[f] >> row & 1 == 1
    }

    /// Returns the rows that have a coefficient at a tap, ascending.
    #[inline(always)]
    pub fn rows_at(&self, f: usize) -> impl Iterator<Item = usize> + use<> {
        let mut left = self.bitmap[f];
        std::iter::from_fn(move || {
            let row = (left != 0).then(|| left.trailing_zeros() as usize);
            // This clears the lowest bit that is set.
            left &= left.wrapping_sub(1);
            row
        })
    }

    /// Counts the non-zero coefficients on the first `taps` taps.
    #[inline]
    pub fn count(&self, taps: usize) -> usize {
        self.bitmap[..taps].iter().map(|word| word.count_ones() as usize).sum()
    }
}
