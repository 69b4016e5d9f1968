//! Rank, precoder and CQI selection.
