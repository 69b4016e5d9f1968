//! Distances and properties.

use num_complex::Complex64;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::codebook::unit_root;
use crate::design::Allowed;
use crate::design::distance::{self, Metric};
use crate::design::properties::{self, UpTo};
use crate::error::Result;
use crate::python::codebook::PyCodebook;
use crate::python::convert::{interruptible, named, slice};

/// Returns the distance that has this name.
pub fn named_metric(name: &str) -> Result<Metric> {
    named("metric", name, &[("chordal", Metric::Chordal), ("fubini-study", Metric::FubiniStudy)])
}

fn named_equivalence(name: &str) -> Result<UpTo> {
    let options =
        [("nothing", UpTo::Nothing), ("columns", UpTo::Columns), ("subspace", UpTo::Subspace)];
    named("up_to", name, &options)
}

fn allowed_by_rank(codebook: &PyCodebook, ranks: Vec<usize>) -> Result<Vec<Allowed<'_>>> {
    ranks.into_iter().map(|rank| Allowed::new(&codebook.codebook, rank)).collect()
}

#[pyfunction]
pub fn distances<'py>(
    py: Python<'py>,
    codebook: &PyCodebook,
    rank: usize,
    metric: &str,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let allowed = Allowed::new(&codebook.codebook, rank)?;
    let metric = named_metric(metric)?;
    Ok(interruptible(py, |stop| distance::distances(&allowed, metric, stop))?.into_pyarray(py))
}

#[pyfunction]
pub fn min_distance(
    py: Python<'_>,
    codebook: &PyCodebook,
    rank: usize,
    metric: &str,
    distinct: bool,
) -> PyResult<f64> {
    let allowed = Allowed::new(&codebook.codebook, rank)?;
    let metric = named_metric(metric)?;
    interruptible(py, |stop| distance::min_distance(&allowed, metric, distinct, stop))
}

#[pyfunction]
pub fn originals(
    py: Python<'_>,
    codebook: &PyCodebook,
    rank: usize,
    up_to: &str,
) -> PyResult<Vec<usize>> {
    let allowed = Allowed::new(&codebook.codebook, rank)?;
    let up_to = named_equivalence(up_to)?;
    interruptible(py, |stop| properties::originals(&allowed, up_to, stop))
}

#[pyfunction]
pub fn without_duplicates(
    py: Python<'_>,
    codebook: &PyCodebook,
    up_to: &str,
) -> PyResult<PyCodebook> {
    let up_to = named_equivalence(up_to)?;
    interruptible(py, |stop| properties::without_duplicates(&codebook.codebook, up_to, stop))
        .map(PyCodebook::from)
}

#[pyfunction]
pub fn is_constant_modulus(codebook: &PyCodebook, ranks: Vec<usize>) -> Result<bool> {
    Ok(properties::is_constant_modulus(&allowed_by_rank(codebook, ranks)?))
}

#[pyfunction]
pub fn alphabet<'py>(
    py: Python<'py>,
    codebook: &PyCodebook,
    ranks: Vec<usize>,
) -> PyResult<Bound<'py, PyArray1<Complex64>>> {
    let allowed = allowed_by_rank(codebook, ranks)?;
    Ok(interruptible(py, |stop| properties::alphabet(&allowed, stop))?.into_pyarray(py))
}

#[pyfunction]
pub fn has_alphabet(
    py: Python<'_>,
    codebook: &PyCodebook,
    ranks: Vec<usize>,
    symbols: PyReadonlyArray1<Complex64>,
) -> PyResult<bool> {
    let allowed = allowed_by_rank(codebook, ranks)?;
    let symbols = slice(&symbols)?;
    interruptible(py, |stop| properties::has_alphabet(&allowed, symbols, stop))
}

#[pyfunction]
pub fn is_nested(py: Python<'_>, codebook: &PyCodebook, same_index: bool) -> PyResult<bool> {
    interruptible(py, |stop| properties::is_nested(&codebook.codebook, same_index, stop))
}

#[pyfunction]
pub fn psk(py: Python<'_>, order: u16) -> Bound<'_, PyArray1<Complex64>> {
    let order = usize::from(order);
    PyArray1::from_iter(py, (0..order).map(|k| unit_root(k, order)))
}
