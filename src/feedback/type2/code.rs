//! What sizes the fields of a Type II scheme, and the PMI in a handset's record.

use std::ops::Range;

use crate::array::Output;
use crate::codebook::type2::{Enhanced, FULL_AMPLITUDE, Index, Part2, Report, Type2};
use crate::codebook::{Codebook, PmiRecord, PmiShape};
use crate::error::Result;
use crate::feedback::handset::Handset;
use crate::feedback::record::ABSENT;
use crate::feedback::record::Quantity::{Nonzero, Pmi};

/// What sizes the fields of a Type II report.
#[derive(Debug, Clone)]
pub struct Type2Code {
    /// The codebook, with its restrictions.
    pub codebook: Type2,
    pub shape: PmiShape,
    /// Whether the rank restriction allows a rank above 1, which widens part 1.
    pub allows_layers: bool,
    /// The elements of each index within the quantity [`Pmi`]; none if the codebook lacks it.
    arrays: [Range<usize>; Index::ALL.len()],
}

impl Type2Code {
    pub fn new(codebook: Type2, shape: PmiShape, allows_layers: bool) -> Self {
        let mut arrays: [Range<usize>; Index::ALL.len()] = Default::default();
        let mut start = 0;
        let indices = codebook.indices(shape.subbands.unwrap_or(1));
        for (index, field) in indices.zip(codebook.pmi_fields(shape)) {
            let end = start + field.shape.iter().product::<usize>();
            arrays[index as usize] = start..end;
            start = end;
        }
        Self { codebook, shape, allows_layers, arrays }
    }

    /// Returns that of a handset's scheme.
    pub fn of<'a>(handset: &Handset<'a, '_>) -> &'a Self {
        handset.signalling.type2.as_ref().expect("only Type II schemes have these fields")
    }

    /// Returns the elements of an index within the quantity [`Pmi`].
    #[inline]
    pub fn array(&self, index: Index) -> Range<usize> {
        self.arrays[index as usize].clone()
    }

    /// Returns N3.
    pub fn n3(&self) -> usize {
        self.shape.subbands.unwrap_or(1)
    }

    /// Describes the longest part 2 of a rank.
    pub fn longest(&self, rank: usize) -> Part2<'_> {
        Part2::longest(&self.codebook, self.shape.subbands, rank)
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

    /// Returns the PMI that stands until one is reported, in which layer l has coefficient l alone.
    pub fn first_pmi(&self, rank: usize) -> Vec<i64> {
        let mut report = Report { rank, ..Report::default() };
        for (l, layer) in report.layers[..rank].iter_mut().enumerate() {
            layer.strongest = l;
            if self.codebook.has_taps() {
                layer.k1.fill(Enhanced::FULL_REFERENCE);
                layer.k2[l] = FULL_AMPLITUDE;
                layer.bitmap[0] = 1 << l;
                layer.taps = std::array::from_fn(|f| f as u8);
                layer.shift = self.codebook.sizes(self.n3(), rank).shifts - 1;
            } else {
                layer.k1[l] = FULL_AMPLITUDE;
                layer.k2.fill(1);
            }
        }
        let room = |index| vec![0; self.array(index).len()];
        let mut arrays: Vec<_> = self.codebook.indices(self.n3()).map(room).collect();
        let mut outputs: Vec<_> = arrays.iter_mut().map(|array| Output::new(array)).collect();
        self.codebook.write(&report, self.shape, 0, &mut outputs);
        arrays.concat()
    }
}
