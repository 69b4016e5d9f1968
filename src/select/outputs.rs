//! The arrays that a selection fills: their names, their types and their shapes.

use super::request::Request;
use crate::array::{Floats, Output, PerReport};
use crate::codebook::Codebook;
use crate::link::{Ratings, TimeCqi};
use crate::phy::MODULATIONS;

/// A report has room for the CQIs of this many codewords.
const CODEWORDS: usize = 2;

/// The type of an [`OutputField`]'s elements.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Number {
    /// An element is an `i64`.
    Integer,
    /// An element is one float.
    Real,
    /// An element is two floats.
    Complex,
}

/// The description of one array of a selection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct OutputField<'a> {
    /// Its name in the Python package.
    pub name: &'static str,
    /// The type of its elements.
    pub number: Number,
    /// Its axes for one report. The axes of the batch come before them.
    pub shape: &'a [usize],
}

impl OutputField<'_> {
    /// Counts the integers or floats of one report.
    pub fn values_per_report(&self) -> usize {
        let values_per_element = if self.number == Number::Complex { 2 } else { 1 };
        self.shape.iter().product::<usize>() * values_per_element
    }
}

/// An array that the caller has made for an [`OutputField`].
pub trait OutputArray {
    /// Lends the memory of a field of [`Number::Integer`].
    fn integers(&mut self) -> Output<'_, i64>;

    /// Lends the memory of a field of real or complex numbers.
    fn floats(&mut self) -> Floats<'_>;
}

/// Where a search writes some consecutive reports, in C order.
pub struct Selection<'a> {
    /// The rank of each report.
    pub rank: Output<'a, i64>,
    /// An array for each of the codebook's PMI fields.
    pub pmi: Vec<Output<'a, i64>>,
    /// The precoders, and the rates, SINRs and CQIs that they achieve.
    pub ratings: Ratings<'a>,
}

impl PerReport for Selection<'_> {
    fn split_front(&mut self, count: usize, reports: usize) -> Self {
        Self {
            rank: self.rank.split_front(count, reports),
            pmi: self.pmi.iter_mut().map(|field| field.split_front(count, reports)).collect(),
            ratings: self.ratings.split_front(count, reports),
        }
    }
}

/// The arrays of one selection, of the caller's type `A`. [`Selection`] says what each holds.
pub struct Outputs<A> {
    rank: A,
    cqi: A,
    rate: A,
    sinr: A,
    precoder: A,
    subband_cqi: Option<A>,
    subband_rate: Option<A>,
    second_cqi: Option<A>,
    second_subband_cqi: Option<A>,
    information: Option<A>,
    pmi: Vec<A>,
}

impl<A> Outputs<A> {
    /// Has `new_array` make each array that `request` asks for.
    pub fn allocate<E>(
        request: &Request,
        codebook: &dyn Codebook,
        mut new_array: impl FnMut(OutputField) -> Result<A, E>,
    ) -> Result<Self, E> {
        use Number::{Complex, Integer, Real};

        let mut array =
            |name, number, shape: &[usize]| new_array(OutputField { name, number, shape });
        let pmi_shape = request.pmi_shape();
        let ports = codebook.ports();
        let layers = pmi_shape.layers;
        let cqi_subbands = request.subbands.map(|subbands| subbands.cqi.len());
        let has_information = request.with_information && request.phy.is_some();
        let has_second_cqi = request.time_cqi == Some(TimeCqi::Two);
        Ok(Self {
            rank: array("rank", Integer, &[])?,
            cqi: array("cqi", Integer, &[CODEWORDS])?,
            rate: array("rate", Real, &[])?,
            sinr: array("sinr", Real, &[layers])?,
            precoder: match (codebook.intervals(), pmi_shape.subbands) {
                (Some(intervals), Some(subbands)) => {
                    array("precoder", Complex, &[intervals, subbands, ports, layers])?
                }
                (None, Some(subbands)) => array("precoder", Complex, &[subbands, ports, layers])?,
                (_, None) => array("precoder", Complex, &[ports, layers])?,
            },
            subband_cqi: cqi_subbands
                .map(|subbands| array("subband_cqi", Integer, &[subbands, CODEWORDS]))
                .transpose()?,
            subband_rate: cqi_subbands
                .map(|subbands| array("subband_rate", Real, &[subbands]))
                .transpose()?,
            second_cqi: has_second_cqi
                .then(|| array("second_cqi", Integer, &[CODEWORDS]))
                .transpose()?,
            second_subband_cqi: cqi_subbands
                .filter(|_| has_second_cqi)
                .map(|subbands| array("second_subband_cqi", Integer, &[subbands, CODEWORDS]))
                .transpose()?,
            information: has_information
                .then(|| array("information", Real, &[layers, MODULATIONS]))
                .transpose()?,
            pmi: codebook
                .pmi_fields(pmi_shape)
                .iter()
                .map(|field| array(field.name, Integer, &field.shape))
                .collect::<Result<_, E>>()?,
        })
    }

    /// Gives up the arrays, in the order in which they were made.
    pub fn into_arrays(self) -> impl Iterator<Item = A> {
        let always = [self.rank, self.cqi, self.rate, self.sinr, self.precoder];
        let optional = [
            self.subband_cqi,
            self.subband_rate,
            self.second_cqi,
            self.second_subband_cqi,
            self.information,
        ];
        always.into_iter().chain(optional.into_iter().flatten()).chain(self.pmi)
    }
}

impl<A: OutputArray> Outputs<A> {
    /// Lends the arrays to a search. One that was not asked for is empty.
    pub fn selection(&mut self) -> Selection<'_> {
        let no_floats = || Floats::Double(Output::default());
        Selection {
            rank: self.rank.integers(),
            pmi: self.pmi.iter_mut().map(A::integers).collect(),
            ratings: Ratings {
                first: 0,
                cqi: self.cqi.integers(),
                rate: self.rate.floats(),
                sinr: self.sinr.floats(),
                precoder: self.precoder.floats(),
                subband_cqi: self.subband_cqi.as_mut().map(A::integers).unwrap_or_default(),
                subband_rate: self.subband_rate.as_mut().map_or_else(no_floats, A::floats),
                second_cqi: self.second_cqi.as_mut().map(A::integers).unwrap_or_default(),
                second_subband_cqi: self
                    .second_subband_cqi
                    .as_mut()
                    .map(A::integers)
                    .unwrap_or_default(),
                information: self.information.as_mut().map_or_else(no_floats, A::floats),
            },
        }
    }
}
