//! The vertices of some types as one relation: a table, or the union of several.

use foldhash::HashMap;
use indexmap::IndexSet;

use super::layout::{ID, Table};
use super::select::{Select, bracketed, union_all};
use super::value::Value;
use super::{Emitted, Emitter, Refusal, Ty};
use crate::schema::{Property, TableName, VertexType};

/// A vertex or an edge of the row.
#[derive(Clone, Default)]
pub(super) struct BoundElement<'a> {
    /// Null where it is absent. For an edge that has no id, its first end.
    pub(super) key: String,
    /// Whether the key starts with the type's name. Each of a user's tables has ids of its own, so the keys of
    /// several types need that to differ.
    pub(super) is_tagged: bool,
    pub(super) types: Vec<&'a str>,
    /// The column of its type's name, if it may have several.
    pub(super) type_column: Option<String>,
    /// The alias of its table, if it is one.
    pub(super) table: Option<String>,
    /// An edge of a user's join table may have no id to tell it from parallel edges.
    pub(super) lacks_id: bool,
    pub(super) may_be_absent: bool,
    pub(super) properties: HashMap<&'a str, Value>,
}

/// The vertices to read.
pub(super) struct Wanted<'a> {
    pub(super) types: Vec<&'a str>,
    /// Those of `types` whose properties matter.
    pub(super) kept: Vec<&'a str>,
    pub(super) properties: IndexSet<&'a str>,
    pub(super) is_tagged: bool,
}

/// One table of a relation.
pub(super) struct Branch<'a> {
    pub(super) select: Select,
    pub(super) properties: HashMap<&'a str, Value>,
}

impl<'a> Emitter<'a> {
    pub(super) fn objects(&self, type_name: &str) -> Vec<&'a str> {
        self.schema
            .vertex_type(type_name)
            .into_iter()
            .flat_map(|ty| &ty.objects)
            .map(String::as_str)
            .collect()
    }

    pub(super) fn wanted(&self, types: Vec<&'a str>, properties: IndexSet<&'a str>) -> Wanted<'a> {
        Wanted {
            is_tagged: self.mapping.is_some() && types.len() != 1,
            kept: types.clone(),
            types,
            properties,
        }
    }

    /// The relation with its alias, and how to read it.
    pub(super) fn vertices(
        &mut self,
        wanted: &Wanted<'a>,
        alias: &str,
    ) -> Emitted<(String, BoundElement<'a>)> {
        let mut bound = BoundElement {
            types: wanted.types.clone(),
            is_tagged: wanted.is_tagged,
            ..BoundElement::default()
        };
        if let [only] = wanted.types[..] {
            let Branch { mut select, properties } = self.vertex_table(only, wanted, alias)?;
            (bound.key, bound.properties) = (select.columns.remove(0), properties);
            bound.table = Some(alias.to_owned());
            return Ok((select.from.remove(0), bound));
        }
        let mut branches = Vec::new();
        for name in &wanted.types {
            let mut branch = self.vertex_table(name, wanted, "_t")?;
            branch.select.columns[0].push_str(" AS id");
            branch.select.columns.push(format!("'{name}' AS type"));
            branches.push(branch);
        }
        if branches.is_empty() {
            branches.push(self.empty_branch(&["id", "type"]));
        }
        (bound.key, bound.type_column) = (format!("{alias}.id"), Some(format!("{alias}.type")));
        let relation;
        (relation, bound.properties) = self.unite(branches, &wanted.properties, alias)?;
        Ok((relation, bound))
    }

    pub(super) fn empty_branch(&self, keys: &[&str]) -> Branch<'a> {
        let ty = self.dialect.type_name(if self.mapping.is_some() { &Ty::Text } else { &Ty::Int });
        let column = |&key: &&str| {
            if key == "type" { "'' AS type".to_owned() } else { format!("CAST(NULL AS {ty}) AS {key}") }
        };
        let select = Select {
            columns: keys.iter().map(column).collect(),
            filters: vec!["FALSE".into()],
            ..Select::default()
        };
        Branch { select, properties: HashMap::default() }
    }

    /// Its one column is the key.
    fn vertex_table(&mut self, name: &str, wanted: &Wanted<'a>, alias: &str) -> Emitted<Branch<'a>> {
        let ty = self.schema.vertex_type(name).ok_or_else(Refusal::unknown)?;
        let (table, id) = self.table_of(ty)?;
        let key = format!("{alias}.{id}");
        let key = if wanted.is_tagged { tagged(name, &key) } else { key };
        let declared = wanted.properties.iter().filter_map(|name| ty.property(name));
        let properties = declared
            .filter(|_| wanted.kept.contains(&name))
            .map(|property| (property.name.as_str(), self.column(name, Some(ty), property, alias)))
            .collect();
        let select =
            Select { columns: vec![key], from: vec![format!("{table} AS {alias}")], ..Select::default() };
        Ok(Branch { select, properties })
    }

    /// The table of an object type, and its id column.
    pub(super) fn table_of(&mut self, ty: &VertexType) -> Emitted<(String, String)> {
        let Some(mapping) = self.mapping else {
            let table = &self.layout.nodes[ty.name.as_str()].name;
            self.usage.tables.insert(table.clone());
            return Ok((self.dialect.quoted(table), ID.to_owned()));
        };
        let table = mapping.tables.get(&ty.name).ok_or_else(|| {
            Refusal::new(format!("read `{}`, for which the schema names no table", ty.name))
                .help("put `@sqlTable` on the type")
        })?;
        Ok((self.table_name(&table.name), self.dialect.quoted(&table.id)))
    }

    pub(super) fn table_name(&self, name: &TableName) -> String {
        let parts: Vec<_> =
            name.schema.iter().chain([&name.table]).map(|it| self.dialect.quoted(it)).collect();
        parts.join(".")
    }

    /// A property of the named vertex type, or else of the edge type.
    pub(super) fn column(
        &mut self,
        owner: &str,
        vertex_type: Option<&VertexType>,
        property: &Property,
        alias: &str,
    ) -> Value {
        let ty = Ty::of(&property.ty);
        let sql = if let Some(mapping) = self.mapping {
            let interfaces = vertex_type.map_or(&[][..], |ty| &ty.interfaces);
            let column = self.dialect.quoted(mapping.column(owner, interfaces, &property.name));
            match &ty {
                // Integers of all widths compare with each other, and a cast would hide the column from its index.
                Ty::Int => format!("{alias}.{column}"),
                _ if matches!(ty, Ty::Json | Ty::Point) || self.dialect.is_json_list(&ty) => {
                    format!("nullif(to_jsonb({alias}.{column}), 'null')")
                }
                _ => format!("{alias}.{column}::{}", self.dialect.type_name(&ty)),
            }
        } else {
            let tables = if vertex_type.is_some() { &self.layout.nodes } else { &self.layout.edges };
            let Table { name: table, columns } = &tables[owner];
            let column = columns.iter().find(|(own, _)| own.name == property.name).map_or("", |it| &it.1);
            if *ty.scalar() == Ty::Decimal {
                self.usage.decimal_columns.insert((table.clone(), column.to_owned()));
            }
            format!("{alias}.{}", self.dialect.quoted(column))
        };
        let mut value = Value::new(sql, ty);
        value.has_holes = property.ty.item().is_none_or(|item| item.is_nullable());
        value
    }
}

