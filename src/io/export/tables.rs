//! A snapshot as relational tables, one for each type, as the exports to PostgreSQL and Parquet write them.

use super::{ElementChunk, Elements};
use crate::emit::sql::Ty;
use crate::emit::sql::layout::{ALIAS, ENDS, ID, TableLayout};
use crate::error::Result;
use crate::schema::Property;
use crate::store::{ElementKind, Snapshot};
use crate::value::{IntKind, ValueRef};

pub(crate) struct ExportTable<'a> {
    pub(crate) name: &'a str,
    pub(crate) elements: Elements<'a>,
    pub(crate) columns: Vec<Column<'a>>,
}

pub(crate) struct Column<'a> {
    pub(crate) name: &'a str,
    pub(crate) ty: Ty,
    pub(crate) role: Role<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Role<'a> {
    Id,
    Alias,
    /// 0 for an edge's source, and 1 for its target.
    End(usize),
    /// A property, with its position among those of its type.
    Property(usize, &'a Property),
}

impl<'a> ExportTable<'a> {
    /// The tables of the object types, and then those of the edge types.
    pub(crate) fn all(snapshot: &'a Snapshot, layout: &'a TableLayout<'a>) -> Vec<Self> {
        let kinds = [(ElementKind::Node, &layout.nodes), (ElementKind::Edge, &layout.edges)];
        let mut all = Vec::new();
        for (kind, tables) in kinds {
            for elements in Elements::declared(snapshot, kind) {
                let table = &tables[elements.type_name()];
                let mut columns = vec![Column { name: ID, ty: Ty::Int, role: Role::Id }];
                match kind {
                    ElementKind::Node => {
                        columns.push(Column { name: ALIAS, ty: Ty::Text, role: Role::Alias });
                    }
                    ElementKind::Edge => {
                        columns.extend([0, 1].map(|side| Column {
                            name: ENDS[side],
                            ty: Ty::Int,
                            role: Role::End(side),
                        }));
                    }
                }
                columns.extend(table.columns.iter().enumerate().map(|(position, (property, name))| Column {
                    name,
                    ty: Ty::of(&property.ty),
                    role: Role::Property(position, property),
                }));
                all.push(Self { name: &table.name, elements, columns });
            }
        }
        all
    }

    pub(crate) fn cell<'p>(
        &self,
        chunk: &ElementChunk<'p>,
        id: u32,
        column: &Column<'_>,
    ) -> Result<ValueRef<'p>> {
        let int = |int: i64| ValueRef::Int(IntKind::Int, int);
        Ok(match column.role {
            Role::Id if self.elements.kind == ElementKind::Edge => int(-i64::from(id)),
            Role::Id => int(id.into()),
            Role::Alias => chunk.alias(id),
            Role::End(side) => int(<[u32; 2]>::from(chunk.view.ends(id)?)[side].into()),
            Role::Property(position, _) => chunk.value(id, position),
        })
    }
}

impl Column<'_> {
    pub(crate) fn is_required(&self) -> bool {
        match self.role {
            Role::Property(_, property) => !property.stored_type().is_nullable(),
            role => !matches!(role, Role::Alias),
        }
    }
}
