//! Lowers the filters on hierarchies, and the rule that stops a walk.

use super::filters::Role;
use super::lowering::{Lowering, optional};
use super::names::Scope;
use super::sets::Test;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{Extent, Focus, Links, Set, SetId, Stop, Subtrees};
use crate::schema::VertexType;
use crate::value::Reading;

impl<'a> Lowering<'a, '_> {
    /// The inner `None` is for a constraint that is dropped with the filter of its pivots.
    #[expect(clippy::option_option, reason = "the outer one is the failure that `?` passes on")]
    pub(super) fn hierarchy_filter(&mut self, call: &Call, ty: &'a VertexType) -> Option<Option<Focus>> {
        let via = optional(call.values.first(), |_| self.first_reference(call, ty))?;
        let tree = self.hierarchy(call, via.map_or(ty, |link| link.target))?;
        let is_refinement =
            |name| matches!(name, "having" | "excluding" | "directRelation" | "excludingRoot");
        let pivot_filter = call.calls.iter().find(|call| !is_refinement(call.name));
        let nodes = Scope::Nodes(tree.target);
        let pivots = optional(pivot_filter, |filter| self.filter(filter, nodes, Role::Other));
        let [having, excluding] =
            ["having", "excluding"].map(|name| self.nodes_of(call.child(name), tree.target));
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
        if pivots.as_ref().is_some_and(Test::is_dropped) {
            return Some(None);
        }
        let pivots = pivots.map(|test| self.set_of(nodes, test));
        let subtrees = Subtrees { hierarchy: tree.id, pivots, having, excluding, extent };
        let scope = self.set(Set::Subtrees(subtrees));
        let set = match via {
            Some(link) => self.set(Set::Owners(Links { targets: Some(scope), ..Links::all(link.id) })),
            None if tree.target.name == ty.name => scope,
            // The tree is that of an interface, and so holds nodes of other types too.
            None => {
                let own = self.set(Set::Nodes(ty.name.clone()));
                self.set(Set::All(vec![scope, own]))
            }
        };
        Some(Some(Focus { set, reference: via.map(|link| link.id), subtrees }))
    }

    /// `stop_at` is the call of that name.
    pub(super) fn stop(&mut self, stop_at: &Call, ty: &'a VertexType) -> Option<Stop> {
        let rule = &stop_at.calls[0];
        match rule.name {
            "distance" => self.input(rule, 0, Reading::Count(0)).map(Stop::Distance),
            "level" => self.input(rule, 0, Reading::Count(1)).map(Stop::Level),
            _ => self.node(rule, ty).map(Stop::Node),
        }
    }

    /// `node` is the call of that name.
    pub(super) fn node(&mut self, node: &Call, ty: &'a VertexType) -> Option<SetId> {
        let test = self.filters(&node.calls[0], Scope::Nodes(ty), Role::Other)?;
        Some(self.set_of(Scope::Nodes(ty), test))
    }
}
