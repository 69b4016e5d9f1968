//! The coded links of one base station. A codeword spans every subband and layer that its handset
//! is given in a slot.

use super::adaptation::{Adaptation, AdaptiveLink, Allocation};
use super::information::Information;

/// One layer in one subband.
#[derive(Debug, Clone, Copy)]
pub struct Resource {
    /// The position of the link that it serves, if any.
    pub link: Option<usize>,
    /// Those that carry data.
    pub symbols: f64,
    /// What the base station expects each of them to carry.
    pub predicted: Information,
}

/// A base station's links, and their block errors since the warm-up.
#[derive(Debug, Clone)]
pub struct Sector {
    links: Vec<AdaptiveLink>,
    allocations: Vec<Allocation>,
    slot: usize,
    /// The blocks that have been sent for the first time.
    pub first_transmissions: usize,
    /// Those of them that failed.
    pub block_errors: usize,
}

impl Sector {
    /// With so many codewords, over all its handsets.
    pub fn new(links: usize) -> Self {
        let allocations = vec![Allocation::default(); links];
        let links = vec![Default::default(); links];
        Self { links, allocations, slot: 0, first_transmissions: 0, block_errors: 0 }
    }

    /// Sends one slot, in which the `resources` carry the information `received`. `uniform` has a
    /// draw from [0, 1) for each link.
    ///
    /// A decoded block's bits are added to `delivered`, which goes with `resources`. Each of the
    /// block's resources gets the share of the information that it carried.
    pub fn send(
        &mut self,
        shared: &Adaptation,
        (resources, received): (&[Resource], &[Information]),
        uniform: &[f64],
        delivered: &mut [f64],
    ) {
        self.allocations.fill(Allocation::default());
        for (resource, received) in resources.iter().zip(received) {
            if let Some(link) = resource.link {
                self.allocations[link].add(resource.symbols, &resource.predicted, received);
            }
        }
        for (link, allocation) in
            self.allocations.iter().enumerate().filter(|(_, a)| a.symbols > 0.0)
        {
            let attempt = self.links[link].send(shared, self.slot, allocation, uniform[link]);
            self.first_transmissions += usize::from(attempt.is_first);
            self.block_errors += usize::from(attempt.is_first && !attempt.is_decoded);
            let modulation = attempt.block.format.modulation as usize;
            let total = allocation.received;
            if !attempt.is_decoded || total[modulation] == 0.0 {
                continue;
            }
            for ((resource, received), bits) in resources.iter().zip(received).zip(&mut *delivered)
            {
                if resource.link == Some(link) {
                    let share = resource.symbols * received[modulation] / total[modulation];
                    *bits += share * attempt.block.bits();
                }
            }
        }
        self.slot += 1;
    }

    /// Lets the outer loops settle, and starts the counts afresh.
    pub fn end_warm_up(&mut self, shared: &Adaptation) {
        self.links.iter_mut().for_each(|link| link.end_warm_up(shared));
        (self.first_transmissions, self.block_errors) = (0, 0);
    }
}
