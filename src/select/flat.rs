//! The search when each report is one matrix: the argmax stays in vectors.

use std::ops::Range;

use super::Metric;
use super::channel::Channels;
use super::kernel::{GROUP, HOPELESS, Kernel, Level};
use super::lanes::{Real, Vector, buffer, vectorized};
use super::plan::Plan;
use super::verdict::{Pick, Ties, Verdicts};

/// Decides each report whose best candidate leads by more than the kernel's error and a tie.
pub fn search<'p, V: Vector>(
    mut kernel: Kernel<'p, V>,
    channels: &Channels,
    ties: Ties,
    reports: &[usize],
    verdicts: &mut Verdicts<'p>,
) {
    let (simd, plan) = (kernel.simd, kernel.plan);
    let mut reader = channels.reader();
    let mut row_maxima = buffer(V::constant(simd, 0.0), kernel.gains.len() / GROUP);
    vectorized(
        simd,
        #[inline(always)]
        || {
            for reports in reports.chunks(V::LANES) {
                reader.load(simd, reports, &mut kernel.h);
                let level = kernel.level();
                let is_hopeful = |lane: usize| level.rounding.lanes()[lane].widened() < HOPELESS;
                if !(0..reports.len()).any(is_hopeful) {
                    verdicts.undecided.extend(reports);
                    continue;
                }
                kernel.score_multilayer(level);
                // The last row is shared with rank 1, whose gains are still the last vector's.
                let (zero, mut rows) = (V::constant(simd, 0.0), plan.multilayer.div_ceil(GROUP));
                kernel.gains[plan.multilayer..rows * GROUP].fill(zero);
                let mut column_maxima = [zero; GROUP];
                let mut best = scan(&kernel.gains, 0..rows, &mut row_maxima, &mut column_maxima);
                if !beats_every_beam(&kernel, level, best, reports.len()) {
                    kernel.score_rank_one(level);
                    rows = row_maxima.len();
                    best = scan(
                        &kernel.gains,
                        plan.multilayer / GROUP..rows,
                        &mut row_maxima,
                        &mut column_maxima,
                    );
                }
                // Rounding matters in proportion to one over the weakest layer's gain, and a
                // candidate near the best cannot have a very weak layer.
                let error = match plan.metric {
                    Metric::Power => kernel.error(level),
                    _ => kernel.error(level) * best.min(kernel.gain_bound(level, 1)),
                };
                let window = (error + error).plus(best, V::constant(simd, ties.relative()));
                // One candidate alone is near the best if one row and one column alone have a
                // maximum near it, and they say which.
                let scored = &kernel.gains[..rows * GROUP];
                let (rows, row) = at_least(simd, &row_maxima[..rows], best - window);
                let (columns, column) = at_least(simd, &column_maxima, best - window);
                // No rivals at all stands for gains that cannot be trusted.
                let hopeless = V::constant(simd, HOPELESS);
                let mut rivals = hopeless.if_at_least(level.rounding, rows * columns, zero);
                rivals = V::constant(simd, V::Real::HUGE).if_at_least(best, rivals, zero);
                rivals = best.if_at_least(window + window, rivals, zero);
                let position = column.plus(row, V::constant(simd, GROUP as f64));

                for (lane, &report) in reports.iter().enumerate() {
                    let of_lane = |vector: &V| vector.lanes()[lane].widened();
                    let (best, error) = (of_lane(&best), of_lane(&error));
                    let winner = match of_lane(&rivals) {
                        1.0 => plan.owners.get(V::Real::index(position.lanes()[lane])).copied(),
                        0.0 => None,
                        _ => first_of_tie(
                            plan,
                            V::flat(scored).iter().skip(lane).step_by(V::LANES),
                            ties,
                            best,
                            error,
                        ),
                    };
                    let Some(entry) = winner.map(|winner| &plan.candidates[winner as usize]) else {
                        verdicts.undecided.push(report);
                        continue;
                    };
                    let floor = match plan.metric {
                        Metric::ZeroForcing => (best - error).ln() - ties.relative(),
                        _ => f64::NEG_INFINITY,
                    };
                    verdicts.decided.push(report);
                    verdicts.picks.push(Pick { entry, floor });
                }
            }
        },
    );
}

/// Whether no rank-1 precoder can come near `best` in the first `used` lanes, as is usual at a
/// fair SNR. Rank 1 then need not be scored.
#[inline(always)]
fn beats_every_beam<V: Vector>(kernel: &Kernel<V>, level: Level<V>, best: V, used: usize) -> bool {
    let (simd, plan) = (kernel.simd, kernel.plan);
    if plan.multilayer == plan.candidates.len() {
        return true;
    }
    // The bound costs rx² operations for each port.
    let is_cheap = plan.rx * plan.rx * plan.ports() <= plan.candidates.len() - plan.multilayer;
    if plan.multilayer == 0 || !is_cheap || plan.metric == Metric::Power {
        return false;
    }
    let (zero, one) = (V::constant(simd, 0.0), V::constant(simd, 1.0));
    let margin = V::constant(simd, 1e-3).plus(kernel.error(level), V::constant(simd, 2.0));
    let power = (best.minus(best, margin) - one).max(zero);
    let wins = kernel.squared_beam_bound().if_at_least(power * power, zero, one);
    wins.lanes()[..used].iter().all(|wins| wins.widened() == 1.0)
}

/// Sees the gains as a table, and takes in the maxima of some of its rows. Returns the largest.
#[inline(always)]
fn scan<V: Vector>(
    gains: &[V],
    rows: Range<usize>,
    row_maxima: &mut [V],
    column_maxima: &mut [V; GROUP],
) -> V {
    for (row, maximum) in gains.as_chunks().0[rows.clone()].iter().zip(&mut row_maxima[rows]) {
        *maximum = largest(row);
        for (maximum, &gain) in column_maxima.iter_mut().zip(row) {
            *maximum = maximum.max(gain);
        }
    }
    largest(column_maxima)
}

#[inline(always)]
fn largest<V: Vector>(&[a, b, c, d, e, f, g, h]: &[V; GROUP]) -> V {
    a.max(b).max(c.max(d)).max(e.max(f).max(g.max(h)))
}

/// How many of `values` reach `bound`, and the position of the last that does.
#[inline(always)]
fn at_least<V: Vector>(simd: V::Simd, values: &[V], bound: V) -> (V, V) {
    let (zero, one) = (V::constant(simd, 0.0), V::constant(simd, 1.0));
    let (mut count, mut last, mut position) = (zero, zero, zero);
    for value in values {
        count = count + value.if_at_least(bound, one, zero);
        last = value.if_at_least(bound, position, last);
        position = position + one;
    }
    (count, last)
}

/// The first candidate that ties with the best, if the gains are accurate enough to say.
#[cold]
fn first_of_tie<'g, T: Real>(
    plan: &Plan,
    gains: impl Iterator<Item = &'g T>,
    ties: Ties,
    best: f64,
    error: f64,
) -> Option<u32> {
    let tolerance = match plan.metric {
        Metric::Power => ties.tolerance(best, 1),
        _ => best * ties.tolerance(best.ln(), 1),
    };
    let tied = gains.zip(&plan.owners).filter(|(gain, _)| gain.widened() >= best - tolerance);
    Ties::are_resolved(tolerance, error).then(|| tied.map(|(_, &owner)| owner).min())?
}
