//! Exports as JSON Lines and as CSV, in the forms that an import reads.
//!
//! Invariant: every value reads back as it was. Text is never altered, not even where it looks like a formula.

use std::io::Write;
use std::ops::Bound;
use std::path::Path;

use super::folder::StagedFolder;
use super::{ElementChunk, Elements};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::io::results::{csv, json};
use crate::io::spelling::fold;
use crate::schema::Property;
use crate::store::{ElementKind, Snapshot, TypeId, View};
use crate::value::{DbValue, ValueRef, natural_value};

/// Writes `nodes.jsonl` and `edges.jsonl`, with everything in the graph.
pub(crate) fn export_json_lines(snapshot: &Snapshot, path: &Path, replace: bool) -> Result<()> {
    let names = ElementKind::BOTH.map(|kind| format!("{}.jsonl", plural(kind)));
    let (folder, mut writer) = (StagedFolder::prepare(path, &names, replace)?, Writer::new(snapshot)?);
    for (kind, name) in ElementKind::BOTH.into_iter().zip(&names) {
        let types = snapshot.metadata().type_ids(kind).map(|ty| Elements { snapshot, kind, ty });
        writer.file(&folder, name, types, Writer::json_line)?;
    }
    folder.publish()
}

/// Writes a table for each declared type. Returns its warnings.
pub(crate) fn export_csv(snapshot: &Snapshot, path: &Path, replace: bool) -> Result<Vec<Diagnostic>> {
    let types: Vec<_> =
        ElementKind::BOTH.into_iter().flat_map(|kind| Elements::declared(snapshot, kind)).collect();
    let names: Vec<_> =
        types.iter().map(|it| format!("{}.{}.csv", it.type_name(), plural(it.kind))).collect();
    let (folder, mut writer) = (StagedFolder::prepare(path, &names, replace)?, Writer::new(snapshot)?);
    for (&elements, name) in types.iter().zip(&names) {
        let mut header = vec!["~label"];
        header.extend(id_columns(elements.kind));
        header.extend(TypedElements::of(elements).properties.iter().map(|property| property.name.as_str()));
        writer.text.extend(header.join(",").bytes().chain([b'\n']));
        writer.file(&folder, name, [elements], Writer::csv_row)?;
    }
    folder.publish()?;
    let message = format!("the tables write JSON's own `null` as no value: {} in all", writer.json_nulls);
    let warning =
        Diagnostic::warning(codes::NOT_EXPORTED, message).with_help("only JSON Lines keeps them apart");
    Ok(Vec::from_iter((writer.json_nulls > 0).then_some(warning)))
}

fn plural(kind: ElementKind) -> &'static str {
    ["nodes", "edges"][kind as usize]
}

fn id_columns(kind: ElementKind) -> [&'static str; 2] {
    [["~id", "~ref"], ["~from", "~to"]][kind as usize]
}

/// The elements of one type, with its properties.
struct TypedElements<'a> {
    elements: Elements<'a>,
    properties: Vec<&'a Property>,
}

impl<'a> TypedElements<'a> {
    fn of(elements: Elements<'a>) -> Self {
        let properties = elements.snapshot.metadata().properties(elements.kind, elements.ty);
        Self { elements, properties: properties.into_iter().map(|(_, property)| property).collect() }
    }

    /// The member name for an undeclared key-value, if an import would read it back unchanged from plain JSON.
    fn plain_name<'k>(&self, (key, value): &'k (DbValue, DbValue)) -> Option<&'k str> {
        let DbValue::String(name) = key else { return None };
        let (schema, owner, folded) =
            (self.elements.snapshot.metadata().schema(), self.elements.type_name(), fold(name));
        let takes_it = |property: &&Property| {
            let written = schema.written(owner, Some(&property.name));
            fold(&property.name) == folded || written.is_some_and(|written| written.names.contains(name))
        };
        let is_free = !name.starts_with('~') && !self.properties.iter().any(takes_it);
        let is_exact = matches!(value, DbValue::String(_))
            || natural_value(&value.to_json()).into_undeclared() == *value;
        (is_free && is_exact).then_some(name)
    }
}

struct Writer {
    /// What is not yet in the file.
    text: Vec<u8>,
    /// A node without an alias gets this and its id as its `~ref`. It is chosen so that no alias starts with it.
    ref_prefix: String,
    json_nulls: u64,
}

#[derive(serde::Serialize)]
struct Tagged<'a> {
    key: &'a DbValue,
    value: &'a DbValue,
}

impl Writer {
    fn new(snapshot: &Snapshot) -> Result<Self> {
        let (view, mut number) = (snapshot.view(), String::new());
        for next in 1_u64.. {
            // `;` follows `:`, so these bounds hold the aliases that start with the prefix.
            let [low, high] = [':', ';'].map(|last| format!("_{number}{last}"));
            let (low, high) = (Bound::Included(ValueRef::Text(&low)), Bound::Excluded(ValueRef::Text(&high)));
            if view.alias_index().map_or(Ok(0), |index| index.count(low, high))? == 0 {
                break;
            }
            number = next.to_string();
        }
        Ok(Self { text: Vec::new(), ref_prefix: format!("_{number}:"), json_nulls: 0 })
    }

