//! The precoders that a search has settled on, before they are rated.

use rustc_hash::FxHashMap;

use super::plan::{Entry, Plan};
use crate::link::Precoder;

/// The precoder that a search has chosen for one PMI subband.
#[derive(Debug, Clone, Copy)]
pub struct Winner {
    /// The precoder's place in the codebook.
    pub entry: Entry,
    /// It has won if its true score is at least this. Only under zero forcing can the true score
    /// fall short of the kernel's, so the floor is otherwise -∞.
    pub floor: f64,
}

impl Winner {
    /// Makes a winner that needs no check of its true score.
    pub fn certain(entry: Entry) -> Self {
        Self { entry, floor: f64::NEG_INFINITY }
    }
}

/// Some reports, with a winner for each of their PMI subbands.
#[derive(Default)]
pub struct Decisions {
    /// The reports' numbers in the batch, in any order.
    pub reports: Vec<usize>,
    /// Their winners, `[reports, PMI subbands]`.
    pub winners: Vec<Winner>,
    /// By report, a bound on the total of every row that was dropped from its search. A report
    /// from which nothing was dropped may be missing.
    pub ceilings: FxHashMap<usize, f64>,
}

impl Decisions {
    /// Reserves room for reports of one PMI subband.
    pub fn with_capacity(reports: usize) -> Self {
        Self {
            reports: Vec::with_capacity(reports),
            winners: Vec::with_capacity(reports),
            ceilings: FxHashMap::default(),
        }
    }

    /// Adds a report, with the winner of each of its PMI subbands.
    #[inline(always)]
    pub fn push(&mut self, report: usize, winners: impl IntoIterator<Item = Winner>) {
        self.reports.push(report);
        self.winners.extend(winners);
    }

    /// Adds a report that needs no search, because all its `subbands` take `entry`.
    pub fn assign(&mut self, report: usize, entry: Entry, subbands: usize) {
        self.push(report, std::iter::repeat_n(Winner::certain(entry), subbands));
    }

    /// Adds all the reports of `other`.
    pub fn append(&mut self, other: Self) {
        if self.reports.is_empty() {
            *self = other;
            return;
        }
        self.reports.extend(other.reports);
        self.winners.extend(other.winners);
        self.ceilings.extend(other.ceilings);
    }

    /// Looks up the matrix of each winner.
    pub fn precoders<'p>(&self, plan: &'p Plan) -> Vec<Precoder<'p>> {
        self.winners.iter().map(|winner| plan.precoder(&winner.entry)).collect()
    }
}
