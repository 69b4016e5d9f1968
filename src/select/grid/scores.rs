//! The calls that choose nothing: every candidate's score, and the kernel's own benchmark.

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

/// The fast kernel's scores are kept if their error is below this, relative to the best.
const ACCURACY: f64 = 1e-10;

/// `out` is `[reports, n_i1, n_i2]`, for the plan's only grid.
pub struct Scores<'a, 'o> {
    /// What to score.
    pub plan: &'a Plan,
    /// The whole batch.
    pub channels: &'a Channels<'a>,
    /// For each report.
    pub threads: usize,
    /// Long loops look at it.
    pub interrupt: &'a Interrupt<'a>,
    /// This task's numbers in the batch.
    pub reports: Range<usize>,
    /// Their part of the output.
    pub out: Floats<'o>,
}

impl Scores<'_, '_> {
    /// Does the work with this instruction set.
    pub fn run<S: Simd>(mut self, simd: S) -> Result<()> {
        let Self { plan, channels, threads, interrupt, .. } = self;
        let samples = channels.samples();
        let grid = &plan.grids[0];
        let mut candidate_at = vec![usize::MAX; grid.allowed().len()];
        for entry in &plan.entries {
            candidate_at[entry.i1 as usize * grid.n_i2() + entry.i2 as usize] =
                entry.candidate as usize;
        }
        let mut reader = channels.reader(interrupt);
        let mut write = |SubbandScores { report, scores, .. }: SubbandScores| {
            let unit =
                if plan.metric == Metric::Power { reader.mean_noise(report) } else { LOG2_E };
            let unit = unit / samples as f64;
            let len = candidate_at.len();
            self.out.write((report - self.reports.start) * len, len, |k| {
                scores.get(candidate_at[k]).map_or(f64::NEG_INFINITY, |score| score.max(0.0) * unit)
            });
        };

        let (all, whole): (Vec<_>, _) = (self.reports.clone().collect(), 0..samples);
        let pmi_subbands = std::slice::from_ref(&whole);
        let band = Band { channels, reports: &all, pmi_subbands, threads, interrupt };
        if plan.metric == Metric::ZeroForcing {
            return band.evaluate(simd, plan, &mut write);
        }
        let mut sums = SubbandSums::default();
        let mut inaccurate = Vec::new();
        let mut visit = |scored: SubbandScores| {
            let least = scored.error / ACCURACY;
            match least.is_finite() && scored.scores.iter().any(|&score| score >= least) {
                true => write(scored),
                false => inaccurate.push(scored.report),
            }
        };
        band.estimate::<Double<S>>(
            simd,
            (plan, plan.double()),
            MAX_ROUNDING,
            &mut |runs, scored| sums.add(pmi_subbands, runs, scored, &mut visit),
        )?;
        Band { reports: &inaccurate, ..band }.evaluate(simd, plan, &mut write)
    }
}

/// The kernel alone, on the first channel.
pub struct KernelRuns<'a> {
    /// What to score.
    pub plan: &'a Plan,
    /// Only the first matrix is read.
    pub channels: &'a Channels<'a>,
    /// How often to score it.
    pub runs: usize,
}

impl KernelRuns<'_> {
    /// Does the work with this instruction set.
    pub fn run<S: Simd>(self, simd: S) -> Result<()> {
        let mut kernel = Kernel::<Single<S>>::new(simd, &self.plan.single);
        self.channels.reader(&Interrupt::never()).load(simd, &[0], &mut kernel.h)?;
        let channel = kernel.limits.channel(&kernel.h);
        for _ in 0..self.runs {
            kernel.score_multilayer(channel);
            kernel.score_rank_one(channel);
            std::hint::black_box(&kernel.gains);
        }
        Ok(())
    }
}
