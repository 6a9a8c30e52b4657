//! Decides from a file's name and its columns whether it holds nodes or edges, and of which type.

use std::collections::HashSet;

use super::types::{TypeInfo, Types};
use crate::diagnostic::codes;
use crate::import::findings::{Fault, quoted};
use crate::import::readers::csv::header::{Header, read_column};
use crate::import::readers::endpoint_columns::{find_column, usual_ends};
use crate::import::readers::input::Input;
use crate::import::readers::record::{Column, Role};
use crate::io::spelling::fold;
use crate::store::{ElementKind, TypeId};
use crate::value::{ScalarType, ValueType};

/// A table, all of whose rows are of one kind.
pub(super) struct TableMapping {
    pub(super) header: Header,
    pub(super) kind: ElementKind,
    pub(super) mapping: FileMapping,
}

/// What holds for every record of a file.
#[derive(Default)]
pub(super) struct FileMapping {
    /// For nodes and for edges, the type of a record that has no label.
    pub(super) default_types: [Option<TypeId>; 2],
    /// Whether an edge's ends hold keys rather than ids.
    pub(super) ends_are_keys: bool,
    /// The types at the two ends, where the file's name gives them.
    pub(super) end_types: Option<[Vec<TypeId>; 2]>,
}

impl FileMapping {
    pub(super) fn of(input: &Input, types: &Types<'_>) -> Self {
        let meaning = |name: &str| {
            let node = types.labelled(ElementKind::Node, name);
            let edge = types.labelled(ElementKind::Edge, name);
            let (edge, end_types) = match edge {
                Some(_) => (edge, None),
                None => edge_with_ends(name, types).unzip(),
            };
            node.or(edge).map(|_| Self { default_types: [node, edge], ends_are_keys: false, end_types })
        };
        input.type_names().into_iter().find_map(meaning).unwrap_or_default()
    }

    /// The columns with the keys of an edge's ends, if a file with these columns and no labels holds edges.
    pub(super) fn endpoint_columns(&self, columns: &[Column], types: &Types<'_>) -> Option<[usize; 2]> {
        let [node, edge] = self.default_types;
        let name = edge.map(|edge| types.get(ElementKind::Edge, edge).name);
        let declared =
            name.and_then(|name| types.metadata.schema().written(name, None)).and_then(|written| {
                let [from, to] = written
                    .ends
                    .each_ref()
                    .map(|names| find_column(columns, |it| names.iter().any(|name| fold(name) == it)));
                Some([from?, to?]).filter(|_| from != to)
            });
        let ends = declared.or_else(|| usual_ends(columns))?;
        // A vertex type may have properties named `from` and `to`.
        let is_node_table = node.is_some_and(|ty| {
            edge.is_none() || types.get(ElementKind::Node, ty).names.find(&columns[ends[0]].name).is_some()
        });
        let is_plain =
            |column: &Column| !matches!(column.role, Role::Label | Role::Labels | Role::From | Role::To);
        (!is_node_table && columns.iter().all(is_plain)).then_some(ends)
    }

    /// How many of a row's cells would mean something as names of columns.
    pub(super) fn count_known(&self, names: &[String], types: &Types<'_>) -> usize {
        let columns: Vec<_> = names.iter().filter_map(|name| read_column(name, &(0..0)).ok()).collect();
        let kinds = ElementKind::BOTH.into_iter().zip(self.default_types);
        let own: Vec<_> = kinds.filter_map(|(kind, ty)| Some(types.get(kind, ty?))).collect();
        // Two cells that name the same property, or the same role, count once.
        let (mut properties, mut roles) = (HashSet::new(), HashSet::new());
        for column in &columns {
            match column.role {
                Role::Value => properties.extend(own.iter().find_map(|ty| ty.names.find(&column.name))),
                Role::Blank => {}
                role => {
                    roles.insert(role);
                }
            }
        }
        properties.len() + roles.len() + self.endpoint_columns(&columns, types).map_or(0, |ends| ends.len())
    }
}

/// Reads `Person_follows_Person`. Each of the three names may have underscores of its own.
fn edge_with_ends(name: &str, types: &Types<'_>) -> Option<(TypeId, [Vec<TypeId>; 2])> {
    let cuts = |text: &str| text.match_indices('_').map(|(at, _)| at).collect::<Vec<_>>();
    cuts(name).into_iter().find_map(|first| {
        let (sources, rest) = (types.objects_named(&name[..first]), &name[first + 1..]);
        cuts(rest).into_iter().find_map(|second| {
            let edge = types.labelled(ElementKind::Edge, &rest[..second])?;
            let ends = [sources.clone(), types.objects_named(&rest[second + 1..])];
            ends.iter().all(|end| !end.is_empty()).then_some((edge, ends))
        })
    })
}

