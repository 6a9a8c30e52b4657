//! Which expressions a plan really evaluates. Lowering may leave others behind.

use super::{ExprId, Plan, ScopeId};

/// Where an expression is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    Nowhere,
    /// Only in the `step` of this scope's recursion.
    InStep(ScopeId),
    Elsewhere,
}

impl Usage {
    fn add(&mut self, more: Self) {
        *self = match (*self, more) {
            (Self::Nowhere, only) | (only, Self::Nowhere) => only,
            (own, more) if own == more => own,
            _ => Self::Elsewhere,
        };
    }
}

impl Plan {
    /// The usage of each expression.
    pub(crate) fn usages(&self) -> Vec<Usage> {
        let mut usages = vec![Usage::Nowhere; self.exprs.len()];
        for scope in self.scope_ids() {
            // The same expression may be the step and a filter too, so only one mention counts as the step.
            let mut step = self.recursion(scope).and_then(|recursion| recursion.step);
            for id in self.exprs_of(scope) {
                let is_step = step.take_if(|step| *step == id).is_some();
                usages[id.0 as usize].add(if is_step { Usage::InStep(scope) } else { Usage::Elsewhere });
            }
        }
        let outputs = self.outputs.iter().map(|output| output.value);
        for ExprId(id) in self.exprs_of_stages(&self.stages).chain(outputs) {
            usages[id as usize] = Usage::Elsewhere;
        }
        for (position, expr) in self.exprs.iter().enumerate().rev() {
            let usage = usages[position];
            for ExprId(operand) in expr.operands() {
                usages[operand as usize].add(usage);
            }
        }
        usages
    }
}
