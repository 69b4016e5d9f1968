//! The calls that choose nothing: every precoder's score, and the kernel's own benchmark.

use std::f64::consts::LOG2_E;
use std::ops::Range;

use pulp::Simd;

use super::band::{Band, SubbandScores, SubbandSums};
use super::plan::Plan;
use super::score::{Kernel, MAX_ROUNDING};
use crate::array::Floats;
use crate::error::Result;
use crate::link::{Channels, Metric};
use crate::parallel::Interrupt;
use crate::simd::{Double, Single};

/// The kernel's scores are kept if their error is below this, relative to the best of them.
/// Otherwise the receiver scores the report again.
const ACCURACY: f64 = 1e-10;

/// Writes the metric of every precoder of the plan's only grid, as `[reports, n_i1, n_i2]`.
///
/// `threads` may share each report.
pub fn write_scores<S: Simd>(
    simd: S,
    plan: &Plan,
    channels: &Channels,
    threads: usize,
    interrupt: &Interrupt,
    reports: Range<usize>,
    mut out: Floats,
) -> Result<()> {
    let grid = &plan.grids[0];
    let mut gain_by_index = vec![None; grid.allowed().len()];
    for entry in &plan.entries {
        let index = entry.i1 as usize * grid.n_i2() + entry.i2 as usize;
        gain_by_index[index] = Some(entry.gain as usize);
    }
    let mut reader = channels.reader(interrupt);
    let mut write = |SubbandScores { report, scores, .. }: SubbandScores| {
        // A score is a sum over the samples, of nats or of powers relative to the noise.
        let unit = if plan.metric == Metric::Power { reader.mean_noise(report) } else { LOG2_E };
        let scale = unit / channels.samples() as f64;
        let len = gain_by_index.len();
        out.write((report - reports.start) * len, len, |index| match gain_by_index[index] {
            Some(gain) => scores[gain].max(0.0) * scale,
            None => f64::NEG_INFINITY,
        });
    };

    let all_reports: Vec<_> = reports.clone().collect();
    let whole_band = 0..channels.samples();
    let pmi_subbands = std::slice::from_ref(&whole_band);
    let band = Band { channels, reports: &all_reports, pmi_subbands, threads, interrupt };
    // The kernel's zero-forcing scores are only upper bounds.
    if plan.metric == Metric::ZeroForcing {
        return band.score_exactly(simd, plan, &mut write);
    }
    let mut inaccurate = Vec::new();
    let mut write_if_accurate = |scored: SubbandScores| {
        let least_best = scored.error / ACCURACY;
        if least_best.is_finite() && scored.scores.iter().any(|&score| score >= least_best) {
            write(scored);
        } else {
            inaccurate.push(scored.report);
        }
    };
    let mut sums = SubbandSums::default();
    band.estimate::<Double<S>>(simd, plan, plan.double(), MAX_ROUNDING, &mut |runs, scored| {
        sums.add(pmi_subbands, runs, scored, &mut write_if_accurate)
    })?;
    Band { reports: &inaccurate, ..band }.score_exactly(simd, plan, &mut write)
}

/// Runs the single-precision kernel alone, `repeats` times, on the first matrix of `channels`.
pub fn repeat_kernel<S: Simd>(
    simd: S,
    plan: &Plan,
    channels: &Channels,
    repeats: usize,
) -> Result<()> {
    let mut kernel = Kernel::<Single<S>>::new(simd, plan.single());
    channels.reader(&Interrupt::never()).load(simd, &[0], &mut kernel.h)?;
    let channel = kernel.limits.channel(&kernel.h);
    for _ in 0..repeats {
        kernel.score_multilayer(channel);
        kernel.score_rank_one(channel);
        std::hint::black_box(&kernel.gains);
    }
    Ok(())
}
