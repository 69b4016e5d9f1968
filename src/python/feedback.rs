//! Bindings of [`crate::feedback`]: making a scheme, and asking about it.

use std::collections::BTreeSet;

use num_complex::Complex64;
use numpy::{IntoPyArray, PyArray3, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyDict;

use super::arrays::{Array, Zeros};
use super::codebook::PyCodebook;
use super::convert::{interruptible, named, optional_slice, slice};
use super::reports::{self, Encoded, NamedMessage};
use super::type2::PyType2;
use crate::codebook::Solution;
use crate::error::{Result, invalid};
use crate::feedback::{
    self, AnyCodebook, Bandwidth, Definition, LastReported, Lists, NrOptions, Occasion, OpenLoop,
    Restriction, Schedule, Scheme, Subbands, catalog,
};
use crate::link::TimeCqi;

/// A codebook that the user brings to a scheme.
#[derive(FromPyObject)]
enum UserCodebook<'py> {
    Grid(PyRef<'py, PyCodebook>),
    Type2(PyRef<'py, PyType2>),
}

/// The arguments that made a scheme. Without a codebook, `name` is that of a built-in one.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Recipe<'py> {
    name: String,
    codebook: Option<UserCodebook<'py>>,
    mode: Option<String>,
    lists: Vec<Lists>,
    variant: Option<usize>,
    solution: Option<String>,
    /// (n1, n2), or (ng, n1, n2).
    panel: Option<Vec<usize>>,
    codebook_mode: Option<usize>,
    max_rank: Option<usize>,
    resource_blocks: Option<usize>,
    subband_size: Option<usize>,
    first_block: Option<usize>,
    quantity: Option<String>,
    sent_on: Option<String>,
    resources: Option<usize>,
    reporting_band: Option<Vec<bool>>,
    subband_cqi_bits: Option<usize>,
    time_cqi: Option<String>,
    restrictions: Vec<Restriction>,
}

impl Recipe<'_> {
    /// Converts the options that choose among the forms of a built-in scheme.
    fn catalog_options(&self) -> Result<catalog::Options> {
        let (panels, panel) = match self.panel.as_deref() {
            None => (None, None),
            Some(&[n1, n2]) => (None, Some((n1, n2))),
            Some(&[ng, n1, n2]) => (Some(ng), Some((n1, n2))),
            Some(panel) => return Err(invalid!("panel is {panel:?}; it must have 2 or 3 sizes")),
        };
        // 2a is the default, so it is accepted even by the schemes that have no such choice.
        let solutions = [("2a", None), ("2b", Some(Solution::B))];
        Ok(catalog::Options {
            variant: self.variant.unwrap_or(0),
            solution: named("solution", self.solution.as_deref().unwrap_or("2a"), &solutions)?,
            panel,
            panels,
            codebook_mode: self.codebook_mode,
        })
    }

    /// Returns the scheme's codebook and mode, with every other option at its default.
    fn plain_definition(&self) -> Result<Definition> {
        let codebook = match &self.codebook {
            None => return catalog::definition(&self.name, self.catalog_options()?),
            Some(UserCodebook::Grid(grid)) => AnyCodebook::Grid(grid.codebook.clone()),
            Some(UserCodebook::Type2(type2)) => AnyCodebook::Type2(type2.0.codebook.clone()),
        };
        Definition::new(&self.name, codebook, self.mode.as_deref().unwrap_or_default())
    }

    /// Returns the definition with all the options.
    fn definition(self) -> Result<Definition> {
        let mut definition = self.plain_definition()?;
        let is_pucch = |channel| named("sent_on", channel, &[("pucch", true), ("pusch", false)]);
        definition.nr = NrOptions {
            quantity: self.quantity,
            on_pucch: self.sent_on.as_deref().map(is_pucch).transpose()?,
            resources: self.resources,
            reporting_band: self.reporting_band,
            subband_cqi_bits: self.subband_cqi_bits,
            time_cqi: self.time_cqi.as_deref().map(TimeCqi::named).transpose()?,
        };
        definition.bandwidth = Bandwidth {
            resource_blocks: self.resource_blocks,
            subband_size: self.subband_size,
            first_block: self.first_block,
        };
        definition.max_rank = self.max_rank.unwrap_or(usize::MAX);
        definition.lists.extend(self.lists);
        definition.restrictions = self.restrictions;
        Ok(definition)
    }
}

