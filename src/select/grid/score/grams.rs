//! Every candidate's gain from R = HᴴH alone, for any number of ports and any rank.
//!
//! An entry of a Gram matrix is Q(a, b) = aᴴRb, for two columns of the [`Tree`]. With a = x + f·y
//! and b = x' + g·y', it is a sum of four such **products** of their halves:
//!
//! ```text
//! Q(a, b) = Q(x, x') + g·Q(x, y') + f*·(Q(y, x') + g·Q(y, y'))
//! ```
//!
//! So it goes on down to the ports, whose products are the entries of R. Each product is computed
//! once. It also serves for Q(b, a), its conjugate, and for columns that differ only in their
//! weight, as the same beam does at different ranks.

use std::iter::successors;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::candidate::CandidateColumns;
use super::gain::{Gain, gain_operations};
use super::tree::{ColumnId, NodeId, Sum, Tree};
use crate::error::Result;
use crate::parallel::Pace;
use crate::simd::{Cx, Vector, buffer};

/// The multiplications of a [`Product`].
const PRODUCT_OPERATIONS: usize = 12;
/// The multiplications of a [`Step`], beside those of its products.
const STEP_OPERATIONS: usize = 4;
/// A program has at most so many products, which bounds its memory to some tens of megabytes.
const MAX_PRODUCTS: usize = 1 << 20;
/// Compiling one product takes about as long as this many operations.
const COMPILE_OPERATIONS: usize = 200;

/// A product that has been computed, or its conjugate.
#[derive(Clone, Copy)]
struct Term {
    slot: u32,
    /// The factor on the imaginary part: 1, or -1 for the conjugate.
    im_sign: f32,
}

/// Computes all the products whose two sides have the same halves, and so the same four terms.
struct Step {
    /// Q(x, x'), Q(x, y'), Q(y, x') and Q(y, y').
    terms: [Term; 4],
    /// The number of its products, which come next in [`GramProgram::products`].
    products: u32,
}

/// One Q(a, b) of a [`Step`].
#[derive(Clone, Copy)]
struct Product {
    /// The conjugate of f.
    conj_f: [f32; 2],
    g: [f32; 2],
    slot: u32,
}

/// An entry of a Gram matrix: a product, scaled by the weights of the two columns.
#[derive(Clone, Copy)]
struct GramEntry {
    slot: u32,
    re_scale: f32,
    /// It is `re_scale`, or its negative for the conjugate of the product.
    im_scale: f32,
}

/// A candidate, which is scored once the steps before it have run.
struct Scoring {
    /// The number of steps to run first, which come next in [`GramProgram::steps`].
    steps: u32,
    rank: u32,
    /// Where its gain goes.
    gain: u32,
}

/// Straight-line code on slots, of which the first hold the lower triangle of R, line by line.
pub struct GramProgram {
    scorings: Vec<Scoring>,
    steps: Vec<Step>,
    products: Vec<Product>,
    /// The lower triangle of each scoring's Gram matrix, line by line.
    entries: Vec<GramEntry>,
    slots: usize,
    max_rank: usize,
    operations: usize,
}

impl GramProgram {
    /// Compiles the program. `gain_of` says where a candidate's gain goes. Returns `None` if the
    /// candidates share so little that the program would take more than `max_operations`.
    pub fn new(
        columns: &CandidateColumns,
        gain_of: impl Fn(usize) -> u32,
        max_operations: usize,
        pace: &mut Pace,
    ) -> Result<Option<Self>> {
        let max_products = MAX_PRODUCTS.min(max_operations / PRODUCT_OPERATIONS);
        let mut builder = Builder::new(&columns.tree);
        let mut scorings = Vec::new();
        let mut entries = Vec::new();
        for id in in_local_order(columns) {
            let columns = columns.of(id);
            let earlier_steps = builder.steps.len();
            let earlier_products = builder.product_count;
            for (i, &a) in columns.iter().enumerate() {
                entries.extend(columns[..=i].iter().map(|&b| builder.gram_entry(a, b)));
                if builder.product_count > max_products {
                    return Ok(None);
                }
            }
            pace.spend(COMPILE_OPERATIONS * (1 + builder.product_count - earlier_products))?;
            let steps = (builder.steps.len() - earlier_steps) as u32;
            scorings.push(Scoring { steps, rank: columns.len() as u32, gain: gain_of(id) });
        }

        let ranks = scorings.iter().map(|scoring| scoring.rank as usize);
        let operations = PRODUCT_OPERATIONS * builder.product_count
            + STEP_OPERATIONS * builder.steps.len()
            + ranks.clone().map(gain_operations).sum::<usize>();
        let mut program = Self {
            max_rank: ranks.max().unwrap_or(0),
            scorings,
            steps: builder.steps,
            products: builder.products_by_step.concat(),
            entries,
            slots: triangle(columns.tree.ports),
            operations,
        };
        program.reuse_slots();
        Ok(Some(program))
    }

