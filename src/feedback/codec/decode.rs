//! From report bits to what the base station knows.
//!
//! As in the encoder, a batch is cut into tasks and a task into groups. Each handset's state starts
//! as it was before, and every field that is read changes it in place. A handset whose payload
//! turns out to be illegal is stopped, and gets its earlier state back.

use super::bits;
use super::distinct::{self, Keys};
use super::field::Repeat;
use super::group::{Cursor, Fault, GROUP, Reader, Records, Stopped, TASK, sort_by_rank};
use super::layout::{Codec, ReportType, Slot};
use super::received::{BYTE_PADDING, FaultyPayload, Received};
use crate::error::{Error, Result, ensure, position};
use crate::feedback::handset::Handset;
use crate::feedback::record::{ABSENT, Quantity};
use crate::parallel::{Interrupt, available_threads, for_each};

/// Where the decoder puts what it learns of some handsets.
pub struct Decoded<'a> {
    /// A state for each handset, one after another.
    pub states: &'a mut [i64],
    /// Whether each handset's bits were valid.
    pub valid: &'a mut [bool],
}

impl Decoded<'_> {
    /// Cuts the handsets into pieces of `rows`, whose states are `state_width` long.
    fn pieces(&mut self, rows: usize, state_width: usize) -> impl Iterator<Item = Decoded<'_>> {
        let states = self.states.chunks_mut(rows * state_width);
        states.zip(self.valid.chunks_mut(rows)).map(|(states, valid)| Decoded { states, valid })
    }
}

/// The arguments of [`Codec::decode`] that hold for the whole batch.
#[derive(Clone, Copy)]
struct Batch<'a> {
    shape: &'a [usize],
    messages: &'a [Received<'a>],
    last: Option<&'a [i64]>,
    lenient: bool,
}

/// A thread's cursors for one group.
#[derive(Default)]
struct Scratch<'a> {
    /// The payloads that belong to a later alternative of the message.
    waiting: Vec<Cursor<'a>>,
    /// The payloads that are being read.
    reading: Vec<Cursor<'a>>,
    /// Room for sorting.
    spare: Vec<Cursor<'a>>,
}

/// Moves a cursor over `count` bits that must be zeros. The payloads are `stride` apart in `bits`.
#[inline(always)]
fn skip_zeros(cursor: &mut Cursor, bits: &[i8], stride: usize, count: usize) -> Result<(), Fault> {
    if count > cursor.left() {
        return Err(Fault::Length);
    }
    let start = cursor.pass(count, stride);
    match bits::read(&bits[start..], count) {
        0 => Ok(()),
        _ => Err(Fault::Padding),
    }
}

/// Stops the payloads that go on after their last report, but for zeros that fill up a byte.
fn check_ends(reader: &mut Reader, is_padded: bool) {
    if reader.cursors.iter().all(|cursor| cursor.left() == 0) {
        return;
    }
    let Reader { bits, stride, .. } = *reader;
    reader.advance(|_, cursor| match cursor.left() {
        0 => Ok(()),
        left @ ..=BYTE_PADDING if is_padded => skip_zeros(cursor, bits, stride, left),
        _ => Err(Fault::Length),
    });
}

impl ReportType {
    /// Reads the report from each of the reader's payloads.
    fn read(&self, reader: &mut Reader, may_be_cut: bool) {
        let silent = self.begin(&mut reader.records, reader.cursors);
        if let Some(quantity) = self.sized_by {
            reader.advance(|handset, _| match handset.get(quantity, 0) {
                ABSENT => Err(Fault::Unsized),
                _ => Ok(()),
            });
        }
        let has_rank = |slot: &Slot| slot.field.carries.contains(&Quantity::Rank);
        let first_after_rank = self.slots.iter().position(has_rank).map_or(0, |k| k + 1);
        let mut cut_short = Vec::new();
        for (k, slot) in self.slots.iter().enumerate() {
            let starting_level = self.levels.iter().position(|level| level.start == k);
            if may_be_cut && let Some(level) = starting_level {
                self.stop_omitted(reader, level, &mut cut_short);
            }
            if k == first_after_rank {
                sort_by_rank(reader.cursors, reader.spare);
            }
            slot.field.rule.read(reader, slot.subband, k);
            if slot.completes_precoder {
                for cursor in reader.cursors.iter() {
                    reader.records.handset(cursor).set(Quantity::Pending, 0, 0);
                }
            }
        }
        if let Some(finish) = self.finish {
            let levels = self.levels.len();
            reader.advance(|handset, _| finish(handset, levels).map_err(Fault::Contradiction));
        }
        reader.cursors.append(&mut cut_short);
        for (k, slot) in self.slots.iter().enumerate() {
            slot.field.rule.confirm(reader, k);
        }
        if self.least_bits > 0 {
            self.skip_padding(reader, may_be_cut);
        }
        reader.cursors.extend(silent);
    }

