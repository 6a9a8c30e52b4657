//! The list of rewrites, and the switches that let tests hold each to the same answers.

/// A way to do less work than following the query's edges in the order written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rewrite {
    /// Start at the cheapest scope, and walk edges backwards from it.
    ChooseStart,
    /// Follow first the edge that leaves the fewest rows.
    OrderEdges,
    /// Run a filter on one property and constants as a typed loop over its column.
    TestColumns,
    /// Find a scope's vertices in an index.
    UseIndexes,
    /// Evaluate a scope's filters once, into a bitmap.
    ReduceFilters,
    /// Carry such a bitmap along the tree, as a semi-join.
    PushSemiJoins,
    /// Count the rows of a branch that nothing reads, and carry the count as the row's weight.
    CountBranches,
    /// Count once for each vertex, from the leaves up, rather than once for each row.
    TabulateCounts,
    /// Make such a table from the few vertices that are counted.
    PushCounts,
    /// Stop counting once the filters on a count are settled.
    BoundCounts,
    /// Meet equality with a tag by identity, a key look-up or a hash table.
    JoinOnTags,
    /// Intersect neighbour lists before the edge that closes a cycle.
    CloseCycles,
    /// Where only the existence of a row matters, reach each vertex once after several hops.
    DropRepeats,
    /// Aggregate independent branches apart, and multiply.
    FactorAggregates,
    /// Look a group up once for each vertex, when one vertex gives all its keys.
    GroupByVertex,
    /// Keep only the leading rows of an order with a limit.
    KeepTopRows,
}

impl Rewrite {
    pub(crate) const NAMED: [(&str, Self); 16] = [
        ("choose-start", Self::ChooseStart),
        ("order-edges", Self::OrderEdges),
        ("test-columns", Self::TestColumns),
        ("use-indexes", Self::UseIndexes),
        ("reduce-filters", Self::ReduceFilters),
        ("push-semi-joins", Self::PushSemiJoins),
        ("count-branches", Self::CountBranches),
        ("tabulate-counts", Self::TabulateCounts),
        ("push-counts", Self::PushCounts),
        ("bound-counts", Self::BoundCounts),
        ("join-on-tags", Self::JoinOnTags),
        ("close-cycles", Self::CloseCycles),
        ("drop-repeats", Self::DropRepeats),
        ("factor-aggregates", Self::FactorAggregates),
        ("group-by-vertex", Self::GroupByVertex),
        ("keep-top-rows", Self::KeepTopRows),
    ];
}

/// When the optimizer applies a rewrite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Switch {
    /// Never.
    Off,
    /// Where it is estimated to pay.
    #[default]
    ByCost,
    /// Wherever it is valid.
    Forced,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Switches([Switch; Rewrite::NAMED.len()]);

impl Switches {
    pub(crate) fn set(&mut self, rewrite: Rewrite, switch: Switch) {
        self.0[rewrite as usize] = switch;
    }

    /// Whether to apply a rewrite at a place where it is valid.
    pub(crate) fn decide(self, rewrite: Rewrite, pays: bool) -> bool {
        match self.0[rewrite as usize] {
            Switch::Off => false,
            Switch::ByCost => pays,
            Switch::Forced => true,
        }
    }

    pub(crate) fn allows(self, rewrite: Rewrite) -> bool {
        self.decide(rewrite, true)
    }

    pub(crate) fn forces(self, rewrite: Rewrite) -> bool {
        self.decide(rewrite, false)
    }
}
