//! Bindings of [`crate::design`].

mod beams;
mod distance;
mod eight_port;
mod subsets;

use pyo3::prelude::*;

use crate::error::{Result, invalid};

/// The option that a name stands for. Python has checked the name, and explains a wrong one.
fn named<T: Copy>(name: &str, options: &[(&str, T)]) -> Result<T> {
    let found = options.iter().find(|option| option.0 == name);
    found.map(|option| option.1).ok_or_else(|| invalid!("'{name}' is no option of the core"))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    beams::register(module)?;
    distance::register(module)?;
    eight_port::register(module)?;
    subsets::register(module)
}
