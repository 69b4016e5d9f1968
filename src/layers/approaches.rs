//! The tables, each from its rule. Section and table numbers are those of EP 2 443 763.

use std::cmp::Reverse;

use super::assignment::{Assignment, LayerSet, MimoMode};
use super::table::{FieldLayout, LayerTable, MAX_LAYERS, check_max_layers};
use crate::error::{Result, ensure};
use crate::width::bits_for;

/// The most layers of the bitmap approaches, which have a row for every set of them.
const MAX_BITMAP_LAYERS: usize = 16;

/// How many transport blocks (codewords) are enabled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Blocks {
    /// One block, which is all that rank 1 can have.
    One = 1,
    /// Two blocks.
    Two = 2,
}

impl Blocks {
    /// Returns the ranks that it can have. One block fills at most half of the layers: 4 of 8 in
    /// Table 7, 1 of 2 in Table 13.
    fn ranks(self, max_layers: usize) -> std::ops::RangeInclusive<usize> {
        match self {
            Self::One => 1..=max_layers.div_ceil(2),
            Self::Two => 2..=max_layers,
        }
    }
}

/// Makes a layout of one field, just wide enough for `rows`.
fn one_field(name: String, max_layers: usize, rows: &[Assignment]) -> FieldLayout {
    FieldLayout::new(name, max_layers, &[("index", bits_for(rows.len()))])
}

/// Lists every non-empty set of layers, by the value of its bitmap with layer 0 leftmost.
fn all_sets(max_layers: usize) -> Result<Vec<Assignment>> {
    check_max_layers(max_layers, 1, MAX_BITMAP_LAYERS)?;
    let row = |index| Assignment {
        index,
        ..Assignment::new(LayerSet(index as u64).mirrored(max_layers), max_layers)
    };
    Ok((1..1 << max_layers).map(row).collect())
}

/// Builds section 1, Table 1: one bit a layer.
pub fn bitmap(max_layers: usize) -> Result<LayerTable> {
    let layout =
        FieldLayout::new(format!("bitmap({max_layers})"), max_layers, &[("bitmap", max_layers)]);
    LayerTable::new(layout, all_sets(max_layers)?)
}

/// Builds Table 2: by rank, then by the positions of the ones counted from the right.
pub fn indexed(max_layers: usize) -> Result<LayerTable> {
    let mut rows = all_sets(max_layers)?;
    rows.sort_by_key(|row| (row.layers.rank(), Reverse(row.layers)));
    LayerTable::numbered(one_field(format!("indexed({max_layers})"), max_layers, &rows), rows)
}

/// Builds Table 3: one bit picks the single-user or the multi-user subset; the shorter is padded.
pub fn subset_indicator(max_layers: usize) -> Result<LayerTable> {
    check_max_layers(max_layers, 1, MAX_LAYERS)?;
    let multi: Vec<_> = largest_first(max_layers, 1..=max_layers).collect();
    let single = (1..=max_layers).map(|count| Assignment::run(0, count, max_layers));
    let width = bits_for(multi.len());
    let mut rows = Vec::new();
    for (element, row) in single.enumerate() {
        rows.push(Assignment { index: element, mode: MimoMode::Single, ..row });
    }
    for (element, row) in multi.into_iter().enumerate() {
        rows.push(Assignment { index: 1 << width | element, mode: MimoMode::Multi, ..row });
    }
    let name = format!("subset_indicator({max_layers})");
    LayerTable::new(FieldLayout::new(name, max_layers, &[("subset", 1), ("element", width)]), rows)
}

/// Builds section 2, Table 4: the first layer, then the number of layers less one.
pub fn grouped(max_layers: usize, wrap: bool) -> Result<LayerTable> {
    check_max_layers(max_layers, 1, MAX_LAYERS)?;
    let width = bits_for(max_layers);
    let mut rows = Vec::new();
    for start in 0..max_layers {
        let longest = if wrap { max_layers } else { max_layers - start };
        for count in 1..=longest {
            let index = start << width | (count - 1);
            rows.push(Assignment { index, ..Assignment::run(start, count, max_layers) });
        }
    }
    let name = format!("grouped({max_layers}{})", if wrap { "" } else { ", wrap=False" });
    LayerTable::new(FieldLayout::new(name, max_layers, &[("start", width), ("count", width)]), rows)
}

