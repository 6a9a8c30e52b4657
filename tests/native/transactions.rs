//! Transactions are whole, readers keep their state, and writers take turns.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use graphfold::{Db, ErrorKind, Params, QueryBuilder as Q, QueryError, QueryResult, Schema, TransactionMut};

use super::{SCHEMA, database, ids};

/// Adds a town with a road to itself, and counts it on the node `total`.
fn add_town(transaction: &mut TransactionMut<'_>) -> Result<QueryResult, QueryError> {
    let total = transaction.exec(Q::select().ids("total").query())?.elements[0].required::<i64>("towns")?;
    let name = [[("name", total.to_string()).into()]];
    let town = transaction.exec_mut(Q::insert().nodes().of_type("Town").values(name).query())?;
    transaction.exec_mut(Q::insert().edges().of_type("road").from(&town).to(&town).query())?;
    transaction.exec_mut(Q::insert().values([[("towns", total + 1).into()]]).ids("total").query())
}

fn with_total(mut db: Db) -> Db {
    db.exec_mut(Q::insert().values([[("towns", 0).into()]]).ids("total").query()).unwrap();
    db
}

/// The count of towns, which the counter, a search and a compiled query must agree on.
fn towns(db: &Db) -> usize {
    let roads = db.compile("query @relaxed { Town { out_road { name @output } } }").unwrap();
    let counts = db.transaction(|transaction| {
        let total: u64 = transaction.exec(Q::select().ids("total").query())?.elements[0].required("towns")?;
        let found = transaction.exec(Q::search().elements().where_().of_type("Town").query())?.elements.len();
        Ok::<_, QueryError>([total as usize, found, transaction.run(&roads, &Params::new())?.count()])
    });
    let counts = counts.unwrap();
    assert_eq!(counts, [counts[0]; 3]);
    counts[0]
}

#[test]
fn readers_beside_writers_see_only_whole_transactions() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("towns.gf");
    let on_disk = Db::create(&path, &Schema::parse(SCHEMA).unwrap()).unwrap();
    for db in [database(4), on_disk].map(with_total) {
        let is_done = AtomicBool::new(false);
        let write = || (0..25).for_each(|_| drop(db.clone().transaction_mut(add_town).unwrap()));
        thread::scope(|scope| {
            scope.spawn(|| {
                let mut last = 0;
                while !is_done.load(Ordering::Relaxed) {
                    let now = towns(&db);
                    assert!(now >= std::mem::replace(&mut last, now));
                }
            });
            let outcomes = [scope.spawn(write), scope.spawn(write)].map(thread::ScopedJoinHandle::join);
            is_done.store(true, Ordering::Relaxed);
            assert!(outcomes.iter().all(Result::is_ok));
        });
        assert_eq!(towns(&db), 50);
    }
    assert_eq!(towns(&Db::open(&path).unwrap()), 50);
}

#[test]
fn a_reader_keeps_its_state_and_blocks_no_writer() {
    let db = with_total(database(4));
    let all = Q::search().elements().query();
    let seen = db.transaction(|transaction| {
        db.clone().transaction_mut(add_town)?;
        transaction.exec(&all)
    });
    assert_eq!(ids(&seen.unwrap()), [1]);
    assert_eq!(towns(&db), 1);
}

#[test]
fn rows_see_the_writes_before_them_and_no_others() {
    let mut db = with_total(database(4));
    let (other, roads) =
        (db.clone(), db.compile("query @relaxed { Town { out_road { name @output } } }").unwrap());
    let counts = db.transaction_mut(|transaction| {
        add_town(transaction)?;
        let earlier = transaction.run(&roads, &Params::new())?;
        add_town(transaction)?;
        Ok::<_, graphfold::Error>([
            earlier.count(),
            transaction.run(&roads, &Params::new())?.count(),
            towns(&other),
        ])
    });
    assert_eq!(counts.unwrap(), [1, 2, 0]);
}

#[test]
fn an_error_a_panic_or_a_nested_write_leaves_nothing() {
    let mut db = with_total(database(4));
    let mut other = db.clone();
    let nested = db.transaction_mut(|transaction| add_town(transaction).and(other.transaction_mut(add_town)));
    assert_eq!(nested.unwrap_err().kind(), ErrorKind::Locked);
    let panicking = thread::spawn(move || {
        other.transaction_mut::<(), _>(|transaction| add_town(transaction).map(|_| panic!("in the closure")))
    });
    assert!(panicking.join().is_err());
    db.transaction_mut(add_town).unwrap();
    assert_eq!(towns(&db), 1);
}
