//! The schemes of TS 36.213 V19.3.0 and TS 38.212 V19.3.0. A rank that has no row is not
//! subsampled.

use super::entry::Family::{EnhancedType2, Lte2, Lte2Open, Lte4, Lte4Open, Lte8, Nr, Rel12, Type2};
use super::entry::{EVEN, Entry, FOURTH, LOW, List, RankLists, entry, row};

const ZERO_TWO: List = Some(&[0, 2]);

const REL12_JOINT: &[RankLists] = &[row(1, LOW, None), row(2, LOW, None)];
const REL12_WIDEBAND: &[RankLists] =
    &[row(1, FOURTH, Some(&[0, 2, 8, 10])), row(2, FOURTH, Some(&[0, 1, 4, 5]))];
const REL12_SUBBAND: &[RankLists] = &[
    row(2, None, Some(&[0, 1, 4, 5])),
    row(3, None, Some(&[0, 2, 8, 10])),
    row(4, None, Some(&[0, 2, 8, 10])),
];

const EIGHT_JOINT: &[RankLists] = &[
    row(1, EVEN, None),
    row(2, EVEN, None),
    row(3, ZERO_TWO, None),
    row(4, ZERO_TWO, None),
    row(5, ZERO_TWO, None),
    row(6, ZERO_TWO, None),
    row(7, ZERO_TWO, None),
];
const EIGHT_WIDEBAND: &[RankLists] = &[
    row(1, EVEN, ZERO_TWO),
    row(2, EVEN, Some(&[0, 1])),
    row(3, ZERO_TWO, Some(&[0, 1, 2, 3, 8, 9, 10, 11])),
    row(4, ZERO_TWO, None),
];
const EIGHT_SUBBAND: &[RankLists] = &[
    row(2, None, Some(&[0, 2, 4, 6])),
    row(3, None, Some(&[2, 3, 10, 11])),
    row(4, None, Some(&[0, 2, 4, 6])),
];

#[rustfmt::skip]
pub const LTE: &[Entry] = &[
    entry("lte/2tx", Lte2, "mode1-1", &[], "TS 36.213 7.2.2, periodic mode 1-1"),
    entry("lte/2tx/mode1-0", Lte2Open, "mode1-0", &[], "TS 36.213 7.2.2, periodic mode 1-0, open loop"),
    entry("lte/2tx/mode2-0", Lte2Open, "mode2-0", &[], "TS 36.213 7.2.2, periodic mode 2-0, open loop"),
    entry("lte/2tx/mode2-1", Lte2, "mode2-1", &[], "TS 36.213 7.2.2, periodic mode 2-1"),
    entry("lte/2tx/mode1-2", Lte2, "mode1-2", &[], "TS 36.213 7.2.1, aperiodic mode 1-2"),
    entry("lte/2tx/mode3-0", Lte2Open, "mode3-0", &[], "TS 36.213 7.2.1, aperiodic mode 3-0, open loop"),
    entry("lte/2tx/mode3-1", Lte2, "mode3-1", &[], "TS 36.213 7.2.1, aperiodic mode 3-1"),
    entry("lte/2tx/mode3-2", Lte2, "mode3-2", &[], "TS 36.213 7.2.1, aperiodic mode 3-2"),
    entry("lte/4tx", Lte4, "mode1-1", &[], "TS 36.213 7.2.2, periodic mode 1-1"),
    entry("lte/4tx/mode1-0", Lte4Open, "mode1-0", &[], "TS 36.213 7.2.2, periodic mode 1-0, open loop"),
    entry("lte/4tx/mode2-0", Lte4Open, "mode2-0", &[], "TS 36.213 7.2.2, periodic mode 2-0, open loop"),
    entry("lte/4tx/mode2-1", Lte4, "mode2-1", &[], "TS 36.213 7.2.2, periodic mode 2-1"),
    entry("lte/4tx/mode1-2", Lte4, "mode1-2", &[], "TS 36.213 7.2.1, aperiodic mode 1-2"),
    entry("lte/4tx/mode3-0", Lte4Open, "mode3-0", &[], "TS 36.213 7.2.1, aperiodic mode 3-0, open loop"),
    entry("lte/4tx/mode3-1", Lte4, "mode3-1", &[], "TS 36.213 7.2.1, aperiodic mode 3-1"),
    entry("lte/4tx/mode3-2", Lte4, "mode3-2", &[], "TS 36.213 7.2.1, aperiodic mode 3-2"),
    entry("lte/4tx-rel12/submode1", Rel12, "submode1", REL12_JOINT, "TS 36.213 Table 7.2.2-1H"),
    entry("lte/4tx-rel12/submode2", Rel12, "submode2", REL12_WIDEBAND, "TS 36.213 Table 7.2.2-1G"),
    entry("lte/4tx-rel12/mode2-1", Rel12, "mode2-1", REL12_SUBBAND, "TS 36.213 Table 7.2.2-1I"),
    entry("lte/4tx-rel12/mode1-2", Rel12, "mode1-2", &[], "TS 36.213 7.2.1, aperiodic mode 1-2"),
    entry("lte/4tx-rel12/mode3-1", Rel12, "mode3-1", &[], "TS 36.213 7.2.1, aperiodic mode 3-1"),
    entry("lte/4tx-rel12/mode3-2", Rel12, "mode3-2", &[], "TS 36.213 7.2.1, aperiodic mode 3-2"),
    entry("lte/8tx/submode1", Lte8, "submode1", EIGHT_JOINT, "TS 36.213 Table 7.2.2-1E"),
    entry("lte/8tx/submode2", Lte8, "submode2", EIGHT_WIDEBAND, "TS 36.213 Table 7.2.2-1D"),
    entry("lte/8tx/mode2-1", Lte8, "mode2-1", EIGHT_SUBBAND, "TS 36.213 Table 7.2.2-1F"),
    entry("lte/8tx/mode1-2", Lte8, "mode1-2", &[], "TS 36.213 7.2.1, aperiodic mode 1-2"),
    entry("lte/8tx/mode3-1", Lte8, "mode3-1", &[], "TS 36.213 7.2.1, aperiodic mode 3-1"),
    entry("lte/8tx/mode3-2", Lte8, "mode3-2", &[], "TS 36.213 7.2.1, aperiodic mode 3-2"),
];

#[rustfmt::skip]
pub const NR: &[Entry] = &[
    entry("nr/wideband", Nr, "nr-wideband", &[], "TS 38.212 6.3.1.1.2, wideband PMI and CQI"),
    entry("nr/subband", Nr, "nr-subband", &[], "TS 38.212 6.3.1.1.2, subband PMI and CQI"),
    entry("nr/subband-pmi", Nr, "nr-subband-pmi", &[], "TS 38.212 6.3.1.1.2, subband PMI, wideband CQI"),
    entry("nr/subband-cqi", Nr, "nr-subband-cqi", &[], "TS 38.212 6.3.1.1.2, wideband PMI, subband CQI"),
    entry("nr/type2", Type2, "nr-subband", &[], "TS 38.212 6.3.2.1.2, Type II"),
    entry("nr/etype2", EnhancedType2, "nr-subband", &[], "TS 38.212 6.3.2.1.2, enhanced Type II"),
];
