//! Reading arrays where they lie, in any layout and alignment.

use std::marker::PhantomData;

use ndarray::{ArrayView, Dimension};
use num_complex::{Complex32, Complex64, ComplexFloat};

use super::prefetch::Prefetch;
use crate::error::{Result, ensure};
use crate::simd::{Cx, MAX_LANES, Real, Vector, kernel, prefetch, transpose};

/// The element types that the core reads, under NumPy's names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dtype {
    /// `f32`.
    Float32,
    /// `f64`.
    Float64,
    /// Two `f32`.
    Complex64,
    /// Two `f64`.
    Complex128,
}

impl Dtype {
    /// The real and the complex type of this precision.
    pub fn precision(self) -> (Self, Self) {
        match self {
            Self::Float32 | Self::Complex64 => (Self::Float32, Self::Complex64),
            Self::Float64 | Self::Complex128 => (Self::Float64, Self::Complex128),
        }
    }
}

/// An element type that [`Strided`] can read.
///
/// # Safety
/// The type must have the layout that `DTYPE` names.
pub unsafe trait Element {
    /// Its layout.
    const DTYPE: Dtype;

    /// The same number in double precision.
    fn widened(self) -> Complex64;
}

macro_rules! element {
    ($type:ty, $dtype:ident) => {
        // SAFETY: `Complex<T>` is `repr(C)` with the real part first, as in NumPy.
        unsafe impl Element for $type {
            const DTYPE: Dtype = Dtype::$dtype;

            #[inline(always)]
            fn widened(self) -> Complex64 {
                Complex64::new(self.re().into(), self.im().into())
            }
        }
    };
}

element!(f32, Float32);
element!(f64, Float64);
element!(Complex32, Complex64);
element!(Complex64, Complex128);

/// A borrowed array with strides in bytes.
#[derive(Debug, Clone)]
pub struct Strided<'a> {
    start: *const u8,
    dtype: Dtype,
    /// The length and stride of each axis.
    axes: Vec<(usize, isize)>,
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: it only reads, like the shared slice that it stands for.
unsafe impl Send for Strided<'_> {}
// SAFETY: as above.
unsafe impl Sync for Strided<'_> {}

impl<'a, T: Element, D: Dimension> From<ArrayView<'a, T, D>> for Strided<'a> {
    fn from(view: ArrayView<'a, T, D>) -> Self {
        let strides: Vec<_> = view.strides().iter().map(|s| s * size_of::<T>() as isize).collect();
        // SAFETY: the view vouches for every element, for 'a.
        unsafe { Self::new(view.as_ptr().cast(), T::DTYPE, view.shape(), &strides) }
    }
}

impl<'a> Strided<'a> {
    /// # Safety
    /// Every element that `shape` and `strides` address must be readable for `'a`.
    pub unsafe fn new(start: *const u8, dtype: Dtype, shape: &[usize], strides: &[isize]) -> Self {
        let axes = shape.iter().copied().zip(strides.iter().copied()).collect();
        Self { start, dtype, axes, borrow: PhantomData }
    }

