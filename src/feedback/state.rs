//! What the reports so far have said about one handset, as a row of integers.
//!
//! The columns below come first, then i2 for each subband, then two CQIs for each subband.
//! A subband of which nothing is known holds [`ABSENT`].

use super::code::runs;
use super::{ABSENT, RankCode, Scheme, rows};
use crate::error::{Result, ensure, position};
use crate::parallel::Interrupt;

pub(super) const RANK: usize = 0;
pub(super) const I1: usize = 1;
pub(super) const I2: usize = 2;
/// Two columns.
pub(super) const CQI: usize = 3;
pub(super) const PTI: usize = 5;
/// 1 from a change of rank or i1 until the i2 that goes with it arrives.
pub(super) const PENDING: usize = 6;
pub(super) const STRONGER: usize = 7;
pub(super) const SUBBANDS: usize = 8;

pub(super) const NONE: i64 = ABSENT as i64;

/// Takes on a new rank. The standard leaves open what becomes of the indices: each stays if the
/// new rank allows it, and else becomes the first that it does.
#[inline(always)]
pub(super) fn change_rank(state: &mut [i64], code: &RankCode) {
    state[RANK] = code.rank as i64;
    state[CQI + 1] = if code.codewords == 2 { state[CQI] } else { NONE };
    state[STRONGER] = NONE;
    forget_subbands(state);
    let kept = Some(state[I1] as usize).filter(|&i1| code.allows_i1(i1));
    set_i1(state, code, kept.or_else(|| code.legal_i1().next()).unwrap_or(0));
}

#[inline(always)]
pub(super) fn forget_subbands(state: &mut [i64]) {
    if state.len() > SUBBANDS {
        state[SUBBANDS..].fill(NONE);
    }
}

/// `i1` must be one that `code` allows.
#[inline(always)]
pub(super) fn set_i1(state: &mut [i64], code: &RankCode, i1: usize) {
    state[I1] = i1 as i64;
    let i2 = state[I2] as usize;
    if code.allowed.is_none() {
        state[I2] = NONE;
    } else if code.i2.value(i2).is_none() || !code.allows(i1, i2) {
        state[I2] = code.first_i2[i1].map_or(NONE, |i2| i2 as i64);
    }
}

impl Scheme {
    pub fn state_width(&self) -> usize {
        SUBBANDS + 3 * self.subbands().count()
    }

    /// Before any report: the lowest allowed rank (TS 36.213 7.2.2) and its first precoder.
    pub(super) fn first_state(&self) -> Vec<i64> {
        let mut state = vec![NONE; self.state_width()];
        (state[CQI], state[PENDING]) = (0, 1);
        if let Some(code) = self.ranks().first() {
            change_rank(&mut state, code);
            state[PTI] = (code.rank > self.definition().pti_free_up_to).into();
        }
        state
    }

    /// Fills `states` so that the given values, each of `shape`, were the last reported.
    pub fn state(
        &self,
        shape: &[usize],
        [rank, i1, pti]: [Option<&[i64]>; 3],
        states: &mut [i64],
        interrupt: &Interrupt,
    ) -> Result<()> {
        let (first, name) = (self.first_state(), self.name());
        let rows = states.len() / first.len();
        ensure!(
            [rank, i1, pti].iter().flatten().all(|values| values.len() == rows),
            "rank, i1 and pti must have {rows} elements"
        );
        let fill = |row: usize, state: &mut [i64]| {
            state.copy_from_slice(&first);
            let code = self.rank_at(rank.map_or(state[RANK], |rank| rank[row]), row, shape)?;
            let (rank, at) = (code.rank, || position(row, shape));
            change_rank(state, code);
            if let Some(i1) = i1.map(|i1| i1[row]) {
                ensure!(
                    code.allows_i1(i1 as usize),
                    "i1{} is {i1}; at rank {rank} scheme '{name}' signals {}",
                    at(),
                    runs(code.legal_i1())
                );
                set_i1(state, code, i1 as usize);
            }
            let lowest = i64::from(rank > self.definition().pti_free_up_to);
            state[PTI] = pti.map_or(lowest, |pti| pti[row]);
            ensure!(
                (lowest..2).contains(&state[PTI]),
                "pti{} is {}; at rank {rank} it must be {}",
                at(),
                state[PTI],
                if lowest == 1 { "1" } else { "0 or 1" }
            );
            Ok(())
        };
        let no_key = None::<fn(usize, &mut [u64])>;
        rows::fill(rows, (states, &mut [(); 0]), interrupt, no_key, |row, states, _| {
            fill(row, &mut states[..first.len()])
        })
    }
}
