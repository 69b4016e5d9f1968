//! NR's layer indicator (LI): the strongest layer of the better codeword.

use super::codewords::Codewords;
use super::metric::tie_tolerance;
use crate::array::{Output, Strided, check_output};
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// Writes, for each report, the position of the strongest layer within the codeword that has the
/// higher wideband CQI. A tie goes to the first codeword, and to the first layer.
///
/// `sinr` is `[..., layers]`, and `cqi` has -1 where there is no second codeword.
pub fn strongest_layer(
    rank: &[i64],
    sinr: &Strided,
    cqi: &[[i64; 2]],
    mut out: Output<i64>,
    interrupt: &Interrupt,
) -> Result<()> {
    let shape = sinr.shape();
    let layers = shape.last().copied().unwrap_or(0);
    let values = sinr.scalars("sinr", &shape)?;
    ensure!(
        shape.iter().product::<usize>() == rank.len() * layers && cqi.len() == rank.len(),
        "rank, sinr and cqi must have the same batch"
    );
    check_output(out.len(), rank.len(), 1)?;
    let tie = tie_tolerance(values.is_single_precision());
    let mut pace = Pace::new(interrupt);
    for (report, (&rank, &[first, second])) in rank.iter().zip(cqi).enumerate() {
        pace.spend(8 * layers)?;
        ensure!((1..=layers as i64).contains(&rank), "rank is {rank}; it must be in 1..{layers}");
        let rank = rank as usize;
        // Where there are two codewords, LTE and NR share the layers alike.
        let split = if second < 0 { rank } else { Codewords::LTE.layers(rank)[0] };
        let of_codeword = if second > first { split..rank } else { 0..split };
        let mut sinr = of_codeword.map(|layer| values.get(report * layers + layer).at(0, 0).re);
        let best = sinr.clone().fold(0.0, f64::max);
        out.set(report, sinr.position(|sinr| sinr >= best * (1.0 - tie)).unwrap_or(0) as i64);
    }
    Ok(())
}
