//! From the samples of a subband to its eigenvectors.
//!
//! Stack the samples into one matrix A, with a column for each port. The eigenvectors of AᴴA are
//! wanted. If A has fewer rows than columns, the smaller A·Aᴴ is solved, and its u gives v = Aᴴu.

use std::ops::Range;

use pulp::Simd;

use super::gram::{Rows, add_gram};
use super::hermitian::Hermitian;
use super::orthonormal::orthonormalise;
use crate::array::{Floats, Prefetch, check_output};
use crate::error::{Result, ensure};
use crate::execution::Execution;
use crate::link::{Channels, Reader, check_antennas, sample_ranges};
use crate::parallel::{Interrupt, Pace};
use crate::simd::{
    Buffer, Cx, Double, Isa, MAX_LANES, Real, Single, Vector, buffer, kernel, with_isa,
};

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
    /// Coloured noise whitens them.
    pub channels: &'a Channels<'a>,
    /// The samples of each subband.
    pub subbands: &'a [Range<usize>],
    /// How many each subband gets.
    pub count: usize,
    /// Long loops look at it.
    pub interrupt: &'a Interrupt<'a>,
}

impl<'a> Problems<'a> {
    /// A solver for one thread. It works in the precision of H, or in double once H is whitened.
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

    /// Roughly the multiplications for one report.
    pub fn operations(self) -> usize {
        let n = self.order();
        let entries = self.rows() * self.channels.ports();
        (2 * entries * (n + 8) + 3 * n.pow(3) + 2000).saturating_mul(self.subbands.len())
    }

    /// Of the longest subband. Shorter ones are padded with zeros.
    fn samples(self) -> usize {
        self.subbands.iter().map(Range::len).max().unwrap_or(1)
    }

    fn rows(self) -> usize {
        self.samples() * self.channels.rx()
    }

    fn is_wide(self) -> bool {
        self.rows() < self.channels.ports()
    }

    /// That of the matrix to solve, which zeros make even.
    fn order(self) -> usize {
        self.rows().min(self.channels.ports()).next_multiple_of(2)
    }

    fn rows_at_once(self) -> usize {
        let rx = self.channels.rx();
        if self.is_wide() {
            self.order()
        } else {
            self.rows().min(ROWS_AT_ONCE.next_multiple_of(rx))
        }
    }
}

struct Solver<'a, V: Vector> {
    simd: V::Simd,
    problems: Problems<'a>,
    reader: Reader<'a>,
    pace: Pace<'a>,
    /// Each lane's samples, numbered through the whole batch.
    samples: [Range<usize>; MAX_LANES],
    /// The samples after those. Memory would take a fifth of the time to deliver them on demand.
    next: Prefetch,
    /// A or a piece of it, row after row.
    rows: Buffer<Cx<V>>,
    /// The same, column after column.
    columns: Buffer<Cx<V>>,
    hermitian: Hermitian<V>,
    /// The eigenvectors, one after another.
    vectors: Buffer<Cx<V>>,
    /// The same as a matrix, row after row.
    matrix: Buffer<Cx<V>>,
}

impl<'a, V: Vector> Solver<'a, V> {
    fn new(simd: V::Simd, problems: Problems<'a>) -> Self {
        let Problems { channels, count, interrupt, .. } = problems;
        let ports = channels.ports();
        let n = problems.order();
        let transposed = if problems.is_wide() { channels.rx() } else { problems.rows_at_once() };
        kernel!(simd, {
            let zero = Cx::real(simd, 0.0);
            Self {
                simd,
                problems,
                reader: channels.reader(interrupt),
                pace: Pace::new(interrupt),
                samples: Default::default(),
                next: Prefetch::default(),
                rows: buffer(zero, problems.rows_at_once() * ports),
                columns: buffer(zero, transposed * (ports + 1)),
                hermitian: Hermitian::new(simd, n, count.min(n)),
                vectors: buffer(zero, count * ports),
                matrix: buffer(zero, count * ports),
            }
        })
    }

