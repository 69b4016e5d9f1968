//! From the samples of a subband to its eigenvectors, with one subband in each lane.
//!
//! Stack the samples into one matrix A, with a column for each port. The eigenvectors of AᴴA are
//! wanted. If A has fewer rows than columns, the smaller A·Aᴴ is solved, and its u gives v = Aᴴu.

use std::ops::Range;

use pulp::Simd;

use super::gram::{Rows, add_gram};
use super::hermitian::Hermitian;
use super::orthonormal::orthonormalise;
use super::problems::{Problems, Samples};
use crate::array::{Floats, Prefetch};
use crate::error::{Result, ensure};
use crate::link::Reader;
use crate::parallel::Pace;
use crate::simd::{Buffer, Cx, Double, MAX_LANES, Real, Single, Vector, buffer, kernel};

/// A large Gram matrix is summed in strips of this many columns, so that Ctrl-C is heard.
const STRIP: usize = 16;
/// With a trace in this range, no product has overflowed or vanished, even in single precision.
const SAFE_TRACES: Range<f64> = 1e-20..1e30;

/// Writes the eigenvectors of a run of reports, from the start of the output. It can also write
/// each one's share of its subband's power, `[reports, intervals, subbands, count]`.
type Solve<'a> = Box<dyn FnMut(Range<usize>, &mut Floats, Option<&mut [f32]>) -> Result<()> + 'a>;

impl<'a> Problems<'a> {
    /// Makes a solver for one thread. It has the precision of H, or double once H is whitened.
    pub fn solver<S: Simd>(self, simd: S) -> Solve<'a> {
        fn boxed<'a, V: Vector + 'a>(simd: V::Simd, problems: Problems<'a>) -> Solve<'a> {
            let mut solver = Solver::<V>::new(simd, problems);
            Box::new(move |reports, out, shares| solver.write(reports, out, shares))
        }
        match self.channels.is_single_precision() && self.channels.under_white_noise().is_some() {
            true => boxed::<Single<S>>(simd, self),
            false => boxed::<Double<S>>(simd, self),
        }
    }
}

/// The working memory of one thread.
struct Solver<'a, V: Vector> {
    simd: V::Simd,
    problems: Problems<'a>,
    reader: Reader<'a>,
    pace: Pace<'a>,
    /// The samples of each matrix of the first report. Those of the others follow at even steps.
    first_report: Vec<Samples>,
    /// Each lane's samples.
    samples: [Samples; MAX_LANES],
    /// The memory of the samples after those.
    next: Prefetch,
    /// A or a piece of it, row after row.
    rows: Buffer<Cx<V>>,
    /// That piece or one sample of it, column after column.
    columns: Buffer<Cx<V>>,
    hermitian: Hermitian<V>,
    /// The eigenvectors, one after another.
    vectors: Buffer<Cx<V>>,
    /// The eigenvectors as the columns of a matrix, row after row.
    matrix: Buffer<Cx<V>>,
}

impl<'a, V: Vector> Solver<'a, V> {
    /// Makes room for these `problems`.
    fn new(simd: V::Simd, problems: Problems<'a>) -> Self {
        let Problems { channels, count, interrupt, .. } = problems;
        let ports = channels.ports();
        let n = problems.order();
        let column_len = if problems.is_wide() { channels.rx() } else { problems.rows_at_once() };
        kernel!(simd, {
            let zero = Cx::real(simd, 0.0);
            Self {
                simd,
                problems,
                reader: channels.reader(interrupt),
                pace: Pace::new(interrupt),
                first_report: problems.first_report(),
                samples: Default::default(),
                next: Prefetch::default(),
                rows: buffer(zero, problems.rows_at_once() * ports),
                // A column of zeros makes an odd number of ports even.
                columns: buffer(zero, column_len * (ports + 1)),
                hermitian: Hermitian::new(simd, n, count.min(n)),
                vectors: buffer(zero, count * ports),
                matrix: buffer(zero, count * ports),
            }
        })
    }

