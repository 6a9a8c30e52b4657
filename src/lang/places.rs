//! Where the parts of a plan were written, for the refusals and warnings that come after compiling.
//!
//! Invariant: this is no part of the plan. It costs a copy of the text and a few numbers a field, and no byte is
//! located until something is reported.

use std::ops::Range;
use std::sync::Arc;

use async_graphql_parser::Pos;

use crate::diagnostic::{Diagnostic, Locate, Located, Source};
use crate::plan::Site;
use crate::schema::graphql::Document;

/// Empty for a plan that comes from no text.
#[derive(Default)]
pub(crate) struct Places {
    source: Option<Arc<Source>>,
    /// What a finding about the whole query points at. Without it, that is the first scope.
    pub(super) opening: Option<Mark>,
    pub(super) scopes: Vec<Mark>,
    /// Ascending: the first expression that was made for something written, and its place.
    pub(super) exprs: Vec<(u32, Mark)>,
}

pub(super) enum Mark {
    /// The token of GraphQL that starts here.
    Token(Pos),
    Bytes(Range<usize>),
}

impl Places {
    pub(super) fn of(source: &Arc<Source>) -> Self {
        Self { source: Some(Arc::clone(source)), ..Self::default() }
    }

    /// Points a finding at a site, or without one, at the opening of the query.
    pub(crate) fn point(&self, finding: Diagnostic, site: Option<Site>) -> Diagnostic {
        match self.locate(site) {
            Some((source, bytes)) => finding.with_label(&source, bytes, ""),
            None => finding,
        }
    }

    fn locate(&self, site: Option<Site>) -> Option<Located> {
        let mark = match site {
            Some(Site::Scope(scope)) => self.scopes.get(scope.0 as usize),
            Some(Site::Expr(expr)) => {
                self.exprs.iter().rfind(|(first, _)| *first <= expr.0).map(|(_, mark)| mark)
            }
            None => None,
        };
        let source = self.source.as_ref()?;
        Some(match mark.or(self.opening.as_ref()).or(self.scopes.first())? {
            Mark::Token(pos) => Document::new(&source.name, &source.text).at(*pos).locate(),
            Mark::Bytes(bytes) => (Arc::clone(source), bytes.clone()),
        })
    }
}
