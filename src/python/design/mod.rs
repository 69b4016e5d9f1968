//! Bindings of [`crate::design`].

mod beams;
mod distance;
mod eight_port;
mod subsets;

/// `csicodebook._core.design`.
#[pyo3::pymodule(submodule, name = "design", module = "csicodebook._core")]
pub mod exports {
    #[pymodule_export]
    use super::{
        beams::{beam_pattern, by_sir, coverage, covering, lobes, narrowest, sir_matrix},
        distance::{
            alphabet, distances, has_alphabet, is_constant_modulus, is_nested, min_distance,
            originals, psk, without_duplicates,
        },
        eight_port::{
            beam_cophases, extend_to_rank4, kronecker, rotation, scenarios, search, stacked,
        },
        subsets::{by_distance, by_rate, check_rate_table, index_lists, keep, rate_candidates},
    };
}
