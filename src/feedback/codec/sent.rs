//! The length and the fields of the report that one handset sends, given its earlier reports.

use super::group::{SentField, TASK};
use super::layout::{Codec, ReportType};
use crate::error::{Result, ensure};
use crate::feedback::handset::Handset;
use crate::feedback::record::{ABSENT, Quantity};
use crate::parallel::{Interrupt, for_each};

impl Codec {
    /// Views a state as a handset.
    fn handset_of<'r>(&self, state: &'r mut [i64]) -> Result<Handset<'_, 'r>> {
        let columns = &self.signalling.columns;
        let width = columns.state_width;
        ensure!(state.len() == width, "a state must have {width} values");
        let code = self.signalling.of_rank(state[columns.start(Quantity::Rank)], 0, &[])?;
        Ok(Handset::new(&self.signalling, code, state))
    }

    /// Fills `lengths` with the length of the report that follows each of the `states`. It is -1
    /// where the report that sets the length has not been read.
    pub fn sent_lengths(
        &self,
        report: &ReportType,
        states: &[i64],
        lengths: &mut [i64],
        interrupt: &Interrupt,
    ) -> Result<()> {
        let width = self.signalling.columns.state_width;
        ensure!(states.len() == lengths.len() * width, "there must be a state for each length");
        let tasks = states.chunks(TASK * width).zip(lengths.chunks_mut(TASK));
        let run_task = |record: &mut Vec<i64>, (states, lengths): (&[i64], &mut [i64])| {
            for (state, length) in states.chunks(width).zip(lengths) {
                record.copy_from_slice(state);
                let handset = self.handset_of(record)?;
                let is_sized =
                    report.sized_by.is_none_or(|quantity| handset.get(quantity, 0) != ABSENT);
                *length = if is_sized { report.length(&handset) as i64 } else { ABSENT };
            }
            Ok(())
        };
        for_each(tasks, 1, interrupt, || vec![0; width], run_task)
    }

    /// Lists the fields of the report that left a `state`, in the order sent. Those without bits
    /// are left out, and so are the zeros that bring a short report to its least length.
    pub fn sent_fields(&self, report: &ReportType, mut state: Vec<i64>) -> Result<Vec<SentField>> {
        let handset = self.handset_of(&mut state)?;
        let mut fields = report.fields(&handset);
        for field in &mut fields {
            field.widths.retain(|&width| width > 0);
        }
        fields.retain(|field| !field.widths.is_empty());
        Ok(fields)
    }
}
