//! The coded links of base stations. A codeword spans every subband and layer that its handset is
//! given in a slot.

use super::adaptation::{Adaptation, AdaptiveLink, Allocation, Calibration, Resource};
use super::information::Information;
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// The work of one slot of one link, in the multiplications that take as long.
const LINK_OPERATIONS: usize = 256;

/// A base station's links, and their block errors since the warm-up.
#[derive(Debug, Clone)]
pub struct Sector {
    links: Vec<AdaptiveLink>,
    allocations: Vec<Allocation>,
    slot: usize,
    /// The blocks that have been sent for the first time.
    pub first_transmissions: usize,
    /// The first transmissions that failed.
    pub block_errors: usize,
}

impl Sector {
    /// Makes a sector with so many codewords, over all its handsets.
    pub fn new(links: usize) -> Self {
        Self {
            links: vec![AdaptiveLink::default(); links],
            allocations: vec![Allocation::default(); links],
            slot: 0,
            first_transmissions: 0,
            block_errors: 0,
        }
    }

    /// Sends one slot, in which the `resources` carry the information `received`. `uniform` has a
    /// draw from [0, 1) for each link.
    ///
    /// A decoded block's bits are added to `delivered`, which goes with `resources`. Each of the
    /// block's resources gets the share of the information that it carried.
    pub fn send(
        &mut self,
        adaptation: &Adaptation,
        resources: &[Resource],
        received: &[Information],
        uniform: &[f64],
        delivered: &mut [f64],
    ) {
        self.allocations.fill(Allocation::default());
        for (resource, received) in resources.iter().zip(received) {
            if let Some(link) = resource.link {
                self.allocations[link].add(resource, received);
            }
        }
        for (link, allocation) in self.allocations.iter().enumerate() {
            if allocation.symbols == 0.0 {
                continue;
            }
            let attempt = self.links[link].send(adaptation, self.slot, allocation, uniform[link]);
            self.first_transmissions += usize::from(attempt.is_first);
            self.block_errors += usize::from(attempt.is_first && !attempt.is_decoded);

            let modulation = attempt.block.format.modulation as usize;
            let total = allocation.received[modulation];
            if !attempt.is_decoded || total == 0.0 {
                continue;
            }
            for (at, resource) in resources.iter().enumerate() {
                if resource.link == Some(link) {
                    let share = resource.symbols * received[at][modulation] / total;
                    delivered[at] += share * attempt.block.bits();
                }
            }
        }
        self.slot += 1;
    }

    /// Finds the one offset that would have suited all the blocks of the warm-up so far.
    pub fn calibration(&self, adaptation: &Adaptation) -> Calibration {
        adaptation.calibration(&self.links)
    }

    /// Takes the outer loops over their warm-up `replays` more times, and starts the counts afresh.
    pub fn end_warm_up(&mut self, adaptation: &Adaptation, replays: usize) {
        for link in &mut self.links {
            link.end_warm_up(adaptation, replays);
        }
        self.first_transmissions = 0;
        self.block_errors = 0;
    }
}

/// The sectors of a simulation: one for each SNR and drop, with the drops changing fastest.
#[derive(Debug, Clone)]
pub struct Sectors {
    /// The rules that they all follow.
    pub adaptation: Adaptation,
    /// Each has `links` links.
    pub sectors: Vec<Sector>,
    links: usize,
}

impl Sectors {
    /// Makes `count` sectors with so many `links` each.
    pub fn new(adaptation: Adaptation, count: usize, links: usize) -> Self {
        Self { adaptation, sectors: vec![Sector::new(links); count], links }
    }

    /// Sends some slots with one schedule, and returns the bits that each resource delivers.
    ///
    /// `resources` is `[sectors, resources]` and `received` is `[slots, sectors, resources]`.
    /// `uniform` is `[slots, drops, links]`, so the SNRs of a drop share its random numbers.
    pub fn send(
        &mut self,
        resources: &[Resource],
        received: &[Information],
        uniform: &[f64],
        interrupt: &Interrupt,
    ) -> Result<Vec<f64>> {
        let links = self.links;
        let per_sector = resources.len() / self.sectors.len().max(1);
        let slots = received.len() / resources.len().max(1);
        let drops = uniform.len() / (slots * links).max(1);
        let has_link = |resource: &Resource| resource.link.is_none_or(|link| link < links);
        ensure!(
            per_sector > 0 && drops > 0 && resources.iter().all(has_link),
            "the arrays do not fit {} sectors of {links} links",
            self.sectors.len()
        );

        let mut delivered = vec![0.0; resources.len()];
        let mut pace = Pace::new(interrupt);
        for (position, sector) in self.sectors.iter_mut().enumerate() {
            let its_resources = position * per_sector..(position + 1) * per_sector;
            let drop = position % drops;
            for slot in 0..slots {
                pace.spend(LINK_OPERATIONS * links)?;
                sector.send(
                    &self.adaptation,
                    &resources[its_resources.clone()],
                    &received[slot * resources.len()..][its_resources.clone()],
                    &uniform[(slot * drops + drop) * links..][..links],
                    &mut delivered[its_resources.clone()],
                );
            }
        }
        Ok(delivered)
    }
}
