//! The two frequency bases: how a layer's coefficients are coded across the band.

use std::f64::consts::FRAC_1_SQRT_2;

/// The most subbands of a bandwidth part (Table 5.2.1.4-2).
pub const MAX_SUBBANDS: usize = 19;
/// The most precoders across the band. With R = 2, the subband at one edge has only one.
pub const MAX_N3: usize = 2 * MAX_SUBBANDS - 1;
/// The number of values of an amplitude that has three bits.
pub const AMPLITUDES: usize = 8;
/// The code of such an amplitude that stands for 1, which a layer's strongest coefficient has.
pub const FULL_AMPLITUDE: u8 = 7;

/// What a report has coefficients for, across the band.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FrequencyBasis {
    /// Each subband has its coefficients, as in Release 15.
    Subbands(Regular),
    /// A few taps of the DFT across the subbands have them, as from Release 16 on.
    Taps(Enhanced),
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

impl Alphabet {
    /// The alphabet of the strongest row, and of a row whose amplitude is 0.
    pub const NOTHING: Self = Self { phases: 1, has_amplitude: false };
}

impl Regular {
    /// The largest 2L.
    pub const MAX_ROWS: usize = 8;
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
    pub fn subband_alphabets(self, k1: &[u8], strongest: usize) -> [Alphabet; Self::MAX_ROWS] {
        let mut alphabets = [Alphabet::NOTHING; Self::MAX_ROWS];
        let senders = || (0..2 * self.beams).filter(|&i| i != strongest && k1[i] > 0);
        for i in senders() {
            let is_before = |&j: &usize| k1[j] > k1[i] || (k1[j] == k1[i] && j < i);
            // The order matters only with subband amplitudes.
            let before =
                if self.subband_amplitude { senders().filter(is_before).count() } else { 0 };
            alphabets[i] = self.alphabet_at(1 + before);
        }
        alphabets
    }

    /// Returns what a row sends that has this `place` in order of amplitude. The strongest row has
    /// place 0.
    #[inline]
    pub(super) fn alphabet_at(self, place: usize) -> Alphabet {
        if !self.subband_amplitude || place < self.fine() {
            Alphabet { phases: self.psk, has_amplitude: self.subband_amplitude }
        } else {
            Alphabet { phases: Self::COARSE_PHASES, has_amplitude: false }
        }
    }
}

/// The parameters of enhanced Type II and of the codebooks that follow it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Enhanced {
    /// R, `numberOfPMI-SubbandsPerCQI-Subband`: 1 or 2.
    pub r: usize,
    /// How many taps there are, and who chooses them.
    pub(super) taps: TapChoice,
    /// β in quarters: the share of a layer's cells that may have a coefficient.
    pub(super) beta: usize,
}

/// How a report chooses its taps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum TapChoice {
    /// Each layer chooses M = ⌈p·N3/R⌉ taps.
    PerLayer {
        /// p in sixteenths, at ranks 1 and 2.
        low_rank_p: usize,
        /// p in sixteenths, at ranks 3 and 4; 0 where those are barred.
        high_rank_p: usize,
    },
    /// All layers have the same `count` of the first `window` taps.
    Shared { count: usize, window: usize },
}

impl Enhanced {
    /// The code k1 that stands for 1, which the polarisation of the strongest coefficient has.
    pub const FULL_REFERENCE: u8 = 15;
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

    /// Returns M, the taps of each layer in a report of `n3` precoders.
    #[inline]
    pub(super) fn tap_count(self, n3: usize, rank: usize) -> usize {
        match self.taps {
            TapChoice::PerLayer { low_rank_p, high_rank_p } => {
                let sixteenths = if rank <= 2 { low_rank_p } else { high_rank_p };
                (sixteenths * n3).div_ceil(16 * self.r)
            }
            TapChoice::Shared { count, .. } => count,
        }
    }
}

/// Returns 2^(-steps/2), which is exact for even steps.
#[inline]
fn half_octaves(steps: u8) -> f64 {
    const ROOT: f64 = FRAC_1_SQRT_2;
    static STEPS: [f64; 8] = [1.0, ROOT, 0.5, ROOT / 2.0, 0.25, ROOT / 4.0, 0.125, ROOT / 8.0];
    STEPS[usize::from(steps)]
}
