//! Reports for eigenvectors that the caller already has.

use std::ops::Range;

use pulp::Simd;

use super::encoder::{self, Encoder, Method, precoder_count};
use super::search::Type2Search;
use crate::array::{Floats, Matrices, Output, PerReport, Strided, check_output};
use crate::codebook::type2::Report;
use crate::codebook::{Codebook, PmiShape};
use crate::error::{Result, ensure, invalid};
use crate::execution::Execution;
use crate::parallel::Interrupt;
use crate::simd::{Single, Vector, kernel, with_isa};

/// Where [`Type2Search::quantize`] writes a run of reports, in C order.
pub struct Quantized<'a> {
    /// One for each of the codebook's PMI fields.
    pub pmi: Vec<Output<'a, i64>>,
    /// `[reports, intervals, subbands, ports, rank, 2]`.
    pub precoder: Floats<'a>,
    /// `[reports]`, the length of each PMI.
    pub bits: Output<'a, i64>,
}

impl PerReport for Quantized<'_> {
    fn split_front(&mut self, count: usize, reports: usize) -> Self {
        Self {
            pmi: self.pmi.iter_mut().map(|field| field.split_front(count, reports)).collect(),
            precoder: self.precoder.split_front(count, reports),
            bits: self.bits.split_front(count, reports),
        }
    }
}

impl Type2Search {
    /// Encodes `v`, which is `[..., subbands, ports, rank]`, with an axis of intervals before the
    /// subbands if the codebook has any. Its columns may have any norm.
    pub fn quantize(&self, v: &Strided, execution: Execution, out: Quantized) -> Result<()> {
        let codebook = &self.codebook;
        let axes = v.shape();
        let (mut batch, &[n3, ports, rank]) = axes.split_last_chunk().unwrap_or((&[], &[0; 3]));
        ensure!(ports == codebook.ports(), "V must be [..., subbands, {}, rank]", codebook.ports());
        if let Some(intervals) = codebook.intervals() {
            batch = batch.strip_suffix(&[intervals]).ok_or_else(|| {
                invalid!("V must be [..., {intervals} intervals, subbands, {ports}, rank]")
            })?;
        }
        codebook.check_subbands(Some(n3))?;
        encoder::check(codebook, n3, rank)?;
        let shape = PmiShape { layers: rank, subbands: Some(n3) };
        let reports = batch.iter().product();
        for (k, field) in codebook.pmi_fields(shape).iter().enumerate() {
            let len = out.pmi.get(k).map_or(0, Output::len);
            check_output(len, reports, field.shape.iter().product())?;
        }
        check_output(out.precoder.len(), reports, 2 * precoder_count(codebook, n3) * ports * rank)?;
        check_output(out.bits.len(), reports, 1)?;
        let v = &v.matrices("V", &axes[..axes.len() - 2])?;
        let interrupt = execution.interrupt;
        let task = |reports, out| {
            with_isa!(execution.isa, |simd| self.quantize_run(simd, v, n3, interrupt, reports, out))
        };
        execution.share_lanes(reports, rank * self.method.operations(codebook, n3), out, task)
    }

    /// Encodes one thread's run of `reports`. Each is `n3` matrices of `v` for each interval.
    fn quantize_run<S: Simd>(
        &self,
        simd: S,
        v: &Matrices,
        n3: usize,
        interrupt: &Interrupt,
        reports: Range<usize>,
        mut out: Quantized,
    ) -> Result<()> {
        let Self { codebook, method } = self;
        let rank = v.columns();
        let lanes = Single::<S>::LANES;
        let shape = PmiShape { layers: rank, subbands: Some(n3) };
        let mut encoder = Encoder::<Single<S>>::new(simd, codebook, n3, rank);
        let mut coded = vec![Report::default(); lanes];
        for first in reports.clone().step_by(lanes) {
            interrupt.check()?;
            let coded = &mut coded[..lanes.min(reports.end - first)];
            encoder.load(v, first, coded.len())?;
            encoder.encode(rank, coded);
            if *method == Method::Refined {
                encoder.refine(rank, coded);
            }
            kernel!(simd, {
                for (at, report) in (first - reports.start..).zip(coded.iter()) {
                    codebook.write(report, shape, at, &mut out.pmi);
                    out.bits.set(at, codebook.pmi_bits(report, n3) as i64);
                    codebook.write_precoders(simd, report, at, n3, &mut out.precoder);
                }
            });
        }
        Ok(())
    }
}
