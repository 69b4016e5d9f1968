//! The reports of the Type II codebooks: TS 38.212 V19.3.0, 6.3.2.1.2.
//!
//! Part 1 has the rank, the CQIs and the number of coefficients that are not zero, and so fixes the
//! length of part 2. Part 2 is the codebook's PMI record, less the entries that others imply.
//! [`Part2`](crate::codebook::type2::Part2) has the order and the widths of its fields.
//!
//! ```
//! use csicodebook::codebook::type2::nr_etype2;
//! use csicodebook::feedback::{Definition, Scheme};
//!
//! let codebook = nr_etype2(8, 2, 6, 1)?;
//! let scheme = Scheme::new(Definition::new("mine", codebook, "nr-subband")?)?;
//! let codec = scheme.codec();
//! let longest = codec.signalling.ranks.iter().map(|code| codec.length(&codec.types[1], code));
//! assert!(longest.eq([279, 539, 527, 567]));
//! # Ok::<(), csicodebook::error::Error>(())
//! ```

mod compile;
mod complete;
mod levels;
mod nonzero;
mod order;
mod record;
mod second_cqi;

pub use compile::compile;
