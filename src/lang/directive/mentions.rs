//! Where a query names the types and fields of its schema.

use super::context::Context;
use super::tree::{Leaf, Reading, Text};
use super::{Dialect, only_query, resolve};
use crate::diagnostic::{Locate, Located, Report};
use crate::schema::graphql::Document;
use crate::schema::{Schema, Subject};

/// Where the query first names each of the subjects, if it does so as a field with a meaning of its own.
pub(crate) fn find(
    schema: &Schema,
    document: &Document,
    dialect: Dialect,
    subjects: &[Subject],
) -> Option<Vec<Option<Located>>> {
    let syntax = document.parse_query().ok()?;
    let operation = &only_query(document, &syntax).ok()?.node;
    let tree =
        resolve::resolve(Context { schema, document, dialect }, &syntax, operation, &mut Report::default());
    let type_of = |node: usize| Some(tree.nodes[node].ty?.name.as_str());
    let mut mentions: Vec<(Subject, Text)> = Vec::new();
    for node in &tree.nodes {
        let owner = node.parent.and_then(type_of);
        let field =
            owner.map_or(Subject::Root(node.name.text), |owner| Subject::Member(owner, node.name.text));
        let types = node.target.into_iter().chain(node.ty).map(|ty| Subject::Type(&ty.name));
        mentions.extend(std::iter::once(field).chain(types).map(|subject| (subject, node.name)));
    }
    for leaf in &tree.leaves {
        let edge_type = tree.nodes[leaf.node].edge.map(|edge| edge.edge_type.as_str());
        let owner = if leaf.on_edge { edge_type } else { type_of(leaf.node) };
        if let Some(owner) = owner {
            mentions.push((Subject::Member(owner, leaf.name.text), leaf.name));
        }
    }
    // A value of an enum comes in through a filter on a property of that enum.
    let takes_value = |leaf: &Leaf, subject: &Subject| match (&leaf.reading, subject) {
        (Reading::Property(property), Subject::Member(owner, _)) => {
            property.ty.scalar().name() == *owner && !leaf.directives.filters.is_empty()
        }
        _ => false,
    };
    let first = |subject: &Subject| {
        let named = mentions.iter().find(|(own, _)| own == subject).map(|&(_, text)| text);
        let filtered = || tree.leaves.iter().find(|leaf| takes_value(leaf, subject)).map(|leaf| leaf.name);
        named.or_else(filtered).map(|text| text.place.locate())
    };
    Some(subjects.iter().map(first).collect())
}
