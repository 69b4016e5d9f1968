//! Sharing the layers among users so that a table can tell each of them.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::assignment::{Assignment, LayerSet, MimoMode};
use super::coding::{Batch, room_for};
use super::table::LayerTable;
use crate::error::{Result, ensure, invalid, position};
use crate::parallel::Interrupt;

/// Packing is a hard problem in general; the built-in tables need next to no backtracking.
const MAX_DEAD_ENDS: usize = 1 << 18;

/// Who picks first. Equal ranks keep the order given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The user with the most layers.
    LargestFirst,
    /// The first in the list.
    Given,
}

/// For `ranks`, `[..., users]`, each user's place in the rows of its table; -1 for rank 0.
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
    let (_, mut places) = room_for(shape, users)?;
    let mut known: FxHashMap<&[i64], usize> = FxHashMap::default();
    for (k, user_ranks) in ranks.values.chunks_exact(users.max(1)).enumerate() {
        if k % 1024 == 0 {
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
        // Few rank vectors are common; the cap keeps the map's growth from delaying Ctrl-C.
        if known.len() < 1 << 18 {
            known.insert(user_ranks, k);
        }
    }
    Ok(places)
}

/// A row and its place in its table.
type Choice<'a> = (usize, &'a Assignment);

struct Allocator<'a> {
    tables: [&'a LayerTable; 2],
    order: Order,
    max_layers: usize,
    /// For each rank, the allowed rows, best first.
    choices: Vec<Vec<Choice<'a>>>,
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
            let usable = |(_, row): &Choice| row.allowed && row.layers.rank() == rank;
            let mut choices: Vec<_> = table.rows.iter().enumerate().filter(usable).collect();
            // Ports under one scrambling identity are orthogonal, so those go first.
            choices.sort_by_cached_key(|(_, row)| {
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
        let modes: &[MimoMode] =
            if users.len() > 1 { &[MimoMode::Multi] } else { &[MimoMode::Single, MimoMode::Multi] };
        let signals_total = self.tables.iter().any(|table| table.layout.total_step > 0);
        let two_types = self.tables.iter().any(|table| table.rows[0].walsh_length.is_some());
        let walsh_lengths: &[usize] = if two_types { &[2, 4] } else { &[2] };
        let mut search = Backtracking { dead_ends: FxHashSet::default(), spent: 0, interrupt };
        for total in if signals_total { needed } else { most }..=most {
            for (&mode, &walsh) in
                modes.iter().flat_map(|m| walsh_lengths.iter().map(move |w| (m, w)))
            {
                let choices_of =
                    |&user: &usize| self.usable(user_ranks[user] as usize, total, mode, walsh);
                let choices: Vec<_> = users.iter().map(choices_of).collect();
                if let Some(chosen) = search.run(&choices, needed)? {
                    let mut places = vec![-1; user_ranks.len()];
                    for (&user, place) in users.iter().zip(chosen) {
                        places[user] = place as i64;
                    }
                    return Ok(places);
                }
            }
        }
        let [one, two] = self.tables.map(|table| &table.layout.name);
        let name = if one == two { one.clone() } else { format!("{one} and {two}") };
        Err(match search.spent < MAX_DEAD_ENDS {
            true => invalid!("{}; the rows of {name} cannot serve these users together", named()),
            false => invalid!("{}; the search for rows of {name} that fit is too long", named()),
        })
    }

    fn usable(&self, rank: usize, total: usize, mode: MimoMode, walsh: usize) -> Vec<Choice<'a>> {
        let signalled = self.table(rank).layout.signalled_total(total);
        let usable = |(_, row): &Choice| {
            row.mode.covers(mode)
                && row.layers.end() <= total
                && row.total_rank.is_none_or(|total| total == signalled)
                && row.walsh_length.is_none_or(|length| length == walsh)
        };
        self.choices[rank].iter().copied().filter(usable).collect()
    }
}

/// A depth-first search for one row a user, none overlapping.
struct Backtracking<'a> {
    /// Resources in use from which the remaining users cannot be served.
    dead_ends: FxHashSet<u128>,
    spent: usize,
    interrupt: &'a Interrupt<'a>,
}

impl Backtracking<'_> {
    fn run(&mut self, choices: &[Vec<Choice>], needed: usize) -> Result<Option<Vec<usize>>> {
        self.interrupt.check()?;
        let reachable = choices.iter().flatten().fold(0, |all, (_, row)| all | row.resources());
        if (reachable.count_ones() as usize) < needed || choices.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        self.dead_ends.clear();
        self.extend(choices, 0)
    }

    fn extend(&mut self, choices: &[Vec<Choice>], used: u128) -> Result<Option<Vec<usize>>> {
        let Some((first, rest)) = choices.split_first() else { return Ok(Some(Vec::new())) };
        if self.spent >= MAX_DEAD_ENDS || self.dead_ends.contains(&used) {
            return Ok(None);
        }
        for (place, row) in first.iter().filter(|(_, row)| row.resources() & used == 0) {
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
