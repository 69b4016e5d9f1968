//! Cuts bands into runs of samples, and has a vector of runs scored at a time.

use std::ops::{Range, RangeInclusive};

use crate::error::Result;
use crate::link::{Channels, Reader};
use crate::parallel::{self, Interrupt, Pace};
use crate::select::grid::plan::Plan;
use crate::simd::{Buffer, Cx, MAX_LANES, Real, Vector, kernel};

/// The operations on vectors that make a thread worth starting: about half a millisecond.
const THREAD_OPERATIONS: usize = 750_000;
/// The limit on a run's samples. Within this range it leaves each thread vectors of its own.
const LONGEST_RUN: RangeInclusive<usize> = 16..=256;
/// Threads score this many vectors each at a time, which bounds the scores that wait in memory.
const VECTORS_PER_THREAD: usize = 8;

// What the work beside scoring costs, in multiplications of vectors.
/// The cost of reading one entry of H into every lane.
const READ_COST: usize = 8;
/// The cost of comparing one candidate in a vector of whole subbands.
const COMPARE_IN_LANES_COST: usize = 4;
/// The cost of one candidate's logarithm in a vector of partial subbands.
const LOGARITHM_COST: usize = 10;
/// The cost of comparing one candidate in one subband, outside a vector. Adding a run costs 1.
const COMPARE_ONE_COST: usize = 3;

/// The reports to score, and how their samples are cut into subbands.
#[derive(Clone, Copy)]
pub struct Band<'a> {
    /// The whole batch.
    pub channels: &'a Channels<'a>,
    /// The reports' numbers in the batch.
    pub reports: &'a [usize],
    /// The samples that each get an i2.
    pub pmi_subbands: &'a [Range<usize>],
    /// At most so many threads share the work. They do not change the result.
    pub threads: usize,
    /// Long loops look here for Ctrl-C.
    pub interrupt: &'a Interrupt<'a>,
}

/// Every candidate's score on one subband. Subbands arrive in order, report by report.
pub struct SubbandScores<'s> {
    /// The report's number in the batch.
    pub report: usize,
    /// The position of the PMI subband.
    pub subband: usize,
    /// The sum over the subband of each candidate's rate in nats, or of its power. They are in the
    /// order of the plan's gains.
    pub scores: &'s [f64],
    /// A bound on their error. If it is infinite, they mean nothing.
    pub error: f64,
}

/// The samples that one lane takes: a subband, or a piece of one.
pub struct Run {
    /// The report's number in the batch.
    pub report: usize,
    /// The position of the PMI subband.
    pub subband: usize,
    /// The samples, counted from the report's first.
    pub samples: Range<usize>,
}

/// Each candidate's score on the run in each lane.
#[derive(Clone)]
pub struct RunScores<V: Vector> {
    /// The instruction set.
    pub simd: V::Simd,
    /// The scores or the products, in the order of the plan's gains. None is negative.
    pub values: Buffer<V>,
    /// Whether `values` are products of gains, whose logarithms are the scores.
    pub are_products: bool,
    /// A bound on the error of the scores.
    pub error: V,
}

/// A way to score a vector of runs, which it is given sample by sample.
pub trait RunScorer<V: Vector> {
    /// Lends the place for the next samples. A lane past the end of its run gets H = 0.
    fn channels(&mut self) -> &mut [Cx<V>];

    /// Takes in sample number `step` of each run. Only the first `used_lanes` have a run.
    fn add(&mut self, step: usize, used_lanes: usize);

    /// Returns the scores of the `runs` whose samples have been added.
    fn finish(&mut self, runs: &[Run]) -> &mut RunScores<V>;
}

/// Is given each vector of runs with their scores, in order.
pub type VisitRuns<'v, V> = dyn FnMut(&[Run], &mut RunScores<V>) + 'v;

/// What a [`RunScorer`] costs, in multiplications of vectors.
#[derive(Clone, Copy)]
pub struct Cost {
    /// The cost of [`RunScorer::add`].
    pub step: usize,
    /// The cost of [`RunScorer::finish`].
    pub finish: usize,
}

