//! From report bits to what the base station knows.

use super::bits;
use super::distinct::{self, Keys};
use super::field::Repeat;
use super::group::{Cursor, Fault, GROUP, Reader, Records, TASK, sort_by_rank};
use super::layout::{Codec, ReportType, Slot};
use super::received::{BYTE_PADDING, Received};
use crate::error::{Error, Result, ensure, position};
use crate::feedback::handset::Handset;
use crate::feedback::record::{ABSENT, Quantity};
use crate::parallel::{Interrupt, available_threads, for_each};

/// A thread's cursors: those that wait for another alternative, those being read, and a spare list.
type Scratch<'a> = [Vec<Cursor<'a>>; 3];

/// Moves a cursor over `count` bits that must be zeros.
#[inline(always)]
fn skip_zeros(
    cursor: &mut Cursor,
    (bits, stride): (&[i8], usize),
    count: usize,
) -> Result<(), Fault> {
    if count > cursor.left() {
        return Err(Fault::Length);
    }
    match bits::read(&bits[cursor.pass(count, stride)..], count) {
        0 => Ok(()),
        _ => Err(Fault::Padding),
    }
}

impl ReportType {
    /// Reads the report from each of the reader's payloads.
    fn read(&self, reader: &mut Reader, may_be_cut: bool) {
        let silent = self.begin(&mut reader.records, reader.cursors);
        if let Some(quantity) = self.sized_by {
            let is_known = |handset: &Handset| handset.get(quantity, 0) != ABSENT;
            reader
                .advance(|handset, _| if is_known(handset) { Ok(()) } else { Err(Fault::Unsized) });
        }
        let has_rank = |slot: &Slot| slot.field.carries.contains(&Quantity::Rank);
        let rank_known = self.slots.iter().position(has_rank).map_or(0, |at| at + 1);
        let mut cut_short = Vec::new();
        for (k, slot) in self.slots.iter().enumerate() {
            if let Some(level) = self.levels.iter().position(|level| level.start == k && may_be_cut)
            {
                self.stop_omitted(reader, level, &mut cut_short);
            }
            if k == rank_known {
                sort_by_rank(reader.cursors, reader.spare);
            }
            slot.field.rule.read(reader, slot.subband, k);
            for cursor in reader.cursors.iter().take_while(|_| slot.completes_precoder) {
                reader.records.handset(cursor).set(Quantity::Pending, 0, 0);
            }
        }
        if let Some(finish) = self.finish {
            reader.advance(|handset, _| {
                finish(handset, self.levels.len()).map_err(Fault::Contradiction)
            });
        }
        reader.cursors.append(&mut cut_short);
        for (k, slot) in self.slots.iter().enumerate() {
            slot.field.rule.confirm(reader, k);
        }
        if self.least_bits > 0 {
            let bits = reader.bits;
            reader.advance(|_, cursor| match may_be_cut && cursor.length == cursor.start {
                true => Ok(()),
                false => skip_zeros(cursor, bits, cursor.shortfall(self.least_bits)),
            });
        }
        reader.cursors.extend(silent);
    }

    /// Moves to `cut_short` the cursors whose payloads end before a level. Nothing signals an
    /// omission (TS 38.214 5.2.3): the bits just run out.
    fn stop_omitted<'a>(
        &self,
        reader: &mut Reader<'a, '_>,
        level: usize,
        cut_short: &mut Vec<Cursor<'a>>,
    ) {
        let (Reader { records, cursors, faults, .. }, slots) = (reader, &self.levels[level]);
        cursors.retain(|cursor| {
            let left = cursor.left();
            let mut handset = records.handset(cursor);
            if left > BYTE_PADDING || left >= self.bits(slots.clone(), &handset) {
                return true;
            }
            match self.finish.map_or(Ok(()), |finish| finish(&mut handset, level)) {
                Ok(()) => cut_short.push(*cursor),
                Err(error) => faults.push((*cursor, Fault::Contradiction(error))),
            }
            self.omit_from(slots.start, &mut handset);
            false
        });
    }

    /// Marks as unknown what the slots from `first` on would have said of single subbands.
    fn omit_from(&self, first: usize, handset: &mut Handset) {
        for slot in &self.slots[first..] {
            if slot.completes_precoder {
                handset.set(Quantity::Pending, 0, 1);
            }
            for &quantity in slot.field.carries.iter().filter(|_| slot.field.repeat != Repeat::Once)
            {
                let each = handset.all(quantity).len() / handset.signalling.subbands.count();
                let values = &mut handset.all_mut(quantity)[each * slot.subband..][..each];
                match slot.field.rule.is_list() {
                    true => values.fill(ABSENT),
                    false => values[slot.field.element] = ABSENT,
                }
            }
        }
    }
}

