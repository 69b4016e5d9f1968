//! Orders the [`Tree`]'s sums into a [`Program`] whose working set stays in cache.

use num_complex::Complex64;
use rustc_hash::{FxHashMap, FxHashSet};

use super::candidate::Candidate;
use super::program::{
    Block, Combine, CophaseGroup, Node, OppositePair, Order, PARTS, Program, RankOneCophases, Slot,
};
use super::tree::{ColumnId, NodeId, Sum, Tree, key};
use crate::simd::Real;

/// Candidates in a block: enough for long loops, few enough for the first-level cache.
const BLOCK: usize = 64;

/// The program that scores `candidates` for `rx` receive antennas.
pub fn compile<T: Real>(tree: &Tree, candidates: &[Candidate], rx: usize) -> Program<T> {
    let ordered = in_local_order(tree, candidates);
    let members = cophase_groups(tree, candidates);
    // A dry run learns when each value is needed last; the real one then reuses its slot.
    let mut dry_run = Compiler::<T>::new(tree, &members, rx, Vec::new());
    for (number, block) in ordered.chunks(BLOCK).enumerate() {
        dry_run.block(number, block);
    }
    let mut expiring = vec![Vec::new(); ordered.len().div_ceil(BLOCK)];
    for (value, last) in dry_run.last_use.iter().enumerate() {
        if let Some(last) = last {
            expiring[*last].push(value);
        }
    }
    let mut compiler = Compiler::new(tree, &members, rx, expiring);
    let blocks = ordered.chunks(BLOCK).enumerate().map(|(n, b)| compiler.block(n, b)).collect();
    Program::new(blocks, compiler.rank_one, compiler.order, rx)
}

/// Groups candidates that share beams, directly or through others.
fn in_local_order<'c, 'g>(tree: &Tree, candidates: &'c [Candidate<'g>]) -> Vec<&'c Candidate<'g>> {
    fn root(parents: &mut [NodeId], mut node: NodeId) -> NodeId {
        while parents[node as usize] != node {
            parents[node as usize] = parents[parents[node as usize] as usize];
            node = parents[node as usize];
        }
        node
    }
    let mut parents: Vec<_> = (0..tree.node_count() as NodeId).collect();
    for candidate in candidates {
        for pair in candidate.columns.windows(2) {
            let [a, b] = [0, 1].map(|k| root(&mut parents, tree.column(pair[k]).left));
            parents[a.max(b) as usize] = a.min(b);
        }
    }
    let mut ordered: Vec<_> = candidates.iter().collect();
    ordered.sort_by_cached_key(|candidate| {
        let first = tree.column(candidate.columns[0]);
        (root(&mut parents, first.left), candidate.columns.len() == 1, first.left)
    });
    ordered
}

type GroupKey = (NodeId, NodeId, i64, i64);

fn group_key(column: Sum) -> GroupKey {
    (column.left, column.right, key(column.weight), key(column.factor.norm_sqr().sqrt()))
}

/// What one [`CophaseGroup`] is made from.
#[derive(Default)]
struct GroupMembers {
    /// Rank-1 candidates, with their columns.
    singles: Vec<(ColumnId, u32)>,
    /// Columns of the other candidates.
    columns: Vec<(ColumnId, u32)>,
    /// Rank-2 candidates with both columns here, by their columns in ascending order.
    pairs: FxHashMap<[ColumnId; 2], u32>,
}

