//! Finds the first vertices of a match, once or for each row.

use super::pending::{Paused, Pending};
use crate::error::Result;
use crate::exec::batch::{Batch, Column, Slot};

use crate::exec::expr::evaluate::Evaluator;

use crate::exec::run::Run;
use crate::exec::unplanned::unplanned;
use crate::optimize::{Enter, Probe, Resolved, ScopeSet, TestId, type_ids};
use crate::plan::{Element, ExprId, ScopeId};
use crate::schema::Direction;
use crate::search::{ColumnPredicate, NullPolicy, PropertyFilter, named_vertex};
use crate::store::ElementKind;
use crate::value::{DbValue, ValueRef};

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
                look_up(run, *scope, *key, value, &mut found)?;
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
pub(crate) fn indexed_edges(run: &Run, test: TestId, from: ScopeId, to: ScopeId) -> Result<Batch> {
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

fn look_up(run: &Run, scope: ScopeId, key: ExprId, value: ValueRef<'_>, found: &mut Vec<u32>) -> Result<()> {
    let Resolved::Column(column) = &run.bound.expr(key).resolved else { return Err(unplanned("an index")) };
    let (predicate, declared) = (ColumnPredicate::Equals(value.to_value()), column.ty.as_ref());
    let test = PropertyFilter {
        kind: column.kind,
        column: column.id,
        predicate,
        null_policy: NullPolicy::ONLY_TRUE,
    };
    let Some(declared) = declared else { return Ok(()) };
    for ty in type_ids(&run.bound.scope(scope).types) {
        test.look_up(&run.snapshot, ty, declared.scalar(), found)?;
    }
    Ok(())
}
