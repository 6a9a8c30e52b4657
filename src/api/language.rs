//! `Language`: which notation a query file is in.

use std::path::Path;

/// The notation of a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// GraphQL with directives: `.graphql` or `.gql`.
    Directive,
    /// A query that is compiled already: `.plan.json`.
    Plan,
}

const ENDINGS: &[(&str, Language)] =
    &[(".graphql", Language::Directive), (".gql", Language::Directive), (".plan.json", Language::Plan)];

impl Language {
    /// The language that a file's ending stands for, if any.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        Self::split(&path.as_ref().to_string_lossy()).1
    }

    /// A file's name without its ending, and the language of that ending.
    pub(super) fn split(name: &str) -> (&str, Option<Self>) {
        let split = |&(ending, language): &(&str, Self)| {
            let (stem, end) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
            end.eq_ignore_ascii_case(ending).then_some((stem, Some(language)))
        };
        ENDINGS.iter().find_map(split).unwrap_or((name, None))
    }
}