/// A way to cut the subbands into runs.
#[derive(Clone, Copy)]
pub struct Cut {
    /// No run has more samples than this.
    longest_run: usize,
    /// What all the runs cost.
    pub operations: usize,
}

impl Band<'_> {
    /// Finds the cheapest cut. Short runs leave fewer lanes idle, but each has to be finished.
    pub fn cheapest_cut(&self, plan: &Plan, lanes: usize, cost: Cost) -> Cut {
        let reports = self.reports.len();
        let subbands = self.pmi_subbands;
        let step_cost = cost.step + READ_COST * plan.rx * plan.ports();
        let widest = subbands.iter().map(Range::len).max().unwrap_or(1);
        let cut_into = |pieces: usize| {
            let longest_run = widest.div_ceil(pieces);
            let runs: usize =
                subbands.iter().map(|subband| subband.len().div_ceil(longest_run)).sum();
            let vectors = (reports * runs).div_ceil(lanes);
            let scoring = vectors.saturating_mul(longest_run * step_cost + cost.finish);
            // The pieces of a subband are added up, and then compared, one number at a time.
            let comparing_one = if pieces == 1 {
                COMPARE_IN_LANES_COST * vectors
            } else {
                LOGARITHM_COST * vectors + reports * (runs + COMPARE_ONE_COST * subbands.len())
            };
            let comparing = comparing_one * plan.candidates.len();
            Cut { longest_run, operations: scoring.saturating_add(comparing) }
        };
        let limit = (THREAD_OPERATIONS / step_cost).clamp(*LONGEST_RUN.start(), *LONGEST_RUN.end());
        let fewest_pieces = widest.div_ceil(limit);
        let most_pieces = widest.min(fewest_pieces + lanes);
        let cuts = (fewest_pieces..=most_pieces).map(cut_into);
        cuts.min_by_key(|cut| cut.operations).expect("the widest subband has a sample")
    }

    /// Lists the runs in order, report by report.
    fn runs(&self, longest_run: usize) -> impl Iterator<Item = Run> {
        self.reports.iter().flat_map(move |&report| {
            self.pmi_subbands.iter().enumerate().flat_map(move |(subband, samples)| {
                let end = samples.end;
                samples.clone().step_by(longest_run).map(move |start| Run {
                    report,
                    subband,
                    samples: start..end.min(start + longest_run),
                })
            })
        })
    }

    /// Scores all runs, with a `new_scorer` for each thread. `cost` is that of such a scorer.
    pub fn score_runs<'p, V: Vector>(
        &self,
        simd: V::Simd,
        plan: &Plan,
        cost: Cost,
        new_scorer: &(dyn Fn() -> Box<dyn RunScorer<V> + 'p> + Sync),
        visit: &mut VisitRuns<V>,
    ) -> Result<()> {
        let cut = self.cheapest_cut(plan, V::LANES, cost);
        let mut runs = self.runs(cut.longest_run).peekable();
        let new_worker = || Worker {
            simd,
            samples_per_report: self.channels.samples(),
            step_cost: cost.step,
            scorer: new_scorer(),
            reader: self.channels.reader(self.interrupt),
            pace: Pace::new(self.interrupt),
        };
        let threads = self.threads.min(cut.operations / THREAD_OPERATIONS);
        if threads <= 1 {
            let mut worker = new_worker();
            let mut vector = Vec::with_capacity(V::LANES);
            while runs.peek().is_some() {
                vector.clear();
                vector.extend(runs.by_ref().take(V::LANES));
                visit(&vector, worker.score(&vector)?);
            }
            return Ok(());
        }
        while runs.peek().is_some() {
            let round: Vec<_> =
                runs.by_ref().take(VECTORS_PER_THREAD * threads * V::LANES).collect();
            let mut scores = vec![None; round.len().div_ceil(V::LANES)];
            let tasks = round.chunks(V::LANES).zip(&mut scores);
            parallel::for_each(
                tasks,
                threads,
                self.interrupt,
                new_worker,
                |worker, (vector, out)| {
                    *out = Some(worker.score(vector)?.clone());
                    Ok(())
                },
            )?;
            for (vector, scores) in round.chunks(V::LANES).zip(scores) {
                visit(vector, &mut scores.expect("every task has run"));
            }
        }
        Ok(())
    }
}

