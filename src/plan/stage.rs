//! Stages: a chain of clauses, each of which takes the rows of the one before.
//!
//! In a plan with stages, scope 0 binds no vertex. It stands for the one empty row that the chain starts from,
//! and holds the variables. Every other scope belongs to the block of a [`Stage::Match`].
//!
//! Invariant: a stage keeps the order of its rows unless it says otherwise.

use smallvec::{SmallVec, smallvec};

use super::{Expr, ExprId, Function, OrderKey, Plan, ScopeId};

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
    /// Extends each row with each row of the block that this scope starts, up to the limit of its shape.
    Match(ScopeId),
    Filter(ExprId),
    Let(VariableId),
    /// Keeps the first of the rows that agree in all the keys, in some fixed order, with the aggregates over them.
    /// Without keys it gives one row, even from none, which holds nothing but the aggregates.
    Group {
        keys: Vec<ExprId>,
        /// The value of each is an aggregate of the root.
        aggregates: Vec<VariableId>,
    },
    /// Keeps the first of the rows that agree in this.
    Distinct(ExprId),
    /// Stable.
    Sort(Vec<OrderKey>),
    /// Each is a literal or a parameter.
    Page {
        offset: Option<ExprId>,
        limit: ExprId,
    },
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
    pub(crate) fn has_stages(&self) -> bool {
        !self.stages.is_empty()
    }

    pub(crate) fn value_of(&self, variable: VariableId) -> ExprId {
        self.variables[variable.0 as usize].value
    }

    /// Every expression that a stage holds directly. Those of a match are held by its scopes.
    pub(crate) fn exprs_of_stage(&self, stage: &Stage) -> SmallVec<[ExprId; 2]> {
        let mut exprs = match stage {
            Stage::Match(_) | Stage::Let(_) => SmallVec::new(),
            Stage::Filter(value) | Stage::Distinct(value) => smallvec![*value],
            Stage::Group { keys, .. } => keys.as_slice().into(),
            Stage::Sort(keys) => keys.iter().map(|key| key.value).collect(),
            Stage::Page { offset, limit } => offset.iter().chain([limit]).copied().collect(),
        };
        exprs.extend(stage.defines().iter().map(|&variable| self.value_of(variable)));
        exprs
    }

    /// The scopes of the block that a match brings in. They follow one another.
    pub(crate) fn scopes_of_match(&self, block: ScopeId) -> impl Iterator<Item = ScopeId> {
        let rest = self.scope_ids().skip(block.0 as usize + 1);
        std::iter::once(block).chain(rest.take_while(|&scope| self.parent(scope).is_some()))
    }

    /// Lowering a statement leaves expressions behind that nothing reads. Any other plan is taken to read all.
    pub(crate) fn used_exprs(&self) -> impl Iterator<Item = &Expr> {
        let mut is_used = vec![false; if self.has_stages() { self.exprs.len() } else { 0 }];
        if self.has_stages() {
            let of_scopes = self.scope_ids().flat_map(|scope| self.exprs_of(scope));
            let of_stages = self.stages.iter().flat_map(|stage| self.exprs_of_stage(stage));
            let outputs = self.outputs.iter().map(|output| output.value);
            of_scopes.chain(of_stages).chain(outputs).for_each(|id| is_used[id.0 as usize] = true);
        }
        for position in (0..is_used.len()).rev() {
            if is_used[position] {
                self.exprs[position].operands().iter().for_each(|id| is_used[id.0 as usize] = true);
            }
        }
        let all = self.exprs.iter().enumerate();
        all.filter(move |(position, _)| is_used.get(*position) != Some(&false)).map(|(_, expr)| expr)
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
        self.stages.iter().flat_map(Stage::defines).for_each(|it| is_staged[it.0 as usize] = true);
        (0..)
            .map(VariableId)
            .zip(is_staged)
            .filter_map(|(variable, is_staged)| (!is_staged).then_some(variable))
    }
}
