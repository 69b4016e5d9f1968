//! Sharing the layers among users so that a table can tell each of them.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::assignment::{Assignment, LayerSet, MimoMode};
use super::coding::{Batch, room_for};
use super::table::LayerTable;
use crate::error::{Result, ensure, invalid, position};
use crate::parallel::Interrupt;

/// The dead ends after which a search gives up. Packing is a hard problem in general, but the
/// built-in tables need next to no backtracking.
const MAX_DEAD_ENDS: usize = 1 << 18;
/// The most lists of ranks whose results are remembered. Few are common, and a larger map would
/// delay Ctrl-C while it grows.
const MAX_REMEMBERED: usize = 1 << 18;
/// The lists of ranks between two looks at the interrupt.
const LISTS_PER_CHECK: usize = 1024;

/// Who picks first. Equal ranks keep the order given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The user with the most layers.
    LargestFirst,
    /// The first in the list.
    Given,
}

/// Returns for `ranks`, `[..., users]`, each user's place in the rows of its table; -1 for rank 0.
///
/// Users of rank 1 are told by `tables[0]` and the others by `tables[1]`. Each user in turn takes
/// the free layers nearest after `start` that leave the rest a solution. All are told the same
/// total rank, the smallest that works, and the same type of port.
///
/// ```
/// use csicodebook::layers::{Batch, Order, allocate, approaches::selected};
/// use csicodebook::parallel::Interrupt;
///
/// let table = selected(8, 1, false)?;
/// let ranks = Batch { values: &[2, 3], shape: &[2] };
/// let places = allocate([&table; 2], ranks, Order::LargestFirst, 0, &Interrupt::never())?;
/// assert_eq!(table.rows()[places[0] as usize].layers.to_string(), "[3, 4]");
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn allocate(
    tables: [&LayerTable; 2],
    ranks: Batch,
    order: Order,
    start: usize,
    interrupt: &Interrupt,
) -> Result<Vec<i64>> {
    let (shape, users) = ranks.split("ranks")?;
    let allocator = Allocator::new(tables, order, start)?;
    let mut places = room_for(shape, users)?;
    let mut known: FxHashMap<&[i64], usize> = FxHashMap::default();
    for (k, user_ranks) in ranks.values.chunks_exact(users.max(1)).enumerate() {
        if k % LISTS_PER_CHECK == 0 {
            interrupt.check()?;
        }
        if let Some(&earlier) = known.get(user_ranks) {
            places.extend_from_within(earlier * users..(earlier + 1) * users);
            continue;
        }
        for (user, &rank) in user_ranks.iter().enumerate() {
            allocator.check_rank(rank, || position(k * users + user, ranks.shape))?;
        }
        let named = || format!("ranks{} is {user_ranks:?}", position(k, shape));
        places.extend(allocator.plan(user_ranks, named, interrupt)?);
        if known.len() < MAX_REMEMBERED {
            known.insert(user_ranks, k);
        }
    }
    Ok(places)
}

/// A row that a user could get.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    /// Its place in its table.
    place: usize,
    row: &'a Assignment,
}

/// What all the users of one allocation are told alike.
#[derive(Clone, Copy)]
struct Agreement {
    total_rank: usize,
    mode: MimoMode,
    walsh_length: usize,
}

struct Allocator<'a> {
    tables: [&'a LayerTable; 2],
    order: Order,
    max_layers: usize,
    /// For each rank, the allowed rows, best first.
    choices: Vec<Vec<Candidate<'a>>>,
}

impl<'a> Allocator<'a> {
    fn new(tables: [&'a LayerTable; 2], order: Order, start: usize) -> Result<Self> {
        let [one, two] = tables.map(LayerTable::layout);
        let max_layers = one.max_layers;
        ensure!(
            (two.max_layers, two.first_port) == (max_layers, one.first_port),
            "table holds {} and {}; they must have the same layers and ports",
            one.name,
            two.name
        );
        ensure!(start < max_layers, "start is {start}; it must be in 0..{}", max_layers - 1);
        let mut allocator = Self { tables, order, max_layers, choices: Vec::new() };
        for rank in 0..=max_layers {
            let table = allocator.table(rank);
            let from_start = |layer: usize| match table.layout.reversed {
                true => (2 * max_layers - 1 - layer - start) % max_layers,
                false => (max_layers + layer - start) % max_layers,
            };
            let rows = table.rows.iter().enumerate();
            let usable = rows.filter(|(_, row)| row.allowed && row.layers.rank() == rank);
            let mut choices: Vec<_> = usable.map(|(place, row)| Candidate { place, row }).collect();
            // Ports under one scrambling identity are orthogonal, so those go first.
            choices.sort_by_cached_key(|Candidate { row, .. }| {
                let layers: LayerSet = row.layers.iter().map(from_start).collect();
                (row.n_scid, layers, from_start(row.start))
            });
            allocator.choices.push(choices);
        }
        Ok(allocator)
    }

    fn table(&self, rank: usize) -> &'a LayerTable {
        self.tables[usize::from(rank > 1)]
    }

