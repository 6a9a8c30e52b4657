//! A brace filter as written.
//!
//! Invariant: operators of one precedence form a flat list, so only brackets and prefixes make the tree deep.

use std::ops::Range;

use crate::lang::reader::Name;
use crate::plan::BinaryOp;
use crate::value::DbValue;

/// A filter, or an expression that stands without braces.
pub(in crate::lang) struct Filter<'t> {
    /// `None` for `{}`, which accepts everything.
    pub(super) root: Option<Node<'t>>,
    pub(in crate::lang) mentions: Mentions<'t>,
}

/// What a filter names, for the notation around it to bind.
#[derive(Default)]
pub(in crate::lang) struct Mentions<'t> {
    pub(in crate::lang) tags: Vec<Name<'t>>,
    /// Each is an alias or a property.
    pub(in crate::lang) names: Vec<Name<'t>>,
    /// The first `this`, `@T` or `~index`.
    pub(in crate::lang) element: Option<Range<usize>>,
    pub(super) searches: Vec<Search<'t>>,
}

impl<'t> Filter<'t> {
    pub(in crate::lang) fn span(&self) -> Range<usize> {
        self.root.as_ref().map(|root| root.span.clone()).unwrap_or_default()
    }

    /// The name, if that is all that it is.
    pub(in crate::lang) fn sole_name(&self) -> Option<&Name<'t>> {
        if let Kind::Name(name) = &self.root.as_ref()?.kind { Some(name) } else { None }
    }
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
