//! Rounding to the standard's amplitudes and phases, in every lane at once.
//!
//! A value halfway between two levels is a tie. It gets the larger amplitude, and the phase that is
//! nearer to the real axis.

use std::ops::Range;

use super::lanes::whole;
use super::ties::TIE;
use crate::codebook::unit_root;
use crate::simd::{Cx, Vector};

/// A rounded value, and the code that the report sends for it.
#[derive(Clone, Copy)]
pub struct Rounded<V, T> {
    /// The whole number that is sent.
    pub code: V,
    /// The amplitude or the unit complex number that it stands for.
    pub value: T,
}

/// Returns the least power that is rounded to the amplitude `upper`, and not to `lower`.
pub fn least_power(lower: f64, upper: f64) -> f64 {
    (lower.midpoint(upper) - TIE).powi(2)
}

/// The amplitudes to round to.
pub struct Amplitudes {
    /// In ascending order.
    levels: Vec<Level>,
}

struct Level {
    code: f32,
    amplitude: f32,
    /// The least power that is rounded up to this level. The lowest level does not use it.
    least_power: f32,
}

impl Amplitudes {
    /// Tabulates `amplitude`, which must ascend with the `codes`.
    pub fn new(codes: Range<u8>, amplitude: fn(u8) -> f64) -> Self {
        let level = |code: u8| {
            let code_below = code.saturating_sub(1).max(codes.start);
            Level {
                code: code.into(),
                amplitude: amplitude(code) as f32,
                least_power: least_power(amplitude(code_below), amplitude(code)) as f32,
            }
        };
        Self { levels: codes.clone().map(level).collect() }
    }

    /// Returns the amplitude that is nearest to √`power`.
    #[inline(always)]
    pub fn nearest<V: Vector<Real = f32>>(&self, simd: V::Simd, power: V) -> Rounded<V, V> {
        let mut code = V::splat(simd, self.levels[0].code);
        let mut amplitude = V::splat(simd, self.levels[0].amplitude);
        for level in &self.levels[1..] {
            let is_reached = power.at_least(V::splat(simd, level.least_power));
            code += is_reached.ones();
            amplitude = is_reached.select(V::splat(simd, level.amplitude), amplitude);
        }
        Rounded { code, value: amplitude }
    }
}

/// The phases exp(j2πc/N) to round to, for N a multiple of 4.
pub struct Phases {
    /// For c = 1 to N/4.
    quadrant: Vec<Step>,
}

struct Step {
    /// The tangent of the angle that is halfway from the phase before.
    edge: f32,
    phase: [f32; 2],
}

impl Phases {
    /// Tabulates `count` phases.
    pub fn new(count: usize) -> Self {
        let step = |c: usize| {
            let edge = unit_root(2 * c - 1, 2 * count);
            let phase = unit_root(c, count);
            Step { edge: (edge.im / edge.re) as f32, phase: [phase.re as f32, phase.im as f32] }
        };
        Self { quadrant: (1..=count / 4).map(step).collect() }
    }

    /// Returns the phase that is nearest to that of `z`. Within `margin` of an edge, `z` ties.
    #[inline(always)]
    pub fn nearest<V: Vector<Real = f32>>(
        &self,
        simd: V::Simd,
        z: Cx<V>,
        margin: V,
    ) -> Rounded<V, Cx<V>> {
        let zero = whole(simd, 0);
        let count = 4 * self.quadrant.len();

        // Round the mirror image of z that lies in the first quadrant.
        let re = z.re.abs();
        let im = z.im.abs();
        let mut c = zero;
        let mut phase = Cx::real(simd, 1.0);
        for step in &self.quadrant {
            let is_past = im.above(re.mul_add(V::splat(simd, step.edge), margin));
            c += is_past.ones();
            phase = is_past.select(Cx::splat(simd, &step.phase), phase);
        }

        // Mirror it back: -conj(z) has the code N/2 - c, and conj(z) has N - c.
        let is_left = z.re.below(zero);
        c = is_left.select(whole::<V>(simd, count / 2) - c, c);
        phase.re = is_left.select(-phase.re, phase.re);
        let is_lower = z.im.below(zero) & c.above(zero);
        c = is_lower.select(whole::<V>(simd, count) - c, c);
        phase.im = is_lower.select(-phase.im, phase.im);
        Rounded { code: c, value: phase }
    }
}
