//! Tells which changes of a schema break a query, and where.

use std::path::Path;

use super::compiler::text_kind;
use crate::api::{CompiledQuery, Compiler, Language};
use crate::diagnostic::{Diagnostic, Located, Severity, codes};
use crate::error::Result;
use crate::lang::directive::mentions;
use crate::plan::{NameList, SchemaDependency};
use crate::schema::graphql::Document;
use crate::schema::{Change, ChangeKind, Schema, Subject};
use crate::value::ValueType;

pub(crate) struct Baseline<'s> {
    /// Compiles against the old schema.
    pub(crate) compiler: Compiler,
    pub(crate) old: &'s Schema,
    pub(crate) new: &'s Schema,
    pub(crate) changes: Vec<Change<'s>>,
}

/// A finding about a query that a change breaks, with the position of that change if it is known.
pub(crate) type Breakage = (Option<usize>, Diagnostic);

impl Baseline<'_> {
    /// `now` is what the new schema makes of the file. A query that the old one refused has nothing to lose.
    pub(crate) fn breakages(
        &self,
        path: &Path,
        now: Result<&CompiledQuery, &[Diagnostic]>,
    ) -> Result<Vec<Breakage>> {
        let Ok(before) = self.compiler.compile_file(path) else { return Ok(Vec::new()) };
        let retyped = now.ok().and_then(|now| changed_type(&before, now));
        let unmet: Vec<_> = before
            .0
            .dependencies()
            .iter()
            .filter(|dependency| !dependency.is_met_by(self.new))
            .map(subject_of)
            .collect();
        if now.is_ok() && retyped.is_none() && unmet.is_empty() {
            return Ok(Vec::new());
        }
        let name = path.display().to_string();
        let text = text_kind(Language::of_path(path).unwrap_or(Language::Directive)).read_file(path)?;
        let document = Document::new(&name, &text);
        let subjects: Vec<_> = self.changes.iter().map(|change| change.subject).collect();
        let mentions =
            before.0.dialect.and_then(|dialect| mentions::find(self.old, &document, dialect, &subjects));
        let evidence = BreakageEvidence {
            before: &before,
            errors: now.err().unwrap_or_default(),
            unmet,
            retyped: retyped.is_some(),
        };
        let effect = match (&retyped, now) {
            (Some(retyped), _) => retyped.as_str(),
            (None, Ok(_)) => "it still compiles, but its plan file would be refused",
            (None, Err(_)) => "it no longer compiles",
        };
        let finding = |cause: &dyn std::fmt::Display, (source, bytes): Located| {
            let message = format!("{cause}, which breaks this query: {effect}");
            Diagnostic::error(codes::BROKEN_QUERY, message).with_label(&source, bytes, "")
        };
        let mut found = Vec::new();
        for (position, change) in self.changes.iter().enumerate() {
            let mention = mentions.as_ref().and_then(|mentions| mentions[position].clone());
            if evidence.blames(change, mention.is_some()) {
                let place = mention.unwrap_or_else(|| document.find_word(last_name(change.subject)));
                found.push((Some(position), finding(change, place)));
            }
        }
        if found.is_empty() {
            found.push((None, finding(&"the schema changes", document.find_word(""))));
        }
        Ok(found)
    }
}

/// What shows that a query is broken.
struct BreakageEvidence<'a> {
    before: &'a CompiledQuery,
    /// Why the new schema refuses it, if it does.
    errors: &'a [Diagnostic],
    /// What the old plan depends on, and the new schema lacks.
    unmet: Vec<Subject<'a>>,
    /// Whether the type of an output or a parameter changed.
    retyped: bool,
}

impl BreakageEvidence<'_> {
    /// Whether this change is a cause. `is_mentioned` says whether the query names the change's subject.
    fn blames(&self, change: &Change, is_mentioned: bool) -> bool {
        let is_needed =
            || self.before.0.dependencies().iter().any(|dependency| subject_of(dependency) == change.subject);
        let takes_enum = |name| self.before.parameters().iter().any(|it| it.ty.scalar().name() == name);
        match (change.kind, change.subject) {
            // A new `!` breaks a caller that passes null.
            (ChangeKind::ValueType(..), _) if !change.breaks_queries() => self.retyped && is_mentioned,
            _ if !change.breaks_queries() => false,
            (ChangeKind::Dialect, _) => self.retyped || !self.errors.is_empty(),
            (_, subject) if self.unmet.contains(&subject) => true,
            (ChangeKind::ValueType(..), _) => false,
            (ChangeKind::GainedDirective(_) | ChangeKind::LostDirective(_), _) => {
                !self.errors.is_empty() && is_needed()
            }
            (ChangeKind::Left(group), subject) => {
                is_mentioned && (self.has_error_at(last_name(subject)) || self.has_error_at(group))
            }
            (ChangeKind::Lost(_), subject) => is_mentioned && self.has_error_at(last_name(subject)),
            (_, Subject::Member(owner, name)) => {
                is_mentioned || takes_enum(owner) || (is_needed() && self.has_error_at(name))
            }
            (_, subject) => is_mentioned || self.has_error_at(last_name(subject)),
        }
    }

    /// Whether an error points at this name in the query, which may be in quotes or follow a sign such as `@`.
    fn has_error_at(&self, name: &str) -> bool {
        let is_punctuation = |c: char| !c.is_alphanumeric() && c != '_';
        let errors = self.errors.iter().filter(|it| it.severity() == Severity::Error);
        errors
            .filter_map(Diagnostic::underlined_text)
            .any(|text| text == name || text.trim_matches(is_punctuation) == name)
    }
}

fn subject_of(dependency: &SchemaDependency) -> Subject<'_> {
    if let SchemaDependency::Listed(NameList::Graph(name), _) = dependency {
        return Subject::Graph(name);
    }
    let (owner, field) = dependency.subject();
    field.map_or(Subject::Type(owner), |field| Subject::Member(owner, field))
}

fn last_name(subject: Subject<'_>) -> &str {
    let (Subject::Type(name)
    | Subject::Member(_, name)
    | Subject::Root(name)
    | Subject::Directive(name)
    | Subject::Graph(name)) = subject;
    name
}

/// Describes the first output whose type got wider, or else the first parameter whose type got narrower.
fn changed_type(before: &CompiledQuery, now: &CompiledQuery) -> Option<String> {
    let described = |what: String, old: &ValueType, new: &ValueType| {
        let is_alike = old.to_string() == new.to_string();
        if is_alike {
            format!("{what} loses values of {old}")
        } else {
            format!("{what} changes from {old} to {new}")
        }
    };
    let mut outputs = before.outputs().iter().zip(now.outputs());
    let mut parameters = before.parameters().iter().zip(now.parameters());
    let output = outputs.find(|(old, new)| !new.ty.serves_as(&old.ty));
    let parameter =
        parameters.find(|(old, new)| !old.ty.serves_as(&new.ty) || loses_values(&old.ty, &new.ty));
    output.map(|(old, new)| described(format!("the output `{}`", old.name), &old.ty, &new.ty)).or_else(|| {
        parameter.map(|(old, new)| described(format!("the parameter `${}`", old.name), &old.ty, &new.ty))
    })
}

fn loses_values(old: &ValueType, new: &ValueType) -> bool {
    use crate::value::ScalarType::Enum;
    matches!((old.scalar(), new.scalar()), (Enum(old), Enum(new)) if old != new && old.values.iter().any(|it| !new.values.contains(it)))
}
