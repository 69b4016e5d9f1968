//! The entry points of selection, which are the same for every kind of codebook.

use std::collections::HashMap;
use std::convert::Infallible;

use super::outputs::{Number, OutputArray, OutputField, Outputs, Selection};
use super::request::{Hold, Request};
use crate::array::{Floats, Output, check_output};
use crate::codebook::Codebook;
use crate::error::{Result, ensure, listed};
use crate::execution::Execution;
use crate::link::{Channels, CqiRule, Rater};
use crate::parallel::Interrupt;
use crate::simd::Isa;

/// A way to choose each report's rank and PMI from a codebook.
pub trait Search: Sync {
    /// Returns the codebook, which gives the PMI its fields and its meaning.
    fn codebook(&self) -> &dyn Codebook;

    /// Lists the ranks on offer, ascending.
    fn ranks(&self) -> Vec<usize>;

    /// Tells whether both codewords get one CQI.
    fn shares_cqi(&self) -> bool {
        false
    }

    /// Writes each report's rank and PMI, and has `rater` write the rest. The rank is the one
    /// whose best precoders have the highest merit, which `rater` gives.
    ///
    /// [`select_into`] calls it, having checked the ranks and what is held.
    fn search(
        &self,
        request: &Request,
        rater: &Rater,
        execution: Execution,
        out: Selection,
    ) -> Result<()>;
}

/// Selects into the caller's memory, which is lent by the [`Outputs`] of the same `request`.
pub fn select_into(
    search: &dyn Search,
    channels: &Channels,
    request: &Request,
    execution: Execution,
    out: Selection,
) -> Result<()> {
    check_request(request, &search.ranks(), channels.reports)?;
    check_output(out.rank.len(), channels.reports, 1)?;
    let codebook = search.codebook();
    let rule = CqiRule {
        thresholds: request.thresholds,
        phy: request.phy,
        codewords: codebook.codewords(),
        is_shared: search.shares_cqi(),
    };
    let ports = codebook.ports();
    let layers = request.pmi_shape().layers;
    let rater =
        Rater::new(channels, request.subbands, ports, layers, request.metric, rule, execution)?;
    let rater = match codebook.intervals() {
        Some(intervals) => rater.in_intervals(intervals, request.time_cqi)?,
        None => {
            ensure!(request.time_cqi.is_none(), "time_cqi is only for a Doppler codebook");
            rater
        }
    };
    search.search(request, &rater, execution, out)
}

/// Refuses ranks that are not `offered`, and held values that do not suit the `reports`.
fn check_request(request: &Request, offered: &[usize], reports: usize) -> Result<()> {
    let ranks = request.ranks;
    ensure!(
        !ranks.is_empty()
            && ranks.is_sorted_by(|a, b| a < b)
            && ranks.iter().all(|rank| offered.contains(rank)),
        "ranks is {ranks:?}; it must be an ascending choice from {}",
        listed(offered)
    );
    if let Some(Hold { rank, pmi }) = request.hold {
        ensure!(
            rank.len() == reports && pmi.iter().all(|field| field.len() == reports),
            "what is held needs one value for each of the {reports} reports"
        );
        let is_searched = |&held: &i64| ranks.iter().any(|&rank| rank as i64 == held);
        ensure!(rank.iter().all(is_searched), "hold_rank must be among the ranks, {ranks:?}");
    }
    Ok(())
}

/// The arrays of [`Outputs`] by name, flat and in C order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Selected {
    /// The rank, the CQIs and the PMI.
    pub integers: HashMap<&'static str, Vec<i64>>,
    /// The rates, the SINR and the precoder.
    pub floats: HashMap<&'static str, Vec<f64>>,
}

/// One array of a [`Selected`]. It uses only the vector that suits its `number`.
struct NamedArray {
    name: &'static str,
    number: Number,
    integers: Vec<i64>,
    floats: Vec<f64>,
}

impl NamedArray {
    fn zeros(field: OutputField, reports: usize) -> Self {
        let OutputField { name, number, .. } = field;
        let len = reports * field.values_per_report();
        match number {
            Number::Integer => Self { name, number, integers: vec![0; len], floats: Vec::new() },
            _ => Self { name, number, integers: Vec::new(), floats: vec![0.0; len] },
        }
    }
}

impl OutputArray for NamedArray {
    fn integers(&mut self) -> Output<'_, i64> {
        Output::new(&mut self.integers)
    }

    fn floats(&mut self) -> Floats<'_> {
        Floats::Double(Output::new(&mut self.floats))
    }
}

/// Finds the best rank and PMI for each report, with their rate and CQI.
///
/// ```
/// use csicodebook::codebook::{Loop, lte_2tx};
/// use csicodebook::link::{Channels, Noise};
/// use csicodebook::select::{Request, Selector, select};
/// use csicodebook::simd::Isa;
/// use ndarray::{array, aview0};
///
/// // Two reports. The first channel has two good paths, and the second only one.
/// let h = array![[[1.0, 0.0], [0.0, 1.0]], [[1.0, -1.0], [1.0, -1.0]]];
/// let channels = Channels::flat(&h.view().into(), &Noise::SnrDb(aview0(&20.0).into()), &[2])?;
/// let selector = Selector::new(lte_2tx(Loop::Closed)?);
/// let best = select(&selector, &channels, &Request::new(&[1, 2]), Isa::fastest())?;
/// assert_eq!(best.integers["rank"], [2, 1]);
/// assert_eq!(best.integers["i2"], [1, 1]);
/// assert!((best.floats["sinr"][2] - 400.0).abs() < 1e-9);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn select(
    search: &dyn Search,
    channels: &Channels,
    request: &Request,
    isa: Isa,
) -> Result<Selected> {
    let Ok(mut outputs) = Outputs::allocate(request, search.codebook(), |field| {
        Ok::<_, Infallible>(NamedArray::zeros(field, channels.reports))
    });
    let execution = Execution { isa, threads: None, interrupt: &Interrupt::never() };
    select_into(search, channels, request, execution, outputs.selection())?;

    let mut selected = Selected::default();
    for array in outputs.into_arrays() {
        if array.number == Number::Integer {
            selected.integers.insert(array.name, array.integers);
        } else {
            selected.floats.insert(array.name, array.floats);
        }
    }
    Ok(selected)
}