impl TableMapping {
    pub(super) fn new(
        header: Header,
        mapping: FileMapping,
        input: &Input,
        types: &Types<'_>,
    ) -> Result<Self, Fault> {
        let mut table = Self { header, kind: ElementKind::Node, mapping };
        table.choose_kind(types);
        table.check(input, types)?;
        Ok(table)
    }

    /// Whether a column may be read as numbers with a fraction, under some type.
    pub(super) fn may_have_fractions(&self, types: &Types<'_>) -> bool {
        let has_fraction = |ty: &ValueType| matches!(ty.scalar(), ScalarType::Float | ScalarType::Decimal);
        let is_labelled = self.has(Role::Label) || self.has(Role::Labels);
        let own = self.mapping.default_types[self.kind as usize];
        let possible = types.metadata.type_ids(self.kind).filter(|&ty| is_labelled || Some(ty) == own);
        possible
            .flat_map(|ty| &types.get(self.kind, ty).properties)
            .any(|property| has_fraction(&property.ty))
            || self.header.columns.iter().filter_map(|column| column.header_type.as_ref()).any(has_fraction)
    }

    fn has(&self, role: Role) -> bool {
        self.header.columns.iter().any(|column| column.role == role)
    }

    fn choose_kind(&mut self, types: &Types<'_>) {
        let [node, edge] = self.mapping.default_types;
        let is_labelled = self.has(Role::Label) || self.has(Role::Labels);
        if let Some(ends) = self.mapping.endpoint_columns(&self.header.columns, types) {
            for (position, role) in ends.into_iter().zip([Role::From, Role::To]) {
                let column = &mut self.header.columns[position];
                *column = Column { locale_parser: column.locale_parser.take(), ..Column::new("", role) };
            }
            (self.kind, self.mapping.ends_are_keys) = (ElementKind::Edge, true);
        } else if self.has(Role::From)
            || self.has(Role::To)
            || (edge.is_some() && node.is_none() && !is_labelled)
        {
            self.kind = ElementKind::Edge;
        } else if let Some(id) = self.header.columns.iter().find(|column| column.role == Role::Id) {
            let space = types.labelled(ElementKind::Node, id.prefix.trim_end_matches('/'));
            self.mapping.default_types[0] = node.or(space);
        }
    }

    fn check(&self, input: &Input, types: &Types<'_>) -> Result<(), Fault> {
        let refuse = |message: String, help: String| {
            Err(Fault::new(codes::BAD_HEADER, self.header.bytes.clone(), message).help(help))
        };
        let read_as = || {
            let count = self.header.columns.len();
            format!(
                "this header has {count} {}; if that is wrong, pass `--delimiter` or `--header-line`",
                if count == 1 { "column" } else { "columns" }
            )
        };
        if self.kind == ElementKind::Edge && !(self.has(Role::From) && self.has(Role::To)) {
            let message = "a table of edges needs `from` and `to`, `source` and `target`, `~from` and `~to`, or `:START_ID` and `:END_ID`";
            let help =
                format!("name other columns with `@written(from:, to:)` on the edge type; {}", read_as());
            return refuse(message.to_owned(), help);
        }
        if self.has(Role::Label) || self.has(Role::Labels) {
            return Ok(());
        }
        let Some(ty) = self.mapping.default_types[self.kind as usize] else {
            let (name, what) =
                (input.type_names()[0], if self.kind == ElementKind::Node { "an object" } else { "an edge" });
            let message =
                format!("the table has no `~label` column, and its name {} is not {what} type", quoted(name));
            return refuse(message, types.label_help(self.kind, name));
        };
        let ty: &TypeInfo<'_> = types.get(self.kind, ty);
        let matched: HashSet<usize> =
            self.header.columns.iter().filter_map(|column| ty.names.find(&column.name)).collect();
        // An update keeps the values that it does not give.
        let may_update = types.upsert_base.is_some() && self.kind == ElementKind::Node;
        if let Some(&missing) = ty.required.iter().find(|required| !may_update && !matched.contains(required))
        {
            let message =
                format!("there is no column `{}`, which {} requires", ty.properties[missing].name, ty.name);
            return refuse(message, read_as());
        }
        if matched.is_empty()
            && self.header.columns.iter().all(|column| matches!(column.role, Role::Value | Role::Blank))
        {
            return refuse(format!("none of the columns is a property of {}", ty.name), read_as());
        }
        Ok(())
    }
}
