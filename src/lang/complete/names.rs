//! Completes the schema's names, and a notation's own words, by what stands just before them.

use super::{Completion, CompletionKind as Kind, Offers, word_start};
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
    let (lead, mut offers) = (&before[..start], Offers::new(before, start));
    match lead.chars().next_back() {
        _ if before[start..].starts_with(|first: char| first.is_ascii_digit()) => {}
        _ if ends_in_comment(lead) => {}
        Some('@') if notation.marks_types => offer_types(schema, &mut offers),
        Some('@' | '$') => {}
        Some('.') => {
            let owner = &lead[..lead.len() - 1];
            let (outer, name) = owner.split_at(word_start(owner));
            // Where `@` marks types, a dot after a bracket chains calls, and any other leads to a property.
            let chains = owner.trim_end().ends_with([')', ']']);
            if !chains || !notation.marks_types {
                offer_properties(schema, Some(name).filter(|_| outer.ends_with('@')), &mut offers);
            }
            if chains || !notation.marks_types {
                notation.members.iter().for_each(|word| offers.add(Kind::Keyword, word, ""));
            }
        }
        quote => {
            if !matches!(quote, Some('"' | '\'' | '`')) {
                notation.words.iter().for_each(|word| offers.add(Kind::Keyword, word, ""));
            }
            offer_types(schema, &mut offers);
            offer_properties(schema, None, &mut offers);
        }
    }
    offers.finish()
}

/// By its last line alone.
fn ends_in_comment(text: &str) -> bool {
    let line = text.rsplit('\n').next().unwrap_or_default();
    line.split(['"', '\'']).step_by(2).any(|unquoted| unquoted.contains("//"))
}

fn offer_types(schema: &Schema, offers: &mut Offers) {
    schema.vertex_types().for_each(|ty| offers.add(Kind::Type, &ty.name, ""));
    schema.edge_types().for_each(|ty| offers.add(Kind::Edge, &ty.name, ""));
}

/// Those of one type, or of all.
fn offer_properties(schema: &Schema, owner: Option<&str>, offers: &mut Offers) {
    let is_wanted = |name: &str| owner.is_none_or(|owner| owner == name);
    let of_vertices = schema.vertex_types().filter(|ty| is_wanted(&ty.name)).flat_map(VertexType::properties);
    let of_edges = schema.edge_types().filter(|ty| is_wanted(&ty.name)).flat_map(|ty| ty.properties.values());
    of_vertices.chain(of_edges).for_each(|property| offers.add(Kind::Property, &property.name, &property.ty));
}
