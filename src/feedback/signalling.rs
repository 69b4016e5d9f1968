//! What a scheme can signal: the tables that the fields' rules consult.

use ndarray::Array2;

use super::index_code::{IndexCode, runs};
use super::record::{Columns, Quantity};
use super::subbands::Subbands;
use super::type2_code::Type2Code;
use crate::codebook::Codewords;
use crate::error::{Error, Result, invalid, position};

/// How one rank is signalled. Without a grid, its lists of indices are empty.
#[derive(Debug, Clone, Default)]
pub struct RankCode {
    /// The number of layers.
    pub rank: usize,
    /// The value that stands for it in the RI field.
    pub ri: usize,
    /// The first of its values of the field that codes rank and i1 together.
    pub first_joint: usize,
    /// The list of i1.
    pub i1: IndexCode,
    /// The list of i2.
    pub i2: IndexCode,
    /// The list of i2 in a report on one subband.
    pub subband_i2: IndexCode,
    /// The list of `i1 * n_i2 + i2`, where one field codes both.
    pub pairs: IndexCode,
    /// The names and sizes of the indices that i1 flattens.
    pub(super) i1_parts: Vec<(String, usize)>,
    /// The layers of each codeword.
    pub(super) layers: [usize; 2],
    /// The zeros that bring a report to the length of the longest rank's.
    pub(super) padding: usize,
    /// Whether this rank has no report of i1, so that PTI must be 1.
    pub(super) needs_pti: bool,
    /// The mask `[i1, i2]` after restrictions, before subsampling. `None` for transmit diversity.
    pub(super) allowed: Option<Array2<bool>>,
    /// For each i1, the first i2 that can be signalled with it.
    pub(super) first_i2: Vec<Option<usize>>,
    /// Without a grid, the PMI record that stands until one is reported.
    pub(super) first_pmi: Vec<i64>,
    /// Every value of [`Quantity::Nonzero`] that can be reported, if the scheme has it.
    pub(super) nonzero: Vec<Vec<i64>>,
}

/// The indices that a rank can signal, in the order of their field values.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct IndexLists {
    /// The values of i1.
    pub i1: Vec<usize>,
    /// The values of i2 in a report on the whole band.
    pub i2: Vec<usize>,
    /// The values of i2 in a report on one subband.
    pub subband_i2: Vec<usize>,
}

impl RankCode {
    /// Starts the code of a rank, with empty lists and with the rank less one as its RI.
    pub(super) fn new(rank: usize, codewords: Codewords) -> Self {
        Self { rank, ri: rank - 1, layers: codewords.layers(rank), ..Self::default() }
    }

    /// Returns the rank's lists of indices. Transmit diversity has no i2.
    pub fn lists(&self) -> IndexLists {
        let i2s = |list: &IndexCode| {
            if self.is_transmit_diversity() { Vec::new() } else { list.indices() }
        };
        IndexLists { i1: self.i1.indices(), i2: i2s(&self.i2), subband_i2: i2s(&self.subband_i2) }
    }

    /// Returns whether this is open loop's rank 1, which has no precoder.
    #[inline(always)]
    pub(super) fn is_transmit_diversity(&self) -> bool {
        self.allowed.is_none()
    }

    #[inline(always)]
    pub(super) fn codewords(&self) -> usize {
        1 + usize::from(self.layers[1] > 0)
    }

    #[inline(always)]
    pub(super) fn allows_i1(&self, i1: usize) -> bool {
        matches!(self.first_i2.get(i1), Some(Some(_)))
    }

    #[inline(always)]
    pub(super) fn allows(&self, i1: usize, i2: usize) -> bool {
        self.allowed.as_ref().is_none_or(|allowed| allowed.get((i1, i2)) == Some(&true))
    }

    /// Returns the values of i1 that can be signalled, ascending.
    pub(super) fn legal_i1(&self) -> impl Iterator<Item = usize> {
        (0..self.first_i2.len()).filter(|&i1| self.allows_i1(i1))
    }

    /// Returns the entries of `list` that the mask allows under `i1`.
    pub(super) fn legal_i2(&self, list: &IndexCode, i1: usize) -> impl Iterator<Item = usize> {
        (0..list.span())
            .filter_map(|value| list.index(value))
            .filter(move |&i2| self.allows(i1, i2))
    }

