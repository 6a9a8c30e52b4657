//! Named fragments: parts of a query that are written once and spread where they are needed.
//!
//! Invariant: expanding them ends, without recursion, and within the size limit of a query.

use async_graphql_parser::Positioned;
use async_graphql_parser::types::{
    Directive, ExecutableDocument, Field, FragmentDefinition, FragmentSpread, Selection, SelectionSet,
};
use async_graphql_value::{Name, Value};
use indexmap::IndexMap;

use super::arguments::WrittenArguments;
use super::dialect::Liberty;
use super::resolve::Resolver;
use super::selections::visit_selections;
use super::tree::Site;
use crate::diagnostic::codes;
use crate::schema::VertexType;
use crate::schema::graphql::Place;
use crate::text_file::TextKind;

#[derive(Default)]
pub(super) struct Fragments<'q> {
    /// In the order of the text.
    defined: IndexMap<&'q str, Fragment<'q>>,
    expanded_bytes: usize,
}

struct Fragment<'q> {
    definition: &'q Positioned<FragmentDefinition>,
    spreads: Vec<&'q Positioned<FragmentSpread>>,
    /// No more than the length of its text.
    bytes: usize,
    closes_cycle: bool,
    is_used: bool,
}

/// A scope's selections, with the fragments that need no coercion spliced in.
#[derive(Default)]
pub(super) struct Selections<'q> {
    pub(super) fields: Vec<&'q Field>,
    pub(super) coercions: Vec<Coercion<'q>>,
}

pub(super) struct Coercion<'q> {
    pub(super) place: Place<'q>,
    pub(super) to: Option<&'q Positioned<Name>>,
    pub(super) directives: &'q [Positioned<Directive>],
    pub(super) selections: &'q SelectionSet,
}

