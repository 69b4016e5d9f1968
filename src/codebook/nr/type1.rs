//! The Type I single-panel codebook of TS 38.214 V17.1.0, 5.2.2.2.1, and for 48 to 128 ports
//! mode A of its Release 19 extension, V19.3.0, 5.2.2.2.1a, up to rank 4.
//!
//! Each column is `[v; φ·v]`: a DFT beam v on the first polarisation, and the same beam turned by a
//! co-phase φ on the second. On an N1 × N2 panel, oversampled by (O1, O2), beam v(l, m) has the
//! entry exp(j2π·(l·a/(O1·N1) + m·b/(O2·N2))) at position (a, b).

use super::phases::{QUARTER, STEPS, grid_of_phases, stacked, unflattened};
use crate::codebook::grid::Grid;
use crate::codebook::grid_codebook::GridCodebook;
use crate::codebook::matrices::Dim;
use crate::codebook::phase::polarised;
use crate::error::{Result, ensure, listed};
use crate::link::Codewords;

/// (N1, N2) of the 2-port codebook, and then of Table 5.2.2.2.1-2.
#[rustfmt::skip]
const PANELS: [(usize, usize); 14] = [
    (1, 1), (2, 1), (2, 2), (4, 1), (3, 2), (6, 1), (4, 2),
    (8, 1), (4, 3), (6, 2), (12, 1), (4, 4), (8, 2), (16, 1),
];
/// Table 5.2.2.2.1a-1.
pub(super) const RELEASE_19_PANELS: [(usize, usize); 6] =
    [(8, 3), (6, 4), (16, 2), (8, 4), (16, 4), (8, 8)];
/// O1, and O2 where N2 is above 1.
pub(super) const OVERSAMPLING: usize = 4;

/// The factor on a column's second polarisation, where φ is the co-phase that i2 selects.
#[derive(Clone, Copy)]
enum Cophase {
    PlusPhi,
    MinusPhi,
    PlusOne,
    MinusOne,
}

/// The columns of Tables 5.2.2.2.1-5 to -12, by rank. Each is `[v; cophase·v]`, and the number
/// says which of the tables' beams v is: 0 for v(l, m), 1 for v(l', m'), and so on.
#[rustfmt::skip]
const COLUMNS: [&[(usize, Cophase)]; 8] = {
    use Cophase::*;
    [
        &[(0, PlusPhi)],
        &[(0, PlusPhi), (1, MinusPhi)],
        &[(0, PlusPhi), (1, PlusPhi), (0, MinusPhi)],
        &[(0, PlusPhi), (1, PlusPhi), (0, MinusPhi), (1, MinusPhi)],
        &[(0, PlusPhi), (0, MinusPhi), (1, PlusOne), (1, MinusOne), (2, PlusOne)],
        &[(0, PlusPhi), (0, MinusPhi), (1, PlusPhi), (1, MinusPhi), (2, PlusOne), (2, MinusOne)],
        &[(0, PlusPhi), (0, MinusPhi), (1, PlusPhi),
          (2, PlusOne), (2, MinusOne), (3, PlusOne), (3, MinusOne)],
        &[(0, PlusPhi), (0, MinusPhi), (1, PlusPhi), (1, MinusPhi),
          (2, PlusOne), (2, MinusOne), (3, PlusOne), (3, MinusOne)],
    ]
};

/// Builds the codebook for panel (`n1`, `n2`); (1, 1) is the 2-port codebook of Table 5.2.2.2.1-1.
///
/// ```
/// let codebook = csicodebook::codebook::nr_type1(4, 2, 1)?;
/// assert_eq!(codebook.ports(), 16);
/// assert_eq!(codebook.grid(2)?.i1_shape(), [16, 8, 4]);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn nr_type1(n1: usize, n2: usize, mode: usize) -> Result<GridCodebook> {
    let panels = [&PANELS[..], &RELEASE_19_PANELS].concat();
    ensure!(
        panels.contains(&(n1, n2)),
        "(n1, n2) is ({n1}, {n2}); the legal panels are {}",
        listed(panels.iter().map(|panel| format!("{panel:?}")))
    );
    ensure!(mode == 1 || mode == 2, "mode is {mode}; it must be 1 or 2");
    let panel = Panel { n1, n2, mode };
    ensure!(
        mode == 1 || !panel.is_release_19(),
        "mode is {mode}; on Release 19's panel ({n1}, {n2}) it must be 1, which is mode A, because \
         mode B is not included"
    );
    let highest_rank = if panel.is_release_19() { 4 } else { panel.ports().min(8) };
    let has_two_ports = n1 == 1;
    let grid = |rank| if has_two_ports { two_port_grid(rank) } else { panel.grid(rank) };
    let grids = (1..=highest_rank).map(grid).collect::<Result<_>>()?;
    // A bit for each of the six 2-port precoders, or else for each beam.
    let bits = if has_two_ports { 6 } else { panel.beams1() * panel.beams2() };
    let name = format!("nr_type1({n1}, {n2}{})", if mode == 2 { ", mode=2" } else { "" });
    Ok(GridCodebook::new(name, grids)?
        .with_codewords(Codewords::NR)
        .with_bitmap_lengths(vec![bits]))
}

