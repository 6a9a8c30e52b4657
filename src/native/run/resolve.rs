//! From the ids of a query to the store's elements, and from those back to a result.

use std::borrow::Cow;

use super::ReadContext;
use super::search::hits;
use crate::diagnostic::{Diagnostic, codes, nearest};
use crate::error::{Error, Result};
use crate::native::{DbElement, DbId, DbKeyValue, QueryId, QueryIds, QueryResult};
use crate::store::{Element, Metadata, View};
use crate::value::DbValue;

/// So many elements are read through one view, which keeps their chunks alive.
pub(super) const ELEMENTS_PER_VIEW: usize = 1024;

pub(super) fn find(view: &View<'_>, id: &QueryId) -> Result<Option<Element>> {
    match id {
        QueryId::Alias(alias) => Ok(view.node_with_alias(alias)?.map(Element::node)),
        QueryId::Id(id) => {
            id.element().map_or(Ok(None), |element| Ok(view.contains(element)?.then_some(element)))
        }
    }
}

pub(super) fn existing(view: &View<'_>, id: &QueryId) -> Result<Element> {
    find(view, id)?.ok_or_else(|| unknown_element(id))
}

pub(super) fn unknown_element(id: &QueryId) -> Error {
    let message = match id {
        QueryId::Id(id) => format!("no element has the id {}", id.0),
        QueryId::Alias(alias) => format!("no node has the alias {}", DbValue::from(alias).quoted()),
    };
    Diagnostic::error(codes::UNKNOWN_ELEMENT, message).into()
}

pub(super) fn unknown_type(metadata: &Metadata, name: &str) -> Error {
    let (schema, quoted) = (metadata.schema(), DbValue::from(name).quoted());
    let names = schema.vertex_types().map(|ty| &*ty.name).chain(schema.edge_types().map(|ty| &*ty.name));
    let hint = nearest(name, names).map(|near| format!(": did you mean `{near}`?")).unwrap_or_default();
    Diagnostic::error(codes::UNKNOWN_TYPE, format!("the schema has no type {quoted}{hint}")).into()
}

/// The listed elements, which must all exist, or the hits.
pub(super) fn elements(context: ReadContext<'_>, ids: &QueryIds) -> Result<Vec<Element>> {
    match ids {
        QueryIds::Ids(ids) => ids.iter().map(|id| existing(&context.snapshot.view(), id)).collect(),
        QueryIds::Search(search) => hits(context, search),
    }
}

/// For the writes that look each id up only at its turn, after the writes to those before it.
pub(super) fn listed<'a>(context: ReadContext<'_>, ids: &'a QueryIds) -> Result<Cow<'a, [QueryId]>> {
    Ok(match ids {
        QueryIds::Ids(ids) => ids.into(),
        QueryIds::Search(search) => {
            hits(context, search)?.into_iter().map(|hit| DbId::of(hit).into()).collect()
        }
    })
}

/// The result that lists these elements, but for those whose values are `None`.
pub(super) fn report(
    ReadContext { snapshot, limits, .. }: ReadContext<'_>,
    found: &[Element],
    values_of: impl Fn(&View<'_>, Element) -> Result<Option<Vec<DbKeyValue>>>,
) -> Result<QueryResult> {
    limits.charge(found.len().saturating_mul(size_of::<DbElement>()))?;
    let mut elements = Vec::with_capacity(found.len());
    for batch in found.chunks(ELEMENTS_PER_VIEW) {
        limits.check_time()?;
        let view = snapshot.view();
        for &element in batch {
            let Some(values) = values_of(&view, element)? else { continue };
            if values.capacity() > 0 {
                let held: usize =
                    values.iter().map(|pair| pair.key.footprint() + pair.value.footprint()).sum();
                limits.charge(held + (values.capacity() - values.len()) * size_of::<DbKeyValue>())?;
            }
            let ends = if element.is_node() { None } else { Some(view.ends(element.id)?) };
            let (from, to) = ends.map(|(from, to)| (DbId(from.into()), DbId(to.into()))).unzip();
            elements.push(DbElement { id: DbId::of(element), from, to, values });
        }
    }
    Ok(QueryResult { result: elements.len() as i64, elements })
}

/// As [`report`], with no values.
pub(super) fn report_ids(context: ReadContext<'_>, found: &[Element]) -> Result<QueryResult> {
    report(context, found, |_, _| Ok(Some(Vec::new())))
}

pub(super) fn counted(result: i64) -> QueryResult {
    QueryResult { result, elements: Vec::new() }
}
