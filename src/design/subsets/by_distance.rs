//! The subsets whose smallest distance is largest (EP 2 875 594, sections 3.2A to 3.3B).
//!
//! Each of the K values of the free index gives a matrix D_k of distances between the candidates,
//! called a sheet here. A subset S scores the geometric mean of its smallest distances:
//!
//! ```text
//! score(S) = (Π over k of  min of D_k(a, b) over a ≠ b in S)^(1/K)
//! ```
//!
//! That never rises as S grows, so a branch ends as soon as it falls below the score to beat.

use std::collections::BTreeMap;
use std::ops::Range;

use ndarray::Array2;

use super::greedy::{Objective, greedy};
use super::ranking::{RankedSubsets, Ranking};
use super::request::{Index, Method, SubsetRequest};
use crate::design::allowed::Allowed;
use crate::design::classes::first_equal_rows;
use crate::design::distance::{Metric, Subspaces};
use crate::design::limits::ensure_fits;
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// The most subsets of an exact search.
const AFFORDABLE: f64 = 1e10;
/// Sheets whose distances are this close differ by rounding alone.
const SAME_SHEET: f64 = 1e-11;
/// The logarithm of a score that is huge and still finite.
const LN_HUGE: f64 = 700.0;
/// Stands for ln 0, and its negative for no pair yet. Unlike infinities, it makes no NaN in sums.
const LN_ZERO: f64 = -1e30;

/// The logarithms of the distances by one or two metrics.
struct LogDistances {
    /// The number of candidates.
    n: usize,
    /// The logarithms, `[candidate, candidate, sheet]`.
    logs: Vec<f64>,
    /// Each sheet's weight in the mean, since equal sheets are stored once. Those of each metric
    /// add up to 1.
    weights: Vec<f64>,
    /// The sheets of each metric.
    metrics: Vec<Range<usize>>,
}

/// One precoder of a sheet.
#[derive(Clone, Copy)]
struct SheetMember {
    /// Its position among the candidates.
    candidate: usize,
    /// Its position among the allowed precoders.
    precoder: usize,
}

/// Groups the precoders by the value of the free index, and drops the groups that have no pair.
fn sheet_members(allowed: &Allowed, index: Index, candidates: &[usize]) -> Vec<Vec<SheetMember>> {
    let mut groups: BTreeMap<usize, Vec<SheetMember>> = BTreeMap::new();
    for (precoder, &(i1, i2)) in allowed.indices.iter().enumerate() {
        let value = index.value(allowed.grid, i1, i2);
        let candidate = candidates.partition_point(|&other| other < value);
        groups
            .entry(index.free_value(i1, i2))
            .or_default()
            .push(SheetMember { candidate, precoder });
    }
    groups.into_values().filter(|group| group.len() >= 2).collect()
}

/// Fills a sheet of `n` × `n` with `distance(a, b)` between the precoders of its members.
fn fill_sheet(
    sheet: &mut [f64],
    n: usize,
    members: &[SheetMember],
    mut distance: impl FnMut(usize, usize) -> f64,
    pair_cost: usize,
    pace: &mut Pace,
) -> Result<()> {
    let mut set = |a: usize, b: usize, value: f64| {
        sheet[a * n + b] = value;
        sheet[b * n + a] = value;
    };
    let mut largest = 0.0_f64;
    let mut is_present = vec![false; n];
    for (k, first) in members.iter().enumerate() {
        is_present[first.candidate] = true;
        for second in &members[..k] {
            let value = distance(first.precoder, second.precoder);
            set(first.candidate, second.candidate, value);
            largest = largest.max(value);
            pace.spend(pair_cost)?;
        }
    }
    // A masked precoder is close to nothing.
    for absent in (0..n).filter(|&candidate| !is_present[candidate]) {
        for other in 0..n {
            set(absent, other, largest);
        }
        pace.spend(n)?;
    }
    Ok(())
}

impl LogDistances {
    /// Measures every sheet by every metric, and keeps one of each set of equal sheets.
    fn new(allowed: &Allowed, index: Index, metrics: &[Metric], pace: &mut Pace) -> Result<Self> {
        let candidates = index.candidates(allowed);
        let n = candidates.len();
        let groups = sheet_members(allowed, index, &candidates);
        ensure!(
            !groups.is_empty(),
            "no two allowed precoders differ in that index alone; pass over='flat'"
        );
        let shape = [metrics.len() * groups.len(), n, n];
        ensure_fits("the table of distances", &shape, "subsample the codebook first")?;

        let mut subspaces = Subspaces::new(allowed, pace)?;
        let mut sheets = vec![0.0; shape.iter().product()];
        for (of_metric, &metric) in sheets.chunks_exact_mut(groups.len() * n * n).zip(metrics) {
            for (sheet, members) in of_metric.chunks_exact_mut(n * n).zip(&groups) {
                let distance = |a, b| subspaces.distance(metric, a, b);
                fill_sheet(sheet, n, members, distance, allowed.pair_cost(), pace)?;
            }
        }

        let mut kept = Vec::new();
        let mut weights = Vec::new();
        let mut ranges = Vec::new();
        for of_metric in sheets.chunks_exact(groups.len() * n * n) {
            let mut counts: BTreeMap<usize, f64> = BTreeMap::new();
            for first in first_equal_rows(of_metric, n * n, SAME_SHEET, pace)? {
                *counts.entry(first).or_default() += 1.0;
            }
            ranges.push(kept.len()..kept.len() + counts.len());
            kept.extend(counts.keys().map(|first| &of_metric[first * n * n..][..n * n]));
            weights.extend(counts.values().map(|count| count / groups.len() as f64));
        }
        let mut logs = Vec::with_capacity(n * n * kept.len());
        for pair in 0..n * n {
            logs.extend(kept.iter().map(|sheet| sheet[pair].ln().max(LN_ZERO)));
            pace.spend(8 * kept.len())?;
        }
        Ok(Self { n, logs, weights, metrics: ranges })
    }

