//! Bindings of [`crate::phy`]. Information is always float64, with the modulations last.

use numpy::{PyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::arrays::{Array, NewArray, strided};
use super::convert::{interruptible, slice};
use super::input::execution;
use crate::array::Dtype;
use crate::error::{Result, ensure};
use crate::parallel::Pace;
use crate::phy::{
    self, Abstraction, Adaptation, Block, Code, Combining, CqiTable, Format, Harq, HarqLimits,
    Information, MODULATIONS, Resource, Sector,
};

type Reals<'py> = PyReadonlyArrayDyn<'py, f64>;

/// The rows of an array, and its other axes.
fn rows<'a, const N: usize>(array: &'a Reals) -> Result<(&'a [[f64; N]], &'a [usize])> {
    let shape = array.shape();
    ensure!(shape.last() == Some(&N), "an array has shape {shape:?}; it must be [..., {N}]");
    Ok((slice(array)?.as_chunks().0, &shape[..shape.len() - 1]))
}

/// An integer for each row of `information`.
fn classified<'py>(
    information: &Reals<'py>,
    index: impl Fn(&Information) -> usize + Send,
) -> PyResult<Array<'py>> {
    let (py, (information, batch)) = (information.py(), rows(information)?);
    let mut result = NewArray::new(py, None, [batch, &[]])?;
    let mut out = result.integers();
    interruptible(py, move |stop| {
        let mut pace = Pace::new(stop);
        for (at, row) in information.iter().enumerate() {
            pace.spend(16)?;
            out.set(at, index(row) as i64);
        }
        Ok(())
    })?;
    Ok(result.filled())
}

fn listed(formats: Vec<Format>) -> Vec<(usize, f64)> {
    formats.iter().map(|format| (format.modulation.bits(), format.code_rate)).collect()
}

/// The core of `csicodebook.phy.Abstraction`.
#[pyclass(frozen, name = "Abstraction", module = "csicodebook._core.phy")]
pub struct PyAbstraction(pub Abstraction);

#[pymethods]
impl PyAbstraction {
    #[new]
    fn new(is_ldpc: bool, table: &str, is_chase: bool, loss_db: f64, symbols: f64) -> Result<Self> {
        let code = if is_ldpc { Code::Ldpc } else { Code::Turbo };
        let combining = if is_chase { Combining::Chase } else { Combining::IncrementalRedundancy };
        Ok(Self(Abstraction::new(code, CqiTable::named(table)?, combining, loss_db, symbols)))
    }

    #[getter]
    fn thresholds_db(&self) -> Vec<f64> {
        self.0.thresholds_db()
    }

    #[getter]
    fn cqi_formats(&self) -> Vec<(usize, f64)> {
        listed(self.0.table.cqi_formats())
    }

    #[getter]
    fn mcs_formats(&self) -> Vec<(usize, f64)> {
        listed(self.0.table.mcs_formats())
    }

