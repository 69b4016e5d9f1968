//! What one look at the whole plan tells of each rank, for a choice of rank by throughput.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::band::{BandArgmax, GroupBounds};
use super::decisions::Choice;
use super::plan::Plan;
use crate::link::Metric;

/// What is known of one report's best precoders of one rank.
#[derive(Clone, Copy)]
pub struct Finding {
    /// Their total score is at least this.
    pub least: f64,
    /// Their rate, in nats summed over layers and samples, is at most this.
    pub most_rate: f64,
    /// Where they start in [`Survey::choices`], if they are certain.
    pub choices_at: Option<usize>,
    /// Whether the whole rank has been scored in single precision, or better.
    pub is_scored: bool,
}

/// The findings for a run of reports.
pub struct Survey {
    first: usize,
    /// Whether a score is a rate.
    scores_rates: bool,
    /// The groups of each rank.
    pub ranks: Vec<Range<usize>>,
    /// `[reports, ranks]`.
    pub findings: Vec<Finding>,
    /// One for each PMI subband.
    pub choices: Vec<Choice>,
    /// For the reports that are worth a plan of their own, a bound on each group's total.
    pub upper_bounds: FxHashMap<usize, Vec<f64>>,
}

impl Survey {
    /// Nothing is known yet.
    pub fn new(plan: &Plan, reports: &Range<usize>) -> Self {
        let unknown =
            Finding { least: 0.0, most_rate: f64::INFINITY, choices_at: None, is_scored: false };
        let ranks = plan.groups_by_rank();
        Self {
            first: reports.start,
            scores_rates: plan.metric != Metric::Power,
            findings: vec![unknown; reports.len() * ranks.len()],
            ranks,
            choices: Vec::new(),
            upper_bounds: FxHashMap::default(),
        }
    }

    /// Takes a report's scores, unless they are too inaccurate to mean anything.
    pub fn add_scores(&mut self, report: usize, scored: &BandArgmax, keeps_bounds: bool) -> bool {
        let totals = scored.totals();
        let error = scored.error();
        if !error.is_finite() {
            return false;
        }
        let findings = &mut self.findings[(report - self.first) * self.ranks.len()..];
        for (finding, groups) in findings.iter_mut().zip(&self.ranks) {
            let (best, tolerance) = scored.best_total(groups.clone());
            let choices_at = scored.choices(groups.clone()).map(|choices| {
                let start = self.choices.len();
                self.choices.extend(choices);
                start
            });
            let most_rate = if self.scores_rates { best + error } else { f64::INFINITY };
            *finding =
                Finding { least: best - error - tolerance, most_rate, choices_at, is_scored: true };
        }
        if keeps_bounds {
            self.upper_bounds.insert(report, totals.iter().map(|total| total + error).collect());
        }
        true
    }

    /// Takes bounds on a report's groups, of which only a few have been scored.
    pub fn add_bounds(&mut self, report: usize, GroupBounds { upper, lower }: GroupBounds) {
        let findings = &mut self.findings[(report - self.first) * self.ranks.len()..];
        for (finding, groups) in findings.iter_mut().zip(&self.ranks) {
            let largest =
                |values: &[f64]| values[groups.clone()].iter().fold(0.0, |a, &b| b.max(a));
            finding.least = largest(&lower);
            finding.most_rate = if self.scores_rates { largest(&upper) } else { f64::INFINITY };
        }
        self.upper_bounds.insert(report, upper);
    }
}
