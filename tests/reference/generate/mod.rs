//! Seeded random graphs, and random queries that are valid on them.
//!
//! Invariant: a query has no answer that `answer` cannot describe. So a block that compares its rows, for
//! `@distinct` or for grouping, outputs only values that every right answer agrees on.

mod brace;
mod field;
mod filter;
mod graph;
mod scope;

use std::collections::BTreeSet;

use fastrand::Rng;

pub(crate) use self::graph::random_graph;
use super::graph::Graph;
use super::query::{Dialect, Item, Operand, Query, Scope};
use super::schema::Type;
use super::value::Value;

/// What the queries may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    /// The dialect with all of graphfold's extensions.
    Full(Dialect),
    /// What the `trustfall` crate runs, less the shapes that it is known to get wrong.
    Peer,
}

/// A query, and the names of those of its forms that its text does not give away.
pub(crate) fn random_query(
    rng: &mut Rng,
    graph: &Graph,
    language: Language,
) -> (Query, BTreeSet<&'static str>) {
    let dialect = if let Language::Full(dialect) = language { dialect } else { Dialect::Trustfall };
    let mut generator = Generator {
        graph,
        dialect,
        extended: language != Language::Peer,
        ranked: chance(rng, 30),
        theme: pick(rng, THEMES),
        filter_share: pick(rng, &[3, 15, 35]),
        max_scopes: pick(rng, &[1, 2, 2, 3, 3, 3, 4, 4, 5, 6, 7]),
        scope_count: 0,
        name_count: 0,
        implicit_names: BTreeSet::new(),
        tags: Vec::new(),
        used_tags: BTreeSet::new(),
        forms: BTreeSet::new(),
        rng: rng.fork(),
    };
    let mut root = generator.root();
    generator.tidy(&mut root);
    if generator.extended && chance(rng, 10) {
        mark_output_source(&mut root);
    }
    (Query { dialect, root, scope_count: generator.scope_count }, generator.forms)
}

struct Generator<'a> {
    rng: Rng,
    graph: &'a Graph,
    dialect: Dialect,
    extended: bool,
    /// Whether order keys have ranks. Either all do or none.
    ranked: bool,
    theme: Theme,
    filter_share: u8,
    max_scopes: usize,
    scope_count: usize,
    name_count: usize,
    implicit_names: BTreeSet<String>,
    /// Those that a filter written now may read.
    tags: Vec<Tag>,
    used_tags: BTreeSet<String>,
    forms: BTreeSet<&'static str>,
}

/// Shares in percent. Many rewrites need a query that is plain in most ways, which one even mix seldom gives.
#[derive(Clone, Copy)]
struct Theme {
    folds: u8,
    optionals: u8,
    recursions: u8,
    /// Of scopes without outputs.
    silence: u8,
    /// Of scopes that must hold the same vertex as an earlier one.
    cycles: u8,
    /// Of roots with aggregates.
    aggregates: u8,
}

const MIXED: Theme =
    Theme { folds: 30, optionals: 27, recursions: 33, silence: 20, cycles: 3, aggregates: 20 };
const PLAIN: Theme = Theme { folds: 6, optionals: 6, recursions: 6, ..MIXED };
const THEMES: &[Theme] = &[
    MIXED,
    MIXED,
    MIXED,
    Theme { folds: 45, optionals: 55, ..MIXED },
    Theme { folds: 55, silence: 85, ..PLAIN },
    Theme { cycles: 50, silence: 50, aggregates: 40, ..PLAIN },
    Theme { aggregates: 90, silence: 45, optionals: 15, ..PLAIN },
    PLAIN,
];

#[derive(Clone)]
struct Tag {
    name: String,
    ty: Type,
    scope: usize,
    block: usize,
    optional: bool,
    is_count: bool,
    /// Its fold has ended, so it is the list of its values.
    gathered: bool,
}

/// Where in the query the generator stands.
#[derive(Clone)]
struct Place {
    scope: usize,
    block: Block,
    /// The block that holds `block`, if that is a fold.
    holder: Option<Block>,
    /// Under an `@optional` of this block.
    optional: bool,
    /// The aliases of the enclosing edges, which begin an implicit name in Trustfall's dialect.
    prefix: String,
}

/// The root or a fold.
#[derive(Clone, Copy)]
struct Block {
    id: usize,
    outputs: Outputs,
    ordered: bool,
    aggregates: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outputs {
    Any,
    /// The rows are compared with each other, so each value must be exact.
    Compared,
    /// A fold in a compared block. Each output is an order key, which leaves one right list.
    Sorted,
    /// A fold in a sorted one.
    None,
}

fn chance(rng: &mut Rng, percent: u8) -> bool {
    rng.u8(..100) < percent
}

pub(crate) fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

impl Generator<'_> {
    fn chance(&mut self, percent: u8) -> bool {
        chance(&mut self.rng, percent)
    }

    /// As `chance`, for a form that Trustfall lacks.
    fn extension(&mut self, percent: u8) -> bool {
        self.extended && self.chance(percent)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        pick(&mut self.rng, choices)
    }

    fn note(&mut self, holds: bool, form: &'static str) {
        if holds {
            self.forms.insert(form);
        }
    }

    /// A new name. Only the classic dialect forbids digits.
    fn name(&mut self, stem: &str) -> String {
        self.name_count += 1;
        let digits = self.name_count.to_string();
        match self.dialect {
            Dialect::Classic => {
                format!("{stem}_{}", digits.bytes().map(|digit| char::from(digit + 49)).collect::<String>())
            }
            _ => format!("{stem}{digits}"),
        }
    }

    fn parameter(&mut self, value: Value) -> Operand {
        Operand::Parameter(self.name("p"), value)
    }

    /// Drops the tags that nothing came to read, and the fields that are left with nothing to do.
    fn tidy(&self, scope: &mut Scope) {
        scope.items.retain_mut(|item| match item {
            Item::Edge(child) => {
                self.tidy(child);
                true
            }
            Item::Field(field) => {
                field.tag.take_if(|tag| !self.used_tags.contains(tag));
                field.tag.is_some()
                    || field.output.is_some()
                    || field.order.is_some()
                    || !field.filters.is_empty()
            }
        });
    }
}

fn mark_output_source(scope: &mut Scope) {
    match scope.children_mut().last() {
        Some(last) if last.optional || last.fold => {}
        Some(last) => mark_output_source(last),
        None => scope.output_source = scope.id != 0,
    }
}
