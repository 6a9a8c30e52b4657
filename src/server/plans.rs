//! Keeps the queries that were compiled lately, within a bound. It never holds rows.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use graphfold::{CompiledQuery, Compiler, Schema};

use super::app::App;
use super::problem::{Answer, Problem};
use super::submission::QueryText;
use crate::notation::default_compiler;

/// What each of the two generations holds: so many bytes of text, where a query counts as at least `LEAST`.
const GENERATION_BYTES: usize = 1 << 20;
const LEAST: usize = 2 << 10;

/// A query that is used moves to the young generation. When that is full, the old one is dropped.
#[derive(Default)]
pub(super) struct QueryCache(Mutex<Generations>);

#[derive(Default)]
struct Generations {
    young: HashMap<QueryText, Cached>,
    old: HashMap<QueryText, Cached>,
    young_bytes: usize,
}

struct Cached {
    /// What the query was compiled against.
    schema: Schema,
    query: CompiledQuery,
}

impl App {
    pub(super) fn compile(&self, source: QueryText) -> Answer<CompiledQuery> {
        let schema = self.db.schema();
        let mut kept = self.plans.lock();
        // Another process may have changed the schema, or replaced the file.
        let is_current = |cached: &&Cached| cached.schema == schema;
        if let Some(Cached { query, .. }) = kept.young.get(&source).filter(is_current) {
            self.metrics.plan_hits.inc();
            return Ok(query.clone());
        }
        let earlier = kept.old.remove(&source);
        drop(kept);
        let query = if let Some(Cached { query, .. }) = earlier.as_ref().filter(is_current) {
            self.metrics.plan_hits.inc();
            query.clone()
        } else {
            self.metrics.plan_misses.inc();
            source.compiler(&schema)?.compile(&source.text)?
        };
        let count = self.plans.lock().keep(source, Cached { schema, query: query.clone() });
        self.metrics.plans.set(count as i64);
        Ok(query)
    }
}

impl QueryCache {
    fn lock(&self) -> MutexGuard<'_, Generations> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Generations {
    /// Gives how many are kept.
    fn keep(&mut self, source: QueryText, compiled: Cached) -> usize {
        let bytes = source.text.len().max(LEAST);
        if bytes <= GENERATION_BYTES {
            if self.young_bytes + bytes > GENERATION_BYTES {
                (self.old, self.young_bytes) = (std::mem::take(&mut self.young), 0);
            }
            self.young_bytes += bytes;
            self.young.insert(source, compiled);
        }
        self.young.len() + self.old.len()
    }
}

impl QueryText {
    pub(super) fn compiler(&self, schema: &Schema) -> Answer<Compiler> {
        let Some(notation) = self.notation else { return Ok(default_compiler(schema, self.dialect)) };
        notation
            .compiler(schema, self.dialect)
            .ok_or_else(|| Problem::bad_request("a native query has no plan"))
    }
}
