//! Writes what is inferred as SDL that a person would keep and edit.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::{IndexMap, IndexSet};

use super::column_type::Obstacle;
use super::group::RecordGroup;
use super::naming::Namespace;
use super::relationships::{EdgeGroup, InferredGraph};
use crate::diagnostic::{Diagnostic, codes};
use crate::import::findings::quoted;
use crate::io::spelling::fold;
use crate::value::ScalarType;

/// Positions among the graph's nodes.
type Members = BTreeSet<usize>;

/// A union of more types than this is named after its edge, and not after its members.
const MAX_NAMED_MEMBERS: usize = 3;
/// A declared property takes room in every element. With more columns than this, their names are likely data, so the
/// rarely filled ones stay undeclared.
const MANY_COLUMNS: usize = 1000;

#[derive(Clone)]
struct Field {
    /// Without its `!`.
    ty: String,
    is_required: bool,
    directives: String,
}

type Fields = IndexMap<String, Field>;

pub(super) fn write(graph: &InferredGraph, warnings: &mut Vec<Diagnostic>) -> String {
    let mut writer = SdlWriter::new(graph, warnings);
    let edge_names: Vec<_> = graph.edges.iter().map(|edge| writer.edge_name(edge)).collect();
    let mut edge_fields = vec![Fields::new(); graph.nodes.len()];
    for (edge, name) in graph.edges.iter().zip(&edge_names) {
        writer.add_edge_fields(edge, name, &mut edge_fields);
    }
    let nodes = graph.nodes.iter().zip(&graph.keys).zip(edge_fields);
    let fields: Vec<_> = nodes.map(|((group, &key), edges)| writer.node_fields(group, key, edges)).collect();

    let (mut parts, mut interfaces) = (Vec::new(), vec![Vec::new(); graph.nodes.len()]);
    for (name, members) in &writer.shared {
        let common = common_fields(members, &fields);
        if common.is_empty() {
            parts.push(writer.union(name, members));
        } else {
            parts.push(declaration(&format!("interface {name}"), &common));
            for &node in members {
                interfaces[node].push(name.as_str());
            }
        }
    }
    for (node, group) in graph.nodes.iter().enumerate() {
        let (name, interfaces) = (&writer.objects[node], interfaces[node].join(" & "));
        let implements = if interfaces.is_empty() { "" } else { " implements " };
        let written = written(&[("as", writer.types.unmatched(name, &group.spellings))]);
        parts.push(declaration(&format!("type {name}{implements}{interfaces}{written}"), &fields[node]));
    }
    parts.extend(writer.unions.iter().map(|(members, name)| writer.union(name, members)));
    parts.extend(graph.edges.iter().zip(&edge_names).filter_map(|(edge, name)| writer.edge_type(edge, name)));
    parts.join("\n")
}

struct SdlWriter<'a> {
    types: Namespace,
    /// The name of each object type, by its position among the graph's nodes.
    objects: Vec<String>,
    /// The labels that are not an object type's own, such as `Place` in `Place;Town`.
    shared: Vec<(String, Members)>,
    unions: IndexMap<Members, String>,
    warnings: &'a mut Vec<Diagnostic>,
}

impl<'a> SdlWriter<'a> {
    fn new(graph: &InferredGraph, warnings: &'a mut Vec<Diagnostic>) -> Self {
        let mut types = Namespace::default();
        for reserved in ScalarType::BUILT_IN.iter().map(ScalarType::name).chain(["Query"]) {
            types.claim(reserved, "");
        }
        let mut labels = IndexMap::<String, (&str, Members)>::new();
        for (node, group) in graph.nodes.iter().enumerate() {
            for label in group.labels() {
                labels.entry(fold(label)).or_insert((label, Members::new())).1.insert(node);
            }
        }
        let mut own_labels = IndexSet::new();
        let name = |group: &RecordGroup| {
            let all = group.labels();
            let own = all.iter().rfind(|label| labels[&fold(label)].1.len() == 1);
            own_labels.extend(own.map(|label| fold(label)));
            let joined = || all.concat() + if all.len() == 1 { "Only" } else { "" };
            types.claim(&own.map_or_else(joined, ToString::to_string), "Node")
        };
        let objects = graph.nodes.iter().map(name).collect();
        let others = labels.into_iter().filter(|(folded, _)| !own_labels.contains(folded));
        let shared = others.map(|(_, (label, members))| (types.claim(label, "Label"), members)).collect();
        Self { types, objects, shared, unions: IndexMap::new(), warnings }
    }

    fn edge_name(&mut self, edge: &EdgeGroup) -> String {
        self.types.claim(edge.group.name(), "edge")
    }

    fn add_edge_fields(&mut self, edge: &EdgeGroup, name: &str, fields: &mut [Fields]) {
        for (side, prefix, role) in [(0, "out", "target"), (1, "in", "source")] {
            let mut reached = BTreeMap::<usize, Members>::new();
            for join in &edge.type_pairs {
                reached.entry(join[side]).or_default().insert(join[1 - side]);
            }
            for (node, members) in reached {
                let ty = format!("[{}]", self.type_of(members, &format!("{name}_{role}")));
                let field = Field { ty, is_required: false, directives: String::new() };
                fields[node].insert(format!("{prefix}_{name}"), field);
            }
        }
    }

