//! Straight-line code that scores a plan's candidates, as data for the kernel to run.
//!
//! Every step computes H·w for a piece w of a column from two smaller pieces, as
//! H·w = weight·(H·left) + factor·(H·right). A complex constant is `[real, imaginary]`.

use super::gain::gain_operations;

/// Where a node or column lies while it is needed: the index of the first of its [`slot_len`]
/// vectors. They are `rx` complex numbers and then, for a column, its diagonal entry of A. The
/// first slots start as the columns of H.
///
/// It is counted in quarters of a vector, so that x86 can scale it while addressing.
pub type Slot = u32;
/// A [`Slot`] counts this many units to a vector.
pub const SLOT_UNITS: usize = 4;

/// Counts the vectors of a slot.
#[inline(always)]
pub fn slot_len(rx: usize) -> usize {
    2 * rx + 1
}

/// The step `out = left + factor·right`, and perhaps `opposite = left - factor·right`.
pub struct NodeStep<T> {
    /// Where the sum goes.
    pub out: Slot,
    /// Where the difference goes, if it is needed.
    pub opposite: Option<Slot>,
    /// The first term.
    pub left: Slot,
    /// The second term.
    pub right: Slot,
    /// The complex factor on `right`.
    pub factor: [T; 2],
}

/// The step `out = weight·left + factor·right`.
pub struct ColumnStep<T> {
    /// Where the column goes.
    pub out: Slot,
    /// The first term.
    pub left: Slot,
    /// The second term.
    pub right: Slot,
    /// The factor on `left`. It is real, since a column's phase is free.
    pub weight: T,
    /// The complex factor on `right`.
    pub factor: [T; 2],
}

/// What the powers of a co-phase group's two nodes are multiplied by.
#[derive(Clone, Copy)]
pub struct PowerWeights<T> {
    /// weight².
    pub left: T,
    /// |factor|².
    pub right: T,
}

/// Columns `weight·left ± factor·right` that differ only in the phase of `factor`. Their powers are
/// weight²·‖left‖² + |factor|²·‖right‖² ± Re(cross·leftᴴright), a few operations each.
pub struct CophaseGroup<T> {
    /// The node of the larger half, in practice one polarisation.
    pub left: Slot,
    /// The node of the other half.
    pub right: Slot,
    /// The factor on `left`.
    pub weight: T,
    /// The factors on the powers of `left` and `right`.
    pub power_weights: PowerWeights<T>,
    /// An earlier co-phase group on the same nodes, whose sums this one takes over.
    pub same_as: Option<u32>,
    /// Its columns, two by two.
    pub opposite_pairs: Vec<OppositePair<T>>,
}

/// Two columns of opposite phase, for candidates above rank 1.
pub struct OppositePair<T> {
    /// Where the two columns go.
    pub out: [Slot; 2],
    /// The factor on `right` in the first column.
    pub factor: [T; 2],
    /// 2·weight·factor.
    pub cross: [T; 2],
    /// Whether the two together are a rank-2 candidate.
    pub is_candidate: bool,
}

/// Rank-1 candidates on the two nodes of a co-phase group, each given by 2·weight·factor.
pub struct RankOneCophases<T> {
    /// The co-phase group's position among those of all sections.
    pub group: u32,
    /// The factors on the powers of the two nodes.
    pub power_weights: PowerWeights<T>,
    /// Each of these stands for two candidates, of opposite phase.
    pub paired: Vec<[T; 2]>,
    /// These candidates have no opposite.
    pub unpaired: Vec<[T; 2]>,
}

/// A stretch of a program that scores a few dozen candidates. Its lists run in this order.
#[derive(Default)]
pub struct Section<T> {
    /// Sums of ports, and of earlier nodes.
    pub nodes: Vec<NodeStep<T>>,
    /// The columns that have no opposite.
    pub columns: Vec<ColumnStep<T>>,
    /// The columns that differ in their co-phase alone.
    pub groups: Vec<CophaseGroup<T>>,
    /// The columns of each rank-2 candidate that is not an opposite pair.
    pub rank_two: Vec<[Slot; 2]>,
    /// The columns of each candidate of higher rank.
    pub higher_ranks: Vec<Vec<Slot>>,
}

