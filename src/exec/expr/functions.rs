//! What each function gives for one set of operands.

use foldhash::HashSet;

use crate::exec::aggregate::sum::Sum;
use crate::exec::warnings::Fault;
use crate::plan::Function;
use crate::value::document::{self, is_truthy, order, sort_key, to_document, to_number, to_text};
use crate::value::key::group_key;
use crate::value::{DbValue, IntKind, MAX_JOINED_TEXT, ValueRef};

/// After a fault the value is null.
type FunctionResult = Result<DbValue, Fault>;

pub(crate) fn call(function: Function, operands: &[ValueRef<'_>]) -> FunctionResult {
    let (first, rest) =
        operands.split_first().map_or((ValueRef::Null, operands), |(first, rest)| (*first, rest));
    let second = rest.first().copied().unwrap_or(ValueRef::Null);
    Ok(match function {
        _ if function.takes_list() => return of_list(function, list(first).ok_or(Fault::NoList)?),
        Function::Document => to_document(first),
        Function::Truthy => is_truthy(first).into(),
        Function::Number => to_number(first),
        Function::SortKey => DbValue::Bytes(sort_key(first)),
        Function::GroupKey => group_key(first),
        Function::VertexName => name_in(first).ok_or(Fault::NoVertex)?.into(),
        Function::BelongsTo => type_of(second).map(|name| name == to_text(first)).into(),
        Function::Flatten => {
            DbValue::List(operands.iter().filter_map(|&it| list(it)).flatten().cloned().collect())
        }
        Function::Overlaps => overlaps(first, rest).into(),
        Function::Coalesce => operands.iter().find(|it| !it.is_null()).map(|it| it.to_value()).into(),
        Function::Length => (length(first) as i64).into(),
        Function::Join => return join(&to_text(first), rest),
        Function::Contains => to_text(first).contains(&*to_text(second)).into(),
        Function::Lower => to_text(first).to_lowercase().into(),
        Function::Upper => to_text(first).to_uppercase().into(),
        Function::Abs => document::abs(first).into(),
        Function::Floor => document::floor(first).into(),
        Function::Round => document::round(first).into(),
        _ => DbValue::Null,
    })
}

fn list(value: ValueRef<'_>) -> Option<&[DbValue]> {
    if let ValueRef::Other(DbValue::List(items)) = value { Some(items) } else { None }
}

fn of_list(function: Function, items: &[DbValue]) -> FunctionResult {
    let present = || items.iter().map(ValueRef::from).filter(|item| !item.is_null());
    let distinct = || {
        let mut seen = HashSet::default();
        items.iter().filter(move |&item| seen.insert(sort_key(item.into())))
    };
    Ok(match function {
        Function::Sum | Function::Average => {
            let mut sum = Sum::default();
            present()
                .try_for_each(|item| sum.add(item, 1))
                .filter(|()| sum.is_number())
                .ok_or(Fault::NoNumber)?;
            let result = if function == Function::Sum {
                sum.loose_total()
            } else {
                sum.mean(present().count() as i64)
            };
            to_document((&result.ok_or(Fault::NotFinite)?).into())
        }
        Function::Min => present().min_by(|&left, &right| order(left, right)).map(ValueRef::to_value).into(),
        Function::Max => present().min_by(|&left, &right| order(right, left)).map(ValueRef::to_value).into(),
        Function::First => items.first().cloned().into(),
        Function::Last => items.last().cloned().into(),
        Function::Reverse => DbValue::List(items.iter().rev().cloned().collect()),
        Function::Unique => DbValue::List(distinct().cloned().collect()),
        Function::SortedUnique => {
            let mut sorted: Vec<_> = distinct().cloned().collect();
            sorted.sort_by_cached_key(|item| sort_key(item.into()));
            DbValue::List(sorted)
        }
        _ => (distinct().count() as i64).into(),
    })
}

/// The text with a `/` that the value is, or has as its `_id`.
fn name_in(value: ValueRef<'_>) -> Option<&str> {
    let id =
        if let ValueRef::Other(DbValue::Object(object)) = value { object.get("_id")?.into() } else { value };
    if let ValueRef::Text(name) = id { name.contains('/').then_some(name) } else { None }
}

fn type_of(value: ValueRef<'_>) -> Option<&str> {
    match value {
        ValueRef::Other(DbValue::Object(object)) if let Some(origin) = object.origin() => {
            Some(&origin.type_name)
        }
        _ => name_in(value)?.split('/').next(),
    }
}

/// The Int that a value is, or those of a list.
pub(crate) fn ints(value: ValueRef<'_>) -> impl Iterator<Item = i64> {
    let all = list(value).unwrap_or_default().iter().map(ValueRef::from).chain([value]);
    all.filter_map(|item| if let ValueRef::Int(_, int) = item { Some(int) } else { None })
}

fn overlaps(own: ValueRef<'_>, others: &[ValueRef<'_>]) -> bool {
    ints(own).any(|int| others.iter().any(|&other| ints(other).any(|other| other == int)))
}

fn length(value: ValueRef<'_>) -> usize {
    match value {
        ValueRef::Int(IntKind::Bool, flag) => flag as usize,
        ValueRef::Other(DbValue::List(items)) => items.len(),
        ValueRef::Other(DbValue::Object(object)) => object.iter().len(),
        _ => to_text(value).chars().count(),
    }
}

fn join(separator: &str, operands: &[ValueRef<'_>]) -> FunctionResult {
    let spread = if let [only] = operands { list(*only) } else { None };
    let parts = spread.map_or_else(|| operands.to_vec(), |items| items.iter().map(ValueRef::from).collect());
    let mut joined = String::new();
    for (position, part) in parts.into_iter().filter(|part| !part.is_null()).enumerate() {
        joined.extend([if position > 0 { separator } else { "" }, &to_text(part)]);
        if joined.len() > MAX_JOINED_TEXT {
            return Err(Fault::LongText);
        }
    }
    Ok(joined.into())
}
