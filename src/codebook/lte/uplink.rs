//! The uplink codebooks of TS 36.211 V19.3.0, 5.3.3A.2, in the notation of `tpmi.rs`.

use crate::codebook::grid_codebook::GridCodebook;
use crate::codebook::tpmi::{PORT_PAIRS, SINGLE_CARRIER, tpmi_grid};
use crate::error::{Result, invalid};

/// Table 5.3.3A.2-1, by rank.
const TWO_PORTS: &[&[&str]] = &[&["00 02 01 03 0. .0"], &["0./.0"]];

/// Tables 5.3.3A.2-2 to -5, by rank.
const FOUR_PORTS: &[&[&str]] = &[
    &[SINGLE_CARRIER, PORT_PAIRS],
    &[
        "00../..03 00../..01 03../..00 03../..02 02../..03 02../..01 01../..00 01../..02",
        "0.0./.0.0 0.0./.0.2 0.2./.0.0 0.2./.0.2 0..0/.00. 0..0/.02. 0..2/.00. 0..2/.02.",
    ],
    &[
        "00../..0./...0 02../..0./...0 0.0./.0../...0 0.2./.0../...0",
        "0..0/.0../..0. 0..2/.0../..0. .00./0.../...0 .02./0.../...0",
        ".0.0/0.../..0. .0.2/0.../..0. ..00/0.../.0.. ..02/0.../.0..",
    ],
    &["0.../.0../..0./...0"],
];

/// Builds the codebook for 2 or 4 ports, at the printed scale.
///
/// ```
/// assert_eq!(csicodebook::codebook::lte_uplink(4)?.grid(3)?.n_i2(), 12);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn lte_uplink(ports: usize) -> Result<GridCodebook> {
    let tables = match ports {
        2 => TWO_PORTS,
        4 => FOUR_PORTS,
        _ => return Err(invalid!("ports is {ports}; it must be 2 or 4")),
    };
    let grids = tables.iter().map(|rows| tpmi_grid(&rows.join(" "), |_| false));
    GridCodebook::new(format!("lte_uplink({ports})"), grids.collect::<Result<_>>()?)
}
