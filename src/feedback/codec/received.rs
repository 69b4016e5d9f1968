//! The bits that reach the decoder, and in words what can be wrong with them.

use super::bits::NO_BIT;
use super::field::Repeat;
use super::group::Fault;
use super::layout::{Codec, Message, ReportType};
use crate::error::{Error, Result, ensure, invalid, listed};
use crate::feedback::handset::Handset;
use crate::feedback::record::Quantity;

/// The most zeros that fill up a payload's last byte.
pub(super) const BYTE_PADDING: usize = 7;

/// A message's bits for a batch.
#[derive(Debug, Clone)]
pub struct Received<'a> {
    /// What was sent.
    pub message: Message,
    /// A row for each handset, in which a shorter payload ends in -1.
    pub bits: &'a [i8],
    /// The length of a row.
    pub width: usize,
    /// Whether the payloads end in zeros that fill up their last byte.
    pub is_padded: bool,
    /// Whether a report's last levels may have been omitted.
    pub may_be_cut: bool,
}

impl<'a> Received<'a> {
    /// Payloads that are just as the encoder wrote them.
    pub fn exact(message: Message, bits: &'a [i8], width: usize) -> Self {
        Self { message, bits, width, is_padded: false, may_be_cut: false }
    }
}

impl Codec {
    /// Refuses messages that cannot be understood without earlier ones.
    pub(super) fn check_self_contained(&self, received: &[Received]) -> Result<()> {
        let ranks = &self.signalling.ranks;
        // In open loop the rank changes neither a report's length nor what its bits mean.
        let has_pmi = ranks.iter().any(|code| code.i1.span() > 1 || code.i2.span() > 1);
        let mut knows_rank = ranks.len() == 1;
        let mut knows_i1 = ranks.iter().all(|code| code.i1.span() == 1);
        let mut earlier: Vec<&ReportType> = Vec::new();
        let types = received.iter().flat_map(|received| &received.message.alternatives[0]);
        for report in types.map(|&index| &self.types[index]) {
            if report.sized_by.is_some_and(|size| !earlier.iter().any(|each| each.carries(size))) {
                return Err(self.unsized_report(report, ""));
            }
            earlier.push(report);
            knows_rank |= report.carries(Quantity::Rank);
            knows_i1 |= report.carries(Quantity::I1);
            let differs = |code| self.layout(report, code) != self.layout(report, &ranks[0]);
            let lacks_rank = !knows_rank && (has_pmi || ranks.iter().any(differs));
            let has_i2 = report.carries(Quantity::I2) || report.carries(Quantity::SubbandI2);
            ensure!(
                !lacks_rank && (knows_i1 || !has_i2),
                "report type '{}' assumes the last reported {}; pass the state that holds it, \
                 such as last=scheme.state(rank=..., i1=...)",
                report.name,
                if lacks_rank { "rank" } else { "i1" }
            );
        }
        Ok(())
    }

    fn unsized_report(&self, report: &ReportType, at: &str) -> Error {
        invalid!(
            "payload{at} of report type '{}' cannot be read without '{}', which sets its length; \
             pass both, or as last the state that '{1}' left",
            report.name,
            self.types[0].name
        )
    }

    fn describe(&self, types: &[usize]) -> String {
        let names: Vec<_> = types.iter().map(|&index| self.types[index].name).collect();
        format!("report type '{}'", names.join("' + '"))
    }

    #[cold]
    pub(super) fn stray_bit(&self, row: &[i8], types: &[usize], at: &str) -> Error {
        let outside = |low: i8| row.iter().position(|bit| !(low..2).contains(bit));
        // Failing a value that can be nothing, blame padding that comes too early.
        let k = outside(NO_BIT).or(outside(0)).unwrap_or(0);
        let report = self.describe(types);
        let bit = row[k];
        invalid!("bit {k} of payload{at} of {report} is {bit}; it must be 0 or 1")
    }

    /// Puts into words a fault that arose in `report`, or after the last of `types`.
    #[cold]
    pub(super) fn explain<'a>(
        &'a self,
        (fault, report): (Fault, Option<&ReportType>),
        (received, types): (&Received, &[usize]),
        handset: &mut Handset<'a, '_>,
        length: usize,
        at: &str,
    ) -> Error {
        let reports = || types.iter().map(|&index| &self.types[index]);
        // The whole length, and then those that omission leaves.
        let lengths = |handset: &Handset| -> Vec<usize> {
            let cut =
                reports().filter(|_| received.may_be_cut).flat_map(|r| r.omitted_lengths(handset));
            [reports().map(|report| report.length(handset)).sum()].into_iter().chain(cut).collect()
        };
        let spare = if received.is_padded { BYTE_PADDING } else { 0 };
        let fits =
            |handset: &Handset| lengths(handset).iter().any(|&n| (n..=n + spare).contains(&length));
        let name = self.describe(types);
        let rank = handset.code.rank;
        let legal = lengths(handset);
        let is_sized = reports().any(|report| report.sized_by.is_some());
        match (fault, report) {
            (Fault::Unsized, Some(report)) => return self.unsized_report(report, at),
            (Fault::Contradiction(error), _) if fits(handset) => {
                return invalid!("payload{at} of {name} holds no legal PMI: {error}");
            }
            (Fault::Value { slot, value }, Some(report)) => {
                let slot = report.slots[slot];
                let of = match slot.field.repeat {
                    Repeat::Once => String::new(),
                    _ => format!(" of subband {}", slot.subband),
                };
                let rule = slot.field.rule.explain(handset, value);
                let fits_a_rank = |code| {
                    handset.code = code;
                    fits(handset)
                };
                // A wrong length explains a wrong value, if the right length is known by then.
                if match slot.field.carries.contains(&Quantity::Rank) {
                    _ if is_sized && report.sized_by.is_none() => true,
                    true => self.signalling.ranks.iter().any(fits_a_rank),
                    false => fits(handset),
                } {
                    return invalid!("{}{at}{of} is {value} in {name}; {rule}", slot.field.name);
                }
            }
            (Fault::Padding, _) if fits(handset) => {
                return invalid!(
                    "payload{at} of {name} has a 1 after its last field; at rank {rank} only zeros \
                     may follow, and bytes must hold the first bit in their highest place"
                );
            }
            _ => {}
        }
        let cut = match &legal[1..] {
            [] => String::new(),
            shorter => format!(", or one of {} if its last levels were omitted", listed(shorter)),
        };
        let padding = if received.is_padded { " with its padding" } else { "" };
        let given = if is_sized { ", with the coefficients that part 1 counts," } else { "" };
        invalid!(
            "payload{at} of {name} has {length} bits{padding}; at rank {rank}{given} it must have {}{cut}",
            legal[0]
        )
    }
}
