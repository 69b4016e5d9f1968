//! The reporting modes, as data: the fields of each report type, and how the types take turns.

use Field::*;
use Parity::{All, Even, Odd};

use crate::error::{Result, invalid, listed};

/// Which subbands a repeated field covers, lowest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Parity {
    All,
    Even,
    Odd,
}

impl Parity {
    pub fn covers(self, subband: usize) -> bool {
        self == All || (self == Even) == subband.is_multiple_of(2)
    }
}

/// What a group of bits says. Fields of the second codeword vanish at ranks without one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Field {
    Ri,
    /// Rank and i1, jointly coded.
    RiPmi1,
    Pti,
    Pmi1,
    Pmi2,
    /// The wideband CQI of a codeword.
    Cqi(usize),
    /// The second codeword's wideband CQI, relative to the first's.
    CqiDelta,
    /// The stronger of two layers (EP 2 260 583).
    Stronger,
    /// Zeros that bring every rank to the same length.
    Padding,
    /// The position of the preferred subband in its bandwidth part.
    Label,
    PreferredCqi,
    PreferredCqiDelta,
    PreferredPmi2,
    EachPmi2(Parity),
    /// A codeword's CQI in each subband, relative to its wideband CQI.
    EachOffset(usize, Parity),
}

impl Field {
    pub fn name(self) -> &'static str {
        match self {
            Ri => "ri",
            RiPmi1 => "ri_pmi1",
            Pti => "pti",
            Pmi1 => "pmi1",
            Pmi2 | EachPmi2(_) => "pmi2",
            Cqi(0) => "cqi",
            Cqi(_) => "cqi2",
            CqiDelta => "cqi_delta",
            Stronger => "stronger",
            Padding => "padding",
            Label => "label",
            PreferredCqi => "subband_cqi",
            PreferredCqiDelta => "subband_cqi_delta",
            PreferredPmi2 => "subband_pmi2",
            EachOffset(0, _) => "cqi_offset",
            EachOffset(..) => "cqi2_offset",
        }
    }

    /// The subbands over which the field repeats, if it does.
    pub fn repeats(self) -> Option<Parity> {
        match self {
            EachPmi2(parity) | EachOffset(_, parity) => Some(parity),
            _ => None,
        }
    }

    pub fn needs_subbands(self) -> bool {
        self == Label || self.repeats().is_some()
    }

    pub fn carries_rank(self) -> bool {
        matches!(self, Ri | RiPmi1)
    }

    pub fn carries_i1(self) -> bool {
        matches!(self, Pmi1 | RiPmi1)
    }

    pub fn carries_i2(self) -> bool {
        matches!(self, Pmi2 | PreferredPmi2 | EachPmi2(_))
    }
}

/// Whose rules give the RI field, the index widths and the subbands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standard {
    Lte,
    Nr,
}

/// How the report types of a mode take turns; each variant names them in their order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// All of them at every occasion.
    Together,
    /// Rank, wideband.
    Wideband,
    /// Rank, wideband, subband.
    Subband,
    /// Rank with PTI, i1, wideband, subband.
    Pti,
}

/// A report type's name and fields.
type Row = (&'static str, &'static [Field]);

/// One way of reporting.
#[derive(Debug, PartialEq, Eq)]
pub struct Mode {
    pub name: &'static str,
    pub standard: Standard,
    pub timing: Timing,
    pub types: &'static [Row],
}

// TS 36.212 V19.3.0, 5.2.3.3. Types 4 and "1" of mode 2-0 go with a precoder that is fixed, so
// their PMI has no bits.
const TYPE_1: Row = ("1", &[PreferredCqi, PreferredCqiDelta, Label]);
const TYPE_1_OPEN: Row = ("1", &[PreferredCqi, Label]);
const TYPE_1A: Row = ("1a", &[PreferredCqi, PreferredCqiDelta, PreferredPmi2, Label]);
const TYPE_2: Row = ("2", &[Cqi(0), CqiDelta, Pmi2]);
const TYPE_2_STRONGER: Row = ("2", &[Cqi(0), CqiDelta, Pmi2, Stronger]);
const TYPE_2A: Row = ("2a", &[Pmi1]);
const TYPE_2B: Row = ("2b", &[Cqi(0), CqiDelta, Pmi2]);
const TYPE_2C: Row = ("2c", &[Cqi(0), CqiDelta, Pmi1, Pmi2]);
const TYPE_3: Row = ("3", &[Ri]);
const TYPE_4: Row = ("4", &[Cqi(0), Pmi2]);
const TYPE_5: Row = ("5", &[RiPmi1]);
const TYPE_6: Row = ("6", &[Ri, Pti]);

