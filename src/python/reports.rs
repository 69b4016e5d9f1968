//! Whole reports in and out, for arrays that need no conversion or broadcasting.
//!
//! One handset's report is coded in less time than the package would take to check its arrays.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyDict;

use super::arrays::{Array, Zeros, dense};
use super::convert::interruptible;
use super::feedback::PyScheme;
use crate::feedback::Received;

/// A report type's bits, the length of its longest payload, and the values of its fields.
type Encoded<'py> = (Array<'py>, usize, Array<'py>);

/// Each report type for which `given` has what it needs. `None` unless all of `given` are int64
/// arrays in C order, of the rank's shape followed by their own.
#[pyfunction]
pub fn encode_report<'py>(
    scheme: &PyScheme,
    given: &Bound<'py, PyDict>,
) -> PyResult<Option<Vec<Option<Encoded<'py>>>>> {
    let py = given.py();
    let codec = scheme.0.codec();
    let named = given.iter().map(|(name, value)| Ok((name.extract::<PyBackedStr>()?, value)));
    let named = named.collect::<PyResult<Vec<_>>>()?;
    let rank = named.iter().find(|(name, _)| name == "rank");
    let Some((batch, _)) = rank.and_then(|(_, rank)| dense::<i64>(rank)) else { return Ok(None) };
    let arrays = named.iter().map(|(name, value)| {
        let mut columns = codec.signalling.columns.all.iter();
        let (column, (shape, values)) =
            (columns.rfind(|c| name == codec.keyword(c))?, dense(value)?);
        (shape.strip_prefix(batch)? == column.shape).then_some((name, values))
    });
    let Some(arrays) = arrays.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let values = codec.values(batch, arrays, None)?;
    let mut outputs = Vec::new();
    for (k, report) in codec.types.iter().enumerate() {
        let message = codec.whole_report(k);
        if codec.missing(&message, &values).is_some() {
            outputs.push(None);
            continue;
        }
        let parts = report.is_by_part().then_some(codec.signalling.subbands.parts.len());
        let fields = report.columns.last().map_or(0, |(_, _, columns)| columns.end);
        let shape = |len| [batch, parts.as_slice(), &[len]].concat();
        let bits = Zeros::<i8>::new(py, &shape(codec.most_bits(&message, &values)))?;
        outputs.push(Some((message, bits, Zeros::<i64>::new(py, &shape(fields))?)));
    }
    let ready = outputs.iter_mut().flatten();
    let slices = ready.map(|(message, bits, fields)| (&*message, bits.values(), fields.values()));
    let slices = slices.collect();
    let mut longest = interruptible(py, |stop| codec.encode(&values, slices, stop))?.into_iter();
    let encoded = outputs.into_iter().map(|output| {
        let (_, bits, fields) = output?;
        Some((bits.filled(), longest.next()?, fields.filled()))
    });
    Ok(Some(encoded.collect()))
}

/// The table of states after a report, and whose bits were valid. `None` unless `bits` has int8
/// arrays in C order under the types' own names, all with the batch of `last` and of each other.
#[pyfunction]
pub fn decode_report<'py>(
    scheme: &PyScheme,
    bits: &Bound<'py, PyDict>,
    last: Option<Bound<PyAny>>,
    lenient: bool,
) -> PyResult<Option<(Array<'py>, Array<'py>)>> {
    let py = bits.py();
    let codec = scheme.0.codec();
    let typed = bits.iter().map(|(name, value)| {
        let name = name.extract::<PyBackedStr>().ok()?;
        let known = codec.types.iter().position(|own| name == own.name && !own.is_by_part())?;
        Some((known, value))
    });
    let Some(mut typed) = typed.collect::<Option<Vec<_>>>() else { return Ok(None) };
    typed.sort_by_key(|&(position, _)| position);
    let mut batch = None;
    let mut received = Vec::new();
    for (position, value) in &typed {
        let Some((shape @ &[.., width], bits)) = dense(value) else { return Ok(None) };
        let own = &shape[..shape.len() - 1];
        // A column of bits may be one payload, as MATLAB writes it.
        if *batch.get_or_insert(own) != own || (width == 1 && !own.is_empty()) {
            return Ok(None);
        }
        let message = codec.whole_report(*position);
        received.push(Received { message, bits, width, is_padded: false, may_be_cut: true });
    }
    let Some(batch) = batch else { return Ok(None) };
    let shape = [batch, &[codec.signalling.columns.state_width]].concat();
    let last = match last.as_ref().map(dense) {
        None => None,
        Some(Some((own, states))) if own == shape => Some(states),
        Some(_) => return Ok(None),
    };
    let mut states = Zeros::<i64>::new(py, &shape)?;
    let mut valid = Zeros::<bool>::new(py, batch)?;
    let out = (states.values(), valid.values());
    interruptible(py, |stop| codec.decode(batch, &received, last, lenient, out, stop))?;
    Ok(Some((states.filled(), valid.filled())))
}

/// Adds to `csicodebook._core.feedback`.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(decode_report, module)?)?;
    module.add_function(wrap_pyfunction!(encode_report, module)?)
}
