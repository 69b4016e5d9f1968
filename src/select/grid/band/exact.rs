//! Every candidate's score by the receiver, which is accurate at any SNR but slow.

use pulp::Simd;

use super::runs::{Band, SubbandScores};
use crate::error::Result;
use crate::link::{Reader, Receiver};
use crate::parallel::Pace;
use crate::select::grid::plan::{Entry, Plan};
use crate::simd::{Buffer, Cx, Double, MAX_LANES, Vector, kernel};

impl Band<'_> {
    /// Scores each subband of each report by the receiver, and gives `visit` the scores.
    pub fn score_exactly<S: Simd>(
        &self,
        simd: S,
        plan: &Plan,
        visit: &mut dyn FnMut(SubbandScores),
    ) -> Result<()> {
        let by_rank = plan.candidates.chunk_by(|a, b| a.rank == b.rank);
        let ranks: Vec<_> = by_rank.map(|entries| RankScorer::new(simd, plan, entries)).collect();
        let mut scorer = SampleScorer {
            plan,
            reader: self.channels.reader(self.interrupt),
            pace: Pace::new(self.interrupt),
            h: ranks[0].receiver.h.clone(),
            ranks,
        };
        let mut scores = vec![0.0; plan.candidates.len()];
        for &report in self.reports {
            let first_sample = report * self.channels.samples();
            for (subband, samples) in self.pmi_subbands.iter().enumerate() {
                scores.fill(0.0);
                for sample in samples.clone() {
                    self.interrupt.check()?;
                    kernel!(simd, scorer.add_sample(simd, first_sample + sample, &mut scores))?;
                }
                visit(SubbandScores { report, subband, scores: &scores, error: 0.0 });
            }
        }
        Ok(())
    }
}

/// The candidates of one rank, with a receiver for that many layers.
struct RankScorer<'p, S: Simd> {
    candidates: &'p [Entry],
    receiver: Receiver<S>,
}

impl<'p, S: Simd> RankScorer<'p, S> {
    fn new(simd: S, plan: &Plan, candidates: &'p [Entry]) -> Self {
        let shape = plan.shape(candidates[0].rank as usize);
        Self { candidates, receiver: Receiver::new(simd, plan.metric, shape) }
    }
}

/// Scores one sample at a time, with a candidate in each lane.
struct SampleScorer<'a, S: Simd> {
    plan: &'a Plan,
    reader: Reader<'a>,
    pace: Pace<'a>,
    /// The sample, in every lane.
    h: Buffer<Cx<Double<S>>>,
    ranks: Vec<RankScorer<'a, S>>,
}

impl<S: Simd> SampleScorer<'_, S> {
    /// Adds each candidate's score on a `sample`, which is numbered through the whole batch.
    #[inline(always)]
    fn add_sample(&mut self, simd: S, sample: usize, scores: &mut [f64]) -> Result<()> {
        let lanes = Receiver::<S>::LANES;
        self.reader.load(simd, &[sample; MAX_LANES][..lanes], &mut self.h)?;
        if self.h.iter().all(|entry| entry.re.lanes()[0] == 0.0 && entry.im.lanes()[0] == 0.0) {
            return Ok(());
        }
        for RankScorer { candidates, receiver } in &mut self.ranks {
            receiver.h.copy_from_slice(&self.h);
            for entries in candidates.chunks(lanes) {
                self.pace.spend(self.h.len() * receiver.shape.layers)?;
                for (lane, entry) in entries.iter().enumerate() {
                    receiver.set_precoder(receiver.shape, lane, self.plan.precoder(entry));
                }
                receiver.evaluate(entries.len())?;
                for (entry, score) in entries.iter().zip(receiver.score().lanes()) {
                    scores[entry.gain as usize] += score;
                }
            }
        }
        Ok(())
    }
}
