//! The eigenvectors that a call asks for, and the sizes that follow from them.
//!
//! A is the matrix that stacks the samples of one subband, with a column for each port.

use std::ops::Range;

use crate::link::Channels;
use crate::parallel::Interrupt;

/// A tall A is read in pieces of about this many rows.
const ROWS_AT_ONCE: usize = 16;

/// The eigenvectors that a call asks for.
#[derive(Clone, Copy)]
pub struct Problems<'a> {
    /// The batch of reports. Coloured noise whitens it.
    pub channels: &'a Channels<'a>,
    /// The samples of each subband.
    pub subbands: &'a [Range<usize>],
    /// The number of eigenvectors of each subband.
    pub count: usize,
    /// Long loops look at it.
    pub interrupt: &'a Interrupt<'a>,
}

impl Problems<'_> {
    /// Estimates the multiplications for one report, which size a thread's tasks.
    pub fn operations(self) -> usize {
        let n = self.order();
        let entries = self.rows() * self.channels.ports();
        let gram_and_expansion = 2 * entries * (n + 8);
        let reduction = 3 * n.pow(3);
        let bisection = 2000;
        (gram_and_expansion + reduction + bisection).saturating_mul(self.subbands.len())
    }

    /// Returns the number of samples of the longest subband. Shorter ones are padded with zeros.
    pub(super) fn samples(self) -> usize {
        self.subbands.iter().map(Range::len).max().unwrap_or(1)
    }

    /// Returns the number of rows of A.
    fn rows(self) -> usize {
        self.samples() * self.channels.rx()
    }

    /// Tells whether A has fewer rows than columns.
    pub(super) fn is_wide(self) -> bool {
        self.rows() < self.channels.ports()
    }

    /// Returns the order of the matrix to solve, which zeros make even.
    pub(super) fn order(self) -> usize {
        self.rows().min(self.channels.ports()).next_multiple_of(2)
    }

    /// Returns the number of rows of A that are in memory together.
    pub(super) fn rows_at_once(self) -> usize {
        let rx = self.channels.rx();
        if self.is_wide() {
            self.order()
        } else {
            self.rows().min(ROWS_AT_ONCE.next_multiple_of(rx))
        }
    }
}
