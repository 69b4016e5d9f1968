//! What each value of a control field means.

use super::assignment::{Assignment, LayerSet, MimoMode};
use crate::error::{Result, ensure, invalid};
use crate::width::bits_for;

/// The most layers of a table, since a set of them is one machine word.
pub const MAX_LAYERS: usize = 64;
/// The widest field. A table has a slot for each value, so it cannot be much wider.
const MAX_BITS: usize = 20;

/// Everything about a table but its rows.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject, pyo3::IntoPyObject), pyo3(from_item_all))]
pub struct FieldLayout {
    /// The table's name, for summaries and error messages.
    pub name: String,
    /// The layers that the users share.
    pub max_layers: usize,
    /// Names and widths of the parts of an index, most significant first.
    pub fields: Vec<(String, usize)>,
    /// Total ranks are signalled rounded up to a multiple of this; 0 if they are not signalled.
    pub total_step: usize,
    /// The number of the reference-signal port of layer 0.
    pub first_port: usize,
    /// Whether users are placed from the last layer down.
    pub reversed: bool,
}

impl FieldLayout {
    /// Makes a layout that signals no total rank, with ports and users counted from layer 0.
    pub fn new(name: String, max_layers: usize, fields: &[(&str, usize)]) -> Self {
        let fields = fields.iter().map(|&(name, width)| (name.to_owned(), width)).collect();
        Self { name, max_layers, fields, total_step: 0, first_port: 0, reversed: false }
    }

    /// Returns the width of an index.
    pub fn bits(&self) -> usize {
        self.fields.iter().fold(0, |sum, &(_, width)| width.saturating_add(sum))
    }

    /// Returns the value that stands for `total` layers on the air.
    pub(super) fn signalled_total(&self, total: usize) -> usize {
        total.next_multiple_of(self.total_step.max(1)).min(self.max_layers)
    }
}

/// What each value of a control field means. Values without a row are reserved.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LayerTable {
    /// The field's parts and widths.
    pub(super) layout: FieldLayout,
    /// The rows, by ascending index.
    pub(super) rows: Vec<Assignment>,
    /// For each value of the field, its place in `rows`.
    pub(super) slots: Vec<Option<u32>>,
    /// Places in `rows`, sorted by layers and then by index.
    pub(super) by_layers: Vec<u32>,
}

/// The rows that [`LayerTable::restrict`] keeps: those that meet every condition.
#[derive(Debug, Clone, Default)]
pub struct RowFilter {
    /// The values of the field to keep.
    pub indices: Option<Vec<usize>>,
    /// The ranks to keep.
    pub ranks: Option<Vec<usize>>,
    /// Keeps the rows that serve this mode.
    pub mode: Option<MimoMode>,
    /// Layers that no row may use.
    pub avoid: Vec<usize>,
}

impl LayerTable {
    /// Checks that the rows ascend by index and fit the layout.
    pub fn new(layout: FieldLayout, rows: Vec<Assignment>) -> Result<Self> {
        let name = &layout.name;
        let bits = layout.bits();
        check_max_layers(layout.max_layers, 1, MAX_LAYERS)?;
        ensure!(bits <= MAX_BITS, "{name} needs {bits} bits; a table has at most {MAX_BITS}");
        ensure!(rows.iter().any(|row| row.allowed), "{name} would have no row; it needs one");
        ensure!(rows.is_sorted_by(|a, b| a.index < b.index), "the indices of {name} must ascend");
        let mut slots = vec![None; 1 << bits];
        for (place, row) in (0..).zip(&rows) {
            ensure!(
                row.index < slots.len() && (1..=layout.max_layers).contains(&row.layers.end()),
                "row {} of {name} must fit {bits} bits and {} layers",
                row.index,
                layout.max_layers
            );
            slots[row.index] = Some(place);
        }
        let mut by_layers: Vec<u32> = (0..).take(rows.len()).collect();
        by_layers.sort_by_key(|&place| rows[place as usize].layers);
        Ok(Self { layout, rows, slots, by_layers })
    }

