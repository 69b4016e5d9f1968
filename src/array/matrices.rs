//! An array as a sequence of matrices, which are read one into each lane.

use std::marker::PhantomData;
use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::dtype::{Dtype, Element};
use super::prefetch::Prefetch;
use crate::simd::{Cx, MAX_LANES, Real, Vector, kernel, transpose};

/// One axis of an array.
#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    pub len: usize,
    /// The distance from one element to the next, in bytes.
    pub stride: isize,
}

impl Axis {
    /// An axis of length 1.
    pub const SINGLE: Self = Self { len: 1, stride: 0 };
}

/// A flat sequence of matrices.
#[derive(Debug)]
pub struct Matrices<'a> {
    start: *const u8,
    dtype: Dtype,
    /// The axis of the sequence that changes slowest.
    outermost: Axis,
    /// Its other axes, from the one that changes fastest.
    inner: Vec<Axis>,
    rows: Axis,
    columns: Axis,
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: as for `Strided`.
unsafe impl Sync for Matrices<'_> {}

impl Matrices<'_> {
    /// Borrows the matrices whose first element is at `start`.
    ///
    /// # Safety
    /// Every element that the axes address must be readable for as long as the result lives.
    pub(super) unsafe fn new(
        start: *const u8,
        dtype: Dtype,
        outermost: Axis,
        inner: Vec<Axis>,
        rows: Axis,
        columns: Axis,
    ) -> Self {
        Self { start, dtype, outermost, inner, rows, columns, borrow: PhantomData }
    }

    /// Returns the number of rows of each matrix.
    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows.len
    }

    /// Returns the number of columns of each matrix.
    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.columns.len
    }

    /// Tells whether the elements are made of `f32`.
    pub fn is_single_precision(&self) -> bool {
        matches!(self.dtype, Dtype::Float32 | Dtype::Complex64)
    }

    /// Tells whether every matrix of the sequence is the same one.
    #[inline(always)]
    pub fn is_constant(&self) -> bool {
        self.inner.is_empty() && self.outermost.stride == 0
    }

    /// Returns matrix `index` of the sequence, and panics past the end.
    #[inline(always)]
    pub fn get(&self, mut index: usize) -> Matrix<'_> {
        let mut offset = 0;
        for &Axis { len, stride } in &self.inner {
            offset += (index % len) as isize * stride;
            index /= len;
        }
        assert!(index < self.outermost.len);
        Matrix { of: self, offset: offset + index as isize * self.outermost.stride }
    }

    /// Returns the [`Matrix::address`] of matrix `indices[l]` for each lane `l`. Spare lanes repeat
    /// the first.
    #[inline(always)]
    pub fn addresses<V: Vector>(&self, indices: &[usize]) -> [isize; MAX_LANES] {
        let mut offsets = [0; MAX_LANES];
        if self.inner.is_empty() && indices.len() == V::LANES {
            let Axis { len, stride } = self.outermost;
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

    /// Returns the memory of those of these matrices that exist, if all are complex and lie side by
    /// side. Otherwise it returns none.
    pub fn upcoming(&self, indices: Range<usize>) -> Prefetch {
        let entry_bytes = if self.is_single_precision() {
            size_of::<Complex32>()
        } else {
            size_of::<Complex64>()
        };
        let bytes = self.rows.len * self.columns.len * entry_bytes;
        let count = self
            .inner
            .iter()
            .fold(self.outermost.len, |count, axis| count.saturating_mul(axis.len));
        let indices = indices.start..indices.end.min(count);
        if indices.is_empty() {
            return Prefetch::default();
        }
        let address = |index: usize| self.start.wrapping_offset(self.get(index).offset).addr();
        let memory = address(indices.start)..address(indices.end - 1) + bytes;
        let is_dense = indices.len().checked_mul(bytes) == Some(memory.len());
        Prefetch(if is_dense { memory } else { 0..0 })
    }

    /// Reads matrix `indices[l]` into lane `l`, column after column. Spare lanes repeat the first.
    #[inline(never)]
    pub fn gather<V: Vector>(&self, simd: V::Simd, indices: &[usize], out: &mut [Cx<V>]) {
        self.gather_in_order::<V, false>(simd, indices, out);
    }

    /// Is [`gather`](Self::gather), but row after row.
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
        assert_eq!(out.len(), self.rows.len * self.columns.len);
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

    /// Tells whether a matrix of pairs of `T` lies in C order, and fills a whole number of vectors.
    #[inline(always)]
    fn fills_vectors<V: Vector, T>(&self) -> bool {
        let size = 2 * size_of::<T>() as isize;
        V::LANES > 1
            && (2 * self.rows.len * self.columns.len).is_multiple_of(V::LANES)
            && self.columns.stride == size
            && (self.rows.len == 1 || self.rows.stride == size * self.columns.len as isize)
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
            let entries = square[..V::LANES].as_chunks().0;
            if BY_ROWS {
                for (out, &[re, im]) in out[first / 2..][..entries.len()].iter_mut().zip(entries) {
                    *out = Cx { re, im };
                }
                continue;
            }
            for &[re, im] in entries {
                out[at] = Cx { re, im };
                // On to the next column, or else to the start of the next row.
                at += self.rows.len;
                at -= if at < out.len() { 0 } else { out.len() - 1 };
            }
        }
    }

    /// Reads a number from each matrix at a time, which works for any layout.
    ///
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
                true if column + 1 < self.columns.len => (row, column + 1),
                true => (row + 1, 0),
                false if row + 1 < self.rows.len => (row + 1, column),
                false => (0, column + 1),
            };
        }
    }

    /// Reads one element.
    ///
    /// # Safety
    /// `offset` must be that of a matrix, `row` and `column` inside it, and `T` the dtype.
    #[inline(always)]
    unsafe fn read<T: Element>(&self, offset: isize, row: usize, column: usize) -> Complex64 {
        let at = row as isize * self.rows.stride + column as isize * self.columns.stride;
        let address = self.start.wrapping_offset(at).wrapping_offset(offset);
        // SAFETY: the caller's promise.
        let element = unsafe { address.cast::<T>().read_unaligned() };
        element.widened()
    }
}

/// One matrix of a sequence.
#[derive(Clone, Copy)]
pub struct Matrix<'m> {
    of: &'m Matrices<'m>,
    /// The bytes from the start of the sequence to its first entry.
    offset: isize,
}

impl Matrix<'_> {
    /// Returns a number that is equal for matrices of one sequence that share their memory.
    pub fn address(self) -> isize {
        self.offset
    }

    /// Returns a column's largest real or imaginary part, or else 1. Dividing the column by it
    /// keeps its powers in range.
    pub fn largest_in_column(self, column: usize) -> f64 {
        let parts =
            (0..self.of.rows.len).map(|row| self.at(row, column)).flat_map(|z| [z.re, z.im]);
        parts.map(f64::abs).filter(|&part| part > 0.0).reduce(f64::max).unwrap_or(1.0)
    }

    /// Returns one entry, and panics outside the matrix.
    #[inline]
    pub fn at(self, row: usize, column: usize) -> Complex64 {
        let Self { of, offset } = self;
        assert!(row < of.rows.len && column < of.columns.len);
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
