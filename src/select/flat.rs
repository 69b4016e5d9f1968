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
    let mut group_maxima = vec![V::constant(simd, 0.0); kernel.gains.len() / GROUP];
    vectorized(
        simd,
        #[inline(always)]
        || {
            let (zero, one) = (V::constant(simd, 0.0), V::constant(simd, 1.0));
            for reports in reports.chunks(V::LANES) {
                for (lane, &report) in reports.iter().enumerate() {
                    reader.load(report, 0, lane, &mut kernel.h);
                }
                let level = kernel.level();
                let is_hopeful = |lane: usize| level.rounding.lanes()[lane].widened() < HOPELESS;
                if !(0..reports.len()).any(is_hopeful) {
                    verdicts.undecided.extend(reports);
                    continue;
                }
                kernel.run(level);

                let mut best = zero;
                for (group, maximum) in kernel.gains.chunks_exact(GROUP).zip(&mut group_maxima) {
                    *maximum = largest(group);
                    best = best.max(*maximum);
                }
                // Rounding matters in proportion to one over the weakest layer's gain, and a
                // candidate near the best cannot have a very weak layer.
                let error = match plan.metric {
                    Metric::Power => kernel.error(level),
                    _ => kernel.error(level) * best.min(kernel.gain_bound(level, 1)),
                };
                let window = (error + error).plus(best, V::constant(simd, ties.relative()));
                let threshold = best - window;
                let (mut rivals, mut first_group, mut number) = (zero, zero, zero);
                for maximum in &group_maxima {
                    rivals = rivals + maximum.if_at_least(threshold, one, zero);
                    first_group = maximum.if_at_least(threshold, number, first_group);
                    number = number + one;
                }

                let gains = V::flat(&kernel.gains);
                for (lane, &report) in reports.iter().enumerate() {
                    let [best, error, rivals, group] =
                        [&best, &error, &rivals, &first_group].map(|v| v.lanes()[lane].widened());
                    let start = group as usize * GROUP;
                    let mut near = 0_u32;
                    let group = &gains[start * V::LANES..][..GROUP * V::LANES];
                    for (k, gains) in group.chunks_exact(V::LANES).enumerate() {
                        near |= u32::from(gains[lane] >= threshold.lanes()[lane]) << k;
                    }
                    let winner = if !is_hopeful(lane) || !(best > error && best < V::Real::HUGE) {
                        None
                    } else if rivals == 1.0 && near.is_power_of_two() {
                        Some(start + near.trailing_zeros() as usize)
                    } else {
                        first_of_tie(
                            gains[lane..].iter().step_by(V::LANES),
                            plan.metric,
                            ties,
                            best,
                            error,
                        )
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
fn largest<V: Vector>(group: &[V]) -> V {
    let mut maxima = [group[0], group[1], group[2], group[3]];
    for k in 4..GROUP {
        maxima[k % 4] = maxima[k % 4].max(group[k]);
    }
    maxima[0].max(maxima[1]).max(maxima[2].max(maxima[3]))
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
