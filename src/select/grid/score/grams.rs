//! Every candidate's gain from R = HᴴH alone, for any number of ports and any rank.
//!
//! An entry of a Gram matrix is Q(a, b) = aᴴRb, for two columns of the [`Tree`]. Since a and b are
//! each a sum of two nodes, Q(a, b) is a sum of four Q of those nodes, and so on down to the ports,
//! whose Q are the entries of R. Each pair of nodes is computed once.

use std::iter::successors;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::candidate::Candidates;
use super::gain::Gain;
use super::tree::{NodeId, Sum, Tree};
use crate::error::Result;
use crate::parallel::Pace;
use crate::simd::{Cx, Vector, buffer, prefetch};

/// The multiplications of a [`Step`].
const STEP_OPERATIONS: usize = 14;
/// Bounds the memory of a program.
const MAX_STEPS: usize = 1 << 20;

/// Q(a, b), for a ∝ left + f·right and b ∝ left' + g·right'.
struct Step {
    /// Q(left, left'), Q(left, right'), Q(right, left') and Q(right, right').
    terms: [u32; 4],
    /// The conjugate of f, and g.
    factors: [[f32; 2]; 2],
    /// The product of the weights of a and b.
    scale: f32,
    out: u32,
}

/// A candidate, which is scored once the steps before it have run.
struct Scoring {
    steps_end: u32,
    rank: u32,
    /// Where its gain goes.
    position: u32,
}

/// Straight-line code on slots, of which the first hold R by rows.
pub struct GramProgram {
    steps: Vec<Step>,
    scorings: Vec<Scoring>,
    /// The slots of the lower triangle of each scoring's Gram matrix, by rows.
    entries: Vec<u32>,
    slots: usize,
    max_rank: usize,
}

impl GramProgram {
    /// `position` says where a candidate's gain goes. `None` if the candidates share so little that
    /// the program would take more than `max_operations`.
    pub fn new(
        candidates: &Candidates,
        position: impl Fn(usize) -> u32,
        max_operations: usize,
        pace: &mut Pace,
    ) -> Result<Option<Self>> {
        let tree = &candidates.tree;
        let mut builder = Builder { tree, steps: Vec::new(), of_nodes: FxHashMap::default() };
        let mut scorings = Vec::new();
        let mut entries = Vec::new();
        let mut of_columns = FxHashMap::default();
        // Candidates whose first beams are built from the same nodes run one after another, so
        // that what they share is still in the cache.
        let mut order: Vec<_> = (0..candidates.len()).collect();
        order.sort_by_cached_key(|&id| {
            let beam = tree.column(candidates.columns(id)[0]).left;
            let mut path: Vec<_> = successors(Some(beam), |&k| Some(tree.node(k)?.left)).collect();
            path.reverse();
            path
        });
        for id in order {
            let columns = candidates.columns(id);
            let before = builder.steps.len();
            for (row, &a) in columns.iter().enumerate() {
                for &b in &columns[..=row] {
                    let new = || builder.of_sums(tree.column(a), tree.column(b));
                    entries.push(*of_columns.entry((a, b)).or_insert_with(new));
                }
                if builder.steps.len() > MAX_STEPS.min(max_operations / STEP_OPERATIONS) {
                    return Ok(None);
                }
            }
            pace.spend(200 * (1 + builder.steps.len() - before))?;
            let steps_end = builder.steps.len() as u32;
            let rank = columns.len() as u32;
            scorings.push(Scoring { steps_end, rank, position: position(id) });
        }
        let max_rank = scorings.iter().map(|scoring| scoring.rank as usize).max().unwrap_or(0);
        let slots = tree.ports * tree.ports;
        let mut program = Self { steps: builder.steps, scorings, entries, slots, max_rank };
        program.reuse_slots();
        Ok(Some(program))
    }

