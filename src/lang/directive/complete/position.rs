//! Follows the tokens before the cursor through the schema, to find the scope, the field and the argument it is in.

use super::tokens::Token;
use crate::lang::directive::tree::Site;
use crate::schema::{EdgeField, EdgeType, Field, Schema, VertexType};
use crate::value::{ScalarType, ValueType};

pub(super) struct Position<'a> {
    schema: &'a Schema,
    /// The innermost scope, and then those around it.
    pub(super) scope: OpenScope<'a>,
    outer: Vec<OpenScope<'a>>,
    /// The parentheses that are open.
    pub(super) call: Option<Call<'a>>,
    pub(super) expected: Expected,
    /// The tags so far, each with the type of its property if that is known.
    pub(super) tags: Vec<(&'a str, Option<ValueType>)>,
    pub(super) parameters: Vec<&'a str>,
}

/// What the next name is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Expected {
    Field,
    /// After `...`: `on`, or a fragment's name.
    Spread,
    Type,
}

#[derive(Clone, Default)]
pub(super) struct OpenScope<'a> {
    pub(super) selectable: Selectable<'a>,
    /// The edge that led here.
    pub(super) edge: Option<&'a EdgeType>,
    pub(super) is_folded: bool,
    pub(super) is_recursed: bool,
    /// The latest selection, to which a directive or a brace would belong.
    pub(super) selection: Option<Selection<'a>>,
}

/// What may be selected inside a pair of braces.
#[derive(Clone, Copy, Default)]
pub(super) enum Selectable<'a> {
    #[default]
    Definitions,
    Roots,
    Fields(&'a VertexType),
    EdgeProperties,
    Unknown,
}

#[derive(Clone)]
pub(super) struct Selection<'a> {
    pub(super) name: &'a str,
    alias: Option<&'a str>,
    pub(super) site: Site,
    pub(super) inside: Selectable<'a>,
    pub(super) edge: Option<&'a EdgeField>,
    /// The type of a property.
    pub(super) ty: Option<ValueType>,
    pub(super) has_text_index: bool,
    pub(super) directives: Vec<&'a str>,
}

#[derive(Default)]
pub(super) struct Call<'a> {
    /// `None` for the arguments of a field.
    pub(super) directive: Option<&'a str>,
    pub(super) given: Vec<&'a str>,
    /// The argument whose value comes next.
    pub(super) argument: Option<&'a str>,
    pub(super) is_in_list: bool,
    pub(super) operator: Option<&'a str>,
}

impl<'a> Position<'a> {
    pub(super) fn after(schema: &'a Schema, tokens: impl Iterator<Item = Token<'a>>) -> Self {
        let (scope, outer, tags, parameters) = Default::default();
        let mut position =
            Self { schema, scope, outer, call: None, expected: Expected::Field, tags, parameters };
        let mut previous = Token::Spread;
        for token in tokens {
            // A brace or a directive ends parentheses that were left open.
            match (position.call.take(), token) {
                (None, _) | (_, Token::Punctuation(b'{' | b'}' | b')') | Token::Directive(_)) => {
                    position.read_token(token, previous);
                }
                (Some(mut call), _) => {
                    position.read_argument_token(&mut call, token);
                    position.call = Some(call);
                }
            }
            previous = token;
        }
        position
    }

    fn read_token(&mut self, token: Token<'a>, previous: Token<'a>) {
        match (token, std::mem::replace(&mut self.expected, Expected::Field)) {
            (Token::Spread, _) => {
                self.scope.selection = Some(Selection::new("", Site::Coercion, self.scope.selectable));
                self.expected = Expected::Spread;
            }
            (Token::Word("on"), Expected::Spread) => self.expected = Expected::Type,
            (Token::Word("on"), _) if self.outer.is_empty() => self.expected = Expected::Type,
            (Token::Word(name), Expected::Type) => {
                let site = if self.outer.is_empty() { Site::Group } else { Site::Coercion };
                self.scope.selection = Some(Selection::new(name, site, self.fields_of(name)));
            }
            (Token::Word(_), Expected::Spread) => self.scope.selection = None,
            (Token::Word(name), Expected::Field) => {
                let alias = self.scope.selection.as_ref().filter(|_| previous == Token::Punctuation(b':'));
                self.scope.selection = Some(Selection { alias: alias.map(|it| it.name), ..self.field(name) });
            }
            (Token::Directive(name), _) => self.add_directive(name),
            (Token::Punctuation(b'('), _) => {
                let directive = if let Token::Directive(name) = previous { Some(name) } else { None };
                self.call = Some(Call { directive, ..Call::default() });
            }
            (Token::Punctuation(b'{'), _) => self.enter(),
            (Token::Punctuation(b'}'), _) => self.scope = self.outer.pop().unwrap_or_default(),
            _ => {}
        }
    }

