//! The fields of Type II: Table 6.3.1.1.2-5, and Tables 6.3.2.1.2-1 to -5.

use super::shared::{AMPLITUDES, BEAMS, FULL_AMPLITUDE, Layout, NEW_PMI, ROTATION, checked, code};
use crate::codebook::type2::{Alphabet, FrequencyBasis, Regular};
use crate::error::{Result, ensure};
use crate::feedback::codec::{Field, Item, List, Repeat};
use crate::feedback::handset::Handset;
use crate::feedback::nr::LI;
use crate::feedback::record::Quantity::{I13, I14, I21, I22, Nonzero};
use crate::feedback::signalling::Type2Code;

/// M - 1 of each layer, where M counts its wideband amplitudes that are not zero.
const NONZERO: Field = Field::new(
    "nonzero",
    &[Nonzero],
    &List::new(Nonzero, |handset, _, items| {
        let rows = code(handset).codebook.rows();
        for layer in 0..handset.all(Nonzero).len() {
            let legal = if layer < handset.code.rank { 0..rows } else { 0..1 };
            items.push(Item { legal, ..Item::new(layer, rows) });
        }
    }),
);

/// The wideband fields of the PMI.
const X1: [Field; 6] = [
    ROTATION,
    BEAMS,
    Field::new("i13", &[I13], &List::new(I13, strongest::<0>)),
    Field::new("i14", &[I14], &List::new(I14, wideband_amplitudes::<0>)),
    Field::new("i13", &[I13], &List::new(I13, strongest::<1>)),
    Field::new("i14", &[I14], &List::new(I14, wideband_amplitudes::<1>)),
];

/// The fields of the PMI in one subband: the phases, and then the amplitudes.
const X2: [Field; 2] = [
    Field::new(
        "i21",
        &[I21],
        &List::new(I21, |handset, subband, items| {
            subband_items(handset, subband, items, |alphabet| alphabet.phases);
        }),
    ),
    Field::new(
        "i22",
        &[I22],
        &List::new(I22, |handset, subband, items| {
            subband_items(handset, subband, items, |Alphabet { has_amplitude, .. }| {
                1 + usize::from(has_amplitude)
            });
        }),
    ),
];

/// Lays out part 2: the wideband fields, then X2 of the even subbands, then that of the odd ones.
pub fn layout(code: &Type2Code) -> Layout {
    let subbands = code.shape.subbands;
    let mut wideband = vec![NEW_PMI, LI];
    wideband.extend(X1);
    if subbands.is_none() {
        wideband.extend(X2);
    }
    let every_other = |first| {
        let x2 = |subband| X2.map(|field| field.repeated(Repeat::InSubband(subband)));
        (first..subbands.unwrap_or(0)).step_by(2).flat_map(x2).collect()
    };
    let levels = [wideband, every_other(0), every_other(1)];
    let nonzero_shape = vec![1 + usize::from(code.allows_layers)];
    Layout { nonzero: NONZERO, nonzero_shape, counts, levels, prepare, finish }
}

/// Lists every value of [`NONZERO`] at a rank: M - 1 of each layer, and 0 for a layer not in use.
fn counts(code: &Type2Code, rank: usize) -> Vec<Vec<i64>> {
    let rows = code.codebook.rows();
    let layers = 1 + usize::from(code.allows_layers);
    let pair = |k: usize| [k % rows, k / rows].map(|count| count as i64)[..layers].to_vec();
    (0..rows.pow(rank as u32)).map(pair).collect()
}

/// Lists a layer's i13, the row of its strongest coefficient.
fn strongest<const LAYER: usize>(handset: &Handset, _: usize, items: &mut Vec<Item>) {
    if LAYER < handset.code.rank {
        items.push(Item::new(LAYER, code(handset).codebook.rows()));
    }
}

