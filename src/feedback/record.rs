//! The record of one handset: a row of integers, with a column for each quantity reported.

use Axis::{Codewords, Parts, Subbands};
use Quantity::*;

use super::subbands;
use crate::codebook::PmiField;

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
    /// Type II: the rotation of the beams, or the first port.
    I11,
    /// Type II: the subset of beams.
    I12,
    /// Type II: the strongest coefficients.
    I13,
    /// Type II: the wideband amplitudes.
    I14,
    /// Enhanced Type II: the window of taps.
    I15,
    /// Enhanced Type II: the subsets of taps.
    I16,
    /// Enhanced Type II: the bitmap of coefficients that are not zero.
    I17,
    /// Enhanced Type II: the strongest coefficients.
    I18,
    /// Type II: the phases.
    I21,
    /// Type II: the subband amplitudes.
    I22,
    /// Enhanced Type II: the polarisations' amplitudes.
    I23,
    /// Enhanced Type II: the coefficients' amplitudes.
    I24,
    /// Enhanced Type II: their phases.
    I25,
    /// The second precoder index of each subband.
    SubbandI2,
    /// The CQI of each subband and codeword.
    SubbandCqi,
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

/// Each quantity with its name, axes and first value, sorted by how long it is kept. A field of a
/// PMI record has the axes that its codebook gives it, and its first value stands for "not sent".
const QUANTITIES: [(Quantity, &str, &[Axis], i64, Kept); 26] = [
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
    (I11, "i11", &[], 0, Kept::UntilRankChanges),
    (I12, "i12", &[], 0, Kept::UntilRankChanges),
    (I13, "i13", &[], 0, Kept::UntilRankChanges),
    (I14, "i14", &[], 0, Kept::UntilRankChanges),
    (I15, "i15", &[], 0, Kept::UntilRankChanges),
    (I16, "i16", &[], 0, Kept::UntilRankChanges),
    (I17, "i17", &[], 0, Kept::UntilRankChanges),
    (I18, "i18", &[], 0, Kept::UntilRankChanges),
    (I21, "i21", &[], 0, Kept::UntilRankChanges),
    (I22, "i22", &[], 1, Kept::UntilRankChanges),
    (I23, "i23", &[], 0, Kept::UntilRankChanges),
    (I24, "i24", &[], 0, Kept::UntilRankChanges),
    (I25, "i25", &[], 0, Kept::UntilRankChanges),
    (SubbandI2, "subband_i2", &[Subbands], ABSENT, Kept::UntilPrecoderChanges),
    (SubbandCqi, "subband_cqi", &[Subbands, Codewords], ABSENT, Kept::UntilPrecoderChanges),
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
    pub all: [Column; QUANTITIES.len()],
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
        }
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

    /// Returns the columns that hold the fields of a PMI record, one after another. A grid has
    /// none.
    pub fn of_pmi(&self) -> impl Iterator<Item = &Column> {
        self.all[I11 as usize..=I25 as usize].iter().filter(|column| !column.range.is_empty())
    }

    /// Returns a record of initial values.
    pub(super) fn blank(&self) -> Vec<i64> {
        self.all.iter().flat_map(|column| column.range.clone().map(|_| column.initial)).collect()
    }
}
