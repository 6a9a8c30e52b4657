//! The sets of a listing. Each is of nodes or of edges, and a run finds it once, as a bitmap.

use super::{FilterId, InputId, ReferenceId, SetId, is_default, stored};

stored! {
    #[derive(Eq, Hash)]
    pub(crate) enum Set {
        /// All the nodes of a type.
        Nodes(String),
        /// The elements whose ids a plan gives, when its parameters have the values of these inputs.
        Passing {
            filter: FilterId,
            #[serde(default, skip_serializing_if = "is_default")]
            inputs: Vec<InputId>,
        },
        /// The members of `within` of whose attribute one item passes. A value that is no list is its one item.
        Holding { within: SetId, attribute: Attribute, test: ItemTest },
        /// The intersection of the operands. It has at least one, as `Any` does.
        All(Vec<SetId>),
        Any(Vec<SetId>),
        Except { from: SetId, without: SetId },
        /// The nodes that have one of these edges.
        Owners(Links),
        /// The nodes that they lead to.
        Targets(Links),
        /// The edges themselves.
        Edges(Links),
        Subtrees(Subtrees),
    }

    /// The edges of a reference that are among `edges` and lead into `targets`.
    #[derive(Copy, Eq, Hash)]
    pub(crate) struct Links {
        pub(crate) reference: ReferenceId,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) targets: Option<SetId>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) edges: Option<SetId>,
    }

    /// What a walk down from the pivots reaches. A node that reaches no root is never among it.
    #[derive(Copy, Eq, Hash)]
    pub(crate) struct Subtrees {
        /// From child to parent.
        pub(crate) hierarchy: ReferenceId,
        /// The nodes that the walk starts from. With `None` it starts above the roots.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) pivots: Option<SetId>,
        /// A node outside it is hidden with its subtree, unless it is a pivot.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) having: Option<SetId>,
        /// A node inside it is hidden with its subtree.
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) excluding: Option<SetId>,
        pub(crate) extent: Extent,
    }

    #[derive(Copy, Eq, Hash)]
    pub(crate) enum Extent {
        Whole,
        Descendants,
        Pivots,
        Children,
    }

    /// A property, or the two that are the ends of a range or of a list of ranges.
    #[derive(Eq, Hash)]
    pub(crate) struct Attribute {
        pub(crate) property: String,
        #[serde(default, skip_serializing_if = "is_default")]
        pub(crate) upper: Option<String>,
    }

    /// Ranges are ordered by their lower end and then their upper, and an open end is infinite.
    #[derive(Copy, Eq, Hash)]
    pub(crate) enum ItemTest {
        /// There is an item.
        Present,
        Equal(InputId),
        Less(InputId),
        LessOrEqual(InputId),
        Greater(InputId),
        GreaterOrEqual(InputId),
        /// A range passes if it shares a point with the bounds.
        Between(InputId, InputId),
        In(InputId),
        HasSubstring(InputId),
        HasPrefix(InputId),
        HasSuffix(InputId),
    }
}

impl Set {
    /// The sets that it is made from. Of a combination, the first gives the kind of its members.
    pub(crate) fn operands(&self) -> Vec<SetId> {
        match self {
            Self::Nodes(_) | Self::Passing { .. } => Vec::new(),
            Self::Holding { within, .. } => vec![*within],
            Self::All(operands) | Self::Any(operands) => operands.clone(),
            Self::Except { from, without } => vec![*from, *without],
            Self::Owners(it) | Self::Targets(it) | Self::Edges(it) => {
                it.targets.into_iter().chain(it.edges).collect()
            }
            Self::Subtrees(it) => [it.pivots, it.having, it.excluding].into_iter().flatten().collect(),
        }
    }
}

impl Links {
    pub(crate) fn all(reference: ReferenceId) -> Self {
        Self { reference, targets: None, edges: None }
    }
}

impl ItemTest {
    pub(crate) fn inputs(self) -> Vec<InputId> {
        match self {
            Self::Present => Vec::new(),
            Self::Between(low, high) => vec![low, high],
            Self::Equal(only)
            | Self::Less(only)
            | Self::LessOrEqual(only)
            | Self::Greater(only)
            | Self::GreaterOrEqual(only)
            | Self::In(only)
            | Self::HasSubstring(only)
            | Self::HasPrefix(only)
            | Self::HasSuffix(only) => vec![only],
        }
    }
}
