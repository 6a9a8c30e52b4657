//! The traversal statement and the pattern statement.

mod cases;
mod ladders;
mod limits;
mod naive;
mod random;

use std::sync::LazyLock;

use graphfold::{CompiledQuery, Compiler, Db, Language, Params, Result, RunOptions, Schema};
use serde_json::Value;

static CANALS: LazyLock<Db> = LazyLock::new(|| {
    let db = Db::in_memory(&Schema::parse(include_str!("canals/schema.graphql")).unwrap()).unwrap();
    db.import(["tests/paths/canals/data.jsonl"]).unwrap();
    db
});

fn compile(db: &Db, language: Language, text: &str) -> Result<CompiledQuery> {
    Compiler::new(&db.schema()).language(language).compile(text)
}

/// The rows as they print.
fn rows(db: &Db, language: Language, text: &str, options: &RunOptions) -> Result<Vec<Value>> {
    db.run_with(&compile(db, language, text)?, &Params::new(), options)?.deserialize().collect()
}

fn sorted(mut rows: Vec<Value>) -> Vec<Value> {
    rows.sort_by_cached_key(Value::to_string);
    rows
}
