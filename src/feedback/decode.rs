//! From report bits to what the base station knows.

use super::code::{Code, differential, runs, spatial};
use super::state::*;
use super::{ABSENT, Field, Message, RankCode, Scheme, Slot, Timing, bits, rows};
use crate::error::{Error, Result, ensure, invalid, listed, position};
use crate::parallel::Interrupt;

/// A message's bits for a batch: rows of `width`, shorter payloads ending in [`ABSENT`].
#[derive(Debug, Clone)]
pub struct Received<'a> {
    pub message: Message,
    pub bits: &'a [i8],
    pub width: usize,
}

/// Why no handset can have sent a payload. It is put into words only if it is to be raised.
#[derive(Clone, Copy)]
enum Fault {
    Length,
    Value { slot: Slot, value: usize },
}

/// Reads one handset's payloads into its state.
struct Reader<'a> {
    scheme: &'a Scheme,
    code: &'a RankCode,
    state: &'a mut [i64],
    part: usize,
    /// The first and second CQI and the i2 of the preferred subband, until its label arrives.
    preferred: [i64; 3],
}

impl Reader<'_> {
    /// Takes on the rank that a value of the RI or joint field stands for.
    #[inline(always)]
    fn rank(&mut self, value: usize) -> Option<()> {
        self.code = self.scheme.signalled_rank(value)?;
        if self.state[RANK] != self.code.rank as i64 {
            change_rank(self.state, self.code);
        }
        Some(())
    }

    #[inline(always)]
    fn i1(&mut self, value: usize) -> Option<()> {
        let i1 = self.code.i1.index(value).filter(|&i1| self.code.allows_i1(i1))?;
        set_i1(self.state, self.code, i1);
        Some(())
    }

    #[inline(always)]
    fn i2(&self, code: &Code, value: usize) -> Option<i64> {
        let i2 = code.index(value).filter(|&i2| self.code.allows(self.state[I1] as usize, i2))?;
        Some(if self.code.allowed.is_some() { i2 as i64 } else { NONE })
    }

    /// The column of a subband's i2, and the first of its two for CQI.
    fn columns(&self, subband: usize) -> (usize, usize) {
        (SUBBANDS + subband, SUBBANDS + self.scheme.subbands().count() + 2 * subband)
    }

    /// `None` for a value that no handset sends.
    #[inline(always)]
    fn field(&mut self, Slot { field, subband }: Slot, width: usize, value: usize) -> Option<()> {
        let cqi = |cqi: i64| (0..16).contains(&cqi).then_some(cqi);
        // Until a field says otherwise, a second codeword is as good as the first.
        let both = |cqi: i64| [cqi, if self.code.codewords == 2 { cqi } else { NONE }];
        match field {
            Field::Ri => self.rank(value)?,
            Field::RiPmi1 => {
                self.rank(value)?;
                self.i1(value - self.code.joint)?;
            }
            Field::Pti => {
                let free = self.code.rank <= self.scheme.definition().pti_free_up_to;
                self.state[PTI] = (value == 1 || free).then_some(value as i64)?;
            }
            Field::Pmi1 => self.i1(value)?,
            Field::Pmi2 => self.state[I2] = self.i2(&self.code.i2, value)?,
            Field::EachPmi2(_) => self.state[SUBBANDS + subband] = self.i2(&self.code.i2, value)?,
            Field::PreferredPmi2 => self.preferred[2] = self.i2(&self.code.subband_i2, value)?,
            Field::Label => {
                let part = self.scheme.subbands().part(self.part);
                let chosen = part.clone().nth(value)?;
                for subband in part {
                    let [first, second, i2] =
                        if subband == chosen { self.preferred } else { [NONE; 3] };
                    let (at_i2, at_cqi) = self.columns(subband);
                    self.state[at_i2] = i2;
                    self.state[at_cqi..at_cqi + 2].copy_from_slice(&[first, second]);
                }
            }
            Field::Padding => (value == 0).then_some(())?,
            _ if width == 0 => {}
            Field::Cqi(0) => self.state[CQI..CQI + 2].copy_from_slice(&both(value as i64)),
            Field::Cqi(_) => self.state[CQI + 1] = value as i64,
            Field::CqiDelta => self.state[CQI + 1] = cqi(spatial::second(self.state[CQI], value))?,
            Field::PreferredCqi => self.preferred[..2].copy_from_slice(&both(value as i64)),
            Field::PreferredCqiDelta => {
                self.preferred[1] = cqi(spatial::second(self.preferred[0], value))?;
            }
            Field::EachOffset(codeword, _) => {
                self.state[self.columns(subband).1 + codeword] =
                    cqi(differential::subband(self.state[CQI + codeword], value))?;
            }
            Field::Stronger => self.state[STRONGER] = value as i64,
        }
        Some(())
    }

    /// Reads the report types one after another. They must use up exactly `length` bits.
    #[inline(always)]
    fn payload(&mut self, types: &[usize], row: &[i8], length: usize) -> Result<(), Fault> {
        let mut end = 0;
        for &index in types {
            let before = [self.state[RANK], self.state[I1], self.state[I2]];
            let mut has_i2 = false;
            for (k, &slot) in self.scheme.types()[index].slots.iter().enumerate() {
                let width = self.code.widths[index][k];
                if end + width > length {
                    return Err(Fault::Length);
                }
                let value = bits::read(&row[end..], width);
                if self.field(slot, width, value).is_none() {
                    // A wrong length explains a wrong value.
                    let misfit = match slot.field.carries_rank() {
                        true => self.scheme.ranks().iter().all(|code| code.length(types) != length),
                        false => self.code.length(types) != length,
                    };
                    return Err(if misfit { Fault::Length } else { Fault::Value { slot, value } });
                }
                has_i2 |= matches!(slot.field, Field::Pmi2 | Field::EachPmi2(_));
                end += width;
            }
            let moved = (before[0] != self.state[RANK]) | (before[1] != self.state[I1]);
            self.state[PENDING] = ((moved | (self.state[PENDING] == 1)) & !has_i2).into();
            // Reports on single subbands assume i1 or, if they have no PMI, the wideband one.
            let stale = match self.scheme.definition().mode.timing {
                Timing::Subband => moved || before[2] != self.state[I2],
                Timing::Pti => moved,
                _ => false,
            };
            if stale {
                forget_subbands(self.state);
            }
        }
        if end == length { Ok(()) } else { Err(Fault::Length) }
    }

    /// What `field` may hold, given the fields before it.
    fn legal(&self, field: Field, value: usize) -> String {
        let (code, ranks) = (self.code, self.scheme.ranks());
        let i2_values = |list: &Code| {
            runs(code.legal_i2(list, self.state[I1] as usize).filter_map(|i2| list.value(i2)))
        };
        let i1_values = |code: &RankCode, first: usize| -> Vec<usize> {
            code.legal_i1().filter_map(|i1| Some(first + code.i1.value(i1)?)).collect()
        };
        let values = match field {
            Field::Ri => {
                let meaning = |code: &RankCode| format!("{} (rank {})", code.ri, code.rank);
                return format!("the legal values are {}", listed(ranks.iter().map(meaning)));
            }
            Field::RiPmi1 => {
                let values = ranks.iter().flat_map(|code| i1_values(code, code.joint));
                return format!("that is reserved or restricted, and {} are legal", runs(values));
            }
            Field::Pmi1 if code.i1.index(value).is_none() => {
                let grid = self.scheme.codebook().grid(code.rank);
                match grid.map(|grid| grid.i1_shape()) {
                    Ok(shape @ [_, _, ..]) if code.i1 == Code::parts(shape) => {
                        let parts = Code::split(shape, value);
                        let names = listed((1..=shape.len()).map(|k| format!("i1{k}")));
                        return format!(
                            "that is ({names}) = ({}), and at rank {} they must be in ({})",
                            listed(parts),
                            code.rank,
                            listed(shape.iter().map(|len| format!("0..{}", len - 1)))
                        );
                    }
                    _ => runs(i1_values(code, 0)),
                }
            }
            Field::Pmi1 => runs(i1_values(code, 0)),
            Field::Pmi2 | Field::EachPmi2(_) => i2_values(&code.i2),
            Field::PreferredPmi2 => i2_values(&code.subband_i2),
            Field::Label => {
                let last = self.scheme.subbands().part(self.part).len() - 1;
                return format!("in bandwidth part {} it must be in 0..{last}", self.part);
            }
            Field::Pti => return format!("at rank {} it must be 1", code.rank),
            Field::Padding => return "it must be 0".into(),
            _ => return "the CQI that it gives must be in 0..15".into(),
        };
        format!("at rank {} the legal values are {values}", code.rank)
    }

    #[cold]
    fn explain(&self, fault: Fault, types: &[usize], length: usize, at: &str) -> Error {
        let report = self.scheme.describe(types);
        match fault {
            Fault::Length => invalid!(
                "payload{at} of {report} has {length} bits; at rank {} it must have {}",
                self.code.rank,
                self.code.length(types)
            ),
            Fault::Value { slot: Slot { field, subband }, value } => {
                let of =
                    field.repeats().map_or(String::new(), |_| format!(" of subband {subband}"));
                let legal = self.legal(field, value);
                invalid!("{}{at}{of} is {value} in {report}; {legal}", field.name())
            }
        }
    }
}