/// A column of the scheme's records. `stop` is `start` if the scheme has no such column.
#[derive(IntoPyObject)]
struct ColumnFacts {
    name: &'static str,
    keyword: &'static str,
    shape: Vec<usize>,
    initial: i64,
    start: usize,
    stop: usize,
    is_reported: bool,
    is_pmi: bool,
}

/// A field of a report type: the shape of its values, and their place in a row of all the fields.
#[derive(IntoPyObject)]
struct FieldFacts {
    name: &'static str,
    shape: Vec<usize>,
    start: usize,
    stop: usize,
}

/// A report type. It `varies` if its length depends on more than the rank.
#[derive(IntoPyObject)]
struct ReportFacts {
    name: &'static str,
    is_by_part: bool,
    has_subbands: bool,
    varies: bool,
    fields: Vec<FieldFacts>,
}

/// The fields of [`Subbands`], and the width of the label that names one of a part's subbands.
#[derive(IntoPyObject)]
struct SubbandFacts {
    sizes: Vec<usize>,
    parts: Vec<usize>,
    label_bits: usize,
}

impl From<Subbands> for SubbandFacts {
    fn from(subbands: Subbands) -> Self {
        Self { label_bits: subbands.label_bits(), sizes: subbands.sizes, parts: subbands.parts }
    }
}

/// What `csicodebook.feedback.Scheme` wraps.
#[pyclass(frozen, name = "Scheme", module = "csicodebook._core.feedback")]
pub struct PyScheme(Scheme);

impl PyScheme {
    fn rank_code(&self, rank: i64) -> Result<&feedback::RankCode> {
        self.0.codec().signalling.of_rank(rank, 0, &[])
    }

    fn report_type(&self, name: &str) -> Result<&feedback::ReportType> {
        let codec = self.0.codec();
        Ok(&codec.types[codec.position(name)?])
    }
}

#[pymethods]
impl PyScheme {
    #[new]
    fn new(recipe: Recipe) -> Result<Self> {
        Scheme::new(recipe.definition()?).map(Self)
    }

    #[getter]
    fn name(&self) -> &str {
        &self.0.definition().name
    }

    #[getter]
    fn mode(&self) -> &str {
        self.0.definition().mode.name
    }

    #[getter]
    fn open_loop(&self) -> Option<&str> {
        self.0.definition().mode.open_loop.map(|kind| match kind {
            OpenLoop::Cyclic => "cyclic",
            OpenLoop::Fixed => "fixed",
        })
    }

    #[getter]
    fn max_rank(&self) -> usize {
        self.0.max_rank()
    }

    #[getter]
    fn resources(&self) -> usize {
        self.0.codec().signalling.resources
    }

    #[getter]
    fn ranks(&self) -> Vec<usize> {
        self.0.codec().signalling.ranks.iter().map(|code| code.rank).collect()
    }

    #[getter]
    fn state_width(&self) -> usize {
        self.0.codec().signalling.columns.state_width
    }

    fn columns(&self) -> Vec<ColumnFacts> {
        let codec = self.0.codec();
        let columns = &codec.signalling.columns;
        let facts = |column: &feedback::Column| ColumnFacts {
            name: column.name,
            keyword: codec.keyword(column),
            shape: column.shape.clone(),
            initial: column.initial,
            start: column.range.start,
            stop: column.range.end,
            is_reported: codec.carries(column.quantity),
            is_pmi: column.quantity == feedback::Quantity::Pmi,
        };
        columns.named().map(facts).collect()
    }

