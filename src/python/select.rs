//! Bindings of [`crate::select`]. Python allocates the results, which are filled here.

use std::sync::{PoisonError, RwLock};

use ndarray::aview0;
use numpy::npyffi::{_PyArray_GET_ITEM_DATA, NPY_TYPES};
use numpy::{PyArrayDescrMethods, PyReadonlyArrayDyn, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::codebook::PyCodebook;
use super::convert::{interruptible, slice};
use crate::error::{Result, ensure, invalid};
use crate::parallel::Interrupt;
use crate::select::{
    self, Channels, CqiTable, CqiThresholds, Dtype, Floats, Hold, Isa, Machine, Metric, Noise,
    Request, Selection, Strided, Subbands,
};

type Array<'py> = Bound<'py, PyUntypedArray>;

/// Set by tests and benchmarks, to run a path other than the fastest.
static FORCED_ISA: RwLock<Option<Isa>> = RwLock::new(None);

fn isa() -> Isa {
    FORCED_ISA.try_read().ok().and_then(|forced| *forced).unwrap_or_else(Isa::fastest)
}

fn machine<'a>(threads: Option<usize>, interrupt: &'a Interrupt<'a>) -> Machine<'a> {
    Machine { isa: isa(), threads, interrupt }
}

fn dtype(array: &Array) -> Result<Dtype> {
    let descriptor = array.dtype();
    let known = [
        (NPY_TYPES::NPY_FLOAT, Dtype::Float32),
        (NPY_TYPES::NPY_DOUBLE, Dtype::Float64),
        (NPY_TYPES::NPY_CFLOAT, Dtype::Complex64),
        (NPY_TYPES::NPY_CDOUBLE, Dtype::Complex128),
    ];
    let found = known.into_iter().find(|(number, _)| *number as i32 == descriptor.num());
    let native = found.filter(|_| descriptor.is_native_byteorder() != Some(false));
    native
        .map(|(_, dtype)| dtype)
        .ok_or_else(|| invalid!("the core cannot read dtype {descriptor}"))
}

fn data(array: &Array) -> *mut u8 {
    // SAFETY: the pointer is that of a live NumPy array.
    unsafe { (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data.cast() }
}

fn strided<'a>(array: &'a Array) -> Result<Strided<'a>> {
    // SAFETY: NumPy vouches for the elements while the array is referenced.
    Ok(unsafe { Strided::new(data(array), dtype(array)?, array.shape(), array.strides()) })
}

/// The memory of a result, as values of `T`.
///
/// # Safety
/// Nothing else may use the array for `'a`.
#[allow(clippy::mut_from_ref)]
unsafe fn elements<'a, T>(array: &'a Array) -> Result<&'a mut [T]> {
    let bytes = array.len() * array.dtype().itemsize();
    if bytes == 0 {
        return Ok(&mut []);
    }
    let start = data(array).cast::<T>();
    ensure!(array.is_c_contiguous() && start.is_aligned(), "results must be aligned C arrays");
    // SAFETY: these bytes are the array's own, and the caller rules out aliasing.
    Ok(unsafe { std::slice::from_raw_parts_mut(start, bytes / size_of::<T>()) })
}

/// # Safety
/// As for [`elements`].
unsafe fn floats<'a>(array: &'a Array) -> Result<Floats<'a>> {
    // SAFETY: passed on to the caller.
    Ok(match dtype(array)? {
        Dtype::Float32 | Dtype::Complex64 => Floats::Single(unsafe { elements(array) }?),
        Dtype::Float64 | Dtype::Complex128 => Floats::Double(unsafe { elements(array) }?),
    })
}

#[derive(FromPyObject)]
enum NoiseValues<'py> {
    Scalar(Bound<'py, pyo3::types::PyFloat>),
    Array(Array<'py>),
}

/// H, the name and values of the noise argument, the batch shape, and (frequencies, times).
#[derive(FromPyObject)]
struct Input<'py>(Array<'py>, String, NoiseValues<'py>, Vec<usize>, Option<(usize, usize)>);

impl Input<'_> {
    fn read<T>(&self, work: impl FnOnce(&Channels) -> PyResult<T>) -> PyResult<T> {
        let Self(h, kind, values, batch, band) = self;
        let scalar;
        let values = match values {
            NoiseValues::Scalar(value) => {
                scalar = value.value();
                aview0(&scalar).into()
            }
            NoiseValues::Array(values) => strided(values)?,
        };
        let noise = match kind.as_str() {
            "snr_db" => Noise::SnrDb(values),
            "noise_var" => Noise::Variance(values),
            _ => Noise::Covariance(values),
        };
        work(&match *band {
            None => Channels::flat(&strided(h)?, &noise, batch)?,
            Some(band) => Channels::bands(&strided(h)?, &noise, batch, band.into())?,
        })
    }
}

fn metric(name: &str) -> Result<Metric> {
    match name {
        "mmse" => Ok(Metric::Mmse),
        "zf" => Ok(Metric::ZeroForcing),
        "capacity" => Ok(Metric::Capacity),
        "power" => Ok(Metric::Power),
        _ => Err(invalid!("metric is '{name}'; it must be mmse, zf, capacity or power")),
    }
}

/// CQI thresholds, checked and converted once.
#[pyclass(frozen, module = "csicodebook._core.select")]
struct Thresholds(CqiThresholds);

#[pymethods]
impl Thresholds {
    #[new]
    fn new(thresholds_db: [f64; 15]) -> Result<Self> {
        CqiThresholds::from_db(thresholds_db).map(Self)
    }
}

