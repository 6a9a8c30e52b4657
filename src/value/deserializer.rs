//! Presents a value to serde as its JSON form would be, without building that.

use serde::de::value::SeqDeserializer;
use serde::de::{Deserializer, IntoDeserializer, Visitor};
use serde_json::Error;

use super::DbValue;

#[derive(Clone, Copy)]
pub(crate) struct ValueDeserializer<'a>(pub(crate) &'a DbValue);

impl IntoDeserializer<'_, Error> for ValueDeserializer<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for ValueDeserializer<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            DbValue::Null => visitor.visit_unit(),
            DbValue::Bool(flag) => visitor.visit_bool(*flag),
            // JSON gives whatever is not negative as unsigned.
            DbValue::I64(int @ 0..) => visitor.visit_u64(*int as u64),
            DbValue::I64(int) => visitor.visit_i64(*int),
            DbValue::F64(float) if float.to_f64().is_finite() => visitor.visit_f64(float.to_f64()),
            DbValue::String(text) => visitor.visit_str(text),
            DbValue::Decimal(_) | DbValue::Date(_) | DbValue::DateTime(_) | DbValue::Timestamp(_) => {
                visitor.visit_string(self.0.to_string())
            }
            DbValue::List(items) => {
                SeqDeserializer::new(items.iter().map(ValueDeserializer)).deserialize_any(visitor)
            }
            other => other.to_json().deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            DbValue::Null => visitor.visit_none(),
            DbValue::F64(float) if !float.to_f64().is_finite() => visitor.visit_none(),
            DbValue::Json(_) => self.0.to_json().deserialize_option(visitor),
            _ => visitor.visit_some(self),
        }
    }

    /// A caller who asks for a double has agreed to its rounding.
    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            DbValue::Decimal(decimal) => visitor.visit_f64(decimal.to_f64()),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        // serde_json asks for its `RawValue` by a name that no Rust type can have.
        if name.starts_with('$') {
            return self.0.to_json().deserialize_newtype_struct(name, visitor);
        }
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.0 {
            DbValue::String(text) => visitor.visit_enum(text.as_str().into_deserializer()),
            other => other.to_json().deserialize_enum(name, variants, visitor),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 char str string bytes byte_buf unit unit_struct seq tuple
        tuple_struct map struct identifier ignored_any
    }
}
