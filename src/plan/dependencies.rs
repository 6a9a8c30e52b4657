//! The part of a schema that a plan relies on, and whether another schema still has it.
//!
//! Invariant: on a schema that meets all its needs, a plan means what it meant, with the same output types.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;

use super::{BinaryOp, Element, Expr, ExprId, Plan, Scope, ScopeId};
use crate::diagnostic::{Diagnostic, Diagnostics, codes};
use crate::schema::{Direction, EdgeField, EdgeType, Feature, Property, Schema, VertexType};
use crate::value::ValueType;

/// The most unmet needs that one refusal lists.
const MAX_LISTED: usize = 20;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SchemaDependency {
    Type(String),
    /// `name` implements the interface `of`, or is a member of that union.
    Subtype {
        name: String,
        of: String,
    },
    Edge {
        owner: String,
        field: String,
        edge_type: String,
        direction: Direction,
        target: String,
    },
    Property {
        owner: String,
        on_edge: bool,
        name: String,
        /// It has a `!` only where the plan relies on one.
        ty: ValueType,
        searched: bool,
    },
    EdgeType(String),
    /// The schema lists exactly these names.
    Listed(NameList, Vec<String>),
}

/// Something that a plan spells out, and that would otherwise grow with the schema.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum NameList {
    EdgeTypes,
    /// The edge types of a named graph.
    Graph(String),
    /// The object types, or the edge types, that declare a property.
    Owners {
        property: String,
        on_edge: bool,
    },
}

impl NameList {
    /// In an order that owes nothing to that of the schema's declarations.
    fn names(&self, schema: &Schema) -> Vec<String> {
        let mut names: Vec<String> = match self {
            Self::Graph(name) => return schema.graph(name).unwrap_or_default().to_vec(),
            Self::EdgeTypes => schema.edge_types().map(|ty| ty.name.clone()).collect(),
            Self::Owners { property, on_edge: true } => {
                schema.edge_types_with(Feature::Property(property)).map(|ty| ty.name.clone()).collect()
            }
            Self::Owners { property, on_edge: false } => {
                schema.object_types_with(property).map(|ty| ty.name.clone()).collect()
            }
        };
        names.sort_unstable();
        names
    }

    pub(crate) fn listed_in(self, schema: &Schema) -> SchemaDependency {
        let names = self.names(schema);
        SchemaDependency::Listed(self, names)
    }
}

impl Plan {
    /// What it relies on in the schema that it was compiled for, in the order of its first use.
    pub(super) fn dependencies(&self, schema: &Schema) -> Vec<SchemaDependency> {
        let mut finder = Finder { plan: self, schema, dependencies: IndexSet::new() };
        self.scope_ids().for_each(|scope| finder.scope(scope));
        let strict = self.relying_on_presence();
        for (position, expr) in self.exprs.iter().enumerate() {
            finder.expr(expr, strict[position]);
        }
        finder.dependencies.extend(self.assumptions.iter().cloned());
        finder.dependencies.into_iter().collect()
    }

    /// The expressions whose `!` shows in an output's type, or spares a test for null.
    fn relying_on_presence(&self) -> FixedBitSet {
        let mut strict = FixedBitSet::with_capacity(self.exprs.len());
        strict.extend(self.outputs.iter().map(|output| output.value.0 as usize));
        for (position, expr) in self.exprs.iter().enumerate().rev() {
            match *expr {
                Expr::Binary(BinaryOp::Has, _, ExprId(item)) => strict.insert(item as usize),
                Expr::List { item, .. } if strict[position] => strict.insert(item.0 as usize),
                Expr::Variable(variable) if strict[position] => {
                    strict.insert(self.value_of(variable).0 as usize);
                }
                Expr::Aggregate { fold: None, input, .. } if strict[position] => {
                    strict.insert(input.0 as usize);
                }
                _ => {}
            }
        }
        strict
    }
}

struct Finder<'a> {
    plan: &'a Plan,
    schema: &'a Schema,
    dependencies: IndexSet<SchemaDependency>,
}

