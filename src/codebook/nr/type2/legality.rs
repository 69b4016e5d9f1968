//! Reading a PMI from its record, and refusing an illegal one.
//!
//! Entries that cannot change the precoder are not read: those of layers beyond the rank, of taps
//! beyond the rank's own, and of coefficients that are zero.

use super::codebook::Type2;
use super::indices::CellLayout;
use super::indices::Index::{self, *};
use super::parameters::{AMPLITUDES, Enhanced, FULL_AMPLITUDE, FrequencyBasis, Regular};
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
        let fields = Fields::of(self, pmi, n3);
        report.i11 = fields.optional(I11, 0, self.basis().i11_count())?;
        report.i12 = fields.optional(I12, 0, self.basis().i12_count())?;
        let layers = &mut report.layers[..report.rank];
        if let FrequencyBasis::Subbands(regular) = self.frequency() {
            for (l, layer) in layers.iter_mut().enumerate() {
                read_subbands(regular, &fields, l, layer)?;
            }
            return Ok(report);
        }

        let layout = CellLayout::of(self, n3, report.rank);
        let sizes = layout.sizes;
        report.i15 = fields.optional(I15, 0, sizes.i15_count())?;
        for (l, layer) in layers.iter_mut().enumerate() {
            read_cells(layout, &fields, report.i15, l, layer)?;
            read_strongest(layout, &fields, l, layer)?;
        }
        let total: usize = layers.iter().map(|layer| layer.count(sizes.slots())).sum();
        ensure!(
            total <= 2 * sizes.k0,
            "i17{} has {total} ones; all layers together may have 2·K0 = {}",
            pmi.position(),
            2 * sizes.k0
        );
        Ok(report)
    }

    /// Unpacks a PMI that a handset may send: a legal one that keeps both restrictions.
    pub fn read_allowed(&self, pmi: Pmi) -> Result<Report> {
        let report = self.read_unbarred(pmi)?;
        if !self.has_caps() {
            return Ok(report);
        }
        let name = if self.has_taps() { I24.name() } else { I14.name() };
        let slots = self.sizes(pmi.shape().subbands.unwrap_or(1), report.rank).slots();
        let vectors: Vec<_> = self.basis().chosen(report.i11, report.i12).collect();
        for (l, layer) in report.layers[..report.rank].iter().enumerate() {
            for row in 0..self.rows() {
                let vector = vectors[row % vectors.len()];
                ensure!(
                    !self.exceeds_cap(layer, slots, row, vector),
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

    /// Unpacks a legal PMI whose rank and beams are allowed, whatever its amplitudes.
    pub fn read_unbarred(&self, pmi: Pmi) -> Result<Report> {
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
        for vector in self.basis().chosen(report.i11, report.i12) {
            ensure!(
                !self.is_barred(vector),
                "i12{} is {}; it names beam {:?}, which the subset restriction bars",
                pmi.position(),
                report.i12,
                self.basis().grid_position(vector)
            );
        }
        Ok(report)
    }
}

/// The arrays of one report, by index.
struct Fields<'a> {
    pmi: Pmi<'a>,
    /// The number of each index among the record's arrays, if it has one.
    numbers: [Option<usize>; Index::ALL.len()],
}

impl<'a> Fields<'a> {
    fn of(codebook: &Type2, pmi: Pmi<'a>, n3: usize) -> Self {
        let mut numbers = [None; Index::ALL.len()];
        for (number, index) in codebook.indices(n3).enumerate() {
            numbers[index as usize] = Some(number);
        }
        Self { pmi, numbers }
    }

    /// Returns the array of an index, if the record has it.
    fn find(&self, index: Index) -> Option<Field<'a>> {
        self.numbers[index as usize].map(|number| Field {
            pmi: self.pmi,
            number,
            values: self.pmi.field(number),
        })
    }

    /// Returns the array of an index that every codebook of this frequency basis has.
    fn get(&self, index: Index) -> Field<'a> {
        self.find(index).expect("the record has this index")
    }

    /// Reads value `k` of an index, which must be below `count`. It is 0 if there is no such index.
    fn optional(&self, index: Index, k: usize, count: usize) -> Result<usize> {
        self.find(index).map_or(Ok(0), |field| field.below(k, count))
    }
}

/// One array of one report.
#[derive(Clone, Copy)]
struct Field<'a> {
    pmi: Pmi<'a>,
    number: usize,
    values: &'a [i64],
}