    /// So far each step has a slot of its own. Walking backwards, a value takes a slot where it is
    /// last read, and frees it where it is written.
    fn reuse_slots(&mut self) {
        let fixed = self.slots;
        let mut free = Vec::new();
        let mut placed: Vec<_> = (0..fixed as u32).map(Some).collect();
        placed.resize(fixed + self.steps.len(), None);
        let mut place = |value: &mut u32, free: &mut Vec<u32>| {
            *value = *placed[*value as usize].get_or_insert_with(|| {
                self.slots += usize::from(free.is_empty());
                free.pop().unwrap_or(self.slots as u32 - 1)
            });
        };
        let mut entries = self.entries.iter_mut().rev();
        for (k, scoring) in self.scorings.iter().enumerate().rev() {
            for entry in entries.by_ref().take(triangle(scoring.rank as usize)) {
                place(entry, &mut free);
            }
            let start = k.checked_sub(1).map_or(0, |k| self.scorings[k].steps_end);
            for step in self.steps[start as usize..scoring.steps_end as usize].iter_mut().rev() {
                place(&mut step.out, &mut free);
                free.push(step.out);
                step.terms.iter_mut().for_each(|term| place(term, &mut free));
            }
        }
    }

    /// The number that it works in.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// Its multiplications, fused or not.
    pub fn operations(&self) -> usize {
        let of_gain = |scoring: &Scoring| 4 * (scoring.rank as usize).pow(3) / 3;
        STEP_OPERATIONS * self.steps.len() + self.scorings.iter().map(of_gain).sum::<usize>()
    }

    /// Writes every candidate's gain.
    #[inline(always)]
    pub fn run<V: Vector<Real = f32>>(&self, gain: Gain<V>, slots: &mut [Cx<V>], gains: &mut [V]) {
        let simd = gain.simd;
        let mut gram = buffer(Cx::real(simd, 0.0), self.max_rank.pow(2));
        let mut done = 0;
        let mut entries = &self.entries[..];
        for &Scoring { steps_end, rank, position } in &self.scorings {
            for step @ Step { terms, factors, scale, out } in &self.steps[done..steps_end as usize]
            {
                // The program is larger than the caches.
                prefetch(std::ptr::from_ref(step).wrapping_add(64), 1);
                let f = Cx::splat(simd, &factors[0]);
                let g = Cx::splat(simd, &factors[1]);
                let left = g.mul_add(slots[terms[1] as usize], slots[terms[0] as usize]);
                let right = g.mul_add(slots[terms[3] as usize], slots[terms[2] as usize]);
                slots[*out as usize] = f.mul_add(right, left) * V::splat(simd, *scale);
            }
            let own;
            (done, (own, entries)) =
                (steps_end as usize, entries.split_at(triangle(rank as usize)));
            gains[position as usize] = gain.of_products(
                rank as usize,
                &mut gram,
                #[inline(always)]
                |i, j| slots[own[triangle(i) + j] as usize],
            );
        }
    }
}

/// The entries on and below the diagonal of a square matrix.
#[inline(always)]
fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// Numbers the values: first the entries of R, and then the steps.
struct Builder<'t> {
    tree: &'t Tree,
    steps: Vec<Step>,
    of_nodes: FxHashMap<(NodeId, NodeId), u32>,
}

impl Builder<'_> {
    fn of_sums(&mut self, a: Sum, b: Sum) -> u32 {
        let pairs = [(a.left, b.left), (a.left, b.right), (a.right, b.left), (a.right, b.right)];
        let terms = pairs.map(|(a, b)| self.of_nodes(a, b));
        let factors = [a.factor.conj() / a.weight, b.factor / b.weight];
        let factors = factors.map(|factor| [factor.re as f32, factor.im as f32]);
        let out = (self.tree.ports.pow(2) + self.steps.len()) as u32;
        self.steps.push(Step { terms, factors, scale: (a.weight * b.weight) as f32, out });
        out
    }

    fn of_nodes(&mut self, a: NodeId, b: NodeId) -> u32 {
        let ports = self.tree.ports as u32;
        if a < ports && b < ports {
            return a * ports + b;
        }
        if let Some(&known) = self.of_nodes.get(&(a, b)) {
            return known;
        }
        let alone = |port| Sum { left: port, right: port, weight: 1.0, factor: Complex64::ZERO };
        let [sum_a, sum_b] = [a, b].map(|node| self.tree.node(node).unwrap_or(alone(node)));
        let value = self.of_sums(sum_a, sum_b);
        self.of_nodes.insert((a, b), value);
        value
    }
}
