//! Runs the five inserts. The store checks the schema's constraints, and takes back a query that fails.

use super::resolve::{counted, elements, existing, find, listed, report_ids, unknown_element, unknown_type};
use super::{QueryMut, ReadContext, WriteContext};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::native::{
    DbElement, DbId, DbKeyValue, InsertAliasesQuery, InsertEdgesQuery, InsertIndexQuery, InsertNodesQuery,
    InsertValuesQuery, QueryId, QueryIds, QueryResult, QueryValues,
};
use crate::store::{Element, ElementKind, Metadata, Transaction, TypeId};
use crate::value::DbValue;

impl QueryMut for InsertNodesQuery {
    fn write(&self, WriteContext { transaction, limits }: WriteContext<'_, '_>) -> Result<QueryResult> {
        let inserted = InsertedType::new(transaction.metadata(), ElementKind::Node, self.of_type.as_deref())?;
        let given = elements(ReadContext::for_write(&transaction.snapshot(), limits), &self.ids)?;
        let count = match &self.values {
            QueryValues::Single(_) => self.count.max(self.aliases.len().max(given.len()) as u64),
            QueryValues::Multi(sets) => sets.len() as u64,
        };
        if count < self.aliases.len() as u64 {
            return Err(mismatch("aliases", self.aliases.len(), "sets of values", count));
        }
        if !given.is_empty() && count != given.len() as u64 {
            return Err(mismatch("ids", given.len(), "nodes to write", count));
        }
        let mut nodes = Vec::new();
        for (position, set) in sets_for(&self.values, count, limits)?.enumerate() {
            limits.check_time()?;
            let alias = self.aliases.get(position);
            let known = match (given.get(position), alias) {
                (Some(&node), _) => Some(node),
                (None, Some(alias)) => {
                    transaction.snapshot().view().node_with_alias(alias)?.map(Element::node)
                }
                (None, None) => None,
            };
            let node = match known {
                Some(node) => inserted.update(transaction, node, set)?,
                None => Element::node(transaction.insert_node(inserted.new_type(), pairs(set))?),
            };
            if let Some(alias) = alias {
                transaction.set_alias(node.id, alias)?;
            }
            nodes.push(node);
        }
        report_ids(ReadContext::for_write(&transaction.snapshot(), limits), &nodes)
    }
}

impl QueryMut for InsertEdgesQuery {
    fn write(&self, WriteContext { transaction, limits }: WriteContext<'_, '_>) -> Result<QueryResult> {
        let inserted = InsertedType::new(transaction.metadata(), ElementKind::Edge, self.of_type.as_deref())?;
        let mut edges = elements(ReadContext::for_write(&transaction.snapshot(), limits), &self.ids)?;
        if edges.is_empty() {
            let from = end_nodes(ReadContext::for_write(&transaction.snapshot(), limits), &self.from)?;
            let to = end_nodes(ReadContext::for_write(&transaction.snapshot(), limits), &self.to)?;
            let is_each = self.each || from.len() != to.len();
            let count = (from.len() as u64).saturating_mul(if is_each { to.len() as u64 } else { 1 });
            for (n, set) in sets_for(&self.values, count, limits)?.enumerate() {
                limits.check_time()?;
                let ends = if is_each { (from[n / to.len()], to[n % to.len()]) } else { (from[n], to[n]) };
                edges.push(Element::edge(transaction.insert_edge(inserted.new_type(), ends, pairs(set))?));
            }
        } else {
            for (&edge, set) in edges.iter().zip(sets_for(&self.values, edges.len() as u64, limits)?) {
                limits.check_time()?;
                inserted.update(transaction, edge, set)?;
            }
        }
        report_ids(ReadContext::for_write(&transaction.snapshot(), limits), &edges)
    }
}

impl QueryMut for InsertValuesQuery {
    fn write(&self, WriteContext { transaction, limits }: WriteContext<'_, '_>) -> Result<QueryResult> {
        let (ids, mut result) = (
            listed(ReadContext::for_write(&transaction.snapshot(), limits), &self.ids)?,
            QueryResult::default(),
        );
        for (id, set) in ids.iter().zip(sets_for(&self.values, ids.len() as u64, limits)?) {
            limits.check_time()?;
            let found = find(&transaction.snapshot().view(), id)?;
            match (found, id) {
                (Some(element), _) => merge(transaction, element, set)?,
                (None, QueryId::Id(DbId(0)) | QueryId::Alias(_)) => {
                    let node = transaction.insert_node(TypeId::UNTYPED, pairs(set))?;
                    if let QueryId::Alias(alias) = id {
                        transaction.set_alias(node, alias)?;
                    }
                    result.elements.push(DbElement { id: DbId(node.into()), ..DbElement::default() });
                }
                (None, QueryId::Id(_)) => return Err(unknown_element(id)),
            }
            result.result += set.len() as i64;
        }
        Ok(result)
    }
}

