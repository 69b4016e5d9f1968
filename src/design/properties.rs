//! Duplicates, constant modulus, alphabet and nesting.
//!
//! The entries of a precoder W are compared as s = √(ports · rank) · W(p, l) / ‖W‖, whose mean
//! power is 1. Constant modulus means |s| = 1 throughout, and the alphabet is the set of all s.

use std::f64::consts::TAU;

use ndarray::{ArrayView1, ArrayView2};
use num_complex::Complex64;
use rustc_hash::{FxHashMap, FxHashSet};

use super::allowed::Allowed;
use super::classes::SAME;
use super::distance::Subspaces;
use crate::codebook::same::{first_equal_entries, first_equals, probe};
use crate::codebook::{GridCodebook, Norm};
use crate::error::{Result, ensure};
use crate::linalg::{inner, power, remove_span};
use crate::parallel::{Interrupt, Pace};

/// The most symbols that count as an alphabet. It bounds the memory that listing them takes.
const MAX_SYMBOLS: usize = 1 << 16;

/// What two precoders may differ in and still be duplicates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UpTo {
    /// They are the same matrix.
    Nothing,
    /// The order of their columns and the phase of each.
    Columns,
    /// The basis of their subspace.
    Subspace,
}

/// Returns, for each allowed precoder, the position of the first that it duplicates, or else its
/// own.
pub fn originals(allowed: &Allowed, up_to: UpTo, interrupt: &Interrupt) -> Result<Vec<usize>> {
    let cost = allowed.pair_cost();
    let pace = &mut Pace::new(interrupt);
    let precoders = || (0..allowed.count()).map(|k| allowed.precoder(k));
    match up_to {
        UpTo::Subspace => Subspaces::new(allowed, pace)?.first_equals(cost, pace),
        UpTo::Columns => {
            let sets = column_sets(precoders(), |column| column.to_vec(), pace)?;
            let mut seen = FxHashMap::default();
            Ok(sets.iter().enumerate().map(|(k, set)| *seen.entry(set).or_insert(k)).collect())
        }
        UpTo::Nothing => first_equal_entries(&precoders().collect::<Vec<_>>(), SAME, pace),
    }
}

/// Returns, for each precoder, sorted labels of its columns. Two columns have one label if
/// `prepare` makes them equal but for a phase.
fn column_sets<'a>(
    precoders: impl Iterator<Item = ArrayView2<'a, Complex64>>,
    prepare: impl Fn(ArrayView1<Complex64>) -> Vec<Complex64>,
    pace: &mut Pace,
) -> Result<Vec<Vec<usize>>> {
    let mut columns = Vec::new();
    let mut spans = Vec::new();
    for precoder in precoders {
        spans.push(columns.len()..columns.len() + precoder.ncols());
        columns.extend(precoder.columns().into_iter().map(&prepare));
        pace.spend(8 * precoder.len())?;
    }
    let probe = probe(columns[0].len());
    let keys: Vec<_> = columns.iter().map(|column| inner(column, &probe).norm()).collect();
    let labels = first_equals(&keys, 4.0 * SAME, 16 * probe.len(), pace, |a, b| {
        let [length_a, length_b] = [a, b].map(|k| power(&columns[k]).sqrt());
        let unit: Vec<_> = columns[a].iter().map(|x| x / length_a).collect();
        let mut rest = columns[b].clone();
        remove_span(&mut rest, &unit);
        (length_a - length_b).abs() <= SAME && power(&rest) <= SAME * SAME
    })?;
    let sorted = |span: std::ops::Range<usize>| {
        let mut set = labels[span].to_vec();
        set.sort_unstable();
        set
    };
    Ok(spans.into_iter().map(sorted).collect())
}

/// Returns the codebook with every duplicate masked but the first.
pub fn without_duplicates(
    codebook: &GridCodebook,
    up_to: UpTo,
    interrupt: &Interrupt,
) -> Result<GridCodebook> {
    let mut kept = FxHashMap::default();
    for rank in codebook.ranks() {
        let allowed = Allowed::new(codebook, rank)?;
        let firsts = originals(&allowed, up_to, interrupt)?;
        let unrepeated = (0..firsts.len()).filter(|&k| firsts[k] == k);
        kept.insert(rank, unrepeated.map(|k| allowed.indices[k]).collect::<Vec<_>>());
    }
    codebook.masked("up_to", |grid, i1, i2| kept[&grid.rank()].binary_search(&(i1, i2)).is_ok())
}

