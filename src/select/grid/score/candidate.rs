//! What is to be scored.

use std::ops::Range;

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
    /// Its matrix, `[port, layer]`.
    pub precoder: ArrayView2<'a, Complex64>,
}

impl Candidate<'_> {
    /// Returns the number of layers.
    pub fn rank(&self) -> usize {
        self.columns.len()
    }
}

/// The columns of all candidates, which a plan keeps. The candidates ascend in rank.
pub struct CandidateColumns {
    /// The sums that the columns are made of.
    pub tree: Tree,
    columns: Vec<ColumnId>,
    /// Where each candidate's columns start, and where the last one's end.
    starts: Vec<u32>,
    ranks: Vec<RankSpan>,
}

/// Where the columns of one rank's candidates lie.
struct RankSpan {
    rank: usize,
    columns: Range<usize>,
}

impl CandidateColumns {
    /// Collects the columns of `candidates`, which are numbered in order and refer to `tree`.
    pub fn new(tree: Tree, candidates: &[Candidate]) -> Self {
        let mut columns = Vec::new();
        let mut starts = vec![0];
        let mut ranks = Vec::new();
        for of_rank in candidates.chunk_by(|a, b| a.rank() == b.rank()) {
            let start = columns.len();
            for candidate in of_rank {
                columns.extend(&candidate.columns);
                starts.push(columns.len() as u32);
            }
            ranks.push(RankSpan { rank: of_rank[0].rank(), columns: start..columns.len() });
        }
        Self { tree, columns, starts, ranks }
    }

    /// Counts the candidates.
    pub fn candidates(&self) -> usize {
        self.starts.len() - 1
    }

    /// Returns the columns of one candidate.
    pub fn of(&self, id: usize) -> &[ColumnId] {
        &self.columns[self.starts[id] as usize..self.starts[id + 1] as usize]
    }

    /// Returns the columns of each candidate in turn.
    pub fn all(&self) -> &[ColumnId] {
        &self.columns
    }

    /// Lists each rank, with the columns of its candidates in turn.
    pub fn by_rank(&self) -> impl Iterator<Item = (usize, &[ColumnId])> {
        self.ranks.iter().map(|span| (span.rank, &self.columns[span.columns.clone()]))
    }
}

/// A rank that is searched, and how much power its precoders can put in one direction.
#[derive(Clone, Copy)]
pub struct RankBound {
    /// The number of layers.
    pub rank: usize,
    /// A bound on the squared spectral norm of its precoders.
    pub squared_norm: f64,
}

/// The sizes of a search, which are all that the kernel knows of it.
#[derive(Clone)]
pub struct Dimensions {
    /// The measure to maximise.
    pub metric: Metric,
    /// The number of receive antennas.
    pub rx: usize,
    /// The number of transmit antenna ports.
    pub ports: usize,
    /// The ranks, ascending.
    pub ranks: Vec<RankBound>,
    /// The number of candidates.
    pub candidates: usize,
    /// The number of candidates above rank 1.
    pub multilayer: usize,
}

impl Dimensions {
    /// Returns the largest rank.
    #[inline(always)]
    pub fn max_rank(&self) -> usize {
        self.ranks[self.ranks.len() - 1].rank
    }
}
