//! Orders the [`Tree`]'s sums into a [`Program`] whose working set stays in cache.

use num_complex::Complex64;
use rustc_hash::{FxHashMap, FxHashSet};

use super::candidate::Candidate;
use super::program::{
    ColumnStep, CophaseGroup, GainOrder, NodeStep, OppositePair, PowerWeights, Program,
    RankOneCophases, SLOT_UNITS, Section, Slot, slot_len,
};
use super::tree::{ColumnId, NodeId, Sum, Tree, key};
use crate::simd::Real;

/// The candidates in a section: enough for long loops, few enough for the first-level cache.
const SECTION_CANDIDATES: usize = 64;

/// Compiles the program that scores `candidates` for `rx` receive antennas.
pub fn compile<T: Real>(tree: &Tree, candidates: &[Candidate], rx: usize) -> Program<T> {
    let ordered = in_local_order(tree, candidates);
    let groups = cophase_groups(tree, candidates);

    // A dry run learns when each value is needed last. The real one then reuses its slot.
    let mut dry_run = Compiler::<T>::new(tree, &groups, rx, Vec::new());
    let sections = dry_run.compile_sections(&ordered).len();
    let mut expiring = vec![Vec::new(); sections];
    for (value, last_use) in dry_run.slots.last_use.into_iter().enumerate() {
        if let Some(section) = last_use {
            expiring[section].push(value);
        }
    }
    let mut compiler = Compiler::new(tree, &groups, rx, expiring);
    let sections = compiler.compile_sections(&ordered);
    Program::new(sections, compiler.rank_one, compiler.order, rx)
}

/// Sorts candidates so that those that share beams, directly or through others, come together.
/// A column's beam is its left node.
fn in_local_order<'c, 'g>(tree: &Tree, candidates: &'c [Candidate<'g>]) -> Vec<&'c Candidate<'g>> {
    /// Finds the node that stands for a set of beams, and shortens the path to it (union-find).
    fn root(parents: &mut [NodeId], mut node: NodeId) -> NodeId {
        while parents[node as usize] != node {
            let grandparent = parents[parents[node as usize] as usize];
            parents[node as usize] = grandparent;
            node = grandparent;
        }
        node
    }
    let beam = |column: ColumnId| tree.column(column).left;
    let mut parents: Vec<_> = (0..tree.node_count() as NodeId).collect();
    for candidate in candidates {
        for neighbours in candidate.columns.windows(2) {
            let a = root(&mut parents, beam(neighbours[0]));
            let b = root(&mut parents, beam(neighbours[1]));
            parents[a.max(b) as usize] = a.min(b);
        }
    }
    let mut ordered: Vec<_> = candidates.iter().collect();
    ordered.sort_by_cached_key(|candidate| {
        let first_beam = beam(candidate.columns[0]);
        (root(&mut parents, first_beam), candidate.rank() == 1, first_beam)
    });
    ordered
}

/// What the columns of one co-phase group have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct GroupKey {
    left: NodeId,
    right: NodeId,
    weight: i64,
    factor_modulus: i64,
}

impl GroupKey {
    fn of(column: Sum) -> Self {
        Self {
            left: column.left,
            right: column.right,
            weight: key(column.weight),
            factor_modulus: key(column.factor.norm_sqr().sqrt()),
        }
    }
}

/// A column of a co-phase group.
#[derive(Clone, Copy)]
struct Member {
    column: ColumnId,
    /// The id of the first candidate that has it.
    candidate: u32,
}

/// What one [`CophaseGroup`] is made from.
#[derive(Default)]
struct GroupMembers {
    /// The columns that are rank-1 candidates.
    rank_one: Vec<Member>,
    /// The columns of candidates above rank 1, each once.
    multilayer: Vec<Member>,
    /// The ids of the rank-2 candidates with both columns here, by their [`sorted`] columns.
    rank_two: FxHashMap<[ColumnId; 2], u32>,
}

fn sorted(a: ColumnId, b: ColumnId) -> [ColumnId; 2] {
    [a.min(b), a.max(b)]
}

/// Sorts the columns of `candidates` into co-phase groups.
fn cophase_groups(tree: &Tree, candidates: &[Candidate]) -> FxHashMap<GroupKey, GroupMembers> {
    let group_of = |column| GroupKey::of(tree.column(column));
    let mut groups: FxHashMap<_, GroupMembers> = FxHashMap::default();
    let mut is_listed = vec![false; tree.column_count()];
    for candidate in candidates {
        if let [a, b] = candidate.columns[..]
            && group_of(a) == group_of(b)
        {
            groups.entry(group_of(a)).or_default().rank_two.insert(sorted(a, b), candidate.id);
        }
        for &column in &candidate.columns {
            let member = Member { column, candidate: candidate.id };
            if candidate.rank() == 1 {
                groups.entry(group_of(column)).or_default().rank_one.push(member);
            } else if !is_listed[column as usize] {
                is_listed[column as usize] = true;
                groups.entry(group_of(column)).or_default().multilayer.push(member);
            }
        }
    }
    groups
}

