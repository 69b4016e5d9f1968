//! An upper bound on every candidate's score on a run of samples, for the price of about one.
//!
//! Every metric is concave in R = HᴴH. So by Jensen's inequality, the sum of a candidate's scores
//! on N samples is at most N times its score on their mean R. `docs/scoring.md` has the details.

use super::runs::{Band, Cost, Run, RunScorer, RunScores, VisitRuns};
use crate::error::Result;
use crate::link::Metric;
use crate::select::grid::plan::Plan;
use crate::select::grid::score::{Gain, GramProgram, noise_power, triangle};
use crate::simd::{Buffer, Cx, Real, Vector, buffer, dot, kernel};

/// The roundings that are allowed for each level of the tree's sums, for each layer, and for
/// reading H. It is generous: a complex multiply-add has four.
const ROUNDINGS_PER_STAGE: usize = 8;
/// A bound on the error of a logarithm, in units of ε. The logarithm of a gain that has not
/// overflowed is below 86, and is off by at most 3ε of that.
const LOGARITHM_ERROR: f64 = 300.0;

impl Band<'_> {
    /// Gives `visit` the bounds in the place of scores. `program` is the plan's.
    pub fn bound<V: Vector<Real = f32>>(
        &self,
        simd: V::Simd,
        plan: &Plan,
        program: &GramProgram,
        visit: &mut VisitRuns<V>,
    ) -> Result<()> {
        let new_scorer = || -> Box<dyn RunScorer<V>> {
            Box::new(kernel!(simd, MeanScorer::new(simd, plan, program)))
        };
        self.score_runs(simd, plan, cost(plan, program.operations()), &new_scorer, visit)
    }
}

/// Returns the cost of [`Band::bound`] with a program of so many `operations`.
pub fn cost(plan: &Plan, operations: usize) -> Cost {
    // Each entry of R's triangle takes 4·rx multiplications. They count half, since they keep the
    // processor twice as busy as the kernel's do.
    Cost { step: 2 * plan.rx * triangle(plan.ports()), finish: operations }
}

/// Sums R over each lane's run, and scores the mean.
struct MeanScorer<'p, V: Vector> {
    plan: &'p Plan,
    program: &'p GramProgram,
    /// The next samples, column after column.
    h: Buffer<Cx<V>>,
    /// The lower triangle of the sum of R, line by line.
    sums: Buffer<Cx<V>>,
    /// The program's working memory.
    slots: Buffer<Cx<V>>,
    scores: RunScores<V>,
}

impl<'p, V: Vector<Real = f32>> MeanScorer<'p, V> {
    #[inline(always)]
    fn new(simd: V::Simd, plan: &'p Plan, program: &'p GramProgram) -> Self {
        let zero = V::constant(simd, 0.0);
        let complex_zero = Cx::real(simd, 0.0);
        let values = buffer(zero, plan.candidates.len());
        Self {
            plan,
            program,
            h: buffer(complex_zero, plan.rx * plan.ports()),
            sums: buffer(complex_zero, triangle(plan.ports())),
            slots: buffer(complex_zero, program.slots()),
            scores: RunScores { simd, values, are_products: false, error: zero },
        }
    }

    /// Adds Rᵢⱼ = hᵢᴴhⱼ to the sums, for the columns of H with j ≤ i.
    #[inline(always)]
    fn add_products(&mut self, rx: usize) {
        let zero = Cx::real(self.scores.simd, 0.0);
        let mut sums = self.sums.iter_mut();
        for (i, column) in self.h.chunks_exact(rx).enumerate() {
            for (earlier, sum) in self.h[..(i + 1) * rx].chunks_exact(rx).zip(&mut sums) {
                *sum += dot(column, earlier, zero);
            }
        }
    }

    /// Moves the mean R to the program's first slots, which empties the sums. Returns its trace.
    #[inline(always)]
    fn take_mean(&mut self, samples: V) -> V {
        let simd = self.scores.simd;
        let share = V::constant(simd, 1.0) / samples;
        for (mean, sum) in self.slots.iter_mut().zip(self.sums.iter_mut()) {
            *mean = *sum * share;
            *sum = Cx::real(simd, 0.0);
        }
        let mut trace = V::constant(simd, 0.0);
        for port in 0..self.plan.ports() {
            trace += self.slots[triangle(port) + port].re;
        }
        trace
    }

    /// Bounds each candidate's score on `runs` by N times its score on their mean R.
    #[inline(always)]
    fn score_means(&mut self, runs: &[Run]) {
        let plan = self.plan;
        let simd = self.scores.simd;
        let zero = V::constant(simd, 0.0);
        let epsilon = f64::from(f32::EPSILON);
        let run_len = |lane: usize| runs.get(lane).map_or(1, |run| run.samples.len());
        let samples = V::from_lanes(simd, |lane| run_len(lane) as f32);
        let power = self.take_mean(samples);

        // Gains grow with A, so adding a bound on its error to the diagonal keeps them upper
        // bounds. With m roundings, that bound is m·ε·(‖H‖² + 1).
        let levels = plan.ports().next_power_of_two().ilog2() as usize;
        let stages = levels + plan.max_rank() + 1;
        let fixed_roundings = 2 * plan.rx + ROUNDINGS_PER_STAGE * stages;
        let roundings = samples + V::constant(simd, fixed_roundings as f64);
        let total_power = power + V::constant(simd, noise_power(plan.metric));
        let mut gain = Gain::new(simd, plan.metric, zero);
        gain.diagonal += total_power * (roundings * V::constant(simd, epsilon));
        self.program.run(gain, &mut self.slots, &mut self.scores.values);

        let is_power = plan.metric == Metric::Power;
        let huge = V::constant(simd, V::Real::HUGE);
        let infinity = V::constant(simd, f64::INFINITY);
        for value in self.scores.values.iter_mut() {
            let score = if is_power { *value } else { value.ln(simd, zero) };
            // A gain that overflowed bounds nothing.
            *value = value.at_most(huge).select(score.max(zero) * samples, infinity);
        }
        let error = if is_power { 0.0 } else { LOGARITHM_ERROR * epsilon };
        self.scores.error = samples * V::constant(simd, error);
    }
}

impl<V: Vector<Real = f32>> RunScorer<V> for MeanScorer<'_, V> {
    fn channels(&mut self) -> &mut [Cx<V>] {
        &mut self.h
    }

    fn add(&mut self, _step: usize, _used_lanes: usize) {
        // A constant number of receive antennas unrolls the loop over them.
        kernel!(
            self.scores.simd,
            match self.plan.rx {
                2 => self.add_products(2),
                4 => self.add_products(4),
                rx => self.add_products(rx),
            }
        );
    }

    fn finish(&mut self, runs: &[Run]) -> &mut RunScores<V> {
        kernel!(self.scores.simd, self.score_means(runs));
        &mut self.scores
    }
}
