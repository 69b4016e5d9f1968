//! Schemes, joint coding, report bits and the report schedule.
