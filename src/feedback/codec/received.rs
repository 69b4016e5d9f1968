//! The bits that reach the decoder, and in words what can be wrong with them.

use super::bits::NO_BIT;
use super::field::{Field, Repeat};
use super::group::{Fault, IllegalItem};
use super::layout::{Codec, Message, ReportType, Slot};
use crate::error::{Error, Result, ensure, invalid, listed};
use crate::feedback::handset::Handset;
use crate::feedback::record::Quantity;

/// The most zeros that fill up a payload's last byte.
pub(super) const BYTE_PADDING: usize = 7;

/// A message's bits for a batch.
#[derive(Debug, Clone, Copy)]
pub struct Received<'a> {
    /// What was sent.
    pub message: &'a Message,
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
    /// Describes payloads that are just as the encoder wrote them.
    pub fn exact(message: &'a Message, bits: &'a [i8], width: usize) -> Self {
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
            let was_read = |quantity| earlier.iter().any(|report| report.carries(quantity));
            if !report.sized_by.is_none_or(was_read) {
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

    /// Says that a report came without the one that sets its length.
    fn unsized_report(&self, report: &ReportType, at: &str) -> Error {
        invalid!(
            "payload{at} of report type '{}' cannot be read without '{}', which sets its length; \
             pass both, or as last the state that '{1}' left",
            report.name,
            self.types[0].name
        )
    }

    /// Names a list of report types, as `report type 'part1' + 'part2'`.
    fn describe(&self, types: &[usize]) -> String {
        let names: Vec<_> = types.iter().map(|&index| self.types[index].name).collect();
        format!("report type '{}'", names.join("' + '"))
    }

    /// Names the value in a row that is no bit.
    #[cold]
    pub(super) fn stray_bit(&self, row: &[i8], types: &[usize], at: &str) -> Error {
        let outside = |low: i8| row.iter().position(|bit| !(low..2).contains(bit));
        // Failing a value that can be nothing, blame padding that comes too early.
        let k = outside(NO_BIT).or(outside(0)).unwrap_or(0);
        let report = self.describe(types);
        let bit = row[k];
        invalid!("bit {k} of payload{at} of {report} is {bit}; it must be 0 or 1")
    }
}

/// A payload that no handset can have sent, with what it takes to say why.
pub(super) struct FaultyPayload<'a, 'r> {
    pub codec: &'a Codec,
    pub received: &'r Received<'r>,
    /// The positions of the report types that it should hold.
    pub types: &'r [usize],
    /// The bits that it has.
    pub length: usize,
    /// Its place in the batch, such as `[7]`.
    pub at: String,
}

impl<'a> FaultyPayload<'a, '_> {
    fn reports(&self) -> impl Iterator<Item = &'a ReportType> {
        self.types.iter().map(|&index| &self.codec.types[index])
    }

    /// Returns whether an earlier report sets the length of one of its reports.
    fn has_variable_length(&self) -> bool {
        self.reports().any(|report| report.sized_by.is_some())
    }

    /// Returns the length that it should have, and then those that omission may leave.
    fn legal_lengths(&self, handset: &Handset) -> Vec<usize> {
        let mut lengths = vec![self.reports().map(|report| report.length(handset)).sum()];
        if self.received.may_be_cut {
            lengths.extend(self.reports().flat_map(|report| report.omitted_lengths(handset)));
        }
        lengths
    }

    fn has_legal_length(&self, handset: &Handset) -> bool {
        let spare = if self.received.is_padded { BYTE_PADDING } else { 0 };
        let mut legal = self.legal_lengths(handset).into_iter();
        legal.any(|length| (length..=length + spare).contains(&self.length))
    }

    /// Returns whether a wrong length is what put an illegal value into a field. That can be said
    /// only once the right length is known. It may change the handset's rank.
    fn length_explains(
        &self,
        field: &Field,
        report: &ReportType,
        handset: &mut Handset<'a, '_>,
    ) -> bool {
        let sets_later_length = self.has_variable_length() && report.sized_by.is_none();
        if sets_later_length {
            return false;
        }
        if !field.carries.contains(&Quantity::Rank) {
            return !self.has_legal_length(handset);
        }
        // The rank itself is illegal, so the length is wrong only if it fits no rank.
        !self.codec.signalling.ranks.iter().any(|code| {
            handset.code = code;
            self.has_legal_length(handset)
        })
    }

    /// Puts into words a fault that arose in `report`, or after the last report.
    #[cold]
    pub fn explain(
        &self,
        fault: Fault,
        report: Option<&ReportType>,
        handset: &mut Handset<'a, '_>,
    ) -> Error {
        let at = &self.at;
        let name = self.codec.describe(self.types);
        let rank = handset.code.rank;
        // A wrong length is the likeliest cause of any other fault, so it is named in its place.
        let wrong_length = self.wrong_length(handset);
        match (fault, report) {
            (Fault::Unsized, Some(report)) => self.codec.unsized_report(report, at),
            (Fault::Contradiction(error), _) if self.has_legal_length(handset) => {
                invalid!("payload{at} of {name} holds no legal PMI: {error}")
            }
            (Fault::Value { slot, value }, Some(report)) => {
                let Slot { field, subband, .. } = report.slots[slot];
                let rule = field.rule.explain(handset, value);
                if self.length_explains(&field, report, handset) {
                    return wrong_length;
                }
                let of_subband = match field.repeat {
                    Repeat::Once => String::new(),
                    _ => format!(" of subband {subband}"),
                };
                invalid!("{}{at}{of_subband} is {value} in {name}; {rule}", field.name)
            }
            (Fault::Item(item), Some(report)) => {
                let IllegalItem { slot, name: field, value, rule } = *item;
                if self.length_explains(&report.slots[slot].field, report, handset) {
                    return wrong_length;
                }
                invalid!("{field}{at} is {value} in {name}; {rule}")
            }
            (Fault::Padding, _) if self.has_legal_length(handset) => invalid!(
                "payload{at} of {name} has a 1 after its last field; at rank {rank} only zeros \
                 may follow, and bytes must hold the first bit in their highest place"
            ),
            _ => wrong_length,
        }
    }

    /// Says which lengths the payload could have had.
    fn wrong_length(&self, handset: &Handset) -> Error {
        let Self { length, at, .. } = self;
        let name = self.codec.describe(self.types);
        let rank = handset.code.rank;
        let legal = self.legal_lengths(handset);
        let padding = if self.received.is_padded { " with its padding" } else { "" };
        let counted = match self.has_variable_length() {
            true => ", with the coefficients that part 1 counts,",
            false => "",
        };
        let or_shorter = match &legal[1..] {
            [] => String::new(),
            shorter => format!(", or one of {} if its last levels were omitted", listed(shorter)),
        };
        invalid!(
            "payload{at} of {name} has {length} bits{padding}; at rank {rank}{counted} it must \
             have {}{or_shorter}",
            legal[0]
        )
    }
}
