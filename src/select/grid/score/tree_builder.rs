//! Finds what the columns of a codebook have in common.
//!
//! A column is split in two, recursively, as w = weight·left + factor·right. Pieces that are equal
//! up to a factor become one node of the [`Tree`]. On a dual-polarised codebook this applies each
//! beam to each polarisation once, and on a grid of DFT beams it finds the butterflies of an FFT.
//! It needs nothing but the matrices.

use std::hash::{Hash, Hasher};

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::tree::{ColumnId, NodeId, Sum, Tree};
use crate::link::Precoder;

/// A weight with less power than this counts as zero, so that nothing is divided by it.
const NEGLIGIBLE_POWER: f64 = 1e-60;
/// The right half goes first only if its coefficient has this many times the power of the left's.
/// The margin stops rounding from swapping equal halves.
const SWAP_MARGIN: f64 = 1.1;
/// With no more ports than this, a half has at most two, and can be split in only one way.
const FEW_PORTS: usize = 4;

/// How each half of a column is split further.
#[derive(Clone, Copy)]
enum Split {
    /// It is split into its first and its last ports.
    FirstAndLast,
    /// It is split into its even and its odd ports. The smallest pieces then join ports that are
    /// far apart, between which DFT beams have only a few different phases.
    EvenAndOdd,
}

/// The ports `start`, `start + step` and so on.
#[derive(Clone, Copy, PartialEq)]
struct Ports {
    start: usize,
    step: usize,
    len: usize,
}

impl Split {
    fn apply(self, Ports { start, step, len }: Ports) -> [Ports; 2] {
        let short = len / 2;
        let long = len - short;
        match self {
            Self::FirstAndLast => [
                Ports { start, step, len: short },
                Ports { start: start + short * step, step, len: long },
            ],
            Self::EvenAndOdd => [
                Ports { start, step: 2 * step, len: long },
                Ports { start: start + step, step: 2 * step, len: short },
            ],
        }
    }
}

/// The upper or the lower half of a column, whose weight for port p is `column[p * stride]`.
struct Half<'g> {
    column: &'g [Complex64],
    stride: usize,
    ports: Ports,
}

impl Half<'_> {
    fn weights(&self) -> impl Iterator<Item = Complex64> {
        let Ports { start, len, .. } = self.ports;
        (start..start + len).map(|port| self.column[port * self.stride])
    }
}

impl PartialEq for Half<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.ports == other.ports && self.weights().zip(other.weights()).all(|(a, b)| a == b)
    }
}

// Precoders hold no NaN.
impl Eq for Half<'_> {}

impl Hash for Half<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(self.ports.start);
        for weight in self.weights() {
            // One word for both parts is quicker. Adding 2 gives 0 and -0, which are equal, one hash.
            state.write_u64((weight.re + 0.7 * weight.im + 2.0).to_bits());
        }
    }
}

/// The vector `coefficient·node`.
#[derive(Clone, Copy, Default)]
struct Term {
    node: NodeId,
    coefficient: Complex64,
}

/// Adds columns to a tree.
pub struct TreeBuilder<'g> {
    /// The nodes and columns so far.
    pub tree: Tree,
    split: Split,
    /// A large grid repeats each half many times, and looking it up is quicker than splitting it.
    halves: FxHashMap<Half<'g>, Option<Term>>,
}

impl<'g> TreeBuilder<'g> {
    /// Makes a builder that splits in the way that needs the fewest nodes for `sample`.
    pub fn new(ports: usize, sample: &[Precoder<'g>]) -> Self {
        let empty = |split| Self { tree: Tree::new(ports), split, halves: FxHashMap::default() };
        let nodes_needed = |split| {
            let mut builder = empty(split);
            for &precoder in sample {
                for layer in 0..precoder.rank {
                    builder.insert(precoder, layer);
                }
            }
            builder.tree.node_count()
        };
        if ports > FEW_PORTS && nodes_needed(Split::EvenAndOdd) < nodes_needed(Split::FirstAndLast)
        {
            empty(Split::EvenAndOdd)
        } else {
            empty(Split::FirstAndLast)
        }
    }

    /// Adds one column of a precoder. Columns that differ by a phase get the same id, since no
    /// metric can tell them apart.
    pub fn insert(&mut self, precoder: Precoder<'g>, layer: usize) -> ColumnId {
        let column = &precoder.weights[layer..];
        let all_ports = Ports { start: 0, step: 1, len: self.tree.ports };
        let halves = Split::FirstAndLast
            .apply(all_ports)
            .map(|ports| self.insert_half(Half { column, stride: precoder.rank, ports }));
        let [left, right] = match halves {
            [Some(upper), Some(lower)] => larger_first(upper, lower),
            [upper, lower] => {
                let only = upper.or(lower).unwrap_or_default();
                [only, Term { coefficient: Complex64::ZERO, ..only }]
            }
        };
        // a·left + b·right has the phase of a taken out: |a|·left + (b·a*/|a|)·right.
        let weight = left.coefficient.norm_sqr().sqrt();
        let factor = right.coefficient * left.coefficient.conj() / weight;
        self.tree.add_column(Sum { left: left.node, right: right.node, weight, factor })
    }

    /// Adds the nodes of a half. Returns `None` if it is all zero.
    fn insert_half(&mut self, half: Half<'g>) -> Option<Term> {
        if let Some(&term) = self.halves.get(&half) {
            return term;
        }
        let term = self.insert_piece(&half, half.ports);
        self.halves.insert(half, term);
        term
    }

    /// Adds the nodes of some `ports` of a half. Returns `None` if their weights are all zero.
    fn insert_piece(&mut self, half: &Half, ports: Ports) -> Option<Term> {
        if ports.len <= 1 {
            let coefficient = half.column[ports.start * half.stride];
            let is_present = ports.len == 1 && coefficient.norm_sqr() > NEGLIGIBLE_POWER;
            return is_present.then_some(Term { node: ports.start as NodeId, coefficient });
        }
        let [first, second] = self.split.apply(ports);
        match (self.insert_piece(half, first), self.insert_piece(half, second)) {
            (Some(first), Some(second)) => {
                // a·left + b·right = a·(left + (b/a)·right).
                let [left, right] = larger_first(first, second);
                let factor = right.coefficient / left.coefficient;
                let sum = Sum { left: left.node, right: right.node, weight: 1.0, factor };
                Some(Term { node: self.tree.add_node(sum), coefficient: left.coefficient })
            }
            (first, second) => first.or(second),
        }
    }
}

/// Orders two terms so that the ratio of their coefficients is near 1 or below.
fn larger_first(first: Term, second: Term) -> [Term; 2] {
    let is_second_larger =
        second.coefficient.norm_sqr() > SWAP_MARGIN * first.coefficient.norm_sqr();
    if is_second_larger { [second, first] } else { [first, second] }
}
