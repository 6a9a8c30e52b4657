//! `Statement`: a chain of stages while it is built, for the traversal and the pattern notations.
//!
//! Invariant: without a reported error, what it finishes is a plan that `Plan::validate` accepts.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexSet;

use super::Compiled;
use super::builder::PlanBuilder;
use super::doubt::Doubt;
use super::places::{Mark, Places};
use super::reader::{Amount, Name, SyntaxError};
use crate::diagnostic::{Diagnostic, Diagnostics, Entry, Report, Source, codes};
use crate::plan::{
    AggregateOp, Expr, ExprId, MAX_SCOPES, Output, ParameterConstraint, Plan, Recursion, SchemaDependency,
    Scope, ScopeId, Stage, Traversal, Variable, VariableId,
};
use crate::schema::{Direction, Schema};
use crate::value::{MAX_NESTING, ScalarType, ValueType};

pub(super) struct Statement<'a> {
    pub(super) schema: &'a Schema,
    pub(super) source: &'a Arc<Source>,
    pub(super) builder: PlanBuilder,
    pub(super) report: Report,
    pub(super) scopes: Vec<Scope>,
    pub(super) stages: Vec<Stage>,
    pub(super) assumptions: IndexSet<SchemaDependency>,
    variables: Vec<Variable>,
    /// For each variable, whether a stage defines it.
    is_staged: Vec<bool>,
    places: Places,
    /// For the first expressions of the builder, as far as they were asked for.
    facts: Vec<Facts>,
}

/// What holds for an expression with all its operands.
#[derive(Clone, Copy)]
pub(super) struct Facts {
    pub(super) reads_rows: bool,
    pub(super) may_warn: bool,
    nesting: usize,
    /// Whether every value along the way nests within the limit.
    is_shallow: bool,
}

impl SyntaxError {
    pub(super) fn refusal(self, source: &Arc<Source>) -> Diagnostics {
        let error = Diagnostic::error(self.code, self.message).with_label(source, self.span, "");
        Diagnostics(vec![error.with_help(self.help)])
    }
}

impl<'a> Statement<'a> {
    /// `opening` is what a refusal of the whole statement points at.
    pub(super) fn new(
        schema: &'a Schema,
        source: &'a Arc<Source>,
        opening: &Range<usize>,
        builder: PlanBuilder,
    ) -> Self {
        let mut places = Places::of(source);
        places.opening = Some(Mark::Bytes(opening.clone()));
        Self {
            schema,
            source,
            builder,
            report: Report::default(),
            scopes: Vec::new(),
            stages: Vec::new(),
            assumptions: IndexSet::new(),
            variables: Vec::new(),
            is_staged: Vec::new(),
            places,
            facts: Vec::new(),
        }
    }

