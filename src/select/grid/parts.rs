//! The parts of a plan that held ranks and i1 leave to be searched.

use std::ops::Range;
use std::sync::Arc;

use super::plan::Plan;
use crate::error::{Error, Result, invalid};
use crate::select::request::Hold;

/// Parts are kept until they hold this many weights of precoders, which is some tens of megabytes.
const CACHED_WEIGHTS: usize = 1 << 20;

/// Reports that are searched together.
pub struct Job {
    /// What they may choose from.
    pub plan: Arc<Plan>,
    /// Their numbers in the batch.
    pub reports: Vec<usize>,
}

/// The error for a report that nothing agrees with.
pub fn nothing_allowed(report: usize) -> Error {
    invalid!("what is held leaves report {report} no allowed precoder")
}

impl Plan {
    /// Sorts `reports` by the rank, and perhaps the i1, that they hold.
    pub fn held_jobs(&self, hold: Hold, reports: &[usize]) -> Result<Vec<Job>> {
        let mut of_rank = vec![0..0; self.max_rank() + 1];
        for (grid, groups) in self.grids.iter().zip(self.groups_by_rank()) {
            of_rank[grid.rank()] = groups;
        }
        let mut jobs = Vec::new();
        let mut job_at = vec![usize::MAX; self.groups.len()];
        for &report in reports {
            let rank = of_rank.get(hold.rank[report] as usize).filter(|groups| !groups.is_empty());
            let groups = rank.and_then(|groups| match hold.pmi.first() {
                Some(i1) => self.group_with(groups, i1[report] as usize).map(|at| at..at + 1),
                None => Some(groups.clone()),
            });
            let groups = groups.ok_or_else(|| nothing_allowed(report))?;
            let job = &mut job_at[groups.start];
            if *job == usize::MAX {
                *job = jobs.len();
                let share = reports.len() * groups.len() / self.groups.len();
                jobs.push(Job {
                    plan: self.held_part(groups),
                    reports: Vec::with_capacity(2 * share),
                });
            }
            jobs[*job].reports.push(report);
        }
        Ok(jobs)
    }

    /// The position of an i1 among the groups `of_rank`.
    fn group_with(&self, of_rank: &Range<usize>, i1: usize) -> Option<usize> {
        let groups = &self.groups[of_rank.clone()];
        let at = match groups.get(i1) {
            // Without a mask there is no need to search.
            Some(group) if group.i1 == i1 => i1,
            _ => groups.binary_search_by_key(&i1, |group| group.i1).ok()?,
        };
        Some(of_rank.start + at)
    }

    /// The groups of each rank.
    pub fn groups_by_rank(&self) -> Vec<Range<usize>> {
        let before = |rank| self.groups.partition_point(|group| group.rank < rank);
        self.grids.iter().map(|grid| before(grid.rank())..before(grid.rank() + 1)).collect()
    }

    /// The plan of just these `groups`, which is kept for later calls.
    pub fn held_part(&self, groups: Range<usize>) -> Arc<Plan> {
        // Never wait for the lock: in a forked child, the thread that holds it does not exist.
        let cache = &self.held_parts;
        if let Some(part) =
            cache.try_read().ok().and_then(|known| known.by_groups.get(&groups).cloned())
        {
            return part;
        }
        let part = Arc::new(self.part(&groups.clone().collect::<Vec<_>>()));
        // There are few whole ranks, and each is slow to make again.
        let weights = if groups.len() > 1 { 0 } else { part.weights() };
        if let Ok(mut known) = cache.try_write()
            && known.weights + weights <= CACHED_WEIGHTS
        {
            known.weights += weights;
            known.by_groups.insert(groups, part.clone());
        }
        part
    }
}
