//! The operators of `@filter`: what each dialect calls them, and the types that they take.

use super::Dialect;
use crate::plan::BinaryOp;
use crate::value::{ScalarType, ValueType};

#[derive(Clone, Copy)]
pub(super) struct Operator {
    pub(super) name: &'static str,
    pub(super) test: Test,
    pub(super) negated: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Test {
    Equal,
    Order(BinaryOp),
    Between,
    IsNull,
    OneOf,
    Contains,
    Intersects,
    Text(BinaryOp),
    Matches,
    NameOrAlias,
    EdgeDegree,
}

const fn is(name: &'static str, test: Test) -> Operator {
    Operator { name, test, negated: false }
}

const fn not(name: &'static str, test: Test) -> Operator {
    Operator { name, test, negated: true }
}

const SHARED: &[Operator] = &[
    is("=", Test::Equal),
    not("!=", Test::Equal),
    is("<", Test::Order(BinaryOp::Less)),
    is("<=", Test::Order(BinaryOp::LessOrEqual)),
    is(">", Test::Order(BinaryOp::Greater)),
    is(">=", Test::Order(BinaryOp::GreaterOrEqual)),
    is("is_null", Test::IsNull),
    not("is_not_null", Test::IsNull),
    is("contains", Test::Contains),
    not("not_contains", Test::Contains),
    is("has_substring", Test::Text(BinaryOp::HasSubstring)),
    is("regex", Test::Text(BinaryOp::Regex)),
    is("matches", Test::Matches),
    is("name_or_alias", Test::NameOrAlias),
];

const CLASSIC: &[Operator] = &[
    is("between", Test::Between),
    is("in_collection", Test::OneOf),
    not("not_in_collection", Test::OneOf),
    is("starts_with", Test::Text(BinaryOp::HasPrefix)),
    is("ends_with", Test::Text(BinaryOp::HasSuffix)),
    is("intersects", Test::Intersects),
    is("has_edge_degree", Test::EdgeDegree),
];

const TRUSTFALL: &[Operator] = &[
    is("one_of", Test::OneOf),
    not("not_one_of", Test::OneOf),
    is("has_prefix", Test::Text(BinaryOp::HasPrefix)),
    not("not_has_prefix", Test::Text(BinaryOp::HasPrefix)),
    is("has_suffix", Test::Text(BinaryOp::HasSuffix)),
    not("not_has_suffix", Test::Text(BinaryOp::HasSuffix)),
    not("not_has_substring", Test::Text(BinaryOp::HasSubstring)),
    not("not_regex", Test::Text(BinaryOp::Regex)),
];

impl Operator {
    pub(super) fn all(dialect: Dialect) -> impl Iterator<Item = Self> {
        let own = if dialect == Dialect::Trustfall { TRUSTFALL } else { CLASSIC };
        SHARED.iter().chain(own).copied()
    }

    /// What `dialect` calls the operator that another dialect calls `name`.
    pub(super) fn translate(name: &str, dialect: Dialect) -> Option<&'static str> {
        let foreign = CLASSIC.iter().chain(TRUSTFALL).find(|operator| operator.name == name)?;
        Self::all(dialect)
            .find(|own| (own.test, own.negated) == (foreign.test, foreign.negated))
            .map(|own| own.name)
    }
}

impl Test {
    pub(super) fn operand_count(self) -> usize {
        match self {
            Self::IsNull => 0,
            Self::Between => 2,
            _ => 1,
        }
    }

    /// The type of the operands against a property of type `ty`, or what the property would have to be.
    pub(super) fn operand_type(self, ty: &ValueType, dialect: Dialect) -> Result<ValueType, &'static str> {
        let nulls_compare = dialect == Dialect::Trustfall;
        let operand = |ty: &ValueType| ty.with_nullable(nulls_compare && ty.is_nullable());
        let list_of = |item: &ValueType| operand(item).list().with_nullable(false);
        let is_text = matches!(ty.scalar(), ScalarType::String | ScalarType::Custom(_)) && !ty.is_list();
        match self {
            Self::Equal | Self::IsNull | Self::NameOrAlias | Self::EdgeDegree => Ok(operand(ty)),
            Self::Order(_) | Self::Between if is_sortable(ty) => Ok(ty.with_nullable(false)),
            Self::Order(_) | Self::Between => Err("a property that has an order: no list, Point or JSON"),
            Self::OneOf if ty.is_list() && !nulls_compare => Err("a property that is not a list"),
            Self::OneOf => Ok(list_of(ty)),
            Self::Contains => ty.item().as_ref().map(operand).ok_or("a list property"),
            Self::Intersects => ty.item().as_ref().map(list_of).ok_or("a list property"),
            Self::Text(_) | Self::Matches if is_text => {
                Ok(ValueType::of(ScalarType::String).with_nullable(false))
            }
            Self::Text(_) | Self::Matches => Err("a String property"),
        }
    }
}

pub(super) fn is_sortable(ty: &ValueType) -> bool {
    ty.scalar().is_ordered() && !ty.is_list()
}
