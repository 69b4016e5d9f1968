//! From a handset's choice to report bits.

use std::cmp::Reverse;

use super::code::{Code, differential, runs, spatial};
use super::{ABSENT, Field, Message, RankCode, Scheme, Slot, bits, rows};
use crate::error::{Error, Result, ensure, invalid, position};
use crate::parallel::Interrupt;

/// What a batch of handsets has to report. Every array is in C order, with `shape` in front.
#[derive(Debug, Clone, Default)]
pub struct Values<'a> {
    pub shape: &'a [usize],
    pub rank: &'a [i64],
    /// An index may be left out if its list has one entry.
    pub i1: Option<&'a [i64]>,
    pub i2: Option<&'a [i64]>,
    /// `[2]`.
    pub cqi: &'a [i64],
    /// By default the lowest that is legal.
    pub pti: Option<&'a [i64]>,
    /// The PTI last reported, which picks the report types of a [`Message`]. By default 0.
    pub last_pti: Option<&'a [i64]>,
    /// By default the layer with the higher CQI.
    pub stronger: Option<&'a [i64]>,
    /// `[subbands]`.
    pub subband_i2: Option<&'a [i64]>,
    /// `[subbands, 2]`. Differential fields default to no difference.
    pub subband_cqi: Option<&'a [i64]>,
    /// `[parts]`. By default the subband with the highest rate or, failing that, CQI.
    pub label: Option<&'a [i64]>,
    /// `[subbands]`.
    pub subband_rate: Option<&'a [f64]>,
}

impl Values<'_> {
    fn last_pti(&self, row: usize) -> usize {
        self.last_pti.is_some_and(|pti| pti[row] == 1).into()
    }
}

/// One handset's row of [`Values`].
#[derive(Clone, Copy)]
struct Handset<'a> {
    scheme: &'a Scheme,
    values: &'a Values<'a>,
    code: &'a RankCode,
    row: usize,
    part: usize,
}

