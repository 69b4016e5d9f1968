//! Which report goes in which subframe: TS 36.213 V19.3.0, 7.2.2.

use super::{Scheme, Timing};
use crate::error::{Result, ensure, invalid};

/// Subframes until the system frame number wraps, which restarts LTE's periodic pattern.
const FRAME_CYCLE: i64 = 10_240;

/// The timing parameters of a scheme's reports, in subframes (NR: slots).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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
}

/// What is due in one subframe.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Occasion {
    /// The report types if the last PTI was 0, and if it was 1.
    pub types: [Vec<&'static str>; 2],
    /// The bandwidth part that a subband report covers.
    pub part: Option<usize>,
}

impl Schedule {
    pub fn check(&self) -> Result<()> {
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
        Ok(())
    }

    /// What `scheme` sends in a subframe, if anything.
    pub fn occasion(&self, scheme: &Scheme, subframe: u64) -> Result<Option<Occasion>> {
        self.check()?;
        let mode = scheme.definition().mode;
        let names: Vec<_> = scheme.types().iter().map(|report_type| report_type.name).collect();
        if mode.timing == Timing::Together {
            let due = subframe % self.period as u64 == self.offset as u64;
            return Ok(due.then(|| Occasion { types: [names.clone(), names], part: None }));
        }
        let pick =
            |types: [usize; 2], part| Occasion { types: types.map(|k| vec![names[k]]), part };
        let x = (subframe % FRAME_CYCLE as u64) as i64 - self.offset;
        let parts = scheme.subbands().parts.len() as i64;
        // H; 1 in a mode without subbands.
        let round = parts * self.cycles + 1;
        // With one layer at most there is no rank to report, and so no collision.
        let has_rank_report = scheme.ranks()[0].lengths[0] > 0;
        if has_rank_report && (x - self.ri_offset) % (round * self.period * self.ri_multiple) == 0 {
            return Ok(Some(pick([0, 0], None)));
        }
        if x % self.period != 0 {
            return Ok(None);
        }
        let turn = x / self.period;
        let part = (turn % round > 0).then(|| ((turn % round - 1) % parts) as usize);
        let subband = usize::from(part.is_some());
        Ok(Some(match mode.timing {
            Timing::Pti => pick([1 + usize::from(turn % self.i1_every > 0), 2 + subband], part),
            _ => pick([1 + subband; 2], part),
        }))
    }
}

/// N_pd and N_OFFSET,CQI from cqi-pmi-ConfigIndex: Tables 7.2.2-1A (FDD) and 7.2.2-1C (TDD).
pub fn cqi_configuration(index: i64, tdd: bool) -> Result<(i64, i64)> {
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
            return Ok((period, index - first));
        }
        first += period.max(1);
    }
    Err(invalid!("cqi_config_index is {index}, which is reserved; for {legal}"))
}

/// M_RI and N_OFFSET,RI from ri-ConfigIndex: Table 7.2.2-1B.
pub fn ri_configuration(index: i64) -> Result<(i64, i64)> {
    ensure!((0..=965).contains(&index), "ri_config_index is {index}; it must be in 0..965");
    Ok((1 << (index / 161), -(index % 161)))
}
