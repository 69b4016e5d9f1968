//! The width of a field on the air.

/// Returns ⌈log2 `count`⌉, the bits that tell `count` values apart. One value needs none.
#[inline]
pub fn bits_for(count: usize) -> usize {
    count.next_power_of_two().trailing_zeros() as usize
}
