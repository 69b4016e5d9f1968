//! The squared generalised cosine similarity of 3GPP TR 38.843: |vᴴw|² / (‖v‖²·‖w‖²).

use num_complex::Complex64;

use crate::array::{Floats, Matrix, Strided, check_output};
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// Writes each layer's mean SGCS over the subbands, `[reports, layers]`. A zero column scores 0.
///
/// `v` and `w` are `[..., ports, layers]`, and broadcast to `leading`, whose last axis is subbands.
pub fn sgcs(
    [v, w]: [&Strided; 2],
    leading: &[usize],
    interrupt: &Interrupt,
    mut out: Floats,
) -> Result<()> {
    let v = v.matrices("V", leading)?;
    let w = w.matrices("W", leading)?;
    let ports = v.rows();
    let layers = v.columns();
    ensure!((w.rows(), w.columns()) == (ports, layers), "W must have the ports and layers of V");
    let (&subbands, batch) = leading.split_last().unwrap_or((&1, &[]));
    let reports = batch.iter().product();
    let mut pace = Pace::new(interrupt);
    check_output(out.len(), reports, layers)?;
    for at in 0..reports * layers {
        let first = at / layers * subbands;
        let layer = at % layers;
        let mut sum = 0.0;
        for index in first..first + subbands {
            pace.spend(ports + 1)?;
            sum += similarity([v.get(index), w.get(index)], ports, layer);
        }
        ensure!(sum.is_finite(), "V and W must be finite, with at least one subband");
        out.write(at, 1, |_| sum / subbands as f64);
    }
    Ok(())
}

fn similarity(pair: [Matrix; 2], ports: usize, layer: usize) -> f64 {
    let sums = |entry: &dyn Fn(usize, usize) -> Complex64| {
        (0..ports).fold((Complex64::ZERO, [0.0; 2]), |(inner, [of_v, of_w]), port| {
            let v = entry(0, port);
            let w = entry(1, port);
            (inner + v.conj() * w, [of_v + v.norm_sqr(), of_w + w.norm_sqr()])
        })
    };
    let (mut inner, mut powers) = sums(&|k, port| pair[k].at(port, layer));
    if !powers.iter().all(|power| (1e-100..1e100).contains(power)) {
        let largest = pair.map(|matrix| matrix.largest_in_column(layer));
        (inner, powers) = sums(&|k, port| pair[k].at(port, layer) / largest[k]);
    }
    match powers[0] * powers[1] {
        0.0 => 0.0,
        product => (inner.norm_sqr() / product).clamp(0.0, 1.0),
    }
}
