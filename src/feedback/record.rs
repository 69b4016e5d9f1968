//! The record of one handset: a row of integers, with a column for each quantity reported.

use Axis::{Codewords, Parts, Subbands};
use Quantity::*;

use super::subbands;
use crate::codebook::PmiField;
use crate::codebook::type2::Index;

/// Marks a value that does not exist or is not known.
pub const ABSENT: i64 = -1;

/// Something that a handset reports, or that its reports imply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// The number of layers.
    Rank,
    /// The first precoder index.
    I1,
    /// The second precoder index, for the whole band.
    I2,
    /// The wideband CQI of each codeword.
    Cqi,
    /// 1 from a change of rank or i1 until the rest of the precoder arrives.
    Pending,
    /// LTE's precoder type indicator.
    Pti,
    /// NR's CSI-RS resource indicator.
    Cri,
    /// NR's layer indicator.
    Li,
    /// The stronger of two layers (EP 2 260 583).
    Stronger,
    /// How many of Type II's coefficients are not zero, less one. It sets the length of part 2.
    Nonzero,
    /// All the arrays of a PMI that has no grid, one after another.
    Pmi,
    /// The second wideband CQI of a Doppler report, for its later intervals.
    SecondCqi,
    /// The second precoder index of each subband.
    SubbandI2,
    /// The CQI of each subband and codeword.
    SubbandCqi,
    /// The second CQI of a Doppler report in each subband.
    SecondSubbandCqi,
    /// The position of the preferred subband in each bandwidth part.
    Label,
}

impl Quantity {
    /// Returns the bit that stands for it in a set of quantities.
    #[inline(always)]
    pub(super) fn bit(self) -> u64 {
        1 << self as usize
    }
}

/// What an axis of a quantity's values runs over.
#[derive(Clone, Copy)]
enum Axis {
    Codewords,
    Subbands,
    Parts,
}

/// How long the base station keeps a value.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Kept {
    /// Until it is reported again. Every scheme has these.
    InEveryScheme,
    /// Until it is reported again, in the schemes that report it.
    UntilReplaced,
    /// Until it is reported again, or the rank changes.
    UntilRankChanges,
    /// Until it is reported again, or the rank or an index that its report assumed changes.
    UntilPrecoderChanges,
    /// It only helps to read or write other values.
    Never,
}

/// Each quantity with its name, axes and first value, sorted by how long it is kept. The axes of
/// [`Nonzero`] and [`Pmi`] depend on the codebook.
#[rustfmt::skip]
const QUANTITIES: [(Quantity, &str, &[Axis], i64, Kept); 16] = [
    (Rank, "rank", &[], ABSENT, Kept::InEveryScheme),
    (I1, "i1", &[], ABSENT, Kept::InEveryScheme),
    (I2, "i2", &[], ABSENT, Kept::InEveryScheme),
    (Cqi, "cqi", &[Codewords], 0, Kept::InEveryScheme),
    (Pending, "pending", &[], 1, Kept::InEveryScheme),
    (Pti, "pti", &[], 0, Kept::UntilReplaced),
    (Cri, "cri", &[], ABSENT, Kept::UntilReplaced),
    (Li, "li", &[], ABSENT, Kept::UntilRankChanges),
    (Stronger, "stronger", &[], ABSENT, Kept::UntilRankChanges),
    (Nonzero, "nonzero", &[], ABSENT, Kept::UntilRankChanges),
    (Pmi, "pmi", &[], 0, Kept::UntilRankChanges),
    (SecondCqi, "second_cqi", &[Codewords], ABSENT, Kept::UntilRankChanges),
    (SubbandI2, "subband_i2", &[Subbands], ABSENT, Kept::UntilPrecoderChanges),
    (SubbandCqi, "subband_cqi", &[Subbands, Codewords], ABSENT, Kept::UntilPrecoderChanges),
    (SecondSubbandCqi, "second_subband_cqi", &[Subbands, Codewords], ABSENT, Kept::UntilPrecoderChanges),
    (Label, "label", &[Parts], ABSENT, Kept::Never),
];

/// Where a quantity stands in a scheme's records.
#[derive(Debug, Clone)]
pub struct Column {
    /// What it holds.
    pub quantity: Quantity,
    /// The quantity's name in Python.
    pub name: &'static str,
    /// The lengths of its axes.
    pub shape: Vec<usize>,
    /// Its value before any report.
    pub initial: i64,
    /// Its elements in a record; none if the scheme does not report it.
    pub range: std::ops::Range<usize>,
}

