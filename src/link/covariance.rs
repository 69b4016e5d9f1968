//! Whitening by a noise covariance R = σ²·L Lᴴ, where σ² is its mean variance.
//!
//! With L⁻¹H/σ in the place of H, the noise is white and of unit variance.

use pulp::{Scalar, Simd};

use crate::array::{Matrices, Matrix, Strided};
use crate::error::{BadElement, Error, Result, ensure, unravel};
use crate::parallel::{Interrupt, Pace};
use crate::simd::{
    Buffer, Cx, Double, Isa, MAX_LANES, Mask, Real, Vector, buffer, dot, kernel, with_isa,
};

/// The most receive antennas. It bounds the working memory, which grows with their square.
pub const MAX_ANTENNAS: usize = 4096;
/// Larger covariances are factored one at a time, so that the lanes do not multiply their memory.
const MAX_ANTENNAS_IN_LANES: usize = 64;
/// Mirrored entries may differ by this much of σ², as after accumulation in single precision.
const ASYMMETRY: f64 = 1e-4;
/// A pivot must exceed this many ε of its diagonal entry for each antenna, or it is rounding error.
const LEAST_PIVOT: f64 = 8.0;

/// Returns σ² of an `rx × rx` covariance.
pub fn mean_variance(covariance: Matrix, rx: usize) -> f64 {
    (0..rx).map(|r| covariance.at(r, r).re / rx as f64).sum()
}

/// The Cholesky factors of the covariances that were met last, one in each lane.
pub struct Whitener<'a> {
    covariances: &'a Matrices<'a>,
    /// Complex vectors: the factors, and then the channels that are being whitened. Row r of σ·L
    /// starts at r·rx, and its diagonal entry is inverted.
    memory: Buffer<f64>,
    /// The covariances that the factors belong to.
    factored: Option<Covariances>,
    pace: Pace<'a>,
}

/// Names the covariance in each lane of a vector.
#[derive(Clone, Copy)]
struct Covariances {
    addresses: [isize; MAX_LANES],
    lanes: usize,
}

impl PartialEq for Covariances {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        // The first lane mostly settles it, and is quicker to compare than the whole.
        self.addresses[0] == other.addresses[0]
            && self.addresses == other.addresses
            && self.lanes == other.lanes
    }
}

impl<'a> Whitener<'a> {
    /// Prepares for a sequence of square matrices. It takes no memory until it is used.
    pub fn new(covariances: &'a Matrices<'a>, interrupt: &'a Interrupt<'a>) -> Self {
        Self { covariances, memory: buffer(0.0, 0), factored: None, pace: Pace::new(interrupt) }
    }

    /// Fills `out`, column after column, with channel `indices[l]` of `h` in lane `l`, whitened by
    /// the covariance of the same index.
    pub fn load<V: Vector>(
        &mut self,
        simd: V::Simd,
        h: &Matrices,
        indices: &[usize],
        out: &mut [Cx<V>],
    ) -> Result<()> {
        match h.rows() <= MAX_ANTENNAS_IN_LANES {
            true => self.load_by(simd, h, indices, out),
            false => self.load_by(Scalar, h, indices, out),
        }
    }

    /// Is [`load`](Self::load) with the vectors of `S`. Whitening is always in double precision, so
    /// it may take several of them to fill `out`.
    fn load_by<S: Simd, V: Vector>(
        &mut self,
        simd: S,
        h: &Matrices,
        indices: &[usize],
        out: &mut [Cx<V>],
    ) -> Result<()> {
        let lanes = Double::<S>::LANES;
        for (part, indices) in indices.chunks(lanes).enumerate() {
            let whitened = self.whiten(simd, h, indices)?;
            kernel!(simd, {
                for (out, entry) in out.iter_mut().zip(whitened) {
                    set_part(&mut out.re, part, entry.re);
                    set_part(&mut out.im, part, entry.im);
                }
            });
        }
        Ok(())
    }

