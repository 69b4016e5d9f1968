//! Complex matrices whose rows lie along the lanes of vectors, and their product.

use crate::simd::{Buffer, Cx, Vector, buffer, kernel};

/// A product sums so many of its rows side by side. Their eight sums hide the latency of a multiply-add,
/// and still leave AVX2 enough registers.
pub(super) const ROWS_AT_ONCE: usize = 4;
/// Each row ends with this much padding. It takes what a write overruns, and keeps a column from
/// crowding into a few sets of the cache.
const PADDING_BYTES: usize = 64;

/// A complex matrix. A strip is as many of its columns as a vector has lanes.
///
/// Real and imaginary parts lie apart, so that a row can be read as vectors or as single numbers.
pub(super) struct Matrix<V: Vector> {
    re: Buffer<V>,
    im: Buffer<V>,
    rows: usize,
    columns: usize,
    /// The number of vectors from one row to the next.
    stride: usize,
}

/// A row of a [`Matrix`].
#[derive(Clone, Copy)]
pub(super) struct Row<'a, V> {
    pub re: &'a [V],
    pub im: &'a [V],
}

/// A row of a [`Matrix`] to write to, with its padding.
pub(super) struct RowMut<'a, V> {
    pub re: &'a mut [V],
    pub im: &'a mut [V],
}

impl<V: Vector> Matrix<V> {
    /// Makes a matrix of zeros.
    #[inline(never)]
    pub fn new(simd: V::Simd, rows: usize, columns: usize) -> Self {
        let stride = columns.div_ceil(V::LANES) + PADDING_BYTES / size_of::<V>();
        let zeros = || kernel!(simd, buffer(V::constant(simd, 0.0), rows * stride));
        Self { re: zeros(), im: zeros(), rows, columns, stride }
    }

    /// Changes the shape, within that at the start.
    #[inline(always)]
    pub fn set_shape(&mut self, rows: usize, columns: usize) {
        assert!(rows * self.stride <= self.re.len() && columns < self.stride * V::LANES);
        self.rows = rows;
        self.columns = columns;
    }

    /// Returns the number of columns.
    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Returns the number of strips.
    #[inline(always)]
    pub fn strips(&self) -> usize {
        self.columns.div_ceil(V::LANES)
    }

    /// Returns one strip of a row.
    #[inline(always)]
    pub fn get(&self, row: usize, strip: usize) -> Cx<V> {
        let index = row * self.stride + strip;
        Cx { re: self.re[index], im: self.im[index] }
    }

    /// Returns one entry in every lane.
    #[inline(always)]
    pub fn splat(&self, simd: V::Simd, row: usize, column: usize) -> Cx<V> {
        let index = row * self.stride * V::LANES + column;
        Cx::splat(simd, &[V::flat(&self.re)[index], V::flat(&self.im)[index]])
    }

    /// Sets one strip of a row.
    #[inline(always)]
    pub fn set(&mut self, row: usize, strip: usize, value: Cx<V>) {
        let index = row * self.stride + strip;
        self.re[index] = value.re;
        self.im[index] = value.im;
    }

    /// Returns a row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> Row<'_, V> {
        let start = row * self.stride;
        Row { re: &self.re[start..][..self.strips()], im: &self.im[start..][..self.strips()] }
    }

    /// Returns a row to write to.
    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> RowMut<'_, V> {
        let start = row * self.stride;
        RowMut {
            re: &mut self.re[start..][..self.stride],
            im: &mut self.im[start..][..self.stride],
        }
    }

    /// Computes `selfᵀ · right[first_row..]`, and hands each vector to `store(row, strip, vector)`.
    ///
    /// It takes as many rows of `right` as `self` has.
    #[inline(always)]
    pub fn transposed_times(
        &self,
        simd: V::Simd,
        right: &Self,
        first_row: usize,
        mut store: impl FnMut(usize, usize, Cx<V>),
    ) {
        let terms = self.padded_rows(0, self.rows).zip(right.padded_rows(first_row, self.rows));
        let grouped = self.columns - self.columns % ROWS_AT_ONCE;
        for top in (0..grouped).step_by(ROWS_AT_ONCE) {
            for strip in 0..right.strips() {
                let sums = sum_terms::<V, ROWS_AT_ONCE>(simd, terms.clone(), top, strip);
                for (offset, sum) in sums.into_iter().enumerate() {
                    store(top + offset, strip, sum);
                }
            }
        }
        for row in grouped..self.columns {
            for strip in 0..right.strips() {
                let [sum] = sum_terms(simd, terms.clone(), row, strip);
                store(row, strip, sum);
            }
        }
    }

    /// Returns `count` rows with their padding. All have one length, so that the compiler can check
    /// an index into them once, outside a loop.
    #[inline(always)]
    fn padded_rows(&self, first: usize, count: usize) -> impl Iterator<Item = Row<'_, V>> + Clone {
        let used = first * self.stride..(first + count) * self.stride;
        let re = self.re[used.clone()].chunks_exact(self.stride);
        let im = self.im[used].chunks_exact(self.stride);
        re.zip(im).map(|(re, im)| Row { re, im })
    }
}

/// Returns Σₖ leftₖ[top + i] · `rightₖ[strip]` for each i below `ROWS`, from the pairs of rows.
#[inline(always)]
fn sum_terms<'a, V: Vector, const ROWS: usize>(
    simd: V::Simd,
    terms: impl Iterator<Item = (Row<'a, V>, Row<'a, V>)>,
    top: usize,
    strip: usize,
) -> [Cx<V>; ROWS] {
    let mut sums = [Cx::real(simd, 0.0); ROWS];
    for (left, right) in terms {
        let left_re = &V::flat(left.re)[top..][..ROWS];
        let left_im = &V::flat(left.im)[top..][..ROWS];
        let term = Cx { re: right.re[strip], im: right.im[strip] };
        for i in 0..ROWS {
            sums[i] = Cx::splat(simd, &[left_re[i], left_im[i]]).mul_add(term, sums[i]);
        }
    }
    sums
}
