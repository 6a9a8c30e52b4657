//! Turns declarations into the graph's model: properties and their indexes, edges, and roots.
//!
//! A field that is reported is left out, so the model means something only when the report has no error.

use std::sync::OnceLock;

use async_graphql_parser::types::{BaseType, ConstDirective};
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::catalog::CATALOG_DIRECTIVES;
use super::declarations::{
    Declarations, Declared, Kind, Placed, PlacedField, base_name, directive, text_argument,
};
use super::model::Definitions;
use super::{
    Argument, CatalogDirective, Direction, EdgeField, EdgeType, Field, Mapping, Property, Root, TypeKind,
    VertexType, catalog_rules,
};
use crate::diagnostic::{Report, codes};
use crate::value::{ScalarType, ValueType};

pub(super) fn definitions(all: &Declarations, sdl: String, report: &mut Report) -> Definitions {
    let mut builder = Builder { all, report, edge_types: IndexMap::new(), known_ends: HashSet::default() };
    let mut vertex_types = IndexMap::new();
    for (&name, Placed { item: ty, .. }) in &all.types {
        let kind = match ty.kind {
            Kind::Object => TypeKind::Object,
            Kind::Interface => TypeKind::Interface,
            Kind::Union => TypeKind::Union,
            Kind::Edge => {
                builder.add_edge_properties(name, ty);
                continue;
            }
            _ => continue,
        };
        let fields = builder.fields(name, ty);
        let interfaces = ty.interfaces.keys().map(ToString::to_string).collect();
        let vertex_type = VertexType { name: name.into(), kind, fields, objects: Vec::new(), interfaces };
        vertex_types.insert(name.to_owned(), vertex_type);
    }
    list_objects(all, &mut vertex_types);
    let roots = builder.roots(&vertex_types).into_iter().map(|root| (root.name.clone(), root)).collect();
    let directives = all.directives.iter().map(|(&name, declared)| {
        (name.to_owned(), declared.item.arguments.iter().map(|it| it.node.name.to_string()).collect())
    });
    catalog_rules::check(all, &vertex_types, &builder.edge_types, builder.report);
    let mapping = Mapping::read(all, &vertex_types, builder.report);
    let graphs = super::graphs::read(all, &builder.edge_types, builder.report);
    let data_names = super::data_names::read(all, builder.report);
    Definitions {
        sdl,
        files: Vec::new(),
        vertex_types,
        edge_types: builder.edge_types,
        roots,
        graphs,
        directives: directives.collect(),
        owners: OnceLock::new(),
        mapping,
        data_names,
    }
}

fn list_objects(all: &Declarations, vertex_types: &mut IndexMap<String, VertexType>) {
    for (&name, Placed { item: ty, .. }) in &all.types {
        if ty.kind == Kind::Object {
            for owner in std::iter::once(&name).chain(ty.interfaces.keys()) {
                if let Some(owner) = vertex_types.get_mut(*owner) {
                    owner.objects.push(name.into());
                }
            }
        } else if ty.kind == Kind::Union {
            let mut members: Vec<_> = ty.members.keys().map(ToString::to_string).collect();
            members.sort_by_cached_key(|member| all.types.get_index_of(member.as_str()));
            vertex_types[name].objects = members;
        }
    }
}

struct Builder<'a, 'd> {
    all: &'a Declarations<'d>,
    report: &'a mut Report,
    edge_types: IndexMap<String, EdgeType>,
    /// The edge type, the source type and the target type of each way to connect that is declared so far.
    known_ends: HashSet<[&'d str; 3]>,
}

impl<'d> Builder<'_, 'd> {
    fn fields(&mut self, owner: &'d str, ty: &Declared<'d>) -> IndexMap<String, Field> {
        let (allowed, wanted): (&[Kind], _) = match ty.kind {
            Kind::Edge => (&[Kind::Scalar, Kind::Enum], "a scalar or an enum"),
            _ => (
                &[Kind::Scalar, Kind::Enum, Kind::Object, Kind::Interface, Kind::Union],
                "a scalar, an enum or a vertex type",
            ),
        };
        let mut fields = IndexMap::with_capacity(ty.fields.len());
        for (name, field) in ty.own_fields() {
            if self.expect_type(field, allowed, wanted) {
                let built = match self.all.value_type(&field.item.ty.node) {
                    Some(value_type) => Field::Property(self.property(ty, field, value_type)),
                    None => Field::Edge(self.edge_field(owner, field, self.catalog_directives(ty, field))),
                };
                fields.insert(name.to_owned(), built);
            }
        }
        self.check_duplicate_indexes(owner, ty, &fields);
        fields
    }