    /// The length of each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.0).collect()
    }

    /// A view whose axis k is `axes[k]`, or a new one of length 1. `None` unless that names each
    /// axis once.
    pub fn arranged(&self, axes: &[Option<usize>]) -> Option<Self> {
        let mut unused = 1_u128.checked_shl(self.axes.len() as u32)? - 1;
        let mut axis = |k: usize| {
            let axis = *self.axes.get(k)?;
            let was_unused = unused >> k & 1 == 1;
            unused &= !(1 << k);
            was_unused.then_some(axis)
        };
        let axes = axes.iter().map(|k| k.map_or(Some((1, 0)), &mut axis)).collect::<Option<_>>()?;
        (unused == 0).then_some(Self { axes, ..*self })
    }

    /// The array as matrices on its last two axes, the others broadcast to `leading`.
    pub(crate) fn matrices(&self, name: &str, leading: &[usize]) -> Result<Matrices<'a>> {
        ensure!(self.axes.len() >= 2, "{name} has shape {:?}; it needs two axes", self.shape());
        let (own, matrix) = self.axes.split_at(self.axes.len() - 2);
        self.broadcast(name, own, leading, [matrix[0], matrix[1]])
    }

    /// The array as 1 × 1 matrices, broadcast to `leading`.
    pub(crate) fn scalars(&self, name: &str, leading: &[usize]) -> Result<Matrices<'a>> {
        self.broadcast(name, &self.axes, leading, [(1, 0); 2])
    }

    fn broadcast(
        &self,
        name: &str,
        own: &[(usize, isize)],
        leading: &[usize],
        [(rows, row_stride), (columns, column_stride)]: [(usize, isize); 2],
    ) -> Result<Matrices<'a>> {
        let fits = |(&(own, _), &len): (&(usize, isize), &usize)| own == len || own == 1;
        ensure!(
            own.len() <= leading.len() && own.iter().rev().zip(leading.iter().rev()).all(fits),
            "{name} has shape {:?}; it must broadcast to {leading:?}",
            self.shape()
        );
        // Innermost first, merging axes that step as one so that most arrays need no division.
        let mut walk: Vec<(usize, isize)> = Vec::new();
        let mut own = own.iter().rev();
        for &len in leading.iter().rev() {
            let stride = own.next().filter(|axis| axis.0 != 1).map_or(0, |axis| axis.1);
            match walk.last_mut() {
                _ if len == 1 => {}
                Some(inner) if inner.1.checked_mul(inner.0 as isize) == Some(stride) => {
                    inner.0 = inner.0.saturating_mul(len);
                }
                _ => walk.push((len, stride)),
            }
        }
        Ok(Matrices {
            start: self.start,
            dtype: self.dtype,
            outermost: walk.pop().unwrap_or((1, 0)),
            inner: walk,
            rows,
            columns,
            row_stride,
            column_stride,
            borrow: PhantomData,
        })
    }
}

/// A flat sequence of matrices.
#[derive(Debug)]
pub struct Matrices<'a> {
    start: *const u8,
    dtype: Dtype,
    outermost: (usize, isize),
    inner: Vec<(usize, isize)>,
    rows: usize,
    columns: usize,
    row_stride: isize,
    column_stride: isize,
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: as for `Strided`.
unsafe impl Sync for Matrices<'_> {}

