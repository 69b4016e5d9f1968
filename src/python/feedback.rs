//! Bindings of [`crate::feedback`]. Dictionaries carry the longer lists of arguments and results.

use std::collections::BTreeSet;

use num_complex::Complex64;
use numpy::{
    IntoPyArray, PyArray3, PyReadonlyArray2, PyReadonlyArrayDyn, PyReadwriteArray1,
    PyReadwriteArray2, PyReadwriteArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::codebook::PyCodebook;
use super::convert::{interruptible, slice};
use super::type2::PyType2;
use crate::codebook::Solution;
use crate::error::{Result, invalid};
use crate::feedback::{
    self, AnyCodebook, Bandwidth, Codec, Definition, Lists, Message, NrOptions, OpenLoop, Received,
    Restriction, Schedule, Scheme, Subbands, Values, catalog,
};

type Ints<'py> = PyReadonlyArrayDyn<'py, i64>;
type Indices = Option<Vec<usize>>;
type Flags = Option<Vec<bool>>;

fn optional<'a>(array: &'a Option<Ints>) -> Result<Option<&'a [i64]>> {
    array.as_ref().map(slice).transpose()
}

#[derive(FromPyObject)]
enum OwnCodebook<'py> {
    Grid(PyRef<'py, PyCodebook>),
    Type2(PyRef<'py, PyType2>),
}

/// The arguments that made a scheme. Without a codebook, `name` is that of a built-in one.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Recipe<'py> {
    name: String,
    codebook: Option<OwnCodebook<'py>>,
    mode: Option<String>,
    lists: Option<Vec<(usize, Indices, Indices, Indices)>>,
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
    reporting_band: Flags,
    subband_cqi_bits: Option<usize>,
    restrictions: Option<Vec<(Flags, Indices, Flags)>>,
}

impl Recipe<'_> {
    fn definition(self) -> Result<Definition> {
        let (panels, panel) = match self.panel.as_deref() {
            Some(&[ng, n1, n2]) => (Some(ng), Some((n1, n2))),
            Some(&[n1, n2]) => (None, Some((n1, n2))),
            _ => (None, None),
        };
        let Self { codebook_mode, resource_blocks, subband_size, first_block, .. } = self;
        let Self { quantity, resources, reporting_band, subband_cqi_bits, .. } = self;
        let mut definition = match self.codebook {
            Some(own) => {
                let codebook = match own {
                    OwnCodebook::Grid(own) => AnyCodebook::Grid(own.codebook.clone()),
                    OwnCodebook::Type2(own) => AnyCodebook::Type2(own.0.codebook.clone()),
                };
                Definition::new(self.name, codebook, &self.mode.unwrap_or_default())?
            }
            None => {
                let solution = self.solution.filter(|name| name == "2b").map(|_| Solution::B);
                let variant = self.variant.unwrap_or(0);
                catalog::definition(
                    &self.name,
                    catalog::Options { variant, solution, panel, panels, codebook_mode },
                )?
            }
        };
        let lists = |(rank, i1, i2, subband_i2)| Lists { rank, i1, i2, subband_i2 };
        definition.lists.extend(self.lists.into_iter().flatten().map(lists));
        let restriction = |(bitmap, ranks, i2_bitmap)| Restriction { bitmap, ranks, i2_bitmap };
        let on_pucch = self.sent_on.map(|channel| channel == "pucch");
        Ok(Definition {
            max_rank: self.max_rank.unwrap_or(usize::MAX),
            bandwidth: Bandwidth { resource_blocks, subband_size, first_block },
            nr: NrOptions { quantity, on_pucch, resources, reporting_band, subband_cqi_bits },
            restrictions: self.restrictions.into_iter().flatten().map(restriction).collect(),
            ..definition
        })
    }
}

/// The report types of each alternative, and the bandwidth part or `None` for each in turn.
type MessageArgument = (Vec<Vec<PyBackedStr>>, Option<usize>);

/// A batch's shape, its flat arrays by keyword, and its last states.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ValueArrays<'py> {
    shape: Vec<usize>,
    arrays: Vec<(PyBackedStr, Ints<'py>)>,
    last: Option<Ints<'py>>,
}

impl ValueArrays<'_> {
    fn values<'a>(&'a self, codec: &'a Codec) -> Result<Values<'a>> {
        let arrays = self.arrays.iter().map(|(name, array)| Ok((name, slice(array)?)));
        codec.values(&self.shape, arrays.collect::<Result<Vec<_>>>()?, optional(&self.last)?)
    }
}

/// The fields of [`Received`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Payloads<'py> {
    message: MessageArgument,
    bits: PyReadonlyArray2<'py, i8>,
    is_padded: bool,
    may_be_cut: bool,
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

