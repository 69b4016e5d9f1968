//! The matrices of one grid: given and checked, or generated when they are first read.

use std::sync::{Arc, Mutex, OnceLock, Weak};

use ndarray::{ArrayView2, ArrayView4};
use num_complex::Complex64;

use crate::error::{Result, ensure};
use crate::linalg::orthonormalise;

/// How far a norm may be from 1. It accepts matrices that were rounded to single precision, and
/// little else.
const NORM_TOLERANCE: f64 = 1e-5;
/// The least norm, 60 dB below full power, since the tolerances that compare precoders are
/// absolute.
const LEAST_NORM: f64 = 1e-3;
/// A column with less power than this outside the span of the others carries no layer.
const INDEPENDENCE_FLOOR: f64 = 1e-12;

/// What the Frobenius norm of a grid's precoders may be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Norm {
    /// Every precoder sends the full power.
    Unit,
    /// A precoder may send less, as in the uplink.
    AtMostUnit,
}

/// The sizes of a grid's axes, `[i1, i2, port, layer]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dim {
    pub n_i1: usize,
    pub n_i2: usize,
    pub ports: usize,
    pub rank: usize,
}

/// A Gershgorin disc of WᴴW. Together, the discs of all layers hold its eigenvalues.
#[derive(Clone, Copy, Default)]
struct Disc {
    /// The power of a layer's column.
    centre: f64,
    /// A bound on the sum of that column's overlaps with the others.
    radius: f64,
}

type Generator = Box<dyn Fn() -> Vec<Complex64> + Send + Sync>;

/// The precoders of a grid, `[i1, i2, port, layer]` in C order. All the grids that differ only in
/// their mask share one.
pub struct Matrices {
    values: OnceLock<Vec<Complex64>>,
    generator: Generator,
    /// No matrix has a larger squared spectral norm.
    pub spectral_bound: f64,
}

impl Matrices {
    /// Copies each matrix, and checks it for its norm and for independent columns.
    pub fn checked(precoders: ArrayView4<Complex64>, norm: Norm) -> Result<Self> {
        let (_, n_i2, ports, rank) = precoders.dim();
        ensure!(
            !precoders.is_empty(),
            "precoders[{rank}] has shape {:?}; no axis may be empty",
            precoders.shape()
        );
        ensure!(rank <= ports, "precoders[{rank}] has {ports} ports; rank cannot exceed ports");
        let source = precoders.as_standard_layout();
        let source = source.as_slice().expect("it is in C order");
        let mut values = Vec::with_capacity(source.len());
        let mut spectral_bound = 0.0_f64;
        let mut discs = vec![Disc::default(); rank];
        for (k, weights) in source.chunks_exact(ports * rank).enumerate() {
            values.extend_from_slice(weights);
            let weights = &values[k * ports * rank..];
            gershgorin_discs(weights, &mut discs);
            let at = || format!("precoders[{rank}] at i1 = {}, i2 = {}", k / n_i2, k % n_i2);
            let length = discs.iter().map(|disc| disc.centre).sum::<f64>().sqrt();
            ensure!(
                length.is_finite() || weights.iter().all(|w| w.is_finite()),
                "{} holds NaN or infinity",
                at()
            );
            ensure!(
                norm != Norm::Unit || (length - 1.0).abs() <= NORM_TOLERANCE,
                "{} has Frobenius norm {length:.6}; it must be 1 at every rank, so divide by \
                 np.linalg.norm(W, axis=(-2, -1), keepdims=True){}",
                at(),
                if length < 1.0 { ", or pass unit_norm=False to send less power" } else { "" }
            );
            ensure!(
                (LEAST_NORM..=1.0 + NORM_TOLERANCE).contains(&length),
                "{} has Frobenius norm {length:.6}; it must be between {LEAST_NORM} and 1",
                at()
            );
            // The discs nearly always show that WᴴW is far from singular.
            let matrix = ArrayView2::from_shape((ports, rank), weights).expect("it is one chunk");
            ensure!(
                discs.iter().all(|disc| disc.centre - disc.radius > 2.0 * INDEPENDENCE_FLOOR)
                    || orthonormalise(matrix, &mut Vec::new()) > INDEPENDENCE_FLOOR,
                "{} has linearly dependent columns, so it cannot carry {rank} layers",
                at()
            );
            let edges = discs.iter().map(|disc| (disc.centre + disc.radius).min(1.0));
            spectral_bound = edges.fold(spectral_bound, f64::max);
        }
        Ok(Self { values: values.into(), generator: Box::new(Vec::new), spectral_bound })
    }

    /// Returns matrices with WᴴW = I/`rank`, which are not computed yet and are never checked.
    /// `key` names what `generator` makes: while matrices of that key are in use, they are returned
    /// instead.
    pub fn on_demand(
        key: String,
        rank: usize,
        generator: impl Fn() -> Vec<Complex64> + Send + Sync + 'static,
    ) -> Arc<Self> {
        static IN_USE: Mutex<Vec<(String, Weak<Matrices>)>> = Mutex::new(Vec::new());
        let generator = Box::new(generator);
        let spectral_bound = (rank as f64).recip();
        let fresh = Arc::new(Self { values: OnceLock::new(), generator, spectral_bound });
        // Never wait for the lock: in a forked child, the thread that holds it does not exist.
        let Ok(mut in_use) = IN_USE.try_lock() else { return fresh };
        in_use.retain(|(_, matrices)| matrices.strong_count() > 0);
        let known = in_use.iter().find(|(known_key, _)| *known_key == key);
        known.and_then(|(_, matrices)| matrices.upgrade()).unwrap_or_else(|| {
            in_use.push((key, Arc::downgrade(&fresh)));
            fresh
        })
    }

    /// Returns the entries of all the matrices.
    #[inline(always)]
    pub fn values(&self) -> &[Complex64] {
        self.values.get().unwrap_or_else(|| self.generate())
    }

    /// Computes the matrices. It works outside the lock, which a forked child could find held for
    /// ever.
    #[cold]
    fn generate(&self) -> &Vec<Complex64> {
        let values = (self.generator)();
        self.values.get_or_init(|| values)
    }
}

/// Fills in the disc of each layer of a precoder.
fn gershgorin_discs(weights: &[Complex64], discs: &mut [Disc]) {
    let rows = weights.chunks_exact(discs.len());
    for i in 0..discs.len() {
        discs[i] = Disc { centre: rows.clone().map(|row| row[i].norm_sqr()).sum(), radius: 0.0 };
        for j in 0..i {
            let overlap: Complex64 = rows.clone().map(|row| row[i].conj() * row[j]).sum();
            discs[i].radius += overlap.l1_norm();
            discs[j].radius += overlap.l1_norm();
        }
    }
}
