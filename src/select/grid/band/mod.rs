//! The search when a report covers several samples of the channel.
//!
//! A band is cut into `runs` of samples, one for each lane. `sums` gives every candidate's score on
//! a run by the kernel, and `exact` on a subband by the receiver. `rows` adds those up to each
//! row's total, and finds the winners. On a large plan, `pruning` first drops the rows that a
//! `bound` shows cannot win, which leaves a `shortlist`.

mod bound;
mod exact;
mod pruning;
mod rows;
mod runs;
mod shortlist;
mod sums;

pub use pruning::RowBounds;
pub use rows::RowScores;
pub use runs::{Band, SubbandScores, SubbandSums};
pub use shortlist::Shortlist;
