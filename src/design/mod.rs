//! Distances, subset search, beam patterns and 8-port constructions.
