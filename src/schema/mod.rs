//! The schema: vertex types, the interfaces and unions over them, edge types and roots.
//!
//! Invariant: a `Schema` is valid and never changes. It knows nothing of queries or of the data.

mod build;
mod catalog;
mod catalog_rules;
mod change;
mod compare;
mod data_names;
mod declarations;
mod directives;
pub(crate) mod graphql;
mod graphs;
mod json;
mod load;
mod mapping;
mod model;
mod owners;
mod print;
mod source;
#[cfg(test)]
mod tests;
mod type_rules;
mod warnings;

pub(crate) use catalog::{Attribute, CatalogDirective, price};
pub(crate) use change::{Change, ChangeKind, Subject};
pub(crate) use compare::compare;
pub(crate) use declarations::META_FIELDS;
pub(crate) use directives::BUILT_IN_DIRECTIVES;
pub(crate) use mapping::{Join, Mapping, TableName};
pub use model::Schema;
pub(crate) use model::{
    Argument, Direction, EdgeField, EdgeType, Field, Property, Root, TypeKind, VertexType,
};
pub(crate) use owners::Feature;
