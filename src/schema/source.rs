//! A schema as it was written, for what the model leaves out: places and descriptions.
//!
//! The text is parsed again on demand, so that opening a database pays nothing for them.

use async_graphql_parser::types::ConstDirective;

use super::Schema;
use super::change::Subject;
use super::declarations::Declarations;
use super::declarations::text_argument;
use super::graphql::Document;
use crate::diagnostic::{Locate, Located, Report};

impl Schema {
    pub(super) fn with_declarations<T>(&self, read: impl FnOnce(&Declarations) -> T) -> T {
        let files = self.0.files.iter();
        let documents: Vec<_> =
            files.map(|(name, bytes)| Document::new(name, &self.0.sdl[bytes.clone()])).collect();
        let parsed: Vec<_> = documents.iter().filter_map(|it| Some((it, it.parse_schema().ok()?))).collect();
        read(&Declarations::gather(&parsed, &mut Report::default()))
    }

    /// Where each subject is declared, if it is.
    pub(crate) fn locate(&self, subjects: &[Subject]) -> Vec<Option<Located>> {
        if subjects.is_empty() {
            return Vec::new();
        }
        self.with_declarations(|all| subjects.iter().map(|&subject| locate(all, subject)).collect())
    }
}

fn locate(all: &Declarations, subject: Subject) -> Option<Located> {
    let place = match (subject, all.query_type()) {
        (Subject::Root(name), Some(query)) => query.fields.get(name)?.place,
        (Subject::Type(name) | Subject::Root(name), _) => all.types.get(name)?.place,
        (Subject::Member(owner, name), _) => {
            let owner = all.get(owner)?;
            owner.fields.get(name).map(|it| it.place).or_else(|| Some(owner.values.get(name)?.place))?
        }
        (Subject::Directive(name), _) => all.directives.get(name)?.place,
        (Subject::Graph(name), _) => {
            let is_it = |usage: &ConstDirective| {
                usage.name.node == "graph" && text_argument(usage, "name") == Some(name)
            };
            all.schema_directives.iter().find(|usage| is_it(usage.item))?.place
        }
    };
    Some(place.locate())
}
