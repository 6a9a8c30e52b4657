//! Completes a directive query, by the compiler's own tables of directives and operators.

mod arguments;
mod position;
mod tokens;

use position::{Expected, Position, Selectable, built_in_type};
use tokens::{Token, tokens};

use super::Dialect;
use super::dialect::Liberty;
use super::directives::RULES;
use super::resolve::overlap;
use super::tree::Site;
use crate::lang::complete::{Candidates, Completion, CompletionKind as Kind, word_start};
use crate::schema::{BUILT_IN_DIRECTIVES, Field, Schema, VertexType};

struct Completer<'a> {
    schema: &'a Schema,
    dialect: Dialect,
    position: Position<'a>,
    candidates: Candidates,
}

/// `cursor` lies between two characters of the text. With no dialect given, the text and the schema decide.
pub(crate) fn complete(
    schema: &Schema,
    text: &str,
    cursor: usize,
    chosen: Option<Dialect>,
) -> Vec<Completion> {
    let before = &text[..cursor];
    let with_mark = |marks: &[char]| {
        let start = word_start(before);
        start - usize::from(before[..start].ends_with(marks))
    };
    let string = match tokens(before).last() {
        Some(Token::OpenComment) => return Vec::new(),
        Some(Token::OpenText(content)) => Some(content),
        _ => None,
    };
    let start = string.unwrap_or_else(|| with_mark(&['@']));
    let position = Position::after(schema, tokens(&before[..start]));
    let in_braces = position.call.as_ref().is_some_and(arguments::takes_brace_filter);
    let start = if string.is_some() && in_braces { with_mark(&['%', '$', '@']) } else { start };
    let dialect = chosen.unwrap_or_else(|| guess_dialect(schema, text));
    let mut completer = Completer { schema, dialect, position, candidates: Candidates::new(before, start) };
    match completer.position.call.take() {
        Some(call) => completer.in_call(&call, string.is_some()),
        None if string.is_some() => {}
        None if before[start..].starts_with('@') => completer.directives(),
        None => completer.selections(),
    }
    completer.candidates.finish()
}

/// As the compiler decides, except that a text which does not show its dialect yet counts as classic.
fn guess_dialect(schema: &Schema, text: &str) -> Dialect {
    let (mut written, mut recent) = (None, [Token::Spread; 2]);
    for token in tokens(text) {
        match (recent, token) {
            (_, Token::Directive("relaxed")) => return Dialect::Relaxed,
            (_, Token::Word(name)) if Dialect::Classic.spelling().has(name) => {
                written = Some(Dialect::Classic);
            }
            ([_, Token::Directive("output" | "tag")], Token::Punctuation(b'(')) => {}
            ([_, Token::Directive("output" | "tag")], _)
            | ([Token::Directive("output" | "tag"), _], Token::Word("name"))
            | ([Token::Directive("filter"), _], Token::Word("op")) => {
                written = written.or(Some(Dialect::Trustfall));
            }
            _ => {}
        }
        recent = [recent[1], token];
    }
    Dialect::declared_by(schema).or(written).unwrap_or(Dialect::Classic)
}

impl Completer<'_> {
    fn selections(&mut self) {
        let Self { schema, position: Position { scope, expected, .. }, candidates, .. } = self;
        match (*expected, scope.selectable) {
            (Expected::Spread, _) => candidates.add(Kind::Keyword, "on ", ""),
            (Expected::Type, Selectable::Fields(from)) => {
                for to in coercions(schema, from) {
                    candidates.add(Kind::Type, &to.name, "");
                }
            }
            (Expected::Type, _) => {
                for ty in schema.vertex_types() {
                    candidates.add(Kind::Type, &ty.name, "");
                }
            }
            (_, Selectable::Definitions) if scope.selection.is_none() => {
                candidates.add(Kind::Keyword, "query @relaxed ", "a query with no limits on nesting");
            }
            (_, Selectable::Roots) => {
                for root in schema.roots() {
                    candidates.add(Kind::Type, &root.name, "");
                }
            }
            (_, Selectable::Fields(ty)) => self.fields(ty),
            (_, Selectable::EdgeProperties) => {
                for property in scope.edge.iter().flat_map(|edge| edge.properties.values()) {
                    candidates.add(Kind::Property, &property.name, &property.ty);
                }
                self.built_in(&["__typename", "_x_id"]);
            }
            (_, Selectable::Definitions | Selectable::Unknown) => {}
        }
    }

    fn fields(&mut self, ty: &VertexType) {
        for field in ty.fields.values() {
            match field {
                Field::Property(property) => {
                    self.candidates.add(Kind::Property, &property.name, &property.ty);
                }
                Field::Edge(edge) if edge.is_list => {
                    self.candidates.add(Kind::Edge, &edge.name, format_args!("[{}]", edge.target));
                }
                Field::Edge(edge) => self.candidates.add(Kind::Edge, &edge.name, &edge.target),
            }
        }
        for object in ty.objects.iter().filter(|&object| *object != ty.name) {
            self.candidates.add(Kind::Type, &format!("... on {object}"), "");
        }
        let scope = self.position.scope.clone();
        if scope.is_recursed {
            self.built_in(&["_x_depth"]);
            self.candidates.add(Kind::Property, "_x_path(", "a property along the path");
        } else if let Some(edge) = scope.edge {
            self.candidates.add(Kind::Edge, "_x_edge", &edge.name);
        }
        if scope.is_folded {
            self.built_in(&["_x_count"]);
        }
        if ty.properties().any(|property| property.fulltext.is_some()) {
            self.built_in(&["_x_score"]);
        }
        self.built_in(&["__typename", "_x_id"]);
    }

    fn built_in(&mut self, names: &[&str]) {
        for (name, ty) in names.iter().filter_map(|name| Some((name, built_in_type(name)?))) {
            self.candidates.add(Kind::Property, name, ty);
        }
    }

    /// Offers the directives that may stand here. One that needs arguments comes with its `(`.
    fn directives(&mut self) {
        let Some(selection) = &self.position.scope.selection else { return };
        let has = |name: &str| selection.directives.contains(&name);
        for rule in RULES.iter().filter(|rule| rule.sites.contains(&selection.site)) {
            let name = &rule.name[1..];
            let fits = match name {
                "transform" => has("fold") && self.dialect.allows(Liberty::Transform),
                "limit" | "distinct" => has("fold") || selection.site == Site::Root,
                _ => true,
            };
            let stands_alone = match name {
                "output" | "tag" => self.dialect.allows(Liberty::ImplicitNames),
                "order" => true,
                _ => rule.arguments(self.dialect.spelling()).is_empty(),
            };
            if fits && (!has(name) || rule.repeats(self.dialect)) {
                let declared = BUILT_IN_DIRECTIVES.iter().find(|declared| declared.name.node == name);
                let meaning = declared.and_then(|it| it.description.as_ref()).map_or("", |it| &it.node);
                let text = format!("@{name}{}", if stands_alone { "" } else { "(" });
                self.candidates.add(Kind::Directive, &text, meaning);
            }
        }
    }
}

fn coercions<'a>(schema: &'a Schema, from: &'a VertexType) -> impl Iterator<Item = &'a VertexType> {
    schema.vertex_types().filter(move |to| to.name != from.name && overlap(schema, from, to))
}
