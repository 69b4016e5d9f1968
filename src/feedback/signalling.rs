//! What a scheme can signal: the tables that the fields' rules consult.

use ndarray::Array2;

use super::index_code::{IndexCode, runs};
use super::record::{Columns, Quantity};
use super::subbands::Subbands;
use crate::codebook::type2::Type2;
use crate::codebook::{Codewords, PmiShape};
use crate::error::{Error, Result, invalid, position};

/// How one rank is signalled. Without a grid, its lists of indices are empty.
#[derive(Debug, Clone, Default)]
pub struct RankCode {
    /// The number of layers.
    pub rank: usize,
    /// Its value of the RI field.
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
    /// `[i1, i2]` after restrictions, before subsampling. `None` for transmit diversity.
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
    pub(super) fn new(rank: usize, codewords: Codewords) -> Self {
        Self { rank, ri: rank - 1, layers: codewords.layers(rank), ..Self::default() }
    }

    /// Returns the rank's lists of indices. Transmit diversity has no i2.
    pub fn lists(&self) -> IndexLists {
        let i2s = |code: &IndexCode| self.allowed.as_ref().map_or(Vec::new(), |_| code.indices());
        IndexLists { i1: self.i1.indices(), i2: i2s(&self.i2), subband_i2: i2s(&self.subband_i2) }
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

    pub(super) fn legal_i1(&self) -> impl Iterator<Item = usize> {
        (0..self.first_i2.len()).filter(|&i1| self.allows_i1(i1))
    }

    pub(super) fn legal_i2(&self, list: &IndexCode, i1: usize) -> impl Iterator<Item = usize> {
        (0..list.span())
            .filter_map(|value| list.index(value))
            .filter(move |&i2| self.allows(i1, i2))
    }

    /// A restriction may forbid every i2 that a report on one subband could carry.
    pub(super) fn has_subband_i2(&self, i1: usize) -> bool {
        self.legal_i2(&self.subband_i2, i1).next().is_some()
    }
}

/// The widths of the fields that carry the rank.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct RankBits {
    pub alone: usize,
    pub with_pti: usize,
    pub with_i1: usize,
}

/// What sizes the fields of a Type II report.
#[derive(Debug, Clone)]
pub(super) struct Type2Code {
    /// With its restrictions.
    pub codebook: Type2,
    pub shape: PmiShape,
    /// Whether the rank restriction allows a rank above 1, which widens part 1.
    pub allows_layers: bool,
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
    /// For each rank, each value of RI and each value of the joint field, a position in `ranks`.
    pub(super) positions: [Vec<Option<usize>>; 3],
}

impl Signalling {
    /// One that has no ranks yet, and no use for any option.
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
            positions: Default::default(),
        }
    }

    /// Fills in the tables that find a rank's code.
    pub(super) fn indexed(mut self) -> Self {
        for (at, code) in self.ranks.iter().enumerate() {
            let keys = [(code.rank, 1), (code.ri, 1), (code.first_joint, code.i1.span())];
            for (table, (first, count)) in self.positions.iter_mut().zip(keys) {
                table.resize(first, None);
                table.resize(first + count, Some(at));
            }
        }
        self
    }

    #[inline(always)]
    fn find(&self, table: usize, key: usize) -> Option<&RankCode> {
        self.positions[table].get(key).copied().flatten().map(|at| &self.ranks[at])
    }

    #[inline(always)]
    pub(super) fn of_ri(&self, value: usize) -> Option<&RankCode> {
        self.find(1, value)
    }

    #[inline(always)]
    pub(super) fn of_joint(&self, value: usize) -> Option<&RankCode> {
        self.find(2, value)
    }

    /// The code of the rank that handset `row` of a batch of `shape` has.
    #[inline(always)]
    pub fn of_rank(&self, rank: i64, row: usize, shape: &[usize]) -> Result<&RankCode> {
        match self.find(0, rank as usize) {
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
