//! The dual codebooks of TS 36.213 V19.3.0, 7.2.4: W = W1(i1)·W2(i2).
//!
//! W1 holds a group of DFT beams for each polarisation, and W2 picks for each layer a beam v and a
//! co-phase φ, which makes the column `[v; φ·v]`. Phases are in steps of 2π/32.

use ndarray::{Array3, s};
use num_complex::Complex64;

use super::rel8::householder_grid;
use crate::codebook::grid::Grid;
use crate::codebook::grid_codebook::GridCodebook;
use crate::codebook::phase::{polarised, unit_root};
use crate::error::{Result, ensure};

/// The steps of phase in a whole turn, in a quarter turn and in half a turn.
const STEPS: usize = 32;
const QUARTER: usize = STEPS / 4;
const HALF: usize = STEPS / 2;

/// The beams of the two layers at rank 2, by `i2 / 2`, in both codebooks.
const BEAM_PAIRS: [(usize, usize); 8] =
    [(0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (1, 2), (0, 3), (1, 3)];

/// The two candidates for the Rel-12 codebook (EP 2 875 594, section 2.1).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Solution {
    /// Solution 2a, which the standard adopted.
    A,
    /// Solution 2b, which differs at rank 2 for i2 ≥ 8.
    B,
}

/// A column of W2: for each polarisation, the beam of W1 that it picks and that beam's phase.
type BeamChoice = [(usize, usize); 2];

/// Returns the columns of W2 at rank 1 or 2.
fn rel12_picks(solution: Solution, rank: usize, i2: usize) -> Vec<BeamChoice> {
    let both = |beam, cophase| [(beam, 0), (beam, cophase)];
    match (rank, solution, i2) {
        (1, _, _) => vec![both(i2 / 4, QUARTER * (i2 % 4) + 2 * (i2 / 4))],
        (_, Solution::B, 8..12) => vec![both(1, HALF * (i2 / 2 % 2)), both(3, HALF * (i2 % 2))],
        (_, Solution::B, 12..) => {
            let p = i2 % 4;
            let q = (i2 + 2) % 4;
            vec![[(p, 0), (q, 0)], [(q, 0), (p, HALF)]]
        }
        _ => {
            let (p, q) = BEAM_PAIRS[i2 / 2];
            let cophase = QUARTER * (i2 % 2);
            vec![both(p, cophase), both(q, cophase + HALF)]
        }
    }
}

/// Builds Tables 7.2.4-0A to 7.2.4-0D, or the rival proposal. The restriction bitmap is that of
/// clause 7.2, items 5c and 5d, with the lengths of Table 7.2-1b.
pub fn lte_4tx_rel12(solution: Solution) -> Result<GridCodebook> {
    let grid = |rank: usize| {
        // The bitmap has 16 bits for i1 at ranks 1 and 2, and then 16 for i2 at each rank.
        let i2_bit = move |i2| (32 + 16 * (rank - 1) + i2) as u32;
        if rank > 2 {
            return Ok(householder_grid(rank)?.with_required_bits(move |_, i2| vec![i2_bit(i2)]));
        }
        let grid = Grid::from_columns((16, 16), |i1, i2| {
            let half = |(beam, phase): (usize, usize)| {
                [phase, phase + i1 + 8 * beam].map(|k| unit_root(k, STEPS))
            };
            rel12_picks(solution, rank, i2).iter().map(|pick| pick.map(half).concat()).collect()
        })?;
        Ok(grid.with_required_bits(move |i1, i2| vec![(16 * (rank - 1) + i1) as u32, i2_bit(i2)]))
    };
    let name = match solution {
        Solution::A => "lte_4tx_rel12",
        Solution::B => "lte_4tx_rel12(2b)",
    };
    let grids = (1..=4).map(grid).collect::<Result<_>>()?;
    Ok(GridCodebook::new(name, grids)?.with_bitmap_lengths(vec![96, 64]))
}

