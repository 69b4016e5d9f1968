//! Between layers, indices and bits, for whole batches.
//!
//! Decoding gives each element's place in [`LayerTable::rows`], or -1 where it has none.

use super::assignment::{Assignment, LayerSet, MimoMode};
use super::table::LayerTable;
use crate::error::{Result, ensure, invalid, listed, position};
use crate::parallel::Interrupt;

/// The elements between two looks at the interrupt: well under a millisecond's work.
const CHUNK: usize = 1 << 12;

/// Integers in C order, with the shape by which errors locate them.
#[derive(Debug, Clone, Copy)]
pub struct Batch<'a> {
    /// The elements, as many as the product of `shape`.
    pub values: &'a [i64],
    /// The lengths of the axes; none for a single number.
    pub shape: &'a [usize],
}

impl<'a> Batch<'a> {
    /// Returns the leading axes, and the length of the last.
    pub(super) fn split(&self, name: &str) -> Result<(&'a [usize], usize)> {
        let split = self.shape.split_last().map(|(&last, leading)| (leading, last));
        split.ok_or_else(|| invalid!("{name} is a single number; it must be a list or an array"))
    }

    /// Returns the `k`-th run of `width` values.
    pub(super) fn item(&self, k: usize, width: usize) -> &'a [i64] {
        &self.values[k * width..][..width]
    }
}

/// What decoding does with a reserved value or one outside the subset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnError {
    /// Fails, naming the element.
    Raise,
    /// Gives the place -1.
    Mask,
}

/// What to encode besides the layers. Each has one value, or one for every element.
#[derive(Debug, Clone, Copy, Default)]
pub struct RowQuery<'a> {
    /// The layers of all users together.
    pub total_rank: Option<&'a [i64]>,
    /// The layer at which the run begins.
    pub start: Option<&'a [i64]>,
    /// The discriminant of a [`MimoMode`].
    pub mode: Option<&'a [i64]>,
    /// The scrambling identity.
    pub n_scid: Option<&'a [i64]>,
    /// The length of the ports' cover code.
    pub walsh_length: Option<&'a [i64]>,
}

impl RowQuery<'_> {
    /// Returns what is asked of the row of element `k`.
    fn at(&self, k: usize) -> RowTraits {
        let element = |column: Option<&[i64]>| column.map(|values| values[k.min(values.len() - 1)]);
        RowTraits {
            total_rank: element(self.total_rank),
            start: element(self.start),
            mode: element(self.mode),
            n_scid: element(self.n_scid),
            walsh_length: element(self.walsh_length),
        }
    }
}

/// The values of a [`RowQuery`] for one element.
#[derive(Clone, Copy)]
struct RowTraits {
    total_rank: Option<i64>,
    start: Option<i64>,
    mode: Option<i64>,
    n_scid: Option<i64>,
    walsh_length: Option<i64>,
}

impl RowTraits {
    /// Writes those that are set as ` with start=2`, for a message.
    fn describe(self) -> String {
        let mode = |code| match MimoMode::from_code(code) {
            Some(mode) => format!("mode='{}'", mode.name()),
            None => format!("mode={code}"),
        };
        let keywords = [
            self.total_rank.map(|total| format!("total_rank={total}")),
            self.start.map(|start| format!("start={start}")),
            self.mode.map(mode),
            self.n_scid.map(|identity| format!("n_scid={identity}")),
            self.walsh_length.map(|length| format!("walsh_length={length}")),
        ];
        let keywords = listed(keywords.into_iter().flatten());
        if keywords.is_empty() { keywords } else { format!(" with {keywords}") }
    }
}

/// Returns the number of positions in `shape`, or the largest number if that would overflow.
fn positions(shape: &[usize]) -> usize {
    shape.iter().fold(1, |count: usize, &len| count.saturating_mul(len))
}

/// Returns an empty vector with room for `width` values at each position of `shape`.
pub(super) fn room_for<T>(shape: &[usize], width: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    let reserved = values.try_reserve_exact(positions(shape).saturating_mul(width));
    reserved.map_err(|_| invalid!("a batch of shape {shape:?} does not fit in memory"))?;
    Ok(values)
}