/// Returns the entries of the allowed precoders, scaled to a mean power of 1.
fn entries<'a>(ranks: &'a [Allowed]) -> impl Iterator<Item = Complex64> + 'a {
    ranks.iter().flat_map(|allowed| {
        (0..allowed.count()).flat_map(move |k| {
            let precoder = allowed.precoder(k);
            let power = match allowed.grid.norm() {
                Norm::Unit => 1.0,
                Norm::AtMostUnit => precoder.iter().map(Complex64::norm_sqr).sum(),
            };
            let scale = (precoder.len() as f64 / power).sqrt();
            precoder.into_iter().map(move |x| x * scale)
        })
    })
}

/// Returns whether the entries of each precoder have one modulus.
pub fn is_constant_modulus(ranks: &[Allowed]) -> bool {
    entries(ranks).all(|x| (x.norm_sqr() - 1.0).abs() <= 2.0 * SAME)
}

/// Returns the distinct entries, scaled to a mean power of 1, by phase from 0 and then by modulus.
///
/// ```
/// use csicodebook::codebook::dft;
/// use csicodebook::design::{Allowed, properties::alphabet};
/// use csicodebook::parallel::Interrupt;
///
/// let codebook = dft(4, 3)?;
/// let symbols = alphabet(&[Allowed::new(&codebook, 1)?], &Interrupt::never())?;
/// assert_eq!(symbols.len(), 8); // 8-PSK
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn alphabet(ranks: &[Allowed], interrupt: &Interrupt) -> Result<Vec<Complex64>> {
    let mut entries = entries(ranks).peekable();
    let pace = &mut Pace::new(interrupt);
    let mut symbols = Vec::new();
    while entries.peek().is_some() {
        symbols.extend(entries.by_ref().take(MAX_SYMBOLS));
        // An oblique direction, since symbols often share a real or an imaginary part.
        let keys: Vec<_> = symbols.iter().map(|x| 0.8 * x.re + 0.6 * x.im).collect();
        let firsts = first_equals(&keys, 2.0 * SAME, 8, pace, |a, b| {
            (symbols[a] - symbols[b]).norm_sqr() <= SAME * SAME
        })?;
        symbols = (0..symbols.len()).filter(|&k| firsts[k] == k).map(|k| symbols[k]).collect();
        ensure!(
            symbols.len() <= MAX_SYMBOLS,
            "codebook has more than {MAX_SYMBOLS} distinct entries, too many for an alphabet"
        );
    }
    // Rounding must not send a phase just below 0 to the far end.
    symbols.sort_by_cached_key(|x| {
        let phase = if x.norm() <= SAME { 0.0 } else { (x.arg() + SAME / 2.0).rem_euclid(TAU) };
        ((phase / SAME) as u64, (x.norm() / SAME) as u64)
    });
    Ok(symbols)
}

/// Returns whether every entry, scaled as in [`alphabet`], is one of `symbols`.
pub fn has_alphabet(
    ranks: &[Allowed],
    symbols: &[Complex64],
    interrupt: &Interrupt,
) -> Result<bool> {
    let mut pace = Pace::new(interrupt);
    for entry in entries(ranks) {
        pace.spend(4 + symbols.len())?;
        if !symbols.iter().any(|symbol| (entry - symbol).norm_sqr() <= SAME * SAME) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Returns whether every allowed precoder holds among its columns, up to scale and phase, one of
/// the next lower rank; if `same_index`, the one with its own (i1, i2).
pub fn is_nested(codebook: &GridCodebook, same_index: bool, interrupt: &Interrupt) -> Result<bool> {
    let pace = &mut Pace::new(interrupt);
    let direction = |column: ArrayView1<Complex64>| {
        let length = column.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        column.iter().map(|x| x / length).collect()
    };
    for ranks in codebook.ranks().windows(2) {
        let low = Allowed::new(codebook, ranks[0])?;
        let high = Allowed::new(codebook, ranks[1])?;
        let both = [&low, &high].into_iter().flat_map(|a| (0..a.count()).map(|k| a.precoder(k)));
        let sets = column_sets(both, direction, pace)?;
        let (low_sets, high_sets) = sets.split_at(low.count());
        // A precoder can only hold those whose first column is one of its own.
        let mut by_first: FxHashMap<usize, FxHashSet<&Vec<usize>>> = FxHashMap::default();
        for part in low_sets {
            by_first.entry(part[0]).or_default().insert(part);
        }
        for (set, index) in high_sets.iter().zip(&high.indices) {
            let parts: Vec<_> = match same_index {
                true => low.indices.binary_search(index).iter().map(|&k| &low_sets[k]).collect(),
                false => set.iter().filter_map(|c| by_first.get(c)).flatten().copied().collect(),
            };
            pace.spend((1 + parts.len()) * set.len())?;
            if !parts.iter().any(|part| part.iter().all(|label| set.contains(label))) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
