//! A base station's side of a coded link: the MCS from a predicted SINR, and an outer loop.
//!
//! The MCS is the highest that meets the target T at the predicted SINR less an offset Δ. After a
//! first transmission Δ grows by a step if it failed, and otherwise shrinks by T/(1 - T) of one,
//! so Δ stands still when the share T fails.

use super::abstraction::{Abstraction, FormatThresholds};
use super::code::Block;
use super::formats::Modulation;
use super::harq::{Attempt, Harq, HarqLimits};
use super::information::{Information, InformationTable, MODULATIONS};

const STEP_DB: f64 = 1.0;
const MOST_OFFSET_DB: f64 = 20.0;
/// How often the outer loop goes over the warm-up again. On a fast channel Δ needs some 80 slots
/// to settle, and simulating that many would take longer than the run itself.
const REPLAYS: usize = 4;

/// What all the links of a base station share.
#[derive(Debug, Clone)]
pub struct Adaptation {
    /// The code and the handsets' receiver.
    pub phy: Abstraction,
    limits: HarqLimits,
    /// T; `None` without an outer loop.
    target_bler: Option<f64>,
    mcs_thresholds: FormatThresholds,
}

impl Adaptation {
    /// Without a `target_bler` there is no outer loop, and a CQI gets the MCS of its own format.
    pub fn new(phy: Abstraction, limits: HarqLimits, target_bler: Option<f64>) -> Self {
        let mcs_thresholds = phy.mcs_thresholds(target_bler.unwrap_or(phy.table.target_bler()));
        Self { phy, limits, target_bler, mcs_thresholds }
    }
}

/// The resources of one codeword in one slot.
#[derive(Debug, Clone, Copy, Default)]
pub struct Allocation {
    /// Over all its subbands and layers.
    pub symbols: f64,
    /// Summed over those symbols, and so is `received`.
    predicted: Information,
    /// The information that they really carry.
    pub received: Information,
}

impl Allocation {
    /// Adds `symbols`, of which each is `predicted` to carry so much, and carries `received`.
    pub fn add(&mut self, symbols: f64, predicted: &Information, received: &Information) {
        self.symbols += symbols;
        for k in 0..MODULATIONS {
            self.predicted[k] += symbols * predicted[k];
            self.received[k] += symbols * received[k];
        }
    }
}

/// An [`Allocation`] as the choice of MCS takes it.
#[derive(Debug, Clone, Copy)]
struct Slot {
    symbols: f64,
    /// The effective SINR of each modulation.
    predicted_sinr: [f64; MODULATIONS],
    information: Information,
}

impl From<&Allocation> for Slot {
    fn from(&Allocation { symbols, predicted, received }: &Allocation) -> Self {
        let sinr = |each| InformationTable::get().sinr(each, predicted[each as usize] / symbols);
        let information = received.map(|sum| sum / symbols);
        Self { symbols, predicted_sinr: Modulation::ALL.map(sinr), information }
    }
}

/// One codeword of one handset. It starts in its warm-up.
#[derive(Debug, Clone, Default)]
pub struct AdaptiveLink {
    harq: Harq,
    offset_db: f64,
    warm_up: Vec<Slot>,
    is_warm: bool,
}

impl AdaptiveLink {
    /// Sends a block in slot `number`. `uniform` is drawn from [0, 1).
    pub fn send(
        &mut self,
        shared: &Adaptation,
        number: usize,
        allocation: &Allocation,
        uniform: f64,
    ) -> Attempt {
        let slot = Slot::from(allocation);
        let new = (self.new_block(shared, &slot), &slot.information, uniform);
        let attempt = self.harq.send(&shared.phy, shared.limits, number, new);
        if attempt.is_first {
            self.correct(shared, f64::from(!attempt.is_decoded));
        }
        if !self.is_warm && shared.target_bler.is_some() {
            self.warm_up.push(slot);
        }
        attempt
    }

    /// Lets the outer loop settle on the slots so far, with each block's chance of failure in the
    /// place of its outcome.
    pub fn end_warm_up(&mut self, shared: &Adaptation) {
        let slots = std::mem::take(&mut self.warm_up);
        for slot in slots.iter().cycle().take(REPLAYS * slots.len()) {
            let bler = shared.phy.bler(&self.new_block(shared, slot), &slot.information, 1.0);
            self.correct(shared, bler);
        }
        self.is_warm = true;
    }

    fn new_block(&self, Adaptation { phy, mcs_thresholds, .. }: &Adaptation, slot: &Slot) -> Block {
        let table = InformationTable::get();
        let gain = 10_f64.powf(-self.offset_db / 10.0);
        let expected = std::array::from_fn(|k| table.at(slot.predicted_sinr[k] * gain)[k]);
        let mcs = mcs_thresholds.highest(&expected).unwrap_or(0);
        Block::new(phy.code, phy.mcs_formats[mcs], slot.symbols)
    }

    fn correct(&mut self, shared: &Adaptation, failure: f64) {
        if let Some(target) = shared.target_bler {
            let offset_db = self.offset_db + STEP_DB * (failure - target) / (1.0 - target);
            self.offset_db = offset_db.clamp(-MOST_OFFSET_DB, MOST_OFFSET_DB);
        }
    }
}
