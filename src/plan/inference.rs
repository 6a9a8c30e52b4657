//! What the schema shows of an expression's values before a query runs, and how a parameter beside one is read.
//!
//! Invariant: it may allow a kind that never occurs, but never rules out one that does. Null is always allowed.

use std::fmt;
use std::ops::BitOr;

use super::{AggregateOp, BinaryOp, Expr, ExprId, Function, ParameterId, UnaryOp};
use crate::value::{DbValue, Operation, ReadAs, ReadKind, ScalarType, ValueRef, ValueType};

/// A set of the kinds of value. Values of unlike kinds are never equal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Kinds(u8);

impl Kinds {
    pub(crate) const BOOLEAN: Self = Self(1);
    pub(crate) const NUMBER: Self = Self(2);
    pub(crate) const TEXT: Self = Self(4);
    pub(crate) const TIME: Self = Self(8);
    pub(crate) const POINT: Self = Self(16);
    pub(crate) const LIST: Self = Self(32);
    pub(crate) const OBJECT: Self = Self(64);
    const ANY: Self = Self(127);
    const JSON: Self = Self(Self::ANY.0 & !Self::TIME.0 & !Self::POINT.0);
    const NAMES: [&str; 7] = ["a Boolean", "a number", "text", "a time", "a Point", "a list", "an object"];

    /// Whether only null is left.
    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn shared_with(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        !self.shared_with(other).is_empty()
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl fmt::Display for Kinds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = (0..).zip(Self::NAMES).filter(|(bit, _)| self.0 >> bit & 1 == 1).map(|(_, name)| name);
        if self.shared_with(Self::JSON) == Self::JSON {
            return f.write_str("JSON");
        }
        f.write_str(&names.collect::<Vec<_>>().join(" or "))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Inferred {
    pub(crate) kinds: Kinds,
    /// Those of its items, where it is a list.
    pub(crate) items: Kinds,
    /// Whether the schema or the query's text puts a Decimal in it, at any depth.
    pub(crate) has_decimals: bool,
    /// The same for a Float.
    pub(crate) has_floats: bool,
}

impl BitOr for Inferred {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            kinds: self.kinds | other.kinds,
            items: self.items | other.items,
            has_decimals: self.has_decimals | other.has_decimals,
            has_floats: self.has_floats | other.has_floats,
        }
    }
}

impl FromIterator<Self> for Inferred {
    fn from_iter<I: IntoIterator<Item = Self>>(all: I) -> Self {
        all.into_iter().fold(Self::default(), BitOr::bitor)
    }
}

impl Inferred {
    pub(crate) const UNKNOWN: Self = Self { items: Kinds::ANY, ..Self::of(Kinds::ANY) };

    const fn of(kinds: Kinds) -> Self {
        Self { kinds, items: Kinds(0), has_decimals: false, has_floats: false }
    }

    pub(crate) fn of_type(ty: &ValueType) -> Self {
        match ty.scalar() {
            _ if let Some(item) = ty.item() => Self::of_type(&item).list(),
            ScalarType::Boolean => Self::of(Kinds::BOOLEAN),
            ScalarType::Int => Self::of(Kinds::NUMBER),
            ScalarType::Float => Self { has_floats: true, ..Self::of(Kinds::NUMBER) },
            ScalarType::Decimal => Self { has_decimals: true, ..Self::of(Kinds::NUMBER) },
            ScalarType::Point => Self { has_floats: true, ..Self::of(Kinds::POINT) },
            ScalarType::Json => Self { items: Kinds::JSON, has_floats: true, ..Self::of(Kinds::JSON) },
            scalar if scalar.is_time() => Self::of(Kinds::TIME),
            _ => Self::of(Kinds::TEXT),
        }
    }

