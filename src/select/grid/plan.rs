//! What to search: the distinct precoders of a codebook, and the programs that score them.
//!
//! An **entry** is an allowed precoder. Entries that the metric cannot tell apart are one
//! **candidate**, which is scored once. A **row** is a rank and an i1, with all its entries.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::ArrayView2;
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::part_cache::PartCache;
use super::score::{
    Candidate, CandidateColumns, Dimensions, GramProgram, RankBound, Scorer, Tree, TreeBuilder,
};
use crate::codebook::Grid;
use crate::codebook::same::first_equal_covariances;
use crate::error::{Result, ensure};
use crate::link::{Channels, Metric, Precoder, Shape};
use crate::parallel::{Interrupt, Pace};

/// The search counts candidates in single-precision lanes, which hold whole numbers up to here.
const MAX_ENTRIES: usize = 1 << 23;
/// A part of a plan is compiled for one report only if scoring the whole plan on that report would
/// take this many operations, over all lanes. Below that, compiling takes about as long.
const LARGE_OPERATIONS: usize = 4_000_000;
/// A plan with fewer rows than this has too few to drop, however long they take to score.
const LARGE_ROWS: usize = 16;
/// The bound's program is given up once it costs as much as scoring this many samples.
const MAX_BOUND_SAMPLES: usize = 8;
/// The way to cut columns is chosen on this many weights of each layer of a grid's first
/// precoders, which is enough to show how its beams are related.
const SAMPLE_WEIGHTS: usize = 1 << 17;
/// Adding one weight of a precoder to the tree takes about as long as this many operations.
const OPERATIONS_PER_WEIGHT: usize = 64;

/// An allowed precoder.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    /// The position of its rank in [`Plan::grids`].
    pub grid: u32,
    /// The number of layers.
    pub rank: u32,
    /// The first index.
    pub i1: u32,
    /// The second index.
    pub i2: u32,
    /// The position at which the kernel writes its candidate's gain.
    pub gain: u32,
}

/// A rank and an i1, with the first entry of each of its candidates.
#[derive(Debug, Clone)]
pub struct Row {
    /// The number of layers.
    pub rank: usize,
    /// The first index.
    pub i1: usize,
    /// The positions of its entries in [`Plan::row_entries`], by ascending i2.
    entries: Range<usize>,
}

/// All that can be prepared for one codebook, metric, set of ranks and number of antennas.
pub struct Plan {
    /// The measure to maximise.
    pub metric: Metric,
    /// The number of receive antennas.
    pub rx: usize,
    /// The codebook's grid of each rank that is searched, ascending.
    pub grids: Arc<[Grid]>,
    /// Every entry, by ascending rank, i1 and i2, which is the order that breaks ties.
    pub entries: Vec<Entry>,
    /// The first entry of each candidate, in the same order. Its position is the candidate's id.
    pub candidates: Vec<Entry>,
    /// The columns of each candidate, by id.
    pub columns: CandidateColumns,
    /// For each gain that the kernel writes, its candidate's id. The gains of rank 1 come last.
    pub gain_order: Vec<u32>,
    /// The number of candidates above rank 1.
    pub multilayer: usize,
    /// The rows, by ascending rank and i1.
    pub rows: Vec<Row>,
    /// The entries of each row in turn.
    row_entries: Vec<Entry>,
    /// The parts that have been made for a whole rank or for one row.
    pub parts: PartCache<Plan>,
    operations: usize,
    single: Scorer<f32>,
    double: OnceLock<Scorer<f64>>,
    gram_program: OnceLock<Option<GramProgram>>,
}

impl Plan {
    /// Makes the plan for `grids`, which ascend in rank and each have an allowed precoder.
    pub fn new(grids: Vec<Grid>, metric: Metric, rx: usize, interrupt: &Interrupt) -> Result<Self> {
        let grids = Arc::from(grids);
        let (tree, distinct) = DistinctPrecoders::find(&grids, metric, interrupt)?;
        let plan = Self::compile(&grids, metric, rx, tree, distinct);
        interrupt.check()?;
        Ok(plan)
    }

