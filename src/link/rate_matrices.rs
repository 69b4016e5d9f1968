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
    /// One report in each lane. Unless they are 0, `RX` and `PORTS` give the shape, with `RX` layers.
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
        let vectors = reports.len().min(REPORTS_PER_STEP).div_ceil(lanes) * self.shape.layers;
        let mut sinr = buffer(Double::constant(simd, 0.0), vectors);
        let mut rates = sinr.clone();
        let mut counts = buffer([Double::constant(simd, 0.0); 2], vectors / self.shape.layers);
        kernel!(simd, {
            let shape =
                if PORTS == 0 { self.shape } else { Shape { rx: RX, ports: PORTS, layers: RX } };
            let layers = shape.layers;
            let lanes = Receiver::<S>::LANES;
            let steps = reports.chunks(REPORTS_PER_STEP).zip(precoders.chunks(REPORTS_PER_STEP));
            for (reports, precoders) in steps {
                let vectors = reports.chunks(lanes).zip(precoders.chunks(lanes));
                let with_sinr =
                    vectors.clone().zip(sinr.chunks_exact_mut(layers)).zip(&mut *counts);
                for (((reports, precoders), sinr), counts) in with_sinr {
                    for (lane, &precoder) in precoders.iter().enumerate().take(lanes) {
                        receiver.set_precoder(shape, lane, precoder);
                        let [first, second] = self.rule.codewords.layers(precoder.rank);
                        let counts = Double::flat_mut(counts);
                        (counts[lane], counts[lanes + lane]) =
                            (first as i32 as f64, second as i32 as f64);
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
                    sinr.copy_from_slice(&receiver.sinr[..layers]);
                }
                for (rate, sinr) in rates.iter_mut().zip(sinr.iter()) {
                    *rate = sinr.ln_1p(simd);
                }
                let results = sinr.chunks_exact(layers).zip(rates.chunks_exact(layers));
                for (((reports, precoders), (sinr, rates)), &counts) in
                    vectors.zip(results).zip(&*counts)
                {
                    let mut total = rates[0];
                    for &rate in &rates[1..] {
                        total += rate;
                    }
                    totals.extend_from_slice(total.lanes());
                    let cqi = self.rule.cqi_in_lanes(simd, rates, counts);
                    let mut rows = [0; MAX_LANES];
                    rows.iter_mut()
                        .zip(reports)
                        .for_each(|(row, report)| *row = report - out.first);
                    let rows = &rows[..reports.len().min(lanes)];
                    out.rate.write_rows(rows, 1, |lane, _| total.lanes()[lane] * LOG2_E);
                    out.sinr.write_rows(rows, layers, |lane, k| sinr[k].lanes()[lane]);
                    out.cqi.write_rows(rows, 2, |lane, k| {
                        (cqi[k].lanes()[lane] + 1.0).index() as i64 - 1
                    });
                    for (&row, &Precoder { weights, rank }) in rows.iter().zip(precoders) {
                        out.precoder.write_padded(row, [shape.ports, layers], weights, rank);
                    }
                }
            }
            totals.truncate(reports.len());
            Ok(totals)
        })
    }
}
