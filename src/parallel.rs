//! Threads and interruption for long calls.
//!
//! Threads are scoped to one call. With no pool there is nothing for `fork` to break.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// The caller is asked this often whether to stop. It is short to a person and long to Python.
const POLL_INTERVAL: Duration = Duration::from_millis(25);

/// Lets the caller stop a long call. Loops call [`check`](Self::check) every few milliseconds.
pub struct Interrupt<'a> {
    poll: &'a (dyn Fn() -> bool + Sync),
    owner: ThreadId,
    last_poll: Mutex<Instant>,
    fired: AtomicBool,
}

impl<'a> Interrupt<'a> {
    /// Makes one that asks `poll` whether to stop. It does so on this thread only, where Python
    /// delivers signals.
    pub fn new(poll: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self {
            poll,
            owner: thread::current().id(),
            last_poll: Mutex::new(Instant::now()),
            fired: AtomicBool::new(false),
        }
    }

    /// Makes one that never fires.
    pub fn never() -> Self {
        Self::new(&|| false)
    }

    /// Fails with [`Error::Interrupted`] if the call is to stop.
    pub fn check(&self) -> Result<()> {
        if !self.fired.load(Relaxed) && thread::current().id() == self.owner {
            let mut last = self.last_poll.lock().unwrap_or_else(PoisonError::into_inner);
            if last.elapsed() >= POLL_INTERVAL {
                self.fired.store((self.poll)(), Relaxed);
                *last = Instant::now();
            }
        }
        match self.fired.load(Relaxed) {
            true => Err(Error::Interrupted),
            false => Ok(()),
        }
    }
}

/// Counts work, roughly in multiplications, and checks for an interrupt every so often.
pub struct Pace<'a> {
    interrupt: &'a Interrupt<'a>,
    /// The work so far.
    pub spent: u64,
    next_check: u64,
}

impl<'a> Pace<'a> {
    /// The work from one check to the next, a fraction of a millisecond.
    const STRIDE: u64 = 1 << 17;

    /// Starts the count at 0.
    pub fn new(interrupt: &'a Interrupt<'a>) -> Self {
        Self { interrupt, spent: 0, next_check: Self::STRIDE }
    }

    /// Counts `work`, and fails if the call is to stop.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.spent += work as u64;
        if self.spent < self.next_check {
            return Ok(());
        }
        self.next_check = self.spent + Self::STRIDE;
        self.interrupt.check()
    }
}

/// Returns the number of cores that this process may use.
pub fn available_threads() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Runs `work` on every task, on up to `threads` threads, the calling one included.
///
/// Each thread makes its own scratch state with `new_state`. Of several failures the earliest
/// task's is returned, so that errors do not depend on the thread count either.
///
/// ```
/// use csicodebook::parallel::{Interrupt, for_each};
///
/// let mut values = [1, 2, 3];
/// let double = |(): &mut (), value: &mut i32| Ok(*value *= 2);
/// for_each(values.iter_mut(), 2, &Interrupt::never(), || (), double)?;
/// assert_eq!(values, [2, 4, 6]);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn for_each<Task: Send, State>(
    tasks: impl Iterator<Item = Task> + Send,
    threads: usize,
    interrupt: &Interrupt,
    new_state: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, Task) -> Result<()> + Sync,
) -> Result<()> {
    let threads = threads.min(tasks.size_hint().1.unwrap_or(usize::MAX));
    let queue = Mutex::new(tasks.enumerate());
    let failure: Mutex<Option<(usize, Error)>> = Mutex::new(None);
    let failed = AtomicBool::new(false);
    let drain = || {
        let mut state = new_state();
        while !failed.load(Relaxed) {
            let next = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            let Some((order, task)) = next else { break };
            if let Err(error) = interrupt.check().and_then(|()| work(&mut state, task)) {
                failed.store(true, Relaxed);
                let mut first = failure.lock().unwrap_or_else(PoisonError::into_inner);
                if first.as_ref().is_none_or(|(earlier, _)| order < *earlier) {
                    *first = Some((order, error));
                }
            }
        }
    };

    if threads <= 1 {
        drain();
    } else {
        run_on_threads(threads, interrupt, &drain);
    }
    match failure.into_inner().unwrap_or_else(PoisonError::into_inner) {
        Some((_, error)) => Err(error),
        None => interrupt.check(),
    }
}

/// Runs `work` on so many `threads`, the calling one included, and waits for them all.
fn run_on_threads(threads: usize, interrupt: &Interrupt, work: &(dyn Fn() + Sync)) {
    let caller = thread::current();
    let done = AtomicUsize::new(0);
    let help = || {
        work();
        done.fetch_add(1, Relaxed);
        caller.unpark();
    };
    thread::scope(|scope| {
        // A thread that cannot start leaves its share to the others.
        let helpers: Vec<_> = (1..threads)
            .map_while(|_| thread::Builder::new().spawn_scoped(scope, help).ok())
            .collect();
        work();
        // A helper that panics is finished without being done.
        while done.load(Relaxed) < helpers.len()
            && !helpers.iter().all(|helper| helper.is_finished())
        {
            thread::park_timeout(POLL_INTERVAL);
            // Only this thread can notice an interruption; the helpers see the flag it sets.
            interrupt.check().ok();
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ensure;

    #[test]
    fn every_task_runs_once() {
        let mut counts = vec![0; 1000];
        let add = |(): &mut (), count: &mut i32| {
            *count += 1;
            Ok(())
        };
        for_each(counts.iter_mut(), 3, &Interrupt::never(), || (), add).unwrap();
        assert!(counts.iter().all(|&count| count == 1));
    }

    #[test]
    fn the_earliest_failure_is_reported() {
        let work = |(): &mut (), task: usize| {
            ensure!(task < 500, "task {task}");
            Ok(())
        };
        let result = for_each(0..1000, 4, &Interrupt::never(), || (), work);
        assert_eq!(result, Err(Error::Invalid("task 500".into())));
    }

    #[test]
    fn an_interrupt_ends_endless_work() {
        let result = for_each(0_u64.., 2, &Interrupt::new(&|| true), || (), |(), _| Ok(()));
        assert_eq!(result, Err(Error::Interrupted));
    }
}