/// A member of a co-phase group, with the member of opposite phase if there is one.
struct Pairing {
    first: Member,
    opposite: Option<Member>,
}

/// Pairs each of `members` with the one whose factor is its negative, where there is one.
fn pair_opposites(tree: &Tree, members: &[Member]) -> Vec<Pairing> {
    let mut pairings: Vec<Pairing> = Vec::new();
    let mut position_awaiting: FxHashMap<[i64; 2], usize> = FxHashMap::default();
    for &member in members {
        let factor = tree.column(member.column).factor;
        let factor_key = [factor.re, factor.im].map(key);
        match position_awaiting.remove(&factor_key) {
            Some(position) => pairings[position].opposite = Some(member),
            None => {
                position_awaiting.insert(factor_key.map(|part| -part), pairings.len());
                pairings.push(Pairing { first: member, opposite: None });
            }
        }
    }
    pairings
}

/// Gives each value a slot while it is needed. The values are the tree's nodes, and after them its
/// columns.
struct SlotAllocator {
    slot_by_value: Vec<Option<Slot>>,
    /// The last section so far that has used each value.
    last_use: Vec<Option<usize>>,
    /// For each section, the values whose slots are free after it. It is empty in a dry run.
    expiring: Vec<Vec<usize>>,
    free: Vec<Slot>,
    /// The distance from one slot to the next.
    stride: Slot,
    /// The slots that have ever been used.
    count: Slot,
    /// The number of the section that is being compiled.
    section: usize,
}

impl SlotAllocator {
    /// Starts with the ports in the first slots.
    fn new(tree: &Tree, rx: usize, expiring: Vec<Vec<usize>>) -> Self {
        let values = tree.node_count() + tree.column_count();
        let stride = (slot_len(rx) * SLOT_UNITS) as Slot;
        let count = tree.ports as Slot;
        let mut slot_by_value: Vec<_> = (0..count).map(|port| Some(port * stride)).collect();
        slot_by_value.resize(values, None);
        let last_use = vec![None; values];
        Self { slot_by_value, last_use, expiring, free: Vec::new(), stride, count, section: 0 }
    }

    fn is_computed(&self, value: usize) -> bool {
        self.slot_by_value[value].is_some()
    }

    /// Finds a slot for a value that is about to be computed.
    fn allocate(&mut self, value: usize) -> Slot {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            (self.count - 1) * self.stride
        });
        self.slot_by_value[value] = Some(slot);
        self.read(value)
    }

    /// Returns the slot of a value, and notes that this section uses it.
    fn read(&mut self, value: usize) -> Slot {
        self.last_use[value] = Some(self.section);
        self.slot_by_value[value].expect("a value is computed before its first use")
    }

    /// Frees the slots that no later section needs.
    fn end_section(&mut self) {
        let expired = self.expiring.get(self.section).into_iter().flatten();
        self.free.extend(expired.filter_map(|&value| self.slot_by_value[value]));
        self.section += 1;
    }
}

/// The state of one pass over the candidates.
struct Compiler<'t, T> {
    tree: &'t Tree,
    groups: &'t FxHashMap<GroupKey, GroupMembers>,
    compiled_groups: FxHashSet<GroupKey>,
    slots: SlotAllocator,
    /// The rank-2 candidates that opposite pairs have scored.
    scored: FxHashSet<u32>,
    /// The position of the latest co-phase group on each pair of nodes that has one.
    group_by_nodes: FxHashMap<[NodeId; 2], u32>,
    group_count: u32,
    rank_one: Vec<RankOneCophases<T>>,
    order: GainOrder,
}

impl<'t, T: Real> Compiler<'t, T> {
    fn new(
        tree: &'t Tree,
        groups: &'t FxHashMap<GroupKey, GroupMembers>,
        rx: usize,
        expiring: Vec<Vec<usize>>,
    ) -> Self {
        Self {
            tree,
            groups,
            compiled_groups: FxHashSet::default(),
            slots: SlotAllocator::new(tree, rx, expiring),
            scored: FxHashSet::default(),
            group_by_nodes: FxHashMap::default(),
            group_count: 0,
            rank_one: Vec::new(),
            order: GainOrder::default(),
        }
    }

    fn compile_sections(&mut self, candidates: &[&Candidate]) -> Vec<Section<T>> {
        candidates.chunks(SECTION_CANDIDATES).map(|some| self.compile_section(some)).collect()
    }

