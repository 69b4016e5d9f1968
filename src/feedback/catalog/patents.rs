//! The schemes of LG's, Samsung's and Huawei's patents.
//!
//! The last two claim precoders and no report format, so their reports are those of LTE's mode 1-1.

use super::entry::Family::{Dft4, Huawei, LgEarlier, LgProposed, LgSwapped, Lte2, Lte2Open};
use super::entry::{Entry, RankLists, entry, row};

#[rustfmt::skip]
pub const LG: &[Entry] = &[
    entry("lg/1", LgEarlier, "mode1-1", &[], "EP 2 260 583 Table 1, the earlier codebook"),
    entry("lg/2", LgProposed, "mode1-1", &[], "EP 2 260 583 Table 2, both subsets together"),
    entry("lg/3", Lte2, "mode1-1", &[], "EP 2 260 583 Table 3, the closed-loop subset"),
    entry("lg/open", Lte2Open, "mode1-0", &[], "EP 2 260 583, the open-loop subset, cycled by large-delay CDD as LTE adopted it"),
    entry("lg/open", Lte2Open, "fixed-precoder", &[], "EP 2 260 583, the open-loop subset as claimed: the fixed identity"),
    entry("lg/column-swap", LgSwapped, "mode1-1", &[], "EP 2 260 583, the spare bit swaps the columns"),
    entry("lg/stronger-stream", Lte2, "stronger-stream", &[], "EP 2 260 583, the spare bit names the stronger stream"),
];

// The beams that EP 2 220 781 keeps for a sector, as indices of the DFT codebook.
const SEVEN_BEAMS: &[RankLists] = &[row(1, None, Some(&[0, 1, 3, 4, 5, 6, 7]))];
const FOUR_BEAMS: &[RankLists] =
    &[row(1, None, Some(&[0, 1, 4, 7])), row(1, None, Some(&[0, 3, 4, 7]))];
const FOURTEEN_BEAMS: &[RankLists] = &[
    row(1, None, Some(&[0, 1, 3, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15])),
    row(1, None, Some(&[0, 1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 15])),
];
const EIGHT_BEAMS: &[RankLists] = &[
    row(1, None, Some(&[0, 1, 4, 7, 8, 11, 12, 15])),
    row(1, None, Some(&[0, 3, 4, 7, 8, 11, 12, 15])),
];

#[rustfmt::skip]
pub const SAMSUNG: &[Entry] = &[
    entry("samsung/7-beams", Dft4(3), "mode1-1", SEVEN_BEAMS, "EP 2 220 781 claim 1, for three sectors"),
    entry("samsung/4-beams", Dft4(3), "mode1-1", FOUR_BEAMS, "EP 2 220 781 claim 3, for six sectors"),
    entry("samsung/14-beams", Dft4(4), "mode1-1", FOURTEEN_BEAMS, "EP 2 220 781 claim 5, for three sectors"),
    entry("samsung/8-beams", Dft4(4), "mode1-1", EIGHT_BEAMS, "EP 2 220 781 claim 7, for six sectors"),
];

pub const HUAWEI: &[Entry] =
    &[entry("huawei/8tx", Huawei, "mode1-1", &[], "EP 2 445 121 Tables 1 and 2")];
