//! Lowers orderings to chains of fallbacks.

use super::arguments::Words;
use super::lowering::{Lowering, all_of};
use super::names::Scope;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{Arity, InputId, Order, OrderId};
use crate::schema::VertexType;
use crate::value::Reading;

const DESCENDS: &Words<bool> = &[("ASC", false), ("DESC", true)];

/// What is ordered.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) scope: Scope<'a>,
    pub(super) is_queried: bool,
}

impl<'a> Subject<'a> {
    pub(super) fn other(scope: Scope<'a>) -> Self {
        Self { scope, is_queried: false }
    }
}

impl<'a> Lowering<'a, '_> {
    /// The orderings of a container, if there is one.
    pub(super) fn chain(&mut self, container: Option<&Call>, subject: Subject<'a>) -> Option<Vec<OrderId>> {
        self.orderings(container.map_or(&[], |it| &it.calls), subject)
    }

    pub(super) fn orderings(&mut self, calls: &[Call], subject: Subject<'a>) -> Option<Vec<OrderId>> {
        Some(all_of(calls.iter().map(|call| self.ordering(call, subject)))?.concat())
    }

    fn ordering(&mut self, call: &Call, subject: Subject<'a>) -> Option<Vec<OrderId>> {
        self.spend(call, 1)?;
        let misplaced =
            |this: &mut Self, fault, help| this.fail(codes::MISPLACED_CONSTRAINT, call, fault, help);
        let order = match (call.name, subject.scope) {
            ("entityPrimaryKeyNatural", _) => Order::Key { descending: self.word(call, 0, DESCENDS)? },
            ("entityPrimaryKeyExact", scope) => {
                let reading = Reading::Value(self.key(call, scope.keyed())?.ty.scalar().clone());
                Order::ListedKey(self.list(call, 0, reading, Arity::Some)?)
            }
            ("entityPrimaryKeyInFilter", _) => {
                let lists: Vec<_> = self.facts.key_lists.iter().copied().take(2).collect();
                Order::ListedKey(self.only_list(call, &lists, "`entityPrimaryKeyInSet`")?)
            }
            ("random", _) => Order::Random { seed: None },
            ("randomWithSeed", _) => {
                Order::Random { seed: Some(self.input(call, 0, Reading::Count(i64::MIN))?) }
            }
            (name, _) if name.starts_with("attribute") => return self.attribute_order(call, subject),
            ("entityProperty", Scope::Edges(link)) => {
                return self.orderings(&call.calls, Subject::other(Scope::Nodes(link.target)));
            }
            ("entityProperty", _) => {
                let help = "put it in `referenceProperty`, or write its orderings by themselves";
                return misplaced(self, "stands where there is no edge to follow", help);
            }
            ("entityGroupProperty", _) => {
                let help =
                    "put it first in the `orderBy` of `referenceContent`, on a `@facet` with a `group`";
                return misplaced(self, "has no groups to order here", help);
            }
            (_, Scope::Edges(_)) => {
                return misplaced(
                    self,
                    "cannot read an edge",
                    "put it in `entityProperty`, to read the far end",
                );
            }
            ("priceNatural", Scope::Nodes(ty)) => {
                let (source, descending) = (self.price_source(call, ty)?, self.word(call, 0, DESCENDS)?);
                Order::Price { source, terms: self.sale_terms(call)?, descending }
            }
            (_, Scope::Nodes(ty)) => self.reference_order(call, ty, subject.is_queried)?,
        };
        Some(vec![self.order(order)])
    }

    /// It is empty where the query's locale has no such property.
    fn attribute_order(
        &mut self,
        call: &Call,
        Subject { scope, is_queried }: Subject<'a>,
    ) -> Option<Vec<OrderId>> {
        let name = self.name(call, 0)?;
        let readable = self.readable(call, scope, &name)?;
        if readable.ty.is_list() || !readable.ty.scalar().is_ordered() {
            return self.unsuited(call, &name, &readable, "an attribute that is no list and no Point");
        }
        let (of_edge, reading) = (scope.is_edges(), readable.reading());
        let listed =
            |list| readable.stored.clone().map(|attribute| Order::ListedValue { attribute, of_edge, list });
        let order = match call.name {
            "attributeNatural" => {
                let descending = self.word(call, 1, DESCENDS)?;
                readable.stored.map(|attribute| Order::Value { attribute, of_edge, descending })
            }
            "attributeSetExact" => listed(self.list(call, 1, reading, Arity::Some)?),
            _ => {
                self.spend(call, self.facts.value_lists.len() / 16)?;
                let of = (scope.owner(), name.text);
                let fitting =
                    self.facts.value_lists.iter().filter(|it| it.of == of && (it.is_queried || !is_queried));
                let lists: Vec<_> = fitting.map(|it| it.list).collect();
                listed(self.only_list(call, &lists, &format!("`attributeInSet` on `{}`", of.1))?)
            }
        };
        Some(order.map(|order| self.order(order)).into_iter().collect())
    }

    fn only_list(&mut self, call: &Call, lists: &[InputId], filter: &str) -> Option<InputId> {
        if let [only] = lists {
            return Some(*only);
        }
        let found = if lists.is_empty() { "none" } else { "several" };
        let fault = format!("needs exactly one {filter} in the filter, which has {found}");
        self.lack(call, &fault, "give the order itself, with `entityPrimaryKeyExact` or `attributeSetExact`")
    }

    fn reference_order(&mut self, call: &Call, ty: &'a VertexType, is_queried: bool) -> Option<Order> {
        let link = self.first_reference(call, ty)?;
        let chain = self.orderings(&call.calls, Subject::other(Scope::Edges(link)))?;
        self.spend(call, self.facts.links.len())?;
        let among =
            self.facts.links.iter().filter(|it| is_queried && it.reference == link.id).copied().collect();
        let hierarchy = self.tree(link.target).map(|tree| tree.id);
        Some(Order::Reference { reference: link.id, among, hierarchy, chain })
    }
}
