//! The pattern of one precoder: its gain, where it points and how wide it is.
//!
//! A line of antennas d apart, with weights w, has towards θ the gain (EP 2 220 781, equation 4)
//!
//! ```text
//! A(θ) = |Σ exp(-j2π (d/λ) n sin θ) w(n)|
//! ```
//!
//! The powers A² of several lines add. A beam's width counts the angles where A² ≥ max A² / 2.

use std::f64::consts::TAU;

use ndarray::Array2;
use num_complex::Complex64;

use super::solve::{CALLS, Point, root};
use crate::design::allowed::Allowed;
use crate::design::limits::ensure_fits;
use crate::error::{Result, ensure};
use crate::parallel::{Interrupt, Pace};

/// The longest line of antennas, in wavelengths. The number of lobes grows with it.
const MAX_APERTURE: f64 = 4096.0;
/// Enough samples that no two turning points of a pattern fall between neighbours.
const SAMPLES_PER_LOBE: f64 = 32.0;
/// Powers, or sines, that differ by less than this share differ by rounding alone.
const ROUNDING: f64 = 1e-12;
/// Peaks whose sines are this close in size mirror each other. A peak is flat, so its place is
/// known less well than its height.
const MIRRORED: f64 = 1e-9;

/// The antennas. Port `(polarisation · columns + column) · rows + row` is in that column, and
/// the columns stand in a line.
#[derive(Debug, Clone, Copy)]
pub struct AntennaArray {
    /// The antennas in one line.
    pub columns: usize,
    /// The lines of one polarisation.
    pub rows: usize,
    /// The distance between columns, in wavelengths.
    pub spacing: f64,
}

impl AntennaArray {
    /// Returns the phase from one column to the next: exp(-j2π(d/λ) sin θ).
    pub(super) fn step(&self, sine: f64) -> Complex64 {
        Complex64::cis(-TAU * self.spacing * sine)
    }

    /// Returns evenly spaced sines over ±`edge`, close enough to see every lobe. 0 is among them.
    pub(super) fn samples(&self, edge: f64) -> Vec<f64> {
        let lobes = edge * self.spacing * self.columns as f64;
        let half = (lobes * SAMPLES_PER_LOBE).ceil().max(16.0) as i32;
        (-half..=half).map(|k| edge * (f64::from(k) / f64::from(half))).collect()
    }

    /// Returns the pattern of each allowed precoder. Refuses an array that does not fit the ports.
    pub(super) fn patterns(&self, allowed: &Allowed) -> Result<Vec<Pattern>> {
        let Self { columns, rows, spacing } = *self;
        let ports = allowed.grid.ports();
        ensure!(
            ports.is_multiple_of(columns.saturating_mul(rows)),
            "panel is ({columns}, {rows}); its product must divide the codebook's {ports} ports"
        );
        ensure!(
            spacing > 0.0 && spacing * columns as f64 <= MAX_APERTURE,
            "spacing is {spacing:?}; it must be above 0 and, for {columns} columns, at most {} \
             wavelengths",
            MAX_APERTURE / columns as f64
        );
        let pattern = |k| {
            let precoder = allowed.precoder(k);
            let mut lines = Vec::with_capacity(precoder.len());
            let shape = (precoder.ncols(), ports / (columns * rows), rows, columns);
            for (layer, polarisation, row, column) in ndarray::indices(shape) {
                lines.push(precoder[((polarisation * columns + column) * rows + row, layer)]);
            }
            Pattern { lines, columns }
        };
        Ok((0..allowed.count()).map(pattern).collect())
    }
}

/// The weights of each line of antennas: one for each layer, polarisation and row. Their powers
/// add.
pub(super) struct Pattern {
    lines: Vec<Complex64>,
    columns: usize,
}

impl Pattern {
    /// Returns the work in one evaluation.
    pub fn cost(&self) -> usize {
        16 + 4 * self.lines.len()
    }

    /// Returns A(θ)² of equation 4, for the [`AntennaArray::step`] of θ.
    pub fn power(&self, step: Complex64) -> f64 {
        let field =
            |line: &[Complex64]| line.iter().rfold(Complex64::ZERO, |sum, w| sum * step + w);
        self.lines.chunks_exact(self.columns).map(|line| field(line).norm_sqr()).sum()
    }

    /// Returns a positive multiple of the derivative of the power by sin θ.
    ///
    /// A line's field is a polynomial P(z) in the step z, and d|P|²/d(sin θ) ∝ Im(P*·P'·z).
    fn slope(&self, step: Complex64) -> f64 {
        let of_line = |line: &[Complex64]| {
            let horner = |(sum, slope), w| (sum * step + w, slope * step + sum);
            let (field, slope) = line.iter().rfold((Complex64::ZERO, Complex64::ZERO), horner);
            (field.conj() * slope * step).im
        };
        self.lines.chunks_exact(self.columns).map(of_line).sum()
    }

    /// Finds sines, ascending from -1 to 1, between which the power is monotonic.
    fn turning_points(&self, array: AntennaArray, pace: &mut Pace) -> Result<Vec<f64>> {
        let slope = |sine| self.slope(array.step(sine));
        let mut turns = vec![-1.0, 0.0, 1.0];
        let mut last = Point::on(slope, -1.0);
        for sine in array.samples(1.0) {
            let here = Point::on(slope, sine);
            if (here.value < 0.0) != (last.value < 0.0) {
                let turn = root(slope, last.x, sine);
                if turn.abs() < 1.0 - ROUNDING {
                    turns.push(turn);
                }
                pace.spend(CALLS * self.cost())?;
            }
            last = here;
            pace.spend(self.cost())?;
        }
        turns.sort_by(f64::total_cmp);
        Ok(turns)
    }

