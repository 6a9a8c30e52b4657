//! The values that an insert writes.

use serde::{Deserialize, Serialize};

use crate::value::DbValue;

/// One value of an element, under its key. A key may be any value but null.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DbKeyValue {
    /// The name of a declared property, or any other key.
    pub key: DbValue,
    /// Writing null removes the key.
    pub value: DbValue,
}

impl<K: Into<DbValue>, V: Into<DbValue>> From<(K, V)> for DbKeyValue {
    fn from((key, value): (K, V)) -> Self {
        Self { key: key.into(), value: value.into() }
    }
}

/// The values for the elements of an insert.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum QueryValues {
    /// One set, which every element gets.
    Single(Vec<DbKeyValue>),
    /// A set for each element.
    Multi(Vec<Vec<DbKeyValue>>),
}

/// No values.
impl Default for QueryValues {
    fn default() -> Self {
        Self::Single(Vec::new())
    }
}
