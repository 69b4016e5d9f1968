//! Orders the [`Tree`]'s sums into straight-line code whose working set stays in cache.

use num_complex::Complex64;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lanes::Real;
use super::plan::Candidate;
use super::tree::{ColumnId, NodeId, Sum, Tree, key};

/// Candidates in a block: enough for long loops, few enough for the first-level cache.
const BLOCK: usize = 64;

/// Where a node or column lies while it is needed: the index of the first of its `2 rx + 1`
/// vectors. They are `rx` complex numbers and then, for a column, its diagonal entry of A. The
/// first slots start as the columns of H.
pub type Slot = u32;

/// `out = weight·left + factor·right`.
pub struct Combine<T> {
    pub out: Slot,
    pub left: Slot,
    pub right: Slot,
    pub weight: T,
    pub factor: [T; 2],
}

/// Columns `weight·left ± factor·right` that differ only in the phase of `factor`. They have the
/// powers `weights · (‖left‖², ‖right‖²) ± Re(cross · leftᴴ right)`, a few operations each.
pub struct Fan<T> {
    pub left: Slot,
    pub right: Slot,
    pub weight: T,
    pub weights: [T; 2],
    pub blades: Vec<Blade<T>>,
    pub spokes: Vec<Spoke<T>>,
}

/// Two rank-1 candidates of opposite phase. One with no opposite stands twice.
pub struct Blade<T> {
    pub candidates: [u32; 2],
    pub cross: [T; 2],
}

/// Two columns of opposite phase, for candidates of higher rank.
pub struct Spoke<T> {
    pub out: [Slot; 2],
    pub factor: [T; 2],
    pub cross: [T; 2],
}

/// A rank-2 candidate.
pub struct Pair {
    pub candidate: u32,
    pub columns: [Slot; 2],
}

/// A candidate of rank 3 or more.
pub struct Bundle {
    pub candidate: u32,
    pub columns: Vec<Slot>,
}

/// The lists run in this order.
#[derive(Default)]
pub struct Block<T> {
    pub nodes: Vec<Combine<T>>,
    /// Those with no opposite.
    pub columns: Vec<Combine<T>>,
    pub fans: Vec<Fan<T>>,
    pub pairs: Vec<Pair>,
    pub bundles: Vec<Bundle>,
}

pub struct Program<T> {
    pub blocks: Vec<Block<T>>,
    /// The vectors that all slots take up. The kernel relies on it for memory safety.
    pub vectors: usize,
}

impl<T: Real> Program<T> {
    pub fn new(tree: &Tree, candidates: &[Candidate], rx: usize) -> Self {
        let (ordered, families) = (in_local_order(tree, candidates), families(tree, candidates));
        // A dry run learns when each value is needed last; the real one then reuses its slot.
        let mut dry_run = Compiler::new(tree, &families, rx, Vec::new());
        for (number, block) in ordered.chunks(BLOCK).enumerate() {
            dry_run.block::<T>(number, block);
        }
        let mut expiring = vec![Vec::new(); ordered.len().div_ceil(BLOCK)];
        for (value, last) in dry_run.last_use.iter().enumerate() {
            if let Some(last) = last {
                expiring[*last].push(value);
            }
        }
        let mut compiler = Compiler::new(tree, &families, rx, expiring);
        let blocks = ordered.chunks(BLOCK).enumerate().map(|(n, b)| compiler.block(n, b)).collect();
        Self { blocks, vectors: compiler.vectors }
    }

    /// Multiplications, fused or not, for one vector of channels.
    pub fn operations(&self, rx: usize) -> usize {
        let of_block = |block: &Block<T>| {
            let of_fan =
                |fan: &Fan<T>| 8 * rx + 2 + fan.blades.len() * 2 + fan.spokes.len() * (8 * rx + 2);
            let of_bundle = |bundle: &Bundle| {
                let rank = bundle.columns.len();
                2 * rank * (rank - 1) * rx + 4 * rank.pow(3) / 3
            };
            block.nodes.len() * 4 * rx
                + block.columns.len() * 8 * rx
                + block.fans.iter().map(of_fan).sum::<usize>()
                + block.pairs.len() * (4 * rx + 5)
                + block.bundles.iter().map(of_bundle).sum::<usize>()
        };
        self.blocks.iter().map(of_block).sum()
    }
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
        (root(&mut parents, first.left), first.left)
    });
    ordered
}

type FamilyKey = (NodeId, NodeId, i64, i64);

fn family_of(column: Sum) -> FamilyKey {
    (column.left, column.right, key(column.weight), key(column.factor.norm_sqr().sqrt()))
}

/// What one [`Fan`] is made from.
#[derive(Default)]
struct Family {
    /// Rank-1 candidates, with their columns.
    singles: Vec<(ColumnId, u32)>,
    /// Columns of the other candidates.
    columns: Vec<(ColumnId, u32)>,
}

