//! Beams and sectors.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;

use super::subsets::{SearchOptions, SubsetArrays};
use crate::design::Allowed;
use crate::design::beams::{self, AntennaArray, Lobe};
use crate::error::Result;
use crate::python::codebook::PyCodebook;
use crate::python::convert::{interruptible, slice};

/// The precoders of one rank, and the [`AntennaArray`] that sends them.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Radiator<'py> {
    codebook: Bound<'py, PyCodebook>,
    rank: usize,
    columns: usize,
    rows: usize,
    spacing: f64,
}

impl Radiator<'_> {
    fn allowed(&self) -> Result<Allowed<'_>> {
        Allowed::new(&self.codebook.get().codebook, self.rank)
    }

    fn array(&self) -> AntennaArray {
        AntennaArray { columns: self.columns, rows: self.rows, spacing: self.spacing }
    }
}

#[pyfunction]
pub fn beam_pattern<'py>(
    py: Python<'py>,
    radiator: Radiator,
    angles: PyReadonlyArray1<f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let allowed = radiator.allowed()?;
    let array = radiator.array();
    let angles = slice(&angles)?;
    let gains = interruptible(py, |stop| beams::beam_pattern(&allowed, array, angles, stop))?;
    Ok(gains.into_pyarray(py))
}

/// The fields of [`Lobe`], each with a value for every allowed precoder.
#[derive(IntoPyObject)]
pub struct LobeArrays<'py> {
    angle: Bound<'py, PyArray1<f64>>,
    width: Bound<'py, PyArray1<f64>>,
    gain: Bound<'py, PyArray1<f64>>,
}

#[pyfunction]
pub fn lobes<'py>(py: Python<'py>, radiator: Radiator) -> PyResult<LobeArrays<'py>> {
    let allowed = radiator.allowed()?;
    let array = radiator.array();
    let lobes = interruptible(py, |stop| beams::lobes(&allowed, array, stop))?;
    let column = |field: fn(&Lobe) -> f64| PyArray1::from_iter(py, lobes.iter().map(field));
    Ok(LobeArrays {
        angle: column(|lobe| lobe.angle),
        width: column(|lobe| lobe.width),
        gain: column(|lobe| lobe.gain),
    })
}

/// The fields of the package's `Coverage`.
#[derive(IntoPyObject)]
pub struct CoverageFacts<'py> {
    fraction: f64,
    worst_gain: f64,
    worst_angle: f64,
    share: Bound<'py, PyArray1<f64>>,
}

#[pyfunction]
pub fn coverage<'py>(
    py: Python<'py>,
    radiator: Radiator,
    sector: f64,
) -> PyResult<CoverageFacts<'py>> {
    let allowed = radiator.allowed()?;
    let array = radiator.array();
    let coverage = interruptible(py, |stop| beams::coverage(&allowed, array, sector, stop))?;
    Ok(CoverageFacts {
        fraction: coverage.fraction,
        worst_gain: coverage.worst_gain,
        worst_angle: coverage.worst_angle,
        share: coverage.shares.into_pyarray(py),
    })
}

#[pyfunction]
pub fn narrowest<'py>(
    py: Python<'py>,
    radiator: Radiator,
    size: usize,
    limit: Option<usize>,
) -> PyResult<SubsetArrays<'py>> {
    let allowed = radiator.allowed()?;
    let array = radiator.array();
    let best = interruptible(py, |stop| beams::narrowest(&allowed, array, size, limit, stop))?;
    Ok(SubsetArrays::new(py, best))
}

#[pyfunction]
pub fn covering<'py>(
    py: Python<'py>,
    radiator: Radiator,
    sector: f64,
    coverage: f64,
    limit: Option<usize>,
) -> PyResult<SubsetArrays<'py>> {
    let allowed = radiator.allowed()?;
    let array = radiator.array();
    let best =
        interruptible(py, |stop| beams::covering(&allowed, array, sector, coverage, limit, stop))?;
    Ok(SubsetArrays::new(py, best))
}

#[pyfunction]
pub fn sir_matrix<'py>(
    py: Python<'py>,
    radiator: Radiator,
    sector: f64,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let allowed = radiator.allowed()?;
    let array = radiator.array();
    let ratios = interruptible(py, |stop| beams::sir_matrix(&allowed, array, sector, stop))?;
    Ok(ratios.into_pyarray(py))
}

#[pyfunction]
pub fn by_sir<'py>(
    py: Python<'py>,
    radiator: Radiator,
    sector: f64,
    options: SearchOptions,
) -> PyResult<SubsetArrays<'py>> {
    let allowed = radiator.allowed()?;
    let array = radiator.array();
    let request = options.request()?;
    let best = interruptible(py, |stop| beams::by_sir(&allowed, array, sector, &request, stop))?;
    Ok(SubsetArrays::new(py, best))
}
