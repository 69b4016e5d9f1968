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

    /// The number of elements.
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

    /// [`write`](Self::write) for several rows of `len`: element `k` of row `rows[n]` is `value(n, k)`.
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
    /// The number of floats.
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

    /// The memory of `len` floats from `start` on, which need not all exist.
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
        #[inline(always)]
        fn scatter<V: Vector, T: Real>(
            simd: V::Simd,
            out: &mut [MaybeUninit<T>],
            entries: &[Cx<V>],
        ) {
            // A lane of a square holds one `T`, or a whole complex number that was narrowed to `T`.
            let per_vector = size_of::<V>() / size_of::<T>();
            let len = 2 * entries.len();
            let step = per_vector / 2;
            let is_narrowed = per_vector > V::LANES;
            let is_square = step > 0 && per_vector >= V::LANES && cfg!(target_endian = "little");
            let whole = if is_square { entries.len() / step * step } else { 0 };
            for (k, entries) in entries[..whole].chunks_exact(step.max(1)).enumerate() {
                let mut square = [V::constant(simd, 0.0); MAX_LANES];
                for (j, Cx { re, im }) in entries.iter().enumerate() {
                    if is_narrowed {
                        let bits = |part: V::Real| u64::from((part.widened() as f32).to_bits());
                        let pair = |k: usize| bits(re.lanes()[k]) | bits(im.lanes()[k]) << 32;
                        square[j] = V::from_lanes(simd, |k| Real::of(f64::from_bits(pair(k))));
                    } else {
                        (square[2 * j], square[2 * j + 1]) = (*re, *im);
                    }
                }
                transpose(simd, &mut square);
                for (lane, vector) in square[..V::LANES].iter().enumerate() {
                    if let Some(out) = out
                        .get_mut(lane * len + k * per_vector..)
                        .and_then(|out| out.get_mut(..per_vector))
                    {
                        // SAFETY: `out` is as long as a vector, whose bits are those of `T`s.
                        unsafe { out.as_mut_ptr().cast::<V>().write_unaligned(*vector) };
                    }
                }
            }
            for (k, Cx { re, im }) in entries.iter().enumerate().skip(whole) {
                for (lane, out) in out.chunks_exact_mut(len).enumerate() {
                    out[2 * k].write(T::of(re.lanes()[lane].widened()));
                    out[2 * k + 1].write(T::of(im.lanes()[lane].widened()));
                }
            }
        }
        let own = 2 * entries.len() * first..2 * entries.len() * (first + count);
        match self {
            Self::Single(values) => scatter(simd, &mut values.0[own], entries),
            Self::Double(values) => scatter(simd, &mut values.0[own], entries),
        }
    }

    /// As [`Output::prefetch`].
    #[inline(always)]
    pub(crate) fn prefetch(&self, row: usize, len: usize) {
        match self {
            Self::Single(values) => values.prefetch(row, len),
            Self::Double(values) => values.prefetch(row, len),
        }
    }

    /// As [`Output::write_rows`].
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

    /// Writes matrix number `index`, of `width` columns, from one in C order that may have fewer.
    #[inline(always)]
    pub(crate) fn write_padded(
        &mut self,
        index: usize,
        [ports, width]: [usize; 2],
        weights: &[Complex64],
        rank: usize,
    ) {
        #[inline(always)]
        fn write<T: Real>(
            out: &mut [MaybeUninit<T>],
            width: usize,
            weights: &[Complex64],
            rank: usize,
        ) {
            let ports = out.len() / (2 * width);
            let of = |part| MaybeUninit::new(T::of(part));
            if rank == width {
                // In fours, read before they are written, so that the conversion is vectorised.
                let (parts, last) =
                    cast_slice::<_, f64>(&weights[..ports * width]).as_chunks::<4>();
                let (out, end) = out.as_chunks_mut::<4>();
                out.iter_mut().zip(parts).for_each(|(out, parts)| *out = parts.map(of));
                return end.iter_mut().zip(last).for_each(|(out, &part)| *out = of(part));
            }
            out.fill(of(0.0));
            let parts: &[[f64; 2]] = cast_slice(&weights[..ports * rank]);
            for layer in 0..rank {
                let column = &parts[layer..];
                for (port, row) in out.chunks_exact_mut(2 * width).enumerate() {
                    let [re, im] = column[port * rank];
                    (row[2 * layer], row[2 * layer + 1]) = (of(re), of(im));
                }
            }
        }
        let len = 2 * ports * width;
        match self {
            Self::Single(values) => {
                write(&mut values.0[index * len..][..len], width, weights, rank)
            }
            Self::Double(values) => {
                write(&mut values.0[index * len..][..len], width, weights, rank)
            }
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

/// Refuses an output that has not `each` elements for every report.
pub fn check_output(len: usize, reports: usize, each: usize) -> Result<()> {
    ensure!(
        Some(len) == reports.checked_mul(each),
        "an output has {len} elements, not {reports} × {each}"
    );
    Ok(())
}
