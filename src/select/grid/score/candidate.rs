//! What is to be scored.

use ndarray::ArrayView2;
use num_complex::Complex64;

use super::tree::{ColumnId, Tree};
use crate::link::Metric;

/// A candidate, as the programs are compiled from it.
pub struct Candidate<'a> {
    /// Its number among the distinct precoders.
    pub id: u32,
    /// Its columns in the tree.
    pub columns: Vec<ColumnId>,
    /// `[port, layer]`.
    pub precoder: ArrayView2<'a, Complex64>,
}

/// The columns of all candidates, which a plan keeps. They ascend in rank.
pub struct Candidates {
    /// What the columns are made of.
    pub tree: Tree,
    columns: Vec<ColumnId>,
    /// Where each candidate's columns start, and where the last one's end.
    starts: Vec<u32>,
    /// Each rank, with the number of its candidates.
    ranks: Vec<(usize, usize)>,
}

impl Candidates {
    /// The `candidates` are numbered in order, and their columns are those of `tree`.
    pub fn new(tree: Tree, candidates: &[Candidate]) -> Self {
        let mut columns = Vec::new();
        let mut starts = vec![0];
        for candidate in candidates {
            columns.extend(&candidate.columns);
            starts.push(columns.len() as u32);
        }
        let by_rank = candidates.chunk_by(|a, b| a.columns.len() == b.columns.len());
        let ranks = by_rank.map(|same| (same[0].columns.len(), same.len())).collect();
        Self { tree, columns, starts, ranks }
    }

    /// The number of candidates.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Those of one candidate.
    pub fn columns(&self, id: usize) -> &[ColumnId] {
        &self.columns[self.starts[id] as usize..self.starts[id + 1] as usize]
    }

    /// Those of each candidate in turn.
    pub fn all_columns(&self) -> &[ColumnId] {
        &self.columns
    }

    /// Each rank, with the columns of its candidates in turn.
    pub fn by_rank(&self) -> impl Iterator<Item = (usize, &[ColumnId])> {
        self.ranks.iter().scan(0, |end, &(rank, count)| {
            *end += rank * count;
            Some((rank, &self.columns[*end - rank * count..*end]))
        })
    }
}

/// The sizes of a search, which are all that the kernel knows of it.
#[derive(Clone)]
pub struct Dimensions {
    /// What is maximised.
    pub metric: Metric,
    /// The number of receive antennas.
    pub rx: usize,
    /// The number of transmit antenna ports.
    pub ports: usize,
    /// Each rank, ascending, with a bound on the squared spectral norm of its precoders.
    pub ranks: Vec<(usize, f64)>,
    /// The number of candidates.
    pub candidates: usize,
    /// The number of them above rank 1.
    pub multilayer: usize,
}

impl Dimensions {
    /// The largest rank.
    #[inline(always)]
    pub fn max_rank(&self) -> usize {
        self.ranks[self.ranks.len() - 1].0
    }
}