    /// Makes a table whose rows take the indices 0, 1, ... in order.
    pub(super) fn numbered(layout: FieldLayout, rows: Vec<Assignment>) -> Result<Self> {
        let rows = rows.into_iter().enumerate().map(|(index, row)| Assignment { index, ..row });
        Self::new(layout, rows.collect())
    }

    /// Returns everything but the rows.
    pub fn layout(&self) -> &FieldLayout {
        &self.layout
    }

    /// Returns every row, by ascending index, those outside the subset included.
    pub fn rows(&self) -> &[Assignment] {
        &self.rows
    }

    /// Keeps a subset of the rows (section 11). Indices and the field's width do not change.
    pub fn restrict(&self, subset: &RowFilter) -> Result<Self> {
        let FieldLayout { name, max_layers, .. } = &self.layout;
        let mut listed = vec![subset.indices.is_none(); self.rows.len()];
        for (k, &index) in subset.indices.iter().flatten().enumerate() {
            let Some(&Some(place)) = self.slots.get(index) else {
                return Err(invalid!("indices[{k}] is {index}; {name} has no such row"));
            };
            listed[place as usize] = true;
        }
        for (k, rank) in subset.ranks.iter().flatten().enumerate() {
            let legal = 1..=*max_layers;
            ensure!(legal.contains(rank), "ranks[{k}] is {rank}; it must be in 1..{max_layers}");
        }
        for (k, layer) in subset.avoid.iter().enumerate() {
            ensure!(
                layer < max_layers,
                "avoid[{k}] is {layer}; it must be in 0..{}",
                max_layers - 1
            );
        }
        let avoid: LayerSet = subset.avoid.iter().copied().collect();
        let rows = self.rows.iter().zip(listed).map(|(row, listed)| {
            let kept = listed
                && subset.ranks.as_ref().is_none_or(|ranks| ranks.contains(&row.layers.rank()))
                && subset.mode.is_none_or(|mode| row.mode.covers(mode))
                && row.layers.0 & avoid.0 == 0;
            Assignment { allowed: row.allowed && kept, ..*row }
        });
        let name = format!("{}.restrict(...)", name.trim_end_matches(".restrict(...)"));
        Self::new(FieldLayout { name, ..self.layout.clone() }, rows.collect())
    }

    /// Appends a field for the total rank, 1 to `up_to` (section 5). With `step` 2 it names a
    /// reference-signal pattern, which two total ranks share.
    pub fn with_total_rank(&self, up_to: usize, step: usize) -> Result<Self> {
        let mut layout = self.layout.clone();
        let FieldLayout { name, max_layers, .. } = &self.layout;
        ensure!(layout.total_step == 0, "{name} already signals the total rank");
        ensure!(
            (1..=*max_layers).contains(&up_to),
            "up_to is {up_to}; it must be in 1..{max_layers}"
        );
        ensure!(
            (1..=up_to).contains(&step) && (up_to.is_multiple_of(step) || up_to == *max_layers),
            "step is {step}; it must divide up_to, {up_to}"
        );
        let values = up_to.div_ceil(step);
        let width = bits_for(values);
        let step_text = if step == 1 { String::new() } else { format!(", step={step}") };
        layout.name = format!("{name}.with_total_rank({up_to}{step_text})");
        layout.fields.push(("total_rank".into(), width));
        layout.total_step = step;
        let mut rows = Vec::new();
        for row in &self.rows {
            for value in 0..values {
                let total = layout.signalled_total(value * step + 1);
                if row.layers.end() <= total {
                    // This value stands for the totals above `value * step`, up to `total`.
                    let mode = match row.layers.rank() {
                        rank if rank == total => MimoMode::Single,
                        rank if rank <= value * step => MimoMode::Multi,
                        _ => row.mode,
                    };
                    let mode = if row.mode.covers(mode) { mode } else { row.mode };
                    let index = row.index << width | value;
                    rows.push(Assignment { index, total_rank: Some(total), mode, ..*row });
                }
            }
        }
        Self::new(layout, rows)
    }
}

/// Refuses a number of layers outside `low..=high`.
pub(super) fn check_max_layers(max_layers: usize, low: usize, high: usize) -> Result<()> {
    ensure!(
        (low..=high).contains(&max_layers),
        "max_layers is {max_layers}; it must be in {low}..{high}"
    );
    Ok(())
}