/// Returns the runs that occur when users get adjacent layers, the largest first: what lies before
/// a run is nothing, or at least as long as it.
fn largest_first(
    total: usize,
    counts: impl Iterator<Item = usize>,
) -> impl Iterator<Item = Assignment> {
    counts.filter(move |&count| count <= total).flat_map(move |count| {
        let starts = [0].into_iter().chain(count..=total - count);
        starts.map(move |start| Assignment::packed(start, count, total))
    })
}

/// Builds section 3, Tables 5 and 6; from rank 2 on, Table 9.
///
/// ```
/// use csicodebook::layers::{Batch, OnError, RowQuery, approaches::selected};
/// use csicodebook::parallel::Interrupt;
///
/// let table = selected(8, 1, false)?;
/// let never = Interrupt::never();
/// let index = table.encode(Batch { values: &[3, 4], shape: &[2] }, RowQuery::default(), &never)?;
/// assert_eq!(index, [10]);
/// let place = table.decode(Batch { values: &index, shape: &[] }, OnError::Raise, &never)?[0];
/// assert_eq!(table.rows()[place as usize].layers.to_string(), "[3, 4]");
/// # Ok::<(), csicodebook::error::Error>(())
/// ```
pub fn selected(max_layers: usize, min_rank: usize, reverse: bool) -> Result<LayerTable> {
    check_max_layers(max_layers, 1, MAX_LAYERS)?;
    ensure!(
        (1..=max_layers).contains(&min_rank),
        "min_rank is {min_rank}; it must be in 1..{max_layers}"
    );
    let mut rows: Vec<_> = largest_first(max_layers, min_rank..=max_layers).collect();
    let mut name = format!("selected({max_layers}");
    if min_rank > 1 {
        name += &format!(", min_rank={min_rank}");
    }
    if reverse {
        name += ", reverse=True";
        for row in &mut rows {
            row.layers = row.layers.mirrored(max_layers);
            row.start = row.layers.lowest();
        }
    }
    LayerTable::numbered(
        FieldLayout { reversed: reverse, ..one_field(name + ")", max_layers, &rows) },
        rows,
    )
}

/// Builds section 4, Tables 7 and 8. Up to half of the layers may start anywhere and wrap; one more
/// may start wherever it fits; longer runs start at layer 0.
pub fn transport_blocks(blocks: Blocks, max_layers: usize) -> Result<LayerTable> {
    check_max_layers(max_layers, blocks as usize, MAX_LAYERS)?;
    let half = max_layers.div_ceil(2);
    let rows_of = |blocks: Blocks| -> Vec<_> {
        let runs = |count| {
            let starts = match count {
                _ if count == max_layers || count > half + 1 => 1,
                _ if count > half => max_layers - half,
                _ => max_layers,
            };
            (0..starts).map(move |start| Assignment::packed(start, count, max_layers))
        };
        blocks.ranks(max_layers).flat_map(runs).collect()
    };
    let name = format!("transport_blocks({}, {max_layers})", blocks as usize);
    LayerTable::numbered(shared_field(name, max_layers, rows_of), rows_of(blocks))
}

/// Makes a layout whose one field has the same width for one block and for two.
fn shared_field(
    name: String,
    max_layers: usize,
    rows_of: impl Fn(Blocks) -> Vec<Assignment>,
) -> FieldLayout {
    let most = rows_of(Blocks::One).len().max(rows_of(Blocks::Two).len());
    FieldLayout::new(name, max_layers, &[("index", bits_for(most))])
}

/// Builds section 5.2: the rule of [`selected`] for each total rank. Two blocks (Table 11) list the
/// totals downwards; one block (Table 13) and either number (Table 12) list them upwards.
pub fn joint(max_layers: usize, blocks: Option<Blocks>) -> Result<LayerTable> {
    check_max_layers(max_layers, blocks.map_or(1, |blocks| blocks as usize), MAX_LAYERS)?;
    let ranks = blocks.map_or(1..=max_layers, |blocks| blocks.ranks(max_layers));
    let mut totals: Vec<_> = (1..=max_layers).collect();
    if blocks == Some(Blocks::Two) {
        totals.reverse();
    }
    let rows_at = |total| {
        largest_first(total, ranks.clone()).map(move |row| {
            let mode = if row.layers.rank() == total { MimoMode::Single } else { MimoMode::Multi };
            Assignment { total_rank: Some(total), mode, ..row }
        })
    };
    let rows: Vec<_> = totals.into_iter().flat_map(rows_at).collect();
    let blocks = blocks.map_or("'any'".into(), |blocks| (blocks as usize).to_string());
    let name = format!("joint({max_layers}, blocks={blocks})");
    LayerTable::numbered(FieldLayout { total_step: 1, ..one_field(name, max_layers, &rows) }, rows)
}

