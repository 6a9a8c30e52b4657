//! A fold, as a subquery with one row of counts, lists and aggregates.
//!
//! Invariant: its members are numbered once, and every list is in that order. So the lists stay parallel.

use indexmap::IndexSet;

use super::block::Frame;
use super::dialect::fill;
use super::select::Select;
use super::value::Value;
use super::{Emitted, Emitter, Refusal, Ty, reads};
use crate::plan::{AggregateOp, Element, Expr, ExprId, ScopeId, Shaping, Site, Window};

/// The rows of a block as a subquery `_r`, with a column for each of some expressions.
pub(super) struct MemberColumns {
    exprs: IndexSet<ExprId>,
    values: Vec<Value>,
}

impl MemberColumns {
    pub(super) fn get(&self, id: ExprId) -> Value {
        let position = self.exprs.get_index_of(&id);
        position.map_or_else(Value::null, |position| self.values[position].read_as(self.column(id)))
    }

    pub(super) fn column(&self, id: ExprId) -> String {
        format!("_r.c{}", self.exprs.get_index_of(&id).unwrap_or_default())
    }
}

impl Emitter<'_> {
    pub(super) fn fold(&mut self, fold: ScopeId, frame: &mut Frame) -> Emitted<()> {
        let plan = self.plan;
        let uses: Vec<_> = reads::all_exprs(plan).filter(|&id| plan.expr(id).fold() == Some(fold)).collect();
        if uses.is_empty() {
            return Ok(());
        }
        let (keys_alias, alias) = (format!("_k{}", fold.0), format!("_f{}", fold.0));
        let subquery = self.enter(fold, &keys_alias, &reads::outer_leaves(plan, fold), frame)?;
        let mut rows = self.block(fold, Frame::starting_at(subquery.source.clone()))?.into_select();
        let (mut keys, mut outer_keys) = (subquery.keys(&keys_alias), subquery.keys("_r"));
        rows.columns.clone_from(&keys);

        let Shaping { distinct, order, window: _ } = &Shaping::of(plan.stages_of(fold));
        let inputs = uses.iter().flat_map(|&id| plan.expr(id).operands());
        let exprs = inputs.chain(distinct.iter().flatten().copied()).chain(order.iter().map(|key| key.value));
        let members = self.members(exprs.collect(), &mut rows)?;
        rows.is_distinct = distinct.is_some();
        if uses.iter().any(|&id| matches!(plan.expr(id), Expr::List { .. })) {
            rows = self.numbered(fold, rows, &members, [&keys, &outer_keys])?;
        }
        let mut totals = if members.exprs.is_empty() { rows } else { Select::over(&rows, "_r") };
        totals.columns = std::mem::take(if members.exprs.is_empty() { &mut keys } else { &mut outer_keys });
        totals.groups.clone_from(&totals.columns);

        let mut values = Vec::new();
        for (position, &id) in uses.iter().enumerate() {
            let (total, if_empty) = self.total(id, &members).map_err(|it| it.at(Site::Expr(id)))?;
            totals.columns.push(format!("{} AS c{position}", total.sql));
            let column = format!("{alias}.c{position}");
            let read = |empty| total.read_as(format!("coalesce({column}, {empty})")).nullable(false);
            values.push((id, if_empty.map_or_else(|| total.read_as(column.clone()).nullable(true), read)));
        }
        let joined = self.leave(subquery, totals.to_string(), &alias);
        frame.join(joined.scope, joined.reads, &[joined.join], true);
        let parent = self.vertex(plan.parent(fold).ok_or_else(Refusal::unknown)?)?.clone();
        self.row.columns.extend(values.into_iter().map(|(id, value)| (id, parent.if_present(value))));
        Ok(())
    }

    /// Gives `rows` a column for each expression.
    pub(super) fn members(&mut self, exprs: IndexSet<ExprId>, rows: &mut Select) -> Emitted<MemberColumns> {
        let values = exprs.iter().map(|&id| self.column_value(id)).collect::<Emitted<Vec<_>>>()?;
        let columns =
            values.iter().enumerate().map(|(position, value)| format!("{} AS c{position}", value.sql));
        rows.columns.extend(columns);
        Ok(MemberColumns { exprs, values })
    }

    /// Adds a column `n`. Ties go by the order of the edges' insertion, and then by the values, so that the
    /// numbers are the same however often and on however many machines the rows are made.
    fn numbered(
        &self,
        fold: ScopeId,
        mut rows: Select,
        members: &MemberColumns,
        keys: [&[String]; 2],
    ) -> Emitted<Select> {
        let is_distinct = rows.is_distinct;
        let read = |id| match members.exprs.get_index_of(&id) {
            Some(position) if !is_distinct => members.values[position].clone(),
            _ => members.get(id),
        };
        let given = Shaping::of(self.plan.stages_of(fold)).order.into_iter();
        let mut order: Vec<_> =
            given.map(|key| self.sort_key(&read(key.value), key.descending)).collect::<Emitted<_>>()?;
        let scopes = self.plan.scope_ids().filter(|&scope| reads::block_of(self.plan, scope) == fold);
        let edges: Vec<_> = scopes.map(|scope| self.row.elements.get(&Element::Edge(scope))).collect();
        let has_edge_ids = !is_distinct && self.mapping.is_none();
        if has_edge_ids {
            order.extend(edges.iter().flatten().map(|edge| Some(format!("{} DESC", edge.key))));
        }
        if !has_edge_ids || edges.iter().any(Option::is_none) {
            let values = members.exprs.iter().map(|&id| read(id));
            order.extend(values.map(|value| (value.ty != Ty::Null).then(|| self.by_code_point(&value))));
        }
        let order: Vec<_> = order.into_iter().flatten().collect();
        let keys = keys[usize::from(is_distinct)];
        let partition =
            if keys.is_empty() { String::new() } else { format!("PARTITION BY {} ", keys.join(", ")) };
        if is_distinct {
            rows = Select { columns: vec!["_r.*".to_owned()], ..Select::over(&rows, "_r") };
        }
        let order = if order.is_empty() { "1".to_owned() } else { order.join(", ") };
        rows.columns.push(format!("row_number() OVER ({partition}ORDER BY {order}) AS n"));
        Ok(rows)
    }

    /// A value of the fold, and what it is without rows if that is not null.
    fn total(&mut self, id: ExprId, members: &MemberColumns) -> Emitted<(Value, Option<&'static str>)> {
        Ok(match *self.plan.expr(id) {
            Expr::Count(_) => (Value::new("count(*)", Ty::Int), Some("0")),
            Expr::Aggregate { op, input, .. } => {
                let is_count = matches!(op, AggregateOp::Count | AggregateOp::CountDistinct);
                (self.aggregate(op, &members.get(input))?, is_count.then_some("0"))
            }
            Expr::List { fold, item } => {
                let (item, page) = (members.get(item), self.page_filter(fold)?);
                let ty = item.ty.clone().list();
                let (template, empty) = if self.dialect.is_json_list(&ty) {
                    ("jsonb_agg({0} ORDER BY {1}){2}", "'[]'")
                } else {
                    (self.dialect.collect, self.dialect.empty_list)
                };
                let item = if item.ty == Ty::Null { self.cast(&item, &Ty::Text) } else { item };
                (Value::new(fill(template, &[&item, &"_r.n", &page]), ty), Some(empty))
            }
            _ => return Err(Refusal::unknown()),
        })
    }

    fn page_filter(&mut self, fold: ScopeId) -> Emitted<String> {
        let Window { offset, limit } = Shaping::of(self.plan.stages_of(fold)).window;
        let (offset, limit) =
            (offset.map(|id| self.value(id)).transpose()?, limit.map(|id| self.value(id)).transpose()?);
        Ok(match (offset, limit) {
            (None, None) => String::new(),
            (None, Some(limit)) => format!(" FILTER (WHERE _r.n <= {limit})"),
            (Some(offset), None) => format!(" FILTER (WHERE _r.n > {offset})"),
            (Some(offset), Some(limit)) => format!(" FILTER (WHERE _r.n - {offset} BETWEEN 1 AND {limit})"),
        })
    }
}
