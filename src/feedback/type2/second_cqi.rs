//! The second CQI of a Doppler report, for the later half of its intervals (TS 38.214 5.2.1.4.2).
//!
//! It is complete in itself: its subband values are relative to its wideband value.

use crate::feedback::codec::{Field, Rule};
use crate::feedback::fields::cqi::{self, BITS, OFFSET_BITS, RANGE_RULE};
use crate::feedback::handset::{Encoded, Handset};
use crate::feedback::record::Quantity::{SecondCqi, SecondSubbandCqi};

/// The second wideband CQI.
pub const SECOND_CQI: Field = Field::new("second_cqi", &[SecondCqi], &Wideband);
/// The second CQI of a subband, relative to the second wideband CQI.
pub const SECOND_CQI_OFFSET: Field =
    Field::new("second_cqi_offset", &[SecondSubbandCqi], &InSubband { width: OFFSET_BITS });
/// The second CQI of a subband, in full.
pub const SECOND_SUBBAND_CQI: Field =
    Field::new("second_subband_cqi", &[SecondSubbandCqi], &InSubband { width: BITS });

/// Returns the handset's second wideband CQI, which by default is the first.
fn wideband(handset: &Handset) -> Encoded {
    match handset.is_given(SecondCqi) {
        true => handset.below(SecondCqi, 0, 1 << BITS),
        false => cqi::wideband(handset, 0),
    }
}

/// Returns the handset's second CQI in a subband. By default it is the second wideband CQI or, if
/// that is not given either, the subband's first CQI.
fn in_subband(handset: &Handset, subband: usize) -> Encoded {
    if handset.is_given(SecondSubbandCqi) {
        handset.below(SecondSubbandCqi, 2 * subband, 1 << BITS)
    } else if handset.is_given(SecondCqi) {
        wideband(handset)
    } else {
        cqi::in_subband(handset, subband, 0)
    }
}

struct Wideband;

impl Rule for Wideband {
    fn width(&self, _: &Handset) -> Option<usize> {
        Some(BITS)
    }

    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        wideband(handset)
    }

    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        handset.take_cqi(SecondCqi, 0, value as i64);
        Some(())
    }

    fn legal(&self, _: &Handset, _: usize) -> String {
        RANGE_RULE.into()
    }
}

struct InSubband {
    width: usize,
}

impl Rule for InSubband {
    fn width(&self, _: &Handset) -> Option<usize> {
        Some(self.width)
    }

    fn encode(&self, handset: &Handset, subband: usize) -> Encoded {
        Ok(cqi::subband_value(self.width, in_subband(handset, subband)?, wideband(handset)?))
    }

    fn decode(&self, handset: &mut Handset, subband: usize, value: usize) -> Option<()> {
        let cqi = cqi::subband_cqi(self.width, value, handset.get(SecondCqi, 0))?;
        handset.take_cqi(SecondSubbandCqi, subband, cqi);
        Some(())
    }

    fn legal(&self, _: &Handset, _: usize) -> String {
        RANGE_RULE.into()
    }
}
