//! The queue of jobs, each of which scores some reports in one precision.
//!
//! What a job finds out about a report goes to a [`Sink`], which answers with an [`Outcome`]. A
//! report that the sink is not done with joins the back of the queue, in a job of its own or with
//! the others that are in its position.

use std::collections::VecDeque;
use std::sync::Arc;

use pulp::Simd;

use super::band::{RowBounds, RowScores, Shortlist};
use super::decisions::Decisions;
use super::flat::FlatSearch;
use super::plan::Plan;
use super::score::{MAX_ROUNDING, Scorer};
use super::search::GridSearch;
use crate::error::{Result, invalid};
use crate::link::Metric;
use crate::simd::{Double, Real, Single, Vector};

/// Once a sample's rounding error times the number of choices to make passes this, single
/// precision would leave most bands unresolved, and is not worth trying.
const MAX_SINGLE_ERROR: f64 = 0.05;
/// The choice of a row is a closer call than that of an i2, so it counts as this many choices.
const ROW_CHOICES: usize = 3;

/// How the candidates are scored, from the fastest way to the most accurate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// The kernel scores them in `f32`.
    Single,
    /// The kernel scores them in `f64`.
    Double,
    /// The receiver scores them, and its scores count as exact.
    Exact,
}

impl Precision {
    /// Returns the precision to try when this one has failed. Only NaN defeats the last.
    pub fn next(self) -> Result<Self> {
        match self {
            Self::Single => Ok(Self::Double),
            Self::Double => Ok(Self::Exact),
            Self::Exact => Err(invalid!("H gives scores that cannot be compared")),
        }
    }
}

/// Reports that wait to be scored together.
pub struct Job {
    /// The precoders that they may still choose: a whole plan, or a part of one.
    pub plan: Arc<Plan>,
    /// Their numbers in the batch.
    pub reports: Vec<usize>,
    /// How they are to be scored.
    pub precision: Precision,
    /// Whether pruning has been tried on them, so that every row of `plan` is to be scored.
    pub is_pruned: bool,
    /// No row that was dropped to make `plan` has a total above this. It is -∞ if none was.
    pub ceiling: f64,
}

impl Job {
    /// Makes the job of scoring `reports` on a plan from which nothing has been dropped.
    pub fn new(plan: &Arc<Plan>, reports: Vec<usize>, precision: Precision) -> Self {
        // Pruning works in single precision, so it comes first or not at all.
        let is_pruned = precision != Precision::Single;
        Self { plan: plan.clone(), reports, precision, is_pruned, ceiling: f64::NEG_INFINITY }
    }

    /// Makes the job of scoring one report on the rows of `plan` that are in its `shortlist`.
    pub fn narrowed(
        plan: &Plan,
        report: usize,
        shortlist: &Shortlist,
        precision: Precision,
    ) -> Self {
        Self {
            plan: Arc::new(plan.part(&shortlist.rows)),
            reports: vec![report],
            precision,
            is_pruned: true,
            ceiling: shortlist.ceiling,
        }
    }
}

/// What is left to do for a report, once a sink has seen its bounds or its scores.
pub enum Outcome {
    /// The sink has what it needs.
    Decided,
    /// The report must be looked at more closely, but only these rows can still win.
    Narrowed(Shortlist),
    /// The report must be looked at more closely, in all the rows of its job's plan.
    Unresolved,
}

/// Takes what the jobs find out. There are two: the cascade's decisions, and the survey.
pub trait Sink {
    /// Takes reports whose winners come without scores: single matrices, and channels of zeros.
    fn take_decisions(&mut self, decisions: Decisions);

    /// Takes the bounds on a report's rows. A closer look scores them, in the same precision.
    fn take_bounds(&mut self, report: usize, bounds: RowBounds) -> Outcome;

    /// Takes the scores of a report's rows. A closer look uses the next precision.
    fn take_scores(&mut self, job: &Job, report: usize, scores: &RowScores) -> Outcome;
}

/// Runs `jobs`, and the jobs that they lead to, until `sink` is done with every report.
pub fn run_jobs<S: Simd>(
    simd: S,
    search: &GridSearch,
    jobs: Vec<Job>,
    sink: &mut dyn Sink,
) -> Result<()> {
    let mut queue = Queue { search, sink, jobs: jobs.into() };
    while let Some(mut job) = queue.jobs.pop_front() {
        search.rater.interrupt.check()?;
        queue.decide_zero_channels(&mut job);
        if job.reports.is_empty() {
            continue;
        }
        if !job.is_pruned && !search.is_flat() && job.plan.is_large(search.rater.channels) {
            queue.prune(simd, &job)?;
        } else {
            queue.score(simd, &job)?;
        }
    }
    Ok(())
}

/// The jobs that wait, and where their findings go.
struct Queue<'a> {
    search: &'a GridSearch<'a>,
    sink: &'a mut dyn Sink,
    jobs: VecDeque<Job>,
}

/// The reports of one job that need a closer look.
#[derive(Default)]
struct Leftovers {
    narrowed: Vec<(usize, Shortlist)>,
    unresolved: Vec<usize>,
}

