//! The measure of a precoder W on a whitened channel H.

/// What a selection maximises.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Metric {
    /// Σ log2(1 + SINR) after a linear MMSE receiver.
    Mmse,
    /// Σ log2(1 + SINR) after a zero-forcing receiver.
    ZeroForcing,
    /// log2 det(I + (HW)ᴴHW / noise).
    Capacity,
    /// ‖HW‖².
    Power,
}

/// Returns the relative distance within which results differ only by the rounding of their input.
pub fn tie_tolerance(is_single_precision: bool) -> f64 {
    if is_single_precision { 1e-6 } else { 1e-11 }
}
