//! The fields that carry the rank.

use crate::error::listed;
use crate::feedback::codec::{Field, Rule};
use crate::feedback::fields::pmi::{i1_values, read_i1, written_i1};
use crate::feedback::handset::{Encoded, Handset};
use crate::feedback::index_code::runs;
use crate::feedback::record::Quantity::{I1, Rank};
use crate::feedback::signalling::RankCode;

/// The rank indicator.
pub const RI: Field = Field::new("ri", &[Rank], &RankIndicator { with_pti: false });
/// The rank indicator in LTE's report type 6, where it is never empty.
pub const RI_BEFORE_PTI: Field = Field { rule: &RankIndicator { with_pti: true }, ..RI };
/// Rank and i1, as a position in the i1 lists of all ranks.
pub const RI_PMI1: Field = Field::new("ri_pmi1", &[Rank, I1], &RankWithI1).needing(&[I1]);

struct RankIndicator {
    with_pti: bool,
}

impl Rule for RankIndicator {
    #[inline(always)]
    fn width(&self, handset: &Handset) -> Option<usize> {
        let bits = &handset.signalling.rank_bits;
        Some(if self.with_pti { bits.with_pti } else { bits.alone })
    }

    #[inline(always)]
    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        Ok(handset.code.ri)
    }

    #[inline(always)]
    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        handset.take_rank(handset.signalling.of_ri(value)?);
        Some(())
    }

    fn legal(&self, handset: &Handset, _: usize) -> String {
        let meaning = |code: &RankCode| format!("{} (rank {})", code.ri, code.rank);
        format!("the legal values are {}", listed(handset.signalling.ranks.iter().map(meaning)))
    }
}

struct RankWithI1;

impl Rule for RankWithI1 {
    #[inline(always)]
    fn width(&self, handset: &Handset) -> Option<usize> {
        Some(handset.signalling.rank_bits.with_i1)
    }

    #[inline(always)]
    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        Ok(handset.code.first_joint + written_i1(handset)?)
    }

    #[inline(always)]
    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        handset.take_rank(handset.signalling.of_joint(value)?);
        read_i1(handset, value - handset.code.first_joint)
    }

    fn legal(&self, handset: &Handset, _: usize) -> String {
        let ranks = handset.signalling.ranks.iter();
        let values = ranks.flat_map(|code| i1_values(code).map(|value| code.first_joint + value));
        format!("that is reserved or restricted, and {} are legal", runs(values))
    }
}
