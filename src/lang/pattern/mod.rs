//! The pattern statement: `find().nodes({...})`, path templates such as `n().e()[3].n()`, `with` and `return`.
//!
//! Each find or template lowers to a match. Its filters and its items are brace expressions.

mod aliases;
mod ends;
mod items;
mod parse;
mod path;
mod syntax;
mod template;

use std::sync::Arc;

use aliases::Aliases;
pub(crate) use parse::recognizes;
use syntax::{Clause, Query};

use super::Compiled;
use super::builder::PlanBuilder;
use super::complete::Notation;
use super::statement::Statement;
use crate::diagnostic::{Diagnostics, Source};
use crate::plan::Stage;
use crate::plan::Window;
use crate::schema::Schema;

struct Lowering<'a> {
    statement: Statement<'a>,
    aliases: Aliases<'a>,
}

pub(crate) fn notation() -> Notation {
    let words = "find() n( as with return limit count( sum( avg( min( max( this prev_n prev_e true false null CONTAINS";
    Notation {
        words: words.split(' ').collect(),
        members: &["n(", "e(", "re(", "le(", "nodes(", "edges(", "limit(", "path_ascend(", "path_descend("],
        marks_types: true,
    }
}

pub(crate) fn compile(schema: &Schema, source: &Arc<Source>) -> Result<Compiled, Diagnostics> {
    let query = parse::parse(&source.text).map_err(|error| error.refusal(source))?;
    PlanBuilder::lower(|builder| lower(&query, Statement::new(schema, source, &query.opening, builder)))
}

fn lower<'a>(query: &'a Query, statement: Statement<'a>) -> Result<Compiled, Diagnostics> {
    let mut lowering = Lowering { statement, aliases: Aliases::default() };
    // What is returned if the statement does not say.
    let mut latest = Vec::new();
    for clause in &query.clauses {
        latest = match clause {
            Clause::Match(found) if !lowering.statement.has_room(found.hops.len() + 1, &found.first.span) => {
                return lowering.statement.finish(Vec::new(), false);
            }
            Clause::Match(found) => vec![lowering.add_match(found)],
            Clause::With(items) => lowering.with(items),
        };
    }
    let outputs = lowering.outputs(query.result.as_deref(), &latest, &query.opening);
    if let Some(limit) = &query.limit {
        let limit = lowering.statement.amount(limit);
        lowering.statement.stages.push(Stage::Page(Window::first(limit)));
    }
    lowering.statement.finish(outputs, false)
}
