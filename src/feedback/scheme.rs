//! Compiles a definition into a masked codebook and a codec.

use super::codec::{Codec, ReportType};
use super::definition::{AnyCodebook, Compiled, Definition};
use super::handset::Handset;
use super::record::Quantity::{I1, Pti};
use super::signalling::RankCode;
use super::{grid, type2};
use crate::error::{Result, ensure, position};
use crate::parallel::Interrupt;

/// The states that are filled between two looks at the interrupt: well under a millisecond's work.
const STATES_PER_CHECK: usize = 4096;

/// The values that a batch of handsets last reported. `None` stands for the lowest legal one.
#[derive(Debug, Clone, Copy, Default)]
pub struct LastReported<'a> {
    /// Each handset's rank.
    pub rank: Option<&'a [i64]>,
    /// Each handset's first index.
    pub i1: Option<&'a [i64]>,
    /// Each handset's precoder type indicator.
    pub pti: Option<&'a [i64]>,
}

/// A masked codebook and the layout of its report bits.
#[derive(Clone)]
pub struct Scheme {
    definition: Definition,
    codebook: AnyCodebook,
    max_rank: usize,
    codec: Codec,
}

impl Scheme {
    /// Checks a definition, and works out its fields' widths and meanings.
    pub fn new(definition: Definition) -> Result<Self> {
        definition.check_time_cqi()?;
        let Compiled { codebook, max_rank, codec } = match &definition.codebook {
            AnyCodebook::Grid(codebook) => grid::compile(&definition, codebook)?,
            AnyCodebook::Type2(codebook) => type2::compile(&definition, codebook)?,
        };
        Ok(Self { definition, codebook, max_rank, codec })
    }

    /// Returns the definition that it was made from.
    pub fn definition(&self) -> &Definition {
        &self.definition
    }

    /// Returns its report types, encoder and decoder.
    pub fn codec(&self) -> &Codec {
        &self.codec
    }

    /// Returns the precoders that can be signalled.
    pub fn codebook(&self) -> &AnyCodebook {
        &self.codebook
    }

    /// Returns the precoders that a report on one subband can signal. With `or_wideband`, an i1
    /// under which it can signal none keeps those of the band.
    pub fn subband_codebook(&self, or_wideband: bool) -> Result<AnyCodebook> {
        match (&self.definition.codebook, &self.codebook) {
            (AnyCodebook::Grid(whole), AnyCodebook::Grid(masked)) => {
                grid::subband_codebook(whole, masked, &self.codec.signalling, or_wideband)
                    .map(AnyCodebook::Grid)
            }
            _ => Ok(self.codebook.clone()),
        }
    }

    /// Returns the most layers that can be signalled, restrictions aside.
    pub fn max_rank(&self) -> usize {
        self.max_rank
    }

    /// Returns whether a report type is ever due at a rank. The report of i1 alone follows only PTI
    /// = 0.
    pub fn is_ever_due(&self, report: &ReportType, code: &RankCode) -> bool {
        !(code.needs_pti && report.carries(I1))
    }

    /// Fills `states` so that the given values, each of `shape`, were the last reported.
    pub fn state(
        &self,
        shape: &[usize],
        LastReported { rank, i1, pti }: LastReported,
        states: &mut [i64],
        interrupt: &Interrupt,
    ) -> Result<()> {
        let signalling = &self.codec.signalling;
        let initial = self.codec.initial_state();
        let rows = states.len() / initial.len();
        ensure!(
            [rank, i1, pti].iter().flatten().all(|values| values.len() == rows),
            "rank, i1 and pti must have {rows} elements"
        );
        for (row, state) in states.chunks_exact_mut(initial.len()).enumerate() {
            if row % STATES_PER_CHECK == 0 {
                interrupt.check()?;
            }
            state.copy_from_slice(&initial);
            let mut handset = Handset::new(signalling, &signalling.ranks[0], state);
            if let Some(rank) = rank {
                handset.take_rank(signalling.of_rank(rank[row], row, shape)?);
            }
            if let Some(i1) = i1 {
                handset.set(I1, 0, i1[row]);
                handset.given_quantities = I1.bit();
                let refuse =
                    |refusal: Box<_>| self.codec.refuse(&refusal, handset.record, row, shape);
                handset.take_i1(handset.i1().map_err(refuse)?);
            }
            let lowest = i64::from(handset.code.needs_pti);
            let pti = pti.map_or(lowest, |pti| pti[row]);
            ensure!(
                (lowest..2).contains(&pti),
                "pti{} is {pti}; at rank {} it must be {}",
                position(row, shape),
                handset.code.rank,
                if lowest == 1 { "1" } else { "0 or 1" }
            );
            if signalling.columns.has(Pti) {
                handset.set(Pti, 0, pti);
            }
        }
        Ok(())
    }
}
