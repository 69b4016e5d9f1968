//! The sums that the columns of a codebook share, each stored once.

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use crate::codebook::same::ROUNDING;

/// The number of a node. Nodes `0..ports` are the antenna ports, and the rest are sums.
pub type NodeId = u32;
/// The number of a distinct column.
pub type ColumnId = u32;

/// The vector `weight·left + factor·right`. The weight of a node is 1.
#[derive(Debug, Clone, Copy)]
pub struct Sum {
    /// The larger half.
    pub left: NodeId,
    /// The other half.
    pub right: NodeId,
    /// The real factor on `left`.
    pub weight: f64,
    /// The complex factor on `right`.
    pub factor: Complex64,
}

/// Rounds a number to a key for a hash map.
///
/// Values of modulus below 2²⁰ with the same key are within [`ROUNDING`] of each other. Values that
/// close nearly always get the same key; when they do not, the search does some work twice.
pub fn key(value: f64) -> i64 {
    let scaled = value / ROUNDING;
    (scaled + 0.5_f64.copysign(scaled)) as i64
}

/// A [`Sum`] with its numbers as [`key`]s. Sums with the same one count as equal.
#[derive(PartialEq, Eq, Hash)]
pub struct SumKey {
    left: NodeId,
    right: NodeId,
    numbers: [i64; 3],
}

impl Sum {
    /// Returns what tells it from other sums.
    pub fn key(self) -> SumKey {
        let Self { left, right, weight, factor } = self;
        SumKey { left, right, numbers: [weight, factor.re, factor.im].map(key) }
    }
}

/// Distinct sums, numbered as they are first met.
#[derive(Default)]
struct DistinctSums {
    sums: Vec<Sum>,
    ids: FxHashMap<SumKey, u32>,
}

impl DistinctSums {
    /// Returns the number of a sum, which is added if it is new.
    fn insert(&mut self, sum: Sum) -> u32 {
        *self.ids.entry(sum.key()).or_insert_with(|| {
            self.sums.push(sum);
            self.sums.len() as u32 - 1
        })
    }
}

/// The distinct nodes and columns of a codebook.
pub struct Tree {
    /// The number of leaves.
    pub ports: usize,
    nodes: DistinctSums,
    columns: DistinctSums,
}

impl Tree {
    /// Makes a tree with nothing but its ports.
    pub fn new(ports: usize) -> Self {
        Self { ports, nodes: DistinctSums::default(), columns: DistinctSums::default() }
    }

    /// Counts the nodes, the ports included.
    pub fn node_count(&self) -> usize {
        self.ports + self.nodes.sums.len()
    }

    /// Counts the distinct columns.
    pub fn column_count(&self) -> usize {
        self.columns.sums.len()
    }

    /// Returns the sum that a node is, or `None` for a port.
    pub fn node(&self, id: NodeId) -> Option<Sum> {
        (id as usize).checked_sub(self.ports).map(|k| self.nodes.sums[k])
    }

    /// Finds the node with the same halves and the factor negated, if the codebook has it.
    pub fn opposite(&self, sum: Sum) -> Option<NodeId> {
        let id = self.nodes.ids.get(&Sum { factor: -sum.factor, ..sum }.key())?;
        Some(self.ports as NodeId + id)
    }

    /// Returns the sum that a column is.
    pub fn column(&self, id: ColumnId) -> Sum {
        self.columns.sums[id as usize]
    }

    /// Lists every node above the ports, each after its halves, and then every column.
    pub fn sums(&self) -> impl Iterator<Item = &Sum> {
        self.nodes.sums.iter().chain(&self.columns.sums)
    }

    /// Returns the node of a sum, which is added unless the tree has it.
    pub fn add_node(&mut self, sum: Sum) -> NodeId {
        self.ports as NodeId + self.nodes.insert(sum)
    }

    /// Returns the column of a sum, which is added unless the tree has it.
    pub fn add_column(&mut self, sum: Sum) -> ColumnId {
        self.columns.insert(sum)
    }

    /// Copies a column of the `source` tree, with the nodes that it needs. `copied` maps the nodes
    /// that have been copied so far to their new ids.
    pub fn copy_column(
        &mut self,
        source: &Self,
        column: ColumnId,
        copied: &mut FxHashMap<NodeId, NodeId>,
    ) -> ColumnId {
        let sum = self.copy_halves(source, source.column(column), copied);
        self.add_column(sum)
    }

    /// Copies both halves of a sum of `source`, and returns the same sum of the copies.
    fn copy_halves(
        &mut self,
        source: &Self,
        sum: Sum,
        copied: &mut FxHashMap<NodeId, NodeId>,
    ) -> Sum {
        let left = self.copy_node(source, sum.left, copied);
        let right = self.copy_node(source, sum.right, copied);
        Sum { left, right, ..sum }
    }

    fn copy_node(
        &mut self,
        source: &Self,
        id: NodeId,
        copied: &mut FxHashMap<NodeId, NodeId>,
    ) -> NodeId {
        // Every tree has the ports.
        let Some(sum) = source.node(id) else { return id };
        if let Some(&copy) = copied.get(&id) {
            return copy;
        }
        let sum = self.copy_halves(source, sum, copied);
        let copy = self.add_node(sum);
        copied.insert(id, copy);
        copy
    }
}
