//! Chooses the layers that share a subband, one at a time (after EP 2 220 781, figure 5).
//!
//! Each reported layer is taken to be a channel √g·vᴴ, with v its unit vector and g its SNR if it
//! had all the power. Zero forcing sends a group of L layers on the columns bₖ of B = V(VᴴV)⁻¹,
//! each scaled to 1/L of the power. If the reports were exact, that would give
//!
//! ```text
//! SINRₖ = gₖ / (L·‖bₖ‖²)
//! ```
//!
//! B grows without an inverse. A vector v has the overlaps a = Bᴴv with the group, and the part
//! r = v - V·a outside its span. When it joins,
//!
//! ```text
//! its beam is b = r/‖r‖²,    bₖ becomes bₖ - aₖ*·b,    ‖bₖ‖² grows by |aₖ|²/‖r‖².
//! ```
//!
//! Each other vector u gains the overlap t = bᴴu. Its k-th overlap falls by aₖ·t, and the power of
//! its own r by |t|²·‖r‖². Orthogonal vectors have B = V, and so are sent as they were reported.

use num_complex::Complex64;

use crate::linalg::{inner, power};

/// A vector with less of its power than this outside the others' span depends on them, and one
/// with less inside is orthogonal to them.
const NEGLIGIBLE: f64 = 1e-5;
/// Scores within this share of each other tie, and the earlier offer wins. A grid of beams has many
/// exact ties, which rounding must not decide.
const TIE: f64 = 1e-9;

/// The rate that a scheduler expects of one layer.
#[derive(Debug, Clone)]
pub enum RateCurve {
    /// log2(1 + SINR).
    Shannon,
    /// Straight lines through points of rising SINR and their rates, and level beyond the ends.
    Points(Vec<[f64; 2]>),
}

impl RateCurve {
    /// Gives the rate at a linear SINR.
    pub fn at(&self, sinr: f64) -> f64 {
        let Self::Points(points) = self else { return (1.0 + sinr).log2() };
        let passed = points.partition_point(|&[threshold, _]| threshold <= sinr);
        match (points[..passed].last(), points.get(passed)) {
            (Some(&[low, low_rate]), Some(&[high, high_rate])) => {
                low_rate + (high_rate - low_rate) * (sinr - low) / (high - low)
            }
            (Some(&[_, rate]), None) | (None, Some(&[_, rate])) => rate,
            (None, None) => 0.0,
        }
    }
}

/// One reported layer.
#[derive(Debug, Clone, Copy)]
pub struct Offer<'a> {
    /// Whose it is.
    pub user: usize,
    /// The scheduler's weight on that user's rate.
    pub weight: f64,
    /// v.
    pub vector: &'a [Complex64],
    /// g, which is 0 for a layer beyond the user's rank.
    pub snr: f64,
}

/// The layers that would share a subband.
#[derive(Debug, Clone, Default)]
pub struct Group {
    /// The position of each among the offers.
    pub offers: Vec<usize>,
    /// The columns of B.
    beams: Vec<Vec<Complex64>>,
    /// Their ‖bₖ‖².
    beam_powers: Vec<f64>,
    /// The number of the grant that signals them; 0 for no layer.
    pub grant: usize,
}

impl Group {
    /// Gives each layer's SINR if the reports were exact.
    pub fn sinrs(&self, offers: &[Offer]) -> impl Iterator<Item = f64> {
        let layers = self.offers.len() as f64;
        let members = self.offers.iter().zip(&self.beam_powers);
        members.map(move |(&offer, beam_power)| offers[offer].snr / (layers * beam_power))
    }

    /// Gives a layer's column of the precoder: its beam at 1/L of the power.
    pub fn column(&self, layer: usize) -> impl Iterator<Item = Complex64> {
        let norm = (self.offers.len() as f64 * self.beam_powers[layer]).sqrt();
        self.beams[layer].iter().map(move |entry| entry / norm)
    }

    /// Adds a candidate's layer, and updates B.
    fn add(&mut self, offers: &[Offer], newcomer: &Candidate, grant: usize) {
        let mut beam = offers[newcomer.offer].vector.to_vec();
        for (&member, overlap) in self.offers.iter().zip(&newcomer.overlaps) {
            subtract(&mut beam, *overlap, offers[member].vector);
        }
        beam.iter_mut().for_each(|entry| *entry /= newcomer.outside);
        for (member_beam, overlap) in self.beams.iter_mut().zip(&newcomer.overlaps) {
            subtract(member_beam, overlap.conj(), &beam);
        }
        self.offers.push(newcomer.offer);
        self.beams.push(beam);
        self.beam_powers = self.beams.iter().map(|beam| power(beam)).collect();
        self.grant = grant;
    }
}

/// An offer that may still join a group.
#[derive(Debug, Clone)]
struct Candidate {
    offer: usize,
    /// a.
    overlaps: Vec<Complex64>,
    /// ‖r‖².
    outside: f64,
    /// The layers that its user has in the group.
    user_layers: usize,
}

/// A rule that grows a group one layer at a time.
#[derive(Debug, Clone)]
pub struct Pairing {
    /// What a layer is expected to carry.
    pub rate: RateCurve,
    /// For each grant, and each number of layers that a user has in it, the grant in which that
    /// user has one more. `None` is a group that may not be formed.
    pub grown_grants: Vec<Vec<Option<usize>>>,
    /// Whether only orthogonal vectors are paired.
    pub is_unitary: bool,
    /// The largest |cosine| of semi-orthogonal selection, or `None` for greedy selection.
    pub orthogonality: Option<f64>,
}

