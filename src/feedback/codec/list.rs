//! A field that is a list of one quantity's elements, each sent as it is.

use std::ops::Range;

use super::bits;
use super::group::{Fault, GroupRule, Reader, Writer};
use crate::feedback::handset::Handset;
use crate::feedback::index_code::runs;
use crate::feedback::record::Quantity;
use crate::width::bits_for;

/// One element in a [`List`].
pub struct Item {
    /// Its position within the quantity's column.
    pub element: usize,
    pub width: usize,
    /// The decoder refuses other values. The encoder relies on [`Codec::prepare`](super::Codec).
    pub legal: Range<usize>,
}

impl Item {
    /// Returns an item that has one of `count` values, numbered from 0.
    #[inline(always)]
    pub fn new(element: usize, count: usize) -> Self {
        Self { element, width: bits_for(count), legal: 0..count }
    }
}

/// The rule of a field that lists elements of one quantity.
pub struct List {
    pub quantity: Quantity,
    /// Appends the items of a handset and subband, in the order sent. They may depend on any value
    /// read before, and are as wide in every subband.
    pub append_items: fn(&Handset, usize, &mut Vec<Item>),
}

impl List {
    pub const fn new(
        quantity: Quantity,
        append_items: fn(&Handset, usize, &mut Vec<Item>),
    ) -> Self {
        Self { quantity, append_items }
    }

    /// Returns a handset's items in the first subband.
    fn items(&self, handset: &Handset) -> Vec<Item> {
        let mut items = Vec::new();
        (self.append_items)(handset, 0, &mut items);
        items
    }
}

impl GroupRule for List {
    fn is_list(&self) -> bool {
        true
    }

    fn bits(&self, handset: &Handset) -> usize {
        self.items(handset).iter().map(|item| item.width).sum()
    }

    fn widths(&self, handset: &Handset) -> Vec<usize> {
        self.items(handset).iter().map(|item| item.width).collect()
    }

    fn explain(&self, handset: &Handset, value: usize) -> String {
        let mut legal = self.items(handset).into_iter().map(|item| item.legal);
        let broken = legal.find(|legal| !legal.contains(&value)).unwrap_or_default();
        let values = if broken.len() > 2 {
            format!("{}..{}", broken.start, broken.end - 1)
        } else {
            runs(broken)
        };
        format!("at rank {} the legal values are {values}", handset.code.rank)
    }

    fn write(&self, writer: &mut Writer, subband: usize, column: Option<usize>) {
        let Writer { records, cursors, bits: out, stride, fields, field_width, .. } = writer;
        let column = column.filter(|column| column < field_width);
        let mut items = Vec::new();
        for cursor in cursors.iter_mut() {
            let handset = records.handset(cursor);
            (self.append_items)(&handset, subband, &mut items);
            let values = handset.all(self.quantity);
            for Item { element, width, .. } in items.drain(..) {
                let value = values[element];
                let start = cursor.pass(width, *stride);
                bits::write(&mut out[start..], width, value as usize);
                if let Some(column) = column {
                    fields[cursor.payload as usize * *field_width + column + element] = value;
                }
            }
        }
    }

    fn read(&self, reader: &mut Reader, subband: usize, slot: usize) {
        let Reader { bits, stride, .. } = *reader;
        let mut items = Vec::new();
        reader.advance(|handset, cursor| {
            (self.append_items)(handset, subband, &mut items);
            let values = handset.all_mut(self.quantity);
            for Item { element, width, legal } in items.drain(..) {
                if width > cursor.left() {
                    return Err(Fault::Length);
                }
                let start = cursor.pass(width, stride);
                let value = bits::read(&bits[start..], width);
                if !legal.contains(&value) {
                    return Err(Fault::Value { slot, value });
                }
                values[element] = value as i64;
            }
            Ok(())
        });
    }
}
