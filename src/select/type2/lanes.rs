//! Sorting, looking up and rounding, in every lane at once. Indices are held as floats.

use crate::codebook::unit_root;
use crate::simd::{Cx, Vector};

/// A whole number in every lane.
#[inline(always)]
pub fn whole<V: Vector>(simd: V::Simd, value: usize) -> V {
    V::constant(simd, value as f64)
}

/// `then` in the lanes where `index` is `k`, and `otherwise` in the rest.
#[inline(always)]
pub fn if_index<V: Vector>(simd: V::Simd, index: V, k: usize, then: V, otherwise: V) -> V {
    (index - whole(simd, k)).abs().at_most(V::constant(simd, 0.5)).select(then, otherwise)
}

/// Fills `row` with row `index` of `table`.
#[inline(always)]
pub fn look_up<V: Vector>(simd: V::Simd, table: &[Cx<V>], index: V, row: &mut [Cx<V>]) {
    for (k, candidate) in table.chunks_exact(row.len()).enumerate() {
        let k = whole(simd, k);
        for (entry, &candidate) in row.iter_mut().zip(candidate) {
            *entry = index.at_least(k).select(candidate, *entry);
        }
    }
}

/// The index of the first of the largest values.
#[inline(always)]
pub fn first_largest<V: Vector>(simd: V::Simd, values: &[V]) -> V {
    let mut index = whole(simd, 0);
    let mut largest = values[0];
    for (k, &value) in values.iter().enumerate() {
        index = largest.at_least(value).select(index, whole(simd, k));
        largest = largest.at_least(value).select(largest, value);
    }
    index
}

/// Each value's place when they are sorted from the largest down, the earlier first in a tie.
#[inline(always)]
pub fn places<V: Vector>(simd: V::Simd, values: &[V], places: &mut [V]) {
    let one = whole(simd, 1);
    let places = &mut places[..values.len()];
    for (i, &value) in values.iter().enumerate() {
        let mut place = whole::<V>(simd, 0);
        for (&earlier, its_place) in values[..i].iter().zip(places.iter_mut()) {
            place += earlier.at_least(value).select(one, whole(simd, 0));
            *its_place = earlier.at_least(value).select(*its_place, *its_place + one);
        }
        places[i] = place;
    }
}

/// The sum of the `count` largest values, none of which is negative. `count` is at most 10.
#[inline(always)]
pub fn sum_of_largest<V: Vector>(simd: V::Simd, values: &[V], count: usize) -> V {
    let mut sum = whole::<V>(simd, 0);
    let mut largest = [whole::<V>(simd, 0); 10];
    for &(mut value) in values {
        for kept in &mut largest[..count] {
            (*kept, value) = (kept.max(value), kept.min(value));
        }
    }
    for &kept in &largest[..count] {
        sum += kept;
    }
    sum
}

/// Ascending amplitudes to round to.
pub struct Amplitudes {
    /// Each one's code, itself, and the square of the midpoint between it and the one below.
    levels: Vec<[f32; 3]>,
}

impl Amplitudes {
    /// Those of these codes.
    pub fn new(codes: std::ops::Range<u8>, amplitude: fn(u8) -> f64) -> Self {
        let level = |code: u8| {
            let middle = (amplitude(code.max(codes.start + 1) - 1) + amplitude(code)) / 2.0;
            [code.into(), amplitude(code) as f32, middle.powi(2) as f32]
        };
        Self { levels: codes.clone().map(level).collect() }
    }

    /// The code and the amplitude nearest to √`power`.
    #[inline(always)]
    pub fn nearest<V: Vector<Real = f32>>(&self, simd: V::Simd, power: V) -> (V, V) {
        let [code, amplitude, _] = self.levels[0];
        let mut code = V::splat(simd, code);
        let mut amplitude = V::splat(simd, amplitude);
        for level in &self.levels[1..] {
            let least = V::splat(simd, level[2]);
            code = power.at_least(least).select(V::splat(simd, level[0]), code);
            amplitude = power.at_least(least).select(V::splat(simd, level[1]), amplitude);
        }
        (code, amplitude)
    }
}

/// The phases exp(j2πc/N) to round to, for N a multiple of 4.
pub struct Phases {
    /// For c = 1 to N/4: the tangent of the angle halfway from c - 1, and the phase.
    quadrant: Vec<(f32, [f32; 2])>,
}

impl Phases {
    /// N of them.
    pub fn new(count: usize) -> Self {
        let step = |c: usize| {
            let edge = unit_root(2 * c - 1, 2 * count);
            let phase = unit_root(c, count);
            ((edge.im / edge.re) as f32, [phase.re as f32, phase.im as f32])
        };
        Self { quadrant: (1..=count / 4).map(step).collect() }
    }

    /// The c and the phase nearest to that of `z`.
    #[inline(always)]
    pub fn nearest<V: Vector<Real = f32>>(&self, simd: V::Simd, z: Cx<V>) -> (V, Cx<V>) {
        let zero = whole(simd, 0);
        let count = 4 * self.quadrant.len();
        let re = z.re.abs();
        let im = z.im.abs();
        let mut c = zero;
        let mut phase = Cx::real(simd, 1.0);
        for (tangent, next) in &self.quadrant {
            let edge = re * V::splat(simd, *tangent);
            c = edge.at_least(im).select(c, c + whole(simd, 1));
            phase = edge.at_least(im).select(phase, Cx::splat(simd, next));
        }
        c = z.re.at_least(zero).select(c, whole::<V>(simd, count / 2) - c);
        c = z.im.at_least(zero).select(c, c.at_most(zero).select(c, whole::<V>(simd, count) - c));
        let re = z.re.at_least(zero).select(phase.re, -phase.re);
        (c, Cx { re, im: z.im.at_least(zero).select(phase.im, -phase.im) })
    }
}
