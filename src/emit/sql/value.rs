//! An expression of SQL, and what is known of its value.

use std::fmt;

use crate::value::{DbValue, Decimal, ScalarType, ValueType};

/// It prints as an operand, in brackets if it needs them.
#[derive(Clone, Debug)]
pub(super) struct Value {
    pub(super) sql: String,
    pub(super) ty: Ty,
    is_compound: bool,
    pub(super) nullable: bool,
    /// Whether any item may be null, if the value is a list.
    pub(super) has_holes: bool,
    /// It is present if the value is the same for every row, and so can be bound again as another type.
    pub(super) constant: Option<Constant>,
}

#[derive(Clone, Debug)]
pub(super) struct Constant {
    /// For people: `$name`, or the value.
    pub(super) origin: String,
    /// `None` for a parameter until the query runs.
    pub(super) value: Option<DbValue>,
}

/// The kinds of value that SQL tells apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Ty {
    /// It is always null.
    Null,
    /// A parameter that takes the type of its use.
    Open,
    /// A row of a user's table, as text that means nothing else.
    Identity,
    Int,
    Float,
    Decimal,
    Boolean,
    Text,
    Date,
    DateTime,
    Timestamp,
    Point,
    Json,
    List(Box<Ty>),
}

impl Value {
    /// A column, a call or anything else that needs no brackets.
    pub(super) fn new(sql: impl Into<String>, ty: Ty) -> Self {
        Self { sql: sql.into(), ty, is_compound: false, nullable: true, has_holes: true, constant: None }
    }

    pub(super) fn compound(sql: String, ty: Ty) -> Self {
        Self { is_compound: true, ..Self::new(sql, ty) }
    }

    pub(super) fn test(sql: String) -> Self {
        Self::compound(sql, Ty::Boolean)
    }

    pub(super) fn null() -> Self {
        Self::new("NULL", Ty::Null)
    }

    pub(super) fn flag(flag: bool) -> Self {
        Self::new(if flag { "TRUE" } else { "FALSE" }, Ty::Boolean).nullable(false)
    }

    pub(super) fn nullable(self, nullable: bool) -> Self {
        Self { nullable, ..self }
    }

    /// The same value, as a subquery's column.
    pub(super) fn read_as(&self, column: String) -> Self {
        if self.ty == Ty::Null {
            return Self::null();
        }
        Self { nullable: self.nullable, has_holes: self.has_holes, ..Self::new(column, self.ty.clone()) }
    }

    pub(super) fn known(&self) -> Option<&DbValue> {
        self.constant.as_ref()?.value.as_ref()
    }

    /// As an operand of logic, where whatever is no Boolean counts as null.
    pub(super) fn logical(self) -> Self {
        if self.ty == Ty::Boolean { self } else { Self::new("CAST(NULL AS BOOLEAN)", Ty::Boolean) }
    }

    pub(super) fn not(self) -> Self {
        let nullable = self.nullable;
        Self::test(format!("NOT {}", self.logical())).nullable(nullable)
    }

    /// True for true, and false for false and null.
    pub(super) fn or_false(self) -> Self {
        match self.ty {
            Ty::Boolean if !self.nullable => self,
            Ty::Boolean => Self::new(format!("coalesce({}, FALSE)", self.sql), Ty::Boolean).nullable(false),
            _ => Self::flag(false),
        }
    }

    pub(super) fn is_null(&self) -> Self {
        if self.ty == Ty::Null {
            Self::flag(true)
        } else {
            Self::test(format!("{self} IS NULL")).nullable(false)
        }
    }

    /// Null if any of the operands is.
    pub(super) fn unless_null(self, operands: &[&Self]) -> Self {
        let nullable = operands.iter().filter(|operand| operand.nullable);
        let guards: Vec<_> = nullable.map(|operand| format!("{operand} IS NOT NULL")).collect();
        if guards.is_empty() {
            return self;
        }
        Self::new(format!("CASE WHEN {} THEN {} END", guards.join(" AND "), self.sql), self.ty)
    }

    pub(super) fn all(tests: Vec<Self>) -> Self {
        Self::connect(tests, " AND ", true)
    }

    pub(super) fn any(tests: Vec<Self>) -> Self {
        Self::connect(tests, " OR ", false)
    }

