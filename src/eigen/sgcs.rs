//! The squared generalised cosine similarity of 3GPP TR 38.843: |vᴴw|² / (‖v‖²·‖w‖²).

use std::ops::Range;

use num_complex::Complex64;

use crate::array::{Floats, Matrix, Strided, check_output};
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// Two powers in this range can be multiplied without overflow or underflow.
const SAFE_POWERS: Range<f64> = 1e-100..1e100;

/// Writes each layer's mean SGCS over the subbands, `[reports, layers]`. A zero column scores 0.
///
/// `v` and `w` are `[..., ports, layers]`, and broadcast to `leading`, whose last axis is subbands.
pub fn sgcs(
    v: &Strided,
    w: &Strided,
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
            sum += similarity(v.get(index), w.get(index), ports, layer);
        }
        ensure!(sum.is_finite(), "V and W must be finite, with at least one subband");
        out.write(at, 1, |_| sum / subbands as f64);
    }
    Ok(())
}

/// Returns the SGCS of column `layer` of two matrices.
fn similarity(v: Matrix, w: Matrix, ports: usize, layer: usize) -> f64 {
    let pairs = (0..ports).map(|port| (v.at(port, layer), w.at(port, layer)));
    let mut products = Products::of(pairs.clone());
    if !(SAFE_POWERS.contains(&products.v_power) && SAFE_POWERS.contains(&products.w_power)) {
        let v_largest = v.largest_in_column(layer);
        let w_largest = w.largest_in_column(layer);
        products = Products::of(pairs.map(|(v, w)| (v / v_largest, w / w_largest)));
    }
    match products.v_power * products.w_power {
        0.0 => 0.0,
        powers => (products.inner.norm_sqr() / powers).clamp(0.0, 1.0),
    }
}

/// vᴴw, ‖v‖² and ‖w‖².
#[derive(Default)]
struct Products {
    inner: Complex64,
    v_power: f64,
    w_power: f64,
}

impl Products {
    /// Sums over the `pairs` of entries of v and w.
    fn of(pairs: impl Iterator<Item = (Complex64, Complex64)>) -> Self {
        let mut sums = Self::default();
        for (v, w) in pairs {
            sums.inner += v.conj() * w;
            sums.v_power += v.norm_sqr();
            sums.w_power += w.norm_sqr();
        }
        sums
    }
}
