//! The search for Λ and the column order by chordal distance (block 505, Tables 1 and 2).
//!
//! With d(r, i, j) the chordal distance between codewords i and j at rank r, from 1 to 7,
//!
//! ```text
//! merit  = Π over r of  min over pairs of d²
//! energy = Σ over r of  ln(Σ over pairs of d^(-2s)) / s,   s = SHARPNESS
//! ```
//!
//! The aim is the largest merit, and so the largest geometric mean distance. Sixteen codewords
//! have some 10^100 settings, so the search anneals. A smallest distance is flat under most
//! moves, so the energy is a soft minimum, which also feels the pairs that are nearly as close.

use std::array::from_fn;

use fastrand::Rng;
use ndarray::{Array2, ArrayView2, ArrayView3};
use num_complex::Complex64;

use super::codewords::{Matrix, Pair, pairs, phases};
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// The most codewords in one search.
pub(super) const MAX_SIZE: usize = 256;
/// The soft minimum sums the squared distances to the power of minus this.
const SHARPNESS: i32 = 8;
/// The first temperature, in units of the energy. It falls geometrically to [`COLD`].
const HOT: f64 = 0.02;
/// The last temperature.
const COLD: f64 = 0.002;
/// The fewest moves that one codeword makes in a row.
const LEAST_RUN: usize = 16;
/// Keeps the logarithm of a distance that no move can lift from zero finite.
const TINY: f64 = 1e-9;
/// A squared distance below this is rounding, even of codewords in single precision.
const SAME_SUBSPACE: f64 = 1e-4;

/// A value for each of ranks 1 to 7. At rank 8 every distance is zero.
type ByRank = [f64; 7];

/// How long the search runs, and on which random numbers.
#[derive(Debug, Clone, Copy)]
pub struct Annealing {
    /// The changes to try.
    pub steps: usize,
    /// The same seed gives the same result on every platform.
    pub seed: u64,
}

/// Λ `[n, 4]` and the order in which the ranks take their columns `[n, 8]`.
pub struct DiagonalsAndOrders {
    /// The diagonal of each codeword's Λ.
    pub diagonals: Array2<Complex64>,
    /// Each row is a permutation of 0..7.
    pub columns: Array2<usize>,
}

/// What the search may change in one codeword.
#[derive(Clone, Copy)]
struct DiagonalAndOrder {
    diagonal: [Complex64; 4],
    order: [usize; 8],
}

/// Columns k and l of two codewords overlap by `level ± Re(swing · conj(λ_k) · λ_l)` in power,
/// with a minus if just one of them is in the negated copy.
struct Overlaps {
    level: [[f64; 4]; 4],
    swing: [[Complex64; 4]; 4],
}

impl Overlaps {
    fn new(a: &Pair, b: &Pair) -> Self {
        let gram = |x: &Matrix, y: &Matrix| x.t().mapv(|entry| entry.conj()).dot(y);
        let top = gram(&a.first, &b.first);
        let bottom = gram(&a.second, &b.second);
        Self {
            level: from_fn(|k| {
                from_fn(|l| (top[(k, l)].norm_sqr() + bottom[(k, l)].norm_sqr()) / 4.0)
            }),
            swing: from_fn(|k| from_fn(|l| top[(k, l)].conj() * bottom[(k, l)] / 2.0)),
        }
    }

    /// Returns d² = r - Σ |aₖᴴbₗ|² over the first r columns of each, for each rank r.
    fn squared_distances(&self, a: &DiagonalAndOrder, b: &DiagonalAndOrder) -> ByRank {
        let mut overlap = [[0.0; 8]; 8];
        for (k, l) in ndarray::indices((4, 4)) {
            let swing = (self.swing[k][l] * a.diagonal[k].conj() * b.diagonal[l]).re;
            let alike = self.level[k][l] + swing;
            let unlike = self.level[k][l] - swing;
            overlap[k][l] = alike;
            overlap[k + 4][l + 4] = alike;
            overlap[k + 4][l] = unlike;
            overlap[k][l + 4] = unlike;
        }
        let between = |r: usize, s: usize| overlap[a.order[r]][b.order[s]];
        let mut squared = 0.0;
        from_fn(|r| {
            // Each rank adds one column to both codewords.
            let with_earlier: f64 = (0..r).map(|s| between(r, s) + between(s, r)).sum();
            squared += 1.0 - between(r, r) - with_earlier;
            squared.max(TINY)
        })
    }
}

/// The soft and the true minimum of some pairs' squared distances.
#[derive(Clone, Copy)]
struct MinDistances {
    soft: ByRank,
    least: ByRank,
}

impl MinDistances {
    const NONE: Self = Self { soft: [0.0; 7], least: [8.0; 7] };

    /// Takes one more pair into account.
    fn with(self, squared: &ByRank) -> Self {
        Self {
            soft: from_fn(|r| self.soft[r] + squared[r].powi(-SHARPNESS)),
            least: from_fn(|r| self.least[r].min(squared[r])),
        }
    }

    fn energy(&self) -> f64 {
        self.soft.iter().map(|sum| sum.ln()).sum::<f64>() / f64::from(SHARPNESS)
    }

    fn merit(&self) -> f64 {
        self.least.iter().product()
    }
}