    fn of_value(value: &DbValue) -> Self {
        match value {
            DbValue::Null => Self::default(),
            DbValue::Bool(_) => Self::of(Kinds::BOOLEAN),
            DbValue::I64(_) | DbValue::U64(_) | DbValue::F64(_) => Self::of(Kinds::NUMBER),
            DbValue::Decimal(_) => Self { has_decimals: true, ..Self::of(Kinds::NUMBER) },
            DbValue::String(_) => Self::of(Kinds::TEXT),
            DbValue::List(items) => items.iter().map(Self::of_value).collect::<Self>().list(),
            _ if ValueRef::from(value).is_time() => Self::of(Kinds::TIME),
            _ => Self::UNKNOWN,
        }
    }

    fn list(self) -> Self {
        Self { kinds: Kinds::LIST, items: self.kinds, ..self }
    }

    /// One of its items.
    pub(crate) fn item(self) -> Self {
        Self { kinds: self.items, items: Kinds::ANY, ..self }
    }

    /// What follows from the operands. What an expression reads of the schema or of a variable is unknown here.
    pub(crate) fn of_expr(expr: &Expr, of: impl Fn(ExprId) -> Self) -> Self {
        let all = || expr.operands().into_iter().map(&of).collect::<Self>();
        let of_operands = |kinds| Self { kinds, items: Kinds::ANY, ..all() };
        match expr {
            Expr::Literal(value) => Self::of_value(value),
            Expr::TypeName(_)
            | Expr::Name(_)
            | Expr::Key(_)
            | Expr::EndName { .. }
            | Expr::Unary(UnaryOp::ToText, _) => Self::of(Kinds::TEXT),
            Expr::Id(_)
            | Expr::Degree { .. }
            | Expr::Depth(_)
            | Expr::Count(_)
            | Expr::Score { .. }
            | Expr::Aggregate { op: AggregateOp::Count | AggregateOp::CountDistinct, .. } => {
                Self::of(Kinds::NUMBER)
            }
            Expr::IsType { .. }
            | Expr::Absent(_)
            | Expr::Matches { .. }
            | Expr::And(_)
            | Expr::Or(_)
            | Expr::Quantify { .. }
            | Expr::Unary(UnaryOp::Not | UnaryOp::IsNull | UnaryOp::IsTrue | UnaryOp::Truth, _) => {
                Self::of(Kinds::BOOLEAN)
            }
            Expr::Unary(UnaryOp::Unwrap, _)
            | Expr::Aggregate { op: AggregateOp::Min | AggregateOp::Max, .. } => all(),
            Expr::MakeList(_)
            | Expr::List { .. }
            | Expr::Along { .. }
            | Expr::Aggregate { op: AggregateOp::Collect, .. } => all().list(),
            Expr::Unary(UnaryOp::AsDecimal, _) => Self { has_decimals: true, ..all() },
            Expr::Unary(UnaryOp::Negate, _) | Expr::Aggregate { .. } => of_operands(Kinds::NUMBER),
            &Expr::Binary(op, left, right) => Self::of_binary(op, of(left), of(right)),
            Expr::Chain(first, links) => {
                links.iter().fold(of(*first), |left, &(op, right)| Self::of_binary(op, left, of(right)))
            }
            Expr::Document(_) | Expr::MakeObject(..) => of_operands(Kinds::OBJECT),
            Expr::Item(list, _) => of(*list).item(),
            Expr::Access(base, keys) if of(*base).kinds == Kinds::LIST && matches!(keys[..], [Some(_)]) => {
                of(*base).item()
            }
            Expr::Member(base, _) if of(*base).kinds == Kinds::POINT => of_operands(Kinds::NUMBER),
            Expr::Call(function, _) => Self::of_call(*function, all()),
            _ => of_operands(Kinds::ANY),
        }
    }

    pub(crate) fn of_binary(op: BinaryOp, left: Self, right: Self) -> Self {
        let kinds = match op.operation() {
            None => return Self::of(if op == BinaryOp::Order { Kinds::NUMBER } else { Kinds::BOOLEAN }),
            Some(_) if op.is_loose() => Kinds::NUMBER,
            Some(Operation::Add) => {
                left.kinds.shared_with(right.kinds).shared_with(Kinds::NUMBER | Kinds::TEXT)
            }
            Some(_) => left.kinds.shared_with(right.kinds).shared_with(Kinds::NUMBER),
        };
        Self { kinds, ..left | right }
    }

