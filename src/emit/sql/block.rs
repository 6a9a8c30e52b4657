//! The rows of a block: a join for each scope in the plan's order, and every filter in `WHERE`.
//!
//! No filter is part of a join's condition, so an optional edge that fails one drops its row.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::edges::EdgeStep;
use super::select::{Select, bracketed};
use super::value::Value;
use super::vertices::{BoundElement, Wanted};
use super::{Emitted, Emitter, Refusal, Ty, VisibleRow, check_size, reads};
use crate::plan::{Element, ExprId, Scope, ScopeId, Site, Traversal};

/// The `FROM` and `WHERE` of a block, so far.
#[derive(Default)]
pub(super) struct Frame {
    parts: Vec<FromItem>,
    /// Each with the scopes that it reads.
    filters: Vec<(String, Vec<ScopeId>)>,
}

struct FromItem {
    /// `None` for the keys that a subquery starts from.
    scope: Option<ScopeId>,
    sql: String,
    reads: Vec<ScopeId>,
}

/// A subquery that is being written, and that depends on the row around it.
pub(super) struct Subquery<'a> {
    scope: ScopeId,
    reads: Vec<ScopeId>,
    /// The row around it.
    outer: VisibleRow<'a>,
    /// Without lateral subqueries: what it reads of that row, the parent's key first. They become the columns
    /// `k0`, `k1` and so on of `source`, and the subquery must hand them on.
    keys: Vec<String>,
    pub(super) source: Option<String>,
}

/// A finished subquery, ready to be joined to the frame around it.
pub(super) struct SubqueryJoin {
    pub(super) scope: ScopeId,
    /// The outer scopes that the join reads.
    pub(super) reads: Vec<ScopeId>,
    /// The relation, and the condition that joins it.
    pub(super) join: (String, String),
}

impl Frame {
    pub(super) fn starting_at(source: Option<String>) -> Self {
        let parts = source.map(|sql| FromItem { scope: None, sql, reads: Vec::new() });
        Self { parts: parts.into_iter().collect(), filters: Vec::new() }
    }

    pub(super) fn into_select(self) -> Select {
        let filters = self.filters.into_iter().map(|(sql, _)| sql).collect();
        Select { from: self.parts.into_iter().map(|part| part.sql).collect(), filters, ..Select::default() }
    }

    /// Adds relations, each with the condition that joins it to what comes before.
    pub(super) fn join(
        &mut self,
        scope: ScopeId,
        reads: Vec<ScopeId>,
        joins: &[(String, String)],
        is_outer: bool,
    ) {
        let Some(((first, condition), rest)) = joins.split_first() else { return };
        let rest: Vec<_> = rest.iter().map(|(relation, on)| format!("\nJOIN {relation} ON {on}")).collect();
        let rest = rest.concat();
        let sql = if self.parts.is_empty() {
            if condition != "TRUE" {
                self.filters.push((condition.clone(), Vec::new()));
            }
            format!("{first}{rest}")
        } else if !is_outer {
            format!("JOIN {first} ON {condition}{rest}")
        } else if rest.is_empty() {
            format!("LEFT JOIN {first} ON {condition}")
        } else {
            format!("LEFT JOIN {} ON {condition}", bracketed(&format!("{first}{rest}")))
        };
        self.parts.push(FromItem { scope: Some(scope), sql, reads });
    }

    /// The smallest part of the frame that binds these scopes. It has each of their rows, and maybe more.
    fn binding(&self, scopes: &[ScopeId]) -> Select {
        let mut needed: BTreeSet<_> = scopes.iter().copied().collect();
        let (mut from, mut dropped) = (Vec::new(), BTreeSet::new());
        for part in self.parts.iter().rev() {
            match part.scope {
                Some(scope) if !needed.contains(&scope) && self.parts[0].scope != Some(scope) => {
                    dropped.insert(scope);
                }
                _ => {
                    needed.extend(&part.reads);
                    from.insert(0, part.sql.clone());
                }
            }
        }
        let kept =
            self.filters.iter().filter(|(_, reads)| !reads.iter().any(|scope| dropped.contains(scope)));
        Select { from, filters: kept.map(|(sql, _)| sql.clone()).collect(), ..Select::default() }
    }
}