    /// Writes the eigenvectors of every subband of `reports`, from the start of `out`, and their
    /// eigenvalues as `shares` of the trace.
    fn write(
        &mut self,
        reports: Range<usize>,
        out: &mut Floats,
        mut shares: Option<&mut [f32]>,
    ) -> Result<()> {
        let Problems { channels, count, .. } = self.problems;
        let per_report = self.first_report.len();
        let ports = channels.ports();
        let total = reports.len() * per_report;
        for first in (0..total).step_by(V::LANES) {
            let used = V::LANES.min(total - first);
            self.assign_lanes(reports.start * per_report + first, used);
            kernel!(self.simd, {
                let scale = self.form_gram()?.inverse_root(self.simd);
                self.hermitian.solve(scale * scale, &mut self.pace, &mut self.next)?;
                self.expand(scale)?;
                for k in 0..count {
                    self.pace.spend(k * ports)?;
                    let (earlier, v) = self.vectors[..(k + 1) * ports].split_at_mut(k * ports);
                    orthonormalise(self.simd, earlier, v, &mut self.matrix[..ports]);
                }
                transpose(&self.vectors, ports, &mut self.matrix, count);
                out.scatter(self.simd, first, used, &self.matrix);
                if let Some(shares) = &mut shares {
                    self.write_shares(&mut shares[first * count..][..used * count]);
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Fills `shares`, `[lanes, count]`, with the eigenvalues of the scaled matrices.
    #[inline(always)]
    fn write_shares(&self, shares: &mut [f32]) {
        let count = self.problems.count;
        for k in 0..count {
            let eigenvalue = self.hermitian.eigenvalue(k);
            for (of_lane, share) in shares.chunks_exact_mut(count).zip(eigenvalue.lanes()) {
                of_lane[k] = share.widened() as f32;
            }
        }
    }

    /// Gives the lanes `used` subbands from number `first` of the whole batch on. Spare lanes
    /// repeat the last.
    fn assign_lanes(&mut self, first: usize, used: usize) {
        let Problems { channels, intervals, .. } = self.problems;
        for (lane, samples) in self.samples[..V::LANES].iter_mut().enumerate() {
            let number = first + lane.min(used - 1);
            *samples = self.first_report[number % self.first_report.len()];
            samples.first += number / self.first_report.len() * channels.samples();
        }
        // With several intervals, the next samples do not follow these.
        if intervals > 1 {
            return;
        }
        let start = self.samples[0].first;
        let last = self.samples[V::LANES - 1];
        let end = last.first + last.count;
        let next = end..end + (end - start);
        self.next = channels.under_white_noise().map(|h| h.upcoming(next)).unwrap_or_default();
    }

    /// Forms the matrix to solve, and returns its trace.
    #[inline(always)]
    fn form_gram(&mut self) -> Result<V> {
        let simd = self.simd;
        self.sum_products(None)?;
        let trace = self.hermitian.trace();
        let is_safe = trace.at_least(V::constant(simd, SAFE_TRACES.start))
            & trace.below(V::constant(simd, SAFE_TRACES.end));
        if is_safe.all() {
            return Ok(trace);
        }

        // Start again, with the other lanes divided by their largest entry. Its inverse may itself
        // overflow, so the root of that is applied twice.
        let zero = V::constant(simd, 0.0);
        let one = V::constant(simd, 1.0);
        let entries = self.problems.channels.rx() * self.problems.channels.ports();
        let mut largest = zero;
        for sample in 0..self.problems.samples() {
            self.load(sample, 0, None)?;
            for entry in &self.rows[..entries] {
                largest = largest.max(entry.re.abs()).max(entry.im.abs());
            }
        }
        let root = (is_safe | largest.at_most(zero)).select(one, one / largest.sqrt());
        self.sum_products(Some(root))?;
        let trace = self.hermitian.trace();
        ensure!(trace.lanes().iter().all(|sum| sum.widened().is_finite()), "H must be finite");
        Ok(trace)
    }

    /// Sets the matrix to solve to A·Aᴴ if A is wide, and otherwise to the conjugate of AᴴA. A is
    /// first multiplied by `root` twice.
    #[inline(never)]
    fn sum_products(&mut self, root: Option<V>) -> Result<()> {
        kernel!(self.simd, {
            let problems = self.problems;
            let n = problems.order();
            let rx = problems.channels.rx();
            let ports = problems.channels.ports();
            let samples = problems.samples();
            let height = problems.rows_at_once();
            for first in (0..samples).step_by(height / rx) {
                let count = (height / rx).min(samples - first);
                for slot in 0..count {
                    self.load(first + slot, slot, root)?;
                }
                let rows = if problems.is_wide() {
                    Rows { entries: &self.rows, count: n, stride: ports, len: ports }
                } else {
                    transpose(&self.rows[..count * rx * ports], ports, &mut self.columns, height);
                    Rows { entries: &self.columns, count: n, stride: height, len: count * rx }
                };
                for start in (0..n).step_by(STRIP) {
                    self.pace.spend(STRIP * count * rx * ports)?;
                    let strip = start..n.min(start + STRIP);
                    let matrix = &mut self.hermitian.matrix;
                    add_gram(self.simd, rows, strip, matrix, first == 0, &mut self.next);
                }
            }
            Ok(())
        })
    }

    /// Reads each lane's `sample`, multiplied by `root` twice, into place `slot` of `rows`. A lane
    /// with fewer samples gets zeros.
    #[inline(never)]
    fn load(&mut self, sample: usize, slot: usize, root: Option<V>) -> Result<()> {
        kernel!(self.simd, {
            let simd = self.simd;
            let channels = self.problems.channels;
            let rx = channels.rx();
            let ports = channels.ports();
            let of_lanes = &self.samples[..V::LANES];
            let rows = &mut self.rows[slot * rx * ports..][..rx * ports];
            let offset = self.problems.offset(sample);
            let mut indices = [0; MAX_LANES];
            for (index, samples) in indices.iter_mut().zip(of_lanes) {
                *index = samples.first + if sample < samples.count { offset } else { 0 };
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
            if root.is_some() || of_lanes.iter().any(|samples| sample >= samples.count) {
                let root = root.unwrap_or(V::constant(simd, 1.0));
                let has_sample = |lane: usize| Real::of((sample < of_lanes[lane].count).into());
                let root_or_zero = root * V::from_lanes(simd, has_sample);
                for entry in rows {
                    *entry = *entry * root * root_or_zero;
                }
            }
            Ok(())
        })
    }

    /// Turns the solved matrix's eigenvectors u into those of AᴴA, with norms of at most 1. `scale`
    /// is 1/‖A‖.
    #[inline(always)]
    fn expand(&mut self, scale: V) -> Result<()> {
        let n = self.problems.order();
        let ports = self.problems.channels.ports();
        // Beyond the order of the matrix there is no u.
        self.vectors[self.hermitian.vectors.len() / n * ports..].fill(Cx::real(self.simd, 0.0));
        let solved = self.hermitian.vectors.chunks_exact_mut(n);
        for (v, u) in self.vectors.chunks_exact_mut(ports).zip(solved) {
            if !self.problems.is_wide() {
                for (v, u) in v.iter_mut().zip(u) {
                    *v = u.conj();
                }
                continue;
            }
            self.pace.spend(n * ports)?;
            for entry in u.iter_mut() {
                *entry *= scale;
            }
            // Four sums side by side keep the processor busy.
            let (fours, rest) = v.as_chunks_mut::<4>();
            for (k, out) in fours.iter_mut().enumerate() {
                *out = adjoint_times(self.simd, &self.rows, ports, 4 * k, u);
            }
            for (port, out) in (4 * fours.len()..).zip(rest) {
                [*out] = adjoint_times(self.simd, &self.rows, ports, port, u);
            }
        }
        Ok(())
    }
}

/// Returns `N` entries of Aᴴu from number `first` on. `a` is A in C order, with so many `columns`.
#[inline(always)]
fn adjoint_times<V: Vector, const N: usize>(
    simd: V::Simd,
    a: &[Cx<V>],
    columns: usize,
    first: usize,
    u: &[Cx<V>],
) -> [Cx<V>; N] {
    let mut sums = [Cx::real(simd, 0.0); N];
    for (row, &u) in a.chunks_exact(columns).zip(u) {
        for (sum, entry) in sums.iter_mut().zip(&row[first..first + N]) {
            *sum = entry.conj_mul_add(u, *sum);
        }
    }
    sums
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
