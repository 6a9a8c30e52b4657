//! Gathers what a schema's files declare, by name, with each `extend` merged into its type.
//!
//! Invariant: each name is held once. A second definition is reported and left out.

use std::sync::Arc;

use async_graphql_parser::Positioned;
use async_graphql_parser::types::{
    self as ast, BaseType, ConstDirective, DirectiveDefinition, EnumValueDefinition, FieldDefinition,
    InputValueDefinition, ServiceDocument, TypeSystemDefinition,
};
use async_graphql_value::{ConstValue, Name};
use indexmap::IndexMap;
use indexmap::map::Entry;

use super::graphql::{Document, Place};
use crate::diagnostic::{Report, codes};
use crate::value::{EnumType, ScalarType, ValueType};

/// The fields that scopes have without a declaration.
pub(crate) const META_FIELDS: [&str; 7] =
    ["__typename", "_x_count", "_x_id", "_x_edge", "_x_score", "_x_depth", "_x_path"];

/// The type that a printed schema gives `_x_edge`. It is no part of the graph.
pub(super) const EDGE_PROPERTIES: &str = "_x_Edge";

/// A schema may define its own `Date` or `Point` as another kind of type, but not one of these.
pub(super) const GRAPHQL_SCALARS: [&str; 5] = ["Int", "Float", "Boolean", "String", "ID"];

#[derive(Default)]
pub(super) struct Declarations<'d> {
    pub(super) types: Named<'d, Declared<'d>>,
    pub(super) directives: Named<'d, &'d DirectiveDefinition>,
    pub(super) schema_directives: Vec<Placed<'d, &'d ConstDirective>>,
    /// The type names that `schema { ... }` gives, by operation.
    pub(super) operations: Named<'d, &'d str>,
}

pub(super) type Named<'d, T> = IndexMap<&'d str, Placed<'d, T>>;

#[derive(Clone, Copy)]
pub(super) struct Placed<'d, T> {
    pub(super) place: Place<'d>,
    pub(super) item: T,
}

pub(super) type PlacedField<'d> = Placed<'d, &'d FieldDefinition>;

/// A type with all its extensions.
#[derive(Default)]
pub(super) struct Declared<'d> {
    pub(super) kind: Kind,
    pub(super) description: Option<&'d Positioned<String>>,
    pub(super) directives: Vec<Placed<'d, &'d ConstDirective>>,
    pub(super) interfaces: Named<'d, ()>,
    pub(super) members: Named<'d, ()>,
    pub(super) fields: Named<'d, &'d FieldDefinition>,
    pub(super) values: Named<'d, &'d EnumValueDefinition>,
    pub(super) inputs: Named<'d, &'d InputValueDefinition>,
    /// What a value of this type is, for a scalar, an enum or an input type.
    scalar: Option<ScalarType>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Scalar,
    Enum,
    Input,
    Object,
    Interface,
    Union,
    /// An object type with `@edge`.
    Edge,
    /// The object type of an operation.
    Operation,
}

impl<'d> Declarations<'d> {
    pub(super) fn gather(files: &'d [(&'d Document<'d>, ServiceDocument)], report: &mut Report) -> Self {
        let mut all = Self::default();
        let mut extensions = Vec::new();
        for &(document, ref syntax) in files {
            for definition in &syntax.definitions {
                match definition {
                    TypeSystemDefinition::Type(ty) if ty.node.name.node == EDGE_PROPERTIES => {}
                    TypeSystemDefinition::Type(ty) if ty.node.extend => extensions.push((document, &ty.node)),
                    TypeSystemDefinition::Type(ty) => all.define(document, &ty.node, report),
                    TypeSystemDefinition::Schema(schema) => all.add_schema(document, &schema.node, report),
                    TypeSystemDefinition::Directive(Positioned { node, .. }) => {
                        declare(&mut all.directives, document, &node.name, node, report);
                    }
                }
            }
        }
        for (document, extension) in extensions {
            all.extend(document, extension, report);
        }
        all.resolve_kinds(report);
        all
    }

    fn define(&mut self, document: &'d Document, definition: &'d ast::TypeDefinition, report: &mut Report) {
        let (name, kind) = (&definition.name, Kind::of(&definition.kind));
        if kind != Kind::Scalar && GRAPHQL_SCALARS.contains(&name.node.as_str()) {
            report
                .error(
                    codes::DUPLICATE_DEFINITION,
                    document.at(name.pos),
                    format!("`{name}` is a built-in scalar"),
                )
                .help("give the type another name");
            return;
        }
        let mut declared =
            Declared { kind, description: definition.description.as_ref(), ..Declared::default() };
        declared.add(document, definition, report);
        declare(&mut self.types, document, name, declared, report);
    }

