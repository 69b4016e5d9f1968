//! What a scheme is made of: a codebook, a mode, index lists, a bandwidth and restrictions.

use super::codec::{Codec, ReportType};
use super::index_code::IndexCode;
use super::lte::reports::report_type;
use super::mode::{Mode, Standard};
use super::nr::NrOptions;
use super::subbands::Subbands;
use crate::codebook::type2::Type2;
use crate::codebook::{Grid, GridCodebook};
use crate::error::{Result, ensure};
use crate::link::TimeCqi;

/// The resource blocks of 10 MHz in LTE.
const DEFAULT_LTE_BLOCKS: usize = 50;
/// The resource blocks of 10 MHz in NR, at 15 kHz.
const DEFAULT_NR_BLOCKS: usize = 52;

/// A codebook whose PMI can be reported.
#[derive(Clone)]
pub enum AnyCodebook {
    /// Its PMI is i1 and i2.
    Grid(GridCodebook),
    /// Its PMI is a record of arrays.
    Type2(Type2),
}

impl From<GridCodebook> for AnyCodebook {
    fn from(codebook: GridCodebook) -> Self {
        Self::Grid(codebook)
    }
}

impl From<Type2> for AnyCodebook {
    fn from(codebook: Type2) -> Self {
        Self::Type2(codebook)
    }
}

/// The index lists of one rank: field value I stands for entry I.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject), pyo3(from_item_all))]
pub struct Lists {
    /// The rank that the lists belong to.
    pub rank: usize,
    /// The values of i1. `None` lists every i1 that the codebook allows.
    pub i1: Option<Vec<usize>>,
    /// The values of i2. `None` lists every i2 that the codebook allows.
    pub i2: Option<Vec<usize>>,
    /// The values of i2 in reports on one subband. `None` repeats `i2`.
    pub subband_i2: Option<Vec<usize>>,
}

/// The carrier, or NR's bandwidth part.
#[derive(Debug, Clone, Copy, Default)]
pub struct Bandwidth {
    /// The number of resource blocks; by default those of 10 MHz.
    pub resource_blocks: Option<usize>,
    /// The blocks in a subband: one of NR's two sizes or, in a study of LTE's reports, any size.
    pub subband_size: Option<usize>,
    /// The common resource block at which NR's bandwidth part starts.
    pub first_block: Option<usize>,
}

/// What the base station forbids. Each bitmap starts with its bit 0, and a 0 forbids.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject), pyo3(from_item_all))]
pub struct Restriction {
    /// The codebook subset restriction.
    pub bitmap: Option<Vec<bool>>,
    /// The ranks that a rank restriction leaves.
    pub ranks: Option<Vec<usize>>,
    /// NR's restriction on the i2 that a report of i1 and CQI assumes. It has no effect on others.
    pub i2_bitmap: Option<Vec<bool>>,
}

/// Everything that makes a scheme.
#[derive(Clone)]
pub struct Definition {
    /// The scheme's name, for messages and summaries.
    pub name: String,
    /// The precoders, before the lists and restrictions narrow them.
    pub codebook: AnyCodebook,
    /// The report types.
    pub mode: Mode,
    /// The index lists. A rank that is not named keeps every index.
    pub lists: Vec<Lists>,
    /// The most layers that the handset supports.
    pub max_rank: usize,
    /// Above this rank PTI must be 1.
    pub pti_free_up_to: usize,
    /// The bandwidth, which sets the subbands.
    pub bandwidth: Bandwidth,
    /// Whether LTE's subbands must have the standard's size.
    pub is_built_in: bool,
    /// The options of NR's modes.
    pub nr: NrOptions,
    /// The restrictions, all of which apply.
    pub restrictions: Vec<Restriction>,
}

/// What compiling a [`Definition`] gives.
pub(super) struct Compiled {
    /// The precoders that can be signalled.
    pub codebook: AnyCodebook,
    /// The most layers that the fields are sized for.
    pub max_rank: usize,
    pub codec: Codec,
}

/// The lists of one rank, with the field value of each index.
pub(super) struct IndexCodes {
    pub i1: IndexCode,
    pub i2: IndexCode,
    pub subband_i2: IndexCode,
}

/// Gives each index of a user's list its field value. The grid has `len` values of that index.
fn listed_code(name: &str, rank: usize, list: &[usize], len: usize) -> Result<IndexCode> {
    let mut is_listed = vec![false; len];
    for &index in list {
        let entry = format_args!("the {name} list of rank {rank} has {index}");
        ensure!(index < len, "{entry}; it must be in 0..{}", len - 1);
        ensure!(!is_listed[index], "{entry} twice");
        is_listed[index] = true;
    }
    Ok(IndexCode::list(list))
}

/// Lists the values of i1 (axis 0) or of i2 (axis 1) that have an allowed precoder.
fn allowed_code(grid: &Grid, axis: usize) -> IndexCode {
    let allowed = grid.allowed();
    let lanes = allowed.axis_iter(ndarray::Axis(axis)).enumerate();
    let in_use = lanes.filter(|(_, lane)| lane.iter().any(|&is_allowed| is_allowed));
    IndexCode::list(&in_use.map(|(index, _)| index).collect::<Vec<_>>())
}

impl Definition {
    /// Defines a scheme of every allowed precoder of `codebook`, with every option at its default.
    pub fn new(
        name: impl Into<String>,
        codebook: impl Into<AnyCodebook>,
        mode: &str,
    ) -> Result<Self> {
        let codebook = codebook.into();
        let has_i1 = |codebook: &GridCodebook| codebook.grids().iter().any(|grid| grid.n_i1() > 1);
        let is_dual = matches!(&codebook, AnyCodebook::Grid(grid) if has_i1(grid));
        Ok(Self {
            name: name.into(),
            mode: Mode::named(mode, is_dual)?,
            codebook,
            lists: Vec::new(),
            max_rank: usize::MAX,
            pti_free_up_to: usize::MAX,
            bandwidth: Bandwidth::default(),
            is_built_in: false,
            nr: NrOptions::default(),
            restrictions: Vec::new(),
        })
    }

