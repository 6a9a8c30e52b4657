//! The edges of one type as a relation, and the joins that cross it from a vertex to its neighbours.

use indexmap::IndexSet;

use super::layout::{ENDS, ID};
use super::select::Select;
use super::vertices::{BoundElement, Branch, Wanted, tagged};
use super::{Emitted, Emitter, Refusal};
use crate::schema::{Direction, Join, Mapping};

/// Edges to follow from a vertex.
pub(super) struct EdgeStep<'h, 'a> {
    pub(super) from: &'h BoundElement<'a>,
    pub(super) edge_type: &'a str,
    pub(super) direction: Direction,
    pub(super) to: Wanted<'a>,
    /// The properties that are read of the edge. `None` if nothing is, not even its id.
    pub(super) edge_reads: Option<IndexSet<&'a str>>,
    /// The suffix of the aliases that the step makes.
    pub(super) name: String,
}

pub(super) struct Crossing<'a> {
    /// Each relation, with the condition that joins it to what comes before.
    pub(super) joins: Vec<(String, String)>,
    pub(super) edge: Option<BoundElement<'a>>,
    pub(super) vertex: BoundElement<'a>,
}

/// One table of edges, in their own direction.
struct EdgeTable<'a> {
    from: Vec<String>,
    ends: [String; 2],
    id: Option<String>,
    /// The object types at the ends. An exported table holds all.
    types: Option<[&'a str; 2]>,
}

/// A relation of edges, and the columns of the end that they are followed from and of the other.
pub(super) struct Edges<'a> {
    pub(super) relation: String,
    ends: [String; 2],
    pub(super) bound: BoundElement<'a>,
}

