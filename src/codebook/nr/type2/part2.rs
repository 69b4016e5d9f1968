//! The order and widths of a PMI's fields in CSI part 2: TS 38.212 V19.3.0, 6.3.2.1.2.
//!
//! [`Part2::fields`] follows the standard's tables from top to bottom, and tells a [`Bits`] about
//! each field. That may count the bits, write them or read them.

use std::iter::repeat_n;
use std::ops::Range;

use super::codebook::Type2;
use super::indices::Index::{self, *};
use super::parameters::{AMPLITUDES, Alphabet, Enhanced, FrequencyBasis, Regular};
use super::report::Report;
use super::sizes::Sizes;
use crate::width::bits_for;

/// Part 2 has so many levels of priority, which the standard also calls groups 0 to 2.
pub const LEVELS: usize = 3;

/// One number in a field.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Item {
    /// Its bits.
    pub width: usize,
    /// The values that a handset may send.
    pub legal: Range<usize>,
}

impl Item {
    /// Returns an item that has one of `count` values, numbered from 0.
    #[inline(always)]
    pub fn below(count: usize) -> Self {
        Self { width: bits_for(count), legal: 0..count }
    }
}

/// A run of one index's values in part 2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Part2Field {
    /// Its level of priority.
    pub level: usize,
    /// Whose values it has.
    pub index: Index,
    /// The layer of Type II's i13 and i14. Every other field has the values of all layers.
    pub layer: usize,
    /// The subband of Type II's i21 and i22, unless the PMI is wideband.
    pub subband: Option<usize>,
}

impl Part2Field {
    /// Returns a field that is about all layers and the whole band.
    #[inline(always)]
    pub fn new(level: usize, index: Index) -> Self {
        Self { level, index, layer: 0, subband: None }
    }
}

/// What is done with the fields of part 2, in the order sent.
pub trait Bits {
    /// Takes the next field.
    fn field(&mut self, field: Part2Field, items: impl Iterator<Item = Item>);

    /// Returns what each row of a Type II layer sends in every subband. It is asked after the
    /// layer's i14, from which that follows. `None` will do if only lengths matter.
    fn alphabets(&mut self, _layer: usize) -> Option<[Alphabet; Regular::MAX_ROWS]> {
        None
    }
}

/// Adds up the widths of the fields of each level.
struct Counter([usize; LEVELS]);

impl Bits for Counter {
    #[inline(always)]
    fn field(&mut self, field: Part2Field, items: impl Iterator<Item = Item>) {
        self.0[field.level] += items.map(|item| item.width).sum::<usize>();
    }
}

/// All that sets the lengths of the fields: the configuration, and what part 1 says.
#[derive(Debug, Clone, Copy)]
pub struct Part2<'a> {
    /// The codebook.
    pub codebook: &'a Type2,
    /// N3, or `None` for a wideband PMI.
    pub subbands: Option<usize>,
    /// The number of layers.
    pub rank: usize,
    /// The codebook's sizes at that rank.
    pub sizes: Sizes,
    /// The coefficients that are not zero. Type II counts those of each layer, as M. The others
    /// count those of all layers, as KNZ, in the first element.
    pub nonzero: [usize; 2],
}

impl<'a> Part2<'a> {
    /// Describes the part 2 that has this rank, and these counts of coefficients.
    #[inline(always)]
    pub fn new(
        codebook: &'a Type2,
        subbands: Option<usize>,
        rank: usize,
        nonzero: [usize; 2],
    ) -> Self {
        let sizes = codebook.sizes(subbands.unwrap_or(1), rank);
        Self { codebook, subbands, rank, sizes, nonzero }
    }

    /// Describes the part 2 of a report.
    #[inline(always)]
    pub fn of(codebook: &'a Type2, subbands: Option<usize>, report: &Report) -> Self {
        let rank = report.rank;
        let mut part = Self::new(codebook, subbands, rank, [0; 2]);
        let rows = codebook.rows();
        let slots = part.sizes.slots();
        for (l, layer) in report.layers[..rank].iter().enumerate() {
            if codebook.has_taps() {
                part.nonzero[0] += layer.count(slots);
            } else {
                part.nonzero[l] = layer.k1[..rows].iter().filter(|&&k1| k1 > 0).count();
            }
        }
        part
    }

