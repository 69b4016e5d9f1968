//! The calls that search channels or rate them, and the tables and switches that they use.

use std::collections::BTreeMap;
use std::sync::PoisonError;

use num_complex::Complex64;
use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::array::{Dtype, Floats, Output};
use crate::error::{Result, invalid};
use crate::link::{self, Channels, Codewords, CqiThresholds, Metric, Subbands, TimeCqi};
use crate::phy::CqiTable;
use crate::python::arrays::{Array, NewArray, strided};
use crate::python::codebook::PyCodebook;
use crate::python::convert::{interruptible, slice};
use crate::python::input::{FORCED_ISA, Input, execution, isa};
use crate::python::phy::PyAbstraction;
use crate::python::type2::PyType2;
use crate::select::{
    Hold, Number, Offered, OpenLoop, OutputArray, Outputs, Request, Search, select_into,
};
use crate::simd::Isa;

fn named_metric(name: &str) -> Result<Metric> {
    match name {
        "mmse" => Ok(Metric::Mmse),
        "zf" => Ok(Metric::ZeroForcing),
        "capacity" => Ok(Metric::Capacity),
        "power" => Ok(Metric::Power),
        _ => Err(invalid!("metric is '{name}'; it must be mmse, zf, capacity or power")),
    }
}

/// CQI thresholds, checked and converted once.
#[pyclass(frozen, module = "csicodebook._core.select")]
pub struct Thresholds(CqiThresholds);

#[pymethods]
impl Thresholds {
    #[new]
    fn new(thresholds_db: [f64; 15]) -> Result<Self> {
        CqiThresholds::from_db(thresholds_db).map(Self)
    }
}

/// What a scheme sends in open loop, as something to select from.
#[pyclass(frozen, name = "OpenLoop", module = "csicodebook._core.select")]
pub struct PyOpenLoop(OpenLoop);

#[pymethods]
impl PyOpenLoop {
    #[new]
    fn new(codebook: &PyCodebook, ranks: Vec<usize>, cdd: bool) -> Result<Self> {
        OpenLoop::new(codebook.codebook.clone(), &ranks, cdd).map(Self)
    }

    #[getter]
    fn ranks(&self) -> Vec<usize> {
        self.0.ranks()
    }
}

/// Precoders that were made in Python, as something to select from.
#[pyclass(frozen, name = "Offered", module = "csicodebook._core.select")]
pub struct PyOffered(Offered);

#[pymethods]
impl PyOffered {
    #[new]
    fn new(
        by_rank: BTreeMap<usize, PyReadonlyArrayDyn<Complex64>>,
        ports: usize,
        single_codeword_up_to: usize,
        intervals: Option<usize>,
    ) -> Result<Self> {
        let mut copies = BTreeMap::new();
        for (&rank, precoders) in &by_rank {
            copies.insert(rank, slice(precoders)?.to_vec());
        }
        let codewords = Codewords { single_up_to: single_codeword_up_to };
        Ok(Self(Offered { ports, codewords, intervals, by_rank: copies }))
    }
}

/// Returns an object as something to search. Every class that can be selected from is listed here.
fn as_search<'a>(object: &'a Bound<PyAny>) -> PyResult<&'a dyn Search> {
    if let Ok(grid) = object.cast::<PyCodebook>() {
        return Ok(&grid.get().codebook);
    }
    if let Ok(type2) = object.cast::<PyType2>() {
        return Ok(&type2.get().0);
    }
    if let Ok(offered) = object.cast::<PyOffered>() {
        return Ok(&offered.get().0);
    }
    Ok(&object.cast::<PyOpenLoop>()?.get().0)
}

/// A search with all that it is asked, but for the channels and what they hold.
#[pyclass(frozen, module = "csicodebook._core.select")]
pub struct Call {
    search: Py<PyAny>,
    ranks: Vec<usize>,
    metric: Metric,
    thresholds: CqiThresholds,
    threads: Option<usize>,
    cqi_subbands: Option<Vec<usize>>,
    pmi_subbands: Option<Vec<usize>>,
    random_i2: bool,
    phy: Option<Py<PyAbstraction>>,
    with_information: bool,
    time_cqi: Option<TimeCqi>,
    /// The names of its [`Outputs`], in their order.
    names: Vec<Py<PyString>>,
}

#[pymethods]
impl Call {
    #[new]
    #[pyo3(signature = (
        search, ranks, metric, thresholds, *, threads=None, cqi_subbands=None, pmi_subbands=None,
        random_i2=false, phy=None, with_information=false, time_cqi=None,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        search: &Bound<PyAny>,
        ranks: Vec<usize>,
        metric: &str,
        thresholds: &Thresholds,
        threads: Option<usize>,
        cqi_subbands: Option<Vec<usize>>,
        pmi_subbands: Option<Vec<usize>>,
        random_i2: bool,
        phy: Option<Py<PyAbstraction>>,
        with_information: bool,
        time_cqi: Option<&str>,
    ) -> PyResult<Self> {
        let call = Self {
            search: search.clone().unbind(),
            ranks,
            metric: named_metric(metric)?,
            thresholds: thresholds.0,
            threads,
            cqi_subbands,
            pmi_subbands,
            random_i2,
            phy,
            with_information,
            time_cqi: time_cqi.map(TimeCqi::named).transpose()?,
            names: Vec::new(),
        };
        let names =
            Outputs::allocate(&call.request(&[]), as_search(search)?.codebook(), |field| {
                PyResult::Ok(PyString::intern(search.py(), field.name).unbind())
            })?;
        Ok(Self { names: names.into_arrays().collect(), ..call })
    }

    /// Returns the arrays of [`Outputs`], by name. `held` is the rank and then the first PMI
    /// fields.
    fn run<'py>(
        &self,
        py: Python<'py>,
        input: Input,
        held: Vec<PyReadonlyArrayDyn<i64>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let held = held.iter().map(slice).collect::<Result<Vec<_>>>()?;
        let arrays = PyDict::new(py);
        input.read(|channels| self.fill(&arrays, channels, &input.batch, input.dtype()?, &held))?;
        Ok(arrays)
    }
}

