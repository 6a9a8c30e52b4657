//! A snapshot as the rows of the layout's tables, which PostgreSQL and Parquet share.

use super::{Elements, Page};
use crate::emit::sql::Ty;
use crate::emit::sql::layout::{ALIAS, ENDS, ID, TableLayout};
use crate::error::Result;
use crate::schema::Property;
use crate::store::{ElementKind, Snapshot};
use crate::value::{IntKind, ValueRef};

pub(crate) struct TableOf<'a> {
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
    /// With its position in its type.
    Property(usize, &'a Property),
}

impl<'a> TableOf<'a> {
    /// Those of nodes first.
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

    pub(crate) fn cell<'p>(&self, page: &Page<'p>, id: u32, column: &Column<'_>) -> Result<ValueRef<'p>> {
        let int = |int: i64| ValueRef::Int(IntKind::Int, int);
        Ok(match column.role {
            Role::Id if self.elements.kind == ElementKind::Edge => int(-i64::from(id)),
            Role::Id => int(id.into()),
            Role::Alias => page.alias(id),
            Role::End(side) => int(<[u32; 2]>::from(page.view.ends(id)?)[side].into()),
            Role::Property(position, _) => page.value(id, position),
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