    fn extend(&mut self, document: &'d Document, extension: &'d ast::TypeDefinition, report: &mut Report) {
        let (name, place) = (extension.name.node.as_str(), document.at(extension.name.pos));
        let kind = Kind::of(&extension.kind);
        match self.types.get_mut(name) {
            Some(ty) if ty.item.kind == kind => ty.item.add(document, extension, report),
            None if kind == Kind::Scalar && ScalarType::built_in(name).is_some() => {}
            _ => drop(self.expect(name, place, &[kind], kind.described(), report)),
        }
    }

    fn add_schema(&mut self, document: &'d Document, schema: &'d ast::SchemaDefinition, report: &mut Report) {
        self.schema_directives.extend(placed(document, &schema.directives));
        let operations = [
            ("query", &schema.query),
            ("mutation", &schema.mutation),
            ("subscription", &schema.subscription),
        ];
        for (operation, name) in operations {
            if let Some(name) = name {
                let ty = Placed { place: document.at(name.pos), item: name.node.as_str() };
                insert_once(&mut self.operations, operation, ty, report);
            }
        }
    }

    fn resolve_kinds(&mut self, report: &mut Report) {
        for operation in self.operations.values() {
            self.expect(operation.item, operation.place, &[Kind::Object], "an object type", report);
        }
        let mut operations: Vec<_> = self.operations.values().map(|operation| operation.item).collect();
        operations.push(self.query_name());
        for (name, Placed { item: ty, .. }) in &mut self.types {
            match ty.kind {
                Kind::Object if operations.contains(name) => ty.kind = Kind::Operation,
                Kind::Object if ty.directives.iter().any(|it| it.item.name.node == "edge") => {
                    ty.kind = Kind::Edge;
                }
                Kind::Input => ty.scalar = Some(ScalarType::Json),
                Kind::Scalar => {
                    ty.scalar = ScalarType::built_in(name).or(Some(ScalarType::Custom((*name).into())));
                }
                Kind::Enum => {
                    let values = ty.values.keys().map(ToString::to_string).collect();
                    ty.scalar = Some(ScalarType::Enum(Arc::new(EnumType { name: (*name).into(), values })));
                }
                _ => {}
            }
        }
    }

    pub(super) fn query_name(&self) -> &'d str {
        self.operations.get("query").map_or("Query", |query| query.item)
    }

    pub(super) fn query_type(&self) -> Option<&Declared<'d>> {
        self.get(self.query_name()).filter(|ty| ty.kind == Kind::Operation)
    }

    pub(super) fn get(&self, name: &str) -> Option<&Declared<'d>> {
        self.types.get(name).map(|ty| &ty.item)
    }

    pub(super) fn kind_of(&self, name: &str) -> Option<Kind> {
        self.get(name).map(|ty| ty.kind).or_else(|| ScalarType::built_in(name).map(|_| Kind::Scalar))
    }

    /// The kind of the named type if it is one of `allowed`. Else it reports that `wanted` is needed.
    pub(super) fn expect(
        &self,
        name: &str,
        place: Place,
        allowed: &[Kind],
        wanted: &str,
        report: &mut Report,
    ) -> Option<Kind> {
        let Some(kind) = self.kind_of(name) else {
            let built_in = ScalarType::BUILT_IN;
            report
                .error(codes::UNKNOWN_TYPE, place, format!("the schema has no type `{name}`"))
                .help(format!("declare `{name}`"))
                .suggest(name, self.types.keys().copied().chain(built_in.iter().map(ScalarType::name)));
            return None;
        };
        if !allowed.contains(&kind) {
            let mut error =
                report.error(codes::WRONG_KIND, place, format!("`{name}` is {}", kind.described()));
            error.help(format!("name {wanted} here"));
            if let Some(ty) = self.types.get(name) {
                error.also(ty.place, "defined here");
            }
            return None;
        }
        Some(kind)
    }

    /// `None` unless the type at the bottom of the lists holds values.
    pub(super) fn value_type(&self, ty: &ast::Type) -> Option<ValueType> {
        let nullable = match &ty.base {
            BaseType::List(item) => self.value_type(item)?.list(),
            BaseType::Named(name) => match self.get(name) {
                Some(declared) => ValueType::of(declared.scalar.clone()?),
                None => ValueType::of(ScalarType::built_in(name)?),
            },
        };
        Some(nullable.with_nullable(ty.nullable))
    }
}