/// The sections score the candidates above rank 1, and then `rank_one` can score those of rank 1.
pub struct Program<T> {
    sections: Vec<Section<T>>,
    rx: usize,
    vectors: usize,
    /// The candidates of rank 1, which reuse the sums that the co-phase groups leave.
    pub rank_one: Vec<RankOneCophases<T>>,
    /// The number of co-phase groups in all sections.
    pub group_count: usize,
    /// The order of its gains.
    pub order: GainOrder,
}

/// The ids of candidates, in the order in which their gains are written.
#[derive(Default)]
pub struct GainOrder {
    /// The candidates above rank 1.
    pub multilayer: Vec<u32>,
    /// The candidates of rank 1.
    pub rank_one: Vec<u32>,
}

impl<T> Section<T> {
    /// Lists every slot that the section reads or writes.
    ///
    /// The kernel's memory safety rests on this list. So every pattern names all its fields, and
    /// a new field does not compile until it has been considered here.
    fn slots(&self) -> impl Iterator<Item = Slot> {
        let Self { nodes, columns, groups, rank_two, higher_ranks } = self;
        let of_nodes =
            nodes.iter().flat_map(|&NodeStep { out, opposite, left, right, factor: _ }| {
                [out, left, right].into_iter().chain(opposite)
            });
        let of_columns = columns
            .iter()
            .flat_map(|&ColumnStep { out, left, right, weight: _, factor: _ }| [out, left, right]);
        let of_groups = groups.iter().flat_map(|group| {
            let CophaseGroup {
                left,
                right,
                weight: _,
                power_weights: _,
                same_as: _,
                opposite_pairs,
            } = group;
            let of_pair = |&OppositePair { out, factor: _, cross: _, is_candidate: _ }| out;
            opposite_pairs.iter().flat_map(of_pair).chain([*left, *right])
        });
        let of_candidates = rank_two.iter().flatten().chain(higher_ranks.iter().flatten());
        of_nodes.chain(of_columns).chain(of_groups).chain(of_candidates.copied())
    }

    /// Counts the multiplications, fused or not, for one vector of channels.
    fn operations(&self, rx: usize) -> usize {
        // A complex product takes 4, and a power or a real factor 2, for each receive antenna.
        let node = 4 * rx;
        let column = 8 * rx;
        let inner_product = 4 * rx;
        let mut operations = self.nodes.len() * node + self.columns.len() * column;
        for group in &self.groups {
            let sums = if group.same_as.is_some() { 0 } else { 8 * rx };
            operations += sums + 2;
            for pair in &group.opposite_pairs {
                operations += column + 2 + if pair.is_candidate { 6 } else { 0 };
            }
        }
        operations += self.rank_two.len() * (inner_product + 4);
        for columns in &self.higher_ranks {
            let rank = columns.len();
            operations += rank * (rank - 1) / 2 * inner_product + gain_operations(rank);
        }
        operations
    }
}

impl<T> Program<T> {
    /// Sizes the working memory from the slots that `sections` name. They cannot change
    /// afterwards, so the kernel need not check each access.
    pub fn new(
        sections: Vec<Section<T>>,
        rank_one: Vec<RankOneCophases<T>>,
        order: GainOrder,
        rx: usize,
    ) -> Self {
        let mut vectors = 0;
        for slot in sections.iter().flat_map(Section::slots) {
            let slot = slot as usize;
            assert!(slot.is_multiple_of(SLOT_UNITS), "a slot starts at a whole vector");
            vectors = vectors.max(slot / SLOT_UNITS + slot_len(rx));
        }
        let group_count = sections.iter().map(|section| section.groups.len()).sum();
        Self { sections, rx, vectors, rank_one, group_count, order }
    }

    /// Returns the sections, in the order in which they run.
    #[inline(always)]
    pub fn sections(&self) -> &[Section<T>] {
        &self.sections
    }

    /// Tells whether every slot lies inside so many `vectors`, for `rx` receive antennas.
    #[inline(always)]
    pub fn fits(&self, vectors: usize, rx: usize) -> bool {
        vectors >= self.vectors && rx == self.rx
    }

    /// Counts the vectors that all slots take up.
    pub fn vectors(&self) -> usize {
        self.vectors
    }

    /// Counts the multiplications, fused or not, for one vector of channels.
    pub fn operations(&self) -> usize {
        let multilayer = self.sections.iter().map(|section| section.operations(self.rx));
        let rank_one = self.rank_one.iter().map(|cophases| {
            let cross_terms = cophases.paired.len() + cophases.unpaired.len();
            2 + 2 * cross_terms
        });
        multilayer.chain(rank_one).sum()
    }
}
