//! NumPy arrays of any layout as the core's input, and new ones as its output.
//!
//! The core reads an input's elements where they lie, with the GIL released. As with NumPy's own
//! functions, no other thread may write to them or resize the array meanwhile. Shapes and strides
//! are copied before the GIL is released, because NumPy frees them when `array.shape` is assigned.

use std::borrow::Cow;
use std::ffi::c_int;
use std::marker::PhantomData;

use num_complex::{Complex32, Complex64};
use numpy::npyffi::{_PyArray_GET_ITEM_DATA, NPY_TYPES, PY_ARRAY_API, PyArray_CheckExact};
use numpy::{Element, PyArrayDescr, PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pulp::bytemuck::{Pod, Zeroable};
use pyo3::prelude::*;

use crate::array::{Dtype, Floats, Output, Strided};
use crate::error::{Result, invalid};

/// A NumPy array of any type.
pub type Array<'py> = Bound<'py, PyUntypedArray>;

/// Returns the array's element type, if the core can read it.
pub fn dtype(array: &Array) -> Result<Dtype> {
    let descriptor = array.dtype();
    let known = [
        (NPY_TYPES::NPY_FLOAT, Dtype::Float32),
        (NPY_TYPES::NPY_DOUBLE, Dtype::Float64),
        (NPY_TYPES::NPY_CFLOAT, Dtype::Complex64),
        (NPY_TYPES::NPY_CDOUBLE, Dtype::Complex128),
    ];
    let is_swapped = descriptor.is_native_byteorder() == Some(false);
    match known.into_iter().find(|(number, _)| *number as i32 == descriptor.num()) {
        Some((_, dtype)) if !is_swapped => Ok(dtype),
        _ => Err(invalid!("the core cannot read dtype {descriptor}")),
    }
}

/// Returns the address of the array's first element.
fn data(array: &Array) -> *mut u8 {
    // SAFETY: the pointer is that of a live NumPy array.
    unsafe { (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data.cast() }
}

/// Returns a view of the array where it lies.
pub fn strided<'a>(array: &'a Array) -> Result<Strided<'a>> {
    // SAFETY: NumPy vouches for the elements while the array is referenced.
    Ok(unsafe { Strided::new(data(array), dtype(array)?, array.shape(), array.strides()) })
}

/// Returns the value as an array, unless it is anything else, a subclass included.
pub fn plain_array<'a, 'py>(value: &'a Bound<'py, PyAny>) -> Option<&'a Array<'py>> {
    // SAFETY: the object is live, and the cast follows its check.
    unsafe { (PyArray_CheckExact(value.py(), value.as_ptr()) != 0).then(|| value.cast_unchecked()) }
}

/// Returns a copy of the array's shape, which stays valid while the GIL is released.
pub fn shape_of(array: &Array) -> Vec<usize> {
    array.shape().to_vec()
}

/// The contents of an array that is aligned and in C order.
pub struct Dense<'a, T> {
    /// A copy of its shape.
    pub shape: Vec<usize>,
    /// Its elements, where they lie.
    pub elements: &'a [T],
}

/// Returns the contents of `value`, if it is a plain array of `T` that is aligned and in C order.
pub fn dense<'a, T: Element + Pod>(value: &'a Bound<PyAny>) -> Option<Dense<'a, T>> {
    let array = plain_array(value).filter(|array| array.is_c_contiguous() && array.is_aligned())?;
    if !array.dtype().is_equiv_to(&numpy::dtype::<T>(value.py())) {
        return None;
    }
    let elements = match array.len() {
        0 => &[],
        // SAFETY: checked above, and NumPy vouches for the elements while the array is referenced.
        len => unsafe { std::slice::from_raw_parts(data(array).cast(), len) },
    };
    Some(Dense { shape: shape_of(array), elements })
}

