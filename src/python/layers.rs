//! Bindings of [`crate::layers`]. Batches come back flat; the package gives them their shape.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::convert::{interruptible, slice};
use crate::error::{Result, invalid};
use crate::layers::approaches::{self, Blocks};
use crate::layers::{
    self, Assignment, Batch, FieldLayout, LayerSet, LayerTable, MimoMode, OnError, Order,
    RowFilter, RowQuery,
};

/// What `csicodebook.layers.LayerTable` wraps.
#[pyclass(frozen, name = "Table", module = "csicodebook._core.layers")]
pub struct PyTable(LayerTable);

type Integers<'py> = PyReadonlyArrayDyn<'py, i64>;
type Flat<'py, T> = Bound<'py, PyArray1<T>>;
/// The members of [`FieldLayout`], in order.
type LayoutState = (String, usize, Vec<(String, usize)>, usize, usize, bool);
/// The members of [`Assignment`], in order.
type AssignmentState = (usize, u64, usize, i64, Option<usize>, Option<usize>, Option<usize>, bool);

fn batch<'a>(array: &'a Integers) -> Result<Batch<'a>> {
    Ok(Batch { values: slice(array)?, shape: array.shape() })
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
    fn new(layout: LayoutState, rows: Vec<AssignmentState>) -> Result<Self> {
        let (name, max_layers, fields, total_step, first_port, reversed) = layout;
        let row = |(index, set, start, mode, total_rank, n_scid, walsh_length, allowed)| {
            let layers = LayerSet(set);
            let mode = mode_of(mode)?;
            Ok(Assignment { index, layers, start, mode, total_rank, n_scid, walsh_length, allowed })
        };
        let rows = rows.into_iter().map(row).collect::<Result<_>>()?;
        let layout = FieldLayout { name, max_layers, fields, total_step, first_port, reversed };
        LayerTable::new(layout, rows).map(Self)
    }

    fn layout(&self) -> LayoutState {
        let FieldLayout { name, max_layers, fields, total_step, first_port, reversed } =
            self.0.layout().clone();
        (name, max_layers, fields, total_step, first_port, reversed)
    }

    fn rows(&self) -> Vec<AssignmentState> {
        let state = |row: &Assignment| {
            let Assignment {
                index,
                layers,
                start,
                mode,
                total_rank,
                n_scid,
                walsh_length,
                allowed,
            } = *row;
            (index, layers.0, start, mode as i64, total_rank, n_scid, walsh_length, allowed)
        };
        self.0.rows().iter().map(state).collect()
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

    /// `wanted` holds the members of [`RowQuery`], in order.
    fn encode<'py>(
        &self,
        py: Python<'py>,
        layers: Integers,
        is_bitmap: bool,
        wanted: [Option<Integers>; 5],
    ) -> PyResult<Flat<'py, i64>> {
        let column = |k: usize| wanted[k].as_ref().map(slice).transpose();
        let wanted = RowQuery {
            total_rank: column(0)?,
            start: column(1)?,
            mode: column(2)?,
            n_scid: column(3)?,
            walsh_length: column(4)?,
        };
        let layers = batch(&layers)?;
        let encode = if is_bitmap { LayerTable::encode_bitmap } else { LayerTable::encode };
        Ok(interruptible(py, |stop| encode(&self.0, layers, wanted, stop))?.into_pyarray(py))
    }

    fn decode<'py>(
        &self,
        py: Python<'py>,
        index: Integers,
        mask: bool,
    ) -> PyResult<Flat<'py, i64>> {
        let index = batch(&index)?;
        Ok(interruptible(py, |stop| self.0.decode(index, on_error(mask), stop))?.into_pyarray(py))
    }

    fn decode_payload<'py>(
        &self,
        py: Python<'py>,
        payload: Integers,
        mask: bool,
    ) -> PyResult<(Flat<'py, i64>, Flat<'py, i64>)> {
        let payload = batch(&payload)?;
        let (index, places) =
            interruptible(py, |stop| self.0.decode_payload(payload, on_error(mask), stop))?;
        Ok((index.into_pyarray(py), places.into_pyarray(py)))
    }

    fn payload<'py>(&self, py: Python<'py>, index: Integers) -> PyResult<Flat<'py, u8>> {
        let index = batch(&index)?;
        Ok(interruptible(py, |stop| self.0.payload(index, stop))?.into_pyarray(py))
    }
}

#[pyfunction]
fn allocate<'py>(
    py: Python<'py>,
    rank_one: &PyTable,
    higher: &PyTable,
    ranks: Integers,
    largest_first: bool,
    start: usize,
) -> PyResult<Flat<'py, i64>> {
    let tables = [&rank_one.0, &higher.0];
    let ranks = batch(&ranks)?;
    let order = if largest_first { Order::LargestFirst } else { Order::Given };
    let places = interruptible(py, |stop| layers::allocate(tables, ranks, order, start, stop))?;
    Ok(places.into_pyarray(py))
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

/// Adds the table type and its constructors to `csicodebook._core.layers`.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyTable>()?;
    let functions = [
        wrap_pyfunction!(allocate, module),
        wrap_pyfunction!(bitmap, module),
        wrap_pyfunction!(compact, module),
        wrap_pyfunction!(dci_2c, module),
        wrap_pyfunction!(grouped, module),
        wrap_pyfunction!(indexed, module),
        wrap_pyfunction!(joint, module),
        wrap_pyfunction!(listed, module),
        wrap_pyfunction!(reference_ports, module),
        wrap_pyfunction!(selected, module),
        wrap_pyfunction!(subset_indicator, module),
        wrap_pyfunction!(transport_blocks, module),
        wrap_pyfunction!(two_port_types, module),
    ];
    functions.into_iter().try_for_each(|function| module.add_function(function?))
}
