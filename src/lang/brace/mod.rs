//! Brace filters, such as `{@Person.age > 30 && name != "bob"}`: a test on one vertex or edge.
//!
//! The notation that embeds a filter says what its element, aliases and tags are, and where its text lies.

mod compare;
mod lower;
mod names;
mod operand;
mod parse;
mod syntax;
mod tokens;

use std::ops::Range;

use foldhash::HashMap;
pub(super) use lower::Lowering;
pub(super) use parse::{Braces, parse};
pub(super) use syntax::Filter;

use crate::diagnostic::Located;
use crate::plan::{Element, ExprId};
use crate::schema::{EdgeType, VertexType};
use crate::value::ValueType;

/// What the names in a filter stand for.
pub(super) struct Bindings<'a> {
    pub(super) this: Subject<'a>,
    /// Each hides a property of the same name.
    pub(super) aliases: HashMap<&'a str, Alias<'a>>,
    /// A tag that is left out was reported by the caller.
    pub(super) tags: HashMap<&'a str, Bound>,
    /// From bytes of the filter to bytes of the text that holds it.
    pub(super) locate: &'a Locator<'a>,
}

pub(super) type Locator<'a> = dyn Fn(Range<usize>) -> Located + 'a;

/// An element whose properties a filter may read.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) element: Element,
    pub(super) ty: ElementType<'a>,
    pub(super) presence: Presence,
}

/// Whether a row has an element. A test that mentions one is true while it is absent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Presence {
    Always,
    Maybe,
    Never,
}

pub(super) enum Alias<'a> {
    Element(Subject<'a>),
    /// It is plain already.
    Value(Bound),
}

#[derive(Clone, Copy)]
pub(super) enum ElementType<'a> {
    Vertex(&'a VertexType),
    Edge(&'a EdgeType),
    /// In a pattern statement, where an element is also a value.
    Any {
        is_edge: bool,
    },
}

/// A value that was worked out elsewhere.
pub(super) struct Bound {
    pub(super) expr: ExprId,
    pub(super) ty: ValueType,
    /// While this is true, so is each test that mentions the value.
    pub(super) missing: Option<ExprId>,
}
