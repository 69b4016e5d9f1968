//! The layouts of NR's reports: TS 38.212 V19.3.0, 6.3.1.1.2 and 6.3.2.1.2.
//!
//! The tables list every field. A report has those whose quantity it is configured to carry.

use num_complex::Complex64;

use super::fields::{CRI, LI, PADDING};
use crate::codebook::{Codewords, Grid, GridCodebook};
use crate::error::{Result, ensure, invalid, listed};
use crate::feedback::codec::Repeat::{EvenSubbands, OddSubbands};
use crate::feedback::codec::{Field, Repeat, ReportType};
use crate::feedback::fields::cqi::{CQI, CQI_OFFSET, CQI2, CQI2_OFFSET, EACH_CQI, EACH_CQI2};
use crate::feedback::fields::pmi::{EACH_PMI2, PMI1, PMI2};
use crate::feedback::fields::rank::RI;
use crate::feedback::record::Quantity::{self, Cqi, Cri, I1, I2, Li, Rank, SubbandCqi, SubbandI2};
use crate::link::TimeCqi;

/// TS 38.214 5.2.1.4: what each `reportQuantity` has besides CRI and RI. The first is the default.
const QUANTITIES: [(&str, &[Quantity]); 5] = [
    ("cri-RI-PMI-CQI", &[I1, I2, Cqi]),
    ("cri-RI-LI-PMI-CQI", &[Li, I1, I2, Cqi]),
    ("cri-RI-i1", &[I1]),
    ("cri-RI-i1-CQI", &[I1, Cqi]),
    ("cri-RI-CQI", &[Cqi]),
];

/// Lists the fields of a report on PUCCH that has no subband field: Table 6.3.1.1.2-7.
const fn one_part(cri: Field) -> [Field; 8] {
    [cri, RI, LI, PADDING, PMI1, PMI2, CQI, CQI2]
}

/// Lists the fields of part 1: Tables 6.3.1.1.2-9 and 6.3.2.1.2-3.
const fn part_1(cri: Field, subband_cqi: Field) -> [Field; 4] {
    [cri, RI, CQI, subband_cqi]
}

/// The wideband level of part 2: Tables 6.3.1.1.2-10 and 6.3.2.1.2-4.
const PART_2_WIDEBAND: &[Field] = &[CQI2, LI, PMI1, PMI2];

/// Lists the fields of a subband level of part 2: Tables 6.3.1.1.2-11 and 6.3.2.1.2-5.
const fn part_2_subbands(subband_cqi2: Field, subbands: Repeat) -> [Field; 2] {
    [subband_cqi2.repeated(subbands), EACH_PMI2.repeated(subbands)]
}

/// 6.3.1.1.2: on PUCCH, zeros are appended to a shorter part 2.
const LEAST_PART_2_ON_PUCCH: usize = 3;

/// Which of PMI and CQI are reported for each subband.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Granularity {
    pub subband_pmi: bool,
    pub subband_cqi: bool,
}

/// The choices of NR's `CSI-ReportConfig`. Each that is `None` takes its default.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct NrOptions {
    /// `reportQuantity`; by default `cri-RI-PMI-CQI`.
    pub quantity: Option<String>,
    /// Whether the report is configured for PUCCH; by default only if it has no subband field.
    pub on_pucch: Option<bool>,
    /// The number of CSI-RS resources; by default 1.
    pub resources: Option<usize>,
    /// `csi-ReportingBand`, lowest subband first; by default every subband.
    pub reporting_band: Option<Vec<bool>>,
    /// The width of a subband's CQI, 2 or 4; by default 2.
    pub subband_cqi_bits: Option<usize>,
    /// `tdCQI` of a Doppler report; by default `1-1`.
    pub time_cqi: Option<TimeCqi>,
}

/// Builds the codebook whose one precoder of each rank sends layer l on port l.
fn first_ports(ports: usize, ranks: &[usize]) -> Result<GridCodebook> {
    let column = |layer| (0..ports).map(|port| Complex64::from(f64::from(port == layer))).collect();
    let grid = |&rank: &usize| Grid::from_columns((1, 1), |_, _| (0..rank).map(column).collect());
    let grids = ranks.iter().map(grid).collect::<Result<_>>()?;
    GridCodebook::new(format!("first_ports({ports})"), grids)
}