    /// The type that has just these members. A new union that has many gets the name `fallback`.
    fn type_of(&mut self, members: Members, fallback: &str) -> String {
        let names: Vec<_> = members.iter().map(|&node| self.objects[node].as_str()).collect();
        let label = self.shared.iter().find(|(_, own)| *own == members);
        match (&names[..], label) {
            ([only], _) => (*only).to_owned(),
            (_, Some((label, _))) => label.clone(),
            _ => {
                let name = if names.len() > MAX_NAMED_MEMBERS { fallback.into() } else { names.join("_or_") };
                self.unions.entry(members).or_insert_with(|| self.types.claim(&name, "")).clone()
            }
        }
    }

    fn union(&self, name: &str, members: &Members) -> String {
        let names: Vec<_> = members.iter().map(|&node| self.objects[node].as_str()).collect();
        format!("union {name} = {}\n", names.join(" | "))
    }

    fn node_fields(&mut self, group: &RecordGroup, key: Option<usize>, edges: Fields) -> Fields {
        let mut fields = self.properties(group, key, &edges);
        fields.extend(edges);
        if fields.is_empty() {
            // GraphQL wants a field in every type, and this one is there anyway.
            let id = Field { ty: "Int".into(), is_required: false, directives: String::new() };
            fields.insert("_x_id".into(), id);
        }
        fields
    }

    fn edge_type(&mut self, edge: &EdgeGroup, name: &str) -> Option<String> {
        let fields = self.properties(&edge.group, None, &Fields::new());
        let [from, to] = edge.end_names.each_ref().map(|names| names.iter().collect());
        let names = self.types.unmatched(name, &edge.group.spellings);
        let written = written(&[("as", names), ("from", from), ("to", to)]);
        let is_needed = !fields.is_empty() || !written.is_empty() || edge.type_pairs.is_empty();
        is_needed.then(|| declaration(&format!("type {name} @edge{written}"), &fields))
    }

    fn properties(&mut self, group: &RecordGroup, key: Option<usize>, edges: &Fields) -> Fields {
        let mut namespace = Namespace::default();
        for name in edges.keys() {
            namespace.claim(name, "");
        }
        let names: Vec<_> = group.columns.values().map(|it| namespace.claim(it.name(), "column")).collect();
        let mut fields = Fields::new();
        for (position, (column, name)) in group.columns.values().zip(names).enumerate() {
            let is_key = key == Some(position);
            let ty = if is_key { column.inferred.as_key() } else { column.inferred.value_type(group.count) };
            // The values of a column that is left out are kept undeclared, and the dry run says so.
            let is_rare = group.columns.len() > MANY_COLUMNS && column.inferred.is_rare(group.count);
            let Some(ty) = ty.filter(|_| !is_rare) else { continue };
            if let Some(Obstacle { cause, help }) = column.inferred.why_text() {
                let message =
                    format!("the column {} of {} {cause}", quoted(column.name()), quoted(group.name()));
                self.warnings.push(Diagnostic::warning(codes::UNSURE_INFERENCE, message).with_help(help));
            }
            let written = written(&[("as", namespace.unmatched(&name, &column.spellings))]);
            let directives = format!("{}{written}", if is_key { " @key" } else { "" });
            let (is_required, ty) = (!ty.is_nullable(), ty.with_nullable(true).to_string());
            fields.insert(name, Field { ty, is_required, directives });
        }
        fields
    }
}

/// The fields that all the members have, with the same type.
fn common_fields(members: &Members, fields: &[Fields]) -> Fields {
    let first = members.first().map(|&node| &fields[node]).into_iter().flatten();
    let common = |(name, field): (&String, &Field)| {
        let own = |&node: &usize| fields[node].get(name).filter(|own| own.ty == field.ty);
        let is_required = members.iter().try_fold(true, |all, node| Some(all & own(node)?.is_required))?;
        Some((name.clone(), Field { ty: field.ty.clone(), is_required, directives: String::new() }))
    };
    first.filter_map(common).collect()
}

fn declaration(head: &str, fields: &Fields) -> String {
    let line = |(name, Field { ty, is_required, directives }): (&String, &Field)| {
        format!("  {name}: {ty}{}{directives}\n", if *is_required { "!" } else { "" })
    };
    let lines = fields.iter().map(line).collect::<Vec<_>>().concat();
    if lines.is_empty() { format!("{head}\n") } else { format!("{head} {{\n{lines}}}\n") }
}

/// Writes ` @written(...)` with the arguments that list any names. A JSON string is a valid GraphQL string.
fn written(arguments: &[(&str, Vec<&String>)]) -> String {
    let argument = |(argument, names): &(&str, Vec<&String>)| match &names[..] {
        [] => None,
        [only] => Some(format!("{argument}: {}", serde_json::json!(only))),
        _ => Some(format!("{argument}: {}", serde_json::json!(names))),
    };
    let given: Vec<_> = arguments.iter().filter_map(argument).collect();
    if given.is_empty() { String::new() } else { format!(" @written({})", given.join(", ")) }
}
