//! The notations: each turns text into a `Plan`, and needs only a `Schema`.
//!
//! Invariant: a notation spells its quirks out as expressions. Nothing here evaluates, or knows of the data.

mod brace;
mod builder;
pub(crate) mod catalog;
pub(crate) mod complete;
mod contradiction;
pub(crate) mod directive;
mod doubt;
mod late_names;
mod meeting;
pub(crate) mod pattern;
mod places;
mod reader;
mod statement;
pub(crate) mod traversal;

pub(crate) use late_names::LateNames;
pub(crate) use places::Places;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::plan::Program;

/// What every notation makes of a valid text.
pub(crate) struct Compiled {
    pub(crate) program: Program,
    pub(crate) places: Places,
    /// Only a directive query has one.
    pub(crate) dialect: Option<directive::Dialect>,
    pub(crate) warnings: Diagnostics,
    /// Why a valid query cannot run here: it passes arguments that only an adapter understands.
    pub(crate) unrunnable: Option<Diagnostic>,
}

impl Compiled {
    fn new(program: impl Into<Program>, places: Places, warnings: Diagnostics) -> Self {
        Self { program: program.into(), places, dialect: None, warnings, unrunnable: None }
    }
}
