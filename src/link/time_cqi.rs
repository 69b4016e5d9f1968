//! The slots that a Doppler report's CQIs are rated on (TS 38.214 5.2.2.2.10 and 5.2.2.5).
//!
//! Each sample of a channel's time axis counts as one slot, with the precoders of its interval.

use crate::error::{Result, ensure, invalid};

/// The kinds of `tdCQI`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TimeCqi {
    /// `1-1`: one CQI, for the first slot.
    FirstSlot,
    /// `1-2`: one CQI, for the first slot and the last. The standard does not say how to combine
    /// them, and they are averaged as the samples of a band are.
    FirstAndLastSlot,
    /// `2`: one CQI for the first slot, and a second for the first slot of interval N4/2.
    Two,
}

/// The times that a report's CQIs are rated on.
pub(super) struct CqiTimes {
    /// Those of the first CQI.
    pub first: Vec<usize>,
    /// That of the second, if there is one.
    pub second: Option<usize>,
}

impl TimeCqi {
    /// Returns the kind that the standard calls `name`.
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "1-1" => Ok(Self::FirstSlot),
            "1-2" => Ok(Self::FirstAndLastSlot),
            "2" => Ok(Self::Two),
            _ => Err(invalid!("time_cqi is '{name}'; it must be '1-1', '1-2' or '2'")),
        }
    }

    /// Picks its slots from so many `times`, which are cut evenly into `intervals`.
    pub(super) fn times(self, times: usize, intervals: usize) -> Result<CqiTimes> {
        ensure!(
            intervals > 1 || self == Self::FirstSlot,
            "time_cqi must be '1-1' for a report of one interval"
        );
        Ok(match self {
            Self::FirstSlot => CqiTimes { first: vec![0], second: None },
            Self::FirstAndLastSlot => CqiTimes { first: vec![0, times - 1], second: None },
            Self::Two => CqiTimes { first: vec![0], second: Some(times / 2) },
        })
    }
}
