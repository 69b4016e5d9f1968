//! The codebook itself: its parameters, its ranks and the number of bits in a PMI.

use super::basis::Basis;
use super::parameters::{Enhanced, Kind, MAX_SUBBANDS};
use super::report::Report;
use crate::error::{Result, ensure, invalid, listed};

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
    /// `typeII` or `typeII-r16` on panel (`n1`, `n2`).
    pub fn of_beams(n1: usize, n2: usize, kind: Kind) -> Result<Self> {
        Self::new(Basis::of_beams(n1, n2)?, kind)
    }

    /// `typeII-PortSelection` or `typeII-PortSelection-r16`. `step` is d, the sampling size.
    pub fn of_ports(ports: usize, step: usize, kind: Kind) -> Result<Self> {
        Self::new(Basis::of_ports(ports, step)?, kind)
    }

    fn new(basis: Basis, kind: Kind) -> Result<Self> {
        let count = match kind {
            Kind::Regular(regular) => regular.checked_beams(basis.ports())?,
            Kind::Enhanced(each) => each.checked_beams(basis.ports(), basis.panel().is_none())?,
        };
        let mut codebook =
            Self { basis: basis.choosing(count)?, kind, ranks: vec![], caps: vec![] };
        codebook.ranks = (1..=codebook.highest_rank()).collect();
        Ok(codebook)
    }

    /// Its spatial vectors.
    #[inline]
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// How it codes coefficients.
    #[inline]
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// 2L, the number of coefficients of a layer in one subband.
    #[inline]
    pub fn rows(&self) -> usize {
        2 * self.basis.count()
    }

    /// The allowed ranks, ascending.
    #[inline]
    pub fn ranks(&self) -> &[usize] {
        &self.ranks
    }

    /// The highest rank before any restriction.
    #[inline]
    pub fn highest_rank(&self) -> usize {
        match self.kind {
            Kind::Regular(_) => 2,
            Kind::Enhanced(enhanced) => enhanced.highest_rank(),
        }
    }

    /// The rank restriction: of its allowed ranks, only those among `ranks` remain.
    pub fn with_ranks(mut self, ranks: &[usize]) -> Result<Self> {
        let before = listed(&self.ranks);
        self.ranks.retain(|rank| ranks.contains(rank));
        ensure!(!self.ranks.is_empty(), "the restriction leaves none of the ranks {before}");
        Ok(self)
    }

    /// The number of precoders in a report with these PMI subbands, if that is legal. `None` is a
    /// wideband PMI.
    pub fn check_subbands(&self, subbands: Option<usize>) -> Result<usize> {
        let (count, most, advice) = match self.kind {
            Kind::Regular(_) => (subbands.unwrap_or(1), MAX_SUBBANDS, ""),
            Kind::Enhanced(Enhanced { r, .. }) => {
                let none = || invalid!("enhanced Type II has no wideband PMI; it needs subbands");
                let (most, advice) = if r == 1 { (19, ", or 37 with r=2") } else { (37, "") };
                (subbands.ok_or_else(none)?, most, advice)
            }
        };
        ensure!(
            (1..=most).contains(&count),
            "the PMI has {count} subbands; it must have 1 to {most}{advice}"
        );
        Ok(count)
    }

    /// The allowed ranks that a report of `n3` precoders can have. Each layer of enhanced Type II
    /// needs one of the 2·K0 coefficients.
    pub fn ranks_at(&self, n3: usize) -> Vec<usize> {
        let fits = |&rank: &usize| match self.kind {
            Kind::Regular(_) => true,
            Kind::Enhanced(enhanced) => rank <= 2 * enhanced.sizes(n3, rank).k0,
        };
        self.ranks.iter().copied().filter(fits).collect()
    }

    /// The number of bits of a PMI of `n3` precoders: CSI part 2 without a layer indicator
    /// (TS 38.212 Tables 6.3.2.1.2-1 and -1A).
    #[inline]
    pub fn pmi_bits(&self, report: &Report, n3: usize) -> usize {
        let bits = |values: usize| values.next_power_of_two().trailing_zeros() as usize;
        let rank = report.rank;
        let rows = self.rows();
        let layers = report.layers[..rank].iter();
        let coefficients = match self.kind {
            Kind::Regular(regular) => (layers.map(|layer| {
                let sent = regular.subband_alphabets(&layer.k1, layer.strongest);
                let each: usize = sent.iter().map(|&(n, k2)| bits(n) + usize::from(k2)).sum();
                bits(rows) + 3 * (rows - 1) + n3 * each
            }))
            .sum(),
            Kind::Enhanced(enhanced) => {
                let sizes = enhanced.sizes(n3, rank);
                let nonzero: usize = layers.map(|layer| layer.count(sizes.taps)).sum();
                let i18 = bits(if rank == 1 { nonzero } else { rows });
                let layer = i18 + 4 + bits(sizes.i16_count()) + rows * sizes.taps;
                bits(sizes.i15_count()) + rank * layer + 7 * (nonzero - rank)
            }
        };
        bits(self.basis.i11_count()) + bits(self.basis.i12_count()) + coefficients
    }
}
