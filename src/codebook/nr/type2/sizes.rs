//! The sizes of a report whose frequency basis is taps, and the coding of those taps.
//!
//! A layer is a table of *cells*. A *row* is one spatial vector on one polarisation, and a *slot*
//! is one tap f under one Doppler shift τ. Slot τ·M + f and row i make cell (τ·M + f)·2L + i.

use super::parameters::MAX_SUBBANDS;
use super::subset_index::{binomial, index, members};

/// A place for one coefficient of a layer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cell {
    /// τ·M + f.
    pub slot: usize,
    /// i.
    pub row: usize,
}

/// The sizes of a report at one rank.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sizes {
    /// N3, the number of precoders across the band.
    pub n3: usize,
    /// N4, the number of intervals in time.
    pub intervals: usize,
    /// 2L.
    pub rows: usize,
    /// M, the taps of each layer.
    pub taps: usize,
    /// Q, the Doppler shifts of each layer: 2 if there are several intervals, and else 1.
    pub shifts: usize,
    /// K0, the most non-zero coefficients of a layer. All layers together have at most 2·K0.
    pub k0: usize,
    /// N, if all layers have the same taps, which are among the first N. Nothing is then remapped,
    /// so the strongest coefficient may lie on any tap.
    pub shared_window: Option<usize>,
}

impl Sizes {
    /// Returns Q·M.
    #[inline]
    pub fn slots(self) -> usize {
        self.shifts * self.taps
    }

    /// Returns the number of cells of a layer, which is the length of its bitmap.
    #[inline]
    pub fn cells(self) -> usize {
        self.slots() * self.rows
    }

    /// Returns the slots on which the strongest coefficient may lie, in the order that `i18`
    /// counts: every shared tap, or else tap 0 under each shift.
    #[inline]
    pub fn strongest_slots(self) -> impl Iterator<Item = usize> {
        let step = if self.shared_window.is_some() { 1 } else { self.taps };
        (0..self.slots()).step_by(step)
    }

    /// Returns the number of cells in which the strongest coefficient may lie.
    #[inline]
    pub fn strongest_places(self) -> usize {
        self.rows * if self.shared_window.is_some() { self.taps } else { self.shifts }
    }

    /// Tells whether `i18` counts the bitmap's ones before the place of the strongest coefficient.
    /// Otherwise it is that place.
    #[inline]
    pub fn i18_counts_ones(self, rank: usize) -> bool {
        rank == 1 && self.shared_window.is_none()
    }

    /// Returns the cell that a legal `i18` names, in a layer whose bitmap is `has(slot, row)`.
    /// `None` if it counts more ones than there are.
    #[inline]
    pub fn strongest_cell(
        self,
        rank: usize,
        i18: usize,
        has: impl Fn(usize, usize) -> bool,
    ) -> Option<Cell> {
        if !self.i18_counts_ones(rank) {
            let slot = self.strongest_slots().nth(i18 / self.rows)?;
            return Some(Cell { slot, row: i18 % self.rows });
        }
        let in_slot = |slot| (0..self.rows).map(move |row| Cell { slot, row });
        let places = self.strongest_slots().flat_map(in_slot);
        places.filter(|cell| has(cell.slot, cell.row)).nth(i18)
    }

    /// Tells whether the taps come from a window that `i15` places.
    #[inline]
    pub fn has_window(self) -> bool {
        self.n3 > MAX_SUBBANDS && self.shared_window.is_none()
    }

    /// Returns the number of taps on offer.
    #[inline]
    pub fn offered(self) -> usize {
        match self.shared_window {
            Some(window) => window.min(self.n3),
            None if self.has_window() => 2 * self.taps,
            None => self.n3,
        }
    }

    /// Returns the number of values of `i15`; 1 without a window.
    #[inline]
    pub fn i15_count(self) -> usize {
        if self.has_window() { self.offered() } else { 1 }
    }

    /// Returns the number of values of `i16`.
    #[inline]
    pub fn i16_count(self) -> usize {
        binomial(self.offered() - 1, self.taps - 1)
    }

    /// Returns the number of values of `i110`, which is the second shift less one.
    #[inline]
    pub fn i110_count(self) -> usize {
        (self.intervals - 1).max(1)
    }

    /// Returns the tap at a position of the ascending list of those on offer.
    #[inline]
    pub fn offered_tap(self, i15: usize, position: usize) -> usize {
        if i15 == 0 || position < i15 { position } else { position + self.n3 - self.offered() }
    }

    /// Returns the taps n3(f) of a layer, ascending from 0, for legal indices.
    #[inline]
    pub fn taps_of(self, i15: usize, i16: usize) -> impl Iterator<Item = usize> {
        let later = members(self.offered() - 1, self.taps - 1, self.recounted(i16));
        std::iter::once(0).chain(later.map(move |member| self.offered_tap(i15, member + 1)))
    }

    /// Returns the `i16` of ascending taps, which start with 0 and are on offer.
    #[inline]
    pub fn i16_of(self, i15: usize, taps: &[u8]) -> usize {
        let skipped = |tap| if i15 == 0 || tap < i15 { 0 } else { self.n3 - self.offered() };
        let member = |&tap: &u8| usize::from(tap) - skipped(usize::from(tap)) - 1;
        self.recounted(index(self.offered() - 1, taps[1..self.taps].iter().map(member)))
    }

    /// Converts between `i16` and the index of a subset of taps, either way. They differ only for
    /// shared taps, whose `i16` counts upward from tap 1 while a subset's index counts downward.
    #[inline]
    fn recounted(self, number: usize) -> usize {
        if self.shared_window.is_some() { self.i16_count() - 1 - number } else { number }
    }
}