    /// From rows of payload bits and coded bits.
    fn code_rates<'py>(&self, bits: Reals<'py>) -> Result<Bound<'py, PyArray1<f64>>> {
        let rate = |&[payload, coded]: &[f64; 2]| self.0.code.rate_of(payload, coded);
        Ok(PyArray1::from_iter(bits.py(), rows(&bits)?.0.iter().map(rate)))
    }

    fn information<'py>(
        &self,
        sinr: Array<'py>,
        runs: Vec<usize>,
        threads: Option<usize>,
    ) -> PyResult<Array<'py>> {
        let py = sinr.py();
        let shape = sinr.shape();
        let each = [runs.len(), shape.last().copied().unwrap_or(0), MODULATIONS];
        let batch = &shape[..shape.len().saturating_sub(2)];
        let mut result = NewArray::new(py, Some(Dtype::Float64), [batch, &each])?;
        let sinr = strided(&sinr)?;
        let out = result.floats();
        interruptible(py, |stop| {
            phy::mean_information(&self.0, &sinr, &runs, execution(threads, stop), out)
        })?;
        Ok(result.filled())
    }

    fn bler<'py>(
        &self,
        information: Array<'py>,
        formats: [Array; 4],
        batch: Vec<usize>,
        threads: Option<usize>,
    ) -> PyResult<Array<'py>> {
        let py = information.py();
        let mut result = NewArray::new(py, Some(Dtype::Float64), [&batch, &[]])?;
        let [bits, code_rate, symbols, transmissions] = formats.each_ref().map(strided);
        let formats = [bits?, code_rate?, symbols?, transmissions?];
        let information = strided(&information)?;
        let out = result.floats();
        interruptible(py, |stop| {
            let execution = execution(threads, stop);
            phy::block_error_rates(&self.0, &information, &formats, &batch, execution, out)
        })?;
        Ok(result.filled())
    }

    /// From `[..., slots, modulations]` to rows of bits per symbol and block error rate.
    fn best_throughput<'py>(
        &self,
        information: Reals<'py>,
        symbols: f64,
        transmissions: usize,
        round_trip: usize,
    ) -> PyResult<Array<'py>> {
        let (py, (information, shape)) = (information.py(), rows(&information)?);
        let (&slots, batch) = shape.split_last().unwrap_or((&1, &[]));
        let mut result = NewArray::new(py, Some(Dtype::Float64), [batch, &[2]])?;
        let limits = HarqLimits { transmissions, round_trip };
        let mut out = result.floats();
        interruptible(py, |stop| {
            ensure!(slots > 0, "information needs at least one slot");
            let mut pace = Pace::new(stop);
            for (at, slots) in information.chunks(slots).enumerate() {
                pace.spend(1024 * slots.len())?;
                let best = phy::best_throughput(&self.0, slots, symbols, limits);
                out.write(2 * at, 2, |k| best[k]);
            }
            Ok(())
        })?;
        Ok(result.filled())
    }

    fn cqi<'py>(&self, information: Reals<'py>) -> PyResult<Array<'py>> {
        classified(&information, |row| self.0.cqi(row))
    }

    /// The highest that meets the table's block error rate, or else 0.
    fn mcs<'py>(&self, information: Reals<'py>) -> PyResult<Array<'py>> {
        let thresholds = self.0.mcs_thresholds(self.0.table.target_bler());
        classified(&information, move |row| thresholds.highest(row).unwrap_or(0))
    }
}

/// The HARQ processes of many codewords.
#[pyclass(name = "Harq", module = "csicodebook._core.phy")]
struct PyHarq {
    phy: Abstraction,
    limits: HarqLimits,
    codewords: Vec<Harq>,
    slot: usize,
}

#[pymethods]
impl PyHarq {
    #[new]
    fn new(phy: &PyAbstraction, codewords: usize, transmissions: usize, round_trip: usize) -> Self {
        let limits = HarqLimits { transmissions, round_trip };
        Self { phy: phy.0.clone(), limits, codewords: vec![Harq::default(); codewords], slot: 0 }
    }

    /// One slot. Each row of `new` is the bits per symbol, code rate, symbols and uniform number
    /// of a new block. The result has a row of decoded bits, whether the block was new, and its
    /// bits per symbol; all are 0 for a codeword without symbols.
    fn send<'py>(&mut self, information: Reals<'py>, new: Reals) -> PyResult<Array<'py>> {
        let (py, (information, batch), (new, _)) =
            (information.py(), rows(&information)?, rows(&new)?);
        let mut result = NewArray::new(py, Some(Dtype::Float64), [batch, &[3]])?;
        let mut out = result.floats();
        interruptible(py, |_| {
            let count = self.codewords.len();
            ensure!(
                information.len() == count && new.len() == count,
                "there are {count} codewords"
            );
            for (k, harq) in self.codewords.iter_mut().enumerate() {
                let ([bits, code_rate, symbols, uniform], mut row) = (new[k], [0.0; 3]);
                if symbols != 0.0 {
                    let new = Block::checked(self.phy.code, [bits, code_rate, symbols])?;
                    let sent = harq.send(
                        &self.phy,
                        self.limits,
                        self.slot,
                        (new, &information[k], uniform),
                    );
                    let decoded = f64::from(sent.is_decoded) * sent.block.bits();
                    row =
                        [decoded, sent.is_first.into(), sent.block.format.modulation.bits() as f64];
                }
                out.write(3 * k, 3, |column| row[column]);
            }
            self.slot += 1;
            Ok(())
        })?;
        Ok(result.filled())
    }
}

