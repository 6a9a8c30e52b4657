//! The directive language: GraphQL whose directives filter, fold and output.
//!
//! A query is resolved against the schema into a [`tree::Tree`], whose nesting is checked, and which is then
//! lowered to a plan. Each stage goes on after an error, so that one run reports all of them.

mod arguments;
mod complete;
mod context;
mod dialect;
mod directives;
mod fields;
mod fragments;
mod lower;
pub(crate) mod mentions;
mod nesting;
mod operators;
mod resolve;
mod selections;
mod tree;

use async_graphql_parser::Positioned;
use async_graphql_parser::types::{ExecutableDocument, OperationDefinition, OperationType};
pub(crate) use complete::complete;
use context::Context;
pub use dialect::Dialect;

use crate::diagnostic::{Diagnostic, Diagnostics, Report, codes};
use crate::lang::Compiled;
use crate::lang::builder::PlanBuilder;
use crate::schema::Schema;
use crate::schema::graphql::Document;

/// With no dialect given, the query and the schema decide.
pub(crate) fn compile(
    schema: &Schema,
    document: &Document,
    chosen: Option<Dialect>,
) -> Result<Compiled, Diagnostics> {
    let syntax = document.parse_query()?;
    let operation = only_query(document, &syntax)?;
    let dialect = chosen.unwrap_or_else(|| Dialect::detect(schema, &syntax, &operation.node));
    let compile_as = |dialect| {
        PlanBuilder::lower(|builder| {
            run_passes(Context { schema, document, dialect }, &syntax, &operation.node, builder)
        })
    };
    compile_as(dialect).map_err(|errors| {
        if dialect != Dialect::Classic || compile_as(Dialect::Relaxed).is_err() {
            return errors;
        }
        let how = if chosen.is_some() { "" } else { ": start it with `query @relaxed`" };
        let add_way_out = |error: Diagnostic| {
            let fix = error.help().map_or_else(|| "use ".into(), |help| format!("{help}; or use "));
            error.with_help(format!("{fix}the relaxed dialect, which accepts this query{how}"))
        };
        Diagnostics(errors.0.into_iter().map(add_way_out).collect())
    })
}

fn run_passes<'q>(
    context: Context<'q>,
    syntax: &'q ExecutableDocument,
    operation: &'q OperationDefinition,
    builder: PlanBuilder,
) -> Result<Compiled, Diagnostics> {
    let mut report = Report::default();
    let tree = resolve::resolve(context, syntax, operation, &mut report);
    nesting::check(&tree, context.dialect, &mut report);
    let (plan, places) = lower::lower(context, &tree, builder, &mut report);
    let warnings = report.finish()?;
    Ok(Compiled {
        program: plan.into(),
        places,
        dialect: Some(context.dialect),
        warnings,
        unrunnable: tree.unrunnable,
    })
}

fn only_query<'q>(
    document: &Document,
    syntax: &'q ExecutableDocument,
) -> Result<&'q Positioned<OperationDefinition>, Diagnostics> {
    let mut operations: Vec<_> = syntax.operations.iter().map(|(_, operation)| operation).collect();
    operations.sort_by_key(|operation| operation.pos);
    let mut report = Report::default();
    for (position, operation) in operations.iter().enumerate() {
        let place = document.at(operation.pos);
        if operation.node.ty != OperationType::Query {
            report
                .error(codes::NOT_A_QUERY, place, format!("this is a {}", operation.node.ty))
                .help("the directive language only reads: write `query`");
        } else if position > 0 {
            report
                .error(codes::SEVERAL_OPERATIONS, place, "this is a second query")
                .also(document.at(operations[0].pos), "the first")
                .help("put each query in a file of its own");
        }
    }
    // The parser refuses a text without an operation.
    report.finish().map(|_| operations[0])
}
