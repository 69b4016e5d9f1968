//! Information and block errors for whole arrays.

use std::ops::Range;

use super::abstraction::Abstraction;
use super::code::Block;
use super::information::{Information, MODULATIONS};
use crate::array::{Floats, Matrix, Strided, check_output};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::parallel::Pace;

/// The work of one look-up and of one error rate, in the multiplications that take as long.
const LOOKUP_OPERATIONS: usize = 64;
const BLER_OPERATIONS: usize = 2048;

/// The mean information over runs of samples. `sinr` is `[..., samples, layers]`, the `runs` add
/// up to its samples, and `out` is `[..., runs, layers, modulations]`.
pub fn mean_information(
    phy: &Abstraction,
    sinr: &Strided,
    runs: &[usize],
    execution: Execution,
    out: Floats,
) -> Result<()> {
    let shape = sinr.shape();
    let batch = &shape[..shape.len().saturating_sub(2)];
    let sinr = sinr.matrices("sinr", batch)?;
    let count = batch.iter().product();
    let samples = sinr.rows();
    let layers = sinr.columns();
    ensure!(
        !runs.contains(&0)
            && runs.iter().try_fold(samples, |n, &run| n.checked_sub(run)) == Some(0),
        "the runs {runs:?} must be positive and add up to the {samples} samples of sinr"
    );
    check_output(out.len(), count, runs.len() * layers * MODULATIONS)?;
    let operations = (samples * layers).saturating_mul(LOOKUP_OPERATIONS);
    execution.share(count, operations, out, |items, mut out| {
        let mut pace = Pace::new(execution.interrupt);
        let mut at = 0;
        for matrix in items.map(|item| sinr.get(item)) {
            let mut start = 0;
            for &run in runs {
                for layer in 0..layers {
                    let sum = summed(phy, matrix, start..start + run, layer, &mut pace)?;
                    out.write(at, MODULATIONS, |k| sum[k] / run as f64);
                    at += MODULATIONS;
                }
                start += run;
            }
        }
        Ok(())
    })
}

#[inline]
fn summed(
    phy: &Abstraction,
    sinr: Matrix,
    samples: Range<usize>,
    layer: usize,
    pace: &mut Pace,
) -> Result<Information> {
    const SAMPLES_PER_CHECK: usize = 4096;
    let mut sum = [0.0; MODULATIONS];
    for start in samples.clone().step_by(SAMPLES_PER_CHECK) {
        let part = start..samples.end.min(start + SAMPLES_PER_CHECK);
        pace.spend(part.len() * LOOKUP_OPERATIONS)?;
        for value in part.map(|sample| sinr.at(sample, layer).re) {
            ensure!((0.0..f64::INFINITY).contains(&value), "sinr must be finite and not negative");
            let information = phy.information(value);
            sum = std::array::from_fn(|k| sum[k] + information[k]);
        }
    }
    Ok(sum)
}

/// [`Abstraction::bler`] over a `batch`, to which the inputs broadcast. `information` is
/// `[..., 1, modulations]`. `formats` are the bits per symbol, the code rate, the symbols and the
/// number of transmissions.
pub fn block_error_rates(
    phy: &Abstraction,
    information: &Strided,
    formats: &[Strided; 4],
    batch: &[usize],
    execution: Execution,
    out: Floats,
) -> Result<()> {
    let information = information.matrices("information", batch)?;
    let count = batch.iter().product();
    ensure!(
        (information.rows(), information.columns()) == (1, MODULATIONS),
        "information must be [..., 1, {MODULATIONS}]"
    );
    let formats: Vec<_> =
        formats.iter().map(|array| array.scalars("a format", batch)).collect::<Result<_>>()?;
    check_output(out.len(), count, 1)?;
    execution.share(count, BLER_OPERATIONS, out, |items, mut out| {
        for (at, item) in items.enumerate() {
            let [bits, code_rate, symbols, transmissions] =
                std::array::from_fn(|k| formats[k].get(item).at(0, 0).re);
            let block = Block::checked(phy.code, bits, code_rate, symbols)?;
            let row = information.get(item);
            let by_modulation = std::array::from_fn(|k| row.at(0, k).re);
            let bler = phy.bler(&block, &by_modulation, transmissions);
            out.write(at, 1, |_| bler);
        }
        Ok(())
    })
}
