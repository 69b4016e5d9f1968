//! From a handset's choice to report bits.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::bits;
use super::distinct::{self, Keys};
use super::group::{Cursor, GROUP, Records, TASK, Writer, sort_by_rank};
use super::layout::{Codec, Message, ReportType};
use crate::error::{Error, Result, ensure, invalid, position};
use crate::feedback::handset::{Handset, Refusal};
use crate::feedback::record::{ABSENT, Column, Columns, Quantity};
use crate::feedback::signalling::RankCode;
use crate::parallel::{Interrupt, available_threads, for_each};

/// Up to here, a loop copies a handset's values faster than a call does.
const FEW_ELEMENTS: usize = 4;

/// What a batch of handsets has to report. [`Codec::values`] makes one.
pub struct Values<'a> {
    shape: &'a [usize],
    arrays: Vec<(&'a Column, &'a [i64])>,
    rank: &'a [i64],
    /// The codes of the ranks that occur.
    codes: Vec<&'a RankCode>,
    last: Option<&'a [i64]>,
}

impl Values<'_> {
    fn has(&self, quantity: Quantity) -> bool {
        self.arrays.iter().any(|(column, _)| column.quantity == quantity)
    }
}

/// A message, with a row of bits and a row of field values for each of its payloads.
type Output<'a> = (&'a Message, &'a mut [i8], &'a mut [i64]);

/// A thread's working space.
#[derive(Default)]
struct Scratch<'a> {
    records: Vec<i64>,
    /// One for each handset of the group, by rank.
    handsets: Vec<Cursor<'a>>,
    cursors: Vec<Cursor<'a>>,
    bits: Vec<i8>,
    lengths: Vec<u32>,
}

/// Takes the first `count` of the `rows` rows from each output.
fn split_off<'a>(outputs: &mut [Output<'a>], count: usize, rows: usize) -> Option<Vec<Output<'a>>> {
    let front = |(message, bits, fields): &mut Output<'a>| {
        let bit_count = bits.len() / rows * count;
        let field_count = fields.len() / rows * count;
        Some((*message, bits.split_off_mut(..bit_count)?, fields.split_off_mut(..field_count)?))
    };
    outputs.iter_mut().map(front).collect()
}

impl ReportType {
    /// Appends the report to each of the writer's payloads.
    fn write(&self, writer: &mut Writer) {
        let silent = self.begin(&mut writer.records, writer.cursors);
        for slot in &self.slots {
            slot.field.rule.write(writer, slot.subband, slot.column);
        }
        let Writer { cursors, bits: (out, stride), .. } = writer;
        for cursor in cursors.iter_mut().take_while(|_| self.least_bits > 0) {
            let zeros = cursor.shortfall(self.least_bits);
            bits::write(&mut out[cursor.pass(zeros, *stride)..], zeros, 0);
        }
        cursors.extend(silent);
    }
}

