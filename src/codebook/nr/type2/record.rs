//! A report as the standard's indices, in the arrays of a PMI record.
//!
//! | Type II | axes | enhanced Type II | axes |
//! |---|---|---|---|
//! | `i11`, `i12` | | `i11`, `i12`, `i15` | |
//! | `i13` | layers | `i16`, `i18` | layers |
//! | `i14` | layers, 2L | `i23` | layers, 2 |
//! | `i21`, `i22` | subbands, layers, 2L | `i17`, `i24`, `i25` | layers, taps, 2L |
//!
//! Port selection has no `i12`. `i22` needs subband amplitudes, and `i15` more than 19 subbands.

use num_complex::Complex64;

use super::codebook::Type2;
use super::parameters::{Kind, MAX_LAYERS, MAX_ROWS};
use super::report::{Layer, Report};
use crate::array::Output;
use crate::codebook::pmi::{Codebook, Pmi, PmiField, PmiShape};
use crate::error::Result;
use crate::link::{Codewords, Precoder};
use crate::simd::{Isa, with_isa};

impl Codebook for Type2 {
    fn ports(&self) -> usize {
        self.basis().ports()
    }

    fn codewords(&self) -> Codewords {
        Codewords::NR
    }

    fn pmi_fields(&self, PmiShape { layers, subbands }: PmiShape) -> Vec<PmiField> {
        let rows = self.rows();
        let mut fields = vec![("i11", vec![])];
        fields.extend(self.basis().panel().map(|_| ("i12", vec![])));
        match self.kind() {
            Kind::Regular(regular) => {
                let table = [subbands.as_slice(), &[layers, rows]].concat();
                fields.extend([("i13", vec![layers]), ("i14", vec![layers, rows])]);
                fields.push(("i21", table.clone()));
                fields.extend(regular.subband_amplitude.then_some(("i22", table)));
            }
            Kind::Enhanced(enhanced) => {
                let sizes = enhanced.sizes(subbands.unwrap_or(1), 1);
                let table = || vec![layers, sizes.taps, rows];
                fields.extend(sizes.has_window().then_some(("i15", vec![])));
                fields.extend([("i16", vec![layers]), ("i17", table()), ("i18", vec![layers])]);
                fields.extend([("i23", vec![layers, 2]), ("i24", table()), ("i25", table())]);
            }
        }
        fields.into_iter().map(|(name, shape)| PmiField { name, shape }).collect()
    }

    fn precoder<'a>(
        &'a self,
        pmi: Pmi,
        subband: usize,
        isa: Isa,
        scratch: &'a mut Vec<Complex64>,
    ) -> Result<Precoder<'a>> {
        if pmi.may_be_absent() && pmi.field(0)[0] == -1 {
            return Ok(Precoder::NONE);
        }
        if subband == 0 {
            let report = self.read(pmi)?;
            let n3 = pmi.shape().subbands.unwrap_or(1);
            with_isa!(isa, |simd| self.precoders(simd, &report, n3, scratch));
        }
        let rank = pmi.rank() as usize;
        Ok(Precoder { weights: &scratch[subband * self.ports() * rank..], rank })
    }
}

impl Type2 {
    /// Writes a legal report at place `at` of the arrays that [`Codebook::pmi_fields`] lists.
    /// Layers beyond the rank, and taps beyond those of the rank, hold zeros.
    #[inline(always)]
    pub fn write(&self, report: &Report, shape: PmiShape, at: usize, fields: &mut [Output<i64>]) {
        let layers = shape.layers;
        let n3 = shape.subbands.unwrap_or(1);
        let rows = self.rows();
        let mut writer = Writer { fields, at, layers, used: &report.layers[..report.rank] };
        writer.number(report.i11);
        if self.basis().panel().is_some() {
            writer.number(report.i12);
        }
        match self.kind() {
            Kind::Regular(regular) => {
                writer.per_layer(|layer| layer.strongest);
                writer.table([1, 1, rows], |layer, _, _| layer.k1);
                writer.table([n3, 1, rows], |layer, t, _| layer.c[t]);
                if regular.subband_amplitude {
                    writer.table([n3, 1, rows], |layer, t, _| layer.k2[t]);
                }
            }
            Kind::Enhanced(enhanced) => {
                let sizes = enhanced.sizes(n3, report.rank);
                let axes = [1, enhanced.sizes(n3, 1).taps, rows];
                let of_tap = |f, values| if f < sizes.taps { values } else { [0; MAX_ROWS] };
                if sizes.has_window() {
                    writer.number(report.i15);
                }
                writer.per_layer(|layer| sizes.i16_of(report.i15, &layer.taps));
                writer.table(axes, |layer, _, f| {
                    of_tap(f, std::array::from_fn(|i| u8::from(layer.has(f, i))))
                });
                writer.per_layer(|layer| match report.rank {
                    1 => layer.rows_at(0).filter(|&i| i < layer.strongest).count(),
                    _ => layer.strongest,
                });
                writer.table([1, 1, 2], |layer, _, _| layer.k1);
                writer.table(axes, |layer, _, f| of_tap(f, layer.k2[f]));
                writer.table(axes, |layer, _, f| of_tap(f, layer.c[f]));
            }
        }
    }
}

/// Writes one report's fields in turn.
struct Writer<'a, 'o> {
    fields: &'a mut [Output<'o, i64>],
    at: usize,
    layers: usize,
    used: &'a [Layer],
}

impl<'a, 'o> Writer<'a, 'o> {
    #[inline(always)]
    fn next_field(&mut self) -> &'a mut Output<'o, i64> {
        self.fields.split_off_first_mut().expect("an output for each field")
    }

    #[inline(always)]
    fn number(&mut self, value: usize) {
        self.next_field().set(self.at, value as i64);
    }

    #[inline(always)]
    fn per_layer(&mut self, value: impl Fn(&Layer) -> usize) {
        let of = |l: usize| self.used.get(l).map_or(0, &value) as i64;
        let values: [i64; MAX_LAYERS] = std::array::from_fn(of);
        self.next_field().write(self.at * self.layers, self.layers, |l| values[l]);
    }

    /// A field with the axes `[subbands, layers, taps, rows]`.
    #[inline(always)]
    fn table(
        &mut self,
        [subbands, taps, rows]: [usize; 3],
        values: impl Fn(&Layer, usize, usize) -> [u8; MAX_ROWS],
    ) {
        let field = self.next_field();
        let mut start = self.at * subbands * self.layers * taps * rows;
        for t in 0..subbands {
            for l in 0..self.layers {
                for f in 0..taps {
                    let own = self.used.get(l).map_or([0; MAX_ROWS], |layer| values(layer, t, f));
                    let own = &own[..rows];
                    field.write(start, rows, |i| own[i].into());
                    start += rows;
                }
            }
        }
    }
}
