//! Bindings of [`crate::phy`]. Information is always float64, with the modulations last.

use ndarray::{Array2, Array3};
use num_complex::Complex64;
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArray3, PyReadonlyArray2, PyReadonlyArray3,
    PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use super::arrays::{Array, NewArray, strided};
use super::convert::{interruptible, slice};
use super::input::execution;
use crate::array::Dtype;
use crate::error::{Result, ensure};
use crate::parallel::Pace;
use crate::phy::{
    self, Abstraction, Adaptation, Block, Code, Combining, CqiTable, Format, HarqBatch, HarqLimits,
    Information, MODULATIONS, NewBlock, Offer, Pairing, RateCurve, Resource, Sectors,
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
    let py = information.py();
    let (information, batch) = rows(information)?;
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
        let per_item = [runs.len(), shape.last().copied().unwrap_or(0), MODULATIONS];
        let batch = &shape[..shape.len().saturating_sub(2)];
        let mut result = NewArray::new(py, Some(Dtype::Float64), [batch, &per_item])?;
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
        let py = information.py();
        let (information, shape) = rows(&information)?;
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
                let row = [best.bits_per_symbol, best.bler];
                out.write(2 * at, 2, |k| row[k]);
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
struct PyHarq(HarqBatch);

#[pymethods]
impl PyHarq {
    #[new]
    fn new(phy: &PyAbstraction, codewords: usize, transmissions: usize, round_trip: usize) -> Self {
        Self(HarqBatch::new(phy.0.clone(), HarqLimits { transmissions, round_trip }, codewords))
    }

    /// Sends one slot. Each row of `new` is the bits per symbol, code rate, symbols and uniform
    /// number of a new block. The result has a row of decoded bits, whether the block was new, and
    /// its bits per symbol; all are 0 for a codeword without symbols.
    fn send<'py>(&mut self, information: Reals<'py>, new: Reals) -> PyResult<Array<'py>> {
        let py = information.py();
        let (information, batch) = rows(&information)?;
        let code = self.0.phy.code;
        let new_block = |&[bits_per_symbol, code_rate, symbols, uniform]: &[f64; 4]| {
            if symbols == 0.0 {
                return Ok(None);
            }
            let block = Block::checked(code, bits_per_symbol, code_rate, symbols)?;
            Ok(Some(NewBlock { block, uniform }))
        };
        let new: Vec<_> = rows(&new)?.0.iter().map(new_block).collect::<Result<_>>()?;
        let mut result = NewArray::new(py, Some(Dtype::Float64), [batch, &[3]])?;
        let attempts = interruptible(py, |_| self.0.send(&new, information))?;

        let mut out = result.floats();
        for (at, attempt) in attempts.into_iter().enumerate() {
            let row = attempt.map_or([0.0; 3], |sent| {
                let decoded_bits = if sent.is_decoded { sent.block.bits() } else { 0.0 };
                [decoded_bits, sent.is_first.into(), sent.block.format.modulation.bits() as f64]
            });
            out.write(3 * at, 3, |column| row[column]);
        }
        Ok(result.filled())
    }
}

/// The coded links of many sectors.
#[pyclass(name = "Sectors", module = "csicodebook._core.phy")]
struct PySectors(Sectors);

#[pymethods]
impl PySectors {
    #[new]
    fn new(
        phy: &PyAbstraction,
        sectors: usize,
        links: usize,
        transmissions: usize,
        round_trip: usize,
        target_bler: Option<f64>,
    ) -> Self {
        let limits = HarqLimits { transmissions, round_trip };
        Self(Sectors::new(Adaptation::new(phy.0.clone(), limits, target_bler), sectors, links))
    }

