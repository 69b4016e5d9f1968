//! The codebook subset restriction of 5.2.2.2.3 and 5.2.2.2.5, which caps beams' amplitudes.
//!
//! The oversampled grid is cut into O1·O2 blocks of N1 × N2 adjacent beams. Four blocks are
//! restricted, with two bits for each beam. If N2 > 1, 11 leading bits say which four. Their
//! values above 1819 mean what 1819 does, the first four blocks: 3GPP's own tests set all the bits.

use super::basis::OVERSAMPLING;
use super::codebook::Type2;
use super::parameters::{Enhanced, Kind, Regular};
use super::report::Layer;
use super::subset_index::members;
use crate::error::{Result, ensure, invalid};

/// The squares of the caps of Tables 5.2.2.2.3-6 and 5.2.2.2.5-6.
const POWER_CAPS: [f64; 4] = [0.0, 0.25, 0.5, 1.0];
/// The code of a beam without a cap.
const UNCAPPED: u8 = 3;
/// The number of blocks that are restricted.
const BLOCKS: usize = 4;
/// The bits of the index β1, which names those blocks.
const BLOCK_BITS: usize = 11;
/// A power may equal its cap, and often does. It is above it only by more than this share.
const ROUNDING: f64 = 1e-12;

impl Type2 {
    /// Returns the length of the restriction's bit string, or `None` for port selection, which has
    /// none.
    pub fn bitmap_length(&self) -> Option<usize> {
        let (n1, n2) = self.basis().panel()?;
        let block_bits = if n2 > 1 { BLOCK_BITS } else { 0 };
        Some(block_bits + 2 * BLOCKS * n1 * n2)
    }

    /// Applies a subset restriction, whose rightmost bit is `bits[0]`. Lower caps stay.
    pub fn with_bitmap(mut self, bits: &[bool]) -> Result<Self> {
        let (Some((n1, n2)), Some(length)) = (self.basis().panel(), self.bitmap_length()) else {
            return Err(invalid!("a port selection codebook has no subset restriction"));
        };
        ensure!(bits.len() == length, "bitmap has {} bits; it must have {length}", bits.len());
        let number = |bits: &[bool]| bits.iter().rfold(0, |sum, &bit| 2 * sum + usize::from(bit));
        let (cap_bits, block_bits) = bits.split_at(2 * BLOCKS * n1 * n2);
        let restricted: Vec<_> =
            members(self.basis().i11_count(), BLOCKS, number(block_bits)).collect();
        // The first block's word is the leftmost.
        let words: Vec<_> = cap_bits.rchunks(2 * n1 * n2).collect();

        self.caps.resize(self.basis().vectors().len(), UNCAPPED);
        for beam in 0..self.caps.len() {
            let (m1, m2) = self.basis().grid_position(beam);
            let block = OVERSAMPLING * (m2 / n2) + m1 / n1;
            let place = n1 * (m2 % n2) + m1 % n1;
            if let Ok(word) = restricted.binary_search(&block) {
                let code = number(&words[word][2 * place..][..2]);
                self.caps[beam] = self.caps[beam].min(code as u8);
            }
        }
        if self.caps.iter().all(|&code| code == UNCAPPED) {
            self.caps.clear();
        }
        Ok(self)
    }

    /// Tells whether any beam has a cap below 1.
    #[inline]
    pub fn has_caps(&self) -> bool {
        !self.caps.is_empty()
    }

    /// Returns the square of the cap on a vector's amplitude.
    #[inline]
    pub fn power_cap(&self, vector: usize) -> f64 {
        self.caps.get(vector).map_or(1.0, |&code| POWER_CAPS[usize::from(code)])
    }

    /// Tells whether a row of a layer is above the cap of its `vector`. Type II caps p1. Enhanced
    /// Type II caps the root mean square of p1·p2 over those of the row's `taps` that are not zero.
    pub fn exceeds_cap(&self, layer: &Layer, taps: usize, row: usize, vector: usize) -> bool {
        let (power, count) = match self.kind() {
            Kind::Regular(_) => (Regular::p1(layer.k1[row]).powi(2), 1),
            Kind::Enhanced(_) => {
                let p1 = Enhanced::p1(layer.k1[row / self.basis().count()]);
                let present = (0..taps).filter(|&f| layer.has(f, row));
                let power = |f: usize| (p1 * Enhanced::p2(layer.k2[f][row])).powi(2);
                (present.clone().map(power).sum(), present.count())
            }
        };
        power > count as f64 * self.power_cap(vector) * (1.0 + ROUNDING)
    }
}
