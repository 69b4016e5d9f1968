//! The fields of Type II: Table 6.3.1.1.2-5, and Tables 6.3.2.1.2-1 to -5.

use super::shared::{BEAMS, Layout, NEW_PMI, ROTATION, checked, code};
use crate::codebook::type2::{Kind, MAX_ROWS};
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
    &List(Nonzero, |handset, _, items| {
        let rows = code(handset).codebook.rows();
        for layer in 0..handset.all(Nonzero).len() {
            let legal = if layer < handset.code.rank { 0..rows } else { 0..1 };
            items.push(Item { legal, ..Item::new(layer, rows) });
        }
    }),
);

const X1: [Field; 6] = [
    ROTATION,
    BEAMS,
    Field::new("i13", &[I13], &List(I13, strongest::<0>)),
    Field::new("i14", &[I14], &List(I14, wideband_amplitudes::<0>)),
    Field::new("i13", &[I13], &List(I13, strongest::<1>)),
    Field::new("i14", &[I14], &List(I14, wideband_amplitudes::<1>)),
];

const X2: [Field; 2] = [
    Field::new(
        "i21",
        &[I21],
        &List(I21, |handset, subband, items| {
            subband_items(handset, subband, items, |(phases, _)| phases);
        }),
    ),
    Field::new(
        "i22",
        &[I22],
        &List(I22, |handset, subband, items| {
            subband_items(handset, subband, items, |(_, has_amplitude)| {
                1 + usize::from(has_amplitude)
            });
        }),
    ),
];

pub fn layout(code: &Type2Code) -> Layout {
    let subbands = code.shape.subbands;
    let wideband = [&[NEW_PMI, LI][..], &X1, if subbands.is_none() { &X2 } else { &[] }].concat();
    let every_other = |first| {
        let x2 = |subband| X2.map(|field| field.repeated(Repeat::InSubband(subband)));
        (first..subbands.unwrap_or(0)).step_by(2).flat_map(x2).collect()
    };
    let levels = [wideband, every_other(0), every_other(1)];
    let nonzero_shape = vec![1 + usize::from(code.allows_layers)];
    Layout { nonzero: NONZERO, nonzero_shape, counts, levels, prepare, finish }
}

fn counts(code: &Type2Code, rank: usize) -> Vec<Vec<i64>> {
    let rows = code.codebook.rows();
    let layers = 1 + usize::from(code.allows_layers);
    let pair = |k: usize| [k % rows, k / rows].map(|count| count as i64)[..layers].to_vec();
    (0..rows.pow(rank as u32)).map(pair).collect()
}

fn strongest<const LAYER: usize>(handset: &Handset, _: usize, items: &mut Vec<Item>) {
    if LAYER < handset.code.rank {
        items.push(Item::new(LAYER, code(handset).codebook.rows()));
    }
}

fn wideband_amplitudes<const LAYER: usize>(handset: &Handset, _: usize, items: &mut Vec<Item>) {
    if LAYER < handset.code.rank {
        let rows = code(handset).codebook.rows();
        let strongest = handset.get(I13, LAYER) as usize;
        items.extend((0..rows).filter(|&i| i != strongest).map(|i| Item::new(LAYER * rows + i, 8)));
    }
}

/// A layer's wideband amplitudes and strongest coefficient, and the M that they make.
fn amplitudes(handset: &Handset, layer: usize) -> ([u8; MAX_ROWS], usize, usize) {
    let rows = code(handset).codebook.rows();
    let strongest = handset.get(I13, layer) as usize;
    let mut k1 = [0; MAX_ROWS];
    k1.iter_mut()
        .zip(&handset.all(I14)[layer * rows..][..rows])
        .for_each(|(k1, &value)| *k1 = value as u8);
    k1[strongest] = 7;
    (k1, strongest, k1.iter().filter(|&&k1| k1 > 0).count())
}

/// The items of X2, where `count` picks the number of values from a coefficient's alphabets.
fn subband_items(
    handset: &Handset,
    subband: usize,
    items: &mut Vec<Item>,
    count: fn((usize, bool)) -> usize,
) {
    let (code, rows) = (code(handset), code(handset).codebook.rows());
    let Kind::Regular(regular) = code.codebook.kind() else { return };
    for layer in 0..handset.code.rank {
        let (mut k1, mut strongest, found) = amplitudes(handset, layer);
        // Part 1 alone fixes the length, and before it the length is the greatest.
        let announced = usize::try_from(handset.get(Nonzero, layer)).map_or(rows, |m| m + 1);
        if found != announced {
            (k1, strongest) = (std::array::from_fn(|i| u8::from(i < announced)), 0);
        }
        let first = (subband * code.shape.layers + layer) * rows;
        let counts = regular.subband_alphabets(&k1, strongest).map(count).into_iter();
        items.extend(
            (first..).zip(counts).filter(|item| item.1 > 1).map(|(at, n)| Item::new(at, n)),
        );
    }
}

/// Checks the PMI that is to be sent, and counts its coefficients.
fn prepare(handset: &mut Handset) -> Result<()> {
    let rank = checked(handset, true)?.rank;
    handset.all_mut(Nonzero).fill(0);
    for layer in 0..rank {
        handset.set(Nonzero, layer, amplitudes(handset, layer).2 as i64 - 1);
    }
    Ok(())
}

/// Adds the strongest coefficients to the PMI that has been read, and checks it.
fn finish(handset: &mut Handset, levels: usize) -> Result<()> {
    if levels == 0 {
        return Ok(());
    }
    for layer in 0..handset.code.rank {
        let (_, strongest, found) = amplitudes(handset, layer);
        let announced = handset.get(Nonzero, layer) + 1;
        ensure!(
            found as i64 == announced,
            "i14 has {found} amplitudes above 0 in layer {layer}, but part 1 counts {announced}"
        );
        handset.set(I14, layer * code(handset).codebook.rows() + strongest, 7);
    }
    // The subset restriction binds the wideband amplitudes alone, and those have arrived.
    checked(handset, true).map(drop)
}
