//! The call that finds the eigenvectors of every subband of a batch.

use super::problems::Problems;
use crate::array::{Floats, check_output};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::link::{Channels, check_antennas, sample_ranges};
use crate::simd::{Isa, with_isa};

/// Beyond this many entries of A, the lanes of a vector would take too much memory.
const MOST_ENTRIES_IN_LANES: usize = 1 << 16;

/// Writes the `count` dominant eigenvectors of each subband, `[reports, subbands, ports, count, 2]`.
///
/// They are orthonormal, whatever the channel's rank, and each one's first entry is real and not
/// negative. `subbands` are sizes in samples of the frequency axis; `None` is the whole band.
///
/// ```
/// use csicodebook::array::{Floats, Output};
/// use csicodebook::eigen::eigenvectors;
/// use csicodebook::execution::Execution;
/// use csicodebook::link::{Channels, Noise};
/// use csicodebook::parallel::Interrupt;
/// use csicodebook::simd::Isa;
/// use ndarray::{array, aview0};
///
/// let h = array![[3.0, -4.0]];
/// let channels = Channels::flat(&h.view().into(), &Noise::SnrDb(aview0(&0.0).into()), &[])?;
/// let execution = Execution { isa: Isa::fastest(), threads: None, interrupt: &Interrupt::never() };
/// let mut parts = [0.0; 4];
/// eigenvectors(&channels, None, 1, execution, Floats::Double(Output::new(&mut parts)))?;
/// assert!((parts[0] - 0.6).abs() + (parts[2] + 0.8).abs() < 1e-12);
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn eigenvectors(
    channels: &Channels,
    subbands: Option<&[usize]>,
    count: usize,
    mut execution: Execution,
    out: Floats,
) -> Result<()> {
    let ports = channels.ports();
    let subbands = &sample_ranges(subbands, channels)?;
    check_antennas(channels, ports)?;
    ensure!((1..=ports).contains(&count), "rank is {count}; it must be in 1..{ports}");
    check_output(out.len(), channels.reports, 2 * subbands.len() * ports * count)?;
    let problems =
        Problems { channels, subbands, intervals: 1, count, interrupt: execution.interrupt };
    if problems.rows_at_once() * ports + problems.order().pow(2) > MOST_ENTRIES_IN_LANES {
        execution.isa = Isa::Portable;
    }
    execution.share(channels.reports, problems.operations(), out, |reports, mut out| {
        let mut solve = with_isa!(execution.isa, |simd| problems.solver(simd));
        solve(reports, &mut out, None)
    })
}