    fn write(&mut self, reports: Range<usize>, out: &mut Floats) -> Result<()> {
        let Problems { channels, subbands, .. } = self.problems;
        let total = reports.len() * subbands.len();
        for first in (0..total).step_by(V::LANES) {
            for (lane, samples) in self.samples[..V::LANES].iter_mut().enumerate() {
                let at = (first + lane).min(total - 1);
                let start = (reports.start + at / subbands.len()) * channels.samples();
                let own = &subbands[at % subbands.len()];
                *samples = start + own.start..start + own.end;
            }
            let start = self.samples[0].start;
            let end = self.samples[V::LANES - 1].end;
            let next = end..(2 * end - start).min(channels.reports * channels.samples());
            self.next = channels.under_white_noise().map(|h| h.upcoming(next)).unwrap_or_default();
            kernel!(self.simd, {
                let trace = self.form_gram()?;
                let scale = trace.inverse_root(self.simd);
                self.hermitian.solve(scale * scale, &mut self.pace, &mut self.next)?;
                let len = 2 * self.matrix.len();
                self.expand(scale, out.upcoming(first * len, V::LANES * len))?;
                let ports = channels.ports();
                let count = self.problems.count;
                for k in 0..count {
                    self.pace.spend(k * ports)?;
                    let (earlier, v) = self.vectors[..(k + 1) * ports].split_at_mut(k * ports);
                    orthonormalise(self.simd, earlier, v, &mut self.matrix[..ports]);
                }
                transpose(&self.vectors, ports, &mut self.matrix, count);
                out.scatter(self.simd, first, V::LANES.min(total - first), &self.matrix);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Forms the matrix to solve, and returns its trace.
    #[inline(always)]
    fn form_gram(&mut self) -> Result<V> {
        let simd = self.simd;
        let zero = V::constant(simd, 0.0);
        let one = V::constant(simd, 1.0);
        self.sum_products(None)?;
        let trace = self.hermitian.trace();
        let is_safe = |lane: usize| (1e-20..1e30).contains(&trace.lanes()[lane].widened());
        if (0..V::LANES).all(is_safe) {
            return Ok(trace);
        }
        // The products may have overflowed or vanished, so scale those lanes and start again.
        let mut largest = zero;
        for sample in 0..self.problems.samples() {
            self.load(sample, 0, None)?;
            for entry in &self.rows[..self.problems.channels.rx() * self.problems.channels.ports()]
            {
                largest = largest.max(entry.re.abs()).max(entry.im.abs());
            }
        }
        let root = largest.at_most(zero).select(one, one / largest.sqrt());
        let root =
            V::from_lanes(simd, |k| if is_safe(k) { Real::of(1.0) } else { root.lanes()[k] });
        self.sum_products(Some(root))?;
        let trace = self.hermitian.trace();
        ensure!(trace.lanes().iter().all(|sum| sum.widened().is_finite()), "H must be finite");
        Ok(trace)
    }

    /// A·Aᴴ if A is wide, and otherwise the conjugate of AᴴA, with A multiplied by `root` twice.
    #[inline(never)]
    fn sum_products(&mut self, root: Option<V>) -> Result<()> {
        kernel!(self.simd, {
            let problems = self.problems;
            let n = self.problems.order();
            let rx = problems.channels.rx();
            let ports = problems.channels.ports();
            let samples = problems.samples();
            let height = problems.rows_at_once();
            for first in (0..samples).step_by(height / rx) {
                let count = (height / rx).min(samples - first);
                for k in 0..count {
                    self.load(first + k, k, root)?;
                }
                let rows = if problems.is_wide() {
                    Rows { entries: &self.rows, count: n, stride: ports, len: ports }
                } else {
                    transpose(&self.rows[..count * rx * ports], ports, &mut self.columns, height);
                    Rows { entries: &self.columns, count: n, stride: height, len: count * rx }
                };
                // A large matrix is summed in strips, so that Ctrl-C is heard.
                for start in (0..n).step_by(ROWS_AT_ONCE) {
                    self.pace.spend(ROWS_AT_ONCE * count * rx * ports)?;
                    let matrix = &mut self.hermitian.matrix;
                    let strip = start..n.min(start + ROWS_AT_ONCE);
                    add_gram(self.simd, rows, strip, matrix, first == 0, &mut self.next);
                }
            }
            Ok(())
        })
    }

    /// Reads each lane's `sample` into place `slot` of `rows`.
    #[inline(never)]
    fn load(&mut self, sample: usize, slot: usize, root: Option<V>) -> Result<()> {
        kernel!(self.simd, {
            let simd = self.simd;
            let channels = self.problems.channels;
            let rx = channels.rx();
            let ports = channels.ports();
            let samples = &self.samples[..V::LANES];
            let rows = &mut self.rows[slot * rx * ports..][..rx * ports];
            let mut indices = [0; MAX_LANES];
            for (index, own) in indices.iter_mut().zip(samples) {
                *index = (own.start + sample).min(own.end - 1);
            }
            self.pace.spend(rx * ports)?;
            match channels.under_white_noise() {
                Some(h) => h.gather_rows(simd, &indices[..V::LANES], rows),
                None => {
                    let columns = &mut self.columns[..rx * ports];
                    self.reader.load(simd, &indices[..V::LANES], columns)?;
                    transpose(columns, rx, rows, ports);
                }
            }
            if root.is_some() || samples.iter().any(|own| sample >= own.len()) {
                let root = root.unwrap_or(V::constant(simd, 1.0));
                let is_there = |lane: usize| Real::of((sample < samples[lane].len()).into());
                let last = root * V::from_lanes(simd, is_there);
                for entry in rows {
                    *entry = (*entry * root) * last;
                }
            }
            Ok(())
        })
    }

    /// From the solved matrix's eigenvectors to those of AᴴA, with norms of at most 1.
    #[inline(always)]
    fn expand(&mut self, scale: V, mut output: Prefetch) -> Result<()> {
        let n = self.problems.order();
        let ports = self.problems.channels.ports();
        let found = &self.hermitian.vectors;
        let vectors = &mut self.vectors;
        vectors.fill(Cx::real(self.simd, 0.0));
        if !self.problems.is_wide() {
            for (v, u) in vectors.chunks_exact_mut(ports).zip(found.chunks_exact(n)) {
                for (v, u) in v.iter_mut().zip(u) {
                    *v = u.conj();
                }
            }
            return Ok(());
        }
        for (k, rows) in self.rows.chunks_exact(2 * ports).enumerate() {
            self.pace.spend(vectors.len())?;
            let (upper, lower) = rows.split_at(ports);
            for (v, u) in vectors.chunks_exact_mut(ports).zip(found.chunks_exact(n)) {
                output.advance::<8>();
                let u = [u[2 * k] * scale, u[2 * k + 1] * scale];
                for ((v, &upper), &lower) in v.iter_mut().zip(upper).zip(lower) {
                    *v = lower.conj_mul_add(u[1], upper.conj_mul_add(u[0], *v));
                }
            }
        }
        Ok(())
    }
}

/// Copies rows of `width` into columns that start `stride` apart.
#[inline(always)]
fn transpose<T: Copy>(rows: &[T], width: usize, columns: &mut [T], stride: usize) {
    for (i, row) in rows.chunks_exact(width).enumerate() {
        for (j, &entry) in row.iter().enumerate() {
            columns[j * stride + i] = entry;
        }
    }
}
