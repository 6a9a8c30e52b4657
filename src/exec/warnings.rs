//! What goes wrong while rows are worked out, without failing the run.

use std::sync::{Mutex, PoisonError};

use crate::diagnostic::Diagnostic;
use crate::plan::ExprId;

/// A run keeps no more than this many.
const MAX_WARNINGS: usize = 20;

/// One for each expression and code, however many rows raise it.
#[derive(Default)]
pub(crate) struct Warnings(Mutex<Vec<(ExprId, Diagnostic)>>);

impl Warnings {
    pub(crate) fn add(&self, at: ExprId, warning: Diagnostic) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let place = all.binary_search_by_key(&(at, warning.code()), |(own, it)| (*own, it.code()));
        // Keeping the least makes the choice owe nothing to the order in which threads came.
        if let Err(place) = place {
            all.insert(place, (at, warning));
            all.truncate(MAX_WARNINGS);
        }
    }

    /// In the order of their expressions.
    pub(crate) fn list(&self) -> Vec<(ExprId, Diagnostic)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
