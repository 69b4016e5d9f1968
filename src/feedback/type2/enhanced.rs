//! The fields of enhanced Type II: Tables 6.3.2.1.2-1A, -2A, -5A and -8.
//!
//! Coefficients are sent before the bitmap that says whose they are. So the decoder keeps them at
//! the start of their columns, in the order sent, until [`finish`] moves them to their places.

use std::ops::Range;

use super::shared::{
    AMPLITUDES, BEAMS, FULL_AMPLITUDE, FULL_REFERENCE_AMPLITUDE, Layout, NEW_PMI, ROTATION,
    checked, code,
};
use crate::codebook::type2::{Enhanced, MAX_LAYERS, MAX_SUBBANDS, Sizes};
use crate::error::{Result, ensure};
use crate::feedback::codec::{Field, Item, List};
use crate::feedback::handset::Handset;
use crate::feedback::record::Quantity::{I15, I16, I17, I18, I23, I24, I25, Nonzero, Pending};
use crate::feedback::signalling::Type2Code;

/// KNZ - 1, where KNZ counts the coefficients of all layers that are not zero.
const NONZERO: Field = Field::new(
    "nonzero",
    &[Nonzero],
    &List::new(Nonzero, |handset, _, items| {
        let code = code(handset);
        let rank = handset.code.rank;
        let values = sizes(code, rank).k0 * (1 + usize::from(code.allows_layers));
        items.push(Item { legal: legal_counts(code, rank), ..Item::new(0, values) });
    }),
);

/// The levels of part 2, which the standard calls groups 0 to 2.
const LEVELS: [&[Field]; 3] = [
    &[NEW_PMI, ROTATION, BEAMS, Field::new("i18", &[I18], &List::new(I18, strongest_indices))],
    &[
        Field::new("i23", &[I23], &List::new(I23, reference_amplitudes)),
        Field::new("i15", &[I15], &List::new(I15, window)),
        Field::new("i16", &[I16], &List::new(I16, tap_subsets)),
        Field::new("i24", &[I24], &List::new(I24, coefficients::<1, AMPLITUDES>)),
        Field::new("i25", &[I25], &List::new(I25, coefficients::<1, { Enhanced::PHASES }>)),
        Field::new("i17", &[I17], &List::new(I17, bitmap::<1>)),
    ],
    &[
        Field::new("i24", &[I24], &List::new(I24, coefficients::<2, AMPLITUDES>)),
        Field::new("i25", &[I25], &List::new(I25, coefficients::<2, { Enhanced::PHASES }>)),
        Field::new("i17", &[I17], &List::new(I17, bitmap::<2>)),
    ],
];

pub fn layout() -> Layout {
    let counts =
        |code: &_, rank| legal_counts(code, rank).map(|value| vec![value as i64]).collect();
    let levels = LEVELS.map(Vec::from);
    Layout { nonzero: NONZERO, nonzero_shape: Vec::new(), counts, levels, prepare, finish }
}

/// Returns the codebook's sizes at a rank, for the scheme's N3.
fn sizes(code: &Type2Code, rank: usize) -> Sizes {
    code.codebook.sizes(code.shape.subbands.unwrap_or(1), rank)
}

/// Returns the values of [`NONZERO`]: each layer has 1 to K0 coefficients, and all have at most
/// 2·K0.
fn legal_counts(code: &Type2Code, rank: usize) -> Range<usize> {
    let Sizes { k0, taps, .. } = sizes(code, rank);
    rank - 1..(k0 * rank.min(2)).min(rank * code.codebook.rows() * taps)
}

/// One tap of one layer. Taps sort by falling priority, and then by layer.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Tap {
    /// Its place in the order 0, N3 - 1, 1, N3 - 2, ...
    turn: usize,
    /// The element of its row 0 in the columns of i17, i24 and i25.
    first_element: usize,
}

/// The sizes of one handset's report.
#[derive(Clone, Copy)]
struct Shape {
    sizes: Sizes,
    rank: usize,
    /// 2L.
    rows: usize,
    /// The elements that each layer has in the columns of i17, i24 and i25.
    stride: usize,
    /// KNZ; before part 1, the greatest.
    nonzero: usize,
}

impl Shape {
    fn of(handset: &Handset) -> Self {
        let code = code(handset);
        let rank = handset.code.rank;
        let sizes = sizes(code, rank);
        let rows = code.codebook.rows();
        let announced = usize::try_from(handset.get(Nonzero, 0));
        let nonzero = announced.map_or(legal_counts(code, rank).end, |value| value + 1);
        Self { sizes, rank, rows, stride: handset.all(I17).len() / code.shape.layers, nonzero }
    }

