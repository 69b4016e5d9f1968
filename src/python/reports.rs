//! Reports into and out of a scheme's codec.
//!
//! The bindings take only *tidy* arrays: plain NumPy arrays of the right type, in C order, that all
//! have one batch shape. Given anything else they return `None`, and the package checks, converts
//! and broadcasts the arrays and calls again. It tries them as they are first, because one
//! handset's report is coded in less time than the checks take.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyDict;

use super::arrays::{Array, Dense, Zeros, dense};
use super::convert::interruptible;
use crate::error::Result;
use crate::feedback::{Codec, Decoded, Message, Output, Received, Values};

/// The package's `Message`: what goes out at once.
#[derive(FromPyObject)]
pub struct NamedMessage {
    /// The names of the report types of each alternative.
    alternatives: Vec<Vec<PyBackedStr>>,
    /// The bandwidth part that a subband report covers.
    part: usize,
}

impl NamedMessage {
    /// Looks the names up in a codec.
    pub fn resolve(&self, codec: &Codec) -> Result<Message> {
        codec.message(&self.alternatives, self.part)
    }
}

/// What encoding gives for one message.
#[derive(IntoPyObject)]
pub enum Encoded<'py> {
    /// The message was encoded.
    Payloads {
        /// `[..., room]`, where a shorter payload ends in -1.
        bits: Array<'py>,
        /// The length of the longest payload, which may be less than the room.
        longest: usize,
        /// `[..., columns]`: the values of a whole report's fields.
        fields: Array<'py>,
    },
    /// The message needs the value with this keyword, which was not given.
    Lacks(&'static str),
}

/// A message, and the arrays that its payloads will fill.
struct Room<'py> {
    message: Message,
    bits: Zeros<'py, i8>,
    fields: Zeros<'py, i64>,
}

impl<'py> Room<'py> {
    /// Allocates for the payloads of `message`, which have the shape `payloads`, or names the
    /// value that the message lacks.
    fn new(
        py: Python<'py>,
        codec: &Codec,
        values: &Values,
        message: Message,
        payloads: &[usize],
        field_columns: usize,
    ) -> PyResult<Result<Self, &'static str>> {
        if let Some(keyword) = codec.missing(&message, values) {
            return Ok(Err(keyword));
        }
        let bits = Zeros::new(py, &[payloads, &[codec.most_bits(&message, values)]].concat())?;
        let fields = Zeros::new(py, &[payloads, &[field_columns]].concat())?;
        Ok(Ok(Self { message, bits, fields }))
    }

    fn output(&mut self) -> Output<'_> {
        Output { message: &self.message, bits: self.bits.values(), fields: self.fields.values() }
    }
}

/// Encodes one message or, without `only`, each report type. `None` unless the arrays are tidy.
///
/// `arrays` holds int64 values by keyword, each with the rank's shape followed by its own axes.
/// `last` is the table of states that the handsets' earlier reports left.
pub fn encode<'py>(
    codec: &Codec,
    arrays: &Bound<'py, PyDict>,
    only: Option<NamedMessage>,
    last: Option<Bound<PyAny>>,
) -> PyResult<Option<Vec<Encoded<'py>>>> {
    let py = arrays.py();
    // These references keep the arrays alive, whatever another thread does to the dictionary.
    let mut by_keyword = Vec::with_capacity(arrays.len());
    for (keyword, array) in arrays {
        by_keyword.push((keyword.extract::<PyBackedStr>()?, array));
    }
    let rank = by_keyword.iter().find(|(keyword, _)| keyword == "rank");
    let Some(Dense::<i64> { shape: batch, .. }) = rank.and_then(|(_, rank)| dense(rank)) else {
        return Ok(None);
    };
    let Some(columns) = tidy_columns(codec, &by_keyword, &batch) else { return Ok(None) };
    let Some(last) = tidy_states(codec, last.as_ref(), &batch) else { return Ok(None) };
    let values = codec.values(&batch, columns, last)?;

    let mut rooms = Vec::with_capacity(codec.types.len());
    if let Some(message) = only {
        rooms.push(Room::new(py, codec, &values, message.resolve(codec)?, &batch, 0)?);
    } else {
        for (position, report) in codec.types.iter().enumerate() {
            let message = codec.whole_report(position);
            let payloads = match report.is_by_part() {
                true => &[&batch[..], &[message.payloads()]].concat(),
                false => &batch,
            };
            rooms.push(Room::new(py, codec, &values, message, payloads, report.column_count())?);
        }
    }

    let outputs = rooms.iter_mut().flatten().map(Room::output).collect();
    let mut lengths = interruptible(py, |stop| codec.encode(&values, outputs, stop))?.into_iter();
    let encoded = rooms.into_iter().map(|room| match room {
        Ok(Room { bits, fields, .. }) => Encoded::Payloads {
            bits: bits.filled(),
            longest: lengths.next().expect("each output has a length"),
            fields: fields.filled(),
        },
        Err(keyword) => Encoded::Lacks(keyword),
    });
    Ok(Some(encoded.collect()))
}

