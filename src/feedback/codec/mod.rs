//! The one encoder and the one decoder. They walk a list of fields, whatever their standard.
//!
//! A field's width may depend on any value read before it. Handsets go through the list in small
//! groups, one field at a time, so that a field's rule is looked up once for a whole group.
//!
//! The codec does know a few quantities by name: the rank, which picks every field's width; the
//! indices, to tell when a precoder is whole; LTE's PTI; and Type II's count of coefficients and
//! its PMI, which it sees as one field in each level.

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
mod sent;

pub use decode::Decoded;
pub use encode::{Output, Values};
pub use field::{Field, Repeat};
pub use group::{Fault, SentField};
pub use layout::{Codec, FieldColumns, Message, ReportType};
pub use list::{ItemReader, ItemWriter, List, ListRule};
pub use received::Received;
pub use rule::Rule;
