//! Compares an element's value with a condition's operand, in the form that the element would store it in.

use std::mem::discriminant;

use crate::error::Result;
use crate::native::Comparison;
use crate::store::{Element, ElementKind, Key, Metadata, TypeId, View};
use crate::value::{DbValue, ValueRef, ValueType, coerce};

pub(super) struct ValueTest<'q> {
    key: Key<'q>,
    comparison: &'q Comparison,
    undeclared: DbValue,
    /// The operand for each type that declares the key.
    declared: Vec<((ElementKind, TypeId), DbValue)>,
}

impl<'q> ValueTest<'q> {
    pub(super) fn new(metadata: &Metadata, key: &'q DbValue, comparison: &'q Comparison) -> Self {
        let (key, operand) = (Key::new(metadata, key), comparison.operand());
        let kinds = [ElementKind::Node, ElementKind::Edge].into_iter();
        let types = kinds.flat_map(|kind| metadata.type_ids(kind).map(move |ty| (kind, ty)));
        let declared = types
            .filter_map(|(kind, ty)| {
                Some(((kind, ty), converted(operand, &key.property(metadata, kind, ty)?.1.ty)))
            })
            .collect();
        Self { key, comparison, undeclared: operand.clone().into_undeclared(), declared }
    }

    pub(super) fn key(&self) -> &Key<'q> {
        &self.key
    }

    /// Each distinct form of the operand.
    pub(super) fn operands(&self) -> impl Iterator<Item = &DbValue> {
        let all =
            || std::iter::once(&self.undeclared).chain(self.declared.iter().map(|(_, operand)| operand));
        all()
            .enumerate()
            .filter(move |&(n, own)| !all().take(n).any(|other| other == own))
            .map(|(_, own)| own)
    }

    pub(super) fn operand_for(&self, metadata: &Metadata, element: Element) -> &DbValue {
        let owner = (element.kind, element.type_in(metadata));
        self.declared.iter().find(|(own, _)| *own == owner).map_or(&self.undeclared, |(_, operand)| operand)
    }

    pub(super) fn holds(&self, view: &View<'_>, element: Element) -> Result<bool> {
        let (stored, operand) = (view.value(element, &self.key)?, self.operand_for(view.metadata(), element));
        let order = || match (stored, operand) {
            (ValueRef::Text(stored), DbValue::String(operand)) => stored.cmp(operand.as_str()),
            (ValueRef::Other(stored), _) => stored.cmp(operand),
            _ => stored.to_value().cmp(operand),
        };
        Ok(!stored.is_null()
            && match self.comparison {
                Comparison::Equal(_) => order().is_eq(),
                Comparison::NotEqual(_) => order().is_ne(),
                Comparison::GreaterThan(_) => order().is_gt(),
                Comparison::GreaterThanOrEqual(_) => order().is_ge(),
                Comparison::LessThan(_) => order().is_lt(),
                Comparison::LessThanOrEqual(_) => order().is_le(),
                Comparison::Contains(_) => Place::Anywhere.has(stored, operand),
                Comparison::StartsWith(_) => Place::Start.has(stored, operand),
                Comparison::EndsWith(_) => Place::End.has(stored, operand),
            })
    }
}

/// In the property's type or in that of its items, or else as it is.
fn converted(operand: &DbValue, ty: &ValueType) -> DbValue {
    let as_item = || coerce(operand, &ty.item()?).ok();
    coerce(operand, ty).ok().or_else(as_item).unwrap_or_else(|| operand.clone())
}

impl Comparison {
    fn operand(&self) -> &DbValue {
        let (Self::Equal(operand)
        | Self::NotEqual(operand)
        | Self::GreaterThan(operand)
        | Self::GreaterThanOrEqual(operand)
        | Self::LessThan(operand)
        | Self::LessThanOrEqual(operand)
        | Self::Contains(operand)
        | Self::StartsWith(operand)
        | Self::EndsWith(operand)) = self;
        operand
    }
}

/// Where in a text or a list a part is sought.
#[derive(Clone, Copy)]
enum Place {
    Anywhere,
    Start,
    End,
}

impl Place {
    fn has(self, stored: ValueRef<'_>, operand: &DbValue) -> bool {
        match (stored, operand) {
            (ValueRef::Text(text), DbValue::String(part)) => self.in_text(text, std::slice::from_ref(part)),
            (ValueRef::Text(text), DbValue::VecString(parts)) => self.in_text(text, parts),
            (ValueRef::Other(stored), _) => stored.items().is_some_and(|items| {
                let is_list = |value: &DbValue| matches!(value, DbValue::List(_));
                let is_alike =
                    is_list(stored) || is_list(operand) || discriminant(stored) == discriminant(operand);
                self.in_list(&items, std::slice::from_ref(operand))
                    || (is_alike && operand.items().is_some_and(|parts| self.in_list(&items, &parts)))
            }),
            _ => false,
        }
    }

    fn in_text(self, text: &str, parts: &[String]) -> bool {
        match self {
            Self::Anywhere => parts.iter().all(|part| text.contains(part)),
            Self::Start => parts.iter().try_fold(text, |rest, part| rest.strip_prefix(part)).is_some(),
            Self::End => parts.iter().try_rfold(text, |rest, part| rest.strip_suffix(part)).is_some(),
        }
    }

    fn in_list(self, items: &[DbValue], parts: &[DbValue]) -> bool {
        match self {
            Self::Anywhere => parts.iter().all(|part| items.contains(part)),
            Self::Start => items.starts_with(parts),
            Self::End => items.ends_with(parts),
        }
    }
}