    /// Describes the longest part 2 of a rank.
    pub fn longest(codebook: &'a Type2, subbands: Option<usize>, rank: usize) -> Self {
        let mut part = Self::new(codebook, subbands, rank, [0; 2]);
        part.nonzero = [part.legal_counts().end - 1; 2];
        // A full bitmap may be left out, which can save more than the last coefficient costs.
        let with_bitmap = Self { nonzero: [part.nonzero[0] - 1; 2], ..part };
        if !part.has_bitmap() && with_bitmap.length() > part.length() { with_bitmap } else { part }
    }

    /// Returns the values that a count of [`nonzero`](Self::nonzero) may have at its rank. With
    /// taps, each layer has 1 to K0 coefficients, and all together have at most 2·K0.
    pub fn legal_counts(self) -> Range<usize> {
        let sizes = self.sizes;
        if !self.codebook.has_taps() {
            return 1..sizes.rows + 1;
        }
        let most = (sizes.k0 * self.rank.min(2)).min(self.rank * sizes.cells());
        self.rank..most + 1
    }

    /// Returns a bound on the items of one field.
    pub fn most_items(self) -> usize {
        self.rank * if self.codebook.has_taps() { self.sizes.cells() } else { self.sizes.rows }
    }

    /// Counts the bits of all levels.
    #[inline(always)]
    pub fn length(self) -> usize {
        self.level_lengths().iter().sum()
    }

    /// Counts the bits of each level.
    #[inline(always)]
    pub fn level_lengths(self) -> [usize; LEVELS] {
        let mut counter = Counter([0; LEVELS]);
        self.fields(&mut counter);
        counter.0
    }

    /// Tells whether the bitmap is sent. Further enhanced port selection leaves out a full one.
    #[inline(always)]
    pub fn has_bitmap(self) -> bool {
        let sizes = self.sizes;
        sizes.shared_window.is_none() || self.nonzero[0] < self.rank * sizes.cells()
    }

    /// Returns which of the coefficients that are sent, by falling priority, are in a level. Level
    /// 1 has the first ⌈KNZ/2⌉ - rank. Each layer's strongest is not sent.
    #[inline(always)]
    pub fn coefficients_in(self, level: usize) -> Range<usize> {
        let split = self.nonzero[0].div_ceil(2).saturating_sub(self.rank);
        [0..0, 0..split, split..self.nonzero[0] - self.rank][level].clone()
    }

    /// Returns which bits of the bitmap, by falling priority, are in a level. Level 2 has the last
    /// ⌊KNZ/2⌋.
    #[inline(always)]
    pub fn bitmap_in(self, level: usize) -> Range<usize> {
        if !self.has_bitmap() {
            return 0..0;
        }
        let all = self.rank * self.sizes.cells();
        let split = all - self.nonzero[0] / 2;
        [0..0, 0..split, split..all][level].clone()
    }

    /// Goes through the fields. An index that the codebook lacks has no items.
    #[inline(always)]
    pub fn fields(self, io: &mut impl Bits) {
        let basis = self.codebook.basis();
        io.field(Part2Field::new(0, I11), self.items(I11, 1, Item::below(basis.i11_count())));
        io.field(Part2Field::new(0, I12), self.items(I12, 1, Item::below(basis.i12_count())));
        match self.codebook.frequency() {
            FrequencyBasis::Subbands(regular) => self.subband_fields(regular, io),
            FrequencyBasis::Taps(_) => self.tap_fields(io),
        }
    }

