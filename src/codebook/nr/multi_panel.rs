//! The Type I multi-panel codebook of TS 38.214 V17.1.0, 5.2.2.2.2.
//!
//! A column stacks one beam of the single-panel codebook 2·Ng times: for each panel, both of its
//! polarisations. Each copy is turned by a multiple of a quarter turn.

use super::phases::{QUARTER, grid_of_phases, stacked, unflattened};
use super::type1::{OVERSAMPLING, Panel, cophases};
use crate::codebook::grid::Grid;
use crate::codebook::grid_codebook::GridCodebook;
use crate::codebook::matrices::Dim;
use crate::error::{Result, ensure, listed};
use crate::link::Codewords;

/// (Ng, N1, N2) of Table 5.2.2.2.2-1.
const LAYOUTS: [(usize, usize, usize); 8] =
    [(2, 2, 1), (2, 4, 1), (4, 2, 1), (2, 2, 2), (2, 8, 1), (4, 4, 1), (2, 4, 2), (4, 2, 2)];

/// The columns of Tables 5.2.2.2.2-3 to -6, by rank: which of the two beams, and the quarter turns
/// that are added on every second polarisation.
const COLUMNS: [&[(usize, usize)]; 4] =
    [&[(0, 0)], &[(0, 0), (1, 2)], &[(0, 0), (1, 0), (0, 2)], &[(0, 0), (1, 0), (0, 2), (1, 2)]];

/// Builds the codebook for `ng` panels of (`n1`, `n2`), in `codebookMode` 1 or 2.
///
/// ```
/// let codebook = csicodebook::codebook::nr_multi_panel(2, 4, 1, 2)?;
/// assert_eq!(codebook.ports(), 16);
/// assert_eq!(codebook.grid(2)?.i1_shape(), [16, 1, 4, 4, 4]);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn nr_multi_panel(ng: usize, n1: usize, n2: usize, mode: usize) -> Result<GridCodebook> {
    ensure!(
        LAYOUTS.contains(&(ng, n1, n2)),
        "(ng, n1, n2) is ({ng}, {n1}, {n2}); the legal layouts are {}",
        listed(LAYOUTS.map(|layout| format!("{layout:?}")))
    );
    ensure!(
        mode == 1 || (mode, ng) == (2, 2),
        "mode is {mode}; with {ng} panels it must be {}",
        if ng == 2 { "1 or 2" } else { "1" }
    );
    let panel = Panel { n1, n2, mode };
    let grids = (1..=4).map(|rank| grid(ng, panel, rank)).collect::<Result<_>>()?;
    let name =
        format!("nr_multi_panel({ng}, {n1}, {n2}{})", if mode == 2 { ", mode=2" } else { "" });
    Ok(GridCodebook::new(name, grids)?
        .with_codewords(Codewords::NR)
        .with_bitmap_lengths(vec![panel.beams1() * panel.beams2()]))
}

/// Builds one rank of the codebook for `ng` such panels.
fn grid(ng: usize, panel: Panel, rank: usize) -> Result<Grid> {
    // Table 5.2.2.2.2-2 has the offsets that a single panel of the same shape would have.
    let offsets = panel.offsets(rank);
    // Each part of i14 is one of four phases between panels.
    let i14_parts = if panel.mode == 1 { ng - 1 } else { 2 };
    let n_i14 = 4_usize.pow(i14_parts as u32);
    let shape = [panel.beams1(), panel.beams2(), offsets.len(), n_i14];
    let i2_indices = match panel.mode {
        1 => vec![("i2", cophases(rank))],
        _ => vec![("i20", cophases(rank)), ("i21", 2), ("i22", 2)],
    };
    let n_i2 = i2_indices.iter().map(|(_, size)| size).product();
    let mut indices =
        vec![("i11", panel.beams1()), ("i12", panel.beams2()), ("i13", offsets.len())];
    indices.extend(["i141", "i142", "i143"][..i14_parts].iter().map(|&name| (name, 4)));
    indices.extend(i2_indices);

    let beams = move |i1| {
        let [l, m, i13, _] = unflattened(i1, shape);
        let beam = |&(k1, k2): &(usize, usize)| (l + k1 * OVERSAMPLING, m + k2 * OVERSAMPLING);
        offsets[i13].iter().map(beam).collect::<Vec<_>>()
    };
    let beams_for_bits = beams.clone();
    let bits = move |i1, _| beams_for_bits(i1).into_iter().map(|(l, m)| panel.bit(l, m)).collect();
    let columns = move |i1, i2| {
        let beams: Vec<_> = beams(i1).iter().map(|&(l, m)| panel.beam(l, m, panel.n1)).collect();
        let quarters = quarter_turns(ng, panel.mode, i1 % n_i14, i2);
        let column = |&(beam, sign): &(usize, usize)| {
            let turns: [_; 8] = std::array::from_fn(|k| (quarters[k] + k % 2 * sign) * QUARTER);
            stacked(&beams[beam], &turns[..2 * ng])
        };
        COLUMNS[rank - 1].iter().map(column).collect()
    };
    let dim = Dim { n_i1: shape.iter().product(), n_i2, ports: ng * panel.ports(), rank };
    grid_of_phases((ng, panel), dim, columns).with_required_bits(bits).with_indices(&indices)
}

/// Returns the phase of each polarisation of each panel in turn, in quarter turns.
fn quarter_turns(ng: usize, mode: usize, i14: usize, i2: usize) -> [usize; 8] {
    match (mode, ng) {
        (1, 2) => [0, i2, i14, i14 + i2, 0, 0, 0, 0],
        (1, _) => {
            let [i141, i142, i143] = unflattened(i14, [4; 3]);
            [0, i2, i141, i141 + i2, i142, i142 + i2, i143, i143 + i2]
        }
        _ => {
            // The standard's factors exp(jπ/4) and exp(-jπ/4) cancel.
            let [i141, i142] = unflattened(i14, [4; 2]);
            let [i20, i21, i22] = unflattened(i2, [4, 2, 2]);
            [0, i20, i141 + i21, i142 + i22, 0, 0, 0, 0]
        }
    }
}