/// Returns each keyword with its values, unless one is unknown or its array is not tidy.
fn tidy_columns<'a>(
    codec: &Codec,
    by_keyword: &'a [(PyBackedStr, Bound<PyAny>)],
    batch: &[usize],
) -> Option<Vec<(&'a str, &'a [i64])>> {
    let mut columns = Vec::with_capacity(by_keyword.len());
    for (keyword, array) in by_keyword {
        let column = codec.column(keyword)?;
        let Dense { shape, elements } = dense(array)?;
        if shape.strip_prefix(batch)? != column.shape {
            return None;
        }
        columns.push((&**keyword, elements));
    }
    Some(columns)
}

/// Returns the elements of a table of states, if there is one. `None` if it is not tidy.
fn tidy_states<'a>(
    codec: &Codec,
    table: Option<&'a Bound<PyAny>>,
    batch: &[usize],
) -> Option<Option<&'a [i64]>> {
    let Some(table) = table else { return Some(None) };
    let Dense { shape, elements } = dense(table)?;
    let fits = shape.strip_prefix(batch)? == [codec.signalling.columns.state_width];
    fits.then_some(Some(elements))
}

/// The package's `Received`: the fields of [`Received`], with the bits as an array.
#[derive(FromPyObject)]
struct NamedPayloads<'py> {
    message: NamedMessage,
    bits: Bound<'py, PyAny>,
    is_padded: bool,
    may_be_cut: bool,
}

/// The payloads of one message, whose array has not been looked at yet.
struct Payloads<'py> {
    message: Message,
    bits: Bound<'py, PyAny>,
    is_padded: bool,
    may_be_cut: bool,
}

/// Reads a list of the package's `Received`.
fn listed_payloads<'py>(codec: &Codec, list: &Bound<'py, PyAny>) -> PyResult<Vec<Payloads<'py>>> {
    let mut payloads = Vec::new();
    for NamedPayloads { message, bits, is_padded, may_be_cut } in list.extract::<Vec<_>>()? {
        payloads.push(Payloads { message: message.resolve(codec)?, bits, is_padded, may_be_cut });
    }
    Ok(payloads)
}

/// Reads `{report type: bits}` as a `Report` holds it, in the order of the scheme's types.
/// `None` if a key is not a type's exact name, or is that of a type with an axis of parts.
fn payloads_by_type<'py>(
    codec: &Codec,
    by_type: &Bound<'py, PyDict>,
) -> Option<Vec<Payloads<'py>>> {
    let mut by_position = Vec::with_capacity(by_type.len());
    for (name, bits) in by_type {
        let name = name.extract::<PyBackedStr>().ok()?;
        let mut types = codec.types.iter();
        let position = types.position(|report| name == report.name && !report.is_by_part())?;
        by_position.push((position, bits));
    }
    by_position.sort_by_key(|&(position, _)| position);
    let whole_report = |(position, bits)| Payloads {
        message: codec.whole_report(position),
        bits,
        is_padded: false,
        may_be_cut: true,
    };
    Some(by_position.into_iter().map(whole_report).collect())
}

/// Returns the table of states after some messages, and for each handset whether its bits were
/// valid. `None` unless the arrays are tidy.
///
/// `messages` is a list of the package's `Received`, or `{report type: bits}` as the user gave it.
pub fn decode<'py>(
    codec: &Codec,
    messages: &Bound<'py, PyAny>,
    last: Option<Bound<PyAny>>,
    lenient: bool,
) -> PyResult<Option<(Array<'py>, Array<'py>)>> {
    let py = messages.py();
    let by_type = messages.cast::<PyDict>().ok();
    let payloads = match by_type {
        Some(by_type) => payloads_by_type(codec, by_type),
        None => Some(listed_payloads(codec, messages)?),
    };
    let Some(payloads) = payloads else { return Ok(None) };

    let mut batch: Option<Vec<usize>> = None;
    let mut received = Vec::with_capacity(payloads.len());
    for Payloads { message, bits, is_padded, may_be_cut } in &payloads {
        let Some(Dense { mut shape, elements }) = dense(bits) else { return Ok(None) };
        let Some(width) = shape.pop() else { return Ok(None) };
        // A user's column of bits may be one payload, as MATLAB writes it. The package decides.
        let may_be_column = by_type.is_some() && width == 1 && !shape.is_empty();
        if may_be_column || batch.as_ref().is_some_and(|batch| *batch != shape) {
            return Ok(None);
        }
        batch = Some(shape);
        received.push(Received {
            message,
            bits: elements,
            width,
            is_padded: *is_padded,
            may_be_cut: *may_be_cut,
        });
    }
    let Some(batch) = batch else { return Ok(None) };
    let Some(last) = tidy_states(codec, last.as_ref(), &batch) else { return Ok(None) };

    let mut states = new_states(py, codec, &batch)?;
    let mut valid = Zeros::<bool>::new(py, &batch)?;
    let out = Decoded { states: states.values(), valid: valid.values() };
    interruptible(py, |stop| codec.decode(&batch, &received, last, lenient, out, stop))?;
    Ok(Some((states.filled(), valid.filled())))
}

/// Allocates a table with a state for each handset of a batch.
pub fn new_states<'py>(
    py: Python<'py>,
    codec: &Codec,
    batch: &[usize],
) -> PyResult<Zeros<'py, i64>> {
    Zeros::new(py, &[batch, &[codec.signalling.columns.state_width]].concat())
}
