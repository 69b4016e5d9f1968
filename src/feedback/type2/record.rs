//! What a handset's record says of its Type II report.

use crate::codebook::PmiRecord;
use crate::codebook::type2::{Part2, Report};
use crate::error::Result;
use crate::feedback::handset::Handset;
use crate::feedback::record::ABSENT;
use crate::feedback::record::Quantity::{Nonzero, Pmi};
use crate::feedback::type2_code::Type2Code;

impl Type2Code {
    /// Returns that of a handset's scheme.
    pub fn of<'a>(handset: &Handset<'a, '_>) -> &'a Self {
        handset.signalling.type2.as_ref().expect("only Type II schemes have these fields")
    }

    /// Describes the part 2 that a handset's part 1 announces or, before any, the longest.
    pub fn announced(&self, handset: &Handset) -> Part2<'_> {
        let rank = handset.code.rank;
        if handset.get(Nonzero, 0) == ABSENT {
            return self.longest(rank);
        }
        let mut nonzero = [0; 2];
        for (count, &value) in nonzero.iter_mut().zip(handset.all(Nonzero)) {
            *count = value as usize + 1;
        }
        Part2::new(&self.codebook, self.shape.subbands, rank, nonzero)
    }

    /// Returns a handset's PMI, if it is legal and keeps the restrictions. Only a report that
    /// `is_whole` must keep the caps: without its weakest taps, a beam's mean may be above its cap.
    pub fn checked(&self, handset: &Handset, is_whole: bool) -> Result<Report> {
        let rank = [handset.code.rank as i64];
        let values = handset.all(Pmi);
        let indices = self.codebook.indices(self.n3());
        let arrays: Vec<_> =
            indices.map(|index| (index.name(), &values[self.array(index)])).collect();
        let record = PmiRecord::new(&self.codebook, self.shape, &[], &rank, &arrays)?;
        let pmi = record.reports().next().expect("the record has one report");
        if is_whole { self.codebook.read_allowed(pmi) } else { self.codebook.read_unbarred(pmi) }
    }
}
