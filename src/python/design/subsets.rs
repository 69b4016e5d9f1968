//! Subset searches.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;

use super::distance::metric;
use super::options::named;
use crate::design::Allowed;
use crate::design::subsets::{self, Index, Lists, Method, RankGrid, RankedSubsets, SubsetRequest};
use crate::error::{Error, Result};
use crate::python::codebook::PyCodebook;
use crate::python::convert::{interruptible, view};

/// Size, margin, limit and method.
pub type RequestArguments = (usize, f64, Option<usize>, String);
/// Subsets and scores.
pub type SubsetsAndScores<'py> = (Bound<'py, PyArray2<i64>>, Bound<'py, PyArray2<f64>>);

/// The request that Python's arguments stand for.
pub fn request((size, within, limit, method): RequestArguments) -> Result<SubsetRequest> {
    let methods =
        [("exact", Method::Exact), ("forced", Method::Forced), ("greedy", Method::Greedy)];
    Ok(SubsetRequest { size, within, limit, method: named(&method, &methods)? })
}

/// The result as NumPy arrays.
pub fn exported(py: Python<'_>, found: RankedSubsets) -> SubsetsAndScores<'_> {
    (found.subsets.mapv(|member| member as i64).into_pyarray(py), found.scores.into_pyarray(py))
}

fn index(name: &str) -> Result<Index> {
    named(name, &[("i1", Index::I1), ("i2", Index::I2), ("flat", Index::Flat)])
}

#[pyfunction]
fn by_distance<'py>(
    py: Python<'py>,
    of: &PyCodebook,
    rank: usize,
    over: &str,
    metrics: Vec<String>,
    how: RequestArguments,
) -> PyResult<SubsetsAndScores<'py>> {
    let allowed = Allowed::new(&of.codebook, rank)?;
    let over = index(over)?;
    let how = request(how)?;
    let metrics = metrics.iter().map(|name| metric(name)).collect::<Result<Vec<_>>>()?;
    let found =
        interruptible(py, |stop| subsets::by_distance(&allowed, over, &metrics, &how, stop))?;
    Ok(exported(py, found))
}

/// The candidates whose rates `by_rate` wants, once the search is known to be possible.
#[pyfunction]
fn rate_candidates(
    of: &PyCodebook,
    rank: usize,
    over: &str,
    channels: usize,
    how: RequestArguments,
) -> Result<Vec<usize>> {
    let allowed = Allowed::new(&of.codebook, rank)?;
    let over = index(over)?;
    subsets::check_by_rate(&allowed, over, channels, &request(how)?)?;
    Ok(over.candidates(&allowed))
}

#[pyfunction]
fn by_rate<'py>(
    py: Python<'py>,
    of: &PyCodebook,
    rank: usize,
    over: &str,
    rates: PyReadonlyArray2<f64>,
    how: RequestArguments,
) -> PyResult<SubsetsAndScores<'py>> {
    let allowed = Allowed::new(&of.codebook, rank)?;
    let over = index(over)?;
    let how = request(how)?;
    let rates = view(&rates)?;
    Ok(exported(py, interruptible(py, |stop| subsets::by_rate(&allowed, over, rates, &how, stop))?))
}

#[pyfunction]
fn check_rate_table(candidates: usize, channels: usize) -> Result<()> {
    subsets::check_rate_table(candidates, channels)
}

/// The precoders and the lengths of a [`RankGrid`].
type GridArguments = (Vec<[usize; 2]>, Vec<[usize; 2]>);

#[pyfunction]
fn index_lists(
    py: Python<'_>,
    grids: Vec<GridArguments>,
    rates: PyReadonlyArray2<f64>,
    shared_i1: Option<usize>,
    progress: Py<PyAny>,
) -> PyResult<Vec<Lists>> {
    let grids: Vec<_> =
        grids.into_iter().map(|(precoders, lengths)| RankGrid { precoders, lengths }).collect();
    let rates = view(&rates)?;
    let raised = OnceLock::new();
    let shown = AtomicUsize::new(0);
    let show = |done: f64| {
        // Waiting for the GIL at every step would stall the search beside a busy thread.
        let percent = (100.0 * done) as usize;
        if shown.swap(percent, Relaxed) == percent {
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
fn keep(of: &PyCodebook, rank: usize, over: &str, subset: Vec<usize>) -> Result<PyCodebook> {
    Ok(index(over)?.keep(&of.codebook, rank, &subset)?.into())
}

/// Adds these functions to `csicodebook._core.design`.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(by_distance, module)?)?;
    module.add_function(wrap_pyfunction!(rate_candidates, module)?)?;
    module.add_function(wrap_pyfunction!(by_rate, module)?)?;
    module.add_function(wrap_pyfunction!(check_rate_table, module)?)?;
    module.add_function(wrap_pyfunction!(index_lists, module)?)?;
    module.add_function(wrap_pyfunction!(keep, module)?)?;
    Ok(())
}
