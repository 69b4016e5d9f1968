//! Which elements of a PMI the fields of part 2 hold, and in what order (TS 38.214 5.2.3).
//!
//! A `pmi` here is the quantity [`Pmi`](crate::feedback::Quantity::Pmi) of a handset's record. In
//! the decoder it is incomplete, but what has been read of it is within range.

use std::cell::OnceCell;

use crate::codebook::type2::Index::{self, *};
use crate::codebook::type2::{
    Alphabet, Cell, CellLayout, FULL_AMPLITUDE, FrequencyBasis, MAX_LAYERS, MAX_SLOTS, Part2,
    Part2Field, Regular,
};
use crate::feedback::handset::Handset;
use crate::feedback::type2_code::Type2Code;

/// One slot of one layer. These sort by falling priority, and then by layer.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Slot {
    /// Its place in the order in which a layer's slots are sent.
    turn: usize,
    /// The position of its row 0 in the arrays of cells.
    start: usize,
}

/// The order of one report's values.
pub struct Order<'a> {
    pub code: &'a Type2Code,
    pub part: Part2<'a>,
    pub cells: CellLayout,
    /// The cache of [`by_priority`](Self::by_priority).
    priority: OnceCell<Vec<usize>>,
    /// The cache of [`sent`](Self::sent).
    sent: OnceCell<Vec<usize>>,
    /// In Type II, what [`learn_alphabets`](Self::learn_alphabets) has found for each layer.
    alphabets: [[Alphabet; Regular::MAX_ROWS]; 2],
}

impl<'a> Order<'a> {
    pub fn of(handset: &Handset<'a, '_>) -> Self {
        let code = Type2Code::of(handset);
        Self {
            code,
            part: code.announced(handset),
            cells: CellLayout::of(&code.codebook, code.n3(), handset.code.rank),
            priority: OnceCell::new(),
            sent: OnceCell::new(),
            alphabets: [[Alphabet::NOTHING; Regular::MAX_ROWS]; 2],
        }
    }

    /// Returns value `k` of an index; 0 if the codebook lacks it.
    fn value(&self, pmi: &[i64], index: Index, k: usize) -> usize {
        pmi[self.code.array(index)].get(k).map_or(0, |&value| value as usize)
    }

    /// Fills `elements` with those of `pmi` that a field holds, in the order sent.
    pub fn elements(&self, pmi: &[i64], field: Part2Field, elements: &mut Vec<usize>) {
        let Part2Field { level, index, layer, subband } = field;
        let rank = self.part.rank;
        let rows = self.cells.sizes.rows;
        elements.clear();
        match index {
            I11 | I12 | I15 | I16 | I18 | I110 => {
                elements.extend(0..rank.min(self.code.array(index).len()));
            }
            I13 => elements.push(layer),
            I14 => {
                let strongest = self.value(pmi, I13, layer);
                let others = (0..rows).filter(|&row| row != strongest);
                elements.extend(others.map(|row| layer * rows + row));
            }
            I21 | I22 => {
                for (layer, alphabets) in self.alphabets[..rank].iter().enumerate() {
                    let first = (subband.unwrap_or(0) * self.code.shape.layers + layer) * rows;
                    let sends = |&row: &usize| match index {
                        I21 => alphabets[row].phases > 1,
                        _ => alphabets[row].has_amplitude,
                    };
                    elements.extend((0..rows).filter(sends).map(|row| first + row));
                }
            }
            I23 => {
                let weaker = |layer| 2 * layer + 1 - self.strongest_polarisation(pmi, layer);
                elements.extend((0..rank).map(weaker));
            }
            I17 => elements.extend(&self.by_priority(pmi)[self.part.bitmap_in(level)]),
            I24 | I25 => {
                let in_level = self.part.coefficients_in(level);
                elements.extend(self.sent(pmi).iter().take(in_level.end).skip(in_level.start));
            }
        }
        let start = self.code.array(index).start;
        for element in elements {
            *element += start;
        }
    }

    /// Returns the wideband amplitudes of a Type II layer, that of its strongest row included.
    pub fn amplitudes(&self, pmi: &[i64], layer: usize) -> [u8; Regular::MAX_ROWS] {
        let rows = self.cells.sizes.rows;
        let mut k1 = [0; Regular::MAX_ROWS];
        for (row, k1) in k1[..rows].iter_mut().enumerate() {
            *k1 = self.value(pmi, I14, layer * rows + row) as u8;
        }
        k1[self.value(pmi, I13, layer)] = FULL_AMPLITUDE;
        k1
    }

