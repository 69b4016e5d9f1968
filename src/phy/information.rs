//! The mutual information per coded bit of bit-interleaved coded modulation on AWGN.
//!
//! A square constellation is two of P = 2^m levels x_i = (2i - P + 1)·√(1.5/(P² - 1)), each with
//! the Gray label i xor (i >> 1). At the SINR g, with p_k = exp(-(√g·(x_i - x_k) + t)²),
//!
//! ```text
//! I(g) = 1 - mean of log2(Σ all p_k / Σ the p_k whose label agrees with i's in bit b)
//! ```
//!
//! The mean is over i, the m bits b, and noise t with the density exp(-t²)/√π.

use std::sync::OnceLock;

use super::formats::Modulation;

/// The number of modulations.
pub const MODULATIONS: usize = Modulation::ALL.len();
/// Mutual information per coded bit, for each of [`Modulation::ALL`].
pub type Information = [f64; MODULATIONS];

/// The table's nodes are the floats with this many bits of mantissa, about 0.1 dB apart. So an
/// SINR's own bits give its place, without a logarithm.
const MANTISSA_BITS: u32 = 5;
const SHIFT: u32 = f64::MANTISSA_DIGITS - 1 - MANTISSA_BITS;
/// -30 dB, below which I is proportional to the SINR, and 39 dB, above which it is 1.
const LOWEST: f64 = 1.0 / 1024.0;
const HIGHEST: f64 = 8192.0;
/// The number of node 0, which is at an SINR of 0.
const ORIGIN: u64 = (LOWEST.to_bits() >> SHIFT) - 1;
const NODES: usize = ((HIGHEST.to_bits() >> SHIFT) - ORIGIN) as usize + 1;

/// The trapezoid rule over the noise, which is good to 1e-6 on so smooth an integrand.
const NOISE_STEP: f64 = 0.25;
const NOISE_STEPS: i32 = 16;

/// I from one node to the next.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Line {
    intercept: Information,
    slope: Information,
}

/// I(g) of every modulation, linear between nodes.
#[derive(Debug)]
pub struct InformationTable {
    lines: Vec<Line>,
    values: Vec<Information>,
}

impl InformationTable {
    /// Gives the table, which is computed on first use.
    pub fn get() -> &'static Self {
        static TABLE: OnceLock<InformationTable> = OnceLock::new();
        TABLE.get_or_init(Self::new)
    }

    fn new() -> Self {
        let mut values = vec![[0.0; MODULATIONS]];
        for node in 1..NODES - 1 {
            let before = values[node - 1];
            values.push(Modulation::ALL.map(|modulation| match before[modulation as usize] {
                1.0 => 1.0,
                least => integrate(modulation, node_sinr(node)).clamp(least, 1.0),
            }));
        }
        values.push([1.0; MODULATIONS]);
        let line = |node: usize| {
            let from = values[node];
            let to = values[(node + 1).min(NODES - 1)];
            let width = node_sinr(node + 1) - node_sinr(node);
            let slope: Information = std::array::from_fn(|k| (to[k] - from[k]) / width);
            Line { slope, intercept: std::array::from_fn(|k| from[k] - slope[k] * node_sinr(node)) }
        };
        Self { lines: (0..NODES).map(line).collect(), values }
    }

    /// Gives the information at a linear SINR.
    #[inline(always)]
    pub fn at(&self, sinr: f64) -> Information {
        let sinr = if sinr.abs() < HIGHEST { sinr.abs() } else { HIGHEST };
        let line = &self.lines[(sinr.to_bits() >> SHIFT).saturating_sub(ORIGIN) as usize];
        std::array::from_fn(|k| line.intercept[k] + line.slope[k] * sinr)
    }

    /// The least SINR that gives so much information.
    pub fn sinr(&self, modulation: Modulation, information: f64) -> f64 {
        let k = modulation as usize;
        let information = information.min(1.0);
        let line = &self.lines[self.values[1..].partition_point(|value| value[k] < information)];
        (information - line.intercept[k]) / line.slope[k]
    }

    /// The least mean of ln(1 + SINR/gain) over samples whose mean information is `information`.
    ///
    /// It lies on the lower convex hull of that rate against I. The rate is concave from node to
    /// node, so the hull of the nodes is the whole curve's.
    pub fn least_rate(&self, modulation: Modulation, information: f64, gain: f64) -> f64 {
        let mut hull: Vec<(f64, f64)> = Vec::new();
        for (node, value) in self.values.iter().enumerate() {
            let x = value[modulation as usize];
            let y = (node_sinr(node) / gain).ln_1p();
            while let [.., (ax, ay), (bx, by)] = hull[..]
                && (bx - ax) * (y - ay) <= (by - ay) * (x - ax)
                && x > ax
            {
                hull.pop();
            }
            hull.push((x, y));
        }
        let edge = hull.windows(2).find(|edge| edge[1].0 >= information);
        edge.map_or(f64::INFINITY, |edge| {
            let (ax, ay) = edge[0];
            let (bx, by) = edge[1];
            ay + (by - ay) * (information - ax) / (bx - ax)
        })
    }

    /// The information at `factor` times the SINR that gives `information`.
    pub fn amplified(&self, modulation: Modulation, information: f64, factor: f64) -> f64 {
        self.at(self.sinr(modulation, information) * factor)[modulation as usize]
    }
}

fn node_sinr(node: usize) -> f64 {
    if node == 0 { 0.0 } else { f64::from_bits((node as u64 + ORIGIN) << SHIFT) }
}

/// Computes I at one SINR, by the formula at the top of this file.
fn integrate(modulation: Modulation, sinr: f64) -> f64 {
    let bits = modulation.bits() / 2;
    let levels = 1_usize << bits;
    let spacing = 2.0 * (sinr * 1.5 / (levels * levels - 1) as f64).sqrt();
    let label = |level: usize| level ^ (level >> 1);
    let mut lost = 0.0;
    let mut weights = 0.0;
    let mut likelihoods = vec![0.0; 2 * levels - 1];
    for step in -NOISE_STEPS..=NOISE_STEPS {
        let noise = f64::from(step) * NOISE_STEP;
        // p_k depends only on k - i, which is `levels - 1` less than the position here.
        for (position, p) in likelihoods.iter_mut().enumerate() {
            *p = (-(noise + spacing * ((levels - 1) as f64 - position as f64)).powi(2)).exp();
        }
        let weight = (-noise * noise).exp();
        // The upper half of the levels mirrors the lower.
        for sent in 0..levels / 2 {
            let p = &likelihoods[levels - 1 - sent..][..levels];
            let agreeing = |bit: usize| -> f64 {
                let agrees = |k: &usize| (label(*k) ^ label(sent)) >> bit & 1 == 0;
                (0..levels).filter(agrees).map(|k| p[k]).sum()
            };
            let all: f64 = p.iter().sum();
            lost += weight * (0..bits).map(|bit| all / agreeing(bit)).product::<f64>().log2();
            weights += weight;
        }
    }
    1.0 - lost / (weights * bits as f64)
}
