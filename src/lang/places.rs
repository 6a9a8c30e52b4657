//! Where the parts of a plan were written, for the refusals that come after compiling.
//!
//! Invariant: this is no part of the plan. It costs a copy of the text and a few numbers a field, and no byte is
//! located until something is refused.

use async_graphql_parser::Pos;

use crate::diagnostic::{Locate, Located};
use crate::plan::Site;
use crate::schema::graphql::Document;

/// Empty for a plan that comes from no text.
#[derive(Default)]
pub(crate) struct Places {
    /// The name of the text, and the text.
    source: Option<(String, String)>,
    pub(super) scopes: Vec<Pos>,
    /// Ascending: the first expression that was made for something written, and its place.
    pub(super) exprs: Vec<(u32, Pos)>,
}

impl Places {
    pub(super) fn of(document: &Document) -> Self {
        Self { source: Some(document.name_and_text()), ..Self::default() }
    }

    /// Without a site, the root.
    pub(crate) fn locate(&self, site: Option<Site>) -> Option<Located> {
        let pos = match site {
            Some(Site::Scope(scope)) => self.scopes.get(scope.0 as usize),
            Some(Site::Expr(expr)) => {
                self.exprs.iter().rfind(|(first, _)| *first <= expr.0).map(|(_, pos)| pos)
            }
            None => None,
        };
        let (name, text) = self.source.as_ref()?;
        Some(Document::new(name, text).at(*pos.or(self.scopes.first())?).locate())
    }
}
