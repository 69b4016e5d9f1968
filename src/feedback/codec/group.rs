//! Applies one field's rule to a group of handsets. The loops are compiled once for each rule.

use super::bits;
use super::rule::Rule;
use crate::error::Error;
use crate::feedback::handset::{Handset, Refusal};
use crate::feedback::signalling::{RankCode, Signalling};

/// Handsets to a group. Their records stay in the processor's first cache.
pub const GROUP: usize = 128;
/// Handsets to a thread's task: a few milliseconds of work on the longest reports.
pub const TASK: usize = 64 * GROUP;

/// How far one payload has been written or read.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    pub code: &'a RankCode,
    /// The handset's position in the group.
    pub handset: u32,
    /// The payload's. A handset has several if each bandwidth part gets its own.
    pub payload: u32,
    pub part: u32,
    /// In bits from the payload's start: the current report's start, and the next field's.
    pub start: u32,
    pub position: u32,
    /// In the decoder, the length of the payload.
    pub length: u32,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub fn new(code: &'a RankCode, [handset, payload, part, length]: [usize; 4]) -> Self {
        let [handset, payload, part] = [handset as u32, payload as u32, part as u32];
        let length = length.min(u32::MAX as usize) as u32;
        Self { code, handset, payload, part, start: 0, position: 0, length }
    }

    /// The bits that remain to be read.
    #[inline(always)]
    pub fn left(&self) -> usize {
        (self.length - self.position) as usize
    }

    /// Moves on by `width` bits, and returns where they start among rows of `stride`.
    #[inline(always)]
    pub fn pass(&mut self, width: usize, stride: usize) -> usize {
        let at = self.payload as usize * stride + self.position as usize;
        self.position += width as u32;
        at
    }

    /// The zeros that would bring the current report to `least` bits.
    pub fn shortfall(&self, least: usize) -> usize {
        least.saturating_sub((self.position - self.start) as usize)
    }
}

/// Puts like ranks together. Mixed ones would make the rules' branches unpredictable, which takes
/// longer than the rules themselves.
pub fn sort_by_rank<'a>(cursors: &mut Vec<Cursor<'a>>, spare: &mut Vec<Cursor<'a>>) {
    const KINDS: usize = 8;
    let mut next = [0; KINDS + 1];
    cursors.iter().for_each(|cursor| next[cursor.code.rank % KINDS + 1] += 1);
    if next.contains(&cursors.len()) {
        return;
    }
    (1..KINDS).for_each(|kind| next[kind] += next[kind - 1]);
    spare.clone_from(cursors);
    for cursor in spare {
        let at = &mut next[cursor.code.rank % KINDS];
        cursors[*at] = *cursor;
        *at += 1;
    }
}

/// The records of a group, one after another.
pub struct Records<'a, 'r> {
    pub signalling: &'a Signalling,
    pub values: &'r mut [i64],
    pub width: usize,
    pub given: u64,
    pub last: Option<&'r [i64]>,
}

impl<'a> Records<'a, '_> {
    #[inline(always)]
    pub fn handset(&mut self, cursor: &Cursor<'a>) -> Handset<'a, '_> {
        let Self { signalling, width, given, .. } = *self;
        let row = cursor.handset as usize;
        let part = cursor.part as usize;
        let record = &mut self.values[row * width..][..width];
        let last = self.last.and_then(|last| last.get(row * signalling.columns.state_width..));
        Handset { signalling, code: cursor.code, record, part, given, last }
    }
}