impl Leftovers {
    fn note(&mut self, report: usize, outcome: Outcome) {
        match outcome {
            Outcome::Decided => {}
            Outcome::Narrowed(shortlist) => self.narrowed.push((report, shortlist)),
            Outcome::Unresolved => self.unresolved.push(report),
        }
    }
}

impl Queue<'_> {
    /// Takes the channels of zeros out of a job. All precoders tie on them, so the first wins.
    fn decide_zero_channels(&mut self, job: &mut Job) {
        // A band is checked before any work is spent on it. A single matrix is so quick to score
        // that it is checked only once single precision has failed on it.
        let is_first_look = !job.is_pruned;
        let is_due = if self.search.is_flat() { !is_first_look } else { is_first_look };
        if !is_due {
            return;
        }
        let channels = self.search.rater.channels;
        let mut decisions = Decisions::default();
        for report in job.reports.extract_if(.., |report| channels.is_zero(*report)) {
            decisions.assign(report, job.plan.entries[0], self.search.subbands());
        }
        self.sink.take_decisions(decisions);
    }

    /// Bounds the rows of each report of a job, and queues what is left to be scored.
    fn prune<S: Simd>(&mut self, simd: S, job: &Job) -> Result<()> {
        let mut leftovers = Leftovers::default();
        for &report in &job.reports {
            let bounds =
                self.search.band(&[report]).bound_rows(simd, &job.plan, self.search.ties)?;
            let outcome = match bounds {
                Some(bounds) => self.sink.take_bounds(report, bounds),
                None => Outcome::Unresolved,
            };
            leftovers.note(report, outcome);
        }
        self.queue_again(job, leftovers, job.precision);
        Ok(())
    }

    /// Scores every candidate of a job, and queues what is left for the next precision.
    fn score<S: Simd>(&mut self, simd: S, job: &Job) -> Result<()> {
        let plan = &*job.plan;
        let leftovers = match job.precision {
            Precision::Single => self.score_by_kernel::<Single<S>>(simd, job, plan.single())?,
            Precision::Double => self.score_by_kernel::<Double<S>>(simd, job, plan.double())?,
            Precision::Exact => self.score_by_receiver(simd, job)?,
        };
        if !leftovers.narrowed.is_empty() || !leftovers.unresolved.is_empty() {
            self.queue_again(job, leftovers, job.precision.next()?);
        }
        Ok(())
    }

    fn score_by_kernel<V: Vector>(
        &mut self,
        simd: V::Simd,
        job: &Job,
        scorer: &Scorer<V::Real>,
    ) -> Result<Leftovers> {
        let GridSearch { rater, ties, .. } = *self.search;
        let plan = &*job.plan;
        let mut leftovers = Leftovers::default();
        if self.search.is_flat() {
            let reader = rater.channels.reader(rater.interrupt);
            let mut flat = FlatSearch::new(plan, ties, reader, job.reports.len());
            flat.run::<V>(simd, scorer, &job.reports)?;
            self.sink.take_decisions(flat.decisions);
            leftovers.unresolved = flat.unresolved;
            return Ok(leftovers);
        }
        let band = self.search.band(&job.reports);
        let max_rounding = self.max_rounding(plan, V::Real::IS_DOUBLE);
        band.score_rows::<V>(simd, plan, scorer, ties, max_rounding, &mut |report, scores| {
            leftovers.note(report, self.sink.take_scores(job, report, scores));
        })?;
        Ok(leftovers)
    }

    fn score_by_receiver<S: Simd>(&mut self, simd: S, job: &Job) -> Result<Leftovers> {
        let band = self.search.band(&job.reports);
        let mut rows = RowScores::new(&job.plan, self.search.ties, band.pmi_subbands);
        let mut leftovers = Leftovers::default();
        band.score_exactly(simd, &job.plan, &mut |subband| {
            rows.add_subband(subband, &mut |report, scores| {
                leftovers.note(report, self.sink.take_scores(job, report, scores));
            });
        })?;
        Ok(leftovers)
    }

    /// Returns the rounding error of a sample beyond which its band is not worth scoring.
    fn max_rounding(&self, plan: &Plan, is_double: bool) -> f64 {
        // Even rough scores leave a large plan only a few rows for the next precision. The error
        // of a power grows only with the power itself.
        if is_double || plan.is_large(self.search.rater.channels) || plan.metric == Metric::Power {
            return MAX_ROUNDING;
        }
        MAX_SINGLE_ERROR / (self.search.subbands() + ROW_CHOICES) as f64
    }

    /// Queues the `leftovers` of a job, to be scored in `precision`.
    fn queue_again(&mut self, job: &Job, leftovers: Leftovers, precision: Precision) {
        for (report, shortlist) in leftovers.narrowed {
            let mut narrowed = Job::narrowed(&job.plan, report, &shortlist, precision);
            narrowed.ceiling = narrowed.ceiling.max(job.ceiling);
            self.jobs.push_back(narrowed);
        }
        self.jobs.push_back(Job {
            plan: job.plan.clone(),
            reports: leftovers.unresolved,
            precision,
            is_pruned: true,
            ceiling: job.ceiling,
        });
    }
}
