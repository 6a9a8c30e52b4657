//! Runs the eight selects.

use std::ops::Bound;

use indexmap::IndexSet;

use super::resolve::{elements, report};
use super::{Query, ReadContext};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::native::{
    DbElement, DbKeyValue, QueryIds, QueryResult, SelectAliasesQuery, SelectAllAliasesQuery,
    SelectEdgeCountQuery, SelectIndexesQuery, SelectKeyCountQuery, SelectKeysQuery, SelectNodeCountQuery,
    SelectValuesQuery,
};
use crate::search::degree;
use crate::store::{Element, ElementKind, Key, Side, View};

impl Query for SelectValuesQuery {
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
        if self.keys.is_empty() {
            return select(context, &self.ids, |view, element| {
                Ok(view
                    .values(element)?
                    .into_iter()
                    .map(|(key, value)| (key, value.to_value()).into())
                    .collect())
            });
        }
        let distinct: IndexSet<_, foldhash::fast::RandomState> = self.keys.iter().collect();
        let keys: Vec<_> =
            distinct.into_iter().map(|key| Key::new(context.snapshot.metadata(), key)).collect();
        select(context, &self.ids, |view, element| {
            let mut values = Vec::with_capacity(keys.len());
            for key in &keys {
                let value = view.value(element, key)?;
                if value.is_null() {
                    refuse_if_listed(&self.ids, || format!("{element} has no key {}", key.value().quoted()))?;
                } else {
                    values.push((key.value().clone(), value.to_value()).into());
                }
            }
            Ok(values)
        })
    }
}

impl Query for SelectKeysQuery {
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
        select(context, &self.0, |view, element| {
            Ok(view.values(element)?.into_iter().map(|(key, _)| (key, 0).into()).collect())
        })
    }
}

impl Query for SelectKeyCountQuery {
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
        select(context, &self.0, |view, element| {
            Ok(vec![("key_count", view.values(element)?.len() as u64).into()])
        })
    }
}

impl Query for SelectEdgeCountQuery {
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
        let sides = &[Side::Out, Side::In][usize::from(!self.from)..=usize::from(self.to)];
        select(context, &self.ids, |view, element| {
            let count = if element.is_node() { degree(view, element.id, sides)? } else { 0 };
            Ok(vec![("edge_count", count).into()])
        })
    }
}

impl Query for SelectAliasesQuery {
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
        report(context, &elements(context, &self.0)?, |view, element| {
            let alias = alias_of(view, element)?;
            if alias.is_none() {
                refuse_if_listed(&self.0, || format!("{element} has no alias"))?;
            }
            Ok(alias)
        })
    }
}

impl Query for SelectAllAliasesQuery {
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
        let mut nodes = Vec::new();
        if let Some(index) = context.snapshot.view().alias_index() {
            index.find(Bound::Unbounded, Bound::Unbounded, &mut nodes)?;
        }
        report(context, &nodes.into_iter().map(Element::node).collect::<Vec<_>>(), alias_of)
    }
}

impl Query for SelectIndexesQuery {
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
        let indexes = context.snapshot.metadata().indexed_keys();
        Ok(about_the_database(indexes.map(|(key, entries)| (key.clone(), entries).into()).collect()))
    }
}

impl Query for SelectNodeCountQuery {
    fn read(&self, context: ReadContext<'_>) -> Result<QueryResult> {
        let metadata = context.snapshot.metadata();
        let count: u64 =
            metadata.type_ids(ElementKind::Node).map(|ty| metadata.count(ElementKind::Node, ty)).sum();
        Ok(about_the_database(vec![("node_count", count).into()]))
    }
}

fn select(
    context: ReadContext<'_>,
    ids: &QueryIds,
    values_of: impl Fn(&View<'_>, Element) -> Result<Vec<DbKeyValue>>,
) -> Result<QueryResult> {
    report(context, &elements(context, ids)?, |view, element| values_of(view, element).map(Some))
}

fn alias_of(view: &View<'_>, element: Element) -> Result<Option<Vec<DbKeyValue>>> {
    let alias = if element.is_node() { view.alias(element.id)? } else { None };
    Ok(alias.map(|alias| vec![("alias", alias).into()]))
}

/// A search's hit may lack what is selected.
fn refuse_if_listed(ids: &QueryIds, message: impl FnOnce() -> String) -> Result<()> {
    match ids {
        QueryIds::Ids(_) => Err(Diagnostic::error(codes::MISSING_KEY, message()).into()),
        QueryIds::Search(_) => Ok(()),
    }
}

fn about_the_database(values: Vec<DbKeyValue>) -> QueryResult {
    QueryResult { result: values.len() as i64, elements: vec![DbElement { values, ..DbElement::default() }] }
}
