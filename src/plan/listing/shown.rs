//! The order in which a listing shows nodes and edges, and what it shows of each.

use super::{
    Attribute, FetchId, InputId, Links, OrderId, Paging, PriceSource, PriceTerms, ReferenceId, SetId,
    is_default, stored,
};

stored! {
    /// One link of a chain of fallbacks: it places what it has a value for, and leaves the rest to the next.
    /// Ties go by key. What is ordered is a node, or an edge with the node that it leads to.
    pub(crate) enum Order {
        Key {
            #[serde(default, skip_serializing_if = "is_default")]
            descending: bool,
        },
        /// By the first position of the key in a list.
        ListedKey(InputId),
        Value {
            attribute: Attribute,
            #[serde(default, skip_serializing_if = "is_default")]
            of_edge: bool,
            #[serde(default, skip_serializing_if = "is_default")]
            descending: bool,
        },
        ListedValue {
            attribute: Attribute,
            #[serde(default, skip_serializing_if = "is_default")]
            of_edge: bool,
            list: InputId,
        },
        /// By the price for sale.
        Price {
            source: PriceSource,
            terms: PriceTerms,
            #[serde(default, skip_serializing_if = "is_default")]
            descending: bool,
        },
        Random {
            #[serde(default, skip_serializing_if = "is_default")]
            seed: Option<InputId>,
        },
        /// By the rank that `chain` gives one edge of the node. Of the edges that have a value and are in all of
        /// `among`, that is the one to the lowest key. With a `hierarchy` it is the one whose target comes first in
        /// depth-first order, and that position is compared before the rank.
        Reference {
            reference: ReferenceId,
            #[serde(default, skip_serializing_if = "is_default")]
            among: Vec<Links>,
            #[serde(default, skip_serializing_if = "is_default")]
            hierarchy: Option<ReferenceId>,
            chain: Vec<OrderId>,
        },
    }

    /// What is shown of a node beside its type and key.
    #[derive(Default)]
    pub(crate) struct Fetch {
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) attributes: Option<Vec<Shown>>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) associated_data: Option<Vec<Shown>>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) prices: Option<PriceContent>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) parents: Option<ParentContent>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) references: Option<Vec<ReferenceContent>>,
    }

    pub(crate) struct Shown {
        pub(crate) name: String,
        /// With one, the value is a member of a map by locale.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) locale: Option<String>,
        pub(crate) attribute: Attribute,
    }

    pub(crate) struct PriceContent {
        pub(crate) source: PriceSource,
        pub(crate) terms: PriceTerms,
        /// Without it, all prices are shown. With it, those that pass `terms`, or would with these lists too.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) further_lists: Option<InputId>,
    }

    pub(crate) struct ParentContent {
        pub(crate) hierarchy: ReferenceId,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) stop: Option<Stop>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) fetch: Option<FetchId>,
    }

    /// Where a walk through a hierarchy ends. It shows the node that meets the condition, and goes no further.
    #[derive(Copy)]
    pub(crate) enum Stop {
        Distance(InputId),
        Level(InputId),
        Node(SetId),
    }

    pub(crate) struct ReferenceContent {
        pub(crate) name: String,
        pub(crate) links: Links,
        /// From a target to its group.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) group: Option<ReferenceId>,
        /// With it, the edges are bundled by group before `order` applies.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) group_order: Option<Vec<OrderId>>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) order: Vec<OrderId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) paging: Option<Paging>,
        /// Of the edge.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) attributes: Option<Vec<Shown>>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) fetch: Option<FetchId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) group_fetch: Option<FetchId>,
    }
}