    fn sheets(&self) -> usize {
        self.weights.len()
    }

    /// Returns the logarithms of one candidate's distances, `[candidate, sheet]`.
    fn row(&self, a: usize) -> &[f64] {
        &self.logs[a * self.n * self.sheets()..][..self.n * self.sheets()]
    }

    /// Returns the logarithm of one metric's score, from that of the smallest distance on each
    /// sheet.
    fn mean(&self, least: &[f64], metric: usize) -> f64 {
        let sheets = self.metrics[metric].clone();
        least[sheets.clone()].iter().zip(&self.weights[sheets]).map(|(x, w)| x * w).sum()
    }

    /// Returns the score of each subset by each metric, `[subset, metric]`.
    fn scores(&self, subsets: &Array2<usize>, pace: &mut Pace) -> Result<Array2<f64>> {
        let mut scores = Array2::zeros((subsets.nrows(), self.metrics.len()));
        for (subset, mut score) in subsets.rows().into_iter().zip(scores.rows_mut()) {
            let mut least = vec![-LN_ZERO; self.sheets()];
            for (k, &a) in subset.iter().enumerate() {
                for &b in subset.iter().take(k) {
                    lower(&mut least, &self.row(a)[b * self.sheets()..]);
                }
                pace.spend(k * self.sheets())?;
            }
            for (metric, score) in score.indexed_iter_mut() {
                *score = self.mean(&least, metric).exp();
            }
        }
        Ok(scores)
    }
}

/// Lowers each of `values` to its element of `bounds`, where that is smaller.
fn lower(values: &mut [f64], bounds: &[f64]) {
    values.iter_mut().zip(bounds).for_each(|(x, &bound)| *x = if bound < *x { bound } else { *x });
}

/// For the greedy search, with two metrics, the score is the product of theirs.
impl Objective for LogDistances {
    /// `[candidate, sheet]`: the logarithm of the smallest distance if that one were added.
    type Partial = Vec<f64>;

    fn candidates(&self) -> usize {
        self.n
    }

    fn empty(&self) -> Vec<f64> {
        vec![-LN_ZERO; self.n * self.sheets()]
    }

    fn add(&self, least: &mut Vec<f64>, member: usize, pace: &mut Pace) -> Result<()> {
        let with_member = least[member * self.sheets()..][..self.sheets()].to_vec();
        lower(least, self.row(member));
        for of_candidate in least.chunks_exact_mut(self.sheets()) {
            lower(of_candidate, &with_member);
        }
        pace.spend(4 * least.len())
    }

    fn score_with(&self, least: &Vec<f64>, candidate: usize, pace: &mut Pace) -> Result<f64> {
        pace.spend(16 + self.sheets())?;
        let least = &least[candidate * self.sheets()..];
        let log: f64 = (0..self.metrics.len()).map(|metric| self.mean(least, metric)).sum();
        // A subset of one has no pair, and any finite score will do.
        Ok(log.min(LN_HUGE).exp())
    }
}

/// The candidates that can still join the members chosen so far.
#[derive(Clone, Default)]
struct OpenCandidates {
    candidates: Vec<usize>,
    /// `[candidate, sheet]`, as in [`Objective::Partial`].
    least: Vec<f64>,
}

/// The state of an exact search.
struct DistanceBranchAndBound<'a, 'b> {
    table: &'a LogDistances,
    /// The metric that ranks the subsets.
    metric: usize,
    /// The logarithm of the score that each metric must reach.
    floors: Vec<f64>,
    ranking: Ranking,
    members: Vec<usize>,
    pace: &'a mut Pace<'b>,
}

impl DistanceBranchAndBound<'_, '_> {
    /// Returns whether these smallest distances reach every metric's floor.
    fn passes(&self, least: &[f64]) -> bool {
        self.floors.iter().enumerate().all(|(m, &floor)| self.table.mean(least, m) >= floor)
    }