/// Collects one result for each position of `shape`.
fn map_positions(
    shape: &[usize],
    interrupt: &Interrupt,
    mut result: impl FnMut(usize) -> Result<i64>,
) -> Result<Vec<i64>> {
    let mut results = room_for(shape, 1)?;
    for k in 0..positions(shape) {
        if k % CHUNK == 0 {
            interrupt.check()?;
        }
        results.push(result(k)?);
    }
    Ok(results)
}

/// Returns the `k`-th run of `width` bits as a number, the first bit most significant.
fn packed(name: &str, bits: Batch, k: usize, width: usize) -> Result<u64> {
    bits.item(k, width).iter().enumerate().try_fold(0, |value, (n, &bit)| {
        ensure!(
            bit == 0 || bit == 1,
            "{name}{} is {bit}; it must be 0 or 1",
            position(k * width + n, bits.shape)
        );
        Ok(value << 1 | bit as u64)
    })
}

impl LayerTable {
    /// Returns the index of each list of `layers`, `[..., k]`, in any order and padded with -1.
    pub fn encode(
        &self,
        layers: Batch,
        wanted: RowQuery,
        interrupt: &Interrupt,
    ) -> Result<Vec<i64>> {
        let (shape, width) = layers.split("layers")?;
        let last = self.layout.max_layers as i64 - 1;
        self.encode_sets("layers", shape, wanted, interrupt, |k| {
            layers.item(k, width).iter().enumerate().try_fold(LayerSet(0), |set, (n, &layer)| {
                let at = || position(k * width + n, layers.shape);
                if layer == -1 {
                    return Ok(set);
                }
                ensure!(
                    (0..=last).contains(&layer),
                    "layers{} is {layer}; it must be in 0..{last}",
                    at()
                );
                ensure!(
                    set.0 >> layer & 1 == 0,
                    "layers{} is {layer} again; list each layer once, or pass flags as bitmap=",
                    at()
                );
                Ok(LayerSet(set.0 | 1 << layer))
            })
        })
    }

    /// Returns the index of each `bitmap`, `[..., max_layers]`, layer 0 first.
    pub fn encode_bitmap(
        &self,
        bitmap: Batch,
        wanted: RowQuery,
        interrupt: &Interrupt,
    ) -> Result<Vec<i64>> {
        let (shape, width) = bitmap.split("bitmap")?;
        let name = &self.layout.name;
        let max_layers = self.layout.max_layers;
        ensure!(width == max_layers, "bitmap has length {width}; {name} has {max_layers} layers");
        self.encode_sets("bitmap", shape, wanted, interrupt, |k| {
            // A bitmap starts with layer 0, which is a set's lowest bit.
            let first_highest = packed("bitmap", bitmap, k, width)?;
            Ok(LayerSet(first_highest.reverse_bits() >> (64 - width)))
        })
    }

    /// Returns the index of each set that `layers_at` reads: the lowest, if several rows fit.
    fn encode_sets(
        &self,
        argument: &str,
        shape: &[usize],
        wanted: RowQuery,
        interrupt: &Interrupt,
        layers_at: impl Fn(usize) -> Result<LayerSet>,
    ) -> Result<Vec<i64>> {
        self.check_wanted(wanted, shape)?;
        let name = &self.layout.name;
        map_positions(shape, interrupt, |k| {
            let layers = layers_at(k)?;
            let traits = wanted.at(k);
            let fitting = || self.rows_with(layers).filter(|row| self.fits(row, traits));
            let row = fitting().find(|row| row.allowed).ok_or_else(|| {
                let fault = match fitting().next() {
                    Some(_) => "that row is outside the subset of",
                    None => "there is no such row in",
                };
                let at = position(k, shape);
                let with = traits.describe();
                let verb = if argument == "layers" { "is" } else { "marks layers" };
                invalid!("{argument}{at} {verb} {layers}{with}; {fault} {name}")
            })?;
            Ok(row.index as i64)
        })
    }

    /// Refuses a query that lacks what the table signals, or has what it does not.
    fn check_wanted(&self, wanted: RowQuery, shape: &[usize]) -> Result<()> {
        let name = &self.layout.name;
        let row = &self.rows[0];
        ensure!(
            row.total_rank.is_none() || wanted.total_rank.is_some(),
            "total_rank is None; {name} signals it, so give it"
        );
        let count = positions(shape);
        let columns = [
            ("total_rank", wanted.total_rank, row.total_rank.is_some()),
            ("start", wanted.start, true),
            ("mode", wanted.mode, true),
            ("n_scid", wanted.n_scid, row.n_scid.is_some()),
            ("walsh_length", wanted.walsh_length, row.walsh_length.is_some()),
        ];
        for (what, column, is_signalled) in columns {
            let Some(values) = column else { continue };
            ensure!(is_signalled, "{what} is given, but {name} does not signal it");
            // The package broadcasts them, and explains a shape that does not fit.
            assert!(values.len() == 1 || values.len() == count);
        }
        Ok(())
    }

