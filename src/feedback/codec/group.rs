//! Applies one field's rule to a group of handsets. The loops are compiled once for each rule.

use super::bits;
use super::rule::Rule;
use crate::error::Error;
use crate::feedback::handset::{Handset, Refusal};
use crate::feedback::signalling::{RankCode, Signalling};

/// The handsets of a group. Their records stay in the processor's first cache.
pub const GROUP: usize = 128;
/// The handsets of a thread's task: a few milliseconds of work on the longest reports.
pub const TASK: usize = 64 * GROUP;

/// How far one payload has been written or read.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    /// The code of the handset's rank.
    pub code: &'a RankCode,
    /// The handset's position in the group.
    pub handset: u32,
    /// The payload's position in the group. A handset may have one for each bandwidth part.
    pub payload: u32,
    /// The bandwidth part that the payload is about.
    pub part: u32,
    /// The bit of the payload at which the current report starts.
    pub start: u32,
    /// The bit of the payload at which the next field starts.
    pub position: u32,
    /// In the decoder, the length of the payload.
    pub length: u32,
}

impl<'a> Cursor<'a> {
    /// Returns a cursor at the start of a handset's only payload.
    #[inline(always)]
    pub fn new(code: &'a RankCode, handset: usize) -> Self {
        let handset = handset as u32;
        Self { code, handset, payload: handset, part: 0, start: 0, position: 0, length: 0 }
    }

    /// Returns the bits that remain to be read.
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

    /// Returns the zeros that would bring the current report to `least` bits.
    pub fn shortfall(&self, least: usize) -> usize {
        least.saturating_sub((self.position - self.start) as usize)
    }
}

/// Puts like ranks together. Mixed ones would make the rules' branches unpredictable, which takes
/// longer than the rules themselves.
pub fn sort_by_rank<'a>(cursors: &mut Vec<Cursor<'a>>, spare: &mut Vec<Cursor<'a>>) {
    // A counting sort. The standards have eight ranks, and any higher one shares a bucket.
    const BUCKETS: usize = 8;
    let bucket_of = |cursor: &Cursor| cursor.code.rank % BUCKETS;
    let mut starts = [0; BUCKETS + 1];
    for cursor in cursors.iter() {
        starts[bucket_of(cursor) + 1] += 1;
    }
    let has_one_rank = starts.contains(&cursors.len());
    if has_one_rank {
        return;
    }
    for bucket in 1..BUCKETS {
        starts[bucket] += starts[bucket - 1];
    }
    spare.clone_from(cursors);
    for cursor in spare {
        let next = &mut starts[bucket_of(cursor)];
        cursors[*next] = *cursor;
        *next += 1;
    }
}

/// The records of a group, one after another.
pub struct Records<'a, 'r> {
    pub signalling: &'a Signalling,
    pub values: &'r mut [i64],
    /// The length of a record.
    pub width: usize,
    /// As in [`Handset`].
    pub given_quantities: u64,
    /// In the encoder, the states that the group's earlier reports left, if they are known.
    pub last: Option<&'r [i64]>,
}

impl<'a> Records<'a, '_> {
    /// Returns the handset whose payload a cursor is in.
    #[inline(always)]
    pub fn handset(&mut self, cursor: &Cursor<'a>) -> Handset<'a, '_> {
        let Self { signalling, width, given_quantities, .. } = *self;
        let row = cursor.handset as usize;
        let part = cursor.part as usize;
        let record = &mut self.values[row * width..][..width];
        let last = self.last.and_then(|last| last.get(row * signalling.columns.state_width..));
        Handset { signalling, code: cursor.code, record, part, given_quantities, last }
    }
}

/// A handset that has a value which cannot be sent.
pub struct Refused {
    /// Its position in the group.
    pub handset: u32,
    pub refusal: Box<Refusal>,
}

/// A group in the encoder.
pub struct Writer<'a, 'r> {
    pub records: Records<'a, 'r>,
    pub cursors: &'r mut Vec<Cursor<'a>>,
    /// A row of bits for each payload.
    pub bits: &'r mut [i8],
    /// The length of those rows, which includes [`bits::SPOILED_BYTES`].
    pub stride: usize,
    /// A row of field values for each payload.
    pub fields: &'r mut [i64],
    /// The length of those rows; 0 if the values are not wanted.
    pub field_width: usize,
    /// The first handset that cannot send its values.
    pub refused: Option<Refused>,
}

