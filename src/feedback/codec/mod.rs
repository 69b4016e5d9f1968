//! The one encoder and the one decoder. They walk a list of fields and know no standard.
//!
//! A field's width may depend on any value read before it. Handsets go through the list in small
//! groups, one field at a time, so that a field's rule is looked up once for a whole group.

mod bits;
mod decode;
mod distinct;
mod encode;
mod field;
mod group;
mod layout;
mod list;
mod received;
mod rule;

pub use encode::Values;
pub use field::{Field, Repeat};
pub use layout::{Codec, FieldColumns, Message, ReportType};
pub use list::{Item, List};
pub use received::Received;
pub use rule::Rule;
