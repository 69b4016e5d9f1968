//! The spatial basis: the L vectors that `i11` and `i12` choose, which are DFT beams or ports.

use std::sync::Arc;

use num_complex::Complex64;

use super::subset_index::{binomial, members};
use crate::codebook::phase::unit_root;

/// O1, and O2 if the panel has more than one row (Table 5.2.2.2.1-2).
pub(super) const OVERSAMPLING: usize = 4;
/// The most ports of one polarisation.
pub const MAX_HALF: usize = 64;

/// The vectors on offer, and how a report chooses L of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SpatialChoice {
    /// `i11` rotates the panel's orthogonal DFT beams, and `i12` names any L of them.
    Beams {
        /// N1, the panel's columns.
        n1: usize,
        /// N2, its rows.
        n2: usize,
    },
    /// The ports are a run that starts at `i11`·`step`, and may wrap round.
    AdjacentPorts {
        /// d, `portSelectionSamplingSize`.
        step: usize,
    },
    /// `i12` names any L ports.
    AnyPorts,
}

/// The vectors on offer. Each has a number: `i11`·N1·N2 + n for a beam, and the port otherwise.
#[derive(Debug, Clone)]
pub struct Basis {
    choice: SpatialChoice,
    /// The number of ports of one polarisation.
    half: usize,
    /// L.
    count: usize,
    /// `[vectors, half]`.
    entries: Arc<[Complex64]>,
}

impl Basis {
    /// Offers the vectors of `choice` on so many `ports`, of which a report takes `count`.
    pub(super) fn new(choice: SpatialChoice, ports: usize, count: usize) -> Self {
        let mut basis = Self { choice, half: ports / 2, count, entries: [].into() };
        let mut entries = Vec::with_capacity(basis.vector_count() * basis.half);
        for number in 0..basis.vector_count() {
            entries.extend((0..basis.half).map(|port| basis.entry(number, port)));
        }
        basis.entries = entries.into();
        basis
    }

    /// Computes one entry of a vector.
    fn entry(&self, number: usize, port: usize) -> Complex64 {
        let Some((n1, n2)) = self.panel() else { return f64::from(number == port).into() };
        // Entry (p1, p2) is exp(j2π·(m1·p1/(O1·N1) + m2·p2/(O2·N2))) / √(N1·N2).
        let (m1, m2) = self.grid_position(number);
        let beams1 = OVERSAMPLING * n1;
        let beams2 = self.oversampling2() * n2;
        let turn = m1 * (port / n2) * beams2 + m2 * (port % n2) * beams1;
        unit_root(turn, beams1 * beams2) * (self.half as f64).sqrt().recip()
    }

    /// Returns how a report chooses its vectors.
    #[inline]
    pub fn choice(&self) -> SpatialChoice {
        self.choice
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
        match self.choice {
            SpatialChoice::Beams { n1, n2 } => Some((n1, n2)),
            _ => None,
        }
    }

    /// Returns the number of values of `i11`, which is 1 where there is no such index.
    #[inline]
    pub fn i11_count(&self) -> usize {
        match self.choice {
            SpatialChoice::Beams { .. } => OVERSAMPLING * self.oversampling2(),
            SpatialChoice::AdjacentPorts { step } => self.half.div_ceil(step),
            SpatialChoice::AnyPorts => 1,
        }
    }

    /// Returns the number of values of `i12`, which is 1 where there is no such index.
    #[inline]
    pub fn i12_count(&self) -> usize {
        match self.choice {
            SpatialChoice::AdjacentPorts { .. } => 1,
            _ => binomial(self.half, self.count),
        }
    }

    /// Returns the number of vectors on offer.
    #[inline]
    pub fn vector_count(&self) -> usize {
        self.panel().map_or(self.half, |_| self.i11_count() * self.half)
    }

    /// Returns a vector over one polarisation's ports. It has unit norm.
    #[inline]
    pub fn vector(&self, number: usize) -> &[Complex64] {
        &self.entries[number * self.half..][..self.half]
    }

    /// Returns the numbers of the L vectors that these legal indices choose.
    #[inline]
    pub fn chosen(&self, i11: usize, i12: usize) -> impl Iterator<Item = usize> + use<> {
        let Self { choice, half, count, .. } = *self;
        let mut subset = members(half, count, i12);
        (0..count).map_while(move |i| match choice {
            SpatialChoice::AdjacentPorts { step } => Some((i11 * step + i) % half),
            _ => Some(i11 * half + subset.next()?),
        })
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
        if matches!(self.choice, SpatialChoice::Beams { n2: 2.., .. }) { OVERSAMPLING } else { 1 }
    }
}
