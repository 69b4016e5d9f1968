//! A base station's side of a coded link: the MCS from a predicted SINR, and an outer loop.
//!
//! The MCS is the highest that meets the target T at the predicted SINR less an offset Δ. After a
//! first transmission Δ grows by a step if it failed, and otherwise shrinks by T/(1 - T) of one,
//! so Δ stands still when the share T fails.
//!
//! A prediction errs differently where other handsets share the subband, so a link keeps two
//! offsets. A block with the share f of its symbols in shared subbands uses
//!
//! ```text
//! Δ = (1 - f)·Δ_alone + f·Δ_shared
//! ```
//!
//! and its step is divided between the two in the same proportion.

use std::ops::RangeInclusive;

use super::abstraction::{Abstraction, FormatThresholds};
use super::code::Block;
use super::formats::Modulation;
use super::harq::{Attempt, Harq, HarqLimits, NewBlock, expected_bits};
use super::information::{Information, InformationTable, MODULATIONS};

const STEP_DB: f64 = 1.0;
/// A link that always or never fails would otherwise wind its offset up without end.
const MOST_OFFSET_DB: f64 = 20.0;
/// The range of a whole sector's offset. Where nearly every link has the highest MCS it sinks to
/// the lower end, from which a weak link's own offset can still lift it well above 0.
const CALIBRATION_DB: RangeInclusive<f64> = -10.0..=30.0;
/// Bisections of that range, which leave 0.01 dB.
const CALIBRATION_STEPS: usize = 12;

/// The rules that all the links of a base station follow.
#[derive(Debug, Clone)]
pub struct Adaptation {
    /// The code and the handsets' receiver.
    pub phy: Abstraction,
    limits: HarqLimits,
    /// T; `None` without an outer loop.
    target_bler: Option<f64>,
    mcs_thresholds: FormatThresholds,
}

/// One offset for all of a sector's blocks.
#[derive(Debug, Clone, Copy)]
pub struct Calibration {
    /// The offset at which the share T of them fails; 0 without an outer loop.
    pub offset_db: f64,
    /// The bits that their symbols would deliver at that offset, with HARQ.
    pub expected_bits: f64,
}

impl Adaptation {
    /// Without a `target_bler` there is no outer loop, and a CQI gets the MCS of its own format.
    pub fn new(phy: Abstraction, limits: HarqLimits, target_bler: Option<f64>) -> Self {
        let mcs_thresholds = phy.mcs_thresholds(target_bler.unwrap_or(phy.table.target_bler()));
        Self { phy, limits, target_bler, mcs_thresholds }
    }

    /// Finds the one offset that suits the warm-up of all these links.
    pub(super) fn calibration(&self, links: &[AdaptiveLink]) -> Calibration {
        let slots = || links.iter().flat_map(|link| &link.warm_up);
        let mut offset_db = 0.0;
        if let Some(target) = self.target_bler {
            let allowed_errors = target * slots().count() as f64;
            let mut low = *CALIBRATION_DB.start();
            let mut high = *CALIBRATION_DB.end();
            for _ in 0..CALIBRATION_STEPS {
                let middle = f64::midpoint(low, high);
                let errors: f64 = slots().map(|slot| self.first_bler(slot, middle)).sum();
                match errors <= allowed_errors {
                    true => high = middle,
                    false => low = middle,
                }
            }
            offset_db = high;
        }
        let bits = |slot: &Slot| {
            let block = self.new_block(slot, offset_db);
            expected_bits(&self.phy, &block, &slot.information, self.limits)
        };
        Calibration { offset_db, expected_bits: slots().map(bits).sum() }
    }

    /// Fills the slot with a block of the highest MCS that meets the target at this offset.
    fn new_block(&self, slot: &Slot, offset_db: f64) -> Block {
        let table = InformationTable::get();
        let gain = 10_f64.powf(-offset_db / 10.0);
        let expected = std::array::from_fn(|k| table.at(slot.predicted_sinr[k] * gain)[k]);
        let mcs = self.mcs_thresholds.highest(&expected).unwrap_or(0);
        Block::new(self.phy.code, self.phy.mcs_formats[mcs], slot.symbols)
    }

    /// Gives the chance that the first transmission of that block fails.
    fn first_bler(&self, slot: &Slot, offset_db: f64) -> f64 {
        self.phy.bler(&self.new_block(slot, offset_db), &slot.information, 1.0)
    }
}

