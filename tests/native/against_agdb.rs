//! Random sequences of every query give the same results as in the `agdb` crate, to which they go as JSON.

use std::collections::{BTreeMap, HashMap};

use fastrand::Rng;
use graphfold::native::SearchQueryAlgorithm as Algorithm;
use graphfold::{DbElement, DbId, QueryBuilder, QueryError, QueryId, QueryResult, QueryType, TransactionMut};
use serde_json::Value;

use super::random_queries::Generator;
use super::{database, ids, seeds};

#[test]
fn every_query_agrees_with_agdb() {
    let mut outcomes = HashMap::new();
    for seed in seeds(12..18) {
        let mut db = database([2, 4, 1024][seed as usize % 3]);
        let mut peer = Peer { db: agdb::DbMemory::new("no such file").unwrap(), ids: BTreeMap::new() };
        let mut generator = Generator { rng: Rng::with_seed(seed), live: Vec::new() };
        for _ in 0..30 {
            let steps = |transaction: &mut TransactionMut<'_>| {
                for _ in 0..generator.rng.usize(1..30) {
                    let query = generator.query();
                    let succeeded = peer.compare(transaction, &query, seed);
                    *outcomes.entry((std::mem::discriminant(&query), succeeded)).or_insert(0) += 1;
                    generator.live = peer.ids.keys().copied().collect();
                }
                Ok::<_, QueryError>(())
            };
            db.transaction_mut(steps).unwrap();
        }
    }
    let kinds_that_ran = outcomes.iter().filter(|&(&(_, succeeded), &count)| succeeded && count > 10).count();
    assert_eq!(kinds_that_ran, 18);
}

struct Peer {
    db: agdb::DbMemory,
    /// Its id for each of our live elements, matched by the order of their making.
    ids: BTreeMap<i64, i64>,
}

impl Peer {
    /// Returns whether the query succeeded. A failure is ignored, so it must leave nothing behind.
    fn compare(&mut self, transaction: &mut TransactionMut<'_>, query: &QueryType, seed: u64) -> bool {
        let json = serde_json::to_value(query).unwrap();
        assert_eq!(&serde_json::from_value::<QueryType>(json.clone()).unwrap(), query);
        let ours = transaction.exec_mut(query);
        let theirs = self.exec(json.clone(), ours.is_err() && query.is_mutable());
        let (ours, theirs) = match (ours, theirs) {
            (Ok(ours), Ok(theirs)) => (ours, theirs),
            (Err(_), Err(_)) => return false,
            (Ok(ours), Err(_)) if ours.result == 0 && matches!(query, QueryType::InsertEdges(_)) => {
                return true;
            }
            // The schema has an index of this key, of which agdb knows nothing.
            (Ok(_), Err(_)) if json["Search"]["algorithm"] == "Index" && first_key(&json) == "name" => {
                return true;
            }
            (ours, theirs) => panic!("seed {seed}: {json}\n{ours:?}\n{theirs:?}"),
        };
        if query.is_mutable() {
            for (own, other) in ours.elements.iter().zip(&theirs.elements) {
                self.ids.entry(own.id.0).or_insert(other.id.0);
            }
        }
        let expected = self.translate(query, &theirs);
        assert_eq!(comparable(query, ours), comparable(query, expected), "seed {seed}: {json}");
        if matches!(query, QueryType::Remove(_)) {
            let live = ids(&transaction.exec(QueryBuilder::search().elements().query()).unwrap());
            self.ids.retain(|id, _| live.contains(id));
        }
        true
    }

    /// A query that should fail runs on a copy, since agdb's rollback reorders keys and loses moved aliases.
    fn exec(&mut self, mut json: Value, should_fail: bool) -> Result<agdb::QueryResult, agdb::DbError> {
        self.adapt(&mut json);
        let query: agdb::QueryType = serde_json::from_value(json).unwrap();
        let mut copy = should_fail.then(|| self.db.copy("no such file").unwrap());
        let db = copy.as_mut().unwrap_or(&mut self.db);
        macro_rules! dispatch {
            ($($read:ident),*; $($write:ident),*) => {
                match &query {
                    $(agdb::QueryType::$read(query) => db.exec(query),)*
                    $(agdb::QueryType::$write(query) => db.exec_mut(query),)*
                }
            };
        }
        dispatch!(
            Search, SelectAliases, SelectAllAliases, SelectEdgeCount, SelectIndexes, SelectKeys, SelectKeyCount,
            SelectNodeCount, SelectValues;
            InsertAlias, InsertEdges, InsertIndex, InsertNodes, InsertValues, Remove, RemoveAliases, RemoveIndex,
            RemoveValues
        )
    }

    fn adapt(&self, json: &mut Value) {
        match json {
            Value::Array(items) => items.iter_mut().for_each(|item| self.adapt(item)),
            Value::Object(members) => {
                if members.contains_key("algorithm") {
                    members.insert("reverse".to_owned(), false.into());
                }
                if let Some(id) = members.get_mut("Id").filter(|id| **id != 0) {
                    *id = self.ids.get(&id.as_i64().unwrap()).copied().unwrap_or(1_000_000).into();
                }
                members.values_mut().for_each(|member| self.adapt(member));
            }
            _ => {}
        }
    }

    /// Its result as ours would be.
    fn translate(&self, query: &QueryType, theirs: &agdb::QueryResult) -> QueryResult {
        let own = |id: agdb::DbId| {
            DbId(self.ids.iter().find(|(_, other)| **other == id.0).map_or(0, |(own, _)| *own))
        };
        let element = |other: &agdb::DbElement| DbElement {
            id: own(other.id),
            from: (other.id.0 < 0).then(|| own(other.from)),
            to: (other.id.0 < 0).then(|| own(other.to)),
            values: serde_json::from_value(serde_json::to_value(&other.values).unwrap()).unwrap(),
        };
        let mut elements: Vec<_> = theirs.elements.iter().map(element).collect();
        let result = match query {
            QueryType::Remove(_)
            | QueryType::RemoveAliases(_)
            | QueryType::RemoveIndex(_)
            | QueryType::RemoveValues(_) => -(theirs.result as i64),
            QueryType::SelectKeyCount(_) | QueryType::SelectEdgeCount(_) => elements.len() as i64,
            QueryType::SelectNodeCount(_) => {
                elements.push(DbElement {
                    values: vec![("node_count", theirs.result).into()],
                    ..DbElement::default()
                });
                1
            }
            _ => theirs.result as i64,
        };
        QueryResult { result, elements }
    }
}

fn first_key(search: &Value) -> &Value {
    &search["Search"]["conditions"][0]["data"]["KeyValue"]["key"]["String"]
}

/// Without the order that follows from ids, or the choice between equally cheap paths.
fn comparable(query: &QueryType, mut result: QueryResult) -> QueryResult {
    if let QueryType::Search(search) = query {
        if matches!(search.algorithm, Algorithm::Index | Algorithm::Elements) {
            result.elements.sort_by_key(|element| element.id);
        } else if search.origin != QueryId::default() && search.destination != QueryId::default() {
            result.elements.clear();
        }
    }
    result
}
