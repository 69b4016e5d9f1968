//! What a scheme is made of: a codebook, a mode, index lists, a bandwidth and restrictions.

use super::codec::ReportType;
use super::index_code::IndexCode;
use super::lte::reports::report_type;
use super::mode::{Mode, Standard};
use super::nr::NrOptions;
use super::subbands::Subbands;
use crate::codebook::type2::{Kind, Type2};
use crate::codebook::{Grid, GridCodebook};
use crate::error::{Result, ensure};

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
    /// Whose lists they are.
    pub rank: usize,
    /// `None` lists every i1 that the codebook allows.
    pub i1: Option<Vec<usize>>,
    /// `None` lists every i2 that the codebook allows.
    pub i2: Option<Vec<usize>>,
    /// For reports on one subband. `None` repeats `i2`.
    pub subband_i2: Option<Vec<usize>>,
}

/// The carrier, or NR's bandwidth part.
#[derive(Debug, Clone, Copy, Default)]
pub struct Bandwidth {
    /// By default those of 10 MHz.
    pub resource_blocks: Option<usize>,
    /// One of NR's two sizes or, in a study of LTE's reports, any size.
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
    /// For messages and summaries.
    pub name: String,
    /// The precoders, before the lists and restrictions narrow them.
    pub codebook: AnyCodebook,
    /// The report types.
    pub mode: Mode,
    /// A rank that is not named keeps every index.
    pub lists: Vec<Lists>,
    /// The most layers that the handset supports.
    pub max_rank: usize,
    /// Above this rank PTI must be 1.
    pub pti_free_up_to: usize,
    /// It sets the subbands.
    pub bandwidth: Bandwidth,
    /// Whether LTE's subbands must have the standard's size.
    pub is_built_in: bool,
    /// For NR's modes.
    pub nr: NrOptions,
    /// All of them apply.
    pub restrictions: Vec<Restriction>,
}

impl Definition {
    /// Every allowed precoder of `codebook`, with every option at its default.
    pub fn new(
        name: impl Into<String>,
        codebook: impl Into<AnyCodebook>,
        mode: &str,
    ) -> Result<Self> {
        let codebook = codebook.into();
        let has_i1 = |codebook: &GridCodebook| codebook.grids().iter().any(|grid| grid.n_i1() > 1);
        Ok(Self {
            name: name.into(),
            mode: Mode::named(mode, matches!(&codebook, AnyCodebook::Grid(grid) if has_i1(grid)))?,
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

    /// The subbands of the whole bandwidth.
    pub fn subbands(&self) -> Result<Subbands> {
        let Bandwidth { resource_blocks, subband_size, first_block } = self.bandwidth;
        match self.mode.standard {
            Standard::Lte(_) => Subbands::lte(resource_blocks.unwrap_or(50), subband_size),
            Standard::Nr(_) => {
                Subbands::nr(resource_blocks.unwrap_or(52), subband_size, first_block.unwrap_or(0))
            }
        }
    }

    /// The resource blocks of the precoders in each of them: one, or two where R = 2.
    pub fn precoder_subbands(&self) -> Result<Vec<Vec<usize>>> {
        let kind = if let AnyCodebook::Type2(codebook) = &self.codebook {
            Some(codebook.kind())
        } else {
            None
        };
        Ok(self.subbands()?.divided(if let Some(Kind::Enhanced(enhanced)) = kind {
            enhanced.r
        } else {
            1
        }))
    }

    /// The subbands in the reporting band.
    pub(super) fn reported_subbands(&self) -> Result<Subbands> {
        let all = self.subbands()?;
        self.nr.reporting_band.as_ref().map_or_else(|| Ok(all.clone()), |band| all.reported(band))
    }

    /// The mode's report types, for a number of reported subbands.
    pub(super) fn report_types(&self, subbands: usize) -> Result<Vec<ReportType>> {
        let (name, Bandwidth { subband_size, first_block, .. }) = (&self.name, self.bandwidth);
        match self.mode.standard {
            Standard::Nr(granularity) => self.nr.report_types(granularity, subbands),
            Standard::Lte(reports) => {
                let types: Vec<_> = reports.iter().map(|row| report_type(row, subbands)).collect();
                ensure!(
                    subband_size.filter(|_| self.is_built_in).or(first_block).is_none(),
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

    /// The ranks that every rank restriction leaves; `None` if there is none.
    pub(super) fn restricted_ranks(&self) -> Option<Vec<usize>> {
        let each = self.restrictions.iter().filter_map(|restriction| restriction.ranks.clone());
        each.reduce(|mut ranks, others| {
            ranks.retain(|rank| others.contains(rank));
            ranks
        })
    }

    /// The ranks that NR's RI numbers. TS 38.212 Table 6.3.1.1.2-3 counts those of the restriction,
    /// even beyond the ports or the handset. Without one, the handset's among `ranks` stand in.
    pub(super) fn counted_ranks(&self, ranks: &[usize]) -> Vec<usize> {
        let supported = || ranks.iter().copied().filter(|&rank| rank <= self.max_rank).collect();
        self.restricted_ranks().unwrap_or_else(supported)
    }

    /// The lists of i1, i2 and subband i2 of one rank, before restrictions.
    pub(super) fn index_codes(&self, grid: &Grid) -> Result<[IndexCode; 3]> {
        let rank = grid.rank();
        let allowed = grid.allowed();
        let blank = Lists::default();
        let lists = self.lists.iter().find(|lists| lists.rank == rank).unwrap_or(&blank);
        let code = |name: &str, list: &Option<Vec<usize>>, len: usize| {
            let Some(list) = list else { return Ok(None) };
            let mut seen = vec![false; len];
            for &index in list {
                let found = format_args!("the {name} list of rank {rank} has {index}");
                ensure!(index < len, "{found}; it must be in 0..{}", len - 1);
                ensure!(!std::mem::replace(&mut seen[index], true), "{found} twice");
            }
            Result::<_>::Ok(Some(IndexCode::list(list)))
        };
        // NR sizes its fields by the whole grid, whatever is masked.
        let whole = self.mode.is_nr();
        let in_use = |axis| {
            let lanes = allowed.axis_iter(ndarray::Axis(axis)).enumerate();
            let used = lanes.filter(|(_, lane)| whole || lane.iter().any(|&allowed| allowed));
            IndexCode::list(&used.map(|(index, _)| index).collect::<Vec<_>>())
        };
        let i1 = code("i1", &lists.i1, grid.n_i1())?
            .unwrap_or_else(|| if whole { IndexCode::parts(grid.i1_shape()) } else { in_use(0) });
        let i2 = code("i2", &lists.i2, grid.n_i2())?.unwrap_or_else(|| in_use(1));
        let subband = code("subband i2", &lists.subband_i2, grid.n_i2())?;
        Ok([i1, i2.clone(), subband.unwrap_or(i2)])
    }
}
