//! Bindings of the Type II codebooks, their encoders and [`crate::eigen`].

use numpy::{PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use super::arrays::{Array, NewArray, dtype, shape_of, strided};
use super::codebook::{PmiArrays, rebuilt, record};
use super::convert::interruptible;
use super::input::{Input, execution};
use crate::array::Dtype;
use crate::codebook::type2::{self, Regular, Type2};
use crate::codebook::{Codebook, PmiShape};
use crate::eigen;
use crate::error::{Result, invalid};
use crate::parallel::Pace;
use crate::select::{Method, Quantized, Type2Search};

/// What a Type II `csicodebook.Codebook` wraps.
#[pyclass(frozen, name = "Type2", module = "csicodebook._core.type2")]
pub struct PyType2(pub Type2Search);

/// Calls the constructor of a `family` with its arguments, which are the items of `parameters`.
fn constructed(family: &str, parameters: &Bound<PyAny>) -> PyResult<Type2> {
    let get = |name: &str| parameters.get_item(name)?.extract::<usize>();
    let regular = || -> PyResult<Regular> {
        let subband_amplitude = parameters.get_item("subband_amplitude")?.extract()?;
        Ok(Regular { beams: get("beams")?, psk: get("psk")?, subband_amplitude })
    };
    let combination = || get("combination");
    let codebook = match family {
        "nr_type2" => type2::nr_type2(get("n1")?, get("n2")?, regular()?),
        "nr_type2_ports" => type2::nr_type2_ports(get("ports")?, get("step")?, regular()?),
        "nr_etype2" => type2::nr_etype2(get("n1")?, get("n2")?, combination()?, get("r")?),
        "nr_etype2_ports" => {
            type2::nr_etype2_ports(get("ports")?, get("step")?, combination()?, get("r")?)
        }
        "nr_fetype2_ports" => {
            type2::nr_fetype2_ports(get("ports")?, combination()?, get("r")?, get("window")?)
        }
        "nr_doppler" => {
            type2::nr_doppler(get("n1")?, get("n2")?, combination()?, get("intervals")?, get("r")?)
        }
        _ => Err(invalid!("family is '{family}'; there is no such Type II codebook")),
    };
    Ok(codebook?)
}

/// The fields of the package's `Quantized`.
#[derive(IntoPyObject)]
struct QuantizedArrays<'py> {
    pmi: Bound<'py, PyDict>,
    precoder: Array<'py>,
    bits: Array<'py>,
}

impl PyType2 {
    fn with(&self, codebook: Type2) -> Self {
        Self(Type2Search { codebook, method: self.0.method })
    }
}

#[pymethods]
impl PyType2 {
    #[new]
    fn new(family: &str, parameters: &Bound<PyAny>, encoder: &str) -> PyResult<Self> {
        let codebook = constructed(family, parameters)?;
        let method = Method::named(encoder)?;
        Ok(Self(Type2Search { codebook, method }))
    }

    #[getter]
    fn ports(&self) -> usize {
        self.0.codebook.ports()
    }

    #[getter]
    fn ranks(&self) -> Vec<usize> {
        self.0.codebook.ranks().to_vec()
    }

    #[getter]
    fn highest_rank(&self) -> usize {
        self.0.codebook.highest_rank()
    }

    #[getter]
    fn intervals(&self) -> Option<usize> {
        self.0.codebook.intervals()
    }

    /// Returns L, the number of beams or ports that are combined.
    #[getter]
    fn vectors(&self) -> usize {
        self.0.codebook.basis().count()
    }

    #[getter]
    fn bitmap_lengths(&self) -> Vec<usize> {
        self.0.codebook.bitmap_length().into_iter().collect()
    }

    /// Returns the square of each beam's cap; empty if none has one.
    #[getter]
    fn power_caps(&self) -> Vec<f64> {
        let codebook = &self.0.codebook;
        let beams = if codebook.has_caps() { codebook.basis().vector_count() } else { 0 };
        (0..beams).map(|beam| codebook.power_cap(beam)).collect()
    }

    fn restrict(&self, bitmap: Vec<bool>) -> Result<Self> {
        Ok(self.with(self.0.codebook.clone().with_bitmap(&bitmap)?))
    }

    fn keep_ranks(&self, ranks: Vec<usize>) -> Result<Self> {
        Ok(self.with(self.0.codebook.clone().with_ranks(&ranks)?))
    }

