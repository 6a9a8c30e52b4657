//! Prints a schema as complete SDL: all that a query may name is declared, so GraphQL editors can complete it.
//!
//! Invariant: the text loads again as a schema with the same types, edges and roots.

use std::fmt::{self, Display, Formatter};

use async_graphql_parser::Positioned;
use async_graphql_parser::types::{ConstDirective, DirectiveDefinition, InputValueDefinition};
use async_graphql_value::ConstValue;
use indexmap::{IndexMap, IndexSet};

use super::Schema;
use super::catalog::is_namesake;
use super::declarations::{Declarations, Declared, EDGE_PROPERTIES, GRAPHQL_SCALARS, Kind, Placed};
use super::directives::BUILT_IN_SDL;
use super::graphql::Document;
use crate::diagnostic::{Locate, Report};

const VERTEX_FIELDS: &str = r#"  "The number of rows in the enclosing fold."
  _x_count: Int
  "The vertex's id."
  _x_id: Int
  "The properties of the edge that led here."
  _x_edge: _x_Edge
  "The score of the scope's full-text matches."
  _x_score: Float
  "The distance at which a recursion reached the vertex."
  _x_depth: Int
  "A property of each vertex along a recursion's path."
  _x_path(of: String!): [_x_Value]
"#;
const EDGE_FIELDS: &str = "  _x_id: Int\n  _x_score: Float\n";
/// GraphQL itself declares these.
const STANDARD_DIRECTIVES: [&str; 2] = ["deprecated", "specifiedBy"];

impl Schema {
    /// The schema as SDL for ordinary GraphQL tools, with the built-in scalars, directives and `_x_` fields
    /// declared. Descriptions are kept and comments are not.
    pub fn to_sdl(&self) -> String {
        let document = Document::new("<built in>", BUILT_IN_SDL);
        let parsed = Vec::from_iter(document.parse_schema().map(|syntax| (&document, syntax)));
        let built_in = Declarations::gather(&parsed, &mut Report::default());
        self.with_declarations(|own| Printer { schema: self, own, built_in: &built_in }.to_string())
    }
}

struct Printer<'a, 'd, 'b> {
    schema: &'a Schema,
    own: &'a Declarations<'d>,
    built_in: &'a Declarations<'b>,
}

impl Display for Printer<'_, '_, '_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.operations(f)?;
        let is_listed = |name: &str| !GRAPHQL_SCALARS.contains(&name) && name != "_x_Value";
        for (name, ty) in self.own.types.iter().filter(|(name, _)| is_listed(name)) {
            write_type(f, name, &ty.item)?;
        }
        for (name, ty) in self.built_in.types.iter().filter(|(name, _)| self.own.get(name).is_none()) {
            write_type(f, name, &ty.item)?;
        }
        self.edge_properties(f)?;
        for (name, built_in) in &self.built_in.directives {
            let own = self.own.directives.get(name);
            if let Some(namesake) = own.filter(|own| is_namesake(own.item)) {
                write_directive(f, namesake, None)?;
            } else if own.is_some() || !STANDARD_DIRECTIVES.contains(name) {
                write_directive(f, built_in, own)?;
            }
        }
        for (name, own) in &self.own.directives {
            if !self.built_in.directives.contains_key(name) {
                write_directive(f, own, None)?;
            }
        }
        Ok(())
    }
}

impl Printer<'_, '_, '_> {
    fn operations(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let is_declared = self.own.query_type().is_some();
        let made_up = if self.own.get("Query").is_some() { "_x_Query" } else { "Query" };
        let query = if is_declared { self.own.query_name() } else { made_up };
        writeln!(
            f,
            "schema{} {{\n  query: {query}",
            uses(self.own.schema_directives.iter().map(|it| it.item))
        )?;
        for (operation, ty) in self.own.operations.iter().filter(|(operation, _)| **operation != "query") {
            writeln!(f, "  {operation}: {}", ty.item)?;
        }
        writeln!(f, "}}")?;
        if is_declared {
            return Ok(());
        }
        writeln!(f, "\ntype {query} {{")?;
        for root in self.schema.roots() {
            writeln!(f, "  {}: [{}]", root.name, root.target)?;
        }
        writeln!(f, "}}")
    }

    /// The fields of `_x_edge` depend on the edge that was followed, which GraphQL cannot say. So its type has the
    /// properties of all edge types.
    fn edge_properties(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut types = IndexMap::new();
        for property in self.schema.edge_types().flat_map(|ty| ty.properties.values()) {
            let ty = property.ty.admitting_null().to_string();
            let known = types.entry(&property.name).or_insert_with(|| ty.clone());
            if *known != ty {
                "_x_Value".clone_into(known);
            }
        }
        writeln!(f, "\n\"A value whose type depends on the query.\"\nscalar _x_Value")?;
        writeln!(f, "\n\"The properties of all edge types.\"\ntype {EDGE_PROPERTIES} {{")?;
        for (name, ty) in &types {
            writeln!(f, "  {name}: {ty}")?;
        }
        writeln!(f, "{EDGE_FIELDS}}}")
    }
}

