//! 8-port constructions.

use ndarray::Array3;
use num_complex::Complex64;
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArray3, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use crate::codebook::{GridCodebook, Stack};
use crate::design::eight_port::{
    self, Annealing, Beside, Columns, Extension, Grouping, Matrix, ScenarioRequest, SingleVectors,
};
use crate::error::Result;
use crate::python::codebook::PyCodebook;
use crate::python::convert::{interruptible, named, optional_slice, slice, view};

type Values<'py> = PyReadonlyArray1<'py, Complex64>;
type Rows<'py> = PyReadonlyArray2<'py, Complex64>;
type Codewords<'py> = PyReadonlyArray3<'py, Complex64>;
type ColumnOrders<'py> = Option<PyReadonlyArray2<'py, usize>>;
type Blocks<'py> = Bound<'py, PyArray3<Complex64>>;

/// An [`Extension`] by its name, or the matrix T of a diagonal one.
#[derive(FromPyObject)]
pub enum ExtensionArgument<'py> {
    Name(PyBackedStr),
    Basis(Rows<'py>),
}

impl ExtensionArgument<'_> {
    fn extension(&self) -> Result<Extension> {
        match self {
            Self::Basis(basis) => Extension::diagonal(Some(view(basis)?)),
            Self::Name(name) => {
                let diagonal = Extension::diagonal(None)?;
                let options = [("householder", Extension::Householder), ("diagonal", diagonal)];
                named("extension", name, &options)
            }
        }
    }
}

/// A [`Beside`] by its name, or the second codewords themselves.
#[derive(FromPyObject)]
pub enum BesideArgument<'py> {
    Name(PyBackedStr),
    Codewords(Codewords<'py>),
}

impl BesideArgument<'_> {
    fn beside(&self) -> Result<Beside<'_>> {
        match self {
            Self::Codewords(codewords) => Ok(Beside::Given(view(codewords)?)),
            Self::Name(name) => {
                named("beside", name, &[("negated", Beside::Negated), ("swapped", Beside::Swapped)])
            }
        }
    }
}

/// The vectors for a single polarisation: a number of DFT beams, or the user's own.
#[derive(FromPyObject)]
pub enum SingleArgument<'py> {
    Vectors(Rows<'py>),
    Count(usize),
}

/// Stacks 4 × 4 matrices into one array.
fn blocks<'py>(py: Python<'py>, matrices: Vec<&Matrix>) -> Blocks<'py> {
    let entry = |(i, row, column): (usize, usize, usize)| matrices[i][(row, column)];
    Array3::from_shape_fn((matrices.len(), 4, 4), entry).into_pyarray(py)
}

/// Runs a construction without the GIL, and wraps its codebook.
fn construct(
    py: Python<'_>,
    columns: &ColumnOrders,
    build: impl FnOnce(Columns) -> Result<GridCodebook> + Send,
) -> PyResult<PyCodebook> {
    let columns = columns.as_ref().map(view).transpose()?;
    Ok(interruptible(py, |_| build(columns))?.into())
}

#[pyfunction]
pub fn extend_to_rank4<'py>(
    py: Python<'py>,
    vectors: Rows,
    extension: ExtensionArgument,
) -> Result<Blocks<'py>> {
    let matrices = eight_port::extend_to_rank4(view(&vectors)?, &extension.extension()?)?;
    Ok(blocks(py, matrices.iter().collect()))
}

#[pyfunction]
pub fn kronecker(
    py: Python<'_>,
    codewords: Codewords,
    columns: ColumnOrders,
) -> PyResult<PyCodebook> {
    let codewords = view(&codewords)?;
    construct(py, &columns, |columns| eight_port::kronecker(codewords, columns))
}

#[pyfunction]
pub fn rotation(
    py: Python<'_>,
    first: Codewords,
    second: Codewords,
    antidiagonal: bool,
    columns: ColumnOrders,
) -> PyResult<PyCodebook> {
    let first = view(&first)?;
    let second = view(&second)?;
    construct(py, &columns, |columns| eight_port::rotation(first, second, antidiagonal, columns))
}