impl NrOptions {
    /// Returns the name of the report quantity, and what it has besides CRI and RI.
    pub(crate) fn quantity(&self) -> Result<(&'static str, &'static [Quantity])> {
        let Some(name) = &self.quantity else { return Ok(QUANTITIES[0]) };
        let row = QUANTITIES.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        row.ok_or_else(|| {
            let names = listed(QUANTITIES.map(|(known, _)| format!("'{known}'")));
            invalid!("quantity is '{name}'; it must be one of {names}")
        })
    }

    /// Returns the codebook that the reports are about: with NR's codewords and, if there is no PMI
    /// and it leaves a choice, with rank r on the first r ports (TS 38.214 5.2.1.4.2).
    pub(crate) fn codebook(&self, codebook: &GridCodebook) -> Result<GridCodebook> {
        let (name, reported) = self.quantity()?;
        let ports = codebook.ports();
        let resources = self.resources.unwrap_or(1);
        ensure!((1..=8).contains(&resources), "resources is {resources}; it must be in 1..8");
        // TS 38.214 5.2.1.4.2.
        let most_ports = match resources {
            1 => usize::MAX,
            2 => 16,
            _ => 8,
        };
        ensure!(
            ports <= most_ports,
            "resources is {resources}, which allows at most {most_ports} ports; there are {ports}"
        );
        let mut codebook = codebook.clone();
        if !reported.contains(&I1) {
            ensure!(
                matches!(ports, 1 | 2 | 4 | 8),
                "quantity is '{name}', which needs 1, 2, 4 or 8 ports; there are {ports}"
            );
            let has_choice = codebook.grids().iter().any(|grid| grid.allowed().len() > 1);
            if has_choice {
                codebook = first_ports(ports, &codebook.ranks())?;
            }
        }
        Ok(codebook.with_codewords(Codewords::NR))
    }

    /// Returns the fields for the subband CQIs of each codeword.
    pub(crate) fn subband_cqi(&self, granularity: Granularity) -> Result<[Field; 2]> {
        match self.subband_cqi_bits {
            None | Some(2) => Ok([CQI_OFFSET, CQI2_OFFSET]),
            Some(4) if granularity.subband_cqi => Ok([EACH_CQI, EACH_CQI2]),
            Some(bits) => Err(invalid!(
                "subband_cqi_bits is {bits}; it must be 2, or 4 in a scheme with subband CQI"
            )),
        }
    }

    /// Returns the report types, for a number of reported subbands.
    pub(crate) fn report_types(
        &self,
        granularity: Granularity,
        subbands: usize,
    ) -> Result<Vec<ReportType>> {
        let (name, quantities) = self.quantity()?;
        let has_i2 = quantities.contains(&I2);
        let has_cqi = quantities.contains(&Cqi);
        ensure!(
            (has_i2 || !granularity.subband_pmi) && (has_cqi || !granularity.subband_cqi),
            "quantity is '{name}', which has no subband {}; use nr/wideband{}",
            if granularity.subband_pmi { "PMI" } else { "CQI" },
            if has_cqi { " or nr/subband-cqi" } else { "" }
        );
        let [subband_cqi, subband_cqi2] = self.subband_cqi(granularity)?;
        let is_reported = |quantity: &Quantity| match quantity {
            Cri | Rank => true,
            I2 => has_i2 && !granularity.subband_pmi,
            SubbandI2 => granularity.subband_pmi,
            SubbandCqi => granularity.subband_cqi,
            _ => quantities.contains(quantity),
        };
        let has = |field: &Field| field.carries.iter().all(is_reported);
        let report = |name, levels: &[&[Field]]| ReportType::new(name, levels, has, subbands);
        // Users see no field for the choice among one resource.
        let cri = if self.resources.unwrap_or(1) == 1 { Field { name: "", ..CRI } } else { CRI };
        let is_wideband = !granularity.subband_pmi && !granularity.subband_cqi;
        let on_pucch = self.on_pucch.unwrap_or(is_wideband);
        if on_pucch && is_wideband {
            return Ok(vec![report("csi", &[&one_part(cri)])]);
        }
        let even = part_2_subbands(subband_cqi2, EvenSubbands);
        let odd = part_2_subbands(subband_cqi2, OddSubbands);
        let mut part_2 = report("part2", &[PART_2_WIDEBAND, &even, &odd]);
        part_2.least_bits = if on_pucch { LEAST_PART_2_ON_PUCCH } else { 0 };
        Ok(vec![report("part1", &[&part_1(cri, subband_cqi)]), part_2])
    }
}
