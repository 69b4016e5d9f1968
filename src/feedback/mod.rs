//! Feedback on the air: which indices a handset can signal, the bits that carry them, and when.
//!
//! A [`Definition`] joins a codebook to a reporting mode, and [`Scheme::new`] compiles it. A mode
//! lists its report types as rows of fields. Each field is a row of data and a rule, which gives
//! its width and its value from a handset's record of [`Quantity`] values. One encoder and one
//! decoder walk the fields of every mode.
//!
//! ```
//! use csicodebook::feedback::{Decoded, Output, Quantity, Received, Scheme, catalog};
//! use csicodebook::parallel::Interrupt;
//!
//! // EP 2 875 594, Table 1.2: value 13 of the joint field is rank 2 with i1 = 5.
//! let scheme = Scheme::new(catalog::definition("nec/1.2", Default::default())?)?;
//! let codec = scheme.codec();
//! let never = Interrupt::never();
//! let message = codec.message(&[vec!["5"]], 0)?;
//! let values = codec.values(&[], [("rank", &[2][..]), ("i1", &[5])], None)?;
//! let mut bits = [0; 5];
//! let output = Output { message: &message, bits: &mut bits, fields: &mut [] };
//! codec.encode(&values, vec![output], &never)?;
//! assert_eq!(bits, [0, 1, 1, 0, 1]);
//!
//! let columns = &codec.signalling.columns;
//! let mut state = vec![0; columns.state_width];
//! let received = [Received::exact(&message, &bits, 5)];
//! let out = Decoded { states: &mut state, valid: &mut [false] };
//! codec.decode(&[], &received, None, false, out, &never)?;
//! assert_eq!(state[columns.start(Quantity::I1)], 5);
//! # Ok::<(), csicodebook::error::Error>(())
//! ```

pub mod catalog;
mod codec;
mod definition;
mod fields;
mod grid;
mod handset;
mod index_code;
mod layer_mapping;
mod lte;
mod mode;
mod nr;
mod record;
mod schedule;
mod scheme;
mod signalling;
mod subbands;
mod type2;
mod type2_code;

pub use codec::{
    Codec, Decoded, FieldColumns, Message, Output, Received, ReportType, SentField, Values,
};
pub use definition::{AnyCodebook, Bandwidth, Definition, Lists, Restriction};
pub use index_code::IndexCode;
pub use layer_mapping::layer_counts;
pub use mode::{Mode, OpenLoop};
pub use nr::NrOptions;
pub use record::{Column, Columns, Quantity};
pub use schedule::{
    CqiTiming, Occasion, RiTiming, Schedule, cqi_configuration, ri_configuration, tdd_periods,
    uplink_subframes,
};
pub use scheme::{LastReported, Scheme};
pub use signalling::{IndexLists, RankCode, Signalling};
pub use subbands::Subbands;