    /// Finds the peak and the half-power spans, from the turning points of the power.
    pub fn lobe(&self, array: AntennaArray, pace: &mut Pace) -> Result<Lobe> {
        let power = |sine| self.power(array.step(sine));
        let sines = self.turning_points(array, pace)?;
        let turns: Vec<_> = sines.into_iter().map(|sine| Point::on(power, sine)).collect();

        let peak = turns.iter().fold(0.0, |peak, turn| turn.value.max(peak));
        let peaks = turns.iter().filter(|turn| turn.value >= peak * (1.0 - ROUNDING));
        // Of equal lobes, the one nearest broadside; of two such, the positive.
        let nearer = |best: f64, sine: f64| match best.abs() - sine.abs() {
            gap if gap.abs() < MIRRORED && best != 0.0 => sine,
            gap if gap > 0.0 => sine,
            _ => best,
        };
        let angle = degrees(peaks.map(|turn| turn.x).fold(2.0, nearer));

        let mut spans = Vec::new();
        for pair in turns.windows(2) {
            let Point { x: low, value: at_low } = pair[0];
            let Point { x: high, value: at_high } = pair[1];
            let edge = || root(|sine| power(sine) - peak / 2.0, low, high);
            match (at_low >= peak / 2.0, at_high >= peak / 2.0) {
                (true, true) => spans.push((degrees(low), degrees(high))),
                (true, false) => spans.push((degrees(low), degrees(edge()))),
                (false, true) => spans.push((degrees(edge()), degrees(high))),
                (false, false) => {}
            }
            pace.spend(CALLS * self.cost())?;
        }
        let width = spans.iter().map(|(low, high)| high - low).sum();
        Ok(Lobe { angle, width, gain: peak.sqrt(), spans })
    }
}

/// Returns the angle that has this sine.
pub(super) fn degrees(sine: f64) -> f64 {
    sine.asin().to_degrees()
}

/// A beam's strongest direction, and where within ±90° it has at least half that power.
#[derive(Debug, Clone)]
pub struct Lobe {
    /// The strongest direction, in degrees from broadside.
    pub angle: f64,
    /// The total of the angles with half the power, so an endfire beam's two halves and grating
    /// lobes all count.
    pub width: f64,
    /// The amplitude at `angle`.
    pub gain: f64,
    /// The intervals of degrees that make up `width`, ascending.
    pub(super) spans: Vec<(f64, f64)>,
}

/// Returns the [`Lobe`] of each allowed precoder.
pub fn lobes(allowed: &Allowed, array: AntennaArray, interrupt: &Interrupt) -> Result<Vec<Lobe>> {
    let pace = &mut Pace::new(interrupt);
    let lobe = |pattern: &Pattern| Ok(Lobe { spans: Vec::new(), ..pattern.lobe(array, pace)? });
    array.patterns(allowed)?.iter().map(lobe).collect()
}

/// Returns the power of each pattern in each direction, `[pattern, sine]`.
pub(super) fn powers(
    patterns: &[Pattern],
    array: AntennaArray,
    sines: &[f64],
    pace: &mut Pace,
) -> Result<Vec<f64>> {
    let shape = [patterns.len(), sines.len()];
    ensure_fits("the beam patterns", &shape, "use fewer beams or angles, or a smaller spacing")?;
    let step = |&sine: &f64| pace.spend(16).map(|()| array.step(sine));
    let steps = sines.iter().map(step).collect::<Result<Vec<_>>>()?;
    let mut powers = Vec::with_capacity(shape[0] * shape[1]);
    for pattern in patterns {
        for &step in &steps {
            powers.push(pattern.power(step));
            pace.spend(pattern.cost())?;
        }
    }
    Ok(powers)
}

/// Returns the gain A(θ) of equation 4, an amplitude: `[precoder, angle]`.
///
/// ```
/// use csicodebook::codebook::dft;
/// use csicodebook::design::Allowed;
/// use csicodebook::design::beams::{AntennaArray, beam_pattern};
/// use csicodebook::parallel::Interrupt;
///
/// let codebook = dft(4, 3)?;
/// let beams = Allowed::new(&codebook, 1)?;
/// let line = AntennaArray { columns: 4, rows: 1, spacing: 0.5 };
/// let gains = beam_pattern(&beams, line, &[0.0], &Interrupt::never())?;
/// assert!((gains[(0, 0)] - 2.0).abs() < 1e-12); // √4 at broadside
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn beam_pattern(
    allowed: &Allowed,
    array: AntennaArray,
    angles: &[f64],
    interrupt: &Interrupt,
) -> Result<Array2<f64>> {
    let pace = &mut Pace::new(interrupt);
    let sine = |angle: &f64| pace.spend(16).map(|()| (angle % 360.0).to_radians().sin());
    let sines = angles.iter().map(sine).collect::<Result<Vec<_>>>()?;
    let powers = powers(&array.patterns(allowed)?, array, &sines, pace)?;
    let gains = Array2::from_shape_vec((allowed.count(), angles.len()), powers);
    Ok(gains.expect("there is a power for each pair").mapv_into(f64::sqrt))
}
