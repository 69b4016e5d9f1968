//! Gives white matrices the antenna correlation of a Kronecker model.

use ndarray::ArrayView2;
use num_complex::Complex64;

use crate::error::{Result, ensure};
use crate::simd::{Cx, Double, Isa, Vector, buffer, kernel, with_isa};

/// The square roots of the three factors of a correlation matrix.
#[derive(Clone, Copy)]
pub struct Roots<'a> {
    /// Between the base station's positions.
    pub tx: ArrayView2<'a, f64>,
    /// Between the handset's positions.
    pub rx: ArrayView2<'a, f64>,
    /// Between the pairs (tx slant, rx slant), of which there are one or four.
    pub polarisation: ArrayView2<'a, f64>,
}

/// Multiplies each of `matrices`, in place, by the Kronecker product of the roots.
///
/// A matrix is `[rx slants, rx positions, tx slants, tx positions]`. The factors are applied one at
/// a time, so the work grows with the sum of their orders and not with the product.
pub fn colour(isa: Isa, roots: Roots, matrices: &mut [Complex64]) -> Result<()> {
    let factors = [roots.polarisation, roots.rx, roots.tx];
    ensure!(
        factors
            .iter()
            .all(|root| root.is_square() && root.is_standard_layout() && !root.is_empty()),
        "the roots must be square C arrays"
    );
    let slants = roots.polarisation.nrows().isqrt();
    let rx = roots.rx.nrows();
    let tx = roots.tx.nrows();
    let entries = roots.polarisation.nrows() * rx * tx;
    ensure!(
        slants * slants == roots.polarisation.nrows() && matrices.len().is_multiple_of(entries),
        "the matrices must have the {entries} entries of the roots"
    );
    // The factors act on the axes of [tx slant, rx slant, rx position, tx position].
    let mut places = Vec::with_capacity(entries);
    for tx_slant in 0..slants {
        for row in 0..slants * rx {
            let start = (row * slants + tx_slant) * tx;
            places.extend(start..start + tx);
        }
    }
    with_isa!(isa, |simd| colour_in_lanes::<Double<_>>(simd, &factors, &places, matrices));
    Ok(())
}

/// Does the work of [`colour`], with a matrix in each lane. `places` lists a matrix's entries in
/// the order of the Kronecker product of `factors`.
fn colour_in_lanes<V: Vector<Real = f64>>(
    simd: V::Simd,
    factors: &[ArrayView2<f64>],
    places: &[usize],
    matrices: &mut [Complex64],
) {
    let entries = places.len();
    kernel!(simd, {
        let mut values = buffer(Cx::<V>::real(simd, 0.0), entries);
        let mut mixed = values.clone();
        for matrices in matrices.chunks_mut(entries * V::LANES) {
            for (lane, matrix) in matrices.chunks_exact(entries).enumerate() {
                for (value, &place) in values.iter_mut().zip(places) {
                    value.set_lane(lane, matrix[place]);
                }
            }
            let mut stride = entries;
            for root in factors {
                stride /= root.nrows();
                mix_along_axis(simd, root, stride, &values, &mut mixed);
                std::mem::swap(&mut values, &mut mixed);
            }
            for (lane, matrix) in matrices.chunks_exact_mut(entries).enumerate() {
                for (value, &place) in values.iter().zip(places) {
                    matrix[place] = Complex64::new(value.re.lanes()[lane], value.im.lanes()[lane]);
                }
            }
        }
    });
}

/// Computes `mixed[a, i, b] = Σⱼ root[i, j] · values[a, j, b]`, where b takes `stride` values.
#[inline(always)]
fn mix_along_axis<V: Vector>(
    simd: V::Simd,
    root: &ArrayView2<f64>,
    stride: usize,
    values: &[Cx<V>],
    mixed: &mut [Cx<V>],
) {
    let order = root.nrows();
    let root = root.as_slice().expect("a C array");
    let block = order * stride;
    for (values, mixed) in values.chunks_exact(block).zip(mixed.chunks_exact_mut(block)) {
        for (i, weights) in root.chunks_exact(order).enumerate() {
            for b in 0..stride {
                let mut sum = Cx::real(simd, 0.0);
                for (j, &weight) in weights.iter().enumerate() {
                    sum = values[j * stride + b].scale_add(V::constant(simd, weight), sum);
                }
                mixed[i * stride + b] = sum;
            }
        }
    }
}
