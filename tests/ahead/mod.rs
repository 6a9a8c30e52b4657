//! Compiling ahead of time, and checking a project.

mod baseline;
#[cfg(feature = "cli")]
mod commands;
pub(crate) mod mutation;
mod plans;
mod schemas;

use std::sync::LazyLock;

use graphfold::{CompiledQuery, Compiler, Db, Language, Params, Result, Schema};

const SAMPLE_SDL: &str = include_str!("../../fixtures/sample/schema.graphql");

static SAMPLE: LazyLock<Db> = LazyLock::new(|| {
    let db = Db::in_memory(&Schema::parse(SAMPLE_SDL).unwrap()).unwrap();
    db.import(["fixtures/sample"]).unwrap();
    db
});

/// The lines of a case file, each cut at ` | `.
fn cases<const N: usize>(text: &str) -> impl Iterator<Item = [&str; N]> {
    let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| line.splitn(N, " | ").collect::<Vec<_>>().try_into().unwrap())
}

/// Queries on the sample graph that use every kind of expression, with their parameters.
fn sample_queries() -> impl Iterator<Item = (CompiledQuery, Params)> {
    cases(include_str!("queries.txt"))
        .map(|[params, query]| (SAMPLE.compile(query).unwrap(), Params::from_json(params).unwrap()))
}

/// The same for traversals and patterns, with every kind of stage.
fn sample_statements() -> impl Iterator<Item = (CompiledQuery, Params)> {
    cases(include_str!("statements.txt")).map(|[params, text]| {
        let language = if text.contains("FOR") { Language::Traversal } else { Language::Pattern };
        let query = Compiler::new(&SAMPLE.schema()).language(language).compile(text);
        (query.unwrap(), Params::from_json(params).unwrap())
    })
}

fn compile(sdl: &str, query: &str) -> CompiledQuery {
    Compiler::new(&Schema::parse(sdl).unwrap()).compile(query).unwrap()
}

fn rows(db: &Db, query: &CompiledQuery, params: &Params) -> Result<Vec<String>> {
    db.run(query, params)?.map(|row| Ok(serde_json::to_string(&row?).unwrap())).collect()
}

/// The code and the message of a refusal's first finding.
fn refusal<T: std::fmt::Debug>(result: Result<T>) -> String {
    let error = result.unwrap_err();
    let first = &error.diagnostics().unwrap()[0];
    format!("{}: {}", first.code(), first.message())
}
