//! The Gram matrix A·Aᴴ of the rows of a matrix A, with one matrix in each lane.
//!
//! It is stored column after column, and only its lower triangle counts.

use std::ops::Range;

use crate::array::Prefetch;
use crate::simd::{Cx, Vector, kernel};

/// The rows of A.
#[derive(Clone, Copy)]
pub struct Rows<'a, V> {
    /// Row i starts at `entries[i * stride]`.
    pub entries: &'a [Cx<V>],
    /// The number of rows, which is even. It is the order of the Gram matrix.
    pub count: usize,
    /// The distance from one row to the next.
    pub stride: usize,
    /// The length of a row.
    pub len: usize,
}

/// Sets `matrix` to A·Aᴴ.
#[inline(always)]
pub fn gram<V: Vector>(simd: V::Simd, rows: Rows<V>, matrix: &mut [Cx<V>]) {
    add_gram(simd, rows, 0..rows.count, matrix, true, &mut Prefetch::default());
}

/// Adds these `columns` of A·Aᴴ to those of `matrix`, or to zeros if it `starts_from_zero`. They
/// begin and end at even numbers. Meanwhile it asks for the memory that is needed `next`.
#[inline(never)]
pub fn add_gram<V: Vector>(
    simd: V::Simd,
    rows: Rows<V>,
    columns: Range<usize>,
    matrix: &mut [Cx<V>],
    starts_from_zero: bool,
    next: &mut Prefetch,
) {
    kernel!(simd, {
        let Rows { entries, count: n, stride, len } = rows;
        let zero = Cx::real(simd, 0.0);
        // Entry (i, j) is Σ a(i, k)·conj(a(j, k)). Blocks of 2 × 2 use each load twice.
        for j in columns.step_by(2) {
            let b0 = &entries[j * stride..][..len];
            let b1 = &entries[(j + 1) * stride..][..len];
            let (left, right) = matrix[j * n..][..2 * n].split_at_mut(n);

            // The block on the diagonal has two real entries, and one above the triangle.
            next.advance::<6>();
            let mut sums =
                if starts_from_zero { [zero; 3] } else { [left[j], left[j + 1], right[j + 1]] };
            for k in 0..len {
                sums[0].re = b0[k].power_onto(sums[0].re);
                sums[1] = b0[k].conj_mul_add(b1[k], sums[1]);
                sums[2].re = b1[k].power_onto(sums[2].re);
            }
            [left[j], left[j + 1], right[j + 1]] = sums;

            for i in (j + 2..n).step_by(2) {
                let a0 = &entries[i * stride..][..len];
                let a1 = &entries[(i + 1) * stride..][..len];
                next.advance::<12>();
                let mut sums = match starts_from_zero {
                    true => [zero; 4],
                    false => [left[i], left[i + 1], right[i], right[i + 1]],
                };
                for k in 0..len {
                    sums[0] = b0[k].conj_mul_add(a0[k], sums[0]);
                    sums[1] = b0[k].conj_mul_add(a1[k], sums[1]);
                    sums[2] = b1[k].conj_mul_add(a0[k], sums[2]);
                    sums[3] = b1[k].conj_mul_add(a1[k], sums[3]);
                }
                [left[i], left[i + 1], right[i], right[i + 1]] = sums;
            }
        }
    })
}
