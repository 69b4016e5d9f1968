//! The codebook itself: its bases in space, frequency and time, and its ranks.

use super::basis::Basis;
use super::parameters::{Enhanced, FrequencyBasis, MAX_N3, MAX_SUBBANDS, TapChoice};
use super::sizes::Sizes;
use crate::error::{Result, ensure, listed};

/// What the bits of a subset restriction say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RestrictionForm {
    /// Two bits cap each beam of four blocks (5.2.2.2.3 and 5.2.2.2.5).
    Caps,
    /// One bit for each beam of four blocks leaves it free, or caps it at 0 (5.2.2.2.10).
    ZeroCaps,
    /// Bit N2·n1 + n2 allows the orthogonal beam (n1, n2) in every rotation. A report must not
    /// choose the others (5.2.2.2.5a).
    BarredBeams,
}

/// Any of the Type II codebooks.
///
/// ```
/// use csicodebook::codebook::type2::nr_doppler;
///
/// let codebook = nr_doppler(8, 2, 7, 4, 1)?;
/// assert_eq!((codebook.basis().ports(), codebook.rows()), (32, 8));
/// assert_eq!(codebook.ranks(), [1, 2, 3, 4]);
/// assert_eq!(codebook.sizes(13, 1).cells(), 8 * 7 * 2);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Type2 {
    pub(super) basis: Basis,
    pub(super) frequency: FrequencyBasis,
    /// N4, the length of the time basis. `None` if the precoders have no axis of time.
    pub(super) intervals: Option<usize>,
    pub(super) highest_rank: usize,
    /// The allowed ranks.
    pub(super) ranks: Vec<usize>,
    /// `None` for port selection, which has no subset restriction.
    pub(super) restriction: Option<RestrictionForm>,
    /// The code of each vector's largest amplitude, from 0 to 3; empty without a restriction.
    pub(super) caps: Vec<u8>,
}

impl Type2 {
    /// Makes a codebook that has no time basis and no subset restriction.
    pub(super) fn new(basis: Basis, frequency: FrequencyBasis, highest_rank: usize) -> Self {
        Self {
            basis,
            frequency,
            intervals: None,
            highest_rank,
            ranks: (1..=highest_rank).collect(),
            restriction: None,
            caps: Vec::new(),
        }
    }

    /// Returns its spatial vectors.
    #[inline]
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// Returns how it codes coefficients across the band.
    #[inline]
    pub fn frequency(&self) -> FrequencyBasis {
        self.frequency
    }

    /// Returns N4, the intervals that a report has precoders for. `None` without a time basis.
    #[inline]
    pub fn intervals(&self) -> Option<usize> {
        self.intervals
    }

    /// Tells whether its frequency basis is taps.
    #[inline]
    pub fn has_taps(&self) -> bool {
        matches!(self.frequency, FrequencyBasis::Taps(_))
    }

    /// Returns R, the number of precoders in each subband.
    #[inline]
    pub fn precoders_per_subband(&self) -> usize {
        match self.frequency {
            FrequencyBasis::Subbands(_) => 1,
            FrequencyBasis::Taps(enhanced) => enhanced.r,
        }
    }

    /// Returns 2L, the number of coefficients of a layer in one subband.
    #[inline]
    pub fn rows(&self) -> usize {
        2 * self.basis.count()
    }

    /// Returns the sizes of a report of `n3` precoders. Where each subband has its coefficients,
    /// the subbands count as the taps, and nothing limits the coefficients.
    #[inline]
    pub fn sizes(&self, n3: usize, rank: usize) -> Sizes {
        let rows = self.rows();
        let intervals = self.intervals.unwrap_or(1);
        let shifts = intervals.min(2);
        let whole =
            Sizes { n3, intervals, rows, taps: n3, shifts, k0: n3 * rows, shared_window: None };
        let FrequencyBasis::Taps(enhanced) = self.frequency else { return whole };
        Sizes {
            taps: enhanced.tap_count(n3, rank),
            // K0 = ⌈β·2L·M·Q⌉, with the M of rank 1.
            k0: (enhanced.beta * rows * enhanced.tap_count(n3, 1) * shifts).div_ceil(4),
            shared_window: match enhanced.taps {
                TapChoice::PerLayer { .. } => None,
                TapChoice::Shared { window, .. } => Some(window),
            },
            ..whole
        }
    }

    /// Returns the allowed ranks, ascending.
    #[inline]
    pub fn ranks(&self) -> &[usize] {
        &self.ranks
    }

    /// Returns the highest rank before any restriction.
    #[inline]
    pub fn highest_rank(&self) -> usize {
        self.highest_rank
    }

    /// Applies a rank restriction: of its allowed ranks, only those among `ranks` remain.
    pub fn with_ranks(mut self, ranks: &[usize]) -> Result<Self> {
        let before = listed(&self.ranks);
        self.ranks.retain(|rank| ranks.contains(rank));
        ensure!(!self.ranks.is_empty(), "the restriction leaves none of the ranks {before}");
        Ok(self)
    }

    /// Checks the number of PMI subbands, and returns N3, the number of precoders across the band.
    /// `None` is a wideband PMI.
    pub fn check_subbands(&self, subbands: Option<usize>) -> Result<usize> {
        ensure!(
            subbands.is_some() || !self.has_taps(),
            "enhanced Type II has no wideband PMI; it needs subbands"
        );
        let count = subbands.unwrap_or(1);
        let (least, may_halve) = match self.frequency {
            FrequencyBasis::Subbands(_) => (1, false),
            // Taps that are to differ need as many subbands, and one tap alone has R = 1.
            FrequencyBasis::Taps(Enhanced { taps: TapChoice::Shared { count, .. }, .. }) => {
                (count, count > 1)
            }
            FrequencyBasis::Taps(_) => (1, true),
        };
        let is_halved = self.precoders_per_subband() == 2;
        let most = if is_halved { MAX_N3 } else { MAX_SUBBANDS };
        let advice = if may_halve && !is_halved { ", or 37 with r=2" } else { "" };
        ensure!(
            (least..=most).contains(&count),
            "the PMI has {count} subbands; it must have {least} to {most}{advice}"
        );
        Ok(count)
    }

    /// Returns the allowed ranks that a report of `n3` precoders can have. Each layer needs one of
    /// the 2·K0 coefficients.
    pub fn ranks_at(&self, n3: usize) -> Vec<usize> {
        let most = 2 * self.sizes(n3, 1).k0;
        self.ranks.iter().copied().filter(|&rank| rank <= most).collect()
    }
}
