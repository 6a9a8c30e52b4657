//! `GroupTable`: numbers the distinct keys of rows, for grouping them or making them distinct.

use super::dense_keys::DenseKeys;
use super::small_keys::SmallKeys;
use crate::error::Result;
use crate::exec::batch::Batch;
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::key::KeyTable;
use crate::exec::run::Run;
use crate::optimize::GroupKeys;
use crate::plan::{ExprId, OrderKey, ScopeId};
use crate::search::node_id_limit;

#[derive(Default)]
pub(crate) struct GroupTable {
    /// Where rows have owners, a key starts with its owner.
    pub(crate) keys: KeyTable,
    /// One more than the group of each node id, or 0.
    of_vertex: Vec<u32>,
    dense_keys: DenseKeys,
    small_keys: SmallKeys,
}

/// Where the rows of a batch belong.
pub(crate) struct RowGroups {
    /// The group of each row.
    pub(crate) groups: Vec<u32>,
    /// The positions of the rows that start a group, in the order of those groups.
    pub(crate) firsts: Vec<u32>,
}

impl GroupTable {
    pub(crate) fn len(&self) -> usize {
        self.keys.keys().len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.keys.bytes() + self.of_vertex.len() * 4
    }

    pub(crate) fn place(&mut self, run: &Run, keys: &GroupKeys, rows: &Batch) -> Result<RowGroups> {
        match keys.by_vertex {
            _ if keys.exprs.is_empty() && rows.owners.is_empty() && self.len() > 0 => {
                Ok(RowGroups { groups: vec![0; rows.len], firsts: Vec::new() })
            }
            Some(scope) => self.place_by_vertex(run, scope, &keys.exprs, rows),
            None => self.place_by_keys(run, &keys.exprs, rows),
        }
    }

    fn place_by_vertex(
        &mut self,
        run: &Run,
        scope: ScopeId,
        keys: &[ExprId],
        rows: &Batch,
    ) -> Result<RowGroups> {
        if self.of_vertex.is_empty() {
            self.of_vertex = vec![0; node_id_limit(run.metadata())];
        }
        let (nodes, mut unknown, mut firsts) = (rows.vertices(scope)?, Vec::new(), Vec::new());
        for (row, &node) in (0..).zip(nodes) {
            if self.of_vertex[node as usize] == 0 {
                // Anything but 0, until its group is known.
                self.of_vertex[node as usize] = u32::MAX;
                unknown.push(row);
            }
        }
        if !unknown.is_empty() {
            let placed = self.place_by_keys(run, keys, &rows.take(&unknown, None))?;
            for (&row, group) in unknown.iter().zip(placed.groups) {
                self.of_vertex[nodes[row as usize] as usize] = group + 1;
            }
            firsts.extend(placed.firsts.iter().map(|&first| unknown[first as usize]));
        }
        Ok(RowGroups {
            groups: nodes.iter().map(|&node| self.of_vertex[node as usize] - 1).collect(),
            firsts,
        })
    }

    fn place_by_keys(&mut self, run: &Run, keys: &[ExprId], rows: &Batch) -> Result<RowGroups> {
        let view = run.snapshot.view();
        let columns = Evaluator { run, view: &view }
            .key_columns(keys.iter().copied().map(OrderKey::ascending), rows)?;
        let (mut key, mut firsts) = (Vec::new(), Vec::new());
        let mut find = |row: usize| {
            key.clear();
            if let Some(owner) = rows.owners.get(row) {
                key.extend(owner.to_be_bytes());
            }
            columns.write(row, &mut key);
            let (group, is_new) = self.keys.insert(&key);
            if is_new {
                firsts.push(row as u32);
            }
            group
        };
        // The two caches know a key by its values alone.
        let groups = if rows.owners.is_empty() {
            (self.dense_keys.groups(&columns.values, rows.len, &mut find))
                .unwrap_or_else(|| self.small_keys.groups(&columns.values, rows.len, find))
        } else {
            (0..rows.len).map(find).collect()
        };
        Ok(RowGroups { groups, firsts })
    }
}
