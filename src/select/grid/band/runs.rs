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

/// The reports to score, and how their samples are cut into subbands.
#[derive(Clone, Copy)]
pub struct Band<'a> {
    /// The whole batch.
    pub channels: &'a Channels<'a>,
    /// Their numbers in it.
    pub reports: &'a [usize],
    /// The samples that each get an i2.
    pub pmi_subbands: &'a [Range<usize>],
    /// At most so many share the work. They do not change the result.
    pub threads: usize,
    /// Long loops look at it.
    pub interrupt: &'a Interrupt<'a>,
}

/// Subbands arrive in order, report by report.
pub struct SubbandScores<'s> {
    /// Its number in the batch.
    pub report: usize,
    /// The position of the PMI subband.
    pub subband: usize,
    /// For each candidate, the sum over the subband of its rate in nats, or of its power.
    pub scores: &'s [f64],
    /// A bound on their error. If it is infinite, they mean nothing.
    pub error: f64,
}

/// The samples that one lane takes: a subband, or a part of one.
pub struct Run {
    /// Its number in the batch.
    pub report: usize,
    /// The position of the PMI subband.
    pub subband: usize,
    /// Counted from the report's first.
    pub samples: Range<usize>,
}

/// Each candidate's score on the run in each lane.
#[derive(Clone)]
pub struct RunScores<V: Vector> {
    /// The instruction set.
    pub simd: V::Simd,
    /// In the order of the plan's gains. None is negative.
    pub values: Buffer<V>,
    /// Whether `values` are products of gains, whose logarithms are the scores.
    pub are_products: bool,
    /// A bound on the error of the scores.
    pub error: V,
}

/// A way to score a vector of runs, which it is given sample by sample.
pub trait RunScorer<V: Vector> {
    /// Where the next samples go. A lane past the end of its run gets H = 0.
    fn channels(&mut self) -> &mut [Cx<V>];

    /// Takes in the samples number `step`. Only the first `used` lanes have a run.
    fn add(&mut self, step: usize, used: usize);

    /// The scores of the `runs` that have been added.
    fn finish(&mut self, runs: &[Run]) -> &mut RunScores<V>;
}

/// What is given each vector of runs with their scores, in order.
pub type Sink<'s, V> = dyn FnMut(&[Run], &mut RunScores<V>) + 's;

/// What a [`RunScorer`] costs, in multiplications of vectors.
#[derive(Clone, Copy)]
pub struct Cost {
    /// Of [`RunScorer::add`].
    pub step: usize,
    /// Of [`RunScorer::finish`].
    pub finish: usize,
}

/// How to cut the subbands.
#[derive(Clone, Copy)]
pub struct Cut {
    /// No run has more samples.
    longest: usize,
    /// What all the runs cost.
    pub operations: usize,
}

impl Band<'_> {
    /// The cheapest cut. Short runs leave fewer lanes idle, but each has to be finished.
    pub fn cut(&self, plan: &Plan, lanes: usize, cost: Cost) -> Cut {
        let reports = self.reports.len();
        let candidates = plan.candidates.len();
        let step = cost.step + 8 * plan.rx * plan.ports();
        let widest = self.pmi_subbands.iter().map(Range::len).max().unwrap_or(1);
        let limit = (THREAD_OPERATIONS / step).clamp(*LONGEST_RUN.start(), *LONGEST_RUN.end());
        let with_parts = |parts: usize| {
            let longest = widest.div_ceil(parts);
            let runs: usize = self.pmi_subbands.iter().map(|s| s.len().div_ceil(longest)).sum();
            let vectors = (reports * runs).div_ceil(lanes);
            // The parts of a subband are added up, and then compared, one number at a time.
            let comparing = match parts {
                1 => 4 * vectors,
                _ => 10 * vectors + reports * (runs + 3 * self.pmi_subbands.len()),
            };
            let scoring = vectors.saturating_mul(longest * step + cost.finish);
            Cut { longest, operations: scoring.saturating_add(comparing * candidates) }
        };
        let fewest = widest.div_ceil(limit);
        let cuts = (fewest..=widest.min(fewest + lanes)).map(with_parts);
        cuts.min_by_key(|cut| cut.operations).expect("the widest subband has a sample")
    }

    fn runs(&self, longest: usize) -> impl Iterator<Item = Run> {
        self.reports.iter().flat_map(move |&report| {
            self.pmi_subbands.iter().enumerate().flat_map(move |(subband, samples)| {
                let Range { start, end } = *samples;
                let run =
                    move |start| Run { report, subband, samples: start..end.min(start + longest) };
                (start..end).step_by(longest).map(run)
            })
        })
    }

    /// Scores all runs, with a `new_scorer` for each thread.
    pub fn score_runs<'p, V: Vector>(
        &self,
        simd: V::Simd,
        (cut, cost): (Cut, Cost),
        new_scorer: &(dyn Fn() -> Box<dyn RunScorer<V> + 'p> + Sync),
        sink: &mut Sink<V>,
    ) -> Result<()> {
        let mut runs = self.runs(cut.longest).peekable();
        let new_worker = || Worker {
            simd,
            samples: self.channels.samples(),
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
                sink(&vector, worker.score(&vector)?);
            }
            return Ok(());
        }
        // A few vectors for each thread at a time, which bounds the scores that wait for the sink.
        while runs.peek().is_some() {
            let round: Vec<_> = runs.by_ref().take(8 * threads * V::LANES).collect();
            let mut vectors: Vec<_> = round.chunks(V::LANES).map(|runs| (runs, None)).collect();
            parallel::for_each(
                vectors.iter_mut(),
                threads,
                self.interrupt,
                new_worker,
                |w, task| {
                    task.1 = Some(w.score(task.0)?.clone());
                    Ok(())
                },
            )?;
            for (runs, scores) in vectors {
                sink(runs, &mut scores.expect("every task has run"));
            }
        }
        Ok(())
    }
}

