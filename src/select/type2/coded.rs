//! What the two kinds of coefficient coder share: their input, their output and its measure.

use super::lanes::{if_index, look_up, places, whole};
use crate::codebook::type2::{Layer, MAX_ROWS};
use crate::simd::{Buffer, Cx, Real, Vector, buffer, dot, power};

/// No layer has more taps.
pub const MAX_TAPS: usize = 10;
/// The refined encoder needs a gain in summed SGCS of this much, which rounding cannot fake.
pub const LEAST_GAIN: f64 = 1e-4;

/// One layer's eigenvectors in terms of the chosen spatial vectors.
#[derive(Clone, Copy)]
pub struct Target<'a, V> {
    /// `[subbands, rows]`.
    pub x: &'a [Cx<V>],
    /// The square of each row's cap.
    pub caps: &'a [V],
}

impl<V: Vector> Target<'_, V> {
    /// Each row's power, summed over the subbands.
    #[inline(always)]
    pub fn row_powers(self, simd: V::Simd) -> [V; MAX_ROWS] {
        let mut powers = [whole(simd, 0); MAX_ROWS];
        for x in self.x.chunks_exact(self.caps.len()) {
            for (sum, x) in powers.iter_mut().zip(x) {
                *sum = x.power_onto(*sum);
            }
        }
        powers
    }

    /// The row without a cap that is `place`th in power, or else the strongest such row.
    #[inline(always)]
    pub fn strong_row(self, simd: V::Simd, place: usize) -> V {
        let one = whole::<V>(simd, 1);
        let rows = self.caps.len();
        let mut powers = self.row_powers(simd);
        let mut order = [one; MAX_ROWS];
        for (power, cap) in powers.iter_mut().zip(self.caps) {
            *power = cap.at_least(one).select(*power, -one);
        }
        places(simd, &powers[..rows], &mut order);
        let mut first = -one;
        let mut wanted = -one;
        for (row, (&own, cap)) in order.iter().zip(self.caps).enumerate() {
            first = if_index(simd, own, 0, whole(simd, row), first);
            wanted = if_index(
                simd,
                own,
                place,
                cap.at_least(one).select(whole(simd, row), -one),
                wanted,
            );
        }
        wanted.at_least(whole(simd, 0)).select(wanted, first)
    }
}

/// Entry `index` of a row.
#[inline(always)]
pub fn entry<V: Vector>(simd: V::Simd, row: &[Cx<V>], index: V) -> Cx<V> {
    let mut found = [row[0]];
    look_up(simd, row, index, &mut found);
    found[0]
}

/// How a subband's coefficients `y` fit its target `x`.
#[derive(Clone, Copy)]
pub struct Fit<V> {
    /// The g that makes ‖x - g·y‖ least.
    pub gain: Cx<V>,
    /// |yᴴx|² / ‖y‖², which is the subband's SGCS.
    pub sgcs: V,
    /// ‖y‖².
    pub power: V,
}

impl<V: Vector> Fit<V> {
    /// A `y` of zeros has no gain.
    #[inline(always)]
    pub fn of(simd: V::Simd, x: &[Cx<V>], y: &[Cx<V>]) -> Self {
        let inner = dot(y, x, Cx::real(simd, 0.0));
        let power = power(y, V::constant(simd, 1e-20));
        let inverse = whole::<V>(simd, 1) / power;
        Self { gain: inner * inverse, sgcs: inner.power() * inverse, power }
    }
}

/// One layer's indices in every lane; see [`Layer`].
pub struct Coded<V: Vector> {
    /// The SGCS, summed over the subbands. Only the refined encoder measures it.
    pub score: V,
    /// The row of the strongest coefficient.
    pub strongest: V,
    /// For each row or polarisation.
    pub k1: [V; MAX_ROWS],
    /// n3(f).
    pub taps: [V; MAX_TAPS],
    /// k2 and c, `[subbands or taps, rows]`. k2 is -1 for a coefficient that is zero.
    pub codes: Buffer<[V; 2]>,
}

impl<V: Vector> Coded<V> {
    /// With room for `len` coefficients.
    #[inline(always)]
    pub fn new(simd: V::Simd, len: usize) -> Self {
        let zero = whole(simd, 0);
        let codes = buffer([zero; 2], len);
        Self { score: zero, strongest: zero, k1: [zero; MAX_ROWS], taps: [zero; MAX_TAPS], codes }
    }

    /// Becomes `other` in the lanes where that scores clearly higher.
    #[inline(always)]
    pub fn keep_better(&mut self, simd: V::Simd, other: &Self) {
        let least = self.score + V::constant(simd, LEAST_GAIN);
        let pairs = [
            (std::slice::from_mut(&mut self.score), std::slice::from_ref(&other.score)),
            (std::slice::from_mut(&mut self.strongest), std::slice::from_ref(&other.strongest)),
            (&mut self.k1, &other.k1),
            (&mut self.taps, &other.taps),
            (self.codes.as_flattened_mut(), other.codes.as_flattened()),
        ];
        for (ours, theirs) in pairs {
            for (ours, &theirs) in ours.iter_mut().zip(theirs) {
                *ours = other.score.at_least(least).select(theirs, *ours);
            }
        }
    }

    /// Copies one lane, whose table is `[slots, rows]`.
    #[inline(always)]
    pub fn unpack(&self, lane: usize, [slots, rows]: [usize; 2], layer: &mut Layer) {
        let code = |value: &V| value.lanes()[lane].index() as u8;
        layer.strongest = code(&self.strongest).into();
        layer.k1.iter_mut().zip(&self.k1).for_each(|(out, k1)| *out = code(k1));
        layer.taps.iter_mut().zip(&self.taps).for_each(|(out, tap)| *out = code(tap));
        for (slot, codes) in self.codes.chunks_exact(rows).take(slots).enumerate() {
            let mut bitmap = 0;
            let outs = layer.k2[slot].iter_mut().zip(&mut layer.c[slot]);
            for (row, ((k2, c), codes)) in outs.zip(codes).enumerate() {
                let is_there = u8::from(codes[0].lanes()[lane] >= Real::of(0.0));
                (*k2, *c) = (code(&codes[0]) * is_there, code(&codes[1]) * is_there);
                bitmap |= u16::from(is_there) << row;
            }
            layer.bitmap[slot] = bitmap;
        }
    }
}
