//! The fields that carry channel quality. Those of a second codeword vanish at ranks without one.

use crate::feedback::codec::{Field, Repeat, Rule};
use crate::feedback::handset::{Encoded, Handset};
use crate::feedback::record::Quantity::{Cqi, SubbandCqi};

/// The width of a CQI.
pub const BITS: usize = 4;
/// What a difference that leads to no CQI breaks.
pub const RANGE_RULE: &str = "the CQI that it gives must be in 0..15";

/// The first codeword's wideband CQI.
pub const CQI: Field = Field::new("cqi", &[Cqi], &Wideband { codeword: 0 });
/// The second codeword's.
pub const CQI2: Field = Field::new("cqi2", &[Cqi], &Wideband { codeword: 1 });
/// The first codeword's CQI in each subband, relative to its wideband CQI.
pub const CQI_OFFSET: Field = each("cqi_offset", &EachSubband::<2>(Of::First), 0);
/// The second codeword's.
pub const CQI2_OFFSET: Field = each("cqi2_offset", &EachSubband::<2>(Of::Second), 1);
/// The same, where one CQI serves both codewords.
pub const SHARED_CQI_OFFSET: Field = each("cqi_offset", &EachSubband::<2>(Of::Both), 0);
/// The first codeword's CQI in each subband, in full.
pub const EACH_CQI: Field = each("subband_cqi", &EachSubband::<BITS>(Of::First), 0);
/// The second codeword's.
pub const EACH_CQI2: Field = each("subband_cqi2", &EachSubband::<BITS>(Of::Second), 1);

const fn each(name: &'static str, rule: &'static impl Rule, codeword: usize) -> Field {
    Field {
        element: codeword,
        ..Field::new(name, &[SubbandCqi], rule).repeated(Repeat::EachSubband)
    }
}

/// The handset's wideband CQI of a codeword.
#[inline(always)]
pub fn wideband(handset: &Handset, codeword: usize) -> Encoded {
    handset.below(Cqi, codeword, 1 << BITS)
}

/// Its CQI of a codeword in a subband, which by default is the wideband one.
#[inline(always)]
pub fn in_subband(handset: &Handset, subband: usize, codeword: usize) -> Encoded {
    match handset.is_given(SubbandCqi) {
        true => handset.below(SubbandCqi, 2 * subband + codeword, 1 << BITS),
        false => wideband(handset, codeword),
    }
}

/// `cqi`, if there is such a CQI.
#[inline(always)]
pub fn checked(cqi: i64) -> Option<i64> {
    (0..1 << BITS).contains(&cqi).then_some(cqi)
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

#[derive(Clone, Copy, PartialEq)]
enum Of {
    First,
    Second,
    Both,
}

/// In 2 bits, subband minus wideband CQI, clamped to -1..2, modulo 4 (TS 36.213 Table 7.2.1-2 and
/// TS 38.214 Table 5.2.2.1-1). In 4 bits, the subband's CQI.
struct EachSubband<const WIDTH: usize>(Of);

impl<const WIDTH: usize> Rule for EachSubband<WIDTH> {
    #[inline(always)]
    fn width(&self, handset: &Handset) -> Option<usize> {
        (self.0 != Of::Second || handset.code.codewords() == 2).then_some(WIDTH)
    }

    #[inline(always)]
    fn encode(&self, handset: &Handset, subband: usize) -> Encoded {
        let codeword = usize::from(self.0 == Of::Second);
        let band = wideband(handset, codeword)?;
        let own = in_subband(handset, subband, codeword)?;
        Ok(if WIDTH == BITS { own } else { (own as i64 - band as i64).clamp(-1, 2) as usize % 4 })
    }

    #[inline(always)]
    fn decode(&self, handset: &mut Handset, subband: usize, value: usize) -> Option<()> {
        let codeword = usize::from(self.0 == Of::Second);
        let cqi = match WIDTH {
            BITS => value as i64,
            _ => checked(handset.get(Cqi, codeword) + [0, 1, 2, -1][value])?,
        };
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
