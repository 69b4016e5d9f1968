//! From a handset's choice to report bits.
//!
//! A batch is cut into tasks for the threads, and a task into groups. For each group the values are
//! gathered into records, every field is written for all of the group, and the bits are copied out.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::bits;
use super::distinct::{self, Keys};
use super::group::{Cursor, GROUP, Records, Refused, TASK, Writer, sort_by_rank};
use super::layout::{Codec, Message, ReportType};
use crate::error::{Error, Result, ensure, invalid, position};
use crate::feedback::handset::{Handset, Refusal};
use crate::feedback::record::{ABSENT, Column, Quantity};
use crate::feedback::signalling::RankCode;
use crate::parallel::{Interrupt, available_threads, for_each};

/// Up to this many elements, a loop copies a handset's values faster than a call does.
const FEW_ELEMENTS: usize = 4;

/// The values of one quantity for a batch of handsets, in C order.
#[derive(Clone, Copy)]
struct ColumnValues<'a> {
    column: &'a Column,
    values: &'a [i64],
}

impl<'a> ColumnValues<'a> {
    /// Returns the number of values that one handset has.
    fn width(&self) -> usize {
        self.column.range.len()
    }

    /// Returns the values of some handsets.
    fn of_rows(&self, rows: &Range<usize>) -> &'a [i64] {
        &self.values[rows.start * self.width()..rows.end * self.width()]
    }
}

/// What a batch of handsets has to report. [`Codec::values`] makes one.
pub struct Values<'a> {
    shape: &'a [usize],
    arrays: Vec<ColumnValues<'a>>,
    rank: &'a [i64],
    /// The codes of the ranks that occur.
    codes: Vec<&'a RankCode>,
    /// The states that the handsets' earlier reports left.
    last: Option<&'a [i64]>,
}

impl Values<'_> {
    fn has(&self, quantity: Quantity) -> bool {
        self.arrays.iter().any(|array| array.column.quantity == quantity)
    }

    /// Returns a bit for each quantity that has values.
    fn quantities(&self) -> u64 {
        self.arrays.iter().fold(0, |bits, array| bits | array.column.quantity.bit())
    }
}

/// Where the encoder puts the payloads of one message.
pub struct Output<'a> {
    /// What to send.
    pub message: &'a Message,
    /// A row for each payload, with room for [`Codec::most_bits`]. A shorter payload ends in -1.
    pub bits: &'a mut [i8],
    /// Either empty, or for each payload a row with its report type's [`ReportType::columns`]. A
    /// field that the handset does not have is -1.
    pub fields: &'a mut [i64],
}

/// Takes the first `count` handsets from each output, which has `rows` of them.
fn split_off<'a>(outputs: &mut [Output<'a>], count: usize, rows: usize) -> Option<Vec<Output<'a>>> {
    let front = |output: &mut Output<'a>| {
        let bit_count = output.bits.len() / rows * count;
        let field_count = output.fields.len() / rows * count;
        Some(Output {
            message: output.message,
            bits: output.bits.split_off_mut(..bit_count)?,
            fields: output.fields.split_off_mut(..field_count)?,
        })
    };
    outputs.iter_mut().map(front).collect()
}

/// A thread's working space for one group.
#[derive(Default)]
struct Scratch<'a> {
    /// The handsets' records, one after another.
    records: Vec<i64>,
    /// A cursor for each handset, sorted by rank.
    handsets: Vec<Cursor<'a>>,
    /// A cursor for each payload that is being written.
    cursors: Vec<Cursor<'a>>,
    /// A row for each payload, with bytes to spare.
    bits: Vec<i8>,
    /// The length of each payload.
    lengths: Vec<u32>,
}

impl ReportType {
    /// Appends the report to each of the writer's payloads.
    fn write(&self, writer: &mut Writer) {
        let silent = self.begin(&mut writer.records, writer.cursors);
        for slot in &self.slots {
            slot.field.rule.write(writer, slot.subband, slot.column);
        }
        if self.least_bits > 0 {
            for cursor in writer.cursors.iter_mut() {
                let zeros = cursor.shortfall(self.least_bits);
                let start = cursor.pass(zeros, writer.stride);
                bits::write(&mut writer.bits[start..], zeros, 0);
            }
        }
        writer.cursors.extend(silent);
    }
}

