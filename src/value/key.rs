//! Values as bytes that compare as the values do, for sorting, grouping and joining.
//!
//! Invariant: for values of one type, the bytes are equal exactly when the values are, null sorts last in
//! both directions, and no key is the beginning of another. [`group_key`] brings values of several types to one.

use std::cmp::Ordering;

use serde_json::Value;

use super::document::whole_or;
use super::time::MICROS_PER_DAY;
use super::{DbValue, Decimal, IntKind, Timestamp, ValueRef, natural_value};

const END: u8 = 0;
const NULL: u8 = 0xFF;

#[inline]
pub(crate) fn encode(value: ValueRef<'_>, descending: bool, bytes: &mut Vec<u8>) {
    let start = bytes.len() + 1;
    match value {
        ValueRef::Null => bytes.push(NULL),
        ValueRef::Int(kind, int) => encode_word(1 + kind as u8, (int ^ i64::MIN) as u64, bytes),
        ValueRef::Float(float) => encode_word(8, float_bits(float), bytes),
        ValueRef::Text(text) => encode_text(9, text, bytes),
        ValueRef::Other(other) => encode_other(other, bytes),
    }
    if descending {
        bytes[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

#[inline]
fn encode_word(tag: u8, word: u64, bytes: &mut Vec<u8>) {
    let mut tagged = [tag; 9];
    tagged[1..].copy_from_slice(&word.to_be_bytes());
    bytes.extend_from_slice(&tagged);
}

/// UTF-8 has no byte 0xFF, so adding one frees 0 to end the text.
#[inline]
fn encode_text(tag: u8, text: &str, bytes: &mut Vec<u8>) {
    bytes.push(tag);
    bytes.extend(text.bytes().map(|byte| byte + 1));
    bytes.push(END);
}

fn encode_other(value: &DbValue, bytes: &mut Vec<u8>) {
    match (value, value.items()) {
        (_, Some(items)) => {
            bytes.push(10);
            items.iter().for_each(|item| encode(item.into(), false, bytes));
            bytes.push(END);
        }
        (DbValue::Decimal(decimal), _) => encode_decimal(decimal, bytes),
        (DbValue::Point(point), _) => {
            bytes.push(12);
            for coordinate in [point.x(), point.y()] {
                encode(ValueRef::Float(coordinate), false, bytes);
            }
        }
        (DbValue::Bytes(own), _) => {
            bytes.push(14);
            for &byte in own {
                bytes.push(byte);
                bytes.extend((byte == END).then_some(NULL));
            }
            bytes.extend([END, END]);
        }
        (DbValue::Object(object), _) if let Some(origin) = object.origin() => {
            encode_word(15, origin.id as u64, bytes);
        }
        (DbValue::Object(object), _) => {
            bytes.push(16);
            for (key, value) in object.iter() {
                encode_text(9, key, bytes);
                encode(value.into(), false, bytes);
            }
            bytes.push(END);
        }
        (DbValue::Json(json), _) => encode_json(json.value(), bytes),
        _ => encode_text(13, &value.to_string(), bytes),
    }
}

/// The sign, the number of digits before the point, and the digits, as the shortest plain form has them.
fn encode_decimal(decimal: &Decimal, bytes: &mut Vec<u8>) {
    let text = decimal.to_string();
    let magnitude = text.trim_start_matches('-');
    let is_negative = magnitude.len() < text.len();
    bytes.extend([11, u8::from(!is_negative)]);
    let start = bytes.len();
    bytes.extend((magnitude.find('.').unwrap_or(magnitude.len()) as u16).to_be_bytes());
    bytes.extend(magnitude.bytes().chain([END]));
    if is_negative {
        bytes[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

/// Numbers go by their value, so that `1` and `1.0` are one key, as they are equal.
fn encode_json(json: &Value, bytes: &mut Vec<u8>) {
    match json {
        Value::Number(_) => {
            bytes.push(17);
            encode_number((&natural_value(json)).into(), bytes);
        }
        Value::Array(items) => {
            bytes.push(18);
            for item in items {
                encode_json(item, bytes);
            }
            bytes.push(END);
        }
        // The members are in the order of their keys.
        Value::Object(members) => {
            bytes.push(19);
            for (key, value) in members {
                encode_text(9, key, bytes);
                encode_json(value, bytes);
            }
            bytes.push(END);
        }
        Value::Null | Value::Bool(_) | Value::String(_) => {
            encode((&natural_value(json)).into(), false, bytes);
        }
    }
}

/// A number of any type: the nearest double, on which side of that it lies, and unless it is that, its digits.
pub(super) fn encode_number(number: ValueRef<'_>, bytes: &mut Vec<u8>) {
    let nearest = number.to_float().unwrap_or_default();
    bytes.extend(float_bits(nearest).to_be_bytes());
    let side = number.compare(ValueRef::Float(nearest)).unwrap_or(Ordering::Less);
    bytes.push((side as i8 + 1) as u8);
    if side.is_ne()
        && let Some(decimal) = number.to_decimal()
    {
        encode_decimal(&decimal, bytes);
    }
}

/// Bits that compare as the doubles do.
#[inline]
fn float_bits(float: f64) -> u64 {
    // Adding zero makes -0.0 the same as 0.0.
    let bits = (float + 0.0).to_bits();
    if float < 0.0 { !bits } else { bits | 1 << 63 }
}

/// One value for all those that are equal, whatever their types.
pub(crate) fn group_key(value: ValueRef<'_>) -> DbValue {
    match value {
        ValueRef::Float(float) if float.is_finite() => whole_or(float),
        ValueRef::Int(IntKind::Date, days) => Timestamp(days * MICROS_PER_DAY).into(),
        ValueRef::Int(IntKind::DateTime, micros) => Timestamp(micros).into(),
        ValueRef::Other(DbValue::Json(json)) if !json.value().is_object() => {
            group_key((&natural_value(json.value())).into())
        }
        ValueRef::Other(list) if let Some(items) = list.items() => {
            DbValue::List(items.iter().map(|item| group_key(item.into())).collect())
        }
        ValueRef::Other(_) if let Some(decimal) = value.to_decimal() => match decimal.as_scaled() {
            Some((int, 0)) => int.into(),
            _ if value.same(ValueRef::Float(decimal.to_f64())) => whole_or(decimal.to_f64()),
            _ => decimal.into(),
        },
        _ => value.to_value(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(value: &DbValue, descending: bool) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode(value.into(), descending, &mut bytes);
        bytes
    }

    #[test]
    fn keys_sort_as_their_values_with_null_last() {
        let decimals = ["-100", "-9.5", "-9.05", "-9", "-0.1", "0", "0.05", "0.5", "9", "9.05", "10", "1e30"];
        let ascending: [Vec<DbValue>; 4] = [
            [i64::MIN, -1, 0, 255, 256, i64::MAX].map(DbValue::from).into(),
            [-1e300, -0.5, 0.0, 1e-300, 2.0].map(DbValue::from).into(),
            ["", "\0", "a", "a\0", "ab", "Ż", "\u{10FFFF}"].map(DbValue::from).into(),
            decimals.map(|text| DbValue::Decimal(text.parse().unwrap())).into(),
        ];
        for pair in ascending.iter().flat_map(|values| values.windows(2)) {
            assert!(key(&pair[0], false) < key(&pair[1], false), "{pair:?}");
            assert!(key(&pair[0], true) > key(&pair[1], true), "{pair:?}");
            assert!(
                key(&pair[0], true) < key(&DbValue::Null, true)
                    && key(&pair[1], false) < key(&DbValue::Null, false)
            );
        }
        assert_eq!(key(&(-0.0).into(), false), key(&0.0.into(), false));
    }
}
