//! The coded link: from the SINR of a codeword's symbols to its block errors.
//!
//! Each SINR becomes mutual information per coded bit, whose mean over the codeword stands for
//! the whole channel. A formula fitted to real decoders turns that mean into a block error rate.
//! `docs/throughput.md` gives the model and how far it has been checked.
//!
//! [`Pairing`] chooses the layers that share a subband of a simulated sector.

mod abstraction;
mod adaptation;
mod batch;
mod code;
mod formats;
mod harq;
mod hindsight;
mod information;
mod pairing;
mod sector;

pub use abstraction::{Abstraction, Combining, FormatThresholds};
pub use adaptation::{Adaptation, Calibration, Resource};
pub use batch::{block_error_rates, mean_information};
pub use code::{Block, Code};
pub use formats::{CqiTable, Format, Modulation};
pub use harq::{Attempt, Harq, HarqBatch, HarqLimits, NewBlock};
pub use hindsight::{Throughput, best_throughput};
pub use information::Information;
pub(crate) use information::MODULATIONS;
pub use pairing::{Group, Offer, Pairing, RateCurve};
pub use sector::{Sector, Sectors};
