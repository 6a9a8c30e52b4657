//! Runs a search: picks the walk or the index, and sorts and cuts the hits.
//!
//! Invariant: a search that feeds a write ignores none of its parts. One that its algorithm has no use for is refused.

use std::cell::Cell;

use super::conditions::{Conditions, Strategy};
use super::lookup::look_up;
use super::resolve::{existing, report_ids};
use super::sort::sorted;
use super::{Query, ReadContext};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::native::{QueryId, QueryResult, SearchQuery, SearchQueryAlgorithm};
use crate::search::ElementWalk;
use crate::store::{Element, Side};

/// A walk looks at its limits once in so many elements.
const ELEMENTS_PER_CHECK: usize = 256;

impl Query for SearchQuery {
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
        report_ids(context, &hits(context, self)?)
    }
}

pub(super) fn hits(context: ReadContext<'_>, search: &SearchQuery) -> Result<Vec<Element>> {
    let strategy = match search.algorithm {
        SearchQueryAlgorithm::BreadthFirst | SearchQueryAlgorithm::DepthFirst => Strategy::Walk,
        SearchQueryAlgorithm::Elements => Strategy::Scan,
        SearchQueryAlgorithm::Index => Strategy::Lookup,
    };
    let has_ends = [&search.origin, &search.destination] != [&QueryId::default(); 2];
    if context.is_for_write && strategy != Strategy::Walk && has_ends {
        let message = "only a walk has an origin or a destination, and this search is none";
        return Err(Diagnostic::error(codes::INVALID_SEARCH, message).into());
    }
    let conditions = Conditions::new(context, &search.conditions, strategy)?;
    let find = |most| match strategy {
        Strategy::Lookup => look_up(context, &conditions, most),
        Strategy::Walk | Strategy::Scan => walk(context, search, &conditions, most),
    };
    let [offset, limit] = [search.offset, search.limit].map(|n| usize::try_from(n).unwrap_or(usize::MAX));
    let end = if limit == 0 { usize::MAX } else { offset.saturating_add(limit) };
    let mut hits = if search.order_by.is_empty() {
        find(end)?
    } else {
        sorted(context, &find(usize::MAX)?, &search.order_by)?
    };
    hits.truncate(end);
    hits.drain(..offset.min(hits.len()));
    Ok(hits)
}

fn walk(
    ReadContext { snapshot, limits, .. }: ReadContext<'_>,
    search: &SearchQuery,
    conditions: &Conditions<'_>,
    most: usize,
) -> Result<Vec<Element>> {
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
