//! Lowers a filter, wherever it stands. What only the top of the main filter allows is in `main_filter`.

use super::lowering::{Lowering, all_of};
use super::names::{Link, Scope};
use super::sets::Test;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{Arity, ItemTest, Links, Set, SetId};
use crate::schema::VertexType;
use crate::value::Reading;

/// Whose filter it is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The main filter's, on the queried entity.
    Queried,
    /// The same, inside `userFilter`.
    Chosen,
    /// On any other node, or on an edge.
    Other,
}

impl<'a> Lowering<'a, '_> {
    /// All the filters of a container.
    pub(super) fn filters(&mut self, container: &Call, scope: Scope<'a>, role: Role) -> Option<Test> {
        all_of(container.calls.iter().map(|call| self.filter(call, scope, role))).map(Test::all)
    }

    /// The nodes that pass a container's filters. The inner `None` is for a container that is absent or dropped.
    #[expect(clippy::option_option, reason = "the outer one is the failure that `?` passes on")]
    pub(super) fn nodes_of(&mut self, container: Option<&Call>, ty: &'a VertexType) -> Option<Option<SetId>> {
        let Some(container) = container else { return Some(None) };
        let test = self.filters(container, Scope::Nodes(ty), Role::Other)?;
        Some(self.restriction(Scope::Nodes(ty), test))
    }

    pub(super) fn filter(&mut self, call: &Call, scope: Scope<'a>, role: Role) -> Option<Test> {
        self.spend(call, 1)?;
        let misplaced =
            |this: &mut Self, fault, help| this.fail(codes::MISPLACED_CONSTRAINT, call, fault, help);
        let follows_edges = matches!(call.name, "referenceHaving" | "facetHaving") || is_hierarchical(call);
        match (call.name, scope) {
            _ if call.is_void() => Some(Test::Dropped),
            ("and", _) => self.filters(call, scope, role),
            ("or", _) => all_of(call.calls.iter().map(|call| self.filter(call, scope, role))).map(Test::any),
            ("not", _) => Some(self.filters(call, scope, role)?.within(Test::Not)),
            ("entityPrimaryKeyInSet", _) => self.key_test(call, scope, role),
            (name, _) if name.starts_with("attribute") => self.attribute_test(call, scope, role),
            ("entityHaving", Scope::Edges(link)) => {
                Some(self.filters(call, Scope::Nodes(link.target), Role::Other)?.within(Test::Target))
            }
            ("entityHaving", _) => misplaced(
                self,
                "stands where there is no edge to follow",
                "put it in `referenceHaving` or `facetHaving`, or write its filters by themselves",
            ),
            (_, Scope::Edges(_)) if follows_edges => misplaced(
                self,
                "cannot test an edge",
                "put it in `entityHaving`, to test the node at the far end",
            ),
            (name, _) if follows_edges && name != "facetHaving" && role == Role::Chosen => misplaced(
                self,
                "cannot stand in `userFilter`",
                "move it out of `userFilter`, or select facets with `facetHaving`",
            ),
            (_, Scope::Nodes(ty)) if is_hierarchical(call) => {
                Some(self.hierarchy_filter(call, ty)?.map_or(Test::Dropped, |focus| Test::Among(focus.set)))
            }
            (_, Scope::Nodes(ty)) if follows_edges => {
                let (_, links) = self.edges_having(call, ty)?;
                Some(links.map_or(Test::Dropped, |links| Test::Among(self.set(Set::Owners(links)))))
            }
            _ => misplaced(
                self,
                "is not at the top of the query's own `filterBy`",
                "move it there, with nothing but `and` around it",
            ),
        }
    }

    /// The edges that a `referenceHaving` or a `facetHaving` asks for, unless it is dropped.
    pub(super) fn edges_having(
        &mut self,
        call: &Call,
        ty: &'a VertexType,
    ) -> Option<(Link<'a>, Option<Links>)> {
        let link = if call.name == "facetHaving" {
            self.faceted(call, ty)?.1
        } else {
            self.first_reference(call, ty)?
        };
        let test = self.filters(call, Scope::Edges(link), Role::Other)?;
        Some((link, (call.calls.is_empty() || !test.is_dropped()).then(|| self.links(link, test))))
    }

    fn key_test(&mut self, call: &Call, scope: Scope<'a>, role: Role) -> Option<Test> {
        let key = self.key(call, scope.keyed())?;
        let list = self.list(call, 0, Reading::Value(key.ty.scalar().clone()), Arity::Any)?;
        if role != Role::Other {
            self.facts.key_lists.push(list);
        }
        let test = Test::Value(key.name.clone(), ItemTest::In(list));
        Some(if scope.is_edges() { test.within(Test::Target) } else { test })
    }
}

pub(super) fn is_hierarchical(filter: &Call) -> bool {
    filter.name.starts_with("hierarchyWithin")
}
