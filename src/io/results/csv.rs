//! Values as CSV cells, after RFC 4180.

use super::int::write_int;
use super::{append, controls_and, has_any, json};
use crate::exec::Nested;
use crate::value::{DbValue, IntKind, ValueRef};

/// Semicolons too, since spreadsheets in many locales split at them, and a formula could follow one.
static QUOTED: [bool; 256] = controls_and(b"\",;");

#[inline(always)]
pub(super) fn write_cell(column: &Nested<'_>, row: usize, raw: bool, text: &mut Vec<u8>) {
    match column {
        Nested::Flat(vector) => write_value(vector.get(row), raw, text),
        Nested::Lists { ranges, .. } if ranges[row].is_none() => {}
        Nested::Lists { .. } => write_quoted(text, |text| json::write_cell::<true>(column, row, text)),
    }
}

#[inline(always)]
pub(in crate::io) fn write_value(value: ValueRef<'_>, raw: bool, text: &mut Vec<u8>) {
    match value {
        ValueRef::Null => {}
        ValueRef::Text(string) => write_text(string, raw, text),
        ValueRef::Int(IntKind::Int, int) => write_int(int, text),
        ValueRef::Float(_) => json::write_other::<true>(value, text),
        ValueRef::Int(..) | ValueRef::Other(DbValue::Decimal(_)) => json::write_bare(value, text),
        ValueRef::Other(_) => write_quoted(text, |text| json::write_value::<true>(value, text)),
    }
}

pub(super) fn write_document_cell(column: &Nested<'_>, row: usize, raw: bool, text: &mut Vec<u8>) {
    let as_json = |text: &mut Vec<u8>| json::write_document_cell::<true>(column, row, text);
    match column {
        Nested::Flat(vector) => match vector.get(row) {
            ValueRef::Other(DbValue::Decimal(_)) => as_json(text),
            ValueRef::Other(_) => write_quoted(text, as_json),
            plain => write_value(plain, raw, text),
        },
        Nested::Lists { ranges, .. } if ranges[row].is_none() => {}
        Nested::Lists { .. } => write_quoted(text, as_json),
    }
}

fn write_quoted(text: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    text.push(b'"');
    write(text);
    text.push(b'"');
}

#[inline(always)]
pub(super) fn write_text(string: &str, raw: bool, text: &mut Vec<u8>) {
    let starts_plainly = string.bytes().next().is_some_and(|first| first.is_ascii_alphanumeric());
    if starts_plainly && !has_any(string, &QUOTED) {
        return append(string.as_bytes(), text);
    }
    write_guarded(string, raw, text);
}

fn write_guarded(string: &str, raw: bool, text: &mut Vec<u8>) {
    let is_quoted = string.is_empty() || has_any(string, &QUOTED);
    text.extend(is_quoted.then_some(b'"'));
    text.extend((!raw && is_formula(string)).then_some(b'\''));
    write_doubling_quotes(string, text);
    text.extend(is_quoted.then_some(b'"'));
}

/// Whether a spreadsheet might run it. Some skip leading spaces, and some take the full-width signs too.
fn is_formula(string: &str) -> bool {
    string.starts_with(['\t', '\r', '\n'])
        || string.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

pub(crate) fn write_doubling_quotes(string: &str, text: &mut Vec<u8>) {
    for part in string.split_inclusive('"') {
        text.extend_from_slice(part.as_bytes());
        text.extend(part.ends_with('"').then_some(b'"'));
    }
}
