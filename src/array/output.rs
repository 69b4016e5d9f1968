//! The caller's arrays that results are written to.

use std::mem::MaybeUninit;

use num_complex::Complex64;
use pulp::bytemuck::cast_slice;

use super::prefetch::Prefetch;
use crate::error::{Result, ensure};
use crate::simd::{Cx, MAX_LANES, Real, Vector, prefetch, take, transpose};

/// Memory that can only be written, so it need not be initialised first.
#[derive(Default)]
pub struct Output<'a, T>(&'a mut [MaybeUninit<T>]);

impl<'a, T: Copy> Output<'a, T> {
    /// Writes over `values`.
    pub fn new(values: &'a mut [T]) -> Self {
        // SAFETY: the layouts are the same, and an `Output` stores only initialised values.
        Self(unsafe { std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), values.len()) })
    }

    /// Writes to new memory. A call that succeeds has written every element.
    pub fn uninit(memory: &'a mut [MaybeUninit<T>]) -> Self {
        Self(memory)
    }

    /// Returns the number of elements.
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Sets element `start + k` to `value(k)`, for `k` below `len`.
    #[inline(always)]
    pub(crate) fn write(&mut self, start: usize, len: usize, value: impl Fn(usize) -> T) {
        for (k, out) in self.0[start..][..len].iter_mut().enumerate() {
            out.write(value(k));
        }
    }

    /// Writes several rows of `len` elements: element `k` of row `rows[n]` is `value(n, k)`.
    #[inline(always)]
    pub(crate) fn write_rows(
        &mut self,
        rows: &[usize],
        len: usize,
        value: impl Fn(usize, usize) -> T,
    ) {
        for (n, row) in rows.iter().enumerate() {
            self.write(row * len, len, |k| value(n, k));
        }
    }

    /// Asks for the memory of a row of `len` ahead of its writing.
    #[inline(always)]
    pub(crate) fn prefetch(&self, row: usize, len: usize) {
        prefetch(self.0.as_ptr().wrapping_add(row * len), len * size_of::<T>());
    }

    /// Sets one element.
    #[inline(always)]
    pub(crate) fn set(&mut self, index: usize, value: T) {
        self.0[index].write(value);
    }
}

/// Real numbers in the precision of the input. A complex number takes two.
pub enum Floats<'a> {
    /// For float32 and complex64.
    Single(Output<'a, f32>),
    /// For float64 and complex128.
    Double(Output<'a, f64>),
}

impl Floats<'_> {
    /// Returns the number of floats.
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Single(values) => values.len(),
            Self::Double(values) => values.len(),
        }
    }

    /// Sets element `start + k` to `value(k)`, for `k` below `len`.
    #[inline(always)]
    pub(crate) fn write(&mut self, start: usize, len: usize, value: impl Fn(usize) -> f64) {
        match self {
            Self::Single(values) => values.write(start, len, |k| value(k) as f32),
            Self::Double(values) => values.write(start, len, value),
        }
    }

    /// Returns the memory of `len` floats from `start` on, which need not all exist.
    pub(crate) fn upcoming(&self, start: usize, len: usize) -> Prefetch {
        let (first, size) = match self {
            Self::Single(values) => (values.0.as_ptr().addr(), size_of::<f32>()),
            Self::Double(values) => (values.0.as_ptr().addr(), size_of::<f64>()),
        };
        Prefetch(first + start * size..first + (start + len).min(self.len()) * size)
    }

    /// Writes the first `count` lanes of `entries` as the matrices from number `first` on.
    #[inline(always)]
    pub(crate) fn scatter<V: Vector>(
        &mut self,
        simd: V::Simd,
        first: usize,
        count: usize,
        entries: &[Cx<V>],
    ) {
        let floats = 2 * entries.len() * first..2 * entries.len() * (first + count);
        match self {
            Self::Single(values) => scatter(simd, &mut values.0[floats], entries),
            Self::Double(values) => scatter(simd, &mut values.0[floats], entries),
        }
    }

    /// Asks for the memory of a row of `len` ahead of its writing.
    #[inline(always)]
    pub(crate) fn prefetch(&self, row: usize, len: usize) {
        match self {
            Self::Single(values) => values.prefetch(row, len),
            Self::Double(values) => values.prefetch(row, len),
        }
    }

    /// Writes several rows of `len` floats: float `k` of row `rows[n]` is `value(n, k)`.
    #[inline(always)]
    pub(crate) fn write_rows(
        &mut self,
        rows: &[usize],
        len: usize,
        value: impl Fn(usize, usize) -> f64,
    ) {
        match self {
            Self::Single(values) => values.write_rows(rows, len, |n, k| value(n, k) as f32),
            Self::Double(values) => values.write_rows(rows, len, value),
        }
    }

    /// Writes matrix number `index`, of `rows` by `width`, from `weights`, which is `rows` by `rank`
    /// in C order. The other columns get zeros.
    #[inline(always)]
    pub(crate) fn write_padded(
        &mut self,
        index: usize,
        rows: usize,
        width: usize,
        weights: &[Complex64],
        rank: usize,
    ) {
        let len = 2 * rows * width;
        match self {
            Self::Single(values) => {
                write_padded(&mut values.0[index * len..][..len], width, weights, rank)
            }
            Self::Double(values) => {
                write_padded(&mut values.0[index * len..][..len], width, weights, rank)
            }
        }
    }
}