    fn compile_section(&mut self, candidates: &[&Candidate]) -> Section<T> {
        let mut section = Section::default();
        let multilayer = candidates.iter().filter(|candidate| candidate.rank() > 1);
        let rank_one = candidates.iter().filter(|candidate| candidate.rank() == 1);
        // Rank 1 comes last, so that it can use the sums of the others' groups.
        for candidate in multilayer.clone().chain(rank_one) {
            for &column in &candidate.columns {
                self.compile_group(self.tree.column(column), &mut section);
            }
        }
        let mut higher_rank_ids = Vec::new();
        for candidate in multilayer {
            if self.scored.contains(&candidate.id) {
                continue;
            }
            let read = |&column: &ColumnId| self.slots.read(column_value(self.tree, column));
            let slots: Vec<_> = candidate.columns.iter().map(read).collect();
            if let [a, b] = slots[..] {
                section.rank_two.push([a, b]);
                self.order.multilayer.push(candidate.id);
            } else {
                section.higher_ranks.push(slots);
                higher_rank_ids.push(candidate.id);
            }
        }
        self.order.multilayer.extend(higher_rank_ids);
        self.slots.end_section();
        section
    }

    /// Compiles the whole co-phase group of a `column`, unless an earlier call did.
    fn compile_group(&mut self, column: Sum, section: &mut Section<T>) {
        let group_key = GroupKey::of(column);
        if !self.compiled_groups.insert(group_key) {
            return;
        }
        let members = &self.groups[&group_key];
        let left = self.compile_node(column.left, section);
        let right = self.compile_node(column.right, section);
        let weight = T::of(column.weight);

        let mut opposite_pairs = Vec::new();
        for Pairing { first, opposite } in pair_opposites(self.tree, &members.multilayer) {
            let sum = self.tree.column(first.column);
            let factor = parts(sum.factor);
            let out = self.slots.allocate(column_value(self.tree, first.column));
            let Some(opposite) = opposite else {
                section.columns.push(ColumnStep { out, left, right, weight, factor });
                continue;
            };
            let opposite_out = self.slots.allocate(column_value(self.tree, opposite.column));
            let candidate = members.rank_two.get(&sorted(first.column, opposite.column));
            opposite_pairs.push(OppositePair {
                out: [out, opposite_out],
                factor,
                cross: cross(sum),
                is_candidate: candidate.is_some(),
            });
            self.scored.extend(candidate);
            self.order.multilayer.extend(candidate);
        }

        let nodes = [column.left, column.right];
        let power_weights = PowerWeights {
            left: T::of(column.weight.powi(2)),
            right: T::of(column.factor.norm_sqr()),
        };
        let has_rank_one = !members.rank_one.is_empty();
        let rank_one_lacks_sums = has_rank_one && !self.group_by_nodes.contains_key(&nodes);
        if !opposite_pairs.is_empty() || rank_one_lacks_sums {
            let same_as = self.group_by_nodes.insert(nodes, self.group_count);
            let group =
                CophaseGroup { left, right, weight, power_weights, same_as, opposite_pairs };
            section.groups.push(group);
            self.group_count += 1;
        }
        if has_rank_one {
            self.compile_rank_one(&members.rank_one, self.group_by_nodes[&nodes], power_weights);
        }
    }

    /// Compiles the rank-1 `members` of a co-phase group, which use the sums that `group` leaves.
    fn compile_rank_one(&mut self, members: &[Member], group: u32, power_weights: PowerWeights<T>) {
        let mut paired = Vec::new();
        let mut unpaired = Vec::new();
        let mut unpaired_ids = Vec::new();
        for Pairing { first, opposite } in pair_opposites(self.tree, members) {
            let cross = cross(self.tree.column(first.column));
            if let Some(opposite) = opposite {
                paired.push(cross);
                self.order.rank_one.extend([first.candidate, opposite.candidate]);
            } else {
                unpaired.push(cross);
                unpaired_ids.push(first.candidate);
            }
        }
        self.order.rank_one.extend(unpaired_ids);
        self.rank_one.push(RankOneCophases { group, power_weights, paired, unpaired });
    }

    /// Returns the slot of a node, having compiled its steps unless an earlier call did. Its
    /// opposite comes almost free, and is computed with it.
    fn compile_node(&mut self, id: NodeId, section: &mut Section<T>) -> Slot {
        if !self.slots.is_computed(id as usize)
            && let Some(sum) = self.tree.node(id)
        {
            let left = self.compile_node(sum.left, section);
            let right = self.compile_node(sum.right, section);
            let out = self.slots.allocate(id as usize);
            let opposite = self.tree.opposite(sum).map(|opposite| opposite as usize);
            let opposite = opposite.filter(|&opposite| !self.slots.is_computed(opposite));
            let opposite = opposite.map(|opposite| self.slots.allocate(opposite));
            section.nodes.push(NodeStep { out, opposite, left, right, factor: parts(sum.factor) });
        }
        self.slots.read(id as usize)
    }
}

/// Returns a column's number among the values of a [`SlotAllocator`].
fn column_value(tree: &Tree, column: ColumnId) -> usize {
    tree.node_count() + column as usize
}

/// Returns 2·weight·factor, which multiplies leftᴴright in the power of a column.
fn cross<T: Real>(column: Sum) -> [T; 2] {
    parts(column.factor * 2.0 * column.weight)
}

/// Returns the real and the imaginary part.
fn parts<T: Real>(value: Complex64) -> [T; 2] {
    [value.re, value.im].map(T::of)
}