fn families(tree: &Tree, candidates: &[Candidate]) -> FxHashMap<FamilyKey, Family> {
    let mut families: FxHashMap<_, Family> = FxHashMap::default();
    let mut is_listed = vec![false; tree.column_count()];
    for Candidate { id, columns, .. } in candidates {
        for &column in columns {
            if columns.len() == 1 {
                families
                    .entry(family_of(tree.column(column)))
                    .or_default()
                    .singles
                    .push((column, *id));
            } else if !std::mem::replace(&mut is_listed[column as usize], true) {
                families
                    .entry(family_of(tree.column(column)))
                    .or_default()
                    .columns
                    .push((column, column));
            }
        }
    }
    families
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
struct Compiler<'t> {
    tree: &'t Tree,
    families: &'t FxHashMap<FamilyKey, Family>,
    compiled: FxHashSet<FamilyKey>,
    slot_of: Vec<Option<Slot>>,
    last_use: Vec<Option<usize>>,
    /// For each block, the values whose slots are free after it.
    expiring: Vec<Vec<usize>>,
    free: Vec<Slot>,
    slot_len: usize,
    vectors: usize,
    current: usize,
}

impl<'t> Compiler<'t> {
    fn new(
        tree: &'t Tree,
        families: &'t FxHashMap<FamilyKey, Family>,
        rx: usize,
        expiring: Vec<Vec<usize>>,
    ) -> Self {
        let slot_len = 2 * rx + 1;
        let values = tree.node_count() + tree.column_count();
        Self {
            tree,
            families,
            compiled: FxHashSet::default(),
            slot_of: (0..values)
                .map(|value| (value < tree.ports).then_some((value * slot_len) as Slot))
                .collect(),
            last_use: vec![None; values],
            expiring,
            free: Vec::new(),
            slot_len,
            vectors: tree.ports * slot_len,
            current: 0,
        }
    }

    fn block<T: Real>(&mut self, number: usize, candidates: &[&Candidate]) -> Block<T> {
        self.current = number;
        let mut block = Block::default();
        for &&Candidate { id: candidate, ref columns, .. } in candidates {
            for &column in columns {
                self.family(self.tree.column(column), &mut block);
            }
            let mut slot = |column: ColumnId| self.used(self.tree.node_count() + column as usize);
            match columns[..] {
                [_] => {}
                [a, b] => block.pairs.push(Pair { candidate, columns: [a, b].map(slot) }),
                _ => {
                    let columns = columns.iter().map(|&column| slot(column)).collect();
                    block.bundles.push(Bundle { candidate, columns });
                }
            }
        }
        let expired = self.expiring.get(number).into_iter().flatten();
        self.free.extend(expired.filter_map(|&value| self.slot_of[value]));
        block
    }

    /// Computes the whole family of `member`, unless an earlier call did.
    fn family<T: Real>(&mut self, member: Sum, block: &mut Block<T>) {
        if !self.compiled.insert(family_of(member)) {
            return;
        }
        let (tree, family) = (self.tree, &self.families[&family_of(member)]);
        let [left, right] = [member.left, member.right].map(|node| self.node(node, block));
        let weight = T::of(member.weight);
        let cross = |sum: Sum| parts(sum.factor * 2.0 * sum.weight);
        let blade = |(sum, own, opposite): (Sum, u32, Option<u32>)| Blade {
            candidates: [own, opposite.unwrap_or(own)],
            cross: cross(sum),
        };
        let blades: Vec<_> = with_opposites(tree, &family.singles).into_iter().map(blade).collect();
        let mut spokes = Vec::new();
        for (sum, own, opposite) in with_opposites(tree, &family.columns) {
            let mut place = |column: ColumnId| self.place(tree.node_count() + column as usize);
            let (out, factor) = (place(own), parts(sum.factor));
            match opposite.map(place) {
                Some(other) => spokes.push(Spoke { out: [out, other], factor, cross: cross(sum) }),
                None => block.columns.push(Combine { out, left, right, weight, factor }),
            }
        }
        if !(blades.is_empty() && spokes.is_empty()) {
            let weights = [member.weight.powi(2), member.factor.norm_sqr()].map(T::of);
            block.fans.push(Fan { left, right, weight, weights, blades, spokes });
        }
    }

    fn node<T: Real>(&mut self, id: NodeId, block: &mut Block<T>) -> Slot {
        if let (None, Some(sum)) = (self.slot_of[id as usize], self.tree.node(id)) {
            let [left, right] = [sum.left, sum.right].map(|node| self.node(node, block));
            let (weight, factor) = (T::of(sum.weight), parts(sum.factor));
            block.nodes.push(Combine { out: self.place(id as usize), left, right, weight, factor });
        }
        self.used(id as usize)
    }

    fn place(&mut self, value: usize) -> Slot {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.vectors += self.slot_len;
            (self.vectors - self.slot_len) as Slot
        });
        *self.slot_of[value].insert(slot)
    }

    fn used(&mut self, value: usize) -> Slot {
        self.last_use[value] = Some(self.current);
        self.slot_of[value].expect("a value is computed before its first use")
    }
}

fn parts<T: Real>(value: Complex64) -> [T; 2] {
    [value.re, value.im].map(T::of)
}
