//! The PMI in each level of part 2, as one field of the codec.
//!
//! [`Part2::fields`](crate::codebook::type2::Part2::fields) goes through the standard's table. The
//! [`Bits`] here list, write or read those of its fields that are in one level.

use super::order::Order;
use crate::codebook::type2::Index::{I17, I22, I23, I24, I25};
use crate::codebook::type2::{Alphabet, Bits, Item, LEVELS, Part2Field, Regular};
use crate::feedback::codec::{Fault, Field, ItemReader, ItemWriter, List, ListRule, SentField};
use crate::feedback::handset::Handset;
use crate::feedback::record::Quantity::Pmi;
use crate::feedback::type2_code::Type2Code;

/// The PMI's fields in each level.
pub const PMI_LEVELS: [Field; LEVELS] = [
    Field::new("pmi", &[Pmi], &ListRule(Level(0))),
    Field::new("pmi", &[Pmi], &ListRule(Level(1))),
    Field::new("pmi", &[Pmi], &ListRule(Level(2))),
];

type Alphabets = Option<[Alphabet; Regular::MAX_ROWS]>;

struct Level(usize);

impl List for Level {
    fn bits(&self, handset: &Handset) -> usize {
        Type2Code::of(handset).announced(handset).level_lengths()[self.0]
    }

    fn fields(&self, handset: &Handset) -> Vec<SentField> {
        let order = Order::of(handset);
        let part = order.part;
        let mut lister = Lister { level: self.0, order, pmi: handset.all(Pmi), fields: Vec::new() };
        part.fields(&mut lister);
        lister.fields
    }

    fn write(&self, handset: &Handset, out: &mut ItemWriter) {
        let order = Order::of(handset);
        let part = order.part;
        let pmi = handset.all(Pmi);
        part.fields(&mut Writer {
            level: self.0,
            order,
            pmi,
            out,
            elements: Vec::with_capacity(part.most_items()),
        });
    }

    fn read(&self, handset: &mut Handset, input: &mut ItemReader) -> Result<(), Fault> {
        let order = Order::of(handset);
        let part = order.part;
        let pmi = handset.all_mut(Pmi);
        if self.0 == 0 {
            clear(&order, pmi);
        }
        let mut reader = Reader {
            level: self.0,
            order,
            pmi,
            input,
            elements: Vec::with_capacity(part.most_items()),
            unplaced: Vec::new(),
            outcome: Ok(()),
        };
        part.fields(&mut reader);
        reader.finish()
    }
}

/// Forgets the last PMI. What is not sent is 0, but for two things that are then all ones: the
/// subband amplitudes of the layers in use, and a bitmap that is left out because it is full.
fn clear(order: &Order, pmi: &mut [i64]) {
    let Order { code, part, cells, .. } = order;
    let rows = cells.sizes.rows;
    pmi.fill(0);
    for subband in pmi[code.array(I22)].chunks_exact_mut(code.shape.layers * rows) {
        subband[..part.rank * rows].fill(1);
    }
    if !part.has_bitmap() {
        pmi[code.array(I17)][..part.rank * cells.sizes.cells()].fill(1);
    }
}

/// Collects the names and widths of a level's fields.
struct Lister<'a> {
    level: usize,
    order: Order<'a>,
    pmi: &'a [i64],
    fields: Vec<SentField>,
}

impl Bits for Lister<'_> {
    fn field(&mut self, field: Part2Field, items: impl Iterator<Item = Item>) {
        let Part2Field { level, index, subband, .. } = field;
        if level == self.level {
            let widths = items.map(|item| item.width).collect();
            self.fields.push(SentField { name: index.name(), level, subband, widths });
        }
    }

    fn alphabets(&mut self, layer: usize) -> Alphabets {
        self.order.learn_alphabets(self.pmi, layer)
    }
}

/// Writes a level's fields.
struct Writer<'a, 'c, 'w> {
    level: usize,
    order: Order<'a>,
    pmi: &'a [i64],
    out: &'a mut ItemWriter<'c, 'w>,
    /// Room for the elements of one field.
    elements: Vec<usize>,
}

impl Bits for Writer<'_, '_, '_> {
    fn field(&mut self, field: Part2Field, items: impl Iterator<Item = Item>) {
        if field.level == self.level {
            self.order.elements(self.pmi, field, &mut self.elements);
            for (item, &element) in items.zip(&self.elements) {
                self.out.write(&item, self.pmi, element);
            }
        }
    }

    fn alphabets(&mut self, layer: usize) -> Alphabets {
        self.order.learn_alphabets(self.pmi, layer)
    }
}

/// Reads a level's fields.
struct Reader<'a, 'c, 'r> {
    level: usize,
    order: Order<'a>,
    pmi: &'a mut [i64],
    input: &'a mut ItemReader<'c, 'r>,
    /// Room for the elements of one field.
    elements: Vec<usize>,
    /// The level's amplitudes and then its phases. They come before the bitmap that says whose they
    /// are.
    unplaced: Vec<i64>,
    /// After a fault, nothing more is read.
    outcome: Result<(), Fault>,
}

impl Reader<'_, '_, '_> {
    fn read(&mut self, field: Part2Field, items: impl Iterator<Item = Item>) -> Result<(), Fault> {
        let name = field.index.name();
        match field.index {
            I24 | I25 => {
                self.unplaced.reserve(2 * items.size_hint().0);
                for item in items {
                    self.unplaced.push(self.input.read(name, &item)?);
                }
            }
            // Which polarisation is the weaker may not be known before the last level.
            I23 => {
                let layers = self.pmi[self.order.code.array(I23)].chunks_exact_mut(2);
                for (item, polarisations) in items.zip(layers) {
                    polarisations.fill(self.input.read(name, &item)?);
                }
            }
            _ => {
                self.order.elements(self.pmi, field, &mut self.elements);
                let mut elements = self.elements.iter();
                for item in items {
                    let value = self.input.read(name, &item)?;
                    // A report that contradicts its part 1 may have items for no element.
                    if let Some(&element) = elements.next() {
                        self.pmi[element] = value;
                    }
                }
            }
        }
        Ok(())
    }

    /// Puts the level's amplitudes and phases in their places, unless there has been a fault.
    fn finish(mut self) -> Result<(), Fault> {
        if self.outcome.is_err() || self.unplaced.is_empty() {
            return self.outcome;
        }
        let (amplitudes, phases) = self.unplaced.split_at(self.unplaced.len() / 2);
        for (index, values) in [(I24, amplitudes), (I25, phases)] {
            self.order.elements(self.pmi, Part2Field::new(self.level, index), &mut self.elements);
            for (&element, &value) in self.elements.iter().zip(values) {
                self.pmi[element] = value;
            }
        }
        Ok(())
    }
}

impl Bits for Reader<'_, '_, '_> {
    fn field(&mut self, field: Part2Field, items: impl Iterator<Item = Item>) {
        if field.level == self.level && self.outcome.is_ok() {
            self.outcome = self.read(field, items);
        }
    }

    fn alphabets(&mut self, layer: usize) -> Alphabets {
        self.order.learn_alphabets(self.pmi, layer)
    }
}
