//! Tools for designing codebooks: distances, subset searches, beams and 8-port constructions.

pub mod eight_port;
