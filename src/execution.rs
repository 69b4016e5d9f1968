//! Cuts a batch into tasks, and runs them on threads.

use std::ops::Range;

use crate::array::PerReport;
use crate::error::Result;
use crate::parallel::{self, Interrupt, available_threads};
use crate::simd::{Isa, MAX_LANES};

/// The operations of a task, summed over its reports: from half a millisecond, against which a
/// thread is cheap, to some tens of milliseconds, after which Ctrl-C must be looked for.
const TASK_OPERATIONS: Range<usize> = 12_000_000..120_000_000;
/// A task of this many reports pays for its scratch space and fills the vectors of a second search.
const TASK_REPORTS: usize = 256;
/// No task has more reports, so that its scratch space stays in the cache.
const MOST_TASK_REPORTS: usize = 4096;
/// A batch is cut into at least this many tasks, or one thread ends up waiting for another.
const LEAST_TASKS: usize = 16;

/// Where and how a call runs. Only the instruction set can change a result, and only by rounding.
#[derive(Clone, Copy)]
pub struct Execution<'a> {
    /// The instruction set.
    pub isa: Isa,
    /// The most threads to use; `None` uses every core.
    pub threads: Option<usize>,
    /// Long loops look at it.
    pub interrupt: &'a Interrupt<'a>,
}

impl Execution<'_> {
    /// Returns the threads that each report may use for itself, when the reports are few and large.
    pub(crate) fn threads_for_each(self, reports: usize, operations: usize) -> usize {
        match operations > 2 * TASK_OPERATIONS.start {
            true => self.threads.unwrap_or_else(available_threads).div_ceil(reports.max(1)),
            false => 1,
        }
    }

    /// Is [`share`](Self::share) for work with one report in each lane, whose tasks must fill a
    /// vector however long that takes. They look for Ctrl-C themselves.
    pub(crate) fn share_lanes<Out: PerReport>(
        self,
        reports: usize,
        operations: usize,
        out: Out,
        task: impl Fn(Range<usize>, Out) -> Result<()> + Sync,
    ) -> Result<()> {
        self.share(reports, operations.min(TASK_OPERATIONS.start / MAX_LANES), out, task)
    }

    /// Runs `task` on runs of reports that cost `operations` each, and on their parts of `out`.
    pub(crate) fn share<Out: PerReport>(
        self,
        reports: usize,
        operations: usize,
        mut out: Out,
        task: impl Fn(Range<usize>, Out) -> Result<()> + Sync,
    ) -> Result<()> {
        let size = task_size(reports, operations);
        if (1..=size).contains(&reports) {
            return task(0..reports, out);
        }
        let threads = self.threads.unwrap_or_else(available_threads);
        let tasks = (0..reports).step_by(size).map(|start| {
            let count = size.min(reports - start);
            (start..start + count, out.split_front(count, reports - start))
        });
        let run = |(): &mut (), (range, out)| task(range, out);
        parallel::for_each(tasks, threads, self.interrupt, || (), run)
    }
}

/// Returns the number of reports in a task, out of so many that cost `operations` each.
fn task_size(reports: usize, operations: usize) -> usize {
    let least = TASK_OPERATIONS.start / operations.max(1);
    let most = TASK_OPERATIONS.end / operations.max(1);
    let size = TASK_REPORTS.min(reports / LEAST_TASKS).clamp(least, most);
    if size < MAX_LANES {
        return size.max(1);
    }
    let in_whole_vectors = size / MAX_LANES * MAX_LANES;
    in_whole_vectors.min(MOST_TASK_REPORTS)
}
