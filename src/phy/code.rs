//! Code blocks, and the chance that a decoder fails on them.
//!
//! A code block of K bits at the rate r fails on the mean information μ with the chance
//!
//! ```text
//! ε = Q((μ - r - a·r^0.5·(1 - r)^0.75) / (s·r·√((1 - r)/K)))
//! ```
//!
//! where a and s are fitted to each code. A transport block fails if any code block does.

use std::f64::consts::FRAC_1_SQRT_2;

use super::formats::{Format, Modulation};
use super::information::InformationTable;
use crate::error::{Result, ensure};

const CRC_BITS: f64 = 24.0;
/// NR gives a payload of up to this many bits a shorter CRC (TS 38.212 7.2.1).
const SHORT_PAYLOAD: f64 = 3824.0;
const SHORT_CRC_BITS: f64 = 16.0;
/// Beyond this many standard deviations, Q is within 1e-17 of 0 or 1.
const CERTAIN: f64 = 8.5;

/// A channel code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Code {
    /// NR's (TS 38.212 5.3.2).
    Ldpc,
    /// LTE's (TS 36.212 5.1.3.2).
    Turbo,
}

/// The two constants of the formula that are fitted to a code's decoders.
struct DecoderFit {
    /// a, which sets the distance from capacity.
    gap: f64,
    /// s, which sets the width of the waterfall.
    width: f64,
}

impl Code {
    fn fit(self) -> DecoderFit {
        match self {
            Self::Ldpc => DecoderFit { gap: 0.115, width: 1.56 },
            Self::Turbo => DecoderFit { gap: 0.184, width: 1.97 },
        }
    }

    /// The most bits in a code block (TS 38.212 5.2.2, TS 36.212 5.1.2).
    fn largest_block(self, code_rate: f64) -> f64 {
        match self {
            Self::Ldpc if code_rate <= 0.25 => 3840.0,
            Self::Ldpc => 8448.0,
            Self::Turbo => 6144.0,
        }
    }

    /// The lowest rate without repetition. That of LDPC's base graph 2 is 1/5 (TS 38.212 7.2.2).
    fn mother_rate(self, bits: f64, code_rate: f64) -> f64 {
        let is_small = bits <= 308.0 || code_rate <= 0.25 || (bits <= 3840.0 && code_rate <= 0.67);
        if self == Self::Ldpc && is_small { 1.0 / 5.0 } else { 1.0 / 3.0 }
    }

    /// The code rate of a payload, counting its CRC and those of its code blocks.
    pub fn rate_of(self, payload_bits: f64, coded_bits: f64) -> f64 {
        let is_short = self == Self::Ldpc && payload_bits <= SHORT_PAYLOAD;
        let bits = payload_bits + if is_short { SHORT_CRC_BITS } else { CRC_BITS };
        let largest = self.largest_block(bits / coded_bits);
        let blocks = if bits > largest { (bits / (largest - CRC_BITS)).ceil() } else { 0.0 };
        (bits + blocks * CRC_BITS) / coded_bits
    }
}

/// A transport block, cut into code blocks of one size.
///
/// ```
/// use csicodebook::phy::{Block, Code, Format, Modulation};
///
/// let code_rate = Code::Ldpc.rate_of(24072.0, 49920.0);
/// let block = Block::new(Code::Ldpc, Format { modulation: Modulation::Qam16, code_rate }, 12480.0);
/// assert_eq!((block.code_blocks, block.code_block_bits.round()), (3.0, 8056.0));
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Block {
    code: Code,
    /// It stays the same in every transmission.
    pub format: Format,
    /// Those of the first transmission, over all layers.
    pub symbols: f64,
    /// The standards' C.
    pub code_blocks: f64,
    /// The standards' K, with CRCs.
    pub code_block_bits: f64,
}

impl Block {
    /// The block that fills `symbols`.
    pub fn new(code: Code, format: Format, symbols: f64) -> Self {
        let bits = symbols * format.efficiency();
        // Rounding must not split blocks that are exactly full.
        let code_blocks = (bits / code.largest_block(format.code_rate) - 1e-9).ceil().max(1.0);
        Self { code, format, symbols, code_blocks, code_block_bits: bits / code_blocks }
    }

    /// Checks a caller's numbers, and makes the block that fills `symbols`.
    pub fn checked(code: Code, bits_per_symbol: f64, code_rate: f64, symbols: f64) -> Result<Self> {
        ensure!(
            code_rate > 0.0 && code_rate < 1.0,
            "code_rate is {code_rate}; it must be in (0, 1)"
        );
        ensure!(symbols > 0.0 && symbols.is_finite(), "symbols is {symbols}; it must be positive");
        let modulation = Modulation::with_bits(bits_per_symbol)?;
        Ok(Self::new(code, Format { modulation, code_rate }, symbols))
    }

    /// Its information bits, with CRCs.
    pub fn bits(&self) -> f64 {
        self.symbols * self.format.efficiency()
    }

    /// The chance of failure once `copies` times its coded bits have come, as incremental
    /// redundancy, with the mean `information`.
    pub(super) fn error_rate(&self, information: f64, copies: f64) -> f64 {
        let code_rate = self.format.code_rate;
        let bits = self.code_block_bits;
        let rate = (code_rate / copies).max(self.code.mother_rate(bits, code_rate));
        // Below the mother rate, coded bits are repeated. That adds their SINRs, as QPSK's would.
        let information = match rate * copies / code_rate {
            repeats if rate > code_rate / copies => {
                InformationTable::get().amplified(Modulation::Qpsk, information, repeats)
            }
            _ => information,
        };
        // The formula at the top of this file, with (1 - r)^0.75 written as root·√root.
        let DecoderFit { gap, width } = self.code.fit();
        let root = (1.0 - rate).sqrt();
        let margin = information - rate - gap * root * (rate * root).sqrt();
        let deviations = margin * bits.sqrt() / (width * rate * root);
        if deviations.abs() > CERTAIN {
            return f64::from(deviations < 0.0);
        }
        let code_block_error = libm::erfc(deviations * FRAC_1_SQRT_2) / 2.0;
        // 1 - (1 - ε)^C, without losing a small ε.
        -(self.code_blocks * (-code_block_error).ln_1p()).exp_m1()
    }
}
