//! The tie rule of the Type II encoders.
//!
//! Two scores tie if they differ by at most [`TIE`] times their full scale, which is the most that
//! unit eigenvectors can score. The first in a tie wins.
//!
//! Exact ties are common, and rounding must not break them. Once a row is real in every subband,
//! its coefficients at taps n and N3 - n are equally large. A real channel has mirrored beams of
//! equal power. If L = N1·N2, every rotation of the beams holds all the power.

use super::lanes::{sort_descending, whole};
use crate::simd::{Mask, Vector};

/// The width of a tie, relative to full scale. It is several times the rounding error of any score.
pub const TIE: f64 = 2e-6;
/// The refined encoder's whole attempts tie, and the earlier stays, unless the later gains this
/// much in summed SGCS. It covers the rounding that builds up over many rounds and subbands.
pub const LEAST_GAIN: f64 = 1e-4;
/// The score of what must not be chosen. No other score is negative.
pub const BARRED: f64 = -1.0;
/// The score of what must be chosen.
pub const REQUIRED: f64 = 1e30;

/// Compares scores of one kind, in every lane at once.
#[derive(Clone, Copy)]
pub struct TieRule<V: Vector> {
    simd: V::Simd,
    /// Scores that differ by no more than this are tied.
    pub margin: V,
}

impl<V: Vector> TieRule<V> {
    /// Makes the rule for scores from 0 to `full_scale`.
    #[inline(always)]
    pub fn new(simd: V::Simd, full_scale: f64) -> Self {
        Self { simd, margin: V::constant(simd, TIE * full_scale) }
    }

    /// Tests whether `score` is above `other` by more than a tie.
    #[inline(always)]
    pub fn beats(self, score: V, other: V) -> Mask<V> {
        score.above(other + self.margin)
    }

    /// Returns the index of the first score that ties with the best.
    #[inline(always)]
    pub fn first_best(self, scores: &[V]) -> V {
        let mut best = scores[0];
        for &score in scores {
            best = best.max(score);
        }
        let mut first = whole::<V>(self.simd, 0);
        for (index, &score) in scores.iter().enumerate().rev() {
            first = self.beats(best, score).select(first, whole(self.simd, index));
        }
        first
    }

    /// Sets `kept` to 1 for the `count` best scores, and to 0 for the others. `count` is at least 1.
    ///
    /// Scores that tie with the last one to get in take the places that are left in their order.
    /// So exactly `count` are kept, which comparing them in pairs would not promise.
    #[inline(always)]
    pub fn keep_best(self, scores: &[V], count: V, kept: &mut [V]) {
        let kept = &mut kept[..scores.len()];
        let sorted = &mut *kept;
        sorted.copy_from_slice(scores);
        sort_descending(sorted);
        let mut last_in = sorted[0];
        for (place, &score) in sorted.iter().enumerate() {
            last_in = count.above(whole(self.simd, place)).select(score, last_in);
        }

        let mut places_left = count;
        for &score in scores {
            places_left = places_left - self.beats(score, last_in).ones();
        }
        for (kept, &score) in kept.iter_mut().zip(scores) {
            let is_above = self.beats(score, last_in);
            let is_tied = !(is_above | self.beats(last_in, score));
            *kept = (is_above | (is_tied & places_left.above(whole(self.simd, 0)))).ones();
            places_left = places_left - is_tied.ones();
        }
    }
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;
    use crate::simd::Single;

    fn kept(scores: &[f64], count: usize) -> Vec<usize> {
        let scores: Vec<_> = scores.iter().map(|&score| Single::constant(Scalar, score)).collect();
        let mut kept = scores.clone();
        TieRule::new(Scalar, 1.0).keep_best(&scores, whole(Scalar, count), &mut kept);
        (0..kept.len()).filter(|&k| kept[k].lanes()[0] == 1.0).collect()
    }

    #[test]
    fn the_first_in_a_tie_is_kept() {
        let scores = [0.1, 0.5, BARRED, 0.5 + TIE / 2.0, REQUIRED, 0.5 + 3.0 * TIE];
        assert_eq!(kept(&scores, 1), [4]);
        assert_eq!(kept(&scores, 2), [4, 5]);
        assert_eq!(kept(&scores, 3), [1, 4, 5]);
        assert_eq!(kept(&scores, 5), [0, 1, 3, 4, 5]);
    }

    #[test]
    fn a_chain_of_ties_still_keeps_the_count() {
        let scores: Vec<_> = (0..40).map(|k| 0.5 + 0.6 * TIE * f64::from(k)).collect();
        for count in 1..=scores.len() {
            assert_eq!(kept(&scores, count).len(), count);
        }
    }
}
