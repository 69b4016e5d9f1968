//! The subsets whose best member has the highest mean rate over a set of channels.
//!
//! ```text
//! score(S) = mean over channels h of  max of rate(c, h) over c in S
//! ```
//!
//! What a candidate adds can only shrink as the subset grows. So the gains found at one level
//! bound those of every level below, and cut off the branches that cannot reach the floor.

use ndarray::ArrayView2;

use super::greedy::{Objective, greedy};
use super::ranking::{RankedSubsets, Ranking};
use super::request::{Index, Method, SubsetRequest};
use crate::design::allowed::Allowed;
use crate::design::limits::ensure_fits;
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// The most work of an exact search: its subsets times the channels.
const AFFORDABLE: f64 = 2e11;
/// What a subset costs besides its channels, in channels.
const OVERHEAD: usize = 32;

/// The rates of some candidates, as an [`Objective`].
pub(super) struct Rates<'a> {
    /// The rates, `[candidate, channel]`.
    values: &'a [f64],
    /// What each channel gets without any candidate.
    floor: &'a [f64],
    channels: usize,
    arch: pulp::Arch,
}

impl<'a> Rates<'a> {
    pub(super) fn above(values: &'a [f64], floor: &'a [f64]) -> Self {
        Self { values, floor, channels: floor.len(), arch: pulp::Arch::new() }
    }

    fn of(&self, candidate: usize) -> &[f64] {
        &self.values[candidate * self.channels..][..self.channels]
    }
}

/// Returns the larger of two numbers in one instruction, unlike `f64::max`, which minds NaN.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Raises each of `best` to its element of `rates`, where that is larger.
pub(super) fn raise(best: &mut [f64], rates: &[f64], pace: &mut Pace) -> Result<()> {
    best.iter_mut().zip(rates).for_each(|(x, &rate)| *x = larger(*x, rate));
    pace.spend(OVERHEAD + best.len())
}

/// Returns Σ max(a, b). Separate sums let the compiler use vectors, and fix the rounding whatever
/// their width.
#[inline(always)]
fn sum_of_larger(a: &[f64], b: &[f64]) -> f64 {
    let (a, a_tail) = a.as_chunks::<16>();
    let (b, b_tail) = b.as_chunks::<16>();
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            sums[lane] += larger(a[lane], b[lane]);
        }
    }
    sums.into_iter().chain(a_tail.iter().zip(b_tail).map(|(&a, &b)| larger(a, b))).sum()
}

impl Objective for Rates<'_> {
    /// The best rate so far on each channel.
    type Partial = Vec<f64>;

    fn candidates(&self) -> usize {
        self.values.len() / self.channels
    }

    fn empty(&self) -> Vec<f64> {
        self.floor.to_vec()
    }

    fn add(&self, best: &mut Vec<f64>, member: usize, pace: &mut Pace) -> Result<()> {
        raise(best, self.of(member), pace)
    }

    fn score_with(&self, best: &Vec<f64>, candidate: usize, pace: &mut Pace) -> Result<f64> {
        pace.spend(OVERHEAD + self.channels)?;
        let rates = self.of(candidate);
        let sum = self.arch.dispatch(
            #[inline(always)]
            || sum_of_larger(best, rates),
        );
        Ok(sum / self.channels as f64)
    }
}

/// What a candidate adds to the score of a subset, or a bound on that.
#[derive(Clone, Copy)]
struct Gain {
    candidate: usize,
    gain: f64,
}

/// The state of an exact search.
struct RateBranchAndBound<'a, 'b> {
    rates: &'a Rates<'a>,
    size: usize,
    ranking: Ranking,
    members: Vec<usize>,
    pace: &'a mut Pace<'b>,
}

