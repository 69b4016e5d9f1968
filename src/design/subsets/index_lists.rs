//! The lists of i1 and i2, for all ranks together, that give the highest mean rate.
//!
//! ```text
//! score = mean over channels h of  max of rate(r, i1, i2, h) over ranks r, i1 in I1[r], i2 in
//! I2[r]
//! ```
//!
//! With all other lists held, choosing one list is the subset search of [`super::by_rate()`]. So
//! the lists take turns to [`climb`] until none can raise the score. That is only a local optimum,
//! and each further round disturbs the best lists so far, or their lengths, and climbs again.

use ndarray::ArrayView2;

use super::by_rate::{Rates, check_rates, raise};
use super::greedy::{NO_SCORE, Objective, Scored, Sequence, beats, climb};
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// The work after which no list is improved further. A count, so every machine stops alike.
const EFFORT: u64 = 8_000_000_000;
/// The most rounds, for searches so small that they would repeat themselves within [`EFFORT`].
const ROUNDS: usize = 400;

/// A rank's values of i1, and of i2. The two are called its axes, 0 and 1.
pub type Lists = [Vec<usize>; 2];

/// One rank of the search.
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject), pyo3(from_item_all))]
pub struct RankGrid {
    /// The (i1, i2) of each precoder that has a row of rates. No index is skipped.
    pub precoders: Vec<[usize; 2]>,
    /// The lengths that its two lists may have together.
    pub lengths: Vec<[usize; 2]>,
}

impl RankGrid {
    /// Returns the number of values that one of the two indices has.
    fn candidates(&self, axis: usize) -> usize {
        self.precoders.iter().map(|at| at[axis] + 1).max().unwrap_or(0)
    }
}

/// One value of i1 at one rank.
#[derive(Clone, Copy)]
struct RankI1 {
    /// The rank's position among the grids.
    rank: usize,
    i1: usize,
}

/// Subsets of the values of i1 of all ranks, of which only those that leave no rank out count.
struct SharedI1<'a> {
    rates: Rates<'a>,
    candidates: &'a [RankI1],
    ranks: usize,
}

impl Objective for SharedI1<'_> {
    /// The best rate on each channel, and which ranks have a member.
    type Partial = (Vec<f64>, Vec<bool>);

    fn candidates(&self) -> usize {
        self.candidates.len()
    }

    fn empty(&self) -> Self::Partial {
        (self.rates.empty(), vec![false; self.ranks])
    }

    fn add(&self, (best, has): &mut Self::Partial, member: usize, pace: &mut Pace) -> Result<()> {
        has[self.candidates[member].rank] = true;
        self.rates.add(best, member, pace)
    }

    fn score_with(&self, (best, has): &Self::Partial, new: usize, pace: &mut Pace) -> Result<f64> {
        match (0..self.ranks).all(|rank| has[rank] || rank == self.candidates[new].rank) {
            true => self.rates.score_with(best, new, pace),
            false => Ok(NO_SCORE),
        }
    }
}

/// The state of one search. A `rank` here is a position among the grids.
struct ListSearch<'a> {
    grids: &'a [RankGrid],
    /// Each rank's rates, `[precoder, channel]`.
    rates: Vec<&'a [f64]>,
    channels: usize,
    shared_i1: Option<usize>,
    pace: Pace<'a>,
    random: Sequence,
    round: usize,
    progress: &'a dyn Fn(f64) -> Result<()>,
}