/// One thread's scorer, and what feeds it.
struct Worker<'p, 'c, V: Vector> {
    simd: V::Simd,
    samples_per_report: usize,
    step_cost: usize,
    scorer: Box<dyn RunScorer<V> + 'p>,
    reader: Reader<'c>,
    pace: Pace<'c>,
}

impl<V: Vector> Worker<'_, '_, V> {
    /// Scores at most a vector of `runs`, one in each lane.
    fn score(&mut self, runs: &[Run]) -> Result<&mut RunScores<V>> {
        let simd = self.simd;
        let mut starts = [0; MAX_LANES];
        let mut lens = [0; MAX_LANES];
        for (lane, run) in runs.iter().enumerate() {
            starts[lane] = run.report * self.samples_per_report + run.samples.start;
            lens[lane] = run.samples.len();
        }
        let shortest = lens[..runs.len()].iter().copied().min().unwrap_or(0);
        let longest = lens.into_iter().max().unwrap_or(0);
        for step in 0..longest {
            self.pace.spend(self.step_cost)?;
            // A lane whose run has ended reads its first sample again, which is then zeroed.
            let is_running = |lane: usize| step < lens[lane];
            let samples: [_; MAX_LANES] =
                std::array::from_fn(|lane| starts[lane] + if is_running(lane) { step } else { 0 });
            let h = self.scorer.channels();
            self.reader.load(simd, &samples[..runs.len()], h)?;
            if step >= shortest {
                kernel!(simd, {
                    let one_if_running =
                        V::from_lanes(simd, |lane| Real::of(is_running(lane).into()));
                    for entry in h {
                        *entry *= one_if_running;
                    }
                });
            }
            self.scorer.add(step, runs.len());
        }
        Ok(self.scorer.finish(runs))
    }
}

impl<V: Vector> RunScores<V> {
    /// Returns the score that one of `values` stands for. No true score is negative.
    #[inline(always)]
    pub fn score(&self, value: V) -> V {
        let zero = V::constant(self.simd, 0.0);
        if self.are_products { value.ln(self.simd, zero).max(zero) } else { value }
    }

    /// Turns the products into scores.
    fn take_logarithms(&mut self) {
        kernel!(self.simd, {
            for k in 0..self.values.len() {
                self.values[k] = self.score(self.values[k]);
            }
        });
        self.are_products = false;
    }
}

/// Adds up the scores of the runs of each subband.
#[derive(Default)]
pub struct SubbandSums {
    /// The sums so far, for the subband that is not yet complete.
    scores: Vec<f64>,
    error: f64,
}

impl SubbandSums {
    /// Takes the next runs, and has `visit` see each of the `subbands` that they complete.
    pub fn add<V: Vector>(
        &mut self,
        subbands: &[Range<usize>],
        runs: &[Run],
        scored: &mut RunScores<V>,
        visit: &mut dyn FnMut(SubbandScores),
    ) {
        if scored.are_products {
            scored.take_logarithms();
        }
        self.scores.resize(scored.values.len(), 0.0);
        for (lane, run) in runs.iter().enumerate() {
            for (score, values) in self.scores.iter_mut().zip(scored.values.iter()) {
                *score += values.lanes()[lane].widened();
            }
            self.error += scored.error.lanes()[lane].widened();
            let Run { report, subband, ref samples } = *run;
            if samples.end == subbands[subband].end {
                visit(SubbandScores { report, subband, scores: &self.scores, error: self.error });
                self.scores.fill(0.0);
                self.error = 0.0;
            }
        }
    }
}