    /// Goes through the rest of Tables 6.3.2.1.2-5A, -5B and -5F, whose widths are those of Tables
    /// 6.3.2.1.2-1A, -1C, -2A and -2B.
    #[inline(always)]
    fn tap_fields(self, io: &mut impl Bits) {
        let rank = self.rank;
        let sizes = self.sizes;
        let places = sizes.strongest_places();
        let i18_count = if sizes.i18_counts_ones(rank) { self.nonzero[0] } else { places };
        let i18 = Item { legal: 0..i18_count.min(places), ..Item::below(i18_count) };
        let i16 = Item::below(sizes.i16_count());

        if let Some(window) = sizes.shared_window {
            // It keeps its width where the band has fewer subbands than the window has taps.
            io.field(
                Part2Field::new(0, I16),
                self.items(I16, 1, Item { width: bits_for(window - 1), ..i16.clone() }),
            );
        }
        io.field(Part2Field::new(0, I18), repeat_n(i18, rank));

        // Only the weaker polarisation's amplitude is sent, and its value 0 is reserved.
        io.field(Part2Field::new(1, I23), repeat_n(Item { width: 4, legal: 1..16 }, rank));
        io.field(Part2Field::new(1, I15), self.items(I15, 1, Item::below(sizes.i15_count())));
        if sizes.shared_window.is_none() {
            io.field(Part2Field::new(1, I16), repeat_n(i16, rank));
        }
        io.field(Part2Field::new(1, I110), self.items(I110, rank, Item::below(sizes.i110_count())));

        for level in [1, 2] {
            let coefficients = self.coefficients_in(level).len();
            io.field(Part2Field::new(level, I24), repeat_n(Item::below(AMPLITUDES), coefficients));
            io.field(
                Part2Field::new(level, I25),
                repeat_n(Item::below(Enhanced::PHASES), coefficients),
            );
            io.field(
                Part2Field::new(level, I17),
                repeat_n(Item::below(2), self.bitmap_in(level).len()),
            );
        }
    }

    /// Goes through the rest of Tables 6.3.2.1.2-4 and -5, whose widths are those of Tables
    /// 6.3.2.1.2-1 and -2.
    #[inline(always)]
    fn subband_fields(self, regular: Regular, io: &mut impl Bits) {
        let rows = self.codebook.rows();
        // The width of the phase of each row that sends one, layer after layer.
        let mut phase_widths = [0; 2 * Regular::MAX_ROWS];
        let mut phases = 0;
        let mut amplitudes = 0;
        for layer in 0..self.rank {
            let of_layer = |index| Part2Field { layer, ..Part2Field::new(0, index) };
            io.field(of_layer(I13), repeat_n(Item::below(rows), 1));
            io.field(of_layer(I14), repeat_n(Item::below(AMPLITUDES), rows - 1));
            let alphabets =
                io.alphabets(layer).unwrap_or_else(|| regular.any_alphabets(self.nonzero[layer]));
            for alphabet in alphabets.into_iter().filter(|alphabet| alphabet.phases > 1) {
                phase_widths[phases] = bits_for(alphabet.phases);
                phases += 1;
                amplitudes += usize::from(alphabet.has_amplitude);
            }
        }

        for level in 0..LEVELS {
            for t in self.subbands_in(level) {
                let subband = self.subbands.and(Some(t));
                let of_subband = |index| Part2Field { subband, ..Part2Field::new(level, index) };
                let phase = |&width: &usize| Item { width, legal: 0..1 << width };
                io.field(of_subband(I21), phase_widths[..phases].iter().map(phase));
                io.field(of_subband(I22), repeat_n(Item::below(2), amplitudes));
            }
        }
    }

    /// Returns the subbands whose Type II coefficients are in a level. Level 0 has those of a
    /// wideband PMI, level 1 the even subbands and level 2 the odd ones.
    #[inline(always)]
    pub fn subbands_in(self, level: usize) -> impl Iterator<Item = usize> + use<> {
        let subbands = match (self.subbands, level) {
            (None, 0) => 0..1,
            (Some(count), 1..) => level - 1..count,
            _ => 0..0,
        };
        subbands.step_by(2)
    }

    /// Returns `count` like items if the codebook has the index, and else none.
    #[inline(always)]
    fn items(self, index: Index, count: usize, item: Item) -> impl Iterator<Item = Item> {
        repeat_n(item, if self.codebook.has_index(index, self.sizes) { count } else { 0 })
    }
}

impl Regular {
    /// Returns the alphabets of some layer that has `nonzero` amplitudes above 0. Those of any
    /// other such layer differ only in their order, so its report is as long.
    #[inline(always)]
    fn any_alphabets(self, nonzero: usize) -> [Alphabet; Self::MAX_ROWS] {
        std::array::from_fn(|place| match (1..nonzero).contains(&place) {
            true => self.alphabet_at(place),
            false => Alphabet::NOTHING,
        })
    }
}

impl Type2 {
    /// Counts the bits of a PMI of `n3` precoders: CSI part 2, without a layer indicator or CQIs.
    #[inline]
    pub fn pmi_bits(&self, report: &Report, n3: usize) -> usize {
        Part2::of(self, Some(n3), report).length()
    }
}
