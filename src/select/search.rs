//! The entry points of selection, which are the same for every kind of codebook.

use std::collections::HashMap;

use super::request::{Hold, Number, OutputField, Request};
use crate::array::{Floats, Output, PerReport, check_output};
use crate::codebook::Codebook;
use crate::error::{Result, ensure, listed};
use crate::execution::Execution;
use crate::link::{Channels, CqiRule, Rater, Ratings};
use crate::parallel::Interrupt;
use crate::simd::Isa;

/// A way to choose each report's rank and PMI from a codebook.
pub trait Search: Sync {
    /// What gives the PMI its fields and its meaning.
    fn codebook(&self) -> &dyn Codebook;

    /// The ranks on offer, ascending.
    fn ranks(&self) -> Vec<usize>;

    /// Whether both codewords get one CQI.
    fn shares_cqi(&self) -> bool {
        false
    }

    /// Writes each report's rank and PMI, and has `rater` write the rest. [`select_into`] calls
    /// it, having checked the ranks, the held ranks and every length. The rank is the one whose
    /// best precoders have the highest merit, which `rater` gives.
    fn search(
        &self,
        request: &Request,
        rater: &Rater,
        execution: Execution,
        out: Selection,
    ) -> Result<()>;
}

/// Where a search writes a run of reports, in C order.
pub struct Selection<'a> {
    /// `[reports]`.
    pub rank: Output<'a, i64>,
    /// One for each of the codebook's PMI fields.
    pub pmi: Vec<Output<'a, i64>>,
    /// The rest.
    pub ratings: Ratings<'a>,
}

impl PerReport for Selection<'_> {
    fn split_front(&mut self, count: usize, reports: usize) -> Self {
        Self {
            rank: self.rank.split_front(count, reports),
            pmi: self.pmi.iter_mut().map(|field| field.split_front(count, reports)).collect(),
            ratings: self.ratings.split_front(count, reports),
        }
    }
}

/// Selects into the caller's memory: the `integers` and the `floats` of the `fields`, which are
/// [`Request::outputs`], each in its order.
pub fn select_into(
    search: &dyn Search,
    channels: &Channels,
    request: &Request,
    execution: Execution,
    (fields, integers, floats): (&[OutputField], Vec<Output<i64>>, Vec<Floats>),
) -> Result<()> {
    let Request { metric, ranks, subbands, hold, thresholds, phy, .. } = *request;
    let codebook = search.codebook();
    let offered = search.ranks();
    let reports = channels.reports;
    ensure!(
        !ranks.is_empty()
            && ranks.is_sorted_by(|a, b| a < b)
            && ranks.iter().all(|rank| offered.contains(rank)),
        "ranks is {ranks:?}; it must be an ascending choice from {}",
        listed(&offered)
    );
    if let Some(Hold { rank, pmi }) = hold {
        ensure!(
            rank.len() == reports && pmi.iter().all(|field| field.len() == reports),
            "what is held needs one value for each of the {reports} reports"
        );
        let is_searched = |&held: &i64| ranks.iter().any(|&rank| rank as i64 == held);
        ensure!(rank.iter().all(is_searched), "hold_rank must be among the ranks, {ranks:?}");
    }
    let mut integer_lens = integers.iter().map(Output::len);
    let mut float_lens = floats.iter().map(Floats::len);
    for field in fields {
        let len =
            if field.number == Number::Integer { integer_lens.next() } else { float_lens.next() };
        check_output(len.unwrap_or(0), reports, field.values_per_report())?;
    }

    let mut integers = integers.into_iter();
    let mut floats = floats.into_iter();
    let mut integer = || integers.next().unwrap_or_default();
    let mut float = || floats.next().unwrap_or(Floats::Double(Output::default()));
    let rank = integer();
    let ratings = Ratings {
        first: 0,
        cqi: integer(),
        rate: float(),
        sinr: float(),
        precoder: float(),
        subband_cqi: if subbands.is_some() { integer() } else { Output::default() },
        subband_rate: if subbands.is_some() { float() } else { Floats::Double(Output::default()) },
        information: float(),
    };
    let rule = CqiRule {
        thresholds,
        phy,
        codewords: codebook.codewords(),
        is_shared: search.shares_cqi(),
    };
    let size = [codebook.ports(), request.pmi_shape().layers];
    let rater = Rater::new(channels, subbands, size, (metric, rule), execution)?;
    search.search(request, &rater, execution, Selection { rank, pmi: integers.collect(), ratings })
}

/// The arrays of [`Request::outputs`] by name, flat and in C order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Selected {
    /// The rank, the CQIs and the PMI.
    pub integers: HashMap<&'static str, Vec<i64>>,
    /// The rates, the SINR and the precoder.
    pub floats: HashMap<&'static str, Vec<f64>>,
}

/// The best rank and PMI for each report, with their rate and CQI.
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
    let mut integers = Vec::new();
    let mut floats = Vec::new();
    let fields = request.outputs(search.codebook());
    for field in &fields {
        let len = channels.reports * field.values_per_report();
        match field.number {
            Number::Integer => integers.push((field.name, vec![0; len])),
            _ => floats.push((field.name, vec![0.0; len])),
        }
    }
    let outputs = (
        &fields[..],
        integers.iter_mut().map(|(_, values)| Output::new(values)).collect(),
        floats.iter_mut().map(|(_, values)| Floats::Double(Output::new(values))).collect(),
    );
    let execution = Execution { isa, threads: None, interrupt: &Interrupt::never() };
    select_into(search, channels, request, execution, outputs)?;
    Ok(Selected { integers: integers.into_iter().collect(), floats: floats.into_iter().collect() })
}