impl ListSearch<'_> {
    /// Returns the rates `[candidate, channel]` for one of a rank's lists: the best rate over the
    /// other list.
    fn table(&mut self, rank: usize, lists: &Lists, axis: usize) -> Result<Vec<f64>> {
        let grid = &self.grids[rank];
        let n = self.channels;
        let mut table = vec![0.0; grid.candidates(axis) * n];
        for (at, rates) in grid.precoders.iter().zip(self.rates[rank].chunks_exact(n)) {
            if lists[1 - axis].contains(&at[1 - axis]) {
                raise(&mut table[at[axis] * n..][..n], rates, &mut self.pace)?;
            }
        }
        let done = (self.pace.spent as f64 / EFFORT as f64).max(self.round as f64 / ROUNDS as f64);
        (self.progress)(done.min(1.0))?;
        Ok(table)
    }

    /// Returns the best rate on each channel of every rank but one.
    fn best_without(&mut self, left_out: usize, lists: &[Lists]) -> Result<Vec<f64>> {
        let mut best = vec![0.0; self.channels];
        for (rank, [i1s, i2s]) in lists.iter().enumerate().filter(|&(rank, _)| rank != left_out) {
            let rows = self.rates[rank].chunks_exact(self.channels);
            for ([i1, i2], rates) in self.grids[rank].precoders.iter().zip(rows) {
                if i1s.contains(i1) && i2s.contains(i2) {
                    raise(&mut best, rates, &mut self.pace)?;
                }
            }
        }
        Ok(best)
    }

    /// Grows a rank's lists to `lengths` and improves them in turn, where the other ranks already
    /// give `floor`. Returns the score.
    fn fit(
        &mut self,
        rank: usize,
        lists: &mut Lists,
        lengths: [usize; 2],
        floor: &[f64],
    ) -> Result<f64> {
        let mut axis = self.random.below(2);
        let mut score = NO_SCORE;
        // The lists in a row that could not be improved, the one last changed included.
        let mut settled = 0;
        while settled < 2 {
            let count = self.grids[rank].candidates(axis);
            let is_whole = lists[axis].len() == count;
            settled += 1;
            // A whole list leaves no choice. It is climbed only if nothing else gives a score.
            let needs_score = settled == 2 && score < 0.0;
            if !is_whole || needs_score {
                let table = self.table(rank, lists, axis)?;
                let rates = Rates::above(&table, floor);
                let members = lists[axis].clone();
                let list = climb(&rates, members, lengths[axis], EFFORT, &mut self.pace)?;
                if beats(list.score, score) || list.value.len() > lists[axis].len() {
                    settled = 1;
                }
                lists[axis] = list.value;
                score = list.score;
            }
            axis = 1 - axis;
        }
        Ok(score)
    }

    /// Shares `total` values of i1 out among the ranks anew. Returns the score.
    fn share_i1(&mut self, lists: &mut [Lists], total: usize) -> Result<f64> {
        let mut table = Vec::new();
        let mut candidates = Vec::new();
        let mut members = Vec::new();
        for (rank, rank_lists) in lists.iter().enumerate() {
            let [i1s, _] = rank_lists;
            members.extend(i1s.iter().map(|i1| candidates.len() + i1));
            candidates.extend((0..self.grids[rank].candidates(0)).map(|i1| RankI1 { rank, i1 }));
            table.extend(self.table(rank, rank_lists, 0)?);
        }
        let floor = vec![0.0; self.channels];
        let size = total.min(candidates.len());
        let rates = Rates::above(&table, &floor);
        let shared = SharedI1 { rates, candidates: &candidates, ranks: lists.len() };
        let best = climb(&shared, members, size, EFFORT, &mut self.pace)?;
        for [i1s, _] in lists.iter_mut() {
            i1s.clear();
        }
        for member in best.value {
            let RankI1 { rank, i1 } = candidates[member];
            lists[rank][0].push(i1);
        }
        Ok(best.score)
    }

    /// Improves the ranks in turn, from `first` on, until a whole pass gains nothing.
    fn settle(&mut self, mut lists: Vec<Lists>, first: usize) -> Result<Scored<Vec<Lists>>> {
        let mut score = NO_SCORE;
        loop {
            let before = score;
            for rank in (0..lists.len()).cycle().skip(first).take(lists.len()) {
                let floor = self.best_without(rank, &lists)?;
                let lengths = lists[rank].each_ref().map(Vec::len);
                score = self.fit(rank, &mut lists[rank], lengths, &floor)?;
            }
            if let Some(total) = self.shared_i1 {
                score = self.share_i1(&mut lists, total)?;
            }
            if !beats(score, before) || self.pace.spent >= EFFORT {
                return Ok(Scored { value: lists, score });
            }
        }
    }

    /// Finds lists that are good if this rank is the only one, and their score.
    fn alone(&mut self, rank: usize, lengths: [usize; 2]) -> Result<Scored<Lists>> {
        let mut lists = self.grids[rank].precoders[0].map(|index| vec![index]);
        let score = self.fit(rank, &mut lists, lengths, &vec![0.0; self.channels])?;
        Ok(Scored { value: lists, score })
    }

    /// Finds each rank's best lists as if it were alone, and then settles them together.
    fn start(&mut self) -> Result<Scored<Vec<Lists>>> {
        let mut lists = Vec::new();
        for (rank, grid) in self.grids.iter().enumerate() {
            let mut best = Scored { value: Lists::default(), score: NO_SCORE };
            for &lengths in &grid.lengths {
                best.keep_better(self.alone(rank, lengths)?);
            }
            lists.push(best.value);
        }
        self.settle(lists, 0)
    }

    /// Gives a rank's lists other lengths half the time, and replaces some of their members.
    fn disturb(&mut self, rank: usize, lists: &mut Lists) {
        let grid = &self.grids[rank];
        let mut lengths = lists.each_ref().map(Vec::len);
        if self.shared_i1.is_none() && self.random.below(2) == 0 {
            lengths = grid.lengths[self.random.below(grid.lengths.len())];
        }
        for (axis, list) in lists.iter_mut().enumerate() {
            let replaced = self.random.below(list.len() + 1);
            while list.len() > lengths[axis].saturating_sub(replaced) {
                list.remove(self.random.below(list.len()));
            }
            let mut free: Vec<_> =
                (0..grid.candidates(axis)).filter(|k| !list.contains(k)).collect();
            while list.len() < lengths[axis] {
                list.push(free.swap_remove(self.random.below(free.len())));
            }
        }
    }

    /// Disturbs and settles the best lists round after round, and returns them in ascending order.
    fn run(&mut self) -> Result<Vec<Lists>> {
        let mut best = self.start()?;
        let ranks = self.grids.len();
        while self.round < ROUNDS && self.pace.spent < EFFORT {
            let mut lists = best.value.clone();
            // One rank in turn is disturbed, and each of the others a third of the time.
            for (rank, rank_lists) in lists.iter_mut().enumerate() {
                if rank == self.round % ranks || self.random.below(3) == 0 {
                    self.disturb(rank, rank_lists);
                }
            }
            let first = self.random.below(ranks);
            best.keep_better(self.settle(lists, first)?);
            self.round += 1;
        }
        // The score says nothing about a rank that no channel chooses. Other channels may choose
        // it, so it gets the lists that suit it alone and not what the last disturbance left.
        let Scored { value: mut lists, score } = best;
        for rank in 0..ranks {
            let floor = self.best_without(rank, &lists)?;
            let score_without = floor.iter().sum::<f64>() / self.channels as f64;
            if !beats(score, score_without) {
                let lengths = lists[rank].each_ref().map(Vec::len);
                lists[rank] = self.alone(rank, lengths)?.value;
            }
        }
        for list in lists.iter_mut().flatten() {
            list.sort_unstable();
        }
        Ok(lists)
    }
}