/// Returns `W1[i1]` and `W2[i2]`, whose product is the precoder. W1 has unit-norm columns and W2
/// has unit Frobenius norm. Above rank 2, W1 is the identity (EP 2 875 594, section 2.2).
pub fn lte_4tx_rel12_factors(
    solution: Solution,
    rank: usize,
) -> Result<(Array3<Complex64>, Array3<Complex64>)> {
    ensure!((1..=4).contains(&rank), "rank is {rank}; it must be in 1..4");
    if rank > 2 {
        let identity = Array3::from_shape_fn((1, 4, 4), |(_, r, c)| f64::from(r == c).into());
        let w2 = householder_grid(rank)?.precoders().slice(s![0, .., .., ..]).to_owned();
        return Ok((identity, w2));
    }
    let w1 = Array3::from_shape_fn((16, 4, 8), |(i1, port, column)| match port / 2 == column / 4 {
        true => unit_root((port % 2) * (i1 + 8 * (column % 4)), STEPS) * 0.5_f64.sqrt(),
        false => Complex64::ZERO,
    });
    let scale = (0.5 / rank as f64).sqrt();
    let w2 = Array3::from_shape_fn((16, 8, rank), |(i2, row, layer)| {
        let (beam, phase) = rel12_picks(solution, rank, i2)[layer][row / 4];
        if beam == row % 4 { unit_root(phase, STEPS) * scale } else { Complex64::ZERO }
    });
    Ok((w1, w2))
}

/// Returns the (beam, co-phase) of each column, Tables 7.2.4-1 to 7.2.4-8.
fn eight_port_columns(rank: usize, i1: usize, i2: usize) -> Vec<(usize, usize)> {
    let cophase = QUARTER * (i2 % 2);
    match rank {
        1 => vec![(2 * i1 + i2 / 4, QUARTER * (i2 % 4))],
        2 => {
            let (p, q) = BEAM_PAIRS[i2 / 2];
            vec![(2 * i1 + p, cophase), (2 * i1 + q, cophase + HALF)]
        }
        3 => {
            let a = 8 * i1 + 2 * (i2 / 4);
            let b = a + 8;
            match i2 % 4 {
                0 => vec![(a, 0), (a, HALF), (b, HALF)],
                1 => vec![(b, 0), (a, HALF), (b, HALF)],
                2 => vec![(a, 0), (b, 0), (b, HALF)],
                _ => vec![(b, 0), (a, 0), (a, HALF)],
            }
        }
        4 => {
            let a = 8 * i1 + 2 * (i2 / 2);
            (0..4).map(|k| (a + 8 * (k % 2), cophase + HALF * (k / 2))).collect()
        }
        _ => (0..rank).map(|k| (2 * i1 + 8 * (k / 2), HALF * (k % 2))).collect(),
    }
}

/// Builds the Rel-10 codebook, ranks 1 to 8. The restriction bitmap is that of clause 7.2, items 5c
/// and 5d, with the length of Table 7.2-1b.
pub fn lte_8tx() -> Result<GridCodebook> {
    // The numbers of values of i1 and of i2, by rank.
    let shapes = [(16, 16), (16, 16), (4, 16), (4, 8), (4, 1), (4, 1), (4, 1), (1, 1)];
    let grid = |rank: usize| {
        let grid = Grid::from_columns(shapes[rank - 1], |i1, i2| {
            let column = |(m, cophase)| polarised(&[0, m, 2 * m, 3 * m], cophase, STEPS);
            eight_port_columns(rank, i1, i2).into_iter().map(column).collect()
        })?;
        // The bitmap has the 53 values of i1 of all ranks, and then 16 bits for i2 at ranks 1 to 4.
        let first_i1_bit: usize = shapes[..rank - 1].iter().map(|(n_i1, _)| n_i1).sum();
        Ok(grid.with_required_bits(move |i1, i2| {
            let i2_bit = (rank <= 4).then_some(53 + 16 * (rank - 1) + i2);
            [first_i1_bit + i1].into_iter().chain(i2_bit).map(|bit| bit as u32).collect()
        }))
    };
    let grids = (1..=8).map(grid).collect::<Result<_>>()?;
    Ok(GridCodebook::new("lte_8tx", grids)?.with_bitmap_lengths(vec![109]))
}