    fn check_rank(&self, rank: i64, at: impl Fn() -> String) -> Result<()> {
        let most = self.max_layers;
        ensure!(
            (0..=most as i64).contains(&rank),
            "ranks{} is {rank}; it must be in 0..{most}",
            at()
        );
        ensure!(
            rank == 0 || !self.choices[rank as usize].is_empty(),
            "ranks{} is {rank}; {} has no row of that rank",
            at(),
            self.table(rank as usize).layout.name
        );
        Ok(())
    }

    /// Returns the place of each user's row. An error begins with `named()`.
    fn plan(
        &self,
        user_ranks: &[i64],
        named: impl Fn() -> String,
        interrupt: &Interrupt,
    ) -> Result<Vec<i64>> {
        let most = self.max_layers;
        let needed = user_ranks.iter().sum::<i64>() as usize;
        ensure!(needed <= most, "{}; that is {needed} layers, and there are {most}", named());
        let mut users: Vec<_> =
            (0..user_ranks.len()).filter(|&user| user_ranks[user] > 0).collect();
        if self.order == Order::LargestFirst {
            users.sort_by_key(|&user| Reverse(user_ranks[user]));
        }
        let mut search = Backtracking { dead_ends: FxHashSet::default(), spent: 0, interrupt };
        for agreement in self.agreements(users.len(), needed) {
            let choices_of = |&user: &usize| self.usable(user_ranks[user] as usize, agreement);
            let choices: Vec<_> = users.iter().map(choices_of).collect();
            if let Some(chosen) = search.run(&choices, needed)? {
                let mut places = vec![-1; user_ranks.len()];
                for (&user, place) in users.iter().zip(chosen) {
                    places[user] = place as i64;
                }
                return Ok(places);
            }
        }
        let [one, two] = self.tables.map(|table| &table.layout.name);
        let name = if one == two { one.clone() } else { format!("{one} and {two}") };
        Err(match search.spent < MAX_DEAD_ENDS {
            true => invalid!("{}; the rows of {name} cannot serve these users together", named()),
            false => invalid!("{}; the search for rows of {name} that fit is too long", named()),
        })
    }

    /// Lists what so many users, who need so many layers, could be told: the preferred first.
    fn agreements(&self, users: usize, needed: usize) -> Vec<Agreement> {
        let signals_total = self.tables.iter().any(|table| table.layout.total_step > 0);
        let least_total = if signals_total { needed } else { self.max_layers };
        let modes: &[MimoMode] =
            if users > 1 { &[MimoMode::Multi] } else { &[MimoMode::Single, MimoMode::Multi] };
        let has_two_types = self.tables.iter().any(|table| table.rows[0].walsh_length.is_some());
        let walsh_lengths: &[usize] = if has_two_types { &[2, 4] } else { &[2] };
        let mut agreements = Vec::new();
        for total_rank in least_total..=self.max_layers {
            for &mode in modes {
                for &walsh_length in walsh_lengths {
                    agreements.push(Agreement { total_rank, mode, walsh_length });
                }
            }
        }
        agreements
    }

    /// Returns the rows of a rank that keep to an agreement, the best first.
    fn usable(&self, rank: usize, agreement: Agreement) -> Vec<Candidate<'a>> {
        let signalled = self.table(rank).layout.signalled_total(agreement.total_rank);
        let usable = |Candidate { row, .. }: &Candidate| {
            row.mode.covers(agreement.mode)
                && row.layers.end() <= agreement.total_rank
                && row.total_rank.is_none_or(|total| total == signalled)
                && row.walsh_length.is_none_or(|length| length == agreement.walsh_length)
        };
        self.choices[rank].iter().copied().filter(usable).collect()
    }
}

/// A depth-first search for one row a user, none overlapping.
struct Backtracking<'a> {
    /// Resources in use from which the remaining users cannot be served.
    dead_ends: FxHashSet<u128>,
    /// The dead ends of all runs together.
    spent: usize,
    interrupt: &'a Interrupt<'a>,
}

impl Backtracking<'_> {
    /// Returns the place of one of each user's `choices`, who need so many layers in all.
    fn run(&mut self, choices: &[Vec<Candidate>], needed: usize) -> Result<Option<Vec<usize>>> {
        self.interrupt.check()?;
        let reachable =
            choices.iter().flatten().fold(0, |all, choice| all | choice.row.resources());
        if (reachable.count_ones() as usize) < needed || choices.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        self.dead_ends.clear();
        self.extend(choices, 0)
    }

    /// Serves the remaining users, who have these `choices`, with resources that are not `used`.
    fn extend(&mut self, choices: &[Vec<Candidate>], used: u128) -> Result<Option<Vec<usize>>> {
        let Some((first, rest)) = choices.split_first() else { return Ok(Some(Vec::new())) };
        if self.spent >= MAX_DEAD_ENDS || self.dead_ends.contains(&used) {
            return Ok(None);
        }
        for Candidate { place, row } in
            first.iter().filter(|choice| choice.row.resources() & used == 0)
        {
            if let Some(mut chosen) = self.extend(rest, used | row.resources())? {
                chosen.insert(0, *place);
                return Ok(Some(chosen));
            }
        }
        self.interrupt.check()?;
        self.dead_ends.insert(used);
        self.spent += 1;
        Ok(None)
    }
}
