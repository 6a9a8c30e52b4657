//! Builds what shows a whole vertex, edge or path: names, documents, and the lists along a recursion's path.

use std::sync::Arc;

use foldhash::HashMap;

use super::evaluate::Evaluator;
use super::vector::{Nested, Vector};
use crate::error::Result;
use crate::exec::batch::{Batch, Column, Slot};
use crate::exec::unplanned::unplanned;
use crate::plan::{Element, ScopeId};
use crate::schema::Direction;
use crate::search::KeyReader;
use crate::store::{ColumnId, ElementKind, Metadata, TypeId};
use crate::value::document::to_document;
use crate::value::{DbValue, Object, Origin};

/// What the documents of one type share.
struct DocumentFields {
    type_name: Arc<str>,
    keys: Arc<[String]>,
    columns: Vec<ColumnId>,
}

impl DocumentFields {
    fn new(metadata: &Metadata, kind: ElementKind, ty: TypeId) -> Self {
        let own = if kind == ElementKind::Node { ["_id", "_key"] } else { ["_from", "_to"] };
        let mut properties = metadata.properties(kind, ty);
        properties.retain(|(_, property)| !own.contains(&property.name.as_str()));
        let names = own.into_iter().chain(properties.iter().map(|(_, property)| property.name.as_str()));
        Self {
            type_name: metadata.type_name(kind, ty).into(),
            keys: names.map(str::to_owned).collect(),
            columns: properties.iter().map(|&(column, _)| column).collect(),
        }
    }
}

impl<'a> Evaluator<'a> {
    pub(crate) fn names(self, nodes: &[u32]) -> Result<Vector<'a>> {
        let mut reader = KeyReader::new(self.view);
        self.build(nodes, |node| Ok(reader.name(node)?.into()))
    }

    pub(crate) fn keys(self, nodes: &[u32]) -> Result<Vector<'a>> {
        let mut reader = KeyReader::new(self.view);
        self.build(nodes, |node| Ok(reader.parts(node)?.map(|(_, key)| key).into()))
    }

    pub(crate) fn end_names(self, edges: &[u32], end: Direction) -> Result<Vector<'a>> {
        let mut reader = KeyReader::new(self.view);
        self.build(edges, |edge| {
            let (from, to) = self.view.ends(edge)?;
            Ok(reader.name(if end == Direction::Out { from } else { to })?.into())
        })
    }

    pub(crate) fn documents(self, of: Element, ids: &[u32]) -> Result<Vector<'a>> {
        let (metadata, kind) =
            (self.run.metadata(), if of.is_edge() { ElementKind::Edge } else { ElementKind::Node });
        let (mut reader, mut fields_by_type) = (KeyReader::new(self.view), HashMap::default());
        self.build(ids, |id| {
            let (ty, (chunk, slot)) = (metadata.type_of(kind, id), metadata.locate(id));
            let DocumentFields { type_name, keys, columns } =
                fields_by_type.entry(ty.0).or_insert_with(|| DocumentFields::new(metadata, kind, ty));
            let mut values = Vec::<DbValue>::with_capacity(keys.len());
            if of.is_edge() {
                let (from, to) = self.view.ends(id)?;
                values.extend([reader.name(from)?.into(), reader.name(to)?.into()]);
            } else {
                let key = reader.parts(id)?.map(|(_, key)| key);
                values.extend([key.as_ref().map(|key| [type_name, "/", key].concat()).into(), key.into()]);
            }
            for &column in &*columns {
                values.push(to_document(self.view.column(kind, column).get(chunk)?.get(slot)));
            }
            let origin = Origin {
                id: if of.is_edge() { -i64::from(id) } else { id.into() },
                type_name: Arc::clone(type_name),
            };
            Ok(DbValue::Object(Object::new(Arc::clone(keys), values, Some(origin))))
        })
    }

    /// A value for each element, within the run's limits. An absent one gives null.
    fn build(self, ids: &[u32], mut value_of: impl FnMut(u32) -> Result<DbValue>) -> Result<Vector<'a>> {
        let (mut values, mut bytes) = (Vec::with_capacity(ids.len()), 0);
        for part in ids.chunks(64) {
            for &id in part {
                bytes += values.push_mut(if id == 0 { DbValue::Null } else { value_of(id)? }).footprint();
            }
            self.run.limits.check_room(bytes)?;
            self.run.limits.check_time()?;
        }
        Ok(Vector::Owned(values))
    }

    /// For each row, a list along its path. `items` is given a row for each step, with that step's vertex and edge.
    pub(crate) fn along(
        self,
        scope: ScopeId,
        with_start: bool,
        batch: &Batch,
        items: impl FnOnce(&Batch) -> Result<Vector<'a>>,
    ) -> Result<Nested<'a>> {
        let paths = match batch.column(Slot::Path(scope)) {
            Some(Column::Paths(paths)) => &paths[..],
            _ if batch.len == 0 => &[],
            _ => return Err(unplanned("a path")),
        };
        let (mut links, mut ranges) = (Vec::new(), Vec::with_capacity(paths.len()));
        for path in paths {
            let start = links.len();
            links.extend(path.backwards());
            let is_present = links.len() > start;
            links.truncate(links.len() - usize::from(is_present && !with_start));
            links[start..].reverse();
            ranges.push(is_present.then_some(start..links.len()));
            self.run.limits.check_room(links.len() * size_of::<DbValue>())?;
            if links.len() - start > self.run.batch_size {
                self.run.limits.check_time()?;
            }
        }
        let (nodes, edges) = links.into_iter().unzip();
        let mut steps = Batch::of_vertices(scope, nodes);
        steps.set(Slot::Element(Element::Edge(scope)), Column::Ids(edges));
        Ok(Nested::Lists { ranges, items: Box::new(Nested::Flat(items(&steps)?)) })
    }
}
