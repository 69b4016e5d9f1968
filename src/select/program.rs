//! Orders the [`Tree`]'s sums into straight-line code whose working set stays in cache.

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

/// Rank-1 candidates that differ only in the phase between two nodes. Each has the power
/// `weights · (‖left‖², ‖right‖²) + Re(cross · leftᴴ right)`.
pub struct Fan<T> {
    pub left: Slot,
    pub right: Slot,
    pub weights: [T; 2],
    /// How many of the block's `blades` are this fan's.
    pub blades: u32,
}

pub struct Blade<T> {
    pub candidate: u32,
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
    pub columns: Vec<Combine<T>>,
    pub fans: Vec<Fan<T>>,
    pub blades: Vec<Blade<T>>,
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
        let ordered = in_local_order(tree, candidates);
        // A dry run learns when each value is needed last; the real one then reuses its slot.
        let mut dry_run = Compiler::new(tree, rx, Vec::new());
        for (number, block) in ordered.chunks(BLOCK).enumerate() {
            dry_run.block::<T>(number, block);
        }
        let mut expiring = vec![Vec::new(); ordered.len().div_ceil(BLOCK)];
        for (value, last) in dry_run.last_use.iter().enumerate() {
            if let Some(last) = last {
                expiring[*last].push(value);
            }
        }
        let mut compiler = Compiler::new(tree, rx, expiring);
        let blocks = ordered.chunks(BLOCK).enumerate().map(|(n, b)| compiler.block(n, b)).collect();
        Self { blocks, vectors: compiler.vectors }
    }

    /// Arithmetic instructions for one vector of channels.
    pub fn operations(&self, rx: usize) -> usize {
        let of_block = |block: &Block<T>| {
            let of_bundle = |bundle: &Bundle| {
                let rank = bundle.columns.len();
                2 * rank * (rank - 1) * rx + 4 * rank.pow(3) / 3
            };
            block.nodes.len() * 4 * rx
                + block.columns.len() * 8 * rx
                + block.fans.len() * (8 * rx + 2)
                + block.blades.len() * 2
                + block.pairs.len() * (4 * rx + 5)
                + block.bundles.iter().map(of_bundle).sum::<usize>()
        };
        self.blocks.iter().map(of_block).sum()
    }
}

/// Groups candidates that share beams, directly or through others, and keeps fans together.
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
        (root(&mut parents, first.left), fan_of(first), candidate.columns.len())
    });
    ordered
}

fn fan_of(column: Sum) -> (NodeId, NodeId, i64, i64) {
    (column.left, column.right, key(column.weight), key(column.factor.norm_sqr().sqrt()))
}

/// Values are the tree's nodes, and after them its columns.
struct Compiler<'t> {
    tree: &'t Tree,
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
    fn new(tree: &'t Tree, rx: usize, expiring: Vec<Vec<usize>>) -> Self {
        let slot_len = 2 * rx + 1;
        let values = tree.node_count() + tree.column_count();
        Self {
            tree,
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
        let mut open_fan = None;
        for &&Candidate { id: candidate, ref columns, .. } in candidates {
            match columns[..] {
                [only] => {
                    let sum = self.tree.column(only);
                    if open_fan.replace(fan_of(sum)) != Some(fan_of(sum)) {
                        let [left, right] = [sum.left, sum.right].map(|n| self.node(n, &mut block));
                        let weights = [sum.weight.powi(2), sum.factor.norm_sqr()].map(T::of);
                        block.fans.push(Fan { left, right, weights, blades: 0 });
                    }
                    let cross = sum.factor * 2.0 * sum.weight;
                    block.blades.push(Blade { candidate, cross: [cross.re, cross.im].map(T::of) });
                    let last = block.fans.len() - 1;
                    block.fans[last].blades += 1;
                }
                [a, b] => {
                    let columns = [a, b].map(|id| self.column(id, &mut block));
                    block.pairs.push(Pair { candidate, columns });
                }
                _ => {
                    let columns = columns.iter().map(|&id| self.column(id, &mut block)).collect();
                    block.bundles.push(Bundle { candidate, columns });
                }
            }
        }
        let expired = self.expiring.get(number).into_iter().flatten();
        self.free.extend(expired.filter_map(|&value| self.slot_of[value]));
        block
    }

    fn node<T: Real>(&mut self, id: NodeId, block: &mut Block<T>) -> Slot {
        let value = id as usize;
        if let (None, Some(sum)) = (self.slot_of[value], self.tree.node(id)) {
            let combine = self.combine(value, sum, block);
            block.nodes.push(combine);
        }
        self.used(value)
    }

    fn column<T: Real>(&mut self, id: ColumnId, block: &mut Block<T>) -> Slot {
        let value = self.tree.node_count() + id as usize;
        if self.slot_of[value].is_none() {
            let combine = self.combine(value, self.tree.column(id), block);
            block.columns.push(combine);
        }
        self.used(value)
    }

    fn used(&mut self, value: usize) -> Slot {
        self.last_use[value] = Some(self.current);
        self.slot_of[value].expect("a value is computed before its first use")
    }

    fn combine<T: Real>(&mut self, value: usize, sum: Sum, block: &mut Block<T>) -> Combine<T> {
        let [left, right] = [sum.left, sum.right].map(|node| self.node(node, block));
        let out = self.free.pop().unwrap_or_else(|| {
            self.vectors += self.slot_len;
            (self.vectors - self.slot_len) as Slot
        });
        self.slot_of[value] = Some(out);
        let factor = [sum.factor.re, sum.factor.im].map(T::of);
        Combine { out, left, right, weight: T::of(sum.weight), factor }
    }
}
