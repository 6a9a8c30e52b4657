//! The rule for declared properties: values compare as in queries, whatever variants hold them.
//!
//! Invariant: `ValueRef` decides every equality and every order of scalars. This file only reads an operand as
//! something that a property's values can be compared with, and orders lists by their items.

use std::cmp::Ordering;
use std::mem::discriminant;

use super::by_variant::variant_order;
use super::operator::{Operator, Place};
use crate::value::{DbValue, Decimal, IntKind, Point, ScalarType, ValueRef, ValueType, coerce, parse_scalar};

/// A comparison that the values of one type of property can take part in.
pub(super) struct ByValue {
    check: Check,
    /// Any value in the variant that the property is stored in.
    sample: DbValue,
}

enum Check {
    /// An equality or an order.
    Compare {
        operator: Operator,
        operand: DbValue,
        /// Whether only a value with the operand's very form can equal it.
        is_canonical: bool,
    },
    TextHas(Place, Vec<String>),
    /// The operand may read as one item, as a list of items, or in a list of lists as both.
    ListHas(Place, Vec<Vec<DbValue>>),
}

impl ByValue {
    /// `None` if the operator or the operand does not suit the type.
    pub(super) fn new(operator: Operator, operand: &DbValue, ty: &ValueType) -> Option<Self> {
        let compare = |operand: DbValue| {
            let is_canonical =
                !matches!(ty.scalar(), ScalarType::Float | ScalarType::Point | ScalarType::Json)
                    && coerce(&operand, ty).is_ok_and(|stored| stored == operand);
            Check::Compare { operator, operand, is_canonical }
        };
        let check = match (operator, ty.item()) {
            (Operator::NotEqual, _) if operand.is_null() => compare(DbValue::Null),
            (Operator::Order { .. }, _) if !ty.scalar().is_ordered() => return None,
            // A bound need not be a value of an enum.
            (Operator::Order { .. }, None) if ty.scalar().is_text() => compare(text_for(operand, ty)?.into()),
            (Operator::Equal | Operator::NotEqual | Operator::Order { .. }, _) => {
                compare(read_for(operand, ty)?)
            }
            // Every text holds all of no parts, which only a list of texts can mean.
            (Operator::Has(_), None) if is_empty_list_of_numbers(operand) => return None,
            (Operator::Has(place), None) if ty.scalar().is_text() => {
                let parts = operand.items().unwrap_or(std::slice::from_ref(operand).into());
                Check::TextHas(place, parts.iter().map(|part| text_for(part, ty)).collect::<Option<_>>()?)
            }
            (Operator::Has(_), None) => return None,
            (Operator::Has(place), Some(item)) => {
                let readings = [item_for(operand, &item).map(|one| vec![one]), items_for(operand, &item)];
                let readings: Vec<_> = readings.into_iter().flatten().collect();
                (!readings.is_empty()).then_some(Check::ListHas(place, readings))?
            }
        };
        Some(Self { check, sample: sample_of(ty) })
    }

    pub(super) fn holds(&self, stored: ValueRef<'_>) -> bool {
        match (&self.check, stored) {
            (Check::Compare { operator, operand, .. }, _) => match operator {
                Operator::Equal => stored.same(operand.into()),
                Operator::NotEqual => !stored.same(operand.into()),
                _ => operator.locate(sort_order(stored, operand.into())).is_eq(),
            },
            (Check::TextHas(place, parts), ValueRef::Text(text)) => place.in_text(text, parts),
            (Check::ListHas(place, readings), ValueRef::Other(list)) => list.items().is_some_and(|items| {
                let is_same = |item: &DbValue, part: &DbValue| ValueRef::from(item).same(part.into());
                readings.iter().any(|parts| place.in_list(&items, parts, is_same))
            }),
            _ => false,
        }
    }

    /// Where an entry of an index lies relative to those that may pass. An index of any key sorts by variant first,
    /// and within the property's variant it agrees with an index of the schema.
    pub(super) fn locate(&self, entry: ValueRef<'_>) -> Ordering {
        let by_variant = || variant_order(entry, &self.sample);
        let has_the_variant = match entry {
            ValueRef::Text(_) => matches!(self.sample, DbValue::String(_)),
            ValueRef::Other(entry) => discriminant(entry) == discriminant(&self.sample),
            _ => discriminant(&entry.to_value()) == discriminant(&self.sample),
        };
        match (&self.check, entry) {
            _ if !has_the_variant => by_variant(),
            (Check::Compare { operator: Operator::Equal, operand, is_canonical: true }, _) => {
                variant_order(entry, operand)
            }
            // Unequal values lie on both sides, and an index does not sort lists, Points or JSON by value.
            (Check::Compare { operator: Operator::NotEqual, .. }, _)
            | (_, ValueRef::Other(DbValue::List(_) | DbValue::Point(_) | DbValue::Json(_))) => {
                Ordering::Equal
            }
            // Only an undeclared NaN or infinity may not compare, and those lie at the two ends.
            (Check::Compare { operator, operand, .. }, _) => {
                entry.compare(operand.into()).map_or_else(by_variant, |order| operator.locate(order))
            }
            (Check::TextHas(Place::Start, parts), ValueRef::Text(text)) if !self.holds(entry) => {
                text.cmp(parts.concat().as_str())
            }
            _ => Ordering::Equal,
        }
    }
}

