//! The search when each report is one matrix: as a `batch`, or `singly` if there are only a few.
//! Either way, the best gain wins if it has enough of a `lead`.

mod batch;
mod lead;
mod singly;
mod state;

pub use state::FlatSearch;

use super::score::{Scorer, lone_operations};
use crate::error::Result;
use crate::simd::Vector;

impl FlatSearch<'_> {
    /// Searches `reports` with one of the plan's scorers, in the way that costs less.
    pub fn run<V: Vector>(
        &mut self,
        simd: V::Simd,
        scorer: &Scorer<V::Real>,
        reports: &[usize],
    ) -> Result<()> {
        let cost_singly = reports.len() * lone_operations(&self.plan.columns, self.plan.rx);
        if V::LANES > 1 && cost_singly < self.plan.operations() {
            self.search_singly::<V>(simd, scorer, reports)
        } else {
            self.search_batch::<V>(simd, scorer, reports)
        }
    }
}