    fn expect_type(&mut self, field: PlacedField, allowed: &[Kind], wanted: &str) -> bool {
        let (ty, place) = (&field.item.ty, field.place.document.at(field.item.ty.pos));
        self.all.expect(base_name(&ty.node), place, allowed, wanted, self.report).is_some()
    }

    fn property(&mut self, owner: &Declared<'d>, field: PlacedField<'d>, ty: ValueType) -> Property {
        self.check_indexes(field, Some(&ty), owner.kind);
        let name = field.item.name.node.as_str();
        let find = |directive_name| self.own_or_inherited(owner, field, directive_name);
        let (key, catalog_directives) = (find("key").is_some(), self.catalog_directives(owner, field));
        Property {
            name: name.into(),
            ty,
            key,
            indexed: key
                || find("index").is_some()
                || catalog_directives.contains(&CatalogDirective::GlobalUnique),
            fulltext: find("fulltext").map(|it| text_argument(it.item, "name").unwrap_or(name).to_owned()),
            deprecated: deprecation(field),
            catalog_directives,
        }
    }

    /// A directive on the field, or on the same field of an interface of its type.
    fn own_or_inherited(
        &self,
        owner: &Declared<'d>,
        field: PlacedField<'d>,
        directive_name: &str,
    ) -> Option<Placed<'d, &'d ConstDirective>> {
        let name = field.item.name.node.as_str();
        let inherited =
            owner.interfaces.keys().filter_map(|interface| self.all.get(interface)?.fields.get(name));
        std::iter::once(&field).chain(inherited).find_map(|field| directive(*field, directive_name))
    }

    fn catalog_directives(&self, owner: &Declared<'d>, field: PlacedField<'d>) -> Vec<CatalogDirective> {
        let read =
            |name: &&str| CatalogDirective::read(self.all, self.own_or_inherited(owner, field, name)?.item);
        CATALOG_DIRECTIVES.iter().filter_map(read).collect()
    }

    /// `ty` is `None` for a field that is no property.
    fn check_indexes(&mut self, field: PlacedField, ty: Option<&ValueType>, owner: Kind) {
        let ordered = ty.is_some_and(|ty| ty.scalar().is_ordered());
        let single = ty.is_some_and(|ty| !ty.is_list());
        let text = ty.is_some_and(|ty| matches!(ty.scalar(), ScalarType::String | ScalarType::Custom(_)));
        let rules = [
            (
                "key",
                codes::INVALID_KEY,
                ordered && single && owner != Kind::Edge,
                "a vertex's property that is no list, Point or JSON",
            ),
            ("index", codes::INVALID_INDEX, ordered, "a property that is no Point or JSON"),
            ("fulltext", codes::INVALID_INDEX, text && single, "a String property"),
        ];
        for (name, code, allowed, home) in rules {
            if let Some(usage) = directive(field, name).filter(|_| !allowed) {
                let message = format!("`{}: {}` cannot have `@{name}`", field.item.name, field.item.ty);
                self.report.error(code, usage.place, message).help(format!("`@{name}` belongs on {home}"));
            }
        }
    }

    fn check_duplicate_indexes(&mut self, owner: &str, ty: &Declared, fields: &IndexMap<String, Field>) {
        let (mut key, mut text_indexes) = (None, HashMap::default());
        for (name, field) in fields {
            let Field::Property(property) = field else { continue };
            let place = ty.fields[name.as_str()].place;
            if property.key
                && let Some(first) = key.replace(place)
            {
                self.report
                    .error(codes::INVALID_KEY, place, format!("`{owner}` has more than one key"))
                    .also(first, "this is its key")
                    .help(
                        "keep one `@key`, counting those of its interfaces, and use `@index` on the others",
                    );
            }
            if let Some(index) = &property.fulltext
                && let Some(first) = text_indexes.insert(index, place)
            {
                self.report
                    .error(
                        codes::INVALID_INDEX,
                        place,
                        format!("`{owner}` has two text indexes named `{index}`"),
                    )
                    .also(first, "the other one")
                    .help("give one of them another `name`");
            }
        }
    }

