//! What a given precoder W achieves on a given channel H: SINR, rate and CQI.
//!
//! The model is y = H W x + n, with unit power on each layer of x. Nothing here knows where W
//! came from.

mod channel;
mod codewords;
mod covariance;
mod cqi;
mod layer_indicator;
mod metric;
mod precoder;
mod rate_matrices;
mod rate_sums;
mod rating;
mod receiver;
mod sinr;
mod subbands;
mod time_cqi;

pub use channel::{Channels, Noise};
pub(crate) use channel::{Reader, check_antennas};
pub use codewords::Codewords;
pub use covariance::check_covariances;
pub use cqi::{CqiRule, CqiThresholds};
pub use layer_indicator::strongest_layer;
pub use metric::Metric;
pub(crate) use metric::tie_tolerance;
pub(crate) use precoder::Layers;
pub use precoder::Precoder;
pub use rating::{Rater, Ratings};
pub(crate) use receiver::{Receiver, Shape};
pub use sinr::sinr;
pub use subbands::Subbands;
pub(crate) use subbands::sample_ranges;
pub use time_cqi::TimeCqi;
