//! Finding the precoders that are the same, to a tolerance, without comparing every pair.
//!
//! Each item is projected to one number, and only items whose numbers are close are compared.
//! That number never decides: different items can share it.

use ndarray::ArrayView2;
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::linalg::inner;
use crate::parallel::Pace;

/// Entries of unit-norm precoders that are this close differ by rounding alone: 2⁻⁴³, about 1e-13.
pub const ROUNDING: f64 = 1.0 / (1_u64 << 43) as f64;

/// Returns, for each precoder, the first that is within `tolerance` of it in the Frobenius norm.
pub fn first_equal_entries(
    precoders: &[ArrayView2<Complex64>],
    tolerance: f64,
    pace: &mut Pace,
) -> Result<Vec<usize>> {
    let probe = probe(precoders.first().map_or(0, ArrayView2::len));
    let key = |w: &ArrayView2<Complex64>| w.iter().zip(&probe).map(|(x, p)| (x * p).re).sum();
    let keys: Vec<f64> = precoders.iter().map(key).collect();
    first_equals(&keys, 2.0 * tolerance, 4 * probe.len(), pace, |a, b| {
        let pairs = precoders[a].iter().zip(&precoders[b]);
        pairs.map(|(x, y)| (x - y).norm_sqr()).sum::<f64>() <= tolerance * tolerance
    })
}

/// Returns, for each precoder W, the first with the same W Wᴴ, to [`ROUNDING`] in each entry.
pub fn first_equal_covariances(
    precoders: &[ArrayView2<Complex64>],
    pace: &mut Pace,
) -> Result<Vec<usize>> {
    let (ports, rank) = precoders.first().map_or((0, 0), ArrayView2::dim);
    let probe = probe(ports);
    let key = |w: &ArrayView2<Complex64>| {
        let projected = |k| w.column(k).iter().zip(&probe).map(|(x, p)| x * p).sum::<Complex64>();
        (0..rank).map(|k| projected(k).norm_sqr()).sum()
    };
    let keys: Vec<f64> = precoders.iter().map(key).collect();
    let window = 2.0 * ports as f64 * ROUNDING;
    first_equals(&keys, window, 4 * ports * ports * rank, pace, |a, b| {
        has_same_covariance(precoders[a], precoders[b])
    })
}

/// Returns whether A Aᴴ = B Bᴴ, to [`ROUNDING`] in each entry of the lower triangle.
fn has_same_covariance(a: ArrayView2<Complex64>, b: ArrayView2<Complex64>) -> bool {
    let rank = a.ncols();
    let a = a.as_standard_layout();
    let b = b.as_standard_layout();
    let a_rows = a.as_slice().expect("it is in C order").chunks_exact(rank);
    let b_rows = b.as_slice().expect("it is in C order").chunks_exact(rank);
    let rows = a_rows.zip(b_rows);
    for (port, (a_row, b_row)) in rows.clone().enumerate() {
        for (a_other, b_other) in rows.clone().take(port + 1) {
            if (inner(a_other, a_row) - inner(b_other, b_row)).l1_norm() > ROUNDING {
                return false;
            }
        }
    }
    true
}

/// Returns, for each item, the first one that is the same as it. `same` costs about `cost`, and is
/// asked only about items with close `keys`: those of equal items must be within `window`.
pub fn first_equals(
    keys: &[f64],
    window: f64,
    cost: usize,
    pace: &mut Pace,
    mut same: impl FnMut(usize, usize) -> bool,
) -> Result<Vec<usize>> {
    let mut buckets: FxHashMap<i64, Vec<usize>> = FxHashMap::default();
    let mut firsts = Vec::with_capacity(keys.len());
    for (item, key) in keys.iter().enumerate() {
        let bucket = (key / window).floor() as i64;
        let mut first = item;
        for &earlier in (bucket - 1..=bucket + 1).filter_map(|b| buckets.get(&b)).flatten() {
            pace.spend(cost)?;
            if earlier < first && same(earlier, item) {
                first = earlier;
            }
        }
        if first == item {
            buckets.entry(bucket).or_default().push(item);
        }
        firsts.push(first);
        pace.spend(64)?;
    }
    Ok(firsts)
}

/// Returns a unit vector with no relation to any codebook, to project on for keys.
pub fn probe(len: usize) -> Vec<Complex64> {
    let scale = (len as f64).sqrt().recip();
    (0..len).map(|k| Complex64::from_polar(scale, ((k + 1) as f64).powf(2.5))).collect()
}
