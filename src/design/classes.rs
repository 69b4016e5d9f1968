//! Sorting things into classes of equals, to a tolerance, without comparing every pair.
//!
//! Each item x has a key, its projection pᴴx on a fixed unit vector. Since |pᴴx - pᴴy| ≤ ‖x - y‖,
//! equal items have close keys, and only those need comparing.

use crate::codebook::same::first_equals;
use crate::error::Result;
use crate::parallel::Pace;

/// Values this close are equal. Rounding to single precision stays well inside it.
pub(super) const SAME: f64 = 1e-6;

/// The weights of a row's key repeat after this many: a prime, so that they match no table's
/// pattern.
const WEIGHT_PERIOD: usize = 1021;

/// Finds the [`first_equals`] of the rows of a table, which are equal if every entry is within
/// `tolerance`.
pub(super) fn first_equal_rows(
    table: &[f64],
    width: usize,
    tolerance: f64,
    pace: &mut Pace,
) -> Result<Vec<usize>> {
    let weights: Vec<_> = (0..width.min(WEIGHT_PERIOD)).map(|k| ((k * k) as f64).cos()).collect();
    let row = |k: usize| &table[k * width..][..width];
    let key = |k| {
        pace.spend(width)?;
        let projection: f64 = row(k).iter().zip(weights.iter().cycle()).map(|(x, w)| x * w).sum();
        Ok(projection / width as f64)
    };
    let keys = (0..table.len() / width).map(key).collect::<Result<Vec<_>>>()?;
    first_equals(&keys, 2.0 * tolerance, width, pace, |a, b| {
        row(a).iter().zip(row(b)).all(|(x, y)| (x - y).abs() <= tolerance)
    })
}
