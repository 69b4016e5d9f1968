//! Bindings of [`crate::codebook`].

use std::collections::HashMap;

use ndarray::{Array2, Array3, s};
use num_complex::Complex64;
use numpy::{
    IntoPyArray, PyArray2, PyArray3, PyArray4, PyArrayMethods, PyReadonlyArray2, PyReadonlyArray3,
    PyReadonlyArray4, PyReadonlyArrayDyn, ToPyArray,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::arrays::{Array, NewArray, shape_of};
use super::convert::{interruptible, named, slice, view};
use super::input::isa;
use crate::array::Dtype;
use crate::codebook::{
    self, Codewords, Coherence, FullPower, Grid, GridCodebook, Loop, Norm, PmiRecord, PmiShape,
    Solution, Subset, UplinkOptions,
};
use crate::error::{Result, ensure};
use crate::parallel::Interrupt;
use crate::select::Selector;

/// What `csicodebook.Codebook` wraps.
#[pyclass(frozen, name = "Codebook", module = "csicodebook._core.codebook")]
pub struct PyCodebook {
    /// The codebook, with its search plans.
    pub codebook: Selector,
}

impl From<GridCodebook> for PyCodebook {
    fn from(codebook: GridCodebook) -> Self {
        Self { codebook: Selector::new(codebook) }
    }
}

/// One rank of a stored codebook, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct GridState<'py> {
    precoders: PyReadonlyArray4<'py, Complex64>,
    allowed: PyReadonlyArray2<'py, bool>,
    unit_norm: bool,
    i1_shape: Vec<usize>,
    /// The name and size of each index, if they are not those that `i1_shape` implies.
    pmi: Option<Vec<(String, usize)>>,
    /// The bits of the restriction that each precoder needs, padded with -1.
    bitmap_bits: PyReadonlyArray3<'py, i64>,
}

/// Rebuilds one rank of a stored codebook.
fn restored(state: &GridState) -> Result<Grid> {
    let norm = if state.unit_norm { Norm::Unit } else { Norm::AtMostUnit };
    let grid = Grid::of_norm(view(&state.precoders)?, norm)?;
    let allowed = view(&state.allowed)?;
    let bits = view(&state.bitmap_bits)?.to_owned();
    let shape = grid.allowed().dim();
    ensure!(
        allowed.dim() == shape && (bits.dim().0, bits.dim().1) == shape,
        "the masks of rank {} must have the grid's shape, {shape:?}",
        grid.rank()
    );
    let grid = grid
        .masked(|i1, i2| allowed[(i1, i2)])
        .with_required_bits(move |i1, i2| {
            bits.slice(s![i1, i2, ..]).iter().filter_map(|&bit| bit.try_into().ok()).collect()
        })
        .with_i1_shape(state.i1_shape.clone())?;
    match &state.pmi {
        Some(indices) => grid.with_indices(indices),
        None => Ok(grid),
    }
}

/// The arrays of a PMI, by name.
pub type PmiArrays<'py> = HashMap<PyBackedStr, PyReadonlyArrayDyn<'py, i64>>;

/// Checks the arrays against the codebook's fields. `batch` is a copy of the rank's shape.
pub fn record<'a, C: codebook::Codebook>(
    codebook: &'a C,
    batch: &'a [usize],
    rank: &'a PyReadonlyArrayDyn<i64>,
    pmi: &'a PmiArrays,
    shape: PmiShape,
) -> Result<PmiRecord<'a, C>> {
    let arrays = pmi.iter().map(|(name, values)| Ok((&**name, slice(values)?)));
    let arrays = arrays.collect::<Result<Vec<_>>>()?;
    PmiRecord::new(codebook, shape, batch, slice(rank)?, &arrays)
}

/// Returns the precoders of a batch of PMIs, as a new array.
pub fn rebuilt<'py>(
    codebook: &impl codebook::Codebook,
    rank: &PyReadonlyArrayDyn<'py, i64>,
    pmi: &PmiArrays,
    shape: PmiShape,
    may_be_absent: bool,
) -> PyResult<Array<'py>> {
    let batch = shape_of(rank.as_untyped());
    let record = record(codebook, &batch, rank, pmi, shape)?.allowing_absent(may_be_absent);
    let intervals = codebook.intervals();
    let matrix = [codebook.ports(), shape.layers];
    let matrices = [intervals.as_slice(), shape.subbands.as_slice(), &matrix].concat();
    let mut array = NewArray::new(rank.py(), Some(Dtype::Complex128), [&batch, &matrices])?;
    let out = array.floats();
    interruptible(rank.py(), |stop| record.precoders(out, isa(), stop))?;
    Ok(array.filled())
}

#[pymethods]
impl PyCodebook {
    #[new]
    fn new(
        name: String,
        grids: Vec<GridState>,
        single_codeword_up_to: usize,
        bitmap_lengths: Vec<usize>,
    ) -> Result<Self> {
        ensure!(single_codeword_up_to >= 1, "single_codeword_up_to is 0; it must be at least 1");
        Ok(GridCodebook::new(name, grids.iter().map(restored).collect::<Result<_>>()?)?
            .with_codewords(Codewords { single_up_to: single_codeword_up_to })
            .with_bitmap_lengths(bitmap_lengths)
            .into())
    }