    /// Returns L⁻¹H/σ, by forward substitution.
    #[inline(never)]
    fn whiten<S: Simd>(
        &mut self,
        simd: S,
        h: &Matrices,
        indices: &[usize],
    ) -> Result<&[Cx<Double<S>>]> {
        let rx = h.rows();
        let ports = h.columns();
        self.factorise(simd, indices, ports, &|_| Vec::new())?;
        let (factors, h_out) = Cx::in_memory(simd, &mut self.memory).split_at_mut(rx * rx);
        h.gather::<Double<S>>(simd, indices, h_out);
        kernel!(simd, {
            for r in 0..rx {
                self.pace.spend(4 * r * ports + 8)?;
                let row = &factors[r * rx..][..=r];
                for port in 0..ports {
                    let column = &mut h_out[port * rx..][..=r];
                    let mut rest = column[r];
                    for (&l, &known) in row[..r].iter().zip(&*column) {
                        rest = l.neg_mul_add(known, rest);
                    }
                    column[r] = rest * row[r].re;
                }
            }
            Ok(&*h_out)
        })
    }

    /// Factors the covariances, unless they are the last ones again, and leaves room for channels
    /// of so many `ports`. An error names a covariance by `at(index)`.
    #[inline(never)]
    fn factorise<S: Simd>(
        &mut self,
        simd: S,
        indices: &[usize],
        ports: usize,
        at: &dyn Fn(usize) -> Vec<usize>,
    ) -> Result<()> {
        let covariances = self.covariances;
        let lanes = Double::<S>::LANES;
        kernel!(simd, {
            let wanted =
                Covariances { addresses: covariances.addresses::<Double<S>>(indices), lanes };
            if self.factored == Some(wanted) {
                return self.pace.spend(8);
            }
            let rx = covariances.rows();
            if self.memory.len() != 2 * lanes * rx * (rx + ports) {
                self.memory = buffer(0.0, 2 * lanes * rx * (rx + ports));
            }
            self.factored = None;
            let matrices = &mut Cx::in_memory(simd, &mut self.memory)[..rx * rx];
            covariances.gather::<Double<S>>(simd, indices, matrices);
            // A constant unrolls the loops for the commonest size.
            let faults = match rx {
                2 => cholesky(simd, matrices, 2, &mut self.pace)?,
                _ => cholesky(simd, matrices, rx, &mut self.pace)?,
            };
            if let Some((&fault, &index)) =
                faults.lanes().iter().zip(indices).find(|(fault, _)| **fault != 0.0)
            {
                return Err(not_a_covariance(at(index), fault));
            }
            self.factored = Some(wanted);
            Ok(())
        })
    }
}

/// Sets the lanes of `out` that `values` fills, counted in vectors of its length.
#[inline(always)]
fn set_part<V: Vector, D: Vector>(out: &mut V, part: usize, values: D) {
    let start = if V::LANES == D::LANES { 0 } else { part * D::LANES };
    let out = &mut V::flat_mut(std::slice::from_mut(out))[start..][..D::LANES];
    for (out, value) in out.iter_mut().zip(values.lanes()) {
        *out = Real::of(value.widened());
    }
}

/// What a matrix can fail to be, as the number that marks its lane.
const FINITE: f64 = 1.0;
const HERMITIAN: f64 = 2.0;
const POSITIVE: f64 = 3.0;

#[cold]
fn not_a_covariance(position: Vec<usize>, fault: f64) -> Error {
    let property = match fault {
        FINITE => "finite",
        HERMITIAN => "Hermitian",
        _ => "positive definite",
    };
    Error::Element(Box::new(BadElement {
        argument: "noise_cov",
        position,
        value: format!("not {property}"),
        rule: "a noise covariance must be Hermitian and positive definite, thermal noise included",
    }))
}