impl Codec {
    /// Fills in the states after `received`, for a batch of `shape`, and whose bits were valid.
    ///
    /// With `lenient`, a handset with an invalid payload keeps its `last` state;
    /// without, that is an error.
    pub fn decode(
        &self,
        shape: &[usize],
        received: &[Received],
        last: Option<&[i64]>,
        lenient: bool,
        (states, valid): (&mut [i64], &mut [bool]),
        interrupt: &Interrupt,
    ) -> Result<()> {
        let rows = valid.len();
        let width = self.signalling.columns.state_width;
        ensure!(
            received.iter().all(|received| received.bits.len() == rows * received.width)
                && last.is_none_or(|last| last.len() == states.len())
                && states.len() == rows * width,
            "the bits and the states must have one row for each of {rows} handsets"
        );
        if last.is_none() {
            self.check_self_contained(received)?;
        }
        let may_repeat =
            rows > distinct::ROWS / 2 && last.is_none() && self.signalling.subbands.count() == 0;
        let task = if may_repeat { distinct::ROWS } else { TASK };
        let tasks = (0..rows)
            .step_by(task)
            .zip(states.chunks_mut(task * width).zip(valid.chunks_mut(task)));
        let threads = if rows > task { available_threads() } else { 1 };
        for_each(
            tasks,
            threads,
            interrupt,
            || (),
            |(), (first, (states, valid))| {
                if may_repeat
                    && self.decode_distinct(received, first, lenient, (states, valid)).is_some()
                {
                    return Ok(());
                }
                self.decode_rows(received, last, (first, shape), lenient, (states, valid))
            },
        )
    }

    /// Decodes each distinct row from `first` on once; `None` if too few repeat, or on an error.
    fn decode_distinct(
        &self,
        received: &[Received],
        first: usize,
        lenient: bool,
        (states, valid): (&mut [i64], &mut [bool]),
    ) -> Option<()> {
        let mut keys = Keys::new(valid.len());
        for &Received { bits, width, .. } in received {
            for at in (0..width).step_by(8) {
                let count = (width - at).min(8);
                keys.add(|row| {
                    bits::packed(&bits[(first + row) * width + at..], count).unwrap_or(u64::MAX)
                })?;
            }
        }
        let distinct = keys.distinct()?;
        let picked: Vec<_> =
            received.iter().map(|r| distinct.pick(&r.bits[first * r.width..], r.width)).collect();
        let few: Vec<_> =
            received.iter().zip(&picked).map(|(r, bits)| Received { bits, ..r.clone() }).collect();
        let mut results = (distinct.room(states), distinct.room(valid));
        self.decode_rows(&few, None, (0, &[]), lenient, (&mut results.0, &mut results.1)).ok()?;
        distinct.spread(&results.0, states);
        distinct.spread(&results.1, valid);
        Some(())
    }