    fn connect(mut tests: Vec<Self>, connective: &str, if_empty: bool) -> Self {
        if tests.len() < 2 {
            return tests.pop().map_or(Self::flag(if_empty), Self::logical);
        }
        let nullable = tests.iter().any(|test| test.nullable);
        let operands: Vec<_> = tests.into_iter().map(|test| test.logical().to_string()).collect();
        Self::test(operands.join(connective)).nullable(nullable)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_compound { write!(f, "({})", self.sql) } else { f.write_str(&self.sql) }
    }
}

impl Ty {
    pub(crate) fn of(ty: &ValueType) -> Self {
        match ty.scalar() {
            _ if let Some(item) = ty.item() => Self::of(&item).list(),
            ScalarType::Int => Self::Int,
            ScalarType::Float => Self::Float,
            ScalarType::Decimal => Self::Decimal,
            ScalarType::Boolean => Self::Boolean,
            ScalarType::String | ScalarType::Id | ScalarType::Enum(_) | ScalarType::Custom(_) => Self::Text,
            ScalarType::Date => Self::Date,
            ScalarType::DateTime => Self::DateTime,
            ScalarType::Timestamp => Self::Timestamp,
            ScalarType::Point => Self::Point,
            ScalarType::Json => Self::Json,
        }
    }

    /// A list whose items differ in their kinds is a list of JSON.
    pub(super) fn of_value(value: &DbValue) -> Self {
        match value {
            _ if let Some(items) = value.items() => {
                let mut kinds = items.iter().map(Self::of_value).filter(|kind| *kind != Self::Null);
                let first = kinds.next().unwrap_or(Self::Null);
                if kinds.all(|kind| kind == first) { first.list() } else { Self::Json.list() }
            }
            DbValue::Null => Self::Null,
            DbValue::I64(_) => Self::Int,
            DbValue::F64(_) => Self::Float,
            DbValue::U64(_) | DbValue::Decimal(_) => Self::Decimal,
            DbValue::Bool(_) => Self::Boolean,
            DbValue::String(_) => Self::Text,
            DbValue::Date(_) => Self::Date,
            DbValue::DateTime(_) => Self::DateTime,
            DbValue::Timestamp(_) => Self::Timestamp,
            DbValue::Point(_) => Self::Point,
            _ => Self::Json,
        }
    }

    pub(super) fn list(self) -> Self {
        Self::List(Box::new(self))
    }

    pub(crate) fn item(&self) -> Option<&Self> {
        if let Self::List(item) = self { Some(item) } else { None }
    }

    /// What is at the bottom of its lists.
    pub(crate) fn scalar(&self) -> &Self {
        self.item().map_or(self, Self::scalar)
    }

    pub(super) fn is_number(&self) -> bool {
        matches!(self, Self::Int | Self::Float | Self::Decimal)
    }

    pub(crate) fn is_time(&self) -> bool {
        matches!(self, Self::Date | Self::DateTime | Self::Timestamp)
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::List(item) => write!(f, "[{item}]"),
            Self::Text | Self::Open | Self::Null => f.write_str("String"),
            Self::Json => f.write_str("JSON"),
            _ => write!(f, "{self:?}"),
        }
    }
}

/// The digits that some Decimals need, before and after the point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Digits {
    pub(crate) whole: usize,
    pub(crate) fraction: usize,
}

impl Digits {
    /// The most that Spark's Decimals have.
    pub(crate) const MOST: usize = 38;

    /// Makes room for a Decimal, or for those in a list.
    pub(crate) fn include(&mut self, value: &DbValue) {
        match value {
            DbValue::List(items) => items.iter().for_each(|item| self.include(item)),
            DbValue::Decimal(decimal) => self.include_decimal(decimal),
            &DbValue::U64(int) => self.include_decimal(&Decimal::from_scaled(int.into(), 0)),
            _ => {}
        }
    }

    fn include_decimal(&mut self, decimal: &Decimal) {
        let text = decimal.to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        self.whole = self.whole.max(whole.trim_start_matches(['-', '0']).len());
        self.fraction = self.fraction.max(fraction.len());
    }

    pub(crate) fn precision(self) -> usize {
        (self.whole + self.fraction).max(1)
    }
}
