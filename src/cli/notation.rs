//! The languages that a person can name: those that compile, and native queries in JSON.

use std::fmt;
use std::path::Path;
use std::sync::LazyLock;

use clap::ValueEnum;
use clap::builder::PossibleValue;
use graphfold::{Compiler, Dialect, Language, Schema};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Notation {
    Compiled(Language),
    Native,
}

impl Notation {
    pub(crate) const DIRECTIVE: Self = Self::Compiled(Language::Directive);

    /// Parses a language's name. The error lists the known ones.
    pub(crate) fn named(name: &str) -> Result<Self, String> {
        let unknown = |_| format!("the language must be one of {}", Self::names().join(", "));
        Self::from_str(name, false).map_err(unknown)
    }

    pub(crate) fn names() -> Vec<&'static str> {
        Self::value_variants().iter().map(|it| it.name()).collect()
    }

    /// Any `.json` that is no plan file is native.
    pub(crate) fn of_path(path: &Path) -> Option<Self> {
        let is_json = path.extension().is_some_and(|end| end == "json");
        Language::of_path(path).map(Self::Compiled).or(is_json.then_some(Self::Native))
    }

    #[cfg(feature = "server")]
    pub(crate) fn is_json(self) -> bool {
        matches!(self, Self::Native | Self::Compiled(Language::Plan))
    }

    /// `None` for native queries, which are not compiled.
    pub(crate) fn compiler(self, schema: &Schema, dialect: Option<Dialect>) -> Option<Compiler> {
        let Self::Compiled(language) = self else { return None };
        Some(default_compiler(schema, dialect).language(language))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Compiled(language) => language.name(),
            Self::Native => "native",
        }
    }
}

/// A compiler that detects each query's language, from its file's ending or from its text.
pub(crate) fn default_compiler(schema: &Schema, dialect: Option<Dialect>) -> Compiler {
    match dialect {
        Some(dialect) => Compiler::new(schema).dialect(dialect),
        None => Compiler::new(schema),
    }
}

impl ValueEnum for Notation {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<Notation>> =
            LazyLock::new(|| Language::all().map(Notation::Compiled).chain([Notation::Native]).collect());
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(self.name().into())
    }
}

impl fmt::Display for Notation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
