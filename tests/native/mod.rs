//! The native API: against agdb, against the importer, and by its own rules.

mod against_agdb;
mod against_import;
#[cfg(feature = "cli")]
mod command_line;
mod conditions;
mod limits;
mod random_queries;
mod rules;
mod transactions;
mod values;

use std::ops::Range;

use graphfold::testing::TuneStore;
use graphfold::{Db, DbOptions, QueryResult, Schema};

const SCHEMA: &str = "
    interface Named { name: String! }
    type Town implements Named {
        name: String! @key
        size: Int @index
        motto: String @fulltext @index
        area: Float @index
        walled: Boolean
        tags: [String]
        founded: Date
        out_road: [Town]
        in_road: [Town]
        out_ruler: Person
    }
    type Person implements Named { name: String! @key  age: Int!  in_ruler: [Town] }
    type road @edge { miles: Int @index }";

fn database(chunk_size: usize) -> Db {
    DbOptions::new().chunk_size(chunk_size).in_memory(&Schema::parse(SCHEMA).unwrap()).unwrap()
}

fn ids(result: &QueryResult) -> Vec<i64> {
    result.elements.iter().map(|element| element.id.0).collect()
}

/// `GRAPHFOLD_SEEDS=0..500` tries others.
fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("GRAPHFOLD_SEEDS") else { return usual };
    let (start, end) = text.split_once("..").unwrap();
    start.parse().unwrap()..end.parse().unwrap()
}
