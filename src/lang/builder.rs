//! Makes the expressions and parameters of a plan, for every notation.
//!
//! Invariant: equal expressions are stored once, each after its operands.

use std::sync::Arc;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};
use smallvec::SmallVec;

use super::Compiled;
use crate::diagnostic::Diagnostics;
use crate::plan::{
    BinaryOp, Expr, ExprId, Function, Inferred, Output, Parameter, ParameterConstraint, ParameterId, Plan,
    Scope, Stage, UnaryOp,
};
use crate::regexes::RegexBudget;
use crate::value::{DbValue, EnumType, ReadKind, Readings, ScalarType, ValueType, shared_enum};

/// Shared operands can make a small plan stand for a huge tree. Text within its limit stays below this.
const MAX_TREE_SIZE: usize = 1 << 22;

#[derive(Default)]
pub(super) struct PlanBuilder {
    exprs: IndexSet<Expr, RandomState>,
    extents: Vec<Extent>,
    inferred: Vec<Inferred>,
    /// The expressions whose types were noted, each with the enum that all its declarations share.
    declared: HashMap<ExprId, Option<Arc<EnumType>>>,
    /// The value of each variable that only names a literal, a parameter, or arithmetic on those.
    pub(super) named_constants: HashMap<ExprId, ExprId>,
    admitted_size: usize,
    pub(super) regexes: RegexBudget,
    parameters: IndexMap<String, Uses, RandomState>,
    /// The parameters that are known to meet several kinds of value.
    mixed: Vec<ParameterId>,
}

/// An expression measured as a tree.
#[derive(Clone, Copy)]
struct Extent {
    depth: usize,
    size: usize,
}

#[derive(Default)]
struct Uses {
    /// `None` while only brace filters use it, which take any JSON.
    ty: Option<ValueType>,
    constraints: Vec<ParameterConstraint>,
    readings: Readings,
}

impl PlanBuilder {
    /// Lowers a query. If a parameter turns out to meet several kinds of value, it lowers it again, so that each use
    /// converts the parameter for itself.
    pub(super) fn lower(
        mut lower: impl FnMut(Self) -> Result<Compiled, Diagnostics>,
    ) -> Result<Compiled, Diagnostics> {
        let compiled = lower(Self::default())?;
        let is_mixed = |parameter: &Parameter| parameter.read_as.is_some_and(|it| it.kind == ReadKind::Mixed);
        let parameters = (0..).map(ParameterId).zip(compiled.program.parameters());
        let mixed: Vec<_> =
            parameters.filter(|(_, parameter)| is_mixed(parameter)).map(|(id, _)| id).collect();
        if mixed.is_empty() { Ok(compiled) } else { lower(Self { mixed, ..Self::default() }) }
    }

    pub(super) fn is_mixed(&self, id: ParameterId) -> bool {
        self.mixed.binary_search(&id).is_ok()
    }

    pub(super) fn add(&mut self, expr: Expr) -> ExprId {
        let mut extent = Extent { depth: 1, size: 1 };
        for operand in expr.operands() {
            let Extent { depth, size } = self.extents[operand.0 as usize];
            extent = Extent { depth: extent.depth.max(depth + 1), size: extent.size.saturating_add(size) };
        }
        let inferred = Inferred::of_expr(&expr, |operand| self.inferred(operand));
        let (index, is_new) = self.exprs.insert_full(expr);
        let id = ExprId(index as u32);
        if is_new {
            self.extents.push(extent);
            self.inferred.push(inferred);
        } else if !self.declared.contains_key(&id) {
            // More may be known of its operands by now.
            self.inferred[index] = inferred;
        }
        id
    }

    pub(super) fn inferred(&self, id: ExprId) -> Inferred {
        self.inferred[id.0 as usize]
    }