/// The coded links of many sectors, each with two codewords for each of its users.
#[pyclass(module = "csicodebook._core.phy")]
struct Sectors {
    shared: Adaptation,
    sectors: Vec<Sector>,
    links: usize,
}

#[pymethods]
impl Sectors {
    #[new]
    fn new(
        phy: &PyAbstraction,
        shape: (usize, usize),
        limits: (usize, usize),
        target_bler: Option<f64>,
    ) -> Self {
        let ((sectors, users), (transmissions, round_trip)) = (shape, limits);
        let shared =
            Adaptation::new(phy.0.clone(), HarqLimits { transmissions, round_trip }, target_bler);
        Self { shared, sectors: vec![Sector::new(2 * users); sectors], links: 2 * users }
    }

    /// Sends some slots with one schedule, and returns the bits that each resource delivers.
    ///
    /// `resources` is `[sectors, resources, 3]`: the link or -1, the symbols and the predicted
    /// SINR. `received` is `[slots, sectors, resources, modulations]`. `uniform` is `[slots, drops,
    /// links]`, and the sectors take the drops in turn.
    fn send<'py>(
        &mut self,
        resources: Reals<'py>,
        received: Reals,
        uniform: Reals,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, (sectors, links)) = (resources.py(), (self.sectors.len(), self.links));
        let ((resources, _), (received, _)) = (rows::<3>(&resources)?, rows(&received)?);
        let slots = received.len() / resources.len().max(1);
        let uniform = slice(&uniform)?;
        let each = resources.len() / sectors.max(1);
        let drops = uniform.len() / (slots * links).max(1);
        let delivered = interruptible(py, |stop| {
            ensure!(
                each * drops > 0 && resources.iter().all(|row| row[0] < links as f64),
                "the arrays do not fit {sectors} sectors of {links} links"
            );
            let mut delivered = vec![0.0; resources.len()];
            let mut pace = Pace::new(stop);
            for (k, sector) in self.sectors.iter_mut().enumerate() {
                let resource = |&[link, symbols, sinr]: &[f64; 3]| Resource {
                    link: (link >= 0.0).then_some(link as usize),
                    symbols,
                    predicted: self.shared.phy.information(sinr),
                };
                let own: Vec<_> = resources[k * each..][..each].iter().map(resource).collect();
                for slot in 0..slots {
                    pace.spend(256 * links)?;
                    let received = &received[slot * resources.len() + k * each..][..each];
                    let uniform = &uniform[(slot * drops + k % drops) * links..][..links];
                    sector.send(
                        &self.shared,
                        (&own, received),
                        uniform,
                        &mut delivered[k * each..],
                    );
                }
            }
            Ok(delivered)
        })?;
        Ok(PyArray1::from_vec(py, delivered))
    }

    fn end_warm_up(&mut self) {
        self.sectors.iter_mut().for_each(|sector| sector.end_warm_up(&self.shared));
    }

    /// Each sector's first transmissions, and those that failed.
    fn counts(&self) -> Vec<(usize, usize)> {
        self.sectors.iter().map(|each| (each.first_transmissions, each.block_errors)).collect()
    }
}

/// Fills `csicodebook._core.phy`.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyAbstraction>()?;
    module.add_class::<Sectors>()?;
    module.add_class::<PyHarq>()
}
