//! The commonest chain, written as SQL writes it: one match, outputs that may aggregate, and a [`Shaping`].
//!
//! This is a way to build a chain and to recognize one. Nothing plans or runs it in this form.

use indexmap::IndexSet;

use super::{Block, Expr, ExprId, OrderKey, Plan, Scope, ScopeId, Stage, Variable, VariableId, Window};

/// What is done to some rows once they are found, in the order of the fields.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Shaping {
    /// Keeps one of the rows that agree in all of these.
    pub(crate) distinct: Option<Vec<ExprId>>,
    pub(crate) order: Vec<OrderKey>,
    pub(crate) window: Window,
}

impl Shaping {
    /// As the stages of a block.
    pub(crate) fn into_stages(self) -> Vec<Stage> {
        let sort = (!self.order.is_empty()).then_some(Stage::Sort { keys: self.order, is_stable: true });
        let page = (self.window != Window::default()).then_some(Stage::Page(self.window));
        [self.distinct.map(Stage::Distinct), sort, page].into_iter().flatten().collect()
    }

    /// What these stages do of all that a shaping can. It says nothing of their other work, or of their order.
    pub(crate) fn of(stages: &[Stage]) -> Self {
        let mut shaping = Self::default();
        for stage in stages {
            match stage {
                Stage::Distinct(keys) => shaping.distinct = Some(keys.clone()),
                Stage::Group { keys, aggregates } if aggregates.is_empty() => {
                    shaping.distinct = Some(keys.clone());
                }
                Stage::Sort { keys, .. } => shaping.order.clone_from(keys),
                Stage::Page(window) => shaping.window = *window,
                _ => {}
            }
        }
        shaping
    }
}

impl Plan {
    /// Adds the stages of a shaping after the match. If an output or an order key is an aggregate that names no
    /// fold, the rows are grouped by the others, which makes them distinct too.
    pub(crate) fn shaped(mut self, mut shaping: Shaping) -> Self {
        let values = self.outputs.iter().map(|output| output.value);
        let values: IndexSet<ExprId> = values.chain(shaping.order.iter().map(|key| key.value)).collect();
        let (aggregates, keys): (IndexSet<_>, IndexSet<_>) =
            values.into_iter().partition(|&value| self.is_group_aggregate(value));
        if !aggregates.is_empty() {
            let first_read = self.exprs.len();
            let variables = (self.variables.len() as u32..).map(VariableId).take(aggregates.len());
            self.variables.extend(aggregates.iter().map(|&value| Variable { value }));
            self.exprs.extend(variables.clone().map(Expr::Variable));
            self.stages
                .push(Stage::Group { keys: keys.into_iter().collect(), aggregates: variables.collect() });
            let outputs = self.outputs.iter_mut().map(|output| &mut output.value);
            for value in outputs.chain(shaping.order.iter_mut().map(|key| &mut key.value)) {
                if let Some(position) = aggregates.get_index_of(value) {
                    *value = ExprId((first_read + position) as u32);
                }
            }
        }
        let stops_early = shaping.order.is_empty() && shaping.window.limit.is_some();
        self.stages.extend(shaping.into_stages().into_iter().map(|stage| match stage {
            // Threads can share a grouping. Only a limit gains from meeting the rows in their order.
            Stage::Distinct(keys) if !stops_early && !keys.is_empty() => {
                Stage::Group { keys, aggregates: Vec::new() }
            }
            Stage::Sort { keys, .. } => Stage::Sort { keys, is_stable: false },
            other => other,
        }));
        self
    }

    fn is_group_aggregate(&self, id: ExprId) -> bool {
        matches!(self.exprs.get(id.0 as usize), Some(Expr::Aggregate { fold: None, .. }))
    }

    /// The plan and the shaping of which [`Self::shaped`] makes this plan, if there are any.
    pub(crate) fn unshaped(&self) -> Option<(Self, Shaping)> {
        let (first @ Stage::Match(ScopeId::ROOT), rest) = self.stages.split_first()? else { return None };
        let is_typed = self.scopes.iter().all(|scope| scope.vertex_type != Scope::ANY_TYPE);
        if !is_typed || self.scope(ScopeId::ROOT).block != Some(Block::default()) {
            return None;
        }
        let (mut plain, mut shaping) = (self.clone(), Shaping::of(rest));
        let outputs = plain.outputs.iter_mut().map(|output| &mut output.value);
        for value in outputs.chain(shaping.order.iter_mut().map(|key| &mut key.value)) {
            if let Expr::Variable(variable) = self.expr(*value) {
                *value = self.value_of(*variable);
            }
        }
        plain.exprs.truncate(self.exprs.len().checked_sub(self.variables.len())?);
        (plain.stages, plain.variables) = (vec![first.clone()], Vec::new());
        (plain.clone().shaped(shaping.clone()) == *self).then_some((plain, shaping))
    }
}
