//! The statement's own `SELECT`: its outputs, with their groups, their order and their page.

use super::block::Frame;
use super::layout::Names;
use super::select::Select;
use super::{Emitted, Emitter, Refusal, Ty};
use crate::plan::{Expr, ExprId, Plan, ScopeId, Shaping, Site, Window};
use crate::value::DbValue;

impl Emitter<'_> {
    pub(super) fn root(&mut self, shaping: &Shaping) -> Emitted<Select> {
        // No `..` here, so that nothing can be added to a plan without a decision on its SQL.
        let plan @ Plan {
            scopes: _,
            exprs: _,
            stages: _,
            variables: _,
            assumptions: _,
            parameters: _,
            outputs,
            has_bare_rows: _,
            ignores_unknown_parameters: _,
        } = self.plan;
        let Shaping { distinct, order, window: Window { offset, limit } } = shaping;
        let mut select = self.block(ScopeId::ROOT, Frame::default())?.into_select();
        let shown: Vec<_> = outputs.iter().map(|output| output.value).collect();
        if distinct.as_ref().is_some_and(|key| *key != shown) {
            return Err(Refusal::unknown());
        }
        let is_aggregate = |id: &ExprId| matches!(plan.expr(*id), Expr::Aggregate { fold: None, .. });
        if distinct.is_some() || shown.iter().any(is_aggregate) {
            select.is_distinct = distinct.is_some();
            select = self.merge(select, &shown)?;
        }
        let mut names = Names::default();
        for output in outputs {
            let value = self.column_value(output.value)?;
            if *value.ty.scalar() == Ty::Identity {
                return Err(no_number().at(Site::Expr(output.value)));
            }
            select.columns.push(format!(
                "{} AS {}",
                value.sql,
                self.dialect.quoted(&names.take(&output.name))
            ));
        }
        for key in order {
            let value = self.value(key.value)?;
            select
                .order
                .extend(self.sort_key(&value, key.descending).map_err(|it| it.at(Site::Expr(key.value)))?);
        }
        for (keyword, amount) in [("LIMIT", limit), ("OFFSET", offset)] {
            if let Some(amount) = *amount {
                select.page.push(format!("{keyword} {}", self.amount(amount)?));
            }
        }
        Ok(select)
    }

    /// Groups the rows, or keeps the distinct ones. Each output is then read from the result.
    fn merge(&mut self, mut rows: Select, shown: &[ExprId]) -> Emitted<Select> {
        let plan = self.plan;
        let aggregate = |id| match *plan.expr(id) {
            Expr::Aggregate { fold: None, op, input } => Some((op, input)),
            _ => None,
        };
        let inputs = shown.iter().map(|&id| aggregate(id).map_or(id, |(_, input)| input));
        let members = self.members(inputs.collect(), &mut rows)?;
        let mut merged = Select::over(&rows, "_r");
        for &id in shown {
            let value = match aggregate(id) {
                Some((op, input)) => {
                    self.aggregate(op, &members.get(input)).map_err(|it| it.at(Site::Expr(id)))?
                }
                None if rows.is_distinct => members.get(id),
                None => {
                    merged.groups.push(members.column(id));
                    members.get(id)
                }
            };
            self.row.columns.insert(id, value);
        }
        Ok(merged)
    }

    fn amount(&mut self, id: ExprId) -> Emitted<String> {
        let (amount, (ty, most)) = (self.value(id)?, self.dialect.page);
        if matches!(amount.known(), Some(&DbValue::I64(count)) if count > most) {
            return Err(Refusal::new(format!("page by more than {most} rows")).at(Site::Scope(ScopeId::ROOT)));
        }
        let is_plain =
            matches!(self.plan.expr(id), Expr::Literal(_)) || ty == self.dialect.type_name(&Ty::Int);
        Ok(if is_plain { amount.sql } else { format!("CAST({amount} AS {ty})") })
    }
}

pub(super) fn no_number() -> Refusal {
    Refusal::new("number the rows of your own tables, so `_x_id` serves only to count and to test identity")
        .help("declare the table's key as a property")
}