impl Codec {
    /// The name by which callers give a quantity. Where the band has no i2, that name is free.
    pub fn keyword(&self, column: &Column) -> &'static str {
        let is_only_i2 = column.quantity == Quantity::SubbandI2
            && self.types.iter().any(|report| report.repeats(Quantity::SubbandI2));
        if is_only_i2 { "i2" } else { column.name }
    }

    /// Finds the column that callers give under a [`keyword`](Self::keyword).
    pub fn column(&self, keyword: &str) -> Option<&Column> {
        self.signalling.columns.all.iter().rfind(|column| self.keyword(column) == keyword)
    }

    /// The values for a batch of `shape`: arrays in C order, by their [`keyword`](Self::keyword).
    /// `last` has the states that the handsets' earlier reports left.
    pub fn values<'a>(
        &'a self,
        shape: &'a [usize],
        arrays: impl IntoIterator<Item = (impl AsRef<str>, &'a [i64])>,
        last: Option<&'a [i64]>,
    ) -> Result<Values<'a>> {
        let rows = shape.iter().product::<usize>();
        let columns = &self.signalling.columns;
        let mut values = Values { shape, arrays: Vec::new(), rank: &[], codes: Vec::new(), last };
        for (name, array) in arrays {
            let name = name.as_ref();
            let column =
                self.column(name).filter(|column| array.len() == rows * column.range.len());
            let column = column.ok_or_else(|| invalid!("{name} does not fit this scheme"))?;
            if column.quantity == Quantity::Rank {
                values.rank = array;
            }
            values.arrays.push((column, array));
        }
        ensure!(
            values.has(Quantity::Rank)
                && last.is_none_or(|l| l.len() == rows * columns.state_width),
            "there must be a rank, and any last state, for each of {rows} handsets"
        );
        let occurs = |code: &&RankCode| values.rank.contains(&(code.rank as i64));
        values.codes = self.signalling.ranks.iter().filter(occurs).collect();
        Ok(values)
    }

    /// The keyword of a value that a message needs and `values` lacks.
    pub fn missing(&self, message: &Message, values: &Values) -> Option<&'static str> {
        message.alternatives.iter().flatten().find_map(|&k| self.lacked_by(&self.types[k], values))
    }

    fn lacked_by(&self, report: &ReportType, values: &Values) -> Option<&'static str> {
        let has_choice = |quantity| match quantity {
            Quantity::I1 => values.codes.iter().any(|code| code.i1.span() > 1),
            Quantity::I2 | Quantity::SubbandI2 if !report.is_by_part() => {
                values.codes.iter().any(|code| code.i2.span() > 1)
            }
            _ => true,
        };
        let needed = report.slots.iter().flat_map(|slot| slot.field.needs).copied();
        let lacking = needed.filter(|&quantity| !values.has(quantity) && has_choice(quantity));
        let first = lacking.map(|quantity| quantity as usize).min()?;
        Some(self.keyword(&self.signalling.columns.all[first]))
    }

    /// The most bits that a payload of `message` can take for these values.
    pub fn most_bits(&self, message: &Message, values: &Values) -> usize {
        let length = |types: &Vec<usize>, code| -> usize {
            types.iter().map(|&k| self.length(&self.types[k], code)).sum()
        };
        let lengths = |code| message.alternatives.iter().map(move |types| length(types, code));
        values.codes.iter().copied().flat_map(lengths).max().unwrap_or(0)
    }

    /// Fills each output, and returns the length of its longest payload.
    ///
    /// A row of bits has room for [`most_bits`](Self::most_bits), and ends in -1 after a shorter
    /// payload. A row of values is empty or has a report type's
    /// [`columns`](ReportType::columns), with -1 for a field that the handset does not have.
    /// A value that is [`missing`](Self::missing) counts as the first of its list.
    pub fn encode(
        &self,
        values: &Values,
        mut outputs: Vec<Output>,
        interrupt: &Interrupt,
    ) -> Result<Vec<usize>> {
        let rows = values.rank.len();
        for (message, bits, _) in &outputs {
            let room = rows * message.payloads() * self.most_bits(message, values);
            ensure!(bits.len() >= room, "the payloads need {room} bits");
        }
        let may_repeat = rows > distinct::ROWS / 2
            && values.last.is_none()
            && self.signalling.subbands.count() == 0;
        let task = if may_repeat { distinct::ROWS } else { TASK };
        let longest: Vec<_> = outputs.iter().map(|_| AtomicUsize::new(0)).collect();
        let tasks = (0..rows).step_by(task).map_while(move |start| {
            let end = rows.min(start + task);
            Some((start..end, split_off(&mut outputs, end - start, rows - start)?))
        });
        let threads = if rows > task { available_threads() } else { 1 };
        for_each(
            tasks,
            threads,
            interrupt,
            || (),
            |(), (rows, mut outputs)| {
                let distinct =
                    may_repeat.then(|| self.encode_distinct(values, rows.clone(), &mut outputs));
                let lengths = distinct
                    .flatten()
                    .map_or_else(|| self.encode_rows(values, rows, outputs), Ok)?;
                longest
                    .iter()
                    .zip(lengths)
                    .for_each(|(longest, length)| _ = longest.fetch_max(length, Relaxed));
                Ok(())
            },
        )?;
        Ok(longest.into_iter().map(AtomicUsize::into_inner).collect())
    }

    /// Encodes each distinct one of `rows` once; `None` if too few repeat, or one is illegal.
    fn encode_distinct(
        &self,
        values: &Values,
        rows: Range<usize>,
        outputs: &mut [Output],
    ) -> Option<Vec<usize>> {
        let mut keys = Keys::new(rows.len());
        let mut inputs = Vec::new();
        for (column, array) in &values.arrays {
            let count = column.range.len();
            let array = &array[rows.start * column.range.len()..];
            for element in 0..count {
                keys.add(|row| array[row * count + element].wrapping_sub(ABSENT) as u64)?;
            }
            inputs.push((self.keyword(column), array, count));
        }
        let distinct = keys.distinct()?;
        let picked: Vec<_> = inputs
            .iter()
            .map(|&(name, array, count)| (name, distinct.pick(array, count)))
            .collect();
        let shape = [distinct.count()];
        let few = self
            .values(&shape, picked.iter().map(|(name, array)| (name, &array[..])), None)
            .ok()?;
        let mut results: Vec<_> =
            outputs.iter().map(|out| (out.0, distinct.room(out.1), distinct.room(out.2))).collect();
        let room = results
            .iter_mut()
            .map(|(message, bits, fields)| (*message, &mut bits[..], &mut fields[..]));
        let lengths = self.encode_rows(&few, 0..distinct.count(), room.collect()).ok()?;
        for (output, (_, bits, fields)) in outputs.iter_mut().zip(&results) {
            distinct.spread(bits, output.1);
            distinct.spread(fields, output.2);
        }
        Some(lengths)
    }

    fn encode_rows(
        &self,
        values: &Values,
        rows: Range<usize>,
        mut outputs: Vec<Output>,
    ) -> Result<Vec<usize>> {
        let records = self.signalling.columns.blank().repeat(GROUP.min(rows.len()));
        let mut scratch = Scratch { records, ..Scratch::default() };
        let mut longest = vec![0; outputs.len()];
        for first in rows.clone().step_by(GROUP) {
            let group = first..rows.end.min(first + GROUP);
            let outputs =
                split_off(&mut outputs, group.len(), rows.end - first).unwrap_or_default();
            self.gather(values, group, &mut scratch)?;
            for (output, longest) in outputs.into_iter().zip(&mut longest) {
                *longest = self.encode_group(values, first, &mut scratch, output)?.max(*longest);
            }
        }
        Ok(longest)
    }

    /// Copies the values of some handsets into their records, and finds their ranks' codes.
    fn gather<'a>(
        &'a self,
        values: &Values,
        rows: Range<usize>,
        scratch: &mut Scratch<'a>,
    ) -> Result<()> {
        let width = self.signalling.columns.record_width;
        for (column, array) in &values.arrays {
            let count = column.range.len();
            let array = &array[rows.start * count..rows.end * count];
            if count > FEW_ELEMENTS {
                for (record, values) in scratch.records.chunks_mut(width).zip(array.chunks(count)) {
                    record[column.range.clone()].copy_from_slice(values);
                }
                continue;
            }
            for (element, at) in column.range.clone().enumerate() {
                for row in 0..rows.len() {
                    scratch.records[row * width + at] = array[row * count + element];
                }
            }
        }
        scratch.handsets.clear();
        for (k, row) in rows.enumerate() {
            let code = self.signalling.of_rank(values.rank[row], row, values.shape)?;
            if let Some(prepare) = self.prepare {
                let record = &mut scratch.records[k * width..][..width];
                prepare(&mut Handset::new(&self.signalling, code, record)).map_err(|error| {
                    invalid!("pmi{} cannot be sent: {error}", position(row, values.shape))
                })?;
            }
            scratch.handsets.push(Cursor::new(code, [k, k, 0, 0]));
        }
        sort_by_rank(&mut scratch.handsets, &mut scratch.cursors);
        Ok(())
    }

    /// Encodes one message for the handsets from `first` on, and returns its greatest length.
    fn encode_group<'a>(
        &'a self,
        values: &Values,
        first: usize,
        Scratch { records, handsets, cursors, bits, lengths }: &mut Scratch<'a>,
        (message, out, fields): Output,
    ) -> Result<usize> {
        let signalling = &self.signalling;
        let each = message.payloads();
        let (payloads, Columns { record_width, state_width, .. }) =
            (handsets.len() * each, &signalling.columns);
        let width = out.len() / payloads;
        let columns = fields.len() / payloads;
        let stride = width + 8;
        bits.resize(bits.len().max(payloads * stride), 0);
        lengths.resize(payloads, 0);
        fields.fill(ABSENT);
        let last = values.last.map(|last| &last[first * state_width..]);
        let given = values.arrays.iter().map(|(column, _)| 1 << column.quantity as usize).sum();
        let mut writer = Writer {
            records: Records { signalling, values: records, width: *record_width, given, last },
            cursors,
            bits: (bits, stride),
            fields: (fields, columns),
            refused: None,
        };
        for (k, types) in message.alternatives.iter().enumerate() {
            writer.cursors.clear();
            for (nth, part) in (0..).zip(message.parts.clone()) {
                let payload = |at: &Cursor<'a>| Cursor {
                    payload: at.handset * each as u32 + nth,
                    part: part as u32,
                    ..*at
                };
                writer.cursors.extend(handsets.iter().map(payload));
            }
            if message.alternatives.len() > 1 {
                let picked = |row: usize| {
                    last.map_or(0, |l| self.alternative(message, &l[row * state_width..]))
                };
                writer.cursors.retain(|cursor| picked(cursor.handset as usize) == k);
            }
            types.iter().for_each(|&index| self.types[index].write(&mut writer));
            writer.cursors.iter().for_each(|at| lengths[at.payload as usize] = at.position);
        }
        if let Some((handset, refusal)) = writer.refused {
            let record = &records[handset as usize * record_width..];
            return Err(self.refuse(&refusal, record, first + handset as usize, values.shape));
        }
        for (k, &length) in lengths.iter().enumerate() {
            bits::fill_row(&mut out[k * width..], width, &bits[k * stride..], length as usize);
        }
        Ok(lengths.iter().max().map_or(0, |&length| length as usize))
    }

    /// Puts a refusal into words, for handset `row` of a batch of `shape`.
    #[cold]
    pub(crate) fn refuse(
        &self,
        refusal: &Refusal,
        record: &[i64],
        row: usize,
        shape: &[usize],
    ) -> Error {
        let column = &self.signalling.columns.all[refusal.quantity as usize];
        let value = record[column.range.start + refusal.element];
        let at = row * column.range.len() + refusal.element;
        let at = position(at, &[shape, &column.shape].concat());
        invalid!("{}{at} is {value}; {}", self.keyword(column), refusal.rule)
    }
}
