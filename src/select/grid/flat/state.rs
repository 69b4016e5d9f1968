//! What a search of single matrices works with, and what it has found.

use crate::link::Reader;
use crate::select::grid::decisions::{Decisions, Winner};
use crate::select::grid::plan::Plan;
use crate::select::ties::Ties;

/// The search of some single matrices in one precision, with what it has found.
pub struct FlatSearch<'a> {
    pub(super) plan: &'a Plan,
    pub(super) ties: Ties,
    pub(super) reader: Reader<'a>,
    /// The reports that it has decided.
    pub decisions: Decisions,
    /// The reports that are too close to call in its precision.
    pub unresolved: Vec<usize>,
}

impl<'a> FlatSearch<'a> {
    /// Reserves the memory for so many `reports`.
    pub fn new(plan: &'a Plan, ties: Ties, reader: Reader<'a>, reports: usize) -> Self {
        let decisions = Decisions::with_capacity(reports);
        Self { plan, ties, reader, decisions, unresolved: Vec::new() }
    }

    /// Notes a report as decided if it has a winner, and otherwise as unresolved.
    #[inline(always)]
    pub(super) fn record(&mut self, report: usize, winner: Option<Winner>) {
        match winner {
            Some(winner) => self.decisions.push(report, [winner]),
            None => self.unresolved.push(report),
        }
    }
}