type Indices<'py> = PyReadonlyArrayDyn<'py, i64>;

/// The metric, ranks, CQI thresholds, subband sizes with `own_pmi`, and held rank and i1.
#[derive(FromPyObject)]
struct Options<'py>(
    String,
    Vec<usize>,
    Bound<'py, Thresholds>,
    Option<(Vec<usize>, bool)>,
    Option<(Indices<'py>, Option<Indices<'py>>)>,
);

/// `out` holds fresh arrays for the fields of [`Selection`], less the last two without subbands.
#[pyfunction(name = "select")]
fn select_into(
    py: Python,
    codebook: &PyCodebook,
    input: Input,
    options: Options,
    threads: Option<usize>,
    out: Vec<Array>,
) -> PyResult<()> {
    let Options(name, ranks, thresholds, subbands, hold) = &options;
    let hold = hold.as_ref().map(|(rank, i1)| -> Result<_> {
        Ok(Hold { rank: slice(rank)?, i1: i1.as_ref().map(slice).transpose()? })
    });
    let request = Request {
        metric: metric(name)?,
        ranks,
        subbands: subbands.as_ref().map(|(sizes, own_pmi)| Subbands { sizes, own_pmi: *own_pmi }),
        hold: hold.transpose()?,
        thresholds: thresholds.get().0,
    };
    // SAFETY: the package makes these arrays for this call, and each is borrowed once.
    let integers = |k: usize| out.get(k).map_or(Ok(&mut [][..]), |a| unsafe { elements(a) });
    // SAFETY: as above.
    let reals = |k: usize| out.get(k).map_or(Ok(Floats::Double(&mut [])), |a| unsafe { floats(a) });
    let out = Selection {
        rank: integers(0)?,
        i1: integers(1)?,
        i2: integers(2)?,
        rate: reals(3)?,
        sinr: reals(4)?,
        cqi: integers(5)?,
        precoder: reals(6)?,
        subband_rate: reals(7)?,
        subband_cqi: integers(8)?,
    };
    let PyCodebook { codebook, selector } = codebook;
    input.read(|channels| {
        interruptible(py, |stop| {
            selector.select(codebook, channels, &request, machine(threads, stop), out)
        })
    })
}

#[pyfunction]
fn scores(
    py: Python,
    codebook: &PyCodebook,
    input: Input,
    metric_name: &str,
    rank: usize,
    threads: Option<usize>,
    out: Array,
) -> PyResult<()> {
    // SAFETY: the package makes this array for this call.
    let (wanted, out) = ((metric(metric_name)?, rank), unsafe { floats(&out) }?);
    let PyCodebook { codebook, selector } = codebook;
    input.read(|channels| {
        interruptible(py, |stop| {
            selector.scores(codebook, channels, wanted, machine(threads, stop), out)
        })
    })
}

#[pyfunction]
fn sinr(
    py: Python,
    input: Input,
    precoders: Array,
    metric_name: &str,
    threads: Option<usize>,
    out: Array,
) -> PyResult<()> {
    // SAFETY: the package makes this array for this call.
    let (metric, out) = (metric(metric_name)?, unsafe { floats(&out) }?);
    let (precoders, batch) = (strided(&precoders)?, &input.3);
    input.read(|channels| {
        interruptible(py, |stop| {
            select::sinr(channels, &precoders, batch, metric, machine(threads, stop), out)
        })
    })
}

#[pyfunction]
fn check_covariances(py: Python, covariances: Array) -> PyResult<()> {
    let covariances = strided(&covariances)?;
    interruptible(py, |stop| select::check_covariances(&covariances, stop))
}

/// The efficiencies and default thresholds of a table.
#[pyfunction]
fn cqi_table(name: &str) -> Result<([f64; 15], [f64; 15])> {
    let table = match name {
        "64qam" => CqiTable::Qam64,
        "256qam" => CqiTable::Qam256,
        "low-se" => CqiTable::LowEfficiency,
        _ => return Err(invalid!("cqi_table is '{name}'; it must be 64qam, 256qam or low-se")),
    };
    Ok((table.efficiencies(), table.thresholds_db()))
}

#[pyfunction]
fn operations(codebook: &PyCodebook, input: Input, ranks: Vec<usize>) -> PyResult<usize> {
    input.read(|channels| Ok(codebook.selector.operations(&codebook.codebook, channels, &ranks)?))
}

#[pyfunction]
fn instruction_sets() -> Vec<&'static str> {
    Isa::available().map(Isa::name).collect()
}

#[pyfunction]
fn force_instruction_set(name: Option<&str>) -> Result<()> {
    *FORCED_ISA.write().unwrap_or_else(PoisonError::into_inner) =
        name.map(Isa::named).transpose()?;
    Ok(())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Thresholds>()?;
    module.add_function(wrap_pyfunction!(select_into, module)?)?;
    module.add_function(wrap_pyfunction!(scores, module)?)?;
    module.add_function(wrap_pyfunction!(sinr, module)?)?;
    module.add_function(wrap_pyfunction!(check_covariances, module)?)?;
    module.add_function(wrap_pyfunction!(cqi_table, module)?)?;
    module.add_function(wrap_pyfunction!(operations, module)?)?;
    module.add_function(wrap_pyfunction!(instruction_sets, module)?)?;
    module.add_function(wrap_pyfunction!(force_instruction_set, module)?)
}
