//! A report as the standard's indices, in the arrays of a PMI record.

use num_complex::Complex64;

use super::codebook::Type2;
use super::indices::Index::{self, *};
use super::report::{Layer, MAX_LAYERS, Report};
use super::sizes::Sizes;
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

    fn intervals(&self) -> Option<usize> {
        self.intervals
    }

    fn pmi_fields(&self, shape: PmiShape) -> Vec<PmiField> {
        let field = |index: Index| PmiField { name: index.name(), shape: self.axes(index, shape) };
        self.indices(shape.subbands.unwrap_or(1)).map(field).collect()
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
        let n3 = shape.subbands.unwrap_or(1);
        let rank = report.rank;
        let rows = self.rows();
        let sizes = self.sizes(n3, rank);
        let array_taps = self.sizes(n3, 1).taps;
        let i16 = |layer: &Layer| sizes.i16_of(report.i15, &layer.taps);
        for (index, field) in self.indices(n3).zip(fields) {
            let out = Writer { field, at, layers: shape.layers, used: &report.layers[..rank] };
            match index {
                I11 => out.number(report.i11),
                I12 => out.number(report.i12),
                I13 => out.per_layer(|layer| layer.strongest),
                I14 => out.rows(1, rows, |layer| &layer.k1),
                I15 => out.number(report.i15),
                I16 if sizes.shared_window.is_some() => out.number(i16(&report.layers[0])),
                I16 => out.per_layer(i16),
                I17 => out.cells(sizes, array_taps, |field, start, layer, slot| {
                    let word = layer.bitmap[slot];
                    write_in_fours(field, start, rows, |row| (word >> row & 1) as i64);
                }),
                I18 => out.per_layer(|layer| layer.i18(sizes, rank)),
                I110 => out.per_layer(|layer| layer.shift - 1),
                I21 => out.rows(n3, rows, |layer| &layer.c),
                I22 => out.rows(n3, rows, |layer| &layer.k2),
                I23 => out.rows(1, 2, |layer| &layer.k1),
                I24 => out.cells(sizes, array_taps, |field, start, layer, slot| {
                    write_codes(field, start, &layer.k2[slot * rows..][..rows]);
                }),
                I25 => out.cells(sizes, array_taps, |field, start, layer, slot| {
                    write_codes(field, start, &layer.c[slot * rows..][..rows]);
                }),
            }
        }
    }
}

/// Writes one report's values of one index.
struct Writer<'a, 'o> {
    field: &'a mut Output<'o, i64>,
    /// The report's place in the array.
    at: usize,
    /// The length of the array's axis of layers.
    layers: usize,
    /// The report's layers, up to its rank.
    used: &'a [Layer],
}

impl Writer<'_, '_> {
    /// Writes one number.
    #[inline(always)]
    fn number(self, value: usize) {
        self.field.set(self.at, value as i64);
    }

    /// Writes one number for each layer.
    #[inline(always)]
    fn per_layer(self, value: impl Fn(&Layer) -> usize) {
        let of_layer = |l: usize| self.used.get(l).map_or(0, &value) as i64;
        let values: [i64; MAX_LAYERS] = std::array::from_fn(of_layer);
        self.field.write(self.at * self.layers, self.layers, |l| values[l]);
    }

    /// Writes `[subbands, layers, rows]` from each layer's `codes`, which are `[subbands, rows]`.
    #[inline(always)]
    fn rows(self, subbands: usize, rows: usize, codes: impl Fn(&Layer) -> &[u8]) {
        let mut start = self.at * subbands * self.layers * rows;
        for t in 0..subbands {
            for l in 0..self.layers {
                match self.used.get(l) {
                    Some(layer) => {
                        write_codes(self.field, start, &codes(layer)[t * rows..][..rows])
                    }
                    None => write_in_fours(self.field, start, rows, |_| 0),
                }
                start += rows;
            }
        }
    }

    /// Writes `[layers, shifts, array_taps, rows]`. `write_slot(field, start, layer, slot)` writes
    /// the rows of each slot that is in use.
    #[inline(always)]
    fn cells(
        self,
        Sizes { rows, taps, shifts, .. }: Sizes,
        array_taps: usize,
        write_slot: impl Fn(&mut Output<i64>, usize, &Layer, usize),
    ) {
        let mut start = self.at * self.layers * shifts * array_taps * rows;
        for l in 0..self.layers {
            for shift in 0..shifts {
                for f in 0..array_taps {
                    match self.used.get(l).filter(|_| f < taps) {
                        Some(layer) => write_slot(self.field, start, layer, shift * taps + f),
                        None => write_in_fours(self.field, start, rows, |_| 0),
                    }
                    start += rows;
                }
            }
        }
    }
}

/// Writes a run of codes from `start` on.
#[inline(always)]
fn write_codes(field: &mut Output<i64>, start: usize, codes: &[u8]) {
    // Fours are widened in one instruction.
    let (fours, rest) = codes.as_chunks::<4>();
    for (k, four) in fours.iter().enumerate() {
        let wide = four.map(i64::from);
        field.write(start + 4 * k, 4, |i| wide[i]);
    }
    field.write(start + 4 * fours.len(), rest.len(), |i| rest[i].into());
}

/// Writes `count` values from `start` on. A row is short, and a loop of fixed length is quicker.
#[inline(always)]
fn write_in_fours(
    field: &mut Output<i64>,
    start: usize,
    count: usize,
    value: impl Fn(usize) -> i64,
) {
    let whole = count - count % 4;
    for first in (0..whole).step_by(4) {
        field.write(start + first, 4, |i| value(first + i));
    }
    field.write(start + whole, count - whole, |i| value(whole + i));
}
