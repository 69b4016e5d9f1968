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

/// The names of the built-in schemes.
pub fn names() -> Vec<&'static str> {
    let mut names: Vec<_> = entries().map(|entry| entry.0).collect();
    names.dedup();
    names
}

/// The variants of a scheme: every choice of one row for each rank, those that a table prints first.
fn named(name: &str) -> Result<Vec<(&'static Entry, Vec<RankLists>)>> {
    let mut found = Vec::new();
    for entry in entries().filter(|entry| entry.0.eq_ignore_ascii_case(name)) {
        let mut variants = vec![Vec::new()];
        for options in entry.3.chunk_by(|a, b| a.rank == b.rank) {
            let extended = |rows: &Vec<_>| -> Vec<Vec<RankLists>> {
                options.iter().map(|&row| [rows, &[row][..]].concat()).collect()
            };
            variants = variants.iter().flat_map(extended).collect();
        }
        variants.sort_by_key(|rows| rows.iter().any(|row| !row.tabled));
        found.extend(variants.into_iter().map(|rows| (entry, rows)));
    }
    if found.is_empty() {
        // The names that share the most leading parts with the one given.
        let shared = |other: &&str| {
            other
                .split('/')
                .zip(name.split('/'))
                .take_while(|(a, b)| a.eq_ignore_ascii_case(b))
                .count()
        };
        let most = names().iter().map(shared).max();
        let near = listed(names().into_iter().filter(|other| Some(shared(other)) == most));
        return Err(invalid!("name is '{name}'; it must be one of schemes(), such as {near}"));
    }
    Ok(found)
}

/// For each variant of a scheme, its source and the lists that tell it from the others.
pub fn variants(name: &str) -> Result<Vec<String>> {
    let describe = |(Entry(_, _, mode, all, source), rows): (&Entry, Vec<RankLists>)| {
        let i2_name = if *mode == "mode2-1" { "subband i2" } else { "i2" };
        let mut text = source.to_string();
        for row in rows.iter().filter(|row| all.iter().filter(|r| r.rank == row.rank).count() > 1) {
            let lists =
                [("i1", row.i1), (i2_name, row.i2)].into_iter().filter_map(|(name, list)| {
                    Some(format!("{name} {{{}}}", runs(list?.iter().copied())))
                });
            let origin = if row.tabled { "" } else { " (from the text)" };
            text += &format!("; rank {}: {}{origin}", row.rank, listed(lists));
        }
        text
    };
    Ok(named(name)?.into_iter().map(describe).collect())
}

/// A built-in scheme, with the options that all schemes share at their defaults.
pub fn definition(name: &str, options: Options) -> Result<Definition> {
    let variants = named(name)?;
    let &(&Entry(name, family, mode, ..), ref rows) =
        variants.get(options.variant).ok_or_else(|| {
            let name = variants[0].0.0;
            let legal = runs(0..variants.len());
            invalid!("variant is {}; scheme '{name}' has {legal}", options.variant)
        })?;
    ensure!(
        family == Family::Nec || options.solution != Some(Solution::B),
        "solution is '2b', which only the nec/ schemes offer; '{name}' has its own codebook"
    );
    let is_type2 = matches!(family, Family::Type2(_));
    ensure!(
        !is_type2 || options.codebook_mode.or(options.panels).is_none(),
        "codebook_mode and a panel of (ng, n1, n2) are for Type I; '{name}' has neither"
    );
    ensure!(
        is_type2
            || family == Family::Nr
            || (options.panel.is_none() && options.codebook_mode.is_none()),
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