// TS 36.212 5.2.2.6.
const RI: Row = ("ri", &[Ri]);
const MODE_1_2: Row = ("cqi_pmi", &[Cqi(0), Cqi(1), Pmi1, EachPmi2(All)]);
const MODE_3_1: Row =
    ("cqi_pmi", &[Cqi(0), EachOffset(0, All), Cqi(1), EachOffset(1, All), Pmi1, Pmi2]);
const MODE_3_2: Row =
    ("cqi_pmi", &[Cqi(0), EachOffset(0, All), Cqi(1), EachOffset(1, All), Pmi1, EachPmi2(All)]);

// TS 38.212 V18.7.0, Tables 6.3.1.1.2-7 and -9 to -11, for one CSI-RS resource and no LI.
// Subbands count from 0, so the lowest is even.
const NR_WIDEBAND: Row = ("csi", &[Ri, Padding, Pmi1, Pmi2, Cqi(0), Cqi(1)]);
const PART_1: Row = ("part1", &[Ri, Cqi(0), EachOffset(0, All)]);
const PART_1_PMI: Row = ("part1", &[Ri, Cqi(0)]);
const PART_2: Row = (
    "part2",
    &[Cqi(1), Pmi1, EachOffset(1, Even), EachPmi2(Even), EachOffset(1, Odd), EachPmi2(Odd)],
);
const PART_2_PMI: Row = ("part2", &[Cqi(1), Pmi1, EachPmi2(Even), EachPmi2(Odd)]);
const PART_2_CQI: Row = ("part2", &[Cqi(1), Pmi1, Pmi2, EachOffset(1, Even), EachOffset(1, Odd)]);

const fn lte(name: &'static str, timing: Timing, types: &'static [Row]) -> Mode {
    Mode { name, standard: Standard::Lte, timing, types }
}

const fn nr(name: &'static str, types: &'static [Row]) -> Mode {
    Mode { name, standard: Standard::Nr, timing: Timing::Together, types }
}

/// Of two modes with one name, the second is for codebooks that have an i1.
pub static MODES: [Mode; 15] = [
    lte("mode1-0", Timing::Wideband, &[TYPE_3, TYPE_4]),
    lte("mode2-0", Timing::Subband, &[TYPE_3, TYPE_4, TYPE_1_OPEN]),
    lte("mode1-1", Timing::Wideband, &[TYPE_3, TYPE_2]),
    lte("stronger-stream", Timing::Wideband, &[TYPE_3, TYPE_2_STRONGER]),
    lte("submode1", Timing::Wideband, &[TYPE_5, TYPE_2B]),
    lte("submode2", Timing::Wideband, &[TYPE_3, TYPE_2C]),
    lte("mode2-1", Timing::Subband, &[TYPE_3, TYPE_2, TYPE_1]),
    lte("mode2-1", Timing::Pti, &[TYPE_6, TYPE_2A, TYPE_2B, TYPE_1A]),
    lte("mode1-2", Timing::Together, &[RI, MODE_1_2]),
    lte("mode3-1", Timing::Together, &[RI, MODE_3_1]),
    lte("mode3-2", Timing::Together, &[RI, MODE_3_2]),
    nr("nr-wideband", &[NR_WIDEBAND]),
    nr("nr-subband", &[PART_1, PART_2]),
    nr("nr-subband-pmi", &[PART_1_PMI, PART_2_PMI]),
    nr("nr-subband-cqi", &[PART_1, PART_2_CQI]),
];

impl Mode {
    /// The mode of that name for a codebook with two indices (`dual`) or one.
    pub fn named(name: &str, dual: bool) -> Result<&'static Self> {
        let mut matches = MODES.iter().filter(|mode| mode.name == name);
        if dual { matches.next_back() } else { matches.next() }.ok_or_else(|| {
            let mut names: Vec<_> = MODES.iter().map(|mode| format!("'{}'", mode.name)).collect();
            names.dedup();
            invalid!("mode is '{name}'; it must be one of {}", listed(names))
        })
    }

    pub fn has(&self, test: impl Fn(Field) -> bool) -> bool {
        self.types.iter().any(|(_, fields)| fields.iter().any(|&field| test(field)))
    }

    /// Whether the precoder is fixed and one CQI serves every codeword.
    pub fn is_open_loop(&self) -> bool {
        self.types.contains(&TYPE_4)
    }
}