    fn file<'a>(
        &mut self,
        folder: &StagedFolder<'_>,
        name: &str,
        types: impl IntoIterator<Item = Elements<'a>>,
        write: fn(&mut Self, &TypedElements<'_>, &ElementChunk<'_>, u32) -> Result<()>,
    ) -> Result<()> {
        let (mut file, failed) = (folder.create(name)?, |error| folder.unwritable(name, error));
        let mut flush = |text: &mut Vec<u8>| file.write_all(text.drain(..).as_slice()).map_err(failed);
        for table in types.into_iter().map(TypedElements::of) {
            table.elements.for_each_chunk(|chunk| {
                for &id in &chunk.ids {
                    write(self, &table, chunk, id)?;
                }
                flush(&mut self.text)
            })?;
        }
        flush(&mut self.text)?;
        file.sync_all().map_err(failed)
    }

    /// The cells of the `id_columns`.
    fn names(&self, table: &TypedElements<'_>, view: &View<'_>, id: u32) -> Result<[Option<String>; 2]> {
        let reference = |node| format!("{}{node}", self.ref_prefix);
        if table.elements.kind == ElementKind::Node {
            return Ok(view
                .alias(id)?
                .map_or_else(|| [None, Some(reference(id))], |alias| [Some(alias.to_owned()), None]));
        }
        // The ends may lie in any chunk, and the view that is passed in would keep all those in memory.
        let ((from, to), view) = (view.ends(id)?, view.snapshot().view());
        let name =
            |node| view.alias(node).map(|alias| Some(alias.map_or_else(|| reference(node), str::to_owned)));
        Ok([name(from)?, name(to)?])
    }

    fn csv_row(&mut self, table: &TypedElements<'_>, chunk: &ElementChunk<'_>, id: u32) -> Result<()> {
        self.text.extend(table.elements.type_name().bytes());
        let names = self.names(table, chunk.view, id)?;
        let names = names.iter().map(|name| name.as_deref().map_or(ValueRef::Null, ValueRef::Text));
        for value in names.chain((0..table.properties.len()).map(|property| chunk.value(id, property))) {
            self.json_nulls += u64::from(has_json_null(value));
            self.text.push(b',');
            csv::write_value(value, true, &mut self.text);
        }
        self.text.push(b'\n');
        Ok(())
    }

    fn json_line(&mut self, table: &TypedElements<'_>, chunk: &ElementChunk<'_>, id: u32) -> Result<()> {
        let Elements { kind, ty, .. } = table.elements;
        let label =
            if ty == TypeId::UNTYPED { ValueRef::Null } else { ValueRef::Text(table.elements.type_name()) };
        self.text.extend(br#"{"~label":"#);
        json::write_value::<false>(label, &mut self.text);
        for (column, name) in id_columns(kind).into_iter().zip(self.names(table, chunk.view, id)?) {
            self.member(column, name.as_deref().map_or(ValueRef::Null, ValueRef::Text));
        }
        let mut tagged = Vec::new();
        for (position, property) in table.properties.iter().enumerate() {
            match chunk.value(id, position) {
                value if has_json_null(value) => {
                    tagged.push((property.name.as_str().into(), value.to_value()));
                }
                value => self.member(&property.name, value),
            }
        }
        // From the first key-value that needs the tagged form on, all go into `~values`, which keeps their order.
        let mut pairs = chunk.view.pairs(kind, id)?;
        while let [pair, rest @ ..] = pairs
            && let Some(name) = table.plain_name(pair)
        {
            self.member(name, (&pair.1).into());
            pairs = rest;
        }
        let tagged: Vec<_> = tagged.iter().chain(pairs).map(|(key, value)| Tagged { key, value }).collect();
        if !tagged.is_empty() {
            self.text.extend(br#","~values":"#);
            // Every value has a tagged form, and writing to a vector cannot fail.
            let _ = serde_json::to_writer(&mut self.text, &tagged);
        }
        self.text.extend(b"}\n");
        Ok(())
    }

    fn member(&mut self, name: &str, value: ValueRef<'_>) {
        if !value.is_null() {
            self.text.push(b',');
            json::write_value::<false>(ValueRef::Text(name), &mut self.text);
            self.text.push(b':');
            json::write_value::<false>(value, &mut self.text);
        }
    }
}

/// Whether it is, or lists, a JSON value of `null`, which plain JSON cannot tell from no value.
fn has_json_null(value: ValueRef<'_>) -> bool {
    match value {
        ValueRef::Other(DbValue::Json(json)) => json.value().is_null(),
        ValueRef::Other(DbValue::List(items)) => items.iter().any(|item| has_json_null(item.into())),
        _ => false,
    }
}