    /// Returns whether a report on one subband can carry an i2. A restriction may forbid them all.
    pub(super) fn has_subband_i2(&self, i1: usize) -> bool {
        self.legal_i2(&self.subband_i2, i1).next().is_some()
    }
}

/// The widths of the fields that carry the rank.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct RankBits {
    /// RI in a report without PTI.
    pub alone: usize,
    /// RI in LTE's report type 6.
    pub with_pti: usize,
    /// The field that codes rank and i1 together.
    pub with_i1: usize,
}

/// A look-up from one kind of number to a position in [`Signalling::ranks`].
#[derive(Debug, Clone, Default)]
struct RankLookup(Vec<Option<usize>>);

impl RankLookup {
    /// Makes `count` numbers from `first` on stand for a position. They must be the highest so far.
    fn append(&mut self, first: usize, count: usize, position: usize) {
        self.0.resize(first, None);
        self.0.resize(first + count, Some(position));
    }
}

/// The look-ups that find a rank's code.
#[derive(Debug, Clone, Default)]
pub(super) struct RankLookups {
    by_rank: RankLookup,
    by_ri: RankLookup,
    /// By the value of the field that codes rank and i1 together.
    by_joint: RankLookup,
}

/// Everything about a scheme but the order of its fields.
#[derive(Debug, Clone)]
pub struct Signalling {
    /// The scheme's name, for messages.
    pub name: String,
    /// The ranks that can be signalled, ascending.
    pub ranks: Vec<RankCode>,
    /// The subbands that are reported; none if every field is wideband.
    pub subbands: Subbands,
    /// The columns of a handset's record.
    pub columns: Columns,
    /// The number of CSI-RS resources to choose from.
    pub resources: usize,
    pub(super) rank_bits: RankBits,
    /// The indices whose change voids earlier reports on single subbands.
    pub(super) subbands_assume: &'static [Quantity],
    /// The quantity whose last value picks among the alternatives of a message.
    pub(super) picks_reports: Option<Quantity>,
    pub(super) type2: Option<Type2Code>,
    pub(super) lookups: RankLookups,
}

impl Signalling {
    /// Starts a signalling that has no ranks yet, and no use for any option.
    pub(super) fn new(name: &str, columns: Columns, subbands: Subbands) -> Self {
        Self {
            name: name.into(),
            ranks: Vec::new(),
            subbands,
            columns,
            resources: 1,
            rank_bits: RankBits::default(),
            subbands_assume: &[],
            picks_reports: None,
            type2: None,
            lookups: RankLookups::default(),
        }
    }

    /// Fills in the tables that find a rank's code.
    pub(super) fn indexed(mut self) -> Self {
        for (position, code) in self.ranks.iter().enumerate() {
            self.lookups.by_rank.append(code.rank, 1, position);
            self.lookups.by_ri.append(code.ri, 1, position);
            self.lookups.by_joint.append(code.first_joint, code.i1.span(), position);
        }
        self
    }

    #[inline(always)]
    fn find(&self, lookup: &RankLookup, number: usize) -> Option<&RankCode> {
        lookup.0.get(number).copied().flatten().map(|position| &self.ranks[position])
    }

    #[inline(always)]
    pub(super) fn of_ri(&self, value: usize) -> Option<&RankCode> {
        self.find(&self.lookups.by_ri, value)
    }

    #[inline(always)]
    pub(super) fn of_joint(&self, value: usize) -> Option<&RankCode> {
        self.find(&self.lookups.by_joint, value)
    }

    /// Returns the code of the rank that handset `row` of a batch of `shape` has.
    #[inline(always)]
    pub fn of_rank(&self, rank: i64, row: usize, shape: &[usize]) -> Result<&RankCode> {
        match self.find(&self.lookups.by_rank, rank as usize) {
            Some(code) => Ok(code),
            None => Err(self.unsignalled(rank, &position(row, shape))),
        }
    }

    #[cold]
    fn unsignalled(&self, rank: i64, at: &str) -> Error {
        let legal = runs(self.ranks.iter().map(|code| code.rank));
        invalid!("rank{at} is {rank}; scheme '{}' signals {legal}", self.name)
    }
}