#[pyfunction]
#[pyo3(signature = (
    first, second, diagonals, *, negate_top, place_last, interleave, beside, unitary, columns,
))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
pub fn stacked(
    py: Python<'_>,
    first: Codewords,
    second: Codewords,
    diagonals: Rows,
    negate_top: bool,
    place_last: bool,
    interleave: bool,
    beside: BesideArgument,
    unitary: bool,
    columns: ColumnOrders,
) -> PyResult<PyCodebook> {
    let first = view(&first)?;
    let second = view(&second)?;
    let diagonals = view(&diagonals)?;
    let stack = Stack { negate_top, place_last, interleave };
    let beside = beside.beside()?;
    construct(py, &columns, |columns| {
        eight_port::stacked(first, second, diagonals, stack, beside, unitary, columns)
    })
}

#[pyfunction]
pub fn beam_cophases<'py>(
    py: Python<'py>,
    first: Codewords,
    interleave: bool,
) -> Result<Bound<'py, PyArray1<Complex64>>> {
    Ok(eight_port::beam_cophases(view(&first)?, interleave)?.into_pyarray(py))
}

/// The fields of [`eight_port::DiagonalsAndOrders`], as NumPy arrays.
#[derive(IntoPyObject)]
pub struct Annealed<'py> {
    diagonals: Bound<'py, PyArray2<Complex64>>,
    columns: Bound<'py, PyArray2<i64>>,
}

#[pyfunction]
pub fn search<'py>(
    py: Python<'py>,
    first: Codewords,
    second: Codewords,
    leading: Rows,
    alphabet: Values,
    steps: usize,
    seed: u64,
) -> PyResult<Annealed<'py>> {
    let first = view(&first)?;
    let second = view(&second)?;
    let leading = view(&leading)?;
    let alphabet = slice(&alphabet)?;
    let annealing = Annealing { steps, seed };
    let best = interruptible(py, |stop| {
        eight_port::anneal(first, second, leading, alphabet, annealing, stop)
    })?;
    Ok(Annealed {
        diagonals: best.diagonals.into_pyarray(py),
        columns: best.columns.mapv(|column| column as i64).into_pyarray(py),
    })
}

/// The fields of [`eight_port::Codeword`] for every codeword, and S, the repeats that were removed.
#[derive(IntoPyObject)]
pub struct Scenarios<'py> {
    first: Blocks<'py>,
    second: Blocks<'py>,
    cophase: Bound<'py, PyArray1<Complex64>>,
    /// The discriminant of each codeword's [`eight_port::Scenario`].
    scenario: Vec<usize>,
    repeats: usize,
}

/// Builds the codewords of a [`ScenarioRequest`] that has these fields.
#[pyfunction]
#[pyo3(signature = (*, size, single, dual, grouping, extension, alphabet, alpha, beta))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
pub fn scenarios<'py>(
    py: Python<'py>,
    size: usize,
    single: SingleArgument,
    dual: usize,
    grouping: &str,
    extension: ExtensionArgument,
    alphabet: usize,
    alpha: Option<Values>,
    beta: Option<Values>,
) -> PyResult<Scenarios<'py>> {
    let groupings = [
        ("1256", Grouping::Antennas1256),
        ("1278", Grouping::Antennas1278),
        ("1234", Grouping::Antennas1234),
    ];
    let request = ScenarioRequest {
        size,
        single: match &single {
            SingleArgument::Count(count) => SingleVectors::Dft(*count),
            SingleArgument::Vectors(vectors) => SingleVectors::Given(view(vectors)?),
        },
        dual,
        grouping: named("grouping", grouping, &groupings)?,
        extension: extension.extension()?,
        alphabet,
        alpha: optional_slice(&alpha)?,
        beta: optional_slice(&beta)?,
    };
    let (codewords, repeats) = interruptible(py, |stop| request.codewords(stop))?;
    Ok(Scenarios {
        first: blocks(py, codewords.iter().map(|codeword| &codeword.first).collect()),
        second: blocks(py, codewords.iter().map(|codeword| &codeword.second).collect()),
        cophase: PyArray1::from_iter(py, codewords.iter().map(|codeword| codeword.cophase)),
        scenario: codewords.iter().map(|codeword| codeword.scenario as usize).collect(),
        repeats,
    })
}
