//! Bindings: convert, call the core, convert back. The Python package checks argument types.
//!
//! Each part ends in a module `exports`, which lists what Python sees of it. Values that belong
//! together cross as a dictionary or as an object's attributes, and `_core/*.pyi` names them.

mod arrays;
mod channels;
mod codebook;
mod convert;
mod design;
mod feedback;
mod input;
mod layers;
mod phy;
mod reports;
mod select;
mod type2;

/// `csicodebook._core`.
#[pyo3::pymodule(module = "csicodebook")]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        channels::exports as channels, codebook::exports as codebook, design::exports as design,
        feedback::exports as feedback, layers::exports as layers, phy::exports as phy,
        select::exports as select, type2::exports as type2,
    };

    /// Adds the version, and lists the submodules in `sys.modules`, where `import` looks for them.
    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))?;
        let loaded = module.py().import("sys")?.getattr("modules")?;
        for member in module.dict().values() {
            if let Ok(submodule) = member.cast::<PyModule>() {
                loaded.set_item(submodule.name()?, submodule)?;
            }
        }
        Ok(())
    }
}