impl RateBranchAndBound<'_, '_> {
    /// Completes the members, which give `best` and score `score`, from `open`: candidates with
    /// bounds on their gains, the largest first. In that order the bounds fall fastest.
    fn extend(&mut self, best: &Vec<f64>, score: f64, open: &[Gain]) -> Result<()> {
        let wanted = self.size - self.members.len();
        let total = |gains: &[Gain]| gains.iter().map(|Gain { gain, .. }| gain).sum::<f64>();
        let with_others = score + total(&open[..wanted - 1]);
        let mut gains = Vec::with_capacity(open.len());
        for &Gain { candidate, gain: bound } in open {
            if gains.len() >= wanted && with_others + bound < self.ranking.floor() {
                break;
            }
            let gain = self.rates.score_with(best, candidate, self.pace)? - score;
            gains.push(Gain { candidate, gain });
        }
        gains.sort_by(|a, b| b.gain.total_cmp(&a.gain));

        let mut grown = Vec::new();
        for (k, &Gain { candidate, gain }) in
            gains.iter().enumerate().take(gains.len() + 1 - wanted)
        {
            if score + total(&gains[k..k + wanted]) < self.ranking.floor() {
                break;
            }
            self.members.push(candidate);
            if wanted == 1 {
                let mut subset = self.members.clone();
                subset.sort_unstable();
                self.ranking.offer(&subset, score + gain);
                self.pace.spend(OVERHEAD * self.size)?;
            } else {
                grown.clone_from(best);
                self.rates.add(&mut grown, candidate, self.pace)?;
                self.extend(&grown, score + gain, &gains[k + 1..])?;
            }
            self.members.pop();
        }
        Ok(())
    }
}

/// Refuses a table of rates that would be empty or too large.
pub fn check_rate_table(candidates: usize, channels: usize) -> Result<()> {
    ensure!(channels > 0, "H has no channels; a mean rate needs at least one");
    let advice = "use fewer channels or subsample the codebook";
    ensure_fits("the table of rates", &[candidates, channels], advice)
}

/// Refuses rates that cannot be compared by their sums.
pub(super) fn check_rates(rates: ArrayView2<f64>, pace: &mut Pace) -> Result<()> {
    check_rate_table(rates.nrows(), rates.ncols())?;
    for row in rates.rows() {
        pace.spend(row.len())?;
        ensure!(
            row.sum().is_finite() && row.iter().all(|&rate| rate >= 0.0),
            "H gives scores that are negative or too large to add up; scale it"
        );
    }
    Ok(())
}

/// Refuses what [`by_rate`] would, before the rates have been computed.
pub fn check_by_rate(
    allowed: &Allowed,
    index: Index,
    channels: usize,
    search: &SubsetRequest,
) -> Result<()> {
    search.check(allowed, index, 1, AFFORDABLE / channels.saturating_add(OVERHEAD) as f64)?;
    check_rate_table(index.candidates(allowed).len(), channels)
}

/// Finds the subsets with the highest mean rate. `rates[candidate, channel]` has a row for each of
/// [`Index::candidates`].
///
/// ```
/// use csicodebook::codebook::dft;
/// use csicodebook::design::Allowed;
/// use csicodebook::design::subsets::{Index, Method, SubsetRequest, by_rate};
/// use csicodebook::parallel::Interrupt;
///
/// // Candidate 0 is the best alone, but 1 and 2 are the best pair.
/// let rates = ndarray::array![[2.0, 2.0], [3.0, 0.0], [0.0, 3.0], [1.0, 1.0]];
/// let codebook = dft(4, 2)?;
/// let beams = Allowed::new(&codebook, 1)?;
/// let two = SubsetRequest { size: 2, within: 0.0, limit: None, method: Method::Exact };
/// let best = by_rate(&beams, Index::I2, rates.view(), &two, &Interrupt::never())?;
/// assert_eq!(best.subsets, ndarray::array![[1, 2]]);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn by_rate(
    allowed: &Allowed,
    index: Index,
    rates: ArrayView2<f64>,
    search: &SubsetRequest,
    interrupt: &Interrupt,
) -> Result<RankedSubsets> {
    let candidates = index.candidates(allowed);
    let channels = rates.ncols();
    check_by_rate(allowed, index, channels, search)?;
    ensure!(rates.nrows() == candidates.len(), "rates must have {} rows", candidates.len());
    let values = rates.as_standard_layout();
    let pace = &mut Pace::new(interrupt);
    check_rates(values.view(), pace)?;
    let floor = vec![0.0; channels];
    let rates = Rates::above(values.as_slice().expect("the layout is standard"), &floor);
    let good = greedy(&rates, search.size, pace)?;
    if search.method == Method::Greedy {
        return Ok(good.relabelled(&candidates));
    }
    let mut ranking = Ranking::new(search, 0.0);
    ranking.expect(good.scores[(0, 0)]);
    let mut branching =
        RateBranchAndBound { rates: &rates, size: search.size, ranking, members: Vec::new(), pace };
    let unbounded: Vec<_> =
        (0..candidates.len()).map(|candidate| Gain { candidate, gain: f64::INFINITY }).collect();
    branching.extend(&rates.empty(), 0.0, &unbounded)?;
    Ok(branching.ranking.finish()?.relabelled(&candidates))
}
