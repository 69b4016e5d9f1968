//! The tie rule, and when a search knows enough to apply it.
//!
//! Over N samples, a rate within t·min(best, N) nats of the best ties with it, and a power within
//! t·best. t is 1e-6 for single-precision channels and 1e-11 for double. The first in a tie wins.

use crate::link::{Metric, Rater, tie_tolerance};

/// The tie rule is applied to scores whose error is this many times smaller than the tolerance. A
/// larger number would send more exact ties to the receiver, and a smaller would blur the rule.
const RESOLUTION: f64 = 64.0;

/// The rule for scores that differ by no more than the rounding of the input.
#[derive(Debug, Clone, Copy)]
pub struct Ties {
    /// t.
    relative: f64,
    metric: Metric,
}

impl Ties {
    /// Makes the rule for a call's metric and for the precision of its channels.
    pub fn of(rater: &Rater) -> Self {
        let relative = tie_tolerance(rater.channels.is_single_precision());
        Self { relative, metric: rater.metric }
    }

    /// Finds the first score that ties with the best. Returns `None` if there is only NaN.
    pub fn first_best(
        self,
        mut scores: impl Iterator<Item = f64> + Clone,
        samples: usize,
    ) -> Option<usize> {
        let best = scores.clone().fold(f64::NEG_INFINITY, f64::max);
        let least_tied = best - self.tolerance(best, samples);
        scores.position(|score| score >= least_tied)
    }

    /// Returns t, which is the largest tolerance relative to a gain.
    pub fn relative(self) -> f64 {
        self.relative
    }

    /// Returns how far below the `best` score another still ties, for sums over so many `samples`.
    /// Tiny rates are compared relatively, so that a weak channel still gets its best precoder.
    pub fn tolerance(self, best: f64, samples: usize) -> f64 {
        self.relative * best.clamp(0.0, self.cap(samples))
    }

    /// Returns the score at which the tolerance stops growing.
    pub fn cap(self, samples: usize) -> f64 {
        if self.metric == Metric::Power { f64::INFINITY } else { samples as f64 }
    }

    /// Tells whether scores with this error can tell a tie from a win.
    pub fn are_resolved(tolerance: f64, error: f64) -> bool {
        error <= tolerance / RESOLUTION
    }
}