struct Worker<'p, 'c, V: Vector> {
    simd: V::Simd,
    /// Of a report.
    samples: usize,
    step_cost: usize,
    scorer: Box<dyn RunScorer<V> + 'p>,
    reader: Reader<'c>,
    pace: Pace<'c>,
}

impl<V: Vector> Worker<'_, '_, V> {
    fn score(&mut self, runs: &[Run]) -> Result<&mut RunScores<V>> {
        let simd = self.simd;
        let mut firsts = [0; MAX_LANES];
        let mut lens = [0; MAX_LANES];
        for (lane, Run { report, samples, .. }) in runs.iter().enumerate() {
            (firsts[lane], lens[lane]) = (report * self.samples + samples.start, samples.len());
        }
        let samples: usize = lens.iter().sum();
        let shortest = lens[..runs.len()].iter().copied().min().unwrap_or(0);
        for step in 0..lens.into_iter().max().unwrap_or(0) {
            self.pace.spend(self.step_cost)?;
            let is_live = |lane: usize| step < lens[lane];
            let indices: [_; MAX_LANES] =
                std::array::from_fn(|lane| firsts[lane] + if is_live(lane) { step } else { 0 });
            let h = self.scorer.channels();
            self.reader.load(simd, &indices[..runs.len()], h)?;
            // The next vector of runs mostly follows this one in memory.
            self.reader.prefetch(indices[..runs.len()].iter().map(|index| index + samples));
            if step >= shortest {
                kernel!(simd, {
                    let mask = V::from_lanes(simd, |lane| Real::of(is_live(lane).into()));
                    for entry in h {
                        *entry *= mask;
                    }
                });
            }
            self.scorer.add(step, runs.len());
        }
        Ok(self.scorer.finish(runs))
    }
}

impl<V: Vector> RunScores<V> {
    /// The score that one of `values` stands for. No true score is negative.
    #[inline(always)]
    pub fn score(&self, value: V) -> V {
        let zero = V::constant(self.simd, 0.0);
        if self.are_products { value.ln(self.simd, zero).max(zero) } else { value }
    }

    fn take_logarithms(&mut self) {
        kernel!(self.simd, {
            for k in 0..self.values.len() {
                self.values[k] = self.score(self.values[k]);
            }
        });
        self.are_products = false;
    }
}

/// Adds up the runs of each subband.
#[derive(Default)]
pub struct SubbandSums {
    scores: Vec<f64>,
    error: f64,
}

impl SubbandSums {
    /// Takes the next runs, and visits each of the `subbands` that they complete.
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
        let mut first = 0;
        for own in runs.chunk_by(|a, b| (a.report, a.subband) == (b.report, b.subband)) {
            for lane in first..first + own.len() {
                for (score, values) in self.scores.iter_mut().zip(scored.values.iter()) {
                    *score += values.lanes()[lane].widened();
                }
                self.error += scored.error.lanes()[lane].widened();
            }
            first += own.len();
            let Run { report, subband, ref samples } = own[own.len() - 1];
            if samples.end == subbands[subband].end {
                visit(SubbandScores { report, subband, scores: &self.scores, error: self.error });
                self.scores.fill(0.0);
                self.error = 0.0;
            }
        }
    }
}