    /// Tries each candidate of `level` as the next member. `deeper` has a level for each further
    /// one.
    fn extend(&mut self, level: &OpenCandidates, deeper: &mut [OpenCandidates]) -> Result<()> {
        let sheets = self.table.sheets();
        let count = level.candidates.len();
        let least_of = |k: usize| &level.least[k * sheets..][..sheets];
        let wanted = deeper.len();
        for k in 0..count.saturating_sub(wanted) {
            self.pace.spend((count - k) * (4 + sheets))?;
            // The floor may have risen since this level was made.
            if !self.passes(least_of(k)) {
                continue;
            }
            self.members.push(level.candidates[k]);
            if let Some((next, rest)) = deeper.split_first_mut() {
                let row = self.table.row(level.candidates[k]);
                next.candidates.clear();
                next.least.resize(count * sheets, 0.0);
                for (later, &candidate) in level.candidates.iter().enumerate().skip(k + 1) {
                    // The smallest distance is among the members and k, among the members and this
                    // candidate, or between the two.
                    let least = &mut next.least[next.candidates.len() * sheets..][..sheets];
                    let bounds =
                        least_of(k).iter().zip(least_of(later)).zip(&row[candidate * sheets..]);
                    for (x, ((a, b), c)) in least.iter_mut().zip(bounds) {
                        *x = a.min(*b).min(*c);
                    }
                    if self.passes(least) {
                        next.candidates.push(candidate);
                    } else if next.candidates.len() + count - later <= wanted {
                        // Too few are left to complete a subset.
                        break;
                    }
                }
                self.extend(next, rest)?;
            } else {
                self.ranking.offer(&self.members, self.table.mean(least_of(k), self.metric).exp());
                self.floors[self.metric] = ln_floor(&self.ranking);
            }
            self.members.pop();
        }
        Ok(())
    }
}

fn ln_floor(ranking: &Ranking) -> f64 {
    ranking.floor().max(0.0).ln()
}

/// Ranks by `metric` the subsets that are within the margin of `reached[m]` on each metric m.
fn exact(
    table: &LogDistances,
    search: &SubsetRequest,
    metric: usize,
    reached: &[f64],
    pace: &mut Pace,
) -> Result<RankedSubsets> {
    let expecting = |score: f64| {
        let mut ranking = Ranking::new(search, 1.0);
        ranking.expect(score);
        ranking
    };
    let mut branching = DistanceBranchAndBound {
        table,
        metric,
        floors: reached.iter().map(|&score| ln_floor(&expecting(score))).collect(),
        ranking: expecting(reached[metric]),
        members: Vec::new(),
        pace,
    };
    let all = OpenCandidates { candidates: (0..table.n).collect(), least: table.empty() };
    branching.extend(&all, &mut vec![OpenCandidates::default(); search.size - 1])?;
    branching.ranking.finish()
}

/// Returns the best subsets by each of `metrics` at once, ranked by the first. With more than one
/// metric there may be none.
///
/// ```
/// use csicodebook::codebook::dft;
/// use csicodebook::design::Allowed;
/// use csicodebook::design::distance::Metric;
/// use csicodebook::design::subsets::{Index, Method, SubsetRequest, by_distance};
/// use csicodebook::parallel::Interrupt;
///
/// // Eight DFT beams hold two sets of four orthogonal ones.
/// let codebook = dft(4, 3)?;
/// let beams = Allowed::new(&codebook, 1)?;
/// let four = SubsetRequest { size: 4, within: 0.0, limit: None, method: Method::Exact };
/// let best = by_distance(&beams, Index::I2, &[Metric::Chordal], &four, &Interrupt::never())?;
/// assert_eq!(best.subsets, ndarray::array![[0, 1, 2, 3], [4, 5, 6, 7]]);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn by_distance(
    allowed: &Allowed,
    index: Index,
    metrics: &[Metric],
    search: &SubsetRequest,
    interrupt: &Interrupt,
) -> Result<RankedSubsets> {
    ensure!(!metrics.is_empty(), "metric is empty; it must name a distance");
    search.check(allowed, index, 2, AFFORDABLE)?;
    let pace = &mut Pace::new(interrupt);
    let table = LogDistances::new(allowed, index, metrics, pace)?;
    let mut ranked = if search.method == Method::Greedy {
        greedy(&table, search.size, pace)?
    } else {
        // Finding the optimum first lets the listing skip the many ties that fall short of it.
        let just_one = SubsetRequest { within: 0.0, limit: Some(1), ..*search };
        let nothing = vec![0.0; metrics.len()];
        let optimum = |m| Ok(exact(&table, &just_one, m, &nothing, pace)?.scores[(0, 0)]);
        let best = (0..metrics.len()).map(optimum).collect::<Result<Vec<_>>>()?;
        exact(&table, search, 0, &best, pace)?
    };
    if metrics.len() > 1 {
        ranked.scores = table.scores(&ranked.subsets, pace)?;
    }
    Ok(ranked.relabelled(&index.candidates(allowed)))
}