    /// Passes the zeros that bring a short report to its least length, unless all of it is omitted.
    fn skip_padding(&self, reader: &mut Reader, may_be_cut: bool) {
        let Reader { bits, stride, .. } = *reader;
        reader.advance(|_, cursor| {
            if may_be_cut && cursor.length == cursor.start {
                return Ok(());
            }
            skip_zeros(cursor, bits, stride, cursor.shortfall(self.least_bits))
        });
    }

    /// Moves to `cut_short` the cursors whose payloads end before a level. Nothing signals an
    /// omission (TS 38.214 5.2.3): the bits just run out.
    fn stop_omitted<'a>(
        &self,
        reader: &mut Reader<'a, '_>,
        level: usize,
        cut_short: &mut Vec<Cursor<'a>>,
    ) {
        let Reader { records, cursors, stopped, .. } = reader;
        let slots = &self.levels[level];
        cursors.retain(|cursor| {
            let left = cursor.left();
            let mut handset = records.handset(cursor);
            let has_level = left > BYTE_PADDING || left >= self.bits(slots.clone(), &handset);
            if has_level {
                return true;
            }
            match self.finish.map_or(Ok(()), |finish| finish(&mut handset, level)) {
                Ok(()) => cut_short.push(*cursor),
                Err(error) => {
                    stopped.push(Stopped { cursor: *cursor, fault: Fault::Contradiction(error) });
                }
            }
            self.omit_from(slots.start, &mut handset);
            false
        });
    }

    /// Marks as unknown what the slots from `first` on would have said of single subbands.
    fn omit_from(&self, first: usize, handset: &mut Handset) {
        let subbands = handset.signalling.subbands.count();
        for Slot { field, subband, completes_precoder, .. } in &self.slots[first..] {
            if *completes_precoder {
                handset.set(Quantity::Pending, 0, 1);
            }
            if field.repeat == Repeat::Once {
                continue;
            }
            for &quantity in field.carries {
                let per_subband = handset.all(quantity).len() / subbands;
                handset.set(quantity, per_subband * subband + field.element, ABSENT);
            }
        }
    }
}

impl Codec {
    /// Reads `messages` for a batch of `shape`, whose earlier reports left the states `last`.
    ///
    /// With `lenient`, a handset with an invalid payload keeps its `last` state;
    /// without, that is an error.
    pub fn decode(
        &self,
        shape: &[usize],
        messages: &[Received],
        last: Option<&[i64]>,
        lenient: bool,
        mut out: Decoded,
        interrupt: &Interrupt,
    ) -> Result<()> {
        let rows = out.valid.len();
        let state_width = self.signalling.columns.state_width;
        ensure!(
            messages.iter().all(|received| received.bits.len() == rows * received.width)
                && last.is_none_or(|last| last.len() == out.states.len())
                && out.states.len() == rows * state_width,
            "the bits and the states must have one row for each of {rows} handsets"
        );
        if last.is_none() {
            self.check_self_contained(messages)?;
        }
        let batch = Batch { shape, messages, last, lenient };
        let may_repeat = distinct::is_worth_trying(&self.signalling, rows, last);
        let task_rows = if may_repeat { distinct::ROWS } else { TASK };
        let threads = if rows > task_rows { available_threads() } else { 1 };
        let tasks = (0..rows).step_by(task_rows).zip(out.pieces(task_rows, state_width));
        let run_task = |_: &mut (), (first, mut out): (usize, Decoded)| {
            if may_repeat && self.decode_distinct(batch, first, &mut out).is_some() {
                return Ok(());
            }
            self.decode_rows(batch, first, out)
        };
        for_each(tasks, threads, interrupt, || (), run_task)
    }

    /// Decodes each distinct row from `first` on once, and copies the results to the others.
    /// Returns `None` if too few repeat, or on an error: the plain route then names its true
    /// position.
    fn decode_distinct(&self, batch: Batch, first: usize, out: &mut Decoded) -> Option<()> {
        let mut keys = Keys::new(out.valid.len());
        for &Received { bits, width, .. } in batch.messages {
            for start in (0..width).step_by(8) {
                let count = (width - start).min(8);
                // A stray byte takes a whole key, for which there is no room.
                keys.add(|row| {
                    bits::packed(&bits[(first + row) * width + start..], count).unwrap_or(u64::MAX)
                })?;
            }
        }
        let distinct = keys.distinct()?;

        let pick = |&Received { bits, width, .. }: &_| distinct.pick(&bits[first * width..], width);
        let picked: Vec<_> = batch.messages.iter().map(pick).collect();
        let mut few_messages = batch.messages.to_vec();
        for (received, bits) in few_messages.iter_mut().zip(&picked) {
            received.bits = bits;
        }
        let few = Batch { shape: &[], messages: &few_messages, last: None, lenient: batch.lenient };
        let mut states = distinct.room(out.states);
        let mut valid = distinct.room(out.valid);
        self.decode_rows(few, 0, Decoded { states: &mut states, valid: &mut valid }).ok()?;

        distinct.spread(&states, out.states);
        distinct.spread(&valid, out.valid);
        Some(())
    }

