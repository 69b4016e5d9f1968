//! A run of fields that hold many elements of one quantity, each sent as it is.

use std::ops::Range;

use super::bits;
use super::group::{Cursor, Fault, GroupRule, IllegalItem, Reader, SentField, Writer};
use crate::codebook::type2::Item;
use crate::feedback::handset::Handset;
use crate::feedback::index_code::runs;

/// A run of fields that is written and read for one handset at a time.
pub trait List: Sync {
    /// Returns its bits for a handset.
    fn bits(&self, handset: &Handset) -> usize;

    /// Returns its fields for a handset, in the order sent.
    fn fields(&self, handset: &Handset) -> Vec<SentField>;

    /// Writes a handset's values, which [`Codec::prepare`](super::Codec) has checked.
    fn write(&self, handset: &Handset, out: &mut ItemWriter);

    /// Reads the values into a handset's record.
    fn read(&self, handset: &mut Handset, input: &mut ItemReader) -> Result<(), Fault>;
}

/// Appends items to one payload.
pub struct ItemWriter<'a, 'w> {
    cursor: &'w mut Cursor<'a>,
    bits: &'w mut [i8],
    stride: usize,
    /// Where the payload's values are listed, by element; empty if they are not wanted.
    listed: &'w mut [i64],
}

impl ItemWriter<'_, '_> {
    /// Appends an `element` of the quantity whose `values` these are.
    #[inline(always)]
    pub fn write(&mut self, item: &Item, values: &[i64], element: usize) {
        let start = self.cursor.pass(item.width, self.stride);
        bits::write(&mut self.bits[start..], item.width, values[element] as usize);
        if let Some(listed) = self.listed.get_mut(element) {
            *listed = values[element];
        }
    }
}

/// Takes items from one payload.
pub struct ItemReader<'a, 'r> {
    cursor: &'r mut Cursor<'a>,
    bits: &'r [i8],
    stride: usize,
    /// The list's place in its report.
    slot: usize,
}

impl ItemReader<'_, '_> {
    /// Reads the next item, which belongs to the field of this `name`.
    #[inline(always)]
    pub fn read(&mut self, name: &'static str, item: &Item) -> Result<i64, Fault> {
        if item.width > self.cursor.left() {
            return Err(Fault::Length);
        }
        let start = self.cursor.pass(item.width, self.stride);
        let value = bits::read(&self.bits[start..], item.width);
        if !item.legal.contains(&value) {
            return Err(self.illegal(name, value, item.legal.clone()));
        }
        Ok(value as i64)
    }

    #[cold]
    fn illegal(&self, name: &'static str, value: usize, legal: Range<usize>) -> Fault {
        let values = match legal.len() {
            ..=2 => runs(legal),
            _ => format!("{}..{}", legal.start, legal.end - 1),
        };
        let rule = format!("at rank {} the legal values are {values}", self.cursor.code.rank);
        Fault::Item(Box::new(IllegalItem { slot: self.slot, name, value, rule }))
    }
}

/// A [`List`] as the codec calls it.
pub struct ListRule<L>(pub L);

impl<L: List> GroupRule for ListRule<L> {
    fn is_list(&self) -> bool {
        true
    }

    fn bits(&self, handset: &Handset) -> usize {
        self.0.bits(handset)
    }

    fn listed_fields(&self, handset: &Handset) -> Vec<SentField> {
        self.0.fields(handset)
    }

    fn write(&self, writer: &mut Writer, _: usize, column: Option<usize>) {
        let Writer { records, cursors, bits, stride, fields, field_width, .. } = writer;
        for cursor in cursors.iter_mut() {
            let handset = records.handset(cursor);
            let row = &mut fields[cursor.payload as usize * *field_width..][..*field_width];
            let listed = column.and_then(|column| row.get_mut(column..)).unwrap_or_default();
            self.0.write(&handset, &mut ItemWriter { cursor, bits, stride: *stride, listed });
        }
    }

    fn read(&self, reader: &mut Reader, _: usize, slot: usize) {
        let Reader { bits, stride, .. } = *reader;
        reader.advance(|handset, cursor| {
            self.0.read(handset, &mut ItemReader { cursor, bits, stride, slot })
        });
    }
}
