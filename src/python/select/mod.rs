//! Bindings of [`crate::select`].

mod calls;
mod repeat;

/// `csicodebook._core.select`.
#[pyo3::pymodule(submodule, name = "select", module = "csicodebook._core")]
pub mod exports {
    #[pymodule_export]
    use super::{
        calls::{
            Call, PyOffered, PyOpenLoop, Thresholds, check_covariances, cqi_table,
            force_instruction_set, instruction_sets, scores, sinr, strongest_layer,
        },
        repeat::Repeat,
    };
}
