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
        let mut fields = Vec::new();
        let mut add = |name, shape: &[usize]| fields.push(PmiField { name, shape: shape.to_vec() });
        add("i11", &[]);
        if self.basis().panel().is_some() {
            add("i12", &[]);
        }
        match self.kind() {
            Kind::Regular(regular) => {
                let table = [subbands.as_slice(), &[layers, rows]].concat();
                add("i13", &[layers]);
                add("i14", &[layers, rows]);
                add("i21", &table);
                if regular.subband_amplitude {
                    add("i22", &table);
                }
            }
            Kind::Enhanced(enhanced) => {
                let sizes = enhanced.sizes(subbands.unwrap_or(1), 1);
                let table = [layers, sizes.taps, rows];
                if sizes.has_window() {
                    add("i15", &[]);
                }
                add("i16", &[layers]);
                add("i17", &table);
                add("i18", &[layers]);
                add("i23", &[layers, 2]);
                add("i24", &table);
                add("i25", &table);
            }
        }
        fields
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
                let wideband = Table { subbands: 1, taps: 1, rows };
                let by_subband = Table { subbands: n3, ..wideband };
                writer.per_layer(|layer| layer.strongest); // i13
                writer.table(wideband, |layer, _, _| layer.k1); // i14
                writer.table(by_subband, |layer, t, _| layer.c[t]); // i21
                if regular.subband_amplitude {
                    writer.table(by_subband, |layer, t, _| layer.k2[t]); // i22
                }
            }
            Kind::Enhanced(enhanced) => {
                let sizes = enhanced.sizes(n3, report.rank);
                let by_polarisation = Table { subbands: 1, taps: 1, rows: 2 };
                let by_tap = Table { subbands: 1, taps: enhanced.sizes(n3, 1).taps, rows };
                let if_used = |f, values| if f < sizes.taps { values } else { [0; MAX_ROWS] };
                let bitmap = |layer: &Layer, f| std::array::from_fn(|i| u8::from(layer.has(f, i)));
                let i18 = |layer: &Layer| match report.rank {
                    1 => layer.rows_at(0).filter(|&i| i < layer.strongest).count(),
                    _ => layer.strongest,
                };
                if sizes.has_window() {
                    writer.number(report.i15);
                }
                writer.per_layer(|layer| sizes.i16_of(report.i15, &layer.taps));
                writer.table(by_tap, |layer, _, f| if_used(f, bitmap(layer, f))); // i17
                writer.per_layer(i18);
                writer.table(by_polarisation, |layer, _, _| layer.k1); // i23
                writer.table(by_tap, |layer, _, f| if_used(f, layer.k2[f])); // i24
                writer.table(by_tap, |layer, _, f| if_used(f, layer.c[f])); // i25
            }
        }
    }
}

/// The sizes of a field whose axes are `[subbands, layers, taps, rows]`.
#[derive(Clone, Copy)]
struct Table {
    subbands: usize,
    taps: usize,
    rows: usize,
}

/// Writes one report's fields in turn.
struct Writer<'a, 'o> {
    /// The fields that are not yet written.
    fields: &'a mut [Output<'o, i64>],
    /// The report's place in each of them.
    at: usize,
    /// The length of their axis of layers.
    layers: usize,
    /// The report's layers, up to its rank.
    used: &'a [Layer],
}

impl<'a, 'o> Writer<'a, 'o> {
    #[inline(always)]
    fn next_field(&mut self) -> &'a mut Output<'o, i64> {
        self.fields.split_off_first_mut().expect("an output for each field")
    }

    /// Writes a field of one number.
    #[inline(always)]
    fn number(&mut self, value: usize) {
        self.next_field().set(self.at, value as i64);
    }

    /// Writes a field with one number for each layer.
    #[inline(always)]
    fn per_layer(&mut self, value: impl Fn(&Layer) -> usize) {
        let of_layer = |l: usize| self.used.get(l).map_or(0, &value) as i64;
        let values: [i64; MAX_LAYERS] = std::array::from_fn(of_layer);
        self.next_field().write(self.at * self.layers, self.layers, |l| values[l]);
    }

    /// Writes a field whose rows are `values(layer, subband, tap)`.
    #[inline(always)]
    fn table(
        &mut self,
        Table { subbands, taps, rows }: Table,
        values: impl Fn(&Layer, usize, usize) -> [u8; MAX_ROWS],
    ) {
        let field = self.next_field();
        let mut start = self.at * subbands * self.layers * taps * rows;
        for t in 0..subbands {
            for l in 0..self.layers {
                for f in 0..taps {
                    let codes = self.used.get(l).map_or([0; MAX_ROWS], |layer| values(layer, t, f));
                    // Fours are widened in one instruction.
                    let (fours, rest) = codes[..rows].as_chunks::<4>();
                    for four in fours {
                        let wide = four.map(i64::from);
                        field.write(start, 4, |i| wide[i]);
                        start += 4;
                    }
                    field.write(start, rest.len(), |i| rest[i].into());
                    start += rest.len();
                }
            }
        }
    }
}
