//! Looks up the types, edges and properties that a plan names, in a database's metadata.

use std::ops::Range;

use super::bind::BoundScope;
use super::type_ids;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};
use crate::plan::{Element, Expr, Plan, Scope, ScopeId, Traversal, Typed};
use crate::schema::Property;
use crate::search::{Hop, TypeSet};
use crate::store::{ColumnId, ElementKind, Metadata, TypeId};
use crate::value::{IntKind, ValueType};

/// Stands for the column of a property that only interfaces declare. Nothing is ever stored in it.
const NO_COLUMN: ColumnId = ColumnId(u32::MAX);

/// What an expression needs beyond its own fields.
#[derive(Debug)]
pub(crate) enum Resolved {
    Nothing,
    /// A position in the run's `Constants`.
    Constant(usize),
    Column(Column),
    Types(TypeSet),
    Hop(Hop),
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub(crate) kind: ElementKind,
    pub(crate) id: ColumnId,
    /// A range that holds the ids of all the types that the element can have.
    pub(crate) ids: Range<u32>,
    /// Its type, if all the types that the element can have agree on one.
    pub(crate) ty: Option<ValueType>,
    /// Whether all of those types have it as their key.
    pub(crate) is_key: bool,
    /// Whether all of them have a sorted index on it.
    pub(crate) is_indexed: bool,
    /// Those of them that have a full-text index on it.
    pub(crate) text_types: Vec<TypeId>,
}

impl Column {
    pub(crate) fn int_kind(&self) -> Option<IntKind> {
        IntKind::of(self.ty.as_ref().filter(|ty| !ty.is_list())?.scalar())
    }
}

pub(super) struct NameResolver<'a> {
    pub(super) plan: &'a Plan,
    pub(super) metadata: &'a Metadata,
}