/// Builds one rank of Table 5.2.2.2.1-1, whose precoder n has the columns `[1; ±jⁿ]`.
fn two_port_grid(rank: usize) -> Result<Grid> {
    let grid = Grid::from_columns((1, 4 / rank), |_, n| {
        (0..rank).map(|layer| polarised(&[0], n + 2 * layer, 4)).collect()
    })?;
    grid.with_required_bits(move |_, n| vec![(4 * (rank - 1) + n) as u32]).with_i1_shape(vec![1; 3])
}

/// One panel, and the `codebookMode`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Panel {
    pub n1: usize,
    pub n2: usize,
    pub mode: usize,
}

impl Panel {
    /// Returns the number of ports of both polarisations.
    pub fn ports(self) -> usize {
        2 * self.n1 * self.n2
    }

    /// Returns O1·N1, the number of beams along the first dimension.
    pub fn beams1(self) -> usize {
        self.n1 * OVERSAMPLING
    }

    /// Returns O2·N2, the number of beams along the second dimension.
    pub fn beams2(self) -> usize {
        if self.n2 > 1 { self.n2 * OVERSAMPLING } else { 1 }
    }

    fn is_release_19(self) -> bool {
        self.ports() > 32
    }

    /// Returns whether the panel is cut in two along N1, as at ranks 3 and 4 from 16 to 32 ports.
    fn is_halved(self, rank: usize) -> bool {
        (rank == 3 || rank == 4) && (16..=32).contains(&self.ports())
    }

    /// Returns whether i2 also picks one of four neighbouring beams, as at ranks 1 and 2 in mode 2.
    fn has_beam_groups(self, rank: usize) -> bool {
        self.mode == 2 && rank <= 2
    }

    /// Returns, for each i13, the offsets of the beams from the first, in units of (O1, O2):
    /// Tables 5.2.2.2.1-3, -4 and -9 to -12. Release 19 has the rows of (4, 2) on every panel.
    pub fn offsets(self, rank: usize) -> Vec<Vec<(usize, usize)>> {
        let second_beams: &[(usize, usize)] = match (rank, self.n1, self.n2) {
            (1, _, _) => return vec![vec![(0, 0)]],
            (2, 2, 1) => &[(0, 0), (1, 0)],
            (2, _, 1) => &[(0, 0), (1, 0), (2, 0), (3, 0)],
            (2, 2, 2) | (2, 4, 4) => &[(0, 0), (1, 0), (0, 1), (1, 1)],
            (2, _, _) => &[(0, 0), (1, 0), (0, 1), (2, 0)],
            (3 | 4, 2, 1) => &[(1, 0)],
            (3 | 4, 4, 1) => &[(1, 0), (2, 0), (3, 0)],
            (3 | 4, _, 1) => &[(1, 0), (2, 0), (3, 0), (4, 0)],
            (3 | 4, 2, 2) => &[(1, 0), (0, 1), (1, 1)],
            (3 | 4, _, _) => &[(1, 0), (0, 1), (1, 1), (2, 0)],
            (_, _, 1) => return vec![(0..rank.div_ceil(2)).map(|k| (k, 0)).collect()],
            (5 | 6, _, _) => return vec![vec![(0, 0), (1, 0), (1, 1)]],
            _ => return vec![vec![(0, 0), (1, 0), (0, 1), (1, 1)]],
        };
        second_beams.iter().map(|&offset| vec![(0, 0), offset]).collect()
    }

