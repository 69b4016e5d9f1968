//! The best subsets seen so far, in bounded memory.

use ndarray::Array2;

use super::request::SubsetRequest;
use crate::error::{Result, ensure};

/// Scores this close, relative to their size, are tied.
const TIE: f64 = 1e-6;

/// The most subsets in a result. Sorting them cannot be interrupted.
const MAX_SUBSETS: usize = 200_000;
/// The most members of all of a result's subsets together, which take 32 MiB.
const MAX_MEMBERS: usize = 1 << 22;

/// Returns the most subsets of `size` that a result may list.
fn capacity(size: usize) -> usize {
    (MAX_MEMBERS / size).clamp(1, MAX_SUBSETS)
}

/// Refuses a result of `count` subsets if that is too many.
pub fn ensure_listable(count: f64, size: usize) -> Result<()> {
    let most = capacity(size);
    ensure!(
        count <= most as f64,
        "more than {most} subsets tie or are within the margin, too many to list; \
         pass a limit of at most that, such as limit=10"
    );
    Ok(())
}

/// Subsets, the best first and ties in lexicographic order.
#[derive(Debug, Clone, PartialEq)]
pub struct RankedSubsets {
    /// The members, `[subset, member]`, with each row ascending.
    pub subsets: Array2<usize>,
    /// The scores, `[subset, criterion]`.
    pub scores: Array2<f64>,
}

impl RankedSubsets {
    /// Turns positions in `candidates` into their values.
    pub(in crate::design) fn relabelled(mut self, candidates: &[usize]) -> Self {
        self.subsets.mapv_inplace(|position| candidates[position]);
        self
    }
}

/// Collects the best of the subsets that it is offered. Ties are listed in lexicographic order. A
/// limit may drop those that were offered last.
pub struct Ranking {
    size: usize,
    within: f64,
    /// Below this score, the tolerance of ties stops shrinking.
    unit: f64,
    /// How many subsets to keep: one above the capacity, so that an overflow shows, or the limit.
    keep: usize,
    /// The least score that is within the margin of the best.
    margin: f64,
    /// The least score that displaces a subset, once there are `keep` of them.
    displace: f64,
    /// The members of the subsets kept, `[subset, member]`.
    members: Vec<usize>,
    scores: Vec<f64>,
}

impl Ranking {
    /// Starts an empty ranking. Scores below `unit` tie within a fixed tolerance, not a relative
    /// one.
    pub fn new(search: &SubsetRequest, unit: f64) -> Self {
        Self {
            size: search.size,
            within: search.within,
            unit,
            keep: search.limit.unwrap_or(usize::MAX).min(capacity(search.size) + 1),
            margin: f64::NEG_INFINITY,
            displace: f64::NEG_INFINITY,
            members: Vec::new(),
            scores: Vec::new(),
        }
    }

    /// Returns the score below which a subset is of no interest.
    pub fn floor(&self) -> f64 {
        self.margin.max(self.displace)
    }

    fn tolerance(&self, score: f64) -> f64 {
        TIE * score.max(self.unit)
    }

    /// Declares that some subset reaches this score.
    pub fn expect(&mut self, score: f64) {
        self.margin = self.margin.max(score * (1.0 - self.within) - self.tolerance(score));
    }

    /// Keeps the ascending `subset` if it is good enough.
    pub fn offer(&mut self, subset: &[usize], score: f64) {
        if score < self.floor() {
            return;
        }
        self.expect(score);
        self.members.extend(subset);
        self.scores.push(score);
        // Letting a quarter too many pile up makes the sorting rare.
        if self.scores.len() >= self.keep + self.keep / 4 {
            let mut kept = self.order(|row| row);
            if kept.len() == self.keep {
                let worst = self.scores[kept[self.keep - 1]];
                self.displace = self.displace.max((worst + self.tolerance(worst)).next_up());
            }
            kept.sort_unstable();
            self.retain(&kept);
        }
    }

    /// Returns the positions of the subsets worth keeping, the best first.
    fn order<Key: Ord>(&self, tie_break: impl Fn(usize) -> Key) -> Vec<usize> {
        let scored = self.scores.iter().copied().zip(0..);
        let mut rows: Vec<(f64, usize)> =
            scored.filter(|&(score, _)| score >= self.margin).collect();
        rows.sort_unstable_by(|(a, _), (b, _)| b.total_cmp(a));
        let mut rest = &mut rows[..];
        while let Some(&(top, _)) = rest.first() {
            let least_tied = top - self.tolerance(top);
            let tied = rest.iter().take_while(|&&(score, _)| score >= least_tied).count();
            let (ties, after) = rest.split_at_mut(tied);
            ties.sort_unstable_by_key(|&(_, row)| tie_break(row));
            rest = after;
        }
        rows.iter().take(self.keep).map(|&(_, row)| row).collect()
    }

    /// Keeps just the subsets at these positions, in this order.
    fn retain(&mut self, rows: &[usize]) {
        let mut members = Vec::with_capacity(rows.len() * self.size);
        for row in rows {
            members.extend(&self.members[row * self.size..][..self.size]);
        }
        self.members = members;
        self.scores = rows.iter().map(|&row| self.scores[row]).collect();
    }

    /// Returns the subsets that were kept. Refuses more of them than can be listed.
    pub fn finish(mut self) -> Result<RankedSubsets> {
        let count = self.scores.iter().filter(|&&score| score >= self.margin).count();
        ensure_listable(count.min(self.keep) as f64, self.size)?;
        let rows = self.order(|row| &self.members[row * self.size..][..self.size]);
        self.retain(&rows);
        let fits = "one row was kept for each subset";
        Ok(RankedSubsets {
            subsets: Array2::from_shape_vec((rows.len(), self.size), self.members).expect(fits),
            scores: Array2::from_shape_vec((rows.len(), 1), self.scores).expect(fits),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::request::Method;
    use super::*;

    #[test]
    fn a_limit_keeps_the_best_and_the_earliest_of_ties() {
        let search = SubsetRequest { size: 1, within: 0.5, limit: Some(3), method: Method::Exact };
        let mut ranking = Ranking::new(&search, 1.0);
        for (k, score) in [1.0, 3.0, 2.0, 3.0 + 1e-9, 4.0, 3.0 + 2e-9, 0.5].into_iter().enumerate()
        {
            ranking.offer(&[k], score);
        }
        assert_eq!(ranking.finish().unwrap().subsets.column(0).to_vec(), [4, 1, 3]);
    }
}