/// Allocates an array in C order. Unlike the `numpy` crate's constructors, it raises `MemoryError`
/// and takes 64 axes.
fn allocate<'py>(
    dtype: Bound<'py, PyArrayDescr>,
    shape: &[usize],
    is_zero: bool,
) -> PyResult<Array<'py>> {
    let py = dtype.py();
    let axes = shape.len() as c_int;
    let lengths = shape.as_ptr().cast_mut().cast();
    // SAFETY: the calls only read `shape`, take over the descriptor, and return an array.
    unsafe {
        let array = match is_zero {
            true => PY_ARRAY_API.PyArray_Zeros(py, axes, lengths, dtype.into_dtype_ptr(), 0),
            false => PY_ARRAY_API.PyArray_Empty(py, axes, lengths, dtype.into_dtype_ptr(), 0),
        };
        Ok(Bound::from_owned_ptr_or_err(py, array)?.cast_into_unchecked())
    }
}

/// A [`NewArray`] of integers or flags that starts as zeros, so that the core may read it too.
pub struct Zeros<'py, T>(Array<'py>, PhantomData<T>);

impl<'py, T: Element + Zeroable> Zeros<'py, T> {
    /// Allocates zeros in C order.
    pub fn new(py: Python<'py>, shape: &[usize]) -> PyResult<Self> {
        Ok(Self(allocate(numpy::dtype::<T>(py), shape, true)?, PhantomData))
    }

    /// Returns all its elements.
    pub fn values(&mut self) -> &mut [T] {
        // SAFETY: NumPy made these zeros contiguous and aligned, and nothing else refers to them.
        unsafe { std::slice::from_raw_parts_mut(data(&self.0).cast(), self.0.len()) }
    }

    /// Returns the array, for Python.
    pub fn filled(self) -> Array<'py> {
        self.0
    }
}

/// A new array that Python has not seen yet, so that the core may fill it without the GIL.
pub struct NewArray<'py> {
    array: Array<'py>,
    /// The type of its floats; `None` for int64.
    dtype: Option<Dtype>,
}

impl<'py> NewArray<'py> {
    /// Allocates an array whose shape is the two of `shape` joined. Without a `dtype` it is int64.
    pub fn new(py: Python<'py>, dtype: Option<Dtype>, shape: [&[usize]; 2]) -> PyResult<Self> {
        let descriptor = match dtype {
            None => numpy::dtype::<i64>(py),
            Some(Dtype::Float32) => numpy::dtype::<f32>(py),
            Some(Dtype::Float64) => numpy::dtype::<f64>(py),
            Some(Dtype::Complex64) => numpy::dtype::<Complex32>(py),
            Some(Dtype::Complex128) => numpy::dtype::<Complex64>(py),
        };
        let shape = match shape {
            [only, []] | [[], only] => Cow::Borrowed(only),
            _ => Cow::Owned(shape.concat()),
        };
        Ok(Self { array: allocate(descriptor, &shape, false)?, dtype })
    }

    /// Lends the elements for writing.
    ///
    /// # Safety
    /// `T` must be the array's element type, or that of its real and imaginary parts.
    unsafe fn output<T: Copy>(&mut self) -> Output<'_, T> {
        let len = self.array.len() * self.array.dtype().itemsize() / size_of::<T>();
        // SAFETY: NumPy made these bytes contiguous and aligned, and nothing else refers to them.
        Output::uninit(unsafe { std::slice::from_raw_parts_mut(data(&self.array).cast(), len) })
    }

    /// Lends the integers for writing. Panics unless the array is int64.
    pub fn integers(&mut self) -> Output<'_, i64> {
        assert!(self.dtype.is_none());
        // SAFETY: checked above.
        unsafe { self.output() }
    }

    /// Lends the real numbers, or real and imaginary parts, for writing. Panics if the array is
    /// int64.
    pub fn floats(&mut self) -> Floats<'_> {
        // SAFETY: each arm's type is that of its dtypes.
        match self.dtype.expect("an array of floats") {
            Dtype::Float32 | Dtype::Complex64 => Floats::Single(unsafe { self.output() }),
            Dtype::Float64 | Dtype::Complex128 => Floats::Double(unsafe { self.output() }),
        }
    }

    /// Returns the array, for Python, once the core has filled it.
    pub fn filled(self) -> Array<'py> {
        self.array
    }
}
