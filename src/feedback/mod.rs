//! Feedback on the air: which indices a handset can signal, the bits that carry them, and when.
//!
//! A [`Mode`] lists report types as rows of [`Field`]s. A [`Definition`] joins a mode to a
//! codebook and index lists, and a [`Scheme`] compiles that into the tables that drive the one
//! encoder and the one decoder.

mod bits;
pub mod catalog;
mod code;
mod decode;
mod definition;
mod encode;
mod mode;
mod rows;
mod schedule;
mod scheme;
mod state;
mod subbands;
pub mod transmit;

pub use code::Code;
pub use decode::Received;
pub use definition::{Definition, Lists};
pub use encode::Values;
pub use mode::{Field, MODES, Mode, Standard, Timing};
pub use schedule::{Occasion, Schedule, cqi_configuration, ri_configuration};
pub use scheme::{Message, RankCode, ReportType, Scheme, Slot};
pub use subbands::Subbands;

/// Marks a value that does not exist, and the end of a payload that is shorter than its row.
pub const ABSENT: i8 = -1;
