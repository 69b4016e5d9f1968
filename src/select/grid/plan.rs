//! What to search: the distinct candidates of a codebook, and the programs that score them.

use std::ops::Range;
use std::sync::{Arc, OnceLock, RwLock};

use rustc_hash::FxHashMap;

use super::score::{Candidate, Candidates, Dimensions, GramProgram, Scorer, Tree, TreeBuilder};
use crate::codebook::Grid;
use crate::codebook::same::first_equal_covariances;
use crate::error::{Result, ensure};
use crate::link::{Metric, Precoder, Shape};
use crate::parallel::{Interrupt, Pace};
use crate::select::request::Hold;

/// The search counts candidates in single-precision lanes.
const MAX_ENTRIES: usize = 1 << 23;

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
    /// Where its gain is written. Precoders that the metric cannot tell apart share a candidate.
    pub candidate: u32,
}

/// The entries of one rank and i1, one for each distinct candidate, by ascending i2.
#[derive(Debug, Clone)]
pub struct I1Group {
    /// The number of layers.
    pub rank: usize,
    /// The first index.
    pub i1: usize,
    /// Positions in [`Plan::group_entries`].
    pub entries: Range<usize>,
}

/// The parts of a plan that have been made so far.
#[derive(Default)]
pub struct HeldParts {
    /// By their positions in [`Plan::groups`].
    pub by_groups: FxHashMap<Range<usize>, Arc<Plan>>,
    /// The entries in the matrices of those that count towards the limit.
    pub weights: usize,
}

/// All that can be prepared for one codebook, metric, set of ranks and number of antennas.
pub struct Plan {
    /// What is maximised.
    pub metric: Metric,
    /// The number of receive antennas.
    pub rx: usize,
    /// Those of the ranks searched, ascending.
    pub grids: Arc<[Grid]>,
    /// Every allowed precoder, in the order that breaks ties.
    pub entries: Vec<Entry>,
    /// The first entry of each candidate, in the same order.
    pub candidates: Vec<Entry>,
    /// For each gain, the position of its entry in `candidates`. Those of rank 1 come last.
    pub gain_order: Vec<u32>,
    /// The number of candidates above rank 1.
    pub multilayer: usize,
    /// By ascending rank and i1.
    pub groups: Vec<I1Group>,
    /// The entries of each group in turn.
    pub group_entries: Vec<Entry>,
    operations: usize,
    /// The scorer in single precision.
    pub single: Scorer<f32>,
    double: OnceLock<Scorer<f64>>,
    /// Those of `candidates`, in the same order.
    pub columns: Candidates,
    gram_program: OnceLock<Option<GramProgram>>,
    /// Those that held reports have needed.
    pub held_parts: RwLock<HeldParts>,
}

impl Plan {
    /// `grids` ascend in rank, and each has an allowed precoder.
    pub fn new(grids: Vec<Grid>, metric: Metric, rx: usize, interrupt: &Interrupt) -> Result<Self> {
        let grids = Arc::from(grids);
        let distinct = DistinctPrecoders::new(&grids, metric, interrupt)?;
        let plan = Self::compile(&grids, metric, rx, distinct);
        interrupt.check().map(|()| plan)
    }

    /// The plan for some of its groups alone, given by ascending position.
    pub fn part(&self, groups: &[usize]) -> Self {
        let mut tree = Tree::new(self.ports());
        let mut adopted = FxHashMap::default();
        let mut entries = Vec::new();
        let mut firsts = Vec::new();
        let mut candidates = Vec::new();
        let mut known = FxHashMap::default();
        for entry in
            groups.iter().flat_map(|&k| &self.group_entries[self.groups[k].entries.clone()])
        {
            let fresh = candidates.len() as u32;
            let candidate = *known.entry(entry.candidate).or_insert(fresh);
            entries.push(Entry { candidate, ..*entry });
            if candidate == fresh {
                firsts.push(Entry { candidate, ..*entry });
                let id = self.gain_order[entry.candidate as usize] as usize;
                let adopt = |&column| tree.adopt(&self.columns.tree, column, &mut adopted);
                let columns = self.columns.columns(id).iter().map(adopt).collect();
                candidates.push(self.candidate(fresh, &self.candidates[id], columns));
            }
        }
        let distinct = DistinctPrecoders { tree, entries, firsts, candidates };
        Self::compile(&self.grids, self.metric, self.rx, distinct)
    }