/// Finds good lists for each of `grids`, ascending. `rates[precoder, channel]` has their rows in
/// turn.
///
/// With `shared_i1`, the lists of i1 have that many members in all, and at least one each, in place
/// of the lengths in `grids`. `progress` hears the share of the work that is done.
///
/// ```
/// use csicodebook::design::subsets::{RankGrid, index_lists};
/// use csicodebook::parallel::Interrupt;
///
/// // One bit goes to either index, and the two channels differ in their best i1.
/// let rates = ndarray::array![[1.0, 0.0], [3.0, 0.0], [0.0, 1.0], [0.0, 2.0]];
/// let precoders = vec![[0, 0], [0, 1], [1, 0], [1, 1]];
/// let grid = RankGrid { precoders, lengths: vec![[1, 2], [2, 1]] };
/// let lists = index_lists(&[grid], rates.view(), None, &|_| Ok(()), &Interrupt::never())?;
/// assert_eq!(lists, [[vec![0, 1], vec![1]]]);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn index_lists(
    grids: &[RankGrid],
    rates: ArrayView2<f64>,
    shared_i1: Option<usize>,
    progress: &dyn Fn(f64) -> Result<()>,
    interrupt: &Interrupt,
) -> Result<Vec<Lists>> {
    let rows: usize = grids.iter().map(|grid| grid.precoders.len()).sum();
    ensure!(rows > 0 && rates.nrows() == rows, "rates must have a row for each precoder");
    ensure!(shared_i1.is_none_or(|total| total >= grids.len()), "each rank needs a value of i1");
    for grid in grids {
        let fits =
            |axis| grid.lengths.iter().all(|n| (1..=grid.candidates(axis)).contains(&n[axis]));
        ensure!(!grid.lengths.is_empty() && fits(0) && fits(1), "lists must fit their grid");
    }
    let values = rates.as_standard_layout();
    let channels = rates.ncols();
    let mut pace = Pace::new(interrupt);
    check_rates(values.view(), &mut pace)?;
    let mut rest = values.as_slice().expect("the layout is standard");
    let take_rows = |grid: &RankGrid| rest.split_off(..grid.precoders.len() * channels);
    let rates = grids.iter().filter_map(take_rows).collect();
    let random = Sequence::default();
    ListSearch { grids, rates, channels, shared_i1, pace, random, round: 0, progress }.run()
}