    /// Decodes the handsets from row `start` on, group by group.
    fn decode_rows(&self, batch: Batch, start: usize, mut out: Decoded) -> Result<()> {
        let state_width = self.signalling.columns.state_width;
        let mut scratch = Scratch::default();
        let initial = self.initial_state().repeat(GROUP.min(out.valid.len()));
        for (first, mut group) in (start..).step_by(GROUP).zip(out.pieces(GROUP, state_width)) {
            let before = batch.last.map_or(&initial[..], |last| &last[first * state_width..]);
            group.states.copy_from_slice(&before[..group.states.len()]);
            group.valid.fill(true);
            for received in batch.messages {
                self.decode_group(batch, received, first, &mut group, &mut scratch)?;
            }
            for handset in (0..group.valid.len()).filter(|&handset| !group.valid[handset]) {
                let state = handset * state_width..(handset + 1) * state_width;
                group.states[state.clone()].copy_from_slice(&before[state]);
            }
        }
        Ok(())
    }

    /// Returns the state before any report: the lowest allowed rank (TS 36.213 7.2.2) and its first
    /// precoder.
    pub(crate) fn initial_state(&self) -> Vec<i64> {
        let code = &self.signalling.ranks[0];
        let mut state = self.first_state(code);
        if code.needs_pti {
            state[self.signalling.columns.start(Quantity::Pti)] = 1;
        }
        state
    }

    /// Fills `cursors` with one for each payload of the group that starts at row `first`.
    fn start_cursors<'a>(
        &'a self,
        received: &Received,
        shape: &[usize],
        first: usize,
        group: &Decoded,
        cursors: &mut Vec<Cursor<'a>>,
    ) -> Result<()> {
        let Received { message, bits, width, .. } = received;
        let columns = &self.signalling.columns;
        cursors.clear();
        for handset in 0..group.valid.len() {
            let row = first + handset;
            let state = &group.states[handset * columns.state_width..];
            let payload = &bits[row * width..];
            let Some(length) = bits::length(payload, *width) else {
                let types = &message.alternatives[self.alternative(message, state)];
                return Err(self.stray_bit(&payload[..*width], types, &position(row, shape)));
            };
            let code = self.signalling.of_rank(state[columns.start(Quantity::Rank)], row, shape)?;
            cursors.push(Cursor {
                part: message.parts.start as u32,
                length: u32::try_from(length).unwrap_or(u32::MAX),
                ..Cursor::new(code, handset)
            });
        }
        Ok(())
    }

    /// Reads one message into the states of the group that starts at row `first`.
    fn decode_group<'a>(
        &'a self,
        batch: Batch,
        received: &Received,
        first: usize,
        group: &mut Decoded,
        scratch: &mut Scratch<'a>,
    ) -> Result<()> {
        let Scratch { waiting, reading, spare } = scratch;
        let message = received.message;
        let state_width = self.signalling.columns.state_width;
        self.start_cursors(received, batch.shape, first, group, waiting)?;
        let mut reader = Reader {
            records: Records {
                signalling: &self.signalling,
                values: group.states,
                width: state_width,
                given_quantities: 0,
                last: None,
            },
            cursors: reading,
            bits: &received.bits[first * received.width..],
            stride: received.width,
            stopped: Vec::new(),
            spare,
        };

        // The cursors are sorted by rank, but an error must name the first bad handset.
        let mut first_error: Option<(usize, Error)> = None;
        let mut note_faults =
            |reader: &mut Reader, types: &[usize], report: Option<&ReportType>| {
                for Stopped { cursor, fault } in reader.stopped.drain(..) {
                    let row = first + cursor.handset as usize;
                    group.valid[cursor.handset as usize] = false;
                    let is_first = first_error.as_ref().is_none_or(|(earlier, _)| row < *earlier);
                    if is_first && !batch.lenient {
                        let length = cursor.length as usize;
                        let at = position(row, batch.shape);
                        let payload = FaultyPayload { codec: self, received, types, length, at };
                        let error =
                            payload.explain(fault, report, &mut reader.records.handset(&cursor));
                        first_error = Some((row, error));
                    }
                }
            };

        for (alternative, types) in message.alternatives.iter().enumerate() {
            reader.cursors.clear();
            if alternative + 1 == message.alternatives.len() {
                std::mem::swap(reader.cursors, waiting);
            } else {
                let is_due = |cursor: &mut Cursor| {
                    let state = &reader.records.values[cursor.handset as usize * state_width..];
                    self.alternative(message, state) == alternative
                };
                reader.cursors.extend(waiting.extract_if(.., is_due));
            }
            for &index in types {
                let report = &self.types[index];
                report.read(&mut reader, received.may_be_cut);
                note_faults(&mut reader, types, Some(report));
            }
            check_ends(&mut reader, received.is_padded);
            note_faults(&mut reader, types, None);
        }
        first_error.map_or(Ok(()), |(_, error)| Err(error))
    }
}
