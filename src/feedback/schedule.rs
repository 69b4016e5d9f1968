//! Which report goes in which subframe: TS 36.213 V19.3.0, 7.2.2.

use super::codec::Codec;
use super::mode::Timing;
use super::scheme::Scheme;
use crate::error::{Result, ensure, invalid, listed};

/// Subframes until the system frame number wraps, which restarts LTE's periodic pattern.
const FRAME_CYCLE: i64 = 10_240;

/// TS 36.211 Table 4.2-2: the downlink, special and uplink subframes of each TDD configuration.
const TDD_FRAMES: [&str; 7] = [
    "DSUUUDSUUU",
    "DSUUDDSUUD",
    "DSUDDDSUDD",
    "DSUUUDDDDD",
    "DSUUDDDDDD",
    "DSUDDDDDDD",
    "DSUUUDSUUD",
];

/// The periods that TDD has, each with the uplink-downlink configurations that allow it.
const TDD_PERIODS: [(i64, &[i64]); 8] = [
    (1, &[0, 1, 3, 4, 6]),
    (5, &[0, 1, 2, 6]),
    (10, EVERY_TDD_CONFIG),
    (20, EVERY_TDD_CONFIG),
    (40, EVERY_TDD_CONFIG),
    (60, EVERY_TDD_CONFIG),
    (80, EVERY_TDD_CONFIG),
    (160, EVERY_TDD_CONFIG),
];
const EVERY_TDD_CONFIG: &[i64] = &[0, 1, 2, 3, 4, 5, 6];

/// The timing parameters of a scheme's reports, in subframes (NR: slots).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject))]
pub struct Schedule {
    /// N_pd.
    pub period: i64,
    /// N_OFFSET,CQI.
    pub offset: i64,
    /// M_RI.
    pub ri_multiple: i64,
    /// N_OFFSET,RI.
    pub ri_offset: i64,
    /// K: rounds of the bandwidth parts between two wideband reports.
    pub cycles: i64,
    /// H': with PTI = 0, one report in this many carries i1.
    pub i1_every: i64,
    /// False where no `ri-ConfigIndex` is set, so that the rank is never reported.
    pub rank_reports: bool,
    /// The uplink-downlink configuration, if only its uplink subframes can carry reports.
    pub tdd_config: Option<i64>,
}

/// What is due in one subframe.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct Occasion {
    /// The report types if the last PTI was 0, and if it was 1.
    pub types: [Vec<&'static str>; 2],
    /// The bandwidth part that a subband report covers.
    pub part: Option<usize>,
}

impl Schedule {
    /// Refuses numbers outside their ranges, and then those that TDD cannot keep.
    fn check(&self, has_rank_reports: bool) -> Result<()> {
        let ranges = [
            ("period", self.period, 1, FRAME_CYCLE),
            ("offset", self.offset, 0, self.period.saturating_sub(1)),
            ("ri_multiple", self.ri_multiple, 1, FRAME_CYCLE),
            ("ri_offset", self.ri_offset, 1_i64.saturating_sub(self.period), 0),
            ("cycles", self.cycles, 1, 4),
        ];
        for (name, value, low, high) in ranges {
            ensure!(
                (low..=high).contains(&value),
                "{name} is {value}; it must be in {low}..{high}"
            );
        }
        ensure!(matches!(self.i1_every, 2 | 4), "i1_every is {}; it must be 2 or 4", self.i1_every);
        self.tdd_config.map_or(Ok(()), |config| self.check_tdd(config, has_rank_reports))
    }

    /// Refuses a period that a TDD configuration lacks, and reports in its downlink subframes.
    fn check_tdd(&self, config: i64, has_rank_reports: bool) -> Result<()> {
        let period = self.period;
        let uplink = uplink_subframes(config)?;
        let Some((_, configs)) = TDD_PERIODS.into_iter().find(|&(legal, _)| legal == period) else {
            return Err(invalid!("period is {period}; TDD has 1, 5, 10, 20, 40, 60, 80 and 160"));
        };
        ensure!(
            configs.contains(&config),
            "tdd_config is {config}; with a period of {period} it must be one of {}",
            listed(configs)
        );
        // A period of 1 uses whichever subframes are uplink ones. Any other must fall on them.
        let ri_offset = if has_rank_reports { self.ri_offset } else { 0 };
        for (name, value, first) in [
            ("offset", self.offset, self.offset),
            ("ri_offset", ri_offset, self.offset + ri_offset),
        ] {
            let mut subframes = (0..10).map(|k| (first + k * period).rem_euclid(10));
            if let Some(subframe) = subframes.find(|at| period > 1 && !uplink.contains(at)) {
                return Err(invalid!(
                    "{name} is {value}, which puts reports in subframe {subframe}; under \
                     tdd_config {config} only subframes {} are uplink",
                    listed(uplink)
                ));
            }
        }
        Ok(())
    }

    /// Returns what `scheme` sends in a subframe, if anything.
    pub fn occasion(&self, scheme: &Scheme, subframe: u64) -> Result<Option<Occasion>> {
        let mode = scheme.definition().mode;
        let codec = scheme.codec();
        let signalling = &codec.signalling;
        let rank_report = &codec.types[0];
        // With one layer at most there is no rank to report, and so no collision.
        let has_rank_report =
            self.rank_reports && codec.length(rank_report, &signalling.ranks[0]) > 0;
        self.check(has_rank_report && mode.timing != Timing::Together)?;
        ensure!(
            self.rank_reports || !mode.is_nr(),
            "rank_reports is False, but every NR report has the rank; restrict it to one instead"
        );
        if self.tdd_config.is_some_and(|config| !is_uplink(config, subframe)) {
            return Ok(None);
        }
        Ok(match mode.timing {
            Timing::Together => self.all_types_together(codec, subframe),
            timing => self.one_type_in_turn(codec, timing, has_rank_report, subframe),
        })
    }

