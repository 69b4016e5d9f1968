//! The precoders of one rank.

use std::fmt;
use std::sync::Arc;

use ndarray::{Array2, Array4, ArrayView2, ArrayView4, s};
use num_complex::Complex64;

use super::matrices::{Dim, Matrices, Norm};
use crate::error::{Result, ensure};
use crate::link::Precoder;

/// A power this close to a whole number is that number, but for rounding.
const WHOLE_POWER: f64 = 1e-9;

/// A grid `[i1, i2]` of `ports × rank` precoders, and its mask.
#[derive(Clone)]
pub struct Grid {
    matrices: Arc<Matrices>,
    dim: Dim,
    norm: Norm,
    allowed: Array2<bool>,
    any_allowed: bool,
    i1_shape: Vec<usize>,
    indices: Arc<[(String, usize)]>,
    required_bits: Arc<dyn Fn(usize, usize) -> Vec<u32> + Send + Sync>,
}

/// Grids are equal when their precoders and masks are.
impl PartialEq for Grid {
    fn eq(&self, other: &Self) -> bool {
        self.dim == other.dim
            && self.allowed == other.allowed
            && (Arc::ptr_eq(&self.matrices, &other.matrices)
                || self.matrices.values() == other.matrices.values())
    }
}

impl fmt::Debug for Grid {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Grid").field("dim", &self.dim).finish_non_exhaustive()
    }
}

impl Grid {
    /// Validates `precoders[i1, i2, port, layer]`, which must have unit norm, and allows them all.
    pub fn new(precoders: Array4<Complex64>) -> Result<Self> {
        Self::of_norm(precoders.view(), Norm::Unit)
    }

    /// Validates the precoders as [`new`](Self::new) does, under either rule for the norm.
    pub fn of_norm(precoders: ArrayView4<Complex64>, norm: Norm) -> Result<Self> {
        let (n_i1, n_i2, ports, rank) = precoders.dim();
        let dim = Dim { n_i1, n_i2, ports, rank };
        Ok(Self::of(Matrices::checked(precoders, norm)?.into(), dim, norm))
    }

    /// Allows all of `matrices`, which have the sizes `dim`.
    pub(super) fn of(matrices: Arc<Matrices>, dim: Dim, norm: Norm) -> Self {
        Self {
            matrices,
            dim,
            norm,
            allowed: Array2::from_elem((dim.n_i1, dim.n_i2), true),
            any_allowed: true,
            i1_shape: vec![dim.n_i1],
            indices: [("i1".into(), dim.n_i1), ("i2".into(), dim.n_i2)].into(),
            required_bits: Arc::new(|_, _| Vec::new()),
        }
    }

    /// Builds a grid from `columns(i1, i2)`, each matrix scaled to unit norm.
    pub fn from_columns(
        (n_i1, n_i2): (usize, usize),
        columns: impl Fn(usize, usize) -> Vec<Vec<Complex64>>,
    ) -> Result<Self> {
        let first = columns(0, 0);
        let mut precoders = Array4::zeros((n_i1, n_i2, first[0].len(), first.len()));
        for (i1, i2) in ndarray::indices((n_i1, n_i2)) {
            let columns = columns(i1, i2);
            let power: f64 = columns.iter().flatten().map(Complex64::norm_sqr).sum();
            // A whole number of unit entries has a whole power: keep rounding out of the scale.
            let power =
                if (power - power.round()).abs() < WHOLE_POWER { power.round() } else { power };
            let scale = power.recip().sqrt();
            for ((port, layer), w) in precoders.slice_mut(s![i1, i2, .., ..]).indexed_iter_mut() {
                // Adding zero turns -0.0 into 0.0, which prints better.
                *w = columns[layer][port] * scale + Complex64::ZERO;
            }
        }
        Self::new(precoders)
    }

    /// Declares that `i1` flattens several indices in C order, named as NR's (i11, i12, i13).
    pub fn with_i1_shape(self, i1_shape: Vec<usize>) -> Result<Self> {
        ensure!(
            product(&i1_shape) == Some(self.n_i1()),
            "i1_shape is {i1_shape:?}; its product must be {}",
            self.n_i1()
        );
        let name = |k| if i1_shape.len() == 1 { "i1".into() } else { format!("i1{}", k + 1) };
        let parts = i1_shape.iter().enumerate().map(|(k, &len)| (name(k), len));
        let indices = parts.chain([("i2".into(), self.n_i2())]).collect();
        Ok(Self { i1_shape, indices, ..self })
    }

    /// Declares the name and size of each of the standard's indices. Those whose names start with
    /// `i1` come first and flatten to `i1`, in C order; the others flatten to `i2`.
    pub fn with_indices(self, indices: &[(impl ToString, usize)]) -> Result<Self> {
        let (names, sizes): (Vec<_>, Vec<_>) =
            indices.iter().map(|(name, size)| (name.to_string(), *size)).unzip();
        let in_i1 = names.iter().filter(|name| name.starts_with("i1")).count();
        let (first, second) = sizes.split_at(in_i1);
        ensure!(
            names[..in_i1].iter().all(|name| name.starts_with("i1"))
                && product(first) == Some(self.n_i1())
                && product(second) == Some(self.n_i2()),
            "the indices {names:?} have the sizes {sizes:?}; they must make a grid of {:?}",
            self.allowed.dim()
        );
        let i1_shape = if first.is_empty() { vec![1] } else { first.to_vec() };
        Ok(Self { i1_shape, indices: names.into_iter().zip(sizes).collect(), ..self })
    }

