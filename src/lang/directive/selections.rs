//! Walks the selections of a query's syntax.

use async_graphql_parser::Positioned;
use async_graphql_parser::types::{Selection, SelectionSet};

/// Visits each selection as written, at any depth.
pub(super) fn visit_selections<'q>(set: &'q SelectionSet, visit: &mut impl FnMut(&'q Selection)) {
    for Positioned { node: selection, .. } in &set.items {
        visit(selection);
        match selection {
            Selection::Field(field) => visit_selections(&field.node.selection_set.node, visit),
            Selection::InlineFragment(inline) => visit_selections(&inline.node.selection_set.node, visit),
            Selection::FragmentSpread(_) => {}
        }
    }
}