impl Subquery<'_> {
    /// The key columns, as read through an alias.
    pub(super) fn keys(&self, alias: &str) -> Vec<String> {
        (0..self.keys.len()).map(|position| format!("{alias}.k{position}")).collect()
    }
}

impl<'a> Emitter<'a> {
    pub(super) fn block(&mut self, block: ScopeId, mut frame: Frame) -> Emitted<Frame> {
        let plan = self.plan;
        let is_member = |&id: &ScopeId| {
            id == block || plan.parent(id).is_some_and(|parent| reads::block_of(plan, parent) == block)
        };
        // A filter waits for the last scope that it reads.
        let mut waiting = Vec::new();
        for id in plan.scope_ids().filter(is_member) {
            let filters = &plan.scope(id).filters;
            let at_scope = |refusal: Refusal| refusal.at(Site::Scope(id));
            if id != block && plan.scope(id).is_fold() {
                self.fold(id, &mut frame).map_err(at_scope)?;
            } else {
                self.scope(id, &mut frame).map_err(at_scope)?;
                waiting.extend(filters.iter().map(|&filter| {
                    let homes = reads::leaves(plan, [filter]).into_iter().map(|(_, home)| home);
                    (id, filter, homes.chain([id]).collect::<Vec<_>>())
                }));
            }
            for (owner, filter, homes) in waiting.extract_if(.., |it| it.2.iter().all(|&home| home <= id)) {
                let test = self.test(filter)?;
                frame.filters.push((unless_absent(self.vertex(owner)?, test), homes));
            }
            let shared = self.shared.iter().map(|(_, sql)| sql.len());
            let own =
                frame.parts.iter().map(|it| it.sql.len()).chain(frame.filters.iter().map(|it| it.0.len()));
            check_size(shared.chain(own).sum()).map_err(at_scope)?;
        }
        waiting.first().map_or(Ok(frame), |&(_, filter, _)| Err(Refusal::unknown().at(Site::Expr(filter))))
    }

