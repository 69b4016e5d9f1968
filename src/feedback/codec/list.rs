//! A field that is a list of one quantity's elements, each sent as it is.

use std::ops::Range;

use super::bits;
use super::group::{Fault, GroupRule, Reader, Writer};
use crate::feedback::handset::Handset;
use crate::feedback::index_code::{bits_for, runs};
use crate::feedback::record::Quantity;

/// One element in a [`List`].
pub struct Item {
    /// Its position within the quantity's column.
    pub element: usize,
    pub width: usize,
    /// The decoder refuses other values. The encoder relies on [`Codec::prepare`](super::Codec).
    pub legal: Range<usize>,
}

impl Item {
    /// One of `count` values, numbered from 0.
    #[inline(always)]
    pub fn new(element: usize, count: usize) -> Self {
        Self { element, width: bits_for(count), legal: 0..count }
    }
}

/// The quantity, and a function that appends the items of a handset and subband in the order sent.
/// They may depend on any value read before, and are as wide in every subband.
pub struct List(pub Quantity, pub fn(&Handset, usize, &mut Vec<Item>));

impl List {
    fn items(&self, handset: &Handset) -> Vec<Item> {
        let mut items = Vec::new();
        self.1(handset, 0, &mut items);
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
        let Writer { records, cursors, bits: (out, stride), fields: (fields, columns), .. } =
            writer;
        let column = column.filter(|column| column < columns);
        let mut items = Vec::new();
        for cursor in cursors.iter_mut() {
            let handset = records.handset(cursor);
            self.1(&handset, subband, &mut items);
            let values = handset.all(self.0);
            for Item { element, width, .. } in items.drain(..) {
                bits::write(
                    &mut out[cursor.pass(width, *stride)..],
                    width,
                    values[element] as usize,
                );
                if let Some(column) = column {
                    fields[cursor.payload as usize * *columns + column + element] = values[element];
                }
            }
        }
    }

    fn read(&self, reader: &mut Reader, subband: usize, slot: usize) {
        let ((bits, stride), mut items) = (reader.bits, Vec::new());
        reader.advance(|handset, cursor| {
            self.1(handset, subband, &mut items);
            let values = handset.all_mut(self.0);
            for Item { element, width, legal } in items.drain(..) {
                if width > cursor.left() {
                    return Err(Fault::Length);
                }
                let value = bits::read(&bits[cursor.pass(width, stride)..], width);
                if !legal.contains(&value) {
                    return Err(Fault::Value { slot, value });
                }
                values[element] = value as i64;
            }
            Ok(())
        });
    }
}
