//! Chooses the cheapest way to score a plan's candidates.

use super::compiler::compile;
use super::forms::Forms;
use super::lanes::Real;
use super::plan::Candidate;
use super::program::{Order, Program};
use super::rings::Rings;
use super::tree::Tree;

/// How ranks 1 and 2 are scored.
pub enum LowRanks<T> {
    InProgram,
    Forms(Forms<T>),
    Rings(Rings<T>),
}

/// Everything that a kernel of one precision runs.
pub struct Code<T> {
    pub program: Program<T>,
    pub low_ranks: LowRanks<T>,
}

impl<T: Real> Code<T> {
    /// `candidates` ascend in rank. Both precisions get the same method and the same order.
    pub fn new(tree: &Tree, candidates: &[Candidate], rx: usize) -> Self {
        let (low, high) = candidates.split_at(candidates.partition_point(|c| c.columns.len() <= 2));
        // Multiplications, weighted by the other instructions that each method needs for them.
        let whole = compile(tree, low, rx);
        let by_program = 15 * whole.operations(rx);
        let by_forms = 10 * Forms::<T>::operations_for(tree.ports, low, rx);
        let rings = Rings::new(tree.ports, low);
        let low_ranks = match rings.filter(|r| 11 * r.operations(rx) < by_program.min(by_forms)) {
            Some(rings) => LowRanks::Rings(rings),
            None if by_forms < by_program => LowRanks::Forms(Forms::new(tree.ports, low)),
            None => LowRanks::InProgram,
        };
        let program = match low_ranks {
            LowRanks::InProgram if high.is_empty() => whole,
            LowRanks::InProgram => compile(tree, candidates, rx),
            _ => compile(tree, high, rx),
        };
        Self { program, low_ranks }
    }

    /// The program's gains come before those of the low ranks, in both lists.
    pub fn order(&self) -> Order {
        let (own, low) = match &self.low_ranks {
            LowRanks::InProgram => (&self.program.order, &Order::default()),
            LowRanks::Forms(forms) => (&self.program.order, &forms.order),
            LowRanks::Rings(rings) => (&self.program.order, &rings.order),
        };
        Order {
            multilayer: [&own.multilayer[..], &low.multilayer].concat(),
            rank_one: [&own.rank_one[..], &low.rank_one].concat(),
        }
    }

    /// The multiplications, fused or not, that scoring every candidate on one vector takes.
    pub fn operations(&self, rx: usize) -> usize {
        self.program.operations(rx)
            + match &self.low_ranks {
                LowRanks::InProgram => 0,
                LowRanks::Forms(forms) => forms.operations(rx),
                LowRanks::Rings(rings) => rings.operations(rx),
            }
    }

    /// The vectors that the low ranks work in.
    pub fn scratch_len(&self) -> usize {
        match &self.low_ranks {
            LowRanks::InProgram => 0,
            LowRanks::Forms(forms) => forms.scratch_len(),
            LowRanks::Rings(rings) => rings.scratch_len(),
        }
    }
}
