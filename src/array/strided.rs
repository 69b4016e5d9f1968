//! Reading arrays where they lie, in any layout and alignment.

use std::marker::PhantomData;

use ndarray::{ArrayView, Dimension};

use super::dtype::{Dtype, Element};
use super::matrices::{Axis, Matrices};
use crate::error::{Result, ensure, invalid};

/// A borrowed array with strides in bytes.
#[derive(Debug, Clone)]
pub struct Strided<'a> {
    start: *const u8,
    dtype: Dtype,
    axes: Vec<Axis>,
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
    /// Borrows the array whose first element is at `start`.
    ///
    /// # Safety
    /// Every element that `shape` and `strides` address must be readable for `'a`.
    pub unsafe fn new(start: *const u8, dtype: Dtype, shape: &[usize], strides: &[isize]) -> Self {
        let axes = shape.iter().zip(strides).map(|(&len, &stride)| Axis { len, stride }).collect();
        Self { start, dtype, axes, borrow: PhantomData }
    }

    /// Returns the length of each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.len).collect()
    }

    /// Returns a view whose axis k is `axes[k]`, or a new one of length 1 where that is `None`.
    /// There is no such view unless `axes` names each axis once.
    pub fn arranged(&self, axes: &[Option<usize>]) -> Option<Self> {
        // Bit k is set while axis k is not yet named.
        let mut unnamed = 1_u128.checked_shl(self.axes.len() as u32)? - 1;
        let mut take_axis = |k: usize| {
            let axis = *self.axes.get(k)?;
            let was_unnamed = unnamed >> k & 1 == 1;
            unnamed &= !(1 << k);
            was_unnamed.then_some(axis)
        };
        let axes = axes.iter().map(|k| k.map_or(Some(Axis::SINGLE), &mut take_axis));
        let axes = axes.collect::<Option<_>>()?;
        (unnamed == 0).then_some(Self { axes, ..*self })
    }

    /// Views the array as matrices on its last two axes, with the others broadcast to `leading`.
    pub(crate) fn matrices(&self, name: &str, leading: &[usize]) -> Result<Matrices<'a>> {
        let Some((outer, &[rows, columns])) = self.axes.split_last_chunk() else {
            return Err(invalid!("{name} has shape {:?}; it needs two axes", self.shape()));
        };
        self.broadcast(name, outer, leading, rows, columns)
    }

    /// Views the array as 1 × 1 matrices, broadcast to `leading`.
    pub(crate) fn scalars(&self, name: &str, leading: &[usize]) -> Result<Matrices<'a>> {
        self.broadcast(name, &self.axes, leading, Axis::SINGLE, Axis::SINGLE)
    }

    /// Makes the sequence of matrices that broadcasting the `outer` axes to `leading` gives.
    fn broadcast(
        &self,
        name: &str,
        outer: &[Axis],
        leading: &[usize],
        rows: Axis,
        columns: Axis,
    ) -> Result<Matrices<'a>> {
        let fits = |(axis, &len): (&Axis, &usize)| axis.len == len || axis.len == 1;
        ensure!(
            outer.len() <= leading.len() && outer.iter().rev().zip(leading.iter().rev()).all(fits),
            "{name} has shape {:?}; it must broadcast to {leading:?}",
            self.shape()
        );
        // Axes that step as one are merged, so that most arrays are indexed without a division.
        let mut merged: Vec<Axis> = Vec::new();
        let mut from_innermost = outer.iter().rev();
        for &len in leading.iter().rev() {
            let axis = from_innermost.next().filter(|axis| axis.len != 1);
            let stride = axis.map_or(0, |axis| axis.stride);
            match merged.last_mut() {
                _ if len == 1 => {}
                Some(inner) if inner.stride.checked_mul(inner.len as isize) == Some(stride) => {
                    inner.len = inner.len.saturating_mul(len);
                }
                _ => merged.push(Axis { len, stride }),
            }
        }
        let outermost = merged.pop().unwrap_or(Axis::SINGLE);
        // SAFETY: these axes reach only elements of this array.
        Ok(unsafe { Matrices::new(self.start, self.dtype, outermost, merged, rows, columns) })
    }
}
