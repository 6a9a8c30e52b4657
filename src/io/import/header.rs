//! Reads a table's header in any of its dialects, and with the file's name decides what the table holds.

use std::collections::HashSet;
use std::ops::Range;

use super::findings::{Fault, quoted};
use super::input::Input;
use super::record::{Cell, Column, Role};
use super::types::{Type, Types};
use crate::diagnostic::codes;
use crate::store::{ElementKind, TypeId};
use crate::value::{ScalarType, ValueType};

pub(super) struct Header {
    pub(super) columns: Vec<Column>,
    /// As it stands in the file.
    pub(super) written: String,
    pub(super) kind: ElementKind,
    pub(super) context: Context,
}

/// What holds for every record of a file.
#[derive(Default)]
pub(super) struct Context {
    /// For nodes and for edges, the type of a record that has no label.
    pub(super) default_types: [Option<TypeId>; 2],
    /// Whether an edge's ends hold keys rather than ids.
    pub(super) ends_are_keys: bool,
    /// The types at the two ends, where the file's name gives them.
    pub(super) end_types: Option<[Vec<TypeId>; 2]>,
}

impl Context {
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

impl Header {
    /// `row` is where the `cells` lie in `text`.
    pub(super) fn read(
        (text, row, cells): (&str, Range<usize>, &[Cell]),
        input: &Input,
        types: &Types<'_>,
    ) -> Result<Self, Fault> {
        let columns = read_columns(text, cells)?;
        let context = Context::of(input, types);
        let mut header =
            Self { columns, written: text[row.clone()].to_owned(), kind: ElementKind::Node, context };
        header.choose_kind(types);
        header
            .check(input, types)
            .map_err(|(message, help)| Fault::new(codes::BAD_HEADER, row, message).help(help))?;
        Ok(header)
    }

    fn has(&self, role: Role) -> bool {
        self.columns.iter().any(|column| column.role == role)
    }

    fn choose_kind(&mut self, types: &Types<'_>) {
        let [node, edge] = self.context.default_types;
        let plain = |name: &str| {
            self.columns
                .iter()
                .position(|column| column.role == Role::Value && column.name.eq_ignore_ascii_case(name))
        };
        // A vertex type may have properties named `from` and `to`.
        let is_node_table = node.is_some_and(|ty| {
            edge.is_none() || types.get(ElementKind::Node, ty).names.find("from").is_some()
        });
        let is_labelled = self.has(Role::Label) || self.has(Role::Labels);
        let is_edge_table = (edge.is_some() && node.is_none())
            || (!is_node_table && plain("from").and(plain("to")).is_some());
        if self.has(Role::From) || self.has(Role::To) {
            self.kind = ElementKind::Edge;
        } else if is_edge_table && !is_labelled {
            for (position, role) in [(plain("from"), Role::From), (plain("to"), Role::To)] {
                if let Some(position) = position {
                    self.columns[position] = Column::new("", role);
                }
            }
            (self.kind, self.context.ends_are_keys) = (ElementKind::Edge, true);
        } else if let Some(id) = self.columns.iter().find(|column| column.role == Role::Id) {
            let space = types.labelled(ElementKind::Node, id.prefix.trim_end_matches('/'));
            self.context.default_types[0] = node.or(space);
        }
    }

