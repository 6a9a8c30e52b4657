//! Walks a query's vertex fields and coercions beside the schema, and builds the tree.
//!
//! Below a field that the schema lacks the walk goes on without a type, to find its tags and other errors.

use async_graphql_parser::types::{ExecutableDocument, Field, OperationDefinition, Selection, SelectionSet};
use foldhash::{HashMap, HashMapExt};

use super::context::Context;
use super::dialect::Liberty;
use super::fragments::{Coercion, Fragments};
use super::tree::{Filter, Node, Reading, Site, Text, Tree, WrittenField};
use crate::diagnostic::{Report, codes};
use crate::plan::{MAX_SCOPES, ScopeId};
use crate::schema::{EdgeField, Schema, VertexType};
use crate::value::MAX_NESTING;

pub(super) struct Resolver<'a, 'q> {
    pub(super) context: Context<'q>,
    pub(super) report: &'a mut Report,
    pub(super) tree: Tree<'q>,
    pub(super) fragments: Fragments<'q>,
    scope_count: u32,
    is_full: bool,
}

pub(super) fn resolve<'q>(
    context: Context<'q>,
    syntax: &'q ExecutableDocument,
    operation: &'q OperationDefinition,
    report: &mut Report,
) -> Tree<'q> {
    let (tree, fragments) = (Tree::default(), Fragments::default());
    let mut resolver = Resolver { context, report, tree, fragments, scope_count: 0, is_full: false };
    resolver.define_fragments(syntax);
    resolver.operation(operation);
    resolver.warn_of_unused_fragments();
    resolver.tree
}

