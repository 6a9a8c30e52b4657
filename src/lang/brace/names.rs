//! Resolves the names in a brace filter against the schema: aliases, types, properties and text indexes.

use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexSet;

use super::lower::{Found, Lowering};
use super::operand::{Class, Operand};
use super::syntax::{Filter, Kind, Node, Search, Words};
use super::{Alias, Bound, ElementType, Presence, Subject};
use crate::diagnostic::codes;
use crate::lang::doubt::Doubt;
use crate::lang::reader::Name;
use crate::plan::{BinaryOp, Element, Expr, ExprId, Inferred, Kinds, ParameterConstraint, Scope, UnaryOp};
use crate::schema::{Direction, Feature, Property, Schema, TypeKind, VertexType};
use crate::value::{DbValue, ScalarType, ValueType};

/// The properties that need no declaration.
const BUILT_IN: [&str; 6] = ["__typename", "_x_id", "_id", "_key", "_from", "_to"];

impl<'a> Lowering<'a> {
    /// `base` followed by `.member`s.
    pub(super) fn path(&mut self, base: &'a Node, members: &'a [Name], span: &Range<usize>) -> Operand {
        let this = self.bindings.this;
        let (mut operand, keys) = match &base.kind {
            Kind::This => self.read(this, members, span),
            Kind::Type(name) => self.typed(name, members, span),
            Kind::Name(name) => match self.bindings.aliases.get(name.text) {
                Some(&Alias::Element(subject)) => self.read(subject, members, span),
                Some(Alias::Value(Bound { expr, ty, .. })) => {
                    // Its type is JSON if it is one kind of time in one type, and another in the next.
                    let is_time = self.builder.inferred(*expr).kinds == Kinds::TIME;
                    let class = if is_time { Class::Time { is_property: false } } else { Class::of(ty) };
                    (Operand::new(*expr, class, span), members)
                }
                None => (self.property(this, name), members),
            },
            _ => (self.value(base), members),
        };
        if let Some(first) = keys.first() {
            self.warn(self.builder.inferred(operand.expr).doubt_member(first.text), span);
            let keys = keys.iter().map(|key| key.text.to_owned()).collect();
            (operand.expr, operand.class) =
                (self.builder.add(Expr::Member(operand.expr, keys)), Class::Other);
        }
        Operand { span: span.clone(), ..operand }
    }