impl BoundElement<'_> {
    /// Its key as it is among vertices of several types.
    pub(super) fn tagged_key(&self) -> String {
        match self.types[..] {
            [only] if !self.is_tagged => tagged(only, &self.key),
            _ => self.key.clone(),
        }
    }

    pub(super) fn is_absent(&self) -> Value {
        Value::test(format!("{} IS NULL", self.key)).nullable(false)
    }

    pub(super) fn has_type_in(&self, names: &[&str]) -> Value {
        let own: Vec<_> =
            self.types.iter().filter(|it| names.contains(it)).map(|it| format!("'{it}'")).collect();
        match &self.type_column {
            Some(column) if !own.is_empty() => Value::test(format!("{column} IN ({})", own.join(", "))),
            _ => self.if_present(Value::flag(!own.is_empty())),
        }
    }

    pub(super) fn if_present(&self, value: Value) -> Value {
        value.unless_null(&[&Value::new(&self.key, Ty::Identity).nullable(self.may_be_absent)])
    }
}

pub(super) fn tagged(type_name: &str, key: &str) -> String {
    format!("('{type_name}/' || {key}::TEXT COLLATE \"C\")")
}

impl<'a> Emitter<'a> {
    /// The union of the branches, in which a property is null for those that lack it.
    pub(super) fn unite(
        &self,
        mut branches: Vec<Branch<'a>>,
        names: &IndexSet<&'a str>,
        alias: &str,
    ) -> Emitted<(String, HashMap<&'a str, Value>)> {
        let mut united = HashMap::default();
        for (position, &name) in names.iter().enumerate() {
            let declared: Vec<_> = branches.iter().filter_map(|branch| branch.properties.get(name)).collect();
            let Some(first) = declared.first() else { continue };
            if declared.iter().any(|other| other.ty != first.ty) {
                return Err(Refusal::new(format!(
                    "read `{name}`, whose type differs between the types here"
                ))
                .help("coerce the scope to one type"));
            }
            let column = format!("{}_{position}", &name[..name.len().min(40)]);
            let mut value = first.read_as(format!("{alias}.{column}"));
            value.has_holes = declared.iter().any(|other| other.has_holes);
            let null = format!("CAST(NULL AS {})", self.dialect.type_name(&value.ty));
            // Casting the null to a Decimal would force its precision on the other branches.
            let is_bare = *value.ty.scalar() == Ty::Decimal && !self.dialect.has_wide_decimals;
            united.insert(name, value);
            for Branch { select, properties } in &mut branches {
                let own = properties.get(name).map_or(if is_bare { "NULL" } else { &null }, |own| &own.sql);
                select.columns.push(format!("{own} AS {column}"));
            }
        }
        let branches: Vec<_> = branches.iter().map(|branch| branch.select.to_string()).collect();
        Ok((format!("{} AS {alias}", bracketed(&union_all(&branches))), united))
    }
}
