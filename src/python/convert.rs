//! What every binding needs: errors, safe views of arrays, and running without the GIL.

use std::sync::OnceLock;

use ndarray::{ArrayView, Dimension};
use numpy::{Element, PyReadonlyArray, PyUntypedArrayMethods};
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;

use crate::error::{BadElement, Error, Result, ensure, invalid, listed};
use crate::parallel::Interrupt;

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(message) => PyValueError::new_err(message),
            Error::Element(element) => Python::attach(|py| element_error(py, *element)),
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        }
    }
}

/// Makes a `ValueError` that carries the element's facts, which the package's `BadElement` reads.
fn element_error(py: Python<'_>, element: BadElement) -> PyErr {
    let error = PyValueError::new_err(element.to_string());
    let BadElement { argument, position, value, rule } = element;
    match error.value(py).setattr("_bad_element", (argument, position, value, rule)) {
        Ok(()) => error,
        Err(failure) => failure,
    }
}

/// Returns the option that `name` stands for, and refuses a name that is not listed.
pub fn named<T: Clone>(argument: &str, name: &str, options: &[(&str, T)]) -> Result<T> {
    let option = options.iter().find(|(option_name, _)| *option_name == name);
    option.map(|(_, value)| value.clone()).ok_or_else(|| {
        let names = listed(options.iter().map(|(option_name, _)| format!("'{option_name}'")));
        invalid!("{argument} is '{name}'; it must be one of {names}")
    })
}

/// Returns the elements in C order. The `numpy` crate's own `as_slice` also accepts Fortran order,
/// and its `as_array` misreads strides that are no multiple of the element size.
pub fn slice<'a, T: Element, D: Dimension>(array: &'a PyReadonlyArray<T, D>) -> Result<&'a [T]> {
    if array.is_empty() {
        return Ok(&[]);
    }
    ensure!(array.is_c_contiguous() && array.is_aligned(), "the core needs aligned C arrays");
    array.as_slice().map_err(|error| Error::Invalid(error.to_string()))
}

/// Returns the [`slice()`] of an array that may be absent.
pub fn optional_slice<'a, T: Element, D: Dimension>(
    array: &'a Option<PyReadonlyArray<T, D>>,
) -> Result<Option<&'a [T]>> {
    array.as_ref().map(slice).transpose()
}

/// Returns the [`slice()`] with a copy of the array's shape.
pub fn view<'a, T: Element, D: Dimension>(
    array: &'a PyReadonlyArray<T, D>,
) -> Result<ArrayView<'a, T, D>> {
    ArrayView::from_shape(array.shape(), slice(array)?)
        .and_then(|view| view.into_dimensionality())
        .map_err(|error| Error::Invalid(error.to_string()))
}

/// Runs `work` with the GIL released. Ctrl-C fires its [`Interrupt`].
pub fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Interrupt) -> Result<T> + Send,
) -> PyResult<T> {
    let raised = OnceLock::new();
    let poll = || match Python::attach(|py| py.check_signals()) {
        Ok(()) => false,
        Err(exception) => raised.set(exception).is_ok(),
    };
    let result = py.detach(|| work(&Interrupt::new(&poll)));
    match raised.into_inner() {
        Some(exception) => Err(exception),
        None => Ok(result?),
    }
}