    fn report_types(&self) -> Vec<ReportFacts> {
        let field_facts = |field: &feedback::FieldColumns| FieldFacts {
            name: field.name,
            shape: field.shape.clone(),
            start: field.columns.start,
            stop: field.columns.end,
        };
        let facts = |report: &feedback::ReportType| ReportFacts {
            name: report.name,
            is_by_part: report.is_by_part(),
            has_subbands: report.has_subbands(),
            varies: report.sized_by.is_some(),
            fields: report.columns.iter().map(field_facts).collect(),
        };
        self.0.codec().types.iter().map(facts).collect()
    }

    /// Returns the subbands that are reported or, with `whole`, all those of the bandwidth.
    fn subbands(&self, whole: bool) -> Result<SubbandFacts> {
        let subbands = match whole {
            true => self.0.definition().subbands()?,
            false => self.0.codec().signalling.subbands.clone(),
        };
        Ok(subbands.into())
    }

    /// Returns the resource blocks of the precoders in each subband of the whole bandwidth.
    fn precoder_subbands(&self) -> Result<Vec<Vec<usize>>> {
        self.0.definition().precoder_subbands()
    }

    fn codebook(&self) -> Result<PyCodebook> {
        grid(self.0.codebook().clone())
    }

    /// Returns the codebook that the scheme was configured with, to which bitmaps refer.
    fn configured_codebook(&self) -> Result<PyCodebook> {
        grid(self.0.definition().codebook.clone())
    }

    fn subband_codebook(&self, or_wideband: bool) -> Result<PyCodebook> {
        self.0.subband_codebook(or_wideband).and_then(grid)
    }

    fn indices(&self, rank: i64) -> Result<feedback::IndexLists> {
        Ok(self.rank_code(rank)?.lists())
    }

    /// Returns the field values that stand for a rank, and for its pairs of indices.
    fn rank_values(&self, rank: i64) -> Result<Vec<usize>> {
        let code = self.rank_code(rank)?;
        Ok([vec![code.ri, code.first_joint], code.pairs.indices()].concat())
    }

    /// Returns each field's name and width, or `None` if the type is never due at that rank.
    fn layout(&self, report_type: &str, rank: i64) -> Result<Option<Vec<(&'static str, usize)>>> {
        let report = self.report_type(report_type)?;
        let code = self.rank_code(rank)?;
        Ok(self.0.is_ever_due(report, code).then(|| self.0.codec().layout(report, code)))
    }

    /// Returns every length that a payload of these report types can have.
    fn lengths(&self, report_types: Vec<PyBackedStr>) -> Result<BTreeSet<usize>> {
        let types = report_types.iter().map(|name| self.report_type(name));
        Ok(self.0.codec().lengths(&types.collect::<Result<Vec<_>>>()?))
    }