    /// Makes the plan for some of its rows alone, which are given by ascending position.
    pub fn part(&self, rows: &[usize]) -> Self {
        let mut distinct = DistinctPrecoders::default();
        let mut tree = Tree::new(self.ports());
        let mut copied_nodes = FxHashMap::default();
        let mut id_by_gain = FxHashMap::default();
        for entry in rows.iter().flat_map(|&row| self.entries_of(&self.rows[row])) {
            let id = *id_by_gain.entry(entry.gain).or_insert_with(|| {
                let id_in_whole = self.gain_order[entry.gain as usize] as usize;
                let copy = |&id| tree.copy_column(&self.columns.tree, id, &mut copied_nodes);
                let columns = self.columns.of(id_in_whole).iter().map(copy).collect();
                let precoder = precoder_view(&self.grids, &self.candidates[id_in_whole]);
                distinct.add_candidate(*entry, columns, precoder)
            });
            distinct.add_entry(*entry, id);
        }
        Self::compile(&self.grids, self.metric, self.rx, tree, distinct)
    }

    /// Compiles the single-precision scorer, which decides where each candidate's gain goes.
    fn compile(
        grids: &Arc<[Grid]>,
        metric: Metric,
        rx: usize,
        tree: Tree,
        distinct: DistinctPrecoders,
    ) -> Self {
        let DistinctPrecoders { mut entries, mut first_entries, candidates } = distinct;
        let multilayer = candidates.iter().filter(|candidate| candidate.rank() > 1).count();
        let rank_bound = |of_rank: &[Entry]| {
            let grid = &grids[of_rank[0].grid as usize];
            RankBound { rank: grid.rank(), squared_norm: grid.spectral_bound() }
        };
        let size = Dimensions {
            metric,
            rx,
            ports: tree.ports,
            ranks: first_entries.chunk_by(|a, b| a.rank == b.rank).map(rank_bound).collect(),
            candidates: candidates.len(),
            multilayer,
        };
        let single = Scorer::new(&tree, &candidates, size);

        let gain_order = single.gain_order();
        let mut gain_by_id = vec![0; gain_order.len()];
        for (gain, &id) in (0..).zip(&gain_order) {
            gain_by_id[id as usize] = gain;
        }
        for entry in entries.iter_mut().chain(&mut first_entries) {
            entry.gain = gain_by_id[entry.gain as usize];
        }
        let (rows, row_entries) = find_rows(&entries);
        Self {
            metric,
            rx,
            grids: grids.clone(),
            entries,
            candidates: first_entries,
            columns: CandidateColumns::new(tree, &candidates),
            gain_order,
            multilayer,
            rows,
            row_entries,
            parts: PartCache::new(),
            operations: single.operations(),
            single,
            double: OnceLock::new(),
            gram_program: OnceLock::new(),
        }
    }

    /// Returns the scorer in single precision.
    pub fn single(&self) -> &Scorer<f32> {
        &self.single
    }

    /// Returns the scorer in double precision, which is compiled when it is first needed.
    pub fn double(&self) -> &Scorer<f64> {
        if let Some(scorer) = self.double.get() {
            return scorer;
        }
        // It is made outside the lock, which a forked child could find held for ever.
        let candidate = |(id, entry): (u32, &Entry)| Candidate {
            id,
            columns: self.columns.of(id as usize).to_vec(),
            precoder: precoder_view(&self.grids, entry),
        };
        let candidates: Vec<_> = (0..).zip(&self.candidates).map(candidate).collect();
        let scorer = Scorer::new(&self.columns.tree, &candidates, self.single.size.clone());
        self.double.get_or_init(|| scorer)
    }

