//! What every codebook has: a PMI made of named integer arrays, and the precoder that it means.

use num_complex::Complex64;

use crate::array::{Floats, check_output};
use crate::error::{Result, ensure, invalid, position};
use crate::link::{Codewords, Precoder};
use crate::parallel::{Interrupt, Pace};
use crate::simd::Isa;

/// The meaning of a PMI. A [`Search`](crate::select::Search) finds one for a channel.
pub trait Codebook: Sync {
    /// Returns the number of transmit antenna ports.
    fn ports(&self) -> usize;

    /// Returns how its layers are shared among codewords.
    fn codewords(&self) -> Codewords;

    /// Returns the number of intervals in time that a PMI has precoders for. `None` if its precoders
    /// have no axis of time.
    fn intervals(&self) -> Option<usize> {
        None
    }

    /// Returns the arrays that make up a PMI. Those that change slowest come first.
    fn pmi_fields(&self, shape: PmiShape) -> Vec<PmiField>;

    /// Returns the precoder of a PMI in one of its subbands, or an error for an illegal PMI. A
    /// codebook that computes its precoders builds them in `scratch`, with `isa`. It may build them
    /// all at subband 0, since a PMI's subbands are asked for in turn, with one `scratch`. Where there are
    /// intervals, `subband` counts on through the subbands of each in turn.
    fn precoder<'a>(
        &'a self,
        pmi: Pmi,
        subband: usize,
        isa: Isa,
        scratch: &'a mut Vec<Complex64>,
    ) -> Result<Precoder<'a>>;
}

/// What the PMIs of a batch have in common, and their fields are sized for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PmiShape {
    /// No rank is above this.
    pub layers: usize,
    /// The number of precoders across the band; `None` for one wideband precoder.
    pub subbands: Option<usize>,
}

/// One array of a PMI.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PmiField {
    /// Its name in the standard.
    pub name: &'static str,
    /// Its axes for one report, such as `[subbands, layers, coefficients]`; none for one number.
    pub shape: Vec<usize>,
}

/// The ranks and PMIs of a batch of reports, checked against a codebook's fields.
pub struct PmiRecord<'a, C: ?Sized> {
    codebook: &'a C,
    columns: BatchValues<'a>,
}

/// One field's values for a whole batch.
struct FieldValues<'a> {
    field: PmiField,
    /// Every report's values, in C order.
    values: &'a [i64],
    /// How many of them a report has.
    per_report: usize,
}

/// The part of a [`PmiRecord`] that does not depend on the type of its codebook.
struct BatchValues<'a> {
    shape: PmiShape,
    batch: &'a [usize],
    rank: &'a [i64],
    fields: Vec<FieldValues<'a>>,
    may_be_absent: bool,
}

