//! Embodiments 4 and 5: codewords for each kind of array and correlation (blocks 501 to 505).
//!
//! Each rank-1 codeword is `[a; exp(jθ) b]`:
//!
//! ```text
//! single polarisation   a = b = v, a DFT beam              exp(jθ) = (v(2) / v(1))⁴   (5)-(7)
//! dual, strong          a = b = U_rot M_r(:, 1)            exp(jθ) = α_r²             (8)-(11)
//! dual, weak            a and b from two different M_r     θ is free                  (12), (13)
//! ```
//!
//! [`Grouping`] says how the other arrangements of antennas depart from that.

use ndarray::{Array1, ArrayView2, ArrayView3, array};
use num_complex::Complex64;

use super::anneal::MAX_SIZE;
use super::codewords::{Matrix, phases, unitaries};
use super::extend::{Extension, phase};
use crate::codebook::{dft_beam, unit_root};
use crate::error::{Result, ensure};
use crate::linalg::inner;
use crate::parallel::{Interrupt, Pace};

/// Rank-1 codewords that overlap by more than this are multiples of each other.
const REPEATED: f64 = 1.0 - 1e-10;
/// Overlaps this close are tied, and the earlier codeword wins.
const TIE: f64 = 1e-12;
/// An entry this small is zero but for rounding, and has no phase.
const ZERO_ENTRY: f64 = 1e-9;
/// The largest order of PSK. Every phase is tried for every pair of matrices.
const MAX_ALPHABET: usize = 64;

/// The antennas, from 1, that share the first polarisation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Grouping {
    /// Formulas (10) and (12).
    Antennas1256,
    /// Formulas (11) and (13): b comes from the other half of the M_r.
    Antennas1278,
    /// Embodiment 5: the codewords of `Antennas1256`, whose rows are then permuted by Π.
    Antennas1234,
}

/// The array and the channel that a codeword is meant for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scenario {
    /// One polarisation, strongly correlated.
    Single,
    /// Two polarisations, strongly correlated.
    DualStrong,
    /// Two polarisations, weakly correlated.
    DualWeak,
}

/// The 4-port vectors v_p for a single polarisation.
pub enum SingleVectors<'a> {
    /// Q DFT beams.
    Dft(usize),
    /// The caller's own, `[Q, 4]`.
    Given(ArrayView2<'a, Complex64>),
}

/// How many codewords each [`Scenario`] gets, and from what they are made.
pub struct ScenarioRequest<'a> {
    /// P, the number of codewords.
    pub size: usize,
    /// The vectors for a single polarisation.
    pub single: SingleVectors<'a>,
    /// R, the codewords for strongly correlated dual polarisation.
    pub dual: usize,
    /// Which antennas share a polarisation.
    pub grouping: Grouping,
    /// How the vectors for a single polarisation become matrices.
    pub extension: Extension,
    /// M: α, β and the weakly correlated codewords' θ are M-th roots of unity.
    pub alphabet: usize,
    /// The R/2 values of α. By default they are spread evenly.
    pub alpha: Option<&'a [Complex64]>,
    /// The R/2 values of β. By default they are those of α.
    pub beta: Option<&'a [Complex64]>,
}

/// The rank-4 codeword [first; second·Λ], of which only Λ(1,1) is settled.
#[derive(Debug, Clone)]
pub struct Codeword {
    /// The unitary matrix of the first four rows.
    pub first: Matrix,
    /// The unitary matrix of the last four rows.
    pub second: Matrix,
    /// Λ(1,1), which is exp(jθ).
    pub cophase: Complex64,
    /// What it is meant for.
    pub scenario: Scenario,
}

/// One of the matrices U_rot·M_r, and its α.
struct Rotated {
    matrix: Matrix,
    alpha: Complex64,
}

/// A codeword for weak correlation that could be added: formulas (12) and (13).
struct WeakCandidate {
    r1: usize,
    r2: usize,
    /// exp(jθ).
    cophase: Complex64,
    /// Its largest overlap at rank 1 with the codewords that it has been compared with.
    overlap: f64,
}

/// Returns the rank-1 codeword, with a power of 2.
fn rank1(first: &Matrix, second: &Matrix, cophase: Complex64) -> [Complex64; 8] {
    std::array::from_fn(|k| if k < 4 { first[(k, 0)] } else { cophase * second[(k - 4, 0)] })
}

/// Returns |aᴴb|² of two rank-1 codewords, as if each had unit norm.
fn overlap(a: &[Complex64; 8], b: &[Complex64; 8]) -> f64 {
    inner(a, b).norm_sqr() / 4.0
}

