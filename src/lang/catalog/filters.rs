//! Lowers a filter, wherever it stands. What only the top of the main filter allows is in `main_filter`.

use super::lowering::{Lowering, all_of};
use super::names::{Elements, ResolvedReference};
use super::sets::Predicate;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{Arity, ItemTest, Links, Set, SetId};
use crate::schema::VertexType;
use crate::value::Reading;

/// Where a filter stands, which decides what it may hold and what orderings may refer to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FilterRole {
    /// In the query's own `filterBy`, on the queried entity.
    Main,
    /// On the queried entity too, but inside `userFilter`.
    UserFilter,
    /// On any other node, or on an edge.
    Other,
}

impl<'a> Lowering<'a, '_> {
    /// The conjunction of the filters in a container.
    pub(super) fn filters(
        &mut self,
        container: &Call,
        elements: Elements<'a>,
        role: FilterRole,
    ) -> Option<Predicate> {
        all_of(container.calls.iter().map(|call| self.filter(call, elements, role))).map(Predicate::all)
    }

    /// The nodes that pass a container's filters. The inner `None` is for a container that is absent or dropped.
    #[expect(clippy::option_option, reason = "the outer one is the failure that `?` passes on")]
    pub(super) fn matching_nodes(
        &mut self,
        container: Option<&Call>,
        ty: &'a VertexType,
    ) -> Option<Option<SetId>> {
        let Some(container) = container else { return Some(None) };
        let test = self.filters(container, Elements::Nodes(ty), FilterRole::Other)?;
        Some(self.optional_set(Elements::Nodes(ty), test))
    }

    pub(super) fn filter(
        &mut self,
        call: &Call,
        elements: Elements<'a>,
        role: FilterRole,
    ) -> Option<Predicate> {
        self.charge(call, 1)?;
        let misplaced =
            |this: &mut Self, fault, help| this.fail(codes::MISPLACED_CONSTRAINT, call, fault, help);
        let follows_edges = matches!(call.name, "referenceHaving" | "facetHaving") || is_hierarchical(call);
        match (call.name, elements) {
            _ if call.is_empty_container() => Some(Predicate::Dropped),
            ("and", _) => self.filters(call, elements, role),
            ("or", _) => {
                all_of(call.calls.iter().map(|call| self.filter(call, elements, role))).map(Predicate::any)
            }
            ("not", _) => Some(self.filters(call, elements, role)?.within(Predicate::Not)),
            ("entityPrimaryKeyInSet", _) => self.key_test(call, elements, role),
            (name, _) if name.starts_with("attribute") => {
                self.attribute_filter(call, elements, role).map(|filter| filter.predicate)
            }
            ("entityHaving", Elements::Edges(reference)) => Some(
                self.filters(call, Elements::Nodes(reference.target), FilterRole::Other)?
                    .within(Predicate::Target),
            ),
            ("entityHaving", _) => misplaced(
                self,
                "stands where there is no edge to follow",
                "put it in `referenceHaving` or `facetHaving`, or write its filters by themselves",
            ),
            (_, Elements::Edges(_)) if follows_edges => misplaced(
                self,
                "cannot test an edge",
                "put it in `entityHaving`, to test the node at the far end",
            ),
            (name, _) if follows_edges && name != "facetHaving" && role == FilterRole::UserFilter => {
                misplaced(
                    self,
                    "cannot stand in `userFilter`",
                    "move it out of `userFilter`, or select facets with `facetHaving`",
                )
            }
            (_, Elements::Nodes(ty)) if is_hierarchical(call) => Some(
                self.hierarchy_filter(call, ty)?
                    .map_or(Predicate::Dropped, |focus| Predicate::InSet(focus.set)),
            ),
            (_, Elements::Nodes(ty)) if follows_edges => {
                let (_, links) = self.edges_having(call, ty)?;
                Some(links.map_or(Predicate::Dropped, |links| Predicate::InSet(self.set(Set::Owners(links)))))
            }
            _ => misplaced(
                self,
                "is not at the top of the query's own `filterBy`",
                "move it there, with nothing but `and` around it",
            ),
        }
    }

    /// The reference that a `referenceHaving` or a `facetHaving` names, and the edges of it that pass. These are
    /// `None` if all its filters are empty containers, which drops the constraint.
    pub(super) fn edges_having(
        &mut self,
        call: &Call,
        ty: &'a VertexType,
    ) -> Option<(ResolvedReference<'a>, Option<Links>)> {
        let reference = if call.name == "facetHaving" {
            self.faceted(call, ty)?.1
        } else {
            self.first_reference(call, ty)?
        };
        let test = self.filters(call, Elements::Edges(reference), FilterRole::Other)?;
        Some((reference, (call.calls.is_empty() || !test.is_dropped()).then(|| self.links(reference, test))))
    }

    fn key_test(&mut self, call: &Call, elements: Elements<'a>, role: FilterRole) -> Option<Predicate> {
        let key = self.key(call, elements.keyed())?;
        let list = self.list(call, 0, Reading::Value(key.ty.scalar().clone()), Arity::Any)?;
        if role != FilterRole::Other {
            self.facts.key_lists.push(list);
        }
        let test = Predicate::Value(key.name.clone(), ItemTest::In(list));
        Some(if elements.is_edges() { test.within(Predicate::Target) } else { test })
    }
}

pub(super) fn is_hierarchical(filter: &Call) -> bool {
    filter.name.starts_with("hierarchyWithin")
}
