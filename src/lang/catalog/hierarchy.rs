//! Lowers the filters on hierarchies, and the rule that stops a walk.

use super::filters::FilterRole;
use super::lowering::{Lowering, optional};
use super::names::Elements;
use super::sets::Predicate;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{Extent, Focus, Links, Set, SetId, Stop, Subtrees};
use crate::schema::VertexType;
use crate::value::Reading;

impl<'a> Lowering<'a, '_> {
    /// Gives `Some(None)` if the filter that picks the pivots is an empty container, which drops the constraint.
    #[expect(clippy::option_option, reason = "the outer one is the failure that `?` passes on")]
    pub(super) fn hierarchy_filter(&mut self, call: &Call, ty: &'a VertexType) -> Option<Option<Focus>> {
        let via = optional(call.values.first(), |_| self.first_reference(call, ty))?;
        let tree = self.hierarchy(call, via.map_or(ty, |reference| reference.target))?;
        let is_refinement =
            |name| matches!(name, "having" | "excluding" | "directRelation" | "excludingRoot");
        let pivot_filter = call.calls.iter().find(|call| !is_refinement(call.name));
        let nodes = Elements::Nodes(tree.target);
        let pivots = optional(pivot_filter, |filter| self.filter(filter, nodes, FilterRole::Other));
        let [having, excluding] =
            ["having", "excluding"].map(|name| self.matching_nodes(call.child(name), tree.target));
        let extent = match (call.child("directRelation"), via) {
            (Some(direct), Some(_)) if pivot_filter.is_none() => {
                let (fault, help) = ("has no pivot to be related to", "use `hierarchyWithin`, or remove it");
                return self.fail(codes::MISPLACED_CONSTRAINT, direct, fault, help);
            }
            (Some(_), Some(_)) => Extent::Pivots,
            (Some(_), None) => Extent::Children,
            (None, _) if call.child("excludingRoot").is_some() => Extent::Descendants,
            (None, _) => Extent::Whole,
        };
        let (pivots, having, excluding) = (pivots?, having?, excluding?);
        if pivots.as_ref().is_some_and(Predicate::is_dropped) {
            return Some(None);
        }
        let pivots = pivots.map(|test| self.set_of(nodes, test));
        let subtrees = Subtrees { hierarchy: tree.id, pivots, having, excluding, extent };
        let subtree_nodes = self.set(Set::Subtrees(subtrees));
        let set = match via {
            Some(reference) => {
                self.set(Set::Owners(Links { targets: Some(subtree_nodes), ..Links::all(reference.id) }))
            }
            None if tree.target.name == ty.name => subtree_nodes,
            // The tree is that of an interface, and so holds nodes of other types too.
            None => {
                let own = self.set(Set::Nodes(ty.name.clone()));
                self.set(Set::All(vec![subtree_nodes, own]))
            }
        };
        Some(Some(Focus { set, reference: via.map(|reference| reference.id), subtrees }))
    }

    /// Lowers a `stopAt(...)`.
    pub(super) fn stop(&mut self, stop_at: &Call, ty: &'a VertexType) -> Option<Stop> {
        let rule = &stop_at.calls[0];
        match rule.name {
            "distance" => self.input(rule, 0, Reading::Count(0)).map(Stop::Distance),
            "level" => self.input(rule, 0, Reading::Count(1)).map(Stop::Level),
            _ => self.node(rule, ty).map(Stop::Node),
        }
    }

    /// Lowers a `node(filterBy(...))`.
    pub(super) fn node(&mut self, node: &Call, ty: &'a VertexType) -> Option<SetId> {
        let test = self.filters(&node.calls[0], Elements::Nodes(ty), FilterRole::Other)?;
        Some(self.set_of(Elements::Nodes(ty), test))
    }
}
