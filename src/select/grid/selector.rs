//! The entry points: they find a request's plan, and share the batch among threads.

use std::ops::Deref;
use std::sync::{Arc, RwLock};

use super::cascade::select_best;
use super::plan::Plan;
use super::scores::{repeat_kernel, write_scores};
use super::search::GridSearch;
use super::throughput::select_by_throughput;
use crate::array::{Floats, check_output};
use crate::codebook::{Codebook, GridCodebook};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::link::{Channels, Metric, Rater, check_antennas};
use crate::parallel::Interrupt;
use crate::select::outputs::Selection;
use crate::select::request::Request;
use crate::select::search::Search;
use crate::select::ties::Ties;
use crate::simd::{Isa, with_isa};

/// A codebook keeps its newest plans: enough for a study of several metrics, ranks and receivers.
const CACHED_PLANS: usize = 32;
/// Writing every score in double precision takes about this many times as long as a search.
const SCORES_COST: usize = 4;

/// A codebook, with the plans made so far for searching it.
pub struct Selector {
    codebook: GridCodebook,
    /// The newest comes first.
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
        let Request { metric, ranks, hold, random_i2, .. } = *request;
        let channels = rater.channels;
        let plan = &self.plan(channels, metric, ranks, execution.interrupt)?;
        let operations = plan.operations().saturating_mul(channels.samples());
        let threads = execution.threads_for_each(channels.reports, operations);
        let search = &GridSearch { plan, rater, hold, random_i2, ties: Ties::of(rater), threads };
        // On a coded link the metric still chooses within a rank, but not among the ranks.
        let compares_throughputs = rater.is_coded() && hold.is_none() && ranks.len() > 1;
        execution.share(channels.reports, operations, out, |reports, out| {
            if compares_throughputs {
                with_isa!(execution.isa, |simd| select_by_throughput(simd, search, reports, out))
            } else {
                with_isa!(execution.isa, |simd| select_best(simd, search, reports, out))
            }
        })
    }
}

impl Selector {
    /// Wraps a codebook. Plans are made when a search first needs them.
    pub fn new(codebook: GridCodebook) -> Self {
        Self { codebook, plans: RwLock::default() }
    }

    /// Writes the metric of every precoder of one rank, `[reports, n_i1, n_i2]`; -∞ where masked.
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
    /// Selector::new(lte_2tx(Loop::Closed)?).scores(&channels, Metric::Power, 1, execution, out)?;
    /// assert_eq!(powers.map(f64::round), [2.0, 0.0, 1.0, 1.0]);
    /// # Ok::<(), csicodebook::error::Error>(())
    /// ```
    pub fn scores(
        &self,
        channels: &Channels,
        metric: Metric,
        rank: usize,
        execution: Execution,
        out: Floats,
    ) -> Result<()> {
        let interrupt = execution.interrupt;
        let plan = &*self.plan(channels, metric, &[rank], interrupt)?;
        check_output(out.len(), channels.reports, plan.grids[0].allowed().len())?;
        let operations = (SCORES_COST * plan.operations()).saturating_mul(channels.samples());
        let threads = execution.threads_for_each(channels.reports, operations);
        execution.share(channels.reports, operations, out, |reports, out| {
            with_isa!(execution.isa, |simd| {
                write_scores(simd, plan, channels, threads, interrupt, reports, out)
            })
        })
    }

    /// Scores every candidate `repeats` times on one vector in single precision, for benchmarks.
    /// Returns the number of vector multiplications, fused or not, that this took.
    pub fn run_kernel(
        &self,
        channels: &Channels,
        ranks: &[usize],
        repeats: usize,
    ) -> Result<usize> {
        ensure!(channels.reports > 0, "H is empty");
        let plan = &*self.plan(channels, Metric::Mmse, ranks, &Interrupt::never())?;
        with_isa!(Isa::fastest(), |simd| repeat_kernel(simd, plan, channels, repeats))?;
        Ok(repeats * plan.operations())
    }

    /// Finds the plan for a search among those made so far, or else makes it.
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
            let plan_ranks = plan.grids.iter().map(|grid| grid.rank());
            plan.metric == metric && plan.rx == rx && plan_ranks.eq(ranks.iter().copied())
        };
        // Never wait for the lock: in a forked child, the thread that holds it does not exist.
        if let Ok(plans) = self.plans.try_read()
            && let Some(plan) = plans.iter().find(fits)
        {
            return Ok(plan.clone());
        }

        ensure!(!ranks.is_empty() && ranks.is_sorted_by(|a, b| a < b), "ranks must ascend");
        let mut grids = Vec::new();
        for &rank in ranks {
            let grid = self.grid(rank)?;
            ensure!(grid.any_allowed(), "rank is {rank}, which has no allowed precoder");
            grids.push(grid.clone());
        }
        let plan = Arc::new(Plan::new(grids, metric, rx, interrupt)?);
        if let Ok(mut plans) = self.plans.try_write() {
            plans.truncate(CACHED_PLANS - 1);
            plans.insert(0, plan.clone());
        }
        Ok(plan)
    }
}