    /// The error is a message and its help.
    fn check(&self, input: &Input, types: &Types<'_>) -> Result<(), (String, String)> {
        let read_as = || {
            let help = "the first row must name the columns, separated by commas, tabs, semicolons or bars";
            format!("{help}; this one has {} of them", self.columns.len())
        };
        if self.kind == ElementKind::Edge && !(self.has(Role::From) && self.has(Role::To)) {
            let message =
                "a table of edges needs `from` and `to`, `~from` and `~to`, or `:START_ID` and `:END_ID`";
            return Err((message.to_owned(), read_as()));
        }
        if self.has(Role::Label) || self.has(Role::Labels) {
            return Ok(());
        }
        let Some(ty) = self.context.default_types[self.kind as usize] else {
            let (name, what) =
                (input.type_names()[0], if self.kind == ElementKind::Node { "an object" } else { "an edge" });
            let message =
                format!("the table has no `~label` column, and its name {} is not {what} type", quoted(name));
            return Err((message, types.label_help(self.kind, name)));
        };
        let ty: &Type<'_> = types.get(self.kind, ty);
        let matched: HashSet<usize> =
            self.columns.iter().filter_map(|column| ty.names.find(&column.name)).collect();
        // An update keeps the values that it does not give.
        let may_update = types.updatable.is_some() && self.kind == ElementKind::Node;
        if let Some(&missing) = ty.required.iter().find(|required| !may_update && !matched.contains(required))
        {
            let message =
                format!("there is no column `{}`, which {} requires", ty.properties[missing].name, ty.name);
            return Err((message, read_as()));
        }
        if matched.is_empty()
            && self.columns.iter().all(|column| matches!(column.role, Role::Value | Role::Blank))
        {
            return Err((format!("none of the columns is a property of {}", ty.name), read_as()));
        }
        Ok(())
    }
}

fn read_columns(text: &str, cells: &[Cell]) -> Result<Vec<Column>, Fault> {
    let mut seen = HashSet::new();
    let read = |cell: &Cell| {
        let written = cell.text(text).unwrap_or_default();
        let column = read_column(written.trim(), &cell.bytes)?;
        let role = match column.role {
            Role::Value | Role::Ignored | Role::Blank => None,
            Role::Labels => Some(Role::Label as u8),
            role => Some(role as u8),
        };
        let is_new_name = column.name.is_empty() || seen.insert(Ok(column.name.clone()));
        if is_new_name && role.is_none_or(|role| seen.insert(Err(role))) {
            return Ok(column);
        }
        let message = format!("the column {} repeats an earlier one", quoted(&written));
        Err(Fault::new(codes::REPEATED_COLUMN, cell.bytes.clone(), message))
    };
    cells.iter().map(read).collect()
}

/// Reads `name`, `~id`, Gremlin's `name:String(single)`, or Neo4j's `name:ID(Space)` and `name:int[]{options}`.
fn read_column(written: &str, bytes: &Range<usize>) -> Result<Column, Fault> {
    if written.is_empty() {
        return Ok(Column::new("", Role::Blank));
    }
    let without_options =
        written.strip_suffix('}').and_then(|rest| rest.split_once('{')).map_or(written, |cut| cut.0);
    let (base, is_list) =
        without_options.strip_suffix("[]").map_or((without_options, false), |base| (base, true));
    let (base, space) = base.strip_suffix(')').and_then(|rest| rest.rsplit_once('(')).unwrap_or((base, ""));
    let Some((name, suffix)) = base.rsplit_once(':') else { return Column::named(written, bytes) };
    let name = name.trim();
    let in_space = |name, role| {
        let prefix = if space.is_empty() { String::new() } else { format!("{space}/") };
        Ok(Column { prefix, ..Column::new(name, role) })
    };
    let scalar = match suffix.trim().to_lowercase().as_str() {
        "id" => return in_space(name, Role::Id),
        "start_id" => return in_space("", Role::From),
        "end_id" => return in_space("", Role::To),
        // Only Neo4j's capitals mark these, since `rdfs:label` and `rdf:type` are ordinary names.
        "label" if name.is_empty() || suffix == "LABEL" => return Ok(Column::new("", Role::Labels)),
        "type" if name.is_empty() || suffix == "TYPE" => return Ok(Column::new("", Role::Label)),
        "ignore" => return Ok(Column::new("", Role::Ignored)),
        "int" | "integer" | "long" | "short" | "byte" => ScalarType::Int,
        "float" | "double" => ScalarType::Float,
        "bool" | "boolean" => ScalarType::Boolean,
        "decimal" => ScalarType::Decimal,
        "string" | "char" | "date" | "datetime" | "localdatetime" | "timestamp" | "time" | "localtime"
        | "duration" | "point" | "json" => ScalarType::String,
        _ => return Column::named(written, bytes),
    };
    if name.is_empty() {
        return Ok(Column::new("", Role::Blank));
    }
    let ty = ValueType::of(scalar);
    Ok(Column { written_type: Some(if is_list { ty.list() } else { ty }), ..Column::named(name, bytes)? })
}
