//! Report types as lists of fields, and their sizes.

use std::collections::BTreeSet;
use std::ops::Range;

use super::field::{Field, Repeat};
use super::group::{Cursor, Records, SentField};
use crate::error::{Result, ensure, invalid, listed};
use crate::feedback::handset::Handset;
use crate::feedback::record::{Column, Quantity};
use crate::feedback::signalling::{RankCode, Signalling};

/// One field in its place; a repeated field has a slot for each subband.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub field: Field,
    pub subband: usize,
    /// Where the encoder lists its value.
    pub column: Option<usize>,
    /// Whether the precoder is no longer pending once it has been read.
    pub completes_precoder: bool,
}

/// Checks and completes a record, given how many levels of its report arrived.
pub type Finish = fn(&mut Handset, usize) -> Result<()>;

/// Where the encoder lists the values of one named field.
#[derive(Debug, Clone)]
pub struct FieldColumns {
    /// The field's name.
    pub name: &'static str,
    /// The axes of one handset's values; none for a single number.
    pub shape: Vec<usize>,
    /// Their place in a row of all the fields' values.
    pub columns: Range<usize>,
}

/// The fields of one report, in the order sent.
#[derive(Clone, Default)]
pub struct ReportType {
    /// The standard's name for it.
    pub name: &'static str,
    /// The columns of each named field in the encoder's list of values.
    pub columns: Vec<FieldColumns>,
    pub(super) slots: Vec<Slot>,
    /// The slots of each level, if the last levels may be omitted.
    pub(super) levels: Vec<Range<usize>>,
    /// The least length. Zeros are appended to a shorter report.
    pub(crate) least_bits: usize,
    /// Tells whether a handset sends the report at all. Without it, every handset does.
    pub(crate) is_sent: Option<fn(&Handset) -> bool>,
    /// A quantity of an earlier report that sets its length, besides the rank.
    pub(crate) sized_by: Option<Quantity>,
    /// The last step of decoding, for fields that make sense only together.
    pub(crate) finish: Option<Finish>,
}

impl ReportType {
    /// Starts this report at each cursor. Takes out and returns those whose handsets do not send
    /// it.
    #[inline(always)]
    pub(super) fn begin<'a>(
        &self,
        records: &mut Records<'a, '_>,
        cursors: &mut Vec<Cursor<'a>>,
    ) -> Vec<Cursor<'a>> {
        let silent = match self.is_sent {
            Some(is_sent) => cursors.extract_if(.., |at| !is_sent(&records.handset(at))).collect(),
            None => Vec::new(),
        };
        if self.least_bits > 0 {
            for cursor in cursors.iter_mut() {
                cursor.start = cursor.position;
            }
        }
        silent
    }

    /// Lays out a report of the fields for which `has` holds. One level is always sent whole. Of
    /// several, the last ones may be omitted.
    pub(crate) fn new(
        name: &'static str,
        levels: &[&[Field]],
        has: impl Fn(&Field) -> bool,
        subbands: usize,
    ) -> Self {
        let mut report = Self { name, ..Self::default() };
        for fields in levels {
            let start = report.slots.len();
            for field in fields.iter().copied().filter(&has) {
                let slot =
                    |subband| Slot { field, subband, column: None, completes_precoder: false };
                report.slots.extend(field.repeat.subbands(subbands).map(slot));
            }
            if levels.len() > 1 && report.slots.len() > start {
                report.levels.push(start..report.slots.len());
            }
        }
        report
    }

    /// Gives each named field its columns in the encoder's list of values.
    fn number_columns(&mut self, signalling: &Signalling) {
        for slot in self.slots.iter_mut().filter(|slot| !slot.field.name.is_empty()) {
            let Field { name, carries, repeat, rule, .. } = slot.field;
            let (shape, offset) = match repeat {
                _ if rule.is_list() => (signalling.columns.of(carries[0]).shape.clone(), 0),
                Repeat::Once => (Vec::new(), 0),
                _ => (vec![signalling.subbands.count()], slot.subband),
            };
            let end = self.columns.last().map_or(0, |field| field.columns.end);
            let known = self.columns.iter().find(|field| field.name == name);
            let start = known.map_or(end, |field| field.columns.start);
            if known.is_none() {
                let count: usize = shape.iter().product();
                self.columns.push(FieldColumns { name, shape, columns: start..start + count });
            }
            slot.column = Some(start + offset);
        }
    }

    /// Returns the length of a row of all its fields' values.
    pub fn column_count(&self) -> usize {
        self.columns.iter().map(|field| field.columns.end).max().unwrap_or(0)
    }

    /// Returns whether it has a field of that name.
    pub fn has_field(&self, name: &str) -> bool {
        self.slots.iter().any(|slot| slot.field.name == name)
    }

    /// Returns whether one of its fields carries that quantity.
    pub fn carries(&self, quantity: Quantity) -> bool {
        self.slots.iter().any(|slot| slot.field.carries.contains(&quantity))
    }

    /// Returns whether it says anything of single subbands.
    pub fn has_subbands(&self) -> bool {
        self.carries(Quantity::SubbandCqi) || self.carries(Quantity::SubbandI2)
    }

    /// Returns whether each bandwidth part has its own report of this type.
    pub fn is_by_part(&self) -> bool {
        self.carries(Quantity::Label)
    }

    /// Returns whether it has a field for each subband that carries that quantity.
    pub fn repeats(&self, quantity: Quantity) -> bool {
        self.carries(quantity) && !self.is_by_part()
    }

    /// Lists a handset's fields in the order sent, even those that have no bits.
    pub(super) fn fields(&self, handset: &Handset) -> Vec<SentField> {
        let mut fields = Vec::new();
        for (k, Slot { field, subband, .. }) in self.slots.iter().enumerate() {
            if field.rule.is_list() {
                fields.extend(field.rule.listed_fields(handset));
                continue;
            }
            fields.push(SentField {
                name: field.name,
                level: self.levels.iter().position(|level| level.contains(&k)).unwrap_or(0),
                subband: (field.repeat != Repeat::Once).then_some(*subband),
                widths: vec![field.rule.bits(handset)],
            });
        }
        fields
    }

    /// Returns the bits that some of its slots take for a handset.
    pub(super) fn bits(&self, slots: Range<usize>, handset: &Handset) -> usize {
        self.slots[slots].iter().map(|slot| slot.field.rule.bits(handset)).sum()
    }

    /// Returns the length of the whole report.
    pub(super) fn length(&self, handset: &Handset) -> usize {
        let is_sent = self.is_sent.is_none_or(|is_sent| is_sent(handset));
        if is_sent { self.bits(0..self.slots.len(), handset).max(self.least_bits) } else { 0 }
    }

    /// Returns the shorter lengths that omitting levels leaves, ascending.
    pub(super) fn omitted_lengths(&self, handset: &Handset) -> Vec<usize> {
        let padded = |bits: usize| if bits > 0 { bits.max(self.least_bits) } else { 0 };
        let starts = self.levels.iter().map(|level| padded(self.bits(0..level.start, handset)));
        let mut lengths: Vec<_> = starts.filter(|&bits| bits < self.length(handset)).collect();
        lengths.dedup();
        lengths
    }
}

