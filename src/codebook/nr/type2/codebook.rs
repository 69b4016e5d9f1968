//! The codebook itself: its parameters, its ranks and the number of bits in a PMI.

use super::basis::Basis;
use super::parameters::{Alphabet, Enhanced, Kind, MAX_N3, MAX_SUBBANDS, Regular, Sizes};
use super::report::{Layer, Report};
use crate::error::{Result, ensure, listed};
use crate::width::bits_for;

/// Any of the four Type II codebooks.
///
/// ```
/// use csicodebook::codebook::type2::{Enhanced, Kind, Type2};
///
/// let codebook = Type2::of_beams(8, 2, Kind::Enhanced(Enhanced { combination: 6, r: 1 }))?;
/// assert_eq!((codebook.basis().ports(), codebook.rows()), (32, 8));
/// assert_eq!(codebook.ranks(), [1, 2, 3, 4]);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Type2 {
    basis: Basis,
    kind: Kind,
    ranks: Vec<usize>,
    /// The code of each vector's largest amplitude, from 0 to 3; empty without a restriction.
    pub(super) caps: Vec<u8>,
}

impl Type2 {
    /// Makes `typeII` or `typeII-r16` on panel (`n1`, `n2`).
    pub fn of_beams(n1: usize, n2: usize, kind: Kind) -> Result<Self> {
        Self::new(Basis::of_beams(n1, n2)?, kind)
    }

    /// Makes `typeII-PortSelection` or `typeII-PortSelection-r16`. `step` is the sampling size d.
    pub fn of_ports(ports: usize, step: usize, kind: Kind) -> Result<Self> {
        Self::new(Basis::of_ports(ports, step)?, kind)
    }

    fn new(basis: Basis, kind: Kind) -> Result<Self> {
        let count = match kind {
            Kind::Regular(regular) => regular.checked_beams(basis.ports())?,
            Kind::Enhanced(enhanced) => {
                enhanced.checked_beams(basis.ports(), basis.panel().is_none())?
            }
        };
        let mut codebook =
            Self { basis: basis.choosing(count)?, kind, ranks: vec![], caps: vec![] };
        codebook.ranks = (1..=codebook.highest_rank()).collect();
        Ok(codebook)
    }

    /// Returns its spatial vectors.
    #[inline]
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// Returns how it codes coefficients.
    #[inline]
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Returns 2L, the number of coefficients of a layer in one subband.
    #[inline]
    pub fn rows(&self) -> usize {
        2 * self.basis.count()
    }

    /// Returns the allowed ranks, ascending.
    #[inline]
    pub fn ranks(&self) -> &[usize] {
        &self.ranks
    }

    /// Returns the highest rank before any restriction.
    #[inline]
    pub fn highest_rank(&self) -> usize {
        match self.kind {
            Kind::Regular(_) => 2,
            Kind::Enhanced(enhanced) => enhanced.highest_rank(),
        }
    }

    /// Applies a rank restriction: of its allowed ranks, only those among `ranks` remain.
    pub fn with_ranks(mut self, ranks: &[usize]) -> Result<Self> {
        let before = listed(&self.ranks);
        self.ranks.retain(|rank| ranks.contains(rank));
        ensure!(!self.ranks.is_empty(), "the restriction leaves none of the ranks {before}");
        Ok(self)
    }

    /// Checks the number of PMI subbands, and returns the number of precoders in a report. `None`
    /// is a wideband PMI.
    pub fn check_subbands(&self, subbands: Option<usize>) -> Result<usize> {
        let is_enhanced = matches!(self.kind, Kind::Enhanced(_));
        ensure!(
            subbands.is_some() || !is_enhanced,
            "enhanced Type II has no wideband PMI; it needs subbands"
        );
        let count = subbands.unwrap_or(1);
        let (most, advice) = match self.kind {
            Kind::Regular(_) => (MAX_SUBBANDS, ""),
            Kind::Enhanced(Enhanced { r: 1, .. }) => (MAX_SUBBANDS, ", or 37 with r=2"),
            Kind::Enhanced(_) => (MAX_N3, ""),
        };
        ensure!(
            (1..=most).contains(&count),
            "the PMI has {count} subbands; it must have 1 to {most}{advice}"
        );
        Ok(count)
    }

    /// Returns the allowed ranks that a report of `n3` precoders can have. Each layer of enhanced
    /// Type II needs one of the 2·K0 coefficients.
    pub fn ranks_at(&self, n3: usize) -> Vec<usize> {
        let fits = |&rank: &usize| match self.kind {
            Kind::Regular(_) => true,
            Kind::Enhanced(enhanced) => rank <= 2 * enhanced.sizes(n3, rank).k0,
        };
        self.ranks.iter().copied().filter(fits).collect()
    }

    /// Counts the bits of a PMI of `n3` precoders: CSI part 2 without a layer indicator.
    #[inline]
    pub fn pmi_bits(&self, report: &Report, n3: usize) -> usize {
        let layers = &report.layers[..report.rank];
        let coefficients = match self.kind {
            Kind::Regular(regular) => {
                layers.iter().map(|layer| regular_layer_bits(regular, layer, n3)).sum()
            }
            Kind::Enhanced(enhanced) => {
                enhanced_bits(enhanced.sizes(n3, report.rank), self.rows(), layers)
            }
        };
        bits_for(self.basis.i11_count()) + bits_for(self.basis.i12_count()) + coefficients
    }
}

/// Counts the bits of one layer of Type II (TS 38.212 Table 6.3.2.1.2-1).
#[inline]
fn regular_layer_bits(regular: Regular, layer: &Layer, n3: usize) -> usize {
    let rows = 2 * regular.beams;
    let i13 = bits_for(rows);
    let i14 = 3 * (rows - 1);
    let row_bits = |row: Alphabet| bits_for(row.phases) + usize::from(row.has_amplitude);
    let alphabets = regular.subband_alphabets(&layer.k1, layer.strongest);
    let i21_and_i22: usize = alphabets.into_iter().map(row_bits).sum();
    i13 + i14 + n3 * i21_and_i22
}

/// Counts the bits of all layers of enhanced Type II (TS 38.212 Table 6.3.2.1.2-1A).
#[inline]
fn enhanced_bits(sizes: Sizes, rows: usize, layers: &[Layer]) -> usize {
    let rank = layers.len();
    let nonzero: usize = layers.iter().map(|layer| layer.count(sizes.taps)).sum();
    let i15 = bits_for(sizes.i15_count());
    let i16 = bits_for(sizes.i16_count());
    let i17 = rows * sizes.taps;
    let i18 = bits_for(if rank == 1 { nonzero } else { rows });
    let i23 = 4;
    // Each layer's strongest coefficient is not sent.
    let i24_and_i25 = (3 + 4) * (nonzero - rank);
    i15 + rank * (i16 + i17 + i18 + i23) + i24_and_i25
}
