//! Catalog queries, on the tea shop of `fixtures/shop` and on random shops.

mod cases;
mod limits;
mod predictions;
mod random_shop;
mod writes;

use std::sync::LazyLock;

use graphfold::testing::TuneStore;
use graphfold::{CompiledQuery, Db, DbOptions, Import, Params, Result, RunOptions, Schema};
use serde_json::Value;

const SHOP_SDL: &str = include_str!("../../fixtures/shop/schema.graphql");
const SHOP_DATA: &str = include_str!("../../fixtures/shop/data.jsonl");

pub(crate) static SHOP: LazyLock<Db> = LazyLock::new(|| load(SHOP_SDL, SHOP_DATA, 1024));

fn load(schema: &str, data: &str, chunk_size: usize) -> Db {
    let db = DbOptions::new().chunk_size(chunk_size).in_memory(&Schema::parse(schema).unwrap()).unwrap();
    db.import_with(Import::new().text("data.jsonl", data)).unwrap();
    db
}

fn respond(db: &Db, query: &CompiledQuery, params: &Params, options: &RunOptions) -> Result<Value> {
    let mut rows: Vec<Value> = db.run_with(query, params, options)?.deserialize().collect::<Result<_>>()?;
    assert_eq!(rows.len(), 1);
    Ok(rows.remove(0))
}

fn try_ask(db: &Db, text: &str) -> Result<Value> {
    respond(db, &db.compile(text)?, &Params::new(), &RunOptions::new())
}

#[track_caller]
pub(crate) fn ask(db: &Db, text: &str) -> Value {
    try_ask(db, text).unwrap_or_else(|error| panic!("{error}"))
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// The keys on the page.
fn keys(response: &Value) -> Vec<u64> {
    items(&response["recordPage"]["data"]).iter().map(|it| it["primaryKey"].as_u64().unwrap()).collect()
}

#[track_caller]
fn code<T: std::fmt::Debug>(result: Result<T>) -> String {
    let error = result.unwrap_err();
    error.diagnostics().unwrap_or_else(|| panic!("not a refusal: {error}"))[0].code().to_owned()
}
