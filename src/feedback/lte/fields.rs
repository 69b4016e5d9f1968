//! The fields of LTE's periodic reports: TS 36.213 V19.3.0, 7.2.2.
//!
//! A report on the preferred subband of a bandwidth part names that subband last. Until then the
//! decoder keeps its values in the part's first subband.

use std::ops::Range;

use crate::feedback::codec::{Field, Rule};
use crate::feedback::fields::choice::Choice;
use crate::feedback::fields::{cqi, pmi};
use crate::feedback::handset::{Encoded, Handset};
use crate::feedback::record::ABSENT;
use crate::feedback::record::Quantity::{
    self, Cqi, I1, Label, Pending, Pti, Rank, Stronger, SubbandCqi, SubbandI2,
};

/// The second codeword's wideband CQI, relative to the first's.
pub const CQI_DELTA: Field = Field::new("cqi_delta", &[Cqi], &SpatialDifference(Cqi));
/// Whether reports of i1 follow (0) or reports on subbands (1).
pub const PTI: Field = Field::new("pti", &[Pti], &PrecoderType);
/// The position of the preferred subband in its bandwidth part.
pub const LABEL: Field = Field::new("label", &[Label], &SubbandLabel);
/// The preferred subband's CQI.
pub const PREFERRED_CQI: Field =
    Field::new("subband_cqi", &[SubbandCqi], &PreferredCqi).needing(&[SubbandCqi]);
/// The preferred subband's CQI of the second codeword, relative to the first's.
pub const PREFERRED_CQI_DELTA: Field =
    Field::new("subband_cqi_delta", &[SubbandCqi], &SpatialDifference(SubbandCqi));
/// The preferred subband's i2.
pub const PREFERRED_PMI2: Field =
    Field::new("subband_pmi2", &[SubbandI2], &PreferredI2).needing(&[I1, SubbandI2]);
/// The stronger of two layers (EP 2 260 583), by default the one with the higher CQI.
pub const STRONGER: Field = Field::new(
    "stronger",
    &[Stronger],
    &Choice {
        quantity: Stronger,
        width: |handset| (handset.code.rank == 2).then_some(1),
        count: |_| 2,
        default: |handset| {
            usize::from(handset.get(Cqi, 0) < handset.get(Cqi, handset.code.codewords() - 1))
        },
    },
);

/// Returns whether a restriction has left an i2 for the handset's subband reports.
pub fn has_subband_i2(handset: &Handset) -> bool {
    let i1 = if handset.is_decoded() { Ok(handset.get(I1, 0) as usize) } else { handset.i1() };
    // The field itself refuses an i1 that is illegal.
    i1.ok().is_none_or(|i1| handset.code.has_subband_i2(i1))
}

/// Returns the subbands of the bandwidth part that the report is about.
fn part(handset: &Handset) -> Range<usize> {
    handset.signalling.subbands.part(handset.part)
}

/// Returns the preferred subband: by default the one with the highest CQI, the lowest on a tie.
#[inline(always)]
fn preferred(handset: &Handset) -> Encoded {
    let part = part(handset);
    if handset.is_given(Label) {
        return Ok(part.start + handset.below(Label, handset.part, part.len())?);
    }
    let mut best_subband = part.start;
    let mut best_total = 0;
    for subband in part {
        let mut total = 0;
        for codeword in 0..handset.code.codewords() {
            total += cqi::in_subband(handset, subband, codeword)?;
        }
        if total > best_total {
            best_subband = subband;
            best_total = total;
        }
    }
    Ok(best_subband)
}

/// Table 7.2-2: first minus second codeword's CQI, clamped to -4..3, in two's complement.
struct SpatialDifference(Quantity);

impl Rule for SpatialDifference {
    #[inline(always)]
    fn width(&self, handset: &Handset) -> Option<usize> {
        (handset.code.codewords() == 2).then_some(3)
    }

