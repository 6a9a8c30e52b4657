//! Values as JSON. With `IN_CSV`, each quote is doubled, as the JSON then stands inside a quoted cell.

use std::io::Write;
use std::ops::Range;

use super::int::write_int;
use super::{append, controls_and, has_any};
use crate::exec::{Nested, Vector};
use crate::value::document::plain_number;
use crate::value::{DbValue, IntKind, ValueRef};

static ESCAPED: [bool; 256] = controls_and(b"\"\\");

#[inline]
pub(super) fn write_cell<const IN_CSV: bool>(column: &Nested<'_>, row: usize, text: &mut Vec<u8>) {
    match column {
        Nested::Flat(vector) => write_value::<IN_CSV>(vector.get(row), text),
        Nested::Lists { ranges, items } => write_range::<IN_CSV>(items, ranges[row].clone(), text),
    }
}

fn write_range<const IN_CSV: bool>(items: &Nested<'_>, range: Option<Range<usize>>, text: &mut Vec<u8>) {
    match (range, items) {
        (None, _) => text.extend_from_slice(b"null"),
        (Some(range), Nested::Flat(Vector::Borrowed(values))) => {
            write_list(values[range].iter(), text, |&value, text| write_value::<IN_CSV>(value, text));
        }
        (Some(range), _) => write_list(range, text, |item, text| write_cell::<IN_CSV>(items, item, text)),
    }
}

fn write_list<T>(items: impl Iterator<Item = T>, text: &mut Vec<u8>, write: impl Fn(T, &mut Vec<u8>)) {
    text.push(b'[');
    for item in items {
        write(item, text);
        text.push(b',');
    }
    text.pop_if(|last| *last == b',');
    text.push(b']');
}

#[inline(always)]
pub(in crate::io) fn write_value<const IN_CSV: bool>(value: ValueRef<'_>, text: &mut Vec<u8>) {
    match value {
        ValueRef::Text(string) => write_text::<IN_CSV>(string, text),
        ValueRef::Int(IntKind::Int, int) => write_int(int, text),
        _ => write_other::<IN_CSV>(value, text),
    }
}

pub(super) fn write_other<const IN_CSV: bool>(value: ValueRef<'_>, text: &mut Vec<u8>) {
    match value {
        ValueRef::Null => text.extend_from_slice(b"null"),
        ValueRef::Float(float) if float.is_finite() => {
            append(zmij::Buffer::new().format_finite(float).as_bytes(), text);
        }
        ValueRef::Int(IntKind::Bool, _) => write_bare(value, text),
        ValueRef::Int(..) | ValueRef::Other(DbValue::Decimal(_)) => {
            quote::<IN_CSV>(text);
            write_bare(value, text);
            quote::<IN_CSV>(text);
        }
        ValueRef::Other(DbValue::List(items)) => {
            write_list(items.iter(), text, |item, text| write_value::<IN_CSV>(item.into(), text));
        }
        ValueRef::Other(DbValue::Object(object)) => {
            text.push(b'{');
            for (key, value) in object.iter() {
                write_text::<IN_CSV>(key, text);
                text.push(b':');
                write_document::<IN_CSV>(value.into(), text);
                text.push(b',');
            }
            text.pop_if(|last| *last == b',');
            text.push(b'}');
        }
        ValueRef::Other(DbValue::Json(json)) => write_json::<IN_CSV>(&json.value().to_string(), text),
        _ => write_json::<IN_CSV>(&value.to_value().to_json().to_string(), text),
    }
}

/// In a document, a Decimal is a number with all its digits.
fn write_document<const IN_CSV: bool>(value: ValueRef<'_>, text: &mut Vec<u8>) {
    match value {
        ValueRef::Other(DbValue::Decimal(decimal)) => write_bare((&plain_number(decimal)).into(), text),
        ValueRef::Other(DbValue::List(items)) => {
            write_list(items.iter(), text, |item, text| write_document::<IN_CSV>(item.into(), text));
        }
        _ => write_value::<IN_CSV>(value, text),
    }
}

pub(super) fn write_document_cell<const IN_CSV: bool>(column: &Nested<'_>, row: usize, text: &mut Vec<u8>) {
    match column {
        Nested::Flat(vector) => write_document::<IN_CSV>(vector.get(row), text),
        Nested::Lists { ranges, items } => match ranges[row].clone() {
            Some(range) => {
                write_list(range, text, |item, text| write_document_cell::<IN_CSV>(items, item, text));
            }
            None => write_value::<IN_CSV>(ValueRef::Null, text),
        },
    }
}

/// A value that needs no escapes, without quotes.
pub(super) fn write_bare(value: ValueRef<'_>, text: &mut Vec<u8>) {
    // Writing to a vector cannot fail.
    let _ = write!(text, "{}", value.to_value());
}

#[inline(always)]
pub(super) fn write_text<const IN_CSV: bool>(string: &str, text: &mut Vec<u8>) {
    if has_any(string, &ESCAPED) {
        return write_escaped::<IN_CSV>(string, text);
    }
    quote::<IN_CSV>(text);
    append(string.as_bytes(), text);
    quote::<IN_CSV>(text);
}

#[cold]
fn write_escaped<const IN_CSV: bool>(string: &str, text: &mut Vec<u8>) {
    write_json::<IN_CSV>(&serde_json::Value::from(string).to_string(), text);
}

#[inline]
fn quote<const IN_CSV: bool>(text: &mut Vec<u8>) {
    text.extend_from_slice(if IN_CSV { b"\"\"" } else { b"\"" });
}

fn write_json<const IN_CSV: bool>(json: &str, text: &mut Vec<u8>) {
    if IN_CSV {
        super::csv::write_doubling_quotes(json, text);
    } else {
        text.extend_from_slice(json.as_bytes());
    }
}
