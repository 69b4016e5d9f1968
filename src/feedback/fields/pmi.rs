//! The fields that carry the indices of a grid's precoder.

use crate::error::listed;
use crate::feedback::codec::{Field, Repeat, Rule};
use crate::feedback::handset::{Encoded, Handset};
use crate::feedback::index_code::{IndexCode, runs};
use crate::feedback::record::ABSENT;
use crate::feedback::record::Quantity::{self, I1, I2, SubbandI2};
use crate::feedback::signalling::RankCode;

/// The position of i1 in the rank's list.
pub const PMI1: Field = Field::new("pmi1", &[I1], &FirstIndex).needing(&[I1]);
/// The position of the band's i2 in the rank's list.
pub const PMI2: Field = Field::new("pmi2", &[I2], &SecondIndex(I2)).needing(&[I1, I2]);
/// The position of each subband's i2 in the rank's list.
pub const EACH_PMI2: Field = Field::new("pmi2", &[SubbandI2], &SecondIndex(SubbandI2))
    .needing(&[I1, SubbandI2])
    .repeated(Repeat::EachSubband);
/// The position of (i1, i2) among the rank's precoders.
pub const JOINT_PMI: Field = Field::new("pmi", &[I1, I2], &BothIndices).needing(&[I1, I2]);

/// Returns the field value of the handset's i1.
#[inline(always)]
pub fn written_i1(handset: &Handset) -> Encoded {
    Ok(handset.code.i1.value(handset.i1()?).unwrap_or(0))
}

/// Takes on the i1 that a field value stands for; `None` if that is reserved or restricted.
#[inline(always)]
pub fn read_i1(handset: &mut Handset, value: usize) -> Option<()> {
    let code = handset.code;
    handset.take_i1(code.i1.index(value).filter(|&i1| code.allows_i1(i1))?);
    Some(())
}

/// Returns the field values of the i1 that a rank allows.
pub fn i1_values(code: &RankCode) -> impl Iterator<Item = usize> {
    code.legal_i1().filter_map(|i1| code.i1.value(i1))
}

/// Returns the position in `list` of the handset's i2, which may be left out where that has one
/// entry.
#[inline(always)]
pub fn written_i2(
    handset: &Handset,
    list: &IndexCode,
    quantity: Quantity,
    subband: usize,
) -> Encoded {
    let code = handset.code;
    let i1 = handset.i1()?;
    let i2 = match handset.is_given(quantity) {
        true => handset.get(quantity, subband) as usize,
        false => list.index(0).unwrap_or(0),
    };
    match list.value(i2) {
        Some(value) if code.allows(i1, i2) => Ok(value),
        _ if code.is_transmit_diversity() => Ok(0),
        _ => {
            let mut legal = runs(code.legal_i2(list, i1));
            if *list != code.i2 {
                legal += " in a subband, and scheme.select searches just these";
            }
            Err(handset.unsignalled(quantity, subband, &legal))
        }
    }
}

/// Returns the i2 that a field value stands for under the last i1. Transmit diversity has none.
#[inline(always)]
pub fn read_i2(handset: &Handset, list: &IndexCode, value: usize) -> Option<i64> {
    let code = handset.code;
    let i1 = handset.get(I1, 0) as usize;
    let i2 = list.index(value).filter(|&i2| code.allows(i1, i2))?;
    Some(if code.is_transmit_diversity() { ABSENT } else { i2 as i64 })
}

/// Says which field values of `list` are legal under the last i1.
pub fn legal_i2(handset: &Handset, list: &IndexCode) -> String {
    let allowed = handset.code.legal_i2(list, handset.get(I1, 0) as usize);
    legal_values(handset.code, allowed.filter_map(|i2| list.value(i2)))
}

fn legal_values(code: &RankCode, values: impl Iterator<Item = usize>) -> String {
    format!("at rank {} the legal values are {}", code.rank, runs(values))
}

struct FirstIndex;

impl Rule for FirstIndex {
    #[inline(always)]
    fn width(&self, handset: &Handset) -> Option<usize> {
        Some(handset.code.i1.bits())
    }

    #[inline(always)]
    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        written_i1(handset)
    }

    #[inline(always)]
    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        read_i1(handset, value)
    }

    fn legal(&self, handset: &Handset, value: usize) -> String {
        let code = handset.code;
        let (names, shape): &(Vec<_>, Vec<_>) = &code.i1_parts.iter().cloned().unzip();
        // Where NR rounds each part of i1 up to whole bits, a reserved value has a part too large.
        let has_parts = shape.len() >= 2 && code.i1 == IndexCode::parts(shape);
        let is_reserved = code.i1.index(value).is_none();
        if !(has_parts && is_reserved) {
            return legal_values(code, i1_values(code));
        }
        format!(
            "that is ({}) = ({}), and at rank {} they must be in ({})",
            listed(names),
            listed(IndexCode::split(shape, value)),
            code.rank,
            listed(shape.iter().map(|len| format!("0..{}", len - 1)))
        )
    }
}

/// The rule of the band's i2 or of each subband's, as the quantity says.
struct SecondIndex(Quantity);

impl Rule for SecondIndex {
    #[inline(always)]
    fn width(&self, handset: &Handset) -> Option<usize> {
        Some(handset.code.i2.bits())
    }

    #[inline(always)]
    fn encode(&self, handset: &Handset, subband: usize) -> Encoded {
        written_i2(handset, &handset.code.i2, self.0, subband)
    }

    #[inline(always)]
    fn decode(&self, handset: &mut Handset, subband: usize, value: usize) -> Option<()> {
        let i2 = read_i2(handset, &handset.code.i2, value)?;
        if self.0 == I2 {
            handset.take_index(I2, i2);
        } else {
            handset.set(SubbandI2, subband, i2);
        }
        Some(())
    }

    fn legal(&self, handset: &Handset, _: usize) -> String {
        legal_i2(handset, &handset.code.i2)
    }
}

struct BothIndices;

impl BothIndices {
    fn n_i2(code: &RankCode) -> usize {
        code.allowed.as_ref().map_or(1, |allowed| allowed.ncols())
    }

    /// Returns the indices that a field value stands for, unless they are restricted.
    fn indices(code: &RankCode, value: usize) -> Option<(usize, usize)> {
        let pair = code.pairs.index(value)?;
        let n_i2 = Self::n_i2(code);
        Some((pair / n_i2, pair % n_i2)).filter(|&(i1, i2)| code.allows(i1, i2))
    }
}

impl Rule for BothIndices {
    fn width(&self, handset: &Handset) -> Option<usize> {
        Some(handset.code.pairs.bits())
    }

    fn encode(&self, handset: &Handset, _: usize) -> Encoded {
        let code = handset.code;
        // Writing i2 checks both indices, so neither look-up can fail.
        let i2_value = written_i2(handset, &code.i2, I2, 0)?;
        let i2 = code.i2.index(i2_value).unwrap_or(0);
        let pair = handset.i1()? * Self::n_i2(code) + i2;
        Ok(code.pairs.value(pair).unwrap_or(0))
    }

    fn decode(&self, handset: &mut Handset, _: usize, value: usize) -> Option<()> {
        let (i1, i2) = Self::indices(handset.code, value)?;
        handset.take_i1(i1);
        handset.take_index(I2, i2 as i64);
        Some(())
    }

    fn legal(&self, handset: &Handset, _: usize) -> String {
        let code = handset.code;
        legal_values(code, (0..code.pairs.span()).filter(|&v| Self::indices(code, v).is_some()))
    }
}
