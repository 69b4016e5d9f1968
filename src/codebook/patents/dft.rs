//! The oversampled DFT codebook of EP 2 220 781, equations 2 and 3.
//!
//! Of B beams, that of spatial frequency f has the entry exp(j2π·n·f/B) at port n.

use num_complex::Complex64;

use crate::codebook::grid::Grid;
use crate::codebook::grid_codebook::GridCodebook;
use crate::codebook::phase::unit_root;
use crate::error::{Result, ensure};

/// The most bits of an index: far more than any report has.
const MAX_BITS: usize = 16;
/// The most entries of all the beams together, which take 16 MiB.
const MAX_ENTRIES: usize = 1 << 20;

/// Returns beam `index` of `count` that are evenly spread in spatial frequency, with unit entries.
///
/// Orthogonal beams are neighbours in this order: when `count` is G times `ports`, beam
/// `ports·g + m` is column m of the patent's matrix g.
pub fn dft_beam(ports: usize, count: usize, index: usize) -> Vec<Complex64> {
    let divides_both = |d: &usize| ports.is_multiple_of(*d) && count.is_multiple_of(*d);
    let orthogonal = (1..=ports).rev().find(divides_both).unwrap_or(1);
    let frequency = index % orthogonal * (count / orthogonal) + index / orthogonal;
    (0..ports).map(|port| unit_root(port * frequency, count)).collect()
}

/// Builds the codebook of 2^`bits` rank-1 beams.
pub fn dft(ports: usize, bits: usize) -> Result<GridCodebook> {
    ensure!(ports >= 2, "ports is {ports}; it must be at least 2");
    ensure!(bits <= MAX_BITS, "bits is {bits}; it must be at most {MAX_BITS}");
    let count = 1 << bits;
    ensure!(
        count >= ports,
        "bits is {bits}; {ports} ports need at least as many beams, so at least {} bits",
        (ports - 1).ilog2() + 1
    );
    ensure!(
        ports * count <= MAX_ENTRIES,
        "ports is {ports} and bits is {bits}; ports × 2^bits must be at most {MAX_ENTRIES}"
    );
    let grid = Grid::from_columns((1, count), |_, index| vec![dft_beam(ports, count, index)])?;
    GridCodebook::new(format!("dft({ports}, {bits})"), vec![grid])
}
