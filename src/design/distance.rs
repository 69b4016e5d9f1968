//! Distances between the subspaces that precoders span. For orthonormal bases A and B of rank r,
//!
//! ```text
//! chordal(A, B) = √(r - ‖AᴴB‖²)        Fubini-Study(A, B) = arccos |det AᴴB|
//! ```

use ndarray::Array2;
use num_complex::Complex64;

use super::allowed::Allowed;
use super::classes::SAME;
use super::limits::ensure_fits;
use crate::codebook::same::{first_equals, probe};
use crate::error::{Result, ensure};
use crate::linalg::{inner, orthonormalise, power, remove_span};
use crate::parallel::{Interrupt, Pace};

/// Below this squared distance the closed forms have lost half their digits.
const NEAR: f64 = 1e-8;

/// A row this short is rounding. No row is longer than 1, so the volume that it spans is too.
const NO_LENGTH: f64 = 1e-15;

/// A distance between subspaces that have the orthonormal bases A and B, of rank r.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Metric {
    /// √(r - ‖AᴴB‖²).
    Chordal,
    /// arccos |det AᴴB|.
    FubiniStudy,
}

/// An orthonormal basis of each allowed precoder.
pub(super) struct Subspaces {
    ports: usize,
    rank: usize,
    /// `[precoder, layer, port]`.
    bases: Vec<Complex64>,
    /// Scratch for AᴴB.
    overlap: Vec<Complex64>,
}

impl Subspaces {
    /// Orthonormalises the columns of each precoder.
    pub fn new(allowed: &Allowed, pace: &mut Pace) -> Result<Self> {
        let ports = allowed.grid.ports();
        let rank = allowed.grid.rank();
        let mut bases = Vec::with_capacity(allowed.count() * ports * rank);
        for k in 0..allowed.count() {
            orthonormalise(allowed.precoder(k), &mut bases);
            pace.spend(rank * (64 + 8 * ports * rank))?;
        }
        Ok(Self { ports, rank, bases, overlap: vec![Complex64::ZERO; rank * rank] })
    }

    /// Returns the distance between two subspaces: exactly 0 for those that are the [`SAME`].
    pub fn distance(&mut self, metric: Metric, a: usize, b: usize) -> f64 {
        let ports = self.ports;
        let rank = self.rank;
        if rank == ports {
            return 0.0;
        }
        let [a, b] = [a, b].map(|k| &self.bases[k * ports * rank..][..ports * rank]);
        for (row, x) in self.overlap.chunks_exact_mut(rank).zip(a.chunks_exact(ports)) {
            for (entry, y) in row.iter_mut().zip(b.chunks_exact(ports)) {
                *entry = inner(x, y);
            }
        }
        let squared = rank as f64 - power(&self.overlap);
        if squared < NEAR {
            // Here both metrics equal the norm of what B has outside A, to within NEAR of it.
            let outside = |column: &[Complex64]| {
                let mut rest = column.to_vec();
                remove_span(&mut rest, a);
                power(&rest)
            };
            let distance = b.chunks_exact(ports).map(outside).sum::<f64>().sqrt();
            return if distance <= SAME { 0.0 } else { distance };
        }
        match metric {
            Metric::Chordal => squared.sqrt(),
            Metric::FubiniStudy => abs_determinant(&mut self.overlap, rank).min(1.0).acos(),
        }
    }

    /// Returns, for each subspace, a number that moves no more than the chordal distance does.
    pub fn keys(&self) -> Vec<f64> {
        let probe = probe(self.ports);
        let key = |basis: &[Complex64]| {
            basis.chunks_exact(self.ports).map(|x| inner(x, &probe).norm_sqr()).sum()
        };
        self.bases.chunks_exact(self.ports * self.rank).map(key).collect()
    }

    /// Returns, for each subspace, the first that is the same.
    pub fn first_equals(&mut self, cost: usize, pace: &mut Pace) -> Result<Vec<usize>> {
        first_equals(&self.keys(), 2.0 * SAME, cost, pace, |a, b| {
            self.distance(Metric::Chordal, a, b) == 0.0
        })
    }
}

/// Returns the volume that the rows span, by Gram-Schmidt, which overwrites them.
fn abs_determinant(matrix: &mut [Complex64], n: usize) -> f64 {
    let mut volume = 1.0;
    for row in 0..n {
        let (basis, rest) = matrix.split_at_mut(row * n);
        let rest = &mut rest[..n];
        remove_span(rest, basis);
        let length = power(rest).sqrt();
        if length < NO_LENGTH {
            return 0.0;
        }
        rest.iter_mut().for_each(|x| *x /= length);
        volume *= length;
    }
    volume
}

/// Returns the symmetric matrix of all distances.
///
/// ```
/// use csicodebook::codebook::dft;
/// use csicodebook::design::{Allowed, distance::{Metric, distances}};
/// use csicodebook::parallel::Interrupt;
///
/// // Orthogonal beams are as far apart as two vectors can be.
/// let codebook = dft(4, 2)?;
/// let matrix = distances(&Allowed::new(&codebook, 1)?, Metric::Chordal, &Interrupt::never())?;
/// assert!((matrix[(0, 1)] - 1.0).abs() < 1e-12);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn distances(allowed: &Allowed, metric: Metric, interrupt: &Interrupt) -> Result<Array2<f64>> {
    let n = allowed.count();
    let pace = &mut Pace::new(interrupt);
    ensure_fits("the distances", &[n, n], "subsample the codebook or use min_distance")?;
    let mut subspaces = Subspaces::new(allowed, pace)?;
    let mut matrix = Array2::zeros((n, n));
    for a in 0..n {
        for b in 0..a {
            let distance = subspaces.distance(metric, a, b);
            matrix[(a, b)] = distance;
            matrix[(b, a)] = distance;
            pace.spend(allowed.pair_cost())?;
        }
    }
    Ok(matrix)
}

/// Returns the smallest distance between two precoders; if `distinct`, between two different
/// subspaces.
pub fn min_distance(
    allowed: &Allowed,
    metric: Metric,
    distinct: bool,
    interrupt: &Interrupt,
) -> Result<f64> {
    let rank = allowed.grid.rank();
    let cost = allowed.pair_cost();
    let pace = &mut Pace::new(interrupt);
    ensure!(allowed.count() >= 2, "rank {rank} has one allowed precoder; a distance needs two");
    let mut subspaces = Subspaces::new(allowed, pace)?;
    let firsts = subspaces.first_equals(cost, pace)?;
    let mut kept: Vec<_> = (0..firsts.len()).filter(|&k| firsts[k] == k).collect();
    if !distinct && kept.len() < firsts.len() {
        return Ok(0.0);
    }
    ensure!(
        kept.len() >= 2,
        "distinct is True, but all allowed precoders of rank {rank} span the same subspace"
    );
    // Neither metric is below the gap between two keys, so most pairs need no product.
    let keys = subspaces.keys();
    kept.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    let mut least = f64::INFINITY;
    for (position, &a) in kept.iter().enumerate() {
        for &b in &kept[position + 1..] {
            if keys[b] - keys[a] > least {
                break;
            }
            least = least.min(subspaces.distance(metric, a, b));
            pace.spend(cost)?;
        }
    }
    Ok(least)
}
