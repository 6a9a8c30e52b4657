//! `Batch`: some rows, as columns of ids.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use super::unplanned::unplanned;
use crate::error::Result;
use crate::optimize::ScopeSet;
use crate::plan::{Element, ScopeId, VariableId};
use crate::search::Path;
use crate::value::DbValue;

#[derive(Clone, Default)]
pub(crate) struct Batch {
    pub(super) len: usize,
    /// The variables come last, in their order, as there can be thousands.
    columns: Vec<(Slot, Column)>,
    /// In a nested sequence, the incoming row that each row descends from. They ascend.
    pub(super) owners: Vec<u32>,
    /// Empty when every weight is 1. A weight that overflows stays at `u64::MAX`.
    pub(super) weights: Vec<u64>,
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    /// Ids, 0 where the element is absent.
    Element(Element),
    Depth(ScopeId),
    Path(ScopeId),
    /// It is kept for as long as the fold's parent is.
    Count {
        fold: ScopeId,
        parent: ScopeId,
    },
    /// It is kept for as long as its holder is.
    Variable {
        variable: VariableId,
        holder: ScopeId,
    },
}

#[derive(Clone)]
pub(super) enum Column {
    Ids(Vec<u32>),
    Counts(Vec<u64>),
    Paths(Vec<Path>),
    /// Values that are cheap to copy.
    Values(Vec<DbValue>),
    /// Values that many rows may come to repeat, and their mean footprint.
    Shared(Vec<Arc<DbValue>>, usize),
}

/// The members of a fold for the rows of a batch.
pub(crate) struct Members {
    pub(crate) rows: Batch,
    /// The members of each row of the batch. `None` where the fold's parent is absent.
    pub(crate) ranges: Vec<Option<Range<usize>>>,
}

impl Column {
    pub(super) fn of_values(values: Vec<DbValue>) -> Self {
        let is_small = |value: &DbValue| value.footprint() <= size_of::<DbValue>() * 2;
        if values.iter().all(is_small) { Self::Values(values) } else { Self::shared(values) }
    }

    fn into_shared(self) -> Self {
        if let Self::Values(values) = self { Self::shared(values) } else { self }
    }

    pub(super) fn shared(values: Vec<DbValue>) -> Self {
        let mean = values.iter().map(DbValue::footprint).sum::<usize>() / values.len().max(1);
        Self::Shared(values.into_iter().map(Arc::new).collect(), mean)
    }
}

/// Applies one generic expression to whichever vector a column has.
macro_rules! map_column {
    ($column:expr, $items:ident => $result:expr) => {
        match $column {
            Column::Ids($items) => Column::Ids($result),
            Column::Counts($items) => Column::Counts($result),
            Column::Paths($items) => Column::Paths($result),
            Column::Values($items) => Column::Values($result),
            Column::Shared($items, mean) => Column::Shared($result, *mean),
        }
    };
}

impl Slot {
    pub(super) fn vertex(scope: ScopeId) -> Self {
        Self::Element(Element::Vertex(scope))
    }

    fn variable(self) -> Option<VariableId> {
        if let Self::Variable { variable, .. } = self { Some(variable) } else { None }
    }

    fn is_kept(self, keep: &ScopeSet) -> bool {
        match self {
            Self::Element(element) => keep.contains(element.scope().0 as usize),
            Self::Depth(scope)
            | Self::Path(scope)
            | Self::Count { parent: scope, .. }
            | Self::Variable { holder: scope, .. } => keep.contains(scope.0 as usize),
        }
    }
}

/// The positions of the true flags.
pub(super) fn positions(flags: impl ExactSizeIterator<Item = bool>) -> Vec<u32> {
    let (mut kept, mut length) = (vec![0; flags.len()], 0);
    for (position, flag) in flags.enumerate() {
        kept[length] = position as u32;
        length += usize::from(flag);
    }
    kept.truncate(length);
    kept
}

/// The items at `rows`. A vector that is empty, as unused owners and weights are, stays so.
pub(super) fn pick<T: Clone>(items: &[T], rows: &[u32]) -> Vec<T> {
    if items.is_empty() { Vec::new() } else { rows.iter().map(|&row| items[row as usize].clone()).collect() }
}

impl Batch {
    pub(super) fn of_vertices(scope: ScopeId, ids: Vec<u32>) -> Self {
        Self { len: ids.len(), columns: vec![(Slot::vertex(scope), Column::Ids(ids))], ..Self::default() }
    }

    /// One row with no columns that stands for this many, or no row for 0.
    pub(super) fn of_weight(weight: u64) -> Self {
        Self { len: usize::from(weight > 0), weights: vec![weight], ..Self::default() }
    }