    #[getter]
    fn name(&self) -> &str {
        self.codebook.name()
    }

    #[getter]
    fn ports(&self) -> usize {
        self.codebook.ports()
    }

    #[getter]
    fn ranks(&self) -> Vec<usize> {
        self.codebook.ranks()
    }

    #[getter]
    fn grid_ranks(&self) -> Vec<usize> {
        self.codebook.grids().iter().map(Grid::rank).collect()
    }

    #[getter]
    fn single_codeword_up_to(&self) -> usize {
        self.codebook.codewords().single_up_to
    }

    #[getter]
    fn bitmap_lengths(&self) -> Vec<usize> {
        self.codebook.bitmap_lengths().to_vec()
    }

    #[getter]
    fn unit_norm(&self) -> bool {
        self.codebook.grids().iter().all(|grid| grid.norm() == Norm::Unit)
    }

    /// Returns a read-only view of the one copy that the codebook keeps.
    fn precoders(this: Bound<'_, Self>, rank: usize) -> Result<Bound<'_, PyArray4<Complex64>>> {
        let precoders = this.get().codebook.grid(rank)?.precoders();
        // SAFETY: the array keeps the codebook alive, whose matrices never move or change.
        let array = unsafe { PyArray4::borrow_from_array(&precoders, this.clone().into_any()) };
        array.readwrite().make_nonwriteable();
        Ok(array)
    }

    fn digest(&self, rank: usize) -> Result<String> {
        Ok(format!("{:032x}", self.codebook.grid(rank)?.digest()))
    }

    /// Returns the precoders `[..., ports, layers]` for `rank` of `[...]`, with an axis of
    /// `subbands` if that is given.
    #[pyo3(signature = (rank, pmi, layers, subbands=None, may_be_absent=false))]
    fn rebuild<'py>(
        &self,
        rank: PyReadonlyArrayDyn<'py, i64>,
        pmi: PmiArrays,
        layers: usize,
        subbands: Option<usize>,
        may_be_absent: bool,
    ) -> PyResult<Array<'py>> {
        rebuilt(&*self.codebook, &rank, &pmi, PmiShape { layers, subbands }, may_be_absent)
    }

    /// Returns one wideband precoder, with as many columns as its rank.
    fn rebuild_one<'py>(
        &self,
        py: Python<'py>,
        rank: i64,
        i1: i64,
        i2: i64,
        may_be_absent: bool,
    ) -> PyResult<Array<'py>> {
        let codebook = &*self.codebook;
        let ranks = [rank];
        let pmi = [("i1", &[i1][..]), ("i2", &[i2])];
        let layers = rank.clamp(1, codebook.ports() as i64) as usize;
        let record =
            PmiRecord::new(codebook, PmiShape { layers, subbands: None }, &[], &ranks, &pmi)?;
        let mut array =
            NewArray::new(py, Some(Dtype::Complex128), [&[codebook.ports(), layers], &[]])?;
        record.allowing_absent(may_be_absent).precoders(
            array.floats(),
            isa(),
            &Interrupt::never(),
        )?;
        Ok(array.filled())
    }

    /// Returns whether the two have the same precoders and masks.
    fn has_grids_of(&self, other: &Self) -> bool {
        self.codebook.grids() == other.codebook.grids()
    }

    fn preferring(&self, py: Python, preferred: &Self) -> PyResult<Self> {
        interruptible(py, |stop| self.codebook.preferring(&preferred.codebook, stop))
            .map(Self::from)
    }

    fn allowed<'py>(&self, py: Python<'py>, rank: usize) -> Result<Bound<'py, PyArray2<bool>>> {
        Ok(self.codebook.grid(rank)?.allowed().to_pyarray(py))
    }

    fn i1_shape(&self, rank: usize) -> Result<Vec<usize>> {
        Ok(self.codebook.grid(rank)?.i1_shape().to_vec())
    }

    fn indices(&self, rank: usize) -> Result<Vec<(String, usize)>> {
        Ok(self.codebook.grid(rank)?.indices().to_vec())
    }

    fn required_bits<'py>(
        &self,
        py: Python<'py>,
        rank: usize,
    ) -> Result<Bound<'py, PyArray3<i64>>> {
        let grid = self.codebook.grid(rank)?;
        let (n_i1, n_i2) = grid.allowed().dim();
        let lists = Array2::from_shape_fn((n_i1, n_i2), |(i1, i2)| grid.required_bits(i1, i2));
        let longest = lists.iter().map(Vec::len).max().unwrap_or(0);
        let bits = Array3::from_shape_fn((n_i1, n_i2, longest), |(i1, i2, k)| {
            lists[(i1, i2)].get(k).map_or(-1, |&bit| bit.into())
        });
        Ok(bits.into_pyarray(py))
    }

    fn subsample(&self, subsets: Vec<Subset>) -> Result<Self> {
        Ok(self.codebook.subsample(&subsets)?.into())
    }

    fn restrict(&self, bitmap: Vec<bool>) -> Result<Self> {
        Ok(self.codebook.restrict(&bitmap)?.into())
    }

    fn keep_ranks(&self, ranks: Vec<usize>) -> Result<Self> {
        Ok(self.codebook.masked("rank_bitmap", |grid, _, _| ranks.contains(&grid.rank()))?.into())
    }
}