fn cophase_groups(tree: &Tree, candidates: &[Candidate]) -> FxHashMap<GroupKey, GroupMembers> {
    let mut members: FxHashMap<_, GroupMembers> = FxHashMap::default();
    let mut is_listed = vec![false; tree.column_count()];
    for Candidate { id, columns, .. } in candidates {
        if let [a, b] = columns[..]
            && group_key(tree.column(a)) == group_key(tree.column(b))
        {
            members
                .entry(group_key(tree.column(a)))
                .or_default()
                .pairs
                .insert([a.min(b), a.max(b)], *id);
        }
        for &column in columns {
            if columns.len() == 1 {
                members
                    .entry(group_key(tree.column(column)))
                    .or_default()
                    .singles
                    .push((column, *id));
            } else if !std::mem::replace(&mut is_listed[column as usize], true) {
                members
                    .entry(group_key(tree.column(column)))
                    .or_default()
                    .columns
                    .push((column, column));
            }
        }
    }
    members
}

/// Each member's sum and label, with the label of the member of opposite phase if there is one.
fn with_opposites(tree: &Tree, members: &[(ColumnId, u32)]) -> Vec<(Sum, u32, Option<u32>)> {
    let mut paired: Vec<(Sum, u32, Option<u32>)> = Vec::new();
    let mut awaited: FxHashMap<_, usize> = FxHashMap::default();
    for &(column, label) in members {
        let sum = tree.column(column);
        let phase = [sum.factor.re, sum.factor.im].map(key);
        match awaited.remove(&phase) {
            Some(first) => paired[first].2 = Some(label),
            None => {
                awaited.insert(phase.map(|part| -part), paired.len());
                paired.push((sum, label, None));
            }
        }
    }
    paired
}

/// Values are the tree's nodes, and after them its columns.
struct Compiler<'t, T> {
    tree: &'t Tree,
    members: &'t FxHashMap<GroupKey, GroupMembers>,
    compiled: FxHashSet<GroupKey>,
    slot_of: Vec<Option<Slot>>,
    last_use: Vec<Option<usize>>,
    /// For each block, the values whose slots are free after it.
    expiring: Vec<Vec<usize>>,
    free: Vec<Slot>,
    slot_len: usize,
    vectors: usize,
    current: usize,
    /// The rank-2 candidates that opposite pairs have scored.
    scored: FxHashSet<u32>,
    /// A co-phase group on each pair of nodes that has one.
    group_on: FxHashMap<[NodeId; 2], u32>,
    group_count: usize,
    rank_one: Vec<RankOneCophases<T>>,
    order: Order,
}

impl<'t, T: Real> Compiler<'t, T> {
    fn new(
        tree: &'t Tree,
        members: &'t FxHashMap<GroupKey, GroupMembers>,
        rx: usize,
        expiring: Vec<Vec<usize>>,
    ) -> Self {
        let slot_len = 2 * rx + 1;
        let values = tree.node_count() + tree.column_count();
        Self {
            tree,
            members,
            compiled: FxHashSet::default(),
            slot_of: (0..values)
                .map(|value| (value < tree.ports).then_some((value * slot_len * PARTS) as Slot))
                .collect(),
            last_use: vec![None; values],
            expiring,
            free: Vec::new(),
            slot_len,
            vectors: tree.ports * slot_len,
            current: 0,
            scored: FxHashSet::default(),
            group_on: FxHashMap::default(),
            group_count: 0,
            rank_one: Vec::new(),
            order: Order::default(),
        }
    }

    fn block(&mut self, number: usize, candidates: &[&Candidate]) -> Block<T> {
        self.current = number;
        let mut block = Block::default();
        // Rank 1 comes last, to use the groups of the others.
        let (singles, others): (Vec<&Candidate>, Vec<_>) =
            candidates.iter().partition(|c| c.columns.len() == 1);
        for &column in others.iter().chain(&singles).flat_map(|candidate| &candidate.columns) {
            self.compile_group(self.tree.column(column), &mut block);
        }
        let mut higher_ranks = Vec::new();
        for Candidate { id, columns, .. } in candidates {
            if columns.len() == 1 || self.scored.contains(id) {
                continue;
            }
            let first = self.tree.node_count();
            let slots: Vec<_> = columns.iter().map(|&c| self.used(first + c as usize)).collect();
            if let [a, b] = slots[..] {
                block.pairs.push([a, b]);
                self.order.multilayer.push(*id);
            } else {
                block.higher_ranks.push(slots);
                higher_ranks.push(*id);
            }
        }
        self.order.multilayer.extend(higher_ranks);
        let expired = self.expiring.get(number).into_iter().flatten();
        self.free.extend(expired.filter_map(|&value| self.slot_of[value]));
        block
    }