    /// Sends some slots with one schedule, and returns the bits that each resource delivers.
    ///
    /// The first four arrays are `[sectors, resources]`, and a `link` of -1 is none. `received` is
    /// `[slots, sectors, resources, modulations]`, and `uniform` is `[slots, drops, links]`.
    fn send<'py>(
        &mut self,
        link: PyReadonlyArrayDyn<'py, i64>,
        symbols: Reals,
        predicted_sinr: Reals,
        is_shared: PyReadonlyArrayDyn<bool>,
        received: Reals,
        uniform: Reals,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let py = link.py();
        let resources = resources(
            &self.0.adaptation.phy,
            slice(&link)?,
            slice(&symbols)?,
            slice(&predicted_sinr)?,
            slice(&is_shared)?,
        )?;
        let (received, _) = rows(&received)?;
        let uniform = slice(&uniform)?;
        let delivered = interruptible(py, |stop| self.0.send(&resources, received, uniform, stop))?;
        Ok(PyArray1::from_vec(py, delivered))
    }

    /// Gives each sector's offset in dB and expected bits, as in [`phy::Calibration`].
    fn calibrations(&self, py: Python) -> PyResult<Vec<(f64, f64)>> {
        interruptible(py, |_| {
            let calibrate = |sector: &phy::Sector| sector.calibration(&self.0.adaptation);
            let calibrations = self.0.sectors.iter().map(calibrate);
            Ok(calibrations.map(|fit| (fit.offset_db, fit.expected_bits)).collect())
        })
    }

    fn end_warm_up(&mut self, replays: usize) {
        for sector in &mut self.0.sectors {
            sector.end_warm_up(&self.0.adaptation, replays);
        }
    }

    /// Gives each sector's first transmissions, and those that failed.
    fn counts(&self) -> Vec<(usize, usize)> {
        let sectors = self.0.sectors.iter();
        sectors.map(|sector| (sector.first_transmissions, sector.block_errors)).collect()
    }
}

/// Reads rows of an SINR and its rate. `None` stands for Shannon's rate.
fn rate_curve(points: Option<Reals>) -> Result<RateCurve> {
    match points {
        Some(points) => Ok(RateCurve::Points(rows(&points)?.0.to_vec())),
        None => Ok(RateCurve::Shannon),
    }
}

/// Gives the rate that a scheduler expects at each SINR, as a flat array.
#[pyfunction]
fn predicted_rates<'py>(
    sinr: Reals<'py>,
    rate_points: Option<Reals>,
) -> Result<Bound<'py, PyArray1<f64>>> {
    let curve = rate_curve(rate_points)?;
    Ok(PyArray1::from_iter(sinr.py(), slice(&sinr)?.iter().map(|&sinr| curve.at(sinr))))
}

/// The group that each of `n` subbands chose, as a dictionary. Layers not in use hold 0.
#[derive(IntoPyObject)]
struct ChosenGroups<'py> {
    /// `[n]`: its layers, or 0 where there is no group.
    size: Bound<'py, PyArray1<i64>>,
    worth: Bound<'py, PyArray1<f64>>,
    grant: Bound<'py, PyArray1<i64>>,
    /// `[n, layers]`: each layer's position among the offers.
    offer: Bound<'py, PyArray2<i64>>,
    sinr: Bound<'py, PyArray2<f64>>,
    /// `[n, ports, layers]`, of unit Frobenius norm.
    precoder: Bound<'py, PyArray3<Complex64>>,
}

/// A rule that chooses the layers that share a subband.
#[pyclass(frozen, name = "Pairing", module = "csicodebook._core.phy")]
struct PyPairing(Pairing);

#[pymethods]
impl PyPairing {
    /// In `grown_grants`, a negative number is a group that may not be formed.
    #[new]
    fn new(
        rate_points: Option<Reals>,
        grown_grants: Vec<Vec<i64>>,
        is_unitary: bool,
        orthogonality: Option<f64>,
    ) -> Result<Self> {
        let allowed = |row: &Vec<i64>| row.iter().map(|&grant| grant.try_into().ok()).collect();
        let grown_grants = grown_grants.iter().map(allowed).collect();
        Ok(Self(Pairing {
            rate: rate_curve(rate_points)?,
            grown_grants,
            is_unitary,
            orthogonality,
        }))
    }

