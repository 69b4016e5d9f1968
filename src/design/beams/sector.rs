//! Which beam is the strongest where in a sector, and how well the sector is covered.
//!
//! ```text
//! region of beam i = {θ : A_i(θ) ≥ A_j(θ) for every j}
//! worst gain       = min over θ of max over i of A_i(θ)
//! covered angles   = {θ : A_i(θ)² ≥ max A_i² / 2 for some i}
//! ```

use super::pattern::{AntennaArray, Lobe, Pattern, degrees, powers};
use super::solve::{CALLS, Point, maximum, root};
use crate::design::allowed::Allowed;
use crate::design::classes::{SAME, first_equal_rows};
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// A beam must be stronger by this factor to count as stronger.
const CLEARLY: f64 = 1.0 + 1e-12;
/// A region narrower than this share of the sector is a point where beams meet.
const SLIVER: f64 = 1e-6;

/// The patterns of the allowed precoders, sampled over a sector around broadside.
pub(super) struct SampledSector {
    /// The antennas.
    pub array: AntennaArray,
    /// The pattern of each allowed precoder.
    pub patterns: Vec<Pattern>,
    /// The directions of the samples, ascending from one edge to the other.
    pub sines: Vec<f64>,
    /// Each beam's power at each sample, `[beam, sample]`.
    powers: Vec<f64>,
    /// For each beam, the first with the same pattern.
    pub originals: Vec<usize>,
}

/// The sines between which `beam` is the strongest.
#[derive(Debug, Clone, Copy)]
pub(super) struct Region {
    /// A position among the allowed precoders.
    pub beam: usize,
    /// The sine at which the region begins.
    pub low: f64,
    /// The sine at which it ends.
    pub high: f64,
}

/// A direction in which a beam is known to be the strongest.
#[derive(Clone, Copy)]
struct Lead {
    beam: usize,
    sine: f64,
}

/// The largest sample of a function, and the sines between which its maximum lies.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    /// Where the largest value lies.
    pub sine: f64,
    /// The largest value.
    pub value: f64,
    /// The maximum lies above this sine.
    low: f64,
    /// The maximum lies below this sine.
    high: f64,
}

impl Peak {
    /// Finds the maximum of `f` itself, near the largest sample.
    pub fn refined(self, f: impl Fn(f64) -> f64) -> Self {
        let Point { x: sine, value } = maximum(f, self.low, self.high);
        if value > self.value { Self { sine, value, ..self } } else { self }
    }
}

impl SampledSector {
    /// Samples `width` degrees around broadside.
    pub fn new(
        allowed: &Allowed,
        array: AntennaArray,
        width: f64,
        pace: &mut Pace,
    ) -> Result<Self> {
        check_sector(width)?;
        let patterns = array.patterns(allowed)?;
        let sines = array.samples((width / 2.0).to_radians().sin());
        let powers = powers(&patterns, array, &sines, pace)?;
        let originals = first_equal_rows(&powers, sines.len(), SAME * array.columns as f64, pace)?;
        Ok(Self { array, patterns, sines, powers, originals })
    }

    /// Returns one beam of each pattern.
    pub fn distinct(&self) -> Vec<usize> {
        (0..self.patterns.len()).filter(|&beam| self.originals[beam] == beam).collect()
    }

    /// Returns a beam's power at each of `sines`.
    pub fn sampled(&self, beam: usize) -> &[f64] {
        &self.powers[beam * self.sines.len()..][..self.sines.len()]
    }

    /// Returns the work in one evaluation of a pattern.
    pub fn cost(&self) -> usize {
        self.patterns[0].cost()
    }

    /// Returns the strongest of `beams` at each sample. Of equals, it is the first.
    fn strongest_by_sample(&self, beams: &[usize], pace: &mut Pace) -> Result<Vec<usize>> {
        let mut strongest = vec![beams[0]; self.sines.len()];
        let mut highest = vec![-1.0; self.sines.len()];
        for &beam in beams {
            let samples = strongest.iter_mut().zip(&mut highest);
            for ((strongest, highest), &power) in samples.zip(self.sampled(beam)) {
                if power > *highest {
                    *strongest = beam;
                    *highest = power;
                }
            }
            pace.spend(self.sines.len())?;
        }
        Ok(strongest)
    }

    /// Returns the sine, between two leads, at which their beams are equally strong.
    fn border(&self, left: Lead, right: Lead) -> f64 {
        let difference = |sine| {
            let step = self.array.step(sine);
            self.patterns[left.beam].power(step) - self.patterns[right.beam].power(step)
        };
        root(difference, left.sine, right.sine)
    }

