//! LTE's report types, as rows of fields: TS 36.212 V19.3.0.

use super::fields::*;
use crate::feedback::codec::{Field, ReportType};
use crate::feedback::fields::cqi::{CQI, CQI_OFFSET, CQI2, CQI2_OFFSET, SHARED_CQI_OFFSET};
use crate::feedback::fields::pmi::{EACH_PMI2, JOINT_PMI, PMI1, PMI2};
use crate::feedback::fields::rank::{RI, RI_BEFORE_PTI, RI_PMI1};
use crate::feedback::record::Quantity;

/// A report type's name and fields.
pub type Report = (&'static str, &'static [Field]);

// Periodic reports, 5.2.3.3. Type 4 goes with a precoder that is fixed, so its PMI has no bits.
pub const TYPE_1: Report = ("1", &[PREFERRED_CQI, PREFERRED_CQI_DELTA, LABEL]);
pub const TYPE_1_OPEN: Report = ("1", &[PREFERRED_CQI, LABEL]);
pub const TYPE_1A: Report = ("1a", &[PREFERRED_CQI, PREFERRED_CQI_DELTA, PREFERRED_PMI2, LABEL]);
pub const TYPE_2: Report = ("2", &[CQI, CQI_DELTA, PMI2]);
pub const TYPE_2_STRONGER: Report = ("2", &[CQI, CQI_DELTA, PMI2, STRONGER]);
pub const TYPE_2A: Report = ("2a", &[PMI1]);
pub const TYPE_2B: Report = ("2b", &[CQI, CQI_DELTA, PMI2]);
pub const TYPE_2C: Report = ("2c", &[CQI, CQI_DELTA, PMI1, PMI2]);
pub const TYPE_2C_JOINT: Report = ("2c", &[CQI, CQI_DELTA, JOINT_PMI]);
pub const TYPE_3: Report = ("3", &[RI]);
pub const TYPE_4: Report = ("4", &[CQI, PMI2]);
pub const TYPE_5: Report = ("5", &[RI_PMI1]);
pub const TYPE_6: Report = ("6", &[RI_BEFORE_PTI, PTI]);

// Aperiodic reports, 5.2.2.6.
pub const APERIODIC_RI: Report = ("ri", &[RI]);
pub const MODE_1_2: Report = ("cqi_pmi", &[CQI, CQI2, PMI1, EACH_PMI2]);
pub const MODE_3_0: Report = ("cqi_pmi", &[CQI, SHARED_CQI_OFFSET]);
pub const MODE_3_1: Report = ("cqi_pmi", &[CQI, CQI_OFFSET, CQI2, CQI2_OFFSET, PMI1, PMI2]);
pub const MODE_3_2: Report = ("cqi_pmi", &[CQI, CQI_OFFSET, CQI2, CQI2_OFFSET, PMI1, EACH_PMI2]);

/// Lays out a row of the tables above for a number of subbands.
pub fn report_type(&(name, fields): &Report, subbands: usize) -> ReportType {
    let mut report = ReportType::new(name, &[fields], |_| true, subbands);
    if report.is_by_part() && report.carries(Quantity::SubbandI2) {
        report.is_sent = Some(has_subband_i2);
    }
    report
}