impl Scheme {
    fn describe(&self, types: &[usize]) -> String {
        let names: Vec<_> = types.iter().map(|&index| self.types()[index].name).collect();
        format!("report type '{}'", names.join("' + '"))
    }

    #[cold]
    fn stray_bit(&self, row: &[i8], types: &[usize], at: &str) -> Error {
        let outside = |low: i8| row.iter().position(|bit| !(low..2).contains(bit));
        // Failing a value that can be nothing, blame padding that comes too early.
        let k = outside(ABSENT).or(outside(0)).unwrap_or(0);
        invalid!(
            "bit {k} of payload{at} of {} is {}; it must be 0 or 1",
            self.describe(types),
            row[k]
        )
    }

    /// Refuses messages that cannot be understood without earlier ones.
    fn check_self_contained(&self, received: &[Received]) -> Result<()> {
        let mut knows_rank = self.ranks().len() == 1;
        let mut knows_i1 = self.ranks().iter().all(|code| code.i1.span() == 1);
        for &index in received.iter().flat_map(|received| &received.message.types[0]) {
            let report_type = &self.types()[index];
            knows_rank |= report_type.has(Field::carries_rank);
            knows_i1 |= report_type.has(Field::carries_i1);
            ensure!(
                knows_rank && (knows_i1 || !report_type.has(Field::carries_i2)),
                "report type '{}' assumes the last reported {}; pass the state that holds it, \
                 such as last=scheme.state(rank=..., i1=...)",
                report_type.name,
                if knows_rank { "i1" } else { "rank" }
            );
        }
        Ok(())
    }

