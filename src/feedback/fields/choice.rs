//! The rule of a field whose value is simply that of its quantity.

use crate::feedback::codec::Rule;
use crate::feedback::handset::{Encoded, Handset};
use crate::feedback::record::Quantity;

/// One of `count` things, numbered from 0.
pub struct Choice {
    pub quantity: Quantity,
    /// The field's bits; `None` if the handset has no such field.
    pub width: fn(&Handset) -> Option<usize>,
    /// The number of things, which may depend on any field of the report.
    pub count: fn(&Handset) -> usize,
    /// What is sent if the caller gives no value.
    pub default: fn(&Handset) -> usize,
}

impl Rule for Choice {
    const DEPENDS_ON_LATER_FIELDS: bool = true;

    fn width(&self, handset: &Handset) -> Option<usize> {
        (self.width)(handset)
    }

    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        match handset.is_given(self.quantity) {
            true => handset.below(self.quantity, 0, (self.count)(handset)),
            false => Ok((self.default)(handset)),
        }
    }

    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        handset.set(self.quantity, 0, value as i64);
        Some(())
    }

    fn misfit(&self, handset: &Handset) -> Option<usize> {
        let value = usize::try_from(handset.get(self.quantity, 0)).ok();
        value.filter(|&value| value >= (self.count)(handset))
    }

    fn legal(&self, handset: &Handset, _: usize) -> String {
        format!("it must be in 0..{}", (self.count)(handset) - 1)
    }
}