impl Matrices<'_> {
    /// The rows of each matrix.
    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The columns of each matrix.
    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Whether the elements are made of `f32`.
    pub fn is_single_precision(&self) -> bool {
        matches!(self.dtype, Dtype::Float32 | Dtype::Complex64)
    }

    /// Whether every matrix of the sequence is the same one.
    #[inline(always)]
    pub fn is_constant(&self) -> bool {
        self.inner.is_empty() && self.outermost.1 == 0
    }

    /// Matrix `index` of the sequence. Panics past the end.
    #[inline(always)]
    pub fn get(&self, mut index: usize) -> Matrix<'_> {
        let mut offset = 0;
        for &(len, stride) in &self.inner {
            offset += (index % len) as isize * stride;
            index /= len;
        }
        assert!(index < self.outermost.0);
        Matrix { of: self, offset: offset + index as isize * self.outermost.1 }
    }

    /// Asks for some matrices ahead of their use, where that is simple. Any indices are allowed.
    #[inline(always)]
    pub fn prefetch(&self, indices: impl Iterator<Item = usize>) {
        let stride = self.outermost.1;
        let bytes = self.rows.wrapping_mul(self.row_stride as usize);
        if self.inner.is_empty() && stride != 0 {
            let start =
                |index: usize| self.start.wrapping_offset((index as isize).wrapping_mul(stride));
            match bytes.min(stride.unsigned_abs()) {
                ..=64 => indices.for_each(|index| prefetch(start(index), 1)),
                bytes => indices.for_each(|index| prefetch(start(index), bytes)),
            }
        }
    }

    /// The [`Matrix::address`] of matrix `indices[l]` for each lane `l`. Spare lanes repeat the first.
    #[inline(always)]
    pub fn addresses<V: Vector>(&self, indices: &[usize]) -> [isize; MAX_LANES] {
        let mut offsets = [0; MAX_LANES];
        if self.inner.is_empty() && indices.len() == V::LANES {
            let (len, stride) = self.outermost;
            for lane in 0..V::LANES {
                assert!(indices[lane] < len);
                offsets[lane] = indices[lane] as isize * stride;
            }
        } else {
            let first = self.get(indices[0]).offset;
            for (lane, offset) in offsets[..V::LANES].iter_mut().enumerate() {
                *offset = indices.get(lane).map_or(first, |&index| self.get(index).offset);
            }
        }
        offsets
    }

    /// The memory of these matrices, if they are complex and lie side by side; otherwise none.
    pub fn upcoming(&self, indices: std::ops::Range<usize>) -> Prefetch {
        let (Some(first), Some(last)) = (indices.clone().min(), indices.clone().max()) else {
            return Prefetch::default();
        };
        let size = self.rows * self.columns * if self.is_single_precision() { 8 } else { 16 };
        let [start, end] =
            [first, last].map(|k| self.start.wrapping_offset(self.get(k).offset).addr());
        let is_dense = end.checked_sub(start) == (last - first).checked_mul(size);
        Prefetch(if is_dense { start..end + size } else { 0..0 })
    }

    /// Reads matrix `indices[l]` into lane `l`, column after column. Spare lanes repeat the first.
    #[inline(never)]
    pub fn gather<V: Vector>(&self, simd: V::Simd, indices: &[usize], out: &mut [Cx<V>]) {
        self.gather_in_order::<V, false>(simd, indices, out);
    }

    /// [`gather`](Self::gather), row after row.
    pub fn gather_rows<V: Vector>(&self, simd: V::Simd, indices: &[usize], out: &mut [Cx<V>]) {
        self.gather_in_order::<V, true>(simd, indices, out);
    }

    #[inline(always)]
    fn gather_in_order<V: Vector, const BY_ROWS: bool>(
        &self,
        simd: V::Simd,
        indices: &[usize],
        out: &mut [Cx<V>],
    ) {
        assert_eq!(out.len(), self.rows * self.columns);
        kernel!(simd, {
            let offsets = &self.addresses::<V>(indices);
            // SAFETY: the offsets are of checked indices, and each type is that of the dtype.
            unsafe {
                match self.dtype {
                    Dtype::Complex64 if self.fills_vectors::<V, f32>() => {
                        self.transpose_as::<V, f32, BY_ROWS>(simd, offsets, out)
                    }
                    Dtype::Complex128 if self.fills_vectors::<V, f64>() => {
                        self.transpose_as::<V, f64, BY_ROWS>(simd, offsets, out)
                    }
                    Dtype::Float32 => self.gather_as::<V, f32, BY_ROWS>(simd, offsets, out),
                    Dtype::Float64 => self.gather_as::<V, f64, BY_ROWS>(simd, offsets, out),
                    Dtype::Complex64 => self.gather_as::<V, Complex32, BY_ROWS>(simd, offsets, out),
                    Dtype::Complex128 => {
                        self.gather_as::<V, Complex64, BY_ROWS>(simd, offsets, out)
                    }
                }
            }
        });
    }

    /// Whether a matrix of pairs of `T` lies in C order, and is a whole number of vectors long.
    #[inline(always)]
    fn fills_vectors<V: Vector, T>(&self) -> bool {
        let size = 2 * size_of::<T>() as isize;
        V::LANES > 1
            && (2 * self.rows * self.columns).is_multiple_of(V::LANES)
            && self.column_stride == size
            && (self.rows == 1 || self.row_stride == size * self.columns as isize)
    }

    /// Reads a vector from each matrix at a time, which is much faster than a number from each.
    ///
    /// # Safety
    /// Each lane's offset must be that of a matrix of pairs of `T`, which must fill vectors.
    #[inline(always)]
    unsafe fn transpose_as<V: Vector, T: Real, const BY_ROWS: bool>(
        &self,
        simd: V::Simd,
        offsets: &[isize; MAX_LANES],
        out: &mut [Cx<V>],
    ) {
        let mut square = [V::constant(simd, 0.0); MAX_LANES];
        let mut at = 0;
        for first in (0..2 * out.len()).step_by(V::LANES) {
            for (vector, &offset) in square[..V::LANES].iter_mut().zip(offsets) {
                let parts = self.start.wrapping_offset(offset).cast::<T>();
                // SAFETY: the caller's promise, and `out` is as long as a matrix.
                let part = |k: usize| unsafe { parts.add(first + k).read_unaligned() };
                *vector = V::from_lanes(simd, |k| Real::of(part(k).widened()));
            }
            transpose(simd, &mut square);
            for &[re, im] in square[..V::LANES].as_chunks().0 {
                out[at] = Cx { re, im };
                // On to the next column, or else to the start of the next row.
                at += if BY_ROWS { 1 } else { self.rows };
                at -= if at < out.len() { 0 } else { out.len() - 1 };
            }
        }
    }

    /// # Safety
    /// Each lane's offset must be that of a matrix, and `T` the dtype.
    #[inline(always)]
    unsafe fn gather_as<V: Vector, T: Element, const BY_ROWS: bool>(
        &self,
        simd: V::Simd,
        offsets: &[isize; MAX_LANES],
        out: &mut [Cx<V>],
    ) {
        let mut row = 0;
        let mut column = 0;
        for entry in out {
            // SAFETY: the caller's promise, and the slice's length bounds the row and column.
            *entry =
                Cx::from_lanes(simd, |lane| unsafe { self.read::<T>(offsets[lane], row, column) });
            (row, column) = match BY_ROWS {
                true if column + 1 < self.columns => (row, column + 1),
                true => (row + 1, 0),
                false if row + 1 < self.rows => (row + 1, column),
                false => (0, column + 1),
            };
        }
    }

    /// # Safety
    /// `offset` must be that of a matrix, `row` and `column` inside it, and `T` the dtype.
    #[inline(always)]
    unsafe fn read<T: Element>(&self, offset: isize, row: usize, column: usize) -> Complex64 {
        let at = row as isize * self.row_stride + column as isize * self.column_stride;
        // SAFETY: the caller's promise.
        unsafe {
            self.start.wrapping_offset(at).wrapping_offset(offset).cast::<T>().read_unaligned()
        }
        .widened()
    }
}