    pub(super) fn error(
        &mut self,
        code: &'static str,
        span: &Range<usize>,
        message: impl Into<String>,
    ) -> Entry<'_> {
        self.report.error(code, || (Arc::clone(self.source), span.clone()), message)
    }

    pub(super) fn warn(&mut self, doubt: Option<Doubt>, span: &Range<usize>) {
        if let Some(doubt) = doubt {
            doubt.report(&mut self.report, || (Arc::clone(self.source), span.clone()));
        }
    }

    pub(super) fn redefinition(&mut self, name: &Name, first: &Range<usize>) {
        let source = self.source;
        self.error(codes::DUPLICATE_DEFINITION, &name.span, format!("`{}` is defined twice", name.text))
            .also(|| (Arc::clone(source), first.clone()), "first defined here")
            .help("give one of them another name");
    }

    /// Adds an expression that a warning can point at.
    pub(super) fn add_at(&mut self, expr: Expr, span: &Range<usize>) -> ExprId {
        self.places.exprs.push((self.builder.next_id(), Mark::Bytes(span.clone())));
        self.builder.add(expr)
    }

    pub(super) fn facts(&mut self, id: ExprId) -> Facts {
        for next in self.facts.len() as u32..=id.0 {
            let (expr, facts) = (self.builder.get(ExprId(next)), &self.facts);
            let any = |has: fn(Facts) -> bool| expr.operands().iter().any(|it| has(facts[it.0 as usize]));
            let is_staged = matches!(expr, Expr::Variable(variable) if self.is_staged[variable.0 as usize]);
            let nesting = expr.nesting(&self.variables, |operand| facts[operand.0 as usize].nesting);
            self.facts.push(Facts {
                reads_rows: is_staged || expr.reads_rows() || any(|it| it.reads_rows),
                may_warn: expr.may_warn() || any(|it| it.may_warn),
                nesting,
                is_shallow: nesting <= MAX_NESTING && !any(|it| !it.is_shallow),
            });
        }
        self.facts[id.0 as usize]
    }

    pub(super) fn may_warn(&mut self, variable: VariableId) -> bool {
        self.facts(self.variables[variable.0 as usize].value).may_warn
    }

    /// Passes an expression that a stage, a scope or an output is about to hold, and refuses one past a limit.
    pub(super) fn admit(&mut self, id: ExprId, span: &Range<usize>) -> ExprId {
        if self.check_nesting(id, span) {
            if self.builder.admit(id) {
                return id;
            }
            self.error(codes::TOO_DEEP, span, "this expression stacks too many operators on one another")
                .help("give its parts names");
        }
        self.builder.literal(false)
    }

    /// Whether its value nests within the limit. It is an error if not.
    pub(super) fn check_nesting(&mut self, id: ExprId, span: &Range<usize>) -> bool {
        let fits = self.facts(id).is_shallow;
        if !fits {
            let message =
                format!("this makes a value that nests deeper than the limit of {MAX_NESTING} levels");
            self.error(codes::TOO_DEEP, span, message).help("nest less deeply");
        }
        fits
    }

    fn variable(&mut self, value: ExprId, is_staged: bool) -> (VariableId, ExprId) {
        let id = VariableId(self.variables.len() as u32);
        self.variables.push(Variable { value });
        self.is_staged.push(is_staged);
        let read = self.builder.add(Expr::Variable(id));
        self.builder.note_variable(read, value);
        (id, read)
    }

    /// A value that reads no row, worked out once before the first stage.
    pub(super) fn constant(&mut self, value: ExprId, span: &Range<usize>) -> ExprId {
        let value = self.admit(value, span);
        self.variable(value, false).1
    }

    /// A value that is worked out here for each row, unless it is cheaper to fetch it where it is read.
    pub(super) fn define(&mut self, value: ExprId, span: &Range<usize>) -> ExprId {
        if self.is_fetch(value) {
            return value;
        }
        let value = self.admit(value, span);
        let (variable, read) = self.variable(value, true);
        self.stages.push(Stage::Let(variable));
        read
    }

    /// Whether it only reads something that is stored or already worked out.
    pub(super) fn is_fetch(&self, value: ExprId) -> bool {
        let expr = self.builder.get(value);
        expr.operands().is_empty() && !matches!(expr, Expr::Literal(_) | Expr::Parameter(_))
    }

    /// Adds an aggregate to those of a group, and gives what reads it after that.
    pub(super) fn aggregate(
        &mut self,
        op: AggregateOp,
        input: ExprId,
        span: &Range<usize>,
        aggregates: &mut Vec<VariableId>,
    ) -> ExprId {
        let value = self.add_at(Expr::Aggregate { fold: None, op, input }, span);
        let value = self.admit(value, span);
        let (variable, read) = self.variable(value, true);
        aggregates.push(variable);
        read
    }

    /// The id of the scope that is added next.
    pub(super) fn next_scope(&self) -> ScopeId {
        ScopeId(self.scopes.len() as u32)
    }

    /// Starts the block of a match.
    pub(super) fn add_match(&mut self, span: &Range<usize>) -> ScopeId {
        let id = self.add_scope(None, span);
        self.stages.push(Stage::Match(id));
        id
    }

    /// Goes on from the latest scope.
    pub(super) fn add_hop(
        &mut self,
        edges: Vec<(String, Direction)>,
        recursion: Option<Recursion>,
        span: &Range<usize>,
    ) -> ScopeId {
        let parent = ScopeId(self.next_scope().0 - 1);
        self.add_scope(Some(Traversal { parent, edges, optional: false, recursion }), span)
    }

    fn add_scope(&mut self, traversal: Option<Traversal>, span: &Range<usize>) -> ScopeId {
        let (id, scan) = (self.next_scope(), Scope::scan(Scope::ANY_TYPE));
        self.scopes.push(if traversal.is_some() { Scope { traversal, block: None, ..scan } } else { scan });
        self.places.scopes.push(Mark::Bytes(span.clone()));
        id
    }

    /// Whether so many more scopes are within the limit. It is an error if not.
    pub(super) fn has_room(&mut self, scopes: usize, span: &Range<usize>) -> bool {
        let fits = self.scopes.len() + scopes <= MAX_SCOPES;
        if !fits {
            self.error(
                codes::TOO_MANY_SCOPES,
                span,
                format!("the statement passes the limit of {MAX_SCOPES} nodes"),
            )
            .help("repeat an edge with `[n]`, or split the statement");
        }
        fits
    }

    pub(super) fn parameter(&mut self, name: &str, constraints: &[ParameterConstraint]) -> ExprId {
        let id = self.builder.parameter(name);
        for &constraint in constraints {
            self.builder.add_constraint(id, constraint);
        }
        self.builder.add(Expr::Parameter(id))
    }

    pub(super) fn amount(&mut self, amount: &Amount) -> ExprId {
        match amount {
            Amount::Written(number, _) => self.builder.literal(*number),
            Amount::Given(name) => {
                let id = self.builder.parameter(name.text);
                // No other use gives a statement's parameter a type, so there is no conflict.
                let _ = self.builder.constrain(id, &ValueType::of(ScalarType::Int).with_nullable(false));
                self.parameter(name.text, &[ParameterConstraint::Count])
            }
        }
    }

    /// A recursion over the paths of these depths.
    pub(super) fn depths(&mut self, [least, most]: &[Amount; 2]) -> Recursion {
        let (&Amount::Written(min, _), &Amount::Written(max, _)) = (least, most) else {
            return Recursion {
                depths: Some([self.amount(least), self.amount(most)]),
                ..Recursion::default()
            };
        };
        if min > max {
            let message = format!("the least depth, {min}, is above the greatest, {max}");
            self.error(codes::INVALID_ARGUMENT, &(least.span().start..most.span().end), message)
                .help("write the smaller one first");
        }
        let min_depth = u32::try_from(min).unwrap_or(u32::MAX);
        Recursion { min_depth, max_depth: u32::try_from(max).ok(), ..Recursion::default() }
    }

    pub(super) fn finish(
        mut self,
        outputs: Vec<Output>,
        has_bare_rows: bool,
    ) -> Result<Compiled, Diagnostics> {
        if self.stages.is_empty() {
            // A plan file with no stages would be read as one match.
            self.stages.push(Stage::Filter(self.builder.literal(true)));
        }
        let warnings = self.report.finish()?;
        let plan = Plan {
            ignores_unknown_parameters: true,
            has_bare_rows,
            variables: self.variables,
            assumptions: self.assumptions.into_iter().collect(),
            ..self.builder.finish(self.scopes, self.stages, outputs)
        };
        Ok(Compiled::new(plan, self.places, warnings))
    }
}
