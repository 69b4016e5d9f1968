//! Reading a PMI from its record, and refusing an illegal one.
//!
//! Entries that cannot change the precoder are not read: those of layers beyond the rank, of taps
//! beyond the rank's own, and of coefficients that are zero.

use super::codebook::Type2;
use super::parameters::{Enhanced, Kind, Regular, Sizes};
use super::report::{Layer, Report};
use crate::codebook::pmi::Pmi;
use crate::error::{Result, ensure, invalid, listed};

impl Type2 {
    /// Unpacks a PMI that names a precoder. The restrictions do not count here.
    pub fn read(&self, pmi: Pmi) -> Result<Report> {
        let n3 = self.check_subbands(pmi.shape().subbands)?;
        let rank = pmi.rank();
        let most = self.highest_rank().min(pmi.shape().layers);
        ensure!(
            (1..=most as i64).contains(&rank),
            "rank{} is {rank}; it must be one of {}",
            pmi.position(),
            listed(1..=most)
        );
        let mut report = Report { rank: rank as usize, ..Report::default() };
        let mut fields = (0..).map(|number| Field { pmi, number });
        let mut next = || fields.next().expect("the numbers do not end");
        report.i11 = next().below(0, self.basis().i11_count())?;
        if self.basis().panel().is_some() {
            report.i12 = next().below(0, self.basis().i12_count())?;
        }
        let layers = &mut report.layers[..report.rank];
        match self.kind() {
            Kind::Regular(regular) => {
                let fields = RegularFields { i13: next(), i14: next(), i21: next(), i22: next() };
                for (l, layer) in layers.iter_mut().enumerate() {
                    read_regular(regular, fields, l, layer)?;
                }
            }
            Kind::Enhanced(enhanced) => {
                let sizes = enhanced.sizes(n3, report.rank);
                if sizes.has_window() {
                    report.i15 = next().below(0, sizes.i15_count())?;
                }
                let fields = EnhancedFields {
                    i15: report.i15,
                    i16: next(),
                    i17: next(),
                    i18: next(),
                    i23: next(),
                    i24: next(),
                    i25: next(),
                    table_taps: enhanced.sizes(n3, 1).taps,
                    rows: self.rows(),
                };
                for (l, layer) in layers.iter_mut().enumerate() {
                    read_enhanced(sizes, fields, l, layer)?;
                }
                let total: usize = layers.iter().map(|layer| layer.count(sizes.taps)).sum();
                ensure!(
                    total <= 2 * sizes.k0,
                    "i17{} has {total} ones; all layers together may have 2·K0 = {}",
                    pmi.position(),
                    2 * sizes.k0
                );
            }
        }
        Ok(report)
    }

    /// Unpacks a PMI that a handset may send: a legal one that keeps both restrictions.
    pub fn read_allowed(&self, pmi: Pmi) -> Result<Report> {
        let report = self.read(pmi)?;
        ensure!(
            self.ranks().contains(&report.rank),
            "rank{} is {}; the allowed ranks are {}",
            pmi.position(),
            report.rank,
            listed(self.ranks())
        );
        if !self.has_caps() {
            return Ok(report);
        }
        let (name, taps) = match self.kind() {
            Kind::Regular(_) => ("i14", 0),
            Kind::Enhanced(enhanced) => {
                ("i24", enhanced.sizes(pmi.shape().subbands.unwrap_or(1), report.rank).taps)
            }
        };
        let vectors = self.basis().chosen(report.i11, report.i12);
        for (l, layer) in report.layers[..report.rank].iter().enumerate() {
            for row in 0..self.rows() {
                let vector = vectors[row % self.basis().count()];
                ensure!(
                    !self.exceeds_cap(layer, taps, row, vector),
                    "{name}{} is too large at layer {l}, coefficient {row}; the subset restriction \
                     caps the amplitude of beam {:?} at {:.3}",
                    pmi.position(),
                    self.basis().grid_position(vector),
                    self.power_cap(vector).sqrt()
                );
            }
        }
        Ok(report)
    }
}

/// One array of one report.
#[derive(Clone, Copy)]
struct Field<'a> {
    pmi: Pmi<'a>,
    number: usize,
}

impl Field<'_> {
    /// Reads value `k`, which must be below `count`.
    fn below(self, k: usize, count: usize) -> Result<usize> {
        self.pmi.index(self.number, k, count)
    }

    /// Is [`below`](Self::below) for a value that fits a byte.
    fn code(self, k: usize, count: usize) -> Result<u8> {
        Ok(self.below(k, count)? as u8)
    }

    /// Checks a value that is never sent, because it follows from `reason`.
    fn fixed(self, k: usize, value: u8, reason: &str) -> Result<u8> {
        let actual = self.pmi.field(self.number)[k];
        ensure!(
            actual == i64::from(value),
            "{} is {actual}; {reason} it must be {value}",
            self.entry(k)
        );
        Ok(value)
    }

    /// Names value `k` for a message.
    fn entry(self, k: usize) -> String {
        self.pmi.entry(self.number, k)
    }
}

