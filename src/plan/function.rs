//! The functions that an expression can call.
//!
//! Most work on *documents*: the values of JSON, in one total order,
//! `null < false < true < numbers < text and times < lists < objects`. A function that meets what it cannot use gives
//! null, and the run gets a warning.

use std::ops::RangeInclusive;

macro_rules! functions {
    ($($(#[$about:meta])* $variant:ident = $name:literal, $arity:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Function {
            $($(#[$about])* $variant,)*
        }

        impl Function {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            /// Plan files hold it, so it never changes.
            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub(crate) fn arity(self) -> RangeInclusive<usize> {
                match self { $(Self::$variant => $arity),* }
            }
        }
    };
}

const MANY: usize = usize::MAX;

functions! {
    /// Any value as a document: a whole Float as an Int, and a Point or JSON as an object.
    Document = "document", 1..=1;
    /// False for null, false, zero and empty text, and otherwise true.
    Truthy = "truthy", 1..=1;
    /// A document as a number, which is 0 for what spells none.
    Number = "number", 1..=1;
    /// Bytes that compare as documents do.
    SortKey = "sort_key", 1..=1;
    /// One value for all the typed values that are equal, such as `1` and `1.0`.
    GroupKey = "group_key", 1..=1;
    /// The `"Type/key"` that a document is, or has as its `_id`. It warns of anything else.
    VertexName = "vertex_name", 1..=1;
    /// Whether the second is, or names, a vertex or an edge of the type that the first names.
    BelongsTo = "belongs_to", 2..=2;
    /// The items of all its lists, in one.
    Flatten = "flatten", 0..=MANY;
    /// Whether the first shares an Int with any other. Each is an Int or a list of them.
    Overlaps = "overlaps", 1..=MANY;
    /// The first that is not null.
    Coalesce = "coalesce", 1..=MANY;
    Length = "length", 1..=1;
    Sum = "sum", 1..=1;
    Average = "average", 1..=1;
    Min = "min", 1..=1;
    Max = "max", 1..=1;
    First = "first", 1..=1;
    Last = "last", 1..=1;
    Reverse = "reverse", 1..=1;
    Unique = "unique", 1..=1;
    SortedUnique = "sorted_unique", 1..=1;
    CountDistinct = "count_distinct", 1..=1;
    /// The others as text, with the first between them. Nulls are skipped, and a sole list stands for its items.
    Join = "join", 2..=MANY;
    Contains = "contains", 2..=2;
    Lower = "lower", 1..=1;
    Upper = "upper", 1..=1;
    Abs = "abs", 1..=1;
    Floor = "floor", 1..=1;
    /// Halves go upwards.
    Round = "round", 1..=1;
}

impl Function {
    /// Whether some operand can make it warn.
    pub(crate) fn may_warn(self) -> bool {
        matches!(self, Self::VertexName | Self::Join) || self.takes_list()
    }

    /// Whether its one operand must be a list.
    pub(crate) fn takes_list(self) -> bool {
        self.picks_item()
            || matches!(
                self,
                Self::Sum
                    | Self::Average
                    | Self::Reverse
                    | Self::Unique
                    | Self::SortedUnique
                    | Self::CountDistinct
            )
    }

    pub(super) fn picks_item(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::First | Self::Last)
    }

    /// Whether its result can hold the lists and objects of its operands.
    pub(super) fn passes_values(self) -> bool {
        use Function::{Coalesce, Document, Flatten, GroupKey, Reverse, SortedUnique, Unique};
        matches!(self, Document | GroupKey | Flatten | Coalesce | Reverse | Unique | SortedUnique)
    }
}
