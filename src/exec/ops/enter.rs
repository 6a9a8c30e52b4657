//! Brings the block of a match into the rows: finds its first vertices, once or for each row, and holds it to a
//! limit of its own.

use super::cursor::{Cursor, Paused, Pending};
use crate::error::Result;
use crate::exec::batch::{Batch, Column, Slot};
use crate::exec::expr::documents::group_key;
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::key::{KeyTable, encode};
use crate::exec::run::{Run, unplanned};
use crate::optimize::{Enter, Probe, Resolved, ScopeSet, Sequence, TestId, type_ids};
use crate::plan::{Element, ExprId, ScopeId};
use crate::schema::Direction;
use crate::search::{ColumnPredicate, NullPolicy, PropertyFilter, named_vertex};
use crate::store::ElementKind;
use crate::value::{DbValue, ValueRef};

/// The calls of nested steps after which other work gets a turn.
const CALLS: usize = 256;

/// The vertices of a scope, by the value of a key. Without a key they are all in one bucket.
#[derive(Default)]
pub(crate) struct Buckets {
    keys: KeyTable,
    lists: Vec<Vec<u32>>,
    members: usize,
    charged: usize,
}

impl Buckets {
    pub(crate) fn add(
        &mut self,
        run: &Run,
        (scope, key): (ScopeId, Option<ExprId>),
        rows: &Batch,
    ) -> Result<()> {
        let view = run.snapshot.view();
        let values = key.map(|key| Evaluator { run, view: &view }.vector(key, rows)).transpose()?;
        for (row, &node) in rows.vertices(scope)?.iter().enumerate() {
            let (bucket, is_new) =
                self.keys.insert(&Self::key(values.as_ref().map(|values| values.get(row))));
            self.lists.extend(is_new.then(Vec::new));
            self.lists[bucket as usize].push(node);
        }
        self.members += rows.len;
        let bytes = self.keys.bytes() + self.lists.capacity() * size_of::<Vec<u32>>() + self.members * 8;
        run.limits.charge_growth(&mut self.charged, bytes)
    }

    fn key(value: Option<ValueRef<'_>>) -> Vec<u8> {
        let mut key = Vec::new();
        if let Some(value) = value {
            encode((&group_key(value)).into(), false, &mut key);
        }
        key
    }

    /// Null is equal to nothing.
    fn get(&self, value: Option<ValueRef<'_>>) -> &[u32] {
        let bucket = self.keys.get(&Self::key(value)).filter(|_| !value.is_some_and(ValueRef::is_null));
        bucket.map_or(&[], |bucket| &self.lists[bucket as usize])
    }
}

/// Takes rows from `pending` until it has made about a batch.
pub(crate) fn enter(
    run: &Run,
    Enter { scope, probe }: &Enter,
    pending: &mut Pending,
    keep: &ScopeSet,
) -> Result<Batch> {
    let (view, start) = (run.snapshot.view(), pending.at);
    // The values of a row that is paused are fetched again, so it goes alone.
    let end =
        pending.batch.len.min(start + if pending.paused.is_some() { 1 } else { run.batch_size.div_ceil(8) });
    let values =
        probe.value().map(|it| Evaluator { run, view: &view }.vector(it, &pending.batch.slice(start..end)));
    let (values, mut found, mut parents) = (values.transpose()?, Vec::new(), Vec::new());
    let has_type = |&node: &u32| fits(run, *scope, node);
    while pending.at < end && found.len() < run.batch_size {
        let (row, value) = (pending.at, values.as_ref().map(|values| values.get(pending.at - start)));
        match (probe, value) {
            (Probe::Vertex(other), _) => {
                found.extend(Some(pending.batch.ids(Slot::Element(*other))?[row]).filter(has_type));
            }
            (Probe::Name(_), Some(ValueRef::Text(name))) => {
                found.extend(named_vertex(&view, name)?.filter(has_type));
            }
            (Probe::Index { key, .. }, Some(value)) if !value.is_null() => {
                look_up(run, (*scope, *key), value, &mut found)?;
            }
            (Probe::Bucket { table, .. }, _) => {
                let taken = if let Some(Paused::Taken(taken)) = pending.paused.take().as_deref() {
                    *taken
                } else {
                    0
                };
                let rest = &run.buckets(*table)?.get(value)[taken..];
                let count = rest.len().min(run.batch_size);
                found.extend_from_slice(&rest[..count]);
                pending.paused = (count < rest.len()).then(|| Box::new(Paused::Taken(taken + count)));
            }
            _ => {}
        }
        parents.resize(found.len(), row as u32);
        pending.at += usize::from(pending.paused.is_none());
    }
    let mut output = pending.batch.take(&parents, Some(keep));
    output.set(Slot::vertex(*scope), Column::Ids(found));
    Ok(output)
}

