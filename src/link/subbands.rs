//! How the samples of a report are shared among its precoders and its CQIs.

use std::ops::Range;

use super::channel::Channels;
use crate::error::{Result, ensure};

/// The sizes of a band's subbands, in samples of the frequency axis, which they must cover.
#[derive(Debug, Clone, Copy)]
pub struct Subbands<'a> {
    /// The sizes of the subbands that each get a CQI.
    pub cqi: &'a [usize],
    /// The sizes of the subbands that each get a precoder; `None` for one wideband precoder.
    pub pmi: Option<&'a [usize]>,
}

/// A run of a report's samples that has one precoder and counts towards one CQI.
pub struct Segment {
    /// Its first sample, counted from the report's first.
    pub first: usize,
    /// The number of its samples. They are adjacent, unless the band is cut [`by_time`].
    pub len: usize,
    /// The position of its precoder: its PMI subband, counted on through the intervals.
    pub pmi: usize,
    /// The position of its CQI subband.
    pub cqi: usize,
}

/// Returns the samples of each subband of these `sizes`, or else those of the whole band.
pub fn sample_ranges(sizes: Option<&[usize]>, channels: &Channels) -> Result<Vec<Range<usize>>> {
    let sizes = sizes.unwrap_or(std::slice::from_ref(&channels.frequencies));
    let total = sizes.iter().try_fold(0_usize, |total, &size| total.checked_add(size));
    ensure!(
        total == Some(channels.frequencies) && !sizes.contains(&0),
        "subbands is {sizes:?}; sizes must be positive and add up to the {} samples of freq_axis",
        channels.frequencies
    );
    let mut end = 0;
    let next = |size: &usize| {
        let start = end;
        end += size * channels.times;
        start..end
    };
    Ok(sizes.iter().map(next).collect())
}

/// Cuts the band at every edge of a PMI subband or a CQI subband.
pub fn segments(pmi_subbands: &[Range<usize>], cqi_subbands: &[Range<usize>]) -> Vec<Segment> {
    let mut segments = Vec::new();
    let mut pmi = 0;
    let mut cqi = 0;
    while let (Some(of_pmi), Some(of_cqi)) = (pmi_subbands.get(pmi), cqi_subbands.get(cqi)) {
        let start = of_pmi.start.max(of_cqi.start);
        let end = of_pmi.end.min(of_cqi.end);
        segments.push(Segment { first: start, len: end - start, pmi, cqi });
        if of_pmi.end == end {
            pmi += 1;
        }
        if of_cqi.end == end {
            cqi += 1;
        }
    }
    segments
}

/// Cuts each of `segments` into one for each of so many `times`, whose samples lie that far apart.
/// The times fall evenly into `intervals`, each with `pmi_subbands` precoders of its own.
pub fn by_time(
    segments: &[Segment],
    times: usize,
    intervals: usize,
    pmi_subbands: usize,
) -> Vec<Segment> {
    let mut cut = Vec::with_capacity(segments.len() * times);
    for segment in segments {
        cut.extend((0..times).map(|time| Segment {
            first: segment.first + time,
            len: segment.len / times,
            pmi: time / (times / intervals) * pmi_subbands + segment.pmi,
            cqi: segment.cqi,
        }));
    }
    cut
}
