//! How a bandwidth is cut into subbands and bandwidth parts.

use std::ops::Range;

use crate::error::{Result, ensure};
use crate::width::bits_for;

/// Subbands, numbered upward in frequency.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Subbands {
    /// The resource blocks in each subband.
    pub sizes: Vec<usize>,
    /// The subbands in each bandwidth part of LTE's periodic reports. NR has one part.
    pub parts: Vec<usize>,
}

impl Subbands {
    /// Cuts a carrier by TS 36.213 V19.3.0, Tables 7.2.1-3 and 7.2.2-2. A study may put
    /// `other_size` in place of the table's size, at any bandwidth.
    pub fn lte(resource_blocks: usize, other_size: Option<usize>) -> Result<Self> {
        ensure!(
            (8..=110).contains(&resource_blocks) || other_size.is_some_and(|size| size > 0),
            "resource_blocks is {resource_blocks}; LTE has subbands for 8..110"
        );
        let (size, parts) = match resource_blocks {
            ..=10 => (4, 1),
            11..=26 => (4, 2),
            27..=63 => (6, 3),
            _ => (8, 4),
        };
        let sizes = cut(0, resource_blocks, other_size.unwrap_or(size));
        let count = sizes.len();
        let parts = sizes.len().min(parts);
        // The first parts take one subband more, where they cannot all be equal.
        let parts = (0..parts).map(|j| count / parts + usize::from(j < count % parts)).collect();
        Ok(Self { sizes, parts })
    }

    /// Cuts by TS 38.214 V18.7.0, Table 5.2.1.4-2, a bandwidth part that begins at common resource
    /// block `start`. Without a `size` it takes the smaller of the two.
    pub fn nr(resource_blocks: usize, size: Option<usize>, start: usize) -> Result<Self> {
        ensure!(
            (24..=275).contains(&resource_blocks),
            "resource_blocks is {resource_blocks}; NR has subbands for 24..275"
        );
        let smaller = match resource_blocks {
            ..=72 => 4,
            73..=144 => 8,
            _ => 16,
        };
        let size = size.unwrap_or(smaller);
        ensure!(
            size == smaller || size == 2 * smaller,
            "the subband size is {size}; with {resource_blocks} resource blocks it must be \
             {smaller} or {}",
            2 * smaller
        );
        let sizes = cut(start % size, resource_blocks, size);
        Ok(Self { parts: vec![sizes.len()], sizes })
    }

    /// Returns the subbands whose flag in NR's `csi-ReportingBand` is set, numbered anew from 0.
    pub fn reported(&self, band: &[bool]) -> Result<Self> {
        let count = self.count();
        ensure!(
            band.len() == count,
            "reporting_band has {} bits; it must have {count}",
            band.len()
        );
        ensure!(band.contains(&true), "reporting_band is all zeros; it must name a subband");
        let flagged = self.sizes.iter().zip(band);
        let sizes: Vec<_> = flagged.filter_map(|(&size, set)| set.then_some(size)).collect();
        Ok(Self { parts: vec![sizes.len()], sizes })
    }

    /// Returns the resource blocks of each precoder in each of NR's subbands, with R precoders to a
    /// whole subband (TS 38.214 5.2.2.2.5). Every edge lies on a multiple of their size.
    pub fn divided(&self, r: usize) -> Vec<Vec<usize>> {
        let whole = self.sizes.iter().copied().max().unwrap_or(r);
        let precoder_size = whole / r;
        let pieces = |(subband, &len): (usize, &usize)| {
            // A short first subband lacks its lower blocks, so it starts between two edges.
            let start = if subband == 0 { (whole - len) % precoder_size } else { 0 };
            cut(start, len, precoder_size)
        };
        self.sizes.iter().enumerate().map(pieces).collect()
    }

    /// Returns the number of subbands.
    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    /// Returns the subbands of a bandwidth part; none if there is no such part.
    pub fn part(&self, part: usize) -> Range<usize> {
        let first = self.parts.iter().take(part).sum();
        first..first + self.parts.get(part).unwrap_or(&0)
    }

    /// Returns L of TS 36.213 7.2.2, the bits that name one subband of a bandwidth part.
    pub fn label_bits(&self) -> usize {
        bits_for(self.parts.iter().copied().max().unwrap_or(1))
    }
}

/// Returns the lengths into which multiples of `size` cut the `len` blocks from `start`.
fn cut(start: usize, len: usize, size: usize) -> Vec<usize> {
    let end = start + len;
    (0..end).step_by(size).map(|edge| end.min(edge + size) - start.max(edge)).collect()
}
