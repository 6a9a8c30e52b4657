//! Converts the values of `Params` to the types that a query gives them, or says all that is wrong with them.

use super::params::Given;
use crate::api::compile::compiler::Inner;
use crate::api::{Language, Params};
use crate::diagnostic::{Diagnostic, Diagnostics, codes, nearest, printable, shortened};
use crate::error::Result;
use crate::lang::Places;
use crate::limits::Limits;
use crate::plan::listing::Listing;
use crate::plan::{Expr, Parameter, ParameterConstraint, Plan, Program, Site, TraversalOptions};
use crate::regexes::RegexBudget;
use crate::value::{
    DbValue, ReadKind, ScalarType, Timestamp, ValueError, ValueType, check_json_nesting, coerce, exact_value,
    natural_value, parse_text, value_from_raw_json,
};

impl Params {
    /// The value of each parameter, or all that is wrong with them.
    pub(crate) fn bind(&self, query: &Inner) -> Result<Vec<DbValue>> {
        let plan = match &query.program {
            Program::Plan(plan) => plan,
            Program::Listing(listing) => return self.bind_loosely(query, listing),
        };
        let (parameters, sign) =
            (&plan.parameters, if query.language == Language::Traversal { '@' } else { '$' });
        let (mut values, mut faults, mut used) = (Vec::with_capacity(parameters.len()), Vec::new(), 0);
        let mut regexes = RegexBudget::default();
        for parameter in parameters {
            let given = self.values.get(&parameter.name);
            used += usize::from(given.is_some());
            match given.map(|given| (given, given.convert(parameter, plan.has_bare_rows, &mut regexes))) {
                Some((_, Ok(value))) => values.push(value),
                Some((given, Err(error))) => faults.push(invalid(sign, parameter, given, &error)),
                None => faults.push(missing(sign, parameter)),
            }
        }
        if used < self.values.len() && !plan.ignores_unknown_parameters {
            let known: foldhash::HashSet<&str> = parameters.iter().map(Parameter::name).collect();
            let unknown = self.values.keys().filter(|name| !known.contains(name.as_str()));
            faults.extend(unknown.take(20).map(|name| surplus(name, parameters)));
        }
        if faults.is_empty() {
            faults.extend(reversed_depths(plan, &query.places, &values));
        }
        if faults.is_empty() { Ok(values) } else { Err(Diagnostics(faults).into()) }
    }

    /// Each use in a listing converts a value for itself, and so names its own place in a refusal.
    fn bind_loosely(&self, query: &Inner, listing: &Listing) -> Result<Vec<DbValue>> {
        let parameters = &listing.parameters;
        let value = |it: &Parameter| self.values.get(&it.name).map(|given| given.loosely(&it.ty));
        let values: Vec<_> = parameters.iter().map(|it| value(it).unwrap_or_default()).collect();
        if query.late.is_some() {
            return Ok(values);
        }
        // One list may be copied into many inputs, so memory is bounded here too. The run has its own budget, and
        // this check uses the default one.
        let limits = Limits::default();
        listing.values(parameters, &values, |bytes| limits.charge(bytes))?;
        if let Some((parameter, _)) = parameters.iter().zip(&values).find(|(_, value)| value.is_null()) {
            return Err(missing('@', parameter).into());
        }
        Ok(values)
    }
}

impl Given {
    /// The value for a listing. Text that a person typed becomes a number where that loses nothing, and a list where
    /// the type or its brackets say so.
    fn loosely(&self, ty: &ValueType) -> DbValue {
        let text = match self {
            Self::Value(value) => return value.clone(),
            Self::Json(json) => return exact_value(json),
            Self::Text(text) => text,
        };
        let is_array = !ty.scalar().is_text() || ty.is_list();
        match serde_json::from_str(text) {
            Ok(json) if is_array && text.starts_with('[') && check_json_nesting(text).is_ok() => {
                exact_value(json)
            }
            _ if ty.is_list() => {
                parse_text(text, &ValueType::of(ScalarType::String).list()).unwrap_or_else(|_| text.into())
            }
            _ => match text.parse::<i64>() {
                Ok(int) if !ty.scalar().is_text() && int.to_string() == *text => int.into(),
                _ => text.into(),
            },
        }
    }

    /// Converts the value to the parameter's type. A traversal's documents keep the kinds of JSON apart, so with
    /// `is_document` only text that a person typed is read as the type that it meets, apart from Decimals.
    fn convert(
        &self,
        parameter: &Parameter,
        is_document: bool,
        regexes: &mut RegexBudget,
    ) -> Result<DbValue, ValueError> {
        let ty = &parameter.ty;
        let takes_anything = parameter.takes_anything();
        let read_as = parameter.read_as.filter(|read_as| {
            let reads_document = match read_as.kind {
                ReadKind::Decimal => true,
                ReadKind::Mixed => false,
                _ => matches!(self, Self::Text(_)),
            };
            takes_anything && (!is_document || reads_document)
        });
        let value = match self {
            Self::Text(text) if let Some(read_as) = read_as => read_as.typed(text),
            Self::Json(json) if let Some(read_as) = read_as => read_as.json(json),
            Self::Value(value) if let Some(read_as) = read_as => read_as.value(unwrapped(plain(value))),
            Self::Value(DbValue::Json(json)) if takes_anything => natural_value(json.value()),
            Self::Value(value) if takes_anything && !value.is_null() => plain(value),
            Self::Value(value) => coerce(value, ty)?,
            Self::Json(json) => unwrapped(value_from_raw_json(json, ty)?),
            Self::Text(text) if takes_anything => {
                parse_text(text, ty).map_or_else(|_| text.into(), unwrapped)
            }
            Self::Text(text) => unwrapped(parse_text(text, ty)?),
        };
        for &constraint in &parameter.constraints {
            check(constraint, &value, regexes)?;
        }
        Ok(unwrapped(value))
    }
}

