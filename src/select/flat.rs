//! The search when each report is one matrix: the argmax stays in vectors.

use super::Metric;
use super::channel::Channels;
use super::kernel::{GROUP, HOPELESS, Kernel};
use super::lanes::{Real, Vector, vectorized};
use super::verdict::{Pick, Ties, Verdicts};

/// Decides each report whose best candidate leads by more than the kernel's error and a tie.
pub fn search<V: Vector>(
    mut kernel: Kernel<V>,
    channels: &Channels,
    ties: Ties,
    reports: &[usize],
    verdicts: &mut Verdicts,
) {
    let (simd, plan) = (kernel.simd, kernel.plan);
    let mut reader = channels.reader();
    let mut row_maxima = vec![V::constant(simd, 0.0); kernel.gains.len() / GROUP];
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
                kernel.run(level);

                // See the gains as a table. One candidate alone is near the best if one row and
                // one column alone have a maximum near it, and they say which.
                let mut column_maxima = [V::constant(simd, 0.0); GROUP];
                for (row, maximum) in
                    kernel.gains.as_chunks::<GROUP>().0.iter().zip(&mut row_maxima)
                {
                    *maximum = largest(row);
                    for (maximum, &gain) in column_maxima.iter_mut().zip(row) {
                        *maximum = maximum.max(gain);
                    }
                }
                let best = largest(&column_maxima);
                // Rounding matters in proportion to one over the weakest layer's gain, and a
                // candidate near the best cannot have a very weak layer.
                let error = match plan.metric {
                    Metric::Power => kernel.error(level),
                    _ => kernel.error(level) * best.min(kernel.gain_bound(level, 1)),
                };
                let window = (error + error).plus(best, V::constant(simd, ties.relative()));
                let (rows, row) = at_least(simd, &row_maxima, best - window);
                let (columns, column) = at_least(simd, &column_maxima, best - window);
                let rivals = rows * columns;

                for (lane, &report) in reports.iter().enumerate() {
                    let of_lane = |vector: &V| vector.lanes()[lane].widened();
                    let (best, error) = (of_lane(&best), of_lane(&error));
                    let is_sound = is_hopeful(lane) && best > error && best < V::Real::HUGE;
                    let winner = if !is_sound {
                        None
                    } else if of_lane(&rivals) == 1.0 {
                        Some(
                            of_lane(&row) as u32 as usize * GROUP
                                + of_lane(&column) as u32 as usize,
                        )
                    } else {
                        let gains = V::flat(&kernel.gains)[lane..].iter().step_by(V::LANES);
                        first_of_tie(gains, plan.metric, ties, best, error)
                    };
                    let Some(&entry) = winner.and_then(|winner| plan.candidates.get(winner)) else {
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
    mut gains: impl Iterator<Item = &'g T>,
    metric: Metric,
    ties: Ties,
    best: f64,
    error: f64,
) -> Option<usize> {
    let tolerance = match metric {
        Metric::Power => ties.tolerance(best, 1),
        _ => best * ties.tolerance(best.ln(), 1),
    };
    Ties::are_resolved(tolerance, error)
        .then(|| gains.position(|gain| gain.widened() >= best - tolerance))?
}
