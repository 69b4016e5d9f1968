//! What sizes the fields of a Type II scheme, and where a record has each index of its PMI.

use std::ops::Range;

use crate::array::Output;
use crate::codebook::type2::{Enhanced, FULL_AMPLITUDE, Index, Part2, Report, Type2};
use crate::codebook::{Codebook, PmiShape};

/// What sizes the fields of a Type II report.
#[derive(Debug, Clone)]
pub struct Type2Code {
    /// The codebook, with its restrictions.
    pub codebook: Type2,
    pub shape: PmiShape,
    /// Whether the rank restriction allows a rank above 1, which widens part 1.
    pub allows_layers: bool,
    /// The elements of each index within the quantity `Pmi`; none if the codebook lacks it.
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

    /// Returns the elements of an index within the quantity `Pmi`.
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