    /// Returns each field's name and its axes for one report.
    fn pmi_shapes(
        &self,
        layers: usize,
        subbands: Option<usize>,
    ) -> Result<Vec<(&str, Vec<usize>)>> {
        self.0.codebook.check_subbands(subbands)?;
        let fields = self.0.codebook.pmi_fields(PmiShape { layers, subbands });
        Ok(fields.into_iter().map(|field| (field.name, field.shape)).collect())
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
        self.0.codebook.check_subbands(subbands)?;
        rebuilt(&self.0.codebook, &rank, &pmi, PmiShape { layers, subbands }, may_be_absent)
    }

    /// Refuses a PMI that is illegal, or that breaks a restriction.
    fn check(
        &self,
        rank: PyReadonlyArrayDyn<i64>,
        pmi: PmiArrays,
        layers: usize,
        subbands: Option<usize>,
    ) -> PyResult<()> {
        let codebook = &self.0.codebook;
        codebook.check_subbands(subbands)?;
        let batch = shape_of(rank.as_untyped());
        let record = record(codebook, &batch, &rank, &pmi, PmiShape { layers, subbands })?;
        interruptible(rank.py(), |stop| {
            let mut pace = Pace::new(stop);
            record.reports().try_for_each(|pmi| codebook.read_allowed(pmi).and(pace.spend(256)))
        })
    }

    /// Returns the PMI, the precoders and the number of bits for `[..., subbands, ports, rank]`, which
    /// has an axis of intervals before the subbands if the codebook does.
    fn quantize<'py>(
        &self,
        v: Array<'py>,
        threads: Option<usize>,
    ) -> PyResult<QuantizedArrays<'py>> {
        let py = v.py();
        let shape = shape_of(&v);
        let (mut batch, &[n3, _, layers]) = shape.split_last_chunk().unwrap_or((&[], &[0; 3]));
        if self.intervals().is_some() {
            batch.split_off_last();
        }
        let (_, complex) = dtype(&v)?.precision();
        let fields = self.pmi_shapes(layers, Some(n3))?;
        let new = |(_, shape): &(_, Vec<_>)| NewArray::new(py, None, [batch, shape]);
        let mut pmi = fields.iter().map(new).collect::<PyResult<Vec<_>>>()?;
        let mut precoder = NewArray::new(py, Some(complex), [&shape, &[]])?;
        let mut bits = NewArray::new(py, None, [batch, &[]])?;
        let out = Quantized {
            pmi: pmi.iter_mut().map(NewArray::integers).collect(),
            precoder: precoder.floats(),
            bits: bits.integers(),
        };
        let v = strided(&v)?;
        interruptible(py, |stop| self.0.quantize(&v, execution(threads, stop), out))?;
        let pmi = fields.iter().zip(pmi).map(|((name, _), array)| (name, array.filled()));
        Ok(QuantizedArrays {
            pmi: pmi.into_py_dict(py)?,
            precoder: precoder.filled(),
            bits: bits.filled(),
        })
    }
}

/// Returns the eigenvectors `[..., subbands, ports, rank]`, where no `subbands` count as one.
#[pyfunction]
fn eigenvectors<'py>(
    py: Python<'py>,
    input: Input,
    rank: usize,
    subbands: Option<Vec<usize>>,
    threads: Option<usize>,
) -> PyResult<Array<'py>> {
    input.read(|channels| {
        let shape = [subbands.as_ref().map_or(1, Vec::len), channels.ports(), rank];
        let mut array = NewArray::new(py, Some(input.complex_dtype()?), [&input.batch, &shape])?;
        let subbands = subbands.as_deref();
        let out = array.floats();
        interruptible(py, |stop| {
            eigen::eigenvectors(channels, subbands, rank, execution(threads, stop), out)
        })?;
        Ok(array.filled())
    })
}

/// Returns the SGCS `[..., layers]` of two arrays that broadcast to `[..., subbands]`, which is
/// `leading`.
#[pyfunction]
fn sgcs<'py>(v: Array<'py>, w: Array, leading: Vec<usize>) -> PyResult<Array<'py>> {
    let (of_v, _) = dtype(&v)?.precision();
    let (of_w, _) = dtype(&w)?.precision();
    let real = if of_v == of_w { of_v } else { Dtype::Float64 };
    let batch = &leading[..leading.len().max(1) - 1];
    let layers = v.shape().last().copied();
    let mut array = NewArray::new(v.py(), Some(real), [batch, layers.as_slice()])?;
    let v_view = strided(&v)?;
    let w_view = strided(&w)?;
    let out = array.floats();
    interruptible(v.py(), |stop| eigen::sgcs(&v_view, &w_view, &leading, stop, out))?;
    Ok(array.filled())
}

/// `csicodebook._core.type2`.
#[pymodule(submodule, name = "type2", module = "csicodebook._core")]
pub mod exports {
    #[pymodule_export]
    use super::{PyType2, eigenvectors, sgcs};
}