/// Turns matrices R, given column after column, into their factors L, row after row with the
/// diagonal inverted. Returns each lane's first fault, or 0.
#[inline(always)]
fn cholesky<V: Vector>(simd: V::Simd, a: &mut [Cx<V>], rx: usize, pace: &mut Pace) -> Result<V> {
    let a = &mut a[..rx * rx];
    let zero = V::constant(simd, 0.0);
    let half = V::constant(simd, 0.5);
    let mut variance = zero;
    let mut zero_if_finite = zero;
    let mut least_variance = a[0].re;
    for (r, column) in a.chunks_exact(rx).enumerate() {
        pace.spend(8 * rx)?;
        for entry in column {
            zero_if_finite = entry.im.mul_add(zero, entry.re.mul_add(zero, zero_if_finite));
        }
        least_variance = least_variance.min(column[r].re);
        variance = column[r].re.mul_add(V::constant(simd, 1.0 / rx as f64), variance);
    }
    let mut faults = require(simd, zero, zero_if_finite.equals(zero), FINITE);
    faults = require(simd, faults, least_variance.above(zero), POSITIVE);

    // With s = R(i, j) - Σ L(i, k)·conj(L(j, k)) over k < j, L(j, j) = √s and L(i, j) = s/L(j, j).
    // R(i, j) is the mean of that entry and the conjugate of its mirror image.
    let most_asymmetry = variance * V::constant(simd, ASYMMETRY);
    for i in 0..rx {
        pace.spend(2 * i * i)?;
        for j in 0..=i {
            let lower = a[j * rx + i];
            let upper = a[i * rx + j].conj();
            let difference = lower - upper;
            let asymmetry = difference.re.abs() + difference.im.abs();
            faults = require(simd, faults, asymmetry.at_most(most_asymmetry), HERMITIAN);

            let row_i = &a[i * rx..][..j];
            let row_j = &a[j * rx..][..=j];
            let known = dot(row_j, row_i, Cx::real(simd, 0.0));
            let s = upper.scale_add(half, lower.scale_add(half, -known));
            a[i * rx + j] = if j < i {
                s * row_j[j].re
            } else {
                let least =
                    lower.re * V::constant(simd, LEAST_PIVOT * rx as f64 * V::Real::EPSILON);
                faults = require(simd, faults, s.re.at_least(least) & s.re.above(zero), POSITIVE);
                Cx { re: V::constant(simd, 1.0) / s.re.sqrt(), im: zero }
            };
        }
    }
    Ok(faults)
}

/// Marks the lanes that have no fault yet with `property`, unless it `holds` there.
#[inline(always)]
fn require<V: Vector>(simd: V::Simd, faults: V, holds: Mask<V>, property: f64) -> V {
    let has_fault = faults.above(V::constant(simd, 0.0));
    (holds | has_fault).select(faults, V::constant(simd, property))
}

/// Names the first matrix of `[..., rx, rx]` that is no covariance.
pub fn check_covariances(covariances: &Strided, isa: Isa, interrupt: &Interrupt) -> Result<()> {
    let shape = covariances.shape();
    let leading = &shape[..shape.len().saturating_sub(2)];
    let matrices = covariances.matrices("noise_cov", leading)?;
    let rx = matrices.rows();
    ensure!(rx == matrices.columns(), "noise_cov has shape {shape:?}; it must be square");
    ensure!(
        rx <= MAX_ANTENNAS,
        "noise_cov has shape {shape:?}; at most {MAX_ANTENNAS} receive antennas are supported"
    );
    let isa = if rx <= MAX_ANTENNAS_IN_LANES { isa } else { Isa::Portable };
    let mut whitener = Whitener::new(&matrices, interrupt);
    with_isa!(isa, |simd| factorise_all(simd, &mut whitener, leading))
}

/// Factors every covariance of a sequence whose shape is `leading`.
fn factorise_all<S: Simd>(simd: S, whitener: &mut Whitener, leading: &[usize]) -> Result<()> {
    let count = leading.iter().product();
    let lanes = Double::<S>::LANES;
    for first in (0..count).step_by(lanes) {
        let indices: [_; MAX_LANES] = std::array::from_fn(|lane| first + lane);
        let indices = &indices[..lanes.min(count - first)];
        whitener.factorise(simd, indices, 0, &|index| unravel(index, leading))?;
    }
    Ok(())
}
