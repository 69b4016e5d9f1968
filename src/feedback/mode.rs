//! The reporting modes, as data: their report types, and how those take turns.

use super::lte::reports::*;
use super::nr::Granularity;
use crate::error::{Result, invalid, listed};

/// How the report types of a mode take turns; each variant names them in their order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Timing {
    /// Every type at every occasion.
    Together,
    /// Rank, wideband.
    Wideband,
    /// Rank, wideband, subband.
    Subband,
    /// Rank with PTI, i1, wideband, subband.
    Pti,
}

/// Whose rules give the report types, the RI field, the index widths and the subbands.
#[derive(Clone, Copy)]
pub(super) enum Standard {
    Lte(&'static [Report]),
    Nr(Granularity),
}

/// What is sent above rank 1 when no PMI is reported.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OpenLoop {
    /// Large-delay cyclic delay diversity, if the rank's matrix is the one that starts its cycle.
    Cyclic,
    /// The rank's matrix as it is (EP 2 260 583).
    Fixed,
}

/// One way of reporting.
#[derive(Clone, Copy)]
pub struct Mode {
    /// The name by which users ask for it.
    pub name: &'static str,
    /// What it sends in open loop; `None` for a closed-loop mode.
    pub open_loop: Option<OpenLoop>,
    pub(super) standard: Standard,
    pub(super) timing: Timing,
}

const fn lte(name: &'static str, timing: Timing, reports: &'static [Report]) -> Mode {
    Mode { name, open_loop: None, standard: Standard::Lte(reports), timing }
}

const fn open(open_loop: OpenLoop, mode: Mode) -> Mode {
    Mode { open_loop: Some(open_loop), ..mode }
}

const fn nr(name: &'static str, granularity: Granularity) -> Mode {
    Mode { name, open_loop: None, standard: Standard::Nr(granularity), timing: Timing::Together }
}

/// Every mode. Of two with one name, the second is for codebooks that have an i1.
const MODES: &[Mode] = &[
    open(OpenLoop::Cyclic, lte("mode1-0", Timing::Wideband, &[TYPE_3, TYPE_4])),
    open(OpenLoop::Cyclic, lte("mode2-0", Timing::Subband, &[TYPE_3, TYPE_4, TYPE_1_OPEN])),
    open(OpenLoop::Cyclic, lte("mode3-0", Timing::Together, &[APERIODIC_RI, MODE_3_0])),
    open(OpenLoop::Fixed, lte("fixed-precoder", Timing::Wideband, &[TYPE_3, TYPE_4])),
    lte("mode1-1", Timing::Wideband, &[TYPE_3, TYPE_2]),
    lte("stronger-stream", Timing::Wideband, &[TYPE_3, TYPE_2_STRONGER]),
    lte("submode1", Timing::Wideband, &[TYPE_5, TYPE_2B]),
    lte("submode2", Timing::Wideband, &[TYPE_3, TYPE_2C]),
    lte("joint", Timing::Wideband, &[TYPE_3, TYPE_2C_JOINT]),
    lte("mode2-1", Timing::Subband, &[TYPE_3, TYPE_2, TYPE_1]),
    lte("mode2-1", Timing::Pti, &[TYPE_6, TYPE_2A, TYPE_2B, TYPE_1A]),
    lte("mode1-2", Timing::Together, &[APERIODIC_RI, MODE_1_2]),
    lte("mode3-1", Timing::Together, &[APERIODIC_RI, MODE_3_1]),
    lte("mode3-2", Timing::Together, &[APERIODIC_RI, MODE_3_2]),
    nr("nr-wideband", Granularity { subband_pmi: false, subband_cqi: false }),
    nr("nr-subband", Granularity { subband_pmi: true, subband_cqi: true }),
    nr("nr-subband-pmi", Granularity { subband_pmi: true, subband_cqi: false }),
    nr("nr-subband-cqi", Granularity { subband_pmi: false, subband_cqi: true }),
];

impl Mode {
    /// Returns the mode of that name for a codebook with two indices (`dual`) or one.
    pub fn named(name: &str, dual: bool) -> Result<Self> {
        let mut matches = MODES.iter().filter(|mode| mode.name.eq_ignore_ascii_case(name));
        let mode = if dual { matches.next_back() } else { matches.next() };
        mode.copied().ok_or_else(|| {
            let mut names: Vec<_> = MODES.iter().map(|mode| format!("'{}'", mode.name)).collect();
            names.dedup();
            invalid!("mode is '{name}'; it must be one of {}", listed(names))
        })
    }

    pub(super) fn is_nr(&self) -> bool {
        matches!(self.standard, Standard::Nr(_))
    }
}
