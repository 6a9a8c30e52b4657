//! The parameters that supply a name, such as that of an edge type, and so decide what a query lowers to.
//!
//! Such a query is lowered twice. With no values, a notation checks what it can, and makes a plan that is good
//! only for its parameters and outputs. It is lowered for good when the values arrive.

use std::ops::Range;

use indexmap::IndexMap;

use crate::plan::Parameter;
use crate::value::DbValue;

/// The default has no values.
#[derive(Default)]
pub(crate) struct LateNames<'a> {
    parameters: &'a [Parameter],
    values: &'a [DbValue],
    positions: foldhash::HashMap<&'a str, usize>,
    /// The parameters that were asked for, each with its first place.
    asked: IndexMap<String, Range<usize>>,
}

impl<'a> LateNames<'a> {
    pub(crate) fn new(parameters: &'a [Parameter], values: &'a [DbValue]) -> Self {
        let positions = parameters.iter().map(Parameter::name).zip(0..).collect();
        Self { parameters, values, positions, asked: IndexMap::new() }
    }

    /// The value of a parameter that is written at `span`, once it has arrived. Either way the notation must
    /// list the parameter in its plan.
    pub(crate) fn get(&mut self, name: &str, span: Range<usize>) -> Option<&'a DbValue> {
        self.asked.entry(name.to_owned()).or_insert(span);
        self.values.get(*self.positions.get(name)?)
    }

    /// Where the first of them is written, if the query has any.
    pub(crate) fn first_place(&self) -> Option<Range<usize>> {
        self.asked.first().map(|(_, span)| span.clone())
    }

    /// The values that the plan depends on, each after its position.
    pub(crate) fn used(&self) -> Vec<(usize, DbValue)> {
        let given = self.parameters.iter().zip(self.values).enumerate();
        given
            .filter(|(_, (parameter, _))| self.asked.contains_key(&parameter.name))
            .map(|(position, (_, value))| (position, value.clone()))
            .collect()
    }
}