    /// Returns the program that scores a mean HᴴH, if the codebook has a short one. It too is
    /// compiled when it is first needed.
    pub fn gram_program(&self, interrupt: &Interrupt) -> Result<Option<&GramProgram>> {
        if self.gram_program.get().is_none() {
            let gain_of = |id: usize| self.candidates[id].gain;
            let max_operations = MAX_BOUND_SAMPLES * self.operations;
            let pace = &mut Pace::new(interrupt);
            let program = GramProgram::new(&self.columns, gain_of, max_operations, pace)?;
            self.gram_program.get_or_init(|| program);
        }
        Ok(self.gram_program.get().and_then(Option::as_ref))
    }

    /// Counts the multiplications, fused or not, that scoring every candidate on one vector takes.
    pub fn operations(&self) -> usize {
        self.operations
    }

    /// Tells whether one report of these `channels` is worth a part of its own, for the few rows
    /// that may win.
    pub fn is_large(&self, channels: &Channels) -> bool {
        let operations = self.operations.saturating_mul(channels.samples());
        operations >= LARGE_OPERATIONS && self.rows.len() >= LARGE_ROWS
    }

    /// Counts the weights in the matrices of all candidates.
    pub fn weights(&self) -> usize {
        self.ports() * self.columns.all().len()
    }

    /// Returns the number of transmit antenna ports.
    pub fn ports(&self) -> usize {
        self.grids[0].ports()
    }

    /// Returns the shape of a receiver for precoders with so many layers.
    pub fn shape(&self, layers: usize) -> Shape {
        Shape { rx: self.rx, ports: self.ports(), layers }
    }

    /// Returns the largest rank of the grids.
    pub fn max_rank(&self) -> usize {
        self.grids[self.grids.len() - 1].rank()
    }

    /// Looks up the matrix of an entry.
    #[inline(always)]
    pub fn precoder(&self, entry: &Entry) -> Precoder<'_> {
        self.grids[entry.grid as usize].matrix(entry.i1 as usize, entry.i2 as usize)
    }

    /// Returns a row's entries, one for each of its candidates.
    #[inline(always)]
    pub fn entries_of(&self, row: &Row) -> &[Entry] {
        &self.row_entries[row.entries.clone()]
    }

    /// Lists the positions of the rows of each grid.
    pub fn rows_by_rank(&self) -> Vec<Range<usize>> {
        let rows_below = |rank| self.rows.partition_point(|row| row.rank < rank);
        let rows_of = |grid: &Grid| rows_below(grid.rank())..rows_below(grid.rank() + 1);
        self.grids.iter().map(rows_of).collect()
    }

    /// Finds the positions of the entries whose `[rank, i1, i2]` starts with `prefix`.
    pub fn entries_starting_with(&self, prefix: &[i64]) -> Range<usize> {
        let compare = |entry: &Entry| {
            let index = [entry.rank, entry.i1, entry.i2].map(i64::from);
            index[..prefix.len()].cmp(prefix)
        };
        let start = self.entries.partition_point(|entry| compare(entry).is_lt());
        let end = self.entries.partition_point(|entry| compare(entry).is_le());
        start..end
    }
}

/// Views the matrix of an entry as `[port, layer]`.
fn precoder_view<'g>(grids: &'g [Grid], entry: &Entry) -> ArrayView2<'g, Complex64> {
    grids[entry.grid as usize].precoder(entry.i1 as usize, entry.i2 as usize)
}

/// The entries and the candidates of a plan that is being made. Until the plan is compiled, an
/// entry's `gain` holds its candidate's id.
#[derive(Default)]
struct DistinctPrecoders<'g> {
    entries: Vec<Entry>,
    first_entries: Vec<Entry>,
    candidates: Vec<Candidate<'g>>,
}