/// Writes lane after lane of `entries` to `out`, for as many lanes as fit.
#[inline(always)]
fn scatter<V: Vector, T: Real>(simd: V::Simd, out: &mut [MaybeUninit<T>], entries: &[Cx<V>]) {
    let convert = |part: &V::Real| MaybeUninit::new(T::of(part.widened()));
    let per_lane = 2 * entries.len();
    // The parts of so many entries make a square, which is transposed in registers.
    let per_square = V::LANES / 2;
    let squares = entries.len().checked_div(per_square).unwrap_or(0);
    for k in 0..squares {
        let mut square = [V::constant(simd, 0.0); MAX_LANES];
        for (j, entry) in entries[k * per_square..][..per_square].iter().enumerate() {
            square[2 * j] = entry.re;
            square[2 * j + 1] = entry.im;
        }
        transpose(simd, &mut square);
        for (lane, vector) in square[..V::LANES].iter().enumerate() {
            let start = lane * per_lane + k * V::LANES;
            if let Some(out) = out.get_mut(start..start + V::LANES) {
                // The whole vector is read before any of it is written, so that it stays a vector.
                let parts: [_; MAX_LANES] =
                    std::array::from_fn(|k| convert(&vector.lanes()[k % V::LANES]));
                out.copy_from_slice(&parts[..V::LANES]);
            }
        }
    }
    for (k, entry) in entries.iter().enumerate().skip(squares * per_square) {
        for (lane, out) in out.chunks_exact_mut(per_lane).enumerate() {
            out[2 * k] = convert(&entry.re.lanes()[lane]);
            out[2 * k + 1] = convert(&entry.im.lanes()[lane]);
        }
    }
}

/// Fills `out`, a complex matrix of `width` columns, from `weights`, which has `rank` of them.
#[inline(always)]
fn write_padded<T: Real>(
    out: &mut [MaybeUninit<T>],
    width: usize,
    weights: &[Complex64],
    rank: usize,
) {
    let convert = |part| MaybeUninit::new(T::of(part));
    let ports = out.len() / (2 * width);
    let weights = &weights[..ports * rank];
    if rank == width {
        // Four parts are read before they are written, so that the conversion is vectorised.
        let (fours, rest) = cast_slice::<_, f64>(weights).as_chunks::<4>();
        let (out_fours, out_rest) = out.as_chunks_mut::<4>();
        for (out, parts) in out_fours.iter_mut().zip(fours) {
            *out = parts.map(convert);
        }
        for (out, &part) in out_rest.iter_mut().zip(rest) {
            *out = convert(part);
        }
        return;
    }
    out.fill(convert(0.0));
    for layer in 0..rank {
        let column = &weights[layer..];
        for (port, row) in out.chunks_exact_mut(2 * width).enumerate() {
            let Complex64 { re, im } = column[port * rank];
            row[2 * layer] = convert(re);
            row[2 * layer + 1] = convert(im);
        }
    }
}

/// Results with the same number of elements for each report, which threads can share out.
pub trait PerReport: Sized + Send {
    /// Splits off the part for the first `count` of the `reports` that it holds.
    fn split_front(&mut self, count: usize, reports: usize) -> Self;
}

impl<T: Send> PerReport for Output<'_, T> {
    fn split_front(&mut self, count: usize, reports: usize) -> Self {
        let len = self.0.len() / reports * count;
        Self(take(&mut self.0, len))
    }
}

impl PerReport for Floats<'_> {
    fn split_front(&mut self, count: usize, reports: usize) -> Self {
        match self {
            Self::Single(values) => Self::Single(values.split_front(count, reports)),
            Self::Double(values) => Self::Double(values.split_front(count, reports)),
        }
    }
}

/// Refuses an output that does not have `per_report` elements for every report.
pub fn check_output(len: usize, reports: usize, per_report: usize) -> Result<()> {
    ensure!(
        Some(len) == reports.checked_mul(per_report),
        "an output has {len} elements, not {reports} × {per_report}"
    );
    Ok(())
}