impl Handset<'_> {
    /// Blames element `tail` of this handset's row of array `name`.
    #[cold]
    fn fault(&self, name: &str, tail: &[usize], value: i64, rule: String) -> Error {
        let mut index = position(self.row, self.values.shape);
        for at in tail {
            index = match index.strip_suffix(']') {
                Some(open) => format!("{open}, {at}]"),
                None => format!("[{at}]"),
            };
        }
        invalid!("{name}{index} is {value}; {rule}")
    }

    #[cold]
    fn outside(&self, name: &str, tail: &[usize], value: i64, legal: String) -> Error {
        let (rank, scheme) = (self.code.rank, self.scheme.name());
        self.fault(name, tail, value, format!("at rank {rank} scheme '{scheme}' signals {legal}"))
    }

    #[inline(always)]
    fn below(&self, name: &str, tail: &[usize], value: i64, end: usize) -> Result<usize> {
        match (value as usize) < end {
            true => Ok(value as usize),
            false => Err(self.fault(name, tail, value, format!("it must be in 0..{}", end - 1))),
        }
    }

    #[inline(always)]
    fn given(&self, indices: Option<&[i64]>, code: &Code) -> i64 {
        indices.map_or_else(|| code.index(0).unwrap_or(0) as i64, |indices| indices[self.row])
    }

    /// i1 and its field value.
    #[inline(always)]
    fn i1(&self) -> Result<(usize, usize)> {
        let i1 = self.given(self.values.i1, &self.code.i1);
        match self.code.i1.value(i1 as usize) {
            Some(value) if self.code.allows_i1(i1 as usize) => Ok((i1 as usize, value)),
            _ => Err(self.outside("i1", &[], i1, runs(self.code.legal_i1()))),
        }
    }

    #[inline(always)]
    fn pmi2(&self, name: &str, tail: &[usize], i2: i64, code: &Code) -> Result<usize> {
        let (i1, _) = self.i1()?;
        match code.value(i2 as usize) {
            Some(value) if self.code.allows(i1, i2 as usize) => Ok(value),
            _ if self.code.allowed.is_none() => Ok(0),
            _ => {
                let mut legal = runs(self.code.legal_i2(code, i1));
                if *code != self.code.i2 {
                    legal += " in a subband, and scheme.select searches just these";
                }
                Err(self.outside(name, tail, i2, legal))
            }
        }
    }

    #[inline(always)]
    fn wideband_pmi2(&self) -> Result<usize> {
        self.pmi2("i2", &[], self.given(self.values.i2, &self.code.i2), &self.code.i2)
    }

    /// Where a subband stands in the arrays that have that axis.
    fn at(&self, subband: usize) -> usize {
        self.row * self.scheme.subbands().count() + subband
    }

    #[inline(always)]
    fn subband_pmi2(&self, name: &str, subband: usize) -> Result<usize> {
        match self.values.subband_i2 {
            Some(i2) => self.pmi2(name, &[subband], i2[self.at(subband)], &self.code.subband_i2),
            None => self.wideband_pmi2(),
        }
    }

    #[inline(always)]
    fn cqi(&self, codeword: usize) -> Result<usize> {
        self.below("cqi", &[codeword], self.values.cqi[2 * self.row + codeword], 16)
    }

    #[inline(always)]
    fn subband_cqi(&self, subband: usize, codeword: usize) -> Result<usize> {
        let Some(cqi) = self.values.subband_cqi else { return self.cqi(codeword) };
        self.below("subband_cqi", &[subband, codeword], cqi[2 * self.at(subband) + codeword], 16)
    }

    /// The preferred subband of the bandwidth part. The lowest takes a tie.
    fn preferred(&self) -> Result<usize> {
        let subbands = self.scheme.subbands();
        let part = subbands.part(self.part);
        if let Some(labels) = self.values.label {
            let label = labels[self.row * subbands.parts.len() + self.part];
            return Ok(part.start + self.below("label", &[self.part], label, part.len())?);
        }
        let mut best = (part.start, f64::NEG_INFINITY);
        for subband in part {
            let merit = match self.values.subband_rate {
                Some(rates) => rates[self.at(subband)],
                None => (0..self.code.codewords)
                    .map(|codeword| self.subband_cqi(subband, codeword))
                    .sum::<Result<usize>>()? as f64,
            };
            if merit > best.1 {
                best = (subband, merit);
            }
        }
        Ok(best.0)
    }

    fn pti(&self) -> Result<usize> {
        let forced = self.code.rank > self.scheme.definition().pti_free_up_to;
        match self.values.pti.map(|pti| pti[self.row]) {
            None => Ok(forced.into()),
            Some(0) if forced => Err(self.outside("pti", &[], 0, "only 1".into())),
            Some(pti) => self.below("pti", &[], pti, 2),
        }
    }

    /// `None` for a field that this rank does not have.
    #[inline(always)]
    fn value(&self, slot: Slot, width: usize, preferred: usize) -> Result<Option<usize>> {
        let Slot { field, subband } = slot;
        Ok(Some(match field {
            Field::Ri => self.code.ri,
            Field::RiPmi1 => self.code.joint + self.i1()?.1,
            Field::Pmi1 => self.i1()?.1,
            Field::Pmi2 => self.wideband_pmi2()?,
            Field::EachPmi2(_) => self.subband_pmi2("i2", subband)?,
            Field::PreferredPmi2 => self.subband_pmi2("subband_i2", preferred)?,
            Field::Label => preferred - self.scheme.subbands().part(self.part).start,
            Field::Pti => self.pti()?,
            Field::Padding => 0,
            _ if width == 0 => return Ok(None),
            Field::Cqi(codeword) => self.cqi(codeword)?,
            Field::CqiDelta => spatial::value(self.cqi(0)?, self.cqi(1)?),
            Field::PreferredCqi => self.subband_cqi(preferred, 0)?,
            Field::PreferredCqiDelta => {
                spatial::value(self.subband_cqi(preferred, 0)?, self.subband_cqi(preferred, 1)?)
            }
            Field::EachOffset(codeword, _) => {
                differential::value(self.cqi(codeword)?, self.subband_cqi(subband, codeword)?)
            }
            Field::Stronger => match self.values.stronger {
                Some(stronger) => self.below("stronger", &[], stronger[self.row], 2)?,
                None => (self.cqi(0)? < self.cqi(self.code.codewords - 1)?).into(),
            },
        }))
    }

    /// Writes the report types one after another, and returns their length.
    #[inline(always)]
    fn write(&self, types: &[usize], out: &mut [i8], fields: &mut [i64]) -> Result<usize> {
        let (mut end, mut fields) = (0, fields.iter_mut());
        for &index in types {
            let report_type = &self.scheme.types()[index];
            let labelled = report_type.slots.last().is_some_and(|slot| slot.field == Field::Label);
            let preferred = if labelled { self.preferred()? } else { 0 };
            for (&slot, &width) in report_type.slots.iter().zip(&self.code.widths[index]) {
                let value = self.value(slot, width, preferred)?;
                bits::write(&mut out[end..], width, value.unwrap_or(0));
                end += width;
                if let Some(field) = fields.next() {
                    *field = value.map_or(ABSENT.into(), |value| value as i64);
                }
            }
        }
        Ok(end)
    }
}

