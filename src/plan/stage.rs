//! Stages: a chain of clauses, each of which takes the rows of the one before.
//!

//! Invariant: a stage keeps the order of its rows unless it says otherwise.

use smallvec::{SmallVec, smallvec};

use super::{Expr, ExprId, Function, Plan, ScopeId, TraversalOptions};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VariableId(pub(crate) u32);

/// A value that is worked out once and read by [`Expr::Variable`](super::Expr::Variable).
///
/// A stage defines it for each row. One that no stage defines is a constant, worked out before the first.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Variable {
    /// It comes before any expression that reads the variable.
    pub(crate) value: ExprId,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stage {
    /// Extends each row with each row of the block that this scope starts.
    Match(ScopeId),
    Filter(ExprId),
    Let(VariableId),
    /// Keeps the first of the rows that agree in all the keys, with the aggregates over them, in the keys' order.
    /// Without keys it gives one row, even from none, which holds nothing but the aggregates.
    Group {
        keys: Vec<ExprId>,
        /// The value of each is an [`Expr::Aggregate`] that names no fold.
        aggregates: Vec<VariableId>,
    },
    /// Keeps the first of the rows that agree in all of these.
    Distinct(Vec<ExprId>),
    Sort {
        keys: Vec<OrderKey>,
        /// Whether ties keep their order. Otherwise they come in some fixed order, and threads can share the work.
        is_stable: bool,
    },
    Page(Window),
}

/// Nulls come last in both directions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OrderKey {
    pub(crate) value: ExprId,
    pub(crate) descending: bool,
}

impl OrderKey {
    pub(crate) fn ascending(value: ExprId) -> Self {
        Self { value, descending: false }
    }
}

/// The rows to skip, and the most to keep after them. Each is a literal or a parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Window {
    pub(crate) offset: Option<ExprId>,
    pub(crate) limit: Option<ExprId>,
}

impl Window {
    pub(crate) fn first(limit: ExprId) -> Self {
        Self { offset: None, limit: Some(limit) }
    }

    pub(crate) fn amounts(self) -> impl Iterator<Item = ExprId> {
        self.offset.into_iter().chain(self.limit)
    }
}

impl Stage {
    pub(crate) fn defines(&self) -> &[VariableId] {
        match self {
            Self::Let(variable) => std::slice::from_ref(variable),
            Self::Group { aggregates, .. } => aggregates,
            _ => &[],
        }
    }
}

impl Plan {
    pub(crate) fn value_of(&self, variable: VariableId) -> ExprId {
        self.variables[variable.0 as usize].value
    }

    /// Every expression that a stage holds directly. Those of a match are held by its scopes.
    pub(crate) fn exprs_of_stage(&self, stage: &Stage) -> SmallVec<[ExprId; 2]> {
        let mut exprs = match stage {
            Stage::Match(_) | Stage::Let(_) => SmallVec::new(),
            Stage::Filter(value) => smallvec![*value],
            Stage::Group { keys, .. } | Stage::Distinct(keys) => keys.as_slice().into(),
            Stage::Sort { keys, .. } => keys.iter().map(|key| key.value).collect(),
            Stage::Page(window) => window.amounts().collect(),
        };
        exprs.extend(stage.defines().iter().map(|&variable| self.value_of(variable)));
        exprs
    }

    /// Every expression that a scope holds directly, also in the stages of its block.
    pub(crate) fn exprs_of(&self, id: ScopeId) -> impl Iterator<Item = ExprId> {
        let of_recursion = self.recursion(id).into_iter().flat_map(|it| {
            let settings = it.options.into_iter().flat_map(TraversalOptions::settings);
            it.steering().chain(it.depths.into_iter().flatten()).chain(settings)
        });
        self.scope(id)
            .filters
            .iter()
            .copied()
            .chain(of_recursion)
            .chain(self.exprs_of_stages(self.stages_of(id)))
    }

    pub(crate) fn exprs_of_stages(&self, stages: &[Stage]) -> impl Iterator<Item = ExprId> {
        stages.iter().flat_map(|stage| self.exprs_of_stage(stage))
    }

    /// The stages of the plan, and then those of its blocks.
    pub(crate) fn all_stages(&self) -> impl Iterator<Item = &Stage> {
        self.stages.iter().chain(self.scope_ids().flat_map(|id| self.stages_of(id)))
    }

    /// What a key is the [`Function::SortKey`] of, if it is one.
    pub(crate) fn sorted_document(&self, key: ExprId) -> Option<ExprId> {
        if let Expr::Call(Function::SortKey, operands) = self.expr(key) {
            operands.first().copied()
        } else {
            None
        }
    }

    /// The variables that no stage defines.
    pub(crate) fn constant_variables(&self) -> impl Iterator<Item = VariableId> + use<> {
        let mut is_staged = vec![false; self.variables.len()];
        for variable in self.all_stages().flat_map(Stage::defines) {
            is_staged[variable.0 as usize] = true;
        }
        (0..)
            .map(VariableId)
            .zip(is_staged)
            .filter_map(|(variable, is_staged)| (!is_staged).then_some(variable))
    }
}
