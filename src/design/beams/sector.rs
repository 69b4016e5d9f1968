//! Which beam is the strongest where in a sector, and how well the sector is covered.
//!
//! ```text
//! region of beam i = {θ : A_i(θ) ≥ A_j(θ) for every j}
//! worst gain       = min over θ of max over i of A_i(θ)
//! covered angles   = {θ : A_i(θ)² ≥ max A_i² / 2 for some i}
//! ```

use super::pattern::{AntennaArray, Lobe, Pattern, degrees, powers};
use super::solve::{CALLS, maximum, root};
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
    /// One for each allowed precoder.
    pub patterns: Vec<Pattern>,
    /// The directions of the samples, ascending from one edge to the other.
    pub sines: Vec<f64>,
    /// `[beam, sample]`.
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

/// The largest sample of a function, and the sines between which its maximum lies.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    /// Where the largest value lies.
    pub sine: f64,
    /// That value.
    pub value: f64,
    bracket: (f64, f64),
}

impl Peak {
    /// The maximum of `f` itself, near the largest sample.
    pub fn refined(self, f: impl Fn(f64) -> f64) -> Self {
        let (sine, value) = maximum(f, self.bracket.0, self.bracket.1);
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

    /// One beam of each pattern.
    pub fn distinct(&self) -> Vec<usize> {
        (0..self.patterns.len()).filter(|&beam| self.originals[beam] == beam).collect()
    }

    /// A beam's power at each of `sines`.
    pub fn sampled(&self, beam: usize) -> &[f64] {
        &self.powers[beam * self.sines.len()..][..self.sines.len()]
    }

    /// The work in one evaluation of a pattern.
    pub fn cost(&self) -> usize {
        self.patterns[0].cost()
    }

    /// Divides the sector among `beams`, whose patterns must differ.
    pub fn regions(&self, beams: &[usize], pace: &mut Pace) -> Result<Vec<Region>> {
        let mut strongest = vec![(beams[0], -1.0); self.sines.len()];
        for &beam in beams {
            for (best, &power) in strongest.iter_mut().zip(self.sampled(beam)) {
                *best = if power > best.1 { (beam, power) } else { *best };
            }
            pace.spend(self.sines.len())?;
        }
        let edge = -self.sines[0];
        let mut regions = vec![Region { beam: strongest[0].0, low: -edge, high: edge }];
        // Between two samples further beams may be the strongest: these are the places to reach.
        let mut ahead = Vec::new();
        for (sines, owners) in self.sines.windows(2).zip(strongest.windows(2)) {
            let mut beam = owners[0].0;
            let mut from = sines[0];
            ahead.extend((owners[1].0 != beam).then_some((owners[1].0, sines[1])));
            while let Some(&(next, to)) = ahead.last() {
                pace.spend((CALLS + beams.len()) * self.cost())?;
                let lead = |sine| {
                    let step = self.array.step(sine);
                    self.patterns[beam].power(step) - self.patterns[next].power(step)
                };
                let border = root(lead, from, to);
                let step = self.array.step(border);
                let at_border = |&b: &usize| (b, self.patterns[b].power(step));
                let level = at_border(&beam).1.max(at_border(&next).1) * CLEARLY;
                let above = beams.iter().map(at_border).filter(|rival| rival.1 > level);
                match above.max_by(|a, b| a.1.total_cmp(&b.1)) {
                    Some((rival, _)) if from < border && border < to => ahead.push((rival, border)),
                    _ => {
                        regions.last_mut().expect("there is a first region").high = border;
                        regions.push(Region { beam: next, low: border, high: edge });
                        (beam, from) = (next, to);
                        ahead.pop();
                    }
                }
            }
        }
        regions.retain(|region| region.high - region.low > SLIVER * edge);
        Ok(regions)
    }

    /// The samples strictly inside a region.
    pub fn inside(&self, region: &Region) -> std::ops::Range<usize> {
        let start = self.sines.partition_point(|&sine| sine <= region.low);
        start..self.sines.partition_point(|&sine| sine < region.high)
    }

    /// The largest of a function's values at the two `ends` of a region and `at` its `samples`.
    pub fn peak(
        &self,
        region: &Region,
        samples: std::ops::Range<usize>,
        ends: [f64; 2],
        at: impl Fn(usize) -> f64,
    ) -> Peak {
        let mut best = match ends[0] >= ends[1] {
            true => (region.low, ends[0]),
            false => (region.high, ends[1]),
        };
        for sample in samples {
            let value = at(sample);
            best = if value > best.1 { (self.sines[sample], value) } else { best };
        }
        let gap = self.sines[1] - self.sines[0];
        let bracket = (region.low.max(best.0 - gap), region.high.min(best.0 + gap));
        Peak { sine: best.0, value: best.1, bracket }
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

/// The share of `width` degrees around broadside where one of `lobes` has half its peak power.
pub(super) fn covered_fraction<'a>(lobes: impl IntoIterator<Item = &'a Lobe>, width: f64) -> f64 {
    let mut spans: Vec<_> = lobes.into_iter().flat_map(|lobe| &lobe.spans).copied().collect();
    spans.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut reached = -width / 2.0;
    let mut missed = 0.0;
    for (low, high) in spans.into_iter().chain([(90.0, 90.0)]) {
        missed += (low.min(width / 2.0) - reached).max(0.0);
        reached = reached.max(high);
    }
    (1.0 - missed / width).max(0.0)
}

/// How the allowed precoders cover `width` degrees around broadside.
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
    let mut worst = (0.0, f64::INFINITY);
    for region in sector.regions(&beams, pace)? {
        shares[region.beam] += (degrees(region.high) - degrees(region.low)) / width;
        let loss = |sine| -sector.patterns[region.beam].power(array.step(sine));
        let ends = [region.low, region.high].map(loss);
        let sampled = sector.sampled(region.beam);
        let dip = sector.peak(&region, sector.inside(&region), ends, |k| -sampled[k]).refined(loss);
        if -dip.value * CLEARLY < worst.1 {
            worst = (dip.sine, -dip.value);
        }
        pace.spend(CALLS * sector.cost())?;
    }

    let lobe = |&beam: &usize| sector.patterns[beam].lobe(array, pace);
    let lobes = beams.iter().map(lobe).collect::<Result<Vec<_>>>()?;
    Ok(Coverage {
        fraction: covered_fraction(&lobes, width),
        worst_gain: worst.1.sqrt(),
        worst_angle: degrees(worst.0),
        shares,
    })
}
