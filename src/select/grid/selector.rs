//! The entry points: they check a request, find its plan and share the batch among threads.

use std::ops::Deref;
use std::sync::{Arc, RwLock};

use super::cascade::{Cascade, Task};
use super::plan::Plan;
use super::scores::{KernelRuns, Scores};
use super::throughput::ThroughputTask;
use crate::array::{Floats, check_output};
use crate::codebook::{Codebook, GridCodebook};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::link::{Channels, Metric, Rater, check_antennas};
use crate::parallel::Interrupt;
use crate::select::request::Request;
use crate::select::search::{Search, Selection};
use crate::select::ties::Ties;
use crate::simd::{Isa, with_isa};

const CACHED_PLANS: usize = 32;

/// A codebook, with the plans made so far for searching it.
pub struct Selector {
    codebook: GridCodebook,
    plans: RwLock<Vec<Arc<Plan>>>,
}

impl Deref for Selector {
    type Target = GridCodebook;

    fn deref(&self) -> &GridCodebook {
        &self.codebook
    }
}

impl Search for Selector {
    fn codebook(&self) -> &dyn Codebook {
        &self.codebook
    }

    fn ranks(&self) -> Vec<usize> {
        self.codebook.ranks()
    }

    fn search(
        &self,
        request: &Request,
        rater: &Rater,
        execution: Execution,
        out: Selection,
    ) -> Result<()> {
        let (Request { metric, ranks, hold, random_i2, .. }, channels) = (*request, rater.channels);
        let plan = &self.plan(channels, metric, ranks, execution.interrupt)?;
        let operations = plan.operations().saturating_mul(channels.samples());
        let threads = execution.threads_for_each(channels.reports, operations);
        let cascade = &Cascade { plan, rater, hold, random_i2, ties: Ties::of(rater), threads };
        if rater.is_coded() && hold.is_none() && ranks.len() > 1 {
            let task = |reports, out| {
                let task = ThroughputTask { cascade, reports, out };
                with_isa!(execution.isa, |simd| task.run(simd))
            };
            return execution.share(channels.reports, operations, out, task);
        }
        execution.share(channels.reports, operations, out, |reports, out| {
            let task = Task { cascade, reports, out };
            with_isa!(execution.isa, |simd| task.run(simd))
        })
    }
}

impl Selector {
    /// Plans are made when a search first needs them.
    pub fn new(codebook: GridCodebook) -> Self {
        Self { codebook, plans: RwLock::default() }
    }

    /// The metric of every precoder of one rank, `[reports, n_i1, n_i2]`; -∞ where masked.
    ///
    /// ```
    /// use csicodebook::array::{Floats, Output};
    /// use csicodebook::codebook::{Loop, lte_2tx};
    /// use csicodebook::execution::Execution;
    /// use csicodebook::link::{Channels, Metric, Noise};
    /// use csicodebook::parallel::Interrupt;
    /// use csicodebook::select::Selector;
    /// use csicodebook::simd::Isa;
    /// use ndarray::{array, aview0};
    ///
    /// let h = array![[1.0, 1.0]];
    /// let channels = Channels::flat(&h.view().into(), &Noise::SnrDb(aview0(&0.0).into()), &[])?;
    /// let execution = Execution { isa: Isa::fastest(), threads: None, interrupt: &Interrupt::never() };
    /// let mut powers = [0.0; 4];
    /// let out = Floats::Double(Output::new(&mut powers));
    /// Selector::new(lte_2tx(Loop::Closed)?).scores(&channels, (Metric::Power, 1), execution, out)?;
    /// assert_eq!(powers.map(f64::round), [2.0, 0.0, 1.0, 1.0]);
    /// # Ok::<(), csicodebook::error::Error>(())
    /// ```
    pub fn scores(
        &self,
        channels: &Channels,
        (metric, rank): (Metric, usize),
        execution: Execution,
        out: Floats,
    ) -> Result<()> {
        let plan = &*self.plan(channels, metric, &[rank], execution.interrupt)?;
        check_output(out.len(), channels.reports, plan.grids[0].allowed().len())?;
        let operations = (4 * plan.operations()).saturating_mul(channels.samples());
        let threads = execution.threads_for_each(channels.reports, operations);
        let interrupt = execution.interrupt;
        execution.share(channels.reports, operations, out, |reports, out| {
            let task = Scores { plan, channels, threads, interrupt, reports, out };
            with_isa!(execution.isa, |simd| task.run(simd))
        })
    }

    /// For benchmarks: scores every candidate `runs` times on one vector in single precision, and
    /// returns the number of vector multiplications, fused or not, that this took.
    pub fn run_kernel(&self, channels: &Channels, ranks: &[usize], runs: usize) -> Result<usize> {
        ensure!(channels.reports > 0, "H is empty");
        let plan = &*self.plan(channels, Metric::Mmse, ranks, &Interrupt::never())?;
        with_isa!(Isa::fastest(), |simd| KernelRuns { plan, channels, runs }.run(simd))?;
        Ok(runs * plan.operations())
    }

    fn plan(
        &self,
        channels: &Channels,
        metric: Metric,
        ranks: &[usize],
        interrupt: &Interrupt,
    ) -> Result<Arc<Plan>> {
        check_antennas(channels, self.ports())?;
        let rx = channels.rx();
        let fits = |plan: &&Arc<Plan>| {
            (plan.metric, plan.rx) == (metric, rx)
                && plan.grids.iter().map(|g| g.rank()).eq(ranks.iter().copied())
        };
        // Never wait for the lock: in a forked child, the thread that holds it does not exist.
        if let Some(plan) =
            self.plans.try_read().ok().and_then(|plans| plans.iter().find(fits).cloned())
        {
            return Ok(plan);
        }
        let grid = |&rank: &usize| {
            ensure!(
                self.grid(rank)?.any_allowed(),
                "rank is {rank}, which has no allowed precoder"
            );
            self.grid(rank).cloned()
        };
        ensure!(!ranks.is_empty() && ranks.is_sorted_by(|a, b| a < b), "ranks must ascend");
        let grids = ranks.iter().map(grid).collect::<Result<_>>()?;
        let plan = Arc::new(Plan::new(grids, metric, rx, interrupt)?);
        if let Ok(mut plans) = self.plans.try_write() {
            plans.truncate(CACHED_PLANS - 1);
            plans.insert(0, plan.clone());
        }
        Ok(plan)
    }
}
