//! The ways in which a query names elements.

use serde::{Deserialize, Serialize};

use super::{QueryResult, SearchQuery};
use crate::store::Element;

/// A node if it is positive, an edge if it is negative, and no element if it is 0. It tells nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct DbId(pub i64);

/// One element, by its id or by its alias.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum QueryId {
    /// A node or an edge.
    Id(DbId),
    /// The node that has this name.
    Alias(String),
}

/// The elements that a query is about.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum QueryIds {
    /// Those that are listed.
    Ids(Vec<QueryId>),
    /// The hits of a search, which runs first and in the same transaction.
    Search(SearchQuery),
}

impl DbId {
    pub(super) fn of(element: Element) -> Self {
        Self(if element.is_node() { element.id.into() } else { -i64::from(element.id) })
    }

    /// What it would name, which may not exist.
    pub(super) fn element(self) -> Option<Element> {
        let id = self.0.unsigned_abs().try_into().ok()?;
        Some(if self.0 > 0 { Element::node(id) } else { Element::edge(id) })
    }
}

impl From<i64> for DbId {
    fn from(id: i64) -> Self {
        Self(id)
    }
}

/// No element.
impl Default for QueryId {
    fn default() -> Self {
        Self::Id(DbId(0))
    }
}

macro_rules! id_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for QueryId {
            fn from(id: $source) -> Self {
                Self::$variant(id.into())
            }
        }

        impl From<$source> for QueryIds {
            fn from(id: $source) -> Self {
                QueryId::from(id).into()
            }
        }
    )*};
}

id_from!(i64 => Id, DbId => Id, &str => Alias, String => Alias, &String => Alias);

/// An empty list.
impl Default for QueryIds {
    fn default() -> Self {
        Self::Ids(Vec::new())
    }
}

impl From<QueryId> for QueryIds {
    fn from(id: QueryId) -> Self {
        Self::Ids(vec![id])
    }
}

impl<T: Into<QueryId>> FromIterator<T> for QueryIds {
    fn from_iter<I: IntoIterator<Item = T>>(ids: I) -> Self {
        Self::Ids(ids.into_iter().map(Into::into).collect())
    }
}

/// Lets a type that collects items be made from a vector, an array or a slice of them.
macro_rules! from_lists {
    ($list:ty, $item:ty) => {
        impl<T: Into<$item>> From<Vec<T>> for $list {
            fn from(items: Vec<T>) -> Self {
                items.into_iter().collect()
            }
        }

        impl<T: Into<$item>, const N: usize> From<[T; N]> for $list {
            fn from(items: [T; N]) -> Self {
                items.into_iter().collect()
            }
        }

        impl<T: Into<$item> + Clone> From<&[T]> for $list {
            fn from(items: &[T]) -> Self {
                items.iter().cloned().collect()
            }
        }

        impl<T: Into<$item> + Clone> From<&Vec<T>> for $list {
            fn from(items: &Vec<T>) -> Self {
                items.as_slice().into()
            }
        }

        impl<T: Into<$item> + Clone, const N: usize> From<&[T; N]> for $list {
            fn from(items: &[T; N]) -> Self {
                items.as_slice().into()
            }
        }
    };
}
pub(super) use from_lists;

from_lists!(QueryIds, QueryId);

impl From<&QueryResult> for QueryIds {
    fn from(result: &QueryResult) -> Self {
        result.elements.iter().map(|element| element.id).collect()
    }
}

impl From<QueryResult> for QueryIds {
    fn from(result: QueryResult) -> Self {
        (&result).into()
    }
}

impl From<SearchQuery> for QueryIds {
    fn from(search: SearchQuery) -> Self {
        Self::Search(search)
    }
}
