//! The rows of a plan that may still win, for one report.

/// The rows that may still win, and how good the others can be.
pub struct Shortlist {
    /// Their positions among the plan's rows, ascending.
    pub rows: Vec<usize>,
    /// No other row's total is above this.
    pub ceiling: f64,
}

impl Shortlist {
    /// Keeps the rows whose `upper_bounds` reach `least`. A bound of NaN keeps its row too.
    pub fn new(upper_bounds: impl Iterator<Item = f64>, least: f64) -> Self {
        let mut rows = Vec::new();
        let mut ceiling = f64::NEG_INFINITY;
        for (row, bound) in upper_bounds.enumerate() {
            if bound < least {
                ceiling = ceiling.max(bound);
            } else {
                rows.push(row);
            }
        }
        Self { rows, ceiling }
    }

    /// Tells whether it is worth a part of the plan: it has a row, but at most half of `all_rows`.
    /// A part must be compiled, and its candidates share less of their work.
    pub fn is_short(&self, all_rows: usize) -> bool {
        (1..=all_rows / 2).contains(&self.rows.len())
    }
}
