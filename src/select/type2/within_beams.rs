//! The rate encoder's targets: orthogonal directions of the channel within the chosen vectors.
//!
//! On those vectors an eigenvector v(l) has the coefficients x(l). The x(l) are no longer
//! orthogonal, so layers that follow them interfere. With the eigenvalues λ(l), the `rank` strongest
//! directions of subband t have the covariance R(t) = Σ λ(l)·x(l)·x(l)ᴴ there.
//!
//! The eigenvectors of R(t) would not interfere. But they change places wherever two eigenvalues
//! cross, and a few taps cannot follow that. So the targets start from the eigenvectors w(l) of the
//! whole band's ΣR(t), and are the R(t)·w(l), made orthonormal. They span what the x(l) span.

use super::coded::significant;
use crate::array::Prefetch;
use crate::eigen::{Hermitian, Rows, gram, orthonormalise};
use crate::error::Result;
use crate::parallel::Pace;
use crate::simd::{Buffer, Cx, Vector, buffer, dot, kernel};

/// The eigenvalues of the reports in the lanes, as shares of each subband's power.
#[derive(Clone, Copy)]
pub struct Eigenvalues<'a> {
    /// `[reports, subbands, layers]`. The subbands of several intervals follow one another.
    pub shares: &'a [f32],
    /// The length of their last axis, which may be above the rank.
    pub layers: usize,
}

/// Replaces `x`, `[rank, subbands, rows]`, by the targets. `caps` has the square of each row's cap.
#[inline(never)]
pub fn orthogonalise<V: Vector<Real = f32>>(
    simd: V::Simd,
    x: &mut [Cx<V>],
    caps: &[V],
    rank: usize,
    eigenvalues: Eigenvalues,
    pace: &mut Pace,
) -> Result<()> {
    kernel!(simd, {
        let zero = Cx::real(simd, 0.0);
        let rows = caps.len();
        let subbands = x.len() / (rank * rows);
        weigh(simd, x, rows, subbands, eigenvalues);
        let wideband = wideband_eigenvectors(simd, x, rows, rank, pace)?;

        let mut targets = buffer(zero, rank * rows);
        let mut spare = buffer(zero, rows);
        for t in 0..subbands {
            for (l, w) in wideband.chunks_exact(rows).enumerate() {
                let (earlier, target) = targets[..(l + 1) * rows].split_at_mut(l * rows);
                // R(t)·w = Σ a·(aᴴw), over the subband's a = √λ·x.
                target.fill(zero);
                for a in x.chunks_exact(rows).skip(t).step_by(subbands) {
                    let overlap = dot(a, w, zero);
                    for (sum, &entry) in target.iter_mut().zip(a) {
                        *sum = overlap.mul_add(entry, *sum);
                    }
                }
                orthonormalise(simd, earlier, target, &mut spare);
            }
            for (l, target) in targets.chunks_exact(rows).enumerate() {
                let x = &mut x[(l * subbands + t) * rows..][..rows];
                for ((x, &entry), &cap) in x.iter_mut().zip(target).zip(caps) {
                    *x = significant(simd, entry, cap);
                }
            }
        }
        Ok(())
    })
}

/// Multiplies each vector of `x`, `[rank, subbands, rows]`, by the root of its eigenvalue.
#[inline(always)]
fn weigh<V: Vector<Real = f32>>(
    simd: V::Simd,
    x: &mut [Cx<V>],
    rows: usize,
    subbands: usize,
    Eigenvalues { shares, layers }: Eigenvalues,
) {
    // Spare lanes repeat the last report.
    let last_lane = shares.len() / (subbands * layers) - 1;
    for (l, of_layer) in x.chunks_exact_mut(subbands * rows).enumerate() {
        for (t, vector) in of_layer.chunks_exact_mut(rows).enumerate() {
            let share = |lane: usize| shares[(lane.min(last_lane) * subbands + t) * layers + l];
            let weight = V::from_lanes(simd, share).sqrt();
            for entry in vector {
                *entry *= weight;
            }
        }
    }
}

/// Returns the `rank` dominant eigenvectors of Σ a·aᴴ, one after another. The a are the `vectors`,
/// each of so many `rows`.
#[inline(always)]
fn wideband_eigenvectors<V: Vector>(
    simd: V::Simd,
    vectors: &[Cx<V>],
    rows: usize,
    rank: usize,
    pace: &mut Pace,
) -> Result<Buffer<Cx<V>>> {
    let count = vectors.len() / rows;
    let mut by_row = buffer(Cx::real(simd, 0.0), vectors.len());
    for (k, vector) in vectors.chunks_exact(rows).enumerate() {
        for (row, &entry) in vector.iter().enumerate() {
            by_row[row * count + k] = entry;
        }
    }
    let mut sum = Hermitian::new(simd, rows, rank);
    gram(simd, Rows { entries: &by_row, count: rows, stride: count, len: count }, &mut sum.matrix);
    let scale = sum.trace().inverse_root(simd);
    sum.solve(scale * scale, pace, &mut Prefetch::default())?;
    Ok(sum.vectors)
}