/// The columns of a scheme's records. A state is a record without the values that are never kept.
#[derive(Debug, Clone)]
pub struct Columns {
    /// One for each [`Quantity`], in that order.
    all: [Column; QUANTITIES.len()],
    /// One for each array within [`Pmi`]. A grid has none.
    pub pmi: Vec<Column>,
    /// The length of a record.
    pub record_width: usize,
    /// The length of a state.
    pub state_width: usize,
    /// From here on, a state's values hold for one rank only.
    pub(super) rank_dependent: usize,
    /// From here on, they hold for one precoder only.
    pub(super) precoder_dependent: usize,
}

impl Columns {
    /// Lays out the quantities that are reported. `fields` give their shapes to the quantities of
    /// the same names.
    pub(super) fn new(
        is_reported: impl Fn(Quantity) -> bool,
        band: &subbands::Subbands,
        fields: &[PmiField],
    ) -> Self {
        let length = |axis: &Axis| match axis {
            Codewords => 2,
            Subbands => band.count(),
            Parts => band.parts.len(),
        };
        let mut end = 0;
        let all = QUANTITIES.map(|(quantity, name, axes, initial, kept)| {
            let start = end;
            let field = fields.iter().find(|field| field.name == name);
            let shape = match field {
                Some(field) => field.shape.clone(),
                None => axes.iter().map(length).collect(),
            };
            if kept == Kept::InEveryScheme || is_reported(quantity) {
                end += shape.iter().product::<usize>();
            }
            Column { quantity, name, shape, initial, range: start..end }
        });
        let start_of = |lifetime| {
            let first = QUANTITIES.partition_point(|&(.., kept)| kept < lifetime);
            all[first].range.start
        };
        Self {
            record_width: end,
            state_width: start_of(Kept::Never),
            rank_dependent: start_of(Kept::UntilRankChanges),
            precoder_dependent: start_of(Kept::UntilPrecoderChanges),
            all,
            pmi: Vec::new(),
        }
    }

    /// Does the same for a codebook whose PMI is these `arrays`. `counts` gives [`Nonzero`] its
    /// shape.
    pub(super) fn with_pmi(
        is_reported: impl Fn(Quantity) -> bool,
        band: &subbands::Subbands,
        counts: PmiField,
        arrays: Vec<PmiField>,
    ) -> Self {
        let length = |field: &PmiField| field.shape.iter().product::<usize>();
        let whole = PmiField { name: "pmi", shape: vec![arrays.iter().map(length).sum()] };
        let mut columns = Self::new(is_reported, band, &[counts, whole]);
        let mut start = columns.start(Pmi);
        for field in arrays {
            let range = start..start + length(&field);
            start = range.end;
            // The first value stands for "not sent", which in a subband amplitude is 1.
            let initial = i64::from(field.name == Index::I22.name());
            let PmiField { name, shape } = field;
            columns.pmi.push(Column { quantity: Pmi, name, shape, initial, range });
        }
        columns
    }

    /// Returns a quantity's column.
    #[inline(always)]
    pub fn of(&self, quantity: Quantity) -> &Column {
        &self.all[quantity as usize]
    }

    /// Returns the position of a quantity's first element.
    #[inline(always)]
    pub fn start(&self, quantity: Quantity) -> usize {
        // What every scheme has comes first, so the compiler can know where it stands.
        match quantity {
            Rank | I1 | I2 | Cqi => quantity as usize,
            _ => self.of(quantity).range.start,
        }
    }

    /// Returns whether the records hold that quantity.
    pub fn has(&self, quantity: Quantity) -> bool {
        !self.of(quantity).range.is_empty()
    }

    /// Returns the columns that callers know by name. The arrays of a PMI stand in for the whole.
    pub fn named(&self) -> impl DoubleEndedIterator<Item = &Column> {
        let (before, from_pmi) = self.all.split_at(Pmi as usize);
        before.iter().chain(&self.pmi).chain(&from_pmi[1..])
    }

    /// Returns a record of initial values.
    pub(super) fn blank(&self) -> Vec<i64> {
        self.all.iter().flat_map(|column| column.range.clone().map(|_| column.initial)).collect()
    }
}