/// One matrix of a sequence.
#[derive(Clone, Copy)]
pub struct Matrix<'m> {
    of: &'m Matrices<'m>,
    offset: isize,
}

impl Matrix<'_> {
    /// Equal for matrices of one sequence that share their memory.
    pub fn address(self) -> isize {
        self.offset
    }

    /// What to divide a column by so that its powers stay in range: its largest part, or else 1.
    pub fn largest_in_column(self, column: usize) -> f64 {
        let parts = (0..self.of.rows).map(|row| self.at(row, column)).flat_map(|z| [z.re, z.im]);
        parts.map(f64::abs).filter(|&part| part > 0.0).reduce(f64::max).unwrap_or(1.0)
    }

    /// Panics outside the matrix.
    #[inline]
    pub fn at(self, row: usize, column: usize) -> Complex64 {
        let Self { of, offset } = self;
        assert!(row < of.rows && column < of.columns);
        // SAFETY: the offset is from `get`, and the rest is checked here.
        unsafe {
            match of.dtype {
                Dtype::Float32 => of.read::<f32>(offset, row, column),
                Dtype::Float64 => of.read::<f64>(offset, row, column),
                Dtype::Complex64 => of.read::<Complex32>(offset, row, column),
                Dtype::Complex128 => of.read::<Complex64>(offset, row, column),
            }
        }
    }
}
