//! `Pipeline`: the operators that run a plan, as plain data.
//!
//! A row holds a vertex for each scope bound so far, 0 where it is absent, and a *weight*: the number of
//! equal rows that it stands for.

use std::collections::BTreeMap;

use super::{ScopeSet, TestId};
use crate::plan::{AggregateOp, Element, ExprId, OrderKey, ScopeId, VariableId, Window};
use crate::search::{Hop, TypeSet, Walk};

#[derive(Debug)]
pub(crate) struct Pipeline {
    /// Built in this order, before the rows flow. Each reads only earlier ones.
    pub(crate) tables: Vec<Table>,
    pub(crate) source: Source,
    /// What the rows of the source pass through on their way to the outputs.
    pub(crate) chain: Chain,
    pub(crate) folds: BTreeMap<ScopeId, Fold>,
    /// The operator number of the outputs.
    pub(crate) output: usize,
    /// One more than the highest [`Estimate::id`].
    pub(crate) operator_count: usize,
}

/// Runs of steps that take each row by itself, with an operator between each two that sees the rows together.
#[derive(Debug, Default)]
pub(crate) struct Chain {
    pub(crate) rows: Aggregation,
    pub(crate) phases: Vec<Phase>,
}

/// A group, a distinct, a sort or a page, and the steps that follow it.
#[derive(Debug)]
pub(crate) struct Phase {
    pub(crate) estimate: Estimate,
    pub(crate) op: StageOp,
    /// Its measures and branches are empty unless the next phase groups.
    pub(crate) rows: Aggregation,
}

/// In a nested chain, each of these works on the rows of one owner at a time.
#[derive(Debug)]
pub(crate) enum StageOp {
    Group(Grouping),
    Distinct(GroupKeys),
    Sort(Sorting),
    Page(Window),
}

#[derive(Debug)]
pub(crate) struct GroupKeys {
    pub(crate) exprs: Vec<ExprId>,
    /// The scope whose vertex gives all the keys, if it is worth remembering each vertex's group.
    pub(crate) by_vertex: Option<ScopeId>,
}

#[derive(Debug)]
pub(crate) struct Grouping {
    pub(crate) keys: GroupKeys,
    pub(crate) measures: Vec<Measure>,
    /// The variable that each measure defines.
    pub(crate) variables: Vec<VariableId>,
    /// Whether the groups are the same in whatever order the rows come, so that threads can share them.
    pub(crate) ignores_order: bool,
    /// Whether the groups leave in the order of their keys. They need not if a later sort breaks its ties by those.
    pub(crate) is_sorted: bool,
    /// The page that follows, if the groups past its end are dropped here.
    pub(crate) top: Option<Window>,
}

#[derive(Debug)]
pub(crate) struct Sorting {
    pub(crate) keys: Vec<OrderKey>,
    /// Further keys, ascending: those of the groups that it sorts.
    pub(crate) tie_breakers: Vec<ExprId>,
    pub(crate) is_stable: bool,
    /// The page that follows, if the rows past its end are dropped here.
    pub(crate) top: Option<Window>,
}

impl Chain {
    /// The steps that come after so many phases, and feed the next.
    pub(crate) fn rows_after(&self, phases: usize) -> &Aggregation {
        phases.checked_sub(1).map_or(&self.rows, |last| &self.phases[last].rows)
    }

    pub(crate) fn last_steps(&self) -> &Sequence {
        &self.rows_after(self.phases.len()).steps
    }

    /// The number of phases before the sort and the page that end a fold's chain, which its count does not see.
    pub(crate) fn counted_phases(&self) -> usize {
        let is_counted = |phase: &Phase| matches!(phase.op, StageOp::Group(_) | StageOp::Distinct(_));
        self.phases.iter().rposition(is_counted).map_or(0, |last| last + 1)
    }
}

/// An operator's number, and the rows that it is expected to give.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub(crate) id: usize,
    pub(crate) rows: f64,
}