    /// Declares which bits of the restriction bitmap each precoder needs.
    pub fn with_required_bits(
        self,
        bits: impl Fn(usize, usize) -> Vec<u32> + Send + Sync + 'static,
    ) -> Self {
        Self { required_bits: Arc::new(bits), ..self }
    }

    /// Masks, besides those already masked, the precoders for which `keep(i1, i2)` is false.
    pub fn masked(&self, keep: impl Fn(usize, usize) -> bool) -> Self {
        let mut grid = self.clone();
        for ((i1, i2), allowed) in grid.allowed.indexed_iter_mut() {
            *allowed = *allowed && keep(i1, i2);
        }
        grid.any_allowed = grid.allowed.iter().any(|&allowed| allowed);
        grid
    }

    /// Returns the number of values of the first index.
    pub fn n_i1(&self) -> usize {
        self.dim.n_i1
    }

    /// Returns the number of values of the second index.
    pub fn n_i2(&self) -> usize {
        self.dim.n_i2
    }

    /// Returns the rows of each precoder.
    pub fn ports(&self) -> usize {
        self.dim.ports
    }

    /// Returns the columns of each precoder.
    pub fn rank(&self) -> usize {
        self.dim.rank
    }

    /// Returns what the norm of its precoders may be.
    pub fn norm(&self) -> Norm {
        self.norm
    }

    /// Returns a bound on the squared spectral norm of its precoders: 1/rank in the downlink's
    /// codebooks.
    pub fn spectral_bound(&self) -> f64 {
        self.matrices.spectral_bound
    }

    /// Returns the precoders as `[i1, i2, port, layer]`, in C order.
    pub fn precoders(&self) -> ArrayView4<'_, Complex64> {
        let Dim { n_i1, n_i2, ports, rank } = self.dim;
        ArrayView4::from_shape((n_i1, n_i2, ports, rank), self.matrices.values())
            .expect("the values fill the grid")
    }

    /// Returns the XXH3 hash of the shape and then the weights, in little-endian order. It leaves
    /// out the mask.
    pub fn digest(&self) -> u128 {
        let precoders = self.precoders();
        let mut hasher = twox_hash::XxHash3_128::new();
        for &len in precoders.shape() {
            hasher.write(&(len as u64).to_le_bytes());
        }
        let mut bytes = Vec::new();
        for weights in precoders.as_slice().unwrap_or_default().chunks(512) {
            bytes.clear();
            bytes.extend(weights.iter().map(|w| [w.re.to_le_bytes(), w.im.to_le_bytes()]));
            hasher.write(bytes.as_flattened().as_flattened());
        }
        hasher.finish_128()
    }

    /// Returns one precoder, `[port, layer]`. Panics on an index outside the grid.
    pub fn precoder(&self, i1: usize, i2: usize) -> ArrayView2<'_, Complex64> {
        assert!(i2 < self.n_i2());
        ArrayView2::from_shape((self.ports(), self.rank()), self.matrix(i1, i2).weights)
            .expect("i1 is inside the grid")
    }

    /// Returns a [`precoder`](Self::precoder) as a plain slice, for inner loops.
    #[inline(always)]
    pub fn matrix(&self, i1: usize, i2: usize) -> Precoder<'_> {
        let Dim { n_i2, ports, rank, .. } = self.dim;
        Precoder { weights: &self.matrices.values()[(i1 * n_i2 + i2) * ports * rank..], rank }
    }

    /// Returns the mask, `[i1, i2]`.
    pub fn allowed(&self) -> ArrayView2<'_, bool> {
        self.allowed.view()
    }

    /// Returns whether the mask leaves a precoder.
    pub fn any_allowed(&self) -> bool {
        self.any_allowed
    }

    /// Returns the (i1, i2) of the allowed precoders, ascending.
    pub fn allowed_indices(&self) -> Vec<(usize, usize)> {
        self.allowed.indexed_iter().filter(|(_, allowed)| **allowed).map(|(at, _)| at).collect()
    }

    /// Returns the sizes of the indices that `i1` flattens.
    pub fn i1_shape(&self) -> &[usize] {
        &self.i1_shape
    }

    /// Returns the name and size of each of the standard's indices, in the order of flattening.
    pub fn indices(&self) -> &[(String, usize)] {
        &self.indices
    }

    /// Returns whether a restriction bitmap, bit a_0 first, has every bit that a precoder needs.
    pub fn passes(&self, bitmap: &[bool], i1: usize, i2: usize) -> bool {
        self.required_bits(i1, i2).iter().all(|&bit| bitmap.get(bit as usize) == Some(&true))
    }

    /// Returns the bits of the restriction bitmap that must all be 1 for a precoder to be allowed.
    pub fn required_bits(&self, i1: usize, i2: usize) -> Vec<u32> {
        (self.required_bits)(i1, i2)
    }
}

/// Multiplies sizes, unless that overflows.
fn product(sizes: &[usize]) -> Option<usize> {
    sizes.iter().try_fold(1_usize, |n, &len| n.checked_mul(len))
}
