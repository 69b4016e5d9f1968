//! The parts of a plan that a held rank, or a held rank and i1, leave to be searched.

use std::ops::Range;
use std::sync::Arc;

use super::plan::{Entry, Plan};
use crate::error::{Error, Result, invalid};
use crate::select::request::Hold;

/// Reports that hold the same values.
pub struct Lot {
    /// The part of the plan that agrees with those values.
    pub part: Arc<Plan>,
    /// The reports' numbers in the batch.
    pub reports: Vec<usize>,
}

/// Makes the error for a report whose held values no precoder has.
fn nothing_allowed(report: usize) -> Error {
    invalid!("what is held leaves report {report} no allowed precoder")
}

impl Plan {
    /// Finds the precoder of a report that holds its rank, its i1 and its i2.
    pub fn held_entry(&self, hold: Hold, report: usize) -> Result<Entry> {
        let index = [hold.rank[report], hold.pmi[0][report], hold.pmi[1][report]];
        let entries = &self.entries[self.entries_starting_with(&index)];
        entries.first().copied().ok_or_else(|| nothing_allowed(report))
    }

    /// Sorts `reports` into lots by the rank, and perhaps the i1, that they hold.
    pub fn sort_held_reports(&self, hold: Hold, reports: &[usize]) -> Result<Vec<Lot>> {
        let mut rows_of_rank = vec![0..0; self.max_rank() + 1];
        for (grid, rows) in self.grids.iter().zip(self.rows_by_rank()) {
            rows_of_rank[grid.rank()] = rows;
        }
        let held_rows = |report: usize| {
            let rows = rows_of_rank.get(hold.rank[report] as usize)?.clone();
            match hold.pmi.first() {
                Some(i1) => self.row_with_i1(rows, i1[report] as usize).map(|row| row..row + 1),
                None => (!rows.is_empty()).then_some(rows),
            }
        };

        let mut lots = Vec::new();
        let mut lot_by_first_row = vec![None; self.rows.len()];
        for &report in reports {
            let rows = held_rows(report).ok_or_else(|| nothing_allowed(report))?;
            let lot = *lot_by_first_row[rows.start].get_or_insert_with(|| {
                let even_share = reports.len() * rows.len() / self.rows.len();
                let reports = Vec::with_capacity(2 * even_share);
                lots.push(Lot { part: self.cached_part(rows), reports });
                lots.len() - 1
            });
            lots[lot].reports.push(report);
        }
        Ok(lots)
    }

    /// Finds the row with an `i1`, among the `rows` of one rank.
    fn row_with_i1(&self, rows: Range<usize>, i1: usize) -> Option<usize> {
        let first = rows.start;
        let rows = &self.rows[rows];
        let position = match rows.get(i1) {
            // Without a restriction every i1 has a row, so there is no need to search.
            Some(row) if row.i1 == i1 => i1,
            _ => rows.binary_search_by_key(&i1, |row| row.i1).ok()?,
        };
        Some(first + position)
    }

    /// Returns the part with just these `rows`, which is kept for later calls. They are one row or
    /// a whole rank.
    pub fn cached_part(&self, rows: Range<usize>) -> Arc<Plan> {
        if let Some(part) = self.parts.get(&rows) {
            return part;
        }
        let part = Arc::new(self.part(&rows.clone().collect::<Vec<_>>()));
        // There are few whole ranks, and each is slow to make again, so they are always kept.
        let is_whole_rank = rows.len() > 1;
        let weights = if is_whole_rank { 0 } else { part.weights() };
        self.parts.keep(rows, &part, weights);
        part
    }
}
