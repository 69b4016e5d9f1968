//! The L spatial vectors that `i11` and `i12` choose: DFT beams of a panel, or adjacent ports.

use std::sync::Arc;

use num_complex::Complex64;

use super::parameters::MAX_ROWS;
use super::subset_index::{binomial, members};
use crate::codebook::phase::unit_root;
use crate::error::{Result, ensure, listed};

/// The legal numbers of antenna ports.
const PORTS: [usize; 6] = [4, 8, 12, 16, 24, 32];
/// O1, and O2 if the panel has more than one row (Table 5.2.2.2.1-2).
pub(super) const OVERSAMPLING: usize = 4;
/// The most ports of one polarisation.
pub const MAX_HALF: usize = 16;

/// A vector over one polarisation's ports, padded with zeros.
pub type SpatialVector = [Complex64; MAX_HALF];

/// The vectors on offer. Each has a number: `i11`·N1·N2 + n for a beam, and the port otherwise.
#[derive(Debug, Clone)]
pub struct Basis {
    source: Source,
    /// The number of ports of one polarisation.
    half: usize,
    /// L.
    count: usize,
    vectors: Arc<[SpatialVector]>,
}

#[derive(Debug, Clone, Copy)]
enum Source {
    Beams { n1: usize, n2: usize },
    Ports { step: usize },
}

impl Basis {
    /// Offers the beams of a panel of Table 5.2.2.2.1-2.
    pub(super) fn of_beams(n1: usize, n2: usize) -> Result<Self> {
        let panels = legal_panels();
        ensure!(
            panels.contains(&(n1, n2)),
            "(n1, n2) is ({n1}, {n2}); the legal panels are {}",
            listed(panels.iter().map(|panel| format!("{panel:?}")))
        );
        let half = n1 * n2;
        let mut basis =
            Self { source: Source::Beams { n1, n2 }, half, count: 0, vectors: [].into() };
        let beams1 = OVERSAMPLING * n1;
        let beams2 = basis.oversampling2() * n2;
        let beam = |number| {
            let (m1, m2) = basis.grid_position(number);
            // Entry (p1, p2) is exp(j2π·(m1·p1/(O1·N1) + m2·p2/(O2·N2))) / √(N1·N2).
            let entry = |port: usize| {
                let turn = m1 * (port / n2) * beams2 + m2 * (port % n2) * beams1;
                unit_root(turn, beams1 * beams2) * (half as f64).sqrt().recip()
            };
            std::array::from_fn(|port| if port < half { entry(port) } else { Complex64::ZERO })
        };
        basis.vectors = (0..beams1 * beams2).map(beam).collect();
        Ok(basis)
    }

    /// Offers runs of ports that start at a multiple of `step` (`portSelectionSamplingSize`, d).
    pub(super) fn of_ports(ports: usize, step: usize) -> Result<Self> {
        ensure!(PORTS.contains(&ports), "ports is {ports}; it must be one of {}", listed(PORTS));
        let unit = |port| std::array::from_fn(|k| f64::from(k == port).into());
        let half = ports / 2;
        let source = Source::Ports { step };
        Ok(Self { source, half, count: 0, vectors: (0..half).map(unit).collect() })
    }

    /// Sets L, which bounds the step of port selection.
    pub(super) fn choosing(self, count: usize) -> Result<Self> {
        if let Source::Ports { step } = self.source {
            ensure!(
                (1..=count).contains(&step),
                "step is {step}; with L = {count} it must be one of {}",
                listed(1..=count)
            );
        }
        Ok(Self { count, ..self })
    }

    /// Returns P, the number of antenna ports.
    #[inline]
    pub fn ports(&self) -> usize {
        2 * self.half
    }

    /// Returns L, the number of vectors that a report chooses.
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Returns (N1, N2), or `None` for port selection.
    #[inline]
    pub fn panel(&self) -> Option<(usize, usize)> {
        match self.source {
            Source::Beams { n1, n2 } => Some((n1, n2)),
            Source::Ports { .. } => None,
        }
    }

    /// Returns the number of values of `i11`.
    #[inline]
    pub fn i11_count(&self) -> usize {
        match self.source {
            Source::Beams { .. } => OVERSAMPLING * self.oversampling2(),
            Source::Ports { step } => self.half.div_ceil(step),
        }
    }

    /// Returns the number of values of `i12`. Port selection has no `i12`, and counts 1.
    #[inline]
    pub fn i12_count(&self) -> usize {
        self.panel().map_or(1, |_| binomial(self.half, self.count))
    }

    /// Returns every vector, by its number. Each has unit norm.
    #[inline]
    pub fn vectors(&self) -> &[SpatialVector] {
        &self.vectors
    }

    /// Returns the numbers of the L vectors that these legal indices choose, and then zeros.
    #[inline]
    pub fn chosen(&self, i11: usize, i12: usize) -> [usize; MAX_ROWS / 2] {
        let mut numbers = [0; MAX_ROWS / 2];
        let slots = numbers[..self.count].iter_mut();
        match self.source {
            Source::Beams { .. } => {
                for (slot, n) in slots.zip(members(self.half, self.count, i12)) {
                    *slot = i11 * self.half + n;
                }
            }
            Source::Ports { step } => {
                for (i, slot) in slots.enumerate() {
                    *slot = (i11 * step + i) % self.half;
                }
            }
        }
        numbers
    }

    /// Returns a beam's (m1, m2) in the oversampled grid. A port p counts as (p, 0).
    pub fn grid_position(&self, number: usize) -> (usize, usize) {
        let Some((n1, _)) = self.panel() else { return (number, 0) };
        let i11 = number / self.half;
        let n = number % self.half;
        let o2 = self.oversampling2();
        (OVERSAMPLING * (n % n1) + i11 / o2, o2 * (n / n1) + i11 % o2)
    }

    /// Returns O2.
    #[inline]
    fn oversampling2(&self) -> usize {
        if matches!(self.source, Source::Beams { n2: 2.., .. }) { OVERSAMPLING } else { 1 }
    }
}

/// Lists the (N1, N2) of Table 5.2.2.2.1-2: those with N1 ≥ N2, for each legal number of ports.
fn legal_panels() -> Vec<(usize, usize)> {
    let mut panels = Vec::new();
    for half in PORTS.map(|ports| ports / 2) {
        for n2 in (1..=half.isqrt()).rev().filter(|&n2| half.is_multiple_of(n2)) {
            panels.push((half / n2, n2));
        }
    }
    panels
}
