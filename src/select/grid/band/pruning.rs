//! Branch and bound over the rows of one report.
//!
//! Every row gets an upper bound on its total. A few of the most promising are then scored, and
//! the rows whose bounds do not reach the best of those totals can be dropped. None of the
//! thresholds here changes a result.

use std::ops::Range;

use pulp::Simd;

use super::rows::{RowScores, VisitReport};
use super::runs::Band;
use super::shortlist::Shortlist;
use super::{bound, sums};
use crate::error::Result;
use crate::select::grid::plan::Plan;
use crate::select::grid::score::MAX_ROUNDING;
use crate::select::ties::Ties;
use crate::simd::{Cx, Double, MAX_LANES, Single, Vector, buffer, kernel};

/// The bound may cost this share of scoring everything. The rest pays for the rows that are left.
const MAX_BOUND_SHARE: f64 = 0.4;
/// Samples that are less alike than this have a mean R too near to white for the bound to prune.
const MIN_LIKENESS: f64 = 1.5;
/// Likeness is judged on this many receive antennas, which is enough to tell.
const LIKENESS_ANTENNAS: usize = 4;
/// It compares samples that are half a subband apart, but no further than this, since the mean of
/// a long subband is taken in shorter runs.
const LIKENESS_DISTANCE: usize = 32;
/// If the first trial leaves this many rows, a better total is worth a second trial.
const MANY_ROWS: usize = 128;
/// The second trial scores this many rows, which costs little more than compiling their part.
const SECOND_TRIAL_ROWS: usize = 16;
/// With more rounding error than this, a trial's totals would drop too few rows, so it is scored
/// in double precision.
const MAX_SINGLE_ROUNDING: f64 = 0.05;
/// Pruning is abandoned unless it leaves at most one row in this many. A part must be compiled,
/// shares less of its work, and cannot share its vectors with other reports.
const LEAST_REDUCTION: usize = 3;

/// What is known of each row's total.
pub struct RowBounds {
    /// Each row's total is at most this.
    pub upper: Vec<f64>,
    /// A total below this loses to the row. It is -∞ for a row that has not been scored.
    pub lower: Vec<f64>,
}

impl RowBounds {
    /// Lists the rows that may win. Returns `None` if scoring them all is faster.
    pub fn shortlist(&self) -> Option<Shortlist> {
        let shortlist = Shortlist::new(self.upper.iter().copied(), self.least_contender());
        let max_rows = self.upper.len() / LEAST_REDUCTION;
        (1..=max_rows).contains(&shortlist.rows.len()).then_some(shortlist)
    }

    /// Returns the total that a row needs to beat or tie every row that has been scored.
    fn least_contender(&self) -> f64 {
        self.lower.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }
}

