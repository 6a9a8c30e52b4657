//! `Listing`: a plan for one page of nodes and what is shown around it, which gives one JSON value.
//!
//! Its filters are [`Set`]s of nodes or edges. Whatever tests an element's own values is an ordinary [`Plan`]
//! among `filters`, and the other sets combine those and carry them along references.
//!
//! Invariants: the parts lie in arrays, and each comes after those of its own kind that it names. The names of
//! the members and variants of [`Request`] are words of the plan file, so none of them ever changes.

mod display;
mod extras;
mod input;
mod sets;
mod shown;
mod validate;

use std::sync::{Arc, LazyLock};

pub(crate) use extras::*;
pub(crate) use input::{Arity, Input, Item, Origin};
use serde::{Deserialize, Serialize};
pub(crate) use sets::*;
pub(crate) use shown::*;

use super::{ExprId, Output, Parameter, Plan, SchemaDependency};
use crate::value::{ScalarType, ValueType};

/// Declares plain data for a plan file, which refuses any member that it does not know.
macro_rules! stored {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "snake_case", deny_unknown_fields)]
        $item
    )*};
}
use stored;

macro_rules! ids {
    ($($id:ident => $($field:ident).+: $item:ty;)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub(crate) struct $id(pub(crate) usize);

        impl std::ops::Index<$id> for Listing {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$($field).+[id.0]
            }
        }
    )*};
}

ids! {
    InputId => inputs: Input;
    FilterId => filters: Arc<Plan>;
    ReferenceId => request.references: Reference;
    SetId => request.sets: Set;
    OrderId => request.orders: Order;
    FetchId => request.fetches: Fetch;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Listing {
    /// The type that it lists, or the first of those that it searches.
    pub(crate) vertex_type: String,
    pub(crate) parameters: Vec<Parameter>,
    /// What it relies on in the schema, each once.
    pub(crate) assumptions: Vec<SchemaDependency>,
    pub(crate) inputs: Vec<Input>,
    /// Each has one output, the id of a vertex or an edge.
    pub(crate) filters: Vec<Arc<Plan>>,
    pub(crate) request: Request,
}

stored! {
    pub(crate) struct Request {
        pub(crate) references: Vec<Reference>,
        pub(crate) sets: Vec<Set>,
        pub(crate) orders: Vec<Order>,
        pub(crate) fetches: Vec<Fetch>,
        /// Their results follow each other.
        pub(crate) searches: Vec<Search>,
        pub(crate) paging: Paging,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) telemetry: bool,
    }

    /// An edge field.
    #[derive(Eq, Hash)]
    pub(crate) struct Reference {
        pub(crate) owner: String,
        pub(crate) edge: String,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) incoming: bool,
        pub(crate) target: String,
    }

    /// The nodes of one type that pass `filter`, `focus`, `prices` and `choices`.
    pub(crate) struct Search {
        pub(crate) filter: SetId,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) focus: Option<Focus>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) prices: Option<PriceFilter>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) choices: Choices,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) order: Vec<OrderId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) fetch: Option<FetchId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) extras: Extras,
    }

    /// The part of a hierarchy that the nodes must be in, or be linked into.
    pub(crate) struct Focus {
        /// The nodes that pass.
        pub(crate) set: SetId,
        /// `None` where the nodes are themselves the hierarchy.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) reference: Option<ReferenceId>,
        pub(crate) subtrees: Subtrees,
    }

    /// Requires a sellable price that passes `terms`.
    pub(crate) struct PriceFilter {
        pub(crate) source: PriceSource,
        pub(crate) terms: PriceTerms,
        /// Bounds on the price for sale that are never lifted.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) between: Option<Bounds>,
    }

    pub(crate) struct PriceSource {
        pub(crate) reference: ReferenceId,
        /// The property of the owner that says how its prices combine.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) handling: Option<String>,
    }

    /// With a currency and lists, a node may have a price for sale.
    #[derive(Copy, Default)]
    pub(crate) struct PriceTerms {
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) currency: Option<InputId>,
        /// The most preferred first.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) lists: Option<InputId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) valid_at: Option<InputId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) without_tax: bool,
    }

    /// The part of the filter that extra results may lift.
    #[derive(Default)]
    pub(crate) struct Choices {
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) others: Vec<SetId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) intervals: Vec<SetId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) price: Option<Bounds>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) facets: Vec<FacetChoice>,
    }

    #[derive(Copy)]
    pub(crate) enum Paging {
        Page { number: InputId, size: InputId },
        Strip { offset: InputId, limit: InputId },
    }
}

/// The least and the greatest, both included.
pub(crate) type Bounds = [InputId; 2];

/// A plan file leaves out a member that has its default value.
pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl PriceTerms {
    pub(crate) fn sells(&self) -> bool {
        self.currency.is_some() && self.lists.is_some()
    }
}

impl Listing {
    /// The one output of every listing.
    pub(crate) fn outputs() -> &'static [Output] {
        static RESPONSE: LazyLock<Output> = LazyLock::new(|| Output {
            name: "response".to_owned(),
            ty: ValueType::of(ScalarType::Json).with_nullable(false),
            value: ExprId(0),
        });
        std::slice::from_ref(&RESPONSE)
    }

    pub(super) fn dependencies(&self) -> Vec<SchemaDependency> {
        let own = SchemaDependency::Type(self.vertex_type.clone());
        let others = self.assumptions.iter().filter(|&it| *it != own).cloned();
        std::iter::once(own.clone()).chain(others).collect()
    }
}
