//! The mapping between the values of a field and the indices that they stand for.

use crate::error::listed;
use crate::width::bits_for;

/// Writes values as `0..3, 8, 9`, for messages that list what is legal.
pub(super) fn runs(values: impl IntoIterator<Item = usize>) -> String {
    // More runs than this would not fit a line.
    const SHOWN: usize = 16;
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_unstable();
    let mut items: Vec<_> = values
        .chunk_by(|a, b| a + 1 == *b)
        .map(|run| match run {
            [first, _, .., last] => format!("{first}..{last}"),
            _ => listed(run),
        })
        .collect();
    if items.len() > SHOWN {
        items.splice(SHOWN - 1..items.len() - 1, ["...".to_string()]);
    }
    if items.is_empty() { "none".into() } else { items.join(", ") }
}

/// A list of indices, each with the field value that stands for it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct IndexCode {
    /// The width of the field.
    bits: usize,
    /// The index that each field value stands for; `None` for a reserved value.
    by_value: Vec<Option<u32>>,
    /// The field value of each index; `None` for an index that is not listed.
    by_index: Vec<Option<u32>>,
}

impl IndexCode {
    fn new(bits: usize, by_value: Vec<Option<u32>>) -> Self {
        let len = by_value.iter().flatten().max().map_or(0, |&index| index as usize + 1);
        let mut by_index = vec![None; len];
        for (value, index) in by_value.iter().enumerate() {
            if let Some(index) = index {
                by_index[*index as usize] = Some(value as u32);
            }
        }
        Self { bits, by_value, by_index }
    }

    /// Makes the code in which value I stands for entry I.
    pub fn list(indices: &[usize]) -> Self {
        Self::new(bits_for(indices.len()), indices.iter().map(|&i| Some(i as u32)).collect())
    }

    /// Makes the code of an index that flattens `shape` in C order, each part rounded up to whole
    /// bits on its own (TS 38.212 Table 6.3.1.1.2-1).
    pub fn parts(shape: &[usize]) -> Self {
        let bits = shape.iter().map(|&len| bits_for(len)).sum();
        let index = |value| {
            let mut parts = Self::split(shape, value).into_iter().zip(shape);
            parts.try_fold(0, |index, (part, &len)| (part < len).then_some(index * len + part))
        };
        Self::new(bits, (0..1 << bits).map(|value| index(value).map(|i| i as u32)).collect())
    }

    /// Splits into its parts a value of [`IndexCode::parts`].
    pub fn split(shape: &[usize], value: usize) -> Vec<usize> {
        let mut below: usize = shape.iter().map(|&len| bits_for(len)).sum();
        let part = |&len| {
            below -= bits_for(len);
            (value >> below) % len.next_power_of_two()
        };
        shape.iter().map(part).collect()
    }

    /// Returns the width of the field.
    #[inline(always)]
    pub fn bits(&self) -> usize {
        self.bits
    }

    /// Returns the indices, in the order of their values.
    pub fn indices(&self) -> Vec<usize> {
        self.by_value.iter().flatten().map(|&index| index as usize).collect()
    }

    /// Returns one more than the highest field value.
    pub fn span(&self) -> usize {
        self.by_value.len()
    }

    /// Returns the index that a field value stands for, unless the value is reserved.
    #[inline(always)]
    pub fn index(&self, value: usize) -> Option<usize> {
        self.by_value.get(value).copied().flatten().map(|index| index as usize)
    }

    /// Returns the field value of an index, if the list has it.
    #[inline(always)]
    pub fn value(&self, index: usize) -> Option<usize> {
        self.by_index.get(index).copied().flatten().map(|value| value as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_are_rounded_up_separately() {
        let code = IndexCode::parts(&[12, 1, 3]);
        assert_eq!(code.bits(), 6);
        assert_eq!(code.indices(), (0..36).collect::<Vec<_>>());
        assert_eq!(code.value(3 * 5 + 2), Some(0b010110));
        assert_eq!((code.index(0b000011), code.index(0b110000)), (None, None));
    }

    #[test]
    fn runs_are_abbreviated() {
        assert_eq!(runs([9, 0, 1, 2, 3, 8, 12]), "0..3, 8, 9, 12");
        assert!(runs((0..100).step_by(2)).ends_with("28, ..., 98"));
    }
}
