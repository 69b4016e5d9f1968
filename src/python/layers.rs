//! Bindings of [`crate::layers`]. Batches come back flat; the package gives them their shape.

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use super::arrays::shape_of;
use super::convert::{interruptible, optional_slice, slice};
use crate::error::{Result, invalid};
use crate::layers::approaches::{self, Blocks};
use crate::layers::{
    self, Assignment, Batch, FieldLayout, LayerSet, LayerTable, MimoMode, OnError, Order,
    RowFilter, RowQuery,
};
use crate::parallel::Interrupt;

/// What `csicodebook.layers.LayerTable` wraps.
#[pyclass(frozen, name = "Table", module = "csicodebook._core.layers")]
pub struct PyTable(LayerTable);

type Integers<'py> = PyReadonlyArrayDyn<'py, i64>;
type Flat<'py, T> = Bound<'py, PyArray1<T>>;

/// The fields of an [`Assignment`], with its layers as a bitmap and its mode as a code.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
struct Row {
    index: usize,
    layers: u64,
    start: usize,
    mode: i64,
    total_rank: Option<usize>,
    n_scid: Option<usize>,
    walsh_length: Option<usize>,
    allowed: bool,
}

impl Row {
    fn new(assignment: &Assignment) -> Self {
        Self {
            index: assignment.index,
            layers: assignment.layers.0,
            start: assignment.start,
            mode: assignment.mode as i64,
            total_rank: assignment.total_rank,
            n_scid: assignment.n_scid,
            walsh_length: assignment.walsh_length,
            allowed: assignment.allowed,
        }
    }

    fn assignment(&self) -> Result<Assignment> {
        Ok(Assignment {
            index: self.index,
            layers: LayerSet(self.layers),
            start: self.start,
            mode: mode_of(self.mode)?,
            total_rank: self.total_rank,
            n_scid: self.n_scid,
            walsh_length: self.walsh_length,
            allowed: self.allowed,
        })
    }
}

/// The index that each payload holds, and that index's place among the table's rows.
#[derive(IntoPyObject)]
struct DecodedPayloads<'py> {
    index: Flat<'py, i64>,
    place: Flat<'py, i64>,
}

/// Runs `work` on an array of integers without the GIL.
fn on_batch<T: Send>(
    array: &Integers,
    work: impl FnOnce(Batch, &Interrupt) -> Result<T> + Send,
) -> PyResult<T> {
    let shape = shape_of(array.as_untyped());
    let batch = Batch { values: slice(array)?, shape: &shape };
    interruptible(array.py(), |stop| work(batch, stop))
}

fn blocks_of(blocks: usize) -> Result<Blocks> {
    match blocks {
        1 => Ok(Blocks::One),
        2 => Ok(Blocks::Two),
        _ => Err(invalid!("blocks is {blocks}; it must be 1 or 2")),
    }
}

fn mode_of(code: i64) -> Result<MimoMode> {
    MimoMode::from_code(code).ok_or_else(|| invalid!("the mode code is {code}; it must be in 1..3"))
}

fn on_error(mask: bool) -> OnError {
    if mask { OnError::Mask } else { OnError::Raise }
}

#[pymethods]
impl PyTable {
    #[new]
    fn new(layout: FieldLayout, rows: Vec<Row>) -> Result<Self> {
        let rows = rows.iter().map(Row::assignment).collect::<Result<_>>()?;
        LayerTable::new(layout, rows).map(Self)
    }

    fn layout(&self) -> FieldLayout {
        self.0.layout().clone()
    }

    fn rows(&self) -> Vec<Row> {
        self.0.rows().iter().map(Row::new).collect()
    }

    fn restrict(
        &self,
        indices: Option<Vec<usize>>,
        ranks: Option<Vec<usize>>,
        mode: Option<i64>,
        avoid: Vec<usize>,
    ) -> Result<Self> {
        let mode = mode.map(mode_of).transpose()?;
        self.0.restrict(&RowFilter { indices, ranks, mode, avoid }).map(Self)
    }

    fn with_total_rank(&self, up_to: usize, step: usize) -> Result<Self> {
        self.0.with_total_rank(up_to, step).map(Self)
    }

