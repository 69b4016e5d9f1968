//! The uplink codebooks of TS 38.211 V19.3.0, 6.3.1.5, in the notation of `tpmi.rs`.

use ndarray::Array4;

use super::phases::unflattened;
use super::type1::{OVERSAMPLING, nr_type1};
use crate::codebook::grid::Grid;
use crate::codebook::grid_codebook::GridCodebook;
use crate::codebook::tpmi::{PORT_PAIRS, SINGLE_CARRIER, tpmi_grid};
use crate::error::{Result, ensure};
use crate::link::Codewords;

/// For each rank, the TPMIs that need no coherence, partial coherence and full coherence.
type Tables = &'static [[&'static str; 3]];

/// Tables 6.3.1.5-1 and -4.
const TWO_PORTS: Tables = &[["0. .0", "", "00 02 01 03"], ["0./.0", "", "00/02 01/03"]];

const ONE_PORT_OF_FOUR: &str = "0... .0.. ..0. ...0";
/// Table 6.3.1.5-2.
const FOUR_PORTS_TRANSFORM_PRECODED: Tables = &[[ONE_PORT_OF_FOUR, PORT_PAIRS, SINGLE_CARRIER]];
/// Tables 6.3.1.5-3 and -5 to -7.
const FOUR_PORTS: Tables = &[
    [
        ONE_PORT_OF_FOUR,
        PORT_PAIRS,
        "0000 0011 0022 0033 0101 0112 0123 0130 0202 0213 0220 0231 0303 0310 0321 0332",
    ],
    [
        "0.../.0.. 0.../..0. 0.../...0 .0../..0. .0../...0 ..0./...0",
        "0.0./.0.3 0.0./.0.1 0.3./.0.0 0.3./.0.2 0.2./.0.3 0.2./.0.1 0.1./.0.0 0.1./.0.2",
        "0000/0022 0011/0033 0101/0123 0112/0130 0202/0220 0213/0231 0303/0321 0310/0332",
    ],
    [
        "0.../.0../..0.",
        "0.0./.0../...0 0.2./.0../...0",
        "0000/0202/0022 0011/0213/0033 0202/0000/0220 0213/0011/0231",
    ],
    [
        "0.../.0../..0./...0",
        "0.0./0.2./.0.0/.0.2 0.1./0.3./.0.1/.0.3",
        "0000/0202/0022/0220 0011/0213/0033/0231",
    ],
];

/// Which ports the handset can keep in phase: `codebookSubset` (TS 38.214 6.1.1.1).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Coherence {
    /// `nonCoherent`.
    Non,
    /// `partialAndNonCoherent`: ports 0 and 2, and ports 1 and 3.
    Partial,
    /// `fullyAndPartialAndNonCoherent`.
    #[default]
    Full,
}

/// `ul-FullPowerTransmission` (TS 38.213 7.1).
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum FullPower {
    /// Silent ports lower the power.
    #[default]
    Off,
    /// `fullpower`: every precoder has unit norm.
    Always,
    /// `fullpowerMode1`: the subset gains TPMIs that use every port.
    Mode1,
    /// `fullpowerMode2`: the (rank, TPMI) that the handset declares have unit norm.
    Mode2(Vec<(usize, usize)>),
}

/// The choices of NR's `PUSCH-Config` that shape the codebook.
#[derive(Debug, Clone, Default)]
pub struct UplinkOptions {
    /// The subset that is allowed.
    pub coherence: Coherence,
    /// Whether transform precoding is on, which allows rank 1 only, and has its own table for four
    /// ports.
    pub transform_precoding: bool,
    /// (N1, N2), for eight ports.
    pub panel: Option<(usize, usize)>,
    /// How silent ports are made up for.
    pub full_power: FullPower,
}