    fn compile(
        grids: &Arc<[Grid]>,
        metric: Metric,
        rx: usize,
        distinct: DistinctPrecoders,
    ) -> Self {
        let DistinctPrecoders { tree, mut entries, mut firsts, candidates } = distinct;
        let multilayer = candidates.iter().filter(|c| c.columns.len() > 1).count();
        let of_grid = |same: &[Entry]| {
            let grid = &grids[same[0].grid as usize];
            (grid.rank(), grid.spectral_bound())
        };
        let ranks = firsts.chunk_by(|a, b| a.rank == b.rank).map(of_grid).collect();
        let size = Dimensions {
            metric,
            rx,
            ports: tree.ports,
            ranks,
            candidates: candidates.len(),
            multilayer,
        };
        let single = Scorer::new(&tree, &candidates, size);
        let gain_order = single.order();
        let mut positions = vec![0; gain_order.len()];
        gain_order.iter().zip(0..).for_each(|(&id, position)| positions[id as usize] = position);
        for entry in entries.iter_mut().chain(&mut firsts) {
            entry.candidate = positions[entry.candidate as usize];
        }
        let (groups, group_entries) = groups(&entries);
        Self {
            metric,
            rx,
            grids: grids.clone(),
            entries,
            candidates: firsts,
            gain_order,
            multilayer,
            groups,
            group_entries,
            operations: single.operations(rx),
            single,
            double: OnceLock::new(),
            columns: Candidates::new(tree, &candidates),
            gram_program: OnceLock::new(),
            held_parts: RwLock::default(),
        }
    }

    fn candidate(&self, id: u32, entry: &Entry, columns: Vec<u32>) -> Candidate<'_> {
        let precoder =
            self.grids[entry.grid as usize].precoder(entry.i1 as usize, entry.i2 as usize);
        Candidate { id, columns, precoder }
    }

    /// The scorer in double precision, which is compiled when it is first needed.
    pub fn double(&self) -> &Scorer<f64> {
        // Made outside the lock, which a forked child could find held for ever.
        self.double.get().unwrap_or_else(|| {
            let candidate =
                |(entry, id)| self.candidate(id, entry, self.columns.columns(id as usize).to_vec());
            let candidates: Vec<_> = self.candidates.iter().zip(0..).map(candidate).collect();
            let scorer = Scorer::new(&self.columns.tree, &candidates, self.single.size.clone());
            self.double.get_or_init(|| scorer)
        })
    }

    /// The same for the program that scores a mean HᴴH, if the codebook has a short one.
    pub fn gram_program(&self, interrupt: &Interrupt) -> Result<Option<&GramProgram>> {
        if self.gram_program.get().is_none() {
            let position = |id: usize| self.candidates[id].candidate;
            let most = 8 * self.operations;
            let program =
                GramProgram::new(&self.columns, position, most, &mut Pace::new(interrupt))?;
            self.gram_program.get_or_init(|| program);
        }
        Ok(self.gram_program.get().and_then(Option::as_ref))
    }

    /// The number of entries in the matrices of all candidates.
    pub fn weights(&self) -> usize {
        self.ports() * self.columns.all_columns().len()
    }

    /// The number of transmit antenna ports.
    pub fn ports(&self) -> usize {
        self.grids[0].ports()
    }

    /// That of a receiver for precoders with so many layers.
    pub fn shape(&self, layers: usize) -> Shape {
        Shape { rx: self.rx, ports: self.ports(), layers }
    }

    /// The largest rank of the grids.
    pub fn max_rank(&self) -> usize {
        self.grids[self.grids.len() - 1].rank()
    }

    /// The matrix of an entry.
    #[inline(always)]
    pub fn precoder(&self, entry: &Entry) -> Precoder<'_> {
        self.grids[entry.grid as usize].matrix(entry.i1 as usize, entry.i2 as usize)
    }

    /// The entries that agree with all that a report holds.
    pub fn held_entries(&self, hold: Hold, report: usize) -> &[Entry] {
        let held = |k: usize| hold.pmi.get(k).map(|field| field[report]);
        &self.entries[self.entries_with([Some(hold.rank[report]), held(0), held(1)])]
    }

    /// The positions of the entries with this rank, i1 and i2. `None` leaves the later ones free.
    pub fn entries_with(&self, index: [Option<i64>; 3]) -> Range<usize> {
        let key = |entry: &Entry| [entry.rank, entry.i1, entry.i2].map(i64::from);
        let [low, high] = [i64::MIN, i64::MAX].map(|free| index.map(|part| part.unwrap_or(free)));
        self.entries.partition_point(|e| key(e) < low)
            ..self.entries.partition_point(|e| key(e) <= high)
    }

    /// The multiplications, fused or not, that scoring every candidate on one vector takes.
    pub fn operations(&self) -> usize {
        self.operations
    }
}

