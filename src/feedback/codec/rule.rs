//! What a field must say of itself.

use crate::feedback::handset::{Encoded, Handset};

/// A field's width and meaning for one handset. `subband` is 0 unless the field repeats.
pub trait Rule: Sync {
    /// Whether [`misfit`](Self::misfit) has anything to say.
    const DEPENDS_ON_LATER_FIELDS: bool = false;

    /// Returns the number of bits, given the fields before; `None` if the handset has no such
    /// field.
    fn width(&self, handset: &Handset) -> Option<usize>;

    /// Returns the value to send.
    fn encode(&self, handset: &Handset, subband: usize) -> Encoded;

    /// Stores what `value` says; `None` for a value that no handset sends.
    fn decode(&self, handset: &mut Handset, subband: usize, value: usize) -> Option<()>;

    /// Returns the field's value, if it proves illegal once the whole report has been read.
    fn misfit(&self, _: &Handset) -> Option<usize> {
        None
    }

    /// Returns the rule that an illegal `value` breaks, in words.
    fn legal(&self, handset: &Handset, value: usize) -> String;
}
