//! Presents a row to serde as a map or a sequence, and names the column in any error.

use serde::de::value::StrDeserializer;
use serde::de::{DeserializeSeed, Deserializer, Error as _, MapAccess, SeqAccess, Visitor};
use serde_json::Error;

use crate::value::{DbValue, ValueDeserializer};

pub(crate) struct RowDeserializer<'a, I> {
    columns: I,
    /// The column whose name was read last.
    named: Option<(&'a str, &'a DbValue)>,
}

impl<I> RowDeserializer<'_, I> {
    pub(crate) fn new(columns: I) -> Self {
        Self { columns, named: None }
    }
}

fn read<'de, S: DeserializeSeed<'de>>(seed: S, (name, value): (&str, &DbValue)) -> Result<S::Value, Error> {
    seed.deserialize(ValueDeserializer(value))
        .map_err(|error| Error::custom(format_args!("in the column `{name}`: {error}")))
}

impl<'de, 'a, I: ExactSizeIterator<Item = (&'a str, &'a DbValue)>> Deserializer<'de>
    for RowDeserializer<'a, I>
{
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_map(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(self)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        if length != self.columns.len() {
            return Err(Error::custom(format_args!("it has {} columns, not {length}", self.columns.len())));
        }
        visitor.visit_seq(self)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit unit_struct
        map struct enum identifier ignored_any
    }
}

impl<'de, 'a, I: Iterator<Item = (&'a str, &'a DbValue)>> MapAccess<'de> for RowDeserializer<'a, I> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        self.named = self.columns.next();
        self.named.map(|(name, _)| seed.deserialize(StrDeserializer::new(name))).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        read(seed, self.named.take().ok_or_else(|| Error::custom("a value was asked for before its name"))?)
    }
}

impl<'de, 'a, I: Iterator<Item = (&'a str, &'a DbValue)>> SeqAccess<'de> for RowDeserializer<'a, I> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        self.columns.next().map(|column| read(seed, column)).transpose()
    }
}