    fn edge_field(
        &mut self,
        owner: &'d str,
        field: PlacedField<'d>,
        catalog_directives: Vec<CatalogDirective>,
    ) -> EdgeField {
        let (name, target) = (field.item.name.node.as_str(), base_name(&field.item.ty.node));
        let (direction, edge_type) = split_edge_name(name);
        for (way, from, to) in [(Direction::Out, owner, target), (Direction::In, target, owner)] {
            if direction != way.reversed() && self.known_ends.insert([edge_type, from, to]) {
                self.edge_type(edge_type).ends.push((from.into(), to.into()));
            }
        }
        EdgeField {
            name: name.into(),
            edge_type: edge_type.into(),
            direction,
            target: target.into(),
            is_list: matches!(field.item.ty.node.base, BaseType::List(_)),
            catalog_directives,
            arguments: self.vertex_field_arguments(field),
            deprecated: deprecation(field),
        }
    }

    /// Also checks what edge fields and roots have in common.
    fn vertex_field_arguments(&mut self, field: PlacedField) -> Vec<Argument> {
        self.check_indexes(field, None, Kind::Object);
        let ty = &field.item.ty;
        if matches!(&ty.node.base, BaseType::List(item) if matches!(item.base, BaseType::List(_))) {
            self.report
                .error(
                    codes::WRONG_KIND,
                    field.place,
                    format!("`{}` is a list of lists of vertices", field.item.name),
                )
                .help(format!("write `[{}]`", base_name(&ty.node)));
        }
        let arguments = field.item.arguments.iter().filter_map(|argument| {
            let ty = self.all.value_type(&argument.node.ty.node)?;
            Some(Argument {
                name: argument.node.name.to_string(),
                ty,
                has_default: argument.node.default_value.is_some(),
            })
        });
        arguments.collect()
    }

    fn edge_type(&mut self, name: &str) -> &mut EdgeType {
        let empty = || EdgeType { name: name.into(), properties: IndexMap::new(), ends: Vec::new() };
        self.edge_types.entry(name.to_owned()).or_insert_with(empty)
    }

    fn add_edge_properties(&mut self, name: &'d str, ty: &Declared<'d>) {
        let properties = self.fields(name, ty).into_iter().filter_map(|(name, field)| match field {
            Field::Property(property) => Some((name, property)),
            Field::Edge(_) => None,
        });
        self.edge_type(name).properties = properties.collect();
    }

    fn roots(&mut self, vertex_types: &IndexMap<String, VertexType>) -> Vec<Root> {
        let Some(query) = self.all.query_type() else {
            let own_root = |ty: &VertexType| Root {
                name: ty.name.clone(),
                target: ty.name.clone(),
                arguments: Vec::new(),
                deprecated: None,
            };
            return vertex_types.values().filter(|ty| ty.kind != TypeKind::Union).map(own_root).collect();
        };
        let mut roots = Vec::new();
        for (name, field) in query.own_fields() {
            if self.expect_type(field, &Kind::VERTEX, "the vertex type that this root scans") {
                let (target, arguments) =
                    (base_name(&field.item.ty.node), self.vertex_field_arguments(field));
                roots.push(Root {
                    name: name.into(),
                    target: target.into(),
                    arguments,
                    deprecated: deprecation(field),
                });
            }
        }
        roots
    }
}

fn split_edge_name(field: &str) -> (Direction, &str) {
    match field.split_once('_') {
        Some((_, "")) | None => (Direction::Out, field),
        Some(("out", edge_type)) => (Direction::Out, edge_type),
        Some(("in", edge_type)) => (Direction::In, edge_type),
        Some(("both", edge_type)) => (Direction::Both, edge_type),
        Some(_) => (Direction::Out, field),
    }
}

fn deprecation(field: PlacedField) -> Option<String> {
    directive(field, "deprecated")
        .map(|usage| text_argument(usage.item, "reason").unwrap_or_default().to_owned())
}
