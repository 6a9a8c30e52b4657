//! The values of a listing: literals, parameters and the clock, each read as the type of its use.

use super::{Listing, stored};
use crate::diagnostic::{Diagnostic, Located, codes, printable, shortened};
use crate::error::Result;
use crate::plan::{Parameter, ParameterId};
use crate::value::{DbValue, Loose, Reading, Timestamp, ValueError};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Input {
    pub(crate) items: Vec<Item>,
    pub(crate) reading: Reading,
    pub(crate) arity: Arity,
    pub(crate) origin: Origin,
}

stored! {
    /// How many values an input has. Unless it is `One`, the value is the list of the items, and a parameter that is
    /// a list adds each of its own.
    #[derive(Copy, Default, Eq)]
    pub(crate) enum Arity {
        #[default]
        One,
        Any,
        /// At least one.
        Some,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Item {
    /// A value that is already converted to the input's type.
    Literal(DbValue),
    Parameter(ParameterId),
    /// The time at which the run began.
    Now,
}

/// The constraint behind a part of a listing, for the refusals that only a run can make.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub(crate) struct Origin {
    pub(crate) constraint: String,
    /// A plan file has none.
    #[serde(skip)]
    pub(crate) place: Option<Located>,
}

impl Listing {
    /// The value of each input. `given` starts with those of the parameters, in which null is none. The clock is read
    /// once, and `charge` is told the size of each value.
    pub(crate) fn values(
        &self,
        parameters: &[Parameter],
        given: &[DbValue],
        charge: impl Fn(usize) -> Result<()>,
    ) -> Result<Vec<DbValue>> {
        let given: Vec<_> =
            parameters.iter().zip(given).map(|(it, value)| (it.name(), Loose::of_value(value))).collect();
        let now = Timestamp(jiff::Timestamp::now().as_microsecond());
        self.inputs.iter().map(|input| input.value(&given, now, &charge)).collect()
    }
}

impl Input {
    pub(crate) fn is_list(&self) -> bool {
        self.arity != Arity::One
    }

    fn value(
        &self,
        given: &[(&str, Loose)],
        now: Timestamp,
        charge: impl Fn(usize) -> Result<()>,
    ) -> Result<DbValue> {
        let mut values = Vec::with_capacity(self.items.len());
        for item in &self.items {
            match item {
                Item::Literal(value) => values.push(value.clone()),
                Item::Now => {
                    values.push(self.reading.read(&Loose::Time(now.to_string())).unwrap_or_default());
                }
                Item::Parameter(ParameterId(id)) => {
                    let ((name, given), before) = (&given[*id as usize], values.len());
                    if *given == Loose::Null {
                        return Err(self.origin.unbound(name).into());
                    }
                    for value in if self.is_list() { given.spread() } else { std::slice::from_ref(given) } {
                        let refusal = |error| self.origin.misfit(name, value, &error);
                        values.push(self.reading.read(value).map_err(refusal)?);
                    }
                    charge(values[before..].iter().map(DbValue::footprint).sum())?;
                }
            }
        }
        if self.arity == Arity::Some && values.is_empty() {
            let refusal = self.origin.refusal(codes::INVALID_PARAMETER, "is given an empty list");
            return Err(refusal.with_help("give it one value at least").into());
        }
        Ok(if self.is_list() { DbValue::List(values) } else { values.pop().unwrap_or_default() })
    }

    /// Its value, if that is the same in every run.
    pub(crate) fn constant(&self) -> Option<DbValue> {
        let literal = |item: &Item| if let Item::Literal(value) = item { Some(value.clone()) } else { None };
        let mut values = self.items.iter().map(literal).collect::<Option<Vec<_>>>()?;
        if self.is_list() { Some(DbValue::List(values)) } else { values.pop() }
    }
}

impl Origin {
    /// `fault` completes a sentence that starts with the constraint.
    pub(crate) fn refusal(&self, code: &'static str, fault: &str) -> Diagnostic {
        let error = Diagnostic::error(code, printable(&format!("`{}` {fault}", self.constraint)));
        match &self.place {
            Some((source, bytes)) => error.with_label(source, bytes.clone(), ""),
            None => error,
        }
    }

    pub(crate) fn unbound(&self, name: &str) -> Diagnostic {
        let help = match name.parse::<usize>() {
            Ok(position) => {
                format!("give a JSON array of {position} or more, or a value under the name `{name}`")
            }
            Err(_) => format!("give it one under the name `{name}`"),
        };
        self.refusal(
            codes::MISSING_PARAMETER,
            &format!("uses the parameter `{name}`, which is null or has no value"),
        )
        .with_help(help)
    }

    pub(crate) fn misfit(&self, name: &str, value: &Loose, error: &ValueError) -> Diagnostic {
        let fault = format!("cannot take {} from the parameter `{name}`", Self::shown(value));
        self.refusal(codes::INVALID_PARAMETER, &fault).with_help(error.to_string())
    }

    /// The start of a value, for a message.
    pub(crate) fn shown(value: &Loose) -> String {
        shortened(&value.to_string())
    }
}
