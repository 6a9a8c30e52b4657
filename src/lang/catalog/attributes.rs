//! Lowers the filters on attributes.

use super::arguments::Name;
use super::filters::Role;
use super::lowering::Lowering;
use super::main_filter::ValueList;
use super::names::{Readable, Scope};
use super::sets::Test;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{self, Arity, Item, ItemTest};
use crate::schema::{Attribute, VertexType};
use crate::value::{Loose, ScalarType, ValueType};

impl<'a> Lowering<'a, '_> {
    pub(super) fn attribute_test(&mut self, call: &Call, scope: Scope<'a>, role: Role) -> Option<Test> {
        self.named_test(call, scope, role).map(|(.., test)| test)
    }

    /// The same, with the attribute's name and what is asked of it.
    pub(super) fn named_test(
        &mut self,
        call: &Call,
        scope: Scope<'a>,
        role: Role,
    ) -> Option<(String, ItemTest, Test)> {
        let name = self.name(call, 0)?;
        let attribute = self.readable(call, scope, &name)?;
        let asked = self.item_test(call, &name, &attribute)?;
        if let (ItemTest::In(list), true) = (asked, self.facts.is_open) {
            let of = (scope.owner(), name.text.clone());
            self.facts.value_lists.push(ValueList { of, is_queried: role != Role::Other, list });
        }
        let is_negated = match call.name {
            "attributeIs" => self.word(call, 1, &[("NULL", true), ("NOT_NULL", false)])?,
            name => name == "attributeIsNull",
        };
        let test = attribute.stored.map_or(Test::Never, |stored| test_of(stored, attribute.ty, asked));
        Some((name.text, asked, if is_negated { test.within(Test::Not) } else { test }))
    }

    /// Whether the node has a value of its own in a locale.
    pub(super) fn locale_test(&mut self, ty: &'a VertexType, locale: &str) -> Test {
        let (scope, mut tests) = (Scope::Nodes(ty), Vec::new());
        for attribute in self.attributes(scope).values() {
            let Attribute::Localized(locales) = attribute else { continue };
            for (_, property) in locales.iter().filter(|(own, _)| *own == locale) {
                tests.push(test_of(self.stored(scope, property, None), &property.ty, ItemTest::Present));
            }
        }
        if tests.is_empty() { Test::Never } else { Test::any(tests) }
    }

    fn item_test(&mut self, call: &Call, name: &Name, attribute: &Readable) -> Option<ItemTest> {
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
            return self.unsuited(call, name, attribute, wanted);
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
                let value = self.converted(call, &name.span, &flag, &reading)?;
                return Some(ItemTest::Equal(self.implied(call, Item::Literal(value), reading)));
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
                let now = self.implied(call, Item::Now, attribute.point());
                return Some(ItemTest::Between(now, now));
            }
            _ => return Some(ItemTest::Present),
        };
        self.input(call, 1, reading).map(compares)
    }

    /// Refuses an attribute that is not of the kind `wanted`.
    pub(super) fn unsuited<T>(
        &mut self,
        call: &Call,
        name: &Name,
        attribute: &Readable,
        wanted: &str,
    ) -> Option<T> {
        let fault = format!("cannot take `{}`, which is {}", name.text, attribute.kind());
        self.refuse(codes::TYPE_MISMATCH, call, &name.span, &fault).help(format!("it takes {wanted}"));
        None
    }
}

fn test_of(stored: listing::Attribute, ty: &ValueType, test: ItemTest) -> Test {
    if stored.upper.is_some() || ty.is_list() || *ty.scalar() == ScalarType::Json {
        Test::Items(stored, test)
    } else {
        Test::Value(stored.property, test)
    }
}
