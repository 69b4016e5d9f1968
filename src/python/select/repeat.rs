//! A search that the package has checked once, and can then repeat on new channels.
//!
//! Checking the options takes longer than searching one matrix, and a simulator's loop passes the
//! same ones every time.

use std::ops::RangeInclusive;

use ndarray::aview0;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};

use super::calls::{Call, PyOpenLoop};
use crate::array::Dtype;
use crate::link::{Channels, Noise};
use crate::python::arrays::{dtype, plain_array, strided};

/// The SNRs that need no check. They and [`PLAIN_VARIANCES`] are well inside what the package
/// accepts.
const PLAIN_SNR_DB: RangeInclusive<f64> = -300.0..=300.0;
/// The noise variances that need no check.
const PLAIN_VARIANCES: RangeInclusive<f64> = 1e-30..=1e30;

/// An earlier call, less its channel and its noise.
#[pyclass(frozen, module = "csicodebook._core.select")]
pub struct Repeat {
    call: Py<Call>,
    /// The user's options, in a copy that cannot change.
    options: Py<PyAny>,
    /// For each of the core's axes, that of H. The batch comes first.
    axes: Vec<Option<usize>>,
    /// The lengths of the axes after the batch: frequency and time in a band, then rx and tx.
    report: Vec<usize>,
    /// The result's fields, in order, with no values.
    fields: Py<PyDict>,
}

#[pymethods]
impl Repeat {
    /// Keeps a call for repeating. Returns `None` if `options` hold anything but plain numbers,
    /// strings, and lists of them.
    #[staticmethod]
    fn of(
        call: Py<Call>,
        options: &Bound<PyAny>,
        axes: Vec<Option<usize>>,
        report: Vec<usize>,
        fields: Py<PyDict>,
    ) -> Option<Self> {
        if report.len() > axes.len() {
            return None;
        }
        let options = frozen(options)?.unbind();
        Some(Self { call, options, axes, report, fields })
    }

    /// Searches a new channel, and returns the result's fields. `None` if the call is a different
    /// one, or has anything to be checked.
    fn run<'py>(
        &self,
        h: &Bound<'py, PyAny>,
        snr_db: &Bound<PyAny>,
        noise_var: &Bound<PyAny>,
        options: &Bound<PyAny>,
    ) -> PyResult<Option<Bound<'py, PyDict>>> {
        let py = h.py();
        let level = match (snr_db.is_none(), noise_var.is_none()) {
            (false, true) => number(snr_db).filter(|db| PLAIN_SNR_DB.contains(db)),
            (true, false) => {
                number(noise_var).filter(|variance| PLAIN_VARIANCES.contains(variance))
            }
            _ => None,
        };
        let Some(level) = level else { return Ok(None) };
        let Some(h) = plain_array(h) else { return Ok(None) };
        if !is_same(self.options.bind(py), options) {
            return Ok(None);
        }
        let Ok(dtype @ (Dtype::Complex64 | Dtype::Complex128)) = dtype(h) else { return Ok(None) };
        let Some(h) = strided(h)?.arranged(&self.axes) else { return Ok(None) };
        let shape = h.shape();
        let (batch, report) = shape.split_at(shape.len() - self.report.len());
        if report != self.report {
            return Ok(None);
        }
        let level = aview0(&level).into();
        let noise = if snr_db.is_none() { Noise::Variance(level) } else { Noise::SnrDb(level) };
        let channels = match *report {
            [frequencies, times, _, _] => Channels::bands(&h, &noise, batch, frequencies, times)?,
            _ => Channels::flat(&h, &noise, batch)?,
        };
        let fields = self.fields.bind(py).copy()?;
        self.call.get().fill(&fields, &channels, batch, dtype, &[])?;
        Ok(Some(fields))
    }
}

/// Reads a plain Python number.
fn number(value: &Bound<PyAny>) -> Option<f64> {
    let is_plain = value.is_exact_instance_of::<PyInt>() || value.is_instance_of::<PyFloat>();
    is_plain.then(|| value.extract().ok())?
}

/// Returns whether a value is exactly an `int`, a `str` or a `float`.
fn is_scalar(value: &Bound<PyAny>) -> bool {
    value.is_exact_instance_of::<PyInt>()
        || value.is_exact_instance_of::<PyString>()
        || value.is_exact_instance_of::<PyFloat>()
}

/// Returns a list's or a tuple's items.
fn items<'py>(value: &Bound<'py, PyAny>) -> Option<Bound<'py, PyTuple>> {
    let list = || Some(value.cast_exact::<PyList>().ok()?.to_tuple());
    value.cast::<PyTuple>().ok().cloned().or_else(list)
}

/// Returns the value with tuples in place of its lists. It is the same object wherever it had none.
fn frozen<'py>(value: &Bound<'py, PyAny>) -> Option<Bound<'py, PyAny>> {
    let Some(entries) = items(value) else {
        // These cannot change. Unless they are scalars, only the very same object counts as equal.
        let is_fixed = value.is_instance_of::<PyBool>()
            || value.is_instance_of::<PyString>()
            || value.is_instance_of::<PyOpenLoop>();
        return (value.is_none() || is_fixed || is_scalar(value)).then(|| value.clone());
    };
    let copies: Vec<_> = entries.iter().map(|item| frozen(&item)).collect::<Option<_>>()?;
    let is_unchanged = entries.iter().zip(&copies).all(|(item, copy)| item.is(copy));
    Some(if is_unchanged { entries } else { PyTuple::new(value.py(), copies).ok()? }.into_any())
}

/// Returns whether two values are equal and of the same type, since `1.0` and `True` are not
/// accepted everywhere that `1` is.
fn is_same(known: &Bound<PyAny>, value: &Bound<PyAny>) -> bool {
    if known.is(value) {
        return true;
    }
    match (known.cast::<PyTuple>(), items(value)) {
        (Ok(known), Some(entries)) => {
            let mut pairs = known.iter_borrowed().zip(entries.iter_borrowed());
            known.len() == entries.len() && pairs.all(|(a, b)| a.is(&*b) || is_same(&a, &b))
        }
        _ => {
            is_scalar(known)
                && known.get_type().is(value.get_type())
                && known.eq(value).unwrap_or(false)
        }
    }
}
