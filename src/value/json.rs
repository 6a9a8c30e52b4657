//! Values to and from JSON.
//!
//! Invariant: a number is read from its digits as the type asked for, so it never passes through a double
//! on its way to an Int or a Decimal.

use std::ops::Range;

use serde_json::Value;
use serde_json::value::RawValue;

use super::document::to_plain;
use super::{DbValue, Decimal, Point, ScalarType, ValueError, ValueType, parse_float, parse_scalar};

/// The deepest nesting accepted, in JSON and in every notation.
pub(crate) const MAX_NESTING: usize = 40;

/// Refuses JSON text that nests past the limit, before a recursive parser sees it.
pub(crate) fn check_json_nesting(text: &str) -> Result<(), ValueError> {
    let (mut depth, mut in_string, mut escaped) = (0_usize, false, false);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_NESTING {
            return Err(ValueError::expected(format!("JSON that nests at most {MAX_NESTING} levels")));
        }
    }
    Ok(())
}

/// Reads JSON text as a value of type `ty`.
pub(crate) fn value_from_json(text: &str, ty: &ValueType) -> Result<DbValue, ValueError> {
    check_json_nesting(text)?;
    value_from_raw_json(serde_json::from_str(text).map_err(|_| ValueError::not_of_type(ty))?, ty)
}

/// As [`value_from_json`], for JSON whose syntax and nesting are already checked.
pub(crate) fn value_from_raw_json(raw: &RawValue, ty: &ValueType) -> Result<DbValue, ValueError> {
    let mismatch = || ValueError::not_of_type(ty);
    let text = raw.get();
    if text == "null" {
        return if ty.is_nullable() { Ok(DbValue::Null) } else { Err(mismatch()) };
    }
    if let Some(item) = ty.item() {
        let items: Vec<&RawValue> = serde_json::from_str(text).map_err(|_| mismatch())?;
        return items
            .iter()
            .map(|raw| value_from_raw_json(raw, &item))
            .collect::<Result<_, _>>()
            .map(DbValue::List);
    }
    let is_number = text.starts_with(|first: char| first == '-' || first.is_ascii_digit());
    match ty.scalar() {
        ScalarType::Json => serde_json::from_str::<Value>(text).map(DbValue::from).map_err(|_| mismatch()),
        ScalarType::Point if text.starts_with('{') => {
            serde_json::from_str::<Point>(text).map(DbValue::from).map_err(|_| mismatch())
        }
        ScalarType::Boolean if text == "true" || text == "false" => Ok((text == "true").into()),
        ScalarType::Float if is_number => parse_float(text).map(DbValue::from),
        ScalarType::Int | ScalarType::Decimal if is_number => parse_scalar(text, ty.scalar()),
        ScalarType::Id if is_number && !text.contains(['.', 'e', 'E']) => Ok(text.into()),
        ScalarType::Int | ScalarType::Float | ScalarType::Boolean | ScalarType::Point => Err(mismatch()),
        scalar => match serde_json::from_str::<&str>(text) {
            Ok(unescaped) => parse_scalar(unescaped, scalar),
            Err(_) => parse_scalar(&serde_json::from_str::<String>(text).map_err(|_| mismatch())?, scalar),
        },
    }
}

/// Where JSON text has its first number whose digits neither 64 bits nor a double can keep.
pub(crate) fn first_rounded_number(text: &str) -> Option<Range<usize>> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    while let Some(&byte) = bytes.get(at) {
        let start = at;
        at += 1;
        if byte == b'"' {
            while bytes.get(at).is_some_and(|&byte| byte != b'"') {
                at += 1 + usize::from(bytes[at] == b'\\');
            }
            at += 1;
        } else if byte == b'-' || byte.is_ascii_digit() {
            at += bytes[at..]
                .iter()
                .take_while(|&&byte| byte.is_ascii_digit() || b".eE+-".contains(&byte))
                .count();
            if is_rounded(&text[start..at]) {
                return Some(start..at);
            }
        }
    }
    None
}

fn is_rounded(number: &str) -> bool {
    // A double keeps any 15 digits.
    let is_short = number.len() <= 15 && !number.contains(['e', 'E']);
    if is_short || number.parse::<i64>().is_ok() || number.parse::<u64>().is_ok() {
        return false;
    }
    number.parse::<f64>().is_ok()
        && number.parse::<Decimal>().ok().and_then(|exact| exact.to_exact_f64()).is_none()
}

/// What a JSON value holds, with no type to go by. Only an object stays JSON.
pub(crate) fn natural_value(json: &Value) -> DbValue {
    match json {
        Value::Null => DbValue::Null,
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => match (number.as_i64(), number.as_u64()) {
            (Some(int), _) => int.into(),
            (None, Some(int)) => int.into(),
            (None, None) => number.as_f64().into(),
        },
        Value::String(text) => text.into(),
        Value::Array(items) => DbValue::List(items.iter().map(natural_value).collect()),
        Value::Object(_) => json.clone().into(),
    }
}

impl DbValue {
    /// The value as results print it: times and decimals are strings, and a point is `{"x": .., "y": ..}`.
    pub fn to_json(&self) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Bool(flag) => (*flag).into(),
            Self::I64(int) => (*int).into(),
            Self::U64(int) => (*int).into(),
            Self::F64(float) => float.0.into(),
            Self::Bytes(bytes) => bytes.as_slice().into(),
            Self::Point(point) => serde_json::json!({ "x": point.x(), "y": point.y() }),
            Self::Json(json) => json.value().clone(),
            Self::Object(object) => {
                object.iter().map(|(key, value)| (key, to_plain(value.clone()).to_json())).collect()
            }
            _ => match self.items() {
                Some(items) => items.iter().map(Self::to_json).collect(),
                None => self.to_string().into(),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, scalar: ScalarType) -> Option<String> {
        value_from_json(text, &ValueType::of(scalar)).ok().map(|value| value.to_json().to_string())
    }

    #[test]
    fn numbers_are_read_from_their_digits() {
        assert_eq!(read("9007199254740993", ScalarType::Int).unwrap(), "9007199254740993");
        assert_eq!(
            read("0.10000000000000000001", ScalarType::Decimal).unwrap(),
            r#""0.10000000000000000001""#
        );
        assert_eq!(read("17", ScalarType::Id).unwrap(), r#""17""#);
        for text in ["1.5", "9223372036854775808", "true", r#""4""#] {
            assert_eq!(read(text, ScalarType::Int), None, "{text}");
        }
        assert_eq!(read("17", ScalarType::String), None);
    }

    #[test]
    fn a_number_that_would_lose_digits_is_found() {
        let found = |text: &'static str| first_rounded_number(text).map(|bytes| &text[bytes]);
        assert_eq!(
            found(r#"[18446744073709551615, -1e300, 0.30000000000000004, "\"25000000000000000001"]"#),
            None
        );
        for number in ["25000000000000000001", "0.123456789012345678901", "1e-400", "-9223372036854775809"] {
            assert_eq!(found(format!(r#"{{"a": [1, {number}]}}"#).leak()), Some(number));
        }
    }

    #[test]
    fn nesting_is_limited_but_brackets_in_strings_do_not_count() {
        let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
        assert!(read(&nested(MAX_NESTING), ScalarType::Json).is_some());
        assert!(read(&nested(MAX_NESTING + 1), ScalarType::Json).is_none());
        assert!(read(&format!(r#""\"{}""#, "[".repeat(99)), ScalarType::Json).is_some());
    }
}
