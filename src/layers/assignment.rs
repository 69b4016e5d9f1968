//! One user's share of the layers.

use std::fmt;

use crate::error::listed;

/// A set of layers: bit `n` is layer `n`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LayerSet(pub u64);

impl LayerSet {
    /// Returns the number of layers.
    pub fn rank(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Returns the lowest layer.
    pub fn lowest(self) -> usize {
        self.0.trailing_zeros() as usize
    }

    /// Returns one more than the highest layer.
    pub fn end(self) -> usize {
        (u64::BITS - self.0.leading_zeros()) as usize
    }

    /// Returns the layers, ascending.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..self.end()).filter(move |layer| self.0 >> layer & 1 == 1)
    }

    /// Returns the same bitmap read from the other end.
    pub fn mirrored(self, max_layers: usize) -> Self {
        self.iter().map(|layer| max_layers - 1 - layer).collect()
    }
}

impl FromIterator<usize> for LayerSet {
    fn from_iter<I: IntoIterator<Item = usize>>(layers: I) -> Self {
        Self(layers.into_iter().fold(0, |set, layer| set | 1 << layer))
    }
}

impl fmt::Display for LayerSet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "[{}]", listed(self.iter()))
    }
}

/// The transmissions that a row is meant for: single-user MIMO, multi-user MIMO or both.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MimoMode {
    /// One user has all the layers that are sent.
    Single = 1,
    /// Several users share them.
    Multi = 2,
    /// The row serves both.
    Either = 3,
}

impl MimoMode {
    /// Returns the mode whose discriminant is `code`.
    pub fn from_code(code: i64) -> Option<Self> {
        [Self::Single, Self::Multi, Self::Either].into_iter().find(|&mode| mode as i64 == code)
    }

    /// Returns whether a row of this mode serves a transmission of the `other`.
    pub fn covers(self, other: Self) -> bool {
        self == other || self == Self::Either
    }

    /// Returns its name as Python spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Single => "su",
            Self::Multi => "mu",
            Self::Either => "su/mu",
        }
    }
}

/// The meaning of one value of the control field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Assignment {
    /// The value of the field.
    pub index: usize,
    /// The user's layers.
    pub layers: LayerSet,
    /// Where the run of layers begins; not the lowest layer if it wraps around.
    pub start: usize,
    /// What the row is meant for.
    pub mode: MimoMode,
    /// The layers of all users together.
    pub total_rank: Option<usize>,
    /// The scrambling identity of the reference signal.
    pub n_scid: Option<usize>,
    /// The length of the ports' cover code, where there are two types of port.
    pub walsh_length: Option<usize>,
    /// Whether the row is inside the table's subset.
    pub allowed: bool,
}

impl Assignment {
    /// Makes a row of any set of layers. A user who has them all leaves none for another.
    pub fn new(layers: LayerSet, max_layers: usize) -> Self {
        Self {
            index: 0,
            layers,
            start: layers.lowest(),
            mode: if layers.rank() == max_layers { MimoMode::Single } else { MimoMode::Either },
            total_rank: None,
            n_scid: None,
            walsh_length: None,
            allowed: true,
        }
    }

    /// Makes a row of `count` adjacent layers, wrapping from the last layer to layer 0.
    pub fn run(start: usize, count: usize, max_layers: usize) -> Self {
        let layers = (start..start + count).map(|layer| layer % max_layers).collect();
        Self { start, ..Self::new(layers, max_layers) }
    }

    /// Makes a [`run`](Self::run) in a table where a single user always starts at layer 0.
    pub fn packed(start: usize, count: usize, max_layers: usize) -> Self {
        let row = Self::run(start, count, max_layers);
        Self { mode: if start == 0 { row.mode } else { MimoMode::Multi }, ..row }
    }

    /// Returns a bit for each thing that two users cannot share: a port under one scrambling
    /// identity.
    pub(super) fn resources(&self) -> u128 {
        let shift = if self.n_scid == Some(1) { u64::BITS } else { 0 };
        u128::from(self.layers.0) << shift
    }
}
