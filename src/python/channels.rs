//! Bindings of [`crate::channels`]. Results go to flat arrays that the package allocates.

use num_complex::{Complex32, Complex64};
use numpy::{
    PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyReadonlyArray4, PyReadonlyArray5,
    PyReadwriteArray1,
};
use pulp::bytemuck::cast_slice_mut;
use pyo3::prelude::*;

use super::convert::{interruptible, optional_slice, slice, view};
use super::input::{execution, isa};
use crate::array::{Floats, Output};
use crate::channels::{self, Grid, Paths, PlaneWaves, Rays, Roots};
use crate::error::{Result, ensure};

/// The arrays of [`Rays`], read from an object's attributes.
#[derive(FromPyObject)]
struct RayArrays<'py> {
    gains: PyReadonlyArray5<'py, Complex64>,
    doppler_hz: PyReadonlyArray3<'py, f64>,
    plane_waves: Option<PlaneWaveArrays<'py>>,
    offset_hz: Option<PyReadonlyArray1<'py, f64>>,
}

/// The arrays of [`PlaneWaves`], read from an object's attributes.
#[derive(FromPyObject)]
struct PlaneWaveArrays<'py> {
    handset: u16,
    columns: u16,
    rows: u16,
    steps: PyReadonlyArray4<'py, f64>,
}

impl RayArrays<'_> {
    fn view(&self) -> Result<Rays<'_>> {
        Ok(Rays {
            gains: view(&self.gains)?,
            doppler_hz: view(&self.doppler_hz)?,
            plane_waves: self.plane_waves.as_ref().map(PlaneWaveArrays::view).transpose()?,
            offset_hz: optional_slice(&self.offset_hz)?,
        })
    }
}

impl PlaneWaveArrays<'_> {
    fn view(&self) -> Result<PlaneWaves<'_>> {
        Ok(PlaneWaves {
            handset: self.handset.into(),
            columns: self.columns.into(),
            rows: self.rows.into(),
            steps: view(&self.steps)?,
        })
    }
}

/// A flat array to write samples to, in either precision.
#[derive(FromPyObject)]
enum Samples<'py> {
    Single(PyReadwriteArray1<'py, Complex32>),
    Double(PyReadwriteArray1<'py, Complex64>),
}

impl Samples<'_> {
    fn floats(&mut self) -> PyResult<Floats<'_>> {
        Ok(match self {
            Self::Single(out) => Floats::Single(Output::new(cast_slice_mut(out.as_slice_mut()?))),
            Self::Double(out) => Floats::Double(Output::new(cast_slice_mut(out.as_slice_mut()?))),
        })
    }
}

/// Samples a batch of channels into `out`, which is `[channels, times, frequencies, rx, tx]`, flat.
#[pyfunction]
#[pyo3(signature = (out, *, delays_ns, amplitudes, groups, lag_s, time_s, frequency_hz, threads))]
#[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
fn sample(
    py: Python<'_>,
    mut out: Samples,
    delays_ns: PyReadonlyArray1<f64>,
    amplitudes: PyReadonlyArray1<f64>,
    groups: Vec<RayArrays>,
    lag_s: Option<PyReadonlyArray2<f64>>,
    time_s: PyReadonlyArray2<f64>,
    frequency_hz: PyReadonlyArray1<f64>,
    threads: Option<usize>,
) -> PyResult<()> {
    let paths = Paths {
        delays_ns: slice(&delays_ns)?,
        amplitudes: slice(&amplitudes)?,
        groups: groups.iter().map(RayArrays::view).collect::<Result<_>>()?,
        lag_s: lag_s.as_ref().map(view).transpose()?,
    };
    let grid = Grid { time_s: view(&time_s)?, frequency_hz: slice(&frequency_hz)? };
    let out = out.floats()?;
    interruptible(py, |interrupt| {
        channels::sample(&paths, grid, out, execution(threads, interrupt))
    })
}

/// Gives white `matrices`, which are flat, the correlation whose factors have these roots.
#[pyfunction]
#[pyo3(signature = (matrices, *, tx, rx, polarisation))]
fn colour<'py>(
    py: Python<'py>,
    mut matrices: PyReadwriteArray1<Complex64>,
    tx: PyReadonlyArray2<'py, f64>,
    rx: PyReadonlyArray2<'py, f64>,
    polarisation: PyReadonlyArray2<'py, f64>,
) -> PyResult<()> {
    let roots = Roots { tx: view(&tx)?, rx: view(&rx)?, polarisation: view(&polarisation)? };
    let matrices = matrices.as_slice_mut()?;
    interruptible(py, |_| channels::colour(isa(), roots, matrices))
}

/// Sets each of `out` to exp(2πj `turns`).
#[pyfunction]
fn phasors(
    py: Python<'_>,
    turns: PyReadonlyArray1<f64>,
    mut out: PyReadwriteArray1<Complex64>,
) -> PyResult<()> {
    let turns = slice(&turns)?;
    let out = out.as_slice_mut()?;
    interruptible(py, |_| {
        ensure!(turns.len() == out.len(), "out must have {} elements", turns.len());
        channels::phasors(isa(), turns, out);
        Ok(())
    })
}

/// `csicodebook._core.channels`.
#[pymodule(submodule, name = "channels", module = "csicodebook._core")]
pub mod exports {
    #[pymodule_export]
    use super::{colour, phasors, sample};
}
