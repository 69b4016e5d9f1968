//! A built-in scheme as a row of data.

use crate::codebook::type2::{Regular, nr_etype2, nr_type2};
use crate::codebook::{self, GridCodebook, Loop, Solution};
use crate::error::Result;
use crate::feedback::definition::AnyCodebook;

/// An index list; `None` keeps the axis whole.
pub type List = Option<&'static [usize]>;

pub const EVEN: List = Some(&[0, 2, 4, 6, 8, 10, 12, 14]);
pub const LOW: List = Some(&[0, 1, 2, 3, 4, 5, 6, 7]);
pub const FOURTH: List = Some(&[0, 4, 8, 12]);

/// The lists of one rank. In mode 2-1, `i2` is the subband's. Of several rows for one rank, each
/// gives a variant.
#[derive(Clone, Copy)]
pub struct RankLists {
    pub rank: usize,
    pub i1: List,
    pub i2: List,
    /// False for an alternative that only the prose gives.
    pub tabled: bool,
}

/// Writes the lists that a table prints.
pub const fn row(rank: usize, i1: List, i2: List) -> RankLists {
    RankLists { rank, i1, i2, tabled: true }
}

/// Writes the lists that only the text gives.
pub const fn prose(rank: usize, i1: List, i2: List) -> RankLists {
    RankLists { rank, i1, i2, tabled: false }
}

/// The codebook of a built-in scheme, before its [`Options`].
#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Lte2,
    Lte2Open,
    Lte4,
    Lte4Open,
    Rel12,
    Lte8,
    /// Rel-12 on either solution.
    Nec,
    LgEarlier,
    /// The whole of LTE's 2-port table.
    LgProposed,
    LgSwapped,
    /// DFT beams on four ports, with this many bits.
    Dft4(usize),
    Huawei,
    Nr,
    Type2,
    EnhancedType2,
}

/// A built-in scheme. Entries with one name are its variants.
pub struct Entry {
    pub name: &'static str,
    pub family: Family,
    pub mode: &'static str,
    pub lists: &'static [RankLists],
    /// The clause or table that it comes from.
    pub source: &'static str,
}

/// Writes an [`Entry`] as a row of a table.
pub const fn entry(
    name: &'static str,
    family: Family,
    mode: &'static str,
    lists: &'static [RankLists],
    source: &'static str,
) -> Entry {
    Entry { name, family, mode, lists, source }
}

/// Choices that only some schemes offer.
#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// Which of a table's alternatives, from 0.
    pub variant: usize,
    /// The codebook of NEC's schemes.
    pub solution: Option<Solution>,
    /// NR's (N1, N2).
    pub panel: Option<(usize, usize)>,
    /// For NR's multi-panel codebook: Ng, the number of such panels.
    pub panels: Option<usize>,
    /// NR's `codebookMode`, 1 or 2.
    pub codebook_mode: Option<usize>,
}

impl Family {
    pub fn codebook(self, options: Options) -> Result<AnyCodebook> {
        let (n1, n2) = options.panel.unwrap_or((2, 1));
        let grid = match self {
            Self::Lte2 => codebook::lte_2tx(Loop::Closed),
            Self::Lte2Open => codebook::lte_2tx(Loop::Open),
            Self::Lte4 => codebook::lte_4tx(),
            Self::Lte4Open => codebook::open_loop_4tx(),
            Self::Rel12 | Self::Nec => {
                codebook::lte_4tx_rel12(options.solution.unwrap_or(Solution::A))
            }
            Self::Lte8 => codebook::lte_8tx(),
            Self::LgEarlier => codebook::lg_2tx(),
            Self::LgProposed => {
                let closed = codebook::lte_2tx(Loop::Closed)?;
                let earlier = codebook::lg_2tx()?;
                let grids = vec![closed.grid(1)?.clone(), earlier.grid(2)?.clone()];
                GridCodebook::new("lte_2tx(whole)", grids)
            }
            Self::LgSwapped => codebook::lg_2tx_swapped(),
            Self::Dft4(bits) => codebook::dft(4, bits),
            Self::Huawei => codebook::huawei_8tx(),
            Self::Nr => {
                let mode = options.codebook_mode.unwrap_or(1);
                match options.panels {
                    Some(ng) => codebook::nr_multi_panel(ng, n1, n2, mode),
                    None => codebook::nr_type1(n1, n2, mode),
                }
            }
            // These parameters suit every panel.
            Self::Type2 => {
                let regular = Regular { beams: 2, psk: 8, subband_amplitude: false };
                return Ok(nr_type2(n1, n2, regular)?.into());
            }
            Self::EnhancedType2 => return Ok(nr_etype2(n1, n2, 2, 1)?.into()),
        };
        Ok(grid?.into())
    }
}
