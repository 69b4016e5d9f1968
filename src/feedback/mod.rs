//! Feedback on the air: which indices a handset can signal, the bits that carry them, and when.
//!
//! A [`Mode`] lists report types as rows of [`Field`]s. A [`Definition`] joins a mode to a
//! codebook and index lists, and a [`Scheme`] compiles that into the tables that drive the one
//! encoder and the one decoder.

mod bits;
pub mod catalog;
mod code;
mod decode;
mod definition;
mod encode;
mod mode;
mod rows;
mod schedule;
mod scheme;
mod state;
mod subbands;
pub mod transmit;

pub use code::Code;
pub use decode::Received;
pub use definition::{Definition, Lists};
pub use encode::Values;
pub use mode::{Field, MODES, Mode, Standard, Timing};
pub use schedule::{Occasion, Schedule, cqi_configuration, ri_configuration};
pub use scheme::{Message, RankCode, ReportType, Scheme, Slot};
pub use subbands::Subbands;

/// Marks a value that does not exist, and the end of a payload that is shorter than its row.
pub const ABSENT: i8 = -1;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Result;
    use crate::parallel::Interrupt;

    /// EP 2 875 594, Table 1.2: rank 2 with i1 = 5 is value 13, and rank 4 is value 17.
    #[test]
    fn a_report_goes_to_bits_and_back() -> Result<()> {
        let scheme = Scheme::new(catalog::definition("nec/1.2", Default::default())?)?;
        let (message, never) = (scheme.message([&["5"], &["5"]], 0)?, Interrupt::never());
        let (shape, i1) = (&[2][..], Some(&[5, 0][..]));
        let values = Values { shape, rank: &[2, 4], i1, cqi: &[0; 4], ..Default::default() };
        let (mut bits, mut fields) = ([0; 10], [0; 2]);
        scheme.encode(&message, &values, (&mut bits, &mut fields), &never)?;
        assert_eq!((bits, fields), ([0, 1, 1, 0, 1, 1, 0, 0, 0, 1], [13, 17]));

        bits[8] = 1;
        let (mut states, mut valid) = (vec![0; 2 * scheme.state_width()], [false; 2]);
        let received = [Received { message, bits: &bits, width: 5 }];
        scheme.decode(shape, &received, None, true, (&mut states, &mut valid), &never)?;
        assert_eq!((states[state::RANK], states[state::I1], valid), (2, 5, [true, false]));
        Ok(())
    }
}
