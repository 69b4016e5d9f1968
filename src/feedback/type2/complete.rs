//! The decoder's last step: it adds what is never sent, and checks the PMI as a whole.

use super::order::Order;
use crate::codebook::type2::Index::{I13, I14, I17, I18, I21, I22, I23, I24, I25};
use crate::codebook::type2::{Enhanced, FULL_AMPLITUDE, LEVELS};
use crate::error::{Result, ensure};
use crate::feedback::handset::Handset;
use crate::feedback::record::ABSENT;
use crate::feedback::record::Quantity::{Pending, Pmi, SecondCqi};

/// Completes and checks the PMI that has been read, given how many `levels` arrived.
pub fn complete(handset: &mut Handset, levels: usize) -> Result<()> {
    let order = Order::of(handset);
    let has_precoder = if levels == 0 {
        handset.all_mut(SecondCqi).fill(ABSENT);
        false
    } else if order.code.codebook.has_taps() {
        complete_taps(handset, &order, levels)?
    } else {
        complete_subbands(handset, &order)?;
        levels > 1 || order.part.subbands.is_none()
    };
    handset.set(Pending, 0, i64::from(!has_precoder));
    mark_omitted_subbands(handset.all_mut(Pmi), &order, levels);
    Ok(())
}

/// Adds the strongest coefficients to a Type II PMI, and checks it.
fn complete_subbands(handset: &mut Handset, order: &Order) -> Result<()> {
    let Order { code, part, .. } = order;
    let pmi = handset.all_mut(Pmi);
    for layer in 0..part.rank {
        let nonzero = order.amplitudes(pmi, layer).iter().filter(|&&k1| k1 > 0).count();
        let announced = part.nonzero[layer];
        ensure!(
            nonzero == announced,
            "i14 has {nonzero} amplitudes above 0 in layer {layer}, but part 1 counts {announced}"
        );
        let strongest = layer * code.codebook.rows() + pmi[code.array(I13)][layer] as usize;
        pmi[code.array(I14)][strongest] = FULL_AMPLITUDE.into();
    }
    // The subset restriction binds the wideband amplitudes alone, and those have arrived.
    code.checked(handset, true).map(drop)
}

/// Marks as unknown the Type II coefficients of the subbands whose levels were omitted.
fn mark_omitted_subbands(pmi: &mut [i64], order: &Order, levels: usize) {
    let Order { code, part, .. } = order;
    for index in [I21, I22] {
        let values = &mut pmi[code.array(index)];
        let per_subband = values.len() / code.n3();
        for level in levels.max(1)..LEVELS {
            for subband in part.subbands_in(level) {
                values[subband * per_subband..][..per_subband].fill(ABSENT);
            }
        }
    }
}

/// Adds the strongest coefficients to a PMI that has taps, and checks it. Coefficients that were
/// omitted become zero. Returns whether more than the beams is known.
fn complete_taps(handset: &mut Handset, order: &Order, levels: usize) -> Result<bool> {
    let Order { code, part, cells, .. } = order;
    let is_whole = levels == LEVELS;
    let pmi = handset.all_mut(Pmi);
    let omitted_bits = match is_whole || !part.has_bitmap() {
        true => &[],
        false => &order.by_priority(pmi)[part.bitmap_in(levels - 1).end..],
    };
    check_count(pmi, order, omitted_bits)?;

    let is_strongest_lost = order.strongest_position(pmi, 0).is_none()
        && order.strongest_places().any(|place| omitted_bits.contains(&place));
    if is_strongest_lost {
        // i18 points into omitted bits, so the first cell stands in for the strongest.
        for index in [I17, I18, I24, I25] {
            pmi[code.array(index)].fill(0);
        }
        pmi[code.array(I17)][0] = 1;
    }
    let full_reference = i64::from(Enhanced::FULL_REFERENCE);
    if levels == 1 {
        pmi[code.array(I23)][..2 * part.rank].fill(full_reference);
    }
    for layer in 0..part.rank {
        let polarisation = order.strongest_polarisation(pmi, layer);
        pmi[code.array(I23)][2 * layer + polarisation] = full_reference;
        if let Some(position) = order.strongest_position(pmi, layer) {
            pmi[code.array(I24)][position] = FULL_AMPLITUDE.into();
        }
    }
    code.checked(handset, is_whole)?;
    if is_whole {
        return Ok(true);
    }

    let pmi = handset.all_mut(Pmi);
    let strongest = order.strongest_position(pmi, 0);
    for &position in order.sent(pmi).iter().skip(part.coefficients_in(levels - 1).end) {
        pmi[code.array(I17)][position] = 0;
    }
    if cells.sizes.i18_counts_ones(part.rank) {
        // Some of the ones before the strongest may have just gone.
        let before = order.strongest_places().take_while(|&place| Some(place) != strongest);
        let ones = before.map(|place| pmi[code.array(I17)][place]).sum();
        pmi[code.array(I18)][0] = ones;
    }
    Ok(levels > 1 && !is_strongest_lost)
}

/// Compares the bitmap with KNZ. Of its `omitted` bits, it first sets those that i18 names.
fn check_count(pmi: &mut [i64], order: &Order, omitted: &[usize]) -> Result<()> {
    let bitmap = order.code.array(I17);
    let ones = |pmi: &[i64]| pmi[bitmap.clone()].iter().sum::<i64>() as usize;
    let most = ones(pmi) + omitted.len();
    for layer in 0..order.part.rank {
        if let Some(at) = order.strongest_position(pmi, layer).filter(|at| omitted.contains(at)) {
            pmi[bitmap.start + at] = 1;
        }
    }
    let least = ones(pmi);
    let announced = order.part.nonzero[0];
    ensure!(
        (least..=most).contains(&announced),
        "i17 has {least}{} ones, but part 1 counts {announced}",
        if omitted.is_empty() { String::new() } else { format!(" to {most}") }
    );
    Ok(())
}