    /// The subject's property that the first member names, or else the subject itself; and the other members.
    fn read(
        &mut self,
        subject: Subject<'a>,
        members: &'a [Name],
        span: &Range<usize>,
    ) -> (Operand, &'a [Name<'a>]) {
        let element = subject.element;
        let (mut operand, keys) = match members.split_first() {
            first if subject.presence == Presence::Never => {
                let name = first.map(|(name, _)| name).filter(|name| !BUILT_IN.contains(&name.text));
                let mut null = self.literal(DbValue::Null, span);
                if let Some(name) = name {
                    self.undeclared(subject, name);
                    // Text that is no time is as wrong here as at any later step.
                    let types = subject.ty.concrete_with(self.schema, Feature::Property(name.text));
                    let mut declared = types.iter().filter_map(|ty| ty.property(name.text));
                    if members.len() == 1 && !types.is_empty() && declared.all(|it| it.ty.scalar().is_time())
                    {
                        null.class = Class::Time { is_property: true };
                    }
                }
                (null, &[][..])
            }
            Some((name, keys)) => (self.property(subject, name), keys),
            None => {
                (Operand::new(self.builder.add(Expr::Id(element)), Class::Element(element), span), members)
            }
        };
        operand.conditions.missing.extend(match subject.presence {
            Presence::Always => None,
            Presence::Maybe => Some(self.builder.add(Expr::Absent(element))),
            Presence::Never => Some(self.builder.literal(true)),
        });
        (operand, keys)
    }

    /// `@T` or `@T.prop`
    fn typed(&mut self, name: &Name, members: &'a [Name], span: &Range<usize>) -> (Operand, &'a [Name<'a>]) {
        let this = self.bindings.this;
        let Some(ty) = self.element_type(name) else { return (self.literal(DbValue::Null, span), &[]) };
        let is_type = self.is_type(this.element, ty);
        let Some((member, keys)) = members.split_first() else {
            return (Operand::new(is_type, Class::Boolean, span), members);
        };
        let subject = Subject { ty, ..this };
        let mut operand = match ty.property(member.text) {
            Some(_) => self.property(subject, member),
            None => self.built_in(subject, member).unwrap_or_else(|| {
                self.error(
                    codes::UNKNOWN_FIELD,
                    &member.span,
                    format!("`{}` has no property `{}`", name.text, member.text),
                )
                .help("name one of its properties")
                .suggest(member.text, ty.properties().map(|property| property.name.as_str()));
                self.literal(DbValue::Null, span)
            }),
        };
        operand.conditions.guards.push(is_type);
        (operand, keys)
    }

    fn element_type(&mut self, name: &Name) -> Option<ElementType<'a>> {
        let (schema, on_edge) = (self.schema, self.bindings.this.element.is_edge());
        let vertex = schema.vertex_type(name.text).map(ElementType::Vertex);
        let edge = schema.edge_type(name.text).map(ElementType::Edge);
        let (wanted, other) = if on_edge { (edge, vertex) } else { (vertex, edge) };
        if wanted.is_none() {
            let code = if other.is_some() { codes::WRONG_KIND } else { codes::UNKNOWN_TYPE };
            let kind = kind_name(on_edge);
            self.error(code, &name.span, format!("the schema has no {kind} type `{}`", name.text))
                .help(format!("this filter tests each {kind}, so name a type of that kind"))
                .suggest(name.text, ElementType::all(schema, on_edge).map(ElementType::name));
        }
        wanted
    }

    fn is_type(&mut self, of: Element, ty: ElementType) -> ExprId {
        self.builder.add(Expr::IsType { of, name: ty.name().into() })
    }

    fn is_any_type(&mut self, of: Element, types: impl Iterator<Item = ElementType<'a>>) -> ExprId {
        let tests = types.map(|ty| self.is_type(of, ty)).collect();
        self.builder.any(tests)
    }

    /// The type of a lone `@T`.
    pub(super) fn tested_type(&self, node: &Node) -> Option<ElementType<'a>> {
        let Kind::Type(name) = &node.kind else { return None };
        if self.bindings.this.element.is_edge() {
            self.schema.edge_type(name.text).map(ElementType::Edge)
        } else {
            self.schema.vertex_type(name.text).map(ElementType::Vertex)
        }
    }

    fn property(&mut self, subject: Subject<'a>, name: &'a Name) -> Operand {
        let key = (subject.element, subject.ty.name(), name.text);
        let Found { operand, declarations } = self.properties.get(&key).cloned().unwrap_or_else(|| {
            let declarations = subject.ty.declarations(self.schema, name.text);
            let operand =
                self.declared(subject, name, &declarations).or_else(|| self.built_in(subject, name));
            let found =
                Found { operand: operand.unwrap_or_else(|| self.undeclared(subject, name)), declarations };
            self.properties.insert(key, found.clone());
            found
        });
        let stored = match *self.builder.get(operand.expr) {
            Expr::Unary(UnaryOp::Unwrap, stored) => stored,
            _ => operand.expr,
        };
        let required = self.required.filter(|_| subject.element == self.bindings.this.element);
        match required.and_then(|ty| ty.property(name.text)).filter(|_| declarations.len() > 1) {
            Some(own) => self.builder.declare(stored, [&own.ty]),
            None => self.builder.declare(stored, declarations.iter().map(|&(_, ty)| ty)),
        }
        // Adding it again has what was just declared reach it.
        let expr = if stored == operand.expr { stored } else { self.builder.unary(UnaryOp::Unwrap, stored) };
        Operand { expr, span: name.span.clone(), ..operand }
    }

    /// A property that the subject has, at least in some of its types.
    fn declared(
        &mut self,
        subject: Subject<'a>,
        name: &Name,
        declarations: &[(ElementType<'a>, &'a ValueType)],
    ) -> Option<Operand> {
        let first = Class::of(declarations.first()?.1);
        let mut times = declarations.iter().filter(|(_, ty)| ty.scalar().is_time()).map(|it| it.0).peekable();
        let class = match (declarations.iter().all(|(_, ty)| Class::of(ty) == first), times.peek()) {
            (true, Some(_)) => Class::Time { is_property: true },
            (true, None) => first,
            (false, Some(_)) => Class::TimeIf(self.is_any_type(subject.element, times)),
            (false, None) => Class::Other,
        };
        let mut expr = self.builder.add(Expr::Property { of: subject.element, name: name.text.into() });
        if declarations.iter().any(|(_, ty)| *ty.scalar() == ScalarType::Json) {
            expr = self.builder.unary(UnaryOp::Unwrap, expr);
        }
        Some(Operand::new(expr, class, &name.span))
    }

    /// Null, with a warning if some other type declares it, and else with an error.
    fn undeclared(&mut self, subject: Subject<'a>, name: &Name) -> Operand {
        let (schema, on_edge) = (self.schema, subject.element.is_edge());
        if !ElementType::any_has(schema, on_edge, Feature::Property(name.text)) {
            let message = format!("no {} type has a property `{}`", kind_name(on_edge), name.text);
            let own = std::iter::once(subject.ty)
                .flat_map(|ty| ty.concrete(schema))
                .flat_map(ElementType::properties);
            let help = match name.text {
                _ if self.is_in_statement() => {
                    "text goes in quotes, a parameter after `$`, and an alias is bound by `as`"
                }
                "prev_n" | "prev_e" => "only the `step` of a `@recurse(paths: true)` has previous elements",
                _ => "text goes in quotes, a parameter after `$`, and a tag after `%`",
            };
            self.error(codes::UNKNOWN_FIELD, &name.span, message)
                .help(help)
                .suggest(name.text, own.map(|property| property.name.as_str()));
        } else if subject.presence != Presence::Never && !self.is_in_statement() {
            let message =
                format!("`{}` has no property `{}`, so this is always null", subject.ty.name(), name.text);
            self.warn(
                Some(Doubt::of_value(message, "only other types have it: name one of this type's own")),
                &name.span,
            );
        }
        self.literal(DbValue::Null, &name.span)
    }

    fn built_in(&mut self, subject: Subject<'a>, name: &Name) -> Option<Operand> {
        let of = subject.element;
        let expr = match (name.text, of.is_edge()) {
            ("__typename", _) => Expr::TypeName(of),
            ("_x_id", _) => Expr::Id(of),
            ("_from", true) => Expr::EndName { of, end: Direction::Out },
            ("_to", true) => Expr::EndName { of, end: Direction::In },
            ("_id" | "_key", true) | ("_from" | "_to", false) => Expr::Literal(DbValue::Null),
            ("_key", false) if self.is_in_statement() => Expr::Key(of),
            ("_id", false) if self.is_in_statement() => Expr::Name(of),
            ("_key", false) => self.key_text(subject, name),
            ("_id", false) => {
                let key = self.key_text(subject, name);
                let (slash, key) = (self.builder.literal("/"), self.builder.add(key));
                Expr::Chain(
                    self.builder.add(Expr::TypeName(of)),
                    vec![(BinaryOp::Add, slash), (BinaryOp::Add, key)],
                )
            }
            _ => return None,
        };
        Some(Operand::new(self.builder.add(expr), Class::Other, &name.span))
    }

    fn key_text(&mut self, subject: Subject<'a>, name: &Name) -> Expr {
        let types = subject.ty.concrete(self.schema);
        let key_of = |ty: ElementType<'a>| ty.properties().find(|property| property.key).map(|key| &key.name);
        let Some(key) = types.clone().find_map(key_of) else { return Expr::Literal(DbValue::Null) };
        if !types.clone().all(|ty| key_of(ty).map_or(ty.property(key).is_none(), |own| own == key)) {
            self.error(
                codes::TYPE_MISMATCH,
                &name.span,
                format!("the types of `{}` differ in their keys", subject.ty.name()),
            )
            .help(format!("name one type, as in `@Type.{}`", name.text));
        }
        Expr::Unary(
            UnaryOp::ToText,
            self.builder.add(Expr::Property { of: subject.element, name: key.clone() }),
        )
    }

    pub(super) fn search(&mut self, search: &Search) -> ExprId {
        let (schema, this, index) = (self.schema, self.bindings.this, search.index.text);
        let all = || ElementType::all(schema, this.element.is_edge());
        if !ElementType::any_has(schema, this.element.is_edge(), Feature::TextIndex(index)) {
            let message = format!("no {} type has a text index `{index}`", kind_name(this.element.is_edge()));
            self.error(codes::NO_TEXT_INDEX, &search.index.span, message)
                .help("put `@fulltext` on a property in the schema")
                .suggest(
                    index,
                    all().flat_map(ElementType::properties).filter_map(|it| it.fulltext.as_deref()),
                );
        }
        let words = self.words(&search.words);
        let mut cases = Vec::new();
        for property in self.searched_properties(search) {
            let mut tests = Vec::new();
            let has_index = |ty: &ElementType| ty.indexed_by(index) == Some(property);
            let types = this.ty.concrete_with(schema, Feature::Property(property));
            if !types.iter().all(has_index) {
                tests.push(self.is_any_type(this.element, types.into_iter().filter(has_index)));
            }
            tests.push(self.builder.add(Expr::Matches {
                of: this.element,
                property: property.into(),
                words,
            }));
            cases.push(self.builder.all(tests));
        }
        self.builder.any(cases)
    }

    /// The score of each full-text search in a filter.
    pub(in crate::lang) fn scores(&mut self, filter: &Filter) -> Vec<ExprId> {
        let mut scores = Vec::new();
        for search in &filter.mentions.searches {
            let (of, words) = (self.bindings.this.element, self.words(&search.words));
            let properties = self.searched_properties(search).into_iter();
            scores.extend(
                properties.map(|name| self.builder.add(Expr::Score { of, property: name.into(), words })),
            );
        }
        scores
    }

    fn searched_properties(&self, search: &Search) -> IndexSet<&'a str> {
        let types = self.bindings.this.ty.concrete_with(self.schema, Feature::TextIndex(search.index.text));
        types.into_iter().filter_map(|ty| ty.indexed_by(search.index.text)).collect()
    }

    fn words(&mut self, words: &Words) -> ExprId {
        match words {
            Words::Literal(text) => self.builder.literal(text.as_str()),
            Words::Parameter(name) => {
                let id = self.builder.parameter(name);
                self.builder.add_constraint(id, ParameterConstraint::Text);
                let words = self.builder.add(Expr::Parameter(id));
                self.builder.read_beside(words, Inferred::of_type(&ValueType::of(ScalarType::String)))
            }
        }
    }
}

