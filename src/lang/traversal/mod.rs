//! The traversal statement: `FOR v, e, p IN 1..3 OUTBOUND "Account/A" transfer ... RETURN v`.
//!
//! It lowers to one match, of a start vertex and a recursion, and a stage for each clause after that. Its values
//! are documents, whose rules are spelled out as the plan's functions and loose operators.

mod access;
mod calls;
mod clauses;
mod expression;
mod operators;
mod parse;
mod steering;
mod syntax;
mod tokens;
mod value;
mod walk;

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;
pub(crate) use parse::recognizes;
use syntax::Query;
use value::Value;

use super::builder::PlanBuilder;
use super::complete::Notation;
use super::statement::Statement;
use super::{Compiled, LateNames};
use crate::diagnostic::{Diagnostics, Source};
use crate::plan::{ExprId, Output, ScopeId};
use crate::schema::Schema;
use crate::value::{ScalarType, ValueType};

/// The scope of the start vertex.
const START: ScopeId = ScopeId(0);
/// The scope of the paths from it.
const WALK: ScopeId = ScopeId(1);

struct Lowering<'a> {
    statement: Statement<'a>,
    /// The variables in scope, in the order of their definitions.
    visible: IndexMap<&'a str, Value>,
    /// Where each variable was defined, also those that a COLLECT took out of scope.
    defined: HashMap<&'a str, Range<usize>>,
    /// How many of `visible` come before FOR, and so outlast a COLLECT.
    lasting: usize,
    /// Whether a FILTER here may still be moved into the walk, and the tests of each step that it has gained so.
    may_steer: bool,
    step_tests: Vec<ExprId>,
}

pub(crate) fn notation() -> Notation {
    let keywords = "FOR IN OUTBOUND INBOUND ANY GRAPH PRUNE OPTIONS FILTER LET COLLECT AGGREGATE WITH INTO SORT ASC \
        DESC LIMIT RETURN DISTINCT AND OR NOT ALL NONE true false null bfs uniqueVertices uniqueEdges";
    Notation {
        words: keywords.split(' ').chain(calls::function_names()).collect(),
        members: &["_id", "_key", "_from", "_to", "vertices", "edges"],
        marks_types: false,
    }
}

pub(crate) fn compile(
    schema: &Schema,
    source: &Arc<Source>,
    names: &mut LateNames,
) -> Result<Compiled, Diagnostics> {
    let query = parse::parse(&source.text).map_err(|error| error.refusal(source))?;
    PlanBuilder::lower(|builder| {
        lower(&query, Statement::new(schema, source, &query.walk.keyword, builder), names)
    })
}

fn lower<'a>(
    query: &'a Query,
    statement: Statement<'a>,
    names: &mut LateNames,
) -> Result<Compiled, Diagnostics> {
    let mut lowering = Lowering {
        statement,
        visible: IndexMap::new(),
        defined: HashMap::default(),
        lasting: 0,
        may_steer: false,
        step_tests: Vec::new(),
    };
    lowering.opening(query, names);
    for clause in &query.clauses {
        let first_stage = lowering.statement.stages.len();
        lowering.clause(clause);
        lowering.note_stages(first_stage);
    }
    lowering.finish_steering();
    let value = lowering.result(query);
    let output = Output { name: "value".to_owned(), ty: ValueType::of(ScalarType::Json), value };
    lowering.statement.finish(vec![output], true)
}
