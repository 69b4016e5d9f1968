//! The designs of EP 2 875 594. A rank that has no row is not subsampled.

use super::entry::Family::Nec;
use super::entry::{EVEN, Entry, FOURTH, LOW, List, RankLists, entry, prose, row};

const ODD: List = Some(&[1, 3, 5, 7, 9, 11, 13, 15]);
/// The same beam on both layers, and the two orthogonal beams with both co-phases.
const SAME_BEAM: List = Some(&[0, 4]);
const ORTHOGONAL: List = Some(&[14, 15]);
const HOUSEHOLDER: List = Some(&[0, 2, 8, 10]);

const TABLE_1_1: &[RankLists] = &[row(1, EVEN, None), row(2, EVEN, None)];
const TABLE_1_2: &[RankLists] = &[row(1, EVEN, None), prose(1, ODD, None), row(2, LOW, None)];
const TABLE_1_3: &[RankLists] = &[row(1, FOURTH, None), row(2, Some(&[0, 3, 5, 7]), None)];
const TABLE_1_4: &[RankLists] =
    &[row(1, Some(&[0, 2, 4, 7, 10, 13, 15]), None), row(2, Some(&[0, 2, 4, 5, 6, 7, 15]), None)];

const TABLE_3_1A: &[RankLists] =
    &[row(1, EVEN, Some(&[0, 8])), row(2, LOW, SAME_BEAM), prose(2, EVEN, SAME_BEAM)];
const TABLE_3_2A: &[RankLists] = &[row(1, None, EVEN), row(2, LOW, SAME_BEAM)];
const TABLE_3_1B: &[RankLists] = &[
    row(1, EVEN, Some(&[0, 8])),
    // The other pair of orthogonal beams, with the table's choice of co-phase.
    prose(1, EVEN, Some(&[4, 12])),
    row(2, LOW, SAME_BEAM),
    row(2, EVEN, SAME_BEAM),
    prose(2, LOW, ORTHOGONAL),
    prose(2, EVEN, ORTHOGONAL),
];
const TABLE_3_2B: &[RankLists] = &[
    row(1, Some(&[0, 2, 4, 6]), FOURTH),
    row(2, LOW, SAME_BEAM),
    row(2, EVEN, SAME_BEAM),
    prose(2, LOW, ORTHOGONAL),
    prose(2, EVEN, ORTHOGONAL),
];
const TABLE_3_3B: &[RankLists] =
    &[row(1, None, EVEN), prose(1, EVEN, None), row(2, LOW, SAME_BEAM), row(2, EVEN, SAME_BEAM)];

const TABLE_5_2A: &[RankLists] =
    &[row(2, None, Some(&[0, 2, 4, 6])), row(3, None, HOUSEHOLDER), row(4, None, HOUSEHOLDER)];
const TABLE_5_2B: &[RankLists] = &[
    row(2, None, Some(&[0, 2, 4, 6])),
    row(2, None, Some(&[0, 1, 4, 5])),
    row(2, None, Some(&[2, 3, 6, 7])),
    row(2, None, Some(&[2, 6, 14, 15])),
    row(2, None, Some(&[3, 7, 14, 15])),
    row(3, None, HOUSEHOLDER),
    row(4, None, HOUSEHOLDER),
];

pub const NEC: &[Entry] = &[
    entry("nec/1.1", Nec, "submode1", TABLE_1_1, "EP 2 875 594 Table 1.1, alternative I"),
    entry("nec/1.2", Nec, "submode1", TABLE_1_2, "EP 2 875 594 Table 1.2, alternative I"),
    entry("nec/1.3", Nec, "submode1", TABLE_1_3, "EP 2 875 594 Table 1.3, alternative II-a"),
    entry("nec/1.4", Nec, "submode1", TABLE_1_4, "EP 2 875 594 Table 1.4, alternative II-b"),
    entry("nec/3.1A", Nec, "submode2", TABLE_3_1A, "EP 2 875 594 Table 3.1A, alternative III"),
    entry("nec/3.2A", Nec, "submode2", TABLE_3_2A, "EP 2 875 594 Table 3.2A, alternative IV"),
    entry("nec/3.1B", Nec, "submode2", TABLE_3_1B, "EP 2 875 594 Table 3.1B, alternative III"),
    entry("nec/3.2B", Nec, "submode2", TABLE_3_2B, "EP 2 875 594 Table 3.2B, alternative III"),
    entry("nec/3.3B", Nec, "submode2", TABLE_3_3B, "EP 2 875 594 Table 3.3B, alternative IV"),
    entry("nec/5.2A", Nec, "mode2-1", TABLE_5_2A, "EP 2 875 594 Table 5.2A"),
    entry("nec/5.2B", Nec, "mode2-1", TABLE_5_2B, "EP 2 875 594 Table 5.2B"),
];