/// One layer in one subband.
#[derive(Debug, Clone, Copy)]
pub struct Resource {
    /// The position of the link that it serves, if any.
    pub link: Option<usize>,
    /// The symbols that carry data.
    pub symbols: f64,
    /// The information that the base station expects each symbol to carry.
    pub predicted: Information,
    /// Whether other handsets have layers in the same subband.
    pub is_shared: bool,
}

/// The resources of one codeword in one slot.
#[derive(Debug, Clone, Copy, Default)]
pub struct Allocation {
    /// The symbols of all its subbands and layers.
    pub symbols: f64,
    /// Those of them in shared subbands.
    shared_symbols: f64,
    /// The information that the base station expects, summed over the symbols.
    predicted: Information,
    /// The information that they really carry, summed likewise.
    pub received: Information,
}

impl Allocation {
    /// Adds a resource, each of whose symbols carries the information `received`.
    pub fn add(&mut self, resource: &Resource, received: &Information) {
        self.symbols += resource.symbols;
        if resource.is_shared {
            self.shared_symbols += resource.symbols;
        }
        let added = |sum: Information, term: &Information| {
            std::array::from_fn(|k| sum[k] + resource.symbols * term[k])
        };
        self.predicted = added(self.predicted, &resource.predicted);
        self.received = added(self.received, received);
    }
}

/// An [`Allocation`] as the choice of MCS takes it, with means in the place of sums.
#[derive(Debug, Clone, Copy)]
struct Slot {
    symbols: f64,
    /// f, the share of the symbols that lie in shared subbands.
    shared: f64,
    /// The effective SINR of each modulation.
    predicted_sinr: [f64; MODULATIONS],
    information: Information,
}

impl From<&Allocation> for Slot {
    fn from(allocation: &Allocation) -> Self {
        let symbols = allocation.symbols;
        let effective_sinr = |modulation| {
            let information = allocation.predicted[modulation as usize] / symbols;
            InformationTable::get().sinr(modulation, information)
        };
        Self {
            symbols,
            shared: allocation.shared_symbols / symbols,
            predicted_sinr: Modulation::ALL.map(effective_sinr),
            information: allocation.received.map(|sum| sum / symbols),
        }
    }
}

/// One codeword of one handset. It starts in its warm-up.
#[derive(Debug, Clone, Default)]
pub struct AdaptiveLink {
    harq: Harq,
    alone_offset_db: f64,
    shared_offset_db: f64,
    /// Its transmissions so far, until the warm-up ends.
    warm_up: Vec<Slot>,
    is_warm: bool,
}

impl AdaptiveLink {
    /// Sends a block in the slot of this `number`. `uniform` is drawn from [0, 1).
    pub fn send(
        &mut self,
        adaptation: &Adaptation,
        number: usize,
        allocation: &Allocation,
        uniform: f64,
    ) -> Attempt {
        let slot = Slot::from(allocation);
        let new = NewBlock { block: adaptation.new_block(&slot, self.offset_db(&slot)), uniform };
        let limits = adaptation.limits;
        let attempt = self.harq.send(&adaptation.phy, limits, number, new, &slot.information);
        if attempt.is_first {
            self.correct(adaptation, &slot, f64::from(!attempt.is_decoded));
        }
        if !self.is_warm {
            self.warm_up.push(slot);
        }
        attempt
    }

    /// Takes the outer loop over the link's own transmissions `replays` more times, with each
    /// block's chance of failure in the place of its outcome. That costs far less than more slots.
    pub fn end_warm_up(&mut self, adaptation: &Adaptation, replays: usize) {
        let slots = std::mem::take(&mut self.warm_up);
        for _ in 0..replays {
            for slot in &slots {
                let bler = adaptation.first_bler(slot, self.offset_db(slot));
                self.correct(adaptation, slot, bler);
            }
        }
        self.is_warm = true;
    }

    /// Gives Δ for a block in this slot.
    fn offset_db(&self, slot: &Slot) -> f64 {
        (1.0 - slot.shared) * self.alone_offset_db + slot.shared * self.shared_offset_db
    }

    /// Steps the offsets after a first transmission. `failure` is 1, 0, or the chance of it.
    fn correct(&mut self, adaptation: &Adaptation, slot: &Slot, failure: f64) {
        let Some(target) = adaptation.target_bler else { return };
        let step_db = STEP_DB * (failure - target) / (1.0 - target);
        let limited = |offset_db: f64| offset_db.clamp(-MOST_OFFSET_DB, MOST_OFFSET_DB);
        self.alone_offset_db = limited(self.alone_offset_db + (1.0 - slot.shared) * step_db);
        self.shared_offset_db = limited(self.shared_offset_db + slot.shared * step_db);
    }
}
