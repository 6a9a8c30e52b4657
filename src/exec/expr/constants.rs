//! Works out the expressions that read no row, once for each run.

use fixedbitset::FixedBitSet;

use super::evaluate::Evaluator;
use super::scalar::{Calculator, copies_operands};
use crate::error::Result;
use crate::exec::batch::Batch;
use crate::exec::run::Run;
use crate::exec::warnings::Warnings;
use crate::limits::Limits;
use crate::optimize::{BoundPlan, Constants};
use crate::value::{DbValue, ValueRef};

/// The constants, and the warnings that are held back until one is read: a branch that no row takes gives none.
pub(crate) fn constants(
    bound: &BoundPlan,
    parameters: Vec<DbValue>,
    limits: &Limits,
) -> Result<(Constants, Warnings)> {
    let (mut constants, mut calculator) = (Constants(parameters), Calculator::new(limits));
    let mut doubtful = FixedBitSet::new();
    for &id in &bound.constants {
        let expr = bound.plan.expr(id);
        let value_of = |operand| constants.get(bound, operand).map_or(ValueRef::Null, ValueRef::from);
        let operands: Vec<ValueRef<'_>> = expr.operands().into_iter().map(value_of).collect();
        if copies_operands(expr) {
            limits.check_room(
                operands.iter().map(|operand| operand.footprint()).fold(0, usize::saturating_add),
            )?;
        }
        let value = calculator.apply(expr, &operands);
        calculator.check()?;
        if !operands.is_empty() && matches!(value, DbValue::String(_) | DbValue::List(_) | DbValue::Object(_))
        {
            limits.charge(value.footprint())?;
            limits.check_time()?;
        }
        if !std::mem::take(&mut calculator.faults).is_empty()
            || expr.operands().iter().any(|it| doubtful.contains(it.0 as usize))
        {
            doubtful.grow_and_insert(id.0 as usize);
        }
        constants.0.push(value);
    }
    Ok((constants, Warnings::holding_back(doubtful)))
}

impl Run {
    /// A variable that no stage defines is worked out whether or not there are rows, and so warns either way.
    pub(crate) fn warn_of_constant_variables(&self) -> Result<()> {
        for value in self.plan().constant_variables().map(|variable| self.plan().value_of(variable)) {
            if self.warnings.holds_back(value) {
                Evaluator { run: self, view: &self.snapshot.view() }.vector(value, &Batch::unit())?;
            }
        }
        Ok(())
    }
}