const STRONGEST: &str = "for the strongest coefficient";

/// The fields of Type II that each layer has a part of.
#[derive(Clone, Copy)]
struct RegularFields<'a> {
    i13: Field<'a>,
    i14: Field<'a>,
    i21: Field<'a>,
    /// It exists, and is read, only with subband amplitudes.
    i22: Field<'a>,
}

/// Reads and checks layer `l` of Type II.
fn read_regular(
    regular: Regular,
    fields: RegularFields,
    l: usize,
    layer: &mut Layer,
) -> Result<()> {
    let RegularFields { i13, i14, i21, i22 } = fields;
    let rows = 2 * regular.beams;
    let shape = i13.pmi.shape();
    layer.strongest = i13.below(l, rows)?;
    for i in 0..rows {
        layer.k1[i] = i14.code(l * rows + i, 8)?;
    }
    i14.fixed(l * rows + layer.strongest, 7, STRONGEST)?;
    let alphabets = regular.subband_alphabets(&layer.k1, layer.strongest);
    for t in 0..shape.subbands.unwrap_or(1) {
        layer.k2[t][..rows].fill(1);
        for i in (0..rows).filter(|&i| layer.k1[i] > 0) {
            let k = (t * shape.layers + l) * rows + i;
            layer.c[t][i] = if i == layer.strongest {
                i21.fixed(k, 0, STRONGEST)?
            } else {
                i21.code(k, alphabets[i].phases)?
            };
            if alphabets[i].has_amplitude {
                layer.k2[t][i] = i22.code(k, 2)?;
            } else if regular.subband_amplitude {
                i22.fixed(k, 1, "for a coefficient that sends no subband amplitude")?;
            }
        }
    }
    Ok(())
}

/// The fields of enhanced Type II that each layer has a part of.
#[derive(Clone, Copy)]
struct EnhancedFields<'a> {
    /// The place of the window, which all layers share.
    i15: usize,
    i16: Field<'a>,
    i17: Field<'a>,
    i18: Field<'a>,
    i23: Field<'a>,
    i24: Field<'a>,
    i25: Field<'a>,
    /// `i17`, `i24` and `i25` are `[layers, table_taps, rows]` at every rank.
    table_taps: usize,
    rows: usize,
}

/// Reads and checks layer `l` of enhanced Type II.
fn read_enhanced(sizes: Sizes, fields: EnhancedFields, l: usize, layer: &mut Layer) -> Result<()> {
    let EnhancedFields { i15, i16, i17, i18, i23, i24, i25, table_taps, rows } = fields;
    let at = |f: usize, i: usize| (l * table_taps + f) * rows + i;
    for (f, tap) in sizes.taps_of(i15, i16.below(l, sizes.i16_count())?).enumerate() {
        layer.taps[f] = tap as u8;
        for i in 0..rows {
            layer.bitmap[f] |= u16::from(i17.code(at(f, i), 2)?) << i;
        }
        for i in layer.rows_at(f) {
            layer.k2[f][i] = i24.code(at(f, i), 8)?;
            layer.c[f][i] = i25.code(at(f, i), Enhanced::PHASES)?;
        }
    }
    let count = layer.count(sizes.taps);
    ensure!(
        (1..=sizes.k0).contains(&count),
        "i17{} has {count} ones in layer {l}; a layer must have 1 to K0 = {}",
        i17.pmi.position(),
        sizes.k0
    );
    let index = i18.below(l, rows)?;
    layer.strongest = match i18.pmi.rank() {
        1 => layer.rows_at(0).nth(index).ok_or_else(|| {
            let entry = i18.entry(l);
            let ones = layer.count(1);
            invalid!("{entry} is {index}; at rank 1 it counts the ones of i17 at tap 0, and there are {ones}")
        })?,
        _ => index,
    };
    i17.fixed(at(0, layer.strongest), 1, STRONGEST)?;
    i24.fixed(at(0, layer.strongest), 7, STRONGEST)?;
    i25.fixed(at(0, layer.strongest), 0, STRONGEST)?;
    for polarisation in 0..2 {
        let k = 2 * l + polarisation;
        let k1 = i23.pmi.field(i23.number)[k];
        ensure!((1..16).contains(&k1), "{} is {k1}; it must be in 1..15", i23.entry(k));
        layer.k1[polarisation] = k1 as u8;
    }
    let strongest_polarisation = layer.strongest / (rows / 2);
    i23.fixed(2 * l + strongest_polarisation, 15, "for the strongest polarisation")?;
    Ok(())
}
