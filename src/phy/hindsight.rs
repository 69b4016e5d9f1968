//! The throughput of a sender who picks one MCS with hindsight.

use super::abstraction::{Abstraction, SoftBuffer};
use super::code::Block;
use super::formats::Format;
use super::harq::HarqLimits;
use super::information::Information;

/// A block that fails less often than this is not followed further.
const NEGLIGIBLE: f64 = 1e-9;

/// What one MCS gives over some slots.
#[derive(Debug, Clone, Copy)]
pub struct Throughput {
    /// The expected bits decoded for each symbol.
    pub bits_per_symbol: f64,
    /// The share of first transmissions that fail.
    pub bler: f64,
}

/// Finds the throughput of the best MCS over `slots`, for blocks of so many `symbols`.
pub fn best_throughput(
    phy: &Abstraction,
    slots: &[Information],
    symbols: f64,
    limits: HarqLimits,
) -> Throughput {
    let most_information: Information =
        std::array::from_fn(|k| slots.iter().fold(0.0, |most, slot| slot[k].max(most)));
    // A block needs at least as much information as it has bits.
    let fewest_transmissions =
        |format: &Format| (format.code_rate / most_information[format.modulation as usize]).ceil();
    // Formats that one transmission can carry come first, since what they give rules out most of
    // the others.
    let from_highest = || phy.mcs_formats.iter().rev();
    let sent_once = from_highest().filter(|format| fewest_transmissions(format) <= 1.0);
    let sent_again = from_highest().filter(|format| fewest_transmissions(format) > 1.0);

    let mut best = Throughput { bits_per_symbol: 0.0, bler: 1.0 };
    for format in sent_once.chain(sent_again) {
        let fewest = fewest_transmissions(format);
        let can_win = format.efficiency() > fewest * best.bits_per_symbol;
        if fewest <= limits.transmissions as f64 && can_win {
            let candidate = throughput(phy, &Block::new(phy.code, *format, symbols), slots, limits);
            if candidate.bits_per_symbol > best.bits_per_symbol {
                best = candidate;
            }
        }
    }
    best
}

/// Finds the throughput when such a block starts in each slot.
///
/// A block takes 1 + BLER(1) + … + BLER(n - 1) slots, and arrives but for BLER(n). A
/// retransmission that falls past the last slot wraps around.
fn throughput(
    phy: &Abstraction,
    block: &Block,
    slots: &[Information],
    limits: HarqLimits,
) -> Throughput {
    let mut decoded = 0.0;
    let mut slots_used = 0.0;
    let mut first_failures = 0.0;
    for start in 0..slots.len() {
        let mut buffer = SoftBuffer::default();
        let mut bler = 1.0_f64;
        for earlier in 0..limits.transmissions {
            let information = &slots[(start + earlier * limits.round_trip) % slots.len()];
            buffer = phy.combined(buffer, block, information, 1.0);
            slots_used += bler;
            bler = bler.min(phy.bler_of(block, buffer));
            if earlier == 0 {
                first_failures += bler;
            }
            if bler < NEGLIGIBLE {
                break;
            }
        }
        decoded += 1.0 - bler;
    }
    Throughput {
        bits_per_symbol: block.format.efficiency() * decoded / slots_used,
        bler: first_failures / slots.len() as f64,
    }
}
