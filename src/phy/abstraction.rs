//! A receiver's block errors, and the formats that meet a block error rate.

use super::code::{Block, Code};
use super::formats::{CqiTable, Format};
use super::information::{Information, InformationTable};

/// Lifts a threshold clear of the rounding on its way to dB and back.
const THRESHOLD_MARGIN_DB: f64 = 1e-9;

/// What a retransmission sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Combining {
    /// New coded bits, until the mother code has no more.
    IncrementalRedundancy,
    /// The same bits, so that the effective SINRs add.
    Chase,
}

/// The transmissions of one block so far.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SoftBuffer {
    /// Their size, with the first counting 1.
    copies: f64,
    /// Their information, or for Chase combining their effective SINR, summed by size.
    sum: f64,
}

/// A code, a pair of CQI and MCS tables, and a receiver.
///
/// ```
/// use csicodebook::phy::{Abstraction, Code, Combining, CqiTable};
///
/// let phy = Abstraction::new(Code::Ldpc, CqiTable::Qam64, Combining::Chase, 0.0, 6240.0);
/// // At 10 dB, the highest format with at most 10% block errors is that of CQI 10.
/// assert_eq!(phy.cqi(&phy.information(10.0)), 10);
/// ```
#[derive(Debug, Clone)]
pub struct Abstraction {
    /// The channel code.
    pub code: Code,
    /// The CQI and MCS tables.
    pub table: CqiTable,
    combining: Combining,
    /// What the receiver's loss leaves of each SINR.
    gain: f64,
    /// The size of the block that a CQI speaks of.
    symbols: f64,
    curves: &'static InformationTable,
    cqi_thresholds: FormatThresholds,
    /// For CQI 0 to 15: the least mean of ln(1 + SINR) that can reach it or more, and its efficiency.
    cqi_bounds: Vec<(f64, f64)>,
    pub(super) mcs_formats: Vec<Format>,
}

impl Abstraction {
    /// `loss_db` is taken off every SINR. A CQI speaks of a block of `symbols`.
    pub fn new(
        code: Code,
        table: CqiTable,
        combining: Combining,
        loss_db: f64,
        symbols: f64,
    ) -> Self {
        let formats = table.cqi_formats();
        let cqi_thresholds = FormatThresholds::new(code, formats, symbols, table.target_bler());
        let gain = 10_f64.powf(-loss_db / 10.0);
        let curves = InformationTable::get();
        let bound = |(Block { format, .. }, least): &(Block, f64)| {
            // Lowered by far more than the rounding of a sum.
            let rate = curves.least_rate(format.modulation, *least, gain) * (1.0 - 1e-9);
            (rate, format.efficiency())
        };
        let mut cqi_bounds = vec![(0.0, 0.0)];
        cqi_bounds.extend(cqi_thresholds.0.iter().map(bound));
        for cqi in (1..cqi_bounds.len() - 1).rev() {
            cqi_bounds[cqi].0 = cqi_bounds[cqi].0.min(cqi_bounds[cqi + 1].0);
        }
        let mcs_formats = table.mcs_formats();
        Self {
            code,
            table,
            combining,
            gain,
            symbols,
            curves,
            cqi_thresholds,
            cqi_bounds,
            mcs_formats,
        }
    }

    /// Gives the information at a linear SINR, less the receiver's loss.
    #[inline(always)]
    pub fn information(&self, sinr: f64) -> Information {
        self.curves.at(sinr * self.gain)
    }

    /// The block error rate after `transmissions`, over which `information` is the mean.
    pub fn bler(&self, block: &Block, information: &Information, transmissions: f64) -> f64 {
        let buffer = self.combined(SoftBuffer::default(), block, information, transmissions);
        self.bler_of(block, buffer)
    }

    /// The highest CQI whose block meets the table's error rate, or 0.
    pub fn cqi(&self, information: &Information) -> usize {
        self.cqi_thresholds.highest(information).map_or(0, |position| position + 1)
    }

