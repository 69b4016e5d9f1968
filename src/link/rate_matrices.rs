//! The rating of reports that are one matrix each, with one in each lane.

use std::f64::consts::LOG2_E;

use pulp::Simd;

use super::precoder::Precoder;
use super::rating::{Rater, Ratings};
use super::receiver::{Receiver, Shape};
use crate::error::Result;
use crate::simd::{Double, MAX_LANES, Real, Vector, buffer, kernel};

/// Reports that go through each step of rating together. One vector through all steps would be
/// a single chain of dependent instructions, which leaves the processor waiting.
const REPORTS_PER_STEP: usize = 64;

impl Rater<'_> {
    /// Is [`rate`](Self::rate) for reports of one matrix. Unless they are 0, `RX` and `PORTS` give
    /// the shape, with `RX` layers, so that the loops are unrolled.
    pub(super) fn rate_matrices<S: Simd, const RX: usize, const PORTS: usize>(
        &self,
        simd: S,
        reports: &[usize],
        precoders: &[Precoder],
        out: &mut Ratings,
    ) -> Result<Vec<f64>> {
        let lanes = Receiver::<S>::LANES;
        let mut reader = self.channels.reader(self.interrupt);
        let mut receiver = Receiver::new(simd, self.metric, self.shape);
        let mut totals = Vec::with_capacity(reports.len() + lanes);
        kernel!(simd, {
            let shape =
                if PORTS == 0 { self.shape } else { Shape { rx: RX, ports: PORTS, layers: RX } };
            let layers = shape.layers;
            let lanes = Receiver::<S>::LANES;
            // For each vector of a step: its layers' SINRs and rates, and its codewords' layers.
            let zero = Double::constant(simd, 0.0);
            let vectors_per_step = reports.len().min(REPORTS_PER_STEP).div_ceil(lanes);
            let mut sinr = buffer(zero, vectors_per_step * layers);
            let mut rates = buffer(zero, vectors_per_step * layers);
            let mut codeword_layers = buffer([zero; 2], vectors_per_step);

            let steps = reports.chunks(REPORTS_PER_STEP).zip(precoders.chunks(REPORTS_PER_STEP));
            for (reports, precoders) in steps {
                let vectors = reports.chunks(lanes).zip(precoders.chunks(lanes)).enumerate();
                for (k, (reports, precoders)) in vectors.clone() {
                    let counts = Double::flat_mut(&mut codeword_layers[k]);
                    for (lane, &precoder) in precoders.iter().enumerate().take(lanes) {
                        receiver.set_precoder(shape, lane, precoder);
                        let [first, second] = self.rule.codewords.layers(precoder.rank);
                        counts[lane] = f64::from(first as i32);
                        counts[lanes + lane] = f64::from(second as i32);
                    }
                    reader.load(simd, reports, &mut receiver.h[..shape.rx * shape.ports])?;
                    // A store that misses the cache would hold up all the later ones.
                    for row in reports.iter().map(|report| report - out.first) {
                        out.rate.prefetch(row, 1);
                        out.sinr.prefetch(row, layers);
                        out.cqi.prefetch(row, 2);
                        out.precoder.prefetch(row, 2 * shape.ports * layers);
                    }
                    match PORTS {
                        0 => receiver.evaluate(reports.len())?,
                        _ => receiver.evaluate_as(shape, reports.len())?,
                    }
                    sinr[k * layers..][..layers].copy_from_slice(&receiver.sinr[..layers]);
                }

                for (rate, sinr) in rates.iter_mut().zip(sinr.iter()) {
                    *rate = sinr.ln_1p(simd);
                }

                for (k, (reports, precoders)) in vectors {
                    let rates = &rates[k * layers..][..layers];
                    let mut total = rates[0];
                    for &rate in &rates[1..] {
                        total += rate;
                    }
                    totals.extend_from_slice(total.lanes());
                    let cqi = self.rule.cqi_in_lanes(simd, rates, codeword_layers[k]);
                    let rated = Rated { total, sinr: &sinr[k * layers..][..layers], cqi };
                    rated.write(reports, precoders, shape.ports, out);
                }
            }
            totals.truncate(reports.len());
            Ok(totals)
        })
    }
}

/// The results of one report in each lane.
struct Rated<'a, V> {
    /// The rate of all layers, in nats.
    total: V,
    /// The SINR of each layer.
    sinr: &'a [V],
    /// The CQI of each codeword, or -1.
    cqi: [V; 2],
}

impl<V: Vector<Real = f64>> Rated<'_, V> {
    /// Writes them as `reports`, with their `precoders` for so many `ports`.
    #[inline(always)]
    fn write(self, reports: &[usize], precoders: &[Precoder], ports: usize, out: &mut Ratings) {
        let Self { total, sinr, cqi } = self;
        let layers = sinr.len();
        let mut rows = [0; MAX_LANES];
        for (row, report) in rows.iter_mut().zip(reports) {
            *row = report - out.first;
        }
        let rows = &rows[..reports.len().min(V::LANES)];
        out.rate.write_rows(rows, 1, |lane, _| total.lanes()[lane] * LOG2_E);
        out.sinr.write_rows(rows, layers, |lane, layer| sinr[layer].lanes()[lane]);
        // `index` takes no negative number.
        out.cqi.write_rows(rows, 2, |lane, k| (cqi[k].lanes()[lane] + 1.0).index() as i64 - 1);
        for (&row, &precoder) in rows.iter().zip(precoders) {
            out.precoder.write_padded(row, ports, layers, precoder.weights, precoder.rank);
        }
    }
}
