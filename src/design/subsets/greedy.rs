//! A good subset, where the best is out of reach.
//!
//! A subset S grows by the candidate c with the largest score(S ∪ {c}). Once it is full, each member
//! in turn gives way to the best candidate, until no such exchange raises the score.

use ndarray::{Array2, array};

use super::ranking::RankedSubsets;
use crate::error::Result;
use crate::parallel::Pace;

/// The work after which no further exchange or fresh start is tried. A count of operations,
/// unlike a clock, gives every machine the same answer.
const EFFORT: u64 = 200_000_000;
/// How often the best subset so far is shaken, in case a better one lies a few exchanges away.
const SHAKES: usize = 64;
/// Less of a gain than this is rounding.
const GAIN: f64 = 1e-9;

/// A score of subsets of `0..candidates()`, higher being better, that can be built up in steps.
pub trait Objective {
    type Partial;

    fn candidates(&self) -> usize;

    fn empty(&self) -> Self::Partial;

    fn add(&self, partial: &mut Self::Partial, member: usize, pace: &mut Pace) -> Result<()>;

    /// The score if `candidate` were added.
    fn score_with(&self, partial: &Self::Partial, candidate: usize, pace: &mut Pace)
    -> Result<f64>;
}

/// Whether `score` is higher than `other` by more than rounding.
pub(super) fn beats(score: f64, other: f64) -> bool {
    score > other + GAIN * other.abs()
}

/// The candidate outside `members` that adds most to them, and the score with it.
fn best_addition<O: Objective>(
    objective: &O,
    partial: &O::Partial,
    members: &[usize],
    pace: &mut Pace,
) -> Result<(usize, f64)> {
    let mut free = vec![true; objective.candidates()];
    members.iter().for_each(|&member| free[member] = false);
    let mut best = (0, -1.0);
    for candidate in (0..free.len()).filter(|&candidate| free[candidate]) {
        let score = objective.score_with(partial, candidate, pace)?;
        if beats(score, best.1) {
            best = (candidate, score);
        }
    }
    Ok(best)
}

fn built<O: Objective>(objective: &O, members: &[usize], pace: &mut Pace) -> Result<O::Partial> {
    let mut partial = objective.empty();
    members.iter().try_for_each(|&member| objective.add(&mut partial, member, pace))?;
    Ok(partial)
}

/// Grows `members` to `size`, then exchanges single members for as long as that helps.
pub(super) fn climb<O: Objective>(
    objective: &O,
    mut members: Vec<usize>,
    size: usize,
    deadline: u64,
    pace: &mut Pace,
) -> Result<(Vec<usize>, f64)> {
    let last = members.len() - 1;
    let mut partial = built(objective, &members[..last], pace)?;
    let mut score = objective.score_with(&partial, members[last], pace)?;
    while members.len() < size {
        objective.add(&mut partial, members[members.len() - 1], pace)?;
        let (next, with_it) = best_addition(objective, &partial, &members, pace)?;
        members.push(next);
        score = with_it;
    }
    let mut unchanged = 0;
    while unchanged < size && pace.spent < deadline {
        let leaving = members.remove(0);
        let rest = built(objective, &members, pace)?;
        let (entering, with_it) = best_addition(objective, &rest, &members, pace)?;
        if beats(with_it, score) {
            members.push(entering);
            (score, unchanged) = (with_it, 0);
        } else {
            members.push(leaving);
            unchanged += 1;
        }
    }
    Ok((members, score))
}

/// A congruential sequence, the same in every search.
pub(super) struct Sequence(u64);

impl Default for Sequence {
    fn default() -> Self {
        Self(1)
    }
}

impl Sequence {
    /// The next number, in `0..end`.
    pub(super) fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 32) as usize % end
    }
}

/// `members` with `count` of them exchanged for others.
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

/// The best of [`climb`]s from the best single candidate, from the others in turn, and then from
/// subsets near the best so far.
pub fn greedy<O: Objective>(objective: &O, size: usize, pace: &mut Pace) -> Result<RankedSubsets> {
    let (first, _) = best_addition(objective, &objective.empty(), &[], pace)?;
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
            false => shaken(&best.0, 2 + round % (2 * size), candidates, &mut random),
        };
        let rival = climb(objective, start, size, deadline, pace)?;
        if beats(rival.1, best.1) {
            best = rival;
        }
    }
    best.0.sort_unstable();
    Ok(RankedSubsets {
        subsets: Array2::from_shape_fn((1, size), |(_, k)| best.0[k]),
        scores: array![[best.1]],
    })
}
