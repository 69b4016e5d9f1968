//! The standard's indices: which of them a codebook has, and the axes of their arrays.

use super::basis::SpatialChoice;
use super::codebook::Type2;
use super::parameters::FrequencyBasis;
use super::sizes::Sizes;
use crate::codebook::pmi::PmiShape;

/// One array of a PMI. A record has them in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Index {
    /// The rotation of the beams, or the first of adjacent ports.
    I11,
    /// The subset of beams or ports.
    I12,
    /// Type II: each layer's strongest row.
    I13,
    /// Type II: the wideband amplitudes.
    I14,
    /// The place of the window of taps.
    I15,
    /// The subset of taps: one for each layer, or one that they share.
    I16,
    /// The bitmap of the coefficients that are not zero.
    I17,
    /// Each layer's strongest coefficient.
    I18,
    /// Each layer's second Doppler shift, less one.
    I110,
    /// Type II: the phases.
    I21,
    /// Type II: the subband amplitudes.
    I22,
    /// The polarisations' amplitudes.
    I23,
    /// The coefficients' amplitudes.
    I24,
    /// The coefficients' phases.
    I25,
}

use Index::*;

impl Index {
    /// Every index, in order.
    pub const ALL: [Self; 14] =
        [I11, I12, I13, I14, I15, I16, I17, I18, I110, I21, I22, I23, I24, I25];

    /// Returns the name of its array.
    pub fn name(self) -> &'static str {
        const NAMES: [&str; Index::ALL.len()] = [
            "i11", "i12", "i13", "i14", "i15", "i16", "i17", "i18", "i110", "i21", "i22", "i23",
            "i24", "i25",
        ];
        NAMES[self as usize]
    }
}

impl Type2 {
    /// Tells whether its PMIs of these `sizes` have an index. The rank makes no difference.
    #[inline(always)]
    pub(super) fn has_index(&self, index: Index, sizes: Sizes) -> bool {
        match (index, self.frequency) {
            (I11, _) => self.basis.choice() != SpatialChoice::AnyPorts,
            (I12, _) => !matches!(self.basis.choice(), SpatialChoice::AdjacentPorts { .. }),
            (I13 | I14 | I21, FrequencyBasis::Subbands(_)) => true,
            (I22, FrequencyBasis::Subbands(regular)) => regular.subband_amplitude,
            (I15, FrequencyBasis::Taps(_)) => sizes.has_window(),
            (I16, FrequencyBasis::Taps(_)) => sizes.shared_window.is_none_or(|window| window > 2),
            (I110, FrequencyBasis::Taps(_)) => sizes.i110_count() > 1,
            (I17 | I18 | I23 | I24 | I25, FrequencyBasis::Taps(_)) => true,
            _ => false,
        }
    }

    /// Lists the indices of its PMIs of `n3` precoders, in the order of a record.
    pub fn indices(&self, n3: usize) -> impl Iterator<Item = Index> {
        let sizes = self.sizes(n3, 1);
        Index::ALL.into_iter().filter(move |&index| self.has_index(index, sizes))
    }

    /// Returns the axes of an index in one report. At every rank they have the taps of rank 1.
    pub(super) fn axes(&self, index: Index, shape: PmiShape) -> Vec<usize> {
        let PmiShape { layers, subbands } = shape;
        let Sizes { rows, taps, shifts, shared_window, .. } = self.sizes(subbands.unwrap_or(1), 1);
        match index {
            I11 | I12 | I15 => vec![],
            I16 if shared_window.is_some() => vec![],
            I13 | I16 | I18 | I110 => vec![layers],
            I14 => vec![layers, rows],
            I21 | I22 => [subbands.as_slice(), &[layers, rows]].concat(),
            I23 => vec![layers, 2],
            I17 | I24 | I25 if shifts > 1 => vec![layers, shifts, taps, rows],
            I17 | I24 | I25 => vec![layers, taps, rows],
        }
    }
}

/// Finds a report's cells in the arrays `i17`, `i24` and `i25`.
#[derive(Debug, Clone, Copy)]
pub struct CellLayout {
    /// The sizes at the report's rank.
    pub sizes: Sizes,
    /// The length of the arrays' axis of taps, which is the M of rank 1.
    array_taps: usize,
}

impl CellLayout {
    /// Returns the layout of a report of `n3` precoders at a rank.
    #[inline]
    pub fn of(codebook: &Type2, n3: usize, rank: usize) -> Self {
        Self { sizes: codebook.sizes(n3, rank), array_taps: codebook.sizes(n3, 1).taps }
    }

    /// Returns the position of row 0 of a layer's slot. The slot's other rows follow it.
    #[inline]
    pub fn start(self, layer: usize, slot: usize) -> usize {
        let Sizes { rows, taps, shifts, .. } = self.sizes;
        // There are at most two shifts.
        let shift = usize::from(slot >= taps);
        let f = slot - shift * taps;
        ((layer * shifts + shift) * self.array_taps + f) * rows
    }
}
