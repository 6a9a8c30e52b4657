//! What a listing shows around its page: facets, menus and histograms.

use super::{Bounds, FetchId, InputId, OrderId, Origin, ReferenceId, SetId, Stop, is_default, stored};

stored! {
    #[derive(Default)]
    pub(crate) struct Extras {
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) hierarchies: Vec<HierarchyMenus>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) histograms: Vec<AttributeHistogram>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) price_histogram: Option<Buckets>,
    }

    /// A faceted reference that is chosen from, or summarized.
    pub(crate) struct FacetChoice {
        pub(crate) reference: ReferenceId,
        /// From a facet to its group.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) group: Option<ReferenceId>,
        /// Sets of facets, which are pooled. One that is empty is a term that nothing passes.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) selections: Vec<SetId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) rules: Vec<GroupRule>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) summary: Option<FacetSummary>,
    }

    #[derive(Copy)]
    pub(crate) struct GroupRule {
        pub(crate) effect: GroupEffect,
        /// `None` is all groups, the unnamed one too.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) groups: Option<SetId>,
    }

    #[derive(Copy, Eq)]
    pub(crate) enum GroupEffect {
        /// The group's term needs all of its selected facets.
        Conjunction,
        /// The term is joined to the others with OR.
        Disjunction,
        /// What passes the term is removed.
        Negation,
    }

    pub(crate) struct FacetSummary {
        pub(crate) name: String,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) impact: bool,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) facets: Entries,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) groups: Entries,
    }

    /// Which nodes a summary lists, and how.
    #[derive(Default)]
    pub(crate) struct Entries {
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) filter: Option<SetId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) order: Vec<OrderId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) fetch: Option<FetchId>,
    }

    /// The menus over one hierarchy.
    pub(crate) struct HierarchyMenus {
        /// The reference that leads into it, with its name. `None` where the nodes are themselves the hierarchy.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) via: Option<(String, ReferenceId)>,
        pub(crate) hierarchy: ReferenceId,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) keeps_empty: bool,
        /// The order of siblings.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) order: Vec<OrderId>,
        pub(crate) menus: Vec<Menu>,
    }

    pub(crate) struct Menu {
        pub(crate) name: String,
        pub(crate) origin: Origin,
        pub(crate) start: MenuStart,
        pub(crate) parts: MenuParts,
    }

    #[derive(Copy)]
    pub(crate) enum MenuStart {
        Roots,
        /// The node of a set that must have exactly one.
        Node(SetId),
        Pivot,
        Siblings,
        /// The path to the pivot, and how the siblings along it are shown if they are.
        Parents(Option<MenuParts>),
    }

    #[derive(Copy, Default)]
    pub(crate) struct MenuParts {
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) fetch: Option<FetchId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) stop: Option<Stop>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) statistics: Statistics,
    }

    #[derive(Copy, Default)]
    pub(crate) struct Statistics {
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) base: StatisticsBase,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) entities: bool,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) children: bool,
    }

    /// Which of the shopper's choices the counts of a menu apply.
    #[derive(Copy, Default, Eq)]
    pub(crate) enum StatisticsBase {
        #[default]
        Lifted,
        Kept,
        /// All but the facets of the reference that leads into the hierarchy.
        OwnFacetsLifted,
    }

    pub(crate) struct AttributeHistogram {
        pub(crate) name: String,
        /// `None` for a locale that has no property, and so no points.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) property: Option<String>,
        /// Whether the unit is 1, and not 0.01.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) whole: bool,
        pub(crate) buckets: Buckets,
        /// The intervals that were chosen on this attribute.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) requested: Vec<Bounds>,
    }

    #[derive(Copy)]
    pub(crate) struct Buckets {
        pub(crate) count: InputId,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) optimized: bool,
    }
}
