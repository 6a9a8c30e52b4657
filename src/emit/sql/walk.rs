//! A recursion, as a subquery of the vertices that it reaches, each with its depth and its paths.
//!
//! Every form of it is made of the same start and the same step. They read the walk so far through one alias.

use indexmap::IndexSet;

use super::block::{Frame, Subquery};
use super::dialect::fill;
use super::edges::EdgeStep;
use super::select::Select;
use super::value::Value;
use super::vertices::{BoundElement, Wanted};
use super::{Emitted, Emitter, Refusal, Ty, reads};
use crate::plan::{Element, Expr, ExprId, Recursion, RecursionMode, ScopeId, Traversal};
use crate::schema::{Direction, EdgeField};

pub(super) struct RecursiveQuery<'a> {
    scope: ScopeId,
    traversal: &'a Traversal,
    pub(super) recursion: &'a Recursion,
    /// The alias of the rows reached so far, and in the end that of the result.
    pub(super) alias: String,
    /// The types that it starts at or reaches.
    met: Vec<&'a str>,
    is_tagged: bool,
    /// Each `_x_path`, and its property.
    pub(super) paths: Vec<(ExprId, &'a str)>,
    /// Whether each row needs its depth, for more than to end the walk.
    pub(super) has_depth: bool,
    /// The subquery's keys.
    pub(super) keys: Vec<String>,
}

impl<'a> Emitter<'a> {
    /// Joins the recursion and its vertices to the frame.
    pub(super) fn walk(
        &mut self,
        scope: ScopeId,
        frame: &mut Frame,
        is_outer: bool,
    ) -> Emitted<BoundElement<'a>> {
        let (plan, mut walk) = (self.plan, self.describe(scope)?);
        let mut leaves = reads::leaves(plan, reads::steering(plan, scope));
        leaves.retain(|&(_, home)| home != scope);
        let subquery = self.enter(scope, &walk.alias, &leaves, frame)?;
        walk.keys = subquery.keys(&walk.alias);
        let (start, path_types) = self.start(&walk, &subquery)?;
        let step = self.step(&walk)?;
        let rows = if self.dialect.has_lateral {
            walk.recursive(start, step)
        } else {
            self.unrolled(&walk, &start, step)?
        };
        let joined = self.leave(subquery, rows, &walk.alias);