fn solution(rival: bool) -> Solution {
    if rival { Solution::B } else { Solution::A }
}

/// Returns the layers of each codeword, `[rank, codeword]`, from rank 0 to the number of ports.
#[pyfunction]
fn codeword_layers(py: Python, single_codeword_up_to: usize, ports: usize) -> Bound<PyArray2<i64>> {
    let codewords = Codewords { single_up_to: single_codeword_up_to };
    let layers = |(rank, k): (usize, usize)| codewords.layers(rank)[k] as i64;
    Array2::from_shape_fn((ports + 1, 2), layers).into_pyarray(py)
}

#[pyfunction]
fn lg_2tx() -> Result<PyCodebook> {
    Ok(codebook::lg_2tx()?.into())
}

#[pyfunction]
fn lte_2tx(open_loop: bool) -> Result<PyCodebook> {
    Ok(codebook::lte_2tx(if open_loop { Loop::Open } else { Loop::Closed })?.into())
}

#[pyfunction]
fn lte_4tx() -> Result<PyCodebook> {
    Ok(codebook::lte_4tx()?.into())
}

#[pyfunction]
fn lte_8tx() -> Result<PyCodebook> {
    Ok(codebook::lte_8tx()?.into())
}

#[pyfunction]
fn lte_4tx_rel12(rival: bool) -> Result<PyCodebook> {
    Ok(codebook::lte_4tx_rel12(solution(rival))?.into())
}

type Factor<'py> = Bound<'py, PyArray3<Complex64>>;

#[pyfunction]
fn lte_4tx_rel12_factors(
    py: Python<'_>,
    rival: bool,
    rank: usize,
) -> Result<(Factor<'_>, Factor<'_>)> {
    let (w1, w2) = codebook::lte_4tx_rel12_factors(solution(rival), rank)?;
    Ok((w1.into_pyarray(py), w2.into_pyarray(py)))
}

#[pyfunction]
fn nr_type1(n1: usize, n2: usize, mode: usize) -> Result<PyCodebook> {
    Ok(codebook::nr_type1(n1, n2, mode)?.into())
}

#[pyfunction]
fn nr_multi_panel(ng: usize, n1: usize, n2: usize, mode: usize) -> Result<PyCodebook> {
    Ok(codebook::nr_multi_panel(ng, n1, n2, mode)?.into())
}

#[pyfunction]
fn nr_uplink(
    ports: usize,
    coherence: &str,
    transform_precoding: bool,
    panel: Option<(usize, usize)>,
    full_power: Option<&str>,
    declared: Vec<(usize, usize)>,
) -> Result<PyCodebook> {
    let coherences =
        [("non", Coherence::Non), ("partial", Coherence::Partial), ("full", Coherence::Full)];
    let coherence = named("coherence", coherence, &coherences)?;
    let power_modes = [
        ("fullpower", FullPower::Always),
        ("fullpowerMode1", FullPower::Mode1),
        ("fullpowerMode2", FullPower::Mode2(declared)),
    ];
    let full_power = match full_power {
        None => FullPower::Off,
        Some(name) => named("full_power", name, &power_modes)?,
    };
    let options = UplinkOptions { coherence, transform_precoding, panel, full_power };
    Ok(codebook::nr_uplink(ports, &options)?.into())
}

#[pyfunction]
fn lte_uplink(ports: usize) -> Result<PyCodebook> {
    Ok(codebook::lte_uplink(ports)?.into())
}

#[pyfunction]
fn dft(ports: usize, bits: usize) -> Result<PyCodebook> {
    Ok(codebook::dft(ports, bits)?.into())
}

#[pyfunction]
fn huawei_8tx() -> Result<PyCodebook> {
    Ok(codebook::huawei_8tx()?.into())
}

type Table<'py, T> = Bound<'py, PyArray2<T>>;

#[pyfunction]
fn huawei_8tx_factors(
    py: Python<'_>,
) -> (Table<'_, Complex64>, Table<'_, Complex64>, Table<'_, i64>) {
    let (vectors, diagonals, columns) = codebook::huawei_8tx_factors();
    let columns = columns.mapv(|column| column as i64);
    (vectors.into_pyarray(py), diagonals.into_pyarray(py), columns.into_pyarray(py))
}

/// `csicodebook._core.codebook`.
#[pymodule(submodule, name = "codebook", module = "csicodebook._core")]
pub mod exports {
    #[pymodule_export]
    use super::{
        PyCodebook, codeword_layers, dft, huawei_8tx, huawei_8tx_factors, lg_2tx, lte_2tx, lte_4tx,
        lte_4tx_rel12, lte_4tx_rel12_factors, lte_8tx, lte_uplink, nr_multi_panel, nr_type1,
        nr_uplink,
    };
}
