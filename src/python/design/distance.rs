//! Distances and properties.

use num_complex::Complex64;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;

use super::options::named;
use crate::design::Allowed;
use crate::design::distance::{self, Metric};
use crate::design::properties::{self, UpTo};
use crate::error::Result;
use crate::python::codebook::PyCodebook;
use crate::python::convert::{interruptible, slice};

/// The distance that has this name.
pub fn metric(name: &str) -> Result<Metric> {
    named(name, &[("chordal", Metric::Chordal), ("fubini-study", Metric::FubiniStudy)])
}

fn up_to(name: &str) -> Result<UpTo> {
    named(
        name,
        &[("nothing", UpTo::Nothing), ("columns", UpTo::Columns), ("subspace", UpTo::Subspace)],
    )
}

fn of_ranks(of: &PyCodebook, ranks: Vec<usize>) -> Result<Vec<Allowed<'_>>> {
    ranks.into_iter().map(|rank| Allowed::new(&of.codebook, rank)).collect()
}

#[pyfunction]
fn distances<'py>(
    py: Python<'py>,
    of: &PyCodebook,
    rank: usize,
    by: &str,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let allowed = Allowed::new(&of.codebook, rank)?;
    let by = metric(by)?;
    Ok(interruptible(py, |stop| distance::distances(&allowed, by, stop))?.into_pyarray(py))
}

#[pyfunction]
fn min_distance(
    py: Python<'_>,
    of: &PyCodebook,
    rank: usize,
    by: &str,
    distinct: bool,
) -> PyResult<f64> {
    let allowed = Allowed::new(&of.codebook, rank)?;
    let by = metric(by)?;
    interruptible(py, |stop| distance::min_distance(&allowed, by, distinct, stop))
}

#[pyfunction]
fn originals(py: Python<'_>, of: &PyCodebook, rank: usize, kind: &str) -> PyResult<Vec<usize>> {
    let allowed = Allowed::new(&of.codebook, rank)?;
    let kind = up_to(kind)?;
    interruptible(py, |stop| properties::originals(&allowed, kind, stop))
}

#[pyfunction]
fn without_duplicates(py: Python<'_>, of: &PyCodebook, kind: &str) -> PyResult<PyCodebook> {
    interruptible(py, |stop| properties::without_duplicates(&of.codebook, up_to(kind)?, stop))
        .map(Into::into)
}

#[pyfunction]
fn is_constant_modulus(of: &PyCodebook, ranks: Vec<usize>) -> Result<bool> {
    Ok(properties::is_constant_modulus(&of_ranks(of, ranks)?))
}

#[pyfunction]
fn alphabet<'py>(
    py: Python<'py>,
    of: &PyCodebook,
    ranks: Vec<usize>,
) -> PyResult<Bound<'py, PyArray1<Complex64>>> {
    let ranks = of_ranks(of, ranks)?;
    Ok(interruptible(py, |stop| properties::alphabet(&ranks, stop))?.into_pyarray(py))
}

#[pyfunction]
fn has_alphabet(
    py: Python<'_>,
    of: &PyCodebook,
    ranks: Vec<usize>,
    symbols: PyReadonlyArray1<Complex64>,
) -> PyResult<bool> {
    let ranks = of_ranks(of, ranks)?;
    let symbols = slice(&symbols)?;
    interruptible(py, |stop| properties::has_alphabet(&ranks, symbols, stop))
}

#[pyfunction]
fn is_nested(py: Python<'_>, of: &PyCodebook, same_index: bool) -> PyResult<bool> {
    interruptible(py, |stop| properties::is_nested(&of.codebook, same_index, stop))
}

#[pyfunction]
fn psk(py: Python<'_>, order: u16) -> Bound<'_, PyArray1<Complex64>> {
    let order = usize::from(order);
    PyArray1::from_iter(py, (0..order).map(|k| crate::codebook::unit_root(k, order)))
}

/// Adds these functions to `csicodebook._core.design`.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(distances, module)?)?;
    module.add_function(wrap_pyfunction!(min_distance, module)?)?;
    module.add_function(wrap_pyfunction!(originals, module)?)?;
    module.add_function(wrap_pyfunction!(without_duplicates, module)?)?;
    module.add_function(wrap_pyfunction!(is_constant_modulus, module)?)?;
    module.add_function(wrap_pyfunction!(alphabet, module)?)?;
    module.add_function(wrap_pyfunction!(has_alphabet, module)?)?;
    module.add_function(wrap_pyfunction!(is_nested, module)?)?;
    module.add_function(wrap_pyfunction!(psk, module)?)?;
    Ok(())
}