    /// Notes that an expression has one of these types. It holds until the next note, as one property may be read of
    /// one type in this test and of another in the next.
    pub(super) fn declare<'t>(&mut self, id: ExprId, types: impl IntoIterator<Item = &'t ValueType>) {
        let types: SmallVec<[_; 2]> = types.into_iter().collect();
        if !types.is_empty() {
            self.inferred[id.0 as usize] = types.iter().copied().map(Inferred::of_type).collect();
            self.declared.insert(id, shared_enum(types).cloned());
        }
    }

    pub(super) fn note(&mut self, id: ExprId, inferred: Inferred) {
        self.inferred[id.0 as usize] = inferred;
        self.declared.insert(id, None);
    }

    /// Notes that an expression reads a variable of this value.
    pub(super) fn note_variable(&mut self, read: ExprId, value: ExprId) {
        self.note(read, self.inferred(value));
        if self.is_written(value) {
            self.named_constants.insert(read, value);
        }
    }

    /// Whether it is a literal, a parameter, or arithmetic on those.
    fn is_written(&self, id: ExprId) -> bool {
        let is_arithmetic = |op: BinaryOp| op.operation().is_some();
        let expr = self.get(id);
        let is_plain = match expr {
            Expr::Literal(_) | Expr::Parameter(_) | Expr::Call(Function::Document, _) => true,
            Expr::Binary(op, ..) => is_arithmetic(*op),
            Expr::Chain(_, links) => links.iter().all(|link| is_arithmetic(link.0)),
            _ => false,
        };
        is_plain && expr.operands().into_iter().all(|operand| self.is_written(operand))
    }

    /// The enum that all the declarations of a value have, alone or in a list.
    pub(super) fn enum_of(&self, id: ExprId) -> Option<&EnumType> {
        match self.get(id) {
            Expr::Call(Function::Document, operands) => self.enum_of(*operands.first()?),
            &Expr::Item(inner, _) | &Expr::Access(inner, _) | &Expr::Along { item: inner, .. } => {
                self.enum_of(inner)
            }
            _ => self.declared.get(&id)?.as_deref(),
        }
    }

    pub(super) fn readings_mut(&mut self, id: ParameterId) -> &mut Readings {
        &mut self.parameters[id.0 as usize].readings
    }

    /// The number that the next new expression gets.
    pub(super) fn next_id(&self) -> u32 {
        self.exprs.len() as u32
    }

    pub(super) fn get(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize]
    }

    /// Whether the plan may hold one more expression whose form the user chose.
    pub(super) fn admit(&mut self, id: ExprId) -> bool {
        let Extent { depth, size } = self.extents[id.0 as usize];
        let total = self.admitted_size.saturating_add(size);
        // One level is left for what the caller wraps around it.
        let fits = depth < Expr::MAX_DEPTH && total <= MAX_TREE_SIZE;
        if fits {
            self.admitted_size = total;
        }
        fits
    }

    pub(super) fn literal(&mut self, value: impl Into<DbValue>) -> ExprId {
        self.add(Expr::Literal(value.into()))
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: ExprId) -> ExprId {
        self.add(Expr::Unary(op, operand))
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> ExprId {
        self.add(Expr::Binary(op, left, right))
    }

    pub(super) fn not_if(&mut self, negated: bool, test: ExprId) -> ExprId {
        if negated { self.unary(UnaryOp::Not, test) } else { test }
    }

    pub(super) fn chain(&mut self, first: ExprId, links: Vec<(BinaryOp, ExprId)>) -> ExprId {
        match links[..] {
            [] => first,
            [(op, right)] => self.binary(op, first, right),
            _ => self.add(Expr::Chain(first, links)),
        }
    }

    pub(super) fn all(&mut self, tests: Vec<ExprId>) -> ExprId {
        if let [only] = tests[..] { only } else { self.add(Expr::And(tests)) }
    }

    pub(super) fn any(&mut self, tests: Vec<ExprId>) -> ExprId {
        if let [only] = tests[..] { only } else { self.add(Expr::Or(tests)) }
    }

    /// Adds a test to a scope's filters, each operand of an `And` by itself.
    pub(super) fn split_into(&self, test: ExprId, filters: &mut Vec<ExprId>) {
        match self.get(test) {
            Expr::And(tests) => tests.iter().for_each(|&test| self.split_into(test, filters)),
            _ => filters.push(test),
        }
    }

    pub(super) fn parameter(&mut self, name: &str) -> ParameterId {
        let known = self.parameters.get_index_of(name);
        let index = known.unwrap_or_else(|| self.parameters.insert_full(name.into(), Uses::default()).0);
        ParameterId(index as u32)
    }

    pub(super) fn parameter_type(&self, id: ParameterId) -> Option<&ValueType> {
        self.parameters[id.0 as usize].ty.as_ref()
    }

    /// Narrows a parameter to the values that also fit `ty`. The error is its type so far, if that is another.
    pub(super) fn constrain(&mut self, id: ParameterId, ty: &ValueType) -> Result<(), ValueType> {
        let known = &mut self.parameters[id.0 as usize].ty;
        *known = Some(match known {
            Some(earlier) if !earlier.same_shape(ty) => return Err(earlier.clone()),
            Some(earlier) => stricter(earlier, ty),
            None => ty.clone(),
        });
        Ok(())
    }

    pub(super) fn add_constraint(&mut self, id: ParameterId, constraint: ParameterConstraint) {
        let constraints = &mut self.parameters[id.0 as usize].constraints;
        if !constraints.contains(&constraint) {
            constraints.push(constraint);
        }
    }

    pub(super) fn finish(self, scopes: Vec<Scope>, stages: Vec<Stage>, outputs: Vec<Output>) -> Plan {
        let parameters =
            self.parameters.into_iter().map(|(name, Uses { ty, constraints, readings })| Parameter {
                name,
                read_as: readings.settled().filter(|_| ty.is_none()),
                ty: ty.unwrap_or(ValueType::of(ScalarType::Json)),
                constraints,
            });
        let exprs = self.exprs.into_iter().collect();
        Plan { scopes, exprs, parameters: parameters.collect(), outputs, stages, ..Plan::default() }
    }
}

/// Of two types of one shape, the one that admits null only where both do.
fn stricter(a: &ValueType, b: &ValueType) -> ValueType {
    let inner = a.item().zip(b.item()).map_or_else(|| a.clone(), |(a, b)| stricter(&a, &b).list());
    inner.with_nullable(a.is_nullable() && b.is_nullable())
}