    #[inline(always)]
    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        let (first, second) = if self.0 == Cqi {
            (cqi::wideband(handset, 0)?, cqi::wideband(handset, 1)?)
        } else {
            let subband = preferred(handset)?;
            (cqi::in_subband(handset, subband, 0)?, cqi::in_subband(handset, subband, 1)?)
        };
        let difference = (first as i64 - second as i64).clamp(-4, 3);
        Ok(difference.rem_euclid(8) as usize)
    }

    #[inline(always)]
    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        let first_element = if self.0 == Cqi { 0 } else { 2 * part(handset).start };
        let difference = [0, 1, 2, 3, -4, -3, -2, -1][value];
        let second = cqi::checked(handset.get(self.0, first_element) - difference)?;
        handset.set(self.0, first_element + 1, second);
        Some(())
    }

    fn legal(&self, _: &Handset, _: usize) -> String {
        cqi::RANGE_RULE.into()
    }
}

struct PrecoderType;

impl Rule for PrecoderType {
    fn width(&self, _: &Handset) -> Option<usize> {
        Some(1)
    }

    /// Returns the PTI. By default 0 brings a new i1, and once the base station has it the subbands
    /// get their turn.
    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        let must_be_1 = handset.code.needs_pti;
        if handset.is_given(Pti) {
            return match handset.below(Pti, 0, 2)? {
                0 if must_be_1 => Err(handset.unsignalled(Pti, 0, "only 1")),
                pti => Ok(pti),
            };
        }
        let is_i1_known = handset.last.is_some_and(|last| {
            let known = |quantity| last[handset.signalling.columns.start(quantity)];
            let is_unchanged = |quantity| known(quantity) == handset.get(quantity, 0);
            known(Pending) == 0 && is_unchanged(Rank) && is_unchanged(I1)
        });
        Ok(usize::from(must_be_1 || (is_i1_known && has_subband_i2(handset))))
    }

    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        if value == 0 && handset.code.needs_pti {
            return None;
        }
        handset.set(Pti, 0, value as i64);
        Some(())
    }

    fn legal(&self, handset: &Handset, _: usize) -> String {
        format!("at rank {} it must be 1", handset.code.rank)
    }
}

struct PreferredCqi;

impl Rule for PreferredCqi {
    fn width(&self, _: &Handset) -> Option<usize> {
        Some(cqi::BITS)
    }

    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        cqi::in_subband(handset, preferred(handset)?, 0)
    }

    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        handset.take_cqi(SubbandCqi, part(handset).start, value as i64);
        Some(())
    }

    fn legal(&self, _: &Handset, _: usize) -> String {
        cqi::RANGE_RULE.into()
    }
}

struct PreferredI2;

impl Rule for PreferredI2 {
    fn width(&self, handset: &Handset) -> Option<usize> {
        Some(handset.code.subband_i2.bits())
    }

    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        pmi::written_i2(handset, &handset.code.subband_i2, SubbandI2, preferred(handset)?)
    }

    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        let i2 = pmi::read_i2(handset, &handset.code.subband_i2, value)?;
        handset.set(SubbandI2, part(handset).start, i2);
        Some(())
    }

    fn legal(&self, handset: &Handset, _: usize) -> String {
        pmi::legal_i2(handset, &handset.code.subband_i2)
    }
}

struct SubbandLabel;

impl Rule for SubbandLabel {
    fn width(&self, handset: &Handset) -> Option<usize> {
        Some(handset.signalling.subbands.label_bits())
    }

    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        Ok(preferred(handset)? - part(handset).start)
    }

    /// Moves the report's values to their subband, and forgets the others of the part.
    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        let part = part(handset);
        let chosen = part.clone().nth(value)?;
        let has_i2 = handset.signalling.columns.has(SubbandI2);
        let mut relocate = |quantity, per_subband: usize, element: usize| {
            let reported = handset.get(quantity, per_subband * part.start + element);
            for subband in part.clone() {
                let known = if subband == chosen { reported } else { ABSENT };
                handset.set(quantity, per_subband * subband + element, known);
            }
        };
        for codeword in 0..2 {
            relocate(SubbandCqi, 2, codeword);
        }
        if has_i2 {
            relocate(SubbandI2, 1, 0);
        }
        Some(())
    }

    fn legal(&self, handset: &Handset, _: usize) -> String {
        format!("in bandwidth part {} it must be in 0..{}", handset.part, part(handset).len() - 1)
    }
}