fn fits(run: &Run, scope: ScopeId, node: u32) -> bool {
    node != 0
        && run.bound.scope(scope).types.contains(run.metadata().type_of(ElementKind::Node, node).0 as usize)
}

/// The vertices that a constant names, or that its items do, each once.
pub(crate) fn named_vertices(run: &Run, scope: ScopeId, names: ExprId) -> Result<Vec<u32>> {
    let (view, mut found) = (run.snapshot.view(), Vec::new());
    let names = match run.constants.get(&run.bound, names).ok_or_else(|| unplanned("a name"))? {
        DbValue::List(names) => names,
        name => std::slice::from_ref(name),
    };
    for name in names {
        run.limits.check_time()?;
        if let DbValue::String(name) = name {
            found.extend(named_vertex(&view, name)?.filter(|&node| fits(run, scope, node)));
        }
    }
    found.sort_unstable();
    found.dedup();
    Ok(found)
}

/// A row for each way to cross from one scope to the next by an edge that an index finds.
pub(crate) fn indexed_edges(run: &Run, test: TestId, [from, to]: [ScopeId; 2]) -> Result<Batch> {
    let (mut origins, mut edges, mut targets) = (Vec::new(), Vec::new(), Vec::new());
    for &(ty, direction) in &run.bound.scope(to).ways {
        let mut found = Vec::new();
        if !run.look_up(test, ty, &mut found)? {
            return Err(unplanned("an index"));
        }
        run.limits.check_room((edges.len() + found.len()) * 28)?;
        found.sort_unstable();
        for part in found.chunks(run.batch_size) {
            run.limits.check_time()?;
            let view = run.snapshot.view();
            for &edge in part {
                let (source, target) = view.ends(edge)?;
                let forwards = (direction != Direction::In).then_some((source, target));
                let is_repeat = forwards.is_some() && source == target;
                let backwards = (direction != Direction::Out && !is_repeat).then_some((target, source));
                for (origin, target) in forwards.into_iter().chain(backwards) {
                    if fits(run, from, origin) && fits(run, to, target) {
                        origins.push(origin);
                        edges.push(edge);
                        targets.push(target);
                    }
                }
            }
        }
    }
    let mut rows = Batch::of_vertices(from, origins);
    rows.set(Slot::vertex(to), Column::Ids(targets));
    rows.set(Slot::Element(Element::Edge(to)), Column::Ids(edges));
    Ok(rows)
}

fn look_up(
    run: &Run,
    (scope, key): (ScopeId, ExprId),
    value: ValueRef<'_>,
    found: &mut Vec<u32>,
) -> Result<()> {
    let Resolved::Column(column) = &run.bound.expr(key).resolved else { return Err(unplanned("an index")) };
    let (predicate, declared) = (ColumnPredicate::Equals(value.to_value()), column.ty.as_ref());
    let test = PropertyFilter {
        kind: column.kind,
        column: column.id,
        predicate,
        null_policy: NullPolicy::ONLY_TRUE,
    };
    for (ty, declared) in type_ids(&run.bound.scope(scope).types).filter_map(|ty| Some((ty, declared?))) {
        test.look_up(&run.snapshot, ty, declared.scalar(), found)?;
    }
    Ok(())
}

/// Runs the steps for one row after another, and keeps at most `limit` of what each gives.
pub(crate) fn each(run: &Run, (steps, limit): (&Sequence, ExprId), pending: &mut Pending) -> Result<Batch> {
    let (mut output, mut calls) = (Batch::default(), 0..CALLS);
    while pending.left() > 0 && !calls.is_empty() && output.len < run.batch_size {
        let (mut cursor, mut left) = match pending.paused.take().map(|paused| *paused) {
            Some(Paused::Steps(cursor, left)) => (cursor, left),
            _ => (
                Cursor::new(pending.batch.slice(pending.at..pending.at + 1)),
                run.amounts(None, Some(limit)).1,
            ),
        };
        while left > 0 && !cursor.is_done() && calls.next().is_some() {
            if let Some(rows) = cursor.advance(run, steps)? {
                let count = left.min(rows.len as u64);
                output.append(rows.slice(0..count as usize));
                left -= count;
            }
        }
        pending.paused = (left > 0 && !cursor.is_done()).then(|| Box::new(Paused::Steps(cursor, left)));
        pending.at += usize::from(pending.paused.is_none());
    }
    Ok(output)
}