    /// Makes products share slots, which so far they have to themselves. Walking backwards, a
    /// product takes a slot where it is last read, and frees it where it is written.
    fn reuse_slots(&mut self) {
        let mut slots = SlotReuse::new(self.slots, self.products.len());
        let mut steps = self.steps.iter_mut().rev();
        let mut products = self.products.iter_mut().rev();
        let mut entries = self.entries.iter_mut().rev();
        for scoring in self.scorings.iter().rev() {
            for entry in entries.by_ref().take(triangle(scoring.rank as usize)) {
                slots.rename(&mut entry.slot);
            }
            for step in steps.by_ref().take(scoring.steps as usize) {
                // A step reads all its terms before it writes, so they may share its products' slots.
                for product in products.by_ref().take(step.products as usize) {
                    slots.rename(&mut product.slot);
                    slots.free.push(product.slot);
                }
                for term in &mut step.terms {
                    slots.rename(&mut term.slot);
                }
            }
        }
        self.slots = slots.count as usize;
    }

    /// Counts the slots that it works in.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// Counts its multiplications, fused or not.
    pub fn operations(&self) -> usize {
        self.operations
    }

    /// Writes every candidate's gain.
    #[inline(always)]
    pub fn run<V: Vector<Real = f32>>(&self, gain: Gain<V>, slots: &mut [Cx<V>], gains: &mut [V]) {
        let simd = gain.simd;
        let mut gram = buffer(Cx::real(simd, 0.0), self.max_rank.pow(2));
        let mut steps = &self.steps[..];
        let mut products = &self.products[..];
        let mut entries = &self.entries[..];
        for scoring in &self.scorings {
            for step in next(&mut steps, scoring.steps as usize) {
                let xx = step.terms[0].read(simd, slots);
                let xy = step.terms[1].read(simd, slots);
                let yx = step.terms[2].read(simd, slots);
                let yy = step.terms[3].read(simd, slots);
                for product in next(&mut products, step.products as usize) {
                    let g = Cx::splat(simd, &product.g);
                    let xb = g.mul_add(xy, xx);
                    let yb = g.mul_add(yy, yx);
                    slots[product.slot as usize] = Cx::splat(simd, &product.conj_f).mul_add(yb, xb);
                }
            }
            let rank = scoring.rank as usize;
            let entries = next(&mut entries, triangle(rank));
            gains[scoring.gain as usize] = gain.of_products(
                rank,
                &mut gram,
                #[inline(always)]
                |i, j| entries[triangle(i) + j].read(simd, slots),
            );
        }
    }
}

impl Term {
    #[inline(always)]
    fn read<V: Vector<Real = f32>>(&self, simd: V::Simd, slots: &[Cx<V>]) -> Cx<V> {
        let Cx { re, im } = slots[self.slot as usize];
        Cx { re, im: im * V::splat(simd, self.im_sign) }
    }

    fn conj(self) -> Self {
        Self { im_sign: -self.im_sign, ..self }
    }
}

impl GramEntry {
    #[inline(always)]
    fn read<V: Vector<Real = f32>>(&self, simd: V::Simd, slots: &[Cx<V>]) -> Cx<V> {
        let Cx { re, im } = slots[self.slot as usize];
        Cx { re: re * V::splat(simd, self.re_scale), im: im * V::splat(simd, self.im_scale) }
    }
}

/// Counts the entries on and below the diagonal of a square matrix of this `size`.
#[inline(always)]
pub fn triangle(size: usize) -> usize {
    size * (size + 1) / 2
}

/// Splits `len` items off the front.
#[inline(always)]
fn next<'a, T>(items: &mut &'a [T], len: usize) -> &'a [T] {
    let (front, rest) = items.split_at(len);
    *items = rest;
    front
}

/// Orders the candidates so that those whose first beams are built from the same nodes run one
/// after another, while what they share is still in the cache.
fn in_local_order(columns: &CandidateColumns) -> Vec<usize> {
    let tree = &columns.tree;
    let mut ids: Vec<_> = (0..columns.candidates()).collect();
    ids.sort_by_cached_key(|&id| {
        let beam = tree.column(columns.of(id)[0]).left;
        let mut path: Vec<_> =
            successors(Some(beam), |&node| Some(tree.node(node)?.left)).collect();
        path.reverse();
        path
    });
    ids
}

/// Maps the slots that products were compiled with to the fewer that they share.
struct SlotReuse {
    new_by_old: Vec<Option<u32>>,
    free: Vec<u32>,
    count: u32,
}

impl SlotReuse {
    /// The first `fixed` slots, which hold R, stay as they are.
    fn new(fixed: usize, products: usize) -> Self {
        let mut new_by_old: Vec<_> = (0..fixed as u32).map(Some).collect();
        new_by_old.resize(fixed + products, None);
        Self { new_by_old, free: Vec::new(), count: fixed as u32 }
    }

