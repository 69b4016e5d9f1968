//! The matrices of one tap's rays.

use num_complex::Complex64;

use super::matrix::{Matrix, RowMut};
use super::paths::{PlaneWaves, Rays, part};
use super::phasors::{Phasors, phasor};
use crate::simd::{Cx, Real, Vector, kernel};

/// Builds the matrices of a group's rays, one tap at a time, so that they stay in the cache.
pub(super) struct RayMatrices<'a, 'p, V: Vector> {
    rays: &'a Rays<'p>,
    /// For plane waves, their phases along the arrays.
    responses: Option<ArrayResponses<V>>,
    /// The result, with a row for each ray and a column for each entry.
    matrices: Matrix<V>,
}

/// The phases of one tap's plane waves along the two arrays.
struct ArrayResponses<V: Vector> {
    /// The positions along the handset: 0, 1, 2 and so on.
    handset_positions: Vec<f64>,
    /// The column of each position of the panel, in whole vectors.
    column_of: Vec<f64>,
    /// The row of each position of the panel, in whole vectors.
    row_of: Vec<f64>,
    /// The phases at the handset, `[positions, rays]`.
    handset: Phasors<V>,
    /// The phases at the panel, `[rays, positions]`.
    panel: Matrix<V>,
}

impl<'a, 'p, V: Vector> RayMatrices<'a, 'p, V> {
    /// Makes room for matrices of so many entries.
    pub fn new(simd: V::Simd, rays: &'a Rays<'p>, entries: usize) -> Self {
        let waves = rays.plane_waves.as_ref();
        Self {
            rays,
            responses: waves.map(|waves| ArrayResponses::new(simd, waves, rays.per_tap())),
            matrices: Matrix::new(simd, rays.per_tap(), entries),
        }
    }

    /// Returns the matrices of a tap's rays, as `[rays, entries]`.
    #[inline(never)]
    pub fn of_tap(&mut self, simd: V::Simd, channel: usize, tap: usize) -> &Matrix<V> {
        if let (Some(responses), Some(waves)) = (&mut self.responses, &self.rays.plane_waves) {
            responses.fill(simd, waves, channel, tap);
        }
        let (.., gain_rows, gain_columns) = self.rays.gains.dim();
        let gains = part(&self.rays.gains, &[channel, tap]);
        kernel!(simd, {
            for (ray, gains) in gains.chunks_exact(gain_rows * gain_columns).enumerate() {
                let matrix = self.matrices.row_mut(ray);
                match &self.responses {
                    Some(responses) => responses.spread(simd, ray, gains, gain_columns, matrix),
                    None => copy(gains, matrix),
                }
            }
        });
        &self.matrices
    }
}

/// Writes a ray's matrix that is known in full.
#[inline(always)]
fn copy<V: Vector>(entries: &[Complex64], matrix: RowMut<V>) {
    let parts = V::flat_mut(matrix.re).iter_mut().zip(V::flat_mut(matrix.im));
    for ((re, im), entry) in parts.zip(entries) {
        *re = Real::of(entry.re);
        *im = Real::of(entry.im);
    }
}

impl<V: Vector> ArrayResponses<V> {
    /// Makes room for so many rays.
    fn new(simd: V::Simd, waves: &PlaneWaves, rays: usize) -> Self {
        let positions = waves.columns * waves.rows;
        let padded = 0..positions.next_multiple_of(V::LANES);
        Self {
            handset_positions: (0..waves.handset).map(|p| p as f64).collect(),
            column_of: padded.clone().map(|q| (q / waves.rows) as f64).collect(),
            row_of: padded.map(|q| (q % waves.rows) as f64).collect(),
            handset: Phasors::new(simd, waves.handset, rays),
            panel: Matrix::new(simd, rays, positions),
        }
    }

    /// Computes the phases of one tap's rays.
    fn fill(&mut self, simd: V::Simd, waves: &PlaneWaves, channel: usize, tap: usize) {
        let [handset_steps, column_steps, row_steps] =
            [0, 1, 2].map(|axis| part(&waves.steps, &[axis, channel, tap]));
        self.handset.fill(simd, &self.handset_positions, handset_steps);
        kernel!(simd, {
            for (ray, (column_step, row_step)) in column_steps.iter().zip(row_steps).enumerate() {
                let columns = self.column_of.chunks_exact(V::LANES);
                let rows = self.row_of.chunks_exact(V::LANES);
                for (strip, (columns, rows)) in columns.zip(rows).enumerate() {
                    let turns = |lane: usize| column_step * columns[lane] + row_step * rows[lane];
                    self.panel.set(ray, strip, phasor(simd, turns));
                }
            }
        });
    }

    /// Writes a ray's matrix, from its `gains` between the slants, `[rx slants, tx_slants]`:
    ///
    /// `G[(r, p), (t, q)] = gains[r, t] · handset[p] · panel[q]`.
    ///
    /// The last vector of each run of q may overrun, and the next run then overwrites the excess.
    #[inline(always)]
    fn spread(
        &self,
        simd: V::Simd,
        ray: usize,
        gains: &[Complex64],
        tx_slants: usize,
        matrix: RowMut<V>,
    ) {
        let panel = self.panel.row(ray);
        let positions = self.panel.columns();
        let matrix_re = V::flat_mut(matrix.re);
        let matrix_im = V::flat_mut(matrix.im);
        let mut run = 0;
        for gains in gains.chunks(tx_slants) {
            for position in 0..self.handset_positions.len() {
                let phase = self.handset.table.splat(simd, position, ray);
                for gain in gains {
                    let factor = phase * Cx::splat(simd, &[Real::of(gain.re), Real::of(gain.im)]);
                    let mut start = run;
                    for (&re, &im) in panel.re.iter().zip(panel.im) {
                        let entries = factor * Cx { re, im };
                        matrix_re[start..][..V::LANES].copy_from_slice(entries.re.lanes());
                        matrix_im[start..][..V::LANES].copy_from_slice(entries.im.lanes());
                        start += V::LANES;
                    }
                    run += positions;
                }
            }
        }
    }
}
