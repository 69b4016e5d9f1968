//! Hybrid ARQ: a block that fails is sent again, in its own format, after a round trip.
//!
//! Each block gets one uniform number u, and fails for as long as u is below its block error
//! rate. That gives a retransmission the right odds, given that the earlier ones failed.

use std::collections::VecDeque;

use super::abstraction::{Abstraction, SoftBuffer};
use super::code::Block;
use super::information::Information;
use crate::error::{Result, ensure};

/// How often, and how soon, a block is sent again.
#[derive(Debug, Clone, Copy)]
pub struct HarqLimits {
    /// The most transmissions of one block, counting the first.
    pub transmissions: usize,
    /// The slots until a block can be sent again, and so the number of processes.
    pub round_trip: usize,
}

/// A block that is ready to be sent, unless an older one is due.
#[derive(Debug, Clone, Copy)]
pub struct NewBlock {
    /// Its symbols are those of the slot, whichever block is sent on them.
    pub block: Block,
    /// Its u, drawn from [0, 1).
    pub uniform: f64,
}

/// What came of one transmission.
#[derive(Debug, Clone, Copy)]
pub struct Attempt {
    /// The block that was sent.
    pub block: Block,
    /// Whether it was new.
    pub is_first: bool,
    /// Whether it has now been decoded.
    pub is_decoded: bool,
}

#[derive(Debug, Clone, Copy)]
struct Process {
    block: Block,
    buffer: SoftBuffer,
    uniform: f64,
    transmissions: usize,
    /// The first slot in which it can be sent again.
    due: usize,
}

/// The processes of one codeword of one handset.
#[derive(Debug, Clone, Default)]
pub struct Harq {
    /// The blocks that wait to be sent again, oldest first.
    waiting: VecDeque<Process>,
}

impl Harq {
    /// Sends the oldest block that is due in `slot`, or else `new`, on the symbols of `new`.
    ///
    /// `information` is the mean over those symbols. A retransmission on more or fewer symbols
    /// than the first brings that many more or fewer bits.
    pub fn send(
        &mut self,
        phy: &Abstraction,
        limits: HarqLimits,
        slot: usize,
        new: NewBlock,
        information: &Information,
    ) -> Attempt {
        let fresh = Process {
            block: new.block,
            buffer: SoftBuffer::default(),
            uniform: new.uniform,
            transmissions: 0,
            due: 0,
        };
        let mut process = match self.waiting.front().copied() {
            Some(oldest) if oldest.due <= slot => {
                self.waiting.pop_front();
                oldest
            }
            _ if slot < limits.round_trip => in_steady_state(fresh, phy, limits, information),
            _ => fresh,
        };
        let block = process.block;
        let size = new.block.symbols / block.symbols;
        process.buffer = phy.combined(process.buffer, &block, information, size);
        process.transmissions += 1;
        let is_decoded = process.uniform >= phy.bler_of(&block, process.buffer);
        if !is_decoded && process.transmissions < limits.transmissions {
            self.waiting.push_back(Process { due: slot + limits.round_trip, ..process });
        }
        Attempt { block, is_first: process.transmissions == 1, is_decoded }
    }
}

/// The processes of many codewords, whose formats the caller chooses.
#[derive(Debug, Clone)]
pub struct HarqBatch {
    /// The code and the handsets' receiver.
    pub phy: Abstraction,
    limits: HarqLimits,
    codewords: Vec<Harq>,
    slot: usize,
}

impl HarqBatch {
    /// Makes the processes of so many `codewords`.
    pub fn new(phy: Abstraction, limits: HarqLimits, codewords: usize) -> Self {
        Self { phy, limits, codewords: vec![Harq::default(); codewords], slot: 0 }
    }

    /// Sends the next slot of every codeword that has a `new` block, as [`Harq::send`] does.
    pub fn send(
        &mut self,
        new: &[Option<NewBlock>],
        information: &[Information],
    ) -> Result<Vec<Option<Attempt>>> {
        let count = self.codewords.len();
        ensure!(new.len() == count && information.len() == count, "there are {count} codewords");
        let mut attempts = Vec::with_capacity(count);
        for (at, harq) in self.codewords.iter_mut().enumerate() {
            let send = |new| harq.send(&self.phy, self.limits, self.slot, new, &information[at]);
            attempts.push(new[at].map(send));
        }
        self.slot += 1;
        Ok(attempts)
    }
}

/// Gives the mean bits that a slot delivers, if all slots have this block's format and `information`.
///
/// With at most n transmissions, a block takes 1 + BLER(1) + … + BLER(n - 1) slots, and arrives
/// but for BLER(n).
pub(super) fn expected_bits(
    phy: &Abstraction,
    block: &Block,
    information: &Information,
    limits: HarqLimits,
) -> f64 {
    let bler = |transmissions: usize| phy.bler(block, information, transmissions as f64);
    let slots: f64 = (0..limits.transmissions).map(bler).sum();
    block.bits() * (1.0 - bler(limits.transmissions)) / slots
}

/// Puts a new process in the state that it would have if the channel had always been as it is now.
/// Starting them all empty would count too few retransmissions in a short run.
///
/// It has failed n times with a chance in proportion to BLER(n), where BLER(0) = 1, and its u is
/// then uniform below BLER(n). One uniform number, spread over those intervals, gives both.
fn in_steady_state(
    mut process: Process,
    phy: &Abstraction,
    limits: HarqLimits,
    information: &Information,
) -> Process {
    let block = process.block;
    let bler = |failures: usize| phy.bler(&block, information, failures as f64);
    process.uniform *= (0..limits.transmissions).map(bler).sum::<f64>();
    while process.transmissions + 1 < limits.transmissions
        && process.uniform >= bler(process.transmissions)
    {
        process.uniform -= bler(process.transmissions);
        process.transmissions += 1;
    }
    process.buffer =
        phy.combined(process.buffer, &block, information, process.transmissions as f64);
    process
}