    /// Fills in the states after `received`, for a batch of `shape`, and whose bits were valid.
    ///
    /// With `lenient`, a handset with an invalid payload keeps its `last` state; without, that is
    /// an error.
    pub fn decode(
        &self,
        shape: &[usize],
        received: &[Received],
        last: Option<&[i64]>,
        lenient: bool,
        (states, valid): (&mut [i64], &mut [bool]),
        interrupt: &Interrupt,
    ) -> Result<()> {
        let (rows, width) = (valid.len(), self.state_width());
        ensure!(
            received.iter().all(|received| received.bits.len() == rows * received.width)
                && last.is_none_or(|last| last.len() == states.len())
                && states.len() == rows * width,
            "the bits and the states must have one row for each of {rows} handsets"
        );
        if last.is_none() {
            self.check_self_contained(received)?;
        }
        let first = self.first_state();
        let read = |row: usize, state: &mut [i64]| -> Result<bool> {
            let before = last.map_or(&first[..], |last| &last[row * width..][..width]);
            state.copy_from_slice(before);
            let code = self.find_rank(state[RANK]);
            let code = code.ok_or_else(|| invalid!("last is not a state of this scheme"))?;
            let mut reader = Reader { scheme: self, code, state, part: 0, preferred: [NONE; 3] };
            let mut valid = true;
            for Received { message, bits, width } in received {
                let types = &message.types[usize::from(reader.state[PTI] == 1)];
                let bits = &bits[row * width..];
                let Some(length) = bits::length(bits, *width) else {
                    return Err(self.stray_bit(&bits[..*width], types, &position(row, shape)));
                };
                reader.part = message.part;
                match reader.payload(types, bits, length) {
                    Ok(()) => {}
                    Err(_) if lenient => valid = false,
                    Err(fault) => {
                        return Err(reader.explain(fault, types, length, &position(row, shape)));
                    }
                }
            }
            if !valid {
                state.copy_from_slice(before);
            }
            Ok(valid)
        };

        // Without a last state, short payloads are their own key.
        let add_keys = |start: usize, keys: &mut [u64]| {
            let mut shift = 0;
            for &Received { bits, width, .. } in received {
                for at in (0..width).step_by(8) {
                    let len = (width - at).min(8);
                    for (row, key) in (start..).zip(keys.iter_mut()) {
                        let word = bits::packed(&bits[row * width + at..], len);
                        *key |= word.map_or(rows::NO_KEY, |word| word << shift);
                    }
                    shift += 2 * len;
                }
            }
        };
        let is_short = received.iter().map(|received| received.width).sum::<usize>() < 32;
        let add_keys = (last.is_none() && is_short).then_some(add_keys);
        rows::fill(rows, (states, valid), interrupt, add_keys, |row, states, valid| {
            valid[0] = read(row, &mut states[..width])?;
            Ok(())
        })
    }
}
