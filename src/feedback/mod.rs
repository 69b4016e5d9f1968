//! Feedback on the air: which indices a handset can signal, the bits that carry them, and when.
//!
//! A [`Definition`] joins a codebook to a reporting mode, and [`Scheme::new`] compiles it. A mode
//! lists its report types as rows of fields. Each field is a row of data and a rule, which gives
//! its width and its value from a handset's record of [`Quantity`] values. One encoder and one
//! decoder walk the fields of every mode.
//!
//! ```
//! use csicodebook::feedback::{Quantity, Received, Scheme, catalog};
//! use csicodebook::parallel::Interrupt;
//!
//! // EP 2 875 594, Table 1.2: value 13 of the joint field is rank 2 with i1 = 5.
//! let scheme = Scheme::new(catalog::definition("nec/1.2", Default::default())?)?;
//! let (codec, never) = (scheme.codec(), Interrupt::never());
//! let message = codec.message(&[vec!["5"]], 0)?;
//! let values = codec.values(&[], [("rank", &[2][..]), ("i1", &[5])], None)?;
//! let mut bits = [0; 5];
//! codec.encode(&values, vec![(&message, &mut bits, &mut [])], &never)?;
//! assert_eq!(bits, [0, 1, 1, 0, 1]);
//!
//! let columns = &codec.signalling.columns;
//! let (mut state, mut valid) = (vec![0; columns.state_width], [false]);
//! let received = [Received::exact(message, &bits, 5)];
//! codec.decode(&[], &received, None, false, (&mut state, &mut valid), &never)?;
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

pub use codec::{Codec, FieldColumns, Message, Received, ReportType, Values};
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