impl<'d> Declared<'d> {
    fn add(&mut self, document: &'d Document, definition: &'d ast::TypeDefinition, report: &mut Report) {
        self.directives.extend(placed(document, &definition.directives));
        match &definition.kind {
            ast::TypeKind::Scalar => {}
            ast::TypeKind::Object(ast::ObjectType { implements, fields })
            | ast::TypeKind::Interface(ast::InterfaceType { implements, fields }) => {
                for name in implements {
                    declare(&mut self.interfaces, document, name, (), report);
                }
                for Positioned { node, .. } in fields {
                    declare(&mut self.fields, document, &node.name, node, report);
                }
            }
            ast::TypeKind::Union(union) => {
                for name in &union.members {
                    declare(&mut self.members, document, name, (), report);
                }
            }
            ast::TypeKind::Enum(definition) => {
                for Positioned { node, .. } in &definition.values {
                    declare(&mut self.values, document, &node.value, node, report);
                }
            }
            ast::TypeKind::InputObject(input) => {
                for Positioned { node, .. } in &input.fields {
                    declare(&mut self.inputs, document, &node.name, node, report);
                }
            }
        }
    }

    /// Its fields, without the declarations of built-in ones.
    pub(super) fn own_fields(&self) -> impl Iterator<Item = (&'d str, Placed<'d, &'d FieldDefinition>)> {
        self.fields
            .iter()
            .map(|(&name, &field)| (name, field))
            .filter(|(name, _)| !META_FIELDS.contains(name))
    }
}

impl Kind {
    pub(super) const VERTEX: [Self; 3] = [Self::Object, Self::Interface, Self::Union];

    fn of(kind: &ast::TypeKind) -> Self {
        match kind {
            ast::TypeKind::Scalar => Self::Scalar,
            ast::TypeKind::Object(_) => Self::Object,
            ast::TypeKind::Interface(_) => Self::Interface,
            ast::TypeKind::Union(_) => Self::Union,
            ast::TypeKind::Enum(_) => Self::Enum,
            ast::TypeKind::InputObject(_) => Self::Input,
        }
    }

    pub(super) fn described(self) -> &'static str {
        match self {
            Self::Scalar => "a scalar",
            Self::Enum => "an enum",
            Self::Input => "an input type",
            Self::Object => "an object type",
            Self::Interface => "an interface",
            Self::Union => "a union",
            Self::Edge => "an edge type",
            Self::Operation => "the type of an operation",
        }
    }
}

/// The name at the bottom of a type's lists.
pub(super) fn base_name(ty: &ast::Type) -> &str {
    match &ty.base {
        BaseType::Named(name) => name,
        BaseType::List(item) => base_name(item),
    }
}

pub(super) fn placed<'d, T>(
    document: &'d Document,
    items: &'d [Positioned<T>],
) -> impl Iterator<Item = Placed<'d, &'d T>> {
    items.iter().map(move |item| Placed { place: document.at(item.pos), item: &item.node })
}

pub(super) fn directive<'d>(field: PlacedField<'d>, name: &str) -> Option<Placed<'d, &'d ConstDirective>> {
    placed(field.place.document, &field.item.directives).find(|usage| usage.item.name.node == name)
}

pub(super) fn text_argument<'d>(directive: &'d ConstDirective, name: &str) -> Option<&'d str> {
    match &directive.get_argument(name)?.node {
        ConstValue::String(text) => Some(text),
        _ => None,
    }
}

pub(super) fn declare<'d, T>(
    names: &mut Named<'d, T>,
    document: &'d Document,
    name: &'d Positioned<Name>,
    item: T,
    report: &mut Report,
) {
    let (place, name) = (document.at(name.pos), name.node.as_str());
    if name.starts_with("__") && !META_FIELDS.contains(&name) {
        report
            .error(codes::RESERVED_NAME, place, format!("`{name}` starts with `__`, which GraphQL reserves"))
            .help("choose another name");
    }
    insert_once(names, name, Placed { place, item }, report);
}

fn insert_once<'d, T>(names: &mut Named<'d, T>, name: &'d str, new: Placed<'d, T>, report: &mut Report) {
    match names.entry(name) {
        Entry::Vacant(slot) => drop(slot.insert(new)),
        Entry::Occupied(first) => {
            report
                .error(codes::DUPLICATE_DEFINITION, new.place, format!("`{name}` is defined twice"))
                .also(first.get().place, "first defined here")
                .help("remove or rename one of them");
        }
    }
}
