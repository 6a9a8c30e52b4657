//! Warns of a parameter whose value is allowed but can hardly be what was meant.
//!
//! These parameters have the type JSON, so binding refuses none of them. Without a warning they would silently match
//! nothing, or match by rounded digits.

use serde_json::value::RawValue;

use super::params::Given;
use crate::api::Params;
use crate::diagnostic::{Diagnostic, Diagnostics, codes, printable, shortened};
use crate::plan::{BinaryOp, Expr, ExprId, Function, Parameter, ParameterId, Plan};
use crate::schema::Schema;
use crate::value::{
    DbValue, EnumType, ReadAs, ReadKind, ScalarType, ValueRef, first_rounded_number, shared_enum,
};

/// `values` are those that `params` were bound to.
pub(super) fn of(params: &Params, values: &[DbValue], plan: &Plan, schema: &Schema) -> Diagnostics {
    let mut warnings = Vec::new();
    for (id, (parameter, value)) in (0..).map(ParameterId).zip(plan.parameters.iter().zip(values)) {
        match parameter.read_as {
            Some(ReadAs { kind: ReadKind::Mixed, .. }) if !plan.has_bare_rows => {}
            Some(read_as) if read_as.kind != ReadKind::Mixed => {
                warnings.extend(unlike_kind(parameter, read_as, value).or_else(|| {
                    let definition =
                        (read_as.kind == ReadKind::Text).then(|| enum_met_by(id, plan, schema))??;
                    unknown_enum_value(parameter, definition, value)
                }));
            }
            _ if *parameter.ty.scalar() == ScalarType::Json => {
                warnings
                    .extend(params.values.get(&parameter.name).and_then(|given| rounded(parameter, given)));
            }
            _ => {}
        }
    }
    Diagnostics(warnings)
}

fn rounded(parameter: &Parameter, given: &Given) -> Option<Diagnostic> {
    let text = match given {
        Given::Json(json) => json.get(),
        Given::Text(text) => serde_json::from_str::<&RawValue>(text).ok()?.get(),
        Given::Value(_) => return None,
    };
    let number = shortened(&text[first_rounded_number(text)?]);
    let message = format!("the parameter `{}` is JSON, which rounds its number {number}", parameter.name);
    Some(
        Diagnostic::warning(codes::ROUNDED_NUMBER, message)
            .with_help("JSON keeps 64 bits or a double; to keep every digit, write it as text"),
    )
}

fn items_or_itself(value: &DbValue) -> &[DbValue] {
    if let DbValue::List(items) = value { items } else { std::slice::from_ref(value) }
}

fn unlike_kind(parameter: &Parameter, read_as: ReadAs, value: &DbValue) -> Option<Diagnostic> {
    let fits = |value: &DbValue| match (read_as.kind, value) {
        (_, DbValue::Null)
        | (ReadKind::Text | ReadKind::Time, DbValue::String(_))
        | (ReadKind::Boolean, DbValue::Bool(_))
        | (ReadKind::Point, DbValue::Point(_) | DbValue::Json(_) | DbValue::Object(_)) => true,
        (ReadKind::Number | ReadKind::Decimal, _) => ValueRef::from(value).to_float().is_some(),
        (ReadKind::Text | ReadKind::Time, _) => ValueRef::from(value).is_time(),
        _ => false,
    };
    let (misfit, wanted) = match (value, read_as.is_list) {
        (DbValue::Null, _) => return None,
        (DbValue::List(items), true) => (items.iter().find(|item| !fits(item))?, describe(read_as.kind)),
        (_, true) => (value, "a list"),
        (_, false) => (Some(value).filter(|value| !fits(value))?, describe(read_as.kind)),
    };
    let (name, given) = (&parameter.name, printable(&shortened(&misfit.to_json().to_string())));
    let message = format!("the parameter `{name}` stands for {wanted}, but is given {given}");
    Some(
        Diagnostic::warning(codes::IMPOSSIBLE_FILTER, message)
            .with_help("values of unlike kinds are never equal"),
    )
}

fn describe(kind: ReadKind) -> &'static str {
    match kind {
        ReadKind::Text => "text",
        ReadKind::Number | ReadKind::Decimal => "a number",
        ReadKind::Boolean => "true or false",
        ReadKind::Time => "a time such as 2021-05-01",
        ReadKind::Point => "a Point",
        ReadKind::Mixed => "any value",
    }
}

fn unknown_enum_value(parameter: &Parameter, definition: &EnumType, value: &DbValue) -> Option<Diagnostic> {
    let unknown = items_or_itself(value).iter().find_map(|item| match item {
        DbValue::String(text) if !definition.values.contains(text) => Some(text),
        _ => None,
    })?;
    let (name, given) = (&parameter.name, printable(&shortened(unknown)));
    let message =
        format!("the parameter `{name}` is given `{given}`, which is no value of {}", definition.name);
    let help = format!("its values are {}", definition.values.join(", "));
    Some(Diagnostic::warning(codes::IMPOSSIBLE_FILTER, message).with_help(help))
}

/// The enum of a property that the parameter is tested to equal, or to be among. There is none if it is also tested
/// against anything else, as in `$size == "" || size == $size`.
fn enum_met_by<'s>(id: ParameterId, plan: &Plan, schema: &'s Schema) -> Option<&'s EnumType> {
    let inner = |id: ExprId| match plan.expr(id) {
        Expr::Call(Function::Document, operands) => operands.first().map(|&operand| plan.expr(operand)),
        expr => Some(expr),
    };
    let is_parameter = |operand: ExprId| inner(operand) == Some(&Expr::Parameter(id));
    let holds_parameter = |operand: ExprId| match inner(operand) {
        Some(Expr::MakeList(items)) => items.iter().copied().any(is_parameter),
        _ => is_parameter(operand),
    };
    let is_equality =
        |op| matches!(op, BinaryOp::Equal | BinaryOp::NotEqual | BinaryOp::In | BinaryOp::Among);
    let met = plan.exprs.iter().filter_map(|expr| {
        let &Expr::Binary(op, left, right) = expr else { return None };
        // A traversal's equality tests the order of two documents against zero.
        let (left, right) = match *plan.expr(left) {
            Expr::Binary(BinaryOp::Order, left, right) => (left, right),
            _ => (left, right),
        };
        let other =
            if holds_parameter(right) { left } else { Some(right).filter(|_| holds_parameter(left))? };
        is_equality(op).then(|| match inner(other)? {
            Expr::Property { of, name } => {
                Some(schema.declarations(name, of.is_edge())).filter(|all| !all.is_empty())
            }
            _ => None,
        })
    });
    let properties = met.collect::<Option<Vec<_>>>()?;
    shared_enum(properties.into_iter().flatten().map(|property| &property.ty)).map(AsRef::as_ref)
}
