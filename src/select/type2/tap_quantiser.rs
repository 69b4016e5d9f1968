//! Rounding the coefficients of one layer of enhanced Type II (TS 38.214 5.2.2.2.5).
//!
//! Relative to the strongest one, a coefficient is sent as p1·p2·exp(j2πc/16). The reference
//! amplitude p1 is that of the largest coefficient of its polarisation.

use super::coded::{Code, Coded, POWER_FLOOR, UNSENT, is_uncapped};
use super::lanes::{entry, whole};
use super::rounding::{Amplitudes, Phases, least_power};
use super::taps::{Taps, cells_for_strongest};
use super::ties::TIE;
use crate::codebook::type2::{Enhanced, Sizes};
use crate::simd::{Cx, Vector, kernel};

/// The tables to round with.
pub struct TapQuantiser {
    /// The values of p1.
    references: Amplitudes,
    /// The values of p2.
    amplitudes: Amplitudes,
    phases: Phases,
    /// A coefficient with less power than this times p1² is nearer to zero than to any p2.
    least_sent: f64,
}

impl TapQuantiser {
    /// Makes the tables.
    pub fn new() -> Self {
        Self {
            references: Amplitudes::new(1..16, Enhanced::p1),
            amplitudes: Amplitudes::new(0..8, Enhanced::p2),
            phases: Phases::new(Enhanced::PHASES),
            least_sent: least_power(0.0, Enhanced::p2(0)),
        }
    }

    /// Rounds a layer's coefficients in place, and puts their codes in `coded`.
    /// `caps` has the square of each row's cap.
    #[inline(never)]
    pub fn round<V: Vector<Real = f32>>(
        &self,
        simd: V::Simd,
        layer: &mut Taps<V>,
        sizes: Sizes,
        caps: &[V],
        coded: &mut Coded<V>,
    ) {
        kernel!(simd, {
            let rows = caps.len();
            let zero = whole::<V>(simd, 0);
            let one = whole::<V>(simd, 1);
            let unsent = Code { k2: whole(simd, UNSENT), c: zero };
            coded.strongest = layer.strongest;
            coded.taps = layer.chosen;
            coded.second_shift = layer.second_shift;
            let z = &mut layer.coefficients[..sizes.cells()];
            divide_by_strongest(simd, z, cells_for_strongest(sizes), layer.strongest);

            for (polarisation, its_rows) in [0..rows / 2, rows / 2..rows].into_iter().enumerate() {
                let mut largest = zero;
                for slot in z.chunks_exact(rows) {
                    for row in its_rows.clone() {
                        largest = largest.max(slot[row].power().min(caps[row]));
                    }
                }
                let p1 = self.references.nearest(simd, largest);
                coded.k1[polarisation] = p1.code;
                let inverse_p1_squared = one / (p1.value * p1.value);

                for row in its_rows {
                    let ceiling = match is_uncapped(simd, caps[row]).all() {
                        true => one,
                        false => self.ceiling(simd, &z[row..], rows, inverse_p1_squared, caps[row]),
                    };
                    for slot in 0..sizes.slots() {
                        let k = slot * rows + row;
                        let relative = z[k].power() * inverse_p1_squared;
                        let is_sent = relative.above(V::constant(simd, self.least_sent));
                        let p2 = self.amplitudes.nearest(simd, relative.min(ceiling));
                        let phase = self.phases.nearest(simd, z[k], V::constant(simd, TIE));
                        coded.codes[k] =
                            is_sent.select(Code { k2: p2.code, c: phase.code }, unsent);
                        z[k] = phase.value * is_sent.select(p1.value * p2.value, zero);
                    }
                }
            }
        })
    }

    /// Returns the largest p2² that a row's coefficients may be rounded to, if the mean of their
    /// (p1·p2)² is to stay within `cap`. They are every `rows`th of `z`.
    #[inline(always)]
    fn ceiling<V: Vector<Real = f32>>(
        &self,
        simd: V::Simd,
        z: &[Cx<V>],
        rows: usize,
        inverse_p1_squared: V,
        cap: V,
    ) -> V {
        let zero = whole::<V>(simd, 0);
        // A mean that ties with the cap is allowed.
        let allowed_mean = cap * inverse_p1_squared * V::constant(simd, 1.0 + TIE);
        let mut highest_allowed = zero;
        for k2 in 0..8 {
            let ceiling = V::constant(simd, Enhanced::p2(k2).powi(2));
            let mut excess = zero;
            for z in z.iter().step_by(rows) {
                let relative = z.power() * inverse_p1_squared;
                let is_sent = relative.above(V::constant(simd, self.least_sent));
                let p2 = self.amplitudes.nearest(simd, relative.min(ceiling)).value;
                excess = is_sent.select(p2.mul_add(p2, excess) - allowed_mean, excess);
            }
            highest_allowed = excess.at_most(zero).select(ceiling, highest_allowed);
        }
        highest_allowed
    }
}

/// Divides `z` by its entry `strongest`, which is among the first `cells` and becomes exactly 1.
#[inline(always)]
fn divide_by_strongest<V: Vector>(simd: V::Simd, z: &mut [Cx<V>], cells: usize, strongest: V) {
    let divisor = entry(simd, &z[..cells], strongest);
    let inverse_power = whole::<V>(simd, 1) / divisor.power().max(V::constant(simd, POWER_FLOOR));
    let factor = divisor.conj() * inverse_power;
    for z in z.iter_mut() {
        *z *= factor;
    }
    for (cell, z) in z[..cells].iter_mut().enumerate() {
        *z = strongest.equals(whole(simd, cell)).select(Cx::real(simd, 1.0), *z);
    }
}
