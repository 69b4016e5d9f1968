//! What a search is asked for.

use crate::codebook::PmiShape;
use crate::link::{CqiThresholds, Metric, Subbands, TimeCqi};
use crate::phy::{Abstraction, CqiTable};

/// Each report's rank, and perhaps the start of its PMI, as fixed beforehand.
#[derive(Debug, Clone, Copy)]
pub struct Hold<'a> {
    /// The rank of each report.
    pub rank: &'a [i64],
    /// The codebook's first fields, each with one value a report. For a grid they are none, `i1`,
    /// or `i1` and `i2`.
    pub pmi: &'a [&'a [i64]],
}

/// What to choose from, and by which measure.
#[derive(Debug, Clone, Copy)]
pub struct Request<'a> {
    /// The measure to maximise.
    pub metric: Metric,
    /// The ranks to choose among, ascending.
    pub ranks: &'a [usize],
    /// The sizes of the subbands, or `None` for a wideband report.
    pub subbands: Option<Subbands<'a>>,
    /// What is fixed beforehand. `None` leaves everything to the search.
    pub hold: Option<Hold<'a>>,
    /// The least SINR of each CQI.
    pub thresholds: CqiThresholds,
    /// A coded link. The CQI then follows from block errors, and the rank from expected throughput.
    pub phy: Option<&'a Abstraction>,
    /// On a coded link, whether to give each layer's mean mutual information too.
    pub with_information: bool,
    /// Whether to rate the choice as if `i2` were drawn at random among the allowed ones, as NR's
    /// report quantity cri-RI-i1-CQI does. The choice itself stays the same.
    pub random_i2: bool,
    /// The slots that a Doppler report's CQIs are rated on. `None` rates them on all times, as the
    /// rank and the rate always are.
    pub time_cqi: Option<TimeCqi>,
}

impl<'a> Request<'a> {
    /// Asks for the best wideband report among `ranks`, for an MMSE receiver and the 64QAM table.
    pub fn new(ranks: &'a [usize]) -> Self {
        Self {
            metric: Metric::Mmse,
            ranks,
            subbands: None,
            hold: None,
            thresholds: CqiTable::Qam64.into(),
            phy: None,
            with_information: false,
            random_i2: false,
            time_cqi: None,
        }
    }

    /// Returns the size of the PMIs that it asks for.
    pub fn pmi_shape(&self) -> PmiShape {
        let pmi_subbands = self.subbands.and_then(|subbands| subbands.pmi);
        PmiShape {
            layers: self.ranks.last().copied().unwrap_or(0),
            subbands: pmi_subbands.map(<[usize]>::len),
        }
    }

    /// Tells whether a report may have this rank, given what is held.
    pub(super) fn allows(&self, report: usize, rank: usize) -> bool {
        self.hold.is_none_or(|hold| hold.rank[report] == rank as i64)
    }
}
