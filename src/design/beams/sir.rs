//! The ratio of one beam to another where the first is the strongest (equation 4),
//!
//! ```text
//! SIR(i, j) = min of A_i(θ) / A_j(θ) over the region of beam i
//! ```
//!
//! and the subset that makes the least of those ratios largest (operation S240).

use ndarray::Array2;

use super::pattern::AntennaArray;
use super::sector::{Peak, Region, SampledSector};
use super::solve::CALLS;
use crate::design::allowed::Allowed;
use crate::design::limits::ensure_fits;
use crate::design::subsets::combinations::advance;
use crate::design::subsets::greedy::{Objective, greedy};
use crate::design::subsets::ranking::{RankedSubsets, Ranking};
use crate::design::subsets::request::{Index, Method, SubsetRequest};
use crate::error::Result;
use crate::parallel::{Interrupt, Pace};

/// The most work of an exact search: its subsets times the work in each. The score rises and falls
/// as a subset grows, so none is skipped.
const AFFORDABLE: f64 = 3e10;
/// Beams are adjacent if one leaks this much into the other's region: they meet at its border.
const ADJACENT: f64 = 1.0 - 1e-5;
/// The largest sample of a leak is at least this share of its maximum.
const SAMPLED: f64 = 0.9;
/// A power below this is a null, but for rounding.
const NULL: f64 = 1e-20;

/// Returns 1/SIR², which stays finite. Where every beam has a null there is no ratio.
fn leak(serving_power: f64, other_power: f64) -> f64 {
    if serving_power > NULL { other_power / serving_power } else { 0.0 }
}

impl SampledSector {
    /// Calls `visit` with each of `beams` and the peak of what it leaks into `region`.
    fn leaks(
        &self,
        region: &Region,
        beams: &[usize],
        pace: &mut Pace,
        mut visit: impl FnMut(usize, Peak),
    ) -> Result<()> {
        let steps = [region.low, region.high].map(|sine| self.array.step(sine));
        let at_ends = |beam: usize| steps.map(|step| self.patterns[beam].power(step));
        let serving_ends = at_ends(region.beam);
        let serving = self.sampled(region.beam);
        let samples = self.inside(region);
        for &beam in beams.iter().filter(|&&beam| beam != region.beam) {
            let other_ends = at_ends(beam);
            let other = self.sampled(beam);
            let ends = [0, 1].map(|end| leak(serving_ends[end], other_ends[end]));
            visit(beam, self.peak(region, samples.clone(), ends, |k| leak(serving[k], other[k])));
            pace.spend(2 * self.cost() + 2 * samples.len())?;
        }
        Ok(())
    }

    /// Returns the true maximum of what `other` leaks near a sampled peak in a region of `serving`.
    fn refined_leak(&self, serving: usize, other: usize, peak: Peak) -> f64 {
        let exact = |sine| {
            let step = self.array.step(sine);
            leak(self.patterns[serving].power(step), self.patterns[other].power(step))
        };
        peak.refined(exact).value
    }

    /// Returns the least SIR between the ascending `beams` that are not adjacent; 1 if all are, and
    /// 0 if one of them is of no use. A score below `floor` may come back too high, but still below
    /// it.
    fn score(&self, beams: &[usize], floor: f64, pace: &mut Pace) -> Result<f64> {
        let size = beams.len();
        pace.spend(size * size)?;
        let repeats =
            |k: usize| beams[..k].iter().any(|&b| self.originals[b] == self.originals[beams[k]]);
        if (0..size).any(repeats) {
            return Ok(0.0);
        }
        let regions = self.regions(beams, pace)?;
        if !beams.iter().all(|&beam| regions.iter().any(|region| region.beam == beam)) {
            return Ok(0.0);
        }
        let mut peaks = Vec::new();
        let mut worst = 0.0_f64;
        for &serving in beams {
            peaks.clear();
            for region in regions.iter().filter(|region| region.beam == serving) {
                self.leaks(region, beams, pace, |other, peak| peaks.push((other, peak)))?;
            }
            peaks.sort_unstable_by_key(|&(other, _)| other);
            for of_other in peaks.chunk_by(|(a, _), (b, _)| a == b) {
                let mut most = of_other.iter().fold(0.0, |most, (_, peak)| peak.value.max(most));
                for &(other, peak) in of_other {
                    if most < ADJACENT && peak.value >= SAMPLED * most.max(worst) {
                        most = most.max(self.refined_leak(serving, other, peak));
                        pace.spend(2 * CALLS * self.cost())?;
                    }
                }
                if most < ADJACENT {
                    worst = worst.max(most);
                }
            }
            // The score is 1/√worst, and can only fall from here.
            if floor > 0.0 && worst * floor * floor > 1.0 {
                break;
            }
        }
        Ok(if worst > 0.0 { worst.sqrt().recip() } else { 1.0 })
    }
}