impl NameResolver<'_> {
    /// The scopes, with only their types filled in.
    pub(super) fn scopes(&self) -> Result<Vec<BoundScope>> {
        let mut scopes: Vec<BoundScope> = Vec::with_capacity(self.plan.scopes.len());
        for scope in &self.plan.scopes {
            let declared = self.vertex_types(&scope.vertex_type)?;
            let mut bound = BoundScope { types: declared.clone(), declared, ..BoundScope::default() };
            let is_any_type = scope.vertex_type == Scope::ANY_TYPE;
            if let Some(traversal) = &scope.traversal {
                let ways =
                    traversal.edges.iter().map(|(name, direction)| Ok((self.edge_type(name)?, *direction)));
                bound.ways = ways.collect::<Result<_>>()?;
                let parent = &mut scopes[traversal.parent.0 as usize];
                if is_any_type {
                    self.narrow_to_ends(scope, traversal, parent, &mut bound);
                }
                if traversal.recursion.is_some() {
                    bound.types.union_with(&parent.types);
                    bound.expands = if is_any_type {
                        bound.types.clone()
                    } else {
                        self.having_edge(&bound.types, traversal)
                    };
                }
            }
            if is_any_type {
                self.narrow_by_filters(ScopeId(scopes.len() as u32), &mut bound.types);
            }
            if let Some(coercion) = &scope.coercion {
                bound.types.intersect_with(&self.vertex_types(coercion)?);
            }
            scopes.push(bound);
        }
        Ok(scopes)
    }

    /// Keeps the types that the stored edges join.
    fn narrow_to_ends(
        &self,
        scope: &Scope,
        traversal: &Traversal,
        parent: &mut BoundScope,
        child: &mut BoundScope,
    ) {
        let [mut sources, mut targets] = [(); 2].map(|()| TypeSet::with_capacity(child.declared.len()));
        for (from, to, _) in Hop::type_pairs(self.metadata, &child.ways) {
            sources.grow_and_insert(from.0 as usize);
            targets.grow_and_insert(to.0 as usize);
        }
        let needs_an_edge =
            traversal.recursion.as_ref().is_none_or(|it| it.min_depth > 0 && it.depths.is_none());
        if needs_an_edge && !traversal.optional && !scope.is_fold() {
            parent.types.intersect_with(&sources);
        }
        // A recursion may be walked backwards.
        if traversal.recursion.is_some() {
            targets.union_with(&sources);
        }
        child.declared.intersect_with(&targets);
        child.types.clone_from(&child.declared);
    }

    /// Drops the types whose vertices can pass no filter, so that an index of the others can serve.
    fn narrow_by_filters(&self, scope: ScopeId, types: &mut TypeSet) {
        let (schema, filters) = (self.metadata.schema(), &self.plan.scope(scope).filters);
        for ty in type_ids(&types.clone()) {
            let Some(own) = schema.vertex_type(self.metadata.type_name(ElementKind::Node, ty)) else {
                continue;
            };
            let typed = Typed {
                element: Element::Vertex(scope),
                is_type: &|name| schema.vertex_type(name).is_some_and(|other| own.is_subtype_of(other)),
                has_property: &|name| own.property(name).is_some(),
            };
            if filters.iter().any(|&test| typed.settles(test, &|id| self.plan.expr(id)) == Some(false)) {
                types.remove(ty.0 as usize);
            }
        }
    }

    pub(super) fn expr(&self, expr: &Expr, scopes: &[BoundScope]) -> Result<Resolved> {
        Ok(match expr {
            Expr::Property { of, name: property }
            | Expr::Matches { of, property, .. }
            | Expr::Score { of, property, .. } => Resolved::Column(self.column(*of, property, scopes)?),
            Expr::Path { of, property } => {
                Resolved::Column(self.column(Element::PreviousVertex(*of), property, scopes)?)
            }
            Expr::IsType { of, name } if of.is_edge() => {
                Resolved::Types([self.edge_type(name)?.0 as usize].into_iter().collect())
            }
            Expr::IsType { name, .. } => Resolved::Types(self.vertex_types(name)?),
            Expr::Degree { of, edge_type, direction, target } => {
                let (edge, targets) = ((self.edge_type(edge_type)?, *direction), self.vertex_types(target)?);
                Resolved::Hop(Hop::new(self.metadata, &[edge], &self.met_types(*of, scopes), &targets))
            }
            _ => Resolved::Nothing,
        })
    }

    /// The types that a scope's vertex can have before its coercion, which a recursion's steering sees.
    fn met_types(&self, scope: ScopeId, scopes: &[BoundScope]) -> TypeSet {
        let own = &scopes[scope.0 as usize];
        match &self.plan.scope(scope).traversal {
            Some(Traversal { parent, recursion: Some(_), .. }) => {
                &own.declared | &scopes[parent.0 as usize].types
            }
            _ => own.types.clone(),
        }
    }

    fn column(&self, of: Element, name: &str, scopes: &[BoundScope]) -> Result<Column> {
        let schema = self.metadata.schema();
        let is_declared = || schema.vertex_types().any(|ty| ty.property(name).is_some());
        let id = self.metadata.column_id(name).or_else(|| is_declared().then_some(NO_COLUMN));
        let id = id.ok_or_else(|| lacks("property", name))?;
        let carries_on = self.plan.recursion(of.scope()).is_some_and(|it| it.after.is_some());
        let (kind, types): (_, Vec<TypeId>) = if carries_on && !matches!(of, Element::Vertex(_)) {
            // It may lie before the recursion, and so be of any type.
            let kind = if of.is_edge() { ElementKind::Edge } else { ElementKind::Node };
            (kind, self.metadata.type_ids(kind).collect())
        } else if of.is_edge() {
            (ElementKind::Edge, scopes[of.scope().0 as usize].ways.iter().map(|way| way.0).collect())
        } else {
            (ElementKind::Node, type_ids(&self.met_types(of.scope(), scopes)).collect())
        };
        let declared = |&ty: &TypeId| -> Option<&Property> {
            let type_name = self.metadata.type_name(kind, ty);
            match kind {
                ElementKind::Node => schema.vertex_type(type_name)?.property(name),
                ElementKind::Edge => schema.edge_type(type_name)?.properties.get(name),
            }
        };
        let all = |has: fn(&Property) -> bool| types.iter().all(|ty| declared(ty).is_some_and(has));
        let mut value_types = types.iter().filter_map(declared).map(|property| &property.ty);
        let ty = value_types.next().filter(|first| value_types.all(|other| other.same_shape(first))).cloned();
        Ok(Column {
            kind,
            id,
            ids: (types.iter().flat_map(|&ty| self.metadata.id_ranges(kind, ty)).cloned())
                .reduce(|all, more| all.start.min(more.start)..all.end.max(more.end))
                .unwrap_or_default(),
            is_key: all(|property| property.key),
            is_indexed: ty.is_some() && all(|property| property.indexed && !property.ty.is_list()),
            ty,
            text_types: types
                .iter()
                .filter(|ty| declared(ty).is_some_and(|p| p.fulltext.is_some()))
                .copied()
                .collect(),
        })
    }

    fn vertex_types(&self, name: &str) -> Result<TypeSet> {
        let (schema, count) = (self.metadata.schema(), self.metadata.type_count(ElementKind::Node));
        let mut types = TypeSet::with_capacity(count);
        let number = |name: &String| Some(self.metadata.type_id(ElementKind::Node, name)?.0 as usize);
        if name == Scope::ANY_TYPE {
            types.extend(schema.vertex_types().filter_map(|ty| number(&ty.name)));
        } else {
            let declared = schema.vertex_type(name).ok_or_else(|| lacks("type", name))?;
            types.extend(declared.objects.iter().filter_map(number));
        }
        Ok(types)
    }

    fn edge_type(&self, name: &str) -> Result<TypeId> {
        self.metadata.type_id(ElementKind::Edge, name).ok_or_else(|| lacks("edge type", name))
    }

    fn having_edge(&self, types: &TypeSet, traversal: &Traversal) -> TypeSet {
        let has_it = |&ty: &TypeId| {
            let declared = self.metadata.schema().vertex_type(self.metadata.type_name(ElementKind::Node, ty));
            declared
                .is_some_and(|declared| declared.edge_fields().any(|field| traversal.is_declared_by(field)))
        };
        type_ids(types).filter(has_it).map(|ty| ty.0 as usize).collect()
    }
}

fn lacks(what: &str, name: &str) -> Error {
    Diagnostic::error(
        codes::SCHEMA_MISMATCH,
        format!("the query uses the {what} `{name}`, which this database lacks"),
    )
    .with_help("compile the query against this database's schema")
    .into()
}