    /// Returns which of the coefficients that are sent, by falling priority, are in a group.
    /// Group 1 has the first ⌈KNZ/2⌉ - rank of them, and group 2 the rest.
    fn coefficients_in(self, group: usize) -> Range<usize> {
        let in_group_1 = self.nonzero.div_ceil(2).saturating_sub(self.rank);
        match group {
            0 => 0..0,
            1 => 0..in_group_1,
            _ => in_group_1..self.nonzero - self.rank,
        }
    }

    /// Returns which bits of the bitmap, by falling priority, are in a group.
    /// Group 2 has the last ⌊KNZ/2⌋ of them, and group 1 the rest.
    fn bits_in(self, group: usize) -> Range<usize> {
        let all = self.rank * self.rows * self.sizes.taps;
        let in_group_1 = all - self.nonzero / 2;
        match group {
            0 => 0..0,
            1 => 0..in_group_1,
            _ => in_group_1..all,
        }
    }

    /// Lists every element of the bitmap, by falling priority (TS 38.214 5.2.3): by tap in the
    /// order 0, N3 - 1, 1, N3 - 2, ..., then by row, then by layer.
    fn by_priority(self, handset: &Handset) -> Vec<usize> {
        let i15 = handset.all(I15).first().map_or(0, |&i15| i15 as usize);
        let mut taps = [Tap::default(); MAX_LAYERS * MAX_SUBBANDS];
        let mut count = 0;
        for layer in 0..self.rank {
            for (f, n) in self.sizes.taps_of(i15, handset.get(I16, layer) as usize).enumerate() {
                taps[count] = Tap {
                    turn: (2 * n).min(2 * (self.sizes.n3 - n) - 1),
                    first_element: layer * self.stride + f * self.rows,
                };
                count += 1;
            }
        }
        taps[..count].sort_unstable();
        let mut elements = Vec::with_capacity(count * self.rows);
        for layers in taps[..count].chunk_by(|a, b| a.turn == b.turn) {
            for row in 0..self.rows {
                elements.extend(layers.iter().map(|tap| tap.first_element + row));
            }
        }
        elements
    }

    /// Returns the row of a layer's strongest coefficient. At rank 1, i18 counts the ones before
    /// it.
    fn strongest(self, handset: &Handset, layer: usize) -> Option<usize> {
        let i18 = handset.get(I18, layer) as usize;
        match self.rank {
            1 => (0..self.rows).filter(|&row| handset.get(I17, row) == 1).nth(i18),
            _ => Some(i18),
        }
    }

    /// Keeps the `elements` whose coefficients are sent: neither zero nor the strongest.
    fn sent(self, handset: &Handset, mut elements: Vec<usize>) -> Vec<usize> {
        let strongest: [_; MAX_LAYERS] = std::array::from_fn(|layer| {
            if layer >= self.rank {
                return None;
            }
            Some(layer * self.stride + self.strongest(handset, layer)?)
        });
        let bitmap = handset.all(I17);
        elements.retain(|&at| bitmap[at] == 1 && !strongest.contains(&Some(at)));
        elements
    }

    /// Returns the element of i23 for the polarisation that lacks a layer's strongest coefficient.
    fn weaker_polarisation(self, handset: &Handset, layer: usize) -> usize {
        2 * layer + usize::from(self.strongest(handset, layer) < Some(self.rows / 2))
    }
}

/// Lists each layer's i18.
fn strongest_indices(handset: &Handset, _: usize, items: &mut Vec<Item>) {
    let Shape { rank, rows, nonzero, .. } = Shape::of(handset);
    let values = if rank == 1 { nonzero } else { rows };
    items.extend(
        (0..rank).map(|layer| Item { legal: 0..values.min(rows), ..Item::new(layer, values) }),
    );
}

/// Lists the i23 of each layer's weaker polarisation, for which 0 is reserved. The decoder does not
/// know yet which polarisation that is, so it keeps the value in the first one's place.
fn reference_amplitudes(handset: &Handset, _: usize, items: &mut Vec<Item>) {
    let shape = Shape::of(handset);
    for layer in 0..shape.rank {
        let at = if handset.is_decoded() {
            2 * layer
        } else {
            shape.weaker_polarisation(handset, layer)
        };
        items.push(Item { legal: 1..16, ..Item::new(at, 16) });
    }
}

/// Lists i15, which has no bits unless N3 is above 19.
fn window(handset: &Handset, _: usize, items: &mut Vec<Item>) {
    items.push(Item::new(0, Shape::of(handset).sizes.i15_count()));
}