/// The operand as something that the values of this type can be compared with.
fn read_for(operand: &DbValue, ty: &ValueType) -> Option<DbValue> {
    if operand.is_null() {
        return None;
    }
    if let Some(item) = ty.item() {
        return items_for(operand, &item).map(DbValue::List);
    }
    coerce(operand, ty).ok().or_else(|| match operand {
        DbValue::String(text) if ty.scalar().is_time() => {
            let times = [ScalarType::Date, ScalarType::DateTime, ScalarType::Timestamp];
            times.iter().find_map(|time| parse_scalar(text, time).ok())
        }
        // Such as a text that is no value of an enum.
        DbValue::String(_) => None,
        _ => ValueRef::from(&sample_of(ty)).compare(operand.into()).map(|_| operand.clone()),
    })
}

/// The items of a list in any of its variants.
fn items_for(operand: &DbValue, item: &ValueType) -> Option<Vec<DbValue>> {
    operand.items()?.iter().map(|own| item_for(own, item)).collect()
}

/// A list may hold nulls.
fn item_for(operand: &DbValue, item: &ValueType) -> Option<DbValue> {
    if operand.is_null() { Some(DbValue::Null) } else { read_for(operand, item) }
}

fn is_empty_list_of_numbers(operand: &DbValue) -> bool {
    !matches!(operand, DbValue::VecString(_) | DbValue::List(_))
        && operand.items().is_some_and(|items| items.is_empty())
}

/// Any text, or the digits of a number that stands for an ID.
fn text_for(operand: &DbValue, ty: &ValueType) -> Option<String> {
    match operand {
        DbValue::String(text) => Some(text.clone()),
        _ => read_for(operand, ty).map(|text| text.to_string()),
    }
}

fn sample_of(ty: &ValueType) -> DbValue {
    match ty.scalar() {
        _ if ty.is_list() => DbValue::List(Vec::new()),
        ScalarType::Float => 0.0.into(),
        ScalarType::Decimal => Decimal::from(0).into(),
        ScalarType::Point => Point::new(0.0, 0.0).into(),
        ScalarType::Json => serde_json::Value::Null.into(),
        scalar => IntKind::of(scalar).map_or(ValueRef::Text(""), |kind| ValueRef::Int(kind, 0)).to_value(),
    }
}

/// The order of queries, made total: lists go item by item, and values that queries cannot compare go by [`Class`].
pub(in crate::native::run) fn sort_order(left: ValueRef<'_>, right: ValueRef<'_>) -> Ordering {
    left.compare(right).unwrap_or_else(|| {
        if let (ValueRef::Other(left), ValueRef::Other(right)) = (left, right)
            && let (Some(left), Some(right)) = (left.items(), right.items())
        {
            let mut orders =
                left.iter().zip(&*right).map(|(left, right)| sort_order(left.into(), right.into()));
            return orders.find(|order| order.is_ne()).unwrap_or(left.len().cmp(&right.len()));
        }
        Class::of(left).cmp(&Class::of(right)).then_with(|| variant_order(left, &right.to_value()))
    })
}

/// The kinds of values that compare with each other, in the order in which they sort.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    BelowAllNumbers,
    Number,
    AboveAllNumbers,
    Text,
    Boolean,
    Time,
    List,
    Unordered,
}

impl Class {
    fn of(value: ValueRef<'_>) -> Self {
        match value {
            ValueRef::Float(float) if !float.is_finite() && float.is_sign_negative() => Self::BelowAllNumbers,
            ValueRef::Float(float) if !float.is_finite() => Self::AboveAllNumbers,
            ValueRef::Text(_) => Self::Text,
            ValueRef::Int(IntKind::Bool, _) => Self::Boolean,
            ValueRef::Other(other) if other.items().is_some() => Self::List,
            _ if value.compare(ValueRef::Int(IntKind::Int, 0)).is_some() => Self::Number,
            ValueRef::Int(..) => Self::Time,
            _ => Self::Unordered,
        }
    }
}