    /// Replaces an old slot by its new one, which is chosen when the old one is first met.
    fn rename(&mut self, slot: &mut u32) {
        *slot = *self.new_by_old[*slot as usize].get_or_insert_with(|| {
            self.free.pop().unwrap_or_else(|| {
                self.count += 1;
                self.count - 1
            })
        });
    }
}

/// One side of a product, as `left + factor·right`.
#[derive(Clone, Copy)]
struct Side {
    /// Its node's id. A column that is not a node gets a number after the nodes'.
    id: u32,
    left: NodeId,
    right: NodeId,
    factor: Complex64,
}

/// Collects the steps. Each product gets a slot of its own, after those of R.
struct Builder<'t> {
    tree: &'t Tree,
    /// The side that each of the tree's columns is a multiple of.
    column_sides: Vec<Side>,
    steps: Vec<Step>,
    products_by_step: Vec<Vec<Product>>,
    product_count: usize,
    /// The position of the step for the halves `[x, y, x', y']`.
    step_by_halves: FxHashMap<[NodeId; 4], usize>,
    /// The slot of Q(a, b), by the ids of a and b.
    slot_by_sides: FxHashMap<[u32; 2], u32>,
}

impl<'t> Builder<'t> {
    fn new(tree: &'t Tree) -> Self {
        let mut side_by_key = FxHashMap::default();
        let side_of_column = |column| {
            let Sum { left, right, weight, factor } = tree.column(column);
            let factor = factor / weight;
            let id = tree.node_count() as u32 + column;
            let key = Sum { left, right, weight: 1.0, factor }.key();
            *side_by_key.entry(key).or_insert(Side { id, left, right, factor })
        };
        Self {
            tree,
            column_sides: (0..tree.column_count() as ColumnId).map(side_of_column).collect(),
            steps: Vec::new(),
            products_by_step: Vec::new(),
            product_count: 0,
            step_by_halves: FxHashMap::default(),
            slot_by_sides: FxHashMap::default(),
        }
    }

    /// Compiles Q(a, b) for two columns.
    fn gram_entry(&mut self, a: ColumnId, b: ColumnId) -> GramEntry {
        let term = self.product(self.column_sides[a as usize], self.column_sides[b as usize]);
        let scale = (self.tree.column(a).weight * self.tree.column(b).weight) as f32;
        GramEntry { slot: term.slot, re_scale: scale, im_scale: scale * term.im_sign }
    }

    /// Compiles Q(a, b) for two nodes. For two ports it is an entry of R.
    fn product_of_nodes(&mut self, a: NodeId, b: NodeId) -> Term {
        let ports = self.tree.ports as NodeId;
        if a >= ports || b >= ports {
            return self.product(self.node_side(a), self.node_side(b));
        }
        let slot = triangle(a.max(b) as usize) as u32 + a.min(b);
        Term { slot, im_sign: if a >= b { 1.0 } else { -1.0 } }
    }

    /// Writes a node as a side. A port is its own left half, with nothing added.
    fn node_side(&self, id: NodeId) -> Side {
        match self.tree.node(id) {
            Some(Sum { left, right, factor, .. }) => Side { id, left, right, factor },
            None => Side { id, left: id, right: id, factor: Complex64::ZERO },
        }
    }

    /// Compiles Q(a, b), unless it or its conjugate has been compiled.
    fn product(&mut self, a: Side, b: Side) -> Term {
        // Only one of Q(a, b) and Q(b, a) is computed. The halves decide which, so that sides with
        // the same halves meet in the same step.
        if [a.left, a.right, a.id] < [b.left, b.right, b.id] {
            return self.product(b, a).conj();
        }
        if let Some(&slot) = self.slot_by_sides.get(&[a.id, b.id]) {
            return Term { slot, im_sign: 1.0 };
        }
        let step = self.step(a, b);
        let slot = (triangle(self.tree.ports) + self.product_count) as u32;
        let parts = |factor: Complex64| [factor.re as f32, factor.im as f32];
        let product = Product { conj_f: parts(a.factor.conj()), g: parts(b.factor), slot };
        self.products_by_step[step].push(product);
        self.steps[step].products += 1;
        self.product_count += 1;
        self.slot_by_sides.insert([a.id, b.id], slot);
        Term { slot, im_sign: 1.0 }
    }

    /// Finds the step for the halves of a and b. A new one comes after the steps of its terms.
    fn step(&mut self, a: Side, b: Side) -> usize {
        let halves = [a.left, a.right, b.left, b.right];
        if let Some(&step) = self.step_by_halves.get(&halves) {
            return step;
        }
        let terms = [
            self.product_of_nodes(a.left, b.left),
            self.product_of_nodes(a.left, b.right),
            self.product_of_nodes(a.right, b.left),
            self.product_of_nodes(a.right, b.right),
        ];
        self.step_by_halves.insert(halves, self.steps.len());
        self.steps.push(Step { terms, products: 0 });
        self.products_by_step.push(Vec::new());
        self.steps.len() - 1
    }
}
