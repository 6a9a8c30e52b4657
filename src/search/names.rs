//! A vertex's name, `"Type/key"`, and the vertex that a name stands for.

use crate::error::Result;
use crate::store::{ColumnId, ElementKind, TypeId, View};
use crate::value::{ValueRef, parse_scalar};

/// The vertex that has the key after the first `/`, however that is spelled, in the type before it.
pub(crate) fn named_vertex(view: &View<'_>, name: &str) -> Result<Option<u32>> {
    let metadata = view.metadata();
    let found = name.split_once('/').and_then(|(type_name, text)| {
        let (ty, key) = (
            metadata.type_id(ElementKind::Node, type_name)?,
            metadata.schema().vertex_type(type_name)?.key()?,
        );
        let index = view.index(ElementKind::Node, ty, metadata.column_id(&key.name)?)?;
        Some(index.first((&parse_scalar(text, key.ty.scalar()).ok()?).into()))
    });
    found.unwrap_or(Ok(None))
}

/// Reads the keys of vertices. It remembers the latest type, as vertices come in runs of one.
pub(crate) struct KeyReader<'a> {
    view: &'a View<'a>,
    latest: Option<(TypeId, Option<ColumnId>)>,
}

impl<'a> KeyReader<'a> {
    pub(crate) fn new(view: &'a View<'a>) -> Self {
        Self { view, latest: None }
    }

    /// The name of the vertex's type, and its key as text. `None` if it is absent, or its type has no key.
    pub(crate) fn parts(&mut self, node: u32) -> Result<Option<(&'a str, String)>> {
        let metadata = self.view.metadata();
        let ty = metadata.type_of(ElementKind::Node, node);
        let type_name = metadata.type_name(ElementKind::Node, ty);
        let find_column = || metadata.column_id(&metadata.schema().vertex_type(type_name)?.key()?.name);
        self.latest.take_if(|(latest, _)| *latest != ty);
        let Some(column) = self.latest.get_or_insert_with(|| (ty, find_column())).1 else { return Ok(None) };
        let (chunk, slot) = metadata.locate(node);
        Ok(match self.view.column(ElementKind::Node, column).get(chunk)?.get(slot) {
            ValueRef::Null => None,
            ValueRef::Text(key) => Some((type_name, key.to_owned())),
            key => Some((type_name, key.to_value().to_string())),
        })
    }

    pub(crate) fn name(&mut self, node: u32) -> Result<Option<String>> {
        Ok(self.parts(node)?.map(|(type_name, key)| [type_name, "/", &key].concat()))
    }
}
