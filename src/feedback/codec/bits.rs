//! Fields in rows of one bit a byte, most significant bit first.
//!
//! Eight bits move at once, as one word, because a loop over a field's bits mispredicts whenever
//! ranks are mixed. So each function takes the bytes from a position to the end of the batch, and
//! those that write may spoil up to eight bytes after their own: write in order.

/// Ends a payload that is shorter than its row.
pub const NO_BIT: i8 = -1;

/// The most bytes after its own that a function here may overwrite.
pub const SPOILED_BYTES: usize = 8;

/// The low bit of each byte.
const ONES: u64 = 0x0101_0101_0101_0101;
/// Multiplying by this moves bit 7 - k of a byte to byte k of a word, and back.
const DIAGONAL: u64 = 0x8040_2010_0804_0201;

/// Reads eight bytes as a word, the first lowest. Bytes past the end count as zeros.
#[inline(always)]
fn load(bits: &[i8]) -> u64 {
    match bits.first_chunk::<8>() {
        Some(&word) => u64::from_le_bytes(word.map(i8::cast_unsigned)),
        None => bits.iter().rev().fold(0, |word, &bit| word << 8 | u64::from(bit as u8)),
    }
}

/// Writes a word as eight bytes, or as many of them as there is room for.
#[inline(always)]
fn store(bits: &mut [i8], word: u64) {
    let word = word.to_le_bytes().map(u8::cast_signed);
    match bits.first_chunk_mut() {
        Some(whole) => *whole = word,
        None => bits.copy_from_slice(&word[..bits.len()]),
    }
}

/// Returns a word whose bytes from the `first` on are all ones.
#[inline(always)]
fn bytes_from(first: usize) -> u64 {
    u64::MAX.unbounded_shl(8 * first.min(8) as u32)
}

/// Returns the value of the first `width` bits.
#[inline(always)]
pub fn read(bits: &[i8], width: usize) -> usize {
    let byte = |at: usize| ((load(&bits[at..]) & ONES).wrapping_mul(DIAGONAL) >> 56) as usize;
    let mut value = byte(0);
    let mut at = 8;
    while at < width {
        value = value << 8 | byte(at);
        at += 8;
    }
    value >> (at - width)
}

/// Writes `value` in `width` bits.
#[inline(always)]
pub fn write(bits: &mut [i8], width: usize, value: usize) {
    let mut rest = (value as u64).unbounded_shl(64 - width as u32);
    let mut at = 0;
    loop {
        store(&mut bits[at..], (rest >> 56).wrapping_mul(DIAGONAL) >> 7 & ONES);
        rest <<= 8;
        at += 8;
        if at >= width {
            return;
        }
    }
}

/// Fills a row of `width` with the `length` bits of `payload` and then [`NO_BIT`].
#[inline(always)]
pub fn fill_row(row: &mut [i8], width: usize, payload: &[i8], length: usize) {
    for at in (0..width).step_by(8) {
        store(&mut row[at..], load(&payload[at..]) | bytes_from(length.saturating_sub(at)));
    }
}

/// Returns the length of the payload in a row of `width`; `None` unless it is bits and then
/// padding.
#[inline(always)]
pub fn length(bits: &[i8], width: usize) -> Option<usize> {
    let mut length = 0;
    let mut wrong = false;
    for at in (0..width).step_by(8) {
        let word = load(&bits[at..]) | bytes_from(width - at);
        // Padding is the first byte whose sign is set.
        let count = (word & ONES << 7).trailing_zeros() as usize / 8;
        let has_stray_byte = word != word & ONES | bytes_from(count);
        let has_bit_after_padding = (count > 0) & (length < at);
        wrong |= has_stray_byte | has_bit_after_padding;
        length += count;
    }
    (!wrong).then_some(length)
}

/// Returns the first `width` bytes, 8 at most, as two bits each; `None` unless each is a bit or
/// padding.
#[inline(always)]
pub fn packed(bits: &[i8], width: usize) -> Option<u64> {
    let word = load(bits) & !bytes_from(width);
    let low = word & ONES;
    let sign = word >> 7 & ONES;
    let gathered = |flags: u64| flags.wrapping_mul(DIAGONAL) >> 56 >> (8 - width);
    let has_only_bits_and_padding = word == low | (sign * 0xff);
    has_only_bits_and_padding.then_some(gathered(low) << width | gathered(sign))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn fields_match_their_binary_digits(width in 0..40_usize, value: usize, spare in 0..20_usize) {
            let value = value % (1 << width);
            let mut payload = vec![7; width + spare];
            let mut bits = vec![7; width + spare];
            write(&mut payload, width, value);
            fill_row(&mut bits, width + spare, &payload, width);
            let digits = (0..width).rev().map(|k| (value >> k & 1) as i8);
            prop_assert_eq!(&bits, &digits.chain(vec![-1; spare]).collect::<Vec<_>>());
            prop_assert_eq!(read(&bits, width), value);
            prop_assert_eq!(length(&bits, width + spare), Some(width));
        }
    }

    #[test]
    fn packing_tells_all_rows_apart() {
        let rows = ndarray::indices([4; 4]).into_iter();
        let rows = rows.map(|(a, b, c, d)| [a, b, c, d, 2].map(|k| [-1, 0, 1, -127][k]));
        let keys: std::collections::HashSet<_> = rows.map(|row| packed(&row, 4)).collect();
        assert!(keys.len() == 3 * 3 * 3 * 3 + 1 && keys.contains(&None));
    }

    #[test]
    fn any_stray_byte_is_noticed() {
        for (len, at, stray) in ndarray::indices((20, 20, 256)) {
            let mut bits: Vec<i8> =
                (0..20).map(|k| if k < len { k as i8 % 2 } else { -1 }).collect();
            bits[at] = stray as i8;
            let end = bits.iter().rposition(|&bit| bit != -1).map_or(0, |last| last + 1);
            let expected = bits[..end].iter().all(|bit| (0..2).contains(bit)).then_some(end);
            bits.extend([5; 8]);
            assert_eq!(length(&bits, 20), expected);
        }
    }
}
