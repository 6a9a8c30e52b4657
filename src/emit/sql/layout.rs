//! The tables that an export makes: one for each object type and each edge type, and their names.
//!
//! Invariant: the names follow from the schema alone, are the same for every engine, and differ from each other
//! in more than case. They are a stored format.

use foldhash::HashSet;
use indexmap::IndexMap;

use crate::schema::{Property, Schema, TypeKind};

/// The `_x_id` of a node or an edge.
pub(crate) const ID: &str = "_x_id";
pub(crate) const ALIAS: &str = "_x_alias";
/// The ids of an edge's two nodes.
pub(crate) const ENDS: [&str; 2] = ["_x_from", "_x_to"];

/// PostgreSQL silently truncates a longer name.
const MAX_NAME_BYTES: usize = 63;
/// Every table of PostgreSQL has these.
const SYSTEM_COLUMNS: [&str; 6] = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

pub(crate) struct TableLayout<'a> {
    pub(crate) nodes: IndexMap<&'a str, Table<'a>>,
    pub(crate) edges: IndexMap<&'a str, Table<'a>>,
}

pub(crate) struct Table<'a> {
    pub(crate) name: String,
    /// Each property with its column's name, in schema order.
    pub(crate) columns: Vec<(&'a Property, String)>,
}

impl<'a> TableLayout<'a> {
    pub(crate) fn new(schema: &'a Schema) -> Self {
        let mut names = Names::default();
        let objects = schema.vertex_types().filter(|ty| ty.kind == TypeKind::Object);
        let nodes =
            objects.map(|ty| (&*ty.name, Table::new(names.table(&ty.name), ty.properties()))).collect();
        let edges = schema.edge_types();
        let edges = edges.map(|ty| (&*ty.name, Table::new(names.table(&ty.name), ty.properties.values())));
        Self { nodes, edges: edges.collect() }
    }
}

impl<'a> Table<'a> {
    fn new(name: String, properties: impl Iterator<Item = &'a Property>) -> Self {
        let reserved = [ID, ALIAS].into_iter().chain(ENDS).chain(SYSTEM_COLUMNS);
        let mut names = Names(reserved.map(str::to_owned).collect());
        Self { name, columns: properties.map(|property| (property, names.take(&property.name))).collect() }
    }
}

/// The names in use, in lower case.
#[derive(Default)]
pub(crate) struct Names(HashSet<String>);

impl Names {
    /// `wanted` if it is short enough and free. Else its start, and a checksum of all of it.
    pub(crate) fn take(&mut self, wanted: &str) -> String {
        let (mut name, mut checksum) = (wanted.to_owned(), crc32fast::Hasher::new());
        while name.len() > MAX_NAME_BYTES || !self.0.insert(name.to_lowercase()) {
            checksum.update(wanted.as_bytes());
            let start = &wanted[..wanted.floor_char_boundary(MAX_NAME_BYTES - 9)];
            name = format!("{start}_{:08x}", checksum.clone().finalize());
        }
        name
    }

    /// Spark passes over files that start with `_`, and PostgreSQL's catalog hides tables that start with `pg_`.
    fn table(&mut self, wanted: &str) -> String {
        let is_hidden = wanted.starts_with('_') || wanted.starts_with("pg_");
        self.take(&if is_hidden { format!("t_{wanted}") } else { wanted.to_owned() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_changes_only_if_an_engine_cannot_keep_it() {
        let long = "a".repeat(64);
        let sdl = format!(
            "type Town {{ select: Int Select: Int xmin: Int {long}: Int town: [_Town] }} type _Town {{ a: Int }}"
        );
        let schema = Schema::parse(&sdl).unwrap();
        let layout = TableLayout::new(&schema);
        let tables: Vec<_> = layout.nodes.values().chain(layout.edges.values()).map(|it| &*it.name).collect();
        assert_eq!(tables, ["Town", "t__Town", "town_4ce6c7a4"]);
        let columns: Vec<_> = layout.nodes["Town"].columns.iter().map(|it| &*it.1).collect();
        assert_eq!(
            columns,
            ["select", "Select_4c5eeff6", "xmin_d1f593ad", &format!("{}_89b46555", &long[..54])]
        );
    }
}