impl Band<'_> {
    /// Bounds the rows of the band's only report. Returns `None` if scoring them all is faster.
    pub fn bound_rows<S: Simd>(
        &self,
        simd: S,
        plan: &Plan,
        ties: Ties,
    ) -> Result<Option<RowBounds>> {
        let Some(upper) = self.upper_bounds(simd, plan, ties)? else { return Ok(None) };
        // The bound is looser at higher ranks, so each rank's most promising row is tried first.
        let most_promising =
            |rows: Range<usize>| rows.max_by(|&a, &b| upper[a].total_cmp(&upper[b]));
        let first_trial: Vec<_> =
            plan.rows_by_rank().into_iter().filter_map(most_promising).collect();
        let mut bounds = RowBounds { lower: vec![f64::NEG_INFINITY; upper.len()], upper };
        self.try_rows(simd, plan, ties, &first_trial, &mut bounds)?;

        let least = bounds.least_contender();
        let upper = &bounds.upper;
        let is_open = |row: &usize| upper[*row] >= least && !first_trial.contains(row);
        let mut open_rows: Vec<_> = (0..upper.len()).filter(is_open).collect();
        if open_rows.len() >= MANY_ROWS {
            let by_falling_bound = |&a: &usize, &b: &usize| upper[b].total_cmp(&upper[a]);
            open_rows.select_nth_unstable_by(SECOND_TRIAL_ROWS, by_falling_bound);
            let second_trial = &mut open_rows[..SECOND_TRIAL_ROWS];
            second_trial.sort_unstable();
            self.try_rows(simd, plan, ties, second_trial, &mut bounds)?;
        }
        Ok(Some(bounds))
    }

    /// Scores some `rows`, which ascend, and tightens their `bounds` to what that shows.
    fn try_rows<S: Simd>(
        &self,
        simd: S,
        plan: &Plan,
        ties: Ties,
        rows: &[usize],
        bounds: &mut RowBounds,
    ) -> Result<()> {
        self.score_part(simd, &plan.part(rows), ties, &mut |_report, scores| {
            let error = scores.error();
            for (&row, &total) in rows.iter().zip(scores.totals()) {
                bounds.lower[row] = scores.least_contender(total);
                bounds.upper[row] = bounds.upper[row].min(total + error);
            }
        })
    }

    /// Scores the rows of a `part` in single precision or, if that is too rough, in double.
    fn score_part<S: Simd>(
        &self,
        simd: S,
        part: &Plan,
        ties: Ties,
        visit: &mut VisitReport,
    ) -> Result<()> {
        let mut is_scored = false;
        let visit_if_scored = &mut |report, scores: &RowScores| {
            is_scored = scores.error().is_finite();
            if is_scored {
                visit(report, scores);
            }
        };
        let single = part.single();
        self.score_rows::<Single<S>>(
            simd,
            part,
            single,
            ties,
            MAX_SINGLE_ROUNDING,
            visit_if_scored,
        )?;
        if is_scored {
            return Ok(());
        }
        self.score_rows::<Double<S>>(simd, part, part.double(), ties, MAX_ROUNDING, visit)
    }

    /// Bounds each row's total, unless that would cost too much or prune too little.
    fn upper_bounds<S: Simd>(&self, simd: S, plan: &Plan, ties: Ties) -> Result<Option<Vec<f64>>> {
        let operations = |cost| self.cheapest_cut(plan, Single::<S>::LANES, cost).operations as f64;
        let budget = MAX_BOUND_SHARE * operations(sums::cost(plan));
        let is_affordable = |program_cost| operations(bound::cost(plan, program_cost)) <= budget;
        // The program is compiled only if it has a chance. It is seldom cheaper than the kernel.
        if !is_affordable(plan.operations()) || self.likeness(simd)? < MIN_LIKENESS {
            return Ok(None);
        }
        let program = match plan.gram_program(self.interrupt)? {
            Some(program) if is_affordable(program.operations()) => program,
            _ => return Ok(None),
        };
        let mut upper = None;
        let mut keep = |_report, scores: &RowScores| upper = Some(scores.upper_bounds().collect());
        let rows = RowScores::new(plan, ties, self.pmi_subbands);
        self.bound::<Single<S>>(simd, plan, program, &mut rows.into_run_visitor(&mut keep))?;
        Ok(upper)
    }

    /// Measures how far the samples of a subband use the same directions. It is 1 for independent
    /// white channels, and larger the more alike they are.
    ///
    /// It is ports·Σ|aᴴb|² / Σ‖a‖²‖b‖², where a and b are one receive antenna's channel in each of
    /// two samples that share a subband. The sums are over a few such pairs of samples.
    fn likeness<S: Simd>(&self, simd: S) -> Result<f64> {
        let channels = self.channels;
        let rx = channels.rx();
        let report_start = self.reports[0] * channels.samples();
        let spread: [_; MAX_LANES] = std::array::from_fn(|k| k * channels.samples() / MAX_LANES);
        let samples = spread.map(|sample| report_start + sample);
        let partners = spread.map(|sample| report_start + self.partner_in_subband(sample));
        let mut reader = channels.reader(self.interrupt);
        let lanes = Double::<S>::LANES;
        let antennas = rx.min(LIKENESS_ANTENNAS);
        kernel!(simd, {
            let zero = Double::constant(simd, 0.0);
            let mut h_a = buffer(Cx::real(simd, 0.0), rx * channels.ports());
            let mut h_b = h_a.clone();
            let mut overlaps = zero;
            let mut powers = zero;
            for (samples, partners) in samples.chunks(lanes).zip(partners.chunks(lanes)) {
                reader.load(simd, samples, &mut h_a)?;
                reader.load(simd, partners, &mut h_b)?;
                for (i, j) in ndarray::indices((antennas, antennas)) {
                    let mut overlap = Cx::real(simd, 0.0);
                    let mut power_a = zero;
                    let mut power_b = zero;
                    for (a, b) in h_a.chunks_exact(rx).zip(h_b.chunks_exact(rx)) {
                        overlap = a[i].conj_mul_add(b[j], overlap);
                        power_a = a[i].power_onto(power_a);
                        power_b = b[j].power_onto(power_b);
                    }
                    overlaps = overlap.power_onto(overlaps);
                    powers = power_a.mul_add(power_b, powers);
                }
            }
            let sum_of_lanes = |vector: Double<S>| vector.lanes().iter().sum::<f64>();
            Ok(channels.ports() as f64 * sum_of_lanes(overlaps) / sum_of_lanes(powers))
        })
    }

    /// Picks the sample to compare with `sample`: a later one of its subband, wrapping around.
    fn partner_in_subband(&self, sample: usize) -> usize {
        let position = self.pmi_subbands.partition_point(|subband| subband.end <= sample);
        let subband = &self.pmi_subbands[position];
        let distance = (subband.len() / 2).min(LIKENESS_DISTANCE);
        subband.start + (sample - subband.start + distance) % subband.len()
    }
}
