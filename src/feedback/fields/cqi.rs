//! The fields that carry channel quality. Those of a second codeword vanish at ranks without one.

use crate::feedback::codec::{Field, Repeat, Rule};
use crate::feedback::handset::{Encoded, Handset};
use crate::feedback::record::Quantity::{Cqi, SubbandCqi};

/// The width of a CQI.
pub const BITS: usize = 4;
/// The width of a subband's CQI that is sent relative to the wideband one.
pub const OFFSET_BITS: usize = 2;
/// The rule that a difference breaks if it leads to no CQI.
pub const RANGE_RULE: &str = "the CQI that it gives must be in 0..15";

/// The first codeword's wideband CQI.
pub const CQI: Field = Field::new("cqi", &[Cqi], &Wideband { codeword: 0 });
/// The second codeword's wideband CQI.
pub const CQI2: Field = Field::new("cqi2", &[Cqi], &Wideband { codeword: 1 });
/// The first codeword's CQI in each subband, relative to its wideband CQI.
pub const CQI_OFFSET: Field = per_subband("cqi_offset", &EachSubband::<OFFSET_BITS>(Of::First), 0);
/// The second codeword's CQI in each subband, relative to its wideband CQI.
pub const CQI2_OFFSET: Field =
    per_subband("cqi2_offset", &EachSubband::<OFFSET_BITS>(Of::Second), 1);
/// Each subband's CQI relative to the wideband one, where one CQI serves both codewords.
pub const SHARED_CQI_OFFSET: Field =
    per_subband("cqi_offset", &EachSubband::<OFFSET_BITS>(Of::Both), 0);
/// The first codeword's CQI in each subband, in full.
pub const EACH_CQI: Field = per_subband("subband_cqi", &EachSubband::<BITS>(Of::First), 0);
/// The second codeword's CQI in each subband, in full.
pub const EACH_CQI2: Field = per_subband("subband_cqi2", &EachSubband::<BITS>(Of::Second), 1);

/// Makes a field that is sent for each subband, about one codeword.
const fn per_subband(name: &'static str, rule: &'static impl Rule, codeword: usize) -> Field {
    Field {
        element: codeword,
        ..Field::new(name, &[SubbandCqi], rule).repeated(Repeat::EachSubband)
    }
}

/// Returns the handset's wideband CQI of a codeword.
#[inline(always)]
pub fn wideband(handset: &Handset, codeword: usize) -> Encoded {
    handset.below(Cqi, codeword, 1 << BITS)
}

/// Returns the handset's CQI of a codeword in a subband, which by default is the wideband one.
#[inline(always)]
pub fn in_subband(handset: &Handset, subband: usize, codeword: usize) -> Encoded {
    match handset.is_given(SubbandCqi) {
        true => handset.below(SubbandCqi, 2 * subband + codeword, 1 << BITS),
        false => wideband(handset, codeword),
    }
}

/// Returns `cqi`, if there is such a CQI.
#[inline(always)]
pub fn checked(cqi: i64) -> Option<i64> {
    (0..1 << BITS).contains(&cqi).then_some(cqi)
}

/// Codes a subband's CQI. In 4 bits that is the CQI itself. In 2 bits it is subband minus wideband
/// CQI, clamped to -1..2, modulo 4 (TS 36.213 Table 7.2.1-2 and TS 38.214 Table 5.2.2.1-1).
#[inline(always)]
pub fn subband_value(width: usize, of_subband: usize, of_band: usize) -> usize {
    if width == BITS {
        return of_subband;
    }
    let offset = (of_subband as i64 - of_band as i64).clamp(-1, 2);
    offset.rem_euclid(4) as usize
}

/// Returns the CQI that a [`subband_value`] stands for, if there is such a CQI.
#[inline(always)]
pub fn subband_cqi(width: usize, value: usize, of_band: i64) -> Option<i64> {
    if width == BITS { Some(value as i64) } else { checked(of_band + [0, 1, 2, -1][value]) }
}

struct Wideband {
    codeword: usize,
}

impl Rule for Wideband {
    #[inline(always)]
    fn width(&self, handset: &Handset) -> Option<usize> {
        (self.codeword < handset.code.codewords()).then_some(BITS)
    }

    #[inline(always)]
    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        wideband(handset, self.codeword)
    }

    #[inline(always)]
    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        match self.codeword {
            0 => handset.take_cqi(Cqi, 0, value as i64),
            _ => handset.set(Cqi, 1, value as i64),
        }
        Some(())
    }

    fn legal(&self, _: &Handset, _: usize) -> String {
        RANGE_RULE.into()
    }
}

/// The codewords that a field is about.
#[derive(Clone, Copy, PartialEq)]
enum Of {
    First,
    Second,
    Both,
}

/// A subband's CQI, as [`subband_value`] codes it.
struct EachSubband<const WIDTH: usize>(Of);

impl<const WIDTH: usize> Rule for EachSubband<WIDTH> {
    #[inline(always)]
    fn width(&self, handset: &Handset) -> Option<usize> {
        (self.0 != Of::Second || handset.code.codewords() == 2).then_some(WIDTH)
    }

    #[inline(always)]
    fn encode(&self, handset: &Handset, subband: usize) -> Encoded {
        let codeword = usize::from(self.0 == Of::Second);
        let of_band = wideband(handset, codeword)?;
        Ok(subband_value(WIDTH, in_subband(handset, subband, codeword)?, of_band))
    }

    #[inline(always)]
    fn decode(&self, handset: &mut Handset, subband: usize, value: usize) -> Option<()> {
        let codeword = usize::from(self.0 == Of::Second);
        let cqi = subband_cqi(WIDTH, value, handset.get(Cqi, codeword))?;
        match self.0 {
            Of::Both => handset.take_cqi(SubbandCqi, subband, cqi),
            _ => handset.set(SubbandCqi, 2 * subband + codeword, cqi),
        }
        Some(())
    }

    fn legal(&self, _: &Handset, _: usize) -> String {
        RANGE_RULE.into()
    }
}
