//! The last field of part 1, which counts the coefficients that are not zero.
//!
//! Type II sends M - 1 of each layer (Table 6.3.1.1.2-5), and the later codebooks KNZ - 1 of all
//! layers together (Tables 6.3.2.1.2-8, -8A and -9).

use crate::codebook::type2::{Item, Part2};
use crate::error::Result;
use crate::feedback::codec::{Fault, Field, ItemReader, ItemWriter, List, ListRule, SentField};
use crate::feedback::handset::Handset;
use crate::feedback::record::Quantity::Nonzero;
use crate::feedback::type2_code::Type2Code;

const NAME: &str = "nonzero";
pub const NONZERO: Field = Field::new(NAME, &[Nonzero], &ListRule(Counts));

/// Returns the axes of the field's values.
pub fn shape(code: &Type2Code) -> Vec<usize> {
    if code.codebook.has_taps() { vec![] } else { vec![1 + usize::from(code.allows_layers)] }
}

/// Returns the field's items at a rank. A layer that is not in use sends 0.
fn items(code: &Type2Code, rank: usize) -> impl Iterator<Item = Item> + use<> {
    let longest = code.longest(rank);
    let counts = longest.legal_counts();
    let layers = 1 + usize::from(code.allows_layers);
    let (items, values) = match code.codebook.has_taps() {
        true => (1, layers * longest.sizes.k0),
        false => (layers, code.codebook.rows()),
    };
    (0..items).map(move |layer| Item {
        legal: if layer < rank { counts.start - 1..counts.end - 1 } else { 0..1 },
        ..Item::below(values)
    })
}

/// Lists every value that the field can have at a rank.
pub fn all_values(code: &Type2Code, rank: usize) -> Vec<Vec<i64>> {
    let mut lists = vec![Vec::new()];
    for Item { legal, .. } in items(code, rank) {
        let extended = |value| lists.iter().map(move |list| [list, &[value as i64][..]].concat());
        lists = legal.flat_map(extended).collect();
    }
    lists
}

/// Checks the PMI that is to be sent, and counts its coefficients.
pub fn count(handset: &mut Handset) -> Result<()> {
    let code = Type2Code::of(handset);
    let report = code.checked(handset, true)?;
    let counts = Part2::of(&code.codebook, code.shape.subbands, &report).nonzero;
    for (value, count) in handset.all_mut(Nonzero).iter_mut().zip(counts) {
        *value = count.saturating_sub(1) as i64;
    }
    Ok(())
}

struct Counts;

impl Counts {
    fn items(handset: &Handset) -> impl Iterator<Item = Item> + use<> {
        items(Type2Code::of(handset), handset.code.rank)
    }
}

impl List for Counts {
    fn bits(&self, handset: &Handset) -> usize {
        Self::items(handset).map(|item| item.width).sum()
    }

    fn fields(&self, handset: &Handset) -> Vec<SentField> {
        let widths = Self::items(handset).map(|item| item.width).collect();
        vec![SentField { name: NAME, level: 0, subband: None, widths }]
    }

    fn write(&self, handset: &Handset, out: &mut ItemWriter) {
        for (element, item) in Self::items(handset).enumerate() {
            out.write(&item, handset.all(Nonzero), element);
        }
    }

    fn read(&self, handset: &mut Handset, input: &mut ItemReader) -> Result<(), Fault> {
        for (element, item) in Self::items(handset).enumerate() {
            handset.set(Nonzero, element, input.read(NAME, &item)?);
        }
        Ok(())
    }
}