fn kind_name(is_edge: bool) -> &'static str {
    if is_edge { "edge" } else { "vertex" }
}

impl<'a> ElementType<'a> {
    fn all(schema: &'a Schema, edges: bool) -> Box<dyn Iterator<Item = Self> + 'a> {
        if edges {
            Box::new(schema.edge_types().map(Self::Edge))
        } else {
            Box::new(schema.vertex_types().filter(|ty| ty.kind != TypeKind::Union).map(Self::Vertex))
        }
    }

    /// The types that a stored element of this type can have.
    fn concrete(self, schema: &'a Schema) -> std::vec::IntoIter<Self> {
        let types: Vec<_> = match self {
            Self::Vertex(ty) => {
                ty.objects.iter().filter_map(|name| schema.vertex_type(name)).map(Self::Vertex).collect()
            }
            Self::Edge(_) => vec![self],
            Self::Any { is_edge } => Self::all(schema, is_edge).filter(|ty| ty.is_concrete()).collect(),
        };
        types.into_iter()
    }

    /// Its own declaration of a property, or else those of its concrete types.
    fn declarations(self, schema: &'a Schema, name: &str) -> Rc<[(Self, &'a ValueType)]> {
        let declaration = |ty: Self| Some((ty, &ty.property(name)?.ty));
        match declaration(self) {
            Some(own) => Rc::new([own]),
            None => self
                .concrete_with(schema, Feature::Property(name))
                .into_iter()
                .filter_map(declaration)
                .collect(),
        }
    }

