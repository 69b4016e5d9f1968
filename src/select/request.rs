//! What a search is asked for, and the arrays that it answers with.

use crate::codebook::{Codebook, PmiShape};
use crate::link::{CqiThresholds, Metric, Subbands};
use crate::phy::{Abstraction, CqiTable, MODULATIONS};

/// Each report's rank, and perhaps the start of its PMI, as given beforehand.
#[derive(Debug, Clone, Copy)]
pub struct Hold<'a> {
    /// `[reports]`.
    pub rank: &'a [i64],
    /// The codebook's first fields, each with one value a report. For a grid they are none, `i1`,
    /// or `i1` and `i2`.
    pub pmi: &'a [&'a [i64]],
}

/// What to choose from, and by which measure.
#[derive(Debug, Clone, Copy)]
pub struct Request<'a> {
    /// What to maximise.
    pub metric: Metric,
    /// Ascending.
    pub ranks: &'a [usize],
    /// `None` for a wideband report.
    pub subbands: Option<Subbands<'a>>,
    /// `None` leaves everything to the search.
    pub hold: Option<Hold<'a>>,
    /// The least SINR of each CQI.
    pub thresholds: CqiThresholds,
    /// A coded link. The CQI then follows from block errors, and the rank from expected throughput.
    pub phy: Option<&'a Abstraction>,
    /// On a coded link, whether to give each layer's mean mutual information too.
    pub with_information: bool,
    /// Rates the choice as if `i2` were drawn at random among the allowed ones, as NR's report
    /// quantity cri-RI-i1-CQI does. The choice itself stays the same.
    pub random_i2: bool,
}

/// The type of an [`OutputField`]'s elements.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Number {
    /// `i64`.
    Integer,
    /// One float.
    Real,
    /// Two floats.
    Complex,
}

/// One array of a selection.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct OutputField {
    /// As the Python package calls it.
    pub name: &'static str,
    /// What it holds.
    pub number: Number,
    /// Its axes for one report.
    pub shape: Vec<usize>,
}

impl OutputField {
    /// The integers or floats of one report.
    pub fn values_per_report(&self) -> usize {
        self.shape.iter().product::<usize>() * if self.number == Number::Complex { 2 } else { 1 }
    }
}

impl<'a> Request<'a> {
    /// The best wideband report among `ranks` for an MMSE receiver, with the 64QAM table's CQI.
    pub fn new(ranks: &'a [usize]) -> Self {
        let metric = Metric::Mmse;
        let thresholds = CqiTable::Qam64.into();
        Self {
            metric,
            ranks,
            subbands: None,
            hold: None,
            thresholds,
            phy: None,
            with_information: false,
            random_i2: false,
        }
    }

    /// The size of the PMIs that it asks for.
    pub fn pmi_shape(&self) -> PmiShape {
        let subbands = self.subbands.and_then(|subbands| subbands.pmi).map(<[usize]>::len);
        PmiShape { layers: self.ranks.last().copied().unwrap_or(0), subbands }
    }

    /// The arrays of the answer: `rank`, `cqi`, `rate`, `sinr` and `precoder`; with subbands,
    /// `subband_cqi` and `subband_rate`; perhaps `information`; and then the codebook's PMI fields.
    pub fn outputs(&self, codebook: &dyn Codebook) -> Vec<OutputField> {
        let field = |name, number, shape| OutputField { name, number, shape };
        let shape @ PmiShape { layers, subbands } = self.pmi_shape();
        let matrices = [subbands.as_slice(), &[codebook.ports(), layers]].concat();
        let mut fields = Vec::with_capacity(9);
        fields.extend([
            field("rank", Number::Integer, vec![]),
            field("cqi", Number::Integer, vec![2]),
            field("rate", Number::Real, vec![]),
            field("sinr", Number::Real, vec![layers]),
            field("precoder", Number::Complex, matrices),
        ]);
        if let Some(Subbands { cqi, .. }) = self.subbands {
            fields.push(field("subband_cqi", Number::Integer, vec![cqi.len(), 2]));
            fields.push(field("subband_rate", Number::Real, vec![cqi.len()]));
        }
        if self.with_information && self.phy.is_some() {
            fields.push(field("information", Number::Real, vec![layers, MODULATIONS]));
        }
        let pmi = codebook.pmi_fields(shape).into_iter();
        fields.extend(pmi.map(|pmi| field(pmi.name, Number::Integer, pmi.shape)));
        fields
    }
}
