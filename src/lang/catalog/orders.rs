//! Lowers `orderBy` to a chain of orderings, in which each places the nodes that those before it have no value for.

use super::arguments::Keywords;
use super::lowering::{Lowering, all_of};
use super::names::Elements;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{Arity, InputId, Order, OrderId};
use crate::schema::VertexType;
use crate::value::Reading;

const DESCENDS: &Keywords<bool> = &[("ASC", false), ("DESC", true)];

/// What is ordered.
#[derive(Clone, Copy)]
pub(super) struct OrderSubject<'a> {
    pub(super) elements: Elements<'a>,
    /// Whether these are the entities that the query pages through.
    pub(super) is_queried: bool,
}

impl<'a> OrderSubject<'a> {
    pub(super) fn other(elements: Elements<'a>) -> Self {
        Self { elements, is_queried: false }
    }
}

impl<'a> Lowering<'a, '_> {
    /// The orderings of a container, if there is one.
    pub(super) fn order_chain(
        &mut self,
        container: Option<&Call>,
        subject: OrderSubject<'a>,
    ) -> Option<Vec<OrderId>> {
        self.orderings(container.map_or(&[], |it| &it.calls), subject)
    }

    pub(super) fn orderings(&mut self, calls: &[Call], subject: OrderSubject<'a>) -> Option<Vec<OrderId>> {
        Some(all_of(calls.iter().map(|call| self.ordering(call, subject)))?.concat())
    }

    fn ordering(&mut self, call: &Call, subject: OrderSubject<'a>) -> Option<Vec<OrderId>> {
        self.charge(call, 1)?;
        let misplaced =
            |this: &mut Self, fault, help| this.fail(codes::MISPLACED_CONSTRAINT, call, fault, help);
        let order = match (call.name, subject.elements) {
            ("entityPrimaryKeyNatural", _) => Order::Key { descending: self.word(call, 0, DESCENDS)? },
            ("entityPrimaryKeyExact", elements) => {
                let reading = Reading::Value(self.key(call, elements.keyed())?.ty.scalar().clone());
                Order::ListedKey(self.list(call, 0, reading, Arity::Some)?)
            }
            ("entityPrimaryKeyInFilter", _) => {
                let lists: Vec<_> = self.facts.key_lists.iter().copied().take(2).collect();
                Order::ListedKey(self.single_list(call, &lists, "`entityPrimaryKeyInSet`")?)
            }
            ("random", _) => Order::Random { seed: None },
            ("randomWithSeed", _) => {
                Order::Random { seed: Some(self.input(call, 0, Reading::Count(i64::MIN))?) }
            }
            (name, _) if name.starts_with("attribute") => return self.attribute_order(call, subject),
            ("entityProperty", Elements::Edges(reference)) => {
                return self.orderings(&call.calls, OrderSubject::other(Elements::Nodes(reference.target)));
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
            (_, Elements::Edges(_)) => {
                return misplaced(
                    self,
                    "cannot read an edge",
                    "put it in `entityProperty`, to read the far end",
                );
            }
            ("priceNatural", Elements::Nodes(ty)) => {
                let (source, descending) = (self.price_source(call, ty)?, self.word(call, 0, DESCENDS)?);
                Order::Price { source, terms: self.sale_terms(call)?, descending }
            }
            (_, Elements::Nodes(ty)) => self.reference_order(call, ty, subject.is_queried)?,
        };
        Some(vec![self.order(order)])
    }

    /// Gives no ordering if the attribute has no property in the query's locale.
    fn attribute_order(
        &mut self,
        call: &Call,
        OrderSubject { elements, is_queried }: OrderSubject<'a>,
    ) -> Option<Vec<OrderId>> {
        let name = self.name(call, 0)?;
        let resolve_attribute = self.resolve_attribute(call, elements, &name)?;
        if resolve_attribute.ty.is_list() || !resolve_attribute.ty.scalar().is_ordered() {
            return self.wrong_attribute_type(
                call,
                &name,
                &resolve_attribute,
                "an attribute that is no list and no Point",
            );
        }
        let (of_edge, reading) = (elements.is_edges(), resolve_attribute.reading());
        let listed = |list| {
            resolve_attribute.stored.clone().map(|attribute| Order::ListedValue { attribute, of_edge, list })
        };
        let order = match call.name {
            "attributeNatural" => {
                let descending = self.word(call, 1, DESCENDS)?;
                resolve_attribute.stored.map(|attribute| Order::Value { attribute, of_edge, descending })
            }
            "attributeSetExact" => listed(self.list(call, 1, reading, Arity::Some)?),
            _ => {
                self.charge(call, self.facts.value_lists.len() / 16)?;
                let (owner, attribute) = (elements.owner(), name.text);
                let fitting = self.facts.value_lists.iter().filter(|it| {
                    it.owner == owner && it.attribute == attribute && (it.is_queried || !is_queried)
                });
                let lists: Vec<_> = fitting.map(|it| it.list).collect();
                listed(self.single_list(call, &lists, &format!("`attributeInSet` on `{attribute}`"))?)
            }
        };
        Some(order.map_or_else(Vec::new, |order| vec![self.order(order)]))
    }

    fn single_list(&mut self, call: &Call, lists: &[InputId], filter: &str) -> Option<InputId> {
        if let [only] = lists {
            return Some(*only);
        }
        let found = if lists.is_empty() { "none" } else { "several" };
        let fault = format!("needs exactly one {filter} in the filter, which has {found}");
        self.missing_constraint(
            call,
            &fault,
            "give the order itself, with `entityPrimaryKeyExact` or `attributeSetExact`",
        )
    }

    fn reference_order(&mut self, call: &Call, ty: &'a VertexType, is_queried: bool) -> Option<Order> {
        let reference = self.first_reference(call, ty)?;
        let chain = self.orderings(&call.calls, OrderSubject::other(Elements::Edges(reference)))?;
        self.charge(call, self.facts.links.len())?;
        let among = self
            .facts
            .links
            .iter()
            .filter(|it| is_queried && it.reference == reference.id)
            .copied()
            .collect();
        let hierarchy = self.parent_reference(reference.target).map(|tree| tree.id);
        Some(Order::Reference { reference: reference.id, among, hierarchy, chain })
    }
}
