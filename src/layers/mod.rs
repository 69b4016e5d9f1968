//! Downlink signalling of layers and reference-signal ports (EP 2 443 763; TS 36.212 DCI 2C).
//!
//! Every approach is a [`LayerTable`] from the values of one control field to [`Assignment`]s.

mod allocate;
pub mod approaches;
mod assignment;
mod coding;
mod table;

pub use allocate::{Order, allocate};
pub use assignment::{Assignment, LayerSet, MimoMode};
pub use coding::{Batch, OnError, RowQuery};
pub use table::{FieldLayout, LayerTable, MAX_LAYERS, RowFilter};

#[cfg(test)]
mod tests {
    use super::approaches::*;
    use super::*;
    use crate::parallel::Interrupt;

    #[test]
    fn sizes_are_those_of_the_patent() {
        let tables = [
            (bitmap(8), 255, 8),
            (indexed(4), 15, 4),
            (subset_indicator(4), 12, 4),
            (grouped(8, true), 64, 6),
            (selected(8, 1, false), 24, 5),
            (selected(8, 2, false), 16, 4),
            (transport_blocks(Blocks::One, 8), 32, 5),
            (transport_blocks(Blocks::Two, 8), 31, 5),
            (joint(8, Some(Blocks::Two)), 50, 6),
            (joint(2, None), 4, 2),
            (reference_ports(Blocks::One, 8, 4), 4, 3),
            (two_port_types(Blocks::One), 6, 3),
            (dci_2c(Blocks::One), 7, 3),
        ];
        for (table, rows, bits) in tables {
            let table = table.unwrap();
            assert_eq!((table.rows().len(), table.layout().bits()), (rows, bits));
        }
    }

    #[test]
    fn the_largest_user_takes_the_first_layers() {
        let table = selected(8, 1, false).unwrap();
        let ranks = Batch { values: &[2, 3], shape: &[2] };
        let places = allocate([&table; 2], ranks, Order::LargestFirst, 0, &Interrupt::never());
        assert_eq!(places.unwrap(), [10, 14]);
    }

    #[test]
    fn reserved_values_are_named_or_masked() {
        let table = selected(8, 1, false).unwrap();
        let index = Batch { values: &[3, 24], shape: &[2] };
        let never = Interrupt::never();
        assert_eq!(table.decode(index, OnError::Mask, &never).unwrap(), [3, -1]);
        let error = table.decode(index, OnError::Raise, &never).unwrap_err();
        assert_eq!(error.to_string(), "index[1] is 24; that value is reserved in selected(8)");
    }
}
