//! Every candidate's score on a run of samples, by the fast kernel: Σ ln(gain), or Σ ‖HW‖².
//!
//! The gains are multiplied, so a run takes at most one logarithm: Σ ln(gain) = ln Π gain. The
//! error bound of a sum is the sum of its samples' bounds.

use super::runs::{Band, Cost, Run, RunScorer, RunScores, Sink};
use crate::error::Result;
use crate::link::Metric;
use crate::select::grid::plan::Plan;
use crate::select::grid::score::{Kernel, Scorer};
use crate::simd::{Buffer, Cx, Real, Vector, buffer, kernel};

impl Band<'_> {
    /// Scores by the plan's `scorer` in one precision. A sample with more rounding error than
    /// `rounding_limit` makes its run's error infinite, and is not worth scoring.
    pub fn estimate<V: Vector>(
        &self,
        simd: V::Simd,
        (plan, scorer): (&Plan, &Scorer<V::Real>),
        rounding_limit: f64,
        sink: &mut Sink<V>,
    ) -> Result<()> {
        let new_scorer = || -> Box<dyn RunScorer<V>> {
            Box::new(Sums::new(Kernel::new(simd, scorer), plan.metric, rounding_limit))
        };
        let cost = cost(plan);
        self.score_runs(simd, (self.cut(plan, V::LANES, cost), cost), &new_scorer, sink)
    }
}

/// That of [`Band::estimate`].
pub fn cost(plan: &Plan) -> Cost {
    Cost { step: plan.operations() + plan.candidates.len(), finish: 0 }
}

/// Each lane's scores so far. Gains are multiplied, and their exponents are set aside only when
/// the product might overflow. Powers are added.
struct Sums<'p, V: Vector> {
    kernel: Kernel<'p, V>,
    is_additive: bool,
    rounding_limit: f64,
    scores: RunScores<V>,
    exponents: Option<Buffer<V>>,
    /// No product is above this.
    bound: V,
    steps: usize,
}

impl<'p, V: Vector> Sums<'p, V> {
    fn new(kernel: Kernel<'p, V>, metric: Metric, rounding_limit: f64) -> Self {
        let simd = kernel.simd;
        let values = kernel.gains.clone();
        let zero = V::constant(simd, 0.0);
        Self {
            kernel,
            is_additive: metric == Metric::Power,
            rounding_limit,
            scores: RunScores { simd, values, are_products: false, error: zero },
            exponents: None,
            bound: zero,
            steps: 0,
        }
    }

    #[inline(always)]
    fn add_gains(&mut self, step: usize, used: usize) {
        let Self { kernel, scores: RunScores { values, error, .. }, .. } = self;
        let simd = kernel.simd;
        let limits = kernel.limits;
        let huge = V::constant(simd, V::Real::HUGE);
        let infinity = V::constant(simd, f64::INFINITY);
        let zero = V::constant(simd, 0.0);
        if step == 0 {
            (*error, self.exponents) = (zero, None);
        }
        let channel = limits.channel(&kernel.h);
        // Doubled for the gains' own error.
        let gain_bound = limits.gain(channel, 0) * V::constant(simd, 2.0);
        let limit = V::constant(simd, self.rounding_limit);
        let own = channel.rounding.at_most(limit).select(limits.error(channel), infinity);
        *error += gain_bound.at_most(huge).select(own, infinity);
        if error.lanes()[..used].iter().all(|error| error.widened() == f64::INFINITY) {
            return;
        }
        self.steps = step + 1;
        if step == 0 || self.is_additive {
            kernel.score_multilayer(channel);
            kernel.score_rank_one(channel);
        }
        if step == 0 {
            self.bound = gain_bound;
            return std::mem::swap(values, &mut kernel.gains);
        }
        if self.is_additive {
            for (value, &gain) in values.iter_mut().zip(kernel.gains.iter()) {
                *value += gain;
            }
            return;
        }
        self.bound = self.bound * gain_bound;
        if self.bound.lanes().iter().any(|bound| bound.widened() > V::Real::HUGE) {
            let exponents = self.exponents.get_or_insert_with(|| buffer(zero, values.len()));
            for (value, exponent) in values.iter_mut().zip(exponents.iter_mut()) {
                let (e, m) = value.split(simd);
                (*exponent, *value) = (*exponent + e, m);
            }
            self.bound = gain_bound + gain_bound;
        }
        kernel.multiply(channel, values);
    }

    #[inline(always)]
    fn finish_scores(&mut self) {
        let RunScores { simd, ref mut values, ref mut are_products, ref mut error } = self.scores;
        let zero = V::constant(simd, 0.0);
        *are_products = !self.is_additive && self.exponents.is_none();
        if self.is_additive {
            // Rounding in the sums themselves.
            *error = *error * V::constant(simd, 1.0 + self.steps as f64 / 16.0);
            for value in values.iter_mut() {
                *value = value.max(zero);
            }
        } else if let Some(exponents) = &self.exponents {
            for (value, &exponent) in values.iter_mut().zip(exponents.iter()) {
                *value = value.ln(simd, exponent).max(zero);
            }
        }
    }
}

impl<V: Vector> RunScorer<V> for Sums<'_, V> {
    fn channels(&mut self) -> &mut [Cx<V>] {
        &mut self.kernel.h
    }

    fn add(&mut self, step: usize, used: usize) {
        kernel!(self.kernel.simd, self.add_gains(step, used));
    }

    fn finish(&mut self, _: &[Run]) -> &mut RunScores<V> {
        kernel!(self.kernel.simd, self.finish_scores());
        &mut self.scores
    }
}