/// What goes out at once: report types, one after another.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    /// The positions of the types. An earlier report may pick among several such lists.
    pub(super) alternatives: Vec<Vec<usize>>,
    /// The bandwidth parts that get a payload each.
    pub(super) parts: Range<usize>,
}

impl Message {
    /// Returns the number of payloads for each handset.
    pub fn payloads(&self) -> usize {
        self.parts.len()
    }
}

/// A scheme's report types, with the encoder and the decoder.
#[derive(Clone)]
pub struct Codec {
    /// What the fields can say.
    pub signalling: Signalling,
    /// The report types, the one with the rank first.
    pub types: Vec<ReportType>,
    /// Checks a whole record before it is encoded, and adds the values that follow from it.
    pub(crate) prepare: Option<fn(&mut Handset) -> Result<()>>,
}

impl Codec {
    /// Numbers the report types' columns, and marks the fields that complete a precoder.
    pub(crate) fn new(signalling: Signalling, mut types: Vec<ReportType>) -> Self {
        use Quantity::{Cqi, I1, I2, Pmi, SubbandI2};
        // The precoder is whole once the last index that the scheme reports has arrived.
        let is_carried = |&quantity: &_| types.iter().any(|report| report.carries(quantity));
        let last_index = [I2, SubbandI2, Pmi, I1, Cqi].into_iter().find(is_carried);
        let has_last_index =
            |slot: &&mut Slot| last_index.is_some_and(|index| slot.field.carries.contains(&index));
        for report in &mut types {
            report.number_columns(&signalling);
            if let Some(slot) = report.slots.iter_mut().find(has_last_index) {
                slot.completes_precoder = true;
            }
        }
        let mut codec = Self { signalling, types: Vec::new(), prepare: None };
        for report in types.iter_mut().filter(|report| report.carries(Pmi)) {
            codec.name_pmi_columns(report);
        }
        codec.types = types;
        codec
    }

    /// Replaces a report's columns for the whole PMI by those of its arrays, in the order sent.
    fn name_pmi_columns(&self, report: &mut ReportType) {
        let columns = &self.signalling.columns;
        let whole = columns.of(Quantity::Pmi);
        let Some(at) = report.columns.iter().position(|field| field.name == whole.name) else {
            return;
        };
        let first = report.columns.remove(at).columns.start;
        for Column { name, shape, range, .. } in &columns.pmi {
            let start = first + range.start - whole.range.start;
            let columns = start..start + range.len();
            report.columns.push(FieldColumns { name, shape: shape.clone(), columns });
        }
        let sent = self.at_rank(&self.signalling.ranks[0], |handset| report.fields(handset));
        report
            .columns
            .sort_by_key(|column| sent.iter().position(|field| field.name == column.name));
    }