        let (alias, wanted) = (&walk.alias, self.coerced(scope, walk.met.clone(), false));
        let wanted = Wanted { is_tagged: walk.is_tagged, ..wanted };
        let (relation, vertex) = self.vertices(&wanted, &format!("_v{}", scope.0))?;
        let joins = [joined.join, (relation, format!("{} = {alias}.node", vertex.key))];
        frame.join(joined.scope, joined.reads, &joins, is_outer);
        if let Some(id) = reads::all_exprs(plan).find(|&id| *plan.expr(id) == Expr::Depth(scope)) {
            self.row.columns.insert(id, Value::new(format!("{alias}.depth"), Ty::Int));
        }
        for (position, (&(id, _), ty)) in walk.paths.iter().zip(path_types).enumerate() {
            self.row.columns.insert(id, Value::new(format!("{alias}.path{position}"), ty));
        }
        Ok(vertex)
    }

    fn describe(&self, scope: ScopeId) -> Emitted<RecursiveQuery<'a>> {
        let plan = self.plan;
        let traversal = plan.scope(scope).traversal.as_ref().ok_or_else(Refusal::unknown)?;
        let recursion = traversal.recursion.as_ref().ok_or_else(Refusal::unknown)?;
        // No `..` here, so that nothing can be added to a recursion without a decision on its SQL.
        let Recursion {
            min_depth,
            max_depth,
            mode,
            step: _,
            prune: _,
            depths: None,
            options: None,
            after: None,
            avoids: _,
        } = recursion
        else {
            return Err(Refusal::unknown());
        };
        let from = self.vertex(traversal.parent)?;
        let met: IndexSet<_> =
            self.objects(&plan.scope(scope).vertex_type).into_iter().chain(from.types.clone()).collect();
        let path = |id| match plan.expr(id) {
            Expr::Path { of, property } if *of == scope => Some((id, property.as_str())),
            _ => None,
        };
        let paths: Vec<_> = reads::all_exprs(plan).filter_map(path).collect();
        let is_plain =
            *mode == RecursionMode::Vertices && (*min_depth, *max_depth) == (0, None) && paths.is_empty();
        Ok(RecursiveQuery {
            scope,
            traversal,
            recursion,
            alias: format!("_w{}", scope.0),
            is_tagged: self.mapping.is_some() && (met.len() != 1 || from.is_tagged),
            met: met.into_iter().collect(),
            paths,
            has_depth: !is_plain || plan.exprs.contains(&Expr::Depth(scope)),
            keys: Vec::new(),
        })
    }

    /// The rows at depth 0, and the type of each path.
    fn start(&mut self, walk: &RecursiveQuery<'a>, subquery: &Subquery<'a>) -> Emitted<(Select, Vec<Ty>)> {
        let from = self.vertex(walk.traversal.parent)?;
        let node = if walk.is_tagged { from.tagged_key() } else { from.key.clone() };
        let mut start = Select {
            columns: walk.keys.clone(),
            from: subquery.source.iter().cloned().collect(),
            ..Select::default()
        };
        start.columns.push(format!("{node} AS node"));
        if walk.has_depth {
            start.columns.push("CAST(0 AS BIGINT) AS depth".to_owned());
        }
        let mut path_types = Vec::new();
        if !walk.paths.is_empty() {
            let wanted = walk.wanted(walk.met.clone(), walk.paths.iter().map(|&(_, name)| name).collect());
            let (relation, first) = self.vertices(&wanted, &format!("_v{}_first", walk.scope.0))?;
            start.from.push(if start.from.is_empty() { relation } else { format!("CROSS JOIN {relation}") });
            start.filters.push(format!("{} = {node}", first.key));
            for (position, &(_, name)) in walk.paths.iter().enumerate() {
                let path = self.path_of(&first, name);
                start.columns.push(format!("{path} AS path{position}"));
                path_types.push(path.ty);
            }
        }
        if walk.recursion.mode == RecursionMode::Paths {
            let ty = if self.mapping.is_some() { Ty::Text } else { Ty::Int };
            let mut none = Value::new(format!("CAST(NULL AS {})", self.dialect.type_name(&ty)), ty);
            none.sql = self.by_code_point(&none);
            start.columns.push(format!("{} AS edge", none.sql));
            start.columns.push(format!("{} AS edges", fill(self.dialect.list_of, &[&none])));
        }
        Ok((start, path_types))
    }

    /// The list of one property of one vertex.
    fn path_of(&self, vertex: &BoundElement<'a>, property: &str) -> Value {
        let mut item = vertex.properties.get(property).cloned().unwrap_or_else(Value::null);
        let ty = item.ty.clone().list();
        item = if matches!(item.ty, Ty::Int | Ty::Null) { self.cast(&item, &item.ty) } else { item };
        let template =
            if self.dialect.is_json_list(&ty) { "jsonb_build_array({0})" } else { self.dialect.list_of };
        Value::new(fill(template, &[&self.by_code_point(&item)]), ty)
    }

    /// The rows one edge further on. Its `from` lacks the walk so far, which comes first.
    fn step(&mut self, walk: &RecursiveQuery<'a>) -> Emitted<Select> {
        let RecursiveQuery { scope, traversal, recursion, alias, .. } = walk;
        let (plan, scope) = (self.plan, *scope);
        let (here, edge) = (Element::Vertex(scope), Element::Edge(scope));
        let mut step = Select { columns: walk.keys.clone(), ..Select::default() };
        let from = self.leave_vertex(walk, &mut step)?;
        let step_leaves = reads::leaves(plan, recursion.step).into_iter().map(|(id, _)| id);
        let mut properties = reads::properties(plan, step_leaves, &[here]);
        properties.extend(walk.paths.iter().map(|&(_, name)| name));
        let is_path = recursion.mode == RecursionMode::Paths;
        let mut hop = EdgeStep {
            from: &from,
            edge_type: traversal.only_edge().0,
            direction: traversal.only_edge().1,
            to: walk.wanted(self.objects(&plan.scope(scope).vertex_type), properties),
            edge_reads: self.edge_reads(edge).or(is_path.then(IndexSet::new)),
            name: format!("{}_next", scope.0),
        };
        let crossing = self.cross(&hop)?;
        step.from.extend(crossing.joins.iter().map(|(relation, on)| format!("JOIN {relation} ON {on}")));
        step.columns.push(format!("{} AS node", crossing.vertex.key));
        if walk.has_depth {
            step.columns.push(format!("{alias}.depth + 1 AS depth"));
        }
        for (position, &(_, name)) in walk.paths.iter().enumerate() {
            step.columns.push(format!(
                "{alias}.path{position} || {} AS path{position}",
                self.path_of(&crossing.vertex, name)
            ));
        }
        if let Some(taken) = crossing.edge.as_ref().filter(|_| is_path) {
            self.take_edge(walk, taken, &mut step)?;
        }
        if let Some(reads) = self.edge_reads(Element::PreviousEdge(scope)) {
            hop = EdgeStep { edge_reads: Some(reads), name: format!("{}_last", scope.0), ..hop };
            self.recall_edge(walk, hop, &mut step)?;
        }
        self.row.elements.insert(here, crossing.vertex);
        if let Some(taken) = crossing.edge {
            self.row.elements.insert(edge, taken);
        }
        if let Some(test) = recursion.step {
            step.filters.push(self.test(test)?.logical().to_string());
        }
        Ok(step)
    }

    /// Joins the vertex that the step leaves, if anything reads it, and tests that it is expanded.
    fn leave_vertex(&mut self, walk: &RecursiveQuery<'a>, step: &mut Select) -> Emitted<BoundElement<'a>> {
        let RecursiveQuery { scope, traversal, recursion, alias, met, .. } = walk;
        let (plan, here, previous) = (self.plan, Element::Vertex(*scope), Element::PreviousVertex(*scope));
        let is_the_edge = |field: &EdgeField| traversal.is_declared_by(field);
        let mut expanded = met.clone();
        expanded
            .retain(|name| self.schema.vertex_type(name).is_some_and(|ty| ty.edge_fields().any(is_the_edge)));
        let node = format!("{alias}.node");
        if expanded.len() < met.len() || recursion.prune.is_some() || reads::is_read(plan, previous) {
            let pruning = reads::leaves(plan, recursion.prune).into_iter().map(|(id, _)| id);
            let mut properties = reads::properties(plan, pruning, &[here]);
            properties.extend(reads::properties(plan, reads::all_exprs(plan), &[previous]));
            let (relation, left) =
                self.vertices(&walk.wanted(expanded.clone(), properties), &format!("_v{}_last", scope.0))?;
            step.from.push(format!("JOIN {relation} ON {} = {node}", left.key));
            self.row.elements.extend([(here, left.clone()), (previous, left)]);
        }
        if let Some(prune) = recursion.prune {
            step.filters.push(self.test(prune)?.or_false().not().to_string());
        }
        Ok(BoundElement { key: node, is_tagged: walk.is_tagged, types: expanded, ..BoundElement::default() })
    }

    /// A path repeats no edge.
    fn take_edge(
        &self,
        walk: &RecursiveQuery<'a>,
        edge: &BoundElement<'a>,
        step: &mut Select,
    ) -> Emitted<()> {
        if edge.lacks_id {
            return Err(Refusal::new("tell the edges of a path apart, as their table has no id")
                .help("name the join table's key with `@sqlJoin(id:)`"));
        }
        let (used, key) = (format!("{}.edges", walk.alias), &edge.key);
        step.columns.push(format!("{key} AS edge"));
        step.columns.push(format!("{used} || {} AS edges", fill(self.dialect.list_of, &[key])));
        step.filters
            .push(Value::test(fill(self.dialect.equals_any, &[key, &used])).or_false().not().to_string());
        Ok(())
    }

    /// Joins the edge by which the walk came, whichever way it points.
    fn recall_edge(
        &mut self,
        walk: &RecursiveQuery<'a>,
        hop: EdgeStep<'_, 'a>,
        step: &mut Select,
    ) -> Emitted<()> {
        let from = BoundElement { types: walk.met.clone(), is_tagged: true, ..BoundElement::default() };
        let to = Wanted { is_tagged: true, ..walk.wanted(walk.met.clone(), IndexSet::new()) };
        let edges = self.edges(&EdgeStep { from: &from, direction: Direction::Out, to, ..hop })?;
        step.from.push(format!("LEFT JOIN {} ON {} = {}.edge", edges.relation, edges.bound.key, walk.alias));
        self.row
            .elements
            .insert(Element::PreviousEdge(walk.scope), BoundElement { may_be_absent: true, ..edges.bound });
        Ok(())
    }
}

impl<'a> RecursiveQuery<'a> {
    fn wanted(&self, types: Vec<&'a str>, properties: IndexSet<&'a str>) -> Wanted<'a> {
        Wanted { kept: types.clone(), types, properties, is_tagged: self.is_tagged }
    }
}