/// A report type. `fields` has each name, the shape of its values, and its start and stop.
#[derive(IntoPyObject)]
struct ReportFacts {
    name: &'static str,
    is_by_part: bool,
    has_subbands: bool,
    varies: bool,
    fields: Vec<(&'static str, Vec<usize>, usize, usize)>,
}

/// The fields of [`Schedule`].
#[derive(FromPyObject)]
struct Timing {
    period: i64,
    offset: i64,
    ri_multiple: i64,
    ri_offset: i64,
    cycles: i64,
    i1_every: i64,
    rank_reports: bool,
    tdd_config: Option<i64>,
}

type Occasion = ([Vec<&'static str>; 2], Option<usize>);

/// What `csicodebook.feedback.Scheme` wraps.
#[pyclass(frozen, name = "Scheme", module = "csicodebook._core.feedback")]
pub struct PyScheme(pub Scheme);

impl PyScheme {
    fn message(&self, (alternatives, part): &MessageArgument) -> Result<Message> {
        self.0.codec().message(alternatives, *part)
    }

    fn at(&self, name: &str, rank: i64) -> Result<(&feedback::ReportType, &feedback::RankCode)> {
        let codec = self.0.codec();
        Ok((&codec.types[codec.position(name)?], codec.signalling.of_rank(rank, 0, &[])?))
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
        let name = |kind| if kind == OpenLoop::Cyclic { "cyclic" } else { "fixed" };
        self.0.definition().mode.open_loop.map(name)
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
        let facts = |column: &feedback::Column| ColumnFacts {
            name: column.name,
            keyword: codec.keyword(column),
            shape: column.shape.clone(),
            initial: column.initial,
            start: column.range.start,
            stop: column.range.end,
            is_reported: codec.carries(column.quantity),
            is_pmi: codec.signalling.columns.of_pmi().any(|own| own.name == column.name),
        };
        codec.signalling.columns.all.iter().map(facts).collect()
    }

    fn report_types(&self) -> Vec<ReportFacts> {
        let facts = |report: &feedback::ReportType| ReportFacts {
            name: report.name,
            is_by_part: report.is_by_part(),
            has_subbands: report.has_subbands(),
            varies: report.sized_by.is_some(),
            fields: (report.columns.iter())
                .map(|(name, shape, columns)| (*name, shape.clone(), columns.start, columns.end))
                .collect(),
        };
        self.0.codec().types.iter().map(facts).collect()
    }

    /// Those that are reported or, with `whole`, all of the bandwidth.
    fn subbands(&self, whole: bool) -> Result<Layout> {
        let reported = || Ok(self.0.codec().signalling.subbands.clone());
        if whole { self.0.definition().subbands() } else { reported() }.map(layout)
    }

    /// The resource blocks of the precoders in each subband of the whole bandwidth.
    fn precoder_subbands(&self) -> Result<Vec<Vec<usize>>> {
        self.0.definition().precoder_subbands()
    }

    fn codebook(&self) -> Result<PyCodebook> {
        grid(self.0.codebook().clone())
    }

    fn subband_codebook(&self, or_wideband: bool) -> Result<PyCodebook> {
        self.0.subband_codebook(or_wideband).and_then(grid)
    }

    fn indices(&self, rank: i64) -> Result<[Vec<usize>; 3]> {
        Ok(self.0.codec().signalling.of_rank(rank, 0, &[])?.lists())
    }

    /// The values that stand for a rank, and for its pairs of indices.
    fn rank_values(&self, rank: i64) -> Result<Vec<usize>> {
        let code = self.0.codec().signalling.of_rank(rank, 0, &[])?;
        Ok([vec![code.ri, code.first_joint], code.pairs.indices()].concat())
    }

    /// `None` for a report type that is never due at that rank.
    fn layout(&self, report_type: &str, rank: i64) -> Result<Option<Vec<(&'static str, usize)>>> {
        let (report, code) = self.at(report_type, rank)?;
        Ok(self.0.is_ever_due(report, code).then(|| self.0.codec().layout(report, code)))
    }

    /// Every length that a payload of these report types can have.
    fn lengths(&self, report_types: Vec<PyBackedStr>) -> Result<BTreeSet<usize>> {
        let codec = self.0.codec();
        let types = report_types.iter().map(|name| Ok(&codec.types[codec.position(name)?]));
        Ok(codec.lengths(&types.collect::<Result<Vec<_>>>()?))
    }

    fn assumed(&self, message: MessageArgument) -> Result<Vec<usize>> {
        Ok(self.0.codec().assumed(&self.message(&message)?))
    }

    /// For each message, a keyword that it lacks, and the most bits that a payload can take.
    fn plan(
        &self,
        messages: Vec<MessageArgument>,
        values: ValueArrays,
    ) -> Result<Vec<(Option<&'static str>, usize)>> {
        let codec = self.0.codec();
        let values = values.values(self.0.codec())?;
        let plan = |message| (codec.missing(&message, &values), codec.most_bits(&message, &values));
        messages.iter().map(|message| self.message(message).map(plan)).collect()
    }

    fn encode(
        &self,
        py: Python<'_>,
        values: ValueArrays,
        mut outputs: Vec<(MessageArgument, PyReadwriteArrayDyn<i8>, PyReadwriteArrayDyn<i64>)>,
    ) -> PyResult<Vec<usize>> {
        let codec = self.0.codec();
        let values = values.values(self.0.codec())?;
        let messages = outputs.iter().map(|output| self.message(&output.0));
        let messages = messages.collect::<Result<Vec<_>>>()?;
        let mut slices = Vec::new();
        for (message, (_, bits, fields)) in messages.iter().zip(&mut outputs) {
            slices.push((message, bits.as_slice_mut()?, fields.as_slice_mut()?));
        }
        interruptible(py, |stop| codec.encode(&values, slices, stop))
    }

    fn decode(
        &self,
        py: Python<'_>,
        shape: Vec<usize>,
        payloads: Vec<Payloads>,
        last: Option<Ints>,
        lenient: bool,
        mut out: (PyReadwriteArray2<i64>, PyReadwriteArray1<bool>),
    ) -> PyResult<()> {
        let mut received = Vec::new();
        for &Payloads { ref message, ref bits, is_padded, may_be_cut } in &payloads {
            let message = self.message(message)?;
            let width = bits.shape()[1];
            received.push(Received { message, bits: slice(bits)?, width, is_padded, may_be_cut });
        }
        let last = optional(&last)?;
        let out = (out.0.as_slice_mut()?, out.1.as_slice_mut()?);
        interruptible(py, |stop| self.0.codec().decode(&shape, &received, last, lenient, out, stop))
    }

    fn state(
        &self,
        py: Python<'_>,
        shape: Vec<usize>,
        rank: Option<Ints>,
        i1: Option<Ints>,
        pti: Option<Ints>,
        mut states: PyReadwriteArray2<i64>,
    ) -> PyResult<()> {
        let given = [optional(&rank)?, optional(&i1)?, optional(&pti)?];
        let states = states.as_slice_mut()?;
        interruptible(py, |stop| self.0.state(&shape, given, states, stop))
    }

    fn occasion(&self, timing: Timing, subframe: u64) -> Result<Option<Occasion>> {
        let Timing {
            period,
            offset,
            ri_multiple,
            ri_offset,
            cycles,
            i1_every,
            rank_reports,
            tdd_config,
        } = timing;
        let schedule = Schedule {
            period,
            offset,
            ri_multiple,
            ri_offset,
            cycles,
            i1_every,
            rank_reports,
            tdd_config,
        };
        Ok(schedule.occasion(&self.0, subframe)?.map(|due| (due.types, due.part)))
    }
}

/// Python restricts a Type II codebook itself, because it keeps the bitmaps for saving.
fn grid(codebook: AnyCodebook) -> Result<PyCodebook> {
    match codebook {
        AnyCodebook::Grid(grid) => Ok(grid.into()),
        AnyCodebook::Type2(_) => Err(invalid!("a Type II codebook has no grid")),
    }
}

/// Subband sizes, subbands in each bandwidth part, and the width of the label.
type Layout = (Vec<usize>, Vec<usize>, usize);

fn layout(subbands: Subbands) -> Layout {
    let label_bits = subbands.label_bits();
    (subbands.sizes, subbands.parts, label_bits)
}

#[pyfunction]
fn lte_subbands(resource_blocks: usize) -> Result<Layout> {
    Subbands::lte(resource_blocks, None).map(layout)
}

#[pyfunction]
fn nr_subbands(resource_blocks: usize, size: Option<usize>, start: usize) -> Result<Layout> {
    Subbands::nr(resource_blocks, size, start).map(layout)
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
fn cqi_configuration(index: i64, tdd: bool) -> Result<(i64, i64)> {
    feedback::cqi_configuration(index, tdd)
}

#[pyfunction]
fn ri_configuration(index: i64) -> Result<(i64, i64)> {
    feedback::ri_configuration(index)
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

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyScheme>()?;
    module.add_function(wrap_pyfunction!(cdd_period, module)?)?;
    module.add_function(wrap_pyfunction!(cqi_configuration, module)?)?;
    module.add_function(wrap_pyfunction!(layer_counts, module)?)?;
    module.add_function(wrap_pyfunction!(lte_subbands, module)?)?;
    module.add_function(wrap_pyfunction!(names, module)?)?;
    module.add_function(wrap_pyfunction!(nr_subbands, module)?)?;
    module.add_function(wrap_pyfunction!(ri_configuration, module)?)?;
    module.add_function(wrap_pyfunction!(uplink_subframes, module)?)?;
    module.add_function(wrap_pyfunction!(variants, module)?)
}