    /// The expected bits per symbol of a first transmission in the format of [`cqi`](Self::cqi).
    pub fn throughput(&self, information: &Information) -> f64 {
        self.cqi_thresholds.highest(information).map_or(0.0, |position| {
            let block = &self.cqi_thresholds.0[position].0;
            let bler = block.error_rate(information[block.format.modulation as usize], 1.0);
            block.format.efficiency() * (1.0 - bler)
        })
    }

    /// A bound on [`throughput`](Self::throughput), summed over two codewords of so many `layers`,
    /// whose mean ln(1 + SINR) adds up to at most `rate`.
    pub fn most_throughput(&self, layers: [usize; 2], rate: f64) -> f64 {
        let [first, second] = layers.map(|count| count as f64);
        let bounds = &self.cqi_bounds;
        let highest = |layers: f64, rate: f64| {
            bounds[1..].iter().map(|bound| usize::from(layers * bound.0 <= rate)).sum::<usize>()
        };
        let top = highest(first, rate);
        if second == 0.0 {
            return first * bounds[top].1;
        }
        let mut most = 0.0_f64;
        let mut other = highest(second, rate);
        // The higher the first codeword's CQI, the lower is the highest left for the second.
        for &(least, efficiency) in &bounds[..=top] {
            while other > 0 && first * least + second * bounds[other].0 > rate {
                other -= 1;
            }
            most = most.max(first * efficiency + second * bounds[other].1);
        }
        most
    }

    /// The least SINR of CQI 1 to 15 on AWGN, in dB.
    pub fn thresholds_db(&self) -> Vec<f64> {
        let in_db = |(block, least): &(Block, f64)| {
            let sinr = self.curves.sinr(block.format.modulation, *least) / self.gain;
            10.0 * sinr.log10() + THRESHOLD_MARGIN_DB
        };
        self.cqi_thresholds.0.iter().map(in_db).collect()
    }

    /// What each MCS needs to meet `target_bler`.
    pub fn mcs_thresholds(&self, target_bler: f64) -> FormatThresholds {
        FormatThresholds::new(self.code, self.mcs_formats.clone(), self.symbols, target_bler)
    }

    /// `buffer` with one more transmission, of `size` times the block's own symbols.
    pub(super) fn combined(
        &self,
        buffer: SoftBuffer,
        block: &Block,
        information: &Information,
        size: f64,
    ) -> SoftBuffer {
        let modulation = block.format.modulation;
        let value = match (self.combining, information[modulation as usize]) {
            (Combining::IncrementalRedundancy, information) => information,
            (Combining::Chase, information) => self.curves.sinr(modulation, information),
        };
        SoftBuffer { copies: buffer.copies + size, sum: buffer.sum + size * value }
    }

    /// The chance that the block cannot be decoded from `buffer`.
    pub(super) fn bler_of(&self, block: &Block, SoftBuffer { copies, sum }: SoftBuffer) -> f64 {
        match self.combining {
            _ if copies == 0.0 => 1.0,
            Combining::IncrementalRedundancy => block.error_rate(sum / copies, copies),
            Combining::Chase => {
                block.error_rate(self.curves.at(sum)[block.format.modulation as usize], 1.0)
            }
        }
    }
}

/// A table's formats, each with the least information at which it meets a block error rate.
#[derive(Debug, Clone)]
pub struct FormatThresholds(Vec<(Block, f64)>);

impl FormatThresholds {
    fn new(code: Code, formats: Vec<Format>, symbols: f64, target_bler: f64) -> Self {
        let threshold = |format| {
            let block = Block::new(code, format, symbols);
            let mut low = 0.0;
            let mut high = 1.0;
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = f64::midpoint(low, high);
                match block.error_rate(middle, 1.0) <= target_bler {
                    true => high = middle,
                    false => low = middle,
                }
            }
            (block, if high < 1.0 { high } else { f64::INFINITY })
        };
        Self(formats.into_iter().map(threshold).collect())
    }

    /// The position of the last format that meets the error rate. Those before it need not, since
    /// each modulation has a mean of its own.
    #[inline]
    pub fn highest(&self, information: &Information) -> Option<usize> {
        let meets =
            |(block, least): &(Block, f64)| information[block.format.modulation as usize] >= *least;
        self.0.iter().rposition(meets)
    }
}
