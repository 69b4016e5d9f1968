//! The L spatial vectors that `i11` and `i12` choose: DFT beams of a panel, or adjacent ports.

use std::sync::Arc;

use super::parameters::MAX_ROWS;
use super::subset_index::{binomial, members};
use crate::codebook::phase::unit_root;
use crate::error::{Result, ensure, listed};

const PORTS: [usize; 6] = [4, 8, 12, 16, 24, 32];
const OVERSAMPLING: usize = 4;
/// The most ports of one polarisation.
pub const MAX_HALF: usize = 16;

/// A vector over one polarisation's ports: its real parts, then its imaginary parts, each padded
/// with zeros.
pub type Planar = [[f64; MAX_HALF]; 2];

/// The vectors on offer. Each has a number: `i11`·N1·N2 + n for a beam, and the port otherwise.
#[derive(Debug, Clone)]
pub struct Basis {
    source: Source,
    half: usize,
    count: usize,
    vectors: Arc<[Planar]>,
}

#[derive(Debug, Clone, Copy)]
enum Source {
    Beams { n1: usize, n2: usize },
    Ports { step: usize },
}

impl Basis {
    /// The beams of a panel of Table 5.2.2.2.1-2.
    pub(super) fn of_beams(n1: usize, n2: usize) -> Result<Self> {
        let shapes = |half: usize| (1..=4).rev().map(move |n2| (half / n2, n2, half));
        let panels: Vec<_> = (PORTS.iter().flat_map(|ports| shapes(ports / 2)))
            .filter_map(|(n1, n2, half)| (n1 * n2 == half && n1 >= n2).then_some((n1, n2)))
            .collect();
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
            let entries: [_; MAX_HALF] = std::array::from_fn(|port| {
                let turn = m1 * (port / n2) * beams2 + m2 * (port % n2) * beams1;
                unit_root(turn, beams1 * beams2) * (f64::from(port < half) / (half as f64).sqrt())
            });
            [entries.map(|entry| entry.re), entries.map(|entry| entry.im)]
        };
        basis.vectors = (0..beams1 * beams2).map(beam).collect();
        Ok(basis)
    }

    /// Runs of ports that start at a multiple of `step` (`portSelectionSamplingSize`, d).
    pub(super) fn of_ports(ports: usize, step: usize) -> Result<Self> {
        ensure!(PORTS.contains(&ports), "ports is {ports}; it must be one of {}", listed(PORTS));
        let unit = |port| [std::array::from_fn(|k| f64::from(k == port)), [0.0; MAX_HALF]];
        let half = ports / 2;
        let source = Source::Ports { step };
        Ok(Self { source, half, count: 0, vectors: (0..half).map(unit).collect() })
    }

    /// Sets L.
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

    /// P, the number of antenna ports.
    #[inline]
    pub fn ports(&self) -> usize {
        2 * self.half
    }

    /// L, the number of vectors that a report chooses.
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    /// (N1, N2); `None` for port selection.
    #[inline]
    pub fn panel(&self) -> Option<(usize, usize)> {
        match self.source {
            Source::Beams { n1, n2 } => Some((n1, n2)),
            Source::Ports { .. } => None,
        }
    }

    /// The number of values of `i11`.
    #[inline]
    pub fn i11_count(&self) -> usize {
        match self.source {
            Source::Beams { .. } => OVERSAMPLING * self.oversampling2(),
            Source::Ports { step } => self.half.div_ceil(step),
        }
    }

    /// The number of values of `i12`. Port selection has no `i12`, and counts 1.
    #[inline]
    pub fn i12_count(&self) -> usize {
        self.panel().map_or(1, |_| binomial(self.half, self.count))
    }

    /// Every vector, by its number. Each has unit norm.
    #[inline]
    pub fn vectors(&self) -> &[Planar] {
        &self.vectors
    }

    /// The numbers of the L vectors that these legal indices choose, and then zeros.
    #[inline]
    pub fn chosen(&self, i11: usize, i12: usize) -> [usize; MAX_ROWS / 2] {
        let mut numbers = [0; MAX_ROWS / 2];
        let slots = numbers[..self.count].iter_mut();
        match self.source {
            Source::Beams { .. } => (slots.zip(members(self.half, self.count, i12)))
                .for_each(|(slot, n)| *slot = i11 * self.half + n),
            Source::Ports { step } => {
                slots.enumerate().for_each(|(i, slot)| *slot = (i11 * step + i) % self.half)
            }
        }
        numbers
    }

    /// A beam's (m1, m2) in the oversampled grid. A port p counts as (p, 0).
    pub fn grid_position(&self, number: usize) -> (usize, usize) {
        let Some((n1, _)) = self.panel() else { return (number, 0) };
        let i11 = number / self.half;
        let n = number % self.half;
        let o2 = self.oversampling2();
        (OVERSAMPLING * (n % n1) + i11 / o2, o2 * (n / n1) + i11 % o2)
    }

    /// O2.
    #[inline]
    fn oversampling2(&self) -> usize {
        if matches!(self.source, Source::Beams { n2: 2.., .. }) { OVERSAMPLING } else { 1 }
    }
}
