//! `Context`: what every stage of compiling a directive query reads.

use super::dialect::Dialect;
use crate::schema::Schema;
use crate::schema::graphql::Document;

#[derive(Clone, Copy)]
pub(super) struct Context<'q> {
    pub(super) schema: &'q Schema,
    pub(super) document: &'q Document<'q>,
    pub(super) dialect: Dialect,
}
