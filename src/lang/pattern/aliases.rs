//! The aliases in scope, and how a brace expression is lowered with them.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::Lowering;
use super::path::Path;
use crate::diagnostic::codes;
use crate::lang::brace::{self, Alias, Bindings, Bound, ElementType, Filter, Presence, Subject};
use crate::lang::reader::Name;
use crate::plan::{Element, ExprId, ScopeId};
use crate::value::{ScalarType, ValueType};

#[derive(Clone)]
pub(super) enum Meaning {
    Element(Element),
    Path(Path),
    Value(ExprId, ValueType),
}

#[derive(Default)]
pub(super) struct Aliases<'a> {
    /// Each with the place where it was bound.
    pub(super) bound: HashMap<&'a str, (Meaning, Range<usize>)>,
    /// Those that the template under way is yet to bind.
    pub(super) ahead: HashMap<&'a str, Range<usize>>,
}

/// `prev_n` and `prev_e`, for an element of a template.
pub(super) type Previous = [(Element, Presence); 2];

const PREVIOUS: [&str; 2] = ["prev_n", "prev_e"];

pub(super) fn looks_back(filter: &Filter) -> bool {
    filter.mentions.names.iter().any(|name| PREVIOUS.contains(&name.text))
}

fn subject(element: Element, presence: Presence) -> Subject<'static> {
    Subject { element, ty: ElementType::Any { is_edge: element.is_edge() }, presence }
}

impl<'a> Lowering<'a> {
    pub(super) fn bind(&mut self, name: &'a Name, meaning: Meaning) {
        self.aliases.ahead.remove(name.text);
        if let Some((_, first)) = self.aliases.bound.insert(name.text, (meaning, name.span.clone())) {
            self.statement.redefinition(name, &first);
        }
    }

    /// The tests that accept an element, each operand of an `&&` by itself.
    pub(super) fn tests(
        &mut self,
        filter: Option<&'a Filter>,
        this: Element,
        previous: Option<Previous>,
    ) -> Vec<ExprId> {
        let mut tests = Vec::new();
        if let Some(filter) = filter
            && let Some(test) = self.lower(filter, Some(this), previous, |lowering, it| lowering.filter(it))
            && self.statement.check_nesting(test, &filter.span())
        {
            self.statement.builder.split_into(test, &mut tests);
        }
        tests
    }

    /// An expression that has no element, and whether it is a Boolean.
    pub(super) fn expression(&mut self, value: &'a Filter) -> Option<(ExprId, bool)> {
        if let Some(span) = &value.mentions.element {
            self.statement
                .error(codes::UNKNOWN_NAME, span, "there is no element here")
                .help("`with` and `return` read aliases, as in `a.name`");
            return None;
        }
        self.lower(value, None, None, |lowering, it| lowering.item(it))
    }

    /// `None` if the expression names what it may not.
    fn lower<T>(
        &mut self,
        filter: &'a Filter,
        this: Option<Element>,
        previous: Option<Previous>,
        lower: for<'l> fn(&mut brace::Lowering<'l>, &'l Filter<'l>) -> Option<T>,
    ) -> Option<T> {
        let (errors, mut aliases) = (self.statement.report.error_count(), HashMap::default());
        aliases.extend(
            PREVIOUS.into_iter().zip(
                previous
                    .into_iter()
                    .flatten()
                    .map(|(element, presence)| Alias::Element(subject(element, presence))),
            ),
        );
        for name in &filter.mentions.names {
            if !aliases.contains_key(name.text) {
                aliases.extend(self.resolve(name, this.is_some()).map(|alias| (name.text, alias)));
            }
        }
        for tag in &filter.mentions.tags {
            self.statement
                .error(codes::UNKNOWN_TAG, &tag.span, "a pattern statement has no tags")
                .help("read an alias by its name, without the `%`");
        }
        if self.statement.report.error_count() > errors {
            return None;
        }
        let this =
            this.map_or((Element::Vertex(ScopeId::ROOT), Presence::Never), |it| (it, Presence::Always));
        let (source, statement) = (self.statement.source, &mut self.statement);
        let locate = |span| (Arc::clone(source), span);
        let (element, presence) = this;
        let bindings =
            Bindings { this: subject(element, presence), aliases, tags: HashMap::default(), locate: &locate };
        lower(
            &mut brace::Lowering::new(
                statement.schema,
                &bindings,
                &mut statement.builder,
                &mut statement.report,
            ),
            filter,
        )
    }

    /// `None` for a property, and after an error.
    fn resolve(&mut self, name: &Name, has_element: bool) -> Option<Alias<'a>> {
        let (expr, ty) = match self.aliases.bound.get(name.text).map(|(meaning, _)| meaning.clone()) {
            Some(Meaning::Element(element)) => {
                return Some(Alias::Element(subject(element, Presence::Always)));
            }
            Some(Meaning::Path(path)) => {
                (path.document(&mut self.statement), ValueType::of(ScalarType::Json))
            }
            Some(Meaning::Value(expr, ty)) => (expr, ty),
            None => {
                self.check_unbound(name, has_element);
                return None;
            }
        };
        Some(Alias::Value(Bound { expr, ty, missing: None }))
    }

    fn check_unbound(&mut self, Name { text, span }: &Name, has_element: bool) {
        let (source, statement) = (self.statement.source, &mut self.statement);
        if let Some(place) = self.aliases.ahead.get(text) {
            statement
                .error(codes::UNKNOWN_NAME, span, format!("the alias `{text}` is used before it is bound"))
                .also(|| (Arc::clone(source), place.clone()), "bound here")
                .help("a filter reads `this` and the aliases to its left, so test this on the later element");
        } else if PREVIOUS.contains(text) {
            statement
                .error(codes::UNKNOWN_NAME, span, format!("`{text}` has no meaning here"))
                .help("only the filters of a template, such as `n().e().n()`, have previous elements");
        } else if !has_element {
            let mut error =
                statement.error(codes::UNKNOWN_NAME, span, format!("no alias `{text}` is in scope"));
            error.help("bind it with `as`; after `with`, only its items are left");
            // The order of a hash table must not choose between two that are as near.
            if self.aliases.bound.len() <= 1000 {
                let mut known: Vec<_> = self.aliases.bound.keys().copied().collect();
                known.sort_unstable();
                error.suggest(text, known);
            }
        }
    }
}
