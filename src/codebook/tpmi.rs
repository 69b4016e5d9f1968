//! The uplink's tables of precoders, which LTE and NR write alike.
//!
//! A table is a text with one word for each TPMI. A word has `/` between its columns, and each
//! column lists its ports from 0: the digit d stands for jᵈ, and a dot for a silent port. So
//! `0.3./.0.0` has the rows (1, 0), (0, 1), (-j, 0) and (0, 1).

use ndarray::Array4;
use num_complex::Complex64;

use super::grid::Grid;
use super::matrices::Norm;
use super::phase::unit_root;
use crate::error::Result;

/// The rank-1 vectors on four ports that keep the cubic metric low: LTE's indices 0-15, and NR's
/// TPMIs 12-27 with transform precoding.
pub const SINGLE_CARRIER: &str =
    "0002 0011 0020 0033 0101 0110 0123 0132 0200 0213 0222 0231 0303 0312 0321 0330";
/// The rank-1 vectors on two of four ports: LTE's indices 16-23, and NR's TPMIs 4-11.
pub const PORT_PAIRS: &str = "0.0. 0.2. 0.1. 0.3. .0.0 .0.2 .0.1 .0.3";

/// Builds the grid of a table's words, with the TPMI as `i2`. A port has at most its own share of
/// the power, so silent ports lower the norm, unless `has_full_power(tpmi)`.
pub fn tpmi_grid(table: &str, has_full_power: impl Fn(usize) -> bool) -> Result<Grid> {
    let words: Vec<_> = table.split_whitespace().map(str::as_bytes).collect();
    let rank = words[0].split(|&letter| letter == b'/').count();
    let ports = words[0].len() / rank;
    let entry = |(_, tpmi, port, layer): (_, usize, usize, usize)| {
        let entries = words[tpmi].iter().filter(|letter| letter.is_ascii_digit()).count();
        let shares = if has_full_power(tpmi) { entries } else { entries.max(ports) };
        match words[tpmi][layer * (ports + 1) + port] {
            b'.' => Complex64::ZERO,
            digit => unit_root((digit - b'0').into(), 4) * (shares as f64).recip().sqrt(),
        }
    };
    let precoders = Array4::from_shape_fn((1, words.len(), ports, rank), entry);
    Grid::of_norm(precoders.view(), Norm::AtMostUnit)?.with_indices(&[("tpmi", words.len())])
}
