//! Compares an element's value with a condition's operand, by one of two rules.
//!
//! Invariant: a property that the element's type declares compares [by value](by_value), as in queries. Only an
//! undeclared key compares [by variant](by_variant), as in agdb.

mod by_value;
mod by_variant;
mod operator;

use std::cmp::Ordering;

use by_value::ByValue;
pub(super) use by_value::sort_order;
use by_variant::ByVariant;
use operator::Operator;

use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};
use crate::native::Comparison;
use crate::schema::Property;
use crate::store::{ColumnId, Element, ElementKind, ElementType, Key, Metadata, Snapshot, View};
use crate::value::{DbValue, MAX_NESTING, ValueRef};

/// A comparison on one key, prepared for every type.
pub(super) struct ValueTest<'q> {
    key: Key<'q>,
    operator: Operator,
    operand: &'q DbValue,
    undeclared: ByVariant,
    declared: Vec<Declared<'q>>,
}

/// The test as it applies to one type that declares its key.
pub(super) struct Declared<'q> {
    pub(super) owner: ElementType,
    pub(super) column: ColumnId,
    pub(super) property: &'q Property,
    /// `None` if no value of the property can be compared so. Then all are unequal, and nothing else holds.
    test: Option<ByValue>,
}

impl<'q> ValueTest<'q> {
    pub(super) fn new(metadata: &'q Metadata, key: &'q DbValue, comparison: &'q Comparison) -> Result<Self> {
        let (key, (operator, operand)) = (Key::new(metadata, key), Operator::of(comparison));
        if !operand.nests_within(MAX_NESTING) {
            let message = format!("an operand nests more than {MAX_NESTING} levels deep");
            return Err(Diagnostic::error(codes::TOO_DEEP, message).into());
        }
        let declared = metadata.element_types().filter_map(|owner| {
            let (column, property) = key.property(metadata, owner.kind, owner.id)?;
            Some(Declared { owner, column, property, test: ByValue::new(operator, operand, &property.ty) })
        });
        let (declared, undeclared) = (declared.collect(), ByVariant::new(operator, operand));
        Ok(Self { key, operator, operand, undeclared, declared })
    }

    pub(super) fn key(&self) -> &Key<'q> {
        &self.key
    }

    pub(super) fn declared(&self) -> &[Declared<'q>] {
        &self.declared
    }

    pub(super) fn declared_by(&self, owner: ElementType) -> Option<&Declared<'q>> {
        self.declared.iter().find(|declared| declared.owner == owner)
    }

    pub(super) fn holds(&self, view: &View<'_>, element: Element) -> Result<bool> {
        let stored = view.value(element, &self.key)?;
        Ok(!stored.is_null()
            && match self.declared_by(view.metadata().element_type(element)) {
                Some(Declared { test: Some(test), .. }) => test.holds(stored),
                Some(Declared { test: None, .. }) => self.operator == Operator::NotEqual,
                None => self.undeclared.holds(stored),
            })
    }

    /// Where an entry of an index lies relative to those that may pass, which are `Equal`. The entries sought are
    /// those of one declaring type, or with `None` the undeclared ones.
    pub(super) fn locate(&self, declared: Option<&Declared<'_>>, entry: ValueRef<'_>) -> Ordering {
        match declared {
            Some(Declared { test: Some(test), .. }) => test.locate(entry),
            Some(Declared { test: None, .. }) if self.operator == Operator::NotEqual => Ordering::Equal,
            Some(Declared { test: None, .. }) => Ordering::Less,
            None => self.undeclared.locate(entry),
        }
    }

    /// Refuses a test that can only be a mistake: among the types that it bears on, it meets a property that it
    /// cannot be compared with, and neither a property that it can nor an undeclared value.
    pub(super) fn check_comparable(
        &self,
        snapshot: &Snapshot,
        bears_on: &dyn Fn(ElementType) -> bool,
    ) -> Result<()> {
        let metadata = snapshot.metadata();
        let met = || self.met(metadata, bears_on);
        let Some(first) = met().next().filter(|_| met().all(|declared| declared.test.is_none())) else {
            return Ok(());
        };
        for kind in ElementKind::BOTH {
            for holders in snapshot.undeclared_holders(kind, &self.key, bears_on) {
                if !holders?.is_empty() {
                    return Ok(());
                }
            }
        }
        Err(self.mismatch(metadata, first))
    }

    /// Refuses a test that the elements of some type would pass only because their values cannot be compared.
    pub(super) fn check_no_pass_by_mismatch(
        &self,
        metadata: &Metadata,
        bears_on: &dyn Fn(ElementType) -> bool,
        is_negated: bool,
    ) -> Result<()> {
        let passes = (self.operator == Operator::NotEqual) != is_negated;
        self.met(metadata, bears_on)
            .find(|it| passes && it.test.is_none())
            .map_or(Ok(()), |declared| Err(self.mismatch(metadata, declared)))
    }

    /// The declaring types that it bears on, and that have elements.
    fn met(
        &self,
        metadata: &Metadata,
        bears_on: &dyn Fn(ElementType) -> bool,
    ) -> impl Iterator<Item = &Declared<'q>> {
        self.declared.iter().filter(move |it| bears_on(it.owner) && metadata.has_elements(it.owner))
    }

    fn mismatch(&self, metadata: &Metadata, Declared { owner, property, .. }: &Declared<'_>) -> Error {
        let (owner, name, ty) = (metadata.type_name(owner.kind, owner.id), &property.name, &property.ty);
        let (verb, operand) = (self.operator.verb(), self.operand.quoted());
        let message = format!("`{owner}.{name}` is of type {ty}, so it cannot {verb} {operand}");
        Diagnostic::error(codes::TYPE_MISMATCH, message).into()
    }
}
