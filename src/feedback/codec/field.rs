//! A field of a report, as a row of data.

use super::group::GroupRule;
use crate::feedback::record::Quantity;

/// How often a field is sent. Subbands count from 0, and go lowest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    Once,
    EachSubband,
    EvenSubbands,
    OddSubbands,
}

impl Repeat {
    /// Returns the subband of each time that the field is sent.
    pub fn subbands(self, count: usize) -> impl Iterator<Item = usize> {
        match self {
            Self::Once => (0..1).step_by(1),
            Self::EachSubband => (0..count).step_by(1),
            Self::EvenSubbands => (0..count).step_by(2),
            Self::OddSubbands => (1..count).step_by(2),
        }
    }
}

/// A group of bits with one meaning.
#[derive(Clone, Copy)]
pub struct Field {
    /// Users do not see a field whose name is empty.
    pub name: &'static str,
    /// What the base station learns from it.
    pub carries: &'static [Quantity],
    /// What the encoder must be given, unless it can have only one value.
    pub needs: &'static [Quantity],
    pub repeat: Repeat,
    /// Which element of a subband's values it carries, such as the codeword.
    pub element: usize,
    pub rule: &'static dyn GroupRule,
}

impl Field {
    /// Returns a field that is sent once, and whose value has a default.
    pub const fn new(
        name: &'static str,
        carries: &'static [Quantity],
        rule: &'static dyn GroupRule,
    ) -> Self {
        Self { name, carries, needs: &[], repeat: Repeat::Once, element: 0, rule }
    }

    /// Returns the same field, for which the encoder must be given these quantities.
    pub const fn needing(self, needs: &'static [Quantity]) -> Self {
        Self { needs, ..self }
    }

    /// Returns the same field, sent for these subbands.
    pub const fn repeated(self, repeat: Repeat) -> Self {
        Self { repeat, ..self }
    }
}
