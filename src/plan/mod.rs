//! `Plan`: what a query means, as flat data that needs no database.
//!
//! A plan is a chain of [`Stage`]s, which starts from one empty row and ends in the outputs. A match stage brings in
//! a tree of [`Scope`]s. A fold is a [`Block`] inside such a tree, with a chain of its own.
//!
//! Invariants: a scope comes after its parent, and an expression after its operands. The scopes of a match follow
//! one another. Types, edges and properties are held by name. Nothing here knows of syntax or of the data.

mod dependencies;
mod display;
mod expr;
mod function;
mod inference;
pub(crate) mod listing;
mod program;
mod scope;
mod select;
mod signature;
mod stage;
mod typing;
mod usage;
mod validate;

pub(crate) use dependencies::{NameList, SchemaDependency};
pub(crate) use expr::{AggregateOp, BinaryOp, Element, Expr, UnaryOp};
pub(crate) use function::Function;
pub(crate) use inference::{Inferred, Kinds};
pub(crate) use program::Program;
pub(crate) use scope::{Block, BlockKind, Recursion, RecursionMode, Scope, Traversal, TraversalOptions};
pub(crate) use select::Shaping;
pub(crate) use signature::ParameterConstraint;
pub use signature::{Output, Parameter};
pub(crate) use stage::{OrderKey, Stage, Variable, VariableId, Window};
pub(crate) use typing::Typed;
pub(crate) use usage::Usage;

/// The most scopes that a query may have.
pub(crate) const MAX_SCOPES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ScopeId(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ExprId(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ParameterId(pub(crate) u32);

/// A part of a plan that a refusal can point at.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Site {
    Scope(ScopeId),
    Expr(ExprId),
}

impl ScopeId {
    /// The first scope of the first match.
    pub(crate) const ROOT: Self = Self(0);
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Plan {
    pub(crate) scopes: Vec<Scope>,
    /// Equal expressions are stored once. None is deeper than [`Expr::MAX_DEPTH`].
    pub(crate) exprs: Vec<Expr>,
    pub(crate) parameters: Vec<Parameter>,
    /// They are worked out for the rows of the last stage.
    pub(crate) outputs: Vec<Output>,

    pub(crate) stages: Vec<Stage>,
    pub(crate) variables: Vec<Variable>,
    /// What its notation relied on in the schema, beyond what the plan itself names.
    pub(crate) assumptions: Vec<SchemaDependency>,
    /// Whether a row is its one output, rather than an object of named ones.
    pub(crate) has_bare_rows: bool,
    /// Whether a run may be given values for names that are no parameters.
    pub(crate) ignores_unknown_parameters: bool,
}

impl Plan {
    pub(crate) fn scope(&self, id: ScopeId) -> &Scope {
        &self.scopes[id.0 as usize]
    }

    pub(crate) fn expr(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize]
    }

    pub(crate) fn scope_ids(&self) -> impl DoubleEndedIterator<Item = ScopeId> + use<> {
        (0..self.scopes.len() as u32).map(ScopeId)
    }

    pub(crate) fn recursion(&self, id: ScopeId) -> Option<&Recursion> {
        self.scope(id).traversal.as_ref()?.recursion.as_ref()
    }

    pub(crate) fn parent(&self, id: ScopeId) -> Option<ScopeId> {
        self.scope(id).traversal.as_ref().map(|traversal| traversal.parent)
    }

    /// The scope that a fold hangs from. The first scope of a match stands for itself.
    pub(crate) fn fold_parent(&self, fold: ScopeId) -> ScopeId {
        self.parent(fold).unwrap_or(fold)
    }

    /// The stages of the block that this scope starts, if it starts one.
    pub(crate) fn stages_of(&self, block: ScopeId) -> &[Stage] {
        self.scope(block).block.as_ref().map_or(&[], |block| &block.stages)
    }

    /// The scopes that a match brings in, with those of its folds.
    pub(crate) fn scopes_of_match(&self, block: ScopeId) -> impl Iterator<Item = ScopeId> {
        let rest = self.scope_ids().skip(block.0 as usize + 1);
        std::iter::once(block).chain(rest.take_while(|&scope| self.parent(scope).is_some()))
    }

    /// The number of scopes on the longest way from the first scope of a match down to a leaf.
    pub(crate) fn height(&self) -> usize {
        let mut depths: Vec<usize> = Vec::with_capacity(self.scopes.len());
        for id in self.scope_ids() {
            depths.push(1 + self.parent(id).map_or(0, |parent| depths[parent.0 as usize]));
        }
        depths.into_iter().max().unwrap_or(0)
    }
}
