//! The number that TS 38.214 5.2.2.2.3 gives each k-subset s0 < s1 < … of 0..n:
//! Σ C(n - 1 - si, k - i). It is lexicographic order backwards.
//!
//! ```
//! use csicodebook::codebook::type2::subset_index::{index, members};
//!
//! assert_eq!(index(8, [1, 4, 6].into_iter()), 24);
//! assert!(members(8, 3, 24).eq([1, 4, 6]));
//! ```

/// No set is larger: a panel has at most 64 orthogonal beams.
const LARGEST: usize = 64;

/// Pascal's triangle, of which Tables 5.2.2.2.3-1 and 5.2.2.2.5-4 print a part.
static BINOMIALS: [[u64; LARGEST + 1]; LARGEST + 1] = {
    let mut table = [[0; LARGEST + 1]; LARGEST + 1];
    let mut n = 0;
    while n <= LARGEST {
        table[n][0] = 1;
        let mut k = 1;
        while k <= n {
            table[n][k] = table[n - 1][k - 1] + table[n - 1][k];
            k += 1;
        }
        n += 1;
    }
    table
};

/// Returns C(n, k), which is 0 if n < k. Both are at most 64.
#[inline]
pub fn binomial(n: usize, k: usize) -> usize {
    BINOMIALS[n][k] as usize
}

/// Returns the index of these ascending members of `0..n`.
#[inline]
pub fn index(n: usize, members: impl ExactSizeIterator<Item = usize>) -> usize {
    let k = members.len();
    members.enumerate().map(|(i, member)| binomial(n - 1 - member, k - i)).sum()
}

/// Returns the `k` ascending members of `0..n` that have this index.
///
/// This is the standard's search: each member takes the largest binomial that fits in what is left
/// of the index. So an index above the last, C(n, k) - 1, reads as the last.
#[inline]
pub fn members(n: usize, k: usize, mut index: usize) -> impl Iterator<Item = usize> {
    let mut x = n;
    (1..=k).rev().map(move |left| {
        x -= 1;
        while binomial(x, left) > index {
            x -= 1;
        }
        index -= binomial(x, left);
        n - 1 - x
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_count_the_subsets_in_backward_lexicographic_order() {
        for (n, k) in [(0, 0), (2, 2), (8, 3), (16, 6), (19, 2)] {
            let all: Vec<Vec<_>> =
                (0..binomial(n, k)).map(|at| members(n, k, at).collect()).collect();
            assert!(members(n, k, binomial(n, k) + 227).eq(0..k));
            assert!(all.is_sorted_by(|a, b| a > b));
            for (at, subset) in all.iter().enumerate() {
                assert!(subset.is_sorted_by(|a, b| a < b) && subset.iter().all(|&s| s < n));
                assert_eq!(index(n, subset.iter().copied()), at);
            }
        }
    }
}