/// Builds the codebook for 2, 4 or 8 ports, at the scale at which it is sent.
///
/// ```
/// use csicodebook::codebook::{Coherence, UplinkOptions, nr_uplink};
///
/// let options = UplinkOptions { coherence: Coherence::Partial, ..Default::default() };
/// assert_eq!(nr_uplink(4, &options)?.grid(1)?.allowed_indices().len(), 12);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn nr_uplink(ports: usize, options: &UplinkOptions) -> Result<GridCodebook> {
    let UplinkOptions { coherence, transform_precoding, panel, ref full_power } = *options;
    ensure!(matches!(ports, 2 | 4 | 8), "ports is {ports}; it must be 2, 4 or 8");
    ensure!(ports == 8 || panel.is_none(), "panel is given, but it is only for 8 ports");
    ensure!(
        ports != 2 || coherence != Coherence::Partial,
        "coherence is 'partial'; with 2 ports it must be 'full' or 'non'"
    );
    ensure!(
        ports != 8 || coherence == Coherence::Full,
        "coherence must be 'full' with 8 ports; the standard's other codebooks are not included"
    );
    ensure!(
        coherence != Coherence::Full || *full_power != FullPower::Mode1,
        "full_power is 'fullpowerMode1', which adds to a smaller subset; coherence must not be 'full'"
    );
    let of_tables = |tables: Tables| tables.iter().zip(1..).map(|(t, rank)| grid(t, rank, options));
    let mut grids: Vec<_> = match (ports, transform_precoding) {
        (2, _) => of_tables(TWO_PORTS).collect::<Result<_>>()?,
        (4, false) => of_tables(FOUR_PORTS).collect::<Result<_>>()?,
        (4, true) => of_tables(FOUR_PORTS_TRANSFORM_PRECODED).collect::<Result<_>>()?,
        _ => eight_port_grids(panel)?,
    };
    grids.truncate(if transform_precoding { 1 } else { ports });
    if let FullPower::Mode2(declared) = full_power {
        for &(rank, tpmi) in declared {
            ensure!(
                grids.iter().any(|grid| grid.rank() == rank && tpmi < grid.n_i2()),
                "full_power_tpmis has TPMI {tpmi} at rank {rank}, which the codebook lacks"
            );
        }
    }
    Ok(GridCodebook::new(name(ports, options), grids)?.with_codewords(Codewords::NR))
}

/// Builds one rank from its three `classes` of TPMIs, and masks those outside the subset.
fn grid(classes: &[&str; 3], rank: usize, options: &UplinkOptions) -> Result<Grid> {
    let grid = tpmi_grid(&classes.join(" "), |tpmi| match &options.full_power {
        FullPower::Off | FullPower::Mode1 => false,
        FullPower::Always => true,
        FullPower::Mode2(declared) => declared.contains(&(rank, tpmi)),
    })?;
    let subset = classes[..=options.coherence as usize].join(" ").split_whitespace().count();
    // The TPMIs that `fullpowerMode1` adds: TS 38.212 Tables 7.3.1.1.2-2A to -5A.
    let added = match (grid.ports(), options.coherence, rank) {
        _ if options.full_power != FullPower::Mode1 => 0..0,
        (2, _, 1) => 2..3,
        (4, Coherence::Partial, 1) => 12..16,
        (4, _, 1) => 13..14,
        (4, _, 2) => 6..7,
        (4, _, 3) => 1..2,
        _ => 0..0,
    };
    Ok(grid.masked(|_, tpmi| tpmi < subset || added.contains(&tpmi)))
}

/// Builds Tables 6.3.1.5-9 to -24, which print the downlink's single-panel codebook without its
/// oversampling.
fn eight_port_grids(panel: Option<(usize, usize)>) -> Result<Vec<Grid>> {
    let (n1, n2) = panel.unwrap_or_default();
    ensure!(
        matches!((n1, n2), (4, 1) | (2, 2)),
        "panel is {}; with 8 ports it must be (4, 1) or (2, 2)",
        panel.map_or("None".into(), |panel| format!("{panel:?}"))
    );
    let thinned = |downlink: &Grid| {
        let shape = [0, 1, 2].map(|k| downlink.i1_shape()[k]);
        let mut kept = downlink.allowed_indices();
        kept.retain(|&(i1, _)| {
            let [i11, i12, _] = unflattened(i1, shape);
            i11.is_multiple_of(OVERSAMPLING) && i12.is_multiple_of(OVERSAMPLING)
        });
        let entry = |(_, tpmi, port, layer): (_, usize, _, _)| {
            let (i1, i2) = kept[tpmi];
            downlink.precoder(i1, i2)[(port, layer)]
        };
        Grid::new(Array4::from_shape_fn((1, kept.len(), 8, downlink.rank()), entry))?
            .with_indices(&[("tpmi", kept.len())])
    };
    nr_type1(n1, n2, 1)?.grids().iter().map(thinned).collect()
}

/// Names the codebook by the options that are not at their defaults.
fn name(ports: usize, options: &UplinkOptions) -> String {
    let coherence = match options.coherence {
        Coherence::Non => ", non",
        Coherence::Partial => ", partial",
        Coherence::Full => "",
    };
    let transform = if options.transform_precoding { ", transform_precoding=True" } else { "" };
    let panel = options.panel.map(|panel| format!(", panel={panel:?}")).unwrap_or_default();
    let full_power = match options.full_power {
        FullPower::Off => "",
        FullPower::Always => ", full_power=fullpower",
        FullPower::Mode1 => ", full_power=fullpowerMode1",
        FullPower::Mode2(_) => ", full_power=fullpowerMode2",
    };
    format!("nr_uplink({ports}{coherence}{transform}{panel}{full_power})")
}
