//! One PMI, unpacked. `record.rs` and `legality.rs` map it to and from the standard's indices.

use super::parameters::Regular;
use super::sizes::Sizes;

/// The highest rank.
pub const MAX_LAYERS: usize = 4;
/// The largest 2L, which is every one of 64 ports.
pub const MAX_ROWS: usize = 64;
/// The most taps of a layer: half of 19 subbands, rounded up.
pub const MAX_TAPS: usize = 10;
/// The most slots of a layer: its taps under two Doppler shifts. Type II has 19 subbands at most.
pub const MAX_SLOTS: usize = 2 * MAX_TAPS;
/// The most cells of a layer. No codebook has both many rows and many slots, and the largest is
/// Doppler combination 7, with 8 rows.
pub const MAX_CELLS: usize = 8 * MAX_SLOTS;

/// The PMI of one report.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Report {
    /// The number of layers in use.
    pub rank: usize,
    /// The rotation of the beams, or the first of adjacent ports; otherwise 0.
    pub i11: usize,
    /// The subset of beams or ports; 0 for adjacent ports.
    pub i12: usize,
    /// The place of the window of taps; 0 without one.
    pub i15: usize,
    /// The coefficients of each layer. Layers beyond the rank mean nothing.
    pub layers: [Layer; MAX_LAYERS],
}

/// One layer's coefficients, in a table of slots and rows whose [`Sizes`] its codebook gives.
///
/// Row i is polarisation i / L of vector i mod L. A slot is a subband in Type II, and otherwise
/// τ·M + f, for tap f and Doppler shift τ. A cell's codes are at slot·2L + row.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layer {
    /// The row of the strongest coefficient.
    pub strongest: usize,
    /// The slot of the strongest coefficient, which is one of [`Sizes::strongest_slots`].
    pub strongest_slot: usize,
    /// Type II: each row's wideband amplitude. Otherwise the first two are the polarisations'.
    pub k1: [u8; Regular::MAX_ROWS],
    /// n3(f), ascending from 0.
    pub taps: [u8; MAX_TAPS],
    /// n4(1), the second Doppler shift; 0 if there is only one.
    pub shift: usize,
    /// Bit i of a slot's word is set if row i has a coefficient there. Type II has no bitmap.
    pub bitmap: [u64; MAX_SLOTS],
    /// The code of each cell's amplitude p2; 0 where the bitmap is.
    pub k2: [u8; MAX_CELLS],
    /// The code of each cell's phase; 0 where the bitmap is.
    pub c: [u8; MAX_CELLS],
}

impl Default for Layer {
    fn default() -> Self {
        Self {
            strongest: 0,
            strongest_slot: 0,
            k1: [0; Regular::MAX_ROWS],
            taps: [0; MAX_TAPS],
            shift: 0,
            bitmap: [0; MAX_SLOTS],
            k2: [0; MAX_CELLS],
            c: [0; MAX_CELLS],
        }
    }
}

impl Layer {
    /// Tells whether the bitmap has a coefficient at this slot and row.
    #[inline(always)]
    pub fn has(&self, slot: usize, row: usize) -> bool {
        self.bitmap[slot] >> row & 1 == 1
    }

    /// Returns the rows that have a coefficient at a slot, ascending.
    #[inline(always)]
    pub fn rows_at(&self, slot: usize) -> impl Iterator<Item = usize> + use<> {
        let mut left = self.bitmap[slot];
        std::iter::from_fn(move || {
            let row = (left != 0).then(|| left.trailing_zeros() as usize);
            // This clears the lowest bit that is set.
            left &= left.wrapping_sub(1);
            row
        })
    }

    /// Counts the non-zero coefficients in the first `slots` slots.
    #[inline]
    pub fn count(&self, slots: usize) -> usize {
        self.bitmap[..slots].iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Returns the index of the strongest coefficient: its place among the cells where it may lie,
    /// or the number of the bitmap's ones in the places before it.
    #[inline]
    pub(super) fn i18(&self, sizes: Sizes, rank: usize) -> usize {
        let earlier_slots = sizes.strongest_slots().take_while(|&slot| slot < self.strongest_slot);
        if !sizes.i18_counts_ones(rank) {
            return earlier_slots.count() * sizes.rows + self.strongest;
        }
        let earlier_rows = self.bitmap[self.strongest_slot] & ((1 << self.strongest) - 1);
        let words = earlier_slots.map(|slot| self.bitmap[slot]).chain([earlier_rows]);
        words.map(|word| word.count_ones() as usize).sum()
    }
}
