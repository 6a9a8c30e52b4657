//! Runs a search: picks the walk or the index, and sorts and cuts the hits.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::Bound;

use super::compare::ValueTest;
use super::conditions::Conditions;
use super::resolve::{ELEMENTS_PER_VIEW, existing, report_ids};
use super::{Query, Reading};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::native::{
    DbKeyOrder, QueryConditionData, QueryId, QueryResult, SearchQuery, SearchQueryAlgorithm,
};
use crate::search::ElementWalk;
use crate::store::{Element, ElementKind, Key, Side, Snapshot};
use crate::value::DbValue;

/// A walk looks at its limits once in so many elements.
const ELEMENTS_PER_CHECK: usize = 256;

impl Query for SearchQuery {
    fn read(&self, source: Reading<'_>) -> Result<QueryResult> {
        report_ids(source, &hits(source, self)?)
    }
}

pub(super) fn hits(source: Reading<'_>, search: &SearchQuery) -> Result<Vec<Element>> {
    if search.algorithm == SearchQueryAlgorithm::Index {
        return look_up(source.0, search);
    }
    let [offset, limit] = [search.offset, search.limit].map(|n| usize::try_from(n).unwrap_or(usize::MAX));
    let end = if limit == 0 { usize::MAX } else { offset.saturating_add(limit) };
    let mut hits = if search.order_by.is_empty() {
        walk(source, search, end)?
    } else {
        sorted(source, &walk(source, search, usize::MAX)?, &search.order_by)?
    };
    hits.truncate(end);
    hits.drain(..offset.min(hits.len()));
    Ok(hits)
}

fn walk(Reading(snapshot, limits): Reading<'_>, search: &SearchQuery, most: usize) -> Result<Vec<Element>> {
    let conditions = Conditions::new(&snapshot.view(), &search.conditions)?;
    let (judged, passed) = (Cell::new(0_usize), Cell::new(0_usize));
    let walk = ElementWalk::new(snapshot, most, |view, element, distance| {
        if judged.replace(judged.get() + 1).is_multiple_of(ELEMENTS_PER_CHECK) {
            limits.check_time()?;
            limits.check_room(passed.get() * size_of::<Element>())?;
        }
        let verdict = conditions.judge(view, element, distance)?;
        passed.set(passed.get() + usize::from(verdict.passes));
        Ok(verdict)
    });
    if search.algorithm == SearchQueryAlgorithm::Elements {
        return walk.scan();
    }
    let (nowhere, existing) = (QueryId::default(), |id| existing(&snapshot.view(), id));
    let (start, side) = if search.destination == nowhere {
        (existing(&search.origin)?, Side::Out)
    } else if search.origin == nowhere {
        (existing(&search.destination)?, Side::In)
    } else {
        let (origin, destination) = (existing(&search.origin)?, existing(&search.destination)?);
        let has_path = origin.is_node() && destination.is_node() && origin != destination;
        return if has_path { walk.cheapest_path(origin.id, destination.id) } else { Ok(Vec::new()) };
    };
    match search.algorithm {
        SearchQueryAlgorithm::DepthFirst => walk.depth_first(start, side),
        _ => walk.breadth_first(start, side),
    }
}

fn look_up(snapshot: &Snapshot, search: &SearchQuery) -> Result<Vec<Element>> {
    let refusal = |message: String| Diagnostic::error(codes::UNKNOWN_INDEX, message);
    let Some(QueryConditionData::KeyValue { key, value }) =
        search.conditions.first().map(|first| &first.data)
    else {
        return Err(
            refusal("an index search needs a key and a value as its first condition".to_owned()).into()
        );
    };
    let (view, test) = (snapshot.view(), ValueTest::new(snapshot.metadata(), key, value));
    let (mut hits, mut ids) = (Vec::new(), Vec::new());
    for kind in [ElementKind::Node, ElementKind::Edge] {
        let index = view.any_element_index(kind, test.key().value());
        let index = index.ok_or_else(|| refusal(format!("the key {} has no index", key.quoted())))?;
        for operand in test.operands() {
            index.find(Bound::Included(operand.into()), Bound::Included(operand.into()), &mut ids)?;
            let found = ids.drain(..).map(|id| Element { kind, id });
            hits.extend(found.filter(|&hit| test.operand_for(snapshot.metadata(), hit) == operand));
        }
    }
    Ok(hits)
}

fn sorted(
    Reading(snapshot, limits): Reading<'_>,
    hits: &[Element],
    order: &[DbKeyOrder],
) -> Result<Vec<Element>> {
    let key = |(DbKeyOrder::Asc(key) | DbKeyOrder::Desc(key)): &'_ DbKeyOrder| key.clone();
    let names: Vec<DbValue> = order.iter().map(key).collect();
    let keys: Vec<_> = names.iter().map(|name| Key::new(snapshot.metadata(), name)).collect();
    let (mut values, mut bytes) = (Vec::with_capacity(hits.len()), 0);
    for batch in hits.chunks(ELEMENTS_PER_VIEW) {
        limits.check_time()?;
        let view = snapshot.view();
        for (&hit, key) in batch.iter().flat_map(|hit| keys.iter().map(move |key| (hit, key))) {
            let value = view.value(hit, key)?.to_value();
            bytes += value.footprint();
            limits.check_room(bytes)?;
            values.push(value);
        }
    }
    let compare = |((left, right), order): ((&DbValue, &DbValue), &DbKeyOrder)| match order {
        DbKeyOrder::Desc(_) if !left.is_null() && !right.is_null() => right.cmp(left),
        // Null is the greatest value.
        _ => left.cmp(right),
    };
    let mut rows: Vec<_> = values.chunks(keys.len()).zip(hits).collect();
    rows.sort_by(|(left, _), (right, _)| {
        left.iter().zip(*right).zip(order).map(compare).find(|by| by.is_ne()).unwrap_or(Ordering::Equal)
    });
    Ok(rows.into_iter().map(|(_, &hit)| hit).collect())
}