    fn decode_rows(
        &self,
        received: &[Received],
        last: Option<&[i64]>,
        (start, shape): (usize, &[usize]),
        lenient: bool,
        (states, valid): (&mut [i64], &mut [bool]),
    ) -> Result<()> {
        let width = self.signalling.columns.state_width;
        let mut scratch = Scratch::default();
        let initial = self.initial_state().repeat(GROUP.min(valid.len()));
        let groups = states.chunks_mut(GROUP * width).zip(valid.chunks_mut(GROUP));
        for (first, (states, valid)) in (start..).step_by(GROUP).zip(groups) {
            let before = last.map_or(&initial[..], |last| &last[first * width..]);
            states.copy_from_slice(&before[..states.len()]);
            valid.fill(true);
            for received in received {
                self.decode_group(
                    received,
                    (first, shape),
                    lenient,
                    (states, valid),
                    &mut scratch,
                )?;
            }
            for k in (0..valid.len()).filter(|&k| !valid[k]) {
                states[k * width..][..width].copy_from_slice(&before[k * width..][..width]);
            }
        }
        Ok(())
    }

    /// Before any report: the lowest allowed rank (TS 36.213 7.2.2) and its first precoder.
    pub(crate) fn initial_state(&self) -> Vec<i64> {
        let code = &self.signalling.ranks[0];
        let mut state = self.first_state(code);
        if code.needs_pti {
            state[self.signalling.columns.start(Quantity::Pti)] = 1;
        }
        state
    }

    /// Reads one message of the handsets from `first` on into their states.
    fn decode_group<'a>(
        &'a self,
        received: &Received,
        (first, shape): (usize, &[usize]),
        lenient: bool,
        (states, valid): (&mut [i64], &mut [bool]),
        [waiting, cursors, spare]: &mut Scratch<'a>,
    ) -> Result<()> {
        let (signalling, Received { message, width, .. }) = (&self.signalling, received);
        let bits = (&received.bits[first * width..], *width);
        let state_width = signalling.columns.state_width;
        waiting.clear();
        for k in 0..valid.len() {
            let state = &states[k * state_width..];
            let row = &bits.0[k * width..];
            let Some(length) = bits::length(row, *width) else {
                let types = &message.alternatives[self.alternative(message, state)];
                return Err(self.stray_bit(&row[..*width], types, &position(first + k, shape)));
            };
            let rank = state[signalling.columns.start(Quantity::Rank)];
            let code = signalling.of_rank(rank, first + k, shape)?;
            waiting.push(Cursor::new(code, [k, k, message.parts.start, length]));
        }
        let records =
            Records { signalling, values: states, width: state_width, given: 0, last: None };
        let mut reader = Reader { records, cursors, bits, faults: Vec::new(), spare };
        let mut earliest: Option<(u32, Error)> = None;
        for (alternative, types) in message.alternatives.iter().enumerate() {
            reader.cursors.clear();
            if alternative + 1 == message.alternatives.len() {
                std::mem::swap(reader.cursors, waiting);
            } else {
                let state = |cursor: &Cursor| {
                    &reader.records.values[cursor.handset as usize * state_width..]
                };
                let is_due =
                    |cursor: &mut Cursor| self.alternative(message, state(cursor)) == alternative;
                reader.cursors.extend(waiting.extract_if(.., is_due));
            }
            for report in types.iter().map(|&index| Some(&self.types[index])).chain([None]) {
                match report {
                    Some(report) => report.read(&mut reader, received.may_be_cut),
                    None if reader.cursors.iter().all(|cursor| cursor.left() == 0) => {}
                    None => reader.advance(|_, cursor| match cursor.left() {
                        0 => Ok(()),
                        left @ ..=BYTE_PADDING if received.is_padded => {
                            skip_zeros(cursor, bits, left)
                        }
                        _ => Err(Fault::Length),
                    }),
                }
                for (cursor, fault) in reader.faults.drain(..) {
                    valid[cursor.handset as usize] = false;
                    if !lenient && earliest.as_ref().is_none_or(|(row, _)| cursor.handset < *row) {
                        let length = cursor.length as usize;
                        let at = position(first + cursor.handset as usize, shape);
                        let mut handset = reader.records.handset(&cursor);
                        let error = self.explain(
                            (fault, report),
                            (received, types),
                            &mut handset,
                            length,
                            &at,
                        );
                        earliest = Some((cursor.handset, error));
                    }
                }
            }
        }
        earliest.map_or(Ok(()), |(_, error)| Err(error))
    }
}