    fn is_concrete(self) -> bool {
        !matches!(self, Self::Vertex(ty) if ty.kind != TypeKind::Object)
    }

    /// Those of the concrete types that have the feature.
    fn concrete_with(self, schema: &'a Schema, feature: Feature) -> Vec<Self> {
        match self {
            Self::Vertex(own) if own.kind != TypeKind::Object => {
                let is_concrete = |ty: &&VertexType| ty.kind == TypeKind::Object && ty.is_subtype_of(own);
                schema.vertex_types_with(feature).filter(is_concrete).map(Self::Vertex).collect()
            }
            Self::Any { is_edge: true } => schema.edge_types_with(feature).map(Self::Edge).collect(),
            Self::Any { is_edge: false } => {
                schema.vertex_types_with(feature).map(Self::Vertex).filter(|ty| ty.is_concrete()).collect()
            }
            _ => Vec::from_iter(match feature {
                Feature::Property(name) => self.property(name).map(|_| self),
                Feature::TextIndex(name) => self.indexed_by(name).map(|_| self),
            }),
        }
    }

    fn any_has(schema: &Schema, edges: bool, feature: Feature) -> bool {
        if edges {
            schema.edge_types_with(feature).next().is_some()
        } else {
            schema.vertex_types_with(feature).next().is_some()
        }
    }

    pub(in crate::lang) fn name(self) -> &'a str {
        match self {
            Self::Vertex(ty) => &ty.name,
            Self::Edge(ty) => &ty.name,
            Self::Any { .. } => Scope::ANY_TYPE,
        }
    }

    fn property(self, name: &str) -> Option<&'a Property> {
        match self {
            Self::Vertex(ty) => ty.property(name),
            Self::Edge(ty) => ty.properties.get(name),
            Self::Any { .. } => None,
        }
    }

    fn properties(self) -> Box<dyn Iterator<Item = &'a Property> + 'a> {
        match self {
            Self::Vertex(ty) => Box::new(ty.properties()),
            Self::Edge(ty) => Box::new(ty.properties.values()),
            Self::Any { .. } => Box::new(std::iter::empty()),
        }
    }

    /// The name of the property that has this text index.
    fn indexed_by(self, index: &str) -> Option<&'a str> {
        self.properties().find(|it| it.fulltext.as_deref() == Some(index)).map(|it| it.name.as_str())
    }
}
