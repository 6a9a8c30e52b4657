//! Completes the schema's names, and a notation's own words, by what stands just before them.

use super::{Candidates, Completion, CompletionKind as Kind, word_start};
use crate::schema::{Schema, VertexType};

/// What completion knows of a notation that has no scopes to follow.
pub(crate) struct Notation {
    /// The words that may stand anywhere.
    pub(crate) words: Vec<&'static str>,
    /// The words that may follow a dot, as a property may.
    pub(crate) members: &'static [&'static str],
    /// Whether `@` starts a type's name. Otherwise it starts a parameter's.
    pub(crate) marks_types: bool,
}

pub(crate) fn complete_name(schema: &Schema, notation: &Notation, before: &str) -> Vec<Completion> {
    let start = word_start(before);
    let (lead, mut candidates) = (&before[..start], Candidates::new(before, start));
    match lead.chars().next_back() {
        _ if before[start..].starts_with(|first: char| first.is_ascii_digit()) => {}
        _ if ends_in_comment(lead) => {}
        Some('@') if notation.marks_types => offer_types(schema, &mut candidates),
        Some('@' | '$') => {}
        Some('.') => {
            let owner = &lead[..lead.len() - 1];
            let (outer, name) = owner.split_at(word_start(owner));
            // Where `@` marks types, a dot after a bracket chains calls, and any other leads to a property.
            let chains = owner.trim_end().ends_with([')', ']']);
            if !chains || !notation.marks_types {
                offer_properties(schema, Some(name).filter(|_| outer.ends_with('@')), &mut candidates);
            }
            if chains || !notation.marks_types {
                for word in notation.members {
                    candidates.add(Kind::Keyword, word, "");
                }
            }
        }
        quote => {
            if !matches!(quote, Some('"' | '\'' | '`')) {
                for word in &notation.words {
                    candidates.add(Kind::Keyword, word, "");
                }
            }
            offer_types(schema, &mut candidates);
            offer_properties(schema, None, &mut candidates);
        }
    }
    candidates.finish()
}

/// Looks only at the last line, so it knows nothing of comments over several.
fn ends_in_comment(text: &str) -> bool {
    let line = text.rsplit('\n').next().unwrap_or_default();
    line.split(['"', '\'']).step_by(2).any(|unquoted| unquoted.contains("//"))
}

fn offer_types(schema: &Schema, candidates: &mut Candidates) {
    for ty in schema.vertex_types() {
        candidates.add(Kind::Type, &ty.name, "");
    }
    for ty in schema.edge_types() {
        candidates.add(Kind::Edge, &ty.name, "");
    }
}

/// Offers the properties of the type `owner`, or else of all types.
fn offer_properties(schema: &Schema, owner: Option<&str>, candidates: &mut Candidates) {
    let is_wanted = |name: &str| owner.is_none_or(|owner| owner == name);
    let of_vertices = schema.vertex_types().filter(|ty| is_wanted(&ty.name)).flat_map(VertexType::properties);
    let of_edges = schema.edge_types().filter(|ty| is_wanted(&ty.name)).flat_map(|ty| ty.properties.values());
    for property in of_vertices.chain(of_edges) {
        candidates.add(Kind::Property, &property.name, &property.ty);
    }
}