impl<'q> Resolver<'_, 'q> {
    fn operation(&mut self, operation: &'q OperationDefinition) {
        let document = self.context.document;
        self.directives(&operation.directives, Site::Operation);
        if let Some(variable) = operation.variable_definitions.first() {
            self.report
                .error(codes::VARIABLE_DEFINITION, document.at(variable.pos), "parameters are not declared")
                .help(format!(
                    "remove the list: a parameter takes its type from its use, as in `value: [\"${}\"]`",
                    variable.node.name
                ));
        }
        for (position, selection) in operation.selection_set.node.items.iter().enumerate() {
            let message = match &selection.node {
                Selection::Field(field) if position == 0 => {
                    self.root(&field.node);
                    continue;
                }
                Selection::Field(_) => "this is a second root",
                _ => "a fragment cannot be the root",
            };
            self.tree.incomplete = true;
            self.report
                .error(codes::INVALID_ROOT, document.at(selection.pos), message)
                .help("a query starts at exactly one field");
        }
    }

    fn root(&mut self, field: &'q Field) {
        let (schema, name) = (self.context.schema, self.name_of(field));
        let root = schema.root(name.text);
        if let Some(root) = root {
            self.check_use(field, &root.arguments, root.deprecated.as_deref());
        } else {
            let names = || schema.roots().map(|root| root.name.as_str());
            self.report
                .error(codes::UNKNOWN_FIELD, name.place, format!("the schema has no root `{}`", name.text))
                .help(format!("start at one such as `{}`", names().take(5).collect::<Vec<_>>().join("`, `")))
                .suggest(name.text, names());
        }
        self.vertex_field(field, None, None, root.and_then(|root| schema.vertex_type(&root.target)));
    }

    pub(super) fn vertex_field(
        &mut self,
        field: &'q Field,
        parent: Option<usize>,
        edge: Option<&'q EdgeField>,
        target: Option<&'q VertexType>,
    ) {
        let name = self.name_of(field);
        if !self.has_room(field, parent) {
            self.tree.incomplete = true;
            return;
        }
        let node = self.tree.nodes.len();
        let [directives, of_count] =
            self.directives(&field.directives, if parent.is_some() { Site::Edge } else { Site::Root });
        let has_count = directives.transform.is_some() && directives.fold.is_some();
        self.tree.nodes.push(Node {
            name,
            alias: field.alias.as_ref().map(|alias| alias.node.as_str()),
            position: self.tree.written.len(),
            parent,
            scope: Some(ScopeId(self.scope_count)),
            edge,
            target,
            ty: target,
            coercions: Vec::new(),
            directives,
        });
        self.tree.written.push(WrittenField::Node(node));
        self.scope_count += 1;
        if has_count {
            self.add_leaf(field, node, false, Reading::TransformedCount, of_count);
        }
        if target.is_some() && !self.context.dialect.allows(Liberty::EdgesWithoutBraces) {
            self.require_selections(field);
        }
        let is_coerced = self.scope_body(node, &field.selection_set.node);
        if !is_coerced && self.only_tests_degree(node) {
            self.tree.nodes[node].scope = None;
            self.scope_count -= 1;
        }
    }

    fn has_room(&mut self, field: &'q Field, parent: Option<usize>) -> bool {
        let name = self.name_of(field);
        if self.tree.nodes.len() == MAX_SCOPES {
            if !std::mem::replace(&mut self.is_full, true) {
                let message = format!("the query has more than the limit of {MAX_SCOPES} scopes");
                self.report
                    .error(codes::TOO_MANY_SCOPES, name.place, message)
                    .help("split it into several queries");
            }
            return false;
        }
        // Only fragments get here: text this deep is refused before it is parsed.
        let levels_around = 1 + parent.map_or(0, |parent| self.tree.lineage(parent).count());
        if levels_around >= MAX_NESTING && !field.selection_set.node.items.is_empty() {
            let message = format!("the fragments nest deeper than the limit of {MAX_NESTING} levels");
            self.report.error(codes::TOO_DEEP, name.place, message).help("nest less deeply");
            return false;
        }
        true
    }

    /// Whether the scope that was just read holds a `has_edge_degree` and nothing else.
    fn only_tests_degree(&self, node: usize) -> bool {
        let Node { position, directives, .. } = &self.tree.nodes[node];
        position + 1 == self.tree.written.len()
            && !directives.filters.is_empty()
            && directives.filters.iter().all(Filter::tests_degree)
            && directives.conditions.is_empty()
            && directives.fold.is_none()
            && directives
                .recurse
                .as_ref()
                .is_none_or(|it| it.min == 0 && it.step.is_none() && it.prune.is_none())
    }

    /// Resolves the selections of a scope. Returns whether they hold a coercion.
    fn scope_body(&mut self, node: usize, set: &'q SelectionSet) -> bool {
        let (mut next, mut coerced, mut is_coerced) =
            (Some((self.tree.nodes[node].target, set)), Vec::new(), false);
        while let Some((ty, set)) = next {
            let selections = self.flatten(ty, set);
            if let Some(last) = selections.coercions.last()
                && selections.coercions.len() + selections.fields.len() > 1
            {
                self.tree.incomplete = true;
                self.report
                    .error(codes::MISPLACED_COERCION, last.place, "a coercion must be alone in its scope")
                    .help("move the other fields inside it; for a second type, follow the edge again under an alias");
            }
            for coercion in &selections.coercions {
                is_coerced = true;
                coerced.push((self.coerce(node, ty, coercion), coercion.selections));
            }
            self.check_repeats(&selections.fields);
            for field in selections.fields {
                self.field(node, ty, field);
            }
            next = coerced.pop();
        }
        is_coerced
    }

    /// Gives the type whose fields the coercion selects.
    fn coerce(
        &mut self,
        node: usize,
        from: Option<&'q VertexType>,
        coercion: &Coercion<'q>,
    ) -> Option<&'q VertexType> {
        let Context { schema, document, dialect } = self.context;
        if node == 0 && !dialect.allows(Liberty::RootCoercion) {
            self.report
                .error(
                    codes::MISPLACED_COERCION,
                    coercion.place,
                    "a coercion cannot stand directly at the root",
                )
                .help("start at that type");
        }
        let [mut directives, _] = self.directives(coercion.directives, Site::Coercion);
        let own = &mut self.tree.nodes[node];
        own.directives.filters.append(&mut directives.filters);
        own.directives.conditions.append(&mut directives.conditions);
        own.directives.is_partial |= directives.is_partial;
        let Some(name) = coercion.to else { return from };
        own.ty = schema.vertex_type(&name.node);
        let place = document.at(name.pos);
        match (from, own.ty) {
            (_, None) => {
                self.report
                    .error(codes::UNKNOWN_TYPE, place, format!("the schema has no vertex type `{name}`"))
                    .help("name an object type, an interface or a union")
                    .suggest(&name.node, schema.vertex_types().map(|ty| ty.name.as_str()));
            }
            (Some(from), Some(to)) if !overlap(schema, from, to) => {
                let mut some = from.objects.iter().map(String::as_str).take(5).collect::<Vec<_>>();
                if from.objects.len() > some.len() {
                    some.push("...");
                }
                self.report
                    .error(
                        codes::IMPOSSIBLE_COERCION,
                        place,
                        format!("no `{}` is also of type `{name}`", from.name),
                    )
                    .help(format!("the types here are: {}", some.join(", ")));
            }
            (Some(from), Some(to)) if !from.is_subtype_of(to) => {
                own.coercions.retain(|earlier| !to.is_subtype_of(earlier));
                own.coercions.push(to);
            }
            _ => {}
        }
        own.ty
    }

    pub(super) fn check_repeats(&mut self, fields: &[&'q Field]) {
        if fields.len() < 2 || self.context.dialect.allows(Liberty::Repeats) {
            return;
        }
        let (document, mut seen) = (self.context.document, HashMap::with_capacity(fields.len()));
        for key in fields.iter().map(|field| field.response_key()) {
            if let Some(first) = seen.insert(key.node.as_str(), key.pos) {
                self.report
                    .error(
                        codes::DUPLICATE_FIELD,
                        document.at(key.pos),
                        format!("`{key}` is selected twice in one scope"),
                    )
                    .also(document.at(first), "first selected here")
                    .help("put all its directives on one field, or give one an alias, as in `other: field`");
            }
        }
    }

    pub(super) fn name_of(&self, field: &'q Field) -> Text<'q> {
        Text { text: &field.name.node, place: self.context.document.at(field.name.pos) }
    }
}

pub(super) fn overlap(schema: &Schema, a: &VertexType, b: &VertexType) -> bool {
    let mut objects = b.objects.iter().filter_map(|name| schema.vertex_type(name));
    a.is_subtype_of(b) || b.is_subtype_of(a) || objects.any(|object| object.is_subtype_of(a))
}