    fn of_call(function: Function, operands: Self) -> Self {
        let as_document =
            |kinds: Kinds| if kinds.meets(Kinds::POINT) { kinds | Kinds::OBJECT } else { kinds };
        match function {
            Function::Document => {
                Self { kinds: as_document(operands.kinds), items: as_document(operands.items), ..operands }
            }
            Function::Length | Function::CountDistinct => Self::of(Kinds::NUMBER),
            Function::Join | Function::Lower | Function::Upper | Function::VertexName => {
                Self::of(Kinds::TEXT)
            }
            Function::Truthy | Function::Contains | Function::BelongsTo | Function::Overlaps => {
                Self::of(Kinds::BOOLEAN)
            }
            Function::Number
            | Function::Sum
            | Function::Average
            | Function::Abs
            | Function::Floor
            | Function::Round => Self { kinds: Kinds::NUMBER, ..operands },
            Function::Min | Function::Max | Function::First | Function::Last => operands.item(),
            Function::Coalesce | Function::Reverse | Function::Unique | Function::SortedUnique => operands,
            Function::SortKey | Function::GroupKey | Function::Flatten => operands | Self::UNKNOWN,
        }
    }

    /// How a parameter is read that is compared with this. `None` if there is no one way.
    pub(crate) fn read_as(self) -> Option<ReadAs> {
        let is_list = self.kinds == Kinds::LIST;
        let kind = match if is_list { self.items } else { self.kinds } {
            Kinds::TEXT => ReadKind::Text,
            Kinds::NUMBER if self.has_decimals => ReadKind::Decimal,
            Kinds::NUMBER => ReadKind::Number,
            Kinds::BOOLEAN => ReadKind::Boolean,
            Kinds::TIME => ReadKind::Time,
            Kinds::POINT => ReadKind::Point,
            _ => return None,
        };
        Some(ReadAs { kind, is_list })
    }

    /// What each operand of an operator meets, given what is known of the two.
    pub(crate) fn met_by_operands(op: BinaryOp, left: Self, right: Self) -> [Self; 2] {
        match op {
            BinaryOp::In | BinaryOp::Among => [right.item(), left.list()],
            BinaryOp::HasSubstring | BinaryOp::HasPrefix | BinaryOp::HasSuffix | BinaryOp::Regex => {
                [Self::of(Kinds::TEXT); 2]
            }
            BinaryOp::Has | BinaryOp::Intersects | BinaryOp::Same => [Self::UNKNOWN; 2],
            _ if op != BinaryOp::Add && op.operation().is_some() => {
                [Self { kinds: Kinds::NUMBER, ..left | right }; 2]
            }
            _ => [right, left],
        }
    }

    /// Calls `found` for each parameter that the operand is, or is a list of, with how it is read beside this.
    pub(crate) fn find_readings<'e>(
        self,
        operand: ExprId,
        exprs: &impl Fn(ExprId) -> &'e Expr,
        found: &mut impl FnMut(ParameterId, Option<ReadAs>),
    ) {
        match exprs(operand) {
            &Expr::Parameter(id) if !self.kinds.is_empty() => found(id, self.read_as()),
            &Expr::Unary(UnaryOp::ToTime | UnaryOp::Negate, inner) => self.find_readings(inner, exprs, found),
            Expr::Call(Function::Document, inner) => {
                for &it in inner {
                    self.find_readings(it, exprs, found);
                }
            }
            &Expr::Item(list, _) => self.list().find_readings(list, exprs, found),
            Expr::MakeList(items) => {
                for &item in items {
                    self.item().find_readings(item, exprs, found);
                }
            }
            _ => {}
        }
    }
}