    /// Returns the subbands of the whole bandwidth.
    pub fn subbands(&self) -> Result<Subbands> {
        let Bandwidth { resource_blocks, subband_size, first_block } = self.bandwidth;
        match self.mode.standard {
            Standard::Lte(_) => {
                Subbands::lte(resource_blocks.unwrap_or(DEFAULT_LTE_BLOCKS), subband_size)
            }
            Standard::Nr(_) => {
                let blocks = resource_blocks.unwrap_or(DEFAULT_NR_BLOCKS);
                Subbands::nr(blocks, subband_size, first_block.unwrap_or(0))
            }
        }
    }

    /// Returns the resource blocks of the precoders in each subband: one, or two where R = 2.
    pub fn precoder_subbands(&self) -> Result<Vec<Vec<usize>>> {
        let precoders_per_subband = match &self.codebook {
            AnyCodebook::Grid(_) => 1,
            AnyCodebook::Type2(codebook) => codebook.precoders_per_subband(),
        };
        Ok(self.subbands()?.divided(precoders_per_subband))
    }

    /// Refuses a kind of CQI in time that the codebook's intervals do not allow (TS 38.214
    /// 5.2.1.4.2).
    pub(super) fn check_time_cqi(&self) -> Result<()> {
        let Some(kind) = self.nr.time_cqi else { return Ok(()) };
        let intervals = match &self.codebook {
            AnyCodebook::Grid(_) => None,
            AnyCodebook::Type2(codebook) => codebook.intervals(),
        };
        ensure!(intervals.is_some(), "time_cqi is given, but only a Doppler codebook takes it");
        ensure!(
            intervals != Some(1) || kind == TimeCqi::FirstSlot,
            "time_cqi asks for several intervals; with one interval it must be '1-1'"
        );
        Ok(())
    }

    /// Returns the subbands in the reporting band.
    pub(super) fn reported_subbands(&self) -> Result<Subbands> {
        let subbands = self.subbands()?;
        match &self.nr.reporting_band {
            Some(band) => subbands.reported(band),
            None => Ok(subbands),
        }
    }

    /// Returns the mode's report types, for a number of reported subbands.
    pub(super) fn report_types(&self, subbands: usize) -> Result<Vec<ReportType>> {
        let name = &self.name;
        let Bandwidth { subband_size, first_block, .. } = self.bandwidth;
        match self.mode.standard {
            Standard::Nr(granularity) => self.nr.report_types(granularity, subbands),
            Standard::Lte(reports) => {
                let types: Vec<_> = reports.iter().map(|row| report_type(row, subbands)).collect();
                let changes_standard_size = self.is_built_in && subband_size.is_some();
                ensure!(
                    !changes_standard_size && first_block.is_none(),
                    "subband_size and first_block are for NR; scheme '{name}' has LTE's subbands"
                );
                ensure!(
                    subband_size.is_none() || types.iter().any(ReportType::has_subbands),
                    "subband_size is given, but mode '{}' has no subbands",
                    self.mode.name
                );
                ensure!(
                    self.nr == NrOptions::default(),
                    "quantity, sent_on, resources, reporting_band and subband_cqi_bits are for NR; \
                     scheme '{name}' has LTE's reports"
                );
                Ok(types)
            }
        }
    }

    /// Returns the ranks that every rank restriction leaves; `None` if there is none.
    pub(super) fn restricted_ranks(&self) -> Option<Vec<usize>> {
        let lists = self.restrictions.iter().filter_map(|restriction| restriction.ranks.clone());
        lists.reduce(|mut ranks, others| {
            ranks.retain(|rank| others.contains(rank));
            ranks
        })
    }

    /// Returns the ranks that NR's RI numbers. TS 38.212 Table 6.3.1.1.2-3 counts those of the
    /// restriction, even beyond the ports or the handset. Without one, the handset's among `ranks`
    /// stand in.
    pub(super) fn counted_ranks(&self, ranks: &[usize]) -> Vec<usize> {
        let supported = || ranks.iter().copied().filter(|&rank| rank <= self.max_rank).collect();
        self.restricted_ranks().unwrap_or_else(supported)
    }

    /// Returns the lists of i1, i2 and subband i2 of one rank, before restrictions.
    pub(super) fn index_codes(&self, grid: &Grid) -> Result<IndexCodes> {
        let rank = grid.rank();
        let unlisted = Lists::default();
        let lists = self.lists.iter().find(|lists| lists.rank == rank).unwrap_or(&unlisted);
        // NR sizes its fields by the whole grid, whatever is masked.
        let is_nr = self.mode.is_nr();
        let i1 = match &lists.i1 {
            Some(list) => listed_code("i1", rank, list, grid.n_i1())?,
            None if is_nr => IndexCode::parts(grid.i1_shape()),
            None => allowed_code(grid, 0),
        };
        let i2 = match &lists.i2 {
            Some(list) => listed_code("i2", rank, list, grid.n_i2())?,
            None if is_nr => IndexCode::list(&(0..grid.n_i2()).collect::<Vec<_>>()),
            None => allowed_code(grid, 1),
        };
        let subband_i2 = match &lists.subband_i2 {
            Some(list) => listed_code("subband i2", rank, list, grid.n_i2())?,
            None => i2.clone(),
        };
        Ok(IndexCodes { i1, i2, subband_i2 })
    }
}