impl<'a> Finder<'a> {
    fn scope(&mut self, id: ScopeId) {
        let scope = self.plan.scope(id);
        let mut edges =
            scope.traversal.iter().flat_map(|way| way.edges.iter().map(|edge| (way.parent, edge)));
        if scope.vertex_type == Scope::ANY_TYPE {
            return self
                .dependencies
                .extend(edges.map(|(_, (name, _))| SchemaDependency::EdgeType(name.clone())));
        }
        if let Some((parent, (edge_type, direction))) = edges.next() {
            self.edge(parent, edge_type, *direction, &scope.vertex_type);
        }
        self.dependencies.insert(SchemaDependency::Type(scope.vertex_type.clone()));
        let Some(name) = &scope.coercion else { return };
        self.dependencies.insert(SchemaDependency::Type(name.clone()));
        if let (Some(to), Some(from)) =
            (self.schema.vertex_type(name), self.schema.vertex_type(&scope.vertex_type))
            && to.is_subtype_of(from)
        {
            self.dependencies.insert(SchemaDependency::Subtype { name: name.clone(), of: from.name.clone() });
        }
    }

    fn expr(&mut self, expr: &Expr, strict: bool) {
        match expr {
            Expr::Property { of, name } => self.property(*of, name, strict, false),
            Expr::Path { of, property } => {
                self.property(Element::PreviousVertex(*of), property, strict, false);
            }
            Expr::Matches { of, property, .. } | Expr::Score { of, property, .. } => {
                self.property(*of, property, false, true);
            }
            Expr::IsType { of, name } if !of.is_edge() => {
                self.dependencies.insert(SchemaDependency::Type(name.clone()));
            }
            Expr::Degree { of, edge_type, direction, target } => {
                self.edge(*of, edge_type, *direction, target);
            }
            _ => {}
        }
    }

    fn edge(&mut self, from: ScopeId, edge_type: &str, direction: Direction, target: &str) {
        let is_it = |field: &&EdgeField| field.follows(edge_type, direction) && field.target == target;
        for (owner, field) in self.declarations(Element::Vertex(from), |ty| ty.edge_fields().find(is_it)) {
            self.dependencies.insert(SchemaDependency::Edge {
                owner: owner.to_owned(),
                field: field.name.clone(),
                edge_type: edge_type.to_owned(),
                direction,
                target: target.to_owned(),
            });
        }
    }

    fn property(&mut self, of: Element, name: &str, strict: bool, searched: bool) {
        let (schema, scope) = (self.schema, self.plan.scope(of.scope()));
        let of_edge = |ty: &'a EdgeType| Some((ty.name.as_str(), ty.properties.get(name)?));
        let is_any_type = scope.vertex_type == Scope::ANY_TYPE;
        let declarations: Vec<_> = match scope.traversal.as_ref().filter(|_| of.is_edge()) {
            Some(_) if is_any_type => {
                schema.edge_types_with(Feature::Property(name)).filter_map(of_edge).collect()
            }
            Some(way) => Vec::from_iter(schema.edge_type(way.only_edge().0).and_then(of_edge)),
            None if is_any_type => schema
                .object_types_with(name)
                .filter_map(|ty| Some((ty.name.as_str(), ty.property(name)?)))
                .collect(),
            None => self.declarations(of, |ty| ty.property(name)),
        };
        if is_any_type {
            self.dependencies.insert(
                NameList::Owners { property: name.to_owned(), on_edge: of.is_edge() }.listed_in(schema),
            );
        }
        for (owner, property) in declarations {
            self.dependencies.insert(SchemaDependency::Property {
                owner: owner.to_owned(),
                on_edge: of.is_edge(),
                name: name.to_owned(),
                ty: if strict && !is_any_type {
                    property.stored_type()
                } else {
                    property.ty.admitting_null()
                },
                searched: searched && property.fulltext.is_some(),
            });
        }
    }

