//! `Language`: which notation a query is in.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use crate::diagnostic::{Diagnostic, codes, printable};
use crate::error::Error;
use crate::lang::{catalog, pattern, traversal};

/// The notation of a query. It prints as its name in lower case, and is parsed from that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// GraphQL with directives: `.graphql` or `.gql`.
    Directive,
    /// The traversal statement, `FOR v IN 1..3 OUTBOUND ...`: `.aql`.
    Traversal,
    /// The pattern statement, `n().e().n()`: `.uql`.
    Pattern,
    /// The catalog query, `query(collection(...), ...)`: `.evitaql`.
    Catalog,
    /// A query that is compiled already: `.plan.json`.
    Plan,
}

/// Each language, its name and its endings.
const LANGUAGES: &[(Language, &str, &[&str])] = &[
    (Language::Directive, "directive", &[".graphql", ".gql"]),
    (Language::Traversal, "traversal", &[".aql"]),
    (Language::Pattern, "pattern", &[".uql"]),
    (Language::Catalog, "catalog", &[".evitaql"]),
    (Language::Plan, "plan", &[".plan.json"]),
];

impl Language {
    /// Every language of this release.
    pub fn all() -> impl Iterator<Item = Self> {
        LANGUAGES.iter().map(|&(language, ..)| language)
    }

    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        LANGUAGES.iter().find(|(language, ..)| *language == self).map_or("", |(_, name, _)| name)
    }

    /// The language that a file's ending stands for, if any.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        Self::split(&path.as_ref().to_string_lossy()).1
    }

    /// Detects the language from the first tokens. No GraphQL document starts as one of the other notations does.
    pub(crate) fn of_text(text: &str) -> Self {
        if traversal::recognizes(text) {
            Self::Traversal
        } else if pattern::recognizes(text) {
            Self::Pattern
        } else if catalog::recognizes(text) {
            Self::Catalog
        } else {
            Self::Directive
        }
    }

    /// A file's name without its ending, and the language of that ending.
    pub(crate) fn split(name: &str) -> (&str, Option<Self>) {
        let without = |ending: &&str| {
            let (stem, end) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
            end.eq_ignore_ascii_case(ending).then_some(stem)
        };
        let split = |&(language, _, endings): &(Self, _, &[&str])| {
            Some((endings.iter().find_map(without)?, Some(language)))
        };
        LANGUAGES.iter().find_map(split).unwrap_or((name, None))
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Language {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = LANGUAGES.iter().find(|(_, own, _)| *own == name).map(|&(language, ..)| language);
        found.ok_or_else(|| {
            let names: Vec<_> = LANGUAGES.iter().map(|(_, name, _)| *name).collect();
            Diagnostic::error(codes::UNKNOWN_LANGUAGE, format!("`{}` is no query language", printable(name)))
                .with_help(format!("the languages are {}", names.join(", ")))
                .into()
        })
    }
}