/// Lists the rows of Table 16. Users who share the first `mu_layers` layers get one layer a block;
/// longer runs are for one user.
fn port_rows(blocks: Blocks, max_layers: usize, mu_layers: usize) -> Vec<Assignment> {
    let count = blocks as usize;
    let shared_run = |user| Assignment::packed(user * count, count, max_layers);
    let mut rows: Vec<_> = (0..mu_layers / count).map(shared_run).collect();
    if blocks == Blocks::Two {
        for rank in 3..=max_layers {
            rows.push(Assignment {
                mode: MimoMode::Single,
                ..Assignment::run(0, rank, max_layers)
            });
        }
    }
    rows
}

/// Builds section 6, Table 16.
pub fn reference_ports(blocks: Blocks, max_layers: usize, mu_layers: usize) -> Result<LayerTable> {
    check_max_layers(max_layers, 2, MAX_LAYERS)?;
    ensure!(
        (2..=max_layers).contains(&mu_layers),
        "mu_layers is {mu_layers}; it must be in 2..{max_layers}"
    );
    let rows_of = |blocks| port_rows(blocks, max_layers, mu_layers);
    let name = format!("reference_ports({}, {max_layers}, mu_layers={mu_layers})", blocks as usize);
    LayerTable::numbered(shared_field(name, max_layers, rows_of), rows_of(blocks))
}

/// Builds Table 17: Table 16 with ports of Walsh length 2, which separates two layers, and 4.
pub fn two_port_types(blocks: Blocks) -> Result<LayerTable> {
    let rows = port_rows(blocks, 8, 4).into_iter().flat_map(|row| {
        let lengths: &[usize] = match (row.layers.rank(), row.start) {
            (1, 0 | 1) => &[2, 4],
            (1 | 2, _) => &[4],
            _ => &[2],
        };
        lengths.iter().map(move |&length| Assignment { walsh_length: Some(length), ..row })
    });
    let name = format!("two_port_types({})", blocks as usize);
    LayerTable::numbered(FieldLayout::new(name, 8, &[("index", 3)]), rows.collect())
}

/// Builds section 10: users of rank 1 only, so the field is the number of the port.
pub fn compact(max_layers: usize) -> Result<LayerTable> {
    check_max_layers(max_layers, 1, MAX_LAYERS)?;
    let rows: Vec<_> = largest_first(max_layers, 1..=1).collect();
    LayerTable::numbered(one_field(format!("compact({max_layers})"), max_layers, &rows), rows)
}

/// Builds TS 36.212 Table 5.3.3.1.5C-1. Layer `n` is on port 7 + `n`. Users share ports 7 and 8
/// under two scrambling identities; elsewhere the identity is 0 (TS 36.211 6.10.3.1).
pub fn dci_2c(blocks: Blocks) -> Result<LayerTable> {
    let count = blocks as usize;
    let shared = (0..2 / count).flat_map(|start| {
        (0..2).map(move |id| Assignment { n_scid: Some(id), ..Assignment::run(start, count, 8) })
    });
    let longer = blocks.ranks(8).skip(1).map(|count| {
        let mode = if count == 2 { MimoMode::Either } else { MimoMode::Single };
        Assignment { n_scid: Some(0), mode, ..Assignment::run(0, count, 8) }
    });
    let layout = FieldLayout::new(format!("dci_2c({count})"), 8, &[("index", 3)]);
    LayerTable::numbered(FieldLayout { first_port: 7, ..layout }, shared.chain(longer).collect())
}

/// Makes a table of a user's own list, as higher layers may configure it (section 3). `None` is a
/// reserved value.
pub fn listed(name: String, max_layers: usize, sets: &[Option<Vec<usize>>]) -> Result<LayerTable> {
    check_max_layers(max_layers, 1, MAX_LAYERS)?;
    let mut rows = Vec::new();
    for (index, set) in sets.iter().enumerate() {
        let Some(set) = set else { continue };
        ensure!(
            set.iter().all(|&layer| layer < max_layers),
            "rows[{index}] is {set:?}; layers must be in 0..{}",
            max_layers - 1
        );
        let layers: LayerSet = set.iter().copied().collect();
        ensure!(
            !set.is_empty() && layers.rank() == set.len(),
            "rows[{index}] is {set:?}; it must list at least one layer, and each only once"
        );
        rows.push(Assignment { index, ..Assignment::new(layers, max_layers) });
    }
    LayerTable::new(FieldLayout::new(name, max_layers, &[("index", bits_for(sets.len()))]), rows)
}
