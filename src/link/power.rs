//! The received power ‖HW‖² of given precoders.

use pulp::Simd;

use super::precoder::Precoder;
use super::rating::Rater;
use super::receiver::Receiver;
use crate::error::Result;
use crate::parallel::Pace;
use crate::simd::{Vector, kernel};

impl Rater<'_> {
    /// Summed over each report's samples. `precoders` has one for each report and PMI subband.
    pub(crate) fn sum_powers<S: Simd>(
        &self,
        simd: S,
        reports: &[usize],
        precoders: &[Precoder],
    ) -> Result<Vec<f64>> {
        let lanes = Receiver::<S>::LANES;
        let count = self.pmi_subbands.len();
        let mut reader = self.channels.reader(self.interrupt);
        let mut pace = Pace::new(self.interrupt);
        let mut receiver = Receiver::new(simd, self.metric, self.shape);
        let mut sums = vec![0.0; reports.len()];
        let mut indices = Vec::new();
        for ((reports, sums), precoders) in
            reports.chunks(lanes).zip(sums.chunks_mut(lanes)).zip(precoders.chunks(lanes * count))
        {
            for (subband, samples) in self.pmi_subbands.iter().enumerate() {
                for (lane, own) in precoders.chunks(count).enumerate() {
                    receiver.set_precoder(self.shape, lane, own[subband]);
                }
                for sample in samples.clone() {
                    pace.spend(self.shape.operations())?;
                    indices.clear();
                    indices.extend(reports.iter().map(|k| k * self.channels.samples() + sample));
                    kernel!(simd, reader.load(simd, &indices, &mut receiver.h))?;
                    receiver.evaluate(reports.len())?;
                    sums.iter_mut()
                        .zip(receiver.power.lanes())
                        .for_each(|(sum, power)| *sum += power);
                }
            }
        }
        Ok(sums)
    }
}