    /// Returns the rows that have just these layers, by ascending index.
    fn rows_with(&self, layers: LayerSet) -> impl Iterator<Item = &Assignment> {
        let row = |&place: &u32| &self.rows[place as usize];
        let first = self.by_layers.partition_point(|place| row(place).layers < layers);
        self.by_layers[first..].iter().map(row).take_while(move |row| row.layers == layers)
    }

    /// Returns whether a row has all the traits that are asked for.
    fn fits(&self, row: &Assignment, traits: RowTraits) -> bool {
        let matches = |wanted: Option<i64>, value: Option<usize>| {
            wanted.is_none() || wanted == value.map(|value| value as i64)
        };
        let signals_total = |total| {
            let possible = row.layers.end() as i64..=self.layout.max_layers as i64;
            possible.contains(&total)
                && row.total_rank == Some(self.layout.signalled_total(total as usize))
        };
        let serves_mode =
            |code| MimoMode::from_code(code).is_some_and(|mode| row.mode.covers(mode));
        traits.total_rank.is_none_or(signals_total)
            && traits.mode.is_none_or(serves_mode)
            && matches(traits.start, Some(row.start))
            && matches(traits.n_scid, row.n_scid)
            && matches(traits.walsh_length, row.walsh_length)
    }

    /// Returns the place of each `index`. A value that the field cannot hold is always an error.
    pub fn decode(
        &self,
        index: Batch,
        on_error: OnError,
        interrupt: &Interrupt,
    ) -> Result<Vec<i64>> {
        map_positions(index.shape, interrupt, |k| {
            let value = index.values[k];
            self.place(value, on_error, || format!("index{} is {value}", position(k, index.shape)))
        })
    }

    /// Returns the index and the place of each `payload`, `[..., bits]`, most significant bit
    /// first.
    pub fn decode_payload(
        &self,
        payload: Batch,
        on_error: OnError,
        interrupt: &Interrupt,
    ) -> Result<(Vec<i64>, Vec<i64>)> {
        let (shape, width) = payload.split("payload")?;
        let name = &self.layout.name;
        let bits = self.layout.bits();
        ensure!(width == bits, "payload has {width} bits on its last axis; {name} takes {bits}");
        let index =
            map_positions(shape, interrupt, |k| Ok(packed("payload", payload, k, bits)? as i64))?;
        let places = map_positions(shape, interrupt, |k| {
            let value = index[k];
            self.place(value, on_error, || {
                format!("payload{} is index {value}", position(k, shape))
            })
        })?;
        Ok((index, places))
    }

    /// Writes each `index` as bits, most significant first. Reserved values have bits too.
    pub fn payload(&self, index: Batch, interrupt: &Interrupt) -> Result<Vec<u8>> {
        let bits = self.layout.bits();
        let mut payload = room_for(index.shape, bits)?;
        for (k, &value) in index.values.iter().enumerate() {
            if k % CHUNK == 0 {
                interrupt.check()?;
            }
            let named = || format!("index{} is {value}", position(k, index.shape));
            self.place(value, OnError::Mask, named)?;
            payload.extend((0..bits).rev().map(|bit| (value >> bit & 1) as u8));
        }
        Ok(payload)
    }

    /// Finds the row of a field value. An error begins with `named()`.
    fn place(&self, value: i64, on_error: OnError, named: impl Fn() -> String) -> Result<i64> {
        let name = &self.layout.name;
        let slot = usize::try_from(value).ok().and_then(|value| self.slots.get(value));
        let fault = match slot {
            Some(&Some(place)) if self.rows[place as usize].allowed => return Ok(place.into()),
            Some(_) if on_error == OnError::Mask => return Ok(-1),
            Some(Some(_)) => "that row is outside the subset of".into(),
            Some(None) => "that value is reserved in".into(),
            None => format!("it must be in 0..{}, the field of", self.slots.len() - 1),
        };
        Err(invalid!("{}; {fault} {name}", named()))
    }
}
