//! The throughput of a sender who picks one MCS with hindsight.

use super::abstraction::Abstraction;
use super::code::Block;
use super::formats::Format;
use super::harq::HarqLimits;
use super::information::Information;

/// A block that fails less often than this is not followed further.
const NEGLIGIBLE: f64 = 1e-9;

/// The expected bits per symbol of the best MCS over `slots`, and the share of its first
/// transmissions that fail.
///
/// A block of `symbols` starts in each slot, and a retransmission that falls past the last slot
/// wraps around. It takes 1 + BLER(1) + … + BLER(n - 1) slots, and arrives but for BLER(n).
pub fn best_throughput(
    phy: &Abstraction,
    slots: &[Information],
    symbols: f64,
    limits: HarqLimits,
) -> [f64; 2] {
    let mut best = [0.0, 1.0];
    let most: Information =
        std::array::from_fn(|k| slots.iter().fold(0.0, |most, slot| slot[k].max(most)));
    // A block needs at least as much information as it has bits. Formats that one transmission can
    // carry come first, since what they give rules out most of the others.
    let fewest = |format: Format| (format.code_rate / most[format.modulation as usize]).ceil();
    let needing = |one: bool| {
        phy.mcs_formats.iter().rev().filter(move |&&format| (fewest(format) <= 1.0) == one)
    };
    for &format in needing(true).chain(needing(false)) {
        let fewest = fewest(format);
        if fewest > limits.transmissions as f64 || format.efficiency() <= fewest * best[0] {
            continue;
        }
        let block = Block::new(phy.code, format, symbols);
        let mut decoded = 0.0;
        let mut used = 0.0;
        let mut failed = 0.0;
        for start in 0..slots.len() {
            let mut buffer = Default::default();
            let mut bler = 1.0_f64;
            for sent in 0..limits.transmissions {
                let information = &slots[(start + sent * limits.round_trip) % slots.len()];
                buffer = phy.combined(buffer, &block, information, 1.0);
                used += bler;
                bler = bler.min(phy.bler_of(&block, buffer));
                failed += if sent == 0 { bler } else { 0.0 };
                if bler < NEGLIGIBLE {
                    break;
                }
            }
            decoded += 1.0 - bler;
        }
        let throughput = format.efficiency() * decoded / used;
        if throughput > best[0] {
            best = [throughput, failed / slots.len() as f64];
        }
    }
    best
}