/// The distinct candidates, numbered as they are first met.
struct DistinctPrecoders<'g> {
    tree: Tree,
    entries: Vec<Entry>,
    firsts: Vec<Entry>,
    candidates: Vec<Candidate<'g>>,
}

impl<'g> DistinctPrecoders<'g> {
    fn new(grids: &'g [Grid], metric: Metric, interrupt: &Interrupt) -> Result<Self> {
        let count: usize =
            grids.iter().map(|grid| grid.allowed().iter().filter(|&&is| is).count()).sum();
        ensure!(
            count <= MAX_ENTRIES,
            "codebook has {count} precoders to search; at most {MAX_ENTRIES} are supported"
        );
        let pace = &mut Pace::new(interrupt);
        let mut builder =
            TreeBuilder::new(grids[0].ports(), &grids.iter().flat_map(sample).collect::<Vec<_>>());
        let mut entries = Vec::new();
        let mut firsts = Vec::new();
        let mut candidates = Vec::new();
        for (position, grid) in grids.iter().enumerate() {
            let indices = grid.allowed_indices();
            let precoders: Vec<_> = indices.iter().map(|&(i1, i2)| grid.precoder(i1, i2)).collect();
            // Capacity and power see only W Wᴴ; a linear receiver sees the set of columns.
            let sees_columns =
                matches!(metric, Metric::Mmse | Metric::ZeroForcing) || grid.rank() == 1;
            let originals = match sees_columns {
                true => Vec::new(),
                false => first_equal_covariances(&precoders, pace)?,
            };
            let mut known: FxHashMap<Vec<u32>, u32> = FxHashMap::default();
            for (k, (&(i1, i2), &precoder)) in indices.iter().zip(&precoders).enumerate() {
                pace.spend(64 * precoder.len())?;
                let matrix = grid.matrix(i1, i2);
                let columns: Vec<_> = (0..grid.rank()).map(|k| builder.insert(matrix, k)).collect();
                let mut identity =
                    originals.get(k).map_or_else(|| columns.clone(), |&k| vec![k as u32]);
                identity.sort_unstable();
                let fresh = candidates.len() as u32;
                let candidate = *known.entry(identity).or_insert(fresh);
                let [grid, rank, i1, i2] = [position, grid.rank(), i1, i2].map(|n| n as u32);
                let entry = Entry { grid, rank, i1, i2, candidate };
                entries.push(entry);
                if candidate == fresh {
                    firsts.push(entry);
                    candidates.push(Candidate { id: candidate, columns, precoder });
                }
            }
        }
        Ok(Self { tree: builder.tree, entries, firsts, candidates })
    }
}

/// A grid's first precoders: enough to show how its beams are related.
fn sample(grid: &Grid) -> Vec<Precoder<'_>> {
    let indices = grid.allowed_indices().into_iter().take((1 << 17) / grid.ports());
    indices.map(|(i1, i2)| grid.matrix(i1, i2)).collect()
}

fn groups(entries: &[Entry]) -> (Vec<I1Group>, Vec<Entry>) {
    let mut groups = Vec::new();
    let mut distinct = Vec::new();
    let mut seen_in = vec![usize::MAX; entries.len()];
    for group in entries.chunk_by(|a, b| (a.grid, a.i1) == (b.grid, b.i1)) {
        let start = distinct.len();
        distinct.extend(group.iter().filter(|entry| {
            std::mem::replace(&mut seen_in[entry.candidate as usize], groups.len()) != groups.len()
        }));
        let rank = group[0].rank as usize;
        let i1 = group[0].i1 as usize;
        groups.push(I1Group { rank, i1, entries: start..distinct.len() });
    }
    (groups, distinct)
}