/// Redraws one entry of Λ, a third of the time, or else exchanges two columns. The first `fixed`
/// entries and the first `kept` columns stay.
fn moved(
    mut setting: DiagonalAndOrder,
    fixed: usize,
    kept: usize,
    alphabet: &[Complex64],
    rng: &mut Rng,
) -> DiagonalAndOrder {
    // Drawn as 32 bits, since the stream of usize depends on the platform.
    let mut draw = |low: usize, high: usize| rng.u32(low as u32..high as u32) as usize;
    if draw(0, 3) == 0 {
        setting.diagonal[draw(fixed, 4)] = alphabet[draw(0, alphabet.len())];
    } else {
        let from = draw(kept, 8);
        let other = draw(kept, 7);
        setting.order.swap(from, other + usize::from(other >= from));
    }
    setting
}

/// Searches for Λ and the column order for the codewords [X_p X_p; X_q Λ -X_q Λ], with Λ over
/// `alphabet`.
///
/// `leading`, `[n, k]`, fixes the first k entries of each Λ, 2 at most, and keeps those columns
/// first, so that the ranks up to k stay as they were designed. Column 2 is free to move only where
/// rank 2 would repeat an earlier codeword.
///
/// ```
/// use csicodebook::design::eight_port::{Annealing, anneal};
/// use csicodebook::parallel::Interrupt;
/// use ndarray::{Array2, Array3};
/// use num_complex::Complex64;
///
/// // Two equal 4-port codewords, which only Λ and the column order can tell apart.
/// let x = Array3::from_shape_fn((2, 4, 4), |(_, row, k)| Complex64::from(f64::from(row == k)));
/// let nothing_fixed = Array2::zeros((2, 0));
/// let signs = [Complex64::ONE, -Complex64::ONE];
/// let effort = Annealing { steps: 1000, seed: 1 };
/// let never = Interrupt::never();
/// let best = anneal(x.view(), x.view(), nothing_fixed.view(), &signs, effort, &never)?;
/// assert_ne!(best.columns.row(0), best.columns.row(1));
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn anneal(
    first: ArrayView3<Complex64>,
    second: ArrayView3<Complex64>,
    leading: ArrayView2<Complex64>,
    alphabet: &[Complex64],
    annealing: Annealing,
    interrupt: &Interrupt,
) -> Result<DiagonalsAndOrders> {
    let pairs = pairs(first, second)?;
    let alphabet = phases("alphabet", alphabet)?;
    let n = pairs.len();
    let pace = &mut Pace::new(interrupt);
    ensure!((2..=MAX_SIZE).contains(&n), "first has {n} codewords; a search takes 2..{MAX_SIZE}");
    ensure!(!alphabet.is_empty(), "alphabet is empty; it must have a symbol");
    let mut settings =
        vec![DiagonalAndOrder { diagonal: [alphabet[0]; 4], order: from_fn(|k| k) }; n];
    let fixed = leading.ncols();
    assert!(leading.nrows() == n && fixed <= 2);
    for (setting, entries) in settings.iter_mut().zip(leading.rows()) {
        setting.diagonal[..fixed].copy_from_slice(&phases("cophase", entries)?);
    }
    let mut overlaps = Vec::with_capacity(n * n);
    let mut squared = Vec::with_capacity(n * n);
    for (i, j) in ndarray::indices((n, n)) {
        overlaps.push(Overlaps::new(&pairs[i], &pairs[j]));
        squared.push(overlaps[i * n + j].squared_distances(&settings[i], &settings[j]));
        pace.spend(1024)?;
    }

    let repeats_rank_2 = |i: usize| (0..i).any(|j| squared[i * n + j][1] < SAME_SUBSPACE);
    let kept: Vec<_> =
        (0..n).map(|i| if fixed == 2 && repeats_rank_2(i) { 1 } else { fixed }).collect();
    let mut rng = Rng::with_seed(annealing.seed);
    let mut best = settings.clone();
    let mut best_merit = 0.0;
    let mut trial = vec![[0.0; 7]; n];
    // One codeword makes several moves in a row, so that the other pairs are summed once for all.
    let run = n.max(LEAST_RUN);
    for (start, i) in (0..annealing.steps).step_by(run).zip((0..n).cycle()) {
        let temperature = HOT * (COLD / HOT).powf(start as f64 / annealing.steps as f64);
        let others = || (0..n).filter(|&j| j != i);
        let pairs_without_i =
            others().flat_map(|a| (0..a).filter(|&b| b != i).map(move |b| a * n + b));
        let rest = pairs_without_i.fold(MinDistances::NONE, |sum, pair| sum.with(&squared[pair]));
        let mut current = others().fold(rest, |sum, j| sum.with(&squared[i * n + j]));
        for _ in 0..run.min(annealing.steps - start) {
            if current.merit() > best_merit {
                best_merit = current.merit();
                best.clone_from(&settings);
            }
            let setting = moved(settings[i], fixed, kept[i], &alphabet, &mut rng);
            let proposed = others().fold(rest, |sum, j| {
                trial[j] = overlaps[i * n + j].squared_distances(&setting, &settings[j]);
                sum.with(&trial[j])
            });
            // A rise of the energy by E is accepted with the probability exp(-E / temperature).
            if proposed.energy() - current.energy() < -temperature * rng.f64().ln() {
                settings[i] = setting;
                current = proposed;
                for j in others() {
                    squared[i * n + j] = trial[j];
                    squared[j * n + i] = trial[j];
                }
            }
            pace.spend(256 * n)?;
        }
    }
    Ok(DiagonalsAndOrders {
        diagonals: Array2::from_shape_fn((n, 4), |(i, k)| best[i].diagonal[k]),
        columns: Array2::from_shape_fn((n, 8), |(i, k)| best[i].order[k]),
    })
}