impl<'q> Resolver<'_, 'q> {
    pub(super) fn define_fragments(&mut self, syntax: &'q ExecutableDocument) {
        let mut definitions: Vec<_> = syntax.fragments.iter().collect();
        definitions.sort_by_key(|(_, definition)| definition.pos);
        for (name, definition) in definitions {
            if !self.context.dialect.allows(Liberty::Fragments) {
                let message = format!("the {} dialect has no named fragments", self.context.dialect);
                let place = self.context.document.at(definition.pos);
                self.report
                    .error(codes::NOT_IN_DIALECT, place, message)
                    .help("write its fields where they are used");
            }
            self.directives(&definition.node.directives, Site::Group);
            let mut fragment =
                Fragment { definition, spreads: Vec::new(), bytes: 0, closes_cycle: false, is_used: false };
            visit_selections(&definition.node.selection_set.node, &mut |selection| {
                fragment.bytes += least_bytes(selection);
                if let Selection::FragmentSpread(spread) = selection {
                    fragment.spreads.push(spread);
                }
            });
            self.fragments.defined.insert(name, fragment);
        }
        self.break_cycles();
    }

    /// Marks a fragment of each cycle, which is then never expanded.
    fn break_cycles(&mut self) {
        let defined = &mut self.fragments.defined;
        let (mut next_spread, mut on_path) = (vec![0; defined.len()], vec![false; defined.len()]);
        for start in 0..defined.len() {
            let mut path = vec![start];
            while let Some(&current) = path.last() {
                let spread = defined[current].spreads.get(next_spread[current]).copied();
                on_path[current] = spread.is_some();
                let Some(spread) = spread else {
                    path.pop();
                    continue;
                };
                next_spread[current] += 1;
                let name = &spread.node.fragment_name;
                match defined.get_index_of(name.node.as_str()) {
                    Some(target) if on_path[target] => {
                        defined[target].closes_cycle = true;
                        let place = self.context.document.at(name.pos);
                        self.report
                            .error(
                                codes::FRAGMENT_CYCLE,
                                place,
                                format!("the fragment `{name}` spreads itself"),
                            )
                            .help("to follow an edge repeatedly, use `@recurse`");
                    }
                    target => path.extend(target),
                }
            }
        }
    }

    pub(super) fn flatten(&mut self, ty: Option<&VertexType>, set: &'q SelectionSet) -> Selections<'q> {
        let mut selections = Selections::default();
        let (mut items, mut suspended) = (set.items.iter(), Vec::new());
        loop {
            let Some(item) = items.next() else {
                let Some(outer) = suspended.pop() else { return selections };
                items = outer;
                continue;
            };
            let place = self.context.document.at(item.pos);
            match &item.node {
                Selection::Field(field) => selections.fields.push(&field.node),
                Selection::InlineFragment(Positioned { node: inline, .. }) => {
                    selections.coercions.push(Coercion {
                        place,
                        to: inline.type_condition.as_ref().map(|condition| &condition.node.on),
                        directives: &inline.directives,
                        selections: &inline.selection_set.node,
                    });
                }
                Selection::FragmentSpread(spread) => {
                    let Some(fragment) = self.expand(&spread.node) else { continue };
                    let (to, body) = (&fragment.type_condition.node.on, &fragment.selection_set.node);
                    let condition = self.context.schema.vertex_type(&to.node);
                    if condition.is_some_and(|condition| ty.is_none_or(|ty| ty.is_subtype_of(condition))) {
                        suspended.push(std::mem::replace(&mut items, body.items.iter()));
                    } else {
                        selections.coercions.push(Coercion {
                            place,
                            to: Some(to),
                            directives: &[],
                            selections: body,
                        });
                    }
                }
            }
        }
    }

    fn expand(&mut self, spread: &'q FragmentSpread) -> Option<&'q FragmentDefinition> {
        self.directives(&spread.directives, Site::Group);
        let (name, place) =
            (spread.fragment_name.node.as_str(), self.context.document.at(spread.fragment_name.pos));
        let Fragments { defined, expanded_bytes } = &mut self.fragments;
        let limit = TextKind::Query.limit();
        match defined.get_mut(name) {
            None => {
                self.report
                    .error(codes::UNKNOWN_FRAGMENT, place, format!("there is no fragment `{name}`"))
                    .help(format!("define it, or write `... on {name}` for a coercion"))
                    .suggest(name, defined.keys().copied());
            }
            Some(fragment) if !fragment.closes_cycle && *expanded_bytes <= limit => {
                fragment.is_used = true;
                *expanded_bytes += fragment.bytes;
                if *expanded_bytes <= limit {
                    return Some(&fragment.definition.node);
                }
                let message =
                    format!("the fragments expand past the limit of {} MiB for a query", limit >> 20);
                self.report.error(codes::TOO_LARGE, place, message).help("spread them less often");
            }
            Some(_) => {}
        }
        self.tree.incomplete = true;
        None
    }

    pub(super) fn warn_of_unused_fragments(&mut self) {
        for (name, fragment) in self.fragments.defined.iter().filter(|(_, fragment)| !fragment.is_used) {
            let place = self.context.document.at(fragment.definition.pos);
            self.report
                .warning(codes::UNUSED_FRAGMENT, place, format!("the fragment `{name}` is never used"))
                .help(format!("spread it with `...{name}`, or remove it"));
        }
    }
}

/// A lower bound on the text of a selection, without the selections inside it.
fn least_bytes(selection: &Selection) -> usize {
    let arguments = |written: &WrittenArguments| -> usize {
        written.iter().map(|(name, value)| name.node.len() + value_bytes(&value.node)).sum()
    };
    let own = match selection {
        Selection::Field(Positioned { node: field, .. }) => {
            field.name.node.len()
                + field.alias.as_ref().map_or(0, |it| it.node.len())
                + arguments(&field.arguments)
        }
        Selection::FragmentSpread(spread) => spread.node.fragment_name.node.len(),
        Selection::InlineFragment(inline) => {
            inline.node.type_condition.as_ref().map_or(1, |it| it.node.on.node.len())
        }
    };
    own + selection
        .directives()
        .iter()
        .map(|it| it.node.name.node.len() + arguments(&it.node.arguments))
        .sum::<usize>()
}

fn value_bytes(value: &Value) -> usize {
    1 + match value {
        Value::String(text) => text.len(),
        Value::List(items) => items.iter().map(value_bytes).sum(),
        Value::Object(entries) => entries.values().map(value_bytes).sum(),
        _ => 0,
    }
}