    /// Returns the length of the report that follows each state of a table; -1 if it is unknown.
    fn sent_lengths<'py>(
        &self,
        py: Python<'py>,
        report_type: &str,
        states: PyReadonlyArrayDyn<i64>,
    ) -> PyResult<Array<'py>> {
        let codec = self.0.codec();
        let report = self.report_type(report_type)?;
        let states = slice(&states)?;
        let handsets = states.len() / codec.signalling.columns.state_width;
        let mut lengths = Zeros::<i64>::new(py, &[handsets])?;
        let out = lengths.values();
        interruptible(py, |stop| codec.sent_lengths(report, states, out, stop))?;
        Ok(lengths.filled())
    }

    /// Returns the fields of the report that left one handset's state, in the order sent.
    fn sent_fields(&self, report_type: &str, state: Vec<i64>) -> Result<Vec<feedback::SentField>> {
        self.0.codec().sent_fields(self.report_type(report_type)?, state)
    }

    fn assumed(&self, message: NamedMessage) -> Result<Vec<usize>> {
        let codec = self.0.codec();
        Ok(codec.assumed(&message.resolve(codec)?))
    }

    /// Encodes reports, as [`reports::encode`] says.
    #[pyo3(signature = (arrays, only=None, last=None))]
    fn encode<'py>(
        &self,
        arrays: &Bound<'py, PyDict>,
        only: Option<NamedMessage>,
        last: Option<Bound<PyAny>>,
    ) -> PyResult<Option<Vec<Encoded<'py>>>> {
        reports::encode(self.0.codec(), arrays, only, last)
    }

    /// Decodes reports, as [`reports::decode`] says.
    fn decode<'py>(
        &self,
        messages: &Bound<'py, PyAny>,
        last: Option<Bound<PyAny>>,
        lenient: bool,
    ) -> PyResult<Option<(Array<'py>, Array<'py>)>> {
        reports::decode(self.0.codec(), messages, last, lenient)
    }

    /// Returns the table of states in which these values, each of `shape`, were the last reported.
    #[pyo3(signature = (shape, *, rank=None, i1=None, pti=None))]
    fn state<'py>(
        &self,
        py: Python<'py>,
        shape: Vec<usize>,
        rank: Option<PyReadonlyArrayDyn<i64>>,
        i1: Option<PyReadonlyArrayDyn<i64>>,
        pti: Option<PyReadonlyArrayDyn<i64>>,
    ) -> PyResult<Array<'py>> {
        let reported = LastReported {
            rank: optional_slice(&rank)?,
            i1: optional_slice(&i1)?,
            pti: optional_slice(&pti)?,
        };
        let mut states = reports::new_states(py, self.0.codec(), &shape)?;
        let out = states.values();
        interruptible(py, |stop| self.0.state(&shape, reported, out, stop))?;
        Ok(states.filled())
    }

    fn occasion(&self, schedule: Schedule, subframe: u64) -> Result<Option<Occasion>> {
        schedule.occasion(&self.0, subframe)
    }
}

/// Wraps a grid. Python restricts a Type II codebook itself, since it keeps the bitmaps for saving.
fn grid(codebook: AnyCodebook) -> Result<PyCodebook> {
    match codebook {
        AnyCodebook::Grid(grid) => Ok(grid.into()),
        AnyCodebook::Type2(_) => Err(invalid!("a Type II codebook has no grid")),
    }
}

#[pyfunction]
fn lte_subbands(resource_blocks: usize) -> Result<SubbandFacts> {
    Ok(Subbands::lte(resource_blocks, None)?.into())
}

#[pyfunction]
fn nr_subbands(resource_blocks: usize, size: Option<usize>, start: usize) -> Result<SubbandFacts> {
    Ok(Subbands::nr(resource_blocks, size, start)?.into())
}

#[pyfunction]
fn names() -> Vec<&'static str> {
    catalog::names()
}

#[pyfunction]
fn variants(name: &str) -> Result<Vec<String>> {
    catalog::variants(name)
}

#[pyfunction]
fn cqi_configuration(index: i64, tdd: bool) -> Result<feedback::CqiTiming> {
    feedback::cqi_configuration(index, tdd)
}

#[pyfunction]
fn ri_configuration(index: i64) -> Result<feedback::RiTiming> {
    feedback::ri_configuration(index)
}

#[pyfunction]
fn tdd_periods(tdd_config: i64) -> Vec<i64> {
    feedback::tdd_periods(tdd_config)
}

#[pyfunction]
fn uplink_subframes(tdd_config: i64) -> Result<Vec<i64>> {
    feedback::uplink_subframes(tdd_config)
}

#[pyfunction]
fn cdd_period(py: Python<'_>, ports: usize, rank: usize) -> Result<Bound<'_, PyArray3<Complex64>>> {
    Ok(crate::codebook::cdd_period(ports, rank)?.into_pyarray(py))
}

#[pyfunction]
fn layer_counts(rank: usize, codewords: usize) -> Result<Vec<usize>> {
    feedback::layer_counts(rank, codewords)
}

/// `csicodebook._core.feedback`.
#[pymodule(submodule, name = "feedback", module = "csicodebook._core")]
pub mod exports {
    #[pymodule_export]
    use super::{
        PyScheme, cdd_period, cqi_configuration, layer_counts, lte_subbands, names, nr_subbands,
        ri_configuration, tdd_periods, uplink_subframes, variants,
    };
}