fn write_type(f: &mut Formatter<'_>, name: &str, ty: &Declared) -> fmt::Result {
    let (keyword, meta_fields) = match ty.kind {
        Kind::Scalar => ("scalar", ""),
        Kind::Enum => ("enum", ""),
        Kind::Input => ("input", ""),
        Kind::Union => ("union", ""),
        Kind::Operation => ("type", ""),
        Kind::Edge => ("type", EDGE_FIELDS),
        Kind::Object => ("type", VERTEX_FIELDS),
        Kind::Interface => ("interface", VERTEX_FIELDS),
    };
    let interfaces = enclosed(" implements ", " & ", "", ty.interfaces.keys());
    let directives = uses(ty.directives.iter().map(|it| it.item));
    write!(f, "\n{}{keyword} {name}{interfaces}{directives}", described(ty.description, "", "\n"))?;
    if matches!(ty.kind, Kind::Scalar | Kind::Union) {
        return writeln!(f, "{}", enclosed(" = ", " | ", "", ty.members.keys()));
    }
    writeln!(f, " {{")?;
    for (name, Placed { item: field, .. }) in ty.own_fields() {
        let arguments = enclosed("(", ", ", ")", field.arguments.iter().map(|it| input(&it.node, false)));
        let about = described(field.description.as_ref(), "  ", "\n");
        writeln!(f, "{about}  {name}{arguments}: {}{}", field.ty, uses(nodes(&field.directives)))?;
    }
    for (name, Placed { item: value, .. }) in &ty.values {
        writeln!(
            f,
            "{}  {name}{}",
            described(value.description.as_ref(), "  ", "\n"),
            uses(nodes(&value.directives))
        )?;
    }
    for field in ty.inputs.values() {
        writeln!(f, "  {}", input(field.item, false))?;
    }
    writeln!(f, "{meta_fields}}}")
}

type PlacedDirective<'d> = Placed<'d, &'d DirectiveDefinition>;

/// A schema's own declaration of a built-in directive may add places, and arguments, which become optional.
fn write_directive(
    f: &mut Formatter<'_>,
    main: &PlacedDirective,
    own: Option<&PlacedDirective>,
) -> fmt::Result {
    let (definition, extra) = (main.item, own.map(|own| own.item));
    let is_new = |it: &&InputValueDefinition| {
        nodes(&definition.arguments).all(|known| known.name.node != it.name.node)
    };
    let added =
        extra.into_iter().flat_map(|it| nodes(&it.arguments)).filter(is_new).map(|it| input(it, true));
    let arguments =
        enclosed("(", ", ", ")", nodes(&definition.arguments).map(|it| input(it, false)).chain(added));
    let locations = std::iter::once(definition).chain(extra).flat_map(|it| nodes(&it.locations));
    let locations: IndexSet<_> =
        locations.map(|location| upper_snake_case(&format!("{location:?}"))).collect();
    let repeatable = if is_repeatable(main) || own.is_some_and(is_repeatable) { " repeatable" } else { "" };
    let (about, places) =
        (described(definition.description.as_ref(), "", "\n"), enclosed("", " | ", "", locations));
    writeln!(f, "\n{about}directive @{}{arguments}{repeatable} on {places}", definition.name)
}

/// The parser reports every directive as repeatable, so this looks for the keyword in the source.
fn is_repeatable(directive: &PlacedDirective) -> bool {
    directive.item.locations.first().is_some_and(|first| {
        let (source, bytes) = directive.place.document.at(first.pos).locate();
        let before = source.text[..bytes.start].trim_end_matches(|c: char| c == '|' || c.is_whitespace());
        before.trim_end_matches("on").trim_end().ends_with("repeatable")
    })
}

/// `FieldDefinition` as `FIELD_DEFINITION`.
fn upper_snake_case(name: &str) -> String {
    let mut words = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && !words.is_empty() {
            words.push('_');
        }
        words.push(letter);
    }
    words.to_uppercase()
}

fn nodes<T>(items: &[Positioned<T>]) -> impl Iterator<Item = &T> {
    items.iter().map(|item| &item.node)
}

/// Joins the items between `open` and `close`. With no items, those are left out too.
fn enclosed(
    open: &str,
    separator: &str,
    close: &str,
    items: impl IntoIterator<Item = impl Display>,
) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { String::new() } else { format!("{open}{}{close}", items.join(separator)) }
}

fn described(description: Option<&Positioned<String>>, before: &str, after: &str) -> String {
    enclosed(before, "", after, description.map(|text| quoted(&text.node)))
}

/// A JSON string is a GraphQL string too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn input(input: &InputValueDefinition, as_optional: bool) -> String {
    let mut ty = input.ty.node.clone();
    ty.nullable |= as_optional;
    let default = enclosed(" = ", "", "", input.default_value.iter().map(|it| value(&it.node)));
    let about = described(input.description.as_ref(), "", " ");
    format!("{about}{}: {ty}{default}{}", input.name, uses(nodes(&input.directives)))
}

fn uses<'a>(directives: impl Iterator<Item = &'a ConstDirective>) -> String {
    let with_arguments = |it: &ConstDirective| {
        let arguments = it.arguments.iter().map(|(name, given)| format!("{name}: {}", value(&given.node)));
        format!(" @{}{}", it.name, enclosed("(", ", ", ")", arguments))
    };
    directives.map(with_arguments).collect()
}

fn value(given: &ConstValue) -> String {
    match given {
        ConstValue::String(text) => quoted(text),
        ConstValue::List(items) => format!("[{}]", enclosed("", ", ", "", items.iter().map(value))),
        ConstValue::Object(members) => {
            let members = members.iter().map(|(name, member)| format!("{name}: {}", value(member)));
            format!("{{{}}}", enclosed("", ", ", "", members))
        }
        plain => plain.to_string(),
    }
}
