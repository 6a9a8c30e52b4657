//! What a native query returns, and how it is read into the caller's own types.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use super::{DbId, DbKeyValue, QueryId};
use crate::value::{DbError, DbValue};

/// What any native query returns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct QueryResult {
    /// How many things were found or written, or minus how many were removed.
    pub result: i64,
    /// The elements that were found or made.
    pub elements: Vec<DbElement>,
}

/// A node or an edge in a result.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DbElement {
    /// 0 if the values are about the whole database.
    pub id: DbId,
    /// Where an edge starts.
    pub from: Option<DbId>,
    /// Where an edge ends.
    pub to: Option<DbId>,
    /// The values that were selected.
    pub values: Vec<DbKeyValue>,
}

/// A Rust type that is stored as one element. `#[derive(UserValue)]` from `graphfold-derive` implements it.
pub trait DbUserValue: Sized {
    /// The element that holds this value, or `None` if it is yet to be inserted.
    fn db_id(&self) -> Option<QueryId>;
    /// The keys to select. None stands for all.
    fn db_keys() -> Vec<DbValue>;
    /// Reads the value from a selected element.
    fn from_db_element(element: &DbElement) -> Result<Self, DbError>;
    /// What to write.
    fn to_db_values(&self) -> Vec<DbKeyValue>;
}

/// What [`QueryResult::try_into`] can give: a [`DbUserValue`], or a `Vec` of them.
pub trait FromQueryResult: Sized {
    #[doc(hidden)]
    fn from_elements(elements: &[DbElement]) -> Result<Self, DbError>;
}

impl<T: DbUserValue> FromQueryResult for T {
    fn from_elements(elements: &[DbElement]) -> Result<Self, DbError> {
        T::from_db_element(elements.first().ok_or("the result has no element")?)
    }
}

impl<T: DbUserValue> FromQueryResult for Vec<T> {
    fn from_elements(elements: &[DbElement]) -> Result<Self, DbError> {
        elements.iter().map(T::from_db_element).collect()
    }
}

impl QueryResult {
    /// The ids of the elements.
    pub fn ids(&self) -> Vec<DbId> {
        self.elements.iter().map(|element| element.id).collect()
    }

    /// Reads the first element as a [`DbUserValue`], or all of them as a `Vec`.
    // Not the standard trait, which cannot be implemented for every such type at once.
    pub fn try_into<T: FromQueryResult>(self) -> Result<T, DbError> {
        T::from_elements(&self.elements)
    }
}

impl DbElement {
    /// The value under a key, as a Rust type. It is an error if there is none.
    pub fn required<T: TryFrom<DbValue, Error: Display>>(&self, key: &str) -> Result<T, DbError> {
        self.optional(key)?.ok_or_else(|| format!("element {} has no key {key:?}", self.id.0).into())
    }

    /// The value under a key, if there is one, as a Rust type.
    pub fn optional<T: TryFrom<DbValue, Error: Display>>(&self, key: &str) -> Result<Option<T>, DbError> {
        let pair = self.values.iter().find(|pair| matches!(&pair.key, DbValue::String(own) if own == key));
        pair.map(|pair| pair.value.clone().try_into()).transpose().map_err(|error: T::Error| DbError {
            description: format!("the key {key:?} of element {}: {error}", self.id.0),
            cause: Some(Box::new(error.to_string().into())),
        })
    }
}