impl<'a, C: Codebook + ?Sized> PmiRecord<'a, C> {
    /// Checks the arrays' sizes. `rank` has the shape `batch`. So has each of `arrays`, followed by
    /// its field's own axes.
    pub fn new(
        codebook: &'a C,
        shape: PmiShape,
        batch: &'a [usize],
        rank: &'a [i64],
        arrays: &[(&str, &'a [i64])],
    ) -> Result<Self> {
        ensure!(shape.layers > 0, "layers is 0; it must be at least 1");
        let column = |field: PmiField| {
            let name = field.name;
            let len = field.shape.iter().product();
            let array = arrays.iter().find(|(array_name, _)| *array_name == name);
            let &(_, values) = array.ok_or_else(|| invalid!("the PMI has no {name}"))?;
            ensure!(
                Some(values.len()) == rank.len().checked_mul(len),
                "{name} has {} values; it must have the shape {:?}",
                values.len(),
                [batch, &field.shape].concat()
            );
            Ok(FieldValues { field, values, per_report: len })
        };
        let fields = codebook.pmi_fields(shape).into_iter().map(column).collect::<Result<_>>()?;
        Ok(Self {
            codebook,
            columns: BatchValues { shape, batch, rank, fields, may_be_absent: false },
        })
    }

    /// Sets whether to accept reports without a precoder, such as those of transmit diversity.
    pub fn allowing_absent(mut self, may_be_absent: bool) -> Self {
        self.columns.may_be_absent = may_be_absent;
        self
    }

    /// Returns each report's PMI.
    pub fn reports(&self) -> impl Iterator<Item = Pmi<'_>> {
        (0..self.columns.rank.len()).map(|report| Pmi { columns: &self.columns, report })
    }

    /// Writes every precoder, `[reports, intervals, subbands, ports, layers, 2]`, padded with zero
    /// columns.
    ///
    /// ```
    /// use csicodebook::array::{Floats, Output};
    /// use csicodebook::codebook::{Loop, PmiRecord, PmiShape, lte_2tx};
    /// use csicodebook::parallel::Interrupt;
    /// use csicodebook::simd::Isa;
    ///
    /// let codebook = lte_2tx(Loop::Closed)?;
    /// let shape = PmiShape { layers: 2, subbands: None };
    /// let record = PmiRecord::new(&codebook, shape, &[], &[2], &[("i1", &[0]), ("i2", &[2])])?;
    /// let mut parts = [0.0; 8];
    /// record.precoders(Floats::Double(Output::new(&mut parts)), Isa::fastest(), &Interrupt::never())?;
    /// // The real and imaginary parts of [1 1; j -j] / 2.
    /// assert_eq!(parts, [0.5, 0.0, 0.5, 0.0, 0.0, 0.5, 0.0, -0.5]);
    /// # Ok::<(), csicodebook::error::Error>(())
    /// ```
    pub fn precoders(&self, mut out: Floats, isa: Isa, interrupt: &Interrupt) -> Result<()> {
        let ports = self.codebook.ports();
        let layers = self.columns.shape.layers;
        let reports = self.columns.rank.len();
        let intervals = self.codebook.intervals().unwrap_or(1);
        let subbands = self.columns.shape.subbands.unwrap_or(1).saturating_mul(intervals);
        check_output(
            out.len(),
            reports,
            subbands.saturating_mul(layers).saturating_mul(2 * ports),
        )?;
        let mut scratch = Vec::new();
        let mut pace = Pace::new(interrupt);
        for (report, pmi) in self.reports().enumerate() {
            for subband in 0..subbands {
                pace.spend(ports * layers)?;
                let Precoder { weights, rank } =
                    self.codebook.precoder(pmi, subband, isa, &mut scratch)?;
                ensure!(rank <= layers, "rank is {rank}; it must be at most {layers}");
                out.write_padded(report * subbands + subband, ports, layers, weights, rank);
            }
        }
        Ok(())
    }
}

/// One report of a [`PmiRecord`]. Fields are numbered as [`Codebook::pmi_fields`] lists them.
#[derive(Clone, Copy)]
pub struct Pmi<'a> {
    columns: &'a BatchValues<'a>,
    report: usize,
}

impl<'a> Pmi<'a> {
    /// Returns the rank, as it was given.
    #[inline]
    pub fn rank(self) -> i64 {
        self.columns.rank[self.report]
    }

    /// Returns whether a PMI that names no precoder means [`Precoder::NONE`], and not an error.
    #[inline]
    pub fn may_be_absent(self) -> bool {
        self.columns.may_be_absent
    }

    /// Returns the values of a field, in C order.
    #[inline]
    pub fn field(self, field: usize) -> &'a [i64] {
        let FieldValues { values, per_report, .. } = self.columns.fields[field];
        &values[self.report * per_report..][..per_report]
    }

    /// Returns value `k` of a field, and refuses it unless it is in `0..count`.
    #[inline]
    pub fn index(self, field: usize, k: usize, count: usize) -> Result<usize> {
        let value = self.field(field)[k];
        usize::try_from(value).ok().filter(|&index| index < count).ok_or_else(|| {
            let entry = self.entry(field, k);
            let rank = self.rank();
            invalid!("{entry} is {value}; at rank {rank} it must be in 0..{}", count - 1)
        })
    }

    /// Returns what the fields are sized for.
    #[inline]
    pub fn shape(self) -> PmiShape {
        self.columns.shape
    }

    /// Names value `k` of a field for a message, such as `i14[7, 0, 3]`.
    pub fn entry(self, field: usize, k: usize) -> String {
        let FieldValues { field: PmiField { name, shape }, per_report, .. } =
            &self.columns.fields[field];
        let at = position(self.report * per_report + k, &[self.columns.batch, shape].concat());
        format!("{name}{at}")
    }

    /// Returns the report's place in the batch, such as `[7]`; empty if there is no batch.
    pub fn position(self) -> String {
        position(self.report, self.columns.batch)
    }
}
