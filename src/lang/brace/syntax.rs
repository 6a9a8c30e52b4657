//! A brace filter as written.
//!
//! Invariant: operators of one precedence form a flat list, so only brackets and prefixes make the tree deep.

use std::ops::Range;

use crate::plan::BinaryOp;
use crate::value::DbValue;

pub(in crate::lang) struct Filter<'t> {
    /// `None` for `{}`, which accepts everything.
    pub(super) root: Option<Node<'t>>,
    /// Each mention of a tag.
    pub(in crate::lang) tags: Vec<Name<'t>>,
    pub(super) searches: Vec<Search<'t>>,
}

#[derive(Clone)]
pub(in crate::lang) struct Name<'t> {
    pub(in crate::lang) text: &'t str,
    pub(in crate::lang) span: Range<usize>,
}

pub(super) struct Node<'t> {
    pub(super) kind: Kind<'t>,
    pub(super) span: Range<usize>,
}

pub(super) enum Kind<'t> {
    Literal(DbValue),
    Parameter(&'t str),
    Tag(&'t str),
    This,
    /// An alias or a property.
    Name(Name<'t>),
    /// `@T`
    Type(Name<'t>),
    Member(Box<Node<'t>>, Vec<Name<'t>>),
    /// Some item is not a literal.
    List(Vec<Node<'t>>),
    Search(Search<'t>),
    Not(Box<Node<'t>>),
    Negate(Box<Node<'t>>),
    Arithmetic(Box<Node<'t>>, Vec<(BinaryOp, Node<'t>)>),
    Tests(Box<Node<'t>>, Vec<Test<'t>>),
    And(Vec<Node<'t>>),
    Or(Vec<Node<'t>>),
}

/// `~index CONTAINS words`
#[derive(Clone)]
pub(super) struct Search<'t> {
    pub(super) index: Name<'t>,
    pub(super) words: Words<'t>,
}

#[derive(Clone)]
pub(super) enum Words<'t> {
    Literal(String),
    Parameter(&'t str),
}

/// What follows the value under test.
pub(super) enum Test<'t> {
    Binary(TestOp, Node<'t>),
    IsNull { negated: bool },
}

#[derive(Clone, Copy)]
pub(super) enum TestOp {
    Compare(BinaryOp),
    Range { inclusive: bool },
    In { negated: bool },
    Regex,
    Contains,
}
