//! Many reports of one matrix each, with one in each lane. The argmax of the gains stays in vectors.
//!
//! `docs/scoring.md` derives the bound that lets most reports skip rank 1.

use std::ops::Range;

use super::lead::Lead;
use crate::error::Result;
use crate::link::{Metric, Reader};
use crate::select::grid::decisions::{Choice, Decisions};
use crate::select::grid::plan::Plan;
use crate::select::grid::score::{ChannelPower, Kernel, MAX_ROUNDING, SCAN_WIDTH, Scorer};
use crate::select::ties::Ties;
use crate::simd::{Buffer, MAX_LANES, Real, Vector, buffer, kernel};

/// Decides each report whose best candidate leads by more than the kernel's error and a tie.
pub fn search_batch<V: Vector>(
    simd: V::Simd,
    (plan, scorer): (&Plan, &Scorer<V::Real>),
    reader: Reader,
    ties: Ties,
    reports: &[usize],
    decisions: &mut Decisions,
) -> Result<()> {
    let kernel = Kernel::<V>::new(simd, scorer);
    let row_maxima = buffer(V::constant(simd, 0.0), kernel.gains.len() / SCAN_WIDTH);
    // A tie across the two passes could not be settled, which single precision never does anyway.
    let may_defer =
        kernel.has_separate_rank_one() && !V::Real::IS_DOUBLE && reports.len() > 4 * V::LANES;
    let mut argmax =
        FlatArgmax { plan, kernel, reader, ties, row_maxima, decisions, deferred: Vec::new() };
    kernel!(simd, {
        for (next, own) in (1..).zip(reports.chunks(V::LANES)) {
            let later = reports.get(next * V::LANES..).unwrap_or_default();
            argmax.reader.prefetch(later.iter().copied().take(V::LANES));
            argmax.first_pass(own, may_defer)?;
        }
        for deferred in std::mem::take(&mut argmax.deferred).chunks(V::LANES) {
            argmax.second_pass(deferred)?;
        }
        Ok(())
    })
}

struct FlatArgmax<'p, 'a, 'r, V: Vector> {
    plan: &'p Plan,
    kernel: Kernel<'p, V>,
    reader: Reader<'r>,
    ties: Ties,
    row_maxima: Buffer<V>,
    decisions: &'a mut Decisions,
    deferred: Vec<Deferred<V::Real>>,
}

/// A report whose rank 1 is still to be scored, with what the higher ranks gave.
struct Deferred<T> {
    report: usize,
    best: T,
    choice: Option<Choice>,
}

/// The outcome of a scan, in each lane.
struct Best<V> {
    lead: Lead<V>,
    /// The number of candidates near the best is 1 if this is; 0 if the gains cannot be trusted.
    near_best: V,
    /// Of the best gain, if it is alone.
    position: V,
    /// The gains that were scanned end here.
    end: usize,
}