    /// Returns whether any report type carries that quantity.
    pub fn carries(&self, quantity: Quantity) -> bool {
        self.types.iter().any(|report| report.carries(quantity))
    }

    /// Returns the position of a report type in [`types`](Self::types).
    pub fn position(&self, name: &str) -> Result<usize> {
        self.types.iter().position(|report| report.name == name).ok_or_else(|| {
            let names = listed(self.types.iter().map(|report| format!("'{}'", report.name)));
            invalid!("report type is '{name}'; scheme '{}' has {names}", self.signalling.name)
        })
    }

    /// Returns the message of the named report types, about one bandwidth part.
    pub fn message(&self, names: &[Vec<impl AsRef<str>>], part: usize) -> Result<Message> {
        let count = self.signalling.subbands.parts.len().max(1);
        ensure!(part < count, "part is {part}; it must be in 0..{}", count - 1);
        let positions = |names: &Vec<_>| -> Result<Vec<usize>> {
            names.iter().map(|name| self.position(AsRef::as_ref(name))).collect()
        };
        let mut alternatives = names.iter().map(positions).collect::<Result<Vec<_>>>()?;
        ensure!(!alternatives.is_empty(), "a message needs a list of report types");
        alternatives.dedup();
        Ok(Message { alternatives, parts: part..part + 1 })
    }

    /// Returns the message of the report type at `position` alone, about every bandwidth part if it
    /// has them.
    pub fn whole_report(&self, position: usize) -> Message {
        let parts = match self.types[position].is_by_part() {
            true => self.signalling.subbands.parts.len().max(1),
            false => 1,
        };
        Message { alternatives: vec![vec![position]], parts: 0..parts }
    }

    /// Returns which alternative of `message` follows a handset's `state`.
    #[inline(always)]
    pub(super) fn alternative(&self, message: &Message, state: &[i64]) -> usize {
        let Signalling { picks_reports, columns, .. } = &self.signalling;
        let picked = picks_reports.map_or(0, |quantity| state[columns.start(quantity)] as usize);
        picked.min(message.alternatives.len() - 1)
    }

    /// Returns the state before any report, but for its rank.
    pub(crate) fn first_state(&self, code: &RankCode) -> Vec<i64> {
        let mut state = self.signalling.columns.blank();
        state.truncate(self.signalling.columns.state_width);
        Handset::new(&self.signalling, code, &mut state).take_rank(code);
        state
    }

    /// Asks about a handset of which only the rank is known. Its fields are as wide as they get.
    fn at_rank<T>(&self, code: &RankCode, ask: impl FnOnce(&Handset) -> T) -> T {
        ask(&Handset::new(&self.signalling, code, &mut self.first_state(code)))
    }

    /// Returns the name and width of each field of a report at a rank, in the order sent.
    pub fn layout(&self, report: &ReportType, code: &RankCode) -> Vec<(&'static str, usize)> {
        let named = |field: SentField| (field.name, field.widths.iter().sum());
        let mut fields: Vec<(_, usize)> =
            self.at_rank(code, |handset| report.fields(handset)).into_iter().map(named).collect();
        let bits = fields.iter().map(|(_, width)| width).sum();
        fields.push(("padding", report.least_bits.saturating_sub(bits)));
        fields.retain(|&(_, width)| width > 0);
        fields
    }

    /// Returns the length of a report at a rank; the greatest, if other values count too.
    pub fn length(&self, report: &ReportType, code: &RankCode) -> usize {
        let bits = self.at_rank(code, |handset| report.bits(0..report.slots.len(), handset));
        bits.max(report.least_bits)
    }

    /// Returns every length that a payload of these report types can have. One alone may lack
    /// levels.
    pub fn lengths(&self, types: &[&ReportType]) -> BTreeSet<usize> {
        let mut lengths = BTreeSet::new();
        for code in &self.signalling.ranks {
            let mut state = self.first_state(code);
            let mut handset = Handset::new(&self.signalling, code, &mut state);
            // A grid has no counts of coefficients, and so just one turn.
            for nonzero in code.nonzero.iter().map(Some).chain([None]) {
                if let Some(counts) = nonzero {
                    handset.all_mut(Quantity::Nonzero).copy_from_slice(counts);
                }
                lengths.insert(types.iter().map(|report| report.length(&handset)).sum());
                if let [report] = types {
                    lengths.extend(report.omitted_lengths(&handset));
                }
            }
        }
        lengths
    }

    /// Returns how many of rank, i1 and i2, in that order, each alternative of a message takes from
    /// earlier reports (TS 36.213 7.2.2).
    pub fn assumed(&self, message: &Message) -> Vec<usize> {
        use Quantity::{I1, I2, Rank, SubbandI2};
        let count = |types: &Vec<usize>| {
            let is_carried = |&quantity: &_| types.iter().any(|&k| self.types[k].carries(quantity));
            let indices: [&[Quantity]; 3] = [&[Rank], &[I1], &[I2, SubbandI2]];
            indices.iter().take_while(|names| !names.iter().any(is_carried)).count()
        };
        message.alternatives.iter().map(count).collect()
    }
}