impl Call {
    fn request<'a>(&'a self, held: &'a [&'a [i64]]) -> Request<'a> {
        let pmi = self.pmi_subbands.as_deref();
        Request {
            metric: self.metric,
            ranks: &self.ranks,
            subbands: self.cqi_subbands.as_deref().map(|cqi| Subbands { cqi, pmi }),
            hold: held.split_first().map(|(rank, pmi)| Hold { rank, pmi }),
            thresholds: self.thresholds,
            phy: self.phy.as_ref().map(|phy| &phy.get().0),
            with_information: self.with_information,
            random_i2: self.random_i2,
            time_cqi: self.time_cqi,
        }
    }

    /// Searches a `batch` of channels, and puts new arrays in `result` at the precision of `dtype`.
    pub fn fill(
        &self,
        result: &Bound<PyDict>,
        channels: &Channels,
        batch: &[usize],
        dtype: Dtype,
        held: &[&[i64]],
    ) -> PyResult<()> {
        let py = result.py();
        let search = as_search(self.search.bind(py))?;
        let request = self.request(held);
        let (real, complex) = dtype.precision();
        let mut outputs = Outputs::allocate(&request, search.codebook(), |field| {
            let dtype = match field.number {
                Number::Integer => None,
                Number::Real => Some(real),
                Number::Complex => Some(complex),
            };
            NewArray::new(py, dtype, [batch, field.shape])
        })?;
        let out = outputs.selection();
        interruptible(py, |stop| {
            select_into(search, channels, &request, execution(self.threads, stop), out)
        })?;
        for (name, array) in self.names.iter().zip(outputs.into_arrays()) {
            result.set_item(name, array.filled())?;
        }
        Ok(())
    }
}

impl OutputArray for NewArray<'_> {
    fn integers(&mut self) -> Output<'_, i64> {
        NewArray::integers(self)
    }

    fn floats(&mut self) -> Floats<'_> {
        NewArray::floats(self)
    }
}

#[pyfunction]
pub fn scores<'py>(
    py: Python<'py>,
    codebook: &PyCodebook,
    input: Input,
    metric_name: &str,
    rank: usize,
    threads: Option<usize>,
) -> PyResult<Array<'py>> {
    let selector = &codebook.codebook;
    let shape = [&input.batch[..], &[selector.grid(rank)?.n_i1(), selector.grid(rank)?.n_i2()]];
    let mut scores = NewArray::new(py, Some(input.real_dtype()?), shape)?;
    let metric = named_metric(metric_name)?;
    let out = scores.floats();
    input.read(|channels| {
        interruptible(py, |stop| {
            selector.scores(channels, metric, rank, execution(threads, stop), out)
        })
    })?;
    Ok(scores.filled())
}

#[pyfunction]
pub fn sinr<'py>(
    py: Python<'py>,
    input: Input,
    precoders: Array,
    metric_name: &str,
    threads: Option<usize>,
) -> PyResult<Array<'py>> {
    let batch = &input.batch[..];
    let layers = precoders.shape().last().copied();
    let mut sinr = NewArray::new(py, Some(input.real_dtype()?), [batch, layers.as_slice()])?;
    let metric = named_metric(metric_name)?;
    let precoders = strided(&precoders)?;
    let out = sinr.floats();
    input.read(|channels| {
        interruptible(py, |stop| {
            link::sinr(channels, &precoders, batch, metric, execution(threads, stop), out)
        })
    })?;
    Ok(sinr.filled())
}

#[pyfunction]
pub fn strongest_layer<'py>(
    rank: PyReadonlyArrayDyn<'py, i64>,
    sinr: Array,
    cqi: PyReadonlyArrayDyn<i64>,
) -> PyResult<Array<'py>> {
    let py = rank.py();
    let mut layers = NewArray::new(rank.py(), None, [rank.shape(), &[]])?;
    let rank = slice(&rank)?;
    let sinr = strided(&sinr)?;
    let cqi = slice(&cqi)?.as_chunks().0;
    let out = layers.integers();
    interruptible(py, |stop| link::strongest_layer(rank, &sinr, cqi, out, stop))?;
    Ok(layers.filled())
}

#[pyfunction]
pub fn check_covariances(py: Python, covariances: Array) -> PyResult<()> {
    let covariances = strided(&covariances)?;
    interruptible(py, |stop| link::check_covariances(&covariances, isa(), stop))
}

/// The efficiencies and default thresholds of CQIs 1 to 15.
#[derive(IntoPyObject)]
pub struct CqiFacts {
    efficiencies: [f64; 15],
    thresholds_db: [f64; 15],
}

#[pyfunction]
pub fn cqi_table(name: &str) -> Result<CqiFacts> {
    let table = CqiTable::named(name)?;
    Ok(CqiFacts { efficiencies: table.efficiencies(), thresholds_db: table.thresholds_db() })
}

#[pyfunction]
pub fn instruction_sets() -> Vec<&'static str> {
    Isa::available().map(Isa::name).collect()
}

#[pyfunction]
pub fn force_instruction_set(name: Option<&str>) -> Result<()> {
    *FORCED_ISA.write().unwrap_or_else(PoisonError::into_inner) =
        name.map(Isa::named).transpose()?;
    Ok(())
}
