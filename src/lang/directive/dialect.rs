//! The three dialects: how each is recognised, what it spells differently, and which rules it lifts.

use std::fmt;
use std::str::FromStr;

use async_graphql_parser::types::{ExecutableDocument, OperationDefinition};

use super::selections::visit_selections;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Error;
use crate::schema::Schema;

/// A variant of the directive language. All of them compile to the same plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// The language of graphql-compiler, with all of its rules.
    Classic,
    /// The classic spelling and meaning, without the limits on nesting.
    Relaxed,
    /// The language of Trustfall 0.8, with its answers.
    Trustfall,
}

/// What only some dialects allow.
#[derive(Clone, Copy)]
pub(super) enum Liberty {
    FreeNesting,
    DigitsInNames,
    ImplicitNames,
    RootCoercion,
    Fragments,
    UnboundedRecursion,
    /// A field twice in a scope, and `@output` or `@tag` twice on a field.
    Repeats,
    EdgesWithoutBraces,
    NoOutput,
    OptionalRecursion,
    Transform,
    ReservedOutputNames,
}

/// The names of the first arguments of `@filter`, `@output` and `@tag`.
pub(super) struct Spelling {
    pub(super) operator: &'static str,
    pub(super) output: &'static str,
    pub(super) tag: &'static str,
}

const CLASSIC: Spelling = Spelling { operator: "op_name", output: "out_name", tag: "tag_name" };
const TRUSTFALL: Spelling = Spelling { operator: "op", output: "name", tag: "name" };

impl Dialect {
    const ALL: [Self; 3] = [Self::Classic, Self::Relaxed, Self::Trustfall];

    pub(super) fn allows(self, liberty: Liberty) -> bool {
        use Liberty::{
            DigitsInNames, Fragments, FreeNesting, ImplicitNames, RootCoercion, UnboundedRecursion,
        };
        match liberty {
            FreeNesting | DigitsInNames | ImplicitNames | RootCoercion => self != Self::Classic,
            Fragments | UnboundedRecursion => self == Self::Relaxed,
            _ => self == Self::Trustfall,
        }
    }

    pub(super) fn spelling(self) -> &'static Spelling {
        if self == Self::Trustfall { &TRUSTFALL } else { &CLASSIC }
    }

    pub(super) fn detect(
        schema: &Schema,
        syntax: &ExecutableDocument,
        operation: &OperationDefinition,
    ) -> Self {
        if operation.directives.iter().any(|directive| directive.node.name.node == "relaxed") {
            return Self::Relaxed;
        }
        let as_written = || if writes_classic(syntax, operation) { Self::Classic } else { Self::Trustfall };
        Self::declared_by(schema).unwrap_or_else(as_written)
    }

    /// The dialect whose `@filter` the schema declares, if it declares just one.
    pub(super) fn declared_by(schema: &Schema) -> Option<Self> {
        let declared = schema.declared_directive("filter").unwrap_or_default();
        match [CLASSIC, TRUSTFALL].map(|spelling| declared.iter().any(|name| name == spelling.operator)) {
            [true, false] => Some(Self::Classic),
            [false, true] => Some(Self::Trustfall),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Classic => "classic",
            Self::Relaxed => "relaxed",
            Self::Trustfall => "trustfall",
        }
    }
}

impl Spelling {
    /// Whether any dialect has a first argument of this name.
    pub(super) fn is_known(name: &str) -> bool {
        CLASSIC.has(name) || TRUSTFALL.has(name)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        [self.operator, self.output, self.tag].contains(&name)
    }
}

fn writes_classic(syntax: &ExecutableDocument, operation: &OperationDefinition) -> bool {
    let fragments = syntax.fragments.values().map(|fragment| &fragment.node.selection_set);
    let mut found = false;
    for set in std::iter::once(&operation.selection_set).chain(fragments) {
        visit_selections(&set.node, &mut |selection| {
            let mut arguments = selection.directives().iter().flat_map(|directive| &directive.node.arguments);
            found = found || arguments.any(|(name, _)| CLASSIC.has(&name.node));
        });
    }
    found
}

/// Its name in lower case.
impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Reads `classic`, `relaxed` or `trustfall`, in any case.
impl FromStr for Dialect {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|dialect| dialect.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let error = Diagnostic::error(codes::UNKNOWN_DIALECT, format!("there is no dialect `{name}`"));
            error.with_help(format!("choose one of {}", Self::ALL.map(Self::name).join(", "))).into()
        })
    }
}