    /// Returns what an aperiodic or NR scheme sends: all its report types, once in each period.
    fn all_types_together(&self, codec: &Codec, subframe: u64) -> Option<Occasion> {
        if subframe % self.period as u64 != self.offset as u64 {
            return None;
        }
        let sent = if self.rank_reports { &codec.types[..] } else { &codec.types[1..] };
        let names: Vec<_> = sent.iter().map(|report| report.name).collect();
        Some(Occasion { types: [names.clone(), names], part: None })
    }

    /// Returns the one report type that a periodic LTE scheme sends. With x the subframes since the
    /// offset, J bandwidth parts and H = J·K + 1,
    ///
    /// ```text
    /// the rank is due where   (x - N_OFFSET,RI) mod (H · N_pd · M_RI) = 0
    /// any other report where   x mod N_pd = 0
    /// ```
    ///
    /// Of every H others, the first is wideband and the rest go round the parts K times.
    fn one_type_in_turn(
        &self,
        codec: &Codec,
        timing: Timing,
        has_rank_report: bool,
        subframe: u64,
    ) -> Option<Occasion> {
        let name = |position: usize| vec![codec.types[position].name];
        let x = (subframe % FRAME_CYCLE as u64) as i64 - self.offset;
        let parts = codec.signalling.subbands.parts.len() as i64;
        let round = parts * self.cycles + 1;
        let rank_period = round * self.period * self.ri_multiple;
        if has_rank_report && (x - self.ri_offset) % rank_period == 0 {
            return Some(Occasion { types: [name(0), name(0)], part: None });
        }
        if x % self.period != 0 {
            return None;
        }
        let turn = x / self.period;
        let part = match turn % round {
            0 => None,
            place => Some(((place - 1) % parts) as usize),
        };
        // The positions of the types are those that `Timing` lists.
        let types = if timing == Timing::Pti {
            let after_pti_0 = if turn % self.i1_every == 0 { 1 } else { 2 };
            let after_pti_1 = if part.is_none() { 2 } else { 3 };
            [name(after_pti_0), name(after_pti_1)]
        } else {
            let position = if part.is_none() { 1 } else { 2 };
            [name(position), name(position)]
        };
        Some(Occasion { types, part })
    }
}

/// Returns whether a subframe is an uplink one under a legal TDD configuration.
fn is_uplink(config: i64, subframe: u64) -> bool {
    TDD_FRAMES[config as usize].as_bytes()[(subframe % 10) as usize] == b'U'
}

/// Returns the uplink subframes of a frame under a TDD configuration.
pub fn uplink_subframes(config: i64) -> Result<Vec<i64>> {
    ensure!((0..=6).contains(&config), "tdd_config is {config}; it must be in 0..6");
    Ok((0..10).filter(|&subframe| is_uplink(config, subframe as u64)).collect())
}

/// Returns the periods that a TDD configuration allows, ascending.
pub fn tdd_periods(config: i64) -> Vec<i64> {
    let allowed = TDD_PERIODS.into_iter().filter(|(_, configs)| configs.contains(&config));
    allowed.map(|(period, _)| period).collect()
}

/// The fields of a [`Schedule`] that `cqi-pmi-ConfigIndex` sets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct CqiTiming {
    /// N_pd.
    pub period: i64,
    /// N_OFFSET,CQI.
    pub offset: i64,
}

/// Reads `cqi-pmi-ConfigIndex` by Table 7.2.2-1A (FDD) or 7.2.2-1C (TDD).
pub fn cqi_configuration(index: i64, tdd: bool) -> Result<CqiTiming> {
    // Each period has an index for each offset. FDD skips one, marked here by a 0.
    let (periods, legal): (&[i64], _) = match tdd {
        false => (
            &[2, 5, 10, 20, 40, 80, 160, 0, 32, 64, 128, 60],
            "FDD it must be in 0..316 or 318..601",
        ),
        true => (&[1, 5, 10, 20, 40, 80, 160, 60], "TDD it must be in 0..375"),
    };
    let mut first = 0;
    for &period in periods {
        if (first..first + period).contains(&index) {
            return Ok(CqiTiming { period, offset: index - first });
        }
        first += period.max(1);
    }
    Err(invalid!("cqi_config_index is {index}, which is reserved; for {legal}"))
}

/// The fields of a [`Schedule`] that `ri-ConfigIndex` sets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct RiTiming {
    /// M_RI.
    pub ri_multiple: i64,
    /// N_OFFSET,RI.
    pub ri_offset: i64,
}

/// Reads `ri-ConfigIndex` by Table 7.2.2-1B, in which each multiple has 161 offsets.
pub fn ri_configuration(index: i64) -> Result<RiTiming> {
    ensure!((0..=965).contains(&index), "ri_config_index is {index}; it must be in 0..965");
    Ok(RiTiming { ri_multiple: 1 << (index / 161), ri_offset: -(index % 161) })
}