/// Binds the first scope.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub(crate) estimate: Estimate,
    pub(crate) scope: ScopeId,
    pub(crate) access: Access,
    /// Applied to whatever `access` finds.
    pub(crate) tests: Vec<TestId>,
    /// Whether nothing reads the vertices, so that a scan may give one weighted row for many.
    pub(crate) is_only_counted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Scan,
    /// A type for which no index can answer the test is scanned.
    Lookup(TestId),
    Members(TableId),
    /// The vertices whose `"Type/key"` is this constant, or is in it. Others may come too.
    Named(ExprId),
    /// The edges into `to` that an index finds, with both of their ends.
    Edges {
        test: TestId,
        to: ScopeId,
    },
    /// One row that binds nothing.
    Unit,
}

#[derive(Debug, Default)]
pub(crate) struct Sequence {
    pub(crate) steps: Vec<Step>,
    /// The scopes of an incoming row that the steps or their consumer read.
    pub(crate) inputs: ScopeSet,
    /// The most rows that the consumer wants at once.
    pub(crate) stride: usize,
}

#[derive(Debug)]
pub(crate) struct Step {
    pub(crate) estimate: Estimate,
    pub(crate) op: Op,
    /// The most rows taken at once. It is small where each row is much work.
    pub(crate) stride: usize,
    pub(crate) reads: ScopeSet,
    /// The scopes that something later reads. The columns of the others are dropped.
    pub(crate) keep: ScopeSet,
}

#[derive(Debug)]
pub(crate) enum Op {
    Expand(Expand),
    Recurse(Recurse),
    /// Rows in which `guard` is absent pass.
    Filter {
        guard: Option<ScopeId>,
        condition: Condition,
    },
    /// Stores the size of a fold. If `bounded`, it is exact only as far as the query can tell.
    Count {
        fold: ScopeId,
        bounded: bool,
    },
    /// Multiplies each weight by the rows of a branch, and drops the rows that have none.
    Multiplicity {
        anchor: ScopeId,
        counter: Counter,
        exists_only: bool,
    },
    /// Repeats each row as often as its weight says.
    Repeat,
    Enter(Enter),
    Apply(Apply),
    Let(VariableId),
    /// Drops the variables that nothing later reads. They ascend.
    Forget(Vec<VariableId>),
}

/// Runs a nested chain for each row, and extends the row with each row that the chain gives.
#[derive(Debug)]
pub(crate) struct Apply {
    pub(crate) chain: Chain,
    /// The scopes that the chain binds.
    pub(crate) scopes: ScopeSet,
}

/// Makes a row for each vertex that the first scope of a block may have.
#[derive(Debug)]
pub(crate) struct Enter {
    pub(crate) scope: ScopeId,
    pub(crate) probe: Probe,
}

/// How an incoming row finds those vertices. It may find more than pass the scope's filters.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Probe {
    /// A vertex that the row has.
    Vertex(Element),
    /// The one of this `"Type/key"`.
    Name(ExprId),
    /// Those whose `key` equals `value`, from its index.
    Index { key: ExprId, value: ExprId },
    /// Those that a [`Table::Buckets`] holds under `value`, or without one, all.
    Bucket { table: TableId, value: Option<ExprId> },
}

impl Probe {
    pub(crate) fn value(self) -> Option<ExprId> {
        match self {
            Self::Vertex(_) => None,
            Self::Name(value) | Self::Index { value, .. } => Some(value),
            Self::Bucket { value, .. } => value,
        }
    }
}

/// Makes a row for each edge. A row whose `from` is absent passes, with `to` absent.
#[derive(Debug)]
pub(crate) struct Expand {
    pub(crate) from: ScopeId,
    pub(crate) to: ScopeId,
    /// Where to keep the edge, if anything reads it.
    pub(crate) edge: Option<Element>,
    pub(crate) hop: Hop,
    pub(crate) optional: bool,
    pub(crate) within: Option<TableId>,
    pub(crate) join: Option<Join>,
    /// Whether rows that are alike in all that is kept may be dropped. Never with `edge` or `join`.
    pub(crate) drops_repeats: bool,
}