impl Pairing {
    /// Grows a group up to `max_layers`, or until no offer can join. `visit` sees it at each size.
    fn grow(&self, offers: &[Offer], max_layers: usize, mut visit: impl FnMut(&Group)) {
        let new_candidate = |offer| {
            let overlaps = Vec::with_capacity(max_layers);
            Candidate { offer, overlaps, outside: 1.0, user_layers: 0 }
        };
        let is_reported = |&offer: &usize| offers[offer].snr > 0.0;
        let mut candidates: Vec<_> =
            (0..offers.len()).filter(is_reported).map(new_candidate).collect();
        let mut group = Group::default();
        for size in 1..=max_layers {
            let Some((position, grant)) = self.best(offers, &group, &candidates) else { return };
            let newcomer = candidates.remove(position);
            group.add(offers, &newcomer, grant);
            visit(&group);
            if size < max_layers {
                let beam = &group.beams[size - 1];
                candidates.retain_mut(|candidate| self.update(offers, candidate, &newcomer, beam));
            }
        }
    }

    /// Chooses among the groups of two layers or more, and gives the choice's worth too.
    ///
    /// A group's worth is its weighted rate times the `efficiency` of its size, of which there is
    /// one for each from 1 up. The choice has the highest, or else is the largest group.
    pub fn choose(
        &self,
        offers: &[Offer],
        efficiency: &[f64],
        wants_largest: bool,
    ) -> Option<(Group, f64)> {
        let mut chosen: Option<(Group, f64)> = None;
        self.grow(offers, efficiency.len(), |group| {
            let size = group.offers.len();
            let worth = efficiency[size - 1] * self.weighted_rate(offers, group);
            let is_best = chosen.as_ref().is_none_or(|(_, best)| worth > *best);
            if size > 1 && (wants_largest || is_best) {
                chosen = Some((group.clone(), worth));
            }
        });
        chosen
    }

    /// Sums the weighted rates of a group's layers.
    fn weighted_rate(&self, offers: &[Offer], group: &Group) -> f64 {
        let members = group.offers.iter().zip(group.sinrs(offers));
        members.map(|(&offer, sinr)| offers[offer].weight * self.rate.at(sinr)).sum()
    }

    /// Finds the position of the candidate with the highest score, and the grant with it.
    fn best(
        &self,
        offers: &[Offer],
        group: &Group,
        candidates: &[Candidate],
    ) -> Option<(usize, usize)> {
        let grown = self.grown_grants.get(group.grant)?;
        let mut best = None;
        let mut best_score = f64::NEG_INFINITY;
        for (position, candidate) in candidates.iter().enumerate() {
            let Some(&Some(grant)) = grown.get(candidate.user_layers) else { continue };
            let score = self.score(offers, group, candidate);
            if score * (1.0 - TIE) > best_score {
                best = Some((position, grant));
                best_score = score;
            }
        }
        best
    }

    /// Gives the weighted rate that the candidate would have in the group. Greedy selection adds
    /// what the members would have beside it.
    fn score(&self, offers: &[Offer], group: &Group, candidate: &Candidate) -> f64 {
        let layers = (group.offers.len() + 1) as f64;
        let weighted_rate = |offer: &Offer, beam_power: f64| {
            offer.weight * self.rate.at(offer.snr / (layers * beam_power))
        };
        let its_beam_power = 1.0 / candidate.outside;
        let mut score = weighted_rate(&offers[candidate.offer], its_beam_power);
        if self.orthogonality.is_none() {
            for (k, &member) in group.offers.iter().enumerate() {
                let growth = candidate.overlaps[k].norm_sqr() * its_beam_power;
                score += weighted_rate(&offers[member], group.beam_powers[k] + growth);
            }
        }
        score
    }

    /// Relates a candidate to a group that has gained a `newcomer` on this `beam`, and tells
    /// whether it may still join.
    fn update(
        &self,
        offers: &[Offer],
        candidate: &mut Candidate,
        newcomer: &Candidate,
        beam: &[Complex64],
    ) -> bool {
        let offer = &offers[candidate.offer];
        let overlap = inner(beam, offer.vector);
        subtract(&mut candidate.overlaps, overlap, &newcomer.overlaps);
        candidate.overlaps.push(overlap);
        // The share of its power that lies along the newcomer's r.
        let cosine_squared = overlap.norm_sqr() * newcomer.outside;
        candidate.outside -= cosine_squared;
        candidate.user_layers += usize::from(offer.user == offers[newcomer.offer].user);

        let least_outside = if self.is_unitary { 1.0 - NEGLIGIBLE } else { NEGLIGIBLE };
        let is_within = |cosine: f64| cosine_squared <= cosine * cosine + NEGLIGIBLE;
        candidate.outside > least_outside && self.orthogonality.is_none_or(is_within)
    }
}

/// Takes `factor` times `other` from `vector`.
fn subtract(vector: &mut [Complex64], factor: Complex64, other: &[Complex64]) {
    for (entry, other) in vector.iter_mut().zip(other) {
        *entry -= factor * other;
    }
}
