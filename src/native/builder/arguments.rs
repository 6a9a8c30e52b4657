//! The many forms in which a chain takes a list, or the values of elements.

use crate::native::ids::from_lists;
use crate::native::{DbId, DbKeyOrder, DbKeyValue, DbUserValue, QueryId, QueryResult};
use crate::value::DbValue;

/// Aliases, keys, ids or orders: one of them, or a vector, an array or a slice.
#[derive(Clone, Debug)]
pub struct List<T>(pub(super) Vec<T>);

impl<T, I: Into<T>> FromIterator<I> for List<T> {
    fn from_iter<Items: IntoIterator<Item = I>>(items: Items) -> Self {
        Self(items.into_iter().map(Into::into).collect())
    }
}

macro_rules! lists {
    ($($item:ty: $($single:ty),*;)*) => {$(
        from_lists!(List<$item>, $item);

        $(impl From<$single> for List<$item> {
            fn from(item: $single) -> Self {
                [item].into()
            }
        })*
    )*};
}

lists! {
    String: &str, String, &String;
    DbValue: &str, String, &String, DbValue, i64, u64, i32, u32;
    QueryId: &str, String, &String, QueryId, DbId, i64;
    DbKeyOrder: DbKeyOrder;
}

impl From<&QueryResult> for List<QueryId> {
    fn from(result: &QueryResult) -> Self {
        result.ids().into()
    }
}

impl From<QueryResult> for List<QueryId> {
    fn from(result: QueryResult) -> Self {
        (&result).into()
    }
}

/// The values of one element: a vector, an array or a slice of [`DbKeyValue`], or a [`DbUserValue`].
///
/// The compiler infers `Form`, which only keeps the implementations apart.
pub trait ValueSet<Form> {
    #[doc(hidden)]
    fn into_set(self) -> Vec<DbKeyValue>;
}

/// The values of several elements: anything that yields [`ValueSet`]s, or one [`DbUserValue`].
pub trait ValueSets<Form> {
    #[doc(hidden)]
    fn into_sets(self) -> Vec<Vec<DbKeyValue>>;
}

mod form {
    #[derive(Debug)]
    pub struct Pairs;
    #[derive(Debug)]
    pub struct Owned;
    #[derive(Debug)]
    pub struct Borrowed;
    #[derive(Debug)]
    pub struct Many<Form>(Form);
}

macro_rules! value_sets {
    ($([$($generics:tt)*] $source:ty as $form:ident => $convert:expr;)*) => {$(
        impl<$($generics)*> ValueSet<form::$form> for $source {
            fn into_set(self) -> Vec<DbKeyValue> {
                let convert: fn(Self) -> Vec<DbKeyValue> = $convert;
                convert(self)
            }
        }
    )*};
}

value_sets! {
    [] Vec<DbKeyValue> as Pairs => |pairs| pairs;
    [] &Vec<DbKeyValue> as Pairs => Vec::clone;
    [] &[DbKeyValue] as Pairs => <[_]>::to_vec;
    [] &&[DbKeyValue] as Pairs => |pairs| pairs.to_vec();
    [const N: usize] [DbKeyValue; N] as Pairs => Vec::from;
    [const N: usize] &[DbKeyValue; N] as Pairs => |pairs| pairs.to_vec();
    [T: DbUserValue] T as Owned => |value| value.to_db_values();
    [T: DbUserValue] &T as Borrowed => T::to_db_values;
}

impl<Form, I: IntoIterator<Item: ValueSet<Form>>> ValueSets<form::Many<Form>> for I {
    fn into_sets(self) -> Vec<Vec<DbKeyValue>> {
        self.into_iter().map(ValueSet::into_set).collect()
    }
}

impl<T: DbUserValue> ValueSets<form::Owned> for T {
    fn into_sets(self) -> Vec<Vec<DbKeyValue>> {
        vec![self.to_db_values()]
    }
}

impl<T: DbUserValue> ValueSets<form::Borrowed> for &T {
    fn into_sets(self) -> Vec<Vec<DbKeyValue>> {
        vec![self.to_db_values()]
    }
}