/// Narrows the edges of an [`Expand`] by other values of the row.
#[derive(Debug)]
pub(crate) enum Join {
    /// Only the edges to the vertex of `other`. `back` leads from it to the vertices of `from`.
    Vertex { other: ScopeId, back: Hop },
    /// Only the edges to the vertices whose `key` equals `value`, found in the key's index.
    Key { key: ExprId, value: ExprId, back: Hop },
    /// Only the edges that a [`Table::Join`] holds under `value`.
    Value { table: TableId, value: ExprId },
    /// May leave out the vertices that `hop` does not reach from `other`, as a later step drops them.
    Adjacent { other: ScopeId, hop: Hop },
}

#[derive(Debug)]
pub(crate) struct Recurse {
    pub(crate) from: ScopeId,
    pub(crate) to: ScopeId,
    /// Whichever of the two has the recursion.
    pub(crate) scope: ScopeId,
    pub(crate) walk: Walk,
}

#[derive(Clone, Debug)]
pub(crate) enum Condition {
    Test(TestId),
    Expr(ExprId),
    Within(ScopeId, TableId),
    /// The vertex has one of the scope's types.
    Coercion(ScopeId),
}

/// Counts, for each row, the rows of a branch or a fold.
#[derive(Debug)]
pub(crate) enum Counter {
    /// The neighbours that lie `within` a set, each counting as its entry in the count table `factor`.
    Neighbours {
        hop: Hop,
        within: Option<TableId>,
        factor: Option<TableId>,
    },
    CountTable(TableId),
    Steps(Sequence),
    /// The distinct members of the fold.
    Members(ScopeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TableId(pub(crate) usize);

/// Something worked out once for all the vertices of a scope.
#[derive(Debug)]
pub(crate) enum Table {
    /// The vertices that `scope` has in any row.
    Set { source: Source, steps: Sequence, scope: ScopeId },
    /// For each vertex, the weight of the rows in which `scope` has it.
    Counts { source: Source, steps: Sequence, scope: ScopeId },
    /// The edges into the vertices of `source` that pass `steps`, by their origin and the vertex's `key`.
    Join { source: Source, steps: Sequence, key: ExprId, nulls_match: bool, back: Hop },
    /// The vertices of `source` that pass `steps`, by their `key`.
    Buckets { source: Source, steps: Sequence, key: Option<ExprId> },
}

/// A fold is planned apart for each use, since each leaves other branches unread.
#[derive(Debug, Default)]
pub(crate) struct Fold {
    pub(crate) counter: Option<Counter>,
    /// Its rows, without weights.
    pub(crate) members: Option<Chain>,
    /// Without an entry, an aggregate is taken over `members`.
    pub(crate) aggregates: Vec<(Measure, Aggregation)>,
    /// Whether its aggregates are kept for each vertex of its parent, which is all that they read outside.
    pub(crate) is_remembered: bool,
}

/// Rows to aggregate. Each stands for all the combinations of the rows of its `branches`.
#[derive(Debug, Default)]
pub(crate) struct Aggregation {
    pub(crate) steps: Sequence,
    /// The positions of the measures that read these rows.
    pub(crate) measures: Vec<usize>,
    pub(crate) branches: Vec<Aggregation>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Measure {
    pub(crate) expr: ExprId,
    pub(crate) op: AggregateOp,
    /// `None` counts the rows.
    pub(crate) input: Option<ExprId>,
}

impl Aggregation {
    /// The measures of these rows and of all their branches.
    pub(crate) fn all_measures(&self) -> Vec<usize> {
        self.measures.iter().copied().chain(self.branches.iter().flat_map(Self::all_measures)).collect()
    }
}

/// The vertex types of a set, for the places that take a list.
pub(crate) fn type_ids(types: &TypeSet) -> impl Iterator<Item = crate::store::TypeId> {
    types.ones().map(|ty| crate::store::TypeId(ty as u32))
}
