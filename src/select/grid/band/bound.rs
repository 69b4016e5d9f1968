//! An upper bound on every candidate's score on a run of samples, for the price of about one.
//!
//! Every metric is concave in R = HᴴH. So by Jensen's inequality, the sum of a candidate's scores
//! on N samples is at most N times its score on their mean R. `docs/scoring.md` has the details.

use super::runs::{Band, Cost, Run, RunScorer, RunScores, Sink};
use crate::error::Result;
use crate::link::Metric;
use crate::select::grid::plan::Plan;
use crate::select::grid::score::{Gain, GramProgram, UNDERFLOW_POWER};
use crate::simd::{Buffer, Cx, Real, Vector, buffer, dot, kernel};

impl Band<'_> {
    /// Gives `sink` the bounds in the place of scores. `program` is the plan's.
    pub fn bound<V: Vector<Real = f32>>(
        &self,
        simd: V::Simd,
        plan: &Plan,
        program: &GramProgram,
        sink: &mut Sink<V>,
    ) -> Result<()> {
        let new_scorer = || -> Box<dyn RunScorer<V>> { Box::new(Bounds::new(simd, plan, program)) };
        let cost = cost(plan, program.operations());
        self.score_runs(simd, (self.cut(plan, V::LANES, cost), cost), &new_scorer, sink)
    }
}

/// Sums R over each lane's run, and scores the mean.
struct Bounds<'p, V: Vector> {
    plan: &'p Plan,
    program: &'p GramProgram,
    h: Buffer<Cx<V>>,
    /// The sum's lower triangle, by rows.
    sums: Buffer<Cx<V>>,
    /// What the program works in.
    slots: Buffer<Cx<V>>,
    scores: RunScores<V>,
}

/// That of [`Band::bound`] with a program of so many `operations`.
pub fn cost(plan: &Plan, operations: usize) -> Cost {
    // The sums of R keep the processor twice as busy as the kernel does.
    Cost { step: plan.rx * plan.ports() * (plan.ports() + 1), finish: operations }
}

impl<'p, V: Vector<Real = f32>> Bounds<'p, V> {
    fn new(simd: V::Simd, plan: &'p Plan, program: &'p GramProgram) -> Self {
        kernel!(simd, {
            let zero = V::constant(simd, 0.0);
            let nothing = Cx::real(simd, 0.0);
            let ports = plan.ports();
            let values = buffer(zero, plan.candidates.len());
            Self {
                plan,
                program,
                h: buffer(nothing, plan.rx * ports),
                sums: buffer(nothing, ports * (ports + 1) / 2),
                slots: buffer(nothing, program.slots()),
                scores: RunScores { simd, values, are_products: false, error: zero },
            }
        })
    }

    #[inline(always)]
    fn add_products(&mut self, rx: usize) {
        let nothing = Cx::real(self.scores.simd, 0.0);
        let mut sums = self.sums.iter_mut();
        for (row, a) in self.h.chunks_exact(rx).enumerate() {
            for (b, sum) in self.h[..(row + 1) * rx].chunks_exact(rx).zip(&mut sums) {
                let product = dot(a, b, nothing);
                *sum = Cx { re: sum.re + product.re, im: sum.im + product.im };
            }
        }
    }

    #[inline(always)]
    fn score_means(&mut self, runs: &[Run]) {
        let plan = self.plan;
        let simd = self.scores.simd;
        let ports = self.plan.ports();
        let zero = V::constant(simd, 0.0);
        let one = V::constant(simd, 1.0);
        let len = |lane: usize| runs.get(lane).map_or(1, |run| run.samples.len());
        let samples = V::from_lanes(simd, |lane| len(lane) as f32);
        let share = one / samples;
        let mut power = zero;
        for row in 0..ports {
            for column in 0..=row {
                let sum = &mut self.sums[row * (row + 1) / 2 + column];
                let mean = std::mem::replace(sum, Cx::real(simd, 0.0)) * share;
                self.slots[column * ports + row] = mean.conj();
                self.slots[row * ports + column] = mean;
            }
            power += self.slots[row * ports + row].re;
        }

        // Gains grow with A, so adding a bound on its error to the diagonal keeps them upper bounds.
        let levels = ports.next_power_of_two().ilog2() as usize;
        let roundings = 2 * plan.rx + 8 * (levels + plan.max_rank() + 1);
        let unit = (samples + V::constant(simd, roundings as f64))
            * V::constant(simd, f32::EPSILON as f64);
        let is_power = plan.metric == Metric::Power;
        let rounding =
            (power + V::constant(simd, if is_power { UNDERFLOW_POWER } else { 1.0 })) * unit;
        let mut gain = Gain::new(simd, plan.metric, zero);
        gain.diagonal += rounding;
        self.program.run(gain, &mut self.slots, &mut self.scores.values);

        let huge = V::constant(simd, V::Real::HUGE);
        let infinity = V::constant(simd, f64::INFINITY);
        for value in self.scores.values.iter_mut() {
            let score = if is_power { *value } else { value.ln(simd, zero) };
            // A gain that overflowed bounds nothing.
            *value = (*value).at_most(huge).select(score.max(zero) * samples, infinity);
        }
        // The logarithm is below 86, and off by at most 3ε of that.
        let error = if is_power { 0.0 } else { 300.0 * f32::EPSILON as f64 };
        self.scores.error = samples * V::constant(simd, error);
    }
}

impl<V: Vector<Real = f32>> RunScorer<V> for Bounds<'_, V> {
    fn channels(&mut self) -> &mut [Cx<V>] {
        &mut self.h
    }

    fn add(&mut self, _: usize, _: usize) {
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
