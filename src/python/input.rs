//! What every call on channels takes: the channels, and how to run.

use std::sync::RwLock;

use ndarray::aview0;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::arrays::{Array, dtype, strided};
use crate::array::Dtype;
use crate::error::{Result, invalid};
use crate::execution::Execution;
use crate::link::{Channels, Noise};
use crate::parallel::Interrupt;
use crate::simd::Isa;

/// The instruction set that a test or a benchmark has chosen in place of the fastest.
pub static FORCED_ISA: RwLock<Option<Isa>> = RwLock::new(None);

/// Returns the instruction set that a call from Python uses.
pub fn isa() -> Isa {
    FORCED_ISA.try_read().ok().and_then(|forced| *forced).unwrap_or_else(Isa::fastest)
}

/// Returns how a call from Python runs.
pub fn execution<'a>(threads: Option<usize>, interrupt: &'a Interrupt<'a>) -> Execution<'a> {
    Execution { isa: isa(), threads, interrupt }
}

#[derive(FromPyObject)]
enum NoiseValues<'py> {
    Scalar(Bound<'py, pyo3::types::PyFloat>),
    Array(Array<'py>),
}

/// The package's `Layout`: a channel and its noise, in the core's axis order.
#[derive(FromPyObject)]
pub struct Input<'py> {
    #[pyo3(attribute("H"))]
    h: Array<'py>,
    noise_name: PyBackedStr,
    noise: NoiseValues<'py>,
    /// The shape of the batch of reports.
    pub batch: Vec<usize>,
    /// The number of frequencies and of times.
    band: Option<(usize, usize)>,
}

impl Input<'_> {
    /// Returns the channels' element type.
    pub fn dtype(&self) -> Result<Dtype> {
        dtype(&self.h)
    }

    /// Returns the type of real results, which have the channels' precision.
    pub fn real_dtype(&self) -> Result<Dtype> {
        let (real, _) = self.dtype()?.precision();
        Ok(real)
    }

    /// Returns the type of complex results.
    pub fn complex_dtype(&self) -> Result<Dtype> {
        let (_, complex) = self.dtype()?.precision();
        Ok(complex)
    }

    /// Lends the channels to `work`.
    pub fn read<T>(&self, work: impl FnOnce(&Channels) -> PyResult<T>) -> PyResult<T> {
        let Self { h, noise_name, noise, batch, band } = self;
        let scalar;
        let values = match noise {
            NoiseValues::Scalar(value) => {
                scalar = value.value();
                aview0(&scalar).into()
            }
            NoiseValues::Array(values) => strided(values)?,
        };
        let noise = match &**noise_name {
            "snr_db" => Noise::SnrDb(values),
            "noise_var" => Noise::Variance(values),
            "noise_cov" => Noise::Covariance(values),
            unknown => return Err(invalid!("the noise cannot be given as '{unknown}'").into()),
        };
        work(&match *band {
            None => Channels::flat(&strided(h)?, &noise, batch)?,
            Some((frequencies, times)) => {
                Channels::bands(&strided(h)?, &noise, batch, frequencies, times)?
            }
        })
    }
}
