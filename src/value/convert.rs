//! Changes a stored value to another type, for a migration.
//!
//! Invariant: the result stands for the same thing as the value. Nothing is rounded or cut.

use super::time::MICROS_PER_DAY;
use super::{DbValue, IntKind, ScalarType, ValueRef, ValueType, coerce, natural_value, parse_scalar};

/// `None` if something would be lost.
pub(crate) fn convert(value: &DbValue, ty: &ValueType) -> Option<DbValue> {
    match (value, ty.item()) {
        (DbValue::F64(float), _) if !float.0.is_finite() => None,
        (DbValue::Null, _) => coerce(value, ty).ok(),
        (DbValue::Json(json), item)
            if !json.value().is_object() && (item.is_some() || *ty.scalar() != ScalarType::Json) =>
        {
            convert(&natural_value(json.value()), ty)
        }
        (DbValue::Bytes(bytes), Some(_)) => {
            convert(&DbValue::VecU64(bytes.iter().map(|&byte| byte.into()).collect()), ty)
        }
        (_, Some(item)) => {
            let items = value.items().unwrap_or(std::slice::from_ref(value).into());
            items.iter().map(|value| convert(value, &item)).collect::<Option<_>>().map(DbValue::List)
        }
        (DbValue::String(text), None) if ty.scalar().is_number() => number_in(text, ty),
        _ => coerce(value, ty).ok().or_else(|| match value.items().as_deref() {
            Some([only]) if !only.is_null() => convert(only, ty),
            Some(_) => None,
            None => convert_scalar(value, ty.scalar()),
        }),
    }
}

/// Digits with a leading zero or a plus are a code, such as a postcode or a telephone number.
fn number_in(text: &str, ty: &ValueType) -> Option<DbValue> {
    let is_code = matches!(text.trim_start_matches('-').as_bytes(), [b'0', b'0'..=b'9', ..] | [b'+', ..]);
    convert(&parse_scalar(text, &ScalarType::Decimal).ok().filter(|_| !is_code)?, ty)
}

fn convert_scalar(value: &DbValue, scalar: &ScalarType) -> Option<DbValue> {
    let own = ValueRef::from(value);
    let converted = match (own, IntKind::of(scalar)) {
        (ValueRef::Other(DbValue::Bytes(bytes)), _) => {
            return parse_scalar(str::from_utf8(bytes).ok()?, scalar).ok().filter(|_| scalar.is_text());
        }
        (ValueRef::Text(text), _) => return parse_scalar(text, scalar).ok(),
        _ if scalar.is_text() => return parse_scalar(&value.to_string(), scalar).ok(),
        (ValueRef::Int(IntKind::Bool, flag), Some(IntKind::Int)) => return Some(flag.into()),
        (_, Some(IntKind::Bool)) => {
            return [false, true]
                .into_iter()
                .find(|&flag| own.same(ValueRef::Int(IntKind::Int, flag.into())))
                .map(DbValue::Bool);
        }
        (ValueRef::Int(from, count), Some(to)) if scalar.is_time() && from != IntKind::Int => {
            let micros = if from == IntKind::Date { count * MICROS_PER_DAY } else { count };
            ValueRef::Int(to, if to == IntKind::Date { micros / MICROS_PER_DAY } else { micros }).to_value()
        }
        _ if scalar.is_number() => parse_scalar(&own.to_decimal()?.to_string(), scalar).ok()?,
        _ => return None,
    };
    own.same((&converted).into()).then_some(converted)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::ScalarType::{Boolean, Date, DateTime, Decimal, Float, Int, Json, String};

    #[test]
    fn only_what_loses_nothing_is_converted() {
        let cases = [
            (Int, "9007199254740992", Float, Some("9007199254740992.0")),
            (Int, "9007199254740993", Float, None),
            (Int, "7", String, Some("7")),
            (Int, "1", Boolean, Some("true")),
            (Int, "2", Boolean, None),
            (Int, "2", Date, None),
            (Boolean, "true", Date, None),
            (Float, "2.0", Int, Some("2")),
            (Float, "2.5", Int, None),
            (Decimal, "0.1", Float, Some("0.1")),
            (Decimal, "0.10000000000000000001", Float, None),
            (String, "1.50", Float, Some("1.5")),
            (String, "-12", Int, Some("-12")),
            (String, "007", Int, None),
            (String, "seven", Int, None),
            (Date, "1969-12-31", DateTime, Some("1969-12-31T00:00:00")),
            (DateTime, "1969-12-31T00:00:00", Date, Some("1969-12-31")),
            (DateTime, "2020-01-02T00:00:01", Date, None),
            (Json, "[3]", Int, Some("3")),
            (Json, "[3, 4]", Int, None),
        ];
        for (from, text, to, expected) in cases {
            let converted = convert(&parse_scalar(text, &from).unwrap(), &ValueType::of(to.clone()));
            assert_eq!(converted, expected.map(|text| parse_scalar(text, &to).unwrap()), "{text} to {to:?}");
        }
        let list = DbValue::List(vec![1.0.into()]);
        assert_eq!(convert(&1.into(), &ValueType::of(Float).list()), Some(list));
    }
}