    /// Works out what each row of a Type II layer sends in every subband. `None` if its amplitudes
    /// are not those that part 1 counts.
    pub fn learn_alphabets(
        &mut self,
        pmi: &[i64],
        layer: usize,
    ) -> Option<[Alphabet; Regular::MAX_ROWS]> {
        let FrequencyBasis::Subbands(regular) = self.code.codebook.frequency() else { return None };
        let k1 = self.amplitudes(pmi, layer);
        if k1.iter().filter(|&&k1| k1 > 0).count() != self.part.nonzero[layer] {
            return None;
        }
        self.alphabets[layer] = regular.subband_alphabets(&k1, self.value(pmi, I13, layer));
        Some(self.alphabets[layer])
    }

    /// Lists the position of every cell by falling priority: by Doppler shift, then by tap, then by
    /// row, then by layer. It is worked out once, so `i15` and `i16` must be known.
    pub fn by_priority(&self, pmi: &[i64]) -> &[usize] {
        self.priority.get_or_init(|| {
            let sizes = self.cells.sizes;
            let i15 = self.value(pmi, I15, 0);
            // Release 16 takes the taps in the order 0, N3 - 1, 1, N3 - 2, ..., and so does Doppler
            // with one interval. The others take each layer's in ascending order.
            let alternates = sizes.shifts == 1 && sizes.shared_window.is_none();
            let mut slots = [Slot::default(); MAX_LAYERS * MAX_SLOTS];
            let slots = &mut slots[..self.part.rank * sizes.slots()];
            for (layer, slots) in slots.chunks_exact_mut(sizes.slots()).enumerate() {
                for (number, slot) in slots.iter_mut().enumerate() {
                    *slot = Slot { turn: number, start: self.cells.start(layer, number) };
                }
                if alternates {
                    let taps = sizes.taps_of(i15, self.value(pmi, I16, layer));
                    for (slot, tap) in slots.iter_mut().zip(taps) {
                        slot.turn = (2 * tap).min(2 * (sizes.n3 - tap) - 1);
                    }
                }
            }
            slots.sort_unstable();
            let mut positions = vec![0; slots.len() * sizes.rows];
            let mut first = 0;
            for layers in slots.chunk_by(|a, b| a.turn == b.turn) {
                // The layers that share a turn take each row one after another.
                for (k, slot) in layers.iter().enumerate() {
                    for row in 0..sizes.rows {
                        positions[first + row * layers.len() + k] = slot.start + row;
                    }
                }
                first += layers.len() * sizes.rows;
            }
            positions
        })
    }

    /// Lists by falling priority the positions of the coefficients that are sent: those that are
    /// neither zero nor the strongest. It is worked out once, from the bitmap as it is then.
    pub fn sent(&self, pmi: &[i64]) -> &[usize] {
        self.sent.get_or_init(|| {
            let bitmap = &pmi[self.code.array(I17)];
            let mut is_sent: Vec<_> = bitmap.iter().map(|&bit| bit == 1).collect();
            for layer in 0..self.part.rank {
                if let Some(position) = self.strongest_position(pmi, layer) {
                    is_sent[position] = false;
                }
            }
            // Every position is copied, and only one that is sent stays. A branch would be
            // mispredicted.
            let by_priority = self.by_priority(pmi);
            let mut positions = vec![0; by_priority.len()];
            let mut count = 0;
            for &position in by_priority {
                positions[count] = position;
                count += usize::from(is_sent[position]);
            }
            positions.truncate(count);
            positions
        })
    }

    /// Returns the cell of a layer's strongest coefficient. `None` if `i18` counts more ones than
    /// the bitmap has so far.
    fn strongest(&self, pmi: &[i64], layer: usize) -> Option<Cell> {
        let bitmap = &pmi[self.code.array(I17)];
        let has = |slot, row| bitmap[self.cells.start(layer, slot) + row] == 1;
        self.cells.sizes.strongest_cell(self.part.rank, self.value(pmi, I18, layer), has)
    }

    /// Returns the position of that cell in the arrays of cells.
    pub fn strongest_position(&self, pmi: &[i64], layer: usize) -> Option<usize> {
        self.strongest(pmi, layer).map(|cell| self.cells.start(layer, cell.slot) + cell.row)
    }

    /// Returns the polarisation of that cell; 0 if it is unknown.
    pub fn strongest_polarisation(&self, pmi: &[i64], layer: usize) -> usize {
        self.strongest(pmi, layer).map_or(0, |cell| 2 * cell.row / self.cells.sizes.rows)
    }

    /// Lists the positions where the first layer's strongest coefficient may lie, as `i18` counts
    /// them.
    pub fn strongest_places(&self) -> impl Iterator<Item = usize> {
        let sizes = self.cells.sizes;
        let starts = sizes.strongest_slots().map(|slot| self.cells.start(0, slot));
        starts.flat_map(move |start| start..start + sizes.rows)
    }
}