impl Field<'_> {
    /// Reads value `k`, which must be below `count`.
    #[inline(always)]
    fn below(self, k: usize, count: usize) -> Result<usize> {
        match usize::try_from(self.values[k]) {
            Ok(value) if value < count => Ok(value),
            // This puts the refusal into words.
            _ => self.pmi.index(self.number, k, count),
        }
    }

    /// Reads `count` bits from value `start` on as a word, the first lowest.
    #[inline(always)]
    fn word(self, start: usize, count: usize) -> Result<u64> {
        let mut word = 0;
        for i in 0..count {
            word |= (self.below(start + i, 2)? as u64) << i;
        }
        Ok(word)
    }

    /// Is [`below`](Self::below) for a value that fits a byte.
    #[inline(always)]
    fn code(self, k: usize, count: usize) -> Result<u8> {
        Ok(self.below(k, count)? as u8)
    }

    /// Checks a value that is never sent, because it follows from `reason`.
    fn fixed(self, k: usize, value: u8, reason: &str) -> Result<u8> {
        let actual = self.values[k];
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

/// Reads and checks layer `l` of Type II.
fn read_subbands(regular: Regular, fields: &Fields, l: usize, layer: &mut Layer) -> Result<()> {
    let i14 = fields.get(I14);
    let i21 = fields.get(I21);
    let i22 = fields.find(I22);
    let rows = 2 * regular.beams;
    let shape = fields.pmi.shape();
    layer.strongest = fields.get(I13).below(l, rows)?;
    for i in 0..rows {
        layer.k1[i] = i14.code(l * rows + i, AMPLITUDES)?;
    }
    i14.fixed(l * rows + layer.strongest, FULL_AMPLITUDE, STRONGEST)?;
    let alphabets = regular.subband_alphabets(&layer.k1, layer.strongest);
    let subbands = shape.subbands.unwrap_or(1);
    layer.k2[..subbands * rows].fill(1);
    for t in 0..subbands {
        for i in (0..rows).filter(|&i| layer.k1[i] > 0) {
            let k = (t * shape.layers + l) * rows + i;
            layer.c[t * rows + i] = if i == layer.strongest {
                i21.fixed(k, 0, STRONGEST)?
            } else {
                i21.code(k, alphabets[i].phases)?
            };
            let Some(i22) = i22 else { continue };
            if alphabets[i].has_amplitude {
                layer.k2[t * rows + i] = i22.code(k, 2)?;
            } else {
                i22.fixed(k, 1, "for a coefficient that sends no subband amplitude")?;
            }
        }
    }
    Ok(())
}

/// Reads and checks the taps, the Doppler shift, the bitmap and the coefficients of layer `l`.
fn read_cells(
    layout: CellLayout,
    fields: &Fields,
    i15: usize,
    l: usize,
    layer: &mut Layer,
) -> Result<()> {
    let sizes = layout.sizes;
    let rows = sizes.rows;
    let i16_element = if sizes.shared_window.is_some() { 0 } else { l };
    let i16 = fields.optional(I16, i16_element, sizes.i16_count())?;
    for (f, tap) in sizes.taps_of(i15, i16).enumerate() {
        layer.taps[f] = tap as u8;
    }
    if sizes.shifts > 1 {
        layer.shift = 1 + fields.optional(I110, l, sizes.i110_count())?;
    }

    let i17 = fields.get(I17);
    let i24 = fields.get(I24);
    let i25 = fields.get(I25);
    for slot in 0..sizes.slots() {
        let start = layout.start(l, slot);
        layer.bitmap[slot] = i17.word(start, rows)?;
        for i in layer.rows_at(slot) {
            layer.k2[slot * rows + i] = i24.code(start + i, AMPLITUDES)?;
            layer.c[slot * rows + i] = i25.code(start + i, Enhanced::PHASES)?;
        }
    }
    let count = layer.count(sizes.slots());
    ensure!(
        (1..=sizes.k0).contains(&count),
        "i17{} has {count} ones in layer {l}; a layer must have 1 to K0 = {}",
        fields.pmi.position(),
        sizes.k0
    );
    Ok(())
}

/// Reads and checks the strongest coefficient of layer `l`, and the polarisations' amplitudes.
fn read_strongest(layout: CellLayout, fields: &Fields, l: usize, layer: &mut Layer) -> Result<()> {
    let sizes = layout.sizes;
    let rank = fields.pmi.rank() as usize;
    let i18 = fields.get(I18).below(l, sizes.strongest_places())?;
    let Some(cell) = sizes.strongest_cell(rank, i18, |slot, row| layer.has(slot, row)) else {
        let entry = fields.get(I18).entry(l);
        let ones: u32 = sizes.strongest_slots().map(|slot| layer.bitmap[slot].count_ones()).sum();
        return Err(invalid!(
            "{entry} is {i18}; at rank 1 it counts the ones of i17 at tap 0, and there are {ones}"
        ));
    };
    layer.strongest = cell.row;
    layer.strongest_slot = cell.slot;
    let element = layout.start(l, cell.slot) + cell.row;
    fields.get(I17).fixed(element, 1, STRONGEST)?;
    fields.get(I24).fixed(element, FULL_AMPLITUDE, STRONGEST)?;
    fields.get(I25).fixed(element, 0, STRONGEST)?;

    let i23 = fields.get(I23);
    for polarisation in 0..2 {
        let k = 2 * l + polarisation;
        let k1 = i23.values[k];
        ensure!((1..16).contains(&k1), "{} is {k1}; it must be in 1..15", i23.entry(k));
        layer.k1[polarisation] = k1 as u8;
    }
    let polarisation = cell.row / (sizes.rows / 2);
    i23.fixed(2 * l + polarisation, Enhanced::FULL_REFERENCE, "for the strongest polarisation")?;
    Ok(())
}
