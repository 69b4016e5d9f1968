//! Every candidate's score by the receiver, which is accurate at any SNR but slow.

use pulp::Simd;

use super::runs::{Band, SubbandScores};
use crate::error::Result;
use crate::link::Receiver;
use crate::parallel::Pace;
use crate::select::grid::plan::Plan;
use crate::simd::{MAX_LANES, Vector, kernel};

impl Band<'_> {
    /// Scores by the accurate receiver, with one candidate in each lane.
    pub fn evaluate<S: Simd>(
        &self,
        simd: S,
        plan: &Plan,
        visit: &mut dyn FnMut(SubbandScores),
    ) -> Result<()> {
        let mut reader = self.channels.reader(self.interrupt);
        let lanes = Receiver::<S>::LANES;
        let receiver = |rank| Receiver::new(simd, plan.metric, plan.shape(rank));
        let by_rank = plan.candidates.chunk_by(|a, b| a.rank == b.rank);
        let mut receivers: Vec<_> =
            by_rank.clone().map(|entries| receiver(entries[0].rank as usize)).collect();
        let mut h = receivers[0].h.clone();
        let mut scores = vec![0.0; plan.candidates.len()];
        let mut pace = Pace::new(self.interrupt);
        let mut add_sample = |index: usize, scores: &mut [f64]| {
            kernel!(simd, {
                reader.load(simd, &[index; MAX_LANES][..lanes], &mut h)?;
                if h.iter().all(|entry| entry.re.lanes()[0] == 0.0 && entry.im.lanes()[0] == 0.0) {
                    return Ok(());
                }
                for (entries, receiver) in by_rank.clone().zip(&mut receivers) {
                    receiver.h.copy_from_slice(&h);
                    for entries in entries.chunks(lanes) {
                        pace.spend(h.len() * receiver.shape.layers)?;
                        for (lane, entry) in entries.iter().enumerate() {
                            receiver.set_precoder(receiver.shape, lane, plan.precoder(entry));
                        }
                        receiver.evaluate(entries.len())?;
                        let score = receiver.score();
                        for (entry, score) in entries.iter().zip(score.lanes()) {
                            scores[entry.candidate as usize] += score;
                        }
                    }
                }
                Result::<()>::Ok(())
            })
        };
        for &report in self.reports {
            for (subband, samples) in self.pmi_subbands.iter().enumerate() {
                scores.fill(0.0);
                for sample in samples.clone() {
                    self.interrupt.check()?;
                    add_sample(report * self.channels.samples() + sample, &mut scores)?;
                }
                visit(SubbandScores { report, subband, scores: &scores, error: 0.0 });
            }
        }
        Ok(())
    }
}
