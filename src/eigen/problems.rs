//! The eigenvectors that a call asks for, and the sizes that follow from them.
//!
//! A is the matrix that stacks the samples of one subband in one interval, with a column for each port.

use std::ops::Range;

use crate::link::Channels;
use crate::parallel::Interrupt;

/// A tall A is read in pieces of about this many rows.
const ROWS_AT_ONCE: usize = 16;

/// The samples of one matrix A.
#[derive(Clone, Copy, Default)]
pub(super) struct Samples {
    /// The number of the first in the whole batch. [`Problems::offset`] leads to the others.
    pub first: usize,
    /// How many there are.
    pub count: usize,
}

/// The eigenvectors that a call asks for.
#[derive(Clone, Copy)]
pub struct Problems<'a> {
    /// The batch of reports. Coloured noise whitens it.
    pub channels: &'a Channels<'a>,
    /// The samples of each subband, at all times.
    pub subbands: &'a [Range<usize>],
    /// The times are cut evenly into so many intervals, each with eigenvectors of its own.
    pub intervals: usize,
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
        (gram_and_expansion + reduction + bisection)
            .saturating_mul(self.intervals * self.subbands.len())
    }

    /// Lists the samples of the first report's matrices, `[intervals, subbands]`.
    pub(super) fn first_report(self) -> Vec<Samples> {
        let mut matrices = Vec::with_capacity(self.intervals * self.subbands.len());
        for first_time in (0..self.channels.times).step_by(self.times_per_interval()) {
            matrices.extend(self.subbands.iter().map(|subband| Samples {
                first: subband.start + first_time,
                count: subband.len() / self.intervals,
            }));
        }
        matrices
    }

    /// Returns how far a matrix's `sample` lies from its first. Between two frequencies come the
    /// times of the other intervals.
    #[inline(always)]
    pub(super) fn offset(self, sample: usize) -> usize {
        if self.intervals == 1 {
            return sample;
        }
        let times = self.times_per_interval();
        sample / times * self.channels.times + sample % times
    }

    #[inline(always)]
    fn times_per_interval(self) -> usize {
        self.channels.times / self.intervals
    }

    /// Returns the number of samples of the longest subband. Shorter ones are padded with zeros.
    pub(super) fn samples(self) -> usize {
        self.subbands.iter().map(Range::len).max().unwrap_or(1) / self.intervals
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
