//! The exhaustive search of a grid codebook.
//!
//! The `selector` finds a `plan`, which lists the distinct precoders and how to `score` them. A
//! **row** of a plan is a rank and an i1, with all its i2. Held reports are searched in `parts` of
//! the plan, which have only some rows.
//!
//! The `cascade` makes `decisions` for the reports of a `search`, by running a `queue` of jobs in
//! rising precision. A job is searched `flat` if a report is one matrix, and by `band` if it has
//! several. On a coded link, `throughput` takes a `survey` and then runs a cascade for each rank.

mod band;
mod cascade;
mod decisions;
mod flat;
mod part_cache;
mod parts;
mod plan;
mod queue;
mod score;
mod scores;
mod search;
mod selector;
mod survey;
#[cfg(test)]
mod tests;
mod throughput;

pub use selector::Selector;