impl<'g> DistinctPrecoders<'g> {
    /// Merges the allowed precoders of `grids` into candidates, and builds their columns' tree.
    fn find(grids: &'g [Grid], metric: Metric, interrupt: &Interrupt) -> Result<(Tree, Self)> {
        let count = grids.iter().flat_map(Grid::allowed).filter(|&&is_allowed| is_allowed).count();
        ensure!(
            count <= MAX_ENTRIES,
            "codebook has {count} precoders to search; at most {MAX_ENTRIES} are supported"
        );
        let pace = &mut Pace::new(interrupt);
        let sample: Vec<_> = grids.iter().flat_map(first_precoders).collect();
        let mut builder = TreeBuilder::new(grids[0].ports(), &sample);
        let mut distinct = Self::default();
        for (position, grid) in (0..).zip(grids) {
            let rank = grid.rank();
            let indices = grid.allowed_indices();
            let precoders: Vec<_> = indices.iter().map(|&(i1, i2)| grid.precoder(i1, i2)).collect();
            // A linear receiver sees the set of columns. Capacity and power see only WWᴴ, which
            // at rank 1 is the same thing.
            let sees_columns = matches!(metric, Metric::Mmse | Metric::ZeroForcing) || rank == 1;
            let first_with_same_covariance =
                if sees_columns { None } else { Some(first_equal_covariances(&precoders, pace)?) };
            let mut id_by_identity: FxHashMap<Vec<u32>, u32> = FxHashMap::default();
            for (k, (&(i1, i2), &precoder)) in indices.iter().zip(&precoders).enumerate() {
                pace.spend(OPERATIONS_PER_WEIGHT * precoder.len())?;
                let matrix = grid.matrix(i1, i2);
                let columns: Vec<_> =
                    (0..rank).map(|layer| builder.insert(matrix, layer)).collect();
                let mut identity = match &first_with_same_covariance {
                    Some(first) => vec![first[k] as u32],
                    None => columns.clone(),
                };
                identity.sort_unstable();
                let entry = Entry {
                    grid: position,
                    rank: rank as u32,
                    i1: i1 as u32,
                    i2: i2 as u32,
                    gain: 0,
                };
                let id = *id_by_identity
                    .entry(identity)
                    .or_insert_with(|| distinct.add_candidate(entry, columns, precoder));
                distinct.add_entry(entry, id);
            }
        }
        Ok((builder.tree, distinct))
    }

    /// Adds the candidate whose first entry is `entry`, and returns its id.
    fn add_candidate(
        &mut self,
        entry: Entry,
        columns: Vec<u32>,
        precoder: ArrayView2<'g, Complex64>,
    ) -> u32 {
        let id = self.candidates.len() as u32;
        self.first_entries.push(Entry { gain: id, ..entry });
        self.candidates.push(Candidate { id, columns, precoder });
        id
    }

    /// Adds an entry of the candidate `id`.
    fn add_entry(&mut self, entry: Entry, id: u32) {
        self.entries.push(Entry { gain: id, ..entry });
    }
}

/// Lists the precoders of a grid on which the way to cut columns is chosen.
fn first_precoders(grid: &Grid) -> Vec<Precoder<'_>> {
    let indices = grid.allowed_indices().into_iter().take(SAMPLE_WEIGHTS / grid.ports());
    indices.map(|(i1, i2)| grid.matrix(i1, i2)).collect()
}

/// Returns the rows of `entries`, and then the entries that those refer to. Within a row, an entry
/// is left out if an earlier one has its candidate, since it could only tie with that one.
fn find_rows(entries: &[Entry]) -> (Vec<Row>, Vec<Entry>) {
    let mut rows = Vec::new();
    let mut row_entries = Vec::new();
    let mut last_row_by_gain = vec![usize::MAX; entries.len()];
    for of_row in entries.chunk_by(|a, b| a.grid == b.grid && a.i1 == b.i1) {
        let start = row_entries.len();
        for &entry in of_row {
            let last_row = &mut last_row_by_gain[entry.gain as usize];
            if *last_row != rows.len() {
                *last_row = rows.len();
                row_entries.push(entry);
            }
        }
        let Entry { rank, i1, .. } = of_row[0];
        rows.push(Row { rank: rank as usize, i1: i1 as usize, entries: start..row_entries.len() });
    }
    (rows, row_entries)
}