    /// One row with no columns.
    pub(super) fn unit() -> Self {
        Self { len: 1, ..Self::default() }
    }

    /// Where a column is, or else where it belongs.
    #[inline]
    fn find(&self, slot: Slot) -> Result<usize, usize> {
        if let wanted @ Some(_) = slot.variable() {
            return self.columns.binary_search_by_key(&wanted, |(own, _)| own.variable());
        }
        match self.columns.iter().position(|(own, _)| *own == slot || own.variable().is_some()) {
            Some(position) if self.columns[position].0 == slot => Ok(position),
            position => Err(position.unwrap_or(self.columns.len())),
        }
    }

    /// Drops the columns of these variables, which ascend.
    pub(super) fn forget(&mut self, variables: &[VariableId]) {
        self.columns
            .retain(|(slot, _)| slot.variable().is_none_or(|own| variables.binary_search(&own).is_err()));
    }

    pub(super) fn set(&mut self, slot: Slot, column: Column) {
        match self.find(slot) {
            Ok(position) => self.columns[position].1 = column,
            Err(position) => self.columns.insert(position, (slot, column)),
        }
    }

    pub(super) fn column(&self, slot: Slot) -> Option<&Column> {
        Some(&self.columns[self.find(slot).ok()?].1)
    }

    pub(super) fn ids(&self, slot: Slot) -> Result<&[u32]> {
        match self.column(slot) {
            Some(Column::Ids(ids)) => Ok(ids),
            _ if self.len == 0 => Ok(&[]),
            _ => Err(unplanned("a scope")),
        }
    }

    pub(super) fn vertices(&self, scope: ScopeId) -> Result<&[u32]> {
        self.ids(Slot::vertex(scope))
    }

    #[inline]
    pub(super) fn weight(&self, row: usize) -> u64 {
        self.weights.get(row).copied().unwrap_or(1)
    }

    /// Adds the weight of each row to the count at its place.
    pub(super) fn add_weights(&self, counts: &mut [u64], places: &[u32]) {
        match (places, &self.weights[..]) {
            ([first, .., last], [])
                if first == last && places.iter().fold(true, |all, place| all & (place == first)) =>
            {
                counts[*first as usize] = counts[*first as usize].saturating_add(self.len as u64);
            }
            _ => {
                for (row, &place) in places.iter().enumerate() {
                    counts[place as usize] = counts[place as usize].saturating_add(self.weight(row));
                }
            }
        }
    }

    /// Makes each row its own owner, as the input of a nested sequence, which knows nothing of its weight.
    pub(super) fn into_owners(mut self) -> Self {
        self.owners = (0..self.len as u32).collect();
        self.weights.clear();
        self
    }

    /// Takes over the columns of a batch of as many rows.
    pub(super) fn adopt_columns(&mut self, other: Self) {
        for (slot, column) in other.columns {
            self.set(slot, column);
        }
    }

    /// Whether [`Self::take`] would copy anything for each row.
    pub(super) fn carries(&self, keep: &ScopeSet) -> bool {
        !self.owners.is_empty()
            || !self.weights.is_empty()
            || self.columns.iter().any(|(slot, _)| slot.is_kept(keep))
    }

    /// The rows at these positions, with only the columns of `keep` if it is given.
    pub(super) fn take(&self, rows: &[u32], keep: Option<&ScopeSet>) -> Self {
        let kept = self.columns.iter().filter(|(slot, _)| keep.is_none_or(|keep| slot.is_kept(keep)));
        Self {
            len: rows.len(),
            columns: kept
                .map(|(slot, column)| (*slot, map_column!(column, items => pick(items, rows))))
                .collect(),
            owners: pick(&self.owners, rows),
            weights: pick(&self.weights, rows),
        }
    }

    /// As [`Self::take`], for ascending positions. It copies nothing if all the rows stay.
    pub(super) fn retain(self, rows: &[u32], keep: &ScopeSet) -> Self {
        if rows.len() < self.len { self.take(rows, Some(keep)) } else { self.keep(keep) }
    }

    /// Drops the columns of all other scopes.
    pub(super) fn keep(mut self, keep: &ScopeSet) -> Self {
        self.columns.retain(|(slot, _)| slot.is_kept(keep));
        self
    }

    pub(super) fn slice(&self, rows: Range<usize>) -> Self {
        fn part<T: Clone>(items: &[T], rows: &Range<usize>) -> Vec<T> {
            items.get(rows.clone()).unwrap_or_default().to_vec()
        }
        let columns = self
            .columns
            .iter()
            .map(|(slot, column)| (*slot, map_column!(column, items => part(items, &rows))));
        Self {
            len: rows.len(),
            columns: columns.collect(),
            owners: part(&self.owners, &rows),
            weights: part(&self.weights, &rows),
        }
    }

