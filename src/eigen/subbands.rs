//! The eigenvectors that a call asks for, and the sizes that follow from them.
//!
//! A is the matrix that stacks the samples of one subband, with a column for each port.

use std::ops::Range;

use pulp::Simd;

use super::solver::Solver;
use crate::array::{Floats, check_output};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::link::{Channels, check_antennas, sample_ranges};
use crate::parallel::Interrupt;
use crate::simd::{Double, Isa, Single, Vector, with_isa};

/// A tall A is read in pieces of about this many rows.
const ROWS_AT_ONCE: usize = 16;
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
    let problems = Problems { channels, subbands, count, interrupt: execution.interrupt };
    if problems.rows_at_once() * ports + problems.order().pow(2) > MOST_ENTRIES_IN_LANES {
        execution.isa = Isa::Portable;
    }
    execution.share(channels.reports, problems.operations(), out, |reports, mut out| {
        let mut solve = with_isa!(execution.isa, |simd| problems.solver(simd));
        solve(reports, &mut out)
    })
}

/// Writes the eigenvectors of a run of reports, from the start of the output.
type Solve<'a> = Box<dyn FnMut(Range<usize>, &mut Floats) -> Result<()> + 'a>;

/// The eigenvectors that a call asks for.
#[derive(Clone, Copy)]
pub struct Problems<'a> {
    /// The batch of reports. Coloured noise whitens it.
    pub channels: &'a Channels<'a>,
    /// The samples of each subband.
    pub subbands: &'a [Range<usize>],
    /// The number of eigenvectors of each subband.
    pub count: usize,
    /// Long loops look at it.
    pub interrupt: &'a Interrupt<'a>,
}

impl<'a> Problems<'a> {
    /// Makes a solver for one thread. It has the precision of H, or double once H is whitened.
    pub fn solver<S: Simd>(self, simd: S) -> Solve<'a> {
        fn boxed<'a, V: Vector + 'a>(simd: V::Simd, problems: Problems<'a>) -> Solve<'a> {
            let mut solver = Solver::<V>::new(simd, problems);
            Box::new(move |reports, out| solver.write(reports, out))
        }
        match self.channels.is_single_precision() && self.channels.under_white_noise().is_some() {
            true => boxed::<Single<S>>(simd, self),
            false => boxed::<Double<S>>(simd, self),
        }
    }

    /// Estimates the multiplications for one report, which size a thread's tasks.
    pub fn operations(self) -> usize {
        let n = self.order();
        let entries = self.rows() * self.channels.ports();
        let gram_and_expansion = 2 * entries * (n + 8);
        let reduction = 3 * n.pow(3);
        let bisection = 2000;
        (gram_and_expansion + reduction + bisection).saturating_mul(self.subbands.len())
    }

    /// Returns the number of samples of the longest subband. Shorter ones are padded with zeros.
    pub(super) fn samples(self) -> usize {
        self.subbands.iter().map(Range::len).max().unwrap_or(1)
    }

    /// Returns the number of rows of A.
    fn rows(self) -> usize {
        self.samples() * self.channels.rx()
    }

    /// Tells whether A has fewer rows than columns.
    pub(super) fn is_wide(self) -> bool {
        self.rows() < self.channels.ports()
    }

    /// Returns the order of the matrix to solve, which zeros make even.
    pub(super) fn order(self) -> usize {
        self.rows().min(self.channels.ports()).next_multiple_of(2)
    }

    /// Returns the number of rows of A that are in memory together.
    pub(super) fn rows_at_once(self) -> usize {
        let rx = self.channels.rx();
        if self.is_wide() {
            self.order()
        } else {
            self.rows().min(ROWS_AT_ONCE.next_multiple_of(rx))
        }
    }
}
