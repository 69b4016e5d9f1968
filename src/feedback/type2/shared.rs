//! The fields that all four codebooks have, and the check of a whole PMI.

use crate::codebook::PmiRecord;
use crate::codebook::type2::Report;
use crate::error::Result;
use crate::feedback::codec::{Field, Item, List, Rule};
use crate::feedback::handset::{Encoded, Handset};
use crate::feedback::record::Quantity::{I11, I12, I22};
use crate::feedback::signalling::Type2Code;

/// The number of values of an amplitude that has three bits.
pub const AMPLITUDES: usize = 8;
/// The value that stands for an amplitude of 1, which a layer's strongest coefficient has.
pub const FULL_AMPLITUDE: u8 = 7;
/// The value that stands for 1 among enhanced Type II's reference amplitudes, which have four bits.
pub const FULL_REFERENCE_AMPLITUDE: u8 = 15;

/// What sets the reports of Type II and enhanced Type II apart.
pub struct Layout {
    /// The last field of part 1, which counts the coefficients that are not zero.
    pub nonzero: Field,
    /// The shape of that field's values.
    pub nonzero_shape: Vec<usize>,
    /// Returns every value that it can have at a rank.
    pub counts: fn(&Type2Code, usize) -> Vec<Vec<i64>>,
    /// The levels of part 2. They list every field, and a report has those of its codebook.
    pub levels: [Vec<Field>; 3],
    /// Checks the PMI that is to be sent, and counts its coefficients.
    pub prepare: fn(&mut Handset) -> Result<()>,
    /// Completes and checks the PMI that has been read, given how many levels arrived.
    pub finish: fn(&mut Handset, usize) -> Result<()>,
}

/// A field of no bits, which makes the decoder forget the last PMI.
pub const NEW_PMI: Field = Field::new("", &[], &NewPmi);
/// The rotation of the beams, or the first port.
pub const ROTATION: Field = Field::new(
    "i11",
    &[I11],
    &List::new(I11, |handset, _, items| {
        items.push(Item::new(0, code(handset).codebook.basis().i11_count()));
    }),
);
/// The subset of beams.
pub const BEAMS: Field = Field::new(
    "i12",
    &[I12],
    &List::new(I12, |handset, _, items| {
        items.push(Item::new(0, code(handset).codebook.basis().i12_count()));
    }),
);

/// Returns what sizes the fields of the handset's scheme.
pub fn code<'a>(handset: &Handset<'a, '_>) -> &'a Type2Code {
    handset.signalling.type2.as_ref().expect("only Type II schemes have these fields")
}

/// Returns the handset's PMI, if it is legal and, with `is_whole`, keeps the subset restriction. A
/// report that has lost its weakest taps need not: the mean of the others may be above the cap.
pub fn checked(handset: &Handset, is_whole: bool) -> Result<Report> {
    let Type2Code { codebook, shape, .. } = code(handset);
    let rank = [handset.code.rank as i64];
    let columns = handset.signalling.columns.of_pmi();
    let arrays: Vec<_> =
        columns.map(|column| (column.name, handset.all(column.quantity))).collect();
    let record = PmiRecord::new(codebook, *shape, &[], &rank, &arrays)?;
    let pmi = record.reports().next().expect("the record has one report");
    if is_whole { codebook.read_allowed(pmi) } else { codebook.read(pmi) }
}

struct NewPmi;

impl Rule for NewPmi {
    fn width(&self, _: &Handset) -> Option<usize> {
        Some(0)
    }

    fn encode(&self, _: &Handset, _: usize) -> Encoded {
        Ok(0)
    }

    /// Clears the PMI. What is not sent is 0, but for the subband amplitudes of the layers in use.
    fn decode(&self, handset: &mut Handset, _: usize, _: usize) -> Option<()> {
        let code = code(handset);
        let rank = handset.code.rank;
        handset.pmi_mut().fill(0);
        let rows = code.codebook.rows();
        for subband in handset.all_mut(I22).chunks_exact_mut(code.shape.layers * rows) {
            subband[..rank * rows].fill(1);
        }
        Some(())
    }

    fn legal(&self, _: &Handset, _: usize) -> String {
        String::new()
    }
}