    /// Adds the rows of a batch from the same step.
    pub(super) fn append(&mut self, mut other: Self) {
        if self.len == 0 {
            *self = other;
            return;
        }
        if other.len == 0 {
            return;
        }
        if !(self.weights.is_empty() && other.weights.is_empty()) {
            self.weights.resize(self.len, 1);
            other.weights.resize(other.len, 1);
        }
        self.len += other.len;
        self.owners.append(&mut other.owners);
        self.weights.append(&mut other.weights);
        for ((_, own), (_, mut more)) in self.columns.iter_mut().zip(other.columns) {
            if std::mem::discriminant(own) != std::mem::discriminant(&more) {
                *own = std::mem::replace(own, Column::Ids(Vec::new())).into_shared();
                more = more.into_shared();
            }
            match (own, more) {
                (Column::Ids(own), Column::Ids(more)) => own.extend(more),
                (Column::Counts(own), Column::Counts(more)) => own.extend(more),
                (Column::Paths(own), Column::Paths(more)) => own.extend(more),
                (Column::Values(own), Column::Values(more)) => own.extend(more),
                (Column::Shared(own, mean), Column::Shared(more, other_mean)) => {
                    *mean = (*mean * own.len() + other_mean * more.len()) / self.len;
                    own.extend(more);
                }
                _ => debug_assert!(false, "the batches of one step have the same columns"),
            }
        }
    }

    /// For each row, whether it differs from the one before in the columns of `keep`.
    pub(super) fn changes(&self, keep: &ScopeSet) -> Vec<bool> {
        let mut changes = vec![false; self.len];
        for (_, column) in self.columns.iter().filter(|(slot, _)| slot.is_kept(keep)) {
            match column {
                Column::Ids(ids) => {
                    changes
                        .iter_mut()
                        .skip(1)
                        .zip(ids.windows(2))
                        .for_each(|(change, pair)| *change |= pair[0] != pair[1]);
                }
                Column::Counts(counts) => {
                    changes
                        .iter_mut()
                        .skip(1)
                        .zip(counts.windows(2))
                        .for_each(|(change, pair)| *change |= pair[0] != pair[1]);
                }
                Column::Paths(_) | Column::Values(_) | Column::Shared(..) => changes.fill(true),
            }
        }
        if let Some(first) = changes.first_mut() {
            *first = true;
        }
        changes
    }

    /// Where the rows end that are like row `start` in their owner and in the columns of `keep`.
    pub(super) fn end_of_run(&self, start: usize, keep: &ScopeSet) -> usize {
        let is_alike = |row: usize, (_, column): &(Slot, Column)| match column {
            Column::Ids(ids) => ids[row] == ids[start],
            Column::Counts(counts) => counts[row] == counts[start],
            Column::Paths(_) | Column::Values(_) | Column::Shared(..) => false,
        };
        let kept = || self.columns.iter().filter(|(slot, _)| slot.is_kept(keep));
        let continues = |&row: &usize| {
            self.owners.get(row) == self.owners.get(start) && kept().all(|column| is_alike(row, column))
        };
        start + 1 + (start + 1..self.len).take_while(continues).count()
    }

    /// An order of rows that does not depend on the order in which they arrived. Equal rows print alike.
    pub(super) fn compare_rows(&self, left: usize, right: usize) -> Ordering {
        let compare = |(_, column): &(Slot, Column)| match column {
            Column::Ids(ids) => ids[left].cmp(&ids[right]),
            Column::Counts(counts) => counts[left].cmp(&counts[right]),
            Column::Paths(paths) => paths[left].backwards().cmp(paths[right].backwards()),
            Column::Values(values) => values[left].cmp(&values[right]),
            Column::Shared(values, _) => values[left].cmp(&values[right]),
        };
        self.columns.iter().map(compare).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    /// About how much memory the rows take.
    pub(super) fn bytes(&self) -> usize {
        let width = |(_, column): &(Slot, Column)| match column {
            Column::Ids(_) => 4,
            Column::Counts(_) => 8,
            Column::Paths(_) => 8 + Path::LINK_BYTES,
            Column::Values(_) => size_of::<DbValue>(),
            Column::Shared(_, mean) => 24 + mean,
        };
        self.len * self.columns.iter().map(width).sum::<usize>()
            + self.owners.len() * 4
            + self.weights.len() * 8
    }
}
