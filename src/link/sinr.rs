//! The SINR of each layer, for precoders that the caller gives.

use std::ops::Range;

use pulp::Simd;

use super::channel::{Channels, check_antennas};
use super::metric::Metric;
use super::receiver::{Receiver, Shape};
use crate::array::{Floats, Matrices, Strided, check_output};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::parallel::Interrupt;
use crate::simd::{Vector, kernel, with_isa};

/// The most layers. It bounds the receiver's memory, which grows with their square.
const MAX_LAYERS: usize = 512;

/// Writes the SINR of each layer, `[batch..., layers]`, for `precoders` of `[..., ports, layers]`.
///
/// ```
/// use csicodebook::array::{Floats, Output};
/// use csicodebook::execution::Execution;
/// use csicodebook::link::{Channels, Metric, Noise, sinr};
/// use csicodebook::parallel::Interrupt;
/// use csicodebook::simd::Isa;
/// use ndarray::{array, aview0};
///
/// let (h, w) = (array![[3.0, 4.0]], array![[0.6], [0.8]]);
/// let channels = Channels::flat(&h.view().into(), &Noise::Variance(aview0(&0.5).into()), &[])?;
/// let execution = Execution { isa: Isa::fastest(), threads: None, interrupt: &Interrupt::never() };
/// let mut result = [0.0];
/// let out = Floats::Double(Output::new(&mut result));
/// sinr(&channels, &w.view().into(), &[], Metric::Mmse, execution, out)?;
/// assert!((result[0] - 50.0).abs() < 1e-9);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn sinr(
    channels: &Channels,
    precoders: &Strided,
    batch: &[usize],
    metric: Metric,
    execution: Execution,
    out: Floats,
) -> Result<()> {
    let precoders = &precoders.matrices("W", batch)?;
    let rx = channels.rx();
    let layers = precoders.columns();
    check_antennas(channels, precoders.rows())?;
    ensure!(
        channels.samples() == 1 && batch.iter().product::<usize>() == channels.reports,
        "H and W must have the same batch, {batch:?}"
    );
    ensure!(layers <= MAX_LAYERS, "W has {layers} layers; at most {MAX_LAYERS} are supported",);
    check_output(out.len(), channels.reports, layers)?;
    let operations = Shape { rx, ports: channels.ports(), layers }.operations();
    execution.share(channels.reports, operations, out, |reports, out| {
        let interrupt = execution.interrupt;
        with_isa!(execution.isa, |simd| write_sinr(
            simd, channels, precoders, metric, interrupt, reports, out
        ))
    })
}

/// Writes the SINR of one thread's run of `reports`, `[reports, layers]`.
fn write_sinr<S: Simd>(
    simd: S,
    channels: &Channels,
    precoders: &Matrices,
    metric: Metric,
    interrupt: &Interrupt,
    reports: Range<usize>,
    mut out: Floats,
) -> Result<()> {
    let layers = precoders.columns();
    let lanes = Receiver::<S>::LANES;
    let mut receiver =
        Receiver::new(simd, metric, Shape { rx: channels.rx(), ports: channels.ports(), layers });
    let mut reader = channels.reader(interrupt);
    let indices: Vec<_> = reports.clone().collect();
    kernel!(simd, {
        for indices in indices.chunks(lanes) {
            reader.load(simd, indices, &mut receiver.h)?;
            precoders.gather(simd, indices, &mut receiver.w);
            receiver.evaluate(indices.len())?;
            for (lane, index) in indices.iter().enumerate() {
                let start = (index - reports.start) * layers;
                out.write(start, layers, |layer| receiver.sinr[layer].lanes()[lane]);
            }
        }
        Ok(())
    })
}
