//! `@sqlTable`, `@sqlColumn` and `@sqlJoin`: where a user's own PostgreSQL tables hold the graph.
//!
//! Invariant: a join connects two object types that have tables, and no two joins hold the same edges.

use async_graphql_parser::types::ConstDirective;
use indexmap::IndexMap;

use super::declarations::{Declarations, Placed};
use super::declarations::{directive, text_argument};
use super::{Direction, EdgeField, Field, VertexType};
use crate::diagnostic::{Report, codes};

/// Empty for a schema whose tables are those of an export.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Mapping {
    /// By object type.
    pub(crate) tables: IndexMap<String, MappedTable>,
    /// The column of each type and property, where its name is not the property's.
    columns: IndexMap<(String, String), String>,
    pub(crate) joins: Vec<Join>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct MappedTable {
    pub(crate) name: TableName,
    /// The column that tells its rows apart.
    pub(crate) id: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TableName {
    pub(crate) schema: Option<String>,
    pub(crate) table: String,
}

/// The edges of one type from one object type to another. Each pair is in the edge's own direction.
#[derive(Debug, PartialEq)]
pub(crate) struct Join {
    pub(crate) edge_type: String,
    pub(crate) types: [String; 2],
    /// The columns of the join table `through` that hold the two ids. Without a join table, they are the column of
    /// each type's own table that the join compares.
    pub(crate) columns: [String; 2],
    pub(crate) through: Option<TableName>,
    /// The column that tells the rows of `through` apart.
    pub(crate) id: Option<String>,
}

type DirectiveUse<'d> = Placed<'d, &'d ConstDirective>;

impl Mapping {
    pub(super) fn read(
        all: &Declarations,
        types: &IndexMap<String, VertexType>,
        report: &mut Report,
    ) -> Self {
        let mut mapping = Self::default();
        let fields = || {
            let declared = all.types.iter();
            declared
                .flat_map(|(&owner, ty)| ty.item.own_fields().map(move |(name, field)| (owner, name, field)))
        };
        for (owner, name, field) in fields() {
            let Some(usage) = directive(field, "sqlColumn") else { continue };
            if all.value_type(&field.item.ty.node).is_none() {
                refuse(usage, "`@sqlColumn` belongs on a property", "use `@sqlJoin` on an edge", report);
            }
            if let Some(column) = identifier(usage, "name", report) {
                mapping.columns.insert((owner.into(), name.into()), column);
            }
        }
        for (&owner, ty) in &all.types {
            for &usage in ty.item.directives.iter().filter(|usage| usage.item.name.node == "sqlTable") {
                mapping.add_table(types.get(owner), usage, report);
            }
        }
        for (owner, name, field) in fields() {
            let Some(usage) = directive(field, "sqlJoin") else { continue };
            match types.get(owner).and_then(|ty| ty.fields.get(name)) {
                Some(Field::Edge(edge)) => mapping.add_join(owner, edge, usage, report),
                _ => refuse(usage, "`@sqlJoin` belongs on an edge field", "remove it", report),
            }
        }
        mapping
    }

    /// The column of a property of a vertex type or an edge type. An interface may name it for its types.
    pub(crate) fn column<'a>(&'a self, owner: &str, interfaces: &[String], property: &'a str) -> &'a str {
        let mut owners = std::iter::once(owner).chain(interfaces.iter().map(String::as_str));
        owners.find_map(|owner| self.columns.get(&(owner.into(), property.into()))).map_or(property, |it| it)
    }

    fn add_table(&mut self, ty: Option<&VertexType>, usage: DirectiveUse, report: &mut Report) {
        let Some(ty) = ty else {
            let help = "name an edge's table with `@sqlJoin(table:)` on a field that follows it";
            return refuse(usage, "`@sqlTable` belongs on a vertex type", help, report);
        };
        let table = identifier(usage, "name", report).unwrap_or_else(|| ty.name.clone());
        let name = TableName { schema: identifier(usage, "schema", report), table };
        let key = ty.key().map(|key| self.column(&ty.name, &ty.interfaces, &key.name).to_owned());
        let id = identifier(usage, "id", report).or(key).unwrap_or_else(|| {
            let message = format!("nothing tells the rows of `{}` apart", ty.name);
            refuse(
                usage,
                &message,
                "name the table's primary key with `id:`, or give the type a `@key`",
                report,
            );
            String::new()
        });
        self.tables.insert(ty.name.clone(), MappedTable { name, id });
    }

    fn add_join(&mut self, owner: &str, edge: &EdgeField, usage: DirectiveUse, report: &mut Report) {
        let (Some(own), Some(other)) = (self.tables.get(owner), self.tables.get(&edge.target)) else {
            let help =
                "give both types `@sqlTable`; for an interface, put the join on each type's field back";
            return refuse(usage, "`@sqlJoin` must connect two object types that have tables", help, report);
        };
        let [from, to, table, schema, id] =
            ["from", "to", "table", "schema", "id"].map(|argument| identifier(usage, argument, report));
        let mut columns = match (from, to, &table) {
            (Some(from), Some(to), Some(_)) => [from, to],
            (from, to, None) if (from.is_some() || to.is_some()) && schema.is_none() && id.is_none() => {
                [from.unwrap_or_else(|| own.id.clone()), to.unwrap_or_else(|| other.id.clone())]
            }
            _ => {
                let help =
                    "give `from` or `to` for a foreign key, or `table`, `from` and `to` for a join table";
                return refuse(usage, "`@sqlJoin` lacks an argument", help, report);
            }
        };
        let mut types = [owner.to_owned(), edge.target.clone()];
        if edge.direction == Direction::In {
            types.reverse();
            columns.reverse();
        }
        let through = table.map(|table| TableName { schema, table });
        let join = Join { edge_type: edge.edge_type.clone(), types, columns, through, id };
        match self
            .joins
            .iter()
            .find(|known| (&known.edge_type, &known.types) == (&join.edge_type, &join.types))
        {
            None => self.joins.push(join),
            Some(known) if *known == join => {}
            Some(_) => {
                let message = format!("another field joins the edges of `{}` in another way", join.edge_type);
                refuse(usage, &message, "one `@sqlJoin` serves both directions: remove the other", report);
            }
        }
    }
}

fn identifier(usage: DirectiveUse, argument: &str, report: &mut Report) -> Option<String> {
    let name = text_argument(usage.item, argument)?;
    if !(1..=63).contains(&name.len()) || name.contains(char::is_control) {
        let help = "a name in PostgreSQL has 1 to 63 bytes; control characters are not accepted";
        refuse(usage, &format!("`{argument}` cannot name a table, a schema or a column"), help, report);
    }
    Some(name.to_owned())
}

fn refuse(usage: DirectiveUse, message: &str, help: &str, report: &mut Report) {
    report.error(codes::INVALID_MAPPING, usage.place, message).help(help);
}