/// Lists each layer's i16.
fn tap_subsets(handset: &Handset, _: usize, items: &mut Vec<Item>) {
    let Shape { rank, sizes, .. } = Shape::of(handset);
    items.extend((0..rank).map(|layer| Item::new(layer, sizes.i16_count())));
}

/// Lists a group's amplitudes or phases, each of which has so many `VALUES`.
fn coefficients<const GROUP: usize, const VALUES: usize>(
    handset: &Handset,
    _: usize,
    items: &mut Vec<Item>,
) {
    let shape = Shape::of(handset);
    let item = |at| Item::new(at, VALUES);
    let in_group = shape.coefficients_in(GROUP);
    if handset.is_decoded() {
        items.extend(in_group.map(item));
    } else {
        let sent = shape.sent(handset, shape.by_priority(handset));
        items.extend(sent[in_group].iter().copied().map(item));
    }
}

/// Lists a group's bits of i17.
fn bitmap<const GROUP: usize>(handset: &Handset, _: usize, items: &mut Vec<Item>) {
    let shape = Shape::of(handset);
    let elements = shape.by_priority(handset);
    items.extend(elements[shape.bits_in(GROUP)].iter().map(|&at| Item::new(at, 2)));
}

/// Checks the PMI that is to be sent, and counts its coefficients.
fn prepare(handset: &mut Handset) -> Result<()> {
    let report = checked(handset, true)?;
    let taps = Shape::of(handset).sizes.taps;
    let nonzero: usize = report.layers[..report.rank].iter().map(|layer| layer.count(taps)).sum();
    handset.set(Nonzero, 0, nonzero as i64 - 1);
    Ok(())
}

/// Moves the values that have been read to their places, adds the strongest coefficients and checks
/// the PMI. Coefficients that were omitted become zero.
fn finish(handset: &mut Handset, levels: usize) -> Result<()> {
    let Some(last_group) = levels.checked_sub(1) else { return Ok(()) };
    let shape = Shape::of(handset);
    let order = shape.by_priority(handset);
    let known_bits = shape.bits_in(last_group).end;
    let mut arrived = shape.coefficients_in(last_group).end;
    count_ones(handset, shape, &order[known_bits..])?;
    if shape.strongest(handset, 0).is_none() && known_bits < shape.rows {
        // i18 points into omitted bits, so only the beams are known.
        handset.all_mut(I17).fill(0);
        handset.set(I17, 0, 1);
        handset.set(I18, 0, 0);
        handset.set(Pending, 0, 1);
        arrived = 0;
    }

    let sent = shape.sent(handset, order);
    for quantity in [I24, I25] {
        let values = handset.all_mut(quantity);
        let read: Vec<_> =
            values[..shape.nonzero - shape.rank].iter_mut().map(std::mem::take).collect();
        for (&at, &value) in sent.iter().zip(&read[..arrived]) {
            values[at] = value;
        }
    }
    let full_reference = i64::from(FULL_REFERENCE_AMPLITUDE);
    for layer in 0..shape.rank {
        let reference = if last_group > 0 { handset.get(I23, 2 * layer) } else { full_reference };
        handset.all_mut(I23)[2 * layer..][..2].fill(full_reference);
        handset.set(I23, shape.weaker_polarisation(handset, layer), reference);
        if let Some(row) = shape.strongest(handset, layer) {
            handset.set(I24, layer * shape.stride + row, FULL_AMPLITUDE.into());
        }
    }
    let strongest = checked(handset, levels == LEVELS.len())?.layers[0].strongest;

    for &at in sent.iter().skip(arrived) {
        handset.set(I17, at, 0);
    }
    // At rank 1, i18 counts the ones before the strongest, and some of those may have just gone.
    if shape.rank == 1 {
        handset.set(I18, 0, handset.all(I17)[..strongest].iter().sum());
    }
    Ok(())
}

/// Compares the bitmap with KNZ. Of its `omitted` bits, it first sets those that i18 names.
fn count_ones(handset: &mut Handset, shape: Shape, omitted: &[usize]) -> Result<()> {
    let most = handset.all(I17).iter().sum::<i64>() as usize + omitted.len();
    for layer in 0..shape.rank {
        let strongest = shape.strongest(handset, layer).map(|row| layer * shape.stride + row);
        if let Some(at) = strongest.filter(|at| omitted.contains(at)) {
            handset.set(I17, at, 1);
        }
    }
    let ones = handset.all(I17).iter().sum::<i64>() as usize;
    ensure!(
        (ones..=most).contains(&shape.nonzero),
        "i17 has {ones}{} ones, but part 1 counts {}",
        if omitted.is_empty() { String::new() } else { format!(" to {most}") },
        shape.nonzero
    );
    Ok(())
}