impl Codeword {
    fn rank1(&self) -> [Complex64; 8] {
        rank1(&self.first, &self.second, self.cophase)
    }
}

/// Returns the exp(jθ) with which the second half carries on the beam in the first column of
/// `matrix`. That half begins four antennas on (formula (7)), or two with Π (embodiment 5).
fn beam_cophase(name: &str, matrix: &Matrix, interleave: bool) -> Result<Complex64> {
    let v1 = matrix[(0, 0)];
    let v2 = matrix[(1, 0)];
    ensure!(
        v1.norm().min(v2.norm()) > ZERO_ENTRY,
        "{name} has a zero in its first two entries; formula (7) needs their phases"
    );
    Ok(phase(v2 / v1).powi(if interleave { 2 } else { 4 }))
}

/// Returns Λ(1,1) as the patent fixes it for each of the 4-port codewords `first`, `[n, 4, 4]`.
pub fn beam_cophases(first: ArrayView3<Complex64>, interleave: bool) -> Result<Vec<Complex64>> {
    let cophase = |(i, x)| beam_cophase(&format!("column 0 of first[{i}]"), x, interleave);
    unitaries("first", first)?.iter().enumerate().map(cophase).collect()
}

impl ScenarioRequest<'_> {
    /// Builds the codewords for one polarisation: formulas (5) to (7), or those of embodiment 5.
    fn single_polarised(&self) -> Result<Vec<Codeword>> {
        let (ports, taken) = match self.grouping {
            Grouping::Antennas1234 => (8, [0, 1, 4, 5]),
            _ => (4, [0, 1, 2, 3]),
        };
        let count = match self.single {
            SingleVectors::Dft(count) => count,
            SingleVectors::Given(vectors) => vectors.nrows(),
        };
        ensure!(count <= MAX_SIZE, "single asks for {count} codewords; the most is {MAX_SIZE}");
        let codeword = |p| {
            let vector: Array1<_> = match self.single {
                SingleVectors::Dft(_) => {
                    taken.iter().map(|&k| dft_beam(ports, count, p)[k]).collect()
                }
                SingleVectors::Given(vectors) => vectors.row(p).to_owned(),
            };
            let first = self.extension.apply(&format!("single[{p}]"), vector.view())?;
            let interleave = self.grouping == Grouping::Antennas1234;
            let cophase = beam_cophase(&format!("single[{p}]"), &first, interleave)?;
            Ok(Codeword { second: first.clone(), first, cophase, scenario: Scenario::Single })
        };
        (0..count).map(codeword).collect()
    }

    /// Builds the R matrices U_rot·M_r of formulas (8), (9) and (14).
    fn rotated(&self) -> Result<Vec<Rotated>> {
        let dual = self.dual;
        let half = self.dual / 2;
        let m = self.alphabet;
        ensure!(
            dual.is_multiple_of(2) && dual <= MAX_SIZE,
            "dual is {dual}; it must be even and at most {MAX_SIZE}"
        );
        ensure!(
            self.alpha.is_some() || half <= m,
            "dual is {dual}; an alphabet of {m} has phases for at most {}",
            2 * m
        );
        let checked = |name, values: &[Complex64]| {
            ensure!(
                values.len() == half,
                "{name} has {} entries; it must have dual/2 = {half}",
                values.len()
            );
            phases(name, values)
        };
        let spread = || Ok((0..half).map(|r| unit_root(r * m / half, m)).collect());
        let alpha: Vec<_> = self.alpha.map_or_else(spread, |alpha| checked("alpha", alpha))?;
        let beta = self.beta.map_or_else(|| Ok(alpha.clone()), |beta| checked("beta", beta))?;
        let matrix = |r: usize| {
            let one = Complex64::ONE;
            let a = alpha[r % half];
            let b = beta[r % half];
            let upper = array![[one, one, one, one], [a, b, -a, -b]] / 2.0;
            let flipped = |column: usize| column.is_multiple_of(2) != (r < half);
            let entry = |(row, column): (usize, usize)| match row >= 2 && flipped(column) {
                true => -upper[(row % 2, column)],
                false => upper[(row % 2, column)],
            };
            Rotated { matrix: Matrix::from_shape_fn((4, 4), entry), alpha: a }
        };
        Ok((0..dual).map(matrix).collect())
    }

    /// Returns the r whose matrix is under matrix `r` when the correlation is strong: (10) and
    /// (11).
    fn partner(&self, r: usize) -> usize {
        match self.grouping {
            Grouping::Antennas1278 => (r + self.dual / 2) % self.dual,
            _ => r,
        }
    }

    /// Lists every choice of r1, r2 and θ that formulas (12) and (13) leave open.
    fn weak_candidates(&self, pace: &mut Pace) -> Result<Vec<WeakCandidate>> {
        let half = self.dual / 2;
        let mut candidates = Vec::new();
        for (r1, r2) in ndarray::indices((self.dual, self.dual)) {
            let partner = self.partner(r1);
            let is_in_partners_half = r2 / half == partner / half;
            if is_in_partners_half && r2 != partner {
                for k in 0..self.alphabet {
                    let cophase = unit_root(k, self.alphabet);
                    candidates.push(WeakCandidate { r1, r2, cophase, overlap: 0.0 });
                }
                pace.spend(32 * self.alphabet)?;
            }
        }
        Ok(candidates)
    }

    /// Fills up with codewords for weak correlation, each the farthest at rank 1 from those before.
    fn add_weak(
        &self,
        rotated: &[Rotated],
        codewords: &mut Vec<Codeword>,
        pace: &mut Pace,
    ) -> Result<()> {
        let mut candidates = self.weak_candidates(pace)?;
        let mut compared = 0;
        while codewords.len() < self.size {
            let fresh: Vec<_> = codewords[compared..].iter().map(Codeword::rank1).collect();
            compared = codewords.len();
            let mut farthest = None;
            let mut least_overlap = REPEATED;
            for (position, candidate) in candidates.iter_mut().enumerate() {
                let WeakCandidate { r1, r2, cophase, .. } = *candidate;
                let vector = rank1(&rotated[r1].matrix, &rotated[r2].matrix, cophase);
                for other in &fresh {
                    candidate.overlap = overlap(other, &vector).max(candidate.overlap);
                }
                if candidate.overlap < least_overlap - TIE {
                    farthest = Some(position);
                    least_overlap = candidate.overlap;
                }
                pace.spend(32 * (1 + fresh.len()))?;
            }
            let Some(position) = farthest else { break };
            let WeakCandidate { r1, r2, cophase, .. } = candidates[position];
            let first = rotated[r1].matrix.clone();
            let second = rotated[r2].matrix.clone();
            codewords.push(Codeword { first, second, cophase, scenario: Scenario::DualWeak });
        }
        Ok(())
    }

    /// Returns the P codewords, and S, the number of repeats that were removed.
    ///
    /// ```
    /// use csicodebook::design::eight_port::{Extension, Grouping, ScenarioRequest, SingleVectors};
    /// use csicodebook::parallel::Interrupt;
    ///
    /// let request = ScenarioRequest {
    ///     size: 16,
    ///     single: SingleVectors::Dft(4),
    ///     dual: 8,
    ///     grouping: Grouping::Antennas1256,
    ///     extension: Extension::Householder,
    ///     alphabet: 8,
    ///     alpha: None,
    ///     beta: None,
    /// };
    /// let (codewords, repeats) = request.codewords(&Interrupt::never())?;
    /// assert_eq!((codewords.len(), repeats), (16, 2));
    /// # Ok::<(), csicodebook::error::Error>(())
    /// ```
    pub fn codewords(&self, interrupt: &Interrupt) -> Result<(Vec<Codeword>, usize)> {
        let size = self.size;
        let m = self.alphabet;
        ensure!((2..=MAX_SIZE).contains(&size), "size is {size}; it must be in 2..{MAX_SIZE}");
        ensure!(
            (1..=MAX_ALPHABET).contains(&m),
            "alphabet is {m}; it must be in 1..{MAX_ALPHABET}"
        );
        let rotated = self.rotated()?;
        let strong = rotated.iter().enumerate().map(|(r, Rotated { matrix, alpha })| Codeword {
            first: matrix.clone(),
            second: rotated[self.partner(r)].matrix.clone(),
            cophase: alpha * alpha,
            scenario: Scenario::DualStrong,
        });
        let mut codewords = Vec::<Codeword>::new();
        let mut repeats = 0;
        for codeword in self.single_polarised()?.into_iter().chain(strong) {
            let vector = codeword.rank1();
            match codewords.iter().any(|kept| overlap(&kept.rank1(), &vector) > REPEATED) {
                true => repeats += 1,
                false => codewords.push(codeword),
            }
        }
        // The patent asks for Q + R < P, but its own example only has Q + R - S = P.
        ensure!(
            codewords.len() <= size,
            "size is {size}; it must be at least {}, the codewords that single and dual give \
             once {repeats} repeats are removed",
            codewords.len()
        );
        self.add_weak(&rotated, &mut codewords, &mut Pace::new(interrupt))?;
        ensure!(
            codewords.len() == size,
            "size is {size}, but there are only {} distinct codewords; raise single, dual or alphabet",
            codewords.len()
        );
        Ok((codewords, repeats))
    }
}