impl QueryMut for InsertAliasesQuery {
    fn write(&self, WriteContext { transaction, limits }: WriteContext<'_, '_>) -> Result<QueryResult> {
        let ids = listed(ReadContext::for_write(&transaction.snapshot(), limits), &self.ids)?;
        if ids.len() != self.aliases.len() {
            return Err(mismatch("ids", ids.len(), "aliases", self.aliases.len() as u64));
        }
        for (id, alias) in ids.iter().zip(&self.aliases) {
            limits.check_time()?;
            let node = of_kind(existing(&transaction.snapshot().view(), id)?, ElementKind::Node)?;
            transaction.set_alias(node, alias)?;
        }
        Ok(counted(ids.len() as i64))
    }
}

impl QueryMut for InsertIndexQuery {
    fn write(&self, WriteContext { transaction, .. }: WriteContext<'_, '_>) -> Result<QueryResult> {
        Ok(counted(transaction.create_index(&self.0)? as i64))
    }
}

/// The kind of element that a query inserts, and its type if the query names one.
struct InsertedType {
    kind: ElementKind,
    ty: Option<TypeId>,
}

impl InsertedType {
    fn new(metadata: &Metadata, kind: ElementKind, name: Option<&str>) -> Result<Self> {
        let Some(name) = name else { return Ok(Self { kind, ty: None }) };
        // The metadata keeps the numbers of types that have left the schema.
        let (vertex_type, edge_type) =
            (metadata.schema().vertex_type(name), metadata.schema().edge_type(name));
        let (fits, needed) = match kind {
            ElementKind::Node => (vertex_type.is_some_and(|ty| ty.objects == [name]), "an object type"),
            ElementKind::Edge => (edge_type.is_some(), "an edge type"),
        };
        match metadata.type_id(kind, name) {
            Some(ty) if fits => Ok(Self { kind, ty: Some(ty) }),
            _ if vertex_type.is_none() && edge_type.is_none() => Err(unknown_type(metadata, name)),
            _ => Err(Diagnostic::error(codes::WRONG_KIND, format!("`{name}` is not {needed}")).into()),
        }
    }

    fn new_type(&self) -> TypeId {
        self.ty.unwrap_or(TypeId::UNTYPED)
    }

    fn update(
        &self,
        transaction: &mut Transaction<'_>,
        element: Element,
        set: &[DbKeyValue],
    ) -> Result<Element> {
        of_kind(element, self.kind)?;
        if let Some(ty) = self.ty.filter(|&ty| ty != element.type_in(transaction.metadata())) {
            let name = transaction.metadata().type_name(self.kind, ty);
            let message = format!("{element} is not a `{name}`, and an element's type never changes");
            return Err(Diagnostic::error(codes::WRONG_ELEMENT, message).into());
        }
        merge(transaction, element, set).map(|()| element)
    }
}

fn merge(transaction: &mut Transaction<'_>, element: Element, set: &[DbKeyValue]) -> Result<()> {
    pairs(set).try_for_each(|(key, value)| transaction.set_value(element, key, value).map(drop))
}

fn pairs(set: &[DbKeyValue]) -> impl Iterator<Item = (&DbValue, &DbValue)> {
    set.iter().map(|pair| (&pair.key, &pair.value))
}

/// The values of each of so many elements. A small query can ask for billions, so their size is checked first.
fn sets_for<'v>(
    values: &'v QueryValues,
    count: u64,
    limits: &Limits,
) -> Result<impl Iterator<Item = &'v [DbKeyValue]> + use<'v>> {
    /// An element's share of the result, the undo log and the lists.
    const BARE_BYTES: usize = 256;
    match values {
        QueryValues::Multi(sets) if sets.len() as u64 != count => {
            return Err(mismatch("sets of values", sets.len(), "elements", count));
        }
        QueryValues::Multi(_) => {}
        QueryValues::Single(set) => {
            let bytes = pairs(set).map(|(key, value)| key.footprint() + value.footprint()).sum::<usize>();
            limits.charge(usize::try_from(count).unwrap_or(usize::MAX).saturating_mul(BARE_BYTES + bytes))?;
        }
    }
    Ok((0..count as usize).map(move |position| match values {
        QueryValues::Single(set) => set.as_slice(),
        QueryValues::Multi(sets) => &sets[position],
    }))
}

/// A listed edge is refused, and one that a search finds is dropped.
fn end_nodes(context: ReadContext<'_>, ids: &QueryIds) -> Result<Vec<u32>> {
    let ends =
        elements(context, ids)?.into_iter().filter(|end| end.is_node() || matches!(ids, QueryIds::Ids(_)));
    ends.map(|end| of_kind(end, ElementKind::Node)).collect()
}

fn of_kind(element: Element, kind: ElementKind) -> Result<u32> {
    if element.kind == kind {
        return Ok(element.id);
    }
    let needed = if element.is_node() { "an edge" } else { "a node" };
    Err(Diagnostic::error(codes::WRONG_ELEMENT, format!("{element} stands where {needed} must")).into())
}

fn mismatch(left_name: &str, left: usize, right_name: &str, right: u64) -> Error {
    let message = format!("the {left_name} number {left}, and the {right_name} {right}");
    Diagnostic::error(codes::COUNT_MISMATCH, message).into()
}