    /// Chooses a group in each of `n` subbands, as [`Pairing::choose`] does.
    ///
    /// `vector` is `[n, offers, ports]` and `snr` is `[n, offers]`, where the users have equally
    /// many offers, in order. `weights` is `[n, users]` and `efficiency` is `[n, layers]`.
    fn choose<'py>(
        &self,
        vector: PyReadonlyArray3<'py, Complex64>,
        snr: PyReadonlyArray2<f64>,
        weights: PyReadonlyArray2<f64>,
        efficiency: PyReadonlyArray2<f64>,
        wants_largest: bool,
    ) -> PyResult<ChosenGroups<'py>> {
        let py = vector.py();
        let (n, offers, ports) = vector.as_array().dim();
        let users = weights.shape()[1];
        let layers = efficiency.shape()[1];
        let vector = slice(&vector)?;
        let snr = slice(&snr)?;
        let weights = slice(&weights)?;
        let efficiency = slice(&efficiency)?;

        let mut size = vec![0; n];
        let mut worth = vec![0.0; n];
        let mut grant = vec![0; n];
        let mut offer = Array2::zeros((n, layers));
        let mut sinr = Array2::zeros((n, layers));
        let mut precoder = Array3::zeros((n, ports, layers));
        interruptible(py, |stop| {
            ensure!(
                users > 0
                    && offers.is_multiple_of(users)
                    && [snr.len(), weights.len(), efficiency.len()]
                        == [n * offers, n * users, n * layers],
                "the arrays do not fit {n} subbands with {offers} offers"
            );
            let mut pace = Pace::new(stop);
            for row in 0..n {
                pace.spend(offers * ports * layers)?;
                let read_offer = |position: usize| {
                    let user = position / (offers / users);
                    let at = row * offers + position;
                    let weight = weights[row * users + user];
                    Offer { user, weight, vector: &vector[at * ports..][..ports], snr: snr[at] }
                };
                let offered: Vec<_> = (0..offers).map(read_offer).collect();
                let efficiency = &efficiency[row * layers..][..layers];
                let Some((group, its_worth)) = self.0.choose(&offered, efficiency, wants_largest)
                else {
                    continue;
                };
                size[row] = group.offers.len() as i64;
                worth[row] = its_worth;
                grant[row] = group.grant as i64;
                for (layer, its_sinr) in group.sinrs(&offered).enumerate() {
                    offer[[row, layer]] = group.offers[layer] as i64;
                    sinr[[row, layer]] = its_sinr;
                    for (port, entry) in group.column(layer).enumerate() {
                        precoder[[row, port, layer]] = entry;
                    }
                }
            }
            Ok(())
        })?;
        Ok(ChosenGroups {
            size: size.into_pyarray(py),
            worth: worth.into_pyarray(py),
            grant: grant.into_pyarray(py),
            offer: offer.into_pyarray(py),
            sinr: sinr.into_pyarray(py),
            precoder: precoder.into_pyarray(py),
        })
    }
}

/// Gathers the resources from an array for each of their fields.
fn resources(
    phy: &Abstraction,
    link: &[i64],
    symbols: &[f64],
    predicted_sinr: &[f64],
    is_shared: &[bool],
) -> Result<Vec<Resource>> {
    let count = link.len();
    ensure!(
        [symbols.len(), predicted_sinr.len(), is_shared.len()] == [count; 3],
        "each array must have a value for each of the {count} resources"
    );
    let resource = |at: usize| Resource {
        link: usize::try_from(link[at]).ok(),
        symbols: symbols[at],
        predicted: phy.information(predicted_sinr[at]),
        is_shared: is_shared[at],
    };
    Ok((0..count).map(resource).collect())
}

/// `csicodebook._core.phy`.
#[pymodule(submodule, name = "phy", module = "csicodebook._core")]
pub mod exports {
    #[pymodule_export]
    use super::{PyAbstraction, PyHarq, PyPairing, PySectors, predicted_rates};
}
