//! The caller's arrays that results are written to.

use num_complex::Complex64;
use pulp::bytemuck::cast_slice;

use super::lanes::{Real, take};

/// Real numbers in the precision of the input. A complex number takes two.
pub enum Floats<'a> {
    Single(&'a mut [f32]),
    Double(&'a mut [f64]),
}

impl Floats<'_> {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Single(values) => values.len(),
            Self::Double(values) => values.len(),
        }
    }

    /// Sets element `start + k` to `value(k)`, for `k` below `len`.
    #[inline(always)]
    pub(super) fn write(&mut self, start: usize, len: usize, value: impl Fn(usize) -> f64) {
        match self {
            Self::Single(values) => {
                values[start..][..len]
                    .iter_mut()
                    .enumerate()
                    .for_each(|(k, out)| *out = value(k) as f32);
            }
            Self::Double(values) => {
                values[start..][..len].iter_mut().enumerate().for_each(|(k, out)| *out = value(k));
            }
        }
    }

    /// Writes matrix number `index`, of `width` columns, from one in C order that may have fewer.
    #[inline(always)]
    pub(super) fn write_padded(
        &mut self,
        index: usize,
        [ports, width]: [usize; 2],
        weights: &[Complex64],
        rank: usize,
    ) {
        #[inline(always)]
        fn write<T: Real>(out: &mut [T], width: usize, weights: &[Complex64], rank: usize) {
            let ports = out.len() / (2 * width);
            if rank == width {
                // In fours, read before they are written, so that the conversion is vectorised.
                let (parts, last) =
                    cast_slice::<_, f64>(&weights[..ports * width]).as_chunks::<4>();
                let (out, end) = out.as_chunks_mut::<4>();
                out.iter_mut().zip(parts).for_each(|(out, parts)| *out = parts.map(T::of));
                return end.iter_mut().zip(last).for_each(|(out, &part)| *out = T::of(part));
            }
            out.fill(T::default());
            let parts: &[[f64; 2]] = cast_slice(&weights[..ports * rank]);
            for layer in 0..rank {
                let column = &parts[layer..];
                for (port, row) in out.chunks_exact_mut(2 * width).enumerate() {
                    let [re, im] = column[port * rank];
                    (row[2 * layer], row[2 * layer + 1]) = (T::of(re), T::of(im));
                }
            }
        }
        let len = 2 * ports * width;
        match self {
            Self::Single(values) => write(&mut values[index * len..][..len], width, weights, rank),
            Self::Double(values) => write(&mut values[index * len..][..len], width, weights, rank),
        }
    }
}

/// Results with the same number of elements for each report, which threads can share out.
pub(super) trait PerReport: Sized + Send {
    /// Splits off the part for the first `count` of the `reports` that it holds.
    fn split_front(&mut self, count: usize, reports: usize) -> Self;
}

impl<T: Send> PerReport for &mut [T] {
    fn split_front(&mut self, count: usize, reports: usize) -> Self {
        take(self, self.len() / reports * count)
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

/// A selection in C order. `width` is the largest rank asked for, and `cells` is the number of
/// subbands if each has its own i2, or else 1.
pub struct Selection<'a> {
    /// `[reports]`.
    pub rank: &'a mut [i64],
    /// `[reports]`.
    pub i1: &'a mut [i64],
    /// `[reports, cells]`.
    pub i2: &'a mut [i64],
    /// `[reports]`, in bit/s/Hz.
    pub rate: Floats<'a>,
    /// `[reports, width]`.
    pub sinr: Floats<'a>,
    /// `[reports, 2]`.
    pub cqi: &'a mut [i64],
    /// `[reports, cells, ports, width, 2]`.
    pub precoder: Floats<'a>,
    /// `[reports, subbands]`; empty without subbands.
    pub subband_rate: Floats<'a>,
    /// `[reports, subbands, 2]`; empty without subbands.
    pub subband_cqi: &'a mut [i64],
}

impl PerReport for Selection<'_> {
    fn split_front(&mut self, count: usize, reports: usize) -> Self {
        Self {
            rank: self.rank.split_front(count, reports),
            i1: self.i1.split_front(count, reports),
            i2: self.i2.split_front(count, reports),
            rate: self.rate.split_front(count, reports),
            sinr: self.sinr.split_front(count, reports),
            cqi: self.cqi.split_front(count, reports),
            precoder: self.precoder.split_front(count, reports),
            subband_rate: self.subband_rate.split_front(count, reports),
            subband_cqi: self.subband_cqi.split_front(count, reports),
        }
    }
}
