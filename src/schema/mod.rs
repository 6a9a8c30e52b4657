//! The schema: vertex types, the interfaces and unions over them, edge types and roots.
//!
//! Invariant: a `Schema` is valid and never changes. It knows nothing of queries or of the data.

mod model;

pub use model::Schema;
pub(crate) use model::{Direction, EdgeField, EdgeType, Field, Property, TypeKind, VertexType};
