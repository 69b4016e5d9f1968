//! The Rel-8 codebooks of TS 36.211 V19.3.0, 6.3.4.2.3.
//!
//! On two ports a column is `[1; φ]`, with φ one of ±1 and ±j. On four, a precoder is some columns
//! of the Householder matrix I - 2 u uᴴ/(uᴴu).

use ndarray::Array2;
use num_complex::Complex64;

use crate::codebook::grid::Grid;
use crate::codebook::grid_codebook::GridCodebook;
use crate::codebook::phase::unit_root;
use crate::error::Result;

/// Which subset of the 2-port table is in use (EP 2 260 583).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Loop {
    /// Everything but the rank-2 identity.
    Closed,
    /// The rank-2 identity alone.
    Open,
}

/// Builds Table 6.3.4.2.3-1, with the bitmaps of TS 36.213 Tables 7.2-1b and 7.2-1c.
pub fn lte_2tx(mode: Loop) -> Result<GridCodebook> {
    let zero = Complex64::ZERO;
    let one = Complex64::ONE;
    let column = |quarters| vec![one, unit_root(quarters, 4)];
    let rank1 = Grid::from_columns((1, 4), |_, i2| vec![column([0, 2, 1, 3][i2])])?;
    let rank2 = Grid::from_columns((1, 3), |_, i2| match i2 {
        0 => vec![vec![one, zero], vec![zero, one]],
        _ => vec![column(i2 - 1), column(i2 + 1)],
    })?;
    let (name, grids, bitmap_lengths) = match mode {
        Loop::Closed => {
            let rank1 = rank1.with_required_bits(|_, i2| vec![i2 as u32]);
            let rank2 = rank2.with_required_bits(|_, i2| vec![3 + i2 as u32]);
            ("lte_2tx", vec![rank1, rank2.masked(|_, i2| i2 != 0)], vec![6, 4])
        }
        // Transmission mode 3: bit 0 is transmit diversity, which has no precoder.
        Loop::Open => {
            let rank2 = rank2.with_required_bits(|_, _| vec![1]).masked(|_, i2| i2 == 0);
            ("lte_2tx(open)", vec![rank1.masked(|_, _| false), rank2], vec![2])
        }
    };
    Ok(GridCodebook::new(name, grids)?.with_bitmap_lengths(bitmap_lengths))
}

/// Table 6.3.4.2.3-2: the phases of u_n in eighths of a turn, and the columns (from 1) that
/// ranks 2, 3 and 4 take.
const HOUSEHOLDER: [([usize; 4], [&str; 3]); 16] = [
    ([0, 4, 4, 4], ["14", "124", "1234"]),
    ([0, 6, 0, 2], ["12", "123", "1234"]),
    ([0, 0, 4, 0], ["12", "123", "3214"]),
    ([0, 2, 0, 6], ["12", "123", "3214"]),
    ([0, 5, 6, 7], ["14", "124", "1234"]),
    ([0, 7, 2, 5], ["14", "124", "1234"]),
    ([0, 1, 6, 3], ["13", "134", "1324"]),
    ([0, 3, 2, 1], ["13", "134", "1324"]),
    ([0, 4, 0, 0], ["12", "124", "1234"]),
    ([0, 6, 4, 6], ["14", "134", "1234"]),
    ([0, 0, 0, 4], ["13", "123", "1324"]),
    ([0, 2, 4, 2], ["13", "134", "1324"]),
    ([0, 4, 4, 0], ["12", "123", "1234"]),
    ([0, 4, 0, 4], ["13", "123", "1324"]),
    ([0, 0, 4, 4], ["13", "123", "3214"]),
    ([0, 0, 0, 0], ["12", "123", "1234"]),
];

/// Returns the unitary matrix I - 2 u_n u_n^H / (u_n^H u_n), for n = 0..15.
pub fn householder(n: usize) -> Array2<Complex64> {
    let (u, _) = HOUSEHOLDER[n];
    Array2::from_shape_fn((4, 4), |(row, column)| {
        f64::from(row == column) - unit_root(8 + u[row] - u[column], 8) / 2.0
    })
}

/// Builds one rank of Table 6.3.4.2.3-2.
pub fn householder_grid(rank: usize) -> Result<Grid> {
    Grid::from_columns((1, 16), |_, n| {
        let (_, columns_from_rank_2) = HOUSEHOLDER[n];
        let columns = if rank == 1 { "1" } else { columns_from_rank_2[rank - 2] };
        let matrix = householder(n);
        columns.bytes().map(|digit| matrix.column(usize::from(digit - b'1')).to_vec()).collect()
    })
}

/// Builds Table 6.3.4.2.3-2. Its bitmap has 64 bits, 32 in transmission mode 8 and 16 in modes 5
/// and 6.
pub fn lte_4tx() -> Result<GridCodebook> {
    let grid = |rank| {
        Ok(householder_grid(rank)?
            .with_required_bits(move |_, n| vec![(16 * (rank - 1) + n) as u32]))
    };
    let grids = (1..=4).map(grid).collect::<Result<_>>()?;
    Ok(GridCodebook::new("lte_4tx", grids)?.with_bitmap_lengths(vec![64, 32, 16]))
}
