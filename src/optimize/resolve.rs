//! Looks up the types, edges and properties that a plan names, in a database's catalog.

use std::ops::Range;

use super::bind::BoundScope;
use super::type_ids;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};
use crate::plan::{Element, Expr, Plan, ScopeId, Traversal};
use crate::schema::{Direction, EdgeField, Property};
use crate::search::{Hop, TypeSet};
use crate::store::{Catalog, ColumnId, ElementKind, TypeId};
use crate::value::{IntKind, ValueType};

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

pub(super) struct Resolver<'a> {
    pub(super) plan: &'a Plan,
    pub(super) catalog: &'a Catalog,
}

impl Resolver<'_> {
    /// The scopes, with only their types filled in.
    pub(super) fn scopes(&self) -> Result<Vec<BoundScope>> {
        let mut scopes: Vec<BoundScope> = Vec::with_capacity(self.plan.scopes.len());
        for scope in &self.plan.scopes {
            let declared = self.vertex_types(&scope.vertex_type)?;
            let mut bound = BoundScope { types: declared.clone(), declared, ..BoundScope::default() };
            if let Some(traversal) = &scope.traversal {
                bound.ways.push((self.edge_type(&traversal.edge_type)?, traversal.direction));
                if traversal.recursion.is_some() {
                    bound.types.union_with(&scopes[traversal.parent.0 as usize].types);
                    bound.expands = self.having_edge(&bound.types, traversal);
                }
            }
            if let Some(coercion) = &scope.coercion {
                bound.types.intersect_with(&self.vertex_types(coercion)?);
            }
            scopes.push(bound);
        }
        Ok(scopes)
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
                Resolved::Hop(Hop::new(self.catalog, &[edge], &self.met_types(*of, scopes), &targets))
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
        let schema = self.catalog.schema();
        let id = self.catalog.column_id(name).ok_or_else(|| lacks("property", name))?;
        let (kind, types): (_, Vec<TypeId>) = if of.is_edge() {
            (ElementKind::Edge, scopes[of.scope().0 as usize].ways.iter().map(|way| way.0).collect())
        } else {
            (ElementKind::Node, type_ids(&self.met_types(of.scope(), scopes)).collect())
        };
        let declared = |&ty: &TypeId| -> Option<&Property> {
            let type_name = self.catalog.type_name(kind, ty);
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
            ids: (types.iter().flat_map(|&ty| self.catalog.id_ranges(kind, ty)).cloned())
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
        let declared = self.catalog.schema().vertex_type(name).ok_or_else(|| lacks("type", name))?;
        let mut types = TypeSet::with_capacity(self.catalog.type_count(ElementKind::Node));
        let ids =
            declared.objects.iter().filter_map(|object| self.catalog.type_id(ElementKind::Node, object));
        types.extend(ids.map(|ty| ty.0 as usize));
        Ok(types)
    }

    fn edge_type(&self, name: &str) -> Result<TypeId> {
        self.catalog.type_id(ElementKind::Edge, name).ok_or_else(|| lacks("edge type", name))
    }

    fn having_edge(&self, types: &TypeSet, traversal: &Traversal) -> TypeSet {
        let is_it = |field: &EdgeField| {
            field.edge_type == traversal.edge_type
                && (field.direction == traversal.direction || traversal.direction == Direction::Both)
        };
        let has_it = |&ty: &TypeId| {
            let declared = self.catalog.schema().vertex_type(self.catalog.type_name(ElementKind::Node, ty));
            declared.is_some_and(|declared| declared.edge_fields().any(is_it))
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
