//! GraphQL's literals against the types of arguments.

use async_graphql_value::ConstValue;

use crate::value::{ScalarType, ValueType, parse_scalar};

/// By GraphQL's input rules, under which one item serves as a list.
pub(crate) fn fits_type(value: &ConstValue, ty: &ValueType) -> bool {
    match (value, ty.item(), ty.scalar()) {
        (ConstValue::Null, ..) => ty.is_nullable(),
        (ConstValue::List(items), Some(item), _) => items.iter().all(|value| fits_type(value, &item)),
        (_, Some(item), _) => fits_type(value, &item),
        (_, None, ScalarType::Json | ScalarType::Custom(_))
        | (ConstValue::Object(_), None, ScalarType::Point)
        | (ConstValue::Boolean(_), None, ScalarType::Boolean)
        | (ConstValue::Number(_), None, ScalarType::Float | ScalarType::Decimal)
        | (ConstValue::String(_), None, ScalarType::String | ScalarType::Id) => true,
        (ConstValue::Number(number), None, ScalarType::Int | ScalarType::Id) => !number.is_f64(),
        (ConstValue::Enum(name), None, ScalarType::Enum(definition)) => {
            definition.values.iter().any(|value| value == name.as_str())
        }
        (ConstValue::String(text), None, scalar) if scalar.is_time() || *scalar == ScalarType::Decimal => {
            parse_scalar(text, scalar).is_ok()
        }
        _ => false,
    }
}