    /// Computes the whole co-phase group of `member`, unless an earlier call did.
    fn compile_group(&mut self, member: Sum, block: &mut Block<T>) {
        if !self.compiled.insert(group_key(member)) {
            return;
        }
        let tree = self.tree;
        let group = &self.members[&group_key(member)];
        let [left, right] = [member.left, member.right].map(|node| self.node(node, block));
        let weight = T::of(member.weight);
        let cross = |sum: Sum| parts(sum.factor * 2.0 * sum.weight);
        let mut opposite_pairs = Vec::new();
        for (sum, own, opposite) in with_opposites(tree, &group.columns) {
            let mut place = |column: ColumnId| self.place(tree.node_count() + column as usize);
            let factor = parts(sum.factor);
            let Some(other) = opposite else {
                block.columns.push(Combine { out: place(own), left, right, weight, factor });
                continue;
            };
            let out = [own, other].map(place);
            let pair = group.pairs.get(&[own.min(other), own.max(other)]);
            opposite_pairs.push(OppositePair {
                out,
                factor,
                cross: cross(sum),
                is_pair: pair.is_some(),
            });
            self.scored.extend(pair);
            self.order.multilayer.extend(pair);
        }
        let nodes = [member.left, member.right];
        let has_rank_one = !group.singles.is_empty();
        let weights = [member.weight.powi(2), member.factor.norm_sqr()].map(T::of);
        if !opposite_pairs.is_empty() || (has_rank_one && !self.group_on.contains_key(&nodes)) {
            let same_as = self.group_on.insert(nodes, self.group_count as u32);
            block.groups.push(CophaseGroup {
                left,
                right,
                weight,
                weights,
                same_as,
                opposite_pairs,
            });
            self.group_count += 1;
        }
        if !has_rank_one {
            return;
        }
        let members = with_opposites(tree, &group.singles).into_iter();
        let (double, single): (Vec<_>, Vec<_>) = members.partition(|member| member.2.is_some());
        for &(_, own, opposite) in double.iter().chain(&single) {
            self.order.rank_one.extend([own].into_iter().chain(opposite));
        }
        let [double, single] =
            [double, single].map(|list| list.iter().map(|m| cross(m.0)).collect());
        self.rank_one.push(RankOneCophases {
            group: self.group_on[&nodes],
            weights,
            double,
            single,
        });
    }

    fn node(&mut self, id: NodeId, block: &mut Block<T>) -> Slot {
        if let (None, Some(sum)) = (self.slot_of[id as usize], self.tree.node(id)) {
            let [left, right] = [sum.left, sum.right].map(|node| self.node(node, block));
            let out = self.place(id as usize);
            let opposite =
                self.tree.opposite(sum).filter(|&other| self.slot_of[other as usize].is_none());
            let opposite = opposite.map(|other| self.place(other as usize));
            block.nodes.push(Node { out, opposite, left, right, factor: parts(sum.factor) });
        }
        self.used(id as usize)
    }

    fn place(&mut self, value: usize) -> Slot {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.vectors += self.slot_len;
            ((self.vectors - self.slot_len) * PARTS) as Slot
        });
        self.slot_of[value] = Some(slot);
        self.used(value)
    }

    fn used(&mut self, value: usize) -> Slot {
        self.last_use[value] = Some(self.current);
        self.slot_of[value].expect("a value is computed before its first use")
    }
}

fn parts<T: Real>(value: Complex64) -> [T; 2] {
    [value.re, value.im].map(T::of)
}