impl<'a> Emitter<'a> {
    pub(super) fn cross(&mut self, hop: &EdgeStep<'_, 'a>) -> Emitted<Crossing<'a>> {
        let alias = format!("_v{}", hop.name);
        let (targets, vertex) = self.vertices(&hop.to, &alias)?;
        if let Some(condition) = self.foreign_key(hop, &vertex) {
            return Ok(Crossing { joins: vec![(targets, condition)], edge: None, vertex });
        }
        let Edges { relation, ends: [near, far], bound } = self.edges(hop)?;
        let joins = vec![
            (relation, format!("{near} = {}", hop.from.key)),
            (targets, format!("{} = {far}", vertex.key)),
        ];
        Ok(Crossing { joins, edge: Some(bound), vertex })
    }

    /// The condition that joins two of a user's tables directly, where that is all there is to do.
    fn foreign_key(&self, hop: &EdgeStep<'_, 'a>, to: &BoundElement<'a>) -> Option<String> {
        if hop.edge_reads.is_some() {
            return None;
        }
        let (near, far) = (hop.from.table.as_ref()?, to.table.as_ref()?);
        let ways = sides(hop.direction).iter().flat_map(|&side| {
            let joins = self.mapping.into_iter().flat_map(|mapping| &mapping.joins);
            joins.filter(move |join| leads(join, side, hop)).map(move |join| (join, side))
        });
        let [(join, side)] = ways.collect::<Vec<_>>()[..] else { return None };
        let column = |side: usize| self.dialect.quoted(&join.columns[side]);
        join.through.is_none().then(|| format!("{far}.{} = {near}.{}", column(1 - side), column(side)))
    }

    pub(super) fn edges(&mut self, hop: &EdgeStep<'_, 'a>) -> Emitted<Edges<'a>> {
        let (alias, reads) = (format!("_e{}", hop.name), hop.edge_reads.clone().unwrap_or_default());
        let mut bound =
            BoundElement { types: vec![hop.edge_type], is_tagged: true, ..BoundElement::default() };
        let mut branches = Vec::new();
        for &side in sides(hop.direction) {
            for table in self.edge_tables(hop, side, &alias)? {
                bound.lacks_id |= table.id.is_none();
                branches.push(self.branch(table, hop, side, &alias));
            }
        }
        if let [Branch { select, properties }] = &mut branches[..]
            && let ([relation], [key, near, far], []) =
                (&select.from[..], &select.columns[..], &select.filters[..])
        {
            (bound.key, bound.properties) = (key.clone(), std::mem::take(properties));
            return Ok(Edges { relation: relation.clone(), ends: [near.clone(), far.clone()], bound });
        }
        let names = ["id", "near", "far"];
        for branch in &mut branches {
            for (it, name) in branch.select.columns.iter_mut().zip(names) {
                *it = format!("{it} AS {name}");
            }
        }
        if branches.is_empty() {
            return Err(Refusal::new(format!("follow `{}` here, as no join leads this way", hop.edge_type))
                .help("put `@sqlJoin` on a field that follows the edge"));
        }
        let relation;
        (relation, bound.properties) = self.unite(branches, &reads, &alias)?;
        let [key, near, far] = names.map(|name| format!("{alias}.{name}"));
        Ok(Edges { relation, ends: [near, far], bound: BoundElement { key, ..bound } })
    }

    /// Its columns are the edge's key, the end that it is followed from, and the other.
    fn branch(
        &mut self,
        table: EdgeTable<'a>,
        hop: &EdgeStep<'_, 'a>,
        side: usize,
        alias: &str,
    ) -> Branch<'a> {
        let EdgeTable { from, ends, id, types } = table;
        let end = |side: usize, is_tagged: bool| match types {
            Some(types) if is_tagged => tagged(types[side], &ends[side]),
            _ => ends[side].clone(),
        };
        let key = id.unwrap_or_else(|| end(0, true));
        let columns = vec![key, end(side, hop.from.is_tagged), end(1 - side, hop.to.is_tagged)];
        let mut select = Select { columns, from, ..Select::default() };
        // A loop counts once.
        if hop.direction == Direction::Both && side == 1 && types.is_none_or(|[from, to]| from == to) {
            select.filters.push(format!("{} <> {}", ends[0], ends[1]));
        }
        let declared = self.schema.edge_type(hop.edge_type).into_iter().flat_map(|ty| ty.properties.values());
        let properties = declared
            .filter(|property| hop.edge_reads.as_ref().is_some_and(|reads| reads.contains(&*property.name)))
            .map(|property| (&*property.name, self.column(hop.edge_type, None, property, alias)));
        Branch { properties: properties.collect(), select }
    }

    fn edge_tables(
        &mut self,
        hop: &EdgeStep<'_, 'a>,
        side: usize,
        alias: &str,
    ) -> Emitted<Vec<EdgeTable<'a>>> {
        if let Some(mapping) = self.mapping {
            let joins = mapping.joins.iter().filter(|join| leads(join, side, hop));
            return Ok(joins.map(|join| self.mapped_table(mapping, join, alias)).collect());
        }
        let table = &self.layout.edges.get(hop.edge_type).ok_or_else(Refusal::unknown)?.name;
        self.usage.tables.insert(table.clone());
        Ok(vec![EdgeTable {
            from: vec![format!("{} AS {alias}", self.dialect.quoted(table))],
            ends: ENDS.map(|end| format!("{alias}.{end}")),
            id: Some(format!("{alias}.{ID}")),
            types: None,
        }])
    }

    /// Without a join table, the edge's properties are in the table that has the foreign key.
    fn mapped_table(&self, mapping: &Mapping, join: &'a Join, alias: &str) -> EdgeTable<'a> {
        let column = |alias: &str, name: &str| format!("{alias}.{}", self.dialect.quoted(name));
        let types = join.types.each_ref().map(String::as_str);
        let pair = types.join("/");
        if let Some(through) = &join.through {
            return EdgeTable {
                from: vec![format!("{} AS {alias}", self.table_name(through))],
                ends: join.columns.each_ref().map(|name| column(alias, name)),
                id: join.id.as_ref().map(|id| tagged(&pair, &column(alias, id))),
                types: Some(types),
            };
        }
        let tables = types.map(|name| &mapping.tables[name]);
        let own = usize::from(join.columns[0] == tables[0].id);
        let (other, foreign_key) = (1 - own, column(alias, &join.columns[own]));
        let mut from = vec![format!("{} AS {alias}", self.table_name(&tables[own].name))];
        let mut ends = [(); 2].map(|()| column(alias, &tables[own].id));
        ends[other] = if join.columns[other] == tables[other].id {
            foreign_key
        } else {
            let (table, unique) = (self.table_name(&tables[other].name), column("_t", &join.columns[other]));
            from.push(format!("JOIN {table} AS _t ON {unique} = {foreign_key}"));
            column("_t", &tables[other].id)
        };
        let id = tagged(&pair, &format!("ROW({}, {})", ends[0], ends[1]));
        EdgeTable { from, ends, id: Some(id), types: Some(types) }
    }
}

/// The ends that edges are followed from: 0 for the source, and 1 for the target.
fn sides(direction: Direction) -> &'static [usize] {
    match direction {
        Direction::Out => &[0],
        Direction::In => &[1],
        Direction::Both => &[0, 1],
    }
}

fn leads(join: &Join, side: usize, hop: &EdgeStep<'_, '_>) -> bool {
    join.edge_type == hop.edge_type
        && hop.from.types.contains(&&*join.types[side])
        && hop.to.types.contains(&&*join.types[1 - side])
}
