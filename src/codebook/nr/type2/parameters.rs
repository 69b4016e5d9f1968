//! How each kind of codebook codes its coefficients, and the sizes that follow.

use std::f64::consts::FRAC_1_SQRT_2;

use super::subset_index::{binomial, index, members};
use crate::error::{Result, ensure};

/// The highest rank.
pub const MAX_LAYERS: usize = 4;
/// The largest 2L. A row is one spatial vector on one polarisation.
pub const MAX_ROWS: usize = 12;
/// The most subbands of a bandwidth part (Table 5.2.1.4-2). No layer has more taps, either.
pub const MAX_SUBBANDS: usize = 19;
/// The most precoders of a report. With R = 2, the subband at one edge of the band has only one.
pub const MAX_N3: usize = 2 * MAX_SUBBANDS - 1;

/// A row of Table 5.2.2.2.5-1.
#[derive(Clone, Copy)]
struct Combination {
    /// L.
    beams: usize,
    /// p in eighths, at ranks 1 and 2.
    low_rank_p: usize,
    /// p in eighths, at ranks 3 and 4; 0 where those are barred.
    high_rank_p: usize,
    /// β in quarters.
    beta: usize,
}

const COMBINATIONS: [Combination; 8] = [
    Combination { beams: 2, low_rank_p: 2, high_rank_p: 1, beta: 1 },
    Combination { beams: 2, low_rank_p: 2, high_rank_p: 1, beta: 2 },
    Combination { beams: 4, low_rank_p: 2, high_rank_p: 1, beta: 1 },
    Combination { beams: 4, low_rank_p: 2, high_rank_p: 1, beta: 2 },
    Combination { beams: 4, low_rank_p: 2, high_rank_p: 2, beta: 3 },
    Combination { beams: 4, low_rank_p: 4, high_rank_p: 2, beta: 2 },
    Combination { beams: 6, low_rank_p: 2, high_rank_p: 0, beta: 2 },
    Combination { beams: 6, low_rank_p: 2, high_rank_p: 0, beta: 3 },
];

/// How coefficients are coded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Release 15: for each subband.
    Regular(Regular),
    /// Release 16: for a few taps.
    Enhanced(Enhanced),
}

/// The parameters of Type II, 5.2.2.2.3 and 5.2.2.2.4.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Regular {
    /// L, `numberOfBeams`: 2, 3 or 4.
    pub beams: usize,
    /// `phaseAlphabetSize`: 4 or 8.
    pub psk: usize,
    /// `subbandAmplitude`.
    pub subband_amplitude: bool,
}

/// What one row of a Type II layer sends in every subband.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Alphabet {
    /// The number of its phases, which is 1 if it sends nothing.
    pub phases: usize,
    /// Whether it sends the bit k2.
    pub has_amplitude: bool,
}

impl Regular {
    /// With subband amplitudes, the weaker rows have only this many phases.
    pub const COARSE_PHASES: usize = 4;

    /// Returns the wideband amplitude p1 of Table 5.2.2.2.3-2.
    #[inline]
    pub fn p1(k1: u8) -> f64 {
        if k1 == 0 { 0.0 } else { half_octaves(7 - k1) }
    }

    /// Returns the subband amplitude p2 of Table 5.2.2.2.3-3.
    #[inline]
    pub fn p2(k2: u8) -> f64 {
        half_octaves(1 - k2)
    }

    /// Returns K2 of Table 5.2.2.2.3-4. With subband amplitudes, only so many of the strongest
    /// rows, the very strongest included, keep the full resolution.
    #[inline]
    pub fn fine(self) -> usize {
        if self.beams == 4 { 6 } else { 4 }
    }

    /// Returns what each row of a layer sends in every subband.
    #[inline]
    pub fn subband_alphabets(self, k1: &[u8], strongest: usize) -> [Alphabet; MAX_ROWS] {
        let mut alphabets = [Alphabet { phases: 1, has_amplitude: false }; MAX_ROWS];
        let senders = || (0..2 * self.beams).filter(|&i| i != strongest && k1[i] > 0);
        for i in senders() {
            let is_before = |&j: &usize| k1[j] > k1[i] || (k1[j] == k1[i] && j < i);
            // The strongest row has place 0.
            let place = || 1 + senders().filter(is_before).count();
            alphabets[i] = if !self.subband_amplitude || place() < self.fine() {
                Alphabet { phases: self.psk, has_amplitude: self.subband_amplitude }
            } else {
                Alphabet { phases: Self::COARSE_PHASES, has_amplitude: false }
            };
        }
        alphabets
    }

    /// Checks the parameters, and returns L.
    pub(super) fn checked_beams(self, ports: usize) -> Result<usize> {
        let Self { beams, psk, .. } = self;
        ensure!(ports > 4 || beams == 2, "beams is {beams}; with 4 ports it must be 2");
        ensure!((2..=4).contains(&beams), "beams is {beams}; it must be one of 2, 3, 4");
        ensure!(psk == 4 || psk == 8, "psk is {psk}; it must be 4 or 8");
        Ok(beams)
    }
}

/// The parameters of enhanced Type II, 5.2.2.2.5 and 5.2.2.2.6.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Enhanced {
    /// `paramCombination`: 1 to 8.
    pub combination: usize,
    /// R, `numberOfPMI-SubbandsPerCQI-Subband`: 1 or 2.
    pub r: usize,
}

