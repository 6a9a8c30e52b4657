//! Reads text as a given type, and converts values to one.
//!
//! Invariant: nothing is rounded, cut or guessed. What does not fit is a `ValueError`.

use super::{DbValue, ScalarType, ValueRef, ValueType, value_from_json};

/// A value that does not fit the type asked for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected {expected}")]
pub struct ValueError {
    expected: String,
}

impl ValueError {
    #[cold]
    pub(crate) fn expected(what: impl Into<String>) -> Self {
        Self { expected: what.into() }
    }

    #[cold]
    pub(crate) fn not_of_type(ty: &ValueType) -> Self {
        Self::expected(match ty.scalar() {
            _ if ty.is_list() => format!("a list, {ty}"),
            ScalarType::Enum(definition) => {
                format!("a value of {}: {}", definition.name, definition.values.join(", "))
            }
            ScalarType::Int => "an Int, a whole number of 64 bits".to_owned(),
            ScalarType::Id => "an ID".to_owned(),
            ScalarType::Boolean => "a Boolean, true or false".to_owned(),
            ScalarType::Point => r#"a Point such as {"x": 1.5, "y": 2}"#.to_owned(),
            scalar => format!("a {}", scalar.name()),
        })
    }

    fn not_of_scalar(scalar: ScalarType) -> Self {
        Self::not_of_type(&ValueType::of(scalar))
    }
}

pub(crate) fn parse_int(text: &str) -> Result<i64, ValueError> {
    text.parse().map_err(|_| ValueError::not_of_scalar(ScalarType::Int))
}

pub(crate) fn parse_float(text: &str) -> Result<f64, ValueError> {
    text.parse()
        .ok()
        .filter(|float: &f64| float.is_finite())
        .ok_or_else(|| ValueError::expected("a finite Float"))
}

fn parse_bool(text: &str) -> Result<bool, ValueError> {
    [false, true]
        .into_iter()
        .find(|&flag| text.eq_ignore_ascii_case(if flag { "true" } else { "false" }))
        .ok_or_else(|| ValueError::not_of_scalar(ScalarType::Boolean))
}

/// Reads one value as people write it in a cell or on a command line: text is bare.
pub(crate) fn parse_scalar(text: &str, scalar: &ScalarType) -> Result<DbValue, ValueError> {
    Ok(match scalar {
        ScalarType::Int => parse_int(text)?.into(),
        ScalarType::Float => parse_float(text)?.into(),
        ScalarType::Boolean => parse_bool(text)?.into(),
        ScalarType::Enum(definition) if !definition.values.iter().any(|value| value == text) => {
            return Err(ValueError::not_of_scalar(scalar.clone()));
        }
        ScalarType::String | ScalarType::Id | ScalarType::Custom(_) | ScalarType::Enum(_) => text.into(),
        ScalarType::Date => DbValue::Date(text.parse()?),
        ScalarType::DateTime => DbValue::DateTime(text.parse()?),
        ScalarType::Timestamp => DbValue::Timestamp(text.parse()?),
        ScalarType::Decimal => DbValue::Decimal(text.parse()?),
        ScalarType::Point | ScalarType::Json => value_from_json(text, &ValueType::of(scalar.clone()))?,
    })
}

/// As [`parse_scalar`]. A list is a JSON array, or items separated by `;` with `\;` as the escape.
pub(crate) fn parse_text(text: &str, ty: &ValueType) -> Result<DbValue, ValueError> {
    let Some(item) = ty.item() else { return parse_scalar(text, ty.scalar()) };
    if text.trim_start().starts_with('[') || item.is_list() {
        return value_from_json(text, ty);
    }
    let read =
        |text: &String| parse_scalar(if item.scalar().is_text() { text } else { text.trim() }, item.scalar());
    split_items(text).iter().map(read).collect::<Result<_, _>>().map(DbValue::List)
}

/// The items between the `;` of a text. Empty text has none.
pub(super) fn split_items(text: &str) -> Vec<String> {
    let (mut items, mut pending) = (Vec::new(), String::new());
    let mut parts = text.split(';').filter(|_| !text.is_empty()).peekable();
    while let Some(part) = parts.next() {
        if let (Some(escaped), Some(_)) = (part.strip_suffix('\\'), parts.peek()) {
            pending.extend([escaped, ";"]);
        } else {
            items.push(std::mem::take(&mut pending) + part);
        }
    }
    items
}

/// Converts a value to the form in which `ty` is stored, if that loses nothing.
///
/// Text also serves for the types that JSON writes as text: times and decimals.
pub(crate) fn coerce(value: &DbValue, ty: &ValueType) -> Result<DbValue, ValueError> {
    let mismatch = || ValueError::not_of_type(ty);
    if value.is_null() {
        return if ty.is_nullable() { Ok(DbValue::Null) } else { Err(mismatch()) };
    }
    if let Some(item) = ty.item() {
        let items = value.items().ok_or_else(mismatch)?;
        return items.iter().map(|value| coerce(value, &item)).collect::<Result<_, _>>().map(DbValue::List);
    }
    let exact_float = |float: f64| ValueRef::Float(float).same(value.into()).then(|| float.into());
    let converted = match (ty.scalar(), value) {
        (ScalarType::Int, DbValue::I64(_))
        | (ScalarType::Boolean, DbValue::Bool(_))
        | (ScalarType::Date, DbValue::Date(_))
        | (ScalarType::DateTime, DbValue::DateTime(_))
        | (ScalarType::Timestamp, DbValue::Timestamp(_))
        | (ScalarType::Json, DbValue::Json(_)) => Some(value.clone()),
        (ScalarType::Json, _) => Some(DbValue::Json(value.to_json().into())),
        (ScalarType::Point, DbValue::Point(point)) => {
            (point.x().is_finite() && point.y().is_finite()).then(|| value.clone())
        }
        (ScalarType::Int, DbValue::U64(int)) => i64::try_from(*int).ok().map(DbValue::I64),
        (ScalarType::Float, DbValue::F64(float)) => float.0.is_finite().then(|| value.clone()),
        (ScalarType::Float, DbValue::I64(int)) => exact_float(*int as f64),
        (ScalarType::Float, DbValue::U64(int)) => exact_float(*int as f64),
        (ScalarType::Id, DbValue::I64(_) | DbValue::U64(_)) => Some(value.to_string().into()),
        (scalar, DbValue::String(text))
            if scalar.is_text() || scalar.is_time() || *scalar == ScalarType::Decimal =>
        {
            Some(parse_scalar(text, scalar)?)
        }
        (ScalarType::Decimal, _) => ValueRef::from(value).to_decimal().map(DbValue::Decimal),
        _ => None,
    };
    converted.ok_or_else(mismatch)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_json_or_separated_items() {
        let names = ValueType::of(ScalarType::String).list();
        let expected = DbValue::List(vec!["a;b".into(), "c\\".into()]);
        assert_eq!(parse_text(r"a\;b;c\", &names), Ok(expected.clone()));
        assert_eq!(parse_text(r#"["a;b", "c\\"]"#, &names), Ok(expected));
    }

    #[test]
    fn conversions_lose_nothing() {
        let float = ValueType::of(ScalarType::Float);
        assert_eq!(coerce(&2.into(), &float), Ok(2.0.into()));
        assert!(coerce(&9_007_199_254_740_993_i64.into(), &float).is_err());
        assert!(coerce(&1.into(), &ValueType::of(ScalarType::Boolean)).is_err());
        assert!(coerce(&"1".into(), &ValueType::of(ScalarType::Int)).is_err());
        assert!(coerce(&DbValue::Null, &float.with_nullable(false)).is_err());
    }
}
