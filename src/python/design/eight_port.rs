//! 8-port constructions.

use ndarray::{Array2, Array3};
use num_complex::Complex64;
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArray3, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3,
};
use pyo3::prelude::*;

use super::options::named;
use crate::codebook::{GridCodebook, Stack};
use crate::design::eight_port::{
    self, Annealing, Beside, Columns, Extension, Grouping, Matrix, ScenarioRequest, SingleVectors,
};
use crate::error::Result;
use crate::python::codebook::PyCodebook;
use crate::python::convert::{interruptible, slice, view};

type Values<'py> = PyReadonlyArray1<'py, Complex64>;
type Rows<'py> = PyReadonlyArray2<'py, Complex64>;
type Codewords<'py> = PyReadonlyArray3<'py, Complex64>;
type Order<'py> = Option<PyReadonlyArray2<'py, usize>>;
/// Whether to use the Householder matrix, and otherwise T if it is not the DFT matrix.
type Extend<'py> = (bool, Option<Rows<'py>>);
/// Whether to swap the blocks, the second codewords if given, and whether the result must be unitary.
type OtherHalf<'py> = (bool, Option<Codewords<'py>>, bool);
type Blocks<'py> = Bound<'py, PyArray3<Complex64>>;

fn extension((householder, basis): &Extend) -> Result<Extension> {
    match householder {
        true => Ok(Extension::Householder),
        false => Extension::diagonal(basis.as_ref().map(view).transpose()?),
    }
}

fn blocks<'py, 'a>(
    py: Python<'py>,
    count: usize,
    block: impl Fn(usize) -> &'a Matrix,
) -> Blocks<'py> {
    Array3::from_shape_fn((count, 4, 4), |(i, row, column)| block(i)[(row, column)])
        .into_pyarray(py)
}

fn built(
    py: Python<'_>,
    columns: &Order,
    build: impl FnOnce(Columns) -> Result<GridCodebook> + Send,
) -> PyResult<PyCodebook> {
    let columns = columns.as_ref().map(view).transpose()?;
    Ok(interruptible(py, |_| build(columns))?.into())
}

#[pyfunction]
fn extend_to_rank4<'py>(py: Python<'py>, vectors: Rows, how: Extend) -> Result<Blocks<'py>> {
    let matrices = eight_port::extend_to_rank4(view(&vectors)?, &extension(&how)?)?;
    Ok(blocks(py, matrices.len(), |i| &matrices[i]))
}

#[pyfunction]
fn kronecker(py: Python<'_>, codewords: Codewords, columns: Order) -> PyResult<PyCodebook> {
    let codewords = view(&codewords)?;
    built(py, &columns, |columns| eight_port::kronecker(codewords, columns))
}

#[pyfunction]
fn rotation(
    py: Python<'_>,
    first: Codewords,
    second: Codewords,
    antidiagonal: bool,
    columns: Order,
) -> PyResult<PyCodebook> {
    let first = view(&first)?;
    let second = view(&second)?;
    built(py, &columns, |columns| eight_port::rotation(first, second, antidiagonal, columns))
}

#[pyfunction]
fn stacked(
    py: Python<'_>,
    first: Codewords,
    second: Codewords,
    diagonals: Rows,
    layout: (bool, bool, bool),
    beside: OtherHalf,
    columns: Order,
) -> PyResult<PyCodebook> {
    let first = view(&first)?;
    let second = view(&second)?;
    let diagonals = view(&diagonals)?;
    let stack = Stack { negate_top: layout.0, place_last: layout.1, interleave: layout.2 };
    let (swapped, given, unitary) = &beside;
    let named = if *swapped { Beside::Swapped } else { Beside::Negated };
    let beside = (given.as_ref().map(view).transpose()?.map_or(named, Beside::Given), *unitary);
    built(py, &columns, |columns| {
        eight_port::stacked(first, second, diagonals, stack, beside, columns)
    })
}

#[pyfunction]
fn beam_cophases<'py>(
    py: Python<'py>,
    first: Codewords,
    interleave: bool,
) -> Result<Bound<'py, PyArray1<Complex64>>> {
    Ok(eight_port::beam_cophases(view(&first)?, interleave)?.into_pyarray(py))
}

type DiagonalsAndOrders<'py> = (Bound<'py, PyArray2<Complex64>>, Bound<'py, PyArray2<i64>>);

#[pyfunction]
fn search<'py>(
    py: Python<'py>,
    first: Codewords,
    second: Codewords,
    leading: Rows,
    alphabet: Values,
    steps: usize,
    seed: u64,
) -> PyResult<DiagonalsAndOrders<'py>> {
    let first = view(&first)?;
    let second = view(&second)?;
    let alphabet = slice(&alphabet)?;
    let leading = view(&leading)?;
    let annealing = Annealing { steps, seed };
    let found = interruptible(py, |stop| {
        eight_port::anneal(first, second, leading, alphabet, annealing, stop)
    })?;
    let columns: Array2<_> = found.columns.mapv(|column| column as i64);
    Ok((found.diagonals.into_pyarray(py), columns.into_pyarray(py)))
}

/// The first and second blocks, Λ(1,1), the number of each codeword's scenario, and S.
type Scenarios<'py> =
    (Blocks<'py>, Blocks<'py>, Bound<'py, PyArray1<Complex64>>, Vec<usize>, usize);

/// `sizes` is P, Q, R and M. `vectors` replaces the Q DFT beams.
#[pyfunction]
fn scenarios<'py>(
    py: Python<'py>,
    sizes: [usize; 4],
    vectors: Option<Rows>,
    grouping: &str,
    how: Extend,
    alpha: Option<Values>,
    beta: Option<Values>,
) -> PyResult<Scenarios<'py>> {
    let [size, single, dual, alphabet] = sizes;
    let groupings = [
        ("1256", Grouping::Antennas1256),
        ("1278", Grouping::Antennas1278),
        ("1234", Grouping::Antennas1234),
    ];
    let plan = ScenarioRequest {
        size,
        single: vectors
            .as_ref()
            .map(view)
            .transpose()?
            .map_or(SingleVectors::Dft(single), SingleVectors::Given),
        dual,
        grouping: named(grouping, &groupings)?,
        extension: extension(&how)?,
        alphabet,
        alpha: alpha.as_ref().map(slice).transpose()?,
        beta: beta.as_ref().map(slice).transpose()?,
    };
    let (codewords, repeats) = interruptible(py, |stop| plan.codewords(stop))?;
    Ok((
        blocks(py, size, |i| &codewords[i].first),
        blocks(py, size, |i| &codewords[i].second),
        PyArray1::from_iter(py, codewords.iter().map(|codeword| codeword.cophase)),
        codewords.iter().map(|codeword| codeword.scenario as usize).collect(),
        repeats,
    ))
}

/// Adds these functions to `csicodebook._core.design`.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(extend_to_rank4, module)?)?;
    module.add_function(wrap_pyfunction!(kronecker, module)?)?;
    module.add_function(wrap_pyfunction!(rotation, module)?)?;
    module.add_function(wrap_pyfunction!(stacked, module)?)?;
    module.add_function(wrap_pyfunction!(beam_cophases, module)?)?;
    module.add_function(wrap_pyfunction!(search, module)?)?;
    module.add_function(wrap_pyfunction!(scenarios, module)?)?;
    Ok(())
}