/// A query sees JSON as the plain value that it holds.
fn unwrapped(value: DbValue) -> DbValue {
    match value {
        DbValue::Json(json) => natural_value(json.value()),
        DbValue::List(items) => DbValue::List(items.into_iter().map(unwrapped).collect()),
        plain => plain,
    }
}

/// A Rust value as a query holds it: one kind of list, and Ints where they fit.
fn plain(value: &DbValue) -> DbValue {
    match (value, value.items()) {
        (_, Some(items)) => DbValue::List(items.iter().map(plain).collect()),
        (&DbValue::U64(int), _) => i64::try_from(int).map_or(DbValue::U64(int), DbValue::I64),
        _ => value.clone(),
    }
}

fn check(
    constraint: ParameterConstraint,
    value: &DbValue,
    regexes: &mut RegexBudget,
) -> Result<(), ValueError> {
    let expected = match (constraint, value) {
        (ParameterConstraint::Pair, DbValue::List(items)) if items.len() == 2 => return Ok(()),
        (ParameterConstraint::Time, DbValue::List(items)) => {
            return items.iter().try_for_each(|item| check(constraint, item, regexes));
        }
        (ParameterConstraint::Time, DbValue::String(text)) if Timestamp::from_any_time(text).is_none() => {
            "a time such as 2017-03-21 or 2017-03-21T12:34:56".to_owned()
        }
        (ParameterConstraint::Rule, DbValue::String(rule))
            if TraversalOptions::RULES.contains(&rule.as_str()) =>
        {
            return Ok(());
        }
        (ParameterConstraint::Count, DbValue::I64(0..))
        | (ParameterConstraint::Positive, DbValue::I64(1..))
        | (ParameterConstraint::Flag, DbValue::Bool(_))
        | (ParameterConstraint::Text, DbValue::String(_))
        | (ParameterConstraint::Regex, DbValue::Null)
        | (ParameterConstraint::Time, _) => return Ok(()),
        (ParameterConstraint::Regex, DbValue::String(pattern)) => match regexes.admit(pattern) {
            Ok(()) => return Ok(()),
            Err(cause) => format!("a regular expression ({cause})"),
        },
        (ParameterConstraint::Count, _) => "an Int of zero or more".to_owned(),
        (ParameterConstraint::Positive, _) => "an Int of one or more".to_owned(),
        (ParameterConstraint::Flag, _) => "true or false".to_owned(),
        (ParameterConstraint::Rule, _) => r#""none", "path" or "global""#.to_owned(),
        (ParameterConstraint::Regex | ParameterConstraint::Text, _) => "a String".to_owned(),
        (ParameterConstraint::Pair, _) => "a list of two items".to_owned(),
    };
    Err(ValueError::expected(expected))
}

/// Refuses the first recursion whose least depth these values put above its greatest.
fn reversed_depths(plan: &Plan, places: &Places, values: &[DbValue]) -> Option<Diagnostic> {
    let value = |id| match plan.expr(id) {
        Expr::Parameter(parameter) => &values[parameter.0 as usize],
        Expr::Literal(value) => value,
        _ => &DbValue::Null,
    };
    plan.scope_ids().find_map(|scope| {
        let [least, most] =
            Some(plan.recursion(scope)?.depths?.map(value)).filter(|[least, most]| least > most)?;
        let message = format!("the least depth, {least}, is above the greatest, {most}");
        let error =
            Diagnostic::error(codes::INVALID_PARAMETER, message).with_help("give the smaller one first");
        Some(places.point(error, Some(Site::Scope(scope))))
    })
}

fn invalid(sign: char, parameter: &Parameter, given: &Given, error: &ValueError) -> Diagnostic {
    let written = given.written();
    let Parameter { name, ty, .. } = parameter;
    let help = if written == "null" && !ty.is_nullable() && parameter.constraints.is_empty() {
        "to test for null, use the `is_null` operator".to_owned()
    } else {
        error.to_string()
    };
    Diagnostic::error(
        codes::INVALID_PARAMETER,
        format!(
            "the parameter `{sign}{name}`, of type {ty}, cannot be `{}`",
            printable(&shortened(&written))
        ),
    )
    .with_help(help)
}

fn missing(sign: char, Parameter { name, ty, .. }: &Parameter) -> Diagnostic {
    Diagnostic::error(
        codes::MISSING_PARAMETER,
        format!("the parameter `{sign}{name}`, of type {ty}, has no value"),
    )
    .with_help(format!("give it one under the name `{name}`"))
}

fn surplus(name: &str, parameters: &[Parameter]) -> Diagnostic {
    let meant = parameters.iter().map(Parameter::name).find(|&own| Some(own) == name.strip_prefix('$'));
    let help = match meant.or_else(|| nearest(name, parameters.iter().map(Parameter::name))) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None if name == "1" => {
            "give the values as a JSON object: only a catalog query takes an array".to_owned()
        }
        None => "leave it out".to_owned(),
    };
    Diagnostic::error(codes::UNKNOWN_PARAMETER, format!("the query has no parameter `{}`", printable(name)))
        .with_help(help)
}
