//! The types that a property, a parameter or an output can have.

use std::fmt;
use std::sync::Arc;

/// The type of a single value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ScalarType {
    /// A signed integer of 64 bits.
    Int,
    /// A finite double.
    Float,
    /// True or false.
    Boolean,
    /// Text.
    String,
    /// Text that may also be written as an integer.
    Id,
    /// A day without a zone.
    Date,
    /// A day and a time without a zone.
    DateTime,
    /// An instant.
    Timestamp,
    /// An exact decimal number.
    Decimal,
    /// A point in the plane.
    Point,
    /// Any JSON value.
    Json,
    /// One of the names that the schema lists.
    Enum(Arc<EnumType>),
    /// A scalar that only the schema knows. It holds text.
    Custom(Arc<str>),
}

impl ScalarType {
    /// The built-in type of this name, if there is one.
    pub(crate) fn built_in(name: &str) -> Option<Self> {
        Self::BUILT_IN.into_iter().find(|scalar| scalar.name() == name)
    }

    pub(crate) const BUILT_IN: [Self; 11] = [
        Self::Int,
        Self::Float,
        Self::Boolean,
        Self::String,
        Self::Id,
        Self::Date,
        Self::DateTime,
        Self::Timestamp,
        Self::Decimal,
        Self::Point,
        Self::Json,
    ];

    /// The name that a schema gives this type.
    pub fn name(&self) -> &str {
        match self {
            Self::Int => "Int",
            Self::Float => "Float",
            Self::Boolean => "Boolean",
            Self::String => "String",
            Self::Id => "ID",
            Self::Date => "Date",
            Self::DateTime => "DateTime",
            Self::Timestamp => "Timestamp",
            Self::Decimal => "Decimal",
            Self::Point => "Point",
            Self::Json => "JSON",
            Self::Enum(definition) => &definition.name,
            Self::Custom(name) => name,
        }
    }

    /// Whether its values are `DbValue::String`.
    pub(crate) fn is_text(&self) -> bool {
        matches!(self, Self::String | Self::Id | Self::Enum(_) | Self::Custom(_))
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self, Self::Int | Self::Float | Self::Decimal)
    }

    pub(crate) fn is_time(&self) -> bool {
        matches!(self, Self::Date | Self::DateTime | Self::Timestamp)
    }

    /// Whether `<` means something for its values.
    pub(crate) fn is_ordered(&self) -> bool {
        !matches!(self, Self::Point | Self::Json)
    }
}

/// The enum that all these types have, alone or in a list.
pub(crate) fn shared_enum<'t>(types: impl IntoIterator<Item = &'t ValueType>) -> Option<&'t Arc<EnumType>> {
    let mut scalars = types.into_iter().map(ValueType::scalar);
    let ScalarType::Enum(first) = scalars.next()? else { return None };
    scalars.all(|other| matches!(other, ScalarType::Enum(other) if other.name == first.name)).then_some(first)
}

/// An enum of a schema.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct EnumType {
    /// The enum's name.
    pub name: String,
    /// Its values, as declared.
    pub values: Vec<String>,
}

/// A scalar inside any number of lists, where each level may or may not admit null.
///
/// It prints as in GraphQL: `[String!]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ValueType {
    scalar: ScalarType,
    list_depth: u8,
    /// Bit 0 is the scalar's `!`, and bit `list_depth` the outermost one.
    required: u128,
}

impl ValueType {
    /// A nullable scalar.
    pub(crate) fn of(scalar: ScalarType) -> Self {
        Self { scalar, list_depth: 0, required: 0 }
    }

    /// A nullable list of this type.
    pub(crate) fn list(&self) -> Self {
        Self { list_depth: self.list_depth.saturating_add(1).min(127), ..self.clone() }
    }

    /// The same type, with or without `!` at its outermost level.
    pub(crate) fn with_nullable(&self, nullable: bool) -> Self {
        let outermost = 1 << self.list_depth;
        let required = if nullable { self.required & !outermost } else { self.required | outermost };
        Self { required, ..self.clone() }
    }

    /// The scalar at the bottom of the lists.
    pub fn scalar(&self) -> &ScalarType {
        &self.scalar
    }

    /// Whether the value as a whole may be null.
    pub fn is_nullable(&self) -> bool {
        self.required >> self.list_depth & 1 == 0
    }

    /// Whether the value is a list.
    pub fn is_list(&self) -> bool {
        self.list_depth > 0
    }

    /// The type of a list's items, or `None` for a scalar.
    pub fn item(&self) -> Option<Self> {
        let list_depth = self.list_depth.checked_sub(1)?;
        Some(Self { list_depth, ..self.with_nullable(true) })
    }

    /// The same type without any `!`.
    pub(crate) fn admitting_null(&self) -> Self {
        Self { required: 0, ..self.clone() }
    }

    /// Whether it has the name and the lists of `wanted`, and at least its `!`. An enum's values do not count.
    pub(crate) fn serves_as(&self, wanted: &Self) -> bool {
        (self.scalar.name(), self.list_depth) == (wanted.scalar.name(), wanted.list_depth)
            && std::mem::discriminant(&self.scalar) == std::mem::discriminant(&wanted.scalar)
            && wanted.required & !self.required == 0
    }

    /// Whether the two differ at most in where they admit null.
    pub(crate) fn same_shape(&self, other: &Self) -> bool {
        self.scalar == other.scalar && self.list_depth == other.list_depth
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.item() {
            Some(item) => write!(f, "[{item}]")?,
            None => f.write_str(self.scalar.name())?,
        }
        if self.is_nullable() { Ok(()) } else { f.write_str("!") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_level_keeps_its_own_nullability() {
        let names = ValueType::of(ScalarType::String).with_nullable(false).list();
        let nested = names.list().with_nullable(false);
        assert_eq!(nested.to_string(), "[[String!]]!");
        assert_eq!(nested.item(), Some(names));
    }
}