impl Enhanced {
    /// The number of phases.
    pub const PHASES: usize = 16;

    /// Returns a polarisation's reference amplitude p1 = 2^((k1 - 15)/4), for k1 in 1..=15
    /// (Table 5.2.2.2.5-2).
    #[inline]
    pub fn p1(k1: u8) -> f64 {
        const FOURTH_ROOT_OF_HALF: f64 = 0.840_896_415_253_714_5;
        let odd_quarter = if k1.is_multiple_of(2) { FOURTH_ROOT_OF_HALF } else { 1.0 };
        half_octaves((15 - k1) / 2) * odd_quarter
    }

    /// Returns a coefficient's amplitude p2 of Table 5.2.2.2.5-3. k2 = 0 does not mean zero.
    #[inline]
    pub fn p2(k2: u8) -> f64 {
        half_octaves(7 - k2)
    }

    /// Returns L.
    #[inline]
    pub fn beams(self) -> usize {
        self.table_row().beams
    }

    /// Returns the sizes of a report of `n3` precoders.
    #[inline]
    pub fn sizes(self, n3: usize, rank: usize) -> Sizes {
        // Mv = ⌈p·N3/R⌉ and K0 = ⌈β·2L·M1⌉.
        let Combination { beams, low_rank_p, high_rank_p, beta } = self.table_row();
        let taps = |eighths: usize| (eighths * n3).div_ceil(8 * self.r);
        let k0 = (beta * 2 * beams * taps(low_rank_p)).div_ceil(4);
        Sizes { n3, taps: taps(if rank <= 2 { low_rank_p } else { high_rank_p }), k0 }
    }

    pub(super) fn highest_rank(self) -> usize {
        if self.table_row().high_rank_p == 0 { 2 } else { MAX_LAYERS }
    }

    #[inline]
    fn table_row(self) -> Combination {
        COMBINATIONS[self.combination - 1]
    }

    /// Checks the parameters, and returns L.
    pub(super) fn checked_beams(self, ports: usize, selects_ports: bool) -> Result<usize> {
        let Self { combination, r } = self;
        ensure!(r == 1 || r == 2, "r is {r}; it must be 1 or 2");
        let (most, legal) = match ports {
            4 => (2, "with 4 ports it must be 1 or 2"),
            _ if selects_ports => (6, "for port selection it must be one of 1, 2, 3, 4, 5, 6"),
            32 if r == 1 => (8, "it must be one of 1, 2, 3, 4, 5, 6, 7, 8"),
            _ => (6, "it must be one of 1, 2, 3, 4, 5, 6 (7 and 8 need 32 ports and r=1)"),
        };
        ensure!((1..=most).contains(&combination), "combination is {combination}; {legal}");
        Ok(self.beams())
    }
}

/// Returns 2^(-steps/2), which is exact for even steps.
#[inline]
fn half_octaves(steps: u8) -> f64 {
    const ROOT: f64 = FRAC_1_SQRT_2;
    static STEPS: [f64; 8] = [1.0, ROOT, 0.5, ROOT / 2.0, 0.25, ROOT / 4.0, 0.125, ROOT / 8.0];
    STEPS[usize::from(steps)]
}

/// The sizes of an enhanced Type II report at one rank, and the coding of its taps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sizes {
    /// N3, the number of precoders across the band.
    pub n3: usize,
    /// Mv, the taps of each layer.
    pub taps: usize,
    /// K0, the most non-zero coefficients of a layer. All layers together have at most 2·K0.
    pub k0: usize,
}

impl Sizes {
    /// Tells whether the taps come from a window, which `i15` places.
    #[inline]
    pub fn has_window(self) -> bool {
        self.n3 > 19
    }

    /// Returns the number of taps on offer.
    #[inline]
    pub fn offered(self) -> usize {
        if self.has_window() { 2 * self.taps } else { self.n3 }
    }

    /// Returns the number of values of `i15`; 1 without a window.
    #[inline]
    pub fn i15_count(self) -> usize {
        if self.has_window() { self.offered() } else { 1 }
    }

    /// Returns the number of values of `i16`.
    #[inline]
    pub fn i16_count(self) -> usize {
        binomial(self.offered() - 1, self.taps - 1)
    }

    /// Returns the tap at a position of the ascending list of those on offer.
    #[inline]
    pub fn offered_tap(self, i15: usize, position: usize) -> usize {
        if i15 == 0 || position < i15 { position } else { position + self.n3 - self.offered() }
    }

    /// Returns the taps n3(f) of a layer, ascending from 0, for legal indices.
    #[inline]
    pub fn taps_of(self, i15: usize, i16: usize) -> impl Iterator<Item = usize> {
        let later = members(self.offered() - 1, self.taps - 1, i16);
        std::iter::once(0).chain(later.map(move |member| self.offered_tap(i15, member + 1)))
    }

    /// Returns the `i16` of ascending taps, which start with 0 and are on offer.
    #[inline]
    pub fn i16_of(self, i15: usize, taps: &[u8]) -> usize {
        let skipped = |tap| if i15 == 0 || tap < i15 { 0 } else { self.n3 - self.offered() };
        let member = |&tap: &u8| usize::from(tap) - skipped(usize::from(tap)) - 1;
        index(self.offered() - 1, taps[1..self.taps].iter().map(member))
    }
}