    pub(super) fn vertex(&self, scope: ScopeId) -> Emitted<&BoundElement<'a>> {
        self.row.elements.get(&Element::Vertex(scope)).ok_or_else(Refusal::unknown)
    }

    fn scope(&mut self, id: ScopeId, frame: &mut Frame) -> Emitted<()> {
        // No `..` here, so that nothing can be added to a scope without a decision on its SQL.
        let Scope { vertex_type, coercion, traversal, filters: _, block } = self.plan.scope(id);
        let Some(way @ Traversal { parent, edges: _, optional, recursion }) = traversal else {
            let wanted = self.coerced(id, self.objects(vertex_type), false);
            let (relation, vertex) = self.vertices(&wanted, "_v0")?;
            frame.join(id, Vec::new(), &[(relation, "TRUE".to_owned())], false);
            self.row.elements.insert(Element::Vertex(id), vertex);
            return Ok(());
        };
        let from = self.vertex(*parent)?.clone();
        // A fold of an absent vertex has no rows.
        let is_under_absent = from.may_be_absent && block.is_none();
        let may_be_absent = *optional || is_under_absent;
        let mut vertex = if recursion.is_some() {
            self.walk(id, frame, may_be_absent)?
        } else {
            let (edge, (edge_type, direction)) = (Element::Edge(id), way.only_edge());
            let crossing = self.cross(&EdgeStep {
                from: &from,
                edge_type,
                direction,
                to: self.coerced(id, self.objects(vertex_type), *optional),
                edge_reads: self.edge_reads(edge),
                name: id.0.to_string(),
            })?;
            frame.join(id, vec![*parent], &crossing.joins, may_be_absent);
            if let Some(bound) = crossing.edge {
                self.row.elements.insert(edge, BoundElement { may_be_absent, ..bound });
            }
            crossing.vertex
        };
        vertex.may_be_absent = may_be_absent;
        if is_under_absent && !optional {
            let is_present = Value::test(format!("{} IS NOT NULL", vertex.key));
            frame.filters.push((unless_absent(&from, is_present), vec![id]));
        }
        if let Some(coercion) = coercion.as_ref().filter(|_| *optional) {
            let is_coerced =
                BoundElement { may_be_absent: false, ..vertex.clone() }.has_type_in(&self.objects(coercion));
            frame.filters.push((unless_absent(&vertex, is_coerced), vec![id]));
        }
        self.row.elements.insert(Element::Vertex(id), vertex);
        Ok(())
    }

    pub(super) fn edge_reads(&self, edge: Element) -> Option<IndexSet<&'a str>> {
        reads::is_read(self.plan, edge)
            .then(|| reads::properties(self.plan, reads::all_exprs(self.plan), &[edge]))
    }

    /// The scope's vertices among these types. An optional edge must also see those that fail the coercion.
    pub(super) fn coerced(&self, id: ScopeId, types: Vec<&'a str>, sees_all: bool) -> Wanted<'a> {
        let coercion = self.plan.scope(id).coercion.as_ref().map(|name| self.objects(name));
        let mut kept = types.clone();
        kept.retain(|name| coercion.as_ref().is_none_or(|allowed| allowed.contains(name)));
        let properties = reads::properties(self.plan, reads::all_exprs(self.plan), &[Element::Vertex(id)]);
        let wanted = self.wanted(if sees_all { types } else { kept.clone() }, properties);
        Wanted { kept, ..wanted }
    }

    /// Starts a subquery for `scope`, which reads its parent and `leaves`. Its keys are read through `alias`.
    pub(super) fn enter(
        &mut self,
        scope: ScopeId,
        alias: &str,
        leaves: &[(ExprId, ScopeId)],
        frame: &Frame,
    ) -> Emitted<Subquery<'a>> {
        let parent = self.plan.parent(scope).ok_or_else(Refusal::unknown)?;
        let reads = leaves.iter().map(|&(_, home)| home).chain([parent]).collect();
        let mut subquery = Subquery { scope, reads, outer: self.row.clone(), keys: Vec::new(), source: None };
        if self.dialect.has_lateral {
            return Ok(subquery);
        }
        let mut from = self.vertex(parent)?.clone();
        subquery.keys.push(std::mem::replace(&mut from.key, format!("{alias}.k0")));
        for &(leaf, _) in leaves {
            let value = self.value(leaf)?;
            self.row.columns.insert(leaf, value.read_as(format!("{alias}.k{}", subquery.keys.len())));
            if value.ty != Ty::Null {
                subquery.keys.push(value.to_string());
            }
        }
        self.row.elements.insert(Element::Vertex(parent), from);
        let columns = subquery.keys.iter().enumerate().map(|(position, key)| format!("{key} AS k{position}"));
        let keys = Select { is_distinct: true, columns: columns.collect(), ..frame.binding(&subquery.reads) };
        let name = format!("{alias}_keys");
        subquery.source = Some(format!("{name} AS {alias}"));
        self.shared.push((name, keys.to_string()));
        Ok(subquery)
    }

    /// Ends a subquery, and returns to the row around it.
    pub(super) fn leave(&mut self, subquery: Subquery<'a>, rows: String, alias: &str) -> SubqueryJoin {
        let Subquery { scope, reads, outer, keys, .. } = subquery;
        self.row = outer;
        if self.dialect.has_lateral {
            let join = (format!("LATERAL {} AS {alias}", bracketed(&rows)), "TRUE".to_owned());
            return SubqueryJoin { scope, reads, join };
        }
        self.shared.push((alias.to_owned(), rows));
        let equal = |(position, key)| match position {
            0 => format!("{alias}.k0 = {key}"),
            _ => format!("{alias}.k{position} IS NOT DISTINCT FROM {key}"),
        };
        let condition: Vec<_> = keys.iter().enumerate().map(equal).collect();
        SubqueryJoin { scope, reads, join: (alias.to_owned(), condition.join(" AND ")) }
    }
}

/// A filter passes wherever its scope is absent.
fn unless_absent(vertex: &BoundElement, test: Value) -> String {
    Value::any(vertex.may_be_absent.then(|| vertex.is_absent()).into_iter().chain([test]).collect())
        .to_string()
}