/// A group in the encoder.
pub struct Writer<'a, 'r> {
    pub records: Records<'a, 'r>,
    pub cursors: &'r mut Vec<Cursor<'a>>,
    /// A row of bits for each payload, and the rows' length, which has 8 bytes to spare.
    pub bits: (&'r mut [i8], usize),
    /// A row of field values for each payload, and the rows' length.
    pub fields: (&'r mut [i64], usize),
    /// The first handset that has a value that cannot be sent.
    pub refused: Option<(u32, Box<Refusal>)>,
}

/// Why no handset can have sent a payload.
pub enum Fault {
    Length,
    /// The earlier report that sets its length has not been read.
    Unsized,
    /// Its fields contradict each other, as this says.
    Contradiction(Error),
    /// A slot of the current report holds this value.
    Value {
        slot: usize,
        value: usize,
    },
    Padding,
}

/// A group in the decoder.
pub struct Reader<'a, 'r> {
    pub records: Records<'a, 'r>,
    pub cursors: &'r mut Vec<Cursor<'a>>,
    /// A row of bits for each payload, and the rows' length.
    pub bits: (&'r [i8], usize),
    /// The cursors that have stopped, each with its record as it was then.
    pub faults: Vec<(Cursor<'a>, Fault)>,
    /// Room for sorting.
    pub spare: &'r mut Vec<Cursor<'a>>,
}

impl<'a> Reader<'a, '_> {
    /// Runs `step` on each cursor, and stops those at which it fails.
    #[inline(always)]
    pub fn advance(
        &mut self,
        mut step: impl FnMut(&mut Handset<'a, '_>, &mut Cursor<'a>) -> Result<(), Fault>,
    ) {
        let Self { records, cursors, faults, .. } = self;
        let mut records = Records { values: &mut *records.values, ..*records };
        let mut k = 0;
        while let Some(cursor) = cursors.get_mut(k) {
            let mut handset = records.handset(cursor);
            let outcome = step(&mut handset, cursor);
            cursor.code = handset.code;
            match outcome {
                Ok(()) => k += 1,
                Err(fault) => faults.push((cursors.swap_remove(k), fault)),
            }
        }
    }
}

/// A [`Rule`] as the codec calls it.
pub trait GroupRule: Sync {
    /// Whether the field holds many elements of its quantity.
    fn is_list(&self) -> bool {
        false
    }
    fn bits(&self, handset: &Handset) -> usize;
    fn explain(&self, handset: &Handset, value: usize) -> String;
    /// Appends the field to each payload, and stores its value in `column`.
    fn write(&self, writer: &mut Writer, subband: usize, column: Option<usize>);
    /// Reads the field from each payload.
    fn read(&self, reader: &mut Reader, subband: usize, slot: usize);
    /// Stops the payloads whose later fields contradict this one.
    fn confirm(&self, _: &mut Reader, _slot: usize) {}
}

impl<R: Rule> GroupRule for R {
    fn bits(&self, handset: &Handset) -> usize {
        self.width(handset).unwrap_or(0)
    }

    fn explain(&self, handset: &Handset, value: usize) -> String {
        self.legal(handset, value)
    }

    fn write(&self, writer: &mut Writer, subband: usize, column: Option<usize>) {
        let Writer { records, cursors, bits: (out, stride), fields: (fields, columns), refused } =
            writer;
        let mut records = Records { values: &mut *records.values, ..*records };
        let stride = *stride;
        let columns = *columns;
        let column = column.filter(|&column| column < columns);
        for cursor in cursors.iter_mut() {
            let handset = records.handset(cursor);
            let Some(width) = self.width(&handset) else { continue };
            let value = self.encode(&handset, subband).unwrap_or_else(|refusal| {
                if refused.as_ref().is_none_or(|(first, _)| cursor.handset < *first) {
                    *refused = Some((cursor.handset, refusal));
                }
                0
            });
            bits::write(&mut out[cursor.pass(width, stride)..], width, value);
            if let Some(column) = column {
                fields[cursor.payload as usize * columns + column] = value as i64;
            }
        }
    }

    fn read(&self, reader: &mut Reader, subband: usize, slot: usize) {
        let (bits, stride) = reader.bits;
        reader.advance(
            #[inline(always)]
            |handset, cursor| {
                let Some(width) = self.width(handset) else { return Ok(()) };
                if width > cursor.left() {
                    return Err(Fault::Length);
                }
                let value = bits::read(&bits[cursor.pass(width, stride)..], width);
                self.decode(handset, subband, value).ok_or(Fault::Value { slot, value })
            },
        );
    }

    fn confirm(&self, reader: &mut Reader, slot: usize) {
        if R::DEPENDS_ON_LATER_FIELDS {
            reader.advance(|handset, _| {
                self.misfit(handset).map_or(Ok(()), |value| Err(Fault::Value { slot, value }))
            });
        }
    }
}