/// Lists a layer's i14, less the amplitude of its strongest coefficient.
fn wideband_amplitudes<const LAYER: usize>(handset: &Handset, _: usize, items: &mut Vec<Item>) {
    if LAYER < handset.code.rank {
        let rows = code(handset).codebook.rows();
        let strongest = handset.get(I13, LAYER) as usize;
        let others = (0..rows).filter(|&row| row != strongest);
        items.extend(others.map(|row| Item::new(LAYER * rows + row, AMPLITUDES)));
    }
}

/// The wideband amplitudes of one layer.
struct Amplitudes {
    /// The value of each row, that of the strongest coefficient included.
    k1: [u8; Regular::MAX_ROWS],
    /// The row of the strongest coefficient.
    strongest: usize,
}

impl Amplitudes {
    /// Reads them from a handset's i13 and i14.
    fn of(handset: &Handset, layer: usize) -> Self {
        let rows = code(handset).codebook.rows();
        let strongest = handset.get(I13, layer) as usize;
        let mut k1 = [0; Regular::MAX_ROWS];
        for (k1, &value) in k1.iter_mut().zip(&handset.all(I14)[layer * rows..][..rows]) {
            *k1 = value as u8;
        }
        k1[strongest] = FULL_AMPLITUDE;
        Self { k1, strongest }
    }

    /// Makes up amplitudes of which `count` are not zero. Only their count sets a report's length.
    fn stand_in(count: usize) -> Self {
        Self { k1: std::array::from_fn(|row| u8::from(row < count)), strongest: 0 }
    }

    /// Returns M, the number of amplitudes that are not zero.
    fn nonzero(&self) -> usize {
        self.k1.iter().filter(|&&k1| k1 > 0).count()
    }
}

/// Lists the items of X2, where `count` picks the number of values from a coefficient's alphabets.
fn subband_items(
    handset: &Handset,
    subband: usize,
    items: &mut Vec<Item>,
    count: fn(Alphabet) -> usize,
) {
    let code = code(handset);
    let rows = code.codebook.rows();
    let FrequencyBasis::Subbands(regular) = code.codebook.frequency() else { return };
    for layer in 0..handset.code.rank {
        let mut amplitudes = Amplitudes::of(handset, layer);
        // Part 1 alone fixes the length, and before it the length is the greatest.
        let announced = usize::try_from(handset.get(Nonzero, layer)).map_or(rows, |m| m + 1);
        if amplitudes.nonzero() != announced {
            amplitudes = Amplitudes::stand_in(announced);
        }
        let first = (subband * code.shape.layers + layer) * rows;
        let alphabets = regular.subband_alphabets(&amplitudes.k1, amplitudes.strongest);
        for (element, values) in (first..).zip(alphabets.map(count)) {
            if values > 1 {
                items.push(Item::new(element, values));
            }
        }
    }
}

/// Checks the PMI that is to be sent, and counts its coefficients.
fn prepare(handset: &mut Handset) -> Result<()> {
    let rank = checked(handset, true)?.rank;
    handset.all_mut(Nonzero).fill(0);
    for layer in 0..rank {
        handset.set(Nonzero, layer, Amplitudes::of(handset, layer).nonzero() as i64 - 1);
    }
    Ok(())
}

/// Adds the strongest coefficients to the PMI that has been read, and checks it.
fn finish(handset: &mut Handset, levels: usize) -> Result<()> {
    if levels == 0 {
        return Ok(());
    }
    for layer in 0..handset.code.rank {
        let amplitudes = Amplitudes::of(handset, layer);
        let nonzero = amplitudes.nonzero();
        let announced = handset.get(Nonzero, layer) + 1;
        ensure!(
            nonzero as i64 == announced,
            "i14 has {nonzero} amplitudes above 0 in layer {layer}, but part 1 counts {announced}"
        );
        let element = layer * code(handset).codebook.rows() + amplitudes.strongest;
        handset.set(I14, element, FULL_AMPLITUDE.into());
    }
    // The subset restriction binds the wideband amplitudes alone, and those have arrived.
    checked(handset, true).map(drop)
}
