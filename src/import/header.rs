//! Reads a table's header in any of its dialects, and with the file's name decides what the table holds.

use std::collections::HashSet;
use std::ops::Range;

use super::csv::MAX_CELLS;
use super::findings::{Fault, quoted};
use super::input::Input;
use super::layout::Layout;
use super::local::Spelling;
use super::record::{Cell, Column, Role};
use super::records::Heading;
use super::types::{Type, Types};
use crate::diagnostic::codes;
use crate::io::spelling::fold;
use crate::store::{ElementKind, TypeId};
use crate::value::{ScalarType, ValueType};

/// What plain tables call an edge's source and its target, with or without `_id`.
const USUAL_ENDS: [[&str; 2]; 5] =
    [["from", "to"], ["source", "target"], ["src", "dst"], ["source", "destination"], ["start", "end"]];
/// The name of a first column that has none, which is how data frames write their row labels.
pub(super) const ROW_LABELS: &str = "index";

pub(super) struct Header {
    pub(super) heading: Heading,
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

    /// The columns with the keys of an edge's ends, if a file with these columns and no labels holds edges.
    pub(super) fn plain_ends(&self, columns: &[Column], types: &Types<'_>) -> Option<[usize; 2]> {
        let [node, edge] = self.default_types;
        let name = edge.map(|edge| types.get(ElementKind::Edge, edge).name);
        let declared =
            name.and_then(|name| types.metadata.schema().written(name, None)).and_then(|written| {
                let [from, to] = written
                    .ends
                    .each_ref()
                    .map(|names| position(columns, |it| names.iter().any(|name| fold(name) == it)));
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
        let meaning = |column: &Column| match column.role {
            Role::Value => own.iter().find_map(|ty| ty.names.find(&column.name)).map(Ok),
            Role::Blank => None,
            role => Some(Err(role as u8)),
        };
        let meanings: HashSet<_> = columns.iter().filter_map(meaning).collect();
        meanings.len() + self.plain_ends(&columns, types).map_or(0, |ends| ends.len())
    }
}

pub(super) fn usual_ends(columns: &[Column]) -> Option<[usize; 2]> {
    USUAL_ENDS.iter().find_map(|pair| {
        let [from, to] =
            pair.map(|end| position(columns, |name| matches!(name.strip_prefix(end), Some("" | "id"))));
        Some([from?, to?])
    })
}

/// `is_wanted` gets folded names.
fn position(columns: &[Column], is_wanted: impl Fn(&str) -> bool) -> Option<usize> {
    columns.iter().position(|column| column.role == Role::Value && is_wanted(&fold(&column.name)))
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
    pub(super) fn new(
        heading: Heading,
        context: Context,
        input: &Input,
        types: &Types<'_>,
    ) -> Result<Self, Fault> {
        let row = heading.bytes.clone();
        let mut header = Self { heading, kind: ElementKind::Node, context };
        header.choose_kind(types);
        header
            .check(input, types)
            .map_err(|(message, help)| Fault::new(codes::BAD_HEADER, row, message).help(help))?;
        Ok(header)
    }

    /// Whether a column may be read as numbers with a fraction, under some type.
    pub(super) fn may_have_fractions(&self, types: &Types<'_>) -> bool {
        let has_fraction = |ty: &ValueType| matches!(ty.scalar(), ScalarType::Float | ScalarType::Decimal);
        let is_labelled = self.has(Role::Label) || self.has(Role::Labels);
        let own = self.context.default_types[self.kind as usize];
        let possible = types.metadata.type_ids(self.kind).filter(|&ty| is_labelled || Some(ty) == own);
        possible
            .flat_map(|ty| &types.get(self.kind, ty).properties)
            .any(|property| has_fraction(&property.ty))
            || self.heading.columns.iter().filter_map(|column| column.written_type.as_ref()).any(has_fraction)
    }

    fn has(&self, role: Role) -> bool {
        self.heading.columns.iter().any(|column| column.role == role)
    }

    fn choose_kind(&mut self, types: &Types<'_>) {
        let [node, edge] = self.context.default_types;
        let is_labelled = self.has(Role::Label) || self.has(Role::Labels);
        if let Some(ends) = self.context.plain_ends(&self.heading.columns, types) {
            for (position, role) in ends.into_iter().zip([Role::From, Role::To]) {
                let column = &mut self.heading.columns[position];
                *column = Column { spelling: column.spelling.take(), ..Column::new("", role) };
            }
            (self.kind, self.context.ends_are_keys) = (ElementKind::Edge, true);
        } else if self.has(Role::From)
            || self.has(Role::To)
            || (edge.is_some() && node.is_none() && !is_labelled)
        {
            self.kind = ElementKind::Edge;
        } else if let Some(id) = self.heading.columns.iter().find(|column| column.role == Role::Id) {
            let space = types.labelled(ElementKind::Node, id.prefix.trim_end_matches('/'));
            self.context.default_types[0] = node.or(space);
        }
    }

    /// The error is a message and its help.
    fn check(&self, input: &Input, types: &Types<'_>) -> Result<(), (String, String)> {
        let read_as = || {
            let count = self.heading.columns.len();
            format!(
                "this header has {count} {}; if that is wrong, pass `--delimiter` or `--header-line`",
                if count == 1 { "column" } else { "columns" }
            )
        };
        if self.kind == ElementKind::Edge && !(self.has(Role::From) && self.has(Role::To)) {
            let message = "a table of edges needs `from` and `to`, `source` and `target`, `~from` and `~to`, or `:START_ID` and `:END_ID`";
            let help =
                format!("name other columns with `@written(from:, to:)` on the edge type; {}", read_as());
            return Err((message.to_owned(), help));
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
            self.heading.columns.iter().filter_map(|column| ty.names.find(&column.name)).collect();
        // An update keeps the values that it does not give.
        let may_update = types.updatable.is_some() && self.kind == ElementKind::Node;
        if let Some(&missing) = ty.required.iter().find(|required| !may_update && !matched.contains(required))
        {
            let message =
                format!("there is no column `{}`, which {} requires", ty.properties[missing].name, ty.name);
            return Err((message, read_as()));
        }
        if matched.is_empty()
            && self.heading.columns.iter().all(|column| matches!(column.role, Role::Value | Role::Blank))
        {
            return Err((format!("none of the columns is a property of {}", ty.name), read_as()));
        }
        Ok(())
    }
}

pub(super) fn read_columns(
    text: &str,
    cells: &[Cell],
    (input, layout): (&Input, Layout),
) -> Result<Vec<Column>, Fault> {
    if let Some(last) = cells.get(MAX_CELLS - 1) {
        let message = format!("the header reaches the limit of {MAX_CELLS} columns");
        return Err(Fault::new(codes::TOO_LARGE, last.bytes.clone(), message));
    }
    let has_row_labels =
        cells.iter().all(|cell| cell.text(text).is_none_or(|name| fold(&name) != ROW_LABELS));
    // LDBC's tables name both ends of an edge as in `Person.id|Person.id`.
    let id_at = |at: usize| cells.get(at)?.text(text).filter(|name| name.ends_with(".id"));
    let has_twin_ends = id_at(0).is_some() && id_at(0) == id_at(1);
    let mut seen = HashSet::new();
    let read = |cell: &Cell| {
        let written = cell.text(text).unwrap_or_default();
        let name = match (written.trim(), cell.column) {
            ("", 0) if has_row_labels => ROW_LABELS,
            (_, end @ (0 | 1)) if has_twin_ends => USUAL_ENDS[0][end],
            (name, _) => name,
        };
        let spelling = Some(Spelling::new(input, layout, cell.column));
        let column = Column { spelling, ..read_column(name, &cell.bytes)? };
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
pub(super) fn read_column(written: &str, bytes: &Range<usize>) -> Result<Column, Fault> {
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
        "string" | "char" => ScalarType::String,
        "date" | "datetime" | "localdatetime" | "timestamp" | "time" | "localtime" | "duration" | "point"
        | "json" => ScalarType::Custom(suffix.into()),
        _ => return Column::named(written, bytes),
    };
    if name.is_empty() {
        return Ok(Column::new("", Role::Blank));
    }
    let ty = ValueType::of(scalar);
    Ok(Column { written_type: Some(if is_list { ty.list() } else { ty }), ..Column::named(name, bytes)? })
}