    fn add_directive(&mut self, name: &'a str) {
        let Some(selection) = &mut self.scope.selection else { return };
        selection.directives.push(name);
        match name {
            "tag" => self.tags.push((selection.alias.unwrap_or(selection.name), selection.ty.clone())),
            "transform" => (selection.site, selection.ty) = (Site::Property, built_in_type("_x_count")),
            _ => {}
        }
    }

    /// Takes a token between parentheses.
    fn read_argument_token(&mut self, call: &mut Call<'a>, token: Token<'a>) {
        match (token, call.argument) {
            (Token::Word(name), None) => call.given.push(name),
            (Token::Punctuation(b':'), _) => call.argument = call.given.last().copied(),
            (Token::Punctuation(b'['), _) => call.is_in_list = true,
            (Token::Punctuation(b']'), _) => (call.is_in_list, call.argument) = (false, None),
            (Token::Text(text), _) if call.is_in_list => self.parameters.extend(text.strip_prefix('$')),
            (Token::Text(text), Some(_)) => {
                match (call.directive, self.tags.last_mut()) {
                    (Some("tag"), Some((name, _))) => *name = text,
                    (Some("filter"), _) => call.operator = Some(text),
                    _ => {}
                }
                call.argument = None;
            }
            (Token::Word(_), Some(_)) if !call.is_in_list => call.argument = None,
            _ => {}
        }
    }

    fn enter(&mut self) {
        let inner = match self.scope.selection.take() {
            None if self.outer.is_empty() => {
                OpenScope { selectable: Selectable::Roots, ..OpenScope::default() }
            }
            None => OpenScope { selectable: Selectable::Unknown, ..OpenScope::default() },
            Some(Selection { site: Site::Coercion | Site::Group, inside, .. }) => {
                OpenScope { selectable: inside, ..self.scope.clone() }
            }
            Some(Selection { inside, edge, directives, .. }) => OpenScope {
                selectable: inside,
                edge: edge.and_then(|edge| self.schema.edge_type(&edge.edge_type)),
                is_folded: self.scope.is_folded || directives.contains(&"fold"),
                is_recursed: directives.contains(&"recurse"),
                selection: None,
            },
        };
        self.outer.push(std::mem::replace(&mut self.scope, inner));
    }

    fn field(&self, name: &'a str) -> Selection<'a> {
        let property = match self.scope.selectable {
            Selectable::Definitions => return Selection::new(name, Site::Operation, Selectable::Roots),
            Selectable::Roots => {
                let inside =
                    self.schema.root(name).map_or(Selectable::Unknown, |root| self.fields_of(&root.target));
                return Selection::new(name, Site::Root, inside);
            }
            _ if name == "_x_edge" => return Selection::new(name, Site::Group, Selectable::EdgeProperties),
            Selectable::Fields(ty) => match ty.fields.get(name) {
                Some(Field::Edge(edge)) => {
                    let inside = self.fields_of(&edge.target);
                    return Selection { edge: Some(edge), ..Selection::new(name, Site::Edge, inside) };
                }
                _ => ty.property(name),
            },
            Selectable::EdgeProperties => self.scope.edge.and_then(|edge| edge.properties.get(name)),
            Selectable::Unknown => None,
        };
        Selection {
            ty: property.map(|property| property.ty.clone()).or_else(|| built_in_type(name)),
            has_text_index: property.is_some_and(|property| property.fulltext.is_some()),
            ..Selection::new(name, Site::Property, Selectable::Unknown)
        }
    }

    fn fields_of(&self, name: &str) -> Selectable<'a> {
        self.schema.vertex_type(name).map_or(Selectable::Unknown, Selectable::Fields)
    }
}

impl<'a> Selection<'a> {
    fn new(name: &'a str, site: Site, inside: Selectable<'a>) -> Self {
        let (alias, edge, ty, has_text_index, directives) = Default::default();
        Self { name, alias, site, inside, edge, ty, has_text_index, directives }
    }
}

pub(super) fn built_in_type(name: &str) -> Option<ValueType> {
    let scalar = match name {
        "__typename" => ScalarType::String,
        "_x_id" | "_x_count" | "_x_depth" => ScalarType::Int,
        "_x_score" => ScalarType::Float,
        _ => return None,
    };
    Some(ValueType::of(scalar).with_nullable(false))
}
