//! The codebook subset restrictions, which cap beams' amplitudes or bar beams.
//!
//! Up to 32 ports, the oversampled grid is cut into O1·O2 blocks of N1 × N2 adjacent beams. Four
//! blocks are restricted, with a code for each beam. If N2 > 1, 11 leading bits say which four.
//! Their values above 1819 mean what 1819 does, the first four blocks: 3GPP's own tests set all the
//! bits.

use super::basis::OVERSAMPLING;
use super::codebook::{RestrictionForm, Type2};
use super::parameters::{Enhanced, FrequencyBasis, Regular};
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

impl RestrictionForm {
    /// Returns this form, or that of Release 19's panels, which have more than 32 `ports`.
    pub(super) fn unless_release_19(self, ports: usize) -> Self {
        if ports > 32 { Self::BarredBeams } else { self }
    }

    /// Returns the bits of one beam's code.
    fn code_bits(self) -> usize {
        if self == Self::Caps { 2 } else { 1 }
    }

    /// Returns the position in [`POWER_CAPS`] that a beam's bits stand for.
    fn cap(self, bits: &[bool]) -> u8 {
        if self == Self::Caps { number(bits) as u8 } else { UNCAPPED * u8::from(bits[0]) }
    }
}

/// Returns the value of some bits, the least significant first.
fn number(bits: &[bool]) -> usize {
    bits.iter().rfold(0, |sum, &bit| 2 * sum + usize::from(bit))
}

impl Type2 {
    /// Returns the length of the restriction's bit string, or `None` for port selection, which has
    /// none.
    pub fn bitmap_length(&self) -> Option<usize> {
        let (n1, n2) = self.basis().panel()?;
        let form = self.restriction?;
        if form == RestrictionForm::BarredBeams {
            return Some(n1 * n2);
        }
        let block_bits = if n2 > 1 { BLOCK_BITS } else { 0 };
        Some(block_bits + form.code_bits() * BLOCKS * n1 * n2)
    }

    /// Applies a subset restriction, whose rightmost bit is `bits[0]`. Lower caps stay.
    pub fn with_bitmap(mut self, bits: &[bool]) -> Result<Self> {
        let (Some(form), Some(length)) = (self.restriction, self.bitmap_length()) else {
            return Err(invalid!("a port selection codebook has no subset restriction"));
        };
        ensure!(bits.len() == length, "bitmap has {} bits; it must have {length}", bits.len());
        self.caps.resize(self.basis().vector_count(), UNCAPPED);
        for beam in 0..self.caps.len() {
            if let Some(start) = self.code_position(form, bits, beam) {
                self.caps[beam] = self.caps[beam].min(form.cap(&bits[start..][..form.code_bits()]));
            }
        }
        if self.caps.iter().all(|&code| code == UNCAPPED) {
            self.caps.clear();
        }
        let allowed = (0..self.basis().ports() / 2).filter(|&beam| !self.is_barred(beam)).count();
        ensure!(
            allowed >= self.basis().count(),
            "bitmap leaves {allowed} of the orthogonal beams; a report needs L = {}",
            self.basis().count()
        );
        Ok(self)
    }

    /// Returns where a beam's code starts in a restriction's `bits`; `None` if its block is free.
    fn code_position(&self, form: RestrictionForm, bits: &[bool], beam: usize) -> Option<usize> {
        let (n1, n2) = self.basis().panel()?;
        let (m1, m2) = self.basis().grid_position(beam);
        if form == RestrictionForm::BarredBeams {
            return Some(n2 * (m1 / OVERSAMPLING) + m2 / OVERSAMPLING);
        }
        let word_bits = form.code_bits() * n1 * n2;
        let block = OVERSAMPLING * (m2 / n2) + m1 / n1;
        let place = n1 * (m2 % n2) + m1 % n1;
        let blocks_index = number(&bits[BLOCKS * word_bits..]);
        let mut restricted = members(self.basis().i11_count(), BLOCKS, blocks_index);
        // The first block's word is the leftmost.
        let word = BLOCKS - 1 - restricted.position(|member| member == block)?;
        Some(word * word_bits + form.code_bits() * place)
    }

    /// Tells whether a report must not choose a vector, even to give it no coefficients.
    #[inline]
    pub fn is_barred(&self, vector: usize) -> bool {
        self.restriction == Some(RestrictionForm::BarredBeams) && self.power_cap(vector) == 0.0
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

    /// Tells whether a row of a layer is above the cap of its `vector`. Type II caps p1. The others
    /// cap the root mean square of p1·p2 over those of the row's `slots` that are not zero.
    pub fn exceeds_cap(&self, layer: &Layer, slots: usize, row: usize, vector: usize) -> bool {
        let (power, count) = match self.frequency() {
            FrequencyBasis::Subbands(_) => (Regular::p1(layer.k1[row]).powi(2), 1),
            FrequencyBasis::Taps(_) => {
                let p1 = Enhanced::p1(layer.k1[row / self.basis().count()]);
                let present = (0..slots).filter(|&slot| layer.has(slot, row));
                let p2 = |slot: usize| Enhanced::p2(layer.k2[slot * self.rows() + row]);
                (present.clone().map(|slot| (p1 * p2(slot)).powi(2)).sum(), present.count())
            }
        };
        power > count as f64 * self.power_cap(vector) * (1.0 + ROUNDING)
    }
}