impl Codec {
    /// Returns the name by which callers give a quantity. Where only the subbands have an i2,
    /// theirs goes by that name.
    pub fn keyword(&self, column: &Column) -> &'static str {
        let is_only_i2 = column.quantity == Quantity::SubbandI2
            && self.types.iter().any(|report| report.repeats(Quantity::SubbandI2));
        if is_only_i2 { "i2" } else { column.name }
    }

    /// Finds the column that callers give under a [`keyword`](Self::keyword).
    pub fn column(&self, keyword: &str) -> Option<&Column> {
        self.signalling.columns.named().rfind(|column| self.keyword(column) == keyword)
    }

    /// Checks the values for a batch of `shape`: arrays in C order, by their
    /// [`keyword`](Self::keyword). `last` has the states that the handsets' earlier reports left.
    pub fn values<'a>(
        &'a self,
        shape: &'a [usize],
        by_keyword: impl IntoIterator<Item = (impl AsRef<str>, &'a [i64])>,
        last: Option<&'a [i64]>,
    ) -> Result<Values<'a>> {
        let rows = shape.iter().product::<usize>();
        let mut arrays = Vec::new();
        let mut rank = None;
        for (keyword, values) in by_keyword {
            let keyword = keyword.as_ref();
            let fits = |column: &&Column| values.len() == rows * column.range.len();
            let Some(column) = self.column(keyword).filter(fits) else {
                return Err(invalid!("{keyword} does not fit this scheme"));
            };
            if column.quantity == Quantity::Rank {
                rank = Some(values);
            }
            arrays.push(ColumnValues { column, values });
        }
        let state_width = self.signalling.columns.state_width;
        let last_fits = last.is_none_or(|states| states.len() == rows * state_width);
        let (Some(rank), true) = (rank, last_fits) else {
            return Err(invalid!(
                "there must be a rank, and any last state, for each of {rows} handsets"
            ));
        };
        let occurs = |code: &&RankCode| rank.contains(&(code.rank as i64));
        let codes = self.signalling.ranks.iter().filter(occurs).collect();
        Ok(Values { shape, arrays, rank, codes, last })
    }

    /// Returns the keyword of a value that a message needs and `values` lacks.
    pub fn missing(&self, message: &Message, values: &Values) -> Option<&'static str> {
        let mut reports = message.alternatives.iter().flatten().map(|&index| &self.types[index]);
        reports.find_map(|report| self.lacked_by(report, values))
    }

    /// Does the same for one report type. An index that has only one value is never needed.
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
        let first = lacking.min_by_key(|&quantity| quantity as usize)?;
        Some(self.keyword(self.signalling.columns.of(first)))
    }

    /// Returns the most bits that a payload of `message` can take for these values.
    pub fn most_bits(&self, message: &Message, values: &Values) -> usize {
        let mut most = 0;
        for code in &values.codes {
            for types in &message.alternatives {
                let length = types.iter().map(|&index| self.length(&self.types[index], code)).sum();
                most = most.max(length);
            }
        }
        most
    }

    /// Fills each output, and returns the length of its longest payload.
    ///
    /// A value that is [`missing`](Self::missing) counts as the first of its list.
    pub fn encode(
        &self,
        values: &Values,
        mut outputs: Vec<Output>,
        interrupt: &Interrupt,
    ) -> Result<Vec<usize>> {
        let rows = values.rank.len();
        for Output { message, bits, .. } in &outputs {
            let room = rows * message.payloads() * self.most_bits(message, values);
            ensure!(bits.len() >= room, "the payloads need {room} bits");
        }
        let may_repeat = distinct::is_worth_trying(&self.signalling, rows, values.last);
        let task_rows = if may_repeat { distinct::ROWS } else { TASK };
        let threads = if rows > task_rows { available_threads() } else { 1 };
        let longest: Vec<_> = outputs.iter().map(|_| AtomicUsize::new(0)).collect();
        let tasks = (0..rows).step_by(task_rows).map_while(move |start| {
            let end = rows.min(start + task_rows);
            Some((start..end, split_off(&mut outputs, end - start, rows - start)?))
        });
        let run_task = |_: &mut (), (rows, mut outputs): (Range<usize>, Vec<Output>)| {
            let shortcut = may_repeat.then(|| self.encode_distinct(values, &rows, &mut outputs));
            let lengths = match shortcut.flatten() {
                Some(lengths) => lengths,
                None => self.encode_rows(values, rows, outputs)?,
            };
            for (longest, length) in longest.iter().zip(lengths) {
                longest.fetch_max(length, Relaxed);
            }
            Ok(())
        };
        for_each(tasks, threads, interrupt, || (), run_task)?;
        Ok(longest.into_iter().map(AtomicUsize::into_inner).collect())
    }

    /// Encodes each distinct one of `rows` once, and copies the results to the others. Returns
    /// `None` if too few repeat, or if one is illegal: the plain route then names its true
    /// position.
    fn encode_distinct(
        &self,
        values: &Values,
        rows: &Range<usize>,
        outputs: &mut [Output],
    ) -> Option<Vec<usize>> {
        let mut keys = Keys::new(rows.len());
        for array in &values.arrays {
            let width = array.width();
            let elements = array.of_rows(rows);
            for element in 0..width {
                keys.add(|row| elements[row * width + element].wrapping_sub(ABSENT) as u64)?;
            }
        }
        let distinct = keys.distinct()?;

        let pick = |array: &ColumnValues| distinct.pick(array.of_rows(rows), array.width());
        let picked: Vec<_> = values.arrays.iter().map(pick).collect();
        let keywords = values.arrays.iter().map(|array| self.keyword(array.column));
        let shape = [distinct.count()];
        let few_values =
            self.values(&shape, keywords.zip(picked.iter().map(Vec::as_slice)), None).ok()?;

        let mut few_bits: Vec<_> =
            outputs.iter().map(|output| distinct.room(output.bits)).collect();
        let mut few_fields: Vec<_> =
            outputs.iter().map(|output| distinct.room(output.fields)).collect();
        let mut few_outputs = Vec::new();
        for ((output, bits), fields) in outputs.iter().zip(&mut few_bits).zip(&mut few_fields) {
            few_outputs.push(Output { message: output.message, bits, fields });
        }
        let lengths = self.encode_rows(&few_values, 0..distinct.count(), few_outputs).ok()?;

        for ((output, bits), fields) in outputs.iter_mut().zip(&few_bits).zip(&few_fields) {
            distinct.spread(bits, output.bits);
            distinct.spread(fields, output.fields);
        }
        Some(lengths)
    }

    /// Encodes `rows` group by group, and returns the length of each output's longest payload.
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
            let group_outputs = split_off(&mut outputs, group.len(), rows.end - first);
            self.gather(values, &group, &mut scratch.records);
            self.start_handsets(values, group, &mut scratch)?;
            for (output, longest) in group_outputs.into_iter().flatten().zip(&mut longest) {
                let length = self.encode_group(values, first, &mut scratch, output)?;
                *longest = length.max(*longest);
            }
        }
        Ok(longest)
    }

    /// Copies the values of some handsets into their records.
    fn gather(&self, values: &Values, rows: &Range<usize>, records: &mut [i64]) {
        let record_width = self.signalling.columns.record_width;
        for array in &values.arrays {
            let width = array.width();
            let elements = array.of_rows(rows);
            if width > FEW_ELEMENTS {
                for (record, row) in records.chunks_mut(record_width).zip(elements.chunks(width)) {
                    record[array.column.range.clone()].copy_from_slice(row);
                }
                continue;
            }
            for (element, at) in array.column.range.clone().enumerate() {
                for row in 0..rows.len() {
                    records[row * record_width + at] = elements[row * width + element];
                }
            }
        }
    }

    /// Gives each handset of a group a cursor with its rank's code, and prepares its record.
    fn start_handsets<'a>(
        &'a self,
        values: &Values,
        rows: Range<usize>,
        scratch: &mut Scratch<'a>,
    ) -> Result<()> {
        let record_width = self.signalling.columns.record_width;
        scratch.handsets.clear();
        for (handset, row) in rows.enumerate() {
            let code = self.signalling.of_rank(values.rank[row], row, values.shape)?;
            if let Some(prepare) = self.prepare {
                let record = &mut scratch.records[handset * record_width..][..record_width];
                prepare(&mut Handset::new(&self.signalling, code, record)).map_err(|error| {
                    invalid!("pmi{} cannot be sent: {error}", position(row, values.shape))
                })?;
            }
            scratch.handsets.push(Cursor::new(code, handset));
        }
        sort_by_rank(&mut scratch.handsets, &mut scratch.cursors);
        Ok(())
    }

    /// Encodes one message for the group that starts at row `first`. Returns its greatest length.
    fn encode_group<'a>(
        &'a self,
        values: &Values,
        first: usize,
        scratch: &mut Scratch<'a>,
        output: Output,
    ) -> Result<usize> {
        let Scratch { records, handsets, cursors, bits, lengths } = scratch;
        let message = output.message;
        let record_width = self.signalling.columns.record_width;
        let state_width = self.signalling.columns.state_width;
        let payloads = handsets.len() * message.payloads();
        let row_bits = output.bits.len() / payloads;
        let stride = row_bits + bits::SPOILED_BYTES;
        bits.resize(bits.len().max(payloads * stride), 0);
        lengths.resize(payloads, 0);
        output.fields.fill(ABSENT);
        let last = values.last.map(|states| &states[first * state_width..]);
        let mut writer = Writer {
            records: Records {
                signalling: &self.signalling,
                values: records,
                width: record_width,
                given_quantities: values.quantities(),
                last,
            },
            cursors,
            bits,
            stride,
            field_width: output.fields.len() / payloads,
            fields: output.fields,
            refused: None,
        };

        let alternative_of = |cursor: &Cursor| {
            let state = last.map(|states| &states[cursor.handset as usize * state_width..]);
            state.map_or(0, |state| self.alternative(message, state))
        };
        for (alternative, types) in message.alternatives.iter().enumerate() {
            start_payloads(message, handsets, writer.cursors);
            if message.alternatives.len() > 1 {
                writer.cursors.retain(|cursor| alternative_of(cursor) == alternative);
            }
            for &index in types {
                self.types[index].write(&mut writer);
            }
            for cursor in writer.cursors.iter() {
                lengths[cursor.payload as usize] = cursor.position;
            }
        }
        if let Some(Refused { handset, refusal }) = writer.refused {
            let record = &records[handset as usize * record_width..];
            return Err(self.refuse(&refusal, record, first + handset as usize, values.shape));
        }

        for (payload, &length) in lengths.iter().enumerate() {
            let row = &mut output.bits[payload * row_bits..];
            bits::fill_row(row, row_bits, &bits[payload * stride..], length as usize);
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
        let column = self.signalling.columns.of(refusal.quantity);
        let value = record[column.range.start + refusal.element];
        let flat = row * column.range.len() + refusal.element;
        let at = position(flat, &[shape, &column.shape].concat());
        invalid!("{}{at} is {value}; {}", self.keyword(column), refusal.rule)
    }
}

/// Fills `cursors` with one for each handset and each bandwidth part that `message` covers.
fn start_payloads<'a>(message: &Message, handsets: &[Cursor<'a>], cursors: &mut Vec<Cursor<'a>>) {
    let per_handset = message.payloads() as u32;
    cursors.clear();
    for (nth, part) in (0..).zip(message.parts.clone()) {
        cursors.extend(handsets.iter().map(|cursor| Cursor {
            payload: cursor.handset * per_handset + nth,
            part: part as u32,
            ..*cursor
        }));
    }
}
