//! The built-in schemes, by name.

mod entry;
mod nec;
mod patents;
mod standard;

pub use entry::Options;
use entry::{Entry, Family, RankLists};

use crate::codebook::Solution;
use crate::error::{Result, ensure, invalid, listed};
use crate::feedback::definition::{Definition, Lists};
use crate::feedback::index_code::runs;

fn entries() -> impl Iterator<Item = &'static Entry> {
    [standard::LTE, nec::NEC, patents::LG, patents::SAMSUNG, patents::HUAWEI, standard::NR]
        .into_iter()
        .flatten()
}

/// Returns the names of the built-in schemes.
pub fn names() -> Vec<&'static str> {
    let mut names: Vec<_> = entries().map(|entry| entry.name).collect();
    names.dedup();
    names
}

/// An entry with one of its rows chosen for each rank.
struct Variant {
    entry: &'static Entry,
    rows: Vec<RankLists>,
}

impl Variant {
    /// Lists every choice of one row for each rank, those that a table prints first.
    fn all_of(entry: &'static Entry) -> Vec<Self> {
        let mut choices = vec![Vec::new()];
        for alternatives in entry.lists.chunk_by(|a, b| a.rank == b.rank) {
            let mut longer = Vec::new();
            for rows in &choices {
                longer.extend(alternatives.iter().map(|&row| [rows, &[row][..]].concat()));
            }
            choices = longer;
        }
        choices.sort_by_key(|rows| rows.iter().any(|row| !row.tabled));
        choices.into_iter().map(|rows| Self { entry, rows }).collect()
    }

    /// Names its source, and the lists that tell it from the other variants.
    fn describe(&self) -> String {
        let Entry { mode, lists, source, .. } = self.entry;
        let i2_name = if *mode == "mode2-1" { "subband i2" } else { "i2" };
        let mut text = source.to_string();
        for row in &self.rows {
            let has_alternatives = lists.iter().filter(|other| other.rank == row.rank).count() > 1;
            if !has_alternatives {
                continue;
            }
            let written =
                |name, list: &[usize]| format!("{name} {{{}}}", runs(list.iter().copied()));
            let i1 = row.i1.map(|list| written("i1", list));
            let i2 = row.i2.map(|list| written(i2_name, list));
            let origin = if row.tabled { "" } else { " (from the text)" };
            text += &format!("; rank {}: {}{origin}", row.rank, listed(i1.into_iter().chain(i2)));
        }
        text
    }
}

/// Finds the variants of the scheme that has this name.
fn named(name: &str) -> Result<Vec<Variant>> {
    let matches = entries().filter(|entry| entry.name.eq_ignore_ascii_case(name));
    let variants: Vec<_> = matches.flat_map(Variant::all_of).collect();
    ensure!(
        !variants.is_empty(),
        "name is '{name}'; it must be one of schemes(), such as {}",
        listed(nearest_names(name))
    );
    Ok(variants)
}

/// Returns the names that share the most leading parts with `name`.
fn nearest_names(name: &str) -> Vec<&'static str> {
    let shared_parts = |other: &&str| {
        let pairs = other.split('/').zip(name.split('/'));
        pairs.take_while(|(a, b)| a.eq_ignore_ascii_case(b)).count()
    };
    let most = names().iter().map(shared_parts).max();
    names().into_iter().filter(|other| Some(shared_parts(other)) == most).collect()
}

/// Describes each variant of a scheme by its source, and the lists that tell it from the others.
pub fn variants(name: &str) -> Result<Vec<String>> {
    Ok(named(name)?.iter().map(Variant::describe).collect())
}

/// Defines a built-in scheme, with the options that all schemes share at their defaults.
pub fn definition(name: &str, options: Options) -> Result<Definition> {
    let variants = named(name)?;
    let Some(Variant { entry, rows }) = variants.get(options.variant) else {
        let name = variants[0].entry.name;
        let legal = runs(0..variants.len());
        return Err(invalid!("variant is {}; scheme '{name}' has {legal}", options.variant));
    };
    let Entry { name, family, mode, .. } = **entry;
    ensure!(
        family == Family::Nec || options.solution != Some(Solution::B),
        "solution is '2b', which only the nec/ schemes offer; '{name}' has its own codebook"
    );
    let is_type2 = matches!(family, Family::Type2 | Family::EnhancedType2);
    ensure!(
        !is_type2 || options.codebook_mode.or(options.panels).is_none(),
        "codebook_mode and a panel of (ng, n1, n2) are for Type I; '{name}' has neither"
    );
    let is_nr = is_type2 || family == Family::Nr;
    ensure!(
        is_nr || (options.panel.is_none() && options.codebook_mode.is_none()),
        "panel and codebook_mode are for the nr/ schemes; '{name}' has its own codebook"
    );
    let lists = |row: &RankLists| {
        let rank = row.rank;
        let i1 = row.i1.map(Vec::from);
        let i2 = row.i2.map(Vec::from);
        match mode {
            "mode2-1" => Lists { rank, i1, i2: None, subband_i2: i2 },
            _ => Lists { rank, i1, i2, subband_i2: None },
        }
    };
    let mut definition = Definition::new(name, family.codebook(options)?, mode)?;
    definition.is_built_in = true;
    definition.lists = rows.iter().map(lists).collect();
    if mode == "mode2-1" && matches!(family, Family::Rel12 | Family::Nec) {
        // TS 36.213 7.2.2: these ranks have no i1 to report.
        definition.pti_free_up_to = 2;
    }
    Ok(definition)
}
