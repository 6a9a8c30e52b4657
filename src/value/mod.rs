//! Values and their types: how each is read, printed and compared.
//!
//! Invariant: this module knows nothing of schemas, queries or the store.

mod access;
mod convert;
mod db_value;
mod decimal;
mod json;
mod loose;
mod object;
mod reference;
mod serde;
mod text;
mod time;
mod types;

pub use access::DbError;
pub(crate) use convert::convert;
pub use db_value::{DbF64, DbValue, Json, Point};
pub use decimal::Decimal;
pub(crate) use json::{MAX_NESTING, check_json_nesting, natural_value, value_from_json, value_from_raw_json};
pub(crate) use loose::{Loose, Reading, exact_value};
pub(crate) use object::{Object, Origin};
pub(crate) use reference::{IntKind, ValueRef, same_text};
pub use text::ValueError;
pub(crate) use text::{coerce, parse_float, parse_int, parse_scalar, parse_text};
pub use time::{Date, DateTime, Timestamp};
pub use types::{EnumType, ScalarType, ValueType};
