//! Dropping the widest beams: down to a size (operation S230), or for as long as a sector stays
//! covered (S220).
//!
//! A beam covers the angles where A(θ)² ≥ max A² / 2, and its width is their total.

use ndarray::Array2;

use super::pattern::{AntennaArray, lobes};
use super::sector::{check_sector, covered_fraction};
use crate::design::allowed::Allowed;
use crate::design::subsets::combinations::{advance, binomial_text, log10_binomial};
use crate::design::subsets::ranking::{RankedSubsets, ensure_listable};
use crate::design::subsets::request::Index;
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// Widths this close, in degrees, are tied. Near endfire the arcsine magnifies rounding.
const TIE: f64 = 1e-3;
/// A gap of this share of a sector is rounding.
const NO_GAP: f64 = 1e-9;
/// The most choices among equally wide beams that are tried for one size.
const MAX_CHOICES: f64 = 1e7;

/// Returns the `size` beams that remain when the widest are dropped first (operation S230), as flat
/// indices: every set that ties. Each scores the width of its widest beam.
///
/// ```
/// use csicodebook::codebook::dft;
/// use csicodebook::design::Allowed;
/// use csicodebook::design::beams::{AntennaArray, narrowest};
/// use csicodebook::parallel::{Interrupt, Pace};
///
/// let codebook = dft(4, 3)?;
/// let beams = Allowed::new(&codebook, 1)?;
/// let line = AntennaArray { columns: 4, rows: 1, spacing: 0.5 };
/// let kept = narrowest(&beams, line, 4, None, &Interrupt::never())?;
/// assert_eq!(kept.subsets, ndarray::array![[0, 1, 4, 7], [0, 3, 4, 7]]); // claim 3
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn narrowest(
    allowed: &Allowed,
    array: AntennaArray,
    size: usize,
    limit: Option<usize>,
    interrupt: &Interrupt,
) -> Result<RankedSubsets> {
    let n = allowed.count();
    ensure!((1..=n).contains(&size), "size is {size}; it must be in 1..{n}, the allowed beams");
    let widths: Vec<_> = lobes(allowed, array, interrupt)?.iter().map(|lobe| lobe.width).collect();
    let (_, &mut cut, _) = widths.clone().select_nth_unstable_by(size - 1, f64::total_cmp);
    let (narrower, tied) = split_at_width(&widths, cut);

    let mut choice: Vec<_> = (0..size - narrower.len()).collect();
    let count = 10_f64.powf(log10_binomial(tied.len(), choice.len())).round();
    let count = limit.map_or(count, |limit| count.min(limit as f64));
    ensure_listable(count, size)?;
    let mut subsets = Array2::zeros((count as usize, size));
    for mut row in subsets.rows_mut() {
        let mut members: Vec<_> = choice.iter().map(|&k| tied[k]).chain(narrower.clone()).collect();
        members.sort();
        row.assign(&ndarray::aview1(&members));
        advance(&mut choice, tied.len());
        interrupt.check()?;
    }
    let scores = Array2::from_elem((subsets.nrows(), 1), cut);
    Ok(RankedSubsets { subsets, scores }.relabelled(&Index::Flat.candidates(allowed)))
}

/// Returns the beams that are narrower than `cut`, and those that tie with it.
fn split_at_width(widths: &[f64], cut: f64) -> (Vec<usize>, Vec<usize>) {
    (0..widths.len()).filter(|&k| widths[k] <= cut + TIE).partition(|&k| widths[k] < cut - TIE)
}

/// Returns the beams that remain when the widest are dropped for as long as the rest cover the
/// share `coverage` of `sector` degrees around broadside (operation S220). Of equally wide beams as
/// few as possible stay, and every such set is listed, as in [`narrowest`].
pub fn covering(
    allowed: &Allowed,
    array: AntennaArray,
    sector: f64,
    coverage: f64,
    limit: Option<usize>,
    interrupt: &Interrupt,
) -> Result<RankedSubsets> {
    check_sector(sector)?;
    ensure!(limit != Some(0), "limit is 0; it must be at least 1");
    let pace = &mut Pace::new(interrupt);
    let patterns = array.patterns(allowed)?;
    let lobes = patterns.iter().map(|beam| beam.lobe(array, pace)).collect::<Result<Vec<_>>>()?;
    let whole = covered_fraction(&lobes, sector);
    ensure!(
        whole >= coverage - NO_GAP,
        "sector is {sector}, of which all the beams together cover only {:.4}; coverage is \
         {coverage} and must be no more than that",
        (whole * 1e4).floor() / 1e4
    );
    let covers = |beams: &[usize]| {
        covered_fraction(beams.iter().map(|&beam| &lobes[beam]), sector) >= coverage - NO_GAP
    };
    let widths: Vec<_> = lobes.iter().map(|lobe| lobe.width).collect();
    let mut by_width: Vec<_> = (0..widths.len()).collect();
    by_width.sort_by(|&a, &b| widths[a].total_cmp(&widths[b]));
    // Coverage only grows with the number of beams, so bisection finds the widest that is needed.
    let positions: Vec<_> = (0..widths.len() - 1).collect();
    let last_needed = positions.partition_point(|&last| !covers(&by_width[..=last]));
    let cut = widths[by_width[last_needed]];
    let (narrower, tied) = split_at_width(&widths, cut);

    let mut members = Vec::new();
    let mut count = 0;
    let fewest_tied = if narrower.is_empty() { 1 } else { 0 };
    for kept in fewest_tied..=tied.len() {
        ensure!(
            log10_binomial(tied.len(), kept) <= MAX_CHOICES.log10(),
            "codebook has {} equally wide beams, and {} ways to keep {kept} are too many to try; \
             subsample it first",
            tied.len(),
            binomial_text(tied.len(), kept)
        );
        let mut choice: Vec<_> = (0..kept).collect();
        loop {
            let mut beams: Vec<_> =
                choice.iter().map(|&k| tied[k]).chain(narrower.clone()).collect();
            pace.spend(64 * beams.len())?;
            if covers(&beams) {
                count += 1;
                ensure_listable(count as f64, beams.len())?;
                beams.sort_unstable();
                members.extend(beams);
            }
            if Some(count) == limit || !advance(&mut choice, tied.len()) {
                break;
            }
        }
        if count > 0 {
            break;
        }
    }
    let subsets = Array2::from_shape_vec((count, members.len() / count), members);
    let subsets = subsets.expect("the sets are of one size");
    let widest = |(set, _)| subsets.row(set).iter().fold(0.0, |most, &k| widths[k].max(most));
    let scores = Array2::from_shape_fn((count, 1), widest);
    Ok(RankedSubsets { subsets, scores }.relabelled(&Index::Flat.candidates(allowed)))
}
