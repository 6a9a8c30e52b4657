//! Values and their types: how each is read, printed, compared, keyed and calculated with, once for all.
//!
//! Invariant: this module knows nothing of schemas, queries or the store.

mod access;
mod arithmetic;
mod convert;
mod db_value;
mod decimal;
mod deserializer;
pub(crate) mod document;
mod json;
pub(crate) mod key;
mod loose;
mod object;
mod order;
mod read_as;
mod reference;
mod serde;
mod text;
mod time;
mod types;

pub use access::DbError;
pub(crate) use arithmetic::{MAX_JOINED_TEXT, Operation};
pub(crate) use convert::convert;
pub use db_value::{DbF64, DbValue, Json, Point};
pub use decimal::Decimal;
pub(crate) use deserializer::ValueDeserializer;
pub(crate) use json::{
    MAX_NESTING, check_json_nesting, first_rounded_number, natural_value, value_from_json,
    value_from_raw_json,
};
pub(crate) use loose::{Loose, Reading, exact_value};
pub(crate) use object::{Object, Origin};
pub(crate) use order::{order_class, same_text, total_order};
pub(crate) use read_as::{ReadAs, ReadKind, Readings, as_decimal, as_number, as_text, as_time};
pub(crate) use reference::{IntKind, ValueRef};
pub use text::ValueError;
pub(crate) use text::{coerce, parse_float, parse_int, parse_scalar, parse_text};
pub use time::{Date, DateTime, Timestamp};
pub(crate) use types::shared_enum;
pub use types::{EnumType, ScalarType, ValueType};
