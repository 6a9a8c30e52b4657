//! The small graphs that damaged input is tried on. Paths are from the top of the repository.

use std::sync::LazyLock;

use graphfold::{Db, Schema};

pub(crate) type Graph = LazyLock<Db>;

pub(crate) static SAMPLE: Graph = Graph::new(|| load("fixtures/sample/schema.graphql", &["fixtures/sample"]));
pub(crate) static SHOP: Graph =
    Graph::new(|| load("fixtures/shop/schema.graphql", &["fixtures/shop/data.jsonl"]));
pub(crate) static LIBRARY: Graph = Graph::new(|| load("tests/lang/library.graphql", &[]));
pub(crate) static CANALS: Graph = Graph::new(canals);
/// It has a value of every type.
pub(crate) static AWKWARD: Graph = Graph::new(awkward);

pub(crate) fn canals() -> Db {
    load("tests/paths/canals/schema.graphql", &["tests/paths/canals/data.jsonl"])
}

pub(crate) fn awkward() -> Db {
    load("tests/engines/awkward.graphql", &["tests/engines/awkward.jsonl"])
}

fn load(schema: &str, data: &[&str]) -> Db {
    let db = Db::in_memory(&Schema::load(schema).unwrap()).unwrap();
    if !data.is_empty() {
        db.import(data).unwrap();
    }
    db
}
