//! Large-delay cyclic delay diversity (CDD), LTE's open-loop precoding: TS 36.211 V19.3.0,
//! 6.3.4.2.2.
//!
//! Symbol i of v layers is sent with W(i) D(i) U. U is the DFT matrix, D(i) is the delay
//! diag(exp(-j2π·k·i/v)), and W(i) steps through a few precoders, one for every v symbols.

use ndarray::{Array2, Array3, ArrayView2};
use num_complex::Complex64;

use super::rel8::{Loop, lte_2tx, lte_4tx};
use crate::codebook::grid::Grid;
use crate::codebook::grid_codebook::GridCodebook;
use crate::codebook::phase::unit_root;
use crate::error::{Result, ensure};

/// Large-delay CDD on four ports cycles through four precoders from this index on.
const FIRST_CYCLED: usize = 12;
/// Entries this close are equal. It is wide enough for a matrix that was rounded to single
/// precision.
const SAME_ENTRY: f64 = 5e-6;

/// Builds transmission mode 3 as a codebook: at each rank, the first precoder of the cycle. Rank 1
/// is transmit diversity, which has none. Bit `rank - 1` of the bitmap governs a rank.
pub fn open_loop_4tx() -> Result<GridCodebook> {
    let first = |grid: &Grid| {
        let rank = grid.rank();
        grid.masked(|_, i2| rank > 1 && i2 == FIRST_CYCLED)
            .with_required_bits(move |_, _| vec![rank as u32 - 1])
    };
    let grids = lte_4tx()?.grids().iter().map(first).collect();
    Ok(GridCodebook::new("lte_4tx(open)", grids)?.with_bitmap_lengths(vec![4]))
}

/// Returns one period of W(i) D(i) U, as `[i, port, layer]`.
///
/// ```
/// // Four precoders, each with three delays.
/// assert_eq!(csicodebook::codebook::cdd_period(4, 3)?.dim(), (12, 4, 3));
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn cdd_period(ports: usize, rank: usize) -> Result<Array3<Complex64>> {
    ensure!(ports == 2 || ports == 4, "ports is {ports}; it must be 2 or 4");
    ensure!(
        (2..=ports).contains(&rank),
        "rank is {rank}; it must be in 2..{ports}, since open-loop rank 1 is transmit diversity"
    );
    let (codebook, cycle) = match ports {
        2 => (lte_2tx(Loop::Open)?, 0..1),
        _ => (lte_4tx()?, FIRST_CYCLED..FIRST_CYCLED + 4),
    };
    let grid = codebook.grid(rank)?;
    let mut period = Array3::zeros((cycle.len() * rank, ports, rank));
    for (i, mut matrix) in period.outer_iter_mut().enumerate() {
        matrix.assign(&grid.precoder(0, cycle.start + i / rank).dot(&delayed_dft(rank, i)));
    }
    Ok(period)
}

/// Returns W(i) U for each W(i) of the cycle that starts with `first`, if one does. D(i) is left
/// out, since it only permutes the layers.
pub fn cdd_cycle(first: ArrayView2<Complex64>) -> Option<Vec<Array2<Complex64>>> {
    let (ports, rank) = first.dim();
    let period = cdd_period(ports, rank).ok()?;
    let cycle: Vec<_> = period.outer_iter().step_by(rank).map(|w| w.to_owned()).collect();
    let difference = first.dot(&delayed_dft(rank, 0)) - &cycle[0];
    difference.iter().all(|x| x.norm() < SAME_ENTRY).then_some(cycle)
}

/// Returns D(i) U, whose entry (k, l) is exp(-j2π·k·(i + l)/v) / √v.
fn delayed_dft(rank: usize, i: usize) -> Array2<Complex64> {
    let entry = |(k, l): (usize, usize)| unit_root(k * (i + l), rank).conj() / (rank as f64).sqrt();
    Array2::from_shape_fn((rank, rank), entry)
}