/// Why no handset can have sent a payload.
pub enum Fault {
    /// It ends too soon, or goes on too long.
    Length,
    /// The earlier report that sets its length has not been read.
    Unsized,
    /// Its fields contradict each other, as this says.
    Contradiction(Error),
    /// A slot of the current report holds this value.
    Value { slot: usize, value: usize },
    /// A list in the current report holds an illegal value.
    Item(Box<IllegalItem>),
    /// A bit that must be zero is not.
    Padding,
}

/// An illegal value in a list.
pub struct IllegalItem {
    /// The list's place in its report.
    pub slot: usize,
    /// The name of the value's field.
    pub name: &'static str,
    pub value: usize,
    /// The rule that it breaks, in words.
    pub rule: String,
}

/// A payload that is read no further. Its handset's record stays as it was then.
pub struct Stopped<'a> {
    pub cursor: Cursor<'a>,
    pub fault: Fault,
}

/// A group in the decoder.
pub struct Reader<'a, 'r> {
    pub records: Records<'a, 'r>,
    pub cursors: &'r mut Vec<Cursor<'a>>,
    /// A row of bits for each payload.
    pub bits: &'r [i8],
    /// The length of those rows.
    pub stride: usize,
    /// The payloads that have been found illegal since this list was last emptied.
    pub stopped: Vec<Stopped<'a>>,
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
        let Self { records, cursors, stopped, .. } = self;
        let mut records = Records { values: &mut *records.values, ..*records };
        let mut k = 0;
        while let Some(cursor) = cursors.get_mut(k) {
            let mut handset = records.handset(cursor);
            let outcome = step(&mut handset, cursor);
            cursor.code = handset.code;
            match outcome {
                Ok(()) => k += 1,
                Err(fault) => stopped.push(Stopped { cursor: cursors.swap_remove(k), fault }),
            }
        }
    }
}

/// A field in its place in one handset's report.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct SentField {
    /// The field's name.
    pub name: &'static str,
    /// Its level of priority, from 0. A report that is always sent whole has only level 0.
    pub level: usize,
    /// The subband that it is about, if it is sent for several.
    pub subband: Option<usize>,
    /// The bits of each of its values, in the order sent. Only a list has more than one.
    pub widths: Vec<usize>,
}

/// A [`Rule`] as the codec calls it.
pub trait GroupRule: Sync {
    /// Returns whether the field holds many elements of its quantity.
    fn is_list(&self) -> bool {
        false
    }
    /// Returns the field's width for a handset.
    fn bits(&self, handset: &Handset) -> usize;
    /// Returns the fields that a list is made of, in the order sent.
    fn listed_fields(&self, _: &Handset) -> Vec<SentField> {
        Vec::new()
    }
    /// Says which rule the value of a [`Fault::Value`] breaks. A list has no such faults.
    fn explain(&self, _: &Handset, _value: usize) -> String {
        String::new()
    }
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
        let Writer { records, cursors, bits: out, fields, refused, .. } = writer;
        // Local copies stay in registers, where the compiler would reload the writer's.
        let mut records = Records { values: &mut *records.values, ..*records };
        let stride = writer.stride;
        let field_width = writer.field_width;
        let column = column.filter(|&column| column < field_width);
        for cursor in cursors.iter_mut() {
            let handset = records.handset(cursor);
            let Some(width) = self.width(&handset) else { continue };
            let value = self.encode(&handset, subband).unwrap_or_else(|refusal| {
                if refused.as_ref().is_none_or(|first| cursor.handset < first.handset) {
                    *refused = Some(Refused { handset: cursor.handset, refusal });
                }
                0
            });
            let start = cursor.pass(width, stride);
            bits::write(&mut out[start..], width, value);
            if let Some(column) = column {
                fields[cursor.payload as usize * field_width + column] = value as i64;
            }
        }
    }

    fn read(&self, reader: &mut Reader, subband: usize, slot: usize) {
        let Reader { bits, stride, .. } = *reader;
        reader.advance(
            #[inline(always)]
            |handset, cursor| {
                let Some(width) = self.width(handset) else { return Ok(()) };
                if width > cursor.left() {
                    return Err(Fault::Length);
                }
                let start = cursor.pass(width, stride);
                let value = bits::read(&bits[start..], width);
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
