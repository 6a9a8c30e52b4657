//! Resolves one field of a scope: a property, an edge, or one of the built-in fields.

use async_graphql_parser::types::{Field, Selection};

use super::arguments::Arguments;
use super::resolve::Resolver;
use super::tree::{Directives, Leaf, Reading, Site, Text, WrittenField};
use crate::diagnostic::{Diagnostic, Locate, codes, nearest};
use crate::schema::graphql::fits_type;
use crate::schema::{self, Argument, EdgeType, META_FIELDS, Property, TypeKind, VertexType};

impl<'q> Resolver<'_, 'q> {
    pub(super) fn field(&mut self, node: usize, ty: Option<&'q VertexType>, field: &'q Field) {
        let name = self.name_of(field);
        let reading = match (name.text, ty.and_then(|ty| ty.fields.get(name.text))) {
            (_, Some(schema::Field::Property(property))) => self.property(field, property),
            (_, Some(schema::Field::Edge(edge))) => {
                self.check_use(field, &edge.arguments, edge.deprecated.as_deref());
                return self.vertex_field(
                    field,
                    Some(node),
                    Some(edge),
                    self.context.schema.vertex_type(&edge.target),
                );
            }
            ("_x_edge", _) => return self.edge_properties(node, field),
            ("_x_path", _) => self.path(node, field),
            ("_x_depth", _) => self.in_recursion(node, name).map_or(Reading::Unknown, |()| Reading::Depth),
            ("_x_count", _) => self.count(node, name),
            _ => element_field(name.text).unwrap_or_else(|| self.unknown(ty, name)),
        };
        if matches!(reading, Reading::Unknown) && looks_like_edge(field) {
            self.vertex_field(field, Some(node), None, None);
        } else {
            self.leaf(field, node, false, reading);
        }
    }

    fn property(&mut self, field: &'q Field, property: &'q Property) -> Reading<'q> {
        self.warn_if_deprecated(field, property.deprecated.as_deref());
        Reading::Property(property)
    }

    fn leaf(&mut self, field: &'q Field, node: usize, on_edge: bool, reading: Reading<'q>) {
        let name = self.name_of(field);
        if !matches!(reading, Reading::Path(..) | Reading::Unknown) {
            Arguments::new(name, &field.arguments, &[], self.context.dialect, self.report);
        }
        if !field.selection_set.node.items.is_empty() {
            self.tree.incomplete = true;
            self.report
                .error(
                    codes::INVALID_SELECTION,
                    name.place,
                    format!("`{}` is a property, and has no fields", name.text),
                )
                .help("remove the braces after it");
        }
        if !field.directives.is_empty() || matches!(reading, Reading::Count) {
            let [directives, _] = self.directives(&field.directives, Site::Property);
            self.add_leaf(field, node, on_edge, reading, directives);
        }
    }

    pub(super) fn add_leaf(
        &mut self,
        field: &'q Field,
        node: usize,
        on_edge: bool,
        reading: Reading<'q>,
        directives: Directives<'q>,
    ) {
        let (name, alias) = (self.name_of(field), field.alias.as_ref().map(|alias| alias.node.as_str()));
        let position = self.tree.written.len();
        self.tree.written.push(WrittenField::Leaf(self.tree.leaves.len()));
        self.tree.leaves.push(Leaf { name, alias, position, node, on_edge, reading, directives });
    }

    fn unknown(&mut self, ty: Option<&VertexType>, name: Text) -> Reading<'q> {
        let Some(ty) = ty else { return Reading::Unknown };
        let schema = self.context.schema;
        let mut error = if ty.kind == TypeKind::Union {
            self.report.error(
                codes::UNKNOWN_FIELD,
                name.place,
                format!("`{}` is a union, and has no fields", ty.name),
            )
        } else {
            self.report.error(
                codes::UNKNOWN_FIELD,
                name.place,
                format!("`{}` has no field `{}`", ty.name, name.text),
            )
        };
        let names = || ty.fields.keys().map(String::as_str);
        error.help_with(|| {
            let mut objects = ty.objects.iter().filter_map(|object| schema.vertex_type(object));
            match objects.find(|object| object.fields.contains_key(name.text)) {
                Some(object) => format!("`{0}` has it: select it inside `... on {0} {{ }}`", object.name),
                None if ty.kind == TypeKind::Union => {
                    format!("coerce it to one of {}", ty.objects.join(", "))
                }
                None => match nearest(name.text, names().chain(META_FIELDS)) {
                    Some(meant) => format!("did you mean `{meant}`?"),
                    None => format!("its fields are {}", names().collect::<Vec<_>>().join(", ")),
                },
            }
        });
        Reading::Unknown
    }

    fn count(&mut self, node: usize, name: Text) -> Reading<'q> {
        if self.tree.fold_of(node).is_some() {
            return Reading::Count;
        }
        if !self.tree.lineage(node).any(|node| self.tree.nodes[node].directives.is_partial) {
            self.report
                .error(codes::MISPLACED_FIELD, name.place, "`_x_count` stands outside any fold")
                .help("put `@fold` on the edge, or count rows with `_x_id @aggregate(op: \"count\")`");
        }
        Reading::Unknown
    }

    fn in_recursion(&mut self, node: usize, name: Text) -> Option<()> {
        if self.tree.nodes[node].directives.recurse.is_some() {
            return Some(());
        }
        if !self.tree.nodes[node].directives.is_partial {
            self.report
                .error(
                    codes::MISPLACED_FIELD,
                    name.place,
                    format!("`{}` stands outside a recursion", name.text),
                )
                .help("select it directly in the scope of an edge with `@recurse`");
        }
        None
    }

    fn path(&mut self, node: usize, field: &'q Field) -> Reading<'q> {
        let (name, schema) = (self.name_of(field), self.context.schema);
        let mut arguments =
            Arguments::new(name, &field.arguments, &["of"], self.context.dialect, self.report);
        arguments.require("of", "\"name\"");
        let (Some(of), Some(()), Some(target)) =
            (arguments.text("of"), self.in_recursion(node, name), self.tree.nodes[node].target)
        else {
            return Reading::Unknown;
        };
        if let Some(property) = target.property(of.text) {
            return Reading::Path(of.text, property.stored_type());
        }
        // Some of the types along the path may have it.
        let objects = || target.objects.iter().filter_map(|object| schema.vertex_type(object));
        let mut types = objects().filter_map(|object| object.property(of.text)).map(|property| &property.ty);
        if let Some(first) = types.next() {
            if types.all(|ty| ty.with_nullable(true) == first.with_nullable(true)) {
                return Reading::Path(of.text, first.with_nullable(true));
            }
            let message = format!("the types of `{}` disagree on the type of `{}`", target.name, of.text);
            self.report
                .error(codes::TYPE_MISMATCH, of.place, message)
                .help("name a property that has one type");
        } else {
            self.report
                .error(
                    codes::UNKNOWN_FIELD,
                    of.place,
                    format!("`{}` has no property `{}`", target.name, of.text),
                )
                .help("name a property of the vertices along the path")
                .suggest(of.text, objects().flat_map(VertexType::properties).map(|it| it.name.as_str()));
        }
        Reading::Unknown
    }

    /// `_x_edge { ... }`
    fn edge_properties(&mut self, node: usize, field: &'q Field) {
        let (name, scope) = (self.name_of(field), &self.tree.nodes[node]);
        let mut edge_type = scope.edge.and_then(|edge| self.context.schema.edge_type(&edge.edge_type));
        if scope.parent.is_none() || scope.directives.recurse.is_some() {
            edge_type = None;
            let help = if scope.parent.is_none() {
                "select it inside a vertex field"
            } else {
                "test the edges of a recursion with `step`"
            };
            self.report
                .error(codes::MISPLACED_FIELD, name.place, "this scope is not reached by exactly one edge")
                .help(help);
        }
        Arguments::new(name, &field.arguments, &[], self.context.dialect, self.report);
        self.directives(&field.directives, Site::Group);
        self.require_selections(field);
        let mut fields = Vec::new();
        for selection in &field.selection_set.node.items {
            if let Selection::Field(inner) = &selection.node {
                fields.push(&inner.node);
            } else {
                self.tree.incomplete = true;
                self.report
                    .error(
                        codes::MISPLACED_COERCION,
                        self.context.document.at(selection.pos),
                        "`_x_edge` holds only properties",
                    )
                    .help("select them directly");
            }
        }
        self.check_repeats(&fields);
        for field in fields {
            let reading =
                edge_type.map_or(Reading::Unknown, |edge_type| self.edge_property(edge_type, field));
            self.leaf(field, node, true, reading);
        }
    }

    fn edge_property(&mut self, edge_type: &'q EdgeType, field: &'q Field) -> Reading<'q> {
        let Text { text: name, place } = self.name_of(field);
        if let Some(property) = edge_type.properties.get(name) {
            return self.property(field, property);
        }
        element_field(name).unwrap_or_else(|| {
            self.report
                .error(
                    codes::UNKNOWN_FIELD,
                    place,
                    format!("the edge type `{}` has no property `{name}`", edge_type.name),
                )
                .help(format!("the schema declares them in `type {} @edge {{ ... }}`", edge_type.name))
                .suggest(name, edge_type.properties.keys().map(String::as_str));
            Reading::Unknown
        })
    }

    pub(super) fn require_selections(&mut self, field: &'q Field) {
        if field.selection_set.node.items.is_empty() {
            let name = self.name_of(field);
            self.tree.incomplete = true;
            self.report
                .error(
                    codes::INVALID_SELECTION,
                    name.place,
                    format!("`{}` needs braces with a field in them", name.text),
                )
                .help("if you need none of its fields, write `{ __typename }`");
        }
    }

    /// Checks a vertex field against its declaration.
    pub(super) fn check_use(&mut self, field: &'q Field, declared: &[Argument], deprecated: Option<&str>) {
        self.warn_if_deprecated(field, deprecated);
        let (owner, names): (_, Vec<_>) =
            (self.name_of(field), declared.iter().map(|it| it.name.as_str()).collect());
        let mut arguments =
            Arguments::new(owner, &field.arguments, &names, self.context.dialect, self.report);
        for Argument { name, ty, has_default } in declared {
            match arguments.raw(name) {
                None if !has_default && !ty.is_nullable() => arguments.require(name, "..."),
                Some((value, place))
                    if !value.clone().into_const().is_some_and(|value| fits_type(&value, ty)) =>
                {
                    let message = format!("`{name}` must be of type {ty}");
                    arguments
                        .report
                        .error(codes::INVALID_ARGUMENT, place, message)
                        .help("give a literal of that type");
                }
                _ => {}
            }
        }
        if let Some((name, _)) = field.arguments.first().filter(|_| self.tree.unrunnable.is_none()) {
            let (source, bytes) = self.context.document.at(name.pos).locate();
            let message =
                format!("the arguments of `{}` mean something only to a Trustfall adapter", owner.text);
            let error = Diagnostic::error(codes::EDGE_ARGUMENTS, message).with_label(&source, bytes, "");
            self.tree.unrunnable =
                Some(error.with_help("to run the query on a database, use `@filter` in their place"));
        }
    }

    fn warn_if_deprecated(&mut self, field: &'q Field, reason: Option<&str>) {
        if let Some(reason) = reason {
            let name = self.name_of(field);
            self.report
                .warning(codes::DEPRECATED_FIELD, name.place, format!("`{}` is deprecated", name.text))
                .help(if reason.is_empty() { "the schema may drop it" } else { reason });
        }
    }
}

/// The built-in fields that vertices and edges both have.
fn element_field<'q>(name: &str) -> Option<Reading<'q>> {
    match name {
        "__typename" => Some(Reading::TypeName),
        "_x_id" => Some(Reading::Id),
        "_x_score" => Some(Reading::Score),
        _ => None,
    }
}

fn looks_like_edge(field: &Field) -> bool {
    let mut names = field.directives.iter().map(|directive| directive.node.name.node.as_str());
    !field.selection_set.node.items.is_empty()
        || names.any(|name| matches!(name, "fold" | "optional" | "recurse"))
}
