//! `Object`: named values in the order written, as a query builds them.
//!
//! Invariant: it exists only while a query runs. A caller is given it as JSON.

use std::sync::Arc;

use super::DbValue;

/// Cloning it is cheap, and the objects of one shape share their keys.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Object(Arc<Members>);

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Members {
    origin: Option<Origin>,
    keys: Arc<[String]>,
    values: Vec<DbValue>,
    /// As if nothing were shared, which is what printing it takes.
    footprint: usize,
}

/// The vertex or the edge that an object shows. Two that look alike are told apart by it.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Origin {
    /// Negative for an edge.
    pub(crate) id: i64,
    pub(crate) type_name: Arc<str>,
}

impl Object {
    /// There is a value for each key.
    pub(crate) fn new(keys: Arc<[String]>, values: Vec<DbValue>, origin: Option<Origin>) -> Self {
        let sizes = keys.iter().map(String::len).chain(values.iter().map(DbValue::footprint));
        let footprint = sizes.fold(size_of::<Members>(), usize::saturating_add);
        Self(Arc::new(Members { origin, keys, values, footprint }))
    }

    pub(crate) fn get(&self, key: &str) -> Option<&DbValue> {
        self.iter().find(|(own, _)| *own == key).map(|(_, value)| value)
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &DbValue)> {
        self.0.keys.iter().map(String::as_str).zip(&self.0.values)
    }

    pub(crate) fn origin(&self) -> Option<&Origin> {
        self.0.origin.as_ref()
    }

    pub(super) fn footprint(&self) -> usize {
        self.0.footprint
    }
}

impl DbValue {
    /// The value as a caller is given it, with each object as JSON.
    pub(crate) fn without_objects(self) -> Self {
        match self {
            Self::Object(_) => self.to_json().into(),
            Self::List(items) => Self::List(items.into_iter().map(Self::without_objects).collect()),
            plain => plain,
        }
    }
}
