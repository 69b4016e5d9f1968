//! Subset searches.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;

use super::distance::named_metric;
use crate::design::Allowed;
use crate::design::subsets::{self, Index, Lists, Method, RankGrid, RankedSubsets, SubsetRequest};
use crate::error::{Error, Result};
use crate::python::codebook::PyCodebook;
use crate::python::convert::{interruptible, named, view};

/// The fields of [`SubsetRequest`], with the method by name.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct SearchOptions {
    size: usize,
    within: f64,
    limit: Option<usize>,
    method: String,
}

impl SearchOptions {
    /// Returns the request that these options stand for.
    pub fn request(self) -> Result<SubsetRequest> {
        let Self { size, within, limit, method } = self;
        let methods =
            [("exact", Method::Exact), ("forced", Method::Forced), ("greedy", Method::Greedy)];
        Ok(SubsetRequest { size, within, limit, method: named("method", &method, &methods)? })
    }
}

/// The fields of [`RankedSubsets`], as NumPy arrays.
#[derive(IntoPyObject)]
pub struct SubsetArrays<'py> {
    subsets: Bound<'py, PyArray2<i64>>,
    scores: Bound<'py, PyArray2<f64>>,
}

impl<'py> SubsetArrays<'py> {
    /// Hands the result of a search to NumPy.
    pub fn new(py: Python<'py>, ranked: RankedSubsets) -> Self {
        Self {
            subsets: ranked.subsets.mapv(|member| member as i64).into_pyarray(py),
            scores: ranked.scores.into_pyarray(py),
        }
    }
}

fn named_index(name: &str) -> Result<Index> {
    named("over", name, &[("i1", Index::I1), ("i2", Index::I2), ("flat", Index::Flat)])
}

#[pyfunction]
pub fn by_distance<'py>(
    py: Python<'py>,
    codebook: &PyCodebook,
    rank: usize,
    over: &str,
    metrics: Vec<String>,
    options: SearchOptions,
) -> PyResult<SubsetArrays<'py>> {
    let allowed = Allowed::new(&codebook.codebook, rank)?;
    let index = named_index(over)?;
    let request = options.request()?;
    let metrics = metrics.iter().map(|name| named_metric(name)).collect::<Result<Vec<_>>>()?;
    let best =
        interruptible(py, |stop| subsets::by_distance(&allowed, index, &metrics, &request, stop))?;
    Ok(SubsetArrays::new(py, best))
}

/// Checks that the search is possible, and returns the candidates whose rates `by_rate` wants.
#[pyfunction]
pub fn rate_candidates(
    codebook: &PyCodebook,
    rank: usize,
    over: &str,
    channels: usize,
    options: SearchOptions,
) -> Result<Vec<usize>> {
    let allowed = Allowed::new(&codebook.codebook, rank)?;
    let index = named_index(over)?;
    subsets::check_by_rate(&allowed, index, channels, &options.request()?)?;
    Ok(index.candidates(&allowed))
}

#[pyfunction]
pub fn by_rate<'py>(
    py: Python<'py>,
    codebook: &PyCodebook,
    rank: usize,
    over: &str,
    rates: PyReadonlyArray2<f64>,
    options: SearchOptions,
) -> PyResult<SubsetArrays<'py>> {
    let allowed = Allowed::new(&codebook.codebook, rank)?;
    let index = named_index(over)?;
    let request = options.request()?;
    let rates = view(&rates)?;
    let best = interruptible(py, |stop| subsets::by_rate(&allowed, index, rates, &request, stop))?;
    Ok(SubsetArrays::new(py, best))
}

#[pyfunction]
pub fn check_rate_table(candidates: usize, channels: usize) -> Result<()> {
    subsets::check_rate_table(candidates, channels)
}

/// Searches for each rank's lists of i1 and i2, and calls `progress(percent, 100)` on the way.
#[pyfunction]
pub fn index_lists(
    py: Python<'_>,
    grids: Vec<RankGrid>,
    rates: PyReadonlyArray2<f64>,
    shared_i1: Option<usize>,
    progress: Py<PyAny>,
) -> PyResult<Vec<Lists>> {
    let rates = view(&rates)?;
    let raised = OnceLock::new();
    let shown_percent = AtomicUsize::new(0);
    let show = |done: f64| {
        // Waiting for the GIL at every step would stall the search beside a busy thread.
        let percent = (100.0 * done) as usize;
        if shown_percent.swap(percent, Relaxed) == percent {
            return Ok(());
        }
        // Ctrl-C may be raised inside the call.
        Python::attach(|py| progress.call1(py, (percent, 100))).map(drop).map_err(|exception| {
            raised.get_or_init(|| exception);
            Error::Interrupted
        })
    };
    let lists =
        interruptible(py, |stop| subsets::index_lists(&grids, rates, shared_i1, &show, stop));
    raised.into_inner().map_or(lists, Err)
}

#[pyfunction]
pub fn keep(
    codebook: &PyCodebook,
    rank: usize,
    over: &str,
    subset: Vec<usize>,
) -> Result<PyCodebook> {
    Ok(named_index(over)?.keep(&codebook.codebook, rank, &subset)?.into())
}
