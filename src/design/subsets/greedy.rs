//! A good subset, where the best is out of reach.
//!
//! A subset S grows by the candidate c with the largest score(S ∪ {c}). Once it is full, each
//! member in turn gives way to the best candidate, until no such exchange raises the score.

use ndarray::{Array2, array};

use super::ranking::RankedSubsets;
use crate::error::Result;
use crate::parallel::Pace;

/// The work after which no further exchange or fresh start is tried. A count of operations,
/// unlike a clock, gives every machine the same answer.
const EFFORT: u64 = 200_000_000;
/// How often the best subset so far is shaken, in case a better one lies a few exchanges away.
const SHAKES: usize = 64;
/// A relative gain below this is rounding.
const GAIN: f64 = 1e-9;
/// A score below every real one.
pub(super) const NO_SCORE: f64 = -1.0;

/// Something that a search has found, and its score.
#[derive(Clone)]
pub(super) struct Scored<T> {
    pub value: T,
    pub score: f64,
}

impl<T> Scored<T> {
    /// Gives way to `rival` if that [`beats`] it.
    pub fn keep_better(&mut self, rival: Self) {
        if beats(rival.score, self.score) {
            *self = rival;
        }
    }
}

/// A score of subsets of `0..candidates()`, higher being better, that can be built up in steps.
pub trait Objective {
    /// What it needs to know of a subset to score that with one more member.
    type Partial;

    /// Returns the number of candidates.
    fn candidates(&self) -> usize;

    /// Returns what it knows of the empty subset.
    fn empty(&self) -> Self::Partial;

    /// Adds a member to the subset.
    fn add(&self, partial: &mut Self::Partial, member: usize, pace: &mut Pace) -> Result<()>;

    /// Returns the score if `candidate` were added.
    fn score_with(&self, partial: &Self::Partial, candidate: usize, pace: &mut Pace)
    -> Result<f64>;
}

/// Returns whether `score` is higher than `other` by more than rounding.
pub(super) fn beats(score: f64, other: f64) -> bool {
    score > other + GAIN * other.abs()
}

/// Finds the candidate outside `members` that adds most to them, and the score with it.
fn best_addition<O: Objective>(
    objective: &O,
    partial: &O::Partial,
    members: &[usize],
    pace: &mut Pace,
) -> Result<Scored<usize>> {
    let mut is_free = vec![true; objective.candidates()];
    for &member in members {
        is_free[member] = false;
    }
    let mut best = Scored { value: 0, score: NO_SCORE };
    for candidate in (0..is_free.len()).filter(|&candidate| is_free[candidate]) {
        let score = objective.score_with(partial, candidate, pace)?;
        best.keep_better(Scored { value: candidate, score });
    }
    Ok(best)
}

/// Builds up what the objective knows of `members`.
fn partial_of<O: Objective>(
    objective: &O,
    members: &[usize],
    pace: &mut Pace,
) -> Result<O::Partial> {
    let mut partial = objective.empty();
    for &member in members {
        objective.add(&mut partial, member, pace)?;
    }
    Ok(partial)
}

/// Grows `members` to `size`, then exchanges single members for as long as that helps, or until the
/// work that `pace` has counted reaches `deadline`.
pub(super) fn climb<O: Objective>(
    objective: &O,
    mut members: Vec<usize>,
    size: usize,
    deadline: u64,
    pace: &mut Pace,
) -> Result<Scored<Vec<usize>>> {
    let last = members.len() - 1;
    let mut partial = partial_of(objective, &members[..last], pace)?;
    let mut score = objective.score_with(&partial, members[last], pace)?;
    while members.len() < size {
        objective.add(&mut partial, members[members.len() - 1], pace)?;
        let next = best_addition(objective, &partial, &members, pace)?;
        members.push(next.value);
        score = next.score;
    }
    // The members take turns to leave, until each in a row has had to be taken back.
    let mut unchanged = 0;
    while unchanged < size && pace.spent < deadline {
        let leaving = members.remove(0);
        let rest = partial_of(objective, &members, pace)?;
        let entering = best_addition(objective, &rest, &members, pace)?;
        if beats(entering.score, score) {
            members.push(entering.value);
            score = entering.score;
            unchanged = 0;
        } else {
            members.push(leaving);
            unchanged += 1;
        }
    }
    Ok(Scored { value: members, score })
}

/// A congruential sequence, the same in every search.
pub(super) struct Sequence(u64);

impl Default for Sequence {
    fn default() -> Self {
        Self(1)
    }
}

impl Sequence {
    /// Returns the next number, in `0..end`.
    pub(super) fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 32) as usize % end
    }
}

/// Returns `members` with `count` of them exchanged for others.
fn shaken(members: &[usize], count: usize, candidates: usize, random: &mut Sequence) -> Vec<usize> {
    let mut members = members.to_vec();
    for _ in 0..count {
        let entering = random.below(candidates);
        if !members.contains(&entering) {
            members.remove(random.below(members.len()));
            members.push(entering);
        }
    }
    members
}

/// Returns the best of [`climb`]s from the best single candidate, from the others in turn, and then
/// from subsets near the best so far.
pub fn greedy<O: Objective>(objective: &O, size: usize, pace: &mut Pace) -> Result<RankedSubsets> {
    let first = best_addition(objective, &objective.empty(), &[], pace)?.value;
    let deadline = pace.spent + EFFORT;
    let candidates = objective.candidates();
    // The first climb may go on exchanging for longer, since one step of it can be that costly.
    let mut best = climb(objective, vec![first], size, deadline + 10 * EFFORT, pace)?;
    let mut random = Sequence::default();
    for round in (0..candidates + SHAKES).filter(|&round| round != first) {
        if pace.spent >= deadline {
            break;
        }
        let start = match round < candidates {
            true => vec![round],
            false => shaken(&best.value, 2 + round % (2 * size), candidates, &mut random),
        };
        best.keep_better(climb(objective, start, size, deadline, pace)?);
    }
    best.value.sort_unstable();
    Ok(RankedSubsets {
        subsets: Array2::from_shape_fn((1, size), |(_, k)| best.value[k]),
        scores: array![[best.score]],
    })
}
