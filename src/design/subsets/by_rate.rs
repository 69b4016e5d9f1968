//! The subsets whose best member has the highest mean rate over a set of channels.
//!
//! What a candidate adds can only shrink as the subset grows. So the gains found at one level
//! bound those of every level below, and cut off the branches that cannot reach the floor.

use ndarray::ArrayView2;

use super::{Found, Index, Method, Objective, Ranking, Search, greedy};
use crate::design::{Allowed, Pace, ensure_fits};
use crate::error::{Result, ensure};
use crate::parallel::Interrupt;

/// Subsets times channels.
const AFFORDABLE: f64 = 2e11;
/// What a subset costs besides its channels, in channels.
const OVERHEAD: usize = 32;

/// `[candidate, channel]`.
struct Rates<'a> {
    values: &'a [f64],
    channels: usize,
}

impl Rates<'_> {
    fn of(&self, candidate: usize) -> &[f64] {
        &self.values[candidate * self.channels..][..self.channels]
    }
}

/// Unlike `f64::max`, one instruction: there is no NaN to mind.
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl Objective for Rates<'_> {
    /// The best rate so far on each channel.
    type Partial = Vec<f64>;

    fn candidates(&self) -> usize {
        self.values.len() / self.channels
    }

    fn empty(&self) -> Vec<f64> {
        vec![0.0; self.channels]
    }

    fn add(&self, best: &mut Vec<f64>, member: usize, pace: &mut Pace) -> Result<()> {
        best.iter_mut().zip(self.of(member)).for_each(|(x, &rate)| *x = larger(*x, rate));
        pace.spend(OVERHEAD + self.channels)
    }

    fn score_with(&self, best: &Vec<f64>, candidate: usize, pace: &mut Pace) -> Result<f64> {
        pace.spend(OVERHEAD + self.channels)?;
        // Separate sums let the compiler use vectors.
        let ((best, best_tail), (own, own_tail)) =
            (best.as_chunks::<8>(), self.of(candidate).as_chunks::<8>());
        let mut sums = [0.0; 8];
        for (a, b) in best.iter().zip(own) {
            (0..8).for_each(|lane| sums[lane] += larger(a[lane], b[lane]));
        }
        let tail: f64 = best_tail.iter().zip(own_tail).map(|(&a, &b)| larger(a, b)).sum();
        Ok((sums.iter().sum::<f64>() + tail) / self.channels as f64)
    }
}

struct Branching<'a, 'b> {
    rates: &'a Rates<'a>,
    size: usize,
    ranking: Ranking,
    members: Vec<usize>,
    pace: &'a mut Pace<'b>,
}

impl Branching<'_, '_> {
    /// Completes the members, which give `best` and score `score`, from the last `bounds.len()`
    /// candidates. None of those adds more than its bound.
    fn extend(&mut self, best: &Vec<f64>, score: f64, bounds: &[f64]) -> Result<()> {
        let (first, wanted) =
            (self.rates.candidates() - bounds.len(), self.size - self.members.len());
        if wanted == 1 {
            for (candidate, bound) in (first..).zip(bounds) {
                if score + bound >= self.ranking.floor() {
                    let total = self.rates.score_with(best, candidate, self.pace)?;
                    self.members.push(candidate);
                    self.ranking.offer(&self.members, total);
                    self.members.pop();
                }
            }
            return self.pace.spend(bounds.len());
        }
        let gain = |candidate| Ok(self.rates.score_with(best, candidate, self.pace)? - score);
        let gains = (first..first + bounds.len()).map(gain).collect::<Result<Vec<_>>>()?;
        let (from_rest, mut grown) = (largest_sums(&gains, wanted - 1), Vec::new());
        for k in 0..=gains.len() - wanted {
            if score + gains[k] + from_rest[k + 1] >= self.ranking.floor() {
                grown.clone_from(best);
                self.rates.add(&mut grown, first + k, self.pace)?;
                self.members.push(first + k);
                self.extend(&grown, score + gains[k], &gains[k + 1..])?;
                self.members.pop();
            }
        }
        Ok(())
    }
}

/// For each k, the sum of the `count` largest of `values[k..]`.
fn largest_sums(values: &[f64], count: usize) -> Vec<f64> {
    let (mut largest, mut sums) = (Vec::with_capacity(count + 1), vec![0.0; values.len()]);
    for (sum, &value) in sums.iter_mut().zip(values).rev() {
        largest.insert(largest.partition_point(|&other| other >= value), value);
        largest.truncate(count);
        *sum = largest.iter().sum();
    }
    sums
}

/// Refuses what [`by_rate`] would, before the rates have been computed.
pub fn check_by_rate(
    allowed: &Allowed,
    index: Index,
    channels: usize,
    search: &Search,
) -> Result<()> {
    ensure!(channels > 0, "H has no channels; a mean rate needs at least one");
    search.check(allowed, index, 1, AFFORDABLE / channels.saturating_add(OVERHEAD) as f64)?;
    let shape = [index.candidates(allowed).len(), channels];
    ensure_fits("the table of rates", &shape, "use fewer channels or subsample the codebook")
}

/// `rates[candidate, channel]` has a row for each of [`Index::candidates`].
pub fn by_rate(
    allowed: &Allowed,
    index: Index,
    rates: ArrayView2<f64>,
    search: &Search,
    interrupt: &Interrupt,
) -> Result<Found> {
    let (candidates, channels) = (index.candidates(allowed), rates.ncols());
    check_by_rate(allowed, index, channels, search)?;
    ensure!(rates.nrows() == candidates.len(), "rates must have {} rows", candidates.len());
    let (values, pace) = (rates.as_standard_layout(), &mut Pace::new(interrupt));
    for row in values.rows() {
        pace.spend(channels)?;
        ensure!(
            row.sum().is_finite() && row.iter().all(|&rate| rate >= 0.0),
            "H gives scores that are negative or too large to add up; scale it"
        );
    }
    let rates = Rates { values: values.as_slice().expect("the layout is standard"), channels };
    let good = greedy(&rates, search.size, pace)?;
    if search.method == Method::Greedy {
        return Ok(good.relabelled(&candidates));
    }
    let mut ranking = Ranking::new(search, 0.0);
    ranking.expect(good.scores[(0, 0)]);
    let mut branching =
        Branching { rates: &rates, size: search.size, ranking, members: Vec::new(), pace };
    branching.extend(&rates.empty(), 0.0, &vec![f64::INFINITY; candidates.len()])?;
    Ok(branching.ranking.finish()?.relabelled(&candidates))
}
