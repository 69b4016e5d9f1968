//! Finds what the columns of a codebook have in common.
//!
//! A column is cut in two, recursively, as w = weight·left + factor·right. Parts that are equal
//! up to a factor become one node of the [`Tree`]. On a dual-polarised codebook this applies each
//! beam to each polarisation once, and on a grid of DFT beams it finds the butterflies of an FFT.
//! It needs nothing but the matrices.

use std::hash::{Hash, Hasher};

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::tree::{ColumnId, NodeId, Sum, Tree};
use crate::link::Precoder;

/// How each half of a column is cut further.
#[derive(Clone, Copy)]
enum Cut {
    /// Into its first and its last ports.
    Halves,
    /// Into its even and its odd ports. The smallest parts then join ports that are far apart,
    /// between which DFT beams have only a few different phases.
    EvenAndOdd,
}

/// The ports `start`, `start + step` and so on.
#[derive(Clone, Copy, PartialEq)]
struct Ports {
    start: usize,
    step: usize,
    len: usize,
}

impl Cut {
    fn parts(self, Ports { start, step, len }: Ports) -> [Ports; 2] {
        let short = len / 2;
        let long = len - len / 2;
        match self {
            Self::Halves => [(start, step, short), (start + short * step, step, long)],
            Self::EvenAndOdd => [(start, 2 * step, long), (start + step, 2 * step, short)],
        }
        .map(|(start, step, len)| Ports { start, step, len })
    }
}

/// One half of a column, whose entry for port p is `column[p * stride]`.
struct Half<'g> {
    column: &'g [Complex64],
    stride: usize,
    ports: Ports,
}

impl Half<'_> {
    fn entries(&self) -> impl Iterator<Item = Complex64> {
        (self.ports.start..self.ports.start + self.ports.len).map(|p| self.column[p * self.stride])
    }
}

impl PartialEq for Half<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.ports == other.ports && self.entries().zip(other.entries()).all(|(a, b)| a == b)
    }
}

// Precoders hold no NaN.
impl Eq for Half<'_> {}

impl Hash for Half<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(self.ports.start);
        self.entries().for_each(|w| state.write_u64((w.re + 0.7 * w.im + 2.0).to_bits()));
    }
}

/// A node and its coefficient.
type Term = (NodeId, Complex64);

/// Adds columns to a tree.
pub struct TreeBuilder<'g> {
    /// The nodes and columns so far.
    pub tree: Tree,
    cut: Cut,
    /// A large grid repeats each half many times, and looking it up is quicker than cutting it.
    halves: FxHashMap<Half<'g>, Option<Term>>,
}

impl<'g> TreeBuilder<'g> {
    /// It cuts in the way that needs the fewest nodes for the precoders of `sample`.
    pub fn new(ports: usize, sample: &[Precoder<'g>]) -> Self {
        let empty = |cut| Self { tree: Tree::new(ports), cut, halves: FxHashMap::default() };
        let nodes = |cut| {
            let mut builder = empty(cut);
            for &precoder in sample {
                (0..precoder.rank).for_each(|layer| _ = builder.insert(precoder, layer));
            }
            builder.tree.node_count()
        };
        let is_better = ports > 4 && nodes(Cut::EvenAndOdd) < nodes(Cut::Halves);
        empty(if is_better { Cut::EvenAndOdd } else { Cut::Halves })
    }

    /// Columns that differ by a phase get the same id: no metric can tell them apart.
    pub fn insert(&mut self, precoder: Precoder<'g>, layer: usize) -> ColumnId {
        let column = &precoder.weights[layer..];
        let stride = precoder.rank;
        let [upper, lower] = Cut::Halves.parts(Ports { start: 0, step: 1, len: self.tree.ports });
        let halves = [upper, lower].map(|ports| self.half(Half { column, stride, ports }));
        let ((left, a), (right, b)) = match halves {
            [Some(left), Some(right)] => larger_first(left, right),
            [left, right] => {
                let only = left.or(right).unwrap_or_default();
                (only, (only.0, Complex64::ZERO))
            }
        };
        let weight = a.norm_sqr().sqrt();
        self.tree.add_column(Sum { left, right, weight, factor: b * a.conj() / weight })
    }

    fn half(&mut self, half: Half<'g>) -> Option<Term> {
        if let Some(&term) = self.halves.get(&half) {
            return term;
        }
        let term = self.term(&half, half.ports);
        self.halves.insert(half, term);
        term
    }

    /// Some entries of a half; `None` if they are all zero.
    fn term(&mut self, half: &Half, ports: Ports) -> Option<Term> {
        if ports.len <= 1 {
            let value = half.column[ports.start * half.stride];
            let is_present = ports.len == 1 && value.norm_sqr() > 1e-60;
            return is_present.then_some((ports.start as NodeId, value));
        }
        let [left, right] = self.cut.parts(ports);
        match (self.term(half, left), self.term(half, right)) {
            (Some(left), Some(right)) => {
                let ((left, a), (right, b)) = larger_first(left, right);
                let id = self.tree.add_node(Sum { left, right, weight: 1.0, factor: b / a });
                Some((id, a))
            }
            (left, right) => left.or(right),
        }
    }
}

/// Keeps factors near 1 or below. The margin stops rounding from swapping equal halves.
fn larger_first(left: Term, right: Term) -> (Term, Term) {
    if right.1.norm_sqr() > 1.1 * left.1.norm_sqr() { (right, left) } else { (left, right) }
}
