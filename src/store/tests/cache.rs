use std::sync::{Arc, Weak};

use fastrand::Rng;

use super::{A, Model, Node, Snapshot, Store, StoreOptions, schema};
use crate::store::address::ChunkSeries;
use crate::store::chunk::Chunk;
use crate::testing::{TuneRun, TuneStore};

fn store_with(nodes: usize, cache_bytes: Option<usize>) -> (Store, Model) {
    let (store, mut model) =
        (Store::in_memory(&schema(), StoreOptions { cache_bytes, chunk_bits: 3 }).unwrap(), Model::default());
    let mut transaction = store.begin().unwrap();
    model.add_nodes(&mut transaction, A, nodes, &mut Rng::with_seed(1));
    transaction.commit().unwrap();
    (store, model)
}

/// Reads a chunk through a view of its own. It stays alive only while the cache keeps it.
fn touch(snapshot: &Snapshot, chunk: u32) -> Weak<Chunk> {
    let (view, series) =
        (snapshot.view(), ChunkSeries::Column(Node, snapshot.metadata().column_id("s").unwrap()));
    Arc::downgrade(view.fetch(series, chunk, || Chunk::Ids(Vec::new())).unwrap().unwrap())
}

#[test]
fn a_scan_stays_within_the_budget_and_keeps_what_is_in_use() {
    let budget = 8000;
    let (store, model) = store_with(4000, Some(budget));
    let snapshot = store.snapshot().unwrap();
    let (hot, mut seen) = (touch(&snapshot, 1), Vec::new());
    for chunk in 2..=500 {
        seen.push(touch(&snapshot, chunk));
        assert!(touch(&snapshot, 1).ptr_eq(&hot));
        let alive: usize = seen.iter().filter_map(Weak::upgrade).map(|chunk| chunk.footprint()).sum();
        assert!(alive <= budget, "{alive} bytes after chunk {chunk}");
    }
    assert_eq!(Model::read(&snapshot).unwrap(), model);
}

#[test]
fn a_commit_hands_on_the_chunks_that_it_did_not_change() {
    let (store, mut model) = store_with(12, None);
    let before = store.snapshot().unwrap();
    let mut transaction = store.begin().unwrap();
    let [full, partial] = [1, 2].map(|chunk| touch(&before, chunk));
    model.add_nodes(&mut transaction, A, 4, &mut Rng::with_seed(2));
    transaction.commit().unwrap();
    let after = store.snapshot().unwrap();
    assert!(touch(&after, 1).ptr_eq(&full) && !touch(&after, 2).ptr_eq(&partial));
    assert!(touch(&before, 2).ptr_eq(&partial));
}

#[test]
fn readers_beside_a_writer_see_whole_commits_with_no_cache_to_speak_of() {
    let (store, mut model) = store_with(5, Some(2000));
    let (mut states, mut rng) = (vec![model.clone()], Rng::with_seed(3));
    let seen = std::thread::scope(|scope| {
        let read = || (0..15).map(|_| Model::read(&store.snapshot().unwrap()).unwrap()).collect::<Vec<_>>();
        let readers = [scope.spawn(read), scope.spawn(read)];
        for _ in 0..4 {
            model.commit_more(&store, &mut rng);
            states.push(model.clone());
        }
        readers.map(|reader| reader.join().unwrap())
    });
    assert!(seen.iter().flatten().all(|state| states.contains(state)));
}

#[test]
fn a_query_scans_a_database_several_times_the_budget_within_it() {
    const BUDGET: usize = 256 << 10;
    let schema = crate::Schema::parse("type Page { text: String }").unwrap();
    let db = crate::DbOptions::new().cache_size(BUDGET).chunk_size(16).in_memory(&schema).unwrap();
    let lines: Vec<_> = (0..8000).map(|number| format!("{number:0>250}")).collect();
    db.import_with(crate::Import::new().text("Page.csv", format!("text\n{}", lines.join("\n")))).unwrap();
    let (query, snapshot) =
        (db.compile("query @relaxed { Page { text @output } }").unwrap(), db.snapshot().unwrap());
    // A batch keeps its chunks, so it is as small here, next to the budget, as the chunks are.
    let options = crate::RunOptions::new().threads(1).batch_size(16);
    let (mut read, mut most_held) = (0, 0);
    for row in db.run_with(&query, &crate::Params::new(), &options).unwrap() {
        read += row.unwrap().values()[0].to_string().len();
        most_held = most_held.max(snapshot.base.cache.held_bytes());
    }
    let one_batch_in_each_generation = 2 * 16 * 300;
    assert!(
        read > 7 * BUDGET && (BUDGET / 2..=BUDGET + one_batch_in_each_generation).contains(&most_held),
        "{most_held}"
    );
}
