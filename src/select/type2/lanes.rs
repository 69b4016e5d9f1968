//! Sorting and looking up, in every lane at once. Indices are held as floats.

use crate::simd::{Cx, Vector};

/// [`sum_of_largest`] adds at most this many values.
const MOST_SUMMED: usize = 10;

/// Puts a whole number in every lane.
#[inline(always)]
pub fn whole<V: Vector>(simd: V::Simd, value: usize) -> V {
    // Before AVX-512, only signed numbers convert in one instruction.
    V::constant(simd, f64::from(value as i32))
}

/// Fills `row`, whose length is even, with row `index` of `table`. All entries must be finite.
#[inline(always)]
pub fn look_up<V: Vector>(simd: V::Simd, table: &[Cx<V>], index: V, row: &mut [Cx<V>]) {
    let table = table.as_chunks::<2>().0;
    let row = row.as_chunks_mut::<2>().0;
    let pairs = row.len();
    // Summing the rows with weights of 0 and 1 is quicker than blending them.
    for (pair, out) in row.iter_mut().enumerate() {
        let mut sums = [Cx::real(simd, 0.0); 2];
        let mut number = whole::<V>(simd, 0);
        for table_row in table.chunks_exact(pairs) {
            let weight = index.equals(number).ones();
            sums[0] = table_row[pair][0].scale_add(weight, sums[0]);
            sums[1] = table_row[pair][1].scale_add(weight, sums[1]);
            number += whole(simd, 1);
        }
        *out = sums;
    }
}

/// Returns entry `index` of `row`.
#[inline(always)]
pub fn entry<V: Vector>(simd: V::Simd, row: &[Cx<V>], index: V) -> Cx<V> {
    let mut entry = row[0];
    for (k, &candidate) in row.iter().enumerate().skip(1) {
        entry = index.equals(whole(simd, k)).select(candidate, entry);
    }
    entry
}

/// Sorts from the largest down. All negative values must be equal, as [`Vector::max`] needs.
///
/// This is Batcher's merge exchange, whose comparisons do not depend on the values.
#[inline(always)]
pub fn sort_descending<V: Vector>(values: &mut [V]) {
    let half = values.len().next_power_of_two() / 2;
    let mut run = half;
    while run > 0 {
        // Each `run`th value is in order after these passes, given that each 2·`run`th was.
        order_pairs(values, run, run);
        let mut reach = half;
        while reach > run {
            order_pairs(&mut values[run..], run, reach - run);
            reach /= 2;
        }
        run /= 2;
    }
}

/// Orders values `i` and `i + distance`, for each `i` in every other run of `run` from the first.
#[inline(always)]
fn order_pairs<V: Vector>(values: &mut [V], run: usize, distance: usize) {
    let end = values.len().saturating_sub(distance);
    let mut i = 0;
    while i < end {
        let earlier = values[i];
        let later = values[i + distance];
        values[i] = earlier.max(later);
        values[i + distance] = earlier.min(later);
        // `run` is a power of two, so its bit is set in the runs to skip.
        i += 1;
        i += i & run;
    }
}

/// Gives each whole number its place in order from the largest down, the earlier first in a tie.
#[inline(always)]
pub fn places<V: Vector>(simd: V::Simd, values: &[V], places: &mut [V]) {
    for (i, &value) in values.iter().enumerate() {
        let mut place = whole::<V>(simd, 0);
        for earlier in &values[..i] {
            place += earlier.at_least(value).ones();
        }
        for later in &values[i + 1..] {
            place += later.above(value).ones();
        }
        places[i] = place;
    }
}

/// Returns the sum of the `count` largest values, none of which is negative.
#[inline(always)]
pub fn sum_of_largest<V: Vector>(simd: V::Simd, values: &[V], count: usize) -> V {
    let mut largest = [whole::<V>(simd, 0); MOST_SUMMED];
    for &value in values {
        let mut falling = value;
        for kept in &mut largest[..count] {
            let larger = kept.max(falling);
            falling = kept.min(falling);
            *kept = larger;
        }
    }
    let mut sum = whole::<V>(simd, 0);
    for &kept in &largest[..count] {
        sum += kept;
    }
    sum
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;
    use crate::simd::Single;

    #[test]
    fn every_length_is_sorted() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in (0..=320).flat_map(|len| [len; 4]) {
            let mut numbers: Vec<_> = (0..len).map(|_| random.f32()).collect();
            let mut vectors: Vec<_> = numbers.iter().map(|&x| Single::splat(Scalar, x)).collect();
            sort_descending(&mut vectors);
            numbers.sort_by(|a, b| b.total_cmp(a));
            assert_eq!(Single::flat(&vectors), numbers);
        }
    }
}