    /// Returns the index of each set of layers. The keywords are the fields of [`RowQuery`].
    #[pyo3(signature = (
        layers, is_bitmap, *, total_rank=None, start=None, mode=None, n_scid=None,
        walsh_length=None,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn encode<'py>(
        &self,
        layers: Integers<'py>,
        is_bitmap: bool,
        total_rank: Option<Integers>,
        start: Option<Integers>,
        mode: Option<Integers>,
        n_scid: Option<Integers>,
        walsh_length: Option<Integers>,
    ) -> PyResult<Flat<'py, i64>> {
        let query = RowQuery {
            total_rank: optional_slice(&total_rank)?,
            start: optional_slice(&start)?,
            mode: optional_slice(&mode)?,
            n_scid: optional_slice(&n_scid)?,
            walsh_length: optional_slice(&walsh_length)?,
        };
        let encode = if is_bitmap { LayerTable::encode_bitmap } else { LayerTable::encode };
        let index = on_batch(&layers, |layers, stop| encode(&self.0, layers, query, stop))?;
        Ok(index.into_pyarray(layers.py()))
    }

    fn decode<'py>(&self, index: Integers<'py>, mask: bool) -> PyResult<Flat<'py, i64>> {
        let places = on_batch(&index, |index, stop| self.0.decode(index, on_error(mask), stop))?;
        Ok(places.into_pyarray(index.py()))
    }

    fn decode_payload<'py>(
        &self,
        payload: Integers<'py>,
        mask: bool,
    ) -> PyResult<DecodedPayloads<'py>> {
        let py = payload.py();
        let (index, place) =
            on_batch(&payload, |bits, stop| self.0.decode_payload(bits, on_error(mask), stop))?;
        Ok(DecodedPayloads { index: index.into_pyarray(py), place: place.into_pyarray(py) })
    }

    fn payload<'py>(&self, index: Integers<'py>) -> PyResult<Flat<'py, u8>> {
        let bits = on_batch(&index, |index, stop| self.0.payload(index, stop))?;
        Ok(bits.into_pyarray(index.py()))
    }
}

#[pyfunction]
fn allocate<'py>(
    rank_one: &PyTable,
    higher: &PyTable,
    ranks: Integers<'py>,
    largest_first: bool,
    start: usize,
) -> PyResult<Flat<'py, i64>> {
    let tables = [&rank_one.0, &higher.0];
    let order = if largest_first { Order::LargestFirst } else { Order::Given };
    let places =
        on_batch(&ranks, |ranks, stop| layers::allocate(tables, ranks, order, start, stop))?;
    Ok(places.into_pyarray(ranks.py()))
}

#[pyfunction]
fn bitmap(max_layers: usize) -> Result<PyTable> {
    approaches::bitmap(max_layers).map(PyTable)
}

#[pyfunction]
fn indexed(max_layers: usize) -> Result<PyTable> {
    approaches::indexed(max_layers).map(PyTable)
}

#[pyfunction]
fn subset_indicator(max_layers: usize) -> Result<PyTable> {
    approaches::subset_indicator(max_layers).map(PyTable)
}

#[pyfunction]
fn grouped(max_layers: usize, wrap: bool) -> Result<PyTable> {
    approaches::grouped(max_layers, wrap).map(PyTable)
}

#[pyfunction]
fn selected(max_layers: usize, min_rank: usize, reverse: bool) -> Result<PyTable> {
    approaches::selected(max_layers, min_rank, reverse).map(PyTable)
}

#[pyfunction]
fn transport_blocks(blocks: usize, max_layers: usize) -> Result<PyTable> {
    approaches::transport_blocks(blocks_of(blocks)?, max_layers).map(PyTable)
}

#[pyfunction]
fn joint(max_layers: usize, blocks: Option<usize>) -> Result<PyTable> {
    approaches::joint(max_layers, blocks.map(blocks_of).transpose()?).map(PyTable)
}

#[pyfunction]
fn reference_ports(blocks: usize, max_layers: usize, mu_layers: usize) -> Result<PyTable> {
    approaches::reference_ports(blocks_of(blocks)?, max_layers, mu_layers).map(PyTable)
}

#[pyfunction]
fn two_port_types(blocks: usize) -> Result<PyTable> {
    approaches::two_port_types(blocks_of(blocks)?).map(PyTable)
}

#[pyfunction]
fn compact(max_layers: usize) -> Result<PyTable> {
    approaches::compact(max_layers).map(PyTable)
}

#[pyfunction]
fn dci_2c(blocks: usize) -> Result<PyTable> {
    approaches::dci_2c(blocks_of(blocks)?).map(PyTable)
}

#[pyfunction]
fn listed(name: String, max_layers: usize, sets: Vec<Option<Vec<usize>>>) -> Result<PyTable> {
    approaches::listed(name, max_layers, &sets).map(PyTable)
}

/// `csicodebook._core.layers`.
#[pymodule(submodule, name = "layers", module = "csicodebook._core")]
pub mod exports {
    #[pymodule_export]
    use super::{
        PyTable, allocate, bitmap, compact, dci_2c, grouped, indexed, joint, listed,
        reference_ports, selected, subset_indicator, transport_blocks, two_port_types,
    };
}