    /// Returns the strongest of `beams` at a sine, if it is clearly stronger than both of `pair`.
    fn stronger_than(&self, pair: [usize; 2], beams: &[usize], sine: f64) -> Option<usize> {
        let step = self.array.step(sine);
        let power = |beam: usize| self.patterns[beam].power(step);
        let level = power(pair[0]).max(power(pair[1])) * CLEARLY;
        let rivals = beams.iter().map(|&beam| (beam, power(beam)));
        let above = rivals.filter(|&(_, power)| power > level);
        above.max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(beam, _)| beam)
    }

    /// Divides the sector among `beams`, whose patterns must differ.
    ///
    /// Where the strongest beam changes between two samples, the two beams meet at a border. If a
    /// third is stronger still at that border, it has a region between them, and the search goes on
    /// to its left and then to its right.
    pub fn regions(&self, beams: &[usize], pace: &mut Pace) -> Result<Vec<Region>> {
        let strongest = self.strongest_by_sample(beams, pace)?;
        let lead_at = |sample: usize| Lead { beam: strongest[sample], sine: self.sines[sample] };
        let edge = -self.sines[0];
        let mut regions = vec![Region { beam: strongest[0], low: -edge, high: edge }];
        // The leads that are still to be reached, the nearest last.
        let mut ahead = Vec::new();
        for sample in 1..self.sines.len() {
            let mut left = lead_at(sample - 1);
            let next = lead_at(sample);
            if next.beam != left.beam {
                ahead.push(next);
            }
            while let Some(&right) = ahead.last() {
                pace.spend((CALLS + beams.len()) * self.cost())?;
                let border = self.border(left, right);
                match self.stronger_than([left.beam, right.beam], beams, border) {
                    Some(beam) if left.sine < border && border < right.sine => {
                        ahead.push(Lead { beam, sine: border });
                    }
                    _ => {
                        regions.last_mut().expect("there is a first region").high = border;
                        regions.push(Region { beam: right.beam, low: border, high: edge });
                        left = right;
                        ahead.pop();
                    }
                }
            }
        }
        regions.retain(|region| region.high - region.low > SLIVER * edge);
        Ok(regions)
    }

    /// Returns the samples strictly inside a region.
    pub fn inside(&self, region: &Region) -> std::ops::Range<usize> {
        let start = self.sines.partition_point(|&sine| sine <= region.low);
        start..self.sines.partition_point(|&sine| sine < region.high)
    }

    /// Returns the largest of a function's values at the two `ends` of a region and `at` its
    /// `samples`.
    pub fn peak(
        &self,
        region: &Region,
        samples: std::ops::Range<usize>,
        ends: [f64; 2],
        at: impl Fn(usize) -> f64,
    ) -> Peak {
        let [at_low, at_high] = ends;
        let mut best = match at_low >= at_high {
            true => Point { x: region.low, value: at_low },
            false => Point { x: region.high, value: at_high },
        };
        for sample in samples {
            let value = at(sample);
            if value > best.value {
                best = Point { x: self.sines[sample], value };
            }
        }
        let gap = self.sines[1] - self.sines[0];
        Peak {
            sine: best.x,
            value: best.value,
            low: region.low.max(best.x - gap),
            high: region.high.min(best.x + gap),
        }
    }
}

/// How well a set of beams covers a sector.
#[derive(Debug, Clone)]
pub struct Coverage {
    /// The share of the sector's angles where some beam has at least half its peak power.
    pub fraction: f64,
    /// The least gain of the strongest beam, an amplitude.
    pub worst_gain: f64,
    /// The lowest angle, in degrees, that has the worst gain.
    pub worst_angle: f64,
    /// For each beam, the share of the angles where it is the strongest. Of equals, the first is.
    pub shares: Vec<f64>,
}

/// Refuses a sector of `width` degrees that is a mere point or more than a half-plane.
pub(super) fn check_sector(width: f64) -> Result<()> {
    ensure!(
        (1e-3..=180.0).contains(&width),
        "sector is {width:?}; it must be between 0.001 and 180 degrees"
    );
    Ok(())
}

/// Returns the share of `width` degrees around broadside where one of `lobes` has half its peak
/// power.
pub(super) fn covered_fraction<'a>(lobes: impl IntoIterator<Item = &'a Lobe>, width: f64) -> f64 {
    let mut spans: Vec<_> = lobes.into_iter().flat_map(|lobe| &lobe.spans).copied().collect();
    spans.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));
    let mut reached = -width / 2.0;
    let mut missed = 0.0;
    for (low, high) in spans.into_iter().chain([(90.0, 90.0)]) {
        missed += (low.min(width / 2.0) - reached).max(0.0);
        reached = reached.max(high);
    }
    (1.0 - missed / width).max(0.0)
}

/// Measures how the allowed precoders cover `width` degrees around broadside.
///
/// ```
/// use csicodebook::codebook::dft;
/// use csicodebook::design::Allowed;
/// use csicodebook::design::beams::{AntennaArray, coverage};
/// use csicodebook::parallel::Interrupt;
///
/// let codebook = dft(4, 3)?;
/// let beams = Allowed::new(&codebook, 1)?;
/// let line = AntennaArray { columns: 4, rows: 1, spacing: 0.5 };
/// assert_eq!(coverage(&beams, line, 120.0, &Interrupt::never())?.fraction, 1.0);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn coverage(
    allowed: &Allowed,
    array: AntennaArray,
    width: f64,
    interrupt: &Interrupt,
) -> Result<Coverage> {
    let pace = &mut Pace::new(interrupt);
    let sector = SampledSector::new(allowed, array, width, pace)?;
    let beams = sector.distinct();
    let mut shares = vec![0.0; allowed.count()];
    let mut worst = Point { x: 0.0, value: f64::INFINITY };
    for region in sector.regions(&beams, pace)? {
        shares[region.beam] += (degrees(region.high) - degrees(region.low)) / width;
        let loss = |sine| -sector.patterns[region.beam].power(array.step(sine));
        let ends = [region.low, region.high].map(loss);
        let sampled = sector.sampled(region.beam);
        let dip = sector.peak(&region, sector.inside(&region), ends, |k| -sampled[k]).refined(loss);
        if -dip.value * CLEARLY < worst.value {
            worst = Point { x: dip.sine, value: -dip.value };
        }
        pace.spend(CALLS * sector.cost())?;
    }

    let lobe = |&beam: &usize| sector.patterns[beam].lobe(array, pace);
    let lobes = beams.iter().map(lobe).collect::<Result<Vec<_>>>()?;
    Ok(Coverage {
        fraction: covered_fraction(&lobes, width),
        worst_gain: worst.value.sqrt(),
        worst_angle: degrees(worst.x),
        shares,
    })
}