    /// A field on the narrowest type that the vertex is known to have, or else on each object type with it.
    fn declarations<T>(&self, of: Element, find: impl Fn(&'a VertexType) -> Option<T>) -> Vec<(&'a str, T)> {
        let scope = self.plan.scope(of.scope());
        let coercion = scope.coercion.iter().filter(|_| matches!(of, Element::Vertex(_)));
        let mut known = coercion.chain([&scope.vertex_type]).filter_map(|name| self.schema.vertex_type(name));
        let with_field = |ty: &'a VertexType| Some((ty.name.as_str(), find(ty)?));
        if let Some(declared) = known.clone().find_map(with_field) {
            return vec![declared];
        }
        let objects = known.next().into_iter().flat_map(|ty| &ty.objects);
        objects.filter_map(|name| with_field(self.schema.vertex_type(name)?)).collect()
    }
}

impl SchemaDependency {
    /// Refuses a schema that does not meet them all. `query` and `holder` name the two for people.
    pub(crate) fn check_all(
        dependencies: &[Self],
        schema: &Schema,
        query: &str,
        holder: &str,
    ) -> Result<(), Diagnostics> {
        let faults: IndexSet<_> =
            dependencies.iter().filter_map(|dependency| dependency.fault(schema)).collect();
        let refusal = |(what, fault): (String, String)| {
            let message = format!("{query} relies on {what}, which {fault} in {holder}");
            Diagnostic::error(codes::SCHEMA_MISMATCH, message)
                .with_help(format!("compile the query again, against {holder}"))
        };
        let refusals: Vec<_> = faults.into_iter().take(MAX_LISTED).map(refusal).collect();
        if refusals.is_empty() { Ok(()) } else { Err(Diagnostics(refusals)) }
    }

    pub(crate) fn is_met_by(&self, schema: &Schema) -> bool {
        self.fault(schema).is_none()
    }

    /// The type that it is about, and the field if any.
    pub(crate) fn subject(&self) -> (&str, Option<&str>) {
        match self {
            Self::Type(name)
            | Self::Subtype { name, .. }
            | Self::EdgeType(name)
            | Self::Listed(NameList::Graph(name) | NameList::Owners { property: name, .. }, _) => {
                (name, None)
            }
            Self::Listed(NameList::EdgeTypes, _) => ("", None),
            Self::Edge { owner, field: name, .. } | Self::Property { owner, name, .. } => (owner, Some(name)),
        }
    }

    /// What is needed, and what is wrong with it in this schema.
    fn fault(&self, schema: &Schema) -> Option<(String, String)> {
        let missing = || Some("is missing".to_owned());
        let vertex_type = schema.vertex_type(self.subject().0);
        let fault = match self {
            Self::Type(_) => vertex_type.map_or_else(missing, |_| None),
            Self::EdgeType(name) => schema.edge_type(name).map_or_else(missing, |_| None),
            Self::Listed(list, names) => {
                let what = match list {
                    NameList::EdgeTypes => "the list of edge types".to_owned(),
                    NameList::Graph(name) => format!("the graph `{name}`"),
                    NameList::Owners { property, .. } => format!("the list of types that have `{property}`"),
                };
                return (list.names(schema) != *names).then(|| (what, "is another".to_owned()));
            }
            Self::Subtype { of, .. } => {
                let is_part = vertex_type?.is_subtype_of(schema.vertex_type(of)?);
                (!is_part).then(|| format!("is not of the type `{of}`"))
            }
            Self::Edge { edge_type, direction, target, .. } => {
                let fields = || {
                    let all = vertex_type.into_iter().flat_map(VertexType::edge_fields);
                    all.filter(|field| field.follows(edge_type, *direction))
                };
                if fields().any(|field| field.target == *target) {
                    return None;
                }
                let elsewhere =
                    |field: &EdgeField| Some(format!("leads to `{}`, not `{target}`,", field.target));
                fields().next().map_or_else(missing, elsewhere)
            }
            Self::Property { owner, on_edge, name, ty, searched } => {
                let found = if *on_edge {
                    schema.edge_type(owner).and_then(|edge_type| edge_type.properties.get(name))
                } else {
                    vertex_type.and_then(|ty| ty.property(name))
                };
                found.map_or_else(missing, |property| property_fault(property, ty, *searched))
            }
        }?;
        let what = match self.subject() {
            (owner, Some(field)) => format!("the field `{owner}.{field}`"),
            (name, None) => format!("the type `{name}`"),
        };
        Some((what, fault))
    }
}

fn property_fault(property: &Property, needed: &ValueType, searched: bool) -> Option<String> {
    if !property.stored_type().serves_as(needed) {
        return Some(format!("is of type {}, not {needed},", property.stored_type()));
    }
    (searched && property.fulltext.is_none()).then(|| "has no `@fulltext`".to_owned())
}
