//! From the scores of each cell to a report's rank and i1, and the i2 of each cell.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::Metric;
use super::band::CellScores;
use super::plan::{Entry, Plan};
use super::verdict::{Pick, Ties, Verdicts};

/// The best entry of one row in one cell.
#[derive(Clone, Copy)]
struct Leader {
    /// Its position in [`Plan::row_entries`].
    position: u32,
    is_certain: bool,
    score: f64,
}

pub struct Judge<'a> {
    plan: &'a Plan,
    ties: Ties,
    cells: &'a [Range<usize>],
    /// `[cell, row]`, for the report in hand.
    leaders: Vec<Leader>,
    totals: Vec<f64>,
    errors: Vec<f64>,
}

impl<'a> Judge<'a> {
    pub fn new(plan: &'a Plan, ties: Ties, cells: &'a [Range<usize>]) -> Self {
        Self { plan, ties, cells, leaders: Vec::new(), totals: Vec::new(), errors: Vec::new() }
    }

    /// Takes the next cell of a report that may choose among `rows`. The last brings the verdict.
    pub fn hear(&mut self, heard: CellScores, rows: Range<usize>, verdicts: &mut Verdicts<'a>) {
        let CellScores { report, cell, scores, error } = heard;
        if cell == 0 {
            self.leaders.clear();
            self.errors.clear();
            self.totals.clear();
            self.totals.resize(rows.len(), 0.0);
        }
        self.errors.push(error);
        for (row, total) in self.plan.rows[rows].iter().zip(&mut self.totals) {
            let entries = &self.plan.row_entries[row.entries.clone()];
            let score = |entry: &Entry| scores[entry.candidate as usize];
            let (mut best, mut second, mut first) = (f64::NEG_INFINITY, f64::NEG_INFINITY, 0);
            for (position, score) in entries.iter().map(score).enumerate() {
                // Not `f64::max`, whose care for NaN makes it several times slower.
                let lesser = if score < best { score } else { best };
                second = if lesser > second { lesser } else { second };
                first = select_unpredictable(score > best, position, first);
                best = if score > best { score } else { best };
            }
            let tolerance = self.ties.tolerance(best, self.cells[cell].len());
            if second >= best - tolerance {
                first =
                    entries.iter().position(|entry| score(entry) >= best - tolerance).unwrap_or(0);
            }
            self.leaders.push(Leader {
                position: (row.entries.start + first) as u32,
                is_certain: second < best - tolerance - 2.0 * error
                    || Ties::are_resolved(tolerance, error),
                score: best - tolerance,
            });
            *total += best;
        }
        if cell + 1 < self.cells.len() {
            return;
        }
        let Some(row) = self.best_row() else {
            return verdicts.undecided.push(report);
        };
        verdicts.decided.push(report);
        let is_verified = self.plan.metric == Metric::ZeroForcing;
        verdicts.picks.extend(self.leaders_of(row).zip(&self.errors).map(|(leader, &error)| {
            Pick {
                entry: &self.plan.row_entries[leader.position as usize],
                floor: if is_verified && error > 0.0 {
                    leader.score - error
                } else {
                    f64::NEG_INFINITY
                },
            }
        }));
    }

    fn leaders_of(&self, row: usize) -> impl Iterator<Item = &Leader> {
        self.leaders[row..].iter().step_by(self.totals.len())
    }

    /// The first row that ties with the best, if the scores are accurate enough to say.
    fn best_row(&self) -> Option<usize> {
        let error: f64 = self.errors.iter().sum();
        if !error.is_finite() {
            return None;
        }
        let best = self.totals.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let tolerance = self.ties.tolerance(best, self.cells[self.cells.len() - 1].end);
        let winner = self.totals.iter().position(|&total| total >= best - tolerance)?;
        // Rows overlap, so a rival often has the very same precoders: a tie in any precision.
        let candidate = |leader: &Leader| self.plan.row_entries[leader.position as usize].candidate;
        let repeats_winner = |row| {
            let mut pairs = self.leaders_of(row).zip(self.leaders_of(winner));
            pairs.all(|(own, its)| own.is_certain && candidate(own) == candidate(its))
        };
        let mut rivals = (0..self.totals.len())
            .filter(|&row| self.totals[row] >= best - tolerance - 2.0 * error);
        let is_certain = match Ties::are_resolved(tolerance, error) {
            true => repeats_winner(winner),
            false => rivals.all(repeats_winner),
        };
        is_certain.then_some(winner)
    }
}
