//! Lowers the filters on attributes.

use super::arguments::Name;
use super::filters::FilterRole;
use super::lowering::Lowering;
use super::main_filter::ValueList;
use super::names::{Elements, ResolvedAttribute};
use super::sets::Predicate;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{self, Arity, Item, ItemTest};
use crate::schema::{Attribute, VertexType};
use crate::value::{Loose, ScalarType, ValueType};

/// A lowered filter on one attribute.
pub(super) struct AttributeFilter {
    pub(super) attribute: String,
    /// What is asked of each of the attribute's values.
    pub(super) item_test: ItemTest,
    pub(super) predicate: Predicate,
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn attribute_filter(
        &mut self,
        call: &Call,
        elements: Elements<'a>,
        role: FilterRole,
    ) -> Option<AttributeFilter> {
        let name = self.name(call, 0)?;
        let attribute = self.resolve_attribute(call, elements, &name)?;
        let asked = self.item_test(call, &name, &attribute)?;
        if let ItemTest::In(list) = asked
            && self.facts.in_main_filter
        {
            self.facts.value_lists.push(ValueList {
                owner: elements.owner(),
                attribute: name.text.clone(),
                is_queried: role != FilterRole::Other,
                list,
            });
        }
        let is_negated = match call.name {
            "attributeIs" => self.word(call, 1, &[("NULL", true), ("NOT_NULL", false)])?,
            name => name == "attributeIsNull",
        };
        let test = attribute.stored.map_or(Predicate::Never, |stored| test_of(stored, attribute.ty, asked));
        let predicate = if is_negated { test.within(Predicate::Not) } else { test };
        Some(AttributeFilter { attribute: name.text, item_test: asked, predicate })
    }

    /// Tests whether a node has a value for any localized attribute in this locale.
    pub(super) fn locale_test(&mut self, ty: &'a VertexType, locale: &str) -> Predicate {
        let (elements, mut tests) = (Elements::Nodes(ty), Vec::new());
        for attribute in self.attributes(elements).values() {
            let Attribute::Localized(locales) = attribute else { continue };
            for (_, property) in locales.iter().filter(|(own, _)| *own == locale) {
                tests.push(test_of(
                    self.stored_attribute(elements, property, None),
                    &property.ty,
                    ItemTest::Present,
                ));
            }
        }
        if tests.is_empty() { Predicate::Never } else { Predicate::any(tests) }
    }

    fn item_test(&mut self, call: &Call, name: &Name, attribute: &ResolvedAttribute) -> Option<ItemTest> {
        let (scalar, reading) = (attribute.ty.scalar(), attribute.reading());
        let is_text = scalar.is_text() && !matches!(scalar, ScalarType::Enum(_));
        let wanted = match call.name {
            "attributeContains" | "attributeStartsWith" | "attributeEndsWith" if !is_text => {
                Some("a String or an ID")
            }
            "attributeInRange" if !attribute.is_range => Some("a range, which `@range` declares"),
            "attributeInRangeNow" if !(attribute.is_range && scalar.is_time()) => Some("a range of times"),
            _ => None,
        };
        if let Some(wanted) = wanted {
            return self.wrong_attribute_type(call, name, attribute, wanted);
        }
        let compares: fn(_) -> _ = match call.name {
            "attributeEquals" => ItemTest::Equal,
            "attributeGreaterThan" => ItemTest::Greater,
            "attributeGreaterThanEquals" => ItemTest::GreaterOrEqual,
            "attributeLessThan" => ItemTest::Less,
            "attributeLessThanEquals" => ItemTest::LessOrEqual,
            "attributeContains" => ItemTest::HasSubstring,
            "attributeStartsWith" => ItemTest::HasPrefix,
            "attributeEndsWith" => ItemTest::HasSuffix,
            "attributeEqualsTrue" | "attributeEqualsFalse" => {
                let flag = Loose::Flag(call.name == "attributeEqualsTrue");
                let value = self.convert_literal(call, &name.span, &flag, &reading)?;
                return Some(ItemTest::Equal(self.implied_input(call, Item::Literal(value), reading)));
            }
            "attributeInSet" => return self.list(call, 1, reading, Arity::Any).map(ItemTest::In),
            "attributeBetween" => {
                let [low, high] = self.pair(call, 1, [attribute.point(), attribute.point()])?;
                return Some(ItemTest::Between(low, high));
            }
            "attributeInRange" => {
                return self.input(call, 1, attribute.point()).map(|at| ItemTest::Between(at, at));
            }
            "attributeInRangeNow" => {
                let now = self.implied_input(call, Item::Now, attribute.point());
                return Some(ItemTest::Between(now, now));
            }
            _ => return Some(ItemTest::Present),
        };
        self.input(call, 1, reading).map(compares)
    }

    /// Refuses an attribute that is not of the kind `wanted`.
    pub(super) fn wrong_attribute_type<T>(
        &mut self,
        call: &Call,
        name: &Name,
        attribute: &ResolvedAttribute,
        wanted: &str,
    ) -> Option<T> {
        let fault = format!("cannot take `{}`, which is {}", name.text, attribute.kind());
        self.refuse(codes::TYPE_MISMATCH, call, &name.span, &fault).help(format!("it takes {wanted}"));
        None
    }
}

fn test_of(stored: listing::Attribute, ty: &ValueType, test: ItemTest) -> Predicate {
    if stored.upper.is_some() || ty.is_list() || *ty.scalar() == ScalarType::Json {
        Predicate::Items(stored, test)
    } else {
        Predicate::Value(stored.property, test)
    }
}