    /// Returns the number of values of (i11, i12, i13) and of i2.
    fn shape(self, rank: usize) -> ([usize; 3], usize) {
        let beams1 = self.beams1();
        let beams2 = self.beams2();
        let n13 = self.offsets(rank).len();
        let cophases = cophases(rank);
        match (rank, self.n1, self.n2) {
            _ if self.has_beam_groups(rank) => {
                ([beams1 / 2, beams2.div_ceil(2), n13], 4 * cophases)
            }
            _ if self.is_halved(rank) => ([beams1 / 2, beams2, 4], cophases),
            (7 | 8, 4, 1) => ([beams1 / 2, 1, 1], cophases),
            (7 | 8, 3.., 2) => ([beams1, beams2 / 2, 1], cophases),
            _ => ([beams1, beams2, n13], cophases),
        }
    }

    /// Returns the phases of v(l, m) on the first `rows` positions along N1.
    pub fn beam(self, l: usize, m: usize, rows: usize) -> Vec<usize> {
        let step1 = l * STEPS / self.beams1();
        let step2 = m * STEPS / self.beams2();
        let mut phases = Vec::with_capacity(rows * self.n2);
        for a in 0..rows {
            phases.extend((0..self.n2).map(|b| a * step1 + b * step2));
        }
        phases
    }

    /// Returns the bit of the restriction that governs v(l, m), wrapped into the grid.
    pub fn bit(self, l: usize, m: usize) -> u32 {
        (self.beams2() * (l % self.beams1()) + m % self.beams2()) as u32
    }

    /// Returns the (l, m) of each beam of a PMI, on a panel that is not halved.
    fn beams(self, rank: usize, [i11, i12, i13]: [usize; 3], i2: usize) -> Vec<(usize, usize)> {
        let neighbour = i2 / cophases(rank);
        let (l, m) = match (self.has_beam_groups(rank), self.n2) {
            (false, _) => (i11, i12),
            (true, 1) => (2 * i11 + neighbour, 0),
            (true, _) => (2 * i11 + neighbour % 2, 2 * i12 + neighbour / 2),
        };
        let offsets = self.offsets(rank).swap_remove(i13).into_iter();
        offsets.map(|(k1, k2)| (l + k1 * OVERSAMPLING, m + k2 * OVERSAMPLING)).collect()
    }

    /// Returns the phases of each column of a precoder.
    fn columns(self, rank: usize, i1: [usize; 3], i2: usize) -> Vec<Vec<usize>> {
        let beams: Vec<_> = if self.is_halved(rank) {
            // The two beams are [v; θ·v] and [v; -θ·v], with θ = exp(jπ·i13/4).
            let [i11, i12, i13] = i1;
            let half = self.beam(2 * i11, i12, self.n1 / 2);
            [i13, i13 + 4].map(|eighths| stacked(&half, &[0, eighths * STEPS / 8])).into()
        } else {
            self.beams(rank, i1, i2).into_iter().map(|(l, m)| self.beam(l, m, self.n1)).collect()
        };
        let column = |&(beam, cophase): &(usize, Cophase)| {
            let quarters = match cophase {
                Cophase::PlusPhi => i2 % cophases(rank),
                Cophase::MinusPhi => i2 % cophases(rank) + 2,
                Cophase::PlusOne => 0,
                Cophase::MinusOne => 2,
            };
            stacked(&beams[beam], &[0, quarters * QUARTER])
        };
        COLUMNS[rank - 1].iter().map(column).collect()
    }

    /// Returns the bits of the restriction that a precoder needs.
    fn bits(self, rank: usize, i1: [usize; 3], i2: usize) -> Vec<u32> {
        if !self.is_halved(rank) {
            return self.beams(rank, i1, i2).into_iter().map(|(l, m)| self.bit(l, m)).collect();
        }
        // A beam of half the panel needs those of l = 2·i11 - 1, 2·i11 and 2·i11 + 1.
        let [i11, i12, _] = i1;
        let first_l = 2 * i11 + self.beams1() - 1;
        (first_l..first_l + 3).map(|l| self.bit(l, i12)).collect()
    }

    fn grid(self, rank: usize) -> Result<Grid> {
        let (shape, n_i2) = self.shape(rank);
        let dim = Dim { n_i1: shape.iter().product(), n_i2, ports: self.ports(), rank };
        grid_of_phases(self, dim, move |i1, i2| self.columns(rank, unflattened(i1, shape), i2))
            .with_required_bits(move |i1, i2| self.bits(rank, unflattened(i1, shape), i2))
            .with_i1_shape(shape.into())
    }
}

/// Returns the number of co-phases φ that i2 chooses among.
pub(super) fn cophases(rank: usize) -> usize {
    if rank == 1 { 4 } else { 2 }
}
