//! Every candidate's score on a run of samples, by the fast kernel: Σ ln(gain), or Σ ‖HW‖².
//!
//! The gains are multiplied, so a run takes at most one logarithm: Σ ln(gain) = ln Π gain. The
//! error bound of a sum is the sum of its samples' bounds.

use super::runs::{Band, Cost, Run, RunScorer, RunScores, VisitRuns};
use crate::error::Result;
use crate::link::Metric;
use crate::select::grid::plan::Plan;
use crate::select::grid::score::{ChannelPower, Kernel, Scorer};
use crate::simd::{Buffer, Cx, Real, Vector, buffer, kernel};

/// A computed gain is below this many times the bound on the true one, which leaves room for its
/// own error.
const GAIN_HEADROOM: f64 = 2.0;
/// Each addition of powers rounds by ε/2 of the sum, whose own error is at least 4ε of it. On
/// average the sum is half its final size, so each step adds this share to the error.
const ADDITION_ERROR: f64 = 1.0 / 16.0;

impl Band<'_> {
    /// Scores the runs by one of the plan's scorers, and gives `visit` each vector of them.
    ///
    /// A sample with more rounding error than `max_rounding` makes its run's error infinite, and
    /// is not worth scoring.
    pub fn estimate<V: Vector>(
        &self,
        simd: V::Simd,
        plan: &Plan,
        scorer: &Scorer<V::Real>,
        max_rounding: f64,
        visit: &mut VisitRuns<V>,
    ) -> Result<()> {
        let new_scorer = || -> Box<dyn RunScorer<V>> {
            Box::new(RunningScores::new(Kernel::new(simd, scorer), plan.metric, max_rounding))
        };
        self.score_runs(simd, plan, cost(plan), &new_scorer, visit)
    }
}

/// Returns the cost of [`Band::estimate`]: the kernel's, and one product for each candidate.
pub fn cost(plan: &Plan) -> Cost {
    Cost { step: plan.operations() + plan.candidates.len(), finish: 0 }
}

/// Each lane's scores so far. Gains are multiplied, and their exponents are set aside only when
/// the product might overflow. Powers are added.
struct RunningScores<'p, V: Vector> {
    kernel: Kernel<'p, V>,
    adds_powers: bool,
    max_rounding: f64,
    scores: RunScores<V>,
    /// The powers of 2 that have been taken out of the products, if any have.
    exponents: Option<Buffer<V>>,
    /// No product is above this.
    max_product: V,
    /// The samples that have been scored in each lane.
    steps: usize,
}

impl<'p, V: Vector> RunningScores<'p, V> {
    fn new(kernel: Kernel<'p, V>, metric: Metric, max_rounding: f64) -> Self {
        let simd = kernel.simd;
        let values = kernel.gains.clone();
        let zero = V::constant(simd, 0.0);
        Self {
            kernel,
            adds_powers: metric == Metric::Power,
            max_rounding,
            scores: RunScores { simd, values, are_products: false, error: zero },
            exponents: None,
            max_product: zero,
            steps: 0,
        }
    }

    /// Takes in the kernel's channels, which are sample number `step` of each run.
    #[inline(always)]
    fn add_sample(&mut self, step: usize, used_lanes: usize) {
        let simd = self.kernel.simd;
        let limits = self.kernel.limits;
        if step == 0 {
            self.scores.error = V::constant(simd, 0.0);
            self.exponents = None;
        }
        let channel = limits.channel(&self.kernel.h);
        let max_gain = limits.max_gain(channel) * V::constant(simd, GAIN_HEADROOM);
        let is_accurate = channel.rounding.at_most(V::constant(simd, self.max_rounding));
        let is_in_range = max_gain.at_most(V::constant(simd, V::Real::HUGE));
        let infinity = V::constant(simd, f64::INFINITY);
        self.scores.error += (is_accurate & is_in_range).select(limits.error(channel), infinity);
        let errors = &self.scores.error.lanes()[..used_lanes];
        if errors.iter().all(|error| error.widened() == f64::INFINITY) {
            return;
        }

        self.steps = step + 1;
        if step == 0 {
            self.score(channel);
            std::mem::swap(&mut self.scores.values, &mut self.kernel.gains);
            self.max_product = max_gain;
        } else if self.adds_powers {
            self.score(channel);
            for (sum, &power) in self.scores.values.iter_mut().zip(self.kernel.gains.iter()) {
                *sum += power;
            }
        } else {
            self.make_room_for(max_gain);
            self.kernel.multiply(channel, &mut self.scores.values);
        }
    }

    #[inline(always)]
    fn score(&mut self, channel: ChannelPower<V>) {
        self.kernel.score_multilayer(channel);
        self.kernel.score_rank_one(channel);
    }

    /// Sets the products' exponents aside, if multiplying them by `max_gain` might overflow.
    #[inline(always)]
    fn make_room_for(&mut self, max_gain: V) {
        let simd = self.kernel.simd;
        self.max_product = self.max_product * max_gain;
        if !self.max_product.above(V::constant(simd, V::Real::HUGE)).any() {
            return;
        }
        let products = &mut self.scores.values;
        let zero = V::constant(simd, 0.0);
        let exponents = self.exponents.get_or_insert_with(|| buffer(zero, products.len()));
        for (product, total_exponent) in products.iter_mut().zip(exponents.iter_mut()) {
            let (exponent, mantissa) = product.split(simd);
            *total_exponent += exponent;
            *product = mantissa;
        }
        // A mantissa is below 2.
        self.max_product = max_gain + max_gain;
    }

    /// Brings the values to the form that [`RunScores`] promises.
    #[inline(always)]
    fn finish_scores(&mut self) {
        let simd = self.scores.simd;
        let zero = V::constant(simd, 0.0);
        self.scores.are_products = !self.adds_powers && self.exponents.is_none();
        if self.adds_powers {
            let growth = 1.0 + self.steps as f64 * ADDITION_ERROR;
            self.scores.error = self.scores.error * V::constant(simd, growth);
            for sum in self.scores.values.iter_mut() {
                *sum = sum.max(zero);
            }
        } else if let Some(exponents) = &self.exponents {
            for (product, &exponent) in self.scores.values.iter_mut().zip(exponents.iter()) {
                *product = product.ln(simd, exponent).max(zero);
            }
        }
    }
}

impl<V: Vector> RunScorer<V> for RunningScores<'_, V> {
    fn channels(&mut self) -> &mut [Cx<V>] {
        &mut self.kernel.h
    }

    fn add(&mut self, step: usize, used_lanes: usize) {
        kernel!(self.kernel.simd, self.add_sample(step, used_lanes));
    }

    fn finish(&mut self, _runs: &[Run]) -> &mut RunScores<V> {
        kernel!(self.kernel.simd, self.finish_scores());
        &mut self.scores
    }
}