impl Scheme {
    /// The name of a value that a report type needs and `values` lacks.
    pub fn missing(&self, index: usize, values: &Values) -> Option<&'static str> {
        let lacks = |given: Option<&[i64]>, pick: fn(&RankCode) -> &Code| {
            let has_choice = |&rank| self.find_rank(rank).is_some_and(|c| pick(c).span() > 1);
            given.is_none() && values.rank.iter().any(has_choice)
        };
        let has = |test: fn(Field) -> bool| self.types()[index].has(test);
        let each_i2 = |field| matches!(field, Field::EachPmi2(_));
        let needs_i1 = has(Field::carries_i1) || has(Field::carries_i2);
        let needs_i2 = has(|f| f == Field::Pmi2) || (has(each_i2) && values.subband_i2.is_none());
        [
            ("i1", needs_i1 && lacks(values.i1, |code| &code.i1)),
            ("i2", needs_i2 && lacks(values.i2, |code| &code.i2)),
            ("subband_i2", has(|f| f == Field::PreferredPmi2) && values.subband_i2.is_none()),
            ("subband_cqi", has(|f| f == Field::PreferredCqi) && values.subband_cqi.is_none()),
        ]
        .into_iter()
        .find_map(|(name, is_missing)| is_missing.then_some(name))
    }

    fn check_sizes(&self, values: &Values) -> Result<()> {
        let (subbands, parts) = (self.subbands().count(), self.subbands().parts.len());
        let len = |array: Option<&[i64]>| array.map(<[_]>::len);
        let sizes = [
            ("i1", len(values.i1), 1),
            ("i2", len(values.i2), 1),
            ("cqi", Some(values.cqi.len()), 2),
            ("pti", len(values.pti), 1),
            ("last_pti", len(values.last_pti), 1),
            ("stronger", len(values.stronger), 1),
            ("subband_i2", len(values.subband_i2), subbands),
            ("subband_cqi", len(values.subband_cqi), 2 * subbands),
            ("label", len(values.label), parts),
            ("subband_rate", values.subband_rate.map(<[_]>::len), subbands),
        ];
        for (name, len, each) in sizes {
            let expected = each * values.rank.len();
            ensure!(len.is_none_or(|len| len == expected), "{name} must have {expected} elements");
        }
        Ok(())
    }

    /// The length of the longest payload of `message` in the batch.
    pub fn longest(&self, message: &Message, values: &Values) -> Result<usize> {
        self.check_sizes(values)?;
        let (mut longest, rows) = (0, 0..values.rank.len());
        for (pti, types) in message.types.iter().enumerate() {
            let occurs = |code: &&RankCode| match values.last_pti {
                None => values.rank.contains(&(code.rank as i64)),
                Some(_) => (rows.clone())
                    .any(|row| values.rank[row] == code.rank as i64 && values.last_pti(row) == pti),
            };
            // Longest first, so that the search usually ends within a few rows.
            let mut codes: Vec<_> = self.ranks().iter().collect();
            codes.retain(|_| pti == 0 || values.last_pti.is_some());
            codes.sort_by_key(|code| Reverse(code.length(types)));
            let Some(code) = codes.into_iter().find(occurs) else { continue };
            longest = longest.max(code.length(types));
            for &index in types {
                if let Some(name) = self.missing(index, values) {
                    let report_type = self.types()[index].name;
                    return Err(invalid!("report type '{report_type}' needs {name}"));
                }
            }
        }
        Ok(longest)
    }

    /// Fills a row of `out` and of `fields` for each handset.
    ///
    /// A row of `out` has the [`longest`](Self::longest) length, and shorter payloads end in
    /// [`ABSENT`]. A row of `fields` takes the value of each slot for which it has room, or
    /// [`ABSENT`] for a field that the rank does not have.
    pub fn encode(
        &self,
        message: &Message,
        values: &Values,
        (out, fields): (&mut [i8], &mut [i64]),
        interrupt: &Interrupt,
    ) -> Result<()> {
        self.check_sizes(values)?;
        let rows = values.rank.len();
        let (width, slots) = (out.len() / rows.max(1), fields.len() / rows.max(1));
        let add_keys = self.keys(message, values);
        rows::fill(rows, (out, fields), interrupt, add_keys, |row, out, fields| {
            let code = self.rank_at(values.rank[row], row, values.shape)?;
            let types = &message.types[values.last_pti(row)];
            ensure!(code.length(types) <= width, "rows of {width} bits are too short");
            let handset = Handset { scheme: self, values, code, row, part: message.part };
            let length = handset.write(types, out, &mut fields[..slots])?;
            bits::pad(&mut out[length..], width - length);
            Ok(())
        })
    }

    /// For a wideband message, all that a handset's bits depend on, as one number if it fits.
    fn keys(&self, message: &Message, values: &Values) -> Option<impl Fn(usize, &mut [u64])> {
        let has = |test: fn(Field) -> bool| {
            message.types.iter().flatten().any(|&index| self.types()[index].has(test))
        };
        let has_cqi = has(|field| matches!(field, Field::Cqi(_)));
        // Values, their stride and their bits.
        let columns = [
            (Some(values.rank), 1, 8),
            (values.i1.filter(|_| has(|f| f.carries_i1() || f.carries_i2())), 1, 16),
            (values.i2.filter(|_| has(Field::carries_i2)), 1, 16),
            (has_cqi.then_some(values.cqi), 2, 5),
            (values.cqi.get(1..).filter(|_| has_cqi), 2, 5),
            (values.pti, 1, 2),
            (values.last_pti, 1, 2),
            (values.stronger, 1, 2),
        ];
        let given = |(column, stride, bits): (Option<_>, _, _)| Some((column?, stride, bits));
        let columns: Vec<(&[i64], usize, u32)> = columns.into_iter().filter_map(given).collect();
        (!has(Field::needs_subbands)).then_some(move |start: usize, keys: &mut [u64]| {
            let mut shift = 0;
            for &(column, stride, bits) in &columns {
                for (key, values) in keys.iter_mut().zip(column[start * stride..].chunks(stride)) {
                    let value = values[0].wrapping_sub(ABSENT.into()) as u64;
                    *key |= if value >> bits == 0 { value << shift } else { rows::NO_KEY };
                }
                shift += bits;
            }
        })
    }
}