impl Objective for SampledSector {
    type Partial = Vec<usize>;

    fn candidates(&self) -> usize {
        self.patterns.len()
    }

    fn empty(&self) -> Vec<usize> {
        Vec::new()
    }

    fn add(&self, beams: &mut Vec<usize>, member: usize, _: &mut Pace) -> Result<()> {
        beams.insert(beams.partition_point(|&beam| beam < member), member);
        Ok(())
    }

    fn score_with(&self, beams: &Vec<usize>, candidate: usize, pace: &mut Pace) -> Result<f64> {
        let mut beams = beams.clone();
        self.add(&mut beams, candidate, pace)?;
        self.score(&beams, 0.0, pace)
    }
}

/// Returns SIR(i, j), a ratio of amplitudes, over `width` degrees around broadside. It is exactly 1
/// on the diagonal and for adjacent beams, and infinite where beam i is nowhere the strongest.
///
/// ```
/// use csicodebook::codebook::dft;
/// use csicodebook::design::Allowed;
/// use csicodebook::design::beams::{AntennaArray, sir_matrix};
/// use csicodebook::parallel::Interrupt;
///
/// let codebook = dft(4, 3)?;
/// let beams = Allowed::new(&codebook, 1)?;
/// let line = AntennaArray { columns: 4, rows: 1, spacing: 0.5 };
/// let sir = sir_matrix(&beams, line, 120.0, &Interrupt::never())?;
/// assert_eq!(sir[(0, 4)], 1.0); // adjacent beams
/// assert!(sir[(0, 1)] > 1.0);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn sir_matrix(
    allowed: &Allowed,
    array: AntennaArray,
    width: f64,
    interrupt: &Interrupt,
) -> Result<Array2<f64>> {
    let n = allowed.count();
    let pace = &mut Pace::new(interrupt);
    ensure_fits("the SIR matrix", &[n, n], "subsample the codebook first")?;
    let sector = SampledSector::new(allowed, array, width, pace)?;
    let beams = sector.distinct();
    let mut matrix = Array2::<f64>::eye(n);
    for region in sector.regions(&beams, pace)? {
        let mut peaks = Vec::new();
        sector.leaks(&region, &beams, pace, |other, peak| peaks.push((other, peak)))?;
        for (other, peak) in peaks {
            let most = &mut matrix[(region.beam, other)];
            *most = most.max(sector.refined_leak(region.beam, other, peak));
            pace.spend(2 * CALLS * sector.cost())?;
        }
    }
    // Backwards, so that an original's leaks are read before they turn into ratios.
    for serving in (0..n).rev() {
        for other in (0..n).rev() {
            let most = matrix[(sector.originals[serving], sector.originals[other])];
            matrix[(serving, other)] = if most >= ADJACENT { 1.0 } else { most.sqrt().recip() };
        }
        pace.spend(8 * n)?;
    }
    Ok(matrix)
}

/// Returns the subsets, as flat indices, whose least SIR is largest. Which beam is the strongest
/// and which are adjacent is settled within each subset. Adjacent pairs are left out: at the
/// patent's 1 for them, all subsets would tie.
pub fn by_sir(
    allowed: &Allowed,
    array: AntennaArray,
    width: f64,
    search: &SubsetRequest,
    interrupt: &Interrupt,
) -> Result<RankedSubsets> {
    let size = search.size;
    let pace = &mut Pace::new(interrupt);
    let pattern_cost = 16 + 4 * allowed.precoder(0).len();
    let subset_cost = size as f64 * (size + CALLS) as f64 * pattern_cost as f64;
    // Above half a wavelength, grating lobes multiply the regions.
    let grating_lobes = (2.0 * array.spacing).max(1.0);
    search.check(allowed, Index::Flat, 2, AFFORDABLE / subset_cost / grating_lobes)?;
    let sector = SampledSector::new(allowed, array, width, pace)?;
    let best = if search.method == Method::Greedy {
        greedy(&sector, size, pace)?
    } else {
        let mut ranking = Ranking::new(search, 1.0);
        let mut beams = (0..size).collect::<Vec<_>>();
        loop {
            ranking.offer(&beams, sector.score(&beams, ranking.floor(), pace)?);
            if !advance(&mut beams, allowed.count()) {
                break ranking.finish()?;
            }
        }
    };
    Ok(best.relabelled(&Index::Flat.candidates(allowed)))
}