impl<V: Vector> FlatArgmax<'_, '_, '_, V> {
    /// At a fair SNR, a bound rules out rank 1 for most channels. The rest are put off, so that
    /// they do not make whole vectors score it.
    #[inline(always)]
    fn first_pass(&mut self, reports: &[usize], may_defer: bool) -> Result<()> {
        let simd = self.kernel.simd;
        let plan = self.plan;
        let zero = V::constant(simd, 0.0);
        self.reader.load(simd, reports, &mut self.kernel.h)?;
        let channel = self.kernel.limits.channel(&self.kernel.h);
        if !channel.rounding.lanes()[..reports.len()].iter().any(|r| r.widened() < MAX_ROUNDING) {
            self.decisions.undecided.extend(reports);
            return Ok(());
        }
        self.kernel.score_multilayer(channel);
        // The last row is shared with rank 1, whose gains are still an earlier vector's.
        let mut rows = 0..plan.multilayer.div_ceil(SCAN_WIDTH);
        self.kernel.gains[plan.multilayer..rows.end * SCAN_WIDTH].fill(zero);
        let mut column_maxima = [zero; SCAN_WIDTH];
        scan(&self.kernel.gains, rows.clone(), &mut self.row_maxima, &mut column_maxima);

        let mut is_open =
            rank_one_may_win(self.plan, &self.kernel, channel, largest(&column_maxima));
        let open = is_open.lanes()[..reports.len()].iter().filter(|is| is.widened() != 0.0).count();
        if open > if may_defer { V::LANES / 2 } else { 0 } {
            self.kernel.score_rank_one(channel);
            (rows.end, is_open) = (self.row_maxima.len(), zero);
            let new_rows = plan.multilayer / SCAN_WIDTH..rows.end;
            scan(&self.kernel.gains, new_rows, &mut self.row_maxima, &mut column_maxima);
        }
        let top = self.best_of(channel, rows, &column_maxima);
        for (lane, &report) in reports.iter().enumerate().take(V::LANES) {
            let choice = self.choice(&top, lane);
            match is_open.lanes()[lane].widened() {
                0.0 => self.decisions.record(report, choice),
                _ => self.deferred.push(Deferred {
                    report,
                    best: top.lead.best.lanes()[lane],
                    choice,
                }),
            }
        }
        Ok(())
    }

    /// Scores rank 1 against one placeholder for all the higher ranks.
    #[inline(always)]
    fn second_pass(&mut self, deferred: &[Deferred<V::Real>]) -> Result<()> {
        let simd = self.kernel.simd;
        let placeholder = self.plan.multilayer - 1;
        let zero = V::constant(simd, 0.0);
        let of_lane = |lane: usize| &deferred[lane.min(deferred.len() - 1)];
        let reports: [usize; MAX_LANES] = std::array::from_fn(|lane| of_lane(lane).report);
        self.reader.load(simd, &reports[..V::LANES], &mut self.kernel.h)?;
        let channel = self.kernel.limits.channel(&self.kernel.h);
        self.kernel.prepare();
        self.kernel.score_rank_one(channel);
        let rows = placeholder / SCAN_WIDTH..self.row_maxima.len();
        self.kernel.gains[rows.start * SCAN_WIDTH..placeholder].fill(zero);
        self.kernel.gains[placeholder] = V::from_lanes(simd, |lane| of_lane(lane).best);
        let mut column_maxima = [zero; SCAN_WIDTH];
        scan(&self.kernel.gains, rows.clone(), &mut self.row_maxima, &mut column_maxima);
        let top = self.best_of(channel, rows, &column_maxima);
        for (lane, earlier) in deferred.iter().enumerate() {
            let choice = match top.near_best.lanes()[lane].widened() {
                1.0 if top.position.lanes()[lane].index() == placeholder => earlier.choice,
                1.0 => self.choice(&top, lane),
                _ => None,
            };
            self.decisions.record(earlier.report, choice);
        }
        Ok(())
    }

    #[inline(always)]
    fn best_of(
        &self,
        channel: ChannelPower<V>,
        rows: Range<usize>,
        column_maxima: &[V; SCAN_WIDTH],
    ) -> Best<V> {
        let limits = &self.kernel.limits;
        let simd = self.kernel.simd;
        let lead = Lead::new(self.plan, limits, self.ties, channel, largest(column_maxima));
        // One candidate alone is near the best if one row and one column alone have a maximum
        // near it, and they say which.
        let (near_rows, row) = at_least(simd, &self.row_maxima[rows.clone()], lead.least);
        let (near_columns, column) = at_least(simd, column_maxima, lead.least);
        let near_best = near_rows * near_columns * lead.is_trusted;
        let row = row + V::constant(simd, rows.start as f64);
        let position = row.mul_add(V::constant(simd, SCAN_WIDTH as f64), column);
        Best { lead, near_best, position, end: rows.end * SCAN_WIDTH }
    }

    #[inline(always)]
    fn choice(&self, top: &Best<V>, lane: usize) -> Option<Choice> {
        let plan = self.plan;
        let ties = self.ties;
        let winner = match top.near_best.lanes()[lane].widened() {
            1.0 => *plan.gain_order.get(top.position.lanes()[lane].index())?,
            0.0 => return None,
            _ => {
                let gains = self.kernel.gains[..top.end].iter().map(|gains| gains.lanes()[lane]);
                let ids = plan.gain_order.iter().copied();
                top.lead.first_of_tie(plan, ties, lane, &mut gains.zip(ids))?
            }
        };
        Some(top.lead.choice(plan, ties, lane, winner))
    }
}

/// 0 in the lanes where no rank-1 precoder can come near `best`, and 1 in the others.
#[inline(always)]
fn rank_one_may_win<V: Vector>(
    plan: &Plan,
    kernel: &Kernel<V>,
    channel: ChannelPower<V>,
    best: V,
) -> V {
    let simd = kernel.simd;
    let zero = V::constant(simd, 0.0);
    let one = V::constant(simd, 1.0);
    let singles = plan.candidates.len() - plan.multilayer;
    if singles == 0 {
        return zero;
    }
    // The bound costs rx² operations for each port.
    let is_cheap = plan.rx * plan.rx * plan.ports() <= singles;
    if plan.multilayer == 0 || !is_cheap || plan.metric == Metric::Power {
        return one;
    }
    // 1e-3 covers the tie, a precoder's norm of up to 1 + 1e-5, and the bound's own rounding.
    let margin =
        kernel.limits.error(channel).mul_add(V::constant(simd, 2.0), V::constant(simd, 1e-3));
    let power = (best.neg_mul_add(margin, best) - one).max(zero);
    kernel.squared_beam_bound().at_least(power * power).select(one, zero)
}

/// Sees the gains as a table, and takes in the maxima of some of its rows.
#[inline(always)]
fn scan<V: Vector>(
    gains: &[V],
    rows: Range<usize>,
    row_maxima: &mut [V],
    column_maxima: &mut [V; SCAN_WIDTH],
) {
    for (row, maximum) in gains.as_chunks().0[rows.clone()].iter().zip(&mut row_maxima[rows]) {
        *maximum = largest(row);
        for (maximum, &gain) in column_maxima.iter_mut().zip(row) {
            *maximum = maximum.max(gain);
        }
    }
}

#[inline(always)]
fn largest<V: Vector>(&[a, b, c, d, e, f, g, h]: &[V; SCAN_WIDTH]) -> V {
    a.max(b).max(c.max(d)).max(e.max(f).max(g.max(h)))
}

/// How many of `values` reach `bound`, and the position of the last that does.
#[inline(always)]
fn at_least<V: Vector>(simd: V::Simd, values: &[V], bound: V) -> (V, V) {
    let zero = V::constant(simd, 0.0);
    let one = V::constant(simd, 1.0);
    let mut count = zero;
    let mut last = zero;
    let mut position = zero;
    for value in values {
        count += value.at_least(bound).select(one, zero);
        last = value.at_least(bound).select(position, last);
        position += one;
    }
    (count, last)
}
