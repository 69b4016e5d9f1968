//! The fields that only NR has: TS 38.212 V19.3.0, Table 6.3.1.1.2-3.

use crate::feedback::codec::{Field, Rule};
use crate::feedback::fields::choice::Choice;
use crate::feedback::handset::{Encoded, Handset};
use crate::feedback::record::Quantity::{Cqi, Cri, Li};
use crate::width::bits_for;

/// Which CSI-RS resource the report is about.
pub const CRI: Field = Field::new(
    "cri",
    &[Cri],
    &Choice {
        quantity: Cri,
        width: |handset| Some(bits_for(handset.signalling.resources)),
        count: |handset| handset.signalling.resources,
        default: |_| 0,
    },
);

/// The strongest layer of the codeword with the higher wideband CQI, counted within that codeword.
pub const LI: Field = Field::new(
    "li",
    &[Li],
    &Choice {
        quantity: Li,
        width: |handset| Some(bits_for(handset.code.rank).min(2)),
        count: |handset| {
            let is_second =
                handset.code.codewords() == 2 && handset.get(Cqi, 1) > handset.get(Cqi, 0);
            handset.code.layers[usize::from(is_second)].min(4)
        },
        default: |_| 0,
    },
);

/// Zeros that bring every rank to the same length.
pub const PADDING: Field = Field::new("padding", &[], &Padding);

struct Padding;

impl Rule for Padding {
    fn width(&self, handset: &Handset) -> Option<usize> {
        Some(handset.code.padding)
    }

    fn encode(&self, _: &Handset, _: usize) -> Encoded {
        Ok(0)
    }

    fn decode(&self, _: &mut Handset, _: usize, value: usize) -> Option<()> {
        (value == 0).then_some(())
    }

    fn legal(&self, _: &Handset, _: usize) -> String {
        "it must be 0".into()
    }
}
