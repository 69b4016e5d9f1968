//! Chooses the cheapest way to score a plan's candidates.

use super::candidate::{Candidate, Dimensions};
use super::compiler::compile;
use super::forms::Forms;
use super::lone::LoneStep;
use super::program::{GainOrder, Program};
use super::steered::SteeredForms;
use super::tree::Tree;
use crate::simd::Real;

// The relative time of one multiplication in each method, with the other instructions around it.
/// Shared sums load and store most of their operands.
const PROGRAM_COST: usize = 15;
/// Linear forms keep their sums in registers.
const FORMS_COST: usize = 10;
/// Steered forms do too, but in shorter loops.
const STEERED_COST: usize = 11;

/// How ranks 1 and 2 are scored.
pub enum LowRanks<T> {
    /// The program of shared sums scores them, with the higher ranks.
    InProgram,
    /// Linear forms score them.
    Forms(Forms<T>),
    /// Steered forms score them.
    Steered(SteeredForms<T>),
}

/// Everything that a kernel of one precision runs.
pub struct Scorer<T> {
    /// The sizes of the search.
    pub size: Dimensions,
    /// It scores the ranks above 2, and the others too unless `low_ranks` does.
    pub program: Program<T>,
    /// The method for ranks 1 and 2.
    pub low_ranks: LowRanks<T>,
    /// The steps for a lone channel: the tree's nodes and then its columns.
    pub lone_steps: Vec<LoneStep<T>>,
}

impl<T: Real> Scorer<T> {
    /// Compiles the cheapest method for `candidates`, which ascend in rank. Both precisions get
    /// the same method and the same order.
    pub fn new(tree: &Tree, candidates: &[Candidate], size: Dimensions) -> Self {
        let rx = size.rx;
        let (low, high) =
            candidates.split_at(candidates.partition_point(|candidate| candidate.rank() <= 2));
        let low_program = compile(tree, low, rx);
        let by_program = PROGRAM_COST * low_program.operations();
        let by_forms = FORMS_COST * Forms::<T>::operations_for(tree.ports, low, rx);
        let low_ranks = match SteeredForms::new(tree.ports, low) {
            Some(steered) if STEERED_COST * steered.operations(rx) < by_program.min(by_forms) => {
                LowRanks::Steered(steered)
            }
            _ if by_forms < by_program => LowRanks::Forms(Forms::new(tree.ports, low)),
            _ => LowRanks::InProgram,
        };
        let program = match low_ranks {
            LowRanks::InProgram if high.is_empty() => low_program,
            LowRanks::InProgram => compile(tree, candidates, rx),
            _ => compile(tree, high, rx),
        };
        Self { size, program, low_ranks, lone_steps: tree.sums().map(LoneStep::new).collect() }
    }

    /// Lists the id of each gain's candidate. Rank 1 comes last. Both before it and within it, the
    /// program's candidates come first.
    pub fn gain_order(&self) -> Vec<u32> {
        let program = &self.program.order;
        let low = match &self.low_ranks {
            LowRanks::InProgram => &GainOrder::default(),
            LowRanks::Forms(forms) => &forms.order,
            LowRanks::Steered(steered) => &steered.order,
        };
        [&program.multilayer[..], &low.multilayer, &program.rank_one, &low.rank_one].concat()
    }

    /// Counts the multiplications, fused or not, that scoring every candidate on one vector takes.
    pub fn operations(&self) -> usize {
        let of_low_ranks = match &self.low_ranks {
            LowRanks::InProgram => 0,
            LowRanks::Forms(forms) => forms.operations(self.size.rx),
            LowRanks::Steered(steered) => steered.operations(self.size.rx),
        };
        self.program.operations() + of_low_ranks
    }

    /// Counts the terms that are added one after another for an entry of a Gram matrix: a real and
    /// an imaginary part for each receive antenna and, in a linear form, each coordinate of HᴴH.
    pub fn longest_sum(&self) -> usize {
        let coordinates = match self.low_ranks {
            LowRanks::Forms(_) => self.size.ports.pow(2),
            _ => 0,
        };
        2 * self.size.rx + coordinates
    }

    /// Counts the vectors that the low ranks work in.
    pub fn scratch_len(&self) -> usize {
        match &self.low_ranks {
            LowRanks::InProgram => 0,
            LowRanks::Forms(forms) => forms.scratch_len(),
            LowRanks::Steered(steered) => steered.scratch_len(),
        }
    }
}
